"""The statistics of log-normal levels. Each matrix has a row for a unit, and a column for something that is bounded."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy import special

from vibid.core._arrays import Floats

MAD_TO_SIGMA = 1.4826  # for a normal distribution

_LOWEST = 2.5  # deviations below the median. Holding normal values there changes their deviation by under 1 %.
_MOST_RAISED = 1.2  # a scatter from 40 units is seldom too small by a larger factor
_MOST_ODD = 1 / 3  # of the units. More are a second kind of unit, and no exception.
_FEWEST_USUAL = 5  # units, for others to be odd beside them
_NEARLY_KNOWN = 1.2  # a factor over that of endless units. Doubling the units then narrows a margin by under 10 %.


def factor(units: int, chance: Floats | float) -> Floats:
    """The next of normal values exceeds mean + factor x deviation of so many with this chance.

    This is the one-sided prediction bound, which is also the tolerance bound of that expected content.
    """
    return np.asarray(-special.stdtrit(units - 1, chance) * math.sqrt(1 + 1 / units))


def enough_units(chance: float) -> int:
    return next(units for units in count(3) if factor(units, chance) <= -_NEARLY_KNOWN * special.ndtri(chance))


def _centre_and_scatter(logs: Floats, least: Floats | float) -> tuple[Floats, Floats]:
    """A unit that is very quiet, as a well balanced one is, says nothing of how loud the others get."""
    median = np.median(logs, axis=0)
    gaps = logs - median
    above = np.sqrt(2 * np.mean(gaps.clip(0) ** 2, axis=0))
    held = logs.clip(median - _LOWEST * np.maximum(above, MAD_TO_SIGMA * np.median(np.abs(gaps), axis=0)))
    return held.mean(axis=0), np.maximum(held.std(axis=0, ddof=1), least)


def upper_bounds(
    levels: Floats, chance: Floats | float, least_scatter: Floats | float, families: Sequence[str]
) -> Floats:
    """What the next unit exceeds with at most this chance, in each column.

    Of many columns, some scatter too little by luck, and would make most of the false rejects. So a scatter below the
    usual one of its family is raised towards that.
    """
    centre, scatter = _centre_and_scatter(np.log(levels), least_scatter)
    for family in set(families):
        own = np.array(families) == family
        scatter[own] = np.clip(np.median(scatter[own]), scatter[own], _MOST_RAISED * scatter[own])
    return np.asarray(np.exp(centre + factor(len(levels), chance) * scatter))


def odd_above(levels: Floats, chance: Floats | float, least_scatter: Floats | float) -> Floats:
    """The level beyond which a unit is odd, in each column. A clean column has such a unit with about this chance.

    As in Rosner's generalised test, each of the highest values is held against those below it alone, so that several
    odd ones cannot hide each other.
    """
    logs, units = np.sort(np.log(levels), axis=0), len(levels)
    edges = np.full(logs.shape[1], np.inf)
    for usual in range(units - 1, max(_FEWEST_USUAL, math.ceil((1 - _MOST_ODD) * units)) - 1, -1):
        centre, scatter = _centre_and_scatter(logs[:usual], least_scatter)
        edge = centre + factor(usual, chance / (usual + 1)) * scatter
        edges = np.where(logs[usual] > edge, edge, edges)
    return np.asarray(np.exp(edges))


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 95 %."""
    low = special.betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    return float(low), float(special.betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0)


def rounded(value: float, digits: int = 3, *, up: bool = True) -> float:
    """Up or down, to so many significant digits."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{(math.ceil if up else math.floor)(round(value / step, 6)) * step:.{digits}g}")
