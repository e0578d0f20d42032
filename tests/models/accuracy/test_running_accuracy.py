import math

import numpy as np
import pytest
from pytest import approx

import vibid
from tests.models.bearings.test_bearings import BEARING, TABLE

UM, ORDERS = 1e-6, BEARING.orders
ONE = vibid.bearing_stiffness(BEARING, 90)
MASS = 7850 * math.pi * 0.03**2 / 4 * 0.2


@pytest.fixture
def shaft(model_from):
    """Symmetric, and 100 times stiffer than steel, with these errors in both bearings."""

    def build(errors="", kind="spring", links=("a", "b")):
        both = f'bearing = "b", preload = 90, preload_kind = "{kind}", damping = 300'
        return model_from(
            f"""theory = "euler-bernoulli"
materials.stiff = {{ youngs_modulus = 2e13, density = 7850 }}
bodies.shaft = {{ material = "stiff", segments = [{{ length = 0.2, outer_diameter = 0.03 }}] }}
points.tip = {{ body = "shaft", x = 0 }}
points.a = {{ body = "shaft", x = 0.05 }}
points.middle = {{ body = "shaft", x = 0.1 }}
points.b = {{ body = "shaft", x = 0.15 }}
links.a = {{ between = ["a", "ground"], load_centre = "left", {both} }}
links.b = {{ between = ["ground", "b"], load_centre = "right", {both} }}
transfer.target = "middle"
{TABLE}"""
            + "".join(f"[errors.{name}]\n{errors}\n" for name in links)
        )

    return build


def run(model, loads=None, **keys):
    return vibid.running_accuracy(model, loads, **{"turns": 20, "step": math.radians(10)} | keys)


def waves(ring, lobes, amplitude="0.02 um"):
    return f'{ring}.waviness = [{{ lobes = {lobes}, amplitude = "{amplitude}" }}]'


@pytest.mark.parametrize("kind", ["spring", "rigid"])
def test_a_perfect_unloaded_bearing_runs_true(shaft, kind):
    found = run(shaft(kind=kind), speed_hz=100)
    assert not found.lines and np.abs(found.orbit).max() < 1e-15
    assert found.bearings["a"].mean_stiffness == approx([ONE.radial_stiffness] * 2)


def test_inner_eccentricity_is_a_forward_circle_at_order_one(shaft):
    found = run(shaft('inner.eccentricity = { amplitude = "1 um", phase = "30 deg" }'))
    assert found.orbit @ [1, 1j] == approx(-UM * np.exp(1j * (found.angles + math.radians(30))), rel=1e-6)
    (line,) = found.lines
    assert (line.order, line.orbit, line.forces["a"][0]) == (1, approx((UM, UM)), approx(UM * ONE.radial_stiffness))
    motion = found.error_motions["y"]
    assert (motion.runout, motion.once_per_turn) == approx((2 * UM, UM))
    assert max(motion.synchronous, motion.asynchronous) < 1e-13


def test_outer_eccentricity_only_moves_the_axis(shaft):
    found = run(shaft('outer.eccentricity = { amplitude = "1 um", phase = "90 deg" }'))
    assert found.mean_deflection == approx((0, UM), abs=1e-13) and not found.lines


@pytest.mark.parametrize(
    ("ring", "lobes", "order"),
    [
        ("outer", 12, ORDERS["outer_race"]),
        ("outer", 14, ORDERS["outer_race"]),
        ("inner", 12, ORDERS["inner_race"] - 1),
        ("inner", 14, ORDERS["inner_race"] + 1),
    ],
)
def test_one_lobe_more_or_less_than_the_balls_moves_the_shaft_by_its_amplitude(shaft, ring, lobes, order):
    found = run(shaft(waves(ring, lobes)))
    assert (found.lines[0].order, found.lines[0].orbit) == (approx(order, abs=1e-3), approx([0.02 * UM] * 2, rel=1e-3))
    assert found.error_motions["y"].asynchronous == approx(0.04 * UM, rel=0.02)


@pytest.mark.parametrize("lobes", [2, 5, 13])
def test_other_lobes_do_not_move_it_radially(shaft, lobes):
    assert np.abs(run(shaft(waves("outer", lobes))).orbit).max() < 0.01 * 0.02 * UM


def test_as_many_lobes_as_balls_move_it_axially(shaft):
    found = run(shaft(waves("outer", 13), kind="rigid", links=["a"]))
    # The two bearings share the squeeze.
    assert found.error_motions["axial"].runout == approx(0.02 * UM / math.tan(ONE.loaded_contact_angle), rel=0.06)
    assert "axial" not in run(shaft()).error_motions


def test_one_large_ball_turns_with_the_cage(shaft):
    line = run(shaft(f"balls = {[1e-8] + [0] * 12}")).lines[0]
    expected = 2 / 13 * 1e-8 / math.cos(ONE.loaded_contact_angle)
    assert (line.order, line.orbit[0]) == (approx(ORDERS["cage"], abs=1e-3), approx(expected, rel=0.005))


def test_a_tilted_ring_acts_through_its_load_centre(shaft):
    found = run(shaft('inner.tilt = { angle = "100 urad" }', links=["a"]))
    # The shaft follows half of it at its middle.
    assert found.orbit[0] == approx([1e-4 * ONE.load_centre / 2, 0], rel=0.01, abs=1e-12)


@pytest.mark.parametrize("load", [200, 1500j])
def test_under_load_each_bearing_deflects_as_it_would_alone(shaft, load):
    found, across = run(shaft(), {"middle": load}), int(isinstance(load, complex))
    alone = vibid.bearing_stiffness(BEARING, 90, radial_load=abs(load) / 2)
    bearing = found.bearings["b"]
    assert bearing.reaction[:, across] == approx(abs(load) / 2)
    assert bearing.displacement[:, across].mean() == approx(alone.radial_deflection, rel=0.005)
    assert bool(bearing.most_balls_lifted) == bool(across) == any("lift off" in one for one in found.warnings)
    if across:
        assert found.lines[0].order == approx(ORDERS["outer_race"], abs=1e-3)
    else:
        assert bearing.mean_stiffness[0] == approx(alone.radial_stiffness, rel=1e-3)


@pytest.mark.parametrize("speed", [0.01, 200, 600])
def test_at_speed_the_forces_drive_one_mass_on_the_mean_stiffness(shaft, speed):
    line = run(shaft(waves("outer", 12)), speed_hz=speed).lines[0]
    omega, stiffness = 2 * math.pi * speed * ORDERS["outer_race"], 2 * ONE.radial_stiffness
    expected = 0.02 * UM * stiffness / abs(stiffness - MASS * omega**2 + 600j * omega)
    assert line.target == approx((expected, expected), rel=0.03)


def test_the_shipped_example_at_a_crawl_is_its_own_orbit():
    found = vibid.running_accuracy(vibid.load_model("grinding-head"), {"nose": 150}, speed_hz=1e-3)
    assert len(found.angles) == 40 * 72 and len(found.lines) > 8
    for line in found.lines:
        assert line.target == approx(line.orbit, rel=0.005, abs=2e-12)
    assert sum(one.reaction.mean(axis=0) for one in found.bearings.values()) == approx([150, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("errors", "keys", "words"),
    [
        (waves("inner", 40), {}, "too coarse"),
        ("", {"step": math.radians(7)}, "does not divide"),
        ("", {"turns": 1}, "whole number"),
        ("", {"loads": {"nose": 1}}, "no point 'nose'"),
        ("", {"loads": {"tip": 1e6}}, "converge|beyond what is elastic"),
    ],
)
def test_what_cannot_be_solved_is_refused(shaft, errors, keys, words):
    with pytest.raises(vibid.ModelError, match=words):
        run(shaft(errors), **{"turns": 2} | keys)


def test_a_model_without_bearings_is_refused(stand):
    with pytest.raises(vibid.ModelError, match="no link that gives a bearing"):
        vibid.running_accuracy(stand)
