"""From a table's columns to channels: which columns are time, and which channels each one serves."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from vibid._arrays import Floats
from vibid._errors import ReadError
from vibid._samples import Values, held, scaled
from vibid._units import quantity_of, split_unit
from vibid.acquisition._channel import Channel, Note, Timing
from vibid.acquisition._names import is_counter_name, is_frequency_name, is_placeholder, is_time_name, seconds_per
from vibid.acquisition._stamps import steps_of
from vibid.acquisition._timing import fit_timing, is_counter, looks_like_time, stated_timing


@dataclass(frozen=True, eq=False)
class Column:
    heading: str  # empty if the file gives none
    samples: Values
    unit: str | None = None  # from outside the heading
    is_clock: bool = False  # seconds, read from clock times
    stated: Timing = field(default_factory=Timing)  # what a header says of its time base
    notes: tuple[Note, ...] = ()
    history: tuple[str, ...] = ()

    @property
    def values(self) -> Floats:
        return held(self.samples)

    @property
    def any_unit(self) -> str | None:
        return self.unit or split_unit(self.heading)[1]


def channels_from(columns: list[Column]) -> list[Channel]:
    """Each channel takes the nearest time column on its left, else the first. A time column is no channel."""
    counter = None
    if len(columns) > 1 and _is_sample_number(columns[0]):
        counter, columns = columns[0], columns[1:]
    times = [len(columns) > 1 and is_time(column, first=i == 0) for i, column in enumerate(columns)]
    if all(times):
        times = [i == 0 for i in range(len(columns))]
    clocks = [column for column, timed in zip(columns, times, strict=True) if timed]
    current = clocks[0] if clocks else None
    if not clocks and len(columns) > 1 and len(columns[0].samples) > 8 and looks_like_time(columns[0].samples):
        note = f"Column {columns[0].heading!r} rises like time, but is not named so. It is read as a channel."
        columns = [replace(column, stated=replace(column.stated, notes=(note,))) for column in columns]
    timings: dict[tuple[int, float | None], Timing] = {}
    channels = []
    for position, (column, timed) in enumerate(zip(columns, times, strict=True)):
        if timed:
            # A clock beside a column of elapsed time is the coarser of the two.
            if not (column.is_clock and position and times[position - 1]):
                current = column
            continue
        timing = column.stated
        if current is not None:
            key = (id(current), column.stated.rate)
            timing = timings[key] = timings.get(key) or timing_of(current, column.stated.rate)
        elif counter is not None and timing.rate is None:
            note = "The first column counts in steps of 1: a sample number or a frequency, and not taken as time."
            timing = replace(timing, notes=(*timing.notes, note))
        name, unit = split_unit(column.heading)
        channel = Channel(name, column.samples, column.any_unit, timing, column.notes)
        if unit and column.unit and quantity_of(unit) != quantity_of(column.unit):
            note = f"Column {column.heading!r} has two units, {unit} and {column.unit}. Say which holds with --unit."
            channel = replace(channel, unit=f"{unit} or {column.unit}").noting(note)
        channels.append(channel)
    return channels


def refuse_spectrum(columns: list[Column], path: Path) -> None:
    first = columns[0]
    in_hertz = (first.unit or "").casefold() in ("hz", "khz", "гц")
    is_named = len(columns) > 1 and len(first.samples) > 2 and (in_hertz or is_frequency_name(first.heading))
    if is_named and steps_of(first.samples).rising == len(first.samples) - 1:
        raise ReadError(
            f"{path} is not a time record: its first column, {first.heading!r}, is a rising frequency. "
            "Give the recording that this spectrum came from; an FRF is for vibid frf, without --force."
        )


def _is_sample_number(column: Column) -> bool:
    unnamed = is_counter_name(column.heading) or is_placeholder(column.heading)
    return unnamed and not column.is_clock and not column.unit and is_counter(column.samples)


def is_time(column: Column, *, first: bool) -> bool:
    if column.is_clock:
        return True
    if column.unit and not seconds_per(column.unit):
        return False
    if is_time_name(column.heading) and (len(column.heading) > 1 or column.unit or first):
        return True
    if first and (seconds_per(column.any_unit) or seconds_per(column.heading)):
        steps = steps_of(column.samples)
        return steps.falling <= 0.01 * steps.usable
    may_be = is_time_name(column.heading) or (first and is_placeholder(column.heading))
    return may_be and looks_like_time(column.samples)


def timing_of(column: Column, stated_rate: float | None) -> Timing:
    scale = 1.0 if column.is_clock else seconds_per(column.any_unit) or seconds_per(column.heading)
    if scale:
        return fit_timing(column.samples if scale == 1 else scaled(column.samples, scale), stated_rate)
    label = f"time column {column.heading!r}" if is_time_name(column.heading) else "first column, taken as time,"
    own = fit_timing(column.samples)
    if stated_rate and own.rate:
        for scale in (1.0, 1e-3, 1e-6, 1e-9):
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
