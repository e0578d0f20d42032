"""The history's file: its schema, and transactions on it. docs/reference/history-file.md describes it."""

import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from vibid.core._errors import ReadError, VibidError
from vibid.core._files import read_bytes, stamp_of

APPLICATION_ID, VERSION = int.from_bytes(b"vibH"), 1

_SCHEMA = f"""
CREATE TABLE specs (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, sha256 TEXT NOT NULL, fingerprint TEXT NOT NULL,
    settings TEXT NOT NULL, inputs TEXT NOT NULL, UNIQUE (fingerprint, sha256)
);
CREATE TABLE limits (
    spec INTEGER NOT NULL REFERENCES specs, position INTEGER NOT NULL, name TEXT NOT NULL, metric TEXT NOT NULL,
    unit TEXT NOT NULL, PRIMARY KEY (spec, position)
) WITHOUT ROWID;
CREATE TABLE tests (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, serial TEXT, spec INTEGER NOT NULL REFERENCES specs,
    verdict TEXT NOT NULL, repeats INTEGER REFERENCES tests, copy_of TEXT, verdicts TEXT NOT NULL,
    charted BLOB NOT NULL, station TEXT, operator TEXT, path TEXT NOT NULL, sha256 TEXT, recording TEXT NOT NULL,
    speed_hz REAL, reasons TEXT NOT NULL, vibid TEXT NOT NULL
);
CREATE INDEX tests_by_serial ON tests (serial);
CREATE INDEX tests_by_recording ON tests (recording);
CREATE TABLE readings (
    test INTEGER NOT NULL REFERENCES tests, position INTEGER NOT NULL, verdict TEXT NOT NULL, reason TEXT NOT NULL,
    min REAL, max REAL, value REAL, low REAL, high REAL, frequency_hz REAL, zone TEXT, baseline REAL,
    PRIMARY KEY (test, position)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION}
"""
PATIENCE_S = 60.0  # a write takes milliseconds, so only a program that sits on the file outlasts this
# Closing any handle on a file drops all of the process's POSIX locks on it, and the header is read through one.
_ONE_THREAD = threading.RLock()


def as_text(text: str) -> str:
    """A file's name may hold bytes that are no letters, and SQLite takes UTF-8 alone."""
    return text.encode(errors="backslashreplace").decode()


@contextmanager
def writing(path: Path, patience_s: float = PATIENCE_S) -> Iterator[sqlite3.Connection]:
    """One transaction, on the disk when the block ends. Makes the file if there is none."""
    with _ONE_THREAD, _explained(path, "write"):
        if path.exists():
            _check_header(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(_connect(path, "rwc", patience_s)) as database:
            # The journal stays SQLite's rollback journal: WAL needs memory that all writers share, so one computer.
            # A commit is then the journal's deletion, which only EXTRA waits for.
            database.execute("PRAGMA synchronous = EXTRA")
            database.execute("BEGIN IMMEDIATE")
            if _is_blank(database, path):
                _create(database)
            yield database
            database.execute("COMMIT")


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One state of the file, which is neither made nor changed. Writers wait meanwhile, so be brief."""
    with _ONE_THREAD, _explained(path, "read"), ExitStack() as stack:
        _check_header(path)
        while (database := _begun(path, stack)) is None:
            pass
        if _is_blank(database, path):
            database = stack.enter_context(closing(sqlite3.connect(":memory:")))
            _create(database)
        yield database


def _begun(path: Path, stack: ExitStack) -> sqlite3.Connection | None:
    """None if a writer came in between, and it is worth another try."""
    database = stack.enter_context(closing(_connect(path, "ro")))
    try:
        database.execute("BEGIN")
        database.execute("PRAGMA user_version")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_READONLY_ROLLBACK":
            raise
    else:
        return database
    # A writer was killed halfway. Undoing its work would change the file, so that is done in a copy.
    folder, pair = Path(stack.enter_context(tempfile.TemporaryDirectory())), (path.resolve(), _journal(path))
    before = [*map(stamp_of, pair)]
    with suppress(FileNotFoundError):
        for source, name in zip(pair, ("copy", "copy-journal"), strict=True):
            shutil.copyfile(source, folder / name)
        if before == [*map(stamp_of, pair)]:
            return stack.enter_context(closing(_connect(folder / "copy", "rw")))
    return None


def _journal(path: Path) -> Path:
    return Path(f"{path.resolve()}-journal")


def _connect(path: Path, mode: str, patience_s: float = PATIENCE_S) -> sqlite3.Connection:
    # Not as_uri(): it makes the server of \\server\share the URI's host, which SQLite refuses.
    name = quote(os.fsencode(path.absolute().as_posix()), safe="/:")
    uri = f"file://{'' if name.startswith('/') else '/'}{name}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=patience_s, isolation_level=None)


def _create(database: sqlite3.Connection) -> None:
    for statement in _SCHEMA.split(";"):  # executescript would end the transaction
        database.execute(statement)


def _check_header(path: Path) -> None:
    """Before SQLite sees the file, since merely opening another program's database may finish its journal."""
    if header := read_bytes(path, 100):
        is_sqlite = header.startswith(b"SQLite format 3\0")
        _check_kind(path, int.from_bytes(header[68:72]) if is_sqlite else None, int.from_bytes(header[60:64]))


def _is_blank(database: sqlite3.Connection, path: Path) -> bool:
    application, version, changes = (
        database.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version", "schema_version")
    )
    if changes:
        _check_kind(path, application, version)
    return not changes


def _check_kind(path: Path, application: int | None, version: int) -> None:
    if application != APPLICATION_ID:
        kind = "not a history" if application is None else "another program's database, not a history"
        raise ReadError(f"{path} is {kind}, and was left as it is. Name a file that --history made, or a new one.")
    if version > VERSION:
        raise ReadError(
            f"{path} is a history of version {version}, and this vibid knows version {VERSION}. "
            "It was left as it is. Update vibid."
        )


@contextmanager
def _explained(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT" * isinstance(error, sqlite3.Error))
        if code.startswith("SQLITE_BUSY"):
            remedy = "Another program is holding it. Close that, and try again."
        elif code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            remedy = "It is damaged. Restore it from a backup, or start a new one."
        else:
            remedy = f"Check that its drive is there and not full, and that you may {verb} in its folder."
        cause = getattr(error, "strerror", None) or error
        raise (ReadError if verb == "read" else VibidError)(
            f"cannot {verb} the history {path}: {cause}. {remedy}"
        ) from error
