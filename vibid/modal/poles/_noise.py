"""The noise under a curve, of any colour, from what a fit leaves over."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from vibid.core._arrays import Complexes, Floats
from vibid.modal.poles._curve import Curve

_FEWEST_BINS = 12  # in a band. They set its level within 30 %
BAND_SHARE = 0.35  # a band's width over its frequency. Narrower ones follow the noise better, but also a broad mode
_OUTLIER = 7.0  # times a band's level. One bin of noise in 1100 gets there
_KEPT_MEAN = 1 - _OUTLIER / math.expm1(_OUTLIER)  # of an exponential variable, without its outliers
_ROUNDING = 1e-7  # of the curve's RMS: the precision of a 32-bit float, as a floor for a curve without noise
_SURELY_COLOURED = 1e-3  # the chance that white noise fails Bartlett's test


@dataclass(frozen=True, eq=False)
class Noise:
    variance: Floats  # of each bin
    freedom: Floats  # the degrees of freedom behind it
    coloured: bool


def noise_of(curve: Curve, residual: Complexes, poles: Complexes) -> Noise:
    """One level if the residual may be white; else a level for each band, with a smooth line through them."""
    power = np.abs(residual) ** 2 * curve.precision
    count = len(power)
    edges = [0]
    # A remnant at the top, too short for a level of its own, joins the last band.
    while (edge := edges[-1] + max(_FEWEST_BINS, int(BAND_SHARE * edges[-1]))) < min(count - 8, 0.9 * count):
        edges.append(edge)
    bands = np.split(power, edges[1:])
    sizes = np.array([len(band) for band in bands], float)
    # Each pole has used up two complex values of its band.
    used = 2 * np.bincount(np.searchsorted(curve.bins[edges[1:]], poles.imag), minlength=len(bands))
    used[0] += 1
    free = np.maximum(sizes - used, sizes / 2)
    floor = _ROUNDING**2 * float(np.mean(np.abs(curve.values) ** 2 * curve.precision)) + 1e-290
    levels = np.array([_level(band) for band in bands]) * sizes / free + floor

    white = float(np.average(levels, weights=free))
    bartlett = 2 * float(free @ np.log(white / levels))
    if len(bands) == 1 or special.chdtrc(len(bands) - 1, bartlett / curve.correlation) > _SURELY_COLOURED:
        return Noise(np.full(count, white) / curve.precision, np.full(count, 2 * free.sum()), False)
    places, centres = np.log(np.arange(count) + 1.0), np.log(edges + sizes / 2)
    logarithms = np.interp(places, centres, np.log(levels))
    # Drift rises on towards 0 Hz, and its first few bins must not pass for a mode.
    slope = np.clip(np.log(levels[1] / levels[0]) / (centres[1] - centres[0]), -2.0, 0.0)  # -2 is a random walk's
    logarithms += slope * np.minimum(places - centres[0], 0.0)
    return Noise(np.exp(logarithms) / curve.precision, np.interp(places, centres, 2 * free), True)


def _level(power: Floats) -> float:
    """The mean, without the peaks that are not fitted yet."""
    kept = power[power <= _OUTLIER * median(power) / math.log(2)]
    return float(kept.sum() / len(kept)) / _KEPT_MEAN


def median(values: Floats) -> float:
    """NumPy's own spends most of its time on preparation, for arrays as short as these."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return float(parted[middle] if len(values) % 2 else (parted[:middle].max() + parted[middle]) / 2)
