"""A time that is spread over several columns, such as hour, minute, second and microsecond, as one column."""

import re

import numpy as np

from vibid.acquisition.raw._names import is_time_name, name_and_unit, seconds_per
from vibid.acquisition.raw._time_base import looks_like_time
from vibid.acquisition.raw._time_stamps import first_of, glance
from vibid.acquisition.tables._columns import Column
from vibid.core._arrays import Floats

# Leftwards from the second: each part's names, its seconds, and what it stays below. A date adds nothing, since
# the hours show each midnight.
_LARGER = (
    (r"m|mm|mins?|minutes?|мин\w*|хв\w*", 60.0, 60),
    (r"h|hh|hrs?|hours?|stunde|час\w*|год\w*", 3600.0, 24),
    (r"d|dd|day|tag|день", 0.0, 32),
    (r"mo|mm|mon|month|monat|м[еі]сяц\w*", 0.0, 13),
    (r"y|yy|yyyy|year|jahr|год|рік", 0.0, 2200),
)
_FRACTIONS = {1e-3: "millisecond", 1e-6: "microsecond", 1e-9: "nanosecond"}


def with_time_joined(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns, and a warning if the parts had no names and were told by their numbers."""
    for second, column in enumerate(columns):
        if not _is_second(column):
            continue
        start = second
        for words, _, _ in _LARGER:
            if not start or not re.fullmatch(words, _word(columns[start - 1])):
                break
            start -= 1
        scales = [1.0]
        for later in columns[second + 1 : second + 4]:
            scale = seconds_per(_word(later))
            if scale not in _FRACTIONS or scale >= scales[-1]:
                break
            scales.append(scale)
        if (joined := _joined(columns, start, second, scales)) is not None:
            return joined, []
    return _by_numbers(columns)


def _word(column: Column) -> str:
    """The part that a column says it holds: its unit, or the last word of its name."""
    name, unit = name_and_unit(column.heading, column.unit)
    name = re.sub(r"(?i)\b(u|µ|m|milli|micro|nano)[ _-](?=sec)", r"\1", name)
    return "" if column.name is not None else re.split(r"[\W_]+", unit or name)[-1].casefold()


def _is_second(column: Column) -> bool:
    word = _word(column)
    return column.is_clock or word == "ss" or seconds_per(word) == 1 or (len(word) > 1 and is_time_name(word))


def _by_numbers(columns: list[Column]) -> tuple[list[Column], list[str]]:
    for second in (5, 2):  # with a date before the hour, or without
        if len(columns) < second + 2 or any(column.heading or column.is_clock for column in columns[: second + 2]):
            continue
        if not all(_is_part(glance(columns[second - 1 - i].samples), _LARGER[i][2]) for i in range(second)):
            continue
        seconds = columns[second].values
        if not np.all((seconds >= 0) & (seconds < 61)):
            continue
        top = float(np.max(columns[second + 1].values, initial=1))
        # Where the second turns over, the fraction has shown its range. Else it is the first usual unit that fits.
        units = [10.0**-power for power in range(1, 10)] if np.ptp(seconds) else list(_FRACTIONS)
        fitting = [unit for unit in units if top * unit < 1][:1]
        for scales in ([1.0, *fitting], [1.0]):
            joined = _joined(columns, 0, second, scales)
            if joined is not None and looks_like_time(joined[0].samples):
                fraction = f" and {_FRACTIONS.get(scales[-1], 'its fraction')}" * (len(scales) > 1)
                parts = f"{'date, ' * (second > 2)}hour, minute, second{fraction}"
                return joined, [f"The first {second + len(scales)} columns have no names, and are read as {parts}."]
    return columns, []


def _is_part(values: Floats, limit: float) -> bool:
    return bool(len(values) and np.all((values >= 0) & (values < limit) & (values == np.rint(values))))


def _joined(columns: list[Column], start: int, second: int, scales: list[float]) -> list[Column] | None:
    """With one clock in place of these parts; None unless they behave as a clock's parts do."""
    stop = second + len(scales)
    if not 1 < stop - start < len(columns) or len({len(column.samples) for column in columns[start:stop]}) > 1:
        return None
    parts = [column.values for column in columns[start:stop]]
    larger = _LARGER[: second - start]
    own, *fractions = parts[second - start :]
    if not len(own) or (larger and np.any(own >= 61)) or (fractions and np.any(own % 1 > 0)):
        return None
    total = own - first_of(own)
    for values, (_, seconds, limit) in zip(parts[: second - start][::-1], larger, strict=True):
        if not _is_part(values, limit):
            return None
        total += seconds * (values - values[0])
    turn = 86400.0 if len(larger) > 1 else 3600.0 if larger else 60.0 if np.all(own < 60) else np.inf
    # A step back by nearly a whole turn is the clock running over; a smaller one is a restart.
    total[1:] += np.cumsum(np.where(np.diff(total) < -0.9 * turn, turn, 0.0))
    for values, scale, whole in zip(fractions, scales[1:], scales, strict=False):
        # An elapsed time that stands beside a clock rises on where the clock ticks. A fraction falls back.
        rises_on = np.any(np.diff(total) > 0) and np.all(np.diff(values) > 0) and np.ptp(values) * scale < whole / 2
        if rises_on or np.any((values < 0) | (values * scale > whole)):
            return None
        total += scale * (values - first_of(values))
    while start and columns[start - 1].is_clock:  # the date
        start -= 1
    return [*columns[:start], Column("time", np.round(total, 10), is_clock=True), *columns[stop:]]
