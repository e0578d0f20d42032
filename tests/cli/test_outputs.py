"""Outputs of several files belong to one run, and their text stays text."""

import csv
import io
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vibid
from tests.support import G, times, tones, write_tdms
from vibid.core._files import csv_row, replacing, together

SPEC = '[[limits]]\nname = "x;=2+2"\nmetric = "rms"\nband = [10, 1000]\nmax = "1.1 mm/s"\n'
RESULTS = ("results.json", "results.csv", "junit.xml", "report.html")


@pytest.fixture
def hold(monkeypatch):
    """As Windows treats a file that Excel has open: it can be neither renamed, replaced nor deleted."""
    held = set()

    def guarded(function):
        def call(*paths, **more):
            if any(Path(one) in held for one in paths):
                raise PermissionError(13, "Permission denied")
            return function(*paths, **more)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return held


def unit(path, size):
    return write_tdms(path, tones(times(1), [117.0], [size * G]), unit="m/s^2")


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}


def write_all(paths, text, trouble=None):
    with together(paths):
        for path in paths:
            with replacing(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
                if trouble and path == paths[-1]:
                    raise trouble


@pytest.mark.parametrize("names", ["a", "b", "c", "ac", "abc"])
def test_a_file_that_is_held_open_leaves_no_two_runs_side_by_side(tmp_path, hold, names):
    paths = [tmp_path / name for name in "abc"]
    write_all(paths, "old")
    hold.update(tmp_path / name for name in names)
    with pytest.raises(vibid.VibidError, match=r"cannot write .* from an earlier run"):
        write_all(paths, "new")
    left = contents(tmp_path)
    assert all("earlier run" in left.pop(f"{name}.is-stale.txt") for name in names)
    assert left == {name if name in names else f"{name}.stale": "old" for name in "abc"}
    hold.clear()
    write_all(paths, "new")
    assert contents(tmp_path) == dict.fromkeys("abc", "new")


@pytest.mark.parametrize(
    ("trouble", "raised", "end"),
    [
        (OSError(28, "No space left on device"), vibid.VibidError, ".stale"),
        (MemoryError(), MemoryError, ".stale"),
        (KeyboardInterrupt(), KeyboardInterrupt, ""),
    ],
)
def test_writing_that_breaks_off_loses_nothing_and_leaves_nothing_new(tmp_path, trouble, raised, end):
    paths = [tmp_path / name for name in "abc"]
    write_all(paths, "old")
    with pytest.raises(raised):
        write_all(paths, "new", trouble)
    assert contents(tmp_path) == {name + end: "old" for name in "abc"}


def test_the_last_units_pass_does_not_outlast_a_check_that_cannot_write(cli, write, tmp_path, hold, monkeypatch):
    monkeypatch.setattr("vibid.report._plotting.png", lambda figure: "")
    spec, folder = write(SPEC, "spec.toml"), tmp_path / "bench"
    folder.mkdir()
    unit(folder / "unit.tdms", 0.05)
    assert cli("check", spec, folder, "-o", folder).code == 0
    unit(folder / "unit.tdms", 0.5)
    hold.add(folder / "results.csv")
    run = cli("check", spec, folder, "-o", folder)
    assert run.code == 2 and "results.csv" in run.err and "junit.xml.stale" in run.err
    assert [name for name in RESULTS if (folder / name).exists()] == ["results.csv"]
    hold.clear()
    run = cli("check", spec, folder, "-o", folder, "--json")
    assert run.code == 1 and len(run.json["results"]) == 1 and "stale" not in run.out
    assert set(os.listdir(folder)) == {*RESULTS, "journal.jsonl", "unit.tdms"}  # noqa: PTH208
    assert cli("check", spec, folder, "-o", folder, "--workers", 0).code == 2
    assert not any((folder / name).exists() for name in RESULTS) and (folder / "report.html.stale").exists()


@given(st.lists(st.text("a=+-@;,\t\r\n\"' ", max_size=6), min_size=2, max_size=4))
def test_no_separator_turns_text_into_a_formula(cells):
    line = csv_row(cells)
    for separator in ",;\t":
        rows = list(csv.reader(io.StringIO(line, newline=""), delimiter=separator))
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    (back,) = csv.reader(io.StringIO(line, newline=""))
    assert [cell.replace("'", "") for cell in back] == [cell.replace("'", "") for cell in cells]


def test_awkward_file_names_in_the_table_and_for_jenkins(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("vibid.report._plotting.png", lambda figure: "")
    monkeypatch.chdir(tmp_path)
    names = ["a;=1+1;.tdms", "b;=1+1;.tdms", "sn.17.tdms"]
    shutil.copy(unit(tmp_path / names[0], 0.05), names[2])
    write("", names[1])  # its name comes again in its error
    cli("check", write(SPEC, "line 2.1.toml"), *names, "-o", "out")
    text = Path("out/results.csv").read_text("utf-8-sig")
    assert [row["file"] for row in csv.DictReader(io.StringIO(text))] == names
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(text), delimiter=";") for cell in row)
    cases = ElementTree.parse("out/junit.xml").iter("testcase")
    assert [case.get("classname").rsplit(".", 1) for case in cases] == [
        ["line 2_1", name] for name in ("a;=1+1;_tdms", "b;=1+1;_tdms", "sn_17_tdms")
    ]


@pytest.mark.parametrize(
    ("command", "held"),
    [
        ("identify unit.tdms --model stand -o out", "spectrum.csv"),
        ("demo -o out", "synthetic_truth.csv"),
        ("synth tones --chain e20-10 -o out/a.dat", "a.par"),
    ],
)
def test_other_commands_mix_no_runs_either(cli, tmp_path, monkeypatch, hold, no_pictures, command, held):
    monkeypatch.chdir(tmp_path)
    unit(tmp_path / "unit.tdms", 0.05)
    Path("out").mkdir()
    earlier = {held, "a.dat", "a.dat.truth.json"} if "synth " in command else {held, "target.csv", "report.html"}
    for name in earlier:
        Path("out", name).write_text("old")
    hold.add(Path("out", held))
    run = cli(*command.split())
    assert run.code == 2 and held in run.err
    assert {name for name in earlier if Path("out", name).exists()} == {held}
