"""Which poles of a ring-down are more than a chance swell of steady noise.

Noise in a narrow band, such as a resonance that the floor keeps shaking, can be fitted with enough poles, and each
then seems to stand above what is left. So each pole is judged with the unproven ones put back.
"""

import math

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Mask
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import WEAK

# Over the noise's power. Known noise gets there with a chance of exp(-18) and exp(-30).
_ABOVE_LATER, _ABOVE_NEIGHBOURS = 18.0, 30.0
_CAUTION = 4.0  # a factor on those two for a weak pole in coloured noise: it allows for a level that is 6 dB off
_DIES_AWAY = 1.0  # a half-width in bins: 55 dB over the record, which leaves later times free to compare with


def significant(fit: PoleFit) -> Mask:
    proven = ~fit.oscillating
    for _ in range(2):
        for j in np.argsort(-fit.energies):
            proven[j] = proven[j] or _is_significant(fit, int(j), ~proven)
    return proven


def _is_significant(fit: PoleFit, j: int, unproven: Mask) -> bool:
    curve = fit.curve
    width = -fit.poles[j].real
    reach = math.ceil(max(12, 10 * width))  # the pole is 20 dB down there, and the median has two dozen bins
    near = slice(max(0, fit.places[j] - reach), fit.places[j] + reach + 1)
    parts: Complexes = curve.shapes(fit.poles, curve.bins[near])[0] * fit.amplitudes / 2
    own = parts[:, j]
    rest = fit.residual[near] + parts[:, unproven].sum(axis=1) - own
    # The level of coloured noise is only roughly known, least of all at a filter's edge.
    caution = _CAUTION if fit.noise.coloured and fit.energies[j] < WEAK * fit.energies.max() else 1.0
    if width < _DIES_AWAY:
        return bool(np.abs(own).max() ** 2 > caution * _ABOVE_NEIGHBOURS * np.median(np.abs(rest) ** 2) / math.log(2))
    # The same ring-down, looked for at every later time.
    matched = own.conj() / fit.noise.variance[near]
    later = np.abs(fft.fft(rest * matched)) ** 2
    return bool(abs(own @ matched) ** 2 > caution * _ABOVE_LATER * np.median(later) / math.log(2))
