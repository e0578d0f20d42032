"""What a first pass tells of a record: its extremes, its power over time, and its drift."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from vibid.core._arrays import Floats, Mask
from vibid.core._samples import Block, Samples, Scaled, Tally, Values, cut, for_powers, held, in_blocks

PERIODS = 8  # in which a record's power is compared over time
PARTS = 4 * PERIODS  # a finer course of the power, in which a knock bends only a few values

_CELL = 256  # samples that share one weight
_OUTLINE_POINTS = 1500  # stretches whose extremes are kept: about as many as a plot has pixels across
_SAMPLED = 100_000  # values that are kept, 0.8 MB. They fix a share of the record to 0.2 %.
_SAMPLED_PARTS = 5  # of a long record, as many in a row at as many places: 25 fix a deviation to 15 %
_RESOLVED = 1e-12  # of the mean square: a variance that large still has four digits
_LARGEST_SQUARED = 1e100  # larger or smaller values are scaled first, so that no sum of squares overflows


@dataclass(frozen=True, eq=False)
class _Part:
    place: int  # in the outline
    lows: Floats
    highs: Floats
    finite: int
    norms: Floats
    weights: Floats
    moments: Floats
    sample: Floats


class Survey(Tally[_Part]):
    """Of the finite samples. Weighted sums use the square of a Hann window over the whole record."""

    doing, stride = "reading", _CELL

    def __init__(self, count: int, step: int = 1) -> None:
        self.count, self.finite, self._cell = count, 0, max(1, _CELL // step)
        self.outline_step = -(-count // _OUTLINE_POINTS)
        self.lows, self.highs = (np.full(-(-count // self.outline_step), np.nan) for _ in range(2))
        # Roots of sums of squares, which do not overflow: one for each of the PARTS, and then the weighted one.
        self._norms = np.zeros(PARTS + 1)
        # Times powers of the time. The last two moments are without the weights.
        self._weights, self._moments = np.zeros(3), np.zeros(4)
        self._samples: list[Floats] = []

    def part(self, block: Block) -> _Part:
        values, step, start, cell = block.own, self.outline_step, block.start, self._cell
        edges = np.arange(-(start % step), len(values), step).clip(0)
        lows, highs = np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)
        every = max(1, self.count // _SAMPLED)
        sample, finite = values[-start % every :: every].copy(), len(values)
        if not np.isfinite([lows, highs]).all():
            is_finite = np.isfinite(values)
            marked, values = np.where(is_finite, values, np.nan), np.where(is_finite, values, 0.0)
            lows, highs = np.fmin.reduceat(marked, edges), np.fmax.reduceat(marked, edges)
            sample, finite = sample[np.isfinite(sample)], int(is_finite.sum())
        largest = float(np.fmax.reduce(np.abs([lows, highs]), None, initial=0.0))
        scale = 1.0 if 1 / _LARGEST_SQUARED < largest < _LARGEST_SQUARED or not largest else largest
        if scale != 1 or len(values) % cell:
            values = np.pad(values / scale, (0, -len(values) % cell))
        cells = values.reshape(-1, cell)
        firsts = np.arange(start, block.stop, cell)
        sizes = np.minimum(block.stop - firsts, cell)
        shares = (firsts + sizes / 2) / self.count
        weights, times = np.sin(np.pi * shares) ** 4, np.vander(shares - 0.5, 3, increasing=True)
        squares = np.vecdot(cells, cells)
        energies = np.append(np.bincount((shares * PARTS).astype(int), squares, PARTS), weights @ squares)
        sums = scale * (cells @ np.ones(cell))
        timed = sums @ (firsts / self.count - 0.5) + scale * (cells @ (np.arange(cell) + 0.5)).sum() / self.count
        moments = np.append((weights * sums) @ times[:, :2], [sums.sum(), timed])
        norms = scale * np.sqrt(energies)
        return _Part(start // step, lows, highs, finite, norms, (weights * sizes) @ times, moments, sample)

    def add(self, part: _Part) -> None:
        places = slice(part.place, part.place + len(part.lows))
        self.lows[places] = np.fmin(self.lows[places], part.lows)
        self.highs[places] = np.fmax(self.highs[places], part.highs)
        self.finite += part.finite
        self._norms = np.hypot(self._norms, part.norms)
        self._weights += part.weights
        self._moments += part.moments
        self._samples.append(part.sample)

    def times(self, factor: float) -> "Survey":
        scaled = copy.copy(self)
        with np.errstate(all="ignore"):
            scaled.lows, scaled.highs = np.sort([factor * self.lows, factor * self.highs], axis=0)
            scaled._norms, scaled._moments = abs(factor) * self._norms, factor * self._moments
            scaled._samples = [factor * self.sample]
        return scaled

    @property
    def low(self) -> float:
        return float(np.fmin.reduce(self.lows))

    @property
    def high(self) -> float:
        return float(np.fmax.reduce(self.highs))

    @property
    def largest(self) -> float:
        return max(self.high, -self.low)

    @property
    def mean(self) -> float:
        return float(self._moments[2]) / self.finite

    @property
    def moment(self) -> float:
        """The mean of the values times the time, which runs from -1/2 to 1/2."""
        return float(self._moments[3]) / self.finite

    @property
    def deviation(self) -> float:
        """From the sample, where rounding leaves nothing of it beside a large offset."""
        share = 1 - (self.mean / (self.rms or 1.0)) ** 2  # as a ratio, since the squares could overflow
        return self.rms * math.sqrt(share) if share > _RESOLVED else float(self.sample.std())

    @property
    def sample(self) -> Floats:
        """Values from all over the record."""
        return np.concatenate(self._samples)

    @property
    def rms(self) -> float:
        return float(np.hypot.reduce(self._norms[:PARTS] / math.sqrt(self.finite)))

    @property
    def tapered_rms(self) -> float:
        """As a Hann window over the whole record sees it."""
        return float(self._norms[PARTS] / math.sqrt(self._weights[0]))

    @property
    def powers(self) -> Floats:
        """The mean square in each of the PARTS."""
        return self._norms[:PARTS] ** 2 * PARTS / self.count

    @property
    def drift(self) -> tuple[float, float]:
        """The line that `without_drift` takes out: its value at the first sample, and its rise from one to the next."""
        middle, rise = np.linalg.solve([self._weights[:2], self._weights[1:]], self._moments[:2]).tolist()
        return middle + rise * (0.5 / self.count - 0.5), rise / self.count


def survey(values: Values, *along: Tally[Any]) -> Survey:
    """Of one sample or more. A change of unit needs no new pass."""
    if isinstance(values, Scaled) and not along:
        return survey(values.source).times(values.factor)
    samples = in_blocks(values)
    return samples.tallied(Survey(len(samples), samples.step), *along)


def level_of(values: Values) -> float:
    """The RMS of finite samples."""
    few = for_powers(values)
    return survey(few).rms * math.sqrt(len(few) * few.step / len(values))


def period_powers(values: Values, periods: int = PERIODS) -> Floats:
    """The mean square in equal parts of a record, of which PARTS is a multiple. A long record takes no new pass."""
    if isinstance(values, Samples):
        return np.asarray(survey(for_powers(values)).powers.reshape(periods, -1).mean(axis=1))
    return np.array([part @ part / len(part) for part in np.array_split(values, min(periods, len(values)))])


def extremes(values: Values) -> tuple[Floats, Floats]:
    """The lowest and the highest value of each stretch. In a short record, each sample is a stretch."""
    return (survey(values).lows, survey(values).highs) if isinstance(values, Samples) else (values, values)


def outline(values: Values) -> tuple[Floats, Floats]:
    """Places and values to draw: of every sample, or of a long record's `extremes`."""
    if not isinstance(values, Samples):
        return np.arange(len(values), dtype=float), values
    surveyed = survey(values)
    places = np.arange(len(surveyed.lows), dtype=float) * surveyed.outline_step
    return np.repeat(places, 2), np.column_stack([surveyed.lows, surveyed.highs]).ravel()


def power_scatter(values: Values, length: int) -> float:
    """The deviation of the mean square among parts of this length, without the first and the last part."""
    count = len(values)
    if isinstance(values, Samples):
        starts = range(length, count - (_SAMPLED_PARTS + 1) * length, count // _SAMPLED_PARTS)
        spans = [(start, start + _SAMPLED_PARTS * length) for start in starts]
    else:
        spans = [(length, (count // length - 1) * length)]
    powers = [np.mean(held(cut(values, *span)).reshape(-1, length) ** 2, axis=1) for span in spans]
    return float(np.std(powers)) if powers else 0.0


@cache
def _ramp() -> Floats:
    return np.arange(2.0**14)


class DriftFree(Samples):
    """The samples less their offset and linear drift."""

    def __init__(self, source: Samples) -> None:
        super().__init__(len(source), made_of=source)
        self._source, (self._first, self._rise) = source, survey(source).drift

    @property
    def block_size(self) -> int:
        return self._source.block_size

    def read(self, start: int, stop: int) -> Floats:
        values, line = self._source.read(start, stop), self._rise * _ramp()
        for place in range(0, len(values), len(line)):  # in pieces that stay in the cache
            piece = values[place : place + len(line)]
            piece -= line[: len(piece)]
            piece -= self._first + self._rise * (start + place)
        return values


class _Matches(Tally[tuple[int, int]]):
    doing = "checking"

    def __init__(self, test: Callable[[Floats], Mask], ahead: int) -> None:
        self._test, self._ahead, self.count, self.first = test, ahead, 0, 0

    @property
    def key(self) -> Hashable:
        return self._test

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start, stop + self._ahead

    def part(self, block: Block) -> tuple[int, int]:
        passes = self._test(block.values[block.start - block.first :])[: block.stop - block.start]
        return int(np.count_nonzero(passes)), block.start + int(passes.argmax())

    def add(self, part: tuple[int, int]) -> None:
        self.count, self.first = self.count + part[0], self.first if self.count else part[1]


def matches(values: Values, test: Callable[[Floats], Mask], ahead: int = 0) -> tuple[int, int]:
    """How many samples pass the test, and the place of the first. The test may look `ahead` of each."""
    tally = in_blocks(values).tallied(_Matches(test, ahead))
    return tally.count, tally.first


def beyond(values: Values, low: float, high: float) -> tuple[int, int]:
    """How many samples lie at or beyond these bounds, and the place of the first."""
    if len(values) and low < (surveyed := survey(values)).low <= surveyed.high < high:
        return 0, 0
    return matches(values, lambda some: (some <= low) | (some >= high))
