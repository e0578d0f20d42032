import csv
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
from nptdms import ChannelObject, RootObject, TdmsWriter
from scipy.io import savemat

import vibid
from tests.acquisition.files import lvm, lvm_segment, uff
from tests.line.bench import RATE, ROUGH, SPEC, samples, tdms, text
from tests.support import ROOT
from vibid.acceptance._serials import Serials

X = samples(0, seconds=0.01)


def found(path, **source):
    result = Serials(**source).on(vibid.CheckResult(str(path), "pass"))
    return result.serial or result.warnings[0]


def rows(history, columns="serial, verdict"):
    with closing(sqlite3.connect(history)) as database:
        return database.execute(f"SELECT {columns} FROM tests ORDER BY time").fetchall()


@pytest.fixture
def spec(write):
    return write(SPEC, "spec.toml")


@pytest.mark.parametrize(
    ("pattern", "name", "said"),
    [
        (r"SN(\d+)", "2024/SN0042_3.tdms", "0042"),
        (r"\d+", "0042.h5", "0042"),
        (r"(\d+)\.tdms$", "3_0042.tdms", "0042"),
        (r"(L|R)-(?P<serial>\d+)", "L-0042.csv", "0042"),
        (r"SN(\d+)", "SN1/unit.tdms", "finds none"),
        (r"\d+", "20240305_0042.tdms", "both '20240305' and '0042'"),
    ],
)
def test_in_the_name(pattern, name, said):
    serial = found(name, pattern=pattern)
    assert serial == said if said == "0042" else "no serial number" in serial and said in serial


@pytest.mark.parametrize(
    "header",
    [
        "# Serial No: 0042",
        "serial_no = 0042",
        "Serial No,0042",
        'Serial No.;"0042";;',
        "Serial No:\t0042",
        "% Station: A, Serial No: 0042, Shift: 2",
        "Station:,A,Serial No:,0042",
        "Serial No     0042",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_in_a_texts_header(write, header, encoding):
    assert found(write(text(X, header + "\r\n").decode(), encoding=encoding), property="serial no") == "0042"


def test_in_a_column_only_if_it_never_changes(write):
    assert found(write("serial,t,x\n0042,0,1\n0042,1,2\n"), property="serial") == "0042"
    assert found(write("serial,x\n" + "A7,1\nA7,2\n" * 9), property="serial") == "A7"
    for table in ("serial,x\n1,5\n2,6\n", "serial,t,x\n1,0,1\n2,1,2\n", "Serial:,,Date:,today\n1,2\n3,4\n"):
        assert "no serial number" in found(write(table), property="serial")


def _hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/x", data=X).attrs["serial"] = "0042"


def _excel(path):
    book = openpyxl.Workbook()
    book.create_sheet("about").append(["Serial", "0042"])
    book.save(path)


def _parquet(path):
    table = pd.DataFrame({"x": X})
    table.attrs["serial"] = "0042"
    table.to_parquet(path)


def _wav(path):
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        file.comment = "serial=0042"
        file.write(X / 2)


def _mdf(path):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF() as file:
        file.append(asammdf.Signal(X, np.arange(len(X)), name="x"))
        file.header.description = "Serial: 0042"
        file.save(path)


WRITERS = {
    "a.tdms": lambda path: path.write_bytes(tdms(X, Serial="0042")[:-9]),
    "a.lvm": lambda path: path.write_text(lvm(lvm_segment(X, notes="Notes|cold\\0ASerial: 0042\n"))),
    "a.mat": lambda path: savemat(path, {"x": X, "unit": {"serial": "0042"}}),
    "a.npz": lambda path: np.savez(path, x=X, serial="0042"),
    "a.uff": lambda path: path.write_bytes(uff(X, name="Serial: 0042")),
    **{"a.h5": _hdf5, "a.xlsx": _excel, "a.parquet": _parquet, "a.wav": _wav, "a.mf4": _mdf},
}


@pytest.mark.parametrize("name", WRITERS)
def test_in_each_formats_properties(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert found(tmp_path / name, property="serial") == "0042"
    assert "no property 'seriel'" in found(tmp_path / name, property="seriel")


def test_labviews_own_field_and_matlabs_numbers(write, tmp_path):
    assert found(write(lvm(lvm_segment(X, notes="UUT_S/N|0042\n")), "a.lvm"), property="UUT_S/N") == "0042"
    savemat(tmp_path / "a.mat", {"x": X, "serial": 4711.0})
    assert found(tmp_path / "a.mat", property="serial") == "4711"


def test_the_files_property_comes_before_the_sensors_which_must_agree(tmp_path):
    for own, said in (({"serial": "0042"}, "0042"), ({}, "both 'a' and 'b'")):
        with TdmsWriter(tmp_path / "a.tdms") as writer:
            writer.write_segment([RootObject(own), *(ChannelObject("g", one, X, {"serial": one}) for one in "ab")])
        assert said in found(tmp_path / "a.tdms", property="serial")
    assert found(tmp_path / "a.tdms", property="g/b/serial") == "b"


def test_it_is_text_in_every_output_and_in_the_history_once(cli, spec, write, tmp_path):
    serial, unit, history = "=0042<b>", write(tdms(samples(1)), "a.tdms"), tmp_path / "h.sqlite"
    tracing = ("--serial", serial, "--history", history, "--station", "bench 1", "--operator", "shift A")
    for _ in range(2):
        assert f"PASS  serial {serial}, " in cli("check", spec, unit, *tracing, "-o", tmp_path).out
    assert rows(history, "serial, station, operator") == [(serial, "bench 1", "shift A")]
    assert json.loads((tmp_path / "results.json").read_bytes())["results"][0]["serial"] == serial
    assert (
        next(csv.DictReader((tmp_path / "results.csv").read_text("utf-8-sig").splitlines()))["serial"] == f"'{serial}"
    )
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//property[@name='serial']").get("value") == serial
    assert "serial =0042&lt;b&gt;" in (tmp_path / "report.html").read_text("utf-8")


def test_a_journal_from_before_serials_resumes_into_the_history(spec, write, tmp_path):
    paths = [write(tdms(samples(i), serial=f"0{i}"), f"{i}.tdms") for i in range(2)]
    journal, history = tmp_path / "journal.jsonl", tmp_path / "h.sqlite"
    vibid.check_batch(spec, paths[0], journal=journal, serial_property="none such")
    entry = json.loads(journal.read_text())
    del entry["result"]["serial"], entry["result"]["duration_s"]
    journal.write_text(json.dumps(entry) + "\n")

    def is_kept(done, total):
        assert len(rows(history)) == done

    batch = vibid.check_batch(
        spec, tmp_path, journal=journal, history=history, serial_property="serial", progress=is_kept
    )
    assert batch.resumed == 1 and rows(history) == [("00", "pass"), ("01", "pass")]
    assert not any("serial" in warning for one in batch.results for warning in one.warnings) and not batch.warnings


def test_a_missing_serial_is_said_and_wrong_options_are_refused(cli, spec, write):
    units = [write(tdms(samples(i)), f"{name}.tdms") for i, name in enumerate("ab")]
    run = cli("check", spec, units[0], "--serial-pattern", r"SN(\d+)", "--json")
    assert run.code == 0 and run.json["results"][0]["serial"] is None and "no serial number" in run.err
    wrong = {"names one unit": ("--serial", "1"), "one source": ("--serial", "1", "--serial-property", "a")}
    wrong |= {"groups": ("--serial-pattern", "(a)(b)"), "only in a history": ("--station", "a")}
    wrong |= {"not a history": ("--history", units[0]), "is empty": ("--serial", " ")}
    for words, options in wrong.items():
        run = cli("check", spec, *units, *options)
        assert run.code == 2 and words in run.err


def test_a_failing_assertion_leaves_its_report_and_its_history(tmp_path, write):
    def message(size, report):
        signal = vibid.Signal(samples(1, size), RATE, "mm/s")
        with pytest.raises(AssertionError) as failure:
            vibid.assert_passes("motor-spindle", signal, serial="A/1", report=report, history=tmp_path / "h.sqlite")
        return str(failure.value)

    vibid.assert_passes("motor-spindle", vibid.Signal(samples(1), RATE, "mm/s"), report=tmp_path / "reports")
    assert not (tmp_path / "reports").exists()
    for number in (1, 2):
        path = tmp_path / "reports" / f"A_1_{number}.html"
        assert f"Report: {path}" in message(ROUGH + number, path.parent) and "serial A/1" in path.read_text("utf-8")
    assert "shipped spec motor-spindle" in path.read_text("utf-8") and str(ROOT) not in path.read_text("utf-8")
    said = message(ROUGH, write("a file") / "a.html")
    assert "is above" in said and "no report" in said and rows(tmp_path / "h.sqlite") == [("A/1", "fail")] * 3
