import math

import numpy as np
import pytest
from pytest import approx

import vibid
from tests.models.solvers.test_rotor import rigid_rotor

KC = 2e9


def one_mode(frequencies, ratio, natural=300.4, stiffness=2e7):
    return 1 / (stiffness * (1 - (frequencies / natural) ** 2 + 2j * ratio * frequencies / natural))


def limit(ratio, stiffness=2e7):
    return 2 * stiffness * ratio * (1 + ratio) / KC


@pytest.mark.parametrize("damping", [2.0, 300.0])
def test_one_modes_limit_from_a_model(model_from, damping):
    found, ratio = (
        vibid.chatter(model_from(rigid_rotor(0, damping)), KC, point="inner", band=(0, 200)),
        damping / math.sqrt(2e6 * 20),
    )
    assert found.width_limit == approx(limit(ratio, 2e6), rel=1e-5)
    assert found.chatter_frequency_hz == approx(math.sqrt(1e5 * (1 + 2 * ratio)) / (2 * math.pi), rel=1e-5)
    assert found.widths.min() == approx(found.width_limit, rel=1e-3)


@pytest.mark.parametrize(("ratio", "step"), [(0.03, 1.0), (0.002, 1.0), (0.01, 8.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_modes_limit_from_an_frf_however_coarse(ratio, step, sign):
    f = np.arange(step, 1000, step)
    measured = vibid.fit_frf(
        f, -sign * (2 * np.pi * f) ** 2 * one_mode(f, ratio), unit="(m/s^2)/N", quantity="accelerance"
    )
    found = vibid.chatter(measured, KC)
    assert found.width_limit == approx(limit(ratio), rel=0.003)
    assert any("turned over" in one for one in found.warnings) == (sign < 0)


def growth(width, speed, ratio=0.03, natural=300.4, stiffness=2e7):
    """Of a simulated cut's vibration, from its 40th turn to its 80th."""
    steps, omega = 400, 2 * math.pi * natural
    dt, y = 1 / (speed * steps), np.zeros(81 * steps)
    y[steps - 1] = 1e-9
    decay, turn = math.exp(-ratio * omega * dt), omega * dt * math.sqrt(1 - ratio**2)
    for i in range(steps, len(y) - 1):
        force = KC * width * (y[i - steps] - y[i]) * (omega * dt) ** 2 / stiffness
        y[i + 1] = 2 * decay * math.cos(turn) * y[i] - decay**2 * y[i - 1] + decay * force
    return np.abs(y[-4 * steps :]).max() / np.abs(y[37 * steps : 41 * steps]).max()


@pytest.mark.parametrize("place", [0, 500, 800, 1199])
def test_the_lobes_part_stable_cuts_from_unstable_ones(place):
    f = np.arange(1.0, 1500)
    found = vibid.chatter(vibid.fit_frf(f, one_mode(f, 0.03), unit="m/N"), KC, speeds_hz=(70, 280))
    width, speed = found.widths[place], found.speeds_hz[place]
    assert growth(0.97 * width, speed) < 1 < growth(1.03 * width, speed)


def test_the_works_own_motion_counts(stand):
    found = vibid.chatter(stand, KC, work="foot1", band=(100, 1500))
    at = found.frequencies_hz[::200]
    tip, foot = (vibid.transfer(stand, at, source=one, measured="foot1") for one in ("tip", "foot1"))
    assert found.receptance[::200] == approx(
        tip.target_receptance - 2 * tip.measured_receptance + foot.measured_receptance
    )


def test_what_sets_no_limit_is_refused(model_from):
    with pytest.raises(vibid.ModelError, match="no damping"):
        vibid.chatter(model_from(rigid_rotor(0)), KC, point="inner", band=(0, 200))
    with pytest.raises(vibid.ModelError, match="no negative real part"):
        vibid.chatter(vibid.load_model("sf68"), KC, band=(0, 100))
    f = np.arange(1.0, 1000)
    with pytest.raises(vibid.UnitError, match="unit is not known"):
        vibid.chatter(vibid.fit_frf(f, one_mode(f, 0.03)), KC)


def test_a_real_end_mill(cli, shared):
    folder, options = shared / "data/spindle_tap", ("--cutting-coefficient", "2000 N/mm^2", "--json")
    table = np.loadtxt(ready := folder / "Point_1_Channel_1_CH1.txt")
    expected = -1 / (2 * KC * table[300:, 1].min())  # below that, the accelerometer's noise is far larger
    assert cli("spindle", "chatter", ready, "--unit", "m/N", *options).json["width_limit"] == approx(expected)
    record = (folder / "Point1_Channel1_CH1.txt", "--force", 1, "--force-unit", "N", "--unit", "m/s^2")
    assert cli("spindle", "chatter", *record, *options).json["width_limit"] == approx(expected, rel=0.03)
    away = cli("spindle", "chatter", folder / "Point_5_Channel_1_CH1.txt", "--unit", "m/N", *options)
    assert "not both at the tool's point" in away.err
