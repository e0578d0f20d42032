"""`identify` on long records, against the same in memory and against the truth."""

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.support import error, middle

pytestmark = pytest.mark.usefixtures("large_blocks")

RATE, HZ = 2048, np.array([121.3, 243.7, 367.1, 561.9])


@pytest.fixture(scope="module")
def stand():
    return benches.exact_stand()


def test_one_sensor(both, stand):
    random = np.random.default_rng(0)
    signals, tip, amplitudes = benches.running(random, stand, {"journal1": 1.0}, ["seat1"], 1e-3, 40.0, HZ, RATE)
    whole, lazy = (vibid.identify(one, stand, band=(80, 800), other_sources=[]) for one in both(*signals))
    assert error(lazy.waveform.values, whole.waveform.values) < 1e-4 and error(lazy.waveform.values, tip) < 2e-3
    assert (lazy.rms, *lazy.rms_ci95) == pytest.approx((whole.rms, *whole.rms_ci95), 1e-4)
    assert np.array(lazy.untrusted_bands_hz) == pytest.approx(np.array(whole.untrusted_bands_hz), abs=1)
    peaks = sorted((one for one in lazy.peaks if one.trusted), key=lambda one: one.frequency_hz)
    assert [one.amplitude for one in peaks] == pytest.approx(amplitudes, 2e-4)
    assert "is an average" in " ".join(lazy.warnings)


def test_several_sensors_and_sources(both, stand):
    random, points, sources = np.random.default_rng(0), ["seat1", "seat4", "foot1"], ["bearing1", "bearing4"]
    forces = benches.random_forces(random, sources, len(HZ))
    signals, tip, _ = benches.running(random, stand, forces, points, 1e-4, 40.0, HZ, RATE)
    found = vibid.identify(both(*signals)[1], stand, band=(80, 800), source=sources, measured=points, other_sources=[])
    assert error(middle(found.waveform.values), middle(tip)) < 1e-3 and found.rms == pytest.approx(tip.std(), 1e-3)
    peaks = sorted((one for one in found.peaks if one.trusted), key=lambda one: one.frequency_hz)
    assert pytest.approx(np.abs(list(forces.values())), 2e-3) == np.array([one.forces for one in peaks]).T


def test_no_peaks_are_refused_at_any_length(both, stand):
    for signal in both(vibid.Signal(np.random.default_rng(0).standard_normal(40 * RATE), RATE, "m/s^2")):
        with pytest.raises(vibid.VibidError, match="Ask for at least 1"):
            vibid.identify(signal, stand, band=(80, 800), other_sources=[], max_peaks=0)


def test_a_w_that_rings_too_long_is_applied_in_memory(both):
    """The filter can reach 4 s, and this W's resonance rings for 10."""
    t = np.arange(40 * RATE) / RATE
    hz = np.linspace(50, 900, 85001)
    w = 1 + 1e-3 / (1 - (hz / 200) ** 2 + 2j * 8e-5 * hz / 200)
    curve = vibid.MeasuredW(hz, w, np.ones(len(hz)), np.full(len(hz), 1e-6), "a", "b")
    signal = vibid.Signal(np.sin(2 * np.pi * 200 * t), RATE, "m")
    whole, lazy = (vibid.identify(one, curve, band=(80, 800)) for one in both(signal))
    assert lazy.spectrum.averages == 1 and lazy.rms == pytest.approx(whole.rms, 1e-6)
