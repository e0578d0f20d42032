"""From a table's columns to channels: which columns are time, and which channels each one serves."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from vibid.acquisition.raw._axis import axis_of
from vibid.acquisition.raw._channel import Channel, Note, Timing
from vibid.acquisition.raw._names import is_counter_name, is_placeholder, is_time_name, seconds_per
from vibid.acquisition.raw._time_base import fit_timing, is_counter, looks_like_time, stated_timing
from vibid.acquisition.raw._time_stamps import first_of, glance, since, steps_of, unix_scale
from vibid.core._arrays import Floats
from vibid.core._samples import Values, held, scaled
from vibid.core._signal import Finding
from vibid.core._units import quantity_named, quantity_of, respelled, split_unit

_MOSTLY = 0.9  # of a sample number's steps are 1, where rows were lost


@dataclass(frozen=True, eq=False)
class Column:
    heading: str  # empty if the file gives none
    samples: Values
    unit: str | None = None  # from outside the heading
    is_clock: bool = False  # seconds, read from clock times
    stated: Timing = field(default_factory=Timing)  # what a header says of its time base
    notes: tuple[Note, ...] = ()
    history: tuple[str, ...] = ()
    name: str | None = None  # where the file says that this is a channel, and what it is called

    @property
    def values(self) -> Floats:
        return held(self.samples)

    @property
    def any_unit(self) -> str | None:
        return respelled(respelled(self.unit, quantity_named(self.heading))) or split_unit(self.heading)[1]


def channels_from(columns: list[Column]) -> list[Channel]:
    """Each channel takes the nearest time column on its left, else the first. A time column is no channel."""
    counter, columns = without_counter(columns)
    columns, times = _with_time_bases(columns)
    sources: list[list[Column]] = []  # time columns that stand side by side, the best first
    for position in np.flatnonzero(times).tolist():
        if not (position and times[position - 1]):
            sources.append([])
        # A clock beside a column of elapsed time is the coarser of the two.
        sources[-1].insert(len(sources[-1]) if columns[position].is_clock else 0, columns[position])
    if not sources and len(columns) > 1 and (note := _untimed_note(columns[0])):
        columns = [replace(column, stated=replace(column.stated, notes=(note,))) for column in columns]
    timings: dict[tuple[int, float | None], Timing] = {}
    channels, current = [], 0
    for position, (column, timed) in enumerate(zip(columns, times, strict=True)):
        if timed:
            current += not (position and times[position - 1])
            continue
        timing, key = column.stated, (max(current - 1, 0), column.stated.rate)
        if sources:
            timing = timings[key] = timings.get(key) or _first_with_rate(sources[key[0]], column.stated)
        elif counter is not None:
            timing = _counted(counter, timing)
        channels.append(_channel(column, timing))
    return channels


def _with_time_bases(columns: list[Column]) -> tuple[list[Column], list[bool]]:
    """The columns, and which are time. Beside a time that runs, a date that every row repeats is left out."""
    times = time_columns(columns)
    clocks = [column for column, timed in zip(columns, times, strict=True) if timed]
    running = [one for one in clocks if len(clocks) == 1 or steps_of(one.samples).rising] or clocks
    origin = first_of(running[0].samples) if running else None
    kept = [(one, timed) for one, timed in zip(columns, times, strict=True) if not timed or one in running]
    return [_as_clock(one, origin) if timed else one for one, timed in kept], [timed for _, timed in kept]


def _channel(column: Column, timing: Timing) -> Channel:
    name, unit = split_unit(column.heading)
    channel = Channel(column.name or name, column.samples, column.any_unit, timing, column.notes, column.history)
    if column.name is not None:
        return replace(channel, unit=column.unit)
    if unit and column.unit and quantity_of(unit) != quantity_of(column.any_unit):
        note = f"Column {column.heading!r} has two units, {unit} and {column.unit}. Say which holds with --unit."
        return replace(channel, unit=f"{unit} or {column.unit}").noting(note)
    return channel


def _first_with_rate(columns: list[Column], stated: Timing) -> Timing:
    best = timing_of(columns[0], stated.rate)
    others = (timing_of(column, stated.rate) for column in columns[1:])
    if best.rate:
        return best
    return next((timing for timing in others if timing.rate), replace(best, notes=(*best.notes, *stated.notes)))


def _untimed_note(first: Column) -> str | None:
    # A handful of values may rise evenly by chance.
    if first.name is not None or len(first.samples) <= 8 or not looks_like_time(first.samples):
        return None
    if (axis := axis_of(first.heading, first.unit)).kind in ("angle", "order", "speed", "length"):
        return (
            f"The table runs along {axis.kind}, {axis.label!r}, and not along time. That column is read as a channel."
        )
    return f"Column {first.heading!r} rises like time, but is not named so. It is read as a channel."


def _counted(counter: Column, stated: Timing) -> Timing:
    numbers = np.zeros(0) if is_counter(counter.samples) else counter.values
    steps = np.diff(numbers)
    # A register of so many bits overflows to zero.
    steps[(numbers[1:] == 0) & (np.frexp(numbers[:-1] + 1)[0] == 0.5) & (steps < 0)] = 1
    if np.any(steps != 1):
        lost = (
            f"The sample numbers skip or restart {np.sum(steps != 1)} time(s), with {np.sum(steps[steps > 1] - 1):.0f} "
            "samples missing. The pieces are joined as they stand, so later times are early."
        )
        stated = replace(stated, notes=(*stated.notes, Finding("gaps", lost)))
    if stated.rate is not None:
        return stated
    note = "The first column counts in steps of 1: a sample number or a frequency, and not taken as time."
    return replace(stated, notes=(*stated.notes, note))


def without_counter(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """A first column that numbers the rows, and the others."""
    if len(columns) < 2 or (first := columns[0]).is_clock or first.unit or first.name is not None:
        return None, columns
    is_named = is_counter_name(first.heading)
    if (is_named or is_placeholder(first.heading)) and is_counter(first.samples):
        return first, columns[1:]
    # Under its name, a sample number may skip, or wrap round.
    steps = np.diff(glance(first.samples)) if is_named and first.heading else np.zeros(0)
    skips = len(steps) and np.mean(steps == 1) >= _MOSTLY and not steps_of(first.samples).fractional
    return (first, columns[1:]) if skips else (None, columns)


def time_columns(columns: list[Column]) -> list[bool]:
    """Which of them are time. One at least is left as a channel."""
    times = [len(columns) > 1 and is_time(column, first=i == 0) for i, column in enumerate(columns)]
    if times[:1] == [True]:
        # Without names, a table may still give each channel its own copy of the time.
        start = glance(columns[0].samples)
        for place, column in enumerate(columns[2:-1], 2):
            times[place] |= not column.heading and np.array_equal(glance(column.samples), start)
    return [i == 0 and len(columns) > 1 for i in range(len(columns))] if all(times) else times


def is_time(column: Column, *, first: bool) -> bool:
    if column.is_clock:
        return True
    if column.name is not None or (column.unit and not seconds_per(column.unit)):
        return False
    if is_time_name(column.heading) and (len(column.heading) > 1 or column.unit or first):
        return True
    if first and (seconds_per(column.any_unit) or seconds_per(column.heading)):
        steps = steps_of(column.samples)
        # A clock may restart now and then, while vibration falls in half its steps.
        return steps.falling <= 0.01 * steps.usable
    may_be = is_time_name(column.heading) or (first and (is_placeholder(column.heading) or _is_axis(column)))
    return may_be and looks_like_time(column.samples)


def _is_axis(column: Column) -> bool:
    """For a first column whose name is not one of time's own."""
    is_dated = not column.any_unit and unix_scale(column.samples) is not None
    return is_dated or bool(re.search(r"time|stamp", column.heading.casefold()) and _seconds_in(column))


def _seconds_in(column: Column) -> float | None:
    """In one unit of a time column. The unit may be a word of its name, as in TimeMs."""
    if column.is_clock:
        return 1.0
    # What stands in brackets is the unit, known or not, and "hh:mm:ss" is none.
    is_plain = re.fullmatch(r"[^(\[:]{1,60}", column.heading)
    words = re.findall(r"[A-Z]?[a-zµ]{2,}|[A-Z][a-z]", column.heading) if is_plain else []
    return next(filter(None, map(seconds_per, (column.any_unit, column.heading, *words))), None)


def _as_clock(column: Column, origin: float | None = None) -> Column:
    """Unix stamps without a unit as seconds from the first, or from `origin`. Any other column stays as it is."""
    if _seconds_in(column) or not (scale := unix_scale(column.samples)):
        return column
    if scale == 1 and steps_of(column.samples).fractional:
        return replace(column, unit="s")  # plain seconds, which keep their origin as any others do
    if origin is None or not 0.5 < origin / first_of(column.samples) < 2:
        origin = first_of(column.samples)
    return replace(column, samples=scaled(since(column.samples, origin), scale), is_clock=True)


def timing_of(column: Column, stated_rate: float | None) -> Timing:
    column = _as_clock(column)
    if scale := _seconds_in(column):
        return fit_timing(column.samples if scale == 1 else scaled(column.samples, scale), stated_rate)
    label = f"time column {column.heading!r}" if is_time_name(column.heading) else "first column, taken as time,"
    own = fit_timing(column.samples)
    if stated_rate and own.rate:
        for scale in (1.0, 1e-3, 1e-6, 1e-9):
            # The units lie a thousand times apart, so the slack for a rounded rate cannot mix them up.
            if abs(own.rate / scale / stated_rate - 1) < 0.01:
                return fit_timing(scaled(column.samples, scale), stated_rate)
    if own.rate is None:
        return own
    if "(" in column.heading or "[" in column.heading or not steps_of(column.samples).fractional:
        note = f"The {label} has no known unit, and may count samples, ms or us. It gives no rate."
        return Timing(stated_timing(stated_rate).rate, notes=(note,))
    timing = fit_timing(column.samples, stated_rate)
    note = f"The {label} has no unit and is read as seconds: {own.rate:.6g} Hz. If that is wrong, pass --rate."
    return replace(timing, notes=(*timing.notes, note))
