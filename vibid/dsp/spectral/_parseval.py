"""The most RMS that a record can hold in a band, by Parseval's theorem.

Offset and drift are fitted to a record's middle, and a filter continues its ends by a guess. That suits a running
vibration, but to a slow swing or a bump it adds power that was never recorded.
"""

import math

import numpy as np

from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import survey
from vibid.core._reuse import reused
from vibid.core._samples import Samples, Values

_ROUNDING = 1e-13  # of a mean square that is summed in one pass, so that a large offset cannot cancel the vibration
_RAMP = 1 / 12  # the mean square of a line that rises by 1 over the record


def most_rms(values: Values, band_hz: Band, integrations: int) -> float:
    """That of the record without its mean and drift, as if all of it lay where integration magnifies it most."""
    variance, rise, best_rise = _moments(values)
    # Taking out a line lowers the power only while it is less than twice as steep as the least-squares line.
    drift = max(0.0, rise * (2 * best_rise - rise)) * _RAMP * (1 - len(values) ** -2.0)
    omega = 2 * math.pi * band_hz[integrations < 0]
    return math.sqrt(max(variance - drift, 0.0) + _ROUNDING * variance) / omega**integrations


def _moments(values: Values) -> tuple[float, float, float]:
    """The variance, and the rise over the record of two lines: `without_drift`'s, and that of least squares."""
    if isinstance(values, Samples):
        surveyed, count = survey(values), len(values)
        variance = (1 + _ROUNDING) * surveyed.rms**2 - surveyed.mean**2
        return variance, count * surveyed.drift[1], surveyed.moment / (_RAMP * (1 - count**-2.0))
    # In memory the mean is taken out first, so the bound stays tight beside any offset.
    centred = values - values.mean()
    rise, best_rise = (_rises(len(values)) @ centred).tolist()
    return float(centred @ centred) / len(values), rise, best_rise


@reused
def _rises(count: int) -> Floats:
    """From samples without a mean to those two rises."""
    times = (np.arange(count) + 0.5) / count - 0.5
    return np.array([weights / (weights @ times) for weights in (np.cos(np.pi * times) ** 4 * times, times)])
