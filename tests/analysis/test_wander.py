"""A tone that wanders is one peak of its full height; whatever else is broad stays as it is."""

import numpy as np
import pytest
from scipy import signal

import vibid
from tests.support import times
from vibid.dsp.tracking._wander import Wander, steadied

RATE = 8192
T = times(3, RATE)


def tone(hz, rate=RATE):
    return np.cos(2 * np.pi * np.cumsum(hz) / rate)


def spectrum(values, **options):
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(values))
    return vibid.spectrum(vibid.Signal(values + noise, RATE, "m/s^2"), **options)


def listed(found):
    return np.array([(one.frequency_hz, one.amplitude) for one in found.peaks])


@pytest.mark.parametrize("seed", range(9))
def test_orders_that_wander_and_a_fixed_tone_each_give_one_peak(seed):
    random = np.random.default_rng(seed)
    shapes = (np.sin(2 * np.pi * random.uniform(0.3, 4) * T + seed), T / 1.5 - 1, np.tanh(4 * T - 6))
    hz = random.uniform(40, 500) * (1 + random.uniform(0.005, 0.03) * shapes[seed % 3])
    options = ({}, {"window": "flat-top"}, {"averages": 3})[seed // 3]
    found = spectrum(3 * tone(hz) + tone(2 * hz) + 0.2 * tone(5 * hz) + 2 * tone(3.5 * hz[0] + 0 * T), **options)
    truth = [(hz.mean(), 3), (3.5 * hz[0], 2), (2 * hz.mean(), 1), (5 * hz.mean(), 0.2)]
    np.testing.assert_allclose(listed(found)[:4], truth, rtol=0.01)
    assert listed(found)[4:, 1].max(initial=0) < 0.01


def test_two_machines_are_each_followed_and_said_to_wander():
    first, second = 300 * (1 + 0.01 * np.sin(2 * np.pi * T)), 1100 * (1 + 0.02 * (T / 3 - 0.5))
    found = spectrum(2 * tone(first) + tone(second))
    np.testing.assert_allclose(listed(found), [(300, 2), (1100, 1)], rtol=0.005)
    assert sum("wanders from" in text for text in found.warnings) == 2 and found.amplitude.max() < 1.2


@pytest.mark.parametrize("gap", [1.7, 4.0, 9.0])
def test_two_steady_tones_and_the_sidebands_of_a_fault_are_not_merged(gap):
    beating = spectrum(tone(400 + 0 * T) + 0.3 * tone(400 + gap + 0 * T))
    np.testing.assert_allclose(listed(beating), [(400, 1), (400 + gap, 0.3)], rtol=0.02)
    geared = spectrum(np.cos(2 * np.pi * 900 * T + 0.4 * np.sin(2 * np.pi * (20 + gap) * T)))
    assert sorted(listed(geared)[:3, 0]) == pytest.approx([880 - gap, 900, 920 + gap], abs=0.05)
    assert beating.warnings == geared.warnings == ()


def test_a_peak_that_cannot_be_followed_is_called_smeared():
    noise = signal.lfilter(*signal.iirpeak(700, 40, RATE), np.random.default_rng(1).standard_normal(len(T)))
    found = spectrum(noise / noise.std())
    (warning,) = found.warnings
    assert "could not be followed" in warning and found.peaks[0].amplitude < 1.2 * found.amplitude.max()
    assert float(warning.split()[-2]) * 9.80665 == pytest.approx(2**0.5, rel=0.15)


@pytest.mark.usefixtures("large_blocks")
@pytest.mark.parametrize("options", [{}, {"quantity": "velocity", "band": (20, 500)}])
def test_a_long_record_is_followed_block_by_block(both, options):
    t = times(40, 2048)
    hz = 150 * (1 + 0.03 * (t / 40 - 0.5) + 0.005 * np.sin(3 * t))
    _, lazy = both(
        vibid.Signal(tone(hz, 2048) + 0.02 * np.random.default_rng(0).standard_normal(len(t)), 2048, "m/s^2")
    )
    truth = 1 / (2 * np.pi * hz.mean()) if options else 1
    np.testing.assert_allclose(listed(vibid.spectrum(lazy, **options)), [(hz.mean(), truth)], rtol=0.005)


@pytest.mark.parametrize("share", [0.01, 0.2, 0.42])
def test_sampling_anew_is_exact_to_a_thousandth(share):
    cycles = T + 0.004 * np.sin(2 * np.pi * T / T[-1] * 3)
    found = steadied(np.sin(2 * np.pi * share * RATE * cycles), RATE, Wander(T, cycles))
    assert np.abs(found - np.sin(2 * np.pi * share * RATE * T))[20:-20].max() < 1.5e-3
