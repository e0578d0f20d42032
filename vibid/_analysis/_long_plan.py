"""Integration of a long record. Its two ends are treated as a short record's, and all between by the same filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vibid._analysis._plan import Plan
from vibid._arrays import Complexes, Floats
from vibid._samples import Samples, Tally
from vibid._signal import Signal
from vibid.dsp._ends import Extended
from vibid.dsp._filtered import Filtered, Framing
from vibid.dsp._integration import band_response, integrate_in_band, slow_edge_s
from vibid.dsp._long_levels import edge_shares
from vibid.dsp._survey import survey


@dataclass(frozen=True, eq=False)
class LongPlan(Plan):
    drift_free: Samples
    framing: Framing

    @property
    def frequencies_hz(self) -> Floats:
        return self.framing.frequencies_hz(self.sample_rate)

    @property
    def response(self) -> Complexes:
        return band_response(self.frequencies_hz, self.sample_rate, self.integrations, self.band_hz)

    def result(self, *along: Tally[Any]) -> Signal:
        """Finding its level takes a pass, which the tallies `along` share."""
        ends = self.framing.ends(self.drift_free, self.sample_rate)
        return self.sum_of([self.drift_free], self.response[None], ends, None, along)

    def sum_of(
        self,
        records: Sequence[Samples],
        responses: Complexes,
        ends: Sequence[Extended],
        noise_density: Floats | None,
        along: Sequence[Tally[Any]],
    ) -> Signal:
        """Of several records, each through its own response. The `ends` are summed already, but not integrated."""
        done = [integrate_in_band(end, self.sample_rate, self.integrations, self.band_hz) for end in ends]
        waveform = Filtered(records, responses[np.newaxis], self.framing, [end.values for end in done], self.band_hz)
        _, slow_share = edge_shares(waveform, self.sample_rate, *along)
        edge_s = max(slow_edge_s(slow_share, self.band_hz[0]), *(end.ringing_s for end in done))
        return self.described(waveform, survey(waveform).rms, slow_share, edge_s, noise_density)
