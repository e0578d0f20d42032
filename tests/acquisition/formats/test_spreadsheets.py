"""Workbooks written by openpyxl and xlwt, and Parquet written by fastparquet."""

import zipfile
from datetime import datetime, timedelta

import fastparquet
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

import vibid
from tests.acquisition.tables.test_layouts import NAMED
from tests.support import G, kinds

T = np.arange(300) / 500
X, Y = np.sin(233 * T + 0.3), 40 * np.cos(171 * T)
STAMPS = [datetime(2024, 3, 5, 23, 59, 59, 800000) + timedelta(seconds=t) for t in T]
TABLE = [["time (s)", "x (g)", "y (N)"], *zip(T, X, Y, strict=True)]


@pytest.fixture(params=["xlsx", "xls"])
def workbook(request, tmp_path):
    def save(**sheets):
        path = tmp_path / f"book.{request.param}"
        if request.param == "xlsx":
            book = openpyxl.Workbook(write_only=True)
            for name, rows in sheets.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(list(row))
        else:
            book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.000")
            for name, rows in sheets.items():
                sheet = book.add_sheet(name)
                for (i, j), cell in (((i, j), cell) for i, row in enumerate(rows) for j, cell in enumerate(row)):
                    if isinstance(cell, datetime):  # xlwt itself would drop the fraction of a second
                        sheet.write(i, j, (cell - datetime(1899, 12, 30)) / timedelta(1), dated)
                    else:
                        sheet.write(i, j, cell)
        book.save(path)
        return path

    return save


def test_a_sheet_is_read_as_text_is(workbook):
    rows = [["Spindle 7"], [], *([None, *row] for row in TABLE)]
    x, y = vibid.read(workbook(Run=rows)).channels
    assert_allclose([x.values, y.values], [G * X, Y], rtol=1e-14)
    assert (x.name, x.unit, x.sample_rate, x.warnings, x.history[0]) == ("x", "m/s^2", 500, (), "read from sheet 'Run'")


@pytest.mark.parametrize("layout", ["settings on the right", "a keyed row for each setting", "capitals", "Unix us"])
@pytest.mark.parametrize("in_one_column", [False, True])
def test_a_layout_gives_what_it_gives_as_text(workbook, write, layout, in_one_column):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    lines = NAMED[layout][0].replace('"', "").splitlines()
    ours = vibid.read(workbook(Run=[[line] if in_one_column else map(cell, line.split(",")) for line in lines]))
    theirs = vibid.read(write(NAMED[layout][0]))
    assert (list(ours), ours[2].unit, ours[2].sample_rate, ours.warnings) == (["x", "y"], theirs[2].unit, 1000, ())
    assert_array_equal(ours[2].values, theirs[2].values)


def test_date_cells_are_stamps_across_midnight(workbook):
    signal = vibid.read(workbook(Run=[["When", "x"], *zip(STAMPS, X, strict=True)]))["x"]
    assert (signal.sample_rate, len(signal), signal.warnings) == (500, 300, ())


@pytest.mark.parametrize("workbook", ["xlsx"], indirect=True)
@pytest.mark.parametrize("cells", [lambda at: [at.date(), at.time()], lambda at: [at - STAMPS[0] + timedelta(1)]])
def test_times_of_day_and_durations_are_stamps(workbook, cells):
    (signal,) = vibid.read(workbook(Run=[[*cells(at), x] for at, x in zip(STAMPS, X, strict=True)])).channels
    assert (signal.sample_rate, len(signal), signal.warnings) == (500, 300, ())


def test_sheets_are_segments_and_a_sheet_of_settings_serves_them(workbook):
    spectrum = [["Frequency (Hz)", "a"], *zip(T, X, strict=True)]
    settings = [["Sample rate (Hz)", 500], ["Unit", "N"], ["Spindle", 7]]
    path = workbook(Info=settings, One=[["x"], *zip(X)], FFT=spectrum, Empty=[], Two=[["y"], *zip(Y)])
    first, second = vibid.read(path), vibid.read(path, segment=2)
    assert (list(first), list(second), second[1].sample_rate, second[1].unit) == (["x"], ["y"], 500, "N")
    assert "sheet 'FFT' is not a time record" in first.warnings[0] and "2 segments" in first.warnings[1]


def test_a_damaged_first_sheet_is_not_replaced_by_the_next(workbook):
    with pytest.raises(vibid.ReadError, match="sheet 'One', row 43: 'oops' is not a number"):
        vibid.read(workbook(One=[[], *TABLE[:41], [T[40], "oops", 1], *TABLE[42:]], Two=TABLE))


def test_an_empty_cell_keeps_its_place(workbook):
    signal = vibid.read(workbook(Run=[*TABLE[:41], [T[40], None, 1], *TABLE[42:]]))["x"]
    assert np.flatnonzero(np.isnan(signal.values)).tolist() == [40]


def test_a_load_test_may_be_a_workbook(workbook, write, cli):
    rows = [["load (N)", "deflection (um)"], *zip([0, 50, 100, 150, 100, 50, 0], [0, 4, 9, 15, 11, 6, 0], strict=True)]
    text = write("".join(f"{load},{deflection}\n" for load, deflection in rows))
    ours, theirs = (cli("hysteresis", path, "--json").json for path in (workbook(Run=rows), text))
    assert ours | {"file": None} == theirs | {"file": None}


def test_what_is_no_workbook_is_refused(workbook, write, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("word/document.xml", "<a/>")
    whole = workbook(Run=TABLE).read_bytes()
    for path in (tmp_path / "a.zip", write(whole[:1500], "cut.xlsx"), write(b"\xd0\xcf\x11\xe0" + bytes(999), "a.doc")):
        with pytest.raises(vibid.ReadError, match="holds no workbook, or a damaged one"):
            vibid.read(path)


def test_a_stray_cell_far_away_is_refused_before_it_takes_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(vibid.ReadError, match="reaches to cell XFD1048576"):
        vibid.read(tmp_path / "a.xlsx")


@pytest.fixture
def from_frame(tmp_path):
    def read(frame):
        fastparquet.write(str(tmp_path / "a.parquet"), frame)
        return vibid.read(tmp_path / "a.parquet")

    return read


TIMES = {
    "seconds": pd.Index(T, name="time (s)"),
    "stamps": pd.DatetimeIndex(STAMPS),
    "stamps in a zone": pd.DatetimeIndex(STAMPS, name="when", tz="UTC").as_unit("ns"),
    "durations": pd.to_timedelta(np.round(T * 1000), "ms").rename("elapsed"),
    "Unix ns": pd.Index(pd.DatetimeIndex(STAMPS).as_unit("ns").asi8, name="timestamp"),
    "text": pd.Index([str(stamp) for stamp in STAMPS], name="time"),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("as_index", [True, False])
def test_parquet_takes_its_time_from_a_column_or_the_index(from_frame, times, as_index):
    frame = pd.DataFrame({"x (g)": X, "y": Y.astype("f4")}, index=times)
    recording = from_frame(frame if as_index else frame.reset_index())
    assert (list(recording), recording["y"].sample_rate, recording.warnings) == (["x", "y"], 500, ())
    assert_allclose(recording["x"].values, G * X)


def test_parquet_nulls_are_missing_samples_or_a_short_channels_end(from_frame):
    counts = pd.array([None if i == 40 or i >= 200 else i % 7 for i in range(300)], "Int32")
    recording = from_frame(pd.DataFrame({"t (s)": T, "x": counts, "y": Y, "state": pd.Categorical(["on"] * 300)}))
    assert (len(recording["x"]), np.flatnonzero(np.isnan(recording["x"].values)).tolist()) == (200, [40])
    assert list(recording) == ["x", "y"] and "'state' holds no samples" in recording.warnings[0]


def test_parquet_rows_that_were_deleted_are_gaps(from_frame):
    frame = pd.DataFrame({"x": X}).drop([100, 101])
    frame.attrs = {"sample_rate": 500, "unit": "N"}
    (signal,) = from_frame(frame).channels
    assert (signal.sample_rate, signal.unit, kinds(signal)) == (500, "N", {"gaps"})


def test_a_parquet_column_may_state_its_own_unit_and_rate(tmp_path):
    schema = pa.schema([pa.field("x", pa.float64(), metadata={"Unit": "kN", "fs": "2 kHz"})])
    parquet.write_table(pa.table([X], schema=schema), tmp_path / "a.parquet")
    signal = vibid.read(tmp_path / "a.parquet")["x"]
    assert (signal.sample_rate, signal.unit, signal.values[0]) == (2000, "N", 1e3 * X[0])


def test_a_cut_parquet_file_is_refused(from_frame, write):
    whole = from_frame(pd.DataFrame({"x": X})).path.read_bytes()
    with pytest.raises(vibid.ReadError, match="not a whole Parquet file"):
        vibid.read(write(whole[:-20], "cut.parquet"))
