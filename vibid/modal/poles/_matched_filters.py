"""Matched filters: what a new pole would gain in log-likelihood, for a ladder of widths and at every frequency."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.modal.poles._noise import median

_NARROWEST = 0.1  # a half-width in entries. Within the record, any narrower pole looks much the same
_WIDTH_STEP = 2.5  # a pole halfway between two widths of the ladder still shows 95 % of its gain


@dataclass(frozen=True)
class Candidate:
    """A likely pole. Its place and half-width are counted in entries of the curve."""

    place: float
    width: float
    gain: float

    def explains(self, other: "Candidate") -> float:
        """The gain that this pole alone would show at the other."""
        own, others = self.width + 0.25, other.width + 0.25  # the record's length widens every peak
        return self.gain * 4 * own * others / ((own + others) ** 2 + (self.place - other.place) ** 2)


class MatchedFilters:
    """For a residual whose noise is 1."""

    def __init__(self, white: Complexes) -> None:
        self._count = len(white)
        self._padded = fft.next_fast_len(2 * self._count)
        self._impulse = fft.ifft(white, self._padded)
        self._widths = _NARROWEST * _WIDTH_STEP ** np.arange(math.ceil(math.log(2 * self._count, _WIDTH_STEP)))
        self._rows: dict[float, tuple[Floats, float]] = {}

    def _row(self, width: float) -> tuple[Floats, float]:
        """The gains, and the step between them: half an entry, or more for a broad pole."""
        if width not in self._rows:
            length = min(self._padded, math.ceil(self._padded / width) + 2)
            decay = np.exp(-2 * np.pi * width / self._padded * np.arange(length))
            size = min(2 * self._padded, fft.next_fast_len(4 * length))
            step = self._padded / size
            matched = fft.fft(self._impulse[:length] * decay, size)[: int((self._count - 1) / step) + 1]
            self._rows[width] = (matched.real**2 + matched.imag**2) * (self._padded / (decay @ decay)), step
        return self._rows[width]

    def highest(self, place: float, width: float) -> float:
        """The greatest gain that a pole of about this width has within that width of the place."""
        return float(self._around(place, width, max(width, 2.0)).max())

    def level(self, place: float, width: float) -> float:
        """The usual gain around a pole: 1 for noise, more where the fit is poor."""
        reach = max(12.0, 10 * width)  # the pole is 20 dB down there, and the median has two dozen entries
        return median(self._around(place, width, reach)) / math.log(2)

    def _around(self, place: float, width: float, reach: float) -> Floats:
        gains, step = self._row(self._widths[np.abs(np.log(self._widths / max(width, _NARROWEST))).argmin()])
        first = min(max(0, round((place - reach) / step)), len(gains) - 1)
        return gains[first : round((place + reach) / step) + 1]

    def candidates(self, least_gain: float, wanted: tuple[float, float]) -> list[Candidate]:
        """The best few of each width between two places, the greatest gain first."""
        candidates = []
        for width in self._widths:
            gains, step = self._row(width)
            tall = np.flatnonzero(gains > least_gain)
            tall = tall[(tall * step >= wanted[0]) & (tall * step <= wanted[1])]
            beside = np.maximum(gains[np.maximum(tall - 1, 0)], gains[np.minimum(tall + 1, len(gains) - 1)])
            tops = tall[gains[tall] >= beside]
            best = tops[np.argsort(-gains[tops])][:60].tolist()  # twice the poles that a fit may have
            candidates += [Candidate(top * step, width, gains[top]) for top in best]
        return sorted(candidates, key=lambda candidate: -candidate.gain)
