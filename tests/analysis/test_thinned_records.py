"""A long record whose band ends low is thinned, and still gives what all its samples give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

import vibid
from tests.support import error, middle, times, tones
from vibid.core._signal import samples_of

pytestmark = pytest.mark.usefixtures("large_blocks")

RATE, BAND = 8000, (60, 300)
T = times(25.000625, RATE)  # five samples more than a multiple of the step
NOISE = np.random.default_rng(0).standard_normal(len(T))
HZ, AMPLITUDES = np.array([61.3, 287.7]), np.array([1, 0.5j])
TONES = tones(T, HZ, AMPLITUDES)


def hit(at_s, decay=60):
    since = (T - at_s).clip(0)
    return np.exp(-decay * since) * np.sin(2 * np.pi * 190 * since) + 1e-6 * NOISE


RECORDS = {
    "noise": NOISE,
    "drift": TONES * (1 + T / 25) + 3 + 0.1 * T + 0.01 * NOISE,
    "tones on and past the edges": tones(T, [59.6, 60, 300, 301], [0.1, 0.1, 1, 5]) + 0.01 * NOISE,
    "a hit at the start": hit(0),
    "a hit in the middle": hit(11.00013),
    "a hit at the end": hit(24.97),
}


def accelerometer(values):
    return vibid.Signal(values, RATE, "m/s^2")


@pytest.mark.parametrize("quantity", ["acceleration", "velocity", "displacement"])
@pytest.mark.parametrize("name", RECORDS)
def test_the_waveform_and_its_rms_are_the_whole_records(both, name, quantity):
    whole, lazy = (vibid.spectrum(one, quantity=quantity, band=BAND) for one in both(accelerometer(RECORDS[name])))
    assert samples_of(lazy.signal).thinned.step == 8
    assert error(lazy.signal.values, whole.signal.values) < 5e-3  # the very ends are a guess in both
    assert error(middle(lazy.signal.values), middle(whole.signal.values)) < 1e-3
    assert lazy.signal.rms == pytest.approx(np.sqrt(np.mean(lazy.signal.values**2)), 1e-5)
    if name not in ("a hit at the start", "a hit at the end"):  # whose cut edge spreads beyond any band
        assert lazy.rms == pytest.approx(whole.rms, 1e-3)


@pytest.mark.parametrize("cut", range(8))
def test_any_length_keeps_its_last_samples(both, cut):
    whole, lazy = (vibid.integrate(one, "velocity", band=BAND) for one in both(accelerometer(TONES[: 100_000 + cut])))
    assert error(lazy.values[-50:], whole.values[-50:]) < 1e-3
    assert lazy.rms == pytest.approx(whole.rms, 1e-5)


def test_tones_read_their_closed_form_and_loud_high_ones_leave_no_alias(both):
    aliasing = tones(T, [1000 - 25, 2000 + 40, 3000 - 100], [1e3, 1e3, 1e3]) * np.sin(np.pi * T / T[-1]) ** 2
    found = vibid.spectrum(both(accelerometer(TONES + aliasing + 1e-3 * NOISE))[1], quantity="displacement", band=BAND)
    truth = np.abs(AMPLITUDES / (2 * np.pi * HZ) ** 2)
    assert_allclose([(one.frequency_hz, one.amplitude) for one in found.peaks], np.c_[HZ, truth], 1e-3)
    assert found.rms == pytest.approx(np.linalg.norm(truth) / np.sqrt(2), 1e-4)


@pytest.mark.parametrize(("window", "length"), [("hann", 4000), ("hann", 3125), ("hamming", 4000)])
def test_the_lines_are_scipys_of_all_the_samples(both, window, length):
    options = {"band": BAND, "resolution_hz": RATE / length, "window": window}
    found = vibid.spectrum(both(accelerometer(NOISE[:200_000]))[1], quantity="velocity", **options)
    hop = (200_000 - length) // (found.averages - 1)
    hz, theirs = welch(found.signal.values, RATE, window, length, length - hop, detrend=False)
    assert_allclose(found.frequencies_hz, hz)
    assert_allclose(found.density, theirs, 1e-4, 1e-9 * theirs.max())
