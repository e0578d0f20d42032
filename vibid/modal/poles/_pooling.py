"""One figure from those of several hits."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from vibid.modal.poles._estimate import Interval

# Of the frequency, beyond the modes' own widths. It covers the scatter of up to 1 % between hits that
# benchmarks/taps.py tries; more would pool close neighbours.
SAME_MODE = 0.02

_DIFFER = 0.05  # the level of Cochran's test, to match the 95 % intervals


def span_of(values: Sequence[float]) -> Interval:
    return min(values), max(values)


def random_effects_mean(estimates: Sequence[tuple[float, Interval]]) -> tuple[float, Interval, bool]:
    """Weighted by precision. Hits that differ by more than their noise add their scatter (DerSimonian and Laird).

    The last of the three says whether they do.
    """
    values = np.array([value for value, _ in estimates])
    # A 95 % interval spans twice 1.96 standard deviations.
    variances = np.array([((high - low) / 3.92) ** 2 + (1e-12 * value) ** 2 for value, (low, high) in estimates])
    weights, freedom, factor = 1 / variances, len(values) - 1, 1.96
    disagreement = float(weights @ (values - np.average(values, weights=weights)) ** 2)
    if differ := bool(special.chdtrc(freedom, disagreement) < _DIFFER):
        between = (disagreement - freedom) / (weights.sum() - weights @ (weights / weights.sum()))
        weights, factor = 1 / (variances + between), float(special.stdtrit(freedom, 0.975))
    mean, margin = float(np.average(values, weights=weights)), factor / math.sqrt(weights.sum())
    return mean, (mean - margin, mean + margin), differ
