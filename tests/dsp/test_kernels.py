"""Each routine against SciPy's, or a closed form."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, ndimage, signal

from tests.support import ROOT
from vibid.dsp import _kernels
from vibid.dsp._windows import Window

NOISE = np.random.default_rng(0).standard_normal(5003)


def test_fast_lengths():
    for length in (*range(1, 300), 65537, 495048, 10**7 + 19):
        assert _kernels.next_fast_length(length) == fft.next_fast_len(length, real=True)
        assert _kernels.last_fast_length(length) == fft.prev_fast_len(length, real=True)


@pytest.mark.parametrize("step", [2, 3, 7, 80])
def test_a_decimating_filter(step):
    count, beta = signal.kaiserord(140, 2 * (14 / 16) / step)
    taps = signal.firwin(count | 1, 1 / step, window=("kaiser", beta))
    assert_allclose(_kernels.lowpass(step, 1 / 16, 15 / 16, 140), taps, atol=1e-15)
    covered = slice(-(-(len(taps) - 1) // step), (len(NOISE) - 1) // step + 1)
    assert_allclose(_kernels.decimated(NOISE, taps, step), signal.upfirdn(taps, NOISE, down=step)[covered], atol=1e-14)


@pytest.mark.parametrize(("start", "stop"), [(0, 274), (5, 20), (100, 150), (260, 270)])
def test_interpolation_reaches_both_ends(start, stop):
    assert_allclose(
        _kernels.interpolated(np.sin(np.arange(40) / 9), 7, start, stop),
        np.sin(np.arange(start, stop) / 63),
        atol=1e-10,
    )


def test_a_recursion():
    poles = 0.9995 * np.exp(1j * np.array([0.05, 0.3, 0.31, 2.0]))
    coefficients = np.poly([*poles, *poles.conj()]).real
    state = signal.lfiltic([1.0], coefficients, NOISE[::-1][:8])
    theirs = signal.lfilter([1.0], coefficients, np.zeros(1000), zi=state)[0]
    assert_allclose(_kernels.recursed(coefficients, NOISE, 1000), theirs, atol=1e-9 * np.abs(theirs).max())


def test_maxima():
    assert_array_equal(_kernels.maxima(NOISE.round()), signal.find_peaks(NOISE.round())[0])
    for count, reach in ((5003, 32), (20, 32), (9, 1)):
        assert_array_equal(
            _kernels.running_max(NOISE[:count], reach), ndimage.maximum_filter1d(NOISE[:count], 2 * reach + 1)
        )


@pytest.mark.parametrize(("ours", "theirs"), [("hann", "hann"), ("blackman-harris", "blackmanharris")])
def test_windows(ours, theirs):
    for count in (64, 101):
        assert_allclose(Window(ours).samples(count), signal.get_window(theirs, count), atol=1e-15)


def test_a_spectrum_imports_no_slow_library():
    arguments = [
        "spectrum",
        str(ROOT / "fixtures" / "synthetic_tones.tdms"),
        "--sensitivity=1 V/g",
        "--quantity=velocity",
    ]
    slow = "{'scipy', 'pandas', 'pydantic', 'matplotlib', 'pyarrow'} & set(sys.modules)"
    code = f"import sys, vibid.cli; sys.exit(vibid.cli.main({arguments!r}) or ' '.join({slow}) or 0)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT, stdout=subprocess.DEVNULL)


@pytest.mark.parametrize("count", [1, 7, 266, 512, 513, 5000])
@pytest.mark.parametrize("order", [1, 64, 300])
def test_a_recursion_that_needs_one_round(order, count):
    coefficients = np.append(1.0, 0.97 * NOISE[:order] / np.abs(NOISE[:order]).sum())
    state = signal.lfiltic([1.0], coefficients, NOISE[::-1][:order])
    theirs = signal.lfilter([1.0], coefficients, np.zeros(count), zi=state)[0]
    assert_allclose(_kernels._recursed_plainly(coefficients, NOISE, count), theirs, atol=1e-14)


@pytest.mark.parametrize("taps", [1, 2, 31, 64, 2000])
def test_a_convolution(taps):
    assert_allclose(_kernels.convolved(NOISE, NOISE[:taps]), np.convolve(NOISE, NOISE[:taps], "valid"), atol=1e-12)


@pytest.mark.parametrize("width", [1, 31, 32])
def test_medians(width):
    rows = NOISE[: 9 * width].reshape(9, width)
    assert_array_equal(_kernels.medians(rows), np.median(rows, axis=1))
