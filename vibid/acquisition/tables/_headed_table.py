"""A table with a header to channels: the one path for text, spreadsheets and Parquet."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from vibid.acquisition.raw._axis import axis_of
from vibid.acquisition.raw._channel import Channel, Note
from vibid.acquisition.raw._names import is_frequency_name, is_placeholder
from vibid.acquisition.raw._time_base import looks_like_time, stated_timing
from vibid.acquisition.raw._time_stamps import first_of, steps_of
from vibid.acquisition.tables._columns import Column, channels_from, time_columns, without_counter
from vibid.acquisition.tables._header_settings import Settings, rate_under, several_rates
from vibid.acquisition.tables._split_time import with_time_joined
from vibid.core._units import quantity_named, quantity_of

_Entry = TypeVar("_Entry")


@dataclass(frozen=True, eq=False)
class HeadedTable:
    subject: str  # the file, and the sheet
    columns: list[Column]
    notes: list[Note]
    settings: Settings = field(default_factory=Settings)


def table_channels(table: HeadedTable) -> list[Channel]:
    columns, notes = with_time_joined(with_axis(table))
    counter, columns = without_counter(columns)
    times = time_columns(columns)
    _refuse_other_axis(table, columns, timed=any(times))
    settings = table.settings
    if not any(times) and not settings.rates:
        columns, rates = _without_rate_column(columns)
        settings, times = replace(settings, rates=rates), [False] * len(columns)
    columns, doubts = _described(columns, times, settings)
    channels = channels_from([counter, *columns] if counter else columns)
    notes += [*doubts, *_unused(settings, channels)]
    return [channel.noting(*table.notes, *notes) for channel in channels]


def with_axis(table: HeadedTable) -> list[Column]:
    """The columns, where the one that holds the X axis has the unit that the settings give it."""
    axis, columns = table.settings.axis, table.columns
    if axis is None or axis.unit is None:
        return columns
    counter, (first, *others) = without_counter(columns)
    is_bare = not first.any_unit and not first.is_clock and bool(others)
    is_unnamed = is_placeholder(first.heading) or first.heading.casefold() in ("x-axis", "x axis")
    if is_bare and (looks_like_time(first.samples) if is_unnamed else axis_of(first.heading, None).kind == axis.kind):
        return [*columns[: counter is not None], replace(first, unit=axis.unit), *others]
    return columns


def _refuse_other_axis(table: HeadedTable, columns: list[Column], *, timed: bool) -> None:
    first, stated = columns[0], table.settings.axis
    own = axis_of(first.heading, first.unit)
    # A time column with a name or a unit of its own outweighs a setting, which may be that of the instrument's screen.
    is_own = timed and (bool(first.heading) or first.is_clock)
    # An X in a unit of length may also be a displacement sensor's.
    if stated and stated.is_other and not is_own and (stated.kind != "length" or looks_like_time(first.samples)):
        raise stated.refusal(table.subject)
    if timed or len(columns) < 2 or len(first.samples) < 3 or first.name is not None:
        return
    is_frequency = own.kind == "frequency" or is_frequency_name(first.heading)
    if is_frequency and steps_of(first.samples).rising == len(first.samples) - 1:
        raise replace(own, kind="frequency").refusal(table.subject)


def _without_rate_column(columns: list[Column]) -> tuple[list[Column], tuple[float, ...]]:
    """A column may give the rate in every row, or in its first alone."""
    for column in columns if len(columns) > 1 else []:
        rate = rate_under(column.heading, first_of(column.samples)) if column.name is None else None
        if rate and not (steps := steps_of(column.samples)).rising + steps.falling:
            return [other for other in columns if other is not column], (rate,)
    return columns, ()


def _described(columns: list[Column], times: list[bool], settings: Settings) -> tuple[list[Column], list[str]]:
    """What a column says of itself comes before the settings."""
    places = [place for place, timed in enumerate(times) if not timed]
    rates = _given_out(settings.rates, places)
    units = _given_out(settings.units, places)
    names = _given_out(settings.names, places) if len(set(settings.names)) >= len(places) else {}
    doubts = (*settings.doubts, *[several_rates(settings.rates)] * bool(settings.rates and not rates))
    notes, described = [], list(columns)
    for place in places:
        column = columns[place]
        if column.stated.rate is None and column.name is None:
            stated = stated_timing(rates.get(place), settings.start_s)
            column = replace(column, stated=replace(stated, notes=(*column.stated.notes, *doubts)))
        if not column.any_unit and column.name is None and _may_be_in(column, units.get(place)):
            column = replace(column, unit=units[place])
        described[place] = column if column.heading else replace(column, heading=names.get(place, ""))
    if settings.units and not units and not all(columns[place].any_unit for place in places):
        notes.append(
            f"The header's units, {', '.join(settings.units[:6])}, do not line up with the {len(places)} "
            "channel(s), and are not used. Say which holds with --unit."
        )
    return described, notes


def _may_be_in(column: Column, unit: str | None) -> bool:
    """One unit for a whole file is not meant for a column whose name says another quantity, unless it is volts."""
    known, named = quantity_of(unit), quantity_named(column.heading)
    is_other = known and named and known[0] not in (named, "voltage")
    return bool(unit) and not is_other


def _given_out(entries: tuple[_Entry, ...], places: list[int]) -> dict[int, _Entry]:
    """For each channel's place, its entry: the header has one for all, or one for each."""
    if len(set(entries)) == 1:
        return dict.fromkeys(places, entries[0])
    return dict(zip(places, entries, strict=True)) if len(entries) == len(places) else {}


def _unused(settings: Settings, channels: list[Channel]) -> list[str]:
    notes, rows = [], max(len(channel.samples) for channel in channels)
    if settings.count and rows < settings.count != rows * len(channels):
        notes.append(f"The header counts {settings.count} samples, and {rows} are there. The file may be truncated.")
    is_raw = any((quantity_of(channel.unit) or ("voltage",))[0] == "voltage" for channel in channels)
    if settings.factors and is_raw:
        notes.append(
            f"The header gives {'; '.join(settings.factors[:3])}, which vibid does not apply. "
            "If the numbers still need it, pass --sensitivity, --gain or --unit."
        )
    return notes
