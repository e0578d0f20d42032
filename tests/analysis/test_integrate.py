import numpy as np
import pytest

import vibid
from tests.support import RATE, G, error, middle, struck, times, tones


def acceleration(values, rate=RATE):
    return vibid.Signal(values, rate, "m/s^2")


@pytest.mark.parametrize("frequency", [20.37, 200.61, 5000.29, 11000.4])
@pytest.mark.parametrize(("to", "order"), [("velocity", 1), ("displacement", 2)])
@pytest.mark.parametrize("seconds", [1, 4])
def test_an_off_bin_tone_with_offset_and_drift_integrates_within_a_thousandth(frequency, to, order, seconds):
    t, amplitude = times(seconds), np.exp(0.7j)
    result = vibid.integrate(acceleration(tones(t, [frequency], [amplitude]) + 0.5 + 0.2 * t), to)
    truth = tones(t, [frequency], [amplitude / (2j * np.pi * frequency) ** order])
    assert error(middle(result.values), middle(truth)) < 1e-3


def test_three_tones_together_are_each_within_a_thousandth():
    t, frequencies = times(4), np.array([20.37, 200.61, 5000.29])
    result = vibid.integrate(acceleration(tones(t, frequencies, [1, 1j, -1]) + 0.5 + 0.2 * t), "displacement")
    turns = np.exp(2j * np.pi * np.outer(middle(t), frequencies))
    weights = np.hanning(len(turns)) ** 2
    found = 2 * (weights * middle(result.values)) @ turns.conj() / weights.sum()
    np.testing.assert_allclose(found, -np.array([1, 1j, -1]) / (2 * np.pi * frequencies) ** 2, rtol=1e-3)


@pytest.mark.parametrize("at", [12, 19])
def test_a_hit_in_the_first_twenty_samples_comes_out_whole(at):
    truth, measured = struck(times(1), at)
    result = vibid.integrate(acceleration(measured + 0.01 * measured.max()), "displacement")
    assert error(result.values, truth) < 0.02
    assert result.values.max() == pytest.approx(truth.max(), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_beyond_the_stated_ends_nothing_depends_on_what_lay_outside(seed):
    count = 8 * RATE
    frequencies = np.fft.rfftfreq(count, 1 / RATE)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(count)) * (frequencies > 12)
    truth = np.fft.irfft(-spectrum / np.maximum(2 * np.pi * frequencies, 1) ** 2)[: 3 * RATE]
    result = vibid.integrate(acceleration(np.fft.irfft(spectrum)[: 3 * RATE]), "displacement", band=(10, RATE / 2))
    edge = round(result.edge_s * RATE)
    assert 0 < result.edge_s < 0.6
    assert np.abs(result.values - truth)[edge:-edge].max() < 0.01 * truth.std()


@pytest.mark.parametrize(("frequency", "gain"), [(24, 0), (50, 1), (333.3, 1), (1000, 1), (1110, 0)])
def test_the_band_is_flat_inside_and_rolls_off_outside(frequency, gain):
    t = times(2)
    result = vibid.integrate(acceleration(tones(t, [frequency], [1])), "velocity", band=(50, 1000))
    assert np.abs(middle(result.values)).max() * 2 * np.pi * frequency == pytest.approx(gain, abs=1e-3)


def test_units_are_converted_and_the_history_is_kept():
    t = times(1)
    result = vibid.integrate(vibid.Signal(tones(t, [100], [1]), RATE, "g"), "velocity")
    assert (result.unit, len(result.history)) == ("m/s", 2)
    assert result.rms == pytest.approx(G / (2 * np.pi * 100) / 2**0.5, rel=1e-4)


def test_a_dead_channel_gives_zero_and_says_so():
    result = vibid.integrate(acceleration(np.full(5000, 0.3)), "displacement")
    assert np.abs(result.values).max() < 1e-15
    assert any("dead" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("signal", "band", "said"),
    [
        (vibid.Signal(np.ones(999), RATE, "V"), None, "--sensitivity"),
        (vibid.Signal(np.ones(999), RATE), None, "--unit"),
        (vibid.Signal(np.ones(999), None, "g"), None, "--rate"),
        (vibid.Signal(np.ones(999), RATE, "N"), None, "is a force"),
        (acceleration(np.ones(9)), None, "9 samples"),
        (acceleration(np.r_[np.ones(99), np.nan]), None, "sample 100"),
        (acceleration(np.ones(999)), (500, 100), "rising"),
        (acceleration(np.ones(999)), (20000, 30000), "Choose a band within"),
    ],
)
def test_what_cannot_be_integrated_is_refused(signal, band, said):
    with pytest.raises(vibid.VibidError, match=said):
        vibid.integrate(signal, "velocity", band=band)


@pytest.mark.parametrize(("slow", "low_edge"), [(9.7, 100), (3.5, 20), (25, 100), (9.7, 300)])
def test_a_strong_swing_far_below_the_band_does_not_leak_in_at_the_ends(slow, low_edge):
    t, wanted = times(2), 3.3 * low_edge
    measured = tones(t, [slow, wanted], [np.exp(2j), 1]) + 1e-3 * np.random.default_rng(0).standard_normal(len(t))
    result = vibid.integrate(acceleration(measured), "displacement", band=(low_edge, 2000))
    assert error(result.values, tones(t, [wanted], [-1 / (2 * np.pi * wanted) ** 2])) < 0.01
