"""Adding results to a history, each once."""

from __future__ import annotations

import hashlib
import json
import math
import sqlite3
import struct
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from vibid._version import __version__
from vibid.acceptance._results import ERROR, CheckResult, InputFile, LimitResult
from vibid.acceptance.history._database import VERSION, as_text, reading, writing
from vibid.acceptance.history._entries import HistoryEntry, entry
from vibid.core._files import PathLike

if TYPE_CHECKING:
    from vibid.acceptance._spec_loading import Spec

Stamp = Sequence[int]  # what changes when a file does, such as its size and its time of modification


@dataclass(frozen=True)
class Added:
    id: int
    """Of the new entry, or of the one that already said the same."""
    is_new: bool
    copy_of: str | None
    warnings: tuple[str, ...]


class Store:
    """A history, for the results of one spec. It holds nothing open between calls, so it needs no closing."""

    def __init__(self, path: PathLike, spec: Spec) -> None:
        self.path, self._spec = Path(path), spec
        # The profile and the model count by their bytes, however they were named; the spec's comments do not count.
        keys = {key: value for key, value in spec.settings.items() if key not in ("chain", "model")}
        self._fingerprint = _digest([spec.name, keys, [one.sha256 for one in spec.inputs[1:]]])
        with writing(self.path) as database:
            database.execute(f"PRAGMA user_version = {VERSION}")  # a write, so that a read-only file shows now

    def add(
        self,
        result: CheckResult,
        *,
        serial: str | None = None,
        station: str | None = None,
        operator: str | None = None,
        time: datetime | None = None,
        stamp: Stamp | None = None,
    ) -> Added:
        """On the disk when this returns. A time without a zone is local. With a stamp, `unseen` knows the file."""
        with writing(self.path) as database:
            if stamp is not None:
                database.execute("REPLACE INTO files VALUES (?, ?, ?)", self._file(result.path, stamp))
            return self.insert(database, result, serial, station, operator, time or datetime.now(UTC))

    def find(self, inputs: Sequence[InputFile], serial: str | None = None) -> HistoryEntry | None:
        """The latest verdict of this spec on these bytes, for this serial if one is given. An error is none."""
        with reading(self.path) as database:
            known = self._judgement(database, self._recording(inputs, ""), _clean(serial))
            return entry(database, known[0]) if known and known[1] != ERROR else None

    def unseen(self, files: Iterable[tuple[Path, Stamp]]) -> list[Path]:
        """Those that were not added under this spec with that very stamp. No file is opened."""
        asked = [(path, self._file(path, stamp)) for path, stamp in files]
        with reading(self.path) as database:
            query = "SELECT 1 FROM files WHERE fingerprint = ? AND path = ? AND stamp = ?"
            return [path for path, row in asked if not database.execute(query, row).fetchone()]

    def latest(self, count: int, station: str | None = None) -> list[HistoryEntry]:
        """The last added first, under any spec; of one station, if that is given."""
        with reading(self.path) as database:
            query = "SELECT id FROM tests WHERE ? OR station = ? ORDER BY id DESC LIMIT ?"
            numbers = database.execute(query, [station is None, _clean(station), count]).fetchall()
            return [entry(database, number) for (number,) in numbers]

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
        # A record from memory has no bytes to compare, so its values stand for them.
        lacking = result.path if result.inputs or result.error else repr(result.limits)
        serial, recording = _clean(serial), self._recording(result.inputs, lacking)
        first, owner = None, None
        if result.verdict != ERROR:
            query = "SELECT id, serial FROM tests WHERE recording = ? AND verdict != 'error' {} ORDER BY id LIMIT 1"
            first = database.execute(query.format(""), [recording]).fetchone()
            owner = database.execute(query.format("AND serial IS NOT NULL"), [recording]).fetchone()
        copy_of = owner[1] if owner and serial not in (None, owner[1]) else None
        warnings = (copy_warning(result.path, serial, copy_of),) if copy_of else ()
        known = self._judgement(database, recording, serial)
        if known and result.verdict in (known[1], ERROR):  # another verdict, as from a corrected vibid, is news
            return Added(known[0], False, copy_of, warnings)
        row = {
            "time": time.timestamp(),
            "serial": serial,
            "spec": self._spec_id(database),
            "verdict": result.verdict,
            "repeats": first[0] if first else None,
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

    def _recording(self, inputs: Sequence[InputFile], lacking: str) -> str:
        """One file may hold several units, each in a channel, a segment or a stretch of time."""
        part = [self._spec.settings.get(key) for key in ("channel", "segment", "time")]
        return _digest([sorted(one.sha256 for one in inputs) or lacking, part])

    def _judgement(self, database: sqlite3.Connection, recording: str, serial: str | None) -> tuple[int, str] | None:
        """The latest one's id and verdict; an error's only if there is no other."""
        known: tuple[int, str] | None = database.execute(
            "SELECT tests.id, verdict FROM tests JOIN specs ON specs.id = spec WHERE recording = ? AND fingerprint = ? "
            "AND (? OR serial = ?) ORDER BY verdict = 'error', tests.id DESC LIMIT 1",
            [recording, self._fingerprint, serial is None, serial],
        ).fetchone()
        return known

    def _file(self, path: PathLike, stamp: Stamp) -> tuple[str, str, str]:
        return self._fingerprint, as_text(str(Path(path).absolute())), " ".join(map(str, stamp))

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


def copy_warning(path: str, serial: str | None, other: str) -> str:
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
