"""How much of the scatter between units is the bench's own, from repeated runs: a one-way analysis of variance."""

import math

import numpy as np

from vibid.acceptance.history._capability import Z_95, Interval, has_scatter, tame
from vibid.acceptance.history._log import Flags, Whole, begins
from vibid.core._arrays import Floats

FEWEST_REPEATS = FEWEST_UNITS = 5  # with fewer of either, the interval spans nearly everything

_LONGEST_PAUSE_S = 30 * 86400.0  # a unit that comes back later than this has been in service


def repeats_the_last(units: Whole, repairs: Whole, times: Floats) -> Flags:
    """For runs in the order of unit and time: whether each measures the same thing as the one before.

    A run after a failure does not. The unit may have been repaired; and if not, it was run again only because it read
    high, so the difference overstates the bench's scatter.
    """
    return ~begins(units) & ~begins(repairs) & (np.diff(times, prepend=times[:1]) <= _LONGEST_PAUSE_S)


def bench_share(values: Floats, is_first: Flags, is_repeat: Flags) -> tuple[float, Interval, float] | None:
    """The bench's share of the variance with its 95 % interval, and the bench's standard deviation.

    Units count alike however often they were run (the method of unweighted means, with Thomas and Hultquist's
    interval), so a reference unit that is run daily does not stand for the line. With equal numbers of runs this is
    the usual analysis.
    """
    repeats = int(is_repeat.sum())
    if repeats < FEWEST_REPEATS or is_first.sum() < FEWEST_UNITS or not has_scatter(values):
        return None
    groups = np.cumsum(~is_repeat) - 1
    sizes = np.bincount(groups)
    means = np.bincount(groups, values) / sizes
    within = float(np.sum((values - means[groups]) ** 2)) / repeats
    firsts = groups[is_first]
    usual = tame(means[firsts])  # faulty units would swell the whole, and flatter the bench
    between, inverse_size = float(usual.var(ddof=1)), float(np.mean(1 / sizes[firsts]))

    def share(ratio: float) -> float:
        return within / max(between / ratio + within * (1 - inverse_size), within) if within else 0.0

    low, high = (share(f_quantile(score, len(usual) - 1, repeats)) for score in (-Z_95, Z_95))
    return share(1.0), (low, high), math.sqrt(within)


def f_quantile(score: float, above: int, below: int) -> float:
    """Of Fisher's F at a normal score, by Paulson's formula. Importing SciPy's would take longer than the analysis."""
    a, b = 2 / (9 * above), 2 / (9 * below)
    root = math.sqrt(a * (1 - b) ** 2 + b * (1 - a) ** 2 - score**2 * a * b)
    return (((1 - a) * (1 - b) + score * root) / ((1 - b) ** 2 - score**2 * b)) ** 3
