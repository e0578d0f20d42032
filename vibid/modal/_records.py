"""What the fits need of a whole record, in memory that does not grow with a long one."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Floats, Mask, runs
from vibid.core._block_statistics import beyond, survey
from vibid.core._samples import Block, Samples, Tally, Values, cut, held, in_blocks, mapped

_EXCERPT = 2**19  # samples: 10 s at 51.2 kHz, which hold a whole ring-down


def stretch(values: Values, start: int, stop: int) -> Floats:
    return held(cut(values, start, stop))


def stretches(values: Values, starts: Iterable[int], length: int) -> Iterator[Floats]:
    """Where one overlaps the last, those samples are not read again."""
    last, part = 0, np.zeros(0)
    for start in starts:
        if isinstance(values, Samples) and last <= start < last + len(part):
            part = np.concatenate([part[start - last :], stretch(values, last + len(part), start + length)])
        else:
            part = stretch(values, start, start + length)
        last = start
        yield part


class Patches(Samples):
    """Stretches that are each given with their start, and NaN between them."""

    def __init__(self, count: int, patches: Sequence[tuple[int, Floats]]) -> None:
        super().__init__(count)
        self._patches = patches

    def read(self, start: int, stop: int) -> Floats:
        values = np.full(stop - start, np.nan)
        for place, some in self._patches:
            if (first := max(start, place)) < (last := min(stop, place + len(some))):
                values[first - start : last - start] = some[first - place : last - place]
        return values


def less(values: Values, level: float) -> Values:
    return mapped(values, lambda some: some - level)


def median_of(values: Values) -> float:
    """That of a long record is of a sample, and so is within 1 % of the noise."""
    return float(np.median(survey(values).sample if isinstance(values, Samples) else values))


def mean_of(values: Values) -> float:
    return survey(values).mean if isinstance(values, Samples) else float(values.mean())


def range_of(values: Values) -> tuple[float, float]:
    if isinstance(values, Samples):
        return survey(values).low, survey(values).high
    return float(values.min()), float(values.max())


def size_of(values: Values) -> float:
    """From the lowest value to the highest."""
    low, high = range_of(values)
    return high - low


def around_loudest(values: Values) -> Floats:
    """A short record whole, and of a long one the seconds around its largest swing."""
    if not isinstance(values, Samples):
        return values
    surveyed, rest = survey(values), median_of(values)
    first = int(np.maximum(surveyed.highs - rest, rest - surveyed.lows).argmax()) * surveyed.outline_step
    loudest = first + int(np.abs(stretch(values, first, first + surveyed.outline_step) - rest).argmax())
    start = max(0, loudest - _EXCERPT // 4)
    return stretch(values, start, start + _EXCERPT)


@dataclass(frozen=True)
class Rails:
    """The levels at and beyond which a record's samples are clipped. By default none is."""

    low: float = -math.inf
    high: float = math.inf

    def __bool__(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    def touched(self, values: Floats) -> Mask:
        return (values <= self.low) | (values >= self.high)

    def clip_any(self, values: Values) -> bool:
        return bool(self and beyond(values, self.low, self.high)[0])


class _RunsAbove(Tally[list[tuple[int, int]]]):
    doing = "finding the hits"

    def __init__(self, level: float) -> None:
        self._level = level
        self.runs: list[tuple[int, int]] = []

    @property
    def key(self) -> Hashable:
        return self._level

    def part(self, block: Block) -> list[tuple[int, int]]:
        return [(block.start + start, block.start + stop) for start, stop in runs(block.own > self._level)]

    def add(self, part: list[tuple[int, int]]) -> None:
        if part and self.runs and self.runs[-1][1] == part[0][0]:
            part = [(self.runs.pop()[0], part[0][1]), *part[1:]]
        self.runs += part


def runs_above(values: Values, level: float) -> list[tuple[int, int]]:
    """The start and the stop of each stretch that lies above it."""
    return in_blocks(values).tallied(_RunsAbove(level)).runs
