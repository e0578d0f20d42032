import numpy as np
import pytest

import vibid
from tests.support import RATE, times, tones

WINDOWS = ["hann", "hamming", "blackman-harris", "flat-top", "kaiser", "kaiser:14", "tukey", "rectangular"]


def acceleration(values):
    return vibid.Signal(values, RATE, "m/s^2")


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("frequency", [1000.0, 1000.23, 1000.5])
@pytest.mark.parametrize("samples", [RATE, RATE - 1])
def test_a_tone_anywhere_between_bins_is_one_peak_of_its_amplitude(window, frequency, samples):
    result = vibid.spectrum(acceleration(tones(times(1)[:samples], [frequency], [3j]) + 7), window=window)
    (peak,) = result.peaks
    assert peak.frequency_hz == pytest.approx(frequency, abs=0.01)
    assert peak.amplitude == pytest.approx(3, rel=1e-3)
    assert result.rms == pytest.approx(3 / 2**0.5, rel=1e-3)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("averages", [1, 30])
def test_white_noise_reads_its_density_and_has_no_peaks(window, averages):
    noise = 2 * np.random.default_rng(1).standard_normal(4 * RATE)
    result = vibid.spectrum(acceleration(noise), window=window, averages=averages)
    assert result.density.mean() == pytest.approx(4 / (RATE / 2), rel=0.03)
    assert (result.peaks, result.averages) == ((), averages)


def test_peaks_come_largest_first_in_the_quantity_asked():
    frequencies, amplitudes = np.array([50.3, 800.7, 4000.2]), np.array([1.0, 4.0, 100.0])
    signal = acceleration(tones(times(2), frequencies, amplitudes))
    result = vibid.spectrum(signal, quantity="velocity", resolution_hz=2)
    velocities = amplitudes / (2 * np.pi * frequencies)
    found = [(peak.frequency_hz, peak.amplitude) for peak in result.peaks]
    np.testing.assert_allclose(found, np.column_stack([frequencies, velocities])[[2, 0, 1]], rtol=1e-3)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_small_tone_beside_a_large_one_is_not_taken_for_leakage(window):
    signal = acceleration(tones(times(1), [1000.3, 1060.6], [1, 0.05]))
    assert [round(peak.frequency_hz) for peak in vibid.spectrum(signal, window=window).peaks] == [1000, 1061]


def test_band_rms_counts_the_band_alone():
    signal = acceleration(tones(times(2), [70.2, 300.4, 990.0, 1050.0], [5, 3, 4, 9]))
    assert vibid.spectrum(signal, band=(100, 1000)).rms == pytest.approx(5 / 2**0.5, rel=2e-3)


def test_a_ring_down_gets_no_taper_and_its_resonance_is_found():
    t = times(1)
    signal = acceleration(np.exp(-60 * t) * np.sin(2 * np.pi * 700.3 * t))
    result = vibid.spectrum(signal)
    assert (result.window, round(result.peaks[0].frequency_hz / 2)) == ("rectangular", 350)
    assert any("hides a hit" in text for text in vibid.spectrum(signal, window="hann").warnings)


def test_volts_need_a_sensitivity_or_an_explicit_raw():
    signal = vibid.Signal(tones(times(1), [100], [2]), RATE, "V")
    with pytest.raises(vibid.UnitError, match="--sensitivity"):
        vibid.spectrum(signal)
    assert vibid.spectrum(signal, quantity="raw").peaks[0].amplitude == pytest.approx(2)


@pytest.mark.parametrize(
    "options", [{"window": "han"}, {"window": "hann:2"}, {"averages": 0}, {"resolution_hz": 1e-3}, {"max_peaks": 0}]
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(vibid.VibidError):
        vibid.spectrum(acceleration(np.arange(999.0) % 7), **options)
