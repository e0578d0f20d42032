"""Integration of a long record. Its two ends are treated as a short record's, and all between by the same filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vibid.analysis._band_plan import Plan
from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Samples
from vibid.core._signal import Signal
from vibid.dsp._record_ends import combined
from vibid.dsp.filtering._block_filter import Filtered, Framing
from vibid.dsp.filtering._edge_power import edge_shares
from vibid.dsp.filtering._integration import HIGH_STOP, band_response, end_stretches, response_before_sums, summed
from vibid.dsp.filtering._thinning import Decimated, end_of, thinned_ends, thinning_step
from vibid.dsp.spectral._welch import Segments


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
        step = thinning_step(rate, HIGH_STOP * self.band_hz[1], framing.frame)
        thinned = [Decimated(one, step, HIGH_STOP * self.band_hz[1] / rate) for one in records] if step > 1 else records

        def through(response: Complexes, pieces: Sequence[Floats]) -> tuple[Filtered, Filtered]:
            """At the full rate, and thinned."""
            responses, coarse = (gains.T * response)[np.newaxis], framing.thinned(step)
            whole = Filtered(records, responses, framing, pieces, self.band_hz)
            if step == 1:
                return whole, whole
            kept = thinned_ends(pieces, step, len(whole))
            return whole, Filtered(thinned, responses[..., : coarse.frame // 2 + 1], coarse, kept, self.band_hz)

        before_sums = response_before_sums(self.frequencies_hz, rate, self.integrations, self.band_hz)
        terms = through(before_sums, [end.filtered(before_sums) for end in ends])
        waveform, few = through(self.response, self._ends(*terms, step, from_rest=ends[0].from_rest))
        if step > 1:
            waveform.thinned, few.step = few, step
        _, slow_share = edge_shares(waveform, rate, segments)
        return self.described(waveform, slow_share, ends, noise)

    def _ends(self, terms: Samples, thinned: Samples, step: int, *, from_rest: bool) -> list[Floats]:
        """The result's first and last samples. What is slow in them takes long stretches to find."""
        rate, order, low, margin = self.sample_rate, self.integrations, self.band_hz[0], self.framing.margin
        first, last = end_stretches(len(terms), rate, low, self.framing.frame // 2)
        kept = margin + step  # a margin of thinned samples fits in, wherever they fall
        return [
            summed(end_of(terms, thinned, step, stretch, margin), rate, order, low, from_rest=rests, kept=part)
            for stretch, rests, part in ((first, from_rest, slice(kept)), (last, False, slice(-kept, None)))
        ]
