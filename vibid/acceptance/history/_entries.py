"""One test as the history keeps it."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import UTC, datetime

from vibid.acceptance._results import LimitResult


@dataclass(frozen=True)
class HistoryEntry:
    """One recording's verdict under one spec, as the history keeps it."""

    id: int
    """Rises in the order of adding."""
    time: datetime
    """In UTC."""
    serial: str | None
    station: str | None
    operator: str | None
    spec: str
    spec_sha256: str
    path: str
    sha256: str | None
    verdict: str
    speed_hz: float | None
    repeats: int | None
    """The `id` of the first entry that judged this same recording, if there is an earlier one."""
    copy_of: str | None
    """The other serial that this recording was first judged under."""
    reasons: tuple[str, ...]
    limits: tuple[LimitResult, ...]


def entry(database: sqlite3.Connection, number: int) -> HistoryEntry:
    spec, time, reasons, *facts = database.execute(
        "SELECT spec, time, reasons, serial, station, operator, name, specs.sha256, path, tests.sha256, verdict, "
        "speed_hz, repeats, copy_of FROM tests JOIN specs ON specs.id = spec WHERE tests.id = ?",
        [number],
    ).fetchone()
    rows = database.execute(
        "SELECT name, metric, verdict, reason, unit, min, max, value, low, high, frequency_hz, zone, baseline "
        "FROM readings JOIN limits USING (position) WHERE test = ? AND spec = ? ORDER BY position",
        [number, spec],
    )
    limits = []
    for row in map(list, rows):
        row[8:10] = [None if row[8] is None else tuple(row[8:10])]  # the interval
        limits.append(LimitResult(*row))
    facts += [tuple(json.loads(reasons)), tuple(limits)]
    return HistoryEntry(number, datetime.fromtimestamp(time, UTC), *facts)
