"""Named arrays with attributes, in MAT, HDF5 and NPZ files: which value describes which array."""

import h5py
import hdf5storage
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import vibid
from tests.acquisition.files import RATE, T, X, Y
from tests.support import G

SLOW, BOTH = 8 * T[:100], np.column_stack([X, Y])


def flat(variables, prefix=""):
    for name, value in variables.items():
        yield from flat(value, f"{prefix}{name}/") if isinstance(value, dict) else [(prefix + name, value)]


def save_hdf5(path, variables):
    with h5py.File(path, "w", track_order=True) as file:
        for name, value in flat(variables):
            file[name] = value.tolist() if getattr(value, "dtype", None) == "O" else value


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez(file, **{name: np.array(np.asarray(value).tolist()) for name, value in flat(variables)})


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)


WRITERS = {"v5.mat": savemat, "v73.mat": save_v73, "a.h5": save_hdf5, "a.npz": save_npz}


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    def through_a_file(variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        recording = vibid.read(tmp_path / request.param)
        return {signal.name.replace("/", "."): signal for signal in recording.channels}

    return through_a_file


def texts(*items):
    return np.array(items, object)


@pytest.mark.parametrize(
    ("variables", "rates"),
    [
        ({"x": X, "REC_SAMPLERATE": RATE}, {"x": RATE}),
        ({"x": X, "config": {"daq": {"SampleRate": RATE}, "filter": {"rate": 3}}}, {"x": RATE}),
        ({"x": X, "sampling": {"rate": {"value": 25.6, "unit": "kHz"}}}, {"x": RATE}),
        ({"x": X, "fs_kHz": 25.6, "fs_unit_test": 1}, {"x": RATE}),
        ({"x": X, "Fs": "25.6 kHz"}, {"x": RATE}),
        ({"x": X, "dt_ms": 2}, {"x": 500}),
        ({"acc": X, "temp": Y, "acc_fs": RATE, "fsTemp": 10}, {"acc": RATE, "temp": 10}),
        ({"acc": X, "temp": Y[:100], "acc_fs": RATE}, {"acc": RATE, "temp": None}),
        ({"a": {"x": X, "dt": 0.5}, "b": {"x": Y}, "fs": RATE}, {"a.x": 2, "b.x": RATE}),
        ({"a": {"x": X, "fs": RATE}, "b": {"x": Y}}, {"a.x": RATE, "b.x": None}),
        ({"data": BOTH, "fs": np.array([RATE, RATE])}, {"data[1]": RATE, "data[2]": RATE}),
        ({"x": X, "feed_rate": 200, "downsample_rate": 4, "shaker": {"freq": 50}, "interval": 5}, {"x": None}),
        ({"x": X, "fs": RATE, "sr": 100}, {"x": None}),
        ({"acc": X, "time_acc": T, "temp": Y[:100], "time_temp": SLOW, "fs": RATE}, {"acc": RATE, "temp": RATE / 8}),
        ({"a": X, "b": Y, "t_b": T, "t_a": 2 * T}, {"a": RATE / 2, "b": RATE}),
        ({"acc": X, "t": T, "temp": Y[:100], "fs_temp": 10}, {"acc": RATE, "temp": 10}),
        ({"acc": X[:-1], "t": 1e3 * T, "time_unit": "ms"}, {"acc": RATE}),
        ({"time": {"values": 1e3 * T, "units": "ms"}, "signals": {"values": X}}, {"signals.values": RATE}),
        ({"x": T, "y": X}, {"y": RATE}),
        ({"x": T, "y": X, "fs": 100}, {"x": 100, "y": 100}),
        ({"f": T, "run": {"a": X, "dt": 2, "time_unit": "ms"}}, {"run.a": 500}),
        ({"Channel_1_Data": X, "File_Header": {"SampleFrequency": "2,560000e+004"}}, {"Channel_1_Data": RATE}),
        ({"DE_time": X, "FE_time": Y}, {"DE_time": None, "FE_time": None}),
    ],
)
def test_each_array_gets_its_own_rate(read, variables, rates):
    signals = read(variables)
    assert {name: signal.sample_rate for name, signal in signals.items()} == rates
    assert not any("header says" in text for signal in signals.values() for text in signal.warnings)


@pytest.mark.parametrize(
    ("variables", "units"),
    [
        ({"x": X, "y": Y, "x_unit": "V", "y_unit": "N"}, {"x": "V", "y": "N"}),
        ({"acc": X, "acc_raw": Y, "acc_unit": "g", "speed_unit": "m/s"}, {"acc": "m/s^2", "acc_raw": None}),
        ({"a": X, "force_N": Y, "units": "V"}, {"a": "V", "force_N": "N"}),
        ({"a": X, "info": {"Unit": "Volts"}, "load": {"value": 5, "unit": "N"}}, {"a": "V"}),
        (
            {"data": BOTH, "channel_names": texts("tip", "hammer"), "units": texts("V", "N")},
            {"tip": "V", "hammer": "N"},
        ),
        ({"data": np.column_stack([X, T]), "columns": texts("tip (V)", "time (s)")}, {"tip": "V"}),
    ],
)
def test_each_array_gets_its_own_unit_and_name(read, variables, units):
    assert {name: signal.unit for name, signal in read(variables).items()} == units


def analyser(axis):
    to_g = {"label": "g", "unit_transformation": {"factor": 1 / G, "offset": 0.0, "log_reference": 0.0}}
    x_values = {"start_value": 0.25, "increment": 1 / RATE, "quantity": {"label": axis}}
    names = {"name": texts("P1", "P2")}
    return {"Signal": {"x_values": x_values, "y_values": {"values": BOTH, "quantity": to_g}, "function_record": names}}


def test_an_axis_and_a_scale_that_are_described_in_structs(read):
    signal = read(analyser("s"))["P2"]
    assert_allclose(signal.values, Y)
    assert (signal.sample_rate, signal.start_s, signal.unit, signal.warnings) == (RATE, 0.25, "m/s^2", ())


@pytest.mark.parametrize(
    ("variables", "said"),
    [(analyser("Hz"), "spectrum"), ({"x": 1e3 * T, "y": X, "x_unit": "deg"}, "angle"), ({"f": T, "a": X}, "spectrum")],
)
def test_an_axis_that_is_not_time_is_named(read, variables, said):
    with pytest.raises(vibid.ReadError, match=said):
        read(variables)


def test_a_scale_of_unknown_meaning_is_named_and_not_applied(read):
    signal = read({"ch": {"values": np.round(100 * X).astype("i2"), "scale": 0.01, "units": "V"}})["ch.values"]
    assert signal.quantity is None and "scale = 0.01" in signal.warnings[0]


@pytest.mark.parametrize("name", ["v5.mat", "v73.mat"])
def test_an_array_of_structs_names_its_channels_and_their_time_vectors(tmp_path, name):
    def structs(*rows, fields):
        return np.array([list(rows)], [(field, object) for field in fields])

    axes = structs((T + np.resize([0, 1e-6, -1e-6], len(T)),), (2 * T,), fields=["Data"])
    signals = structs(("force", X, 2.0, "N"), ("tip", Y, 1.0, "V"), fields=["Name", "Data", "XIndex", "Unit"])
    WRITERS[name](tmp_path / name, {"run": {"X": axes, "Y": signals}, "cells": np.array([{"a": 1}, "text"], object)})
    recording = vibid.read(tmp_path / name)
    found = [(signal.name, signal.sample_rate, signal.unit) for signal in recording.channels]
    assert (recording.format, found) == ("mat", [("force", RATE / 2, "N"), ("tip", RATE, "V")])


@pytest.fixture
def hdf5(tmp_path):
    with h5py.File(tmp_path / "шпиндель.h5", "w") as file:
        yield file


def closed(file):
    path = file.filename
    file.close()
    return vibid.read(path)


def test_attributes_describe_their_dataset_or_all_of_their_group(hdf5):
    codes = np.round(1000 * X).astype("i2")
    codes[7] = -32768
    hdf5["run/a"], hdf5["run/b"], hdf5["run/again"] = codes, Y, hdf5
    hdf5["run"].attrs.update(sample_rate=RATE, units=np.bytes_(b"N"))
    hdf5["run/a"].attrs.update(units="g", scale_factor=1e-3, add_offset=1.0, _FillValue=-32768, fs=100, t0=0.5)
    a, b = closed(hdf5).channels
    assert_allclose(a.values, G * np.where(codes == -32768, np.nan, codes / 1e3 + 1))
    assert (a.sample_rate, a.start_s, b.name, b.sample_rate, b.start_s, b.unit) == (100, 0.5, "run/b", RATE, 0, "N")


def test_an_oscilloscopes_codes_are_scaled_by_their_group(hdf5):
    hdf5["Waveforms/Channel 1/Channel 1Data"] = codes = np.round(1000 * X).astype("i2")
    axes = {"XInc": 1 / RATE, "XOrg": -0.1, "XUnits": "Second", "YInc": 1e-3, "YOrg": 0.5, "YUnits": "Volt"}
    hdf5["Waveforms/Channel 1"].attrs.update(axes)
    signal = closed(hdf5)[1]
    assert_allclose(signal.values, codes / 1e3 + 0.5)
    assert (signal.sample_rate, signal.start_s, signal.unit, signal.warnings) == (RATE, -0.1, "V", ())


def test_a_table_of_records_has_a_time_field(hdf5):
    hdf5["log"] = np.rec.fromarrays([T, X], names=["time (s)", "force (N)"])
    signal = closed(hdf5)[1]
    assert_array_equal(signal.values, X)
    assert (signal.sample_rate, signal.unit) == (RATE, "N")


def test_nothing_is_read_from_another_file_or_made_up(hdf5, write):
    other = write(X.tobytes(), "other.bin")
    hdf5["x"], hdf5["linked"] = X, h5py.ExternalLink("other.h5", "/x")
    hdf5.create_dataset("outside", X.shape, "f8", external=[(str(other), 0, X.nbytes)])
    hdf5.create_dataset("huge", (10**12,), "f8", chunks=(1000,))
    recording = closed(hdf5)
    assert list(recording) == ["x"] and all(name in recording.warnings[0] for name in ("linked", "outside", "huge"))


def test_groups_nested_too_deep_are_refused(hdf5):
    hdf5["a/" * 60 + "x"] = X
    with pytest.raises(vibid.ReadError, match="levels deep"):
        closed(hdf5)


def test_numpys_clock_times_give_the_rate_and_a_pickle_is_left_out(tmp_path):
    stamps = np.datetime64("2024-03-05") + np.arange(len(X)) * np.timedelta64(2, "ms")
    np.savez_compressed(tmp_path / "a.npz", x=X, when=stamps, settings={"fs": 5})
    np.save(tmp_path / "a.npy", np.rec.fromarrays([stamps, X], names="when,x"))
    archive, array = vibid.read(tmp_path / "a.npz"), vibid.read(tmp_path / "a.npy")
    assert (archive.format, archive["x"].sample_rate, array["x"].sample_rate) == ("npz", 500, 500)
    assert "settings (pickled" in archive.warnings[0]


@pytest.mark.parametrize("name", ["v73.mat", "a.h5", "a.npz"])
def test_a_cut_file_is_refused(tmp_path, write, name):
    WRITERS[name](tmp_path / name, {"x": X})
    with pytest.raises(vibid.ReadError, match="cannot be decoded"):
        vibid.read(write((tmp_path / name).read_bytes()[:-500], name))
