"""The statistics, against tables and simulation."""

import numpy as np
import pytest

from vibid.acceptance.learning._bounds import binomial_interval, factor, odd_above, rounded, upper_bounds


def test_the_factor_is_that_of_students_table():
    assert factor(10, 0.01) == pytest.approx(2.821 * 1.1**0.5, rel=2e-4)


@pytest.mark.parametrize("units", [6, 10, 40])
def test_the_next_unit_exceeds_a_bound_with_the_stated_chance(units):
    levels = np.random.default_rng(units).lognormal(0, 0.2, (units + 1, 50_000))
    # Families of one leave the bound as it is in the textbook, and one family may only widen it.
    alone = np.array([upper_bounds(levels[1:, [at]], 0.05, 0.0, ["a"])[0] for at in range(1500)])
    together = upper_bounds(levels[1:], 0.05, 0.0, ["a"] * 50_000)
    assert np.mean(levels[0, :1500] > alone) == pytest.approx(0.05, abs=0.017)
    assert np.all(together[:1500] >= alone * (1 - 1e-12)) and 0.03 < np.mean(levels[0] > together) < 0.05


def test_a_very_quiet_unit_hardly_widens_a_bound():
    levels = np.random.default_rng(0).lognormal(0, 0.2, (40, 1))
    with_quiet = upper_bounds(np.vstack([levels, [[1e-3]]]), 1e-3, 0.0, ["a"])
    assert with_quiet < 1.1 * upper_bounds(levels, 1e-3, 0.0, ["a"])


def test_odd_units_hide_neither_behind_each_other_nor_behind_a_quiet_one():
    levels = np.vstack([np.random.default_rng(0).lognormal(0, 0.2, (30, 1)), [[0.05], [4], [4.1], [4.2], [5], [50]]])
    assert np.flatnonzero(levels > odd_above(levels, 1e-3, 0.0)).tolist() == [31, 32, 33, 34, 35]


def test_a_clean_set_seldom_loses_a_unit():
    levels = np.random.default_rng(0).lognormal(0, 0.2, (30, 4000))
    assert 0.005 < np.mean(np.any(levels > odd_above(levels, 0.01, 0.0), axis=0)) < 0.025


def test_the_interval_is_clopper_and_pearsons():
    assert binomial_interval(0, 10) == pytest.approx((0, 1 - 0.025**0.1))
    assert binomial_interval(2, 20) == pytest.approx((0.0123, 0.3170), abs=1e-4)


def test_rounding_never_tightens_a_bound():
    assert (rounded(0.12301), rounded(0.123), rounded(0.12399, up=False)) == (0.124, 0.123, 0.123)
