import csv

import fastparquet
import numpy as np
import pytest
import pyuff
import soundfile
from hypothesis import example, given
from hypothesis import strategies as st
from nptdms import TdmsFile
from numpy.testing import assert_array_equal

import vibid
from tests.acquisition.files import RATE, T, X, Y, lgraph_par, rows

SUFFIXES = ["csv", "tdms", "wav", "uff", "parquet"]


@pytest.fixture
def source(write):
    return write("time (s),Корпус (m/s^2),hammer (N)\n" + rows(T, X, Y), "source.csv")


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=2, max_size=40),
    name=st.text(st.characters(categories=["L", "Nd", "Pd", "Po", "Sm"]), min_size=1, max_size=12),
    rate=st.sampled_from([1651, 25600, 65536, 1023.541, 2.5e6]),
    unit=st.sampled_from(["m/s^2", "V", "m", None]),
)
@example(values=[0.0, 1.0], name="NULL", rate=1651, unit=None)
def test_what_is_written_reads_back_the_same(tmp_path, suffix, values, name, rate, unit):
    done = vibid.convert(vibid.Signal(np.array(values), rate, unit, name=name), tmp_path / f"out.{suffix}")
    (back,) = vibid.read(done.path).channels
    assert_array_equal(back.values, values)
    assert back.sample_rate == pytest.approx(rate, rel=1e-9)
    assert (back.name, back.unit) == (name, unit) or any(repr(name) in text for text in done.lost)


def test_other_programs_read_what_is_written(cli, source, tmp_path):
    for suffix in SUFFIXES:
        assert cli("convert", source, "-o", tmp_path / f"out.{suffix}").code == 0
    assert_array_equal(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, encoding="utf-8")[:, 2], Y)
    channel = TdmsFile.read(tmp_path / "out.tdms").groups()[0]["hammer"]
    assert_array_equal(channel[:], Y)
    np.testing.assert_allclose(channel.time_track(), T)
    assert_array_equal(soundfile.read(tmp_path / "out.wav")[0][:, 1], Y)
    with (tmp_path / "out.parquet").open("rb") as file:
        frame = fastparquet.ParquetFile(file).to_pandas()
    assert_array_equal(frame[["time (s)", "hammer (N)"]].T, [T, Y])
    second = pyuff.UFF(str(tmp_path / "out.uff")).read_sets()[1]
    assert_array_equal(second["data"], Y)
    assert (second["ordinate_axis_units_lab"], second["abscissa_inc"]) == ("N", 1 / RATE)


@pytest.mark.parametrize("suffix", ["csv", "tdms", "uff", "parquet"])
def test_channels_keep_their_own_rate_start_and_length(write, tmp_path, suffix):
    signals = (vibid.Signal(Y[:70], 500, "N", name="a", start_s=-0.25), vibid.Signal(X, RATE, "m", name="b"))
    back = vibid.read(vibid.convert(vibid.Recording(signals, write("x"), "text"), tmp_path / f"o.{suffix}").path)
    assert [(s.sample_rate, s.start_s, len(s)) for s in back.channels] == [(500, -0.25, 70), (RATE, 0, 300)]


def test_what_the_target_cannot_hold_is_said(tmp_path):
    signal = vibid.Signal(X, 1023.54, "m/s^2")
    assert "1024 Hz stands for 1023.54 Hz" in " ".join(vibid.convert(signal, tmp_path / "a.wav").lost)
    assert "six digits" in " ".join(vibid.convert(signal, tmp_path / "a.uff").lost)
    assert not vibid.convert(signal, tmp_path / "a.tdms").lost


@pytest.mark.parametrize("suffix", ["tdms", "parquet"])
def test_history_and_health_are_kept(write, tmp_path, suffix):
    original = vibid.read(write("t (s),a (g)\n" + rows(np.r_[T[:99], T[99:] + 1], X)))
    back = vibid.read(vibid.convert(original, tmp_path / f"a.{suffix}").path)[1]
    assert (back.history, back.health) == (original[1].history, original[1].health) and back.health


@pytest.mark.parametrize("rate", [None, 1023.541])
def test_parquet_keeps_any_name_and_unit(write, tmp_path, rate):
    named = [("Frequency", "Hz"), ("time", "s"), ("T (inner)", "Deg C"), ("a (g)", None), ("sample_rate", None)]
    signals = tuple(vibid.Signal(np.r_[T, np.nan], rate, unit, name=name, start_s=1.5) for name, unit in named)
    back = vibid.read(vibid.convert(vibid.Recording(signals, write("x"), "text"), tmp_path / "a.parquet").path)
    assert [(s.name, s.unit, s.sample_rate, s.start_s, len(s)) for s in back.channels] == [
        (name, unit, rate, 1.5, 301) for name, unit in named
    ]


def test_an_edited_wav_loses_its_units(tmp_path):
    path = vibid.convert(vibid.Signal(X, RATE, "m/s^2"), tmp_path / "a.wav").path
    path.write_bytes(path.read_bytes().replace(X.tobytes(), (X / 2).tobytes()))
    assert vibid.read(path)[1].unit is None


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2", "@SUM(A1)", "'=1"])
def test_a_name_is_no_spreadsheet_formula(tmp_path, name):
    path = vibid.convert(vibid.Signal(X, RATE, "V", name=name), tmp_path / "a.csv").path
    assert next(csv.reader(path.read_text().splitlines()))[1] == f"'{name} (V)"
    assert list(vibid.read(path)) == [name]


def test_no_input_is_overwritten(cli, source, write):
    par, _ = write(lgraph_par(1, [0]), "run.par"), write(b"\1\1", "run.dat")
    assert "destroy" in cli("convert", source, source.parent / "." / source.name).err
    assert "destroy" in cli("spectrum", par, "-o", par.with_suffix(".dat")).err


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write):
    old = write("precious", "a.wav")
    with pytest.raises(vibid.UnitError, match="--rate"):
        vibid.convert(vibid.Signal(X), old)
    assert old.read_text() == "precious" and list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("name", "count", "words"), [("a.xyz", 100, "names no format"), ("a.csv", 0, "no samples to write")]
)
def test_what_cannot_be_written_is_refused(tmp_path, name, count, words):
    with pytest.raises(vibid.VibidError, match=words):
        vibid.convert(vibid.Signal(np.ones(count), 1000, "g"), tmp_path / name)


def test_what_uff_shortens_is_listed(tmp_path):
    signal = vibid.Signal(np.cos(np.arange(100)), 3000, "g", name="n" * 90, start_s=1 / 3)
    lost = " ".join(vibid.convert(signal, tmp_path / "a.uff").lost)
    assert all(words in lost for words in ("fields are short", "read 3000.003 Hz for 3000 Hz", "start time"))
