"""A record cut into its hits, each of which is read when it is asked for."""

from dataclasses import replace

import numpy as np

from vibid.core._arrays import Band
from vibid.core._samples import BLOCK, Values
from vibid.modal._records import Rails, median_of, stretch
from vibid.modal.decay._hits import Span, find_hits
from vibid.modal.decay._ring_down import FEWEST_SAMPLES, Tap, most_fitted

_PAST_CLIPPING = 2  # samples


class Taps:
    """Those that leave enough of a free decay to be fitted, numbered from 0."""

    def __init__(self, values: Values, sample_rate: float, rails: Rails, band_hz: Band, count: int | None) -> None:
        self._values, self._rate, self._band_hz, self._count = values, sample_rate, band_hz, count
        self._rest, spans = median_of(values), find_hits(values, sample_rate, band_hz)
        first = next((span.onset for span in spans if span.struck), 0)
        longest = min(max((span.stop - span.onset for span in spans), default=0), 4 * BLOCK)
        self._lead_in = stretch(values, max(0, first - longest), first) - self._rest
        self._spans: list[Span] = []
        self._clipped: list[int] = []
        for span in spans:
            last = _last_clipped(values, span, rails)
            if span.stop - max(span.free, span.onset + _earliest(last)) >= FEWEST_SAMPLES:
                self._spans.append(span)
                self._clipped.append(last)

    def __len__(self) -> int:
        return len(self._spans)

    def __getitem__(self, number: int) -> Tap:
        span, earliest = self._spans[number], _earliest(self._clipped[number])
        places = {name: getattr(span, name) - span.onset for name in ("onset", "loudest", "first_free", "free", "stop")}
        own = replace(span, **places)
        count = min(own.stop, max(own.free, earliest) + most_fitted(span))
        values = stretch(self._values, span.onset, span.onset + count) - self._rest
        return Tap(values, self._rate, own, earliest, self._lead_in[-own.stop :], self._band_hz, self._count)

    def first_sample(self, number: int) -> int:
        return self._spans[number].onset

    def clipped(self, number: int) -> int:
        """Its last clipped sample, counted from its first; or else -1."""
        return self._clipped[number]

    def loudness(self, number: int) -> float:
        """The swing of its first free cycles."""
        span = self._spans[number]
        return float(np.ptp(stretch(self._values, span.free, span.free + max(FEWEST_SAMPLES, round(4 * span.cycle)))))


def _earliest(last_clipped: int) -> int:
    return last_clipped + _PAST_CLIPPING if last_clipped >= 0 else 0


def _last_clipped(values: Values, span: Span, rails: Rails) -> int:
    for start in reversed(range(span.onset, span.stop, BLOCK)) if rails else ():
        if len(places := np.flatnonzero(rails.touched(stretch(values, start, min(start + BLOCK, span.stop))))):
            return start + int(places[-1]) - span.onset
    return -1
