"""The history's tests as columns, and which of them are one recording or one unit."""

import json
import sqlite3
from dataclasses import dataclass, field
from itertools import count
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from vibid.core._arrays import Floats

Whole = NDArray[np.intp]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]

_NUMBERS = ("id", "CAST(round(time * 1e6) AS INTEGER)", "spec", "coalesce(repeats, id)")
_TEXTS = ("serial", "copy_of", "station", "operator", "path", "sha256", "reasons")


@dataclass(frozen=True)
class StoredSpec:
    name: str
    file: str
    """Its name, without the folder."""
    sha256: str
    settings: dict[str, Any]
    units: list[str]
    """Of its limits."""


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """A row for each test, in the order of adding."""

    specs: list[StoredSpec]
    ids: Whole
    times: Floats
    spec: Whole
    """Its place in `specs`."""
    origin: Whole
    """The row that first judged the same recording."""
    verdicts: NDArray[np.uint8]
    """The first letter of each."""
    packed: dict[str, str]
    """The columns of text, each as JSON."""
    starts: Whole
    """Where its limits begin in `values` and `letters`."""
    values: Floats
    letters: NDArray[np.uint8]
    """The first of each limit's verdict."""
    _parsed: dict[str, Objects] = field(default_factory=dict)

    def texts(self, column: str) -> Objects:
        if column not in self._parsed:
            self._parsed[column] = np.array(orjson.loads(self.packed[column]), object)
        return self._parsed[column]

    def gave(self, verdict: str) -> Flags:
        return np.asarray(self.verdicts == ord(verdict[0]))

    def has(self, column: str) -> Flags:
        return self.texts(column).astype(bool)


def read_log(database: sqlite3.Connection, serial: str | None) -> Log:
    """Each column comes as one string, and is parsed when it is needed. Row by row would take twice as long."""
    stored = database.execute("SELECT id, name, inputs, sha256, settings FROM specs ORDER BY id")
    specs = {
        number: StoredSpec(name, PureWindowsPath(json.loads(inputs)[0]["path"]).name, sha256, json.loads(settings), [])
        for number, name, inputs, sha256, settings in stored
    }
    for number, unit in database.execute("SELECT spec, unit FROM limits ORDER BY spec, position"):
        specs[number].units.append(unit)
    joined = [f"CAST(group_concat({one}, '') AS BLOB)" for one in ("substr(verdict, 1, 1)", "verdicts", "charted")]
    listed = [f"json_group_array({one})" for one in (*_NUMBERS, *_TEXTS)]
    query = f"SELECT {', '.join(joined + listed)} FROM tests {'' if serial is None else 'WHERE serial = :serial'}"
    columns = [*database.execute(query, {"serial": serial}).fetchone()]
    verdicts, letters, values = (np.frombuffer(columns.pop(0) or b"", kind) for kind in ("u1", "u1", "<f8"))
    ids, times, spec, repeats = (np.array(orjson.loads(one), np.int64) for one in columns[: len(_NUMBERS)])
    spec, origin = np.searchsorted([*specs], spec), np.searchsorted(ids, repeats)
    sizes = np.array([len(one.units) for one in specs.values()], np.intp)[spec] * (verdicts != ord("e"))
    if not sizes.sum() == len(letters) == len(values):
        raise sqlite3.DatabaseError("its tests do not have their specs' limits")
    return Log(
        specs=[*specs.values()],
        ids=ids,
        times=times / 1e6,
        spec=spec,
        origin=np.where(ids[origin] == repeats, origin, np.arange(len(ids))),  # it may be another serial's
        verdicts=verdicts,
        packed=dict(zip(_TEXTS, columns[len(_NUMBERS) :], strict=True)),
        starts=np.cumsum(sizes) - sizes,
        values=values,
        letters=letters,
    )


@dataclass(frozen=True, eq=False)
class Runs:
    """The tests that say something of a unit, in the order of unit, recording and adding. Errors and copies do not."""

    rows: Whole
    units: Whole
    serials: Objects
    times: Floats
    """Of the recording's first verdict, so that judging it again does not move it."""
    turns: Whole
    """Its place in the order of those times."""
    repairs: Whole
    """Rises after each recording that failed."""
    chosen: Flags
    """Whether it is of the period and the station that were asked for."""


def runs_of(log: Log, of_spec: Flags, chosen: Flags) -> Runs:
    sound = ~log.gave("error") & ~log.has("copy_of")
    serials, named = log.texts("serial").copy(), sound & log.has("serial")
    serials[log.origin[named]] = serials[named]  # a recording may have been given its serial later
    rows = np.flatnonzero(sound & of_spec)
    origins = log.origin[rows]
    # Without a serial, each recording is a unit.
    numbers: dict[object, int] = {}
    keys = serials[origins]
    nameless = ~keys.astype(bool)
    keys[nameless] = origins[nameless]
    units = np.fromiter(map(numbers.setdefault, keys.tolist(), count()), np.intp, len(keys))
    order = np.lexsort((origins, log.times[origins], units))
    rows, origins, units = rows[order], origins[order], units[order]
    turns = np.empty(len(log.ids), np.intp)
    turns[np.argsort(log.times, kind="stable")] = np.arange(len(turns))
    failed = np.zeros(len(log.ids), bool)
    failed[log.origin[sound & log.gave("fail")]] = True
    after_failure = begins(origins) & np.roll(failed[origins], 1)
    return Runs(
        rows, units, serials[origins], log.times[origins], turns[origins], after_failure.cumsum(), chosen[origins]
    )


def begins(keys: Whole) -> Flags:
    """Whether each is the first of a run of equal ones."""
    return np.diff(keys, prepend=-1).astype(bool)


def ends(keys: Whole) -> Flags:
    return np.diff(keys, append=-1).astype(bool)
