"""The commands on a long file: their outputs, their progress, and Ctrl-C."""

import re
import sys
import threading

import numpy as np
import pytest

import vibid
from tests.support import error, times, tones, write_tdms
from vibid.cli import _progress
from vibid.core import _files
from vibid.report import _page

pytestmark = pytest.mark.usefixtures("large_blocks")

RATE = 2048
T = times(40, RATE)


@pytest.fixture
def path(tmp_path):
    return write_tdms(tmp_path / "a.tdms", tones(T, [121.3], [2]), RATE, "m/s^2")


def test_info_and_the_series(cli, path, tmp_path):
    (channel,) = cli("info", path, "--json").json["channels"]
    assert (channel["samples"], channel["health"]) == (len(T), []) and channel["rms"] == pytest.approx(np.sqrt(2))
    run = cli("integrate", path, "--to", "velocity", "--band", 80, 800, "-o", tmp_path / "v.csv")
    time, velocity = np.loadtxt(tmp_path / "v.csv", delimiter=",", skiprows=1).T
    assert np.array_equal(time, T) and error(velocity, tones(T, [121.3], [2 / (2j * np.pi * 121.3)])) < 1e-5
    assert not run.err


def test_progress_shows_on_a_terminal_alone(cli, path, monkeypatch):
    monkeypatch.setattr(_progress, "_PATIENCE_S", -1)
    assert "%|" not in cli("spectrum", path).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = cli("spectrum", path, "--json")
    assert "spectrum" in run.err and "%|" in run.err and run.json["averages"] > 1


def test_work_that_counts_no_parts_shows_its_seconds_and_clears_them(cli, monkeypatch):
    ticked, write, modes = threading.Event(), sys.stderr.write, vibid.modes
    for name in ("_CLOCK_FROM_S", "_TICK_S"):
        monkeypatch.setattr(_progress, name, 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "write", lambda text: (write(text), "working" in text and ticked.set())[0])
    monkeypatch.setattr(vibid, "modes", lambda *some, **more: ticked.wait(30) and modes(*some, **more))
    run = cli("modes", "sf68", "--count", 1, "--json")
    assert run.json["modes"] and re.search(r"working for \d+ s\r\r +\r", run.err)


def test_ctrl_c_leaves_the_earlier_outputs_as_they_were(cli, path, tmp_path, monkeypatch):
    def rows(columns):
        if len(columns) == 4:  # the last file, once the others and the report are written
            raise KeyboardInterrupt
        return b"0,0\n"

    (folder := tmp_path / "out").mkdir()
    (folder / "target.csv").write_text("earlier")
    monkeypatch.setattr(_files, "_rows", rows)
    monkeypatch.setattr(_page, "write_page", lambda result, path, *_: path.write_text("report"))
    assert cli("identify", path, "--model", "stand", "--band", 80, 800, "-o", folder).code == 130
    assert {one.name: one.read_text() for one in folder.iterdir()} == {"target.csv": "earlier"}
