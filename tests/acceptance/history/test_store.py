"""The history's file: what counts as new, what is refused, and real writers that race and are killed."""

import pickle
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import pytest

import vibid
from tests.acceptance.history.lines import fill, result_of, spec_of
from tests.support import ROOT
from vibid.acceptance.history._store import Store

SAMPLE = Path(__file__).with_name("version-1.sql")


@pytest.fixture
def spec(tmp_path):
    return spec_of(tmp_path, ["a", "b"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "línea #1 100%?.sqlite".replace("?", "?" * (sys.platform != "win32"))


def files_in(folder):
    return {one.name: one.read_bytes() for one in folder.iterdir() if one.is_file()}


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_all_of_a_result_comes_back(path, spec):
    result, noon = result_of(spec, [1, 3], 1), datetime(2025, 6, 1, 12, tzinfo=timezone(timedelta(hours=2)))
    Store(path, spec).add(result, serial=" 0042 ", station="'; DROP TABLE tests; --", operator="смена", time=noon)
    (entry,) = vibid.history(path).entries
    assert (entry.serial, entry.station, entry.operator) == ("0042", "'; DROP TABLE tests; --", "смена")
    assert (entry.limits, entry.reasons, entry.verdict) == (result.limits, result.reasons, "fail")
    assert (entry.sha256, entry.spec_sha256) == (result.sha256, spec.inputs[0].sha256)
    assert entry.time.isoformat() == "2025-06-01T10:00:00+00:00"


def test_a_name_that_is_no_text_is_kept(path, spec):
    Store(path, spec).add(result_of(spec, [1, 1], 1, "unit\udcff.tdms"), serial="\udcff")
    assert vibid.history(path, serial="\udcff").to_pandas().path.tolist() == ["unit\\udcff.tdms"]


def test_what_is_new(path, spec, tmp_path):
    def is_new(spec, content=1, serial="7", name=None, values=(1, 1)):
        return Store(path, spec).add(result_of(spec, values, content, name), serial=serial).is_new

    assert is_new(spec) and not is_new(spec) and not is_new(spec, name="renamed.tdms") and not is_new(spec, serial=None)
    assert not is_new(spec_of(tmp_path, ["a", "b"], more="# only a comment"))
    assert is_new(spec, content=2), "a retest"
    assert is_new(spec_of(tmp_path, ["a", "b"], bound='"3 mm/s"')), "another bound"
    assert is_new(spec_of(tmp_path, ["a", "b"], channel="ai1")), "an override"
    assert is_new(spec, values=(1, 3)) and not is_new(spec, values=(1, 3)), "a corrected verdict"


def test_an_error_is_kept_once_and_does_not_block_the_verdict(path, spec):
    store, good = Store(path, spec), result_of(spec, [1, 1], 1)
    error = replace(good, verdict="error", limits=(), error="it is locked")
    assert [store.add(one, serial="7").is_new for one in (error, error, good, error)] == [True, False, True, False]
    found = vibid.history(path)
    assert (found.counts["error"], found.first_pass.units, found.first_pass.passed) == (1, 1, 1)
    assert found.to_pandas()["a (m/s)"].fillna(0).tolist() == [0, 1e-3]


def test_a_copy_under_another_serial_is_kept_named_and_not_counted(path, spec):
    store, result = Store(path, spec), result_of(spec, [1, 1], 1)
    assert not store.add(result).warnings and not store.add(result, serial="7").warnings
    for is_new in (True, False):
        added = store.add(result, serial="8")
        assert added.is_new == is_new and "serial 7" in added.warnings[0]
    assert vibid.history(path).first_pass.units == 1
    eight = vibid.history(path, serial="8")
    assert eight.entries[0].copy_of == "7" and eight.first_pass is None and "says nothing" in eight.warnings[0]


def test_two_units_in_one_file_are_no_copies(path, tmp_path):
    for serial, channel in (("7", "ai0"), ("8", "ai1")):
        spec = spec_of(tmp_path, channel=channel)
        assert not Store(path, spec).add(result_of(spec, [1], 1), serial=serial).warnings


def test_a_withdrawn_verdict_counts_nowhere(path, spec):
    store, result = Store(path, spec), result_of(spec, [1, 3], 1)
    store.add(result, serial="7"), store.add(result, serial="8")
    store.withdraw(result, serial="7"), store.withdraw(result, serial="7")
    (entry,) = vibid.history(path).entries
    assert (entry.serial, entry.copy_of, entry.repeats, len(entry.limits)) == ("8", None, None, 2)


@pytest.mark.parametrize("kind", ["newer", "another program's", "not a history", "damaged"])
def test_other_files_are_refused_unharmed(kind, spec, tmp_path, cli):
    path = tmp_path / "file.db"
    if kind == "newer":
        run_sql(fill(path, spec, [("1", [1, 1])]), "PRAGMA user_version = 2")
    elif kind == "damaged":
        path.write_bytes(fill(path, spec, [("1", [1, 1])]).read_bytes()[:5000])
    elif kind == "not a history":
        path.write_text("serial,value\n")
    else:  # with a log that opening it would fold in
        with closing(sqlite3.connect(tmp_path / "open.db")) as database:
            database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE tests (id)")
            shutil.copy(tmp_path / "open.db", path), shutil.copy(tmp_path / "open.db-wal", f"{path}-wal")
    before, words = files_in(tmp_path), kind.replace("newer", "version 2")
    with pytest.raises(vibid.VibidError, match=words):
        Store(path, spec)
    run = cli("history", path)
    assert run.code == 2 and words in run.err and files_in(tmp_path) == before


def test_a_history_whose_tables_disagree_is_not_believed(path, spec):
    run_sql(fill(path, spec, [("1", [1, 1]), ("2", [1, 1])]), "UPDATE tests SET verdict = 'error' WHERE id = 1")
    with pytest.raises(vibid.ReadError, match="damaged"):
        vibid.history(path)


def test_reading_makes_and_changes_nothing(path, spec, tmp_path, cli):
    assert cli("history", path).code == cli("history", tmp_path).code == 2 and not path.parent.exists()
    fill(path, spec, [("1", [1, 1])]).chmod(0o444)
    (empty := path.with_name("empty")).touch()
    before = files_in(path.parent)
    assert vibid.history(path).first_pass.units == 1 and "no tests yet" in vibid.history(empty).warnings[0]
    assert files_in(path.parent) == before


def test_a_held_file_is_an_error_in_time(path, spec):
    store = Store(path, spec, patience_s=0.05)
    with closing(sqlite3.connect(path)) as other, pytest.raises(vibid.VibidError, match="holding it"):
        other.execute("BEGIN IMMEDIATE")
        store.add(result_of(spec, [1, 1], 1))


def test_the_first_version_still_opens_and_takes_more(tmp_path):
    run_sql(path := tmp_path / "old.sqlite", SAMPLE.read_text("utf-8"))
    found = vibid.history(path, serial="0042")
    assert [(one.verdict, one.limits[0].value) for one in found.entries] == [("fail", 0.003), ("pass", 0.001)]
    assert found.entries[0].time == datetime(2025, 3, 3, 6, tzinfo=UTC)
    assert vibid.history(path).charts[0].median == pytest.approx(0.00225)
    store = Store(path, spec := spec_of(tmp_path))
    assert [store.add(result_of(spec, [1], content), serial="0042").is_new for content in (1, 9)] == [False, True]


# It adds its own units, and units that every writer adds. It reports each only once it is stored.
WRITER = """
import pickle, sys
from tests.acceptance.history.lines import Store, result_of
path, spec, name, count = sys.argv[1], pickle.loads(bytes.fromhex(sys.argv[2])), sys.argv[3], int(sys.argv[4])
print("ready", flush=True)
input()
store = Store(path, spec)
for number in range(count):
    for serial in (f"{name}-{number}", f"all-{number}"):
        print(serial, store.add(result_of(spec, [1, 1], serial), serial=serial).is_new, flush=True)
"""


def writers(stack, path, spec, count, names):
    """They get the spec as plain data, since loading one imports for seconds."""
    limits = [SimpleNamespace(**dict(one), unit=one.unit) for one in spec._bench.settings.limits]
    light = SimpleNamespace(**vars(spec) | {"_bench": SimpleNamespace(settings=SimpleNamespace(limits=limits))})
    started = [
        stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-c", WRITER, path, pickle.dumps(light).hex(), name, str(count)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=ROOT,
            )
        )
        for name in names
    ]
    for one in started:
        stack.callback(one.kill)
        assert one.stdout.readline() == "ready\n"
    return started


def go(writer):
    print(file=writer.stdin, flush=True)


def test_writers_that_all_make_the_file_at_once(path, spec):
    with ExitStack() as stack:
        started = writers(stack, path, spec, 25, "abcd")
        for one in started:
            go(one)
        reported = [line.split() for one in started for line in one.stdout]
        assert [one.wait() for one in started] == [0] * 4
    new = sorted(serial for serial, is_new in reported if is_new == "True")
    assert len(new) == 125 and sorted(one.serial for one in vibid.history(path).entries) == new


def test_a_kill_loses_nothing_that_was_reported(path, spec):
    reported = set()
    with ExitStack() as stack:
        for number, writer in enumerate(writers(stack, path, spec, 10**6, "abcdef")):
            go(writer)
            lines = [writer.stdout.readline() for _ in range(5)]
            time.sleep(0.0013 * number)
            while number % 2 and writer.poll() is None and not Path(f"{path}-journal").exists():
                pass  # so that the kill falls within a write
            writer.kill(), writer.wait()
            reported |= {line.split()[0] for line in (*lines, *writer.stdout) if line.endswith("\n")}
            entries = vibid.history(path, last=10**6).entries
            assert reported <= {one.serial for one in entries} and {len(one.limits) for one in entries} == {2}
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_half_written_file_is_read_as_it_was_and_left_as_it_is(path, spec):
    size = fill(path, spec, [("1", [1, 1])]).stat().st_size
    code = """import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")  # so that the change spills into the file
database.execute("UPDATE tests SET serial = '2', path = hex(zeroblob(200000))")
os._exit(0)"""
    subprocess.run([sys.executable, "-c", code, path], check=True)
    before = files_in(path.parent)
    assert len(before) == 2 and path.stat().st_size > size
    assert [one.serial for one in vibid.history(path).entries] == ["1"] and files_in(path.parent) == before
    assert Store(path, spec).add(result_of(spec, [1, 1], 5)).id == 2 and len(files_in(path.parent)) == 1
