"""Synthetic tables in the layouts that instruments write. Each holds the same two channels at 1 kHz."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.support import G, kinds

COUNT = 1500
TIMES = np.arange(COUNT) / 1000
A, B = np.round([1.4 * np.sin(233 * TIMES + 0.3), 2.8 * np.sin(331 * TIMES + 1)], 5)
UNIX_MS = 1709683199200
TO_SI = {None: 1, "V": 1, "N": 1, "m/s^2": 1, "mV": 1e-3, "kN": 1e3, "g": G, "mg": G / 1000}


def table(head, row="{t:.3f},{a},{b}\n", foot="", side=(), vacant=""):
    def line(i):
        at = datetime(2024, 3, 5, 23, 59, 59, 200000) + timedelta(milliseconds=i)
        spaced = {f"spaced_{key}": f"{'+-'[int(v < 0)]} {abs(v):.5f}" for key, v in (("a", A[i]), ("b", B[i]))}
        parts = {"i": i, "at": at, "ms": at.microsecond // 1000, "unix": UNIX_MS + i, "whole": (UNIX_MS + i) // 1000}
        return row.format(t=TIMES[i], a=A[i], b=B[i], side=side[i] if i < len(side) else vacant, **parts, **spaced)

    return head + "".join(map(line, range(COUNT))) + foot


BARE = "{a},{b}\n"
SCOPE = ["Record Length,1500,Points", "Sample Interval,1e-3,s", ",,", "Source,x,", "Vertical Units,mV,"]
LOGGER = ";Title, a logger\n;Gain, low\n;SampleRate, 1000,Hz\n"
# Each with the channels' units. All are sound, so that none may bring a warning.
NAMED = {
    "a keyword before the names": (
        table(LOGGER + ";Headers, time,x,y\n", foot=";shutdown: switched off\n"),
        None,
        None,
    ),
    "a keyword, saved by a spreadsheet": (table("Headers,time (s),x,y\n", "{t:.3f},{a},{b},\n"), None, None),
    "settings below the units": (table("time,x,y\ns,g,V\nT0 =0,T0 =0,T0 =0\ndt =1 ms,dt =1 ms,dt =1 ms\n"), "g", "V"),
    "any word before the time's name": (table("BEGIN,time (s),x,y\n"), None, None),
    "a remarks column that no row has": (table("time (s),x,y,Comment\n"), None, None),
    "keywords among blanks": (table("# fs=1000\n# Columns: x y\n# Units: g N\n", "{a} {b}\n"), "g", "N"),
    "units after commas": (table("Time, s,x, g,y, N\n"), "g", "N"),
    "capitals": (table("TIME (MS),x (MG),y (KN)\n", "{i},{a},{b}\n"), "mg", "kN"),
    "a keyword for the units": (table("time,x,y\nUnit,g,N\n", "{at},{a},{b}\n"), "g", "N"),
    "a row below the units": (table('TIMESTAMP,x,y\nTS,g,g\n"",Smp,Smp\n', "{at},{a},{b}\n"), "g", "g"),
    "titles between the rows": (table("*CHANNEL\nTIME;x;y\n*UNIT\n;g;N\n*DATA\n", "{at};{a};{b}\n"), "g", "N"),
    "spaced signs": (table("t (s),x,y\n", "{t:.3f},{spaced_a},{spaced_b}\n"), None, None),
    "spaced signs among blanks": (table("t (s)  x  y\n", "{t:.3f}  {spaced_a}  {spaced_b}\n"), None, None),
    "settings on the right": (
        table("x,y,,Sample rate,1000\n", "{a},{b},,{side}\n", side=["Unit,g", "Operator,nobody"], vacant=","),
        "g",
        "g",
    ),
    "remarks on the right": (
        table("t (s),x,y,,RMS\n", "{t:.3f},{a},{b},,{side}\n", side=["0.7", "", ",,check"]),
        None,
        None,
    ),
    "a date that every row repeats": (table("t (s),x,saved,y\n", "{t:.3f},{a},2024-03-05 10:00:00,{b}\n"), None, None),
    "settings left of each channel": (
        table(
            "", "{side},{t:.3f},{a},,{side},{t:.3f},{b}\n", side=[*SCOPE, "Horizontal Units,s,"], vacant=",,"
        ).replace(",,Source,x", ",,Source,y"),
        "mV",
        "mV",
    ),
    "a keyed row for each setting": (
        table(
            '"TraceName","x","y"\n"VUnit","V","m/s2"\n"HResolution",1e-3,1e-3\n"HUnit","s","s"\n"No.",1,1\n', "," + BARE
        ),
        "V",
        "m/s^2",
    ),
    "values below their keys": (table("channel names:\t\nx\ty\ndt:\t\n0.001\t\ndata:\t\n", "{a}\t{b}\n"), None, None),
    "the axis's unit in a setting": (table("X unit: ms\nY unit: g\nTime,x,y\n", "{i},{a},{b}\n"), "g", "g"),
    "a sensor's X is no axis": (table("X unit: g\nY unit: g\nfs = 1 kHz\nx,y\n", BARE), "g", "g"),
    "the unit under test": (table("Unit: 7\nfs = 1 kHz\nx,y\n", BARE), None, None),
    "a step after the names": (table("x,y,t0 = 0s, tInc = 1.0e-03s,\n", "{a},{b},,\n"), None, None),
    "a column of the rate": (table("x,y,sample_rate\n", "{a},{b},1000\n"), None, None),
    "Unix ms": (table("ts,x,y\n", "{unix},{a},{b}\n"), None, None),
    "Unix us": (table("Time,x,y\n", "{unix}000,{a},{b}\n"), None, None),
    "Unix ns": (table("timestamp,x,y\n", "{unix}000000,{a},{b}\n"), None, None),
    "Unix s": (table("time,x,y\n", "{whole}.{ms:03},{a},{b}\n"), None, None),
    "Unix s and ns": (table("stamp.sec,stamp.nanosec,x,y\n", "{whole},{ms}000000,{a},{b}\n"), None, None),
    "a unit within the time's name": (table("TimeMs,x,y\n", "{i},{a},{b}\n"), None, None),
    "a third colon": (table("Time,x,y\n", "{at:%H:%M:%S}:{ms:03},{a},{b}\n"), None, None),
    "date, clock and microseconds": (
        table("Number,Date,Time,us,x,y\nNO.,Date,Time,us,mV,V\n", "{i},{at:%Y/%m/%d,%H:%M:%S},{ms}000,{a},{b}\n"),
        "mV",
        "V",
    ),
    "a column for each part of the time": (
        table("Year,Month,Day,Hour,Minute,Second,u-second,x,y\n", "{at:%Y,%m,%d,%H,%M,%S,%f},{a},{b}\n"),
        None,
        None,
    ),
    "records on one line": (table("time (s),x,y;", "{t:.3f},{a},{b};"), None, None),
    "values on one line": (table("time (s),x,y,", "{t:.3f},{a},{b},"), None, None),
    "line ends written out": (table("time (s),x,y\\n", "{t:.3f},{a},{b}\\n"), None, None),
}


@pytest.mark.parametrize(("text", "x_unit", "y_unit"), NAMED.values(), ids=NAMED)
def test_names_units_and_rate_are_found(write, text, x_unit, y_unit):
    recording = vibid.read(write(text))
    assert (list(recording), recording.warnings) == (["x", "y"], ())
    for signal, values, unit in zip(recording.channels, (A, B), (x_unit, y_unit), strict=True):
        assert_allclose(signal.values, values * TO_SI[unit])
        assert (signal.sample_rate, signal.unit is None) == (1000, unit is None)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("{at:%H;%M;%S;%f};{a};{b}\n", "hour, minute, second and microsecond"),
        ("{at:%H,%M,%S},{ms},{a},{b}\n", "second and millisecond"),
        ("{at:%Y %m %d %H %M %S.%f} {a} {b}\n", "date, hour, minute, second"),
        ("{t:.3f}, {a}, {b} ", "read as seconds"),
        ("[{t:.3f}, {a}, {b}],", "read as seconds"),
    ],
)
def test_time_without_names_is_told_by_its_numbers(write, row, said):
    recording = vibid.read(write(table("", row).rstrip(",")))
    assert_array_equal([signal.values for signal in recording.channels], [A, B])
    assert recording[1].sample_rate == 1000 and said in " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("head", "rate"),
    [
        ("# Config: data_rate = 1000.0 Hz, filter = 500 Hz", 1000),
        ("# sample_rate: 1000, channels: 2", 1000),
        ('# {"sample_rate_hz": 1000}', 1000),
        ("% sampled at 1 kS/s", 1000),
        ("Sampling,1ms", 1000),
        ("InputSampleFrequency: 1e3", 1000),
        ("Model,SampleRate,Range\nM1,1000,16", 1000),
        ("Interval: 10 s\nSample rate: 1000", 1000),
        ("# data rate: 9600", None),
        ("# acc_fs = 16", None),
        ("# downsample rate: 4", None),
        ("Delta x: 0.25 Hz", None),
        ("Sampling time: 10 s", None),
    ],
)
def test_a_rate_is_taken_only_from_words_that_mean_one(write, head, rate):
    recording = vibid.read(write(table(f"{head}\nx,y\n", BARE)))
    assert (recording["y"].sample_rate, recording.warnings) == (rate, ())


@pytest.mark.parametrize(
    ("text", "rate", "said"),
    [
        (table("time (s),x,y,z\n"), 1000, "4 names above 3 columns"),
        (table("# accel sample rate: 1000\n# gyro sample rate: 100\nx,y\n", BARE), None, "several rates, 1000 and 100"),
        (table("# fs: 1000\nx,y\n", BARE, foot="# fs: 500\n1,2\n"), None, "several rates"),
        (table("fs: 1000\nDecimation: 4\nx,y\n", BARE), 1000, "decimation 4"),
        (table("Scale factor: 0.01\ntime (s),x,y\n"), 1000, "scale factor 0.01, which vibid does not apply"),
        (table("Vertical Units,V,V,g\ntime (s),x,y\n"), 1000, "do not line up"),
        (table("Record Length,2000\ntime (s),x,y\n"), 1000, "counts 2000 samples, and 1500 are there"),
        (table("time (s),x,y\n4,0.5\n"), 1000, "left out: 1."),
        (table("t (s),u,v,x,y\n0,boot,boot,1,1\n", "{t:.3f},{a},{b},{a},{b}\n"), 1000, "left out: 1."),
        (table("time (s),x,y\n", foot="End\nMean,0,0\n"), 1000, "2 line(s)"),
        (table("fs: 1000\nx,y\n", BARE, foot=",\n# 0.1,0.2\n1,2\n"), 1000, "skipped: 2."),
        (table("Angle (deg),x,y\n"), None, "runs along angle"),
        (table("time,x,y\n", "170{i:04}000,{a},{b}\n"), None, "no known unit"),
        (table("", "{a},"), None, "1500 values stand on one line"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_doubtful_or_left_out_is_said(write, text, rate, said):
    recording = vibid.read(write(text))
    assert recording.channels[-1].sample_rate == rate and said in " ".join(recording.warnings)


def test_each_channel_may_have_its_own_stated_rate(write):
    assert [s.sample_rate for s in vibid.read(write(table("Sample rate,1000,500\nx,y\n", BARE))).channels] == [
        1000,
        500,
    ]


def test_sample_numbers_that_skip_are_gaps(write):
    lines = table("# ODR = 1000 Hz\ncount,x,y\n", "{i}," + BARE).splitlines(True)
    signal = vibid.read(write("".join(lines[:700] + lines[705:])))[1]
    assert (signal.name, kinds(signal)) == ("x", {"gaps"}) and "5 samples missing" in signal.warnings[0]


def test_a_sample_number_that_overflows_is_no_gap(write):
    text = "fs: 1000\ncount,x\n" + "".join(f"{i % 256},{a}\n" for i, a in enumerate(A))
    assert [(s.name, s.warnings) for s in vibid.read(write(text)).channels] == [("x", ())]


def test_a_short_table_beside_the_first_is_no_remark(write):
    text = table("t (s),x,,t (s),oil\n", "{t:.3f},{a},,{side}\n", side=[f"{i},2{i}.5" for i in range(9)], vacant=",")
    assert [(s.name, len(s), s.sample_rate) for s in vibid.read(write(text)).channels] == [
        ("x", COUNT, 1000),
        ("oil", 9, 1),
    ]


def test_the_name_that_pandas_gives_a_single_column_is_no_sample(write):
    assert_array_equal(vibid.read(write(table(",0\n", "{i},{a}\n")))[1].values, A)


def test_slow_channels_may_fill_only_some_rows(write):
    lines = table("time (s),x,y,T\n").splitlines()
    recording = vibid.read(write("".join(line + ",23.5" * (i % 10 == 3) + "\n" for i, line in enumerate(lines))))
    assert_array_equal(recording["y"].values, B)
    assert (kinds(recording["y"]), np.sum(recording["T"].values == 23.5)) == (set(), 150)


@pytest.mark.parametrize("row", ["{at},{a},{at}250,{b}\n", "{unix}000,{a},{unix}250,{b}\n"])
def test_stamps_keep_the_offset_between_channels(write, row):
    text = table("time,x,time,y\n", row.replace("{at}250", "{at:%Y-%m-%d %H:%M:%S}.{ms:03}250"))
    assert [signal.start_s for signal in vibid.read(write(text)).channels] == pytest.approx([0, 250e-6])


def test_days_between_dated_stamps_are_a_gap(write):
    text = table("Date,Time,x,y\n", "{at:%Y-%m-%d,%H:%M:%S.%f},{a},{b}\n").replace("03-06", "03-08")
    assert kinds(vibid.read(write(text))[1]) == {"gaps"}


@pytest.mark.parametrize(
    ("head", "row", "kind"),
    [
        ("X-Axis unit:\tHz\n", "{i}\t{t:.3f}\t{a}\n", "frequency"),
        ("X-Axis unit:\tdeg\nX-Axis delta:\t0.5\n", "{a}\n", "angle"),
        ("No.,Frequency [Hz],x\n", "{i},{t:.3f},{a}\n", "frequency"),
    ],
)
def test_another_axis_is_refused(write, head, row, kind):
    with pytest.raises(vibid.ReadError, match=f"not a time record.* is {kind}"):
        vibid.read(write(table(head, row)))


def test_a_long_log_on_one_line_is_no_wide_table(write):
    assert_array_equal(vibid.read(write(",".join(map(str, np.tile(A, 100))) + "\n"))[1].values, np.tile(A, 100))


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("cell", ["1", "0.123456789012345"])
def test_a_table_that_is_far_too_wide_is_refused_before_it_is_parsed(write, monkeypatch, delimiter, cell):
    monkeypatch.setattr("vibid.acquisition.formats._text.text_of", pytest.fail)
    with pytest.raises(vibid.ReadError, match="100000 channels, and the limit is 4096"):
        vibid.read(write((delimiter.join([cell] * 100_000) + "\n") * 3))


@pytest.mark.parametrize(
    ("name", "count", "rate", "unit", "levels"),
    [
        ("keyword_header.csv", 256, 64, None, {"Ax": 100, "Ay": 200, "Az": 300}),
        ("scope_side_settings.csv", 250, 2500, "V", {"CH1": 1}),
        ("logger_spaced_sign.csv", 400, 200, "V", {"CH1": 1e-3, "CH2": 2e-3}),
        ("logger_split_time.csv", 400, 200, "V", {"CH1": 1e-3, "CH2": 2e-3}),
        ("hms_us_columns.csv", 2560, 25600, None, {"channel 1": 0.5, "channel 2": 0.25}),
        ("epoch_ms.csv", 400, 100, None, {"X": 1}),
        ("rate_in_comment.csv", 400, 2000, None, {"a_x": 1}),
        ("analyser_index_time_value.txt", 512, 4096, "m/s^2", {"Housing": 2}),
        ("milliseconds.lvm", 2560, 25000, "m/s^2", {"a": G / 2**0.5}),
    ],
)
def test_the_shared_cases(shared, name, count, rate, unit, levels):
    recording = vibid.read(shared / "cases" / "files" / name)
    assert {signal.name: signal.rms for signal in recording.channels} == pytest.approx(levels, rel=2e-3)
    assert {(len(s), s.sample_rate, s.unit, s.health) for s in recording.channels} == {(count, rate, unit, ())}


@pytest.mark.parametrize(
    ("name", "said"), [("analyser_spectrum.txt", "spectrum.*Hz"), ("angle_axis.lvm", "deg.*angle")]
)
def test_the_shared_cases_that_are_no_time_records(shared, name, said):
    with pytest.raises(vibid.ReadError, match=f"not a time record.*{said}"):
        vibid.read(shared / "cases" / "files" / name)


def test_milliseconds_after_a_third_colon_may_lack_their_zeros(write):
    recording = vibid.read(write(table("Time,x,y\n", "{at:%Y-%m-%d %H:%M:%S}:{ms},{a},{b}\n"), "a.csv"))
    assert [(one.name, one.sample_rate, len(one)) for one in recording.channels] == [(n, 1000, COUNT) for n in "xy"]
    assert not recording.warnings
