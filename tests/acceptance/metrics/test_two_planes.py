"""Limits on a target that is inferred at speed and in two planes, from a finite-element rotor's records."""

from pathlib import Path

import numpy as np
import pytest

import vibid
from tests.rotor import BACKWARD, EVEN, FORWARD, UNEVEN, recorded

SPEED, PAIR = 600, [("seat1", 0), ("seat1", 90)]
SENSORS = 'target = "tip", sensors = { ai0 = "seat1:y", ai1 = "seat1:z" }'


@pytest.fixture
def judge(write):
    def judged(rotor, values, *limits, speed='"36000 rpm"'):
        write(f"exact = true\n{rotor.toml()}", "rotor.toml")
        spec = f'model = "rotor.toml"\nspeed = {speed}\nlimits = [{", ".join(f"{{ {one} }}" for one in limits)}]'
        signals = tuple(vibid.Signal(one, 12800, "m/s^2", name=f"ai{i}") for i, one in enumerate(values))
        return vibid.check(write(spec, "spec.toml"), vibid.Recording(signals, Path("unit"), "")).limits

    return judged


def test_the_orbit_s_radius_passes_and_fails_within_a_few_per_cent(judge):
    values, truth, _ = recorded(UNEVEN, SPEED, [(SPEED, 20 * FORWARD), (1311.3, 30 * BACKWARD)], PAIR, noise=3e-4)
    radius = np.hypot(*truth).max()
    limit = 'name = "{}", metric = "orbit_radius", band = [100, 3000], max = "{} um", {}'
    loose, tight = judge(UNEVEN, values, *(limit.format(one, 1e6 * radius * one, SENSORS) for one in (1.04, 0.96)))
    assert (loose.verdict, tight.verdict) == ("pass", "fail")
    assert loose.value == pytest.approx(radius, rel=3e-3)
    (swapped,) = judge(UNEVEN, values[::-1], limit.format("radius", 1e8 * radius, SENSORS))
    assert swapped.verdict == "inconclusive"


@pytest.mark.parametrize("plane", [0, 1])
def test_other_limits_judge_the_worse_plane(judge, plane):
    values, _, phasors = recorded(EVEN, SPEED, [(SPEED, 2 * FORWARD), (240, 60 * np.eye(2)[plane])], PAIR, noise=3e-4)
    rms, line = np.linalg.norm(phasors, axis=0) / np.sqrt(2), np.abs(phasors[1])
    assert rms[1 - plane] < 0.7 * rms[plane]
    limits = judge(
        EVEN,
        values,
        f'metric = "rms", band = [100, 3000], max = "{0.9e6 * rms[plane]} um", {SENSORS}',
        f'metric = "order", order = 0.4, max = "{0.9e6 * line[plane]} um", {SENSORS}',
        f'metric = "mask", max = [[100, "{0.9e6 * line[plane]} um"], [400, "{0.9e6 * line[plane]} um"]], {SENSORS}',
    )
    assert [one.verdict for one in limits] == ["fail"] * 3
    assert [one.value for one in limits] == pytest.approx([rms[plane], line[plane], line[plane]], rel=0.01)


def test_one_sensor_s_order_goes_through_the_w_of_its_speed(judge):
    values, _, (tip,) = recorded(EVEN, SPEED, [(SPEED, 20 * FORWARD)], PAIR[:1])
    (limit,) = judge(EVEN, values, f'metric = "order", order = 1, target = "tip", max = "{1.1e6 * abs(tip[0])} um"')
    assert (limit.verdict, limit.value) == ("pass", pytest.approx(abs(tip[0]), rel=3e-3))


def test_a_margin_counts_the_modes_in_z(judge, model_from):
    in_z = vibid.modes(model_from(UNEVEN.toml()), plane="z").modes[1].frequency_hz
    values = recorded(UNEVEN, in_z, [(in_z, 20 * FORWARD)], PAIR[:1])[0]
    (limit,) = judge(UNEVEN, values, 'metric = "resonance_margin", use_model = true, min = "2 %"', speed=in_z)
    assert limit.verdict != "pass"
    assert (limit.value, limit.frequency_hz) == pytest.approx((0, in_z))


def test_a_margin_that_only_the_standing_rotor_keeps_does_not_pass(judge):
    lines = np.arange(400.0, 700.0)
    critical = lines[np.argmax([abs(EVEN.motion(hz, hz, FORWARD)["tip"][0]) for hz in lines])]
    values = recorded(EVEN, critical, [(critical, 2 * FORWARD)], PAIR[:1])[0]
    (limit,) = judge(EVEN, values, 'metric = "resonance_margin", use_model = true, min = "5 %"', speed=critical)
    assert limit.value > 0.05
    assert (limit.verdict, limit.value_ci95[0]) == ("inconclusive", pytest.approx(0, abs=0.003))


@pytest.mark.parametrize("keys", ['target = "tip"', 'target = "tip", sensors = { ai0 = "seat1", ai1 = "seat2:-y" }'])
def test_an_orbit_needs_two_planes(judge, keys):
    with pytest.raises(vibid.SpecError, match=r"two planes|sensors: is missing"):
        judge(EVEN, np.ones((2, 100)), f'metric = "orbit_radius", max = "5 um", {keys}')
