"""Series of harmonics among a spectrum's lines, and whether one of them is a shaft's.

A real machine has hundreds of lines, so nearly any speed finds one near it. A shaft's series must stand out from
chance, and must not be the work of another: its harmonic, or a rate of its bearings.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Floats, Mask

ORDERS = np.arange(1, 13)  # a shaft's series seldom shows more, and further ones meet other lines by chance

MAINS_DRIFT = 0.002  # a public grid keeps within 0.1 Hz nearly all the time
_NEIGHBOURHOOD = 1.5  # a line is ranked among those within this factor of its frequency
# Shares of another series' evidence. On real rigs a shaft has over half of its clearest bearing rate's, a chance
# series seldom over 0.6 of it, and the same series varies by a fifth from one record to the next.
_COMPARABLE, _BEYOND_CHANCE, CLEARLY_LESS = 0.5, 0.6, 0.8
_FAR = 2.2  # the factor in frequency that takes in a shaft of half or twice the speed
_FEW_LINES = 6  # around the first orders. Among so few, as another machine makes, chance gives no series.
_SMALLEST = 0.03  # of the largest line. Something that small is a neighbour's, and tells nothing of this machine.
OWN_SHARE = 0.25  # of a series' largest line. Less between its orders is a rub or a belt, and not a slower shaft.
_PLAIN_MULTIPLES = 4  # up to this order, a line falls on a fraction of a frequency too seldom to be chance
_CAGE = (0.35, 0.48)  # of the shaft's speed, for any usual ratio of ball to pitch circle
_SHAFT_OVER_BEARING = 0.07  # in velocity: half the least that a real motor with damaged bearings showed
_SIDEBANDS_OF = 3  # orders
_TIED = 6.0  # evidence of those sidebands: chance gives that much about once in a hundred
SLOWEST_HZ = 10.0  # below it, a rich series is more likely a beat of the bearings' rates than a spindle


def is_harmonic(frequency_hz: float, base_hz: float, slack_hz: float, highest: int = 4) -> bool:
    order = round(frequency_hz / base_hz)
    return 1 <= order <= highest and abs(frequency_hz - order * base_hz) <= slack_hz


@dataclass(frozen=True, eq=False)
class Series:
    hz: float
    sizes: Floats  # by order; zero where there is no line
    evidence: float


@dataclass(frozen=True, eq=False)
class Lines:
    """By rising frequency. Sizes are of velocity, since in acceleration a bearing's ringing would hide the shaft."""

    hz: Floats
    sizes: Floats
    sure: Mask  # noise would not make it
    step_hz: float
    mains_hz: Sequence[float]

    def is_mains(self, hz: float, highest: int) -> bool:
        return any(is_harmonic(hz, mains, MAINS_DRIFT * hz + self.step_hz / 10, highest) for mains in self.mains_hz)

    def series(self, low_hz: float, high_hz: float) -> Iterator[Series]:
        """Those whose first order lies in this range, with the best evidence first."""
        return (one for one in self._all_series if low_hz <= one.hz <= high_hz)

    def is_shaft(self, series: Series) -> bool:
        return self._stands_out(series) and not any(
            self._is_harmonic_of(series, other) or self._is_bearing_of(series, other) for other in self._all_series
        )

    def has_rival(self, series: Series) -> bool:
        """Whether another shaft, too slow to be this one's balls, turns off the mains."""
        return any(
            not self.is_mains(other.hz, 1) and self.is_shaft(other)
            for other in self.series(SLOWEST_HZ, series.hz / _CAGE[0])
            if other.evidence >= _COMPARABLE * series.evidence and other is not series
        )

    def _slack_hz(self, hz: Floats) -> Floats:
        """A close neighbour pulls a line by part of a bin, and a speed is never quite steady."""
        return self.step_hz / 3 + 2e-4 * hz

    def _at(self, hz: Floats) -> NDArray[np.intp]:
        """The place of the line at each frequency, or -1."""
        nearest = np.searchsorted((self.hz[1:] + self.hz[:-1]) / 2, hz)
        return np.where(np.abs(self.hz[nearest] - hz) <= self._slack_hz(hz), nearest, -1)

    @cached_property
    def _surprises(self) -> Floats:
        """For each line, minus the logarithm of the chance that a frequency near it meets one as large."""
        starts, stops = (np.searchsorted(self.hz, self.hz * _NEIGHBOURHOOD**side) for side in (-1, 1))
        peers = [np.sum(self.sizes[a:b] >= size) for a, b, size in zip(starts, stops, self.sizes, strict=True)]
        span = self.hz * (_NEIGHBOURHOOD - 1 / _NEIGHBOURHOOD)
        return np.asarray(np.log(span / (2 * self._slack_hz(self.hz) * peers)).clip(0))

    @cached_property
    def _all_series(self) -> list[Series]:
        if not self.sure.any():
            return []
        places = np.unique(self._at((self.hz[self.sure, None] / ORDERS).reshape(-1, 1) * ORDERS), axis=0)
        present = places >= 0
        # Without its first order, a series needs three low ones; and its sure lines must not all fit a faster one.
        kept = present[:, 0] | (np.count_nonzero(present[:, :5], axis=1) >= 3)
        kept &= np.gcd.reduce(present * self.sure[places] * ORDERS, axis=1) == 1
        places, present = places[kept], present[kept]
        weights = present * ORDERS * np.where(self.sure[places], 1.0, 0.1)  # noise moves a faint line far more
        rates = np.sum(weights * self.hz[places], axis=1) / (weights @ ORDERS)
        evidence = (present * self._surprises[places]) @ ORDERS**-0.5  # low orders count most
        by_first_line: dict[int, Series] = {}
        for row in np.argsort(-evidence, kind="stable"):
            key = int(places[row, 0]) if present[row, 0] else -round(rates[row] / self.step_hz)
            by_first_line.setdefault(
                key, Series(float(rates[row]), present[row] * self.sizes[places[row]], float(evidence[row]))
            )
        return list(by_first_line.values())

    @cached_property
    def _vibrations(self) -> Floats:
        """The sizes, with zero for what may be noise or hum."""
        return self.sizes * self.sure * [not self.is_mains(hz, len(ORDERS)) for hz in self.hz]

    def _stands_out(self, series: Series) -> bool:
        """By its evidence; or else, as a shaft with few orders may, by a first order with few peers far and wide."""
        ratios = self.hz / series.hz
        if series.sizes.max() < _SMALLEST * self._vibrations[ratios > 1 / _FAR].max(initial=0.0):
            return False
        if not series.sizes[0]:
            return series is next((one for one in self._all_series if not self.is_mains(one.hz, len(ORDERS))), None)
        if series.evidence >= _BEYOND_CHANCE * self._all_series[0].evidence and not any(self._clearer_than(series)):
            return True
        others = self._vibrations * (ratios > 1 / _FAR) * (np.abs(ratios - ratios.round()) * series.hz > self.step_hz)
        is_sparse = np.count_nonzero(others[ratios < 2 * _FAR]) <= _FEW_LINES and series.sizes[1:3].any()
        return bool(is_sparse or series.sizes[0] >= others[ratios < _FAR].max(initial=0.0))

    def _clearer_than(self, series: Series) -> Iterator[Series]:
        """Those that could be the shaft in its place: they are not hum, nor its own orders, balls or cage."""
        for other in self.series(max(SLOWEST_HZ, series.hz / _PLAIN_MULTIPLES), series.hz / _CAGE[0]):
            if CLEARLY_LESS * other.evidence <= series.evidence:
                return
            is_own = self._is_multiple(other.hz, series.hz) or _CAGE[0] < other.hz / series.hz < _CAGE[1]
            if other.sizes[0] and not is_own and not self.is_mains(other.hz, 2):
                yield other

    def _is_harmonic_of(self, series: Series, slower: Series) -> bool:
        multiple = round(series.hz / slower.hz)
        if not 2 <= multiple <= len(ORDERS) or not self._is_multiple(series.hz, slower.hz):
            return False
        if multiple > _PLAIN_MULTIPLES and not self._may_drive(slower, series):
            return False
        between = slower.sizes[ORDERS % multiple > 0]
        if not self.is_mains(slower.hz, 2):
            is_own = [not self.is_mains(hz, len(ORDERS)) for hz in slower.hz * ORDERS[ORDERS % multiple > 0]]
            return bool((between * is_own).max() >= OWN_SHARE * series.sizes.max())
        # Hum lies under a machine's lines as a matter of course, so it has to outweigh them, and reach up to them.
        return bool(between.max() >= series.sizes.max() and between[multiple - 2 : multiple].any())

    def _is_bearing_of(self, series: Series, other: Series) -> bool:
        """Sidebands tie two series to one machine, which has only one shaft."""
        slower, faster = sorted((series.hz, other.hz))
        if other.hz < _CAGE[0] * series.hz:  # balls pass faster than that, and may well be the clearer series
            is_rival = self._may_drive(other, series)
        else:
            is_cage = _CAGE[0] < slower / faster < _CAGE[1]
            is_rival = series.evidence < CLEARLY_LESS * other.evidence and (series.hz == slower) == is_cage
        is_rival &= bool(other.sizes.max() >= _SHAFT_OVER_BEARING * series.sizes.max())
        # Impacts make a long series. A short one is a bearing's only beside a far clearer shaft.
        if np.count_nonzero(series.sizes) <= _PLAIN_MULTIPLES:
            is_rival &= series.evidence < _COMPARABLE * other.evidence
        # Spikes from the mains have a line every 50 or 60 Hz, which may fall where a shaft's sidebands would.
        if not is_rival or not other.sizes[0] or self._is_multiple(faster, slower) or self.is_mains(other.hz, 2):
            return False
        sidebands = self._at(faster * ORDERS[:_SIDEBANDS_OF, None] + slower * np.array([-1, 1]))
        surprises = self._surprises[sidebands[sidebands >= 0]]
        return bool(len(surprises) > 1 and surprises.sum() >= _TIED)

    def _is_multiple(self, faster_hz: float, slower_hz: float) -> bool:
        return bool(abs(math.remainder(faster_hz, slower_hz)) <= self._slack_hz(np.array(faster_hz)))

    @staticmethod
    def _may_drive(slower: Series, faster: Series) -> bool:
        return slower.hz >= SLOWEST_HZ and slower.evidence >= _COMPARABLE * faster.evidence
