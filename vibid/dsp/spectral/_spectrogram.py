"""A record's amplitudes by time and frequency, in a picture's worth of cells however long it is."""

import math
from collections.abc import Hashable

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._samples import Block, Tally, Values, in_blocks
from vibid.dsp._windows import HANN
from vibid.dsp.spectral._welch import Segments

_COLUMNS, _ROWS = 600, 512  # about as many as a plot has pixels
_FEWEST_SEGMENTS = 16  # end to end, so that a short record still shows a course in time
_SHORTEST, _LONGEST = 16, 2**18  # samples in a segment
_LOWEST_LINE = 2  # through Hann's window, an offset fills the lines below this one and no others


class Cells(Tally[tuple[int, Floats]]):
    """A cell holds the highest of its segments, since a mean would lose a single knock in a long record."""

    doing = "spectrogram"

    def __init__(self, count: int, top_share: float) -> None:
        """Up to that share of half the sample rate."""
        wanted = min(2 * _ROWS / top_share, count / _FEWEST_SEGMENTS, _LONGEST)
        length = max(_SHORTEST, 1 << int(math.log2(wanted)))
        self.segments = Segments(count, length, min(length // 2, max(1, count // _COLUMNS)), HANN)
        self.lines = range(_LOWEST_LINE, max(math.floor(top_share * length / 2), _LOWEST_LINE + 1) + 1)
        self.stride = self.segments.hop
        self._powers = np.full((min(_COLUMNS, self.segments.averages), len(self.lines)), np.nan)

    @property
    def key(self) -> Hashable:
        return self.segments, self.lines

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return self.segments.needs(start, stop)

    def part(self, block: Block) -> tuple[int, Floats]:
        numbers = np.array(self.segments.starts(block.start, block.stop), int) // self.segments.hop
        if not len(numbers):
            return 0, self._powers[:0]
        columns = numbers * len(self._powers) // self.segments.averages
        lines = (some[:, self.lines.start : self.lines.stop] for _, some in self.segments.transforms(block))
        powers = np.vstack([some.real**2 + some.imag**2 for some in lines])
        pieces = np.split(powers, np.flatnonzero(np.diff(columns)) + 1)
        return int(columns[0]), np.array([np.fmax.reduce(piece) for piece in pieces])

    def add(self, part: tuple[int, Floats]) -> None:
        columns = self._powers[part[0] : part[0] + len(part[1])]
        np.fmax(columns, part[1], out=columns)

    @property
    def places(self) -> Floats:
        """Each column's middle, in samples."""
        segments, columns = self.segments, len(self._powers)
        return ((np.arange(columns) + 0.5) * segments.averages / columns - 0.5) * segments.hop + segments.length / 2

    @property
    def amplitude(self) -> Floats:
        """Zero to peak, by line and column. NaN where every segment has a sample that is not finite."""
        amplitude = np.sqrt(self._powers.T) * (2 / self.segments.taper.mean())
        return np.where(np.isfinite(amplitude), amplitude, np.nan)


def cells_of(values: Values, top_share: float) -> Cells:
    return in_blocks(values).tallied(Cells(len(values), top_share))
