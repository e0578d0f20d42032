"""How a column of any length rises from row to row, and how straight."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import LARGEST_VALUE, Floats, Mask
from vibid.core._samples import Block, Samples, Tally, Values, cut, held, in_blocks

_GLANCE = 1000  # values: enough for a median step, and 8 kB to read
_IN_CACHE = 2**15  # values, with which several steps in turn are quickest
_UNIX_YEARS = (9.46e8, 4.1e9)  # 2000 to 2100, in seconds
# A board's own count of microseconds or nanoseconds passes through those figures too, but read so it steps by minutes.
_SLOWEST_UNIX_STEP = 2.0  # s


@dataclass(frozen=True)
class Steps:
    """Between the usable values: those that are finite and within all reason."""

    usable: int = 0
    first: float = np.nan
    last: float = np.nan
    rising: int = 0
    falling: int = 0
    restarting: int = 0  # falling back to the column's first value
    least: float = np.inf
    most: float = -np.inf
    fractional: bool = False

    def then(self, later: "Steps") -> "Steps":
        """The two stretches share the value at which they meet."""
        if not self.usable or not later.usable:
            return self if self.usable else later
        return Steps(
            self.usable + later.usable - 1,
            self.first,
            later.last,
            self.rising + later.rising,
            self.falling + later.falling,
            self.restarting + later.restarting,
            min(self.least, later.least),
            max(self.most, later.most),
            self.fractional or later.fractional,
        )


def is_usable(values: Floats) -> Mask:
    return np.abs(values) < LARGEST_VALUE


def _steps(values: Floats, origin: float) -> Steps:
    if len(values) > 1 and values[1] > values[0] and is_usable(values[[0, -1]]).all():
        steps = np.diff(values)
        if (least := float(steps.min())) > 0:  # as for most clocks, and then there is nothing to count
            first, last, most = float(values[0]), float(values[-1]), float(steps.max())
            return Steps(len(values), first, last, len(steps), 0, 0, least, most, _has_fractions(values))
    if not (usable := is_usable(values)).all():
        values = values[usable]
    if not len(values):
        return Steps()
    steps = np.diff(values)
    falling = steps < 0
    return Steps(
        len(values),
        float(values[0]),
        float(values[-1]),
        int(np.count_nonzero(steps > 0)),
        int(np.count_nonzero(falling)),
        int(np.count_nonzero(falling & (values[1:] == origin))),
        float(steps.min(initial=np.inf)),
        float(steps.max(initial=-np.inf)),
        _has_fractions(values),
    )


def _has_fractions(values: Floats) -> bool:
    return any(np.any(some != np.rint(some)) for some in (values[:_GLANCE], values))


class _Steps(Tally[Steps]):
    doing = "timing"

    def __init__(self, origin: float) -> None:
        self._origin, self.steps = origin, Steps()

    def part(self, block: Block) -> Steps:
        return _steps(block.own, self._origin)

    def add(self, part: Steps) -> None:
        if self.steps.usable and part.usable:
            self.steps = self.steps.then(_steps(np.array([self.steps.last, part.first]), self._origin))
        self.steps = self.steps.then(part)


def steps_of(values: Values) -> Steps:
    return in_blocks(values).tallied(_Steps(first_of(values))).steps


def glance(values: Values) -> Floats:
    """The first values, which tell most without taking a long column into memory."""
    return held(cut(values, 0, _GLANCE))


def first_of(values: Values) -> float:
    """The first that is not missing."""
    start = glance(values)
    return float(start[np.argmax(np.isfinite(start))]) if len(start) else np.nan


def unix_scale(values: Values) -> float | None:
    """The seconds in one unit of stamps that count s, ms, us or ns since 1970. None for any other numbers."""
    first = first_of(values)
    scale = next((one for one in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX_YEARS[0] < first * one < _UNIX_YEARS[1]), None)
    if scale is None:
        return None
    start = glance(values)
    start = start[np.isfinite(start)]
    return scale if len(start) > 1 and np.median(np.abs(np.diff(start))) * scale <= _SLOWEST_UNIX_STEP else None


class _Since(Samples):
    def __init__(self, stamps: Samples, origin: float) -> None:
        super().__init__(len(stamps))
        self._stamps, self._origin = stamps, origin

    def read(self, start: int, stop: int) -> Floats:
        return self._stamps.read(start, stop) - self._origin


def since(stamps: Values, origin: float) -> Values:
    return _Since(stamps, origin) if isinstance(stamps, Samples) else stamps - origin


class _Strays(Tally[tuple[float, float, float]]):
    """From the line that starts at the first stamp and rises by `step`."""

    doing = "timing"

    def __init__(self, stamps: Values, step: float) -> None:
        self._first, self._middle, self._step = first_of(stamps), (len(stamps) - 1) / 2, step
        self.lowest, self.highest, self.moment = np.inf, -np.inf, 0.0

    @property
    def key(self) -> Hashable:
        return self._step

    def part(self, block: Block) -> tuple[float, float, float]:
        own, places = block.own, np.arange(min(_IN_CACHE, block.stop - block.start), dtype=np.float64)
        ramp, lowest, highest, moment = self._step * places, [], [], 0.0
        for start in range(0, len(own), _IN_CACHE):
            left, place = own[start : start + _IN_CACHE] - self._first, block.start + start
            left -= self._step * place
            left -= ramp[: len(left)]
            lowest.append(left.min())
            highest.append(left.max())
            moment += float(places[: len(left)] @ left + (place - self._middle) * left.sum())
        return float(np.min(lowest)), float(np.max(highest)), moment

    def add(self, part: tuple[float, float, float]) -> None:
        self.lowest, self.highest = min(self.lowest, part[0]), max(self.highest, part[1])
        self.moment += part[2]


def strays(stamps: Values, step: float) -> tuple[float, float]:
    """The lowest and the highest that the stamps lie above a line from the first."""
    tally = in_blocks(stamps).tallied(_Strays(stamps, step))
    return tally.lowest, tally.highest


def least_squares_step(stamps: Samples, rough: float) -> float:
    count = len(stamps)
    return rough + stamps.tallied(_Strays(stamps, rough)).moment / (count * (count**2 - 1) / 12)
