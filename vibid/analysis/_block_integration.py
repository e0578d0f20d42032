"""Integration of a long record. Its two ends are treated as a short record's, and all between by the same filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vibid.analysis._band_plan import Plan
from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Samples
from vibid.core._signal import Signal
from vibid.dsp._record_ends import Extended, combined
from vibid.dsp.filtering._block_filter import Filtered, Framing
from vibid.dsp.filtering._edge_power import edge_shares
from vibid.dsp.filtering._integration import band_response, end_stretches, response_before_sums, summed
from vibid.dsp.spectral._welch import Average, Segments


@dataclass(frozen=True, eq=False)
class OverlapSavePlan(Plan):
    """The record is filtered frame by frame."""

    drift_free: Samples
    framing: Framing

    @property
    def frequencies_hz(self) -> Floats:
        return self.framing.frequencies_hz(self.sample_rate)

    @property
    def frame(self) -> int:
        return self.framing.frame

    @property
    def response(self) -> Complexes:
        return band_response(self.frequencies_hz, self.sample_rate, self.integrations, self.band_hz)

    def result(self, segments: Segments | None = None) -> Signal:
        return self.sum_of([self], np.ones((1, 1), complex), None, segments)

    def sum_of(
        self, plans: Sequence[Self], gains: Complexes, noise: Floats | None, segments: Segments | None
    ) -> Signal:
        rate, framing, records = self.sample_rate, self.framing, [one.drift_free for one in plans]
        ends = [combined(end, gains) for end in zip(*(framing.ends(one, rate) for one in records), strict=True)]
        responses = (gains.T * self.response)[np.newaxis]
        waveform = Filtered(records, responses, framing, self._ends(records, gains, ends), self.band_hz)
        _, slow_share = edge_shares(waveform, rate, *([Average(segments)] if segments else []))
        return self.described(waveform, slow_share, ends, noise)

    def _ends(self, records: Sequence[Samples], gains: Complexes, ends: Sequence[Extended]) -> list[Floats]:
        rate, order, band, framing = self.sample_rate, self.integrations, self.band_hz, self.framing
        response = response_before_sums(self.frequencies_hz, rate, order, band)
        terms = Filtered(
            records, (gains.T * response)[np.newaxis], framing, [end.filtered(response) for end in ends], band
        )
        first, last = end_stretches(len(terms), rate, band[0], framing.frame // 2)
        head = summed(terms.read(*first), rate, order, band[0], from_rest=ends[0].from_rest)[: framing.margin].copy()
        return [head, summed(terms.read(*last), rate, order, band[0], from_rest=False)]
