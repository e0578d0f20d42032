"""Integration of a long record. Its two ends are treated as a short record's, and all between by the same filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vibid.analysis._band_plan import Plan
from vibid.core._arrays import Complexes, Floats
from vibid.core._block_statistics import survey
from vibid.core._samples import Samples, Tally
from vibid.core._signal import Signal
from vibid.dsp._record_ends import Extended
from vibid.dsp.filtering._block_filter import Filtered, Framing
from vibid.dsp.filtering._edge_power import edge_shares
from vibid.dsp.filtering._integration import (
    band_response,
    end_stretches,
    response_before_sums,
    ringing_s,
    slow_edge_s,
    summed,
)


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
        return self.sum_of([self.drift_free], np.ones((1, 1), complex), ends, None, along)

    def sum_of(
        self,
        records: Sequence[Samples],
        gains: Complexes,
        ends: Sequence[Extended],
        noise_density: Floats | None,
        along: Sequence[Tally[Any]],
    ) -> Signal:
        """Of several records, each with its own gains by frequency. The `ends` are summed already."""
        rate, order, band = self.sample_rate, self.integrations, self.band_hz
        responses = (gains * self.response)[np.newaxis]
        waveform = Filtered(records, responses, self.framing, self._ends(records, gains, ends), band)
        _, slow_share = edge_shares(waveform, rate, *along)
        edge_s = max(slow_edge_s(slow_share, band[0]), *(ringing_s(end, rate, order, band) for end in ends))
        return self.described(waveform, survey(waveform).rms, slow_share, edge_s, noise_density)

    def _ends(self, records: Sequence[Samples], gains: Complexes, ends: Sequence[Extended]) -> list[Floats]:
        rate, order, band, framing = self.sample_rate, self.integrations, self.band_hz, self.framing
        response = response_before_sums(self.frequencies_hz, rate, order, band)
        terms = Filtered(
            records, (gains * response)[np.newaxis], framing, [end.filtered(response) for end in ends], band
        )
        first, last = end_stretches(len(terms), rate, band[0], framing.frame // 2)
        head = summed(terms.read(*first), rate, order, band[0], from_rest=ends[0].from_rest)[: framing.margin].copy()
        return [head, summed(terms.read(*last), rate, order, band[0], from_rest=False)]
