"""LVM, UFF, MAT and the other containers give block by block what they give when read whole."""

import errno
import tempfile

import asammdf
import h5py
import hdf5storage
import numpy as np
import pyarrow as pa
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pyarrow import parquet
from scipy.io import savemat

from tests.acquisition import files
from tests.acquisition.files import RATE, lvm, lvm_segment, uff
from tests.acquisition.test_lazy import CODES, COUNT, STAMPS, T, X, Y, compared, cut_or_changed, saved, with_line
from vibid.acquisition._properties import properties_of

pytestmark = pytest.mark.usefixtures("small_blocks")


def segments(size, stop=COUNT, *, gap=0.0, **style):
    starts = range(0, stop, size)
    return [lvm_segment(X[i : i + size], Y[i : i + size], x0=i / RATE * (1 + gap), **style) for i in starts]


def under_one_header(*parts):
    return parts[0] + "".join(part.partition("Comment\n")[2] for part in parts[1:])


def commented(text, comment, every):
    lines = text.split("\n")
    return (
        "\n".join(line + comment * (number > 50 and not number % every) for number, line in enumerate(lines[:-1]))
        + "\n"
    )


ONE, TIMED = lvm(lvm_segment(X, Y)), lvm(lvm_segment(X, Y, x_columns="One"), x_columns="One")
SPECIAL = "***Start_Special***\n" + "\t1.0\t2.0\n" * 100 + "***End_Special***"
LVM = {
    "one table": ONE,
    "an X column": TIMED,
    "X for each, in decimal commas": lvm(*segments(1000, x_columns="Multi"), x_columns="Multi", decimal=","),
    "commas": lvm(*segments(500), separator=",").replace("\n", "\r\n"),
    "short segments": lvm(*segments(20, 1500)),
    "separate segments": lvm(*segments(2500, gap=1.0)),
    "X starts afresh": lvm(
        *(lvm_segment(X[:2560], x_columns="One", clock=f"10:00:00~{i}") for i in range(2)), x_columns="One"
    ),
    "a short channel": lvm(lvm_segment(X, Y[:1777])),
    "a slow channel": lvm(
        under_one_header(*(lvm_segment(X[i : i + 500], Y[i : i + 125]) for i in range(0, COUNT, 500)))
    ),
    "empty cells": ONE.replace("\n\t" + f"{X[2500]:.6f}", "\n\t" * 900),
    "comments": commented(TIMED, "\tудар", 1000),
    "numbers for comments": commented(ONE, "\t7", 2000),
    "a special block": with_line(ONE, 2500, SPECIAL),
    "cut in a row": ONE[:-5004],
    "cut in a header": lvm(*segments(2500)) + "\t\nChannels\t2\t\nSam",
    "zeros at the end": ONE + "\0" * 5000,
}
UFF = {
    "text": uff(X) + uff(Y, double=False, name="tip"),
    "text with Fortran's exponents": uff(X).replace(b"E-", b"D-").replace(b"\n", b"\r\n"),
    "text against stamps": uff(X, times=T),
    "text, cut": uff(X)[:-5004],
    "text, filled up": uff(X[:-1], after=b"  0.000000000000E+00\n"),
    "binary": uff(X, binary="<") + uff(X[:9] + 1j, function=4) + uff(Y, binary=">", double=False, after=b"odd"),
    "binary against stamps": uff(X, binary="<", times=T),
    "binary, cut": uff(X, binary="<")[:-5004],
}


def lgraph_text(**style):
    short = files.lgraph_text(files.X, files.Y, **style).replace(f"frames: {len(files.X)}", f"frames: {COUNT}")
    rows = files.rows(1e3 * T, X, Y, formats=["{:13.4f}", "{:11.6f}", "{:11.6f}"], **style)
    return short[: short.rindex("\n\n") + 2].replace("секунды", "миллисекунды") + rows


LGRAPH = {"semicolons": lgraph_text(delimiter=" ; ", decimal=","), "blanks": lgraph_text(delimiter="  ")[:-7]}
TEXTS = {
    f"{kind}: {name}": text
    for kind, texts in (("lvm", LVM), ("uff", UFF), ("lgraph", LGRAPH))
    for name, text in texts.items()
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_with_headers_stays_on_the_disk(write, name):
    assert_array_equal(compared(write(TEXTS[name], "a.txt", "cp1251"))[1].values[:1400], X[:1400])


@pytest.mark.parametrize(
    "line", ["\t0.5\t2\t3\t4", "\ttwo\t3", "\t0,5\t3", "\t0.5", "\t0x10\t3", "\tNaN\tInf", "\t\t", "Samples\t9"]
)
def test_an_odd_line_deep_in_an_lvm_file_is_treated_as_in_a_short_one(write, line):
    compared(write(with_line(ONE, 2500, line), "a.lvm"), stays=False)


def test_letters_late_in_a_file_decide_its_encoding_as_they_do_in_a_short_one(write):
    text = ONE.replace("ai0", "m²").encode("cp1252") + "\t1.0\t2.0\tудар\n".encode("cp1251")
    compared(write(text, "a.lvm"), stays=False)


def test_a_serial_number_is_found_in_any_segment(write):
    parts = [*segments(2500), lvm_segment(X[:9], Y[:9], notes="UUT_S/N|A-17|\n")]
    assert ("UUT_S/N", "A-17") in properties_of(write(lvm(*parts), "a.lvm"))


VARIABLES = {
    "a row": {"acc": X, "fs": RATE, "unit": "g"},
    "columns with their time": {"data": np.column_stack([T, X, Y])},
    "rows of codes": {"acc": CODES.T.copy(), "fs": RATE, "acc_scale_factor": 1e-3, "serial": "A-17"},
    "axes": {"x": T, "y": X.astype("f4"), "frequency": np.arange(2000.0), "gain": Y[:2000]},
    "a struct": {"run": {"t": T, "acc": X, "unit": "g"}, "movie": np.zeros((9, 9, 9)), "z": X + 1j},
}


def save_hdf5(path, variables, **options):
    def fill(group, items):
        for name, value in items.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
            else:
                group.create_dataset(name, data=value, **options if np.ndim(value) else {})

    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file, variables)


def unnested(variables):
    return {
        key: value
        for key, value in {**variables, **variables.get("run", {})}.items()
        if np.ndim(value) < 3 and key != "run"
    }


WRITERS = {
    "v4.mat": lambda path, variables: savemat(path, unnested(variables), format="4"),
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": lambda path, variables: hdf5storage.savemat(str(path), variables, store_python_metadata=False),
    "plain.h5": save_hdf5,
    "chunks.h5": lambda path, variables: save_hdf5(path, variables, compression="gzip"),
    "a.npz": lambda path, variables: np.savez_compressed(path, **unnested(variables)),
}


@pytest.mark.parametrize("layout", VARIABLES)
@pytest.mark.parametrize("name", WRITERS)
def test_named_arrays_stay_on_the_disk(tmp_path, name, layout):
    WRITERS[name](path := tmp_path / name, VARIABLES[layout])
    assert compared(path)[1].sample_rate == pytest.approx(RATE)
    assert (("serial", "A-17") in properties_of(path)) == ("serial" in VARIABLES[layout])


@pytest.mark.parametrize("compressed", [False, True])
def test_arrays_within_cells_and_arrays_of_structs(tmp_path, compressed):
    structs = np.array([("tip", X), ("nose", Y)], [("Name", "O"), ("Data", "O")])
    cell = np.array([X, "note", Y[:-1]], object)
    savemat(tmp_path / "a.mat", {"Channel": structs, "cell": cell, "fs": RATE}, do_compression=compressed)
    assert list(compared(tmp_path / "a.mat")) == ["tip", "nose", "cell(1)", "cell(3)"]


@pytest.mark.parametrize("options", [{}, {"chunks": (700,)}])
def test_an_hdf5_table_of_named_fields(tmp_path, options):
    table = np.rec.fromarrays([T, CODES[:, 0].astype(">i2"), Y > 0], names="time,acc,on")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("log", data=table, **options).attrs["_FillValue"] = 5
    compared(tmp_path / "a.h5")


@pytest.mark.parametrize("time", [{"time (s)": T}, {"stamp": STAMPS}, {"stamp": STAMPS - STAMPS[0]}])
def test_parquet(tmp_path, time):
    short = pa.array(Y, mask=(T > 0.15) | ((T > 0.02) & (T < 0.12)))
    table = pa.table(time | {"x": X.astype("f4"), "y": short, "state": ["ok"] * COUNT, "code": CODES[:, 0]})
    parquet.write_table(table, tmp_path / "a.parquet", row_group_size=1700)
    assert compared(tmp_path / "a.parquet")["x"].sample_rate == pytest.approx(RATE, 1e-5)


@pytest.mark.parametrize(("version", "compression"), [("3.30", 0), ("4.10", 0), ("4.10", 2)])
def test_mdf(tmp_path, version, compression):
    invalid = {"invalidation_bits": np.arange(COUNT) == 4007} if version > "4" else {}
    with asammdf.MDF(version=version) as file:
        file.configure(write_fragment_size=30_000)
        tip = asammdf.Signal(CODES[:, 0], T, "V", "tip", conversion={"a": 1e-3, "b": 0.5}, **invalid)
        text = asammdf.Signal(np.array([b"ok"] * COUNT), T, name="state", encoding="latin-1")
        file.append([tip, text, asammdf.Signal(Y, T, "N", "hammer")])
        file.append([asammdf.Signal(X[:30], T[:30], "g", "slow")])
        path = file.save(tmp_path / "a.mf4", compression=compression)
    assert compared(path)["tip"].sample_rate == RATE


@pytest.mark.parametrize(("form", "subtype"), [("W64", "PCM_24"), ("WAV", "ULAW"), ("WAV", "IMA_ADPCM")])
def test_wav_that_only_its_library_decodes(write, form, subtype):
    frames = np.column_stack([X / 3, Y / 50])
    compared(write(saved(lambda stream: soundfile.write(stream, frames, RATE, subtype, format=form)), "a.wav"))


DAMAGED = {
    "a.lvm": lvm(*segments(400, 1200, x_columns="One"), x_columns="One").encode(),
    "a.uff": uff(X[:1200]) + uff(Y[:1200], binary="<"),
    "v5.mat": saved(lambda stream: savemat(stream, VARIABLES["a struct"])),
    "v7.mat": saved(lambda stream: savemat(stream, VARIABLES["a struct"], do_compression=True)),
}


@pytest.mark.parametrize("name", DAMAGED)
@settings(max_examples=6)
@given(data=st.data())
def test_damage_is_met_alike(write, name, data):
    compared(write(cut_or_changed(DAMAGED[name], data), name), stays=False)


def test_without_room_for_a_temporary_file_a_recording_is_read_whole(write, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    for name, data in DAMAGED.items():
        assert len(compared(write(data, name), stays=False)[1]) >= 1200
