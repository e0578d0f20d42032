import math

import numpy as np
import pytest
from pytest import approx

import vibid

CUT = {"depth": 1e-3, "feed": 0.5e-3, "cutting_speed": 100 / 60}


def cutting(diameters=(40.11, 40.17), overhangs=(80, 120), **keys):
    return vibid.cutting_test(
        0.042, 1e-3 * np.array(overhangs), 0.04, 1e-3 * np.array(diameters), youngs_modulus=2e11, **keys
    )


def test_the_manuals_cutting_test_in_either_order():
    for found in (cutting(), cutting((40.17, 40.11), (120, 80))):
        assert (found.stiffness, *found.stiffness_bounds) == approx((5.337e7, 4.011e7, 6.985e7), rel=1e-3)
        assert found.too_coarse and found.warnings
    assert not cutting(division=1e-6).too_coarse
    assert cutting(division=1e-4).stiffness_bounds == (approx(0, abs=1e7), math.inf)


def test_a_simulated_cut_gives_back_its_machine():
    bars = 3 * 2e11 * math.pi * 0.042**4 / 64 / np.array([0.08, 0.12]) ** 3
    found = cutting(40 + 2e3 * 900 * (1 / 3e7 + 1 / bars))
    assert (found.stiffness, found.radial_force) == approx((3e7, 900))


@pytest.mark.parametrize(
    ("diameters", "words"),
    [
        ((40.17, 40.11), "more so"),
        ((39.9, 40.1), "above the set"),
        ((40.02, 40.2), "no compliance"),
        ((42.1, 42.2), "cannot be turned"),
    ],
)
def test_readings_that_no_machine_gives_are_refused(diameters, words):
    with pytest.raises(vibid.ModelError, match=words):
        cutting(diameters)


@pytest.mark.parametrize("y", [0.1, -0.03])
def test_two_lines_through_a_centre_cross_there(y):
    found = vibid.stiffness_centre(0.08, (math.atan2(y, 0.2), math.atan2(y + 0.08, 0.2)))
    assert (found.y, found.z, found.distance) == approx((y, 0.2, math.hypot(y, 0.2)))
    with pytest.raises(vibid.ModelError, match="do not cross"):
        vibid.stiffness_centre(0.08, (0.3, 0.3))


@pytest.mark.parametrize(
    ("operation", "forces", "overhang"),
    [
        ("turning", (894, 389), -2.1),
        ("wiper", (1031, 512), 11.7),
        ("parting", (2343, 1087), 4.4),
        (((408, 0.72, 0.8, 0), (173, 0.73, 0.67, 0)), (2343, 1087), 4.4),
    ],
)
def test_the_manuals_neutral_overhangs(operation, forces, overhang):
    found = vibid.neutral_overhang(0.1, 0.2, 0.025, operation=operation, **CUT)
    assert (found.tangential_force, found.radial_force) == approx(forces, rel=0.005)
    assert 1e3 * found.overhang == approx(overhang, abs=0.1)
    assert found.reachable == (overhang > 0) == (not found.warnings)
