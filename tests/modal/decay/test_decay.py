"""Free decays against their synthetic truth and the Cramer-Rao bound."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.modal.driven import hammered
from tests.modal.taps import NATURAL, band_limited, bound, brown, hum, pole, red, ring, rubbing, tap
from tests.support import RATE, times

ONE = [(NATURAL, 0.03, 1.0)]


def assert_found(result, truth, tolerance):
    assert [mode.frequency_hz for mode in result.modes] == pytest.approx([f for f, _, _ in truth], rel=tolerance / 5)
    assert [mode.log_decrement for mode in result.modes] == pytest.approx([d for _, d, _ in truth], rel=tolerance)


@pytest.mark.parametrize(
    ("decrement", "noise", "percent"), [(0.03, 0.01, 0.076), (0.03, 0.1, 0.76), (0.25, 0.01, 0.22), (0.25, 0.1, 2.18)]
)
def test_the_error_is_near_the_bound_and_the_intervals_cover(decrement, noise, percent):
    """The quick form of benchmarks/decay.py. 30 trials place an RMS within 13 %, so the limits are three times that."""
    assert 100 * bound(decrement, noise) == pytest.approx(percent, rel=0.02)
    results = [vibid.fit_decay(tap(seed, [(NATURAL, decrement, 1.0)], noise, seconds=0.5)) for seed in range(30)]
    assert all(len(result.modes) == 1 for result in results)
    modes = [result.modes[0] for result in results]
    error = np.sqrt(np.mean([(mode.log_decrement / decrement - 1) ** 2 for mode in modes]))
    assert error < 1.4 * bound(decrement, noise, 0.47)
    assert sum(low < decrement < high for low, high in (mode.log_decrement_ci95 for mode in modes)) >= 25
    assert np.mean([np.ptp(mode.log_decrement_ci95) for mode in modes]) < 1.15 * 3.92 * decrement * bound(
        decrement, noise, 0.47
    )


def test_the_laboratory_table():
    t = times(1.0)
    (mode,) = vibid.fit_decay(vibid.Signal(1.03 ** (-300 * t) * np.sin(2 * np.pi * 300 * t), RATE), cycles=10).modes
    figures = (mode.period_s, mode.decrement, mode.log_decrement, mode.decay_rate_per_s, mode.relaxation_time_s)
    assert figures == pytest.approx((1 / 300, 1.03, 0.02956, 8.868, 0.1128), rel=3e-4)
    assert mode.relaxation_cycles == pytest.approx(33.8, abs=0.05)
    hand = mode.classical
    assert (hand.cycles, hand.disagrees) == (10, False)
    estimates = (hand.peak_ratio_log_decrement, hand.envelope_log_decrement, hand.half_power_log_decrement)
    assert estimates == pytest.approx([0.02956] * 3, rel=0.005)
    assert (hand.trace_frequency_hz, hand.spectrum_frequency_hz) == pytest.approx((300, 300), abs=0.02)


@pytest.mark.parametrize(
    ("truth", "tolerance"),
    [
        ([(305.0, 0.03, 1.0), (314.15, 0.03, 0.7)], 0.02),
        ([(305.0, 0.1, 1.0), (314.15, 0.1, 1.0)], 0.05),
        ([(305.0, 0.03, 1.0), (420.0, 0.03, 0.0316)], 0.08),
        ([(305.0, 0.001, 1.0)], 0.01),
        ([(305.0, 1.5, 1.0)], 0.04),
        ([(120.0, 0.2, 1.0), (900.0, 0.05, 0.5), (5200.0, 0.02, 0.8)], 0.02),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_hard_cases(truth, tolerance, seed):
    assert_found(vibid.fit_decay(tap(seed, truth, 0.01)), truth, tolerance)


@pytest.mark.parametrize("colour", [red, brown, band_limited])
def test_coloured_noise(colour):
    assert_found(vibid.fit_decay(tap(3, ONE, 0.05, colour=colour)), ONE, 0.05)


def test_hum_and_a_steady_tone_are_not_modes():
    result = vibid.fit_decay(tap(4, ONE, 0.01, extra=hum(0.2, (50.0, 733.3))))
    assert_found(result, ONE, 0.005)
    assert [tone.frequency_hz for tone in result.tones] == pytest.approx([50, 733.3], abs=0.01)
    assert [tone.amplitude for tone in result.tones] == pytest.approx([0.2, 0.2], rel=0.01)


@pytest.mark.parametrize("options", [{}, {"colour": red}, {"colour": brown}, {"extra": hum(3.0)}])
def test_noise_alone_has_no_decay(options):
    for seed in range(3):
        result = vibid.fit_decay(tap(seed, [], 1.0, **options))
        assert result.modes == () and result.dominant is None
        assert "no decay found" in result.warnings[-1]


def test_acceleration_gives_the_same_as_displacement():
    t, root = times(1.0), pole(NATURAL, 0.25)
    motion = (t >= 0.05) * -1e-5j * np.exp(root * np.maximum(t - 0.05, 0))
    hiss = np.random.default_rng(0).standard_normal(len(t))
    for order, unit in enumerate(("m", "m/s", "m/s^2")):
        values = (motion * root**order).real
        assert_found(
            vibid.fit_decay(vibid.Signal(values + 1e-4 * values.max() * hiss, RATE, unit)), [(NATURAL, 0.25, 1)], 1e-3
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_ringing_of_an_integrator_is_no_mode(seed):
    displacement = vibid.integrate(tap(seed, ONE, 0.01), "displacement", band=(70, 3000))
    assert_found(vibid.fit_decay(displacement), ONE, 0.01)


def repeated(decrements, seed=0):
    t = times(len(decrements) * 0.6 + 0.3)
    values = sum(ring(t, 0.3 + 0.6 * n, [(NATURAL, one, 1 - 0.1 * n)]) for n, one in enumerate(decrements))
    return vibid.Signal(values + 0.01 * np.random.default_rng(seed).standard_normal(len(t)), RATE)


def test_repeated_hits_are_pooled_and_their_scatter_widens_the_interval():
    alike, differing = (vibid.fit_decay(repeated(each)) for each in ([0.1] * 4, [0.09, 0.1, 0.11, 0.1]))
    assert [hit.start_s for hit in alike.hits] == pytest.approx([0.3, 0.9, 1.5, 2.1], abs=0.003)
    assert_found(alike, [(NATURAL, 0.1, 1)], 0.003)
    (mode,) = differing.modes
    assert (mode.hits, mode.log_decrement_scatter) == (
        4,
        pytest.approx(np.std([0.09, 0.1, 0.11, 0.1], ddof=1), rel=0.05),
    )
    assert np.ptp(mode.log_decrement_ci95) > 20 * np.ptp(alike.modes[0].log_decrement_ci95)


def test_a_double_hit_is_flagged_and_fitted_after_its_second_impact():
    result = vibid.fit_decay(
        tap(5, ONE, 0.005, extra=lambda t, start, rng: ring(t, start + 0.0313, [(NATURAL, 0.03, 0.6)]))
    )
    assert [hit.double for hit in result.hits] == [True]
    assert "double hit" in " ".join(result.warnings)
    assert_found(result, ONE, 0.005)


def test_the_force_pulse_in_an_acceleration_is_no_second_hit():
    assert [hit.double for hit in vibid.fit_decay(hammered(0, noise=0.003)[1]).hits] == [False] * 4


def test_clipped_samples_are_left_out():
    t = times(1.0)
    values = np.clip(ring(t, 0.05, ONE) + 0.002 * np.random.default_rng(0).standard_normal(len(t)), -0.5, 0.5)
    result = vibid.fit_decay(vibid.Signal(values, RATE))
    assert [(hit.clipped, hit.double) for hit in result.hits] == [(True, False)]
    assert_found(result, ONE, 0.003)


def test_dry_friction_is_amplitude_dependent():
    mode = vibid.fit_decay(tap(6, [], 0.002, extra=rubbing)).dominant
    assert mode.amplitude_dependent
    for level in mode.by_amplitude[:3]:
        assert level.log_decrement == pytest.approx(1 / (0.6 * NATURAL * level.amplitude), rel=0.1)


@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_friction_beside_viscous_damping_is_one_mode_and_the_methods_disagree(noise):
    def stopping(t, start, rng):
        since = np.maximum(t - start, 0)
        return np.maximum(1.3 * np.exp(-8 * since) - 0.3, 0) * np.sin(2 * np.pi * NATURAL * since)

    result = vibid.fit_decay(tap(0, [], noise, extra=stopping))
    (mode,) = result.modes
    assert mode.amplitude_dependent and "classical methods disagree" in " ".join(result.warnings)
    for level in mode.by_amplitude[:2]:
        assert level.log_decrement == pytest.approx(8 * (1 + 0.3 / level.amplitude) / NATURAL, rel=0.1)


def test_three_overlapping_modes_stay_three():
    truth = [(305.0, 0.15, 1.0), (314.15, 0.15, -1.0), (323.6, 0.15, 1.0)]
    assert_found(vibid.fit_decay(tap(0, truth, 0.002)), truth, 0.05)


def test_interval_band_and_count():
    truth = [(305.0, 0.03, 1.0), (900.0, 0.02, 0.3)]
    signal = tap(7, truth, 0.002)
    assert_found(vibid.fit_decay(signal, band=(500, 2000)), truth[1:], 0.01)
    assert_found(vibid.fit_decay(signal, mode_count=1), truth[:1], 0.01)
    late = vibid.fit_decay(signal, interval=(0.15, 0.8))
    assert_found(late, truth, 0.03)
    assert late.hits[0].start_s >= 0.15 and late.hits[0].stop_s <= 0.8001


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_scale_does_not_matter(scale):
    signal = tap(8, ONE, 0.01)
    (plain,), (scaled,) = (vibid.fit_decay(replace(signal, values=signal.values * k)).modes for k in (1, scale))
    assert (scaled.log_decrement, scaled.amplitude / scale) == pytest.approx((plain.log_decrement, plain.amplitude))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (500, 100)}, "two rising"),
        ({"band": (2e4, 3e4)}, "Choose a band within"),
        ({"mode_count": 0}, "whole number"),
        ({"cycles": 1.5}, "whole number"),
        ({"interval": (5, 6)}, "no samples"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(vibid.VibidError, match=message):
        vibid.fit_decay(tap(0, ONE, 0.01), **options)
