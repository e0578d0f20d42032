"""What goes wrong in a tap test, each over a range of sizes. benchmarks/taps.py has the long form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import vibid
from tests.modal import accidents
from tests.modal.accidents import RATE, accelerated, half_sine, recorded, two_modes
from tests.modal.driven import MODES, receptance, shaken
from tests.modal.frf.test_frf import assert_modes
from tests.modal.test_commands import recording


def holds(interval, value):
    return interval[0] < value < interval[1]


@pytest.mark.parametrize(
    ("frequency", "ratio", "scatter", "hits"),
    [(600, 0.03, 0.005, 5), (250, 0.03, 0.01, 3), (1500, 0.01, 0.005, 4), (400, 0.003, 0.01, 5), (900, 0.02, 0.005, 2)],
)
def test_scattered_hits_give_one_mode_and_each_its_own(frequency, ratio, scatter, hits):
    signals, each = accidents.scattered(hits, frequency, ratio, scatter, hits)
    result = vibid.frf(*signals)
    assert_modes(result, 0.01, [(each.mean(), ratio, 2e7)])
    assert [hit.modes[0].frequency_hz for hit in result.impacts] == pytest.approx(each, rel=2e-4)
    (mode,) = result.modes
    assert mode.frequency_scatter_hz == pytest.approx(each.std(ddof=1), rel=0.03)
    assert np.ptp(mode.frequency_hz_ci95) > 3.92 * each.std(ddof=1) / np.sqrt(hits)
    assert vibid.chatter(result, 2e9).width_limit == pytest.approx(0.02 * ratio * (1 + ratio), rel=0.05)


def test_the_command_shows_each_hit(cli, tmp_path):
    (force, response), each = accidents.scattered(0, 600, 0.03, 0.01, 3)
    path = recording(tmp_path / "hits.tdms", replace(force, name="hammer"), replace(response, name="tip"))
    result = cli("frf", path, "--json").json
    assert [hit["modes"][0]["frequency_hz"] for hit in result["impacts"]] == pytest.approx(each, rel=2e-4)
    assert holds(result["modes"][0]["stiffness_ci95"], 2e7) and "hits scatter" in " ".join(result["warnings"])
    assert "hit by hit" in cli("frf", path, "--delay", "0 us").out
    assert "with its unit" in cli("frf", path, "--delay", 100).err


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize(("width", "kept"), [(4e-4, 0.2), (4e-4, 0.5), (4e-4, 0.75), (1e-3, 0.85)])
def test_a_force_cut_off_ahead_of_the_adc_gives_no_figure(width, kept, filtered):
    result = vibid.frf(*accidents.saturated(0, two_modes(400), width, (kept, 1), filtered), delay_s=0)
    assert result.modes == () and "clipped in its force" in " ".join(result.warnings)
    with pytest.raises(vibid.VibidError, match="clipped"):
        vibid.chatter(result, 2e9)


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize(("frequency", "kept"), [(600, 0.5), (1000, 0.3), (600, 0.1)])
def test_a_response_cut_off_ahead_of_the_adc_is_fitted_after_it(frequency, kept, filtered):
    force, response = accidents.saturated(1, [(frequency, 0.02, 2e7)], 4e-4, (1, kept), filtered)
    decay = vibid.fit_decay(response)
    assert decay.hits[0].clipped and [mode.damping_ratio for mode in decay.modes] == pytest.approx([0.02], rel=0.02)
    if kept == 0.5:
        assert {mode.stiffness for mode in vibid.frf(force, response).modes} == {None}


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize(("frequency", "width"), [(200, 2e-3), (600, 4e-4), (1200, 3e-4)])
def test_a_whole_pulse_is_not_called_clipped(frequency, width, filtered):
    result = vibid.frf(*accidents.saturated(2, two_modes(frequency), width, (1, 1), filtered))
    assert_modes(result, 0.03, two_modes(frequency))


def test_a_force_that_truly_has_a_flat_top_is_believed():
    force = np.minimum(half_sine(0.3, width=6e-4), 100)
    result = vibid.frf(*recorded(force, accelerated(force, two_modes(600)), np.random.default_rng(0)))
    assert_modes(result, 0.01, two_modes(600))


@pytest.mark.parametrize(
    ("frequency", "delay"), [(600, -1e-4), (600, 1e-4), (200, -1e-4), (2000, -1e-4), (900, -2.5e-3), (300, 4e-3)]
)
def test_a_delay_is_found_and_leaves_the_chatter_limit_right(frequency, delay):
    force, truth = half_sine(0.4), [(frequency, 0.03, 2e7)]
    result = vibid.frf(*recorded(force, accelerated(force, truth, delay), np.random.default_rng(0), 0.02))
    assert result.delay_s == pytest.approx(delay, abs=0.003 / frequency)
    assert_modes(result, 0.01, truth)
    assert vibid.chatter(result, 2e9).width_limit == pytest.approx(0.618e-3, rel=0.03)


def test_a_delay_in_a_shakers_run():
    force, response = shaken(0, seconds=3, noise=0.002)
    result = vibid.frf(force, replace(response, values=np.roll(response.values, 3)))
    assert result.delay_s == pytest.approx(3 / force.sample_rate, rel=0.01)
    assert_modes(result, 0.01)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("given", [None, 3e-4])
def test_a_delay_in_a_ready_frf_between_two_points(mirrored, given):
    hertz = np.arange(2.0, 1500, 2)
    exact = receptance(hertz, [MODES[0], (880.0, 0.01, -9e7)])
    late = exact * np.exp(-2j * np.pi * hertz * 3e-4)
    result = vibid.fit_frf(hertz, late.conj() if mirrored else late, unit="m/N", delay_s=given)
    assert result.delay_s == pytest.approx(3e-4, rel=0.002)
    np.testing.assert_allclose(result.h1, exact, rtol=0.005)


def test_complex_modes_are_no_delay():
    assert [vibid.fit_frf(*accidents.chain(seed), unit="m/s^2/N").delay_s for seed in range(8)] == [0] * 8


def test_a_delay_too_short_to_prove_is_taken_on_the_safe_side():
    hertz = np.arange(2.0, 1500, 2)
    early = receptance(hertz, [(600.0, 0.05, 2e7)]) * np.exp(2j * np.pi * hertz * 2e-5)
    result = vibid.fit_frf(hertz, early, unit="m/N")
    assert (result.delay_s, result.suspected_delay_s) == pytest.approx((0, -2e-5), rel=0.05)
    assert vibid.chatter(result, 2e9).width_limit == pytest.approx(1.05e-3, rel=0.01)


@pytest.mark.parametrize(
    ("frequency", "corner", "order", "noise"),
    [(600, 3.4, 1, 0.05), (80, 10, 1, 0.002), (1200, 7, 2, 0.002), (200, 0.5, 1, 0.002)],
)
def test_ac_coupling_makes_no_mode_and_no_clipping(frequency, corner, order, noise):
    force, coupling = half_sine(1.0), signal.butter(order, corner, "high", fs=RATE)
    channels = (signal.lfilter(*coupling, one) for one in (force, accelerated(force, two_modes(frequency))))
    result = vibid.frf(*recorded(*channels, np.random.default_rng(0), noise))
    assert_modes(result, 0.01, two_modes(frequency))
    assert result.delay_s == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_running_spindle_has_no_mode_until_it_is_tapped(seed):
    orders = accidents.running(seed)
    assert vibid.fit_decay(vibid.Signal(orders, RATE)).modes == ()
    if seed < 2:
        tapped = vibid.Signal(orders + accelerated(half_sine(0.5), [(1100.0, 0.02, 2e7)]), RATE)
        assert [mode.damping_ratio for mode in vibid.fit_decay(tapped).modes] == pytest.approx([0.02], rel=0.02)


def test_the_intervals_hold_on_a_shaking_floor_and_are_no_wider_than_needed():
    """At 95 %, fewer than 20 of 24 hold once in 170 tries."""
    held, errors = [], []
    for seed in range(12):
        truth = two_modes(300 + 60 * seed)
        force, response = accidents.on_a_shaking_floor(seed, truth, every=0.5)
        modes = zip(vibid.fit_decay(response).modes, vibid.frf(force, response).modes, truth, strict=True)
        for free, forced, (_, ratio, stiffness) in modes:
            intervals = free.damping_ratio_ci95, forced.damping_ratio_ci95, forced.stiffness_ci95
            held.append(list(map(holds, intervals, (ratio, ratio, stiffness))))
            errors.append((free.damping_ratio - ratio) / (np.ptp(free.damping_ratio_ci95) / 3.92))
    assert np.sum(held, axis=0).min() >= 20
    assert np.std(errors) > 0.5


@pytest.mark.parametrize("samples", [-64.0, 0.4, 25.6])
def test_a_stated_offset_between_the_channels_is_no_delay(samples):
    force, truth = half_sine(0.5), two_modes(600)
    force, response = recorded(force, accelerated(force, truth, -samples / RATE), np.random.default_rng(0))
    result = vibid.frf(force, replace(response, start_s=samples / RATE))
    assert result.delay_s == result.suspected_delay_s == 0
    assert_modes(result, 0.01, truth)
