"""MAT and NPY files."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import vibid
from tests.acquisition.files import RATE, T, X, Y
from tests.support import kinds


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "variables",
    [
        {"x": X, "y": Y, "fs": RATE, "rpm": 1797},
        {"t": T, "data": np.column_stack([X, Y])},
        {"data": np.vstack([T, X, Y])},
        {"bench": {"sr": RATE, "run": {"x": X[:, None], "y": Y}}, "note": "text"},
        {"cells": np.array([X, Y, "text"], object), "dt": 1 / RATE},
        {"x": X, "y": Y, "Fs": RATE, "freq": np.arange(151.0), "psd": np.abs(np.fft.rfft(X)), "h": np.fft.fft(X)},
    ],
    ids=["vectors", "matrix and time", "time in the matrix", "structs", "cells", "beside spectra"],
)
@pytest.mark.parametrize("compressed", [True, False])
def test_a_mat_file_gives_its_time_records(write, variables, compressed):
    recording = vibid.read(write(saved(savemat, variables, do_compression=compressed), "a.mat"))
    assert_array_equal([signal.values for signal in recording.channels], [X, Y])
    assert recording[2].sample_rate == RATE


def test_version_4_is_read_and_no_rate_is_made_up(write):
    assert vibid.read(write(saved(savemat, {"x": X}, format="4"), "a.mat"))["x"].sample_rate is None


FIELDS = np.rec.fromarrays([T, X, Y], names=["time (s)", "x", "сила"])


@pytest.mark.filterwarnings("ignore:Stored array in format 3")
@pytest.mark.parametrize(
    ("array", "rate"),
    [
        (np.vstack([X, Y]), None),
        (np.vstack([X, Y]).T, None),
        (np.column_stack([T, X, Y]).astype(">f8"), RATE),
        (FIELDS, RATE),
    ],
    ids=["rows", "Fortran order", "time first", "fields"],
)
def test_an_npy_files_longer_axis_is_time(write, array, rate):
    recording = vibid.read(write(saved(np.save, array), "a.npy"))
    assert_array_equal([signal.values for signal in recording.channels], [X, Y])
    assert recording[2].sample_rate == rate


@pytest.mark.parametrize(
    ("array", "said"), [(np.array([{}, []], object), "pickled"), (X + 1j, "complex"), (np.ones((3, 3, 3)), "shape")]
)
def test_other_arrays_are_refused(write, array, said):
    with pytest.raises(vibid.ReadError, match=said):
        vibid.read(write(saved(np.save, array), "a.npy"))


def test_a_huge_shape_allocates_nothing(write):
    data = saved(np.save, X).replace(b"(300,), }" + b" " * 12, b"(300" + b"0" * 12 + b",), }")
    signal = vibid.read(write(data, "a.npy"))[1]
    assert (len(signal), kinds(signal)) == (300, {"truncated"})
