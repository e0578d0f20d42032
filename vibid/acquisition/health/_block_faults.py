"""The rules of `_sample_faults`, applied to every sample of a long record, one block at a time."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.health import _sample_faults as rules
from vibid.acquisition.health._sample_faults import SHORTEST_DROPOUT, Faults
from vibid.core._block_statistics import Survey, survey
from vibid.core._samples import Block, Samples, Scaled, Tally

_Integers = NDArray[np.intp]
_STEPS = 100  # into which the width of one level is divided
_NEIGHBOURS = 2 * SHORTEST_DROPOUT + 2
_EIGHT_TRUE = 0x0101010101010101


def long_faults(samples: Samples) -> Faults:
    """For a record that is not constant."""
    if not 1e-100 < (largest := survey(samples).largest) < 1e100:
        samples = Scaled(samples, 1 / max(largest, 1e-300))
    found = survey(samples)
    sides, dropouts = [_Top(found, sign) for sign in (1, -1)], _Dropouts(found)
    sides = [samples.tallied(side, *sides, dropouts) for side in sides]
    clipped = [one for side in sides if (one := side.flat())]
    if not clipped and found.high - found.low > rules.LEAST_NOISY_RANGE * found.largest:
        clipped = [one for side in sides if (one := side.noisy())]
        if clipped and not samples.tallied(_Histogram(found)).counts.all():
            clipped = []
    starts = rules.segment_starts(len(samples))
    segments = np.array([samples.read(start, start + starts.length) for start in starts.places])
    # The offset is the whole record's, as for a short one.
    segments = np.nan_to_num(segments - found.mean, nan=0.0, posinf=0.0, neginf=0.0)
    return Faults(
        clipped=(sum(count for count, _ in clipped), min((first for _, first in clipped), default=0)),
        dropout=samples.tallied(dropouts).first,
        near_nyquist=rules.near_nyquist(segments / found.largest),
    )


@dataclass(frozen=True, eq=False)
class _TopPart:
    depths: _Integers  # how many samples lie at each
    counts: _Integers  # in the histogram's top bin, and in its top five
    firsts: _Integers  # the places of the first sample in the top level's core, in all of it, and in the top bin
    steep: bool


class _Top(Tally[_TopPart]):
    """The samples near the maximum, or with a sign of -1 near the minimum, counted by how far they lie below it."""

    doing = "checking"

    def __init__(self, found: Survey, sign: int) -> None:
        self._sign, self._count, self._finite = sign, found.count, found.finite
        self._top, self._range = found.high if sign > 0 else -found.low, found.high - found.low
        self._mean = sign * found.mean
        self._band = rules.SAME_LEVEL * self._range
        self._steep = self._top - rules.STEEP * max(self._band, rules.quantum_of(found.sample, found.largest))
        # Some of the samples show the next levels no higher than all of them do, so nothing below these matters.
        self._floor, known = self._top - self._band, sign * np.concatenate([found.sample, found.lows, found.highs])
        for _ in range(rules.LEVELS_COMPARED):
            self._floor = float(known[known < self._floor].max(initial=self._top - self._range)) - 1.1 * self._band
        self._depths, self._counts = np.zeros(0, np.intp), np.zeros(2, np.intp)
        self._firsts, self._has_steep_side = np.full(3, found.count), False

    @property
    def key(self) -> Hashable:
        return self._sign

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - 4, stop + 4

    def part(self, block: Block) -> _TopPart:
        values, sign, own = block.values, self._sign, slice(block.start - block.first, block.stop - block.first)
        if self._finite < self._count:
            values = np.where(np.isfinite(values), values, np.nan)
        reaches = np.greater_equal if sign > 0 else np.less_equal
        near = np.flatnonzero(reaches(values, sign * self._floor))
        depths = np.ceil((self._top - sign * values[near]) * (_STEPS / self._band) - 1e-6).astype(np.intp)
        top = near[depths <= _STEPS]
        plateaus = top[:-2][top[2:] - top[:-2] == 2]
        beside = np.concatenate([plateaus - 1, plateaus + 3]).clip(0, len(values) - 1)
        is_own = (near >= own.start) & (near < own.stop)
        near, depths = near[is_own] + block.first, depths[is_own]
        bins = [reaches(values[own], sign * (self._top - width * self._range / rules.BINS)) for width in (1, 5)]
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
        if rules.rests_at_top(top, self._finite, self._top, self._mean, spread, self._band):
            return None
        counts: list[int] = []
        while len(lower) and len(counts) < rules.LEVELS_COMPARED:
            counts.append(int(self._depths[lower[0] : lower[0] + _STEPS + 1].sum()))
            lower = lower[lower > lower[0] + _STEPS]
        if rules.is_piled(level, top, counts):
            return level, int(self._firsts[0])
        return (top, int(self._firsts[1])) if self._has_steep_side else None

    def noisy(self) -> tuple[int, int] | None:
        top, five = self._counts.tolist()
        is_plateau = rules.is_noisy_plateau(top, five - top, self._finite, self._top, self._range)
        return (top, int(self._firsts[2])) if is_plateau else None


class _Histogram(Tally[_Integers]):
    doing = "checking"

    def __init__(self, found: Survey) -> None:
        self._range, self.counts = (found.low, found.high), np.zeros(rules.BINS, np.intp)

    @property
    def key(self) -> Hashable:
        return ()

    def part(self, block: Block) -> _Integers:
        return np.histogram(block.own, rules.BINS, self._range)[0]

    def add(self, part: _Integers) -> None:
        self.counts += part


class _Dropouts(Tally[tuple[_Integers, _Integers]]):
    """A still stretch may span any number of blocks, so its two ends are judged apart and then paired."""

    doing = "checking"

    def __init__(self, found: Survey) -> None:
        self._count, self._low, self._high, self._spread = found.count, found.low, found.high, found.deviation
        self._open = np.zeros(0, np.intp)
        self.first: tuple[int, int] | None = None

    @property
    def key(self) -> Hashable:
        return ()

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - _NEIGHBOURS, stop + _NEIGHBOURS

    def part(self, block: Block) -> tuple[_Integers, _Integers]:
        """The places where still stretches start, and where they stop; -1 where that end rules out a dropout."""
        values, width = block.values, SHORTEST_DROPOUT
        still = values[1:] == values[:-1]
        if not np.any(still[: len(still) // 8 * 8].view(np.uint64) == _EIGHT_TRUE):
            return self._open[:0], self._open[:0]
        edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
        starts, stops = (
            one[(one >= block.start - block.first) & (one < block.stop - block.first)]
            for one in edges[edges[:, 1] - edges[:, 0] >= width].T
        )

        def judged(ends: _Integers, sides: _Integers) -> _Integers:
            inside = (
                (sides >= 0) & (sides + width < len(values)) & (self._low < values[ends]) & (values[ends] < self._high)
            )
            places = (sides[:, None] + np.arange(width)).clip(0, len(still) - 1)
            return np.where(
                inside & rules.is_lively(still[places], values[places], self._spread), ends + block.first, -1
            )

        return judged(starts, starts - width), judged(stops, stops)

    def add(self, part: tuple[_Integers, _Integers]) -> None:
        starts, stops = np.concatenate([self._open, part[0]]), part[1]
        starts, self._open = starts[: len(stops)], starts[len(stops) :]
        if self.first is None and len(both := np.flatnonzero((starts >= 0) & (stops >= 0))):
            self.first = int(starts[both[0]]), int(stops[both[0]]) + 1
