"""A pandas Series or DataFrame. Its index is judged by the same rules as a file's time column."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vibid.acquisition.health._findings import findings_of
from vibid.acquisition.raw._axis import axis_of
from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, note_texts
from vibid.acquisition.raw._time_stamps import steps_of
from vibid.acquisition.tables._columns import Column, timing_of
from vibid.acquisition.tables._headed_table import HeadedTable, table_channels
from vibid.core._arrays import exceeds
from vibid.core._errors import ReadError, VibidError
from vibid.core._frames import Frame, path_of
from vibid.core._signal import Finding, Signal
from vibid.core._units import quantity_of, respelled, split_unit

_UNSORTED = 0.1  # of the steps run back. Pieces of under ten samples are no records, but rows out of order


def read(data: Frame) -> list[Channel]:
    return _channels(data, _timing(data.index))


def _channels(data: Frame, timing: Timing | None) -> list[Channel]:
    """Without the index's timing, a column may be the time, as in a file."""
    subject = path_of(data)
    labelled = [(data.name, data)] if isinstance(data, pd.Series) else list(data.items())
    check_channel_count(len(labelled) - 1, subject)  # one may be time
    columns, notes = [], list[Note]()
    for label, cells in labelled:
        if column := _column(label, pd.Index(cells)):
            columns.append(column)
        else:
            notes.append(f"Column {label!r} holds no samples but values of type {cells.dtype}, and is left out.")
    if all(column.is_clock for column in columns):
        raise ReadError(f"the {subject} has no column of numbers. Give each channel a column, with one sample a row.")
    if timing is None:
        return table_channels(HeadedTable(f"the {subject}", columns, notes))
    # set_index may have kept its column.
    kept = [one for one in columns if not (one.is_clock or (one.heading and one.heading == data.index.name))]
    return [Channel(split_unit(one.heading)[0], one.samples, one.any_unit, timing, tuple(notes)) for one in kept]


def _column(label: object, cells: "pd.Index[Any]") -> Column | None:
    """None unless it holds real numbers or times. Dates count from the first, as they do in a file."""
    heading = "" if label is None else " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    if cells.dtype == object:
        cells = cells.infer_objects()
    if isinstance(cells, pd.PeriodIndex):
        cells = cells.to_timestamp()
    if cells.dtype.kind in "Mm" and cells.notna().any():
        times = pd.Series(cells)
        elapsed = times - times.bfill().iloc[0] if cells.dtype.kind == "M" else times
        return Column(heading, pd.TimedeltaIndex(elapsed).to_numpy() / np.timedelta64(1, "s"), is_clock=True)
    return Column(heading, cells.to_numpy(np.float64, na_value=np.nan)) if cells.dtype.kind in "biuf" else None


def _timing(index: "pd.Index[Any]") -> Timing | None:
    """None for an index of row numbers or of labels."""
    column = None if index.dtype.kind in "biu" else _column(index.name, index)
    if column is None:
        return None
    steps = steps_of(column.samples)
    if not column.is_clock:
        if (axis := axis_of(column.heading, None)).is_other:
            return Timing(notes=(f"The index, {axis.label!r}, is {axis.kind} and not time, so it gives no rate.",))
        if not (column.heading or steps.fractional):
            return None
        if column.heading.casefold() in ("", "t", "time") and steps.fractional:
            column = replace(column, unit="s")
    timing = timing_of(column, None)
    is_broken = any(isinstance(note, Finding) and note.kind == "restarting_time" for note in timing.notes)
    if is_broken and steps.falling > _UNSORTED * steps.usable:
        message = "The index is not in the order of time, so it gives no rate. Sort the rows with sort_index()."
        return Timing(notes=(Finding("restarting_time", message),))
    if timing.rate and not timing.notes and (repeated := steps.usable - 1 - steps.rising - steps.falling):
        note = (
            f"{repeated} of the index's times repeat the one before. They are taken for a coarse clock, which gives "
            f"{timing.rate:.6g} Hz. If the rows are doubled, or are of several sensors, that is wrong: part them first."
        )
        return replace(timing, notes=(note,))
    return timing


def completed(signal: Signal, data: Frame) -> dict[str, Any]:
    """The fields that a Series, or a DataFrame of one channel, gives a Signal. What the caller gave wins."""
    is_series, timing = isinstance(data, pd.Series), _timing(data.index)
    if is_series and timing is None:
        return {}
    if len(channels := _channels(data, timing)) != 1:
        raise VibidError(
            f"a signal is one channel, and this DataFrame has {len(channels)}. "
            "Take one column, or read them all with vibid.read(frame)."
        )
    channel, changes = channels[0], dict[str, Any]()
    own, notes = channel.timing.rate, [*channel.notes, *channel.timing.notes]
    if signal.sample_rate is None or not is_series:  # a Series with a rate is only checked against its index
        unit = respelled(channel.unit)
        if signal.unit and unit and quantity_of(signal.unit) != quantity_of(unit):
            notes.append(f"The name of channel {channel.name!r} gives it in {unit}; {signal.unit} is used, as asked.")
        changes = {
            "sample_rate": signal.sample_rate or own,
            "unit": signal.unit or unit,
            "name": channel.name if channel.name and signal.name == Signal.name else signal.name,
            "start_s": signal.start_s or channel.timing.start_s,
        }
    if signal.sample_rate is not None:
        notes = [note for note in notes if isinstance(note, Finding) or note not in channel.timing.notes]
        if own and exceeds(max(own, signal.sample_rate), min(own, signal.sample_rate)):
            notes.append(f"The index's sample rate is {own:.6g} Hz; {signal.sample_rate:.6g} Hz is used, as asked.")
    if found := [note for note in notes if isinstance(note, Finding)]:
        if signal.sample_rate or signal.start_s:  # the index's times are then not the signal's
            found = [replace(one, times_s=()) for one in found]
        changes["health"] = findings_of(
            changes.get("name", signal.name), channel.samples, (*(signal.health or ()), *found)
        )
        notes += changes["health"]
    return changes | {
        "values": channel.values,
        "warnings": tuple(dict.fromkeys((*signal.warnings, *note_texts(notes)))),
    }
