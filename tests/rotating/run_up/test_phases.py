"""Each order's phase against the tacho, on synthetic records whose phase is known."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.rotating.run_up.rotors import Run


def assert_phase(track, degrees, error=0.3):
    np.testing.assert_allclose((track.phase_deg - degrees + 180) % 360 - 180, 0, atol=error)


@pytest.mark.parametrize("speeds", [(30, 120), (120, 30)])
@pytest.mark.parametrize(("quantity", "lag"), [(None, 0), ("velocity", 90), ("displacement", 180)])
def test_the_phase_counts_from_the_rising_edge_and_lags_with_each_integration(speeds, quantity, lag):
    run = Run(speeds, 2)
    sensor = run.sensor(np.cos(run.angle - np.radians(40)) + np.cos(3 * run.angle + np.radians(100)), 1e-3, "m/s^2")
    result = vibid.run_up(sensor, run.tacho(), orders=[1, 3], quantity=quantity)
    for track, degrees in zip(result.tracks, (-40, 100), strict=True):
        assert_phase(track, degrees - lag)
        assert track.phase_reference == "edge"
    assert not result.warnings


def test_a_rotor_lags_by_a_quarter_turn_at_its_critical_speed():
    run = Run((40, 120), 6)
    result = run.tracked(run.mode(80, 5), 1e-3)
    assert np.interp(80, result.speeds_hz, result.tracks[0].phase_deg) == pytest.approx(-90, abs=2)


def test_a_channel_that_was_sampled_later_keeps_its_phase():
    run = Run((30, 120), 2)
    late = replace(run.sensor(np.cos(2 * run.angle + 1)[3:], 1e-3), start_s=run.fine[3])
    assert_phase(vibid.run_up(late, run.tacho(), orders=[2]).tracks[0], np.degrees(1))


def with_gap(run, tacho):
    return replace(tacho, values=np.where(np.abs(run.t - 1.5) > 0.2, tacho.values, tacho.values.min()))


def test_the_phase_is_the_same_on_both_sides_of_a_lost_tacho():
    run = Run((30, 120), 4)
    result = vibid.run_up(run.sensor(np.cos(run.angle + 1), 1e-3), with_gap(run, run.tacho()), orders=[1])
    assert result.tacho_lost_s and result.track_times_s[0] < 1.3 < 1.7 < result.track_times_s[-1]
    assert_phase(result.tracks[0], np.degrees(1))


def test_several_pulses_a_turn_give_only_a_relative_phase_but_to_their_own_multiples():
    run = Run((30, 120), 4)
    sensor = run.sensor(run.hz * np.cos(run.angle + run.hz / 100) + 50 * np.cos(3 * run.angle + 1), 0.01)
    result = vibid.run_up(sensor, with_gap(run, run.tacho(3)), orders=[1, 3], pulses_per_turn=3)
    (first, third), after = result.tracks, result.track_times_s > 1.5
    assert (first.phase_reference, third.phase_reference) == ("relative", "edge")
    assert_phase(third, np.degrees(1), 0.5)
    turned = np.degrees((result.speeds_hz - first.largest_at_hz) / 100)
    np.testing.assert_allclose(first.phase_deg[after], turned[after], atol=0.3)
    assert np.isnan(first.phase_deg[~after]).all() and "cannot place a mass" in result.phase_notes[0]


def test_a_trace_of_the_speed_and_a_fractional_order_give_no_phase():
    run = Run((30, 120), 2)
    sensor = run.sensor(np.cos(run.angle) + np.cos(2.4 * run.angle), 1e-3)
    for tacho, order, said in ((run.sensor(run.hz, unit="Hz"), 1, "no mark"), (run.tacho(), 2.4, "fractional")):
        result = vibid.run_up(sensor, tacho, orders=[order])
        assert result.tracks[0].phase_reference is None and np.isnan(result.tracks[0].phase_deg).all()
        assert said in result.phase_notes[0]


def test_a_tacho_that_slips_is_told():
    run = Run((30, 120), 4)
    result = vibid.run_up(run.sensor(np.cos(0.995 * run.angle), 0.01), run.tacho(), orders=[1])
    assert "may slip" in result.warnings[0]


@pytest.mark.parametrize(("noise", "square"), [(0.5, False), (0.01, True)])
def test_the_interval_holds_the_phase_and_noise_has_none(noise, square):
    run = Run((30, 140), 18)
    result = vibid.run_up(run.sensor(np.cos(2 * run.angle + 1), noise), run.tacho(square=square), orders=[2, 3])
    (low, high), absent = result.tracks[0].phase_deg_ci95, result.tracks[1]
    assert 0.9 < np.mean((low < np.degrees(1)) & (np.degrees(1) < high)) < 0.99
    assert np.isfinite(absent.phase_deg).mean() < 0.01
    assert np.mean((absent.amplitude / absent.noise) ** 2) == pytest.approx(1, abs=0.2)
