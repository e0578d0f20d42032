"""The real commands, in real processes that are killed."""

import json
import random
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import pytest

import vibid
from tests.line.bench import ROUGH, SPEC, samples, tdms
from tests.support import ROOT

COUNT = 12


@pytest.fixture
def start(tmp_path, write):
    spec, started = write(SPEC, "spec.toml"), []
    (tmp_path / "in").mkdir()
    for number in range(COUNT):
        write(tdms(samples(number, ROUGH if number % 3 else 1)), f"in/SN{number:02}.tdms")

    def run(command, *more):
        where = [spec] if command == "check" else [tmp_path / "in", "--spec", spec]
        tracing = ["--history", tmp_path / "h.sqlite", "--serial-pattern", r"SN(\d+)", "--json"]
        words = map(str, [sys.executable, "-m", "vibid", command, *where, *more, *tracing])
        started.append(subprocess.Popen([*words], cwd=ROOT, stdout=subprocess.PIPE, text=True))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


def serials(folder):
    with closing(sqlite3.connect(folder / "h.sqlite", timeout=60)) as database:
        return sorted(serial for (serial,) in database.execute("SELECT serial FROM tests"))


def test_checks_write_one_history_at_once_and_one_that_is_killed_resumes(start, tmp_path):
    journal = tmp_path / "out" / "journal.jsonl"
    killed = start("check", tmp_path / "in", "--workers", 1, "-o", journal.parent)
    others = [start("check", tmp_path / "in" / names, "--workers", 1) for names in ("SN0[3-8]*", "SN0[6-9]*")]
    while killed.poll() is None and not (journal.exists() and journal.stat().st_size):
        time.sleep(0.005)
    killed.kill()
    printed = {one["serial"] for other in others for one in json.loads(other.communicate()[0])["results"]}
    assert len(printed) == 7 and printed | {"00"} <= set(serials(tmp_path))
    batch = vibid.check_batch(
        tmp_path / "spec.toml", tmp_path / "in", journal=journal, history=tmp_path / "h.sqlite", serial_pattern=r"\d+"
    )
    assert batch.resumed and serials(tmp_path) == [f"{number:02}" for number in range(COUNT)]


def test_a_watcher_that_is_killed_misses_and_doubles_nothing(start, tmp_path):
    chance, lines = random.Random(1), []
    for ending, options in (("kill", ["--once"]), ("terminate", [])):
        watcher = start("watch", "--settle", 0.1, *options)
        lines += [watcher.stdout.readline() for _ in range(2)]
        time.sleep(chance.uniform(0, 0.05))
        getattr(watcher, ending)()
        lines += watcher.stdout.readlines()
        assert {json.loads(line)["serial"] for line in lines} <= set(serials(tmp_path))
    output = tmp_path / "in" / "vibid-results"
    if hasattr(signal, "SIGKILL"):  # Windows' terminate is a kill
        assert watcher.wait() == 0 and "was ended" in (output / "index.html").read_text("utf-8")
    lines += start("watch", "--settle", 0.1, "--once").communicate()[0].splitlines()
    units = [json.loads(line) for line in lines]
    assert sorted(unit["serial"] for unit in units) == serials(tmp_path) == [f"{number:02}" for number in range(COUNT)]
    assert sorted(map(str, (output / "reports").iterdir())) == sorted(unit["files"][0] for unit in units)


class _Poison(str):
    """A spec's name that gives each worker a reader which dies on one file and hangs on another."""

    def __reduce__(self):
        code = "import os, time, vibid.acquisition.formats.tdms._reader as m; read = m.read\n"
        code += (
            "m.read = lambda p: os._exit(1) if 'crash' in p.name else time.sleep(999) if 'hang' in p.name else read(p)"
        )
        return eval, (f"exec({code!r}, {{}}) or 'spec'",)

    def __deepcopy__(self, memo):
        return "spec"


def test_a_reader_that_crashes_or_hangs_stops_nothing(tmp_path, write, monkeypatch):
    # The limit grows with the size, so only the tiny file's is short, however busy the computer is.
    monkeypatch.setattr("vibid.line._arrivals._HUNG_S", 2)
    monkeypatch.setattr("vibid.line._arrivals._HUNG_S_A_BYTE", 0.01)
    spec, units = replace(vibid.load_spec(write(SPEC, "spec.toml")), name=_Poison("spec")), []
    for seed, name in enumerate(("1 crash", "2 hang", "3 sound")):
        write(b"TDSm" if "hang" in name else tdms(samples(seed)), f"{name}.tdms")
    monkeypatch.setattr("vibid.line._watcher.Watcher._report", lambda self: False)
    vibid.watch(spec, tmp_path, once=True, settle=0.01, patience=0.01, on_unit=units.append, serial_pattern=r"\d")
    errors = {unit.result.serial: unit.result.error for unit in units}
    assert "stopped the process" in errors["1"] and "did not end" in errors["2"] and errors["3"] is None
