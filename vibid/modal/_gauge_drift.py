"""A gauge's drift, from how its reading differs when the same load comes round again."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vibid.core._arrays import Floats

_SAME_SWING = 0.03  # a wider swing of the load opens a wider loop, and that is no drift
_HIGHEST_DEGREE = 3  # enough for the curve of a gauge that warms up
_SURE = 16.0  # what a term must take off the squares, in variances of the rest: four standard errors
_LOADS_COMPARED = 24  # on one leg; more would share their noise with their neighbours


def drift_of(load: Floats, deflection: Floats, turns: Sequence[int]) -> Floats | None:
    """The drift at each point since the first, the points being taken at an even pace. None if no load recurs.

    `turns` are the points at which the load turns back. What precedes the first of them is not used: a first loading
    takes up play and leaves a set, which would pass for drift.
    """
    # Without its elastic part, a reading is hardly changed by an error in the load.
    inelastic = deflection - np.polyfit(load, deflection, 1)[0] * load
    turns = [turn for turn in turns if turn > 0]
    legs = [np.arange(start, stop + 1) for start, stop in pairwise(dict.fromkeys([*turns, len(load) - 1]))]
    pairs = [_same_loads(load, one, other, other is legs[-1]) for one, other in zip(legs, legs[2:], strict=False)]
    earlier, later = np.hstack([np.zeros((2, 0)), *pairs])
    if not len(earlier):
        return None
    points = np.arange(len(load))
    changes = np.interp(later, points, inelastic) - np.interp(earlier, points, inelastic)
    drift, left = np.zeros(len(load)), float(changes @ changes)
    # A bend within one cycle cannot be told from the loop's own shape, so each further term takes another cycle.
    for degree in range(1, min(_HIGHEST_DEGREE, (len(pairs) + 1) // 2, len(changes) - 1) + 1):
        powers = (points[:, None] / len(load)) ** np.arange(1, degree + 1)
        columns = np.column_stack([np.interp(later, points, one) - np.interp(earlier, points, one) for one in powers.T])
        terms = np.linalg.lstsq(columns, changes)[0]
        rest = float(np.sum((changes - columns @ terms) ** 2))
        if left - rest > _SURE * rest / (len(changes) - degree):
            drift, left = powers @ terms, rest
    return drift


def _same_loads(load: Floats, one: np.ndarray, other: np.ndarray, may_stop_short: bool) -> Floats:
    """Two rows: the places on two legs, a cycle apart, where the load has come equally far from its turn."""
    travels = [np.maximum.accumulate(np.abs(load[leg] - load[leg[0]])) for leg in (one, other)]
    first, second = (float(travel[-1]) for travel in travels)
    if second > (1 + _SAME_SWING) * first or (second < (1 - _SAME_SWING) * first and not may_stop_short):
        return np.zeros((2, 0))
    wanted = np.linspace(0, min(first, second), min(_LOADS_COMPARED, len(one), len(other)))
    return np.array([np.interp(wanted, travel, leg) for travel, leg in zip(travels, (one, other), strict=True)])
