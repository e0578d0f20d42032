"""A Series or a DataFrame goes in, and a doubtful index never gives a rate without a word."""

import numpy as np
import pandas as pd
import pytest

import vibid
from tests.support import RATE, G, kinds, times

T = times(1.0)
TONE = np.sin(2 * np.pi * 117.3 * T)
DATES = pd.Timestamp("2026-03-29 00:59:59.5", tz="UTC") + pd.to_timedelta(T, "s")
INDEXES = {
    "dates": (DATES.tz_localize(None), 0),
    "dates across a change of the clocks": (DATES.tz_convert("Europe/Berlin"), 0),
    "dates in microseconds": (DATES.as_unit("us"), 0),
    "dates as objects": (DATES.astype(object), 0),
    "dates in Arrow": (pd.Index(DATES.tz_localize(None), dtype="timestamp[ns][pyarrow]"), 0),
    "time differences": (pd.to_timedelta(T + 2, "s"), 2),
    "seconds": (pd.Index(T + 2), 2),
    "single precision": (pd.Index(T.astype(np.float32)), 0),
    "milliseconds by their name": (pd.Index(1e3 * T + 2000, name="time (ms)"), 2),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_the_index_gives_the_rate_and_the_start(kind):
    index, start = INDEXES[kind]
    signal = vibid.Signal(pd.Series(TONE, index, name="housing"), unit="g")
    assert (signal.sample_rate, signal.start_s, signal.name, signal.warnings) == (RATE, start, "housing", ())
    peak = vibid.spectrum(signal).peaks[0]
    assert (peak.frequency_hz, peak.amplitude) == pytest.approx((117.3, G), rel=1e-3)


@pytest.mark.parametrize(
    "index",
    [
        None,
        np.arange(0, 2 * RATE, 2),
        np.arange(RATE, dtype=float),
        pd.Index(T, name="frequency (Hz)"),
        T[::-1],
        T.astype(str),
    ],
    ids=["range", "integers", "whole floats", "frequencies", "backwards", "text"],
)
def test_an_index_that_is_no_time_gives_no_rate(index):
    assert vibid.Signal(pd.Series(TONE, index)).sample_rate is None
    assert vibid.read(pd.DataFrame({"x": TONE}, index))["x"].sample_rate is None


@pytest.mark.parametrize("index", [None, DATES, T + 2, pd.Index(T + 2, name="time")])
def test_with_a_rate_a_series_gives_what_its_array_gives(index):
    series = pd.Series(TONE, index, name="housing (um)")
    assert vibid.Signal(series, RATE, "g").to_dict() == vibid.Signal(TONE, RATE, "g").to_dict()


def test_what_is_given_wins_with_a_warning():
    series = pd.Series(TONE, DATES, name="housing (um)")
    signal = vibid.Signal(series, 1000)
    assert signal.sample_rate == 1000 and "25600 Hz; 1000 Hz is used" in signal.warnings[0]
    signal = vibid.Signal(series, unit="g", name="front", start_s=3.0)
    assert (signal.unit, signal.name, signal.start_s) == ("g", "front", 3.0) and "in um; g is" in signal.warnings[0]


def damaged(how):
    series, random = pd.Series(TONE, DATES), np.random.default_rng(0)
    return {
        "gaps": lambda: series.drop(DATES[5000:5100]),
        "thinned": lambda: series[random.random(RATE) > 0.3],
        "jitter": lambda: pd.Series(TONE, T + random.uniform(-0.45, 0.45, RATE) / RATE),
        "halves swapped": lambda: pd.concat([series[RATE // 2 :], series[: RATE // 2]]),
        "shuffled": lambda: series.sample(frac=1, random_state=0),
        "sorted by value": series.sort_values,
        "two rates": lambda: pd.concat([series[: RATE // 2], series[RATE // 2 :: 2]]),
    }[how]()


@pytest.mark.parametrize(
    "how", ["gaps", "thinned", "jitter", "halves swapped", "shuffled", "sorted by value", "two rates"]
)
def test_a_damaged_index_is_a_finding(how):
    series = damaged(how)
    for signal in (vibid.Signal(series), vibid.read(series)[1], vibid.Signal(series, RATE)):
        assert kinds(signal) & {"gaps", "uneven_time", "restarting_time"}
        assert {one.message for one in signal.health} <= set(signal.warnings)
    if how in (rates := {"gaps": RATE, "halves swapped": RATE, "shuffled": None, "sorted by value": None}):
        assert vibid.Signal(series).sample_rate == rates[how]


def test_two_sensors_in_one_column_do_not_double_the_rate_unsaid():
    series = pd.Series(TONE, DATES)
    assert "several sensors" in vibid.Signal(pd.concat([series, -series]).sort_index()).warnings[0]


def test_a_gap_hides_no_other_fault_and_passes_no_check():
    series = damaged("gaps")
    assert kinds(vibid.Signal(series.clip(-0.5, 0.5))) == {"gaps", "clipping"}
    assert vibid.check("motor-spindle", series.rename("v (mm/s)")).verdict == "inconclusive"


def test_a_frame_is_a_recording():
    columns = {"housing (g)": TONE, "tip [um]": pd.array(2 * TONE, "Float64"), "shift": "A", "stamp": DATES}
    recording = vibid.read(pd.DataFrame(columns, DATES))
    assert [(one.name, one.unit, one.sample_rate) for one in recording.channels] == [
        ("housing", "m/s^2", RATE),
        ("tip", "m", RATE),
    ]
    assert recording["tip"].values == pytest.approx(2e-6 * TONE) and "'shift'" in recording.warnings[0]
    again = vibid.read(recording.to_pandas())  # its time is a column
    assert again.to_dict()["channels"][1] | {"history": []} == recording.to_dict()["channels"][1] | {"history": []}


def test_a_signal_comes_back_from_its_own_table():
    signal = vibid.Signal(vibid.Signal(TONE, RATE, "mm/s", start_s=1.5).to_pandas())
    assert (signal.sample_rate, signal.unit, signal.start_s) == (RATE, "mm/s", 1.5)
    assert np.array_equal(signal.values, TONE)


def test_a_check_reads_a_frame_as_its_spec_says():
    spec = vibid.load_spec("motor-spindle", unit="V", sensitivity="100 mV/g", channel="ai1")
    result = vibid.assert_passes(spec, pd.DataFrame({"ai0": TONE, "ai1": 0.005 * TONE}, DATES))
    assert result.path == "DataFrame"
    assert result.limits[0].value == pytest.approx(0.05 * G / (2 * np.pi * 117.3) / np.sqrt(2), rel=1e-2)


@pytest.mark.parametrize(
    ("make", "data", "words"),
    [
        (vibid.Signal, pd.DataFrame({"a": TONE, "b": TONE}, T), r"vibid\.read\(frame\)"),
        (vibid.Signal, pd.Series(TONE * 1j, T), "no column of numbers"),
        (vibid.read, pd.DataFrame(), "no column of numbers"),
        (vibid.read, pd.DataFrame({"time": T}, pd.Index(T, name="time")), "no samples"),
        (vibid.read, pd.Series([], pd.DatetimeIndex([]), float), "no samples"),
        (vibid.read, pd.DataFrame({"frequency_hz": T, "amplitude": TONE}), "not a time record"),
    ],
)
def test_what_holds_no_record_is_refused(make, data, words):
    with pytest.raises(vibid.VibidError, match=words):
        make(data)


def test_a_missing_value_or_stamp():
    series = pd.Series(TONE, DATES.where(np.arange(RATE) % 1000 > 0), "Float64").mask(np.arange(RATE) == 7)
    signal = vibid.read(series)[1]
    assert signal.sample_rate == RATE and kinds(signal) == {"nan"}
