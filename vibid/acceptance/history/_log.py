"""The history's tests as columns, and which of them are one recording or one unit."""

import json
import sqlite3
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Floats

Whole, Flags, Objects = NDArray[np.intp], NDArray[np.bool_], NDArray[np.object_]

_TEXTS = ("serial", "verdict", "copy_of", "station", "operator", "path", "sha256", "reasons")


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
    texts: dict[str, Objects]
    starts: Whole
    """Where its limits begin in `values` and `letters`."""
    values: Floats
    letters: NDArray[np.uint8]
    """The first of each limit's verdict."""

    def gave(self, verdict: str) -> Flags:
        return np.asarray(self.texts["verdict"] == verdict)

    def has(self, column: str) -> Flags:
        return self.texts[column].astype(bool)


def read_log(database: sqlite3.Connection, serial: str | None) -> Log:
    """All that the statistics need is in the one table, since a row for each limit would take ten times as long."""
    stored = database.execute("SELECT id, name, inputs, sha256, settings FROM specs ORDER BY id")
    specs = {
        number: StoredSpec(name, PureWindowsPath(json.loads(inputs)[0]["path"]).name, sha256, json.loads(settings), [])
        for number, name, inputs, sha256, settings in stored
    }
    for number, unit in database.execute("SELECT spec, unit FROM limits ORDER BY spec, position"):
        specs[number].units.append(unit)
    columns = ["id", "time", "spec", "coalesce(repeats, id)", "verdicts", "charted", *_TEXTS]
    query = f"SELECT {', '.join(columns)} FROM tests {'' if serial is None else 'WHERE serial = :serial'} ORDER BY id"
    rows = database.execute(query, {"serial": serial}).fetchall()
    ids, times, spec, repeats, verdicts, charted, *texts = np.array(rows, object).reshape(-1, len(columns)).T
    ids, repeats, sizes = ids.astype(np.intp), repeats.astype(np.intp), np.fromiter(map(len, verdicts), np.intp)
    origin = np.searchsorted(ids, repeats)
    return Log(
        specs=[*specs.values()],
        ids=ids,
        times=times.astype(float),
        spec=np.searchsorted([*specs], spec.astype(np.intp)),
        origin=np.where(ids[origin] == repeats, origin, np.arange(len(ids))),  # it may be another serial's
        texts={name: column.copy() for name, column in zip(_TEXTS, texts, strict=True)},
        starts=np.cumsum(sizes) - sizes,
        values=np.frombuffer(b"".join(charted), "<f8"),
        letters=np.frombuffer("".join(verdicts).encode(), np.uint8),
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
    serials, named = log.texts["serial"].copy(), sound & log.has("serial")
    serials[log.origin[named]] = serials[named]  # a recording may have been given its serial later
    rows = np.flatnonzero(sound & of_spec)
    origins = log.origin[rows]
    # Without a serial, each recording is a unit.
    numbers: dict[object, int] = {}
    keys = zip(serials[origins].tolist(), origins.tolist(), strict=True)
    units = np.array([numbers.setdefault(serial or origin, len(numbers)) for serial, origin in keys], np.intp)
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
    return np.diff(keys, prepend=-1) != 0


def ends(keys: Whole) -> Flags:
    return np.diff(keys, append=-1) != 0
