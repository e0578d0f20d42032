"""Critical speeds and their amplification, on synthetic rotors that are integrated in time, and on a real plate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import vibid
from tests.rotating.run_up.rotors import Run, look_alikes


def assert_found(found, hz, amplification, error=0.03):
    """The intervals hold the truth, and are sharp."""
    low, high = found.amplification_ci95
    assert (1 - 2 * error) * amplification < low < amplification < high < (1 + 2 * error) * amplification
    assert found.speed_hz_ci95[0] < hz < found.speed_hz_ci95[1]
    assert np.ptp(found.speed_hz_ci95) < 2 * error * hz / amplification


@pytest.mark.parametrize("speeds", [(30, 130), (130, 30)])
@pytest.mark.parametrize(("seconds", "error"), [(1.5, 0.05), (6, 0.015)])
@pytest.mark.parametrize("amplification", [4, 15, 60])
def test_a_critical_speed_is_found_at_any_damping_and_rate_of_sweep(amplification, seconds, error, speeds):
    run = Run(speeds, seconds)
    (found,) = run.tracked(run.mode(80, amplification), 0.005 * amplification).critical_speeds
    assert_found(found, 80, amplification, error)
    # An unbalance with an eccentricity of 1 reaches Q.
    assert found.steady_amplitude_ci95[0] < amplification < found.steady_amplitude_ci95[1]
    assert found.direction == ("up" if speeds[0] < 80 else "down")


def test_a_sweep_that_halves_the_peak_is_told():
    run = Run((30, 130), 2)
    result = run.tracked(run.mode(80, 60), 0.1)
    (found,) = result.critical_speeds
    assert found.amplitude == result.tracks[0].largest < 30 and result.tracks[0].largest_at_hz > 83
    assert found.steady_amplitude == pytest.approx(60, 0.02) and "too quick" in result.warnings[0]


def test_a_damping_that_the_record_cannot_show_is_only_bounded():
    run = Run((30, 130), 1.5)
    result = run.tracked(run.mode(80, 5000), 2.0)
    (found,) = result.critical_speeds
    assert found.amplification is None and found.steady_amplitude is None
    assert 100 < found.amplification_ci95[0] < 5000 < found.amplification_ci95[1]
    assert "lower bound" in result.warnings[0]


@pytest.mark.parametrize("phase", [0, np.pi / 2, np.pi])
def test_runout_as_large_as_the_resonance_changes_nothing(phase):
    run = Run((30, 130), 4)
    (found,) = run.tracked(run.mode(80, 15) + 15 * np.cos(run.angle + phase), 0.1).critical_speeds
    assert_found(found, 80, 15)


@pytest.mark.parametrize("speeds", [(30, 130), (130, 30)])
def test_two_criticals_whose_peaks_merge_are_parted(speeds):
    run = Run(speeds, 6)
    first, second = run.tracked(run.mode(80, 20) + 0.7 * run.mode(85, 25, phase=1), 0.1).critical_speeds
    assert_found(first, 80, 20)
    assert_found(second, 85, 25)


def test_each_order_meets_the_mode_at_its_own_speed_in_any_quantity():
    run = Run((30, 130), 4, rate=8192)
    motion = run.mode(200, 25, 2) + run.mode(200, 25, 3)
    sensor = run.sensor(np.gradient(np.gradient(motion, run.fine), run.fine), 1e4, "m/s^2")
    third, second = vibid.run_up(sensor, run.tacho(), quantity="displacement").critical_speeds
    for found, order in ((third, 3), (second, 2)):
        assert_found(found, 200 / order, 25)
        assert (found.order, found.frequency_hz, found.steady_amplitude) == pytest.approx((order, 200, 25), 0.01)


def test_a_resonance_that_is_passed_twice_is_listed_twice():
    run = Run((30, 120, 120, 30), 6)
    found = run.tracked(run.mode(80, 20), 0.1).critical_speeds
    assert sorted(one.direction for one in found) == ["down", "up"]
    for one in found:
        assert_found(one, 80, 20)


def test_a_coast_down_need_not_slow_evenly():
    run = Run(tuple(140 * np.exp(-np.linspace(0, 2, 200))), 5)
    (found,) = run.tracked(run.mode(60, 30), 0.1).critical_speeds
    assert_found(found, 60, 30)


@pytest.mark.parametrize("kind", ["trace", "slip", "three pulses"])
def test_a_tacho_without_a_sure_mark_still_gives_the_critical_speed(kind):
    run = Run((30, 130), 6)
    tacho, pulses = {
        "trace": (run.sensor(1.002 * run.hz, unit="Hz"), 1),
        "slip": (run.sensor(np.sin(1.005 * run.angle), unit="V"), 1),
        "three pulses": (run.tacho(3), 3),
    }[kind]
    result = vibid.run_up(run.sensor(run.mode(80, 20), 0.1), tacho, orders=[1], pulses_per_turn=pulses)
    (found,) = result.critical_speeds
    assert found.speed_hz == pytest.approx(80, 5e-4) and found.amplification == pytest.approx(20, 0.02)


def test_clipped_windows_are_left_out_of_the_fit():
    run = Run((30, 130), 6)
    sensor = run.sensor(run.mode(80, 15), 0.05)
    result = vibid.run_up(replace(sensor, values=sensor.values.clip(-9, 9)), run.tacho(), orders=[1])
    (found,) = result.critical_speeds
    assert_found(found, 80, 15)
    assert found.amplitude < 11 and found.steady_amplitude == pytest.approx(15, 0.03)


@pytest.mark.parametrize("seed", range(2))
def test_what_only_looks_like_a_resonance_is_none(seed):
    run = Run((30, 130)[:: 1 - 2 * seed], 3, seed)
    found = {kind: run.tracked(motion, 0.05) for kind, motion in look_alikes(run, 80, 15).items()}
    assert [kind for kind, result in found.items() if result.critical_speeds] == []
    assert "not listed as a critical speed" in found["a swell whose phase stays"].warnings[-1]


def test_a_run_of_few_turns_is_told():
    run = Run((60, 100), 0.5)
    result = run.tracked(run.mode(80, 10), 0.1)
    assert not result.critical_speeds and "too few turns" in result.warnings[0]


def test_a_steady_run_has_no_critical_speed():
    run = Run((80, 80.2, 79.9), 2)
    assert not run.tracked(run.mode(80, 20), 0.1).critical_speeds


def test_the_distortion_of_a_resonance_is_marked_as_its_echo():
    run = Run((30, 130), 4)
    motion = run.mode(80, 15)
    found = run.tracked(motion + 0.01 * motion**2, 0.02, orders=[1, 2]).critical_speeds
    assert {(one.order, one.echo_of) for one in found} == {(1, None), (2, 1)}


def test_a_hardening_rotor_is_never_given_a_sharp_linear_q():
    run, omega = Run((50, 110), 3, rate=2048), 2 * np.pi * 80
    force = run.unbalance()

    def slopes(state, time):
        spring = omega**2 * state[0] * (1 + 4e-4 * state[0] ** 2)
        return state[1], np.interp(time, run.fine, force) - omega / 20 * state[1] - spring

    result = run.tracked(integrate.odeint(slopes, [0, 0], run.fine, rtol=1e-5)[:, 0], 0.05)
    widths = [one.amplification_ci95[1] / one.amplification_ci95[0] for one in result.critical_speeds]
    assert min(widths) > 1.2 if widths else "not listed as a critical speed" in result.warnings[-1]


def test_a_synthetic_record_of_steady_responses_gives_the_models_modes(stand, tmp_path):
    sensor, tacho = vibid.read(vibid.synthesize("run-up", tmp_path / "a.tdms").path).channels
    modes = vibid.modes(stand, max_frequency_hz=700).modes
    found = vibid.run_up(sensor, tacho).critical_speeds
    assert [one.order for one in found] == [3, 3, 2, 3, 2]
    for one, mode in zip(found, (modes[i] for i in (1, 2, 1, 3, 2)), strict=True):
        assert one.frequency_hz == pytest.approx(mode.frequency_hz, 1e-3)
        assert one.amplification_ci95[0] < 1 / (2 * mode.damping_ratio) < one.amplification_ci95[1]


def test_the_rough_tracks_of_a_real_sound_record_give_no_critical_speed(shared):
    sensor, trace = vibid.read(shared / "data" / "run_ups" / "accel_with_rpm.wav").channels
    assert not vibid.run_up(sensor, trace, orders=[4, 6], tacho_scale=4821.4 / 60).critical_speeds


def test_a_real_plates_orders_agree_on_its_modes_and_its_fixed_tone_is_none(shared):
    sensor, tacho = vibid.read(shared / "data" / "run_ups" / "plateVib.txt", rate=1280).channels
    result = vibid.run_up(sensor, tacho, orders=[1, 4, 5])
    largest = max(result.critical_speeds, key=lambda one: one.amplitude)
    # The sweep puts the track's peak, at 1958 rpm, a little above the critical speed.
    assert largest.order == 4 and 1925 < 60 * largest.speed_hz < 1958
    for hz in (71.5, 129.1, 141.6):
        assert {one.order for one in result.critical_speeds if abs(one.frequency_hz / hz - 1) < 0.005} == {4, 5}
    assert all(abs(one.frequency_hz - 46) > 5 for one in result.critical_speeds)
