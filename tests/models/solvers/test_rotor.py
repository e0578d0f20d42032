import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import vibid
from tests.models.beams import AREA, LENGTH, NU, PINS, RHO, SECOND_MOMENT, E, bar

G = E / (2 * (1 + NU))
WAVE_SPEED, POLAR = math.sqrt(G / RHO), 2 * SECOND_MOMENT
HELD = '[links.drive]\nbetween = ["left", "ground"]\ntorsional_stiffness = 1e18\n'


def hertz(found):
    return [mode.frequency_hz for mode in found.modes]


@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
def test_a_rod_in_torsion(model_from, theory):
    free, held = (vibid.torsion_modes(model_from(bar(extra, theory, loss=0.01))) for extra in (PINS, HELD))
    scale = (1 + 0.01**2) ** 0.25 * WAVE_SPEED / (2 * LENGTH)
    assert hertz(free) == approx(scale * np.arange(1, 5), rel=1e-7) and free.rigid_body_modes == 1
    assert hertz(held) == approx(scale * (np.arange(4) + 0.5), rel=1e-7) and held.rigid_body_modes == 0
    assert held.modes[0].damping_ratio == approx(0.005, rel=1e-3)
    shape = held.modes[0].shape["bar"]
    assert shape.deflection.real == approx(np.sin(np.pi * shape.x_m / (2 * LENGTH)), abs=1e-7)


def test_a_disc_on_a_rod(model_from):
    model = model_from(bar(HELD + '[masses.disc]\nat = "right"\nmass = 3\npolar_inertia = 0.004'))
    phase = optimize.brentq(lambda x: x * math.tan(x) - RHO * POLAR * LENGTH / 0.004, 0, 1.5)
    assert hertz(vibid.torsion_modes(model))[0] == approx(phase * WAVE_SPEED / (2 * math.pi * LENGTH), rel=1e-8)


@pytest.mark.parametrize("stiffness", [None, 3e4])
def test_two_rods_through_a_joint(model_from, stiffness):
    second = f"""[bodies.twin]
material = "steel"
segments = [{{ length = {LENGTH}, outer_diameter = 0.04 }}]
[points.start]
body = "twin"
x = 0
[links.joint]
between = ["right", "start"]
stiffness = 1e9
{f"torsional_stiffness = {stiffness}" if stiffness else ""}"""
    model = model_from(bar(second))
    found = vibid.torsion_modes(model, rotor=["bar", "twin"], count=1)
    ratio = 2 * (stiffness or 1e15) * LENGTH / (G * POLAR)
    phase = optimize.brentq(lambda x: x * math.sin(x) - ratio * math.cos(x), 0, 2)
    assert hertz(found) == approx([phase * WAVE_SPEED / (2 * math.pi * LENGTH)], rel=1e-7)
    assert any("taken as rigid" in one for one in found.warnings) == (stiffness is None)
    with pytest.raises(vibid.ModelError, match="which bodies turn"):
        vibid.torsion_modes(model)


def rigid_rotor(polar, damping=0.0):
    """20 kg between two springs of 1e6 N/m that lie 0.6 m apart."""
    supports = "".join(
        f'[links.{end}]\nbetween = ["{end}", "ground"]\nstiffness = 1e6\ndamping = {damping}\n'
        for end in ("left", "right")
    )
    disc = f'[masses.disc]\nat = "inner"\nmass = 20\nrotary_inertia = 0.9\npolar_inertia = {polar}\n'
    return bar(supports + disc).replace(str(LENGTH), "0.6").replace(str(RHO), "1e-3").replace(str(E), "1e18")


@pytest.mark.parametrize("damping", [0.0, 300.0])
def test_a_rigid_rotors_whirl_through_a_crossing(model_from, damping):
    found = vibid.campbell(model_from(rigid_rotor(0.5, damping)), 150, count=2)
    curves = {(one.mode, one.direction): one for one in found.whirls}
    for direction, sign in (("forward", 1), ("backward", -1)):
        assert curves[1, direction].frequencies_hz == approx(math.sqrt(2e6 / 20) / (2 * math.pi), rel=1e-5)
        spins = sign * 2 * np.pi * found.speeds_hz
        poles = np.array([max(np.roots([0.9, 0.18 * damping - 0.5j * spin, 0.18e6]), key=np.imag) for spin in spins])
        assert curves[2, direction].frequencies_hz == approx(np.abs(poles) / (2 * np.pi), rel=1e-5)
        assert curves[2, direction].damping_ratios == approx(-poles.real / np.abs(poles), abs=1e-6)
    assert curves[2, "backward"].frequencies_hz[-1] < curves[1, "backward"].frequencies_hz[-1]


def test_a_rigid_rotors_critical_speeds(model_from):
    def conical(polar):
        found = vibid.campbell(model_from(rigid_rotor(polar)), 150, count=1).critical_speeds
        return {one.direction: 2 * math.pi * one.speed_hz for one in found if one.mode == 2}

    assert conical(0.5) == approx({"forward": (0.18e6 / 0.4) ** 0.5, "backward": (0.18e6 / 1.4) ** 0.5}, rel=1e-5)
    assert list(conical(1.5)) == ["backward"]  # a disc's forward whirl outruns the shaft


def test_a_spinning_timoshenko_shaft_on_pins(model_from):
    found = vibid.campbell(model_from(bar(PINS, "timoshenko")), 400, count=3, orders=())
    shear = 6 * (1 + NU) / (7 + 6 * NU) * G * AREA
    for one in found.whirls:
        k, spin = one.mode * math.pi / LENGTH, (1 if one.direction == "forward" else -1) * 2 * math.pi * 400
        turning = [-RHO * SECOND_MOMENT, RHO * POLAR * spin, E * SECOND_MOMENT * k**2 + shear]
        roots = np.roots(np.polysub(np.polymul([-RHO * AREA, 0, shear * k**2], turning), [(shear * k) ** 2])).real
        assert one.frequencies_hz[-1] == approx(roots[roots > 0].min() / (2 * math.pi), rel=1e-6)


def test_a_rotor_that_cannot_exist_or_floats_is_refused(model_from):
    with pytest.raises(vibid.ModelError, match="over twice"):
        vibid.campbell(model_from(rigid_rotor(2.0)), 100)
    with pytest.raises(vibid.ModelError, match="free motions"):
        vibid.campbell(model_from(bar()), 100)
