import pytest
from pytest import approx
from scipy import optimize

import vibid


@pytest.mark.parametrize(("ratio", "least"), [(0.5, 1.0), (1.0, 0.75), (3.0, 0.875)])
def test_the_least_residual_for_both_cycle_ratios(ratio, least):
    found, x = vibid.pulsating_preload(1000, ratio), 1 / (1 + ratio)
    linear = found.linear
    assert (found.residual, found.preload) == approx((least, 1000 * (least + x)))
    assert min(linear.shaft_cycle_ratio, linear.housing_cycle_ratio) == approx(0.6)
    assert (linear.shaft_cycle_ratio, linear.housing_cycle_ratio) == approx(
        ((least + x) / (least + 1), least / (least + x))
    )
    assert (linear.peak_shaft_force, linear.shaft_amplitude, linear.housing_amplitude) == approx(
        (1000 * (least + 1), 500 * (1 - x), 500 * x)
    )
    assert any("advised" in one for one in found.warnings) == (ratio > 1)


@pytest.mark.parametrize(("hardening", "powers"), [("both", (1.5, 1.5)), ("shaft", (1.5, 1)), ("housing", (1, 1.5))])
def test_hardening_stacks_against_their_own_curves(hardening, powers):
    def forces(preload, moved):
        squeezes = [power * preload / stiffness for power, stiffness in zip(powers, (7e7, 1e8), strict=True)]
        return [
            preload * max(0, 1 + sign * moved / one) ** power
            for sign, one, power in zip((1, -1), squeezes, powers, strict=True)
        ]

    def at_peak(preload):
        return forces(
            preload, optimize.brentq(lambda d: forces(preload, d)[0] - forces(preload, d)[1] - 1000, 0, 1, xtol=1e-18)
        )

    found = vibid.pulsating_preload(1000, 0.7, preload=800, hardening=hardening)
    assert [found.hertzian.peak_shaft_force, found.hertzian.residual_force] == approx(at_peak(800))
    assert found.hertzian.opening_load == approx(forces(800, powers[1] * 800 / 1e8)[0])
    assert at_peak(found.hertzian_preload)[1] == approx(found.linear.residual_force)


@pytest.mark.parametrize("keys", [{"preload": 500}, {"residual": 0}, {"residual": -1}])
def test_a_joint_that_opens_is_refused(keys):
    with pytest.raises(vibid.ModelError, match=r"opens .* above 500 N"):
        vibid.pulsating_preload(1000, 1, **keys)
