"""Steps of a reader that work alike on an array and on samples that stay in a file."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._samples import Samples, Values, cut, held


def blocks_of(values: Values) -> Iterator[tuple[int, Floats]]:
    """Each with the place of its first value."""
    size = _samples.BLOCK
    return ((start, held(cut(values, start, start + size))) for start in range(0, len(values), size))


def columns_of(values: Values, width: int) -> list[Values]:
    """Of a table that is stored row after row. A last row that is not whole is left out."""
    rows = len(values) // width
    if not isinstance(values, Samples):
        return list(values[: rows * width].reshape(rows, width).T)
    return [values] if width == 1 else [_Column(values, place, width) for place in range(width)]


class _Column(Samples):
    def __init__(self, source: Samples, place: int, width: int) -> None:
        super().__init__(len(source) // width)
        self._source, self._place, self._width = source, place, width

    def read(self, start: int, stop: int) -> Floats:
        return self._source.read(start * self._width, stop * self._width)[self._place :: self._width].copy()


class Joined(Samples):
    def __init__(self, pieces: Sequence[Samples]) -> None:
        self._pieces, self._firsts = pieces, [0, *accumulate(map(len, pieces))]
        super().__init__(self._firsts[-1])

    def read(self, start: int, stop: int) -> Floats:
        values, place = np.empty(stop - start), start
        while place < stop:
            piece = bisect_right(self._firsts, place) - 1
            first, end = self._firsts[piece], min(stop, self._firsts[piece + 1])
            values[place - start : end - start] = self._pieces[piece].read(place - first, end - first)
            place = end
        return values
