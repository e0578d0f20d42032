"""The extremes of a record's short stretches, from which any part of it is drawn at once and without losing a spike."""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Floats, Mask
from vibid.core._block_statistics import survey
from vibid.core._samples import Block, Scaled, Tally, Values, cut, held, in_blocks

# They take 9 MB. Of 4 GB, a part that is too short to be drawn from them holds at most six million samples.
_MOST_STRETCHES = 2**19


@dataclass(frozen=True, eq=False)
class ZoomIndex:
    """Of the finite samples. A stretch without any has NaN."""

    values: Values
    step: int  # samples in a stretch
    lows: Floats
    highs: Floats
    incomplete: Mask  # whether a stretch has a sample that is not finite

    def outline(self, start: int, stop: int, columns: int) -> tuple[Floats, Floats]:
        """Places and values of a line through these samples, or through the extremes in each of so many columns."""
        start, stop = max(start, 0), min(stop, len(self.values))
        if stop - start >= columns * self.step:
            first, last = start // self.step, -(-stop // self.step)
            start, step, lows, highs = first * self.step, self.step, self.lows[first:last], self.highs[first:last]
        else:
            step, lows = 1, held(cut(self.values, start, max(start, stop)))
            lows = highs = np.where(np.isfinite(lows), lows, np.nan)
        if step == 1 and len(lows) <= 2 * columns:
            return start + np.arange(len(lows), dtype=float), lows
        edges = np.linspace(0, len(lows), columns + 1).astype(int)
        middles = np.minimum(start + step * (edges[:-1] + edges[1:]) / 2, len(self.values) - 1)
        extremes = np.column_stack([np.fmin.reduceat(lows, edges[:-1]), np.fmax.reduceat(highs, edges[:-1])])
        return np.repeat(middles, 2), extremes.ravel()


class _Extremes(Tally[tuple[int, Floats, Floats, Mask]]):
    def __init__(self, count: int) -> None:
        self.step = -(-count // _MOST_STRETCHES)
        self.lows, self.highs = np.full((2, -(-count // self.step)), np.nan)
        self.incomplete = np.zeros(len(self.lows), bool)

    def part(self, block: Block) -> tuple[int, Floats, Floats, Mask]:
        values = block.own
        edges = np.arange(-(block.start % self.step), len(values), self.step).clip(0)
        lows, highs = np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)
        if (incomplete := ~(np.isfinite(lows) & np.isfinite(highs))).any():
            values = np.where(np.isfinite(values), values, np.nan)
            lows, highs = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        return block.start // self.step, lows, highs, incomplete

    def add(self, part: tuple[int, Floats, Floats, Mask]) -> None:
        first, lows, highs, incomplete = part
        places = slice(first, first + len(lows))
        self.lows[places], self.highs[places] = np.fmin(self.lows[places], lows), np.fmax(self.highs[places], highs)
        self.incomplete[places] |= incomplete


def zoom_index(values: Values) -> ZoomIndex:
    """Of one sample or more. A change of unit needs no new pass."""
    if isinstance(values, Scaled):
        of = zoom_index(values.source)
        with np.errstate(over="ignore"):
            lows, highs = (values.factor * ends for ends in (of.lows, of.highs)[:: 1 if values.factor > 0 else -1])
        return ZoomIndex(values, of.step, lows, highs, of.incomplete)
    samples, tally = in_blocks(values), _Extremes(len(values))
    survey(samples, tally)  # whoever looks at a record asks for its health next, which starts with that
    tally = samples.tallied(tally)
    return ZoomIndex(values, tally.step, tally.lows, tally.highs, tally.incomplete)
