"""Tops that are cut off: too many samples at an extreme, a plateau with steep sides, or a noisy plateau."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.core._block_statistics import Survey, survey
from vibid.core._samples import Block, Samples, Tally

_Integers = NDArray[np.intp]

_SAME_LEVEL = 1e-4  # of the range of the values: about one step of a 14-bit ADC
_STEPS = 100  # into which the width of one level is divided, to tell equal samples from those that are only near
_LEVELS_COMPARED = 3  # in a tone that keeps step with the sampling, the next level may be only the top one's noise
_STEEP = 10  # steps of the ADC in one sample. A clean crest that is flat for three samples falls by under four.
_BINS = 50  # so that a saturated amplifier's ripple of 2 % stays in one
_LEAST_NOISY_RANGE = 1e-9  # of the largest value. Less is rounding.
# A clean peak is a parabola, which puts 2.4 times as many samples in its top band as in the next.
_PILE_UP, _NOISY_PILE_UP = 6, 4
_UNDERSHOOT = 0.05  # of the range: as far as AC coupling at 10 Hz takes a pulse of 1 ms past its rest


def clipped(samples: Samples, *along: Tally[Any]) -> tuple[int, int]:
    """The count of samples that are cut off, and the place of the first. The tallies `along` share the pass."""
    cut = _cut_sides(samples, *along).values()
    return sum(count for count, _ in cut), min((first for _, first in cut), default=0)


def cut_levels(samples: Samples) -> tuple[float, float]:
    """At and beyond which samples are cut off. An end that is not cut is infinite."""
    statistics, signs = survey(samples), _cut_sides(samples)
    reach = (statistics.high - statistics.low) / _BINS
    return statistics.low + reach if -1 in signs else -np.inf, statistics.high - reach if 1 in signs else np.inf


def _cut_sides(samples: Samples, *along: Tally[Any]) -> dict[int, tuple[int, int]]:
    statistics = survey(samples)
    sides = [_Top(statistics, sign) for sign in (1, -1)]
    sides = [samples.tallied(side, *sides, *along) for side in sides]
    cut = {side.sign: one for side in sides if (one := side.flat())}
    if not cut and statistics.high - statistics.low > _LEAST_NOISY_RANGE * statistics.largest:
        cut = {side.sign: one for side in sides if (one := side.noisy())}
        if cut and not samples.tallied(_Histogram(statistics)).counts.all():
            cut = {}
    return cut


@dataclass(frozen=True, eq=False)
class _TopPart:
    depths: _Integers  # how many samples lie at each
    counts: _Integers  # in the histogram's top bin, and in its top five
    firsts: _Integers  # the places of the first sample in the top level's core, in all of it, and in the top bin
    steep: bool


class _Top(Tally[_TopPart]):
    """The samples near the maximum, or with a sign of -1 near the minimum, counted by how far they lie below it."""

    doing = "checking"

    def __init__(self, statistics: Survey, sign: int) -> None:
        self.sign, self._count, self._finite = sign, statistics.count, statistics.finite
        self._top, self._range = statistics.high if sign > 0 else -statistics.low, statistics.high - statistics.low
        self._mean = sign * statistics.mean
        self._band = _SAME_LEVEL * self._range
        steps = np.diff(np.sort(statistics.sample))
        self._steep = self._top - _STEEP * max(self._band, float(steps[steps > 0].min(initial=statistics.largest)))
        # Some of the samples show the next levels no higher than all of them do, so nothing below these matters.
        known = sign * np.concatenate([statistics.sample, statistics.lows, statistics.highs])
        self._floor = self._top - self._band
        for _ in range(_LEVELS_COMPARED):
            self._floor = float(known[known < self._floor].max(initial=self._top - self._range)) - 1.1 * self._band
        self._depths, self._counts = np.zeros(0, np.intp), np.zeros(2, np.intp)
        self._firsts, self._has_steep_side = np.full(3, statistics.count), False

    @property
    def key(self) -> Hashable:
        return self.sign

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - 4, stop + 4

    def part(self, block: Block) -> _TopPart:
        values, sign, own = block.values, self.sign, slice(block.start - block.first, block.stop - block.first)
        if self._finite < self._count:
            values = np.where(np.isfinite(values), values, np.nan)
        reaches = np.greater_equal if sign > 0 else np.less_equal
        near = np.flatnonzero(reaches(values, sign * self._floor))
        depths = np.ceil((self._top - sign * values[near]) * (_STEPS / self._band) - 1e-6).astype(np.intp)
        top = near[depths <= _STEPS]
        # A plateau at the very start or end of the record may be its rest.
        skipped = top + block.first - np.arange(len(top))
        top = top[(skipped != 0) & (skipped != self._count - len(top))]
        plateaus = top[:-2][top[2:] - top[:-2] == 2]
        beside = np.concatenate([plateaus - 1, plateaus + 3]).clip(0, len(values) - 1)
        is_own = (near >= own.start) & (near < own.stop)
        near, depths = near[is_own] + block.first, depths[is_own]
        bins = [reaches(values[own], sign * (self._top - width * self._range / _BINS)) for width in (1, 5)]
        firsts = [near[depths <= most].min(initial=self._count) for most in (1, _STEPS)]
        counts = np.array([np.count_nonzero(one) for one in bins])
        firsts.append(block.start + bins[0].argmax() if counts[0] else self._count)
        return _TopPart(
            np.bincount(depths), counts, np.array(firsts), bool(np.any(sign * values[beside] < self._steep))
        )

    def add(self, part: _TopPart) -> None:
        if len(part.depths) > len(self._depths):
            self._depths = np.pad(self._depths, (0, len(part.depths) - len(self._depths)))
        self._depths[: len(part.depths)] += part.depths
        self._counts += part.counts
        self._firsts = np.minimum(self._firsts, part.firsts)
        self._has_steep_side |= part.steep

    def flat(self) -> tuple[int, int] | None:
        """The count of samples that are cut off, and the place of the first."""
        level, top = (int(self._depths[: most + 1].sum()) for most in (1, _STEPS))
        lower = np.flatnonzero(self._depths[_STEPS + 1 :]) + _STEPS + 1
        spread = self._range - lower[0] * self._band / _STEPS if len(lower) else 0.0
        # A pulse rests at its extreme, which is near zero or near its mean; a digital line has only extremes.
        at_rest = abs(self._top) < 10 * self._band or self._top - self._mean < _UNDERSHOOT * spread
        if top < 3 or top > self._finite / 2 or at_rest or spread <= self._band:
            return None
        counts: list[int] = []
        while len(lower) and len(counts) < _LEVELS_COMPARED:
            counts.append(int(self._depths[lower[0] : lower[0] + _STEPS + 1].sum()))
            lower = lower[lower > lower[0] + _STEPS]
        if all(level - (top - level) >= _PILE_UP * count for count in counts):
            return level, int(self._firsts[0])
        return (top, int(self._firsts[1])) if self._has_steep_side else None

    def noisy(self) -> tuple[int, int] | None:
        """The plateau of a saturated amplifier. A sine has fewer samples in its top 2 % than in the next 8 %."""
        top, five = self._counts.tolist()
        # A level that holds most samples, or lies near zero, is where a pulse or a hit rests.
        is_plateau = _NOISY_PILE_UP * (five - top) < top < self._finite / 2 and abs(self._top) > self._range / 10
        return (top, int(self._firsts[2])) if is_plateau else None


class _Histogram(Tally[_Integers]):
    doing = "checking"

    def __init__(self, statistics: Survey) -> None:
        self._range, self.counts = (statistics.low, statistics.high), np.zeros(_BINS, np.intp)

    def part(self, block: Block) -> _Integers:
        return np.histogram(block.own, _BINS, self._range)[0]

    def add(self, part: _Integers) -> None:
        self.counts += part
