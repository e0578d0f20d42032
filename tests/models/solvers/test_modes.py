import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import vibid
from tests.models.beams import AREA, CLAMP, LENGTH, NU, PINS, RHO, SECOND_MOMENT, E, bar
from tests.support import ROOT

STAND = (ROOT / "models" / "stand.toml").read_text()
BENDING = np.sqrt(E * SECOND_MOMENT / (RHO * AREA)) / (2 * np.pi * LENGTH**2)


def hertz(result):
    return [mode.frequency_hz for mode in result.modes]


def test_the_stands_modes_are_the_checked_ones(model_from, stand):
    lossless = model_from(STAND.replace("loss_factor = 0.002", "loss_factor = 0"))
    undamped, damped = vibid.modes(lossless, undamped=True, count=7), vibid.modes(lossless, count=7)
    assert_allclose(hertz(undamped), [9.71, 245.43, 337.79, 631.89, 837.05, 1286.4, 1900.9], rtol=1e-3)
    assert_allclose(hertz(damped), [9.71, 335.71, 431.70, 633.83, 837.87, 1300.1, 1980.2], rtol=1e-3)
    ratios = [mode.damping_ratio for mode in damped.modes[1:]]
    assert_allclose(ratios, [0.0057, 0.0178, 0.0066, 0.0232, 0.0078, 0.0458], rtol=0.02)
    assert [m.body for m in damped.modes] == ["frame", "frame", "mandrel", "spindle", "frame", "frame", "spindle"]
    assert vibid.modes(stand).modes[1].damping_ratio == pytest.approx(0.0065, rel=0.02)


@pytest.mark.parametrize(("support", "sign", "rigid"), [(CLAMP, 1, 0), ("", -1, 2)], ids=["cantilever", "free"])
@pytest.mark.parametrize("loss", [0, 0.04])
def test_a_uniform_beam_has_all_its_modes_and_no_other(model_from, support, sign, rigid, loss):
    guesses = (np.arange(1, 21) - sign / 2) * np.pi
    roots = np.array([brentq(lambda x: np.cos(x) + sign / np.cosh(x), x - 0.5, x + 0.5) for x in guesses])
    result = vibid.modes(model_from(bar(support, loss=loss)), count=20)
    assert_allclose(hertz(result), BENDING * roots**2 * (1 + loss**2) ** 0.25, rtol=1e-6)
    assert_allclose([mode.damping_ratio for mode in result.modes], np.sin(np.arctan(loss) / 2), atol=1e-7)
    assert result.rigid_body_modes == rigid


def test_a_pinned_timoshenko_beam_has_both_its_spectra(model_from):
    shear, top = 6 * (1 + NU) / (7 + 6 * NU) * E / (2 * (1 + NU)) * AREA, 60000
    squares = [shear / (RHO * SECOND_MOMENT)]  # pure shear, at the cut-off
    for k in np.arange(1, 80) * np.pi / LENGTH:
        stiffness = np.array([[shear * k**2, -shear * k], [-shear * k, E * SECOND_MOMENT * k**2 + shear]])
        squares += list(np.linalg.eigvals(stiffness / [[RHO * AREA], [RHO * SECOND_MOMENT]]))
    expected = np.sort(np.sqrt(squares) / (2 * np.pi))
    result = vibid.modes(model_from(bar(PINS, "timoshenko")), max_frequency_hz=top)
    assert_allclose(hertz(result), expected[expected < top], rtol=1e-6)


def test_a_pinned_beams_shapes_are_sines(model_from):
    for number, mode in enumerate(vibid.modes(model_from(bar(PINS)), count=4).modes, 1):
        shape = mode.shape["bar"]
        sine = np.abs(np.sin(number * np.pi * shape.x_m / LENGTH))
        assert_allclose(np.abs(shape.deflection), sine / sine.max(), atol=1e-5)


def test_twin_bodies_give_every_mode_twice(model_from):
    twin = '[bodies.twin]\nmaterial = "steel"\nsegments = [{ length = 0.8, outer_diameter = 0.04 }]'
    single, both = (vibid.modes(model_from(bar(extra, loss=0.01)), max_frequency_hz=4000) for extra in ("", twin))
    assert_allclose(hertz(both), np.repeat(hertz(single), 2), rtol=1e-7)


@pytest.mark.parametrize("ratio", [0.1, 0.7, 3.0])
def test_a_bar_on_soft_mounts_bounces_like_one_mass_unless_overdamped(model_from, ratio):
    mass, k = RHO * AREA * LENGTH, 10.0
    damping = ratio * np.sqrt(2 * k * mass)
    model = model_from(bar(PINS.replace("1e20", f"{k}\ndamping = {damping}"), loss=0.002))
    slow = vibid.modes(model, max_frequency_hz=20).modes
    # Rocking has three times the bounce's stiffness and damping for its inertia.
    expected = [(np.sqrt(2 * k * n / mass) / (2 * np.pi), ratio * n**0.5) for n in (1, 3) if ratio * n**0.5 < 1]
    assert_allclose([(mode.frequency_hz, mode.damping_ratio) for mode in slow], expected, rtol=1e-4)
