"""A load-deflection table: two columns in the order taken, or the load beside the deflections going up and down."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid.acquisition._read import format_of
from vibid.acquisition._table_file import TABLE_FORMATS, read_columns
from vibid.acquisition.raw._channel import note_texts
from vibid.acquisition.raw._names import is_counter_name, is_time_name, name_and_unit
from vibid.acquisition.raw._time_base import is_counter
from vibid.acquisition.tables._columns import Column
from vibid.core._arrays import Floats
from vibid.core._errors import ChannelError, ReadError, suggest
from vibid.core._signal import index_at
from vibid.core._units import quantity_of

_NAMES = {
    "force": re.compile(r"^(?:f|p)$|force|\bload\b|^load_|kraft|last$|сил|нагрузка|навантаження$"),
    "displacement": re.compile(r"^(?:y|x|u|s|d)\d?$|defl|disp|weg|прогиб|прогин|перем[еі]щ|деформ"),
}
_DOWN = re.compile(r"unload|down|back|return|decreas|entlast|разгруз|розвантаж")


@dataclass(frozen=True, eq=False)
class LoopTable:
    load: Floats
    deflection: Floats
    load_unit: str | None
    deflection_unit: str | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _LoopColumn:
    name: str
    unit: str | None  # only a known one
    values: Floats

    def holds(self, quantity: str) -> bool:
        known = quantity_of(self.unit)
        return known[0] == quantity if known else bool(_NAMES[quantity].search(self.name.casefold()))


def read_loop(path: Path, load: str | None, deflection: str | None) -> LoopTable:
    """`load` and `deflection` name columns, or give their positions from 1."""
    if format_of(path) not in TABLE_FORMATS:
        raise ReadError(f"{path} is not a text table, a workbook or Parquet. Write it as CSV with vibid convert.")
    read, table_notes = read_columns(path)
    columns = [_loop_column(column, place) for place, column in enumerate(read, 1)]
    notes = list(note_texts(table_notes))
    given = [None if name is None else _picked(name, columns, path) for name in (load, deflection)]
    free = [one for one, column in zip(columns, read, strict=True) if one not in given and not _is_index(column, read)]
    loads = [given[0]] if given[0] else [one for one in free if one.holds("force")]
    motions = [given[1]] if given[1] else [one for one in free if one.holds("displacement")]
    if not loads and (rest := [one for one in free if one not in motions]):
        loads = rest[:1]
        if not motions:
            notes.append(f"The first column, {loads[0].name!r}, is taken as the load. If it is not, pass --load.")
    motions = motions or [one for one in free if one not in loads]
    if len(loads) == 1 and loads != motions:
        force = loads[0]
        if len(motions) == 1:
            return LoopTable(force.values, motions[0].values, force.unit, motions[0].unit, tuple(notes))
        steps = np.diff(force.values)
        if len(motions) == 2 and motions[0].unit == motions[1].unit and (np.all(steps > 0) or np.all(steps < 0)):
            return _up_and_down(force, motions, notes)
    names = ", ".join(repr(one.name) for one in columns[:20])
    raise ChannelError(f"{path} does not show its load and deflection. Name two with --load and --deflection: {names}.")


def _loop_column(column: Column, place: int) -> _LoopColumn:
    name, unit = name_and_unit(column.heading, column.any_unit)
    if quantity_of(unit) is None:
        name, (stem, _, suffix) = column.heading, column.heading.replace(" ", "_").rpartition("_")
        suffix = {"n": "N", "kn": "kN"}.get(suffix, suffix)
        # As in load_kN: a suffix is a unit only if the name says the same quantity.
        known = _NAMES.get((quantity_of(suffix) or ("",))[0])
        unit = suffix if known and known.search(stem.casefold()) else None
    return _LoopColumn(name or f"column {place}", unit, column.values)


def _is_index(column: Column, columns: list[Column]) -> bool:
    """Time, or the number of the point."""
    first = column is columns[0] and len(columns) > 2 and not column.any_unit
    named = is_counter_name(column.heading) or column.heading.casefold() in ("point", "step")
    # Without names, whole numbers 0, 1, 2 beside two rising columns are loads.
    turns = bool(np.any(np.diff(columns[1].values) < 0)) if first else False
    counts = first and named and is_counter(column.values) and (turns or bool(column.heading) or len(columns) > 3)
    return column.is_clock or is_time_name(column.heading) or counts


def _picked(name: str, columns: list[_LoopColumn], path: Path) -> _LoopColumn:
    names = [one.name for one in columns]
    for spelling in (name, name_and_unit(name, None)[0]):
        if spelling in names:
            return columns[names.index(spelling)]
    if (index := index_at(name, len(columns))) is not None:
        return columns[index]
    raise ChannelError(f"{path} has no column {name!r}. {suggest(name, names)} Or give a position from 1.")


def _up_and_down(force: _LoopColumn, motions: list[_LoopColumn], notes: list[str]) -> LoopTable:
    up, down = sorted(motions, key=lambda one: bool(_DOWN.search(one.name.casefold())))
    notes.append(f"{up.name!r} is taken as the deflection while loading, and {down.name!r} while unloading.")
    loads = force.values
    order = np.arange(len(loads))[:: 1 if abs(loads[-1]) >= abs(loads[0]) else -1]
    rising, falling = (
        np.pad(one.values, (0, max(0, len(loads) - len(one.values))), constant_values=np.nan) for one in (up, down)
    )
    path = np.column_stack([np.r_[loads[order], loads[order[::-1]]], np.r_[rising[order], falling[order[::-1]]]])
    # The top load has one reading, which tables write once or twice.
    if np.isnan(falling[order[-1]]) or falling[order[-1]] == rising[order[-1]]:
        path = np.delete(path, len(loads), axis=0)
    return LoopTable(path[:, 0], path[:, 1], force.unit, up.unit, tuple(notes))
