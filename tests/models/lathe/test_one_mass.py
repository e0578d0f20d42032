import math

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import vibid

MM = 1e-3


def unit(frequency_hz, mass, decrement=0.0):
    return vibid.one_mass(frequency_hz=frequency_hz, mass=mass, log_decrement=decrement)


def test_the_manuals_step():
    system = vibid.one_mass(mass=31.5, stiffness=34.18e6, log_decrement=0.05)
    assert (system.angular_frequency, system.damping, system.log_decrement) == approx((1041.7, 522, 0.05), rel=1e-3)
    assert system.step_response([0.01, 0.1], 1000) == approx([0.04418 * MM, 0.04057 * MM], rel=1e-3)
    assert system.step_peak(1000) == approx(0.05779 * MM, rel=1e-3)
    again = vibid.one_mass(frequency_hz=system.frequency_hz, stiffness=34.18e6, damping=system.damping)
    assert (again.mass, again.damping_ratio) == approx((31.5, system.damping_ratio))


@pytest.mark.parametrize(
    ("ratio", "regime"),
    [
        (0, "underdamped"),
        (0.3, "underdamped"),
        (1 - 1e-12, "critically damped"),
        (1, "critically damped"),
        (1 + 1e-8, "overdamped"),
        (40, "overdamped"),
    ],
)
def test_every_regime_against_a_state_space_solution(ratio, regime):
    system = vibid.one_mass(mass=2, stiffness=8, damping_ratio=ratio)
    times, expected = signal.step(([1], [2, system.damping, 8]), T=np.linspace(0, 400 if ratio > 2 else 20, 4001))
    assert system.regime == regime
    assert system.step_response(times) == approx(expected, abs=1e-10)
    assert system.step_peak() == approx(expected.max(), rel=1e-4)
    omega, expected = signal.freqs([1], [2, system.damping, 8], [0.1, 1.9, 30])
    assert system.receptance(omega / (2 * np.pi)) == approx(expected)


def test_the_manuals_chain_of_compliances():
    spindle, carriage = unit(200, 20), unit(400, 70)
    assert (spindle.compliance, carriage.compliance) == approx((3.166e-8, 2.262e-9), rel=1e-3)
    machine = vibid.in_series([spindle.spring, carriage.spring])
    assert machine.stiffness == approx(2.948e7, rel=1e-3)
    shank = vibid.shank_stiffness(20 * 25 * MM**2, 80 * MM, youngs_modulus=2e11)
    for overhang, expected in ((80, 2.409e7), (120, 1.735e7)):
        bar = vibid.bar_stiffness(40 * MM, overhang * MM, youngs_modulus=2e11)
        assert vibid.in_series([machine, bar, shank]).stiffness == approx(expected, rel=1e-3)


def test_reduction_matches_the_complex_stiffnesses():
    parts = [vibid.SpringDamper(3e7, 400), vibid.SpringDamper(8e7, 9000)]
    impedances = np.array([one.stiffness + 1j * one.damping for one in parts])
    for reduce, expected in ((vibid.in_series, 1 / np.sum(1 / impedances)), (vibid.in_parallel, impedances.sum())):
        assert (reduce(parts).stiffness, reduce(parts).damping) == approx((expected.real, expected.imag))
    speed = 30.0  # rad/s; the kinetic energies are equal
    assert vibid.reduced_inertia(100, 0.01) * speed**2 == approx(100 * (0.01 * speed / (2 * math.pi)) ** 2)


def test_the_manuals_dynamic_factors_and_growth():
    assert [unit(hz, 1, 0.02).dynamic_factor(100) for hz in (200, 400, 100)] == approx([1.333, 1.067, 157], rel=1e-3)
    found = vibid.chatter_growth(unit(200, 20), 100, (0.5 * MM, 4 * MM))
    assert (found.static_growth, found.growth) == approx((6.50, 6.50 * 4 / 3), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: unit(200, -1), "more than zero"),
        (lambda: unit(200, 1, -0.1), "zero or more"),
        (lambda: unit(200, 1).dynamic_factor(200), "infinite"),
        (lambda: unit(200, 1).step_response([-1]), "none below zero"),
        (lambda: vibid.one_mass(mass=1, log_decrement=0.1), "two of"),
        (lambda: vibid.one_mass(mass=1, stiffness=1, frequency_hz=1, damping=0), "only two"),
        (lambda: vibid.one_mass(mass=1, stiffness=1, damping=1, damping_ratio=0.1), "exactly one"),
        (lambda: vibid.in_series([]), "nothing to reduce"),
    ],
)
def test_impossible_input_is_refused(call, words):
    with pytest.raises(vibid.ModelError, match=words):
        call()
