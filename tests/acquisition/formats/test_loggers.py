"""ASAM MDF and enDAQ IDE files, whose libraries are extras."""

import gc
import struct
import sys

import asammdf
import mdfreader
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.acquisition.files import RATE, T, X, Y
from tests.support import G, kinds


@pytest.mark.parametrize("version", [3, 4])
def test_an_mdf_file_of_another_library_gives_each_group_its_own_time(tmp_path, version):
    file = mdfreader.Mdf()
    for master, times, name, values, unit in (("t1", T, "housing", X, "g"), ("t2", 0.5 + 4 * T, "hammer", Y, "N")):
        file.add_channel(master, times, master, unit="s")
        file.add_channel(name, values, master, unit=unit)
    getattr(file, f"write{version}")(str(tmp_path / "a.mf4"))
    recording = vibid.read(tmp_path / "a.mf4")
    found = [(signal.name, signal.sample_rate, signal.start_s, signal.unit) for signal in recording.channels]
    assert found == [("housing", RATE, 0, "m/s^2"), ("hammer", RATE / 4, 0.5, "N")]
    assert_allclose(recording["housing"].values, G * X)
    assert (recording.format, recording.warnings) == ("mdf", ())


@pytest.fixture
def mdf(tmp_path):
    """By asammdf itself, for what the other library cannot write."""

    def build(*groups):
        with asammdf.MDF(version="4.10") as file:
            for signals in groups:
                file.append(signals)
            return file.save(tmp_path / "a.mf4")

    return build


def test_codes_are_converted_and_invalid_samples_are_empty(mdf):
    codes, invalid = np.round(1000 * X).astype("i2"), np.arange(len(X)) == 7
    tip = asammdf.Signal(codes, T, "V", "tip", conversion={"a": 1e-3, "b": 0.5}, invalidation_bits=invalid)
    text = asammdf.Signal(np.array([b"ok"] * len(T)), T, name="state", encoding="utf-8")
    (signal,) = vibid.read(mdf([tip, text])).channels
    assert_allclose(signal.values, np.where(invalid, np.nan, codes / 1e3 + 0.5))
    assert kinds(signal) == {"nan"} and "state" in signal.warnings[0]


def test_a_group_against_angle_is_no_time_record(mdf):
    with pytest.raises(vibid.ReadError, match="is angle"):
        vibid.read(mdf([asammdf.Signal(X, T, "g", "tip", master_metadata=("crank", 2))]))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_cut_mdf_file_is_refused_and_nothing_else_is_said(mdf, write, cli):
    data = mdf([asammdf.Signal(X, T, "g", "tip")]).read_bytes()
    run = cli("info", write(data[:1000], "cut.mf4"))
    gc.collect()
    assert run.code == 2 and "cut.mf4" in run.err and len((run.out + run.err).splitlines()) == 1


def element(identifier, *content):
    """Of EBML, byte by byte."""
    packers = {int: lambda one: struct.pack(">Q", one), float: lambda one: struct.pack(">d", one), str: str.encode}
    body = b"".join(packers.get(type(one), bytes)(one) for one in content)
    return bytes.fromhex(identifier) + struct.pack(">I", 2**28 + len(body)) + body


CODES = np.column_stack([1000 * X, 100 * Y]).astype("<i2")


def ide():
    """Two axes at 2048 Hz from 1 s on, in blocks of 100 samples. Its clock ticks 32768 times a second."""
    axes = [
        element(
            "52A0", element("52A1", i), element("52A2", name), element("52A5", "Acceleration"), element("52A6", "g")
        )
        for i, name in enumerate("XY")
    ]
    channel = element(
        "5271", element("5272", 8), element("5273", "ADC"), element("5274", 1), element("5275", "<hh"), *axes
    )
    sensors = element("5240", element("5241", element("5242", 0), element("5243", "accelerometer")))
    linear = element("4B01", element("4B03", 1), element("4B04", 0.0), element("4B08", 0.001), element("4B08", 0.5))
    data = element("1A45DFA3", element("4282", "mide"), element("4287", 2), element("4285", 2))
    data += element("18526570", sensors, element("5270", channel)) + element("4B00", linear)
    for start in range(0, len(CODES), 100):
        ticks = [element(name, 32768 + 16 * sample) for name, sample in (("B8", start), ("B9", start + 99))]
        data += element("A1", element("B0", 8), *ticks, element("B2", CODES[start : start + 100].tobytes()))
    return data


def test_an_ide_file_is_calibrated_and_timed(write):
    recording = vibid.read(write(ide(), "a.ide"))
    assert_allclose([signal.values for signal in recording.channels], G * (CODES.T / 1e3 + 0.5))
    assert (list(recording), recording[2].sample_rate, recording[2].start_s) == (["X", "Y"], 2048, 1)
    assert (recording.format, recording.warnings) == ("ide", ())


@pytest.mark.parametrize("lost", [3, 200, 420])
def test_a_cut_ide_file_keeps_its_whole_blocks(write, lost):
    whole, cut = (vibid.read(write(data, "a.ide"))[1] for data in (ide(), ide()[:-lost]))
    assert_array_equal(cut.values, whole.values[:200])
    assert (cut.sample_rate, kinds(cut)) == (pytest.approx(2048, rel=1e-5), {"truncated"})  # stamps are in whole us


@pytest.mark.parametrize(("extra", "library", "data"), [("mdf", "asammdf", b"MDF     4.10"), ("ide", "idelib", ide())])
def test_a_missing_library_gives_the_command_that_installs_it(write, monkeypatch, extra, library, data):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"vibid.acquisition.formats._{extra}")
    with pytest.raises(vibid.ReadError, match=rf'pip install "\.\[{extra}\]"'):
        vibid.read(write(data, "a.bin"))
