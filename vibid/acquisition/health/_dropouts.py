"""Constant stretches amid lively ones: a lost buffer that was filled with zeros, or with the last value."""

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Floats, Mask
from vibid.core._block_statistics import Survey
from vibid.core._samples import Block, Tally

_Integers = NDArray[np.intp]

_SHORTEST_DROPOUT = 32  # samples. A lively signal repeats a value so often less than once in 10^19 tries.
_NEIGHBOURS = 2 * _SHORTEST_DROPOUT + 2  # samples beyond a block: a shortest dropout and the lively stretch beside it
_MOST_KEPT = 10_000  # more than a plot can tell apart
_EIGHT_TRUE = 0x0101010101010101  # eight booleans read as one integer, for a quick first look


def _is_lively(still: Mask, values: Floats, deviation: float) -> Mask:
    """For each row: whether it moves, as the record on both sides of a dropout does."""
    # A quiet channel that flickers between two codes repeats about half of its samples, and is not lively.
    return np.asarray((still.mean(axis=-1) < 0.25) & (values.std(axis=-1) > 0.01 * deviation))


class Dropouts(Tally[tuple[_Integers, _Integers]]):
    """A still stretch may span any number of blocks, so its two ends are judged apart and then paired."""

    doing = "checking"

    def __init__(self, statistics: Survey) -> None:
        self._low, self._high, self._spread = statistics.low, statistics.high, statistics.deviation
        self._open = np.zeros(0, np.intp)
        self.found: list[tuple[int, int]] = []  # the first sample of each, and the one after its last

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - _NEIGHBOURS, stop + _NEIGHBOURS

    def part(self, block: Block) -> tuple[_Integers, _Integers]:
        """The places where still stretches start, and where they stop; -1 where that end rules out a dropout."""
        values, width = block.values, _SHORTEST_DROPOUT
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
            return np.where(inside & _is_lively(still[places], values[places], self._spread), ends + block.first, -1)

        return judged(starts, starts - width), judged(stops, stops)

    def add(self, part: tuple[_Integers, _Integers]) -> None:
        starts, stops = np.concatenate([self._open, part[0]]), part[1]
        starts, self._open = starts[: len(stops)], starts[len(stops) :]
        both = np.flatnonzero((starts >= 0) & (stops >= 0))[: _MOST_KEPT - len(self.found)]
        self.found += [(int(starts[one]), int(stops[one]) + 1) for one in both]
