"""What a watcher has done, so that it can be killed at any moment.

A verdict is entered here first. The history, the line and the report follow from that entry, and each is ticked off.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from vibid.acceptance._results import Batch, CheckResult
from vibid.core._errors import VibidError
from vibid.line._stamps import Stamp

LEDGER = "watch-ledger.sqlite"

_LOCK, _VERSION = ".watch-lock", 1
_BATCH = TypeAdapter(Batch)
_SCHEMA = f"""
BEGIN;
CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY AUTOINCREMENT, batch TEXT, time REAL, spec TEXT, size INTEGER, probes BLOB, report TEXT,
    replaces INTEGER, is_error INTEGER, told INTEGER DEFAULT 0, withdrawn INTEGER DEFAULT 0, owed INTEGER DEFAULT 0
);
CREATE INDEX untold ON verdicts (id) WHERE NOT told;
CREATE INDEX owed ON verdicts (owed, id) WHERE owed;
CREATE TABLE files (name TEXT PRIMARY KEY, stamps TEXT, content TEXT, verdict INTEGER);
CREATE INDEX contents ON files (content);
CREATE INDEX judged ON files (verdict);
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_ENTRIES = """SELECT id, batch, time, size, probes, report, replaces, withdrawn, stamps
    FROM verdicts LEFT JOIN files ON verdict = id WHERE """


@dataclass(frozen=True)
class Entry:
    id: int
    batch: Batch  # of one unit
    time: float  # when its file stopped changing, in s since 1970
    size: int
    probes: bytes
    report: str  # its file's name
    replaces: int | None
    withdrawn: bool
    stamps: tuple[Stamp, ...]  # none once its name has gone to another unit

    @property
    def result(self) -> CheckResult:
        return self.batch.results[0]


class Ledger:
    """Only the lock stays open, so that a share which comes back works again."""

    def __init__(self, folder: Path, spec: str) -> None:
        self._path, self._spec = folder / LEDGER, spec
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # SQLite's lock works on every system and share, and ends with its process.
            self._lock = sqlite3.connect(folder / _LOCK, timeout=1, isolation_level=None)
            self._lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            self._path.touch()
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
                raise VibidError(f"another watcher writes to {folder}. Stop it, or choose another with -o.") from None
            raise VibidError(f"cannot write to {folder}: {error}. Choose another folder with -o.") from None
        with self._opened() as database:
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) > _VERSION:
                raise VibidError(f"{self._path} is from a newer vibid, and was left as it is. Update vibid.")
            database.executescript("" if version else _SCHEMA)
            # Under a corrected spec, what nobody has seen yet is judged again, and so is what gave an error.
            again = "SELECT id FROM verdicts WHERE spec != ? AND (is_error OR NOT told)"
            database.execute(f"UPDATE files SET stamps = '[]', content = NULL WHERE verdict IN ({again})", [spec])
            database.execute("UPDATE verdicts SET told = 1, withdrawn = 1 WHERE spec != ? AND NOT told", [spec])

    def close(self) -> None:
        self._lock.close()

    def stamps(self) -> Iterator[Stamp]:
        with self._opened() as database:
            for (text,) in database.execute("SELECT stamps FROM files"):
                yield from _stamps(text)

    def named(self, name: str) -> Entry | None:
        return next(iter(self._entries("name = ?", json.dumps(name))), None)

    def numbered(self, number: int) -> Entry:
        return self._entries("id = ?", number)[0]

    def alike(self, stamps: tuple[Stamp, ...]) -> list[Entry]:
        """The last few whose files, under any name, had this size, time and sample."""
        return self._entries("content = ? ORDER BY id DESC LIMIT 3", _content(stamps))

    def latest(self, count: int) -> list[Entry]:
        return self._entries("told ORDER BY id DESC LIMIT ?", count)

    def untold(self) -> Entry | None:
        return next(iter(self._entries("NOT told ORDER BY id LIMIT 1")), None)

    def owed(self) -> Entry | None:
        """One whose report is still to be written, or removed. Those that failed come last."""
        return next(iter(self._entries("owed ORDER BY owed, id LIMIT 1")), None)

    def enter(self, entry: Entry) -> None:
        """It gets its id here, and its report's name ends in that."""
        row = (_text(entry.batch), entry.time, self._spec, entry.size, entry.probes, entry.replaces)
        with self._opened() as database:
            query = "INSERT INTO verdicts (batch, time, spec, size, probes, replaces, is_error) VALUES (?,?,?,?,?,?,?)"
            number = database.execute(query, [*row, bool(entry.result.error)]).lastrowid or 0
            database.execute("UPDATE verdicts SET report = ? WHERE id = ?", [f"{entry.report}_{number}.html", number])
            _file(database, entry.stamps, number, entry.replaces or number)

    def restamp(self, entry: Entry, stamps: tuple[Stamp, ...]) -> None:
        with self._opened() as database:
            _file(database, stamps, entry.id, entry.id)

    def tick_told(self, entry: Entry) -> None:
        with self._opened() as database:
            database.execute("UPDATE verdicts SET withdrawn = 1, owed = 1 WHERE id = ?", [entry.replaces])
            query = "UPDATE verdicts SET told = 1, owed = 1, batch = ? WHERE id = ?"
            database.execute(query, [_text(entry.batch), entry.id])

    def tick_reported(self, entry: Entry) -> None:
        """What only the report needed is dropped."""
        brief = replace(entry.batch, settings={}, results=(replace(entry.result, outline=None, peaks=()),))
        with self._opened() as database:
            query = "UPDATE verdicts SET owed = 0, batch = ? WHERE id = ? AND withdrawn = ?"
            database.execute(query, [_text(brief), entry.id, entry.withdrawn])

    def defer_report(self, entry: Entry) -> None:
        with self._opened() as database:
            database.execute("UPDATE verdicts SET owed = owed + 1 WHERE id = ?", [entry.id])

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        with self._opened() as database:
            rows = database.execute(_ENTRIES + condition, values).fetchall()
        return [_entry(*row) for row in rows]

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            self._path.stat()  # or SQLite would begin an empty one
            with closing(sqlite3.connect(self._path, timeout=1)) as database, database:
                yield database
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise VibidError(f"cannot use {self._path}: {cause}. Check that its drive is there and not full.") from None


def _entry(number: int, batch: str, *rest: Any) -> Entry:
    time, size, probes, report, replaces, withdrawn, stamps = rest
    unit = _BATCH.validate_python(json.loads(batch))
    return Entry(number, unit, time, size, probes, report, replaces, bool(withdrawn), _stamps(stamps))


def _file(database: sqlite3.Connection, stamps: tuple[Stamp, ...], number: int, before: int) -> None:
    database.execute("DELETE FROM files WHERE verdict = ?", [before])
    # As JSON, since a name may hold bytes that are no letters.
    row = (json.dumps(stamps[0].name), json.dumps(stamps), _content(stamps), number)
    database.execute("REPLACE INTO files VALUES (?, ?, ?, ?)", row)


def _content(stamps: tuple[Stamp, ...]) -> str:
    return json.dumps([(one.size, one.modified, one.sample) for one in stamps])


def _stamps(text: str | None) -> tuple[Stamp, ...]:
    return tuple(Stamp(*one) for one in json.loads(text or "[]"))


def _text(batch: Batch) -> str:
    return json.dumps(asdict(batch))
