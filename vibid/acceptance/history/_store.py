"""Adding results to a history, each once."""

from __future__ import annotations

import hashlib
import json
import math
import sqlite3
import struct
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from vibid._version import __version__
from vibid.acceptance._results import ERROR, CheckResult, LimitResult
from vibid.acceptance.history._database import PATIENCE_S, VERSION, as_text, writing
from vibid.core._files import PathLike

if TYPE_CHECKING:
    from vibid.acceptance._spec_loading import Spec


@dataclass(frozen=True)
class Added:
    id: int
    """Of the new entry, or of the one that already said the same."""
    is_new: bool
    copy_of: str | None
    warnings: tuple[str, ...]


class Store:
    """A history, for the results of one spec. It holds nothing open between calls, so it needs no closing."""

    def __init__(self, path: PathLike, spec: Spec, patience_s: float = PATIENCE_S) -> None:
        self.path, self._spec, self._patience_s = Path(path), spec, patience_s
        # The profile and the model count by their bytes, however they were named; the spec's comments do not count.
        keys = {key: value for key, value in spec.settings.items() if key not in ("chain", "model")}
        self._fingerprint = _digest([spec.name, keys, [one.sha256 for one in spec.inputs[1:]]])
        with writing(self.path, patience_s) as database:
            database.execute(f"PRAGMA user_version = {VERSION}")  # a write, so that a read-only file shows now

    def add(
        self,
        result: CheckResult,
        *,
        serial: str | None = None,
        station: str | None = None,
        operator: str | None = None,
        time: datetime | None = None,
    ) -> Added:
        """On the disk when this returns. A time without a zone is local."""
        with writing(self.path, self._patience_s) as database:
            return self.insert(database, result, serial, station, operator, time or datetime.now(UTC))

    def withdraw(self, result: CheckResult, *, serial: str | None = None) -> None:
        """Forget every verdict on a recording that turned out to be unfinished."""
        recording = self._recording(result)
        with writing(self.path, self._patience_s) as database:
            chosen, key = "FROM tests WHERE recording = ? AND serial IS ?", (recording, _clean(serial))
            database.execute(f"DELETE FROM readings WHERE test IN (SELECT id {chosen})", key)
            database.execute(f"DELETE {chosen}", key)
            first, owner = _origin(database, recording)
            database.execute(
                "UPDATE tests SET repeats = nullif(:first, id), copy_of = CASE WHEN serial != :owner THEN :owner END "
                "WHERE recording = :recording AND verdict != 'error'",
                {"first": first, "owner": owner, "recording": recording},
            )

    def insert(
        self,
        database: sqlite3.Connection,
        result: CheckResult,
        serial: str | None,
        station: str | None,
        operator: str | None,
        time: datetime,
    ) -> Added:
        """As `add`, within the caller's transaction."""
        assert len(result.limits) == len(self._spec._bench.settings.limits) * (result.verdict != ERROR)
        serial, recording = _clean(serial), self._recording(result)
        first, owner = (None, None) if result.verdict == ERROR else _origin(database, recording)
        copy_of = None if serial in (None, owner) else owner
        warnings = (_copy_warning(result.path, serial, copy_of),) if copy_of else ()
        known = self._judgement(database, recording, serial)
        if known and result.verdict in (known[1], ERROR):  # another verdict, as from a corrected vibid, is news
            return Added(known[0], False, copy_of, warnings)
        row = {
            "time": time.timestamp(),
            "serial": serial,
            "spec": self._spec_id(database),
            "verdict": result.verdict,
            "repeats": first,
            "copy_of": copy_of,
            "verdicts": "".join(limit.verdict[0] for limit in result.limits),
            "charted": struct.pack(f"<{len(result.limits)}d", *map(_charted, result.limits)),
            "station": _clean(station),
            "operator": _clean(operator),
            "path": as_text(result.path),
            "sha256": result.sha256,
            "recording": recording,
            "speed_hz": result.speed_hz,
            "reasons": json.dumps(result.reasons),
            "vibid": __version__,
        }
        query = f"INSERT INTO tests ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        number = database.execute(query, [*row.values()]).lastrowid or 0
        readings = ((number, position, *_reading(limit)) for position, limit in enumerate(result.limits))
        database.executemany(f"INSERT INTO readings VALUES ({', '.join('?' * 12)})", readings)
        return Added(number, True, copy_of, warnings)

    def _recording(self, result: CheckResult) -> str:
        # A record from memory has no bytes to compare, so its values stand for them.
        content = sorted(one.sha256 for one in result.inputs) or (result.path if result.error else repr(result.limits))
        # One file may hold several units, each in a channel, a segment or a stretch of time.
        return _digest([content, *(self._spec.settings.get(key) for key in ("channel", "segment", "time"))])

    def _judgement(self, database: sqlite3.Connection, recording: str, serial: str | None) -> tuple[int, str] | None:
        """The latest one's id and verdict; an error's only if there is no other."""
        known: tuple[int, str] | None = database.execute(
            "SELECT tests.id, verdict FROM tests JOIN specs ON specs.id = spec WHERE recording = :recording "
            f"AND fingerprint = :spec {'AND serial = :serial' if serial else ''} "
            "ORDER BY verdict = 'error', tests.id DESC LIMIT 1",
            {"recording": recording, "spec": self._fingerprint, "serial": serial},
        ).fetchone()
        return known

    def _spec_id(self, database: sqlite3.Connection) -> int:
        spec, key = self._spec, (self._spec.inputs[0].sha256, self._fingerprint)
        if known := database.execute("SELECT id FROM specs WHERE sha256 = ? AND fingerprint = ?", key).fetchone():
            return int(known[0])
        row = (as_text(spec.name), *key, json.dumps(spec.settings), json.dumps([*map(asdict, spec.inputs)]))
        number = database.execute("INSERT INTO specs VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0
        limits = enumerate(spec._bench.settings.limits)
        database.executemany(
            "INSERT INTO limits VALUES (?, ?, ?, ?, ?)",
            [(number, i, one.name, one.metric, one.unit) for i, one in limits],
        )
        return number


def _origin(database: sqlite3.Connection, recording: str) -> tuple[int | None, str | None]:
    """The id of the first verdict on it, and the first serial that it was judged under."""
    query = "(SELECT {0} FROM tests WHERE recording = :it AND verdict != 'error' AND {0} NOTNULL ORDER BY id LIMIT 1)"
    first, owner = database.execute(
        f"SELECT {query.format('id')}, {query.format('serial')}", {"it": recording}
    ).fetchone()
    return first, owner


def _copy_warning(path: str, serial: str | None, other: str) -> str:
    return (
        f"{path} is byte for byte the recording of serial {other}, so it says nothing of serial {serial}. "
        "Record that unit again."
    )


def _digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def _clean(text: str | None) -> str | None:
    return None if text is None else as_text(str(text)).strip() or None


def _reading(one: LimitResult) -> tuple[object, ...]:
    ends = one.value_ci95 or (None, None)
    return (
        one.verdict,
        as_text(one.reason),
        one.min,
        one.max,
        one.value,
        *ends,
        one.frequency_hz,
        one.zone,
        one.baseline,
    )


def _charted(limit: LimitResult) -> float:
    """A mask's bound differs from unit to unit, so its value is charted as a ratio that fails above 1."""
    if limit.value is None:
        return math.nan
    if limit.metric != "mask":
        return limit.value
    return limit.value / limit.max if limit.max else (limit.min or 0.0) / limit.value if limit.value else math.nan
