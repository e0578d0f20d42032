"""Drift, capability and the bench's share, against closed forms, published figures and simulated truth."""

import numpy as np
import pytest
from scipy import stats

from vibid.acceptance.history._capability import capability, control_limits, quantiles, wilson
from vibid.acceptance.history._drift import changes
from vibid.acceptance.history._repeatability import bench_share, f_quantile

# NIST's Statistical Reference Dataset SiRstv: five runs on each of five instruments.
RESISTIVITY = [
    [196.3052, 196.1240, 196.1890, 196.2569, 196.3403],
    [196.3042, 196.3825, 196.1669, 196.3257, 196.0422],
    [196.1303, 196.2005, 196.2889, 196.0343, 196.1811],
    [196.2795, 196.1748, 196.1494, 196.1485, 195.9885],
    [196.2119, 196.1051, 196.1850, 196.0052, 196.2090],
]


@pytest.fixture
def random():
    return np.random.default_rng(5)


def evenly(law, count):
    return law.ppf((np.arange(count) + 0.5) / count)


def share_of(groups):
    is_first = np.concatenate([np.arange(len(group)) == 0 for group in groups])
    return bench_share(np.concatenate(groups), is_first, ~is_first)


@pytest.mark.parametrize(("count", "total"), [(81, 263), (0, 20), (1, 29), (30, 30)])
def test_the_interval_of_a_share(count, total):
    assert wilson(count, total) == pytest.approx(stats.binomtest(count, total).proportion_ci(method="wilson"))


def test_quantiles(random):
    values = random.random(14)
    assert quantiles(values, 0, 0.16, 0.5, 1) == pytest.approx(np.quantile(values, [0, 0.16, 0.5, 1]))


@pytest.mark.parametrize(("units", "lines"), [(50, 1500), (3000, 400)])
def test_a_stable_line_with_bad_units_is_flagged_no_more_than_stated(units, lines, random):
    def line():
        return random.rayleigh(size=units).round(1) * np.where(random.random(units) < 0.04, 10, 1)

    assert sum(changes(line(), 0.02) is not None for _ in range(lines)) <= 0.02 * lines


def test_a_few_wild_units_equal_values_and_a_tiny_shift_are_no_drift(random):
    assert changes(np.append(random.random(200), [50, 60, 70]), 0.01) is None
    assert changes(np.ones(500), 0.01) is None
    assert changes(random.normal(size=100_000) + 0.1 * (np.arange(100_000) > 50_000), 0.01) is None


@pytest.mark.parametrize(
    ("units", "change", "kind", "onset", "within"),
    [
        (50, lambda i, x: x + 2.5 * (i >= 30), "shift", 30, 2),
        (1000, lambda i, x: x - 3 * (i >= 985), "shift", 985, 2),
        (1000, lambda i, x: x + np.clip(i - 400, 0, None) / 300, "trend", 400, 100),
        (100_000, lambda i, x: x + 1.5 * ((i >= 60_000) & (i < 60_100)), "shift", 60_000, 10),
        (1000, lambda i, x: x * (1 + (i >= 700)), "scatter", 700, 30),
    ],
)
def test_a_change_is_found_with_its_beginning(units, change, kind, onset, within, random):
    found = changes(np.exp(0.2 * change(np.arange(units), random.normal(size=units))), 0.001)
    assert found.kind == kind and abs(found.onset - onset) <= within


@pytest.mark.parametrize("law", [stats.lognorm(0.4), stats.norm(1, 0.1), stats.gamma(6)], ids=lambda law: law.dist.name)
def test_the_index_and_the_control_limits_follow_the_skew(law):
    values = evenly(law, 2000)
    assert capability(values, None, law.isf(stats.norm.sf(4)))[0] == pytest.approx(4 / 3, abs=0.05)
    assert capability(values, law.ppf(stats.norm.sf(3.3)), law.isf(1e-9))[0] == pytest.approx(1.1, abs=0.06)
    assert control_limits(values) == pytest.approx(law.ppf([0.00135, 0.99865]), rel=0.05)
    with_faults = control_limits(np.append(values, 8 * values[::100]))
    assert with_faults == pytest.approx(control_limits(values), abs=0.25 * law.std())


def test_the_index_of_values_of_both_signs_is_the_textbooks():
    values = stats.zscore(evenly(stats.norm(), 100), ddof=1)
    index, (low, high), _ = capability(values, -3.6, 6)
    bissell = 1.96 * np.sqrt(1 / 900 + 1.2**2 / 198)
    assert (index, high - index, index - low) == pytest.approx((1.2, *[np.hypot(bissell, 0.144)] * 2), rel=1e-3)


@pytest.mark.parametrize("law", [stats.lognorm(0.3), stats.rayleigh()], ids=lambda law: law.dist.name)
def test_the_index_interval_holds_the_truth(law, random):
    found = [capability(law.rvs(60, random_state=random), None, law.isf(stats.norm.sf(4)))[1] for _ in range(200)]
    assert np.mean([low <= 4 / 3 <= high for low, high in found]) >= 0.93


def test_faulty_units_are_counted_where_no_curve_foresees_them():
    values = np.append(evenly(stats.lognorm(0.1), 995), [4] * 5)
    index, _, is_counted = capability(values, None, 3)
    assert is_counted and index == pytest.approx(stats.norm.isf(0.005) / 3)


def test_no_index_without_units_or_scatter():
    assert capability(np.arange(1.0, 10), None, 20) is capability(np.ones(50), None, 2) is None
    assert capability(np.arange(1.0, 50), None, 0.5)[0] < 0


def test_the_benchs_share_of_a_published_study():
    share, _, deviation = share_of(RESISTIVITY)
    assert deviation == pytest.approx(0.1040761, rel=1e-6)
    ratio = stats.f_oneway(*RESISTIVITY).statistic
    assert share == pytest.approx(5 / (ratio + 4))


def test_the_shares_interval_is_the_exact_one_for_equal_numbers_of_runs(random):
    groups = random.normal(size=(12, 1)) + 0.4 * random.normal(size=(12, 3))
    ratios = stats.f_oneway(*groups).statistic / stats.f.ppf([0.025, 0.975], 11, 24)
    assert share_of(groups)[1] == pytest.approx(3 / (ratios + 2), rel=0.02)
    assert f_quantile(1.96, 1000, 5) == pytest.approx(stats.f.ppf(0.975, 1000, 5), rel=0.05)


def test_the_share_with_a_reference_unit_and_few_repeats(random):
    sizes = [200, *[2] * 5, *[1] * 60]
    found = [share_of([random.normal() + 0.5 * random.normal(size=size) for size in sizes]) for _ in range(300)]
    assert np.median([one[0] for one in found]) == pytest.approx(0.2, rel=0.05)
    assert np.mean([one[1][0] <= 0.2 <= one[1][1] for one in found]) >= 0.92


@pytest.mark.parametrize("found", [0, 15], ids=["nothing is found in the rest", "noise is found in some"])
def test_one_faulty_unit_among_sound_ones_is_counted_and_not_fitted(found):
    values = np.concatenate([[0.26], np.linspace(1e-5, 2e-4, found), np.zeros(38 - found)])
    index, _, is_counted = capability(values, None, 0.05)
    assert is_counted and index == pytest.approx(stats.norm.isf(1 / 39) / 3)
    assert control_limits(values)[0] == 0 if found else control_limits(values) is None
