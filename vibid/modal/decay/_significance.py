"""Which poles of a ring-down are more than a chance swell of steady noise.

Noise in a narrow band, such as a resonance that the floor keeps shaking, can be fitted with enough poles, and each
then seems to stand above what is left. So each pole is judged with the unproven ones put back.
"""

import math

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Mask
from vibid.modal.poles._pole_fit import PoleFit

# Over the noise's power. Known noise gets there with a chance of exp(-18) and exp(-30).
_ABOVE_LATER, _ABOVE_NEIGHBOURS = 18.0, 30.0
_WEAK, _CAUTION = 0.01, 4.0  # a share of the strongest pole's energy; a factor on the two above
_DIES_AWAY = 1.0  # a half-width in bins: 55 dB over the record


def standing_out(found: PoleFit) -> Mask:
    proven = ~found.oscillating
    for _ in range(2):
        for j in np.argsort(-found.energies):
            proven[j] = proven[j] or _stands_out(found, int(j), ~proven)
    return proven


def _stands_out(found: PoleFit, j: int, unproven: Mask) -> bool:
    curve, fit = found.curve, found.fit
    width = -fit.poles[j].real
    reach = math.ceil(max(12, 10 * width))
    near = slice(max(0, found.places[j] - reach), found.places[j] + reach + 1)
    parts: Complexes = curve.shapes(fit.poles, curve.bins[near])[0] * fit.amplitudes / 2
    own = parts[:, j]
    rest = found.residual[near] + parts[:, unproven].sum(axis=1) - own
    # The level of coloured noise is only roughly known, least of all at a filter's edge.
    caution = _CAUTION if found.noise.coloured and found.energies[j] < _WEAK * found.energies.max() else 1.0
    if width < _DIES_AWAY:
        return bool(np.abs(own).max() ** 2 > caution * _ABOVE_NEIGHBOURS * np.median(np.abs(rest) ** 2) / math.log(2))
    # The same ring-down, looked for at every later time.
    matched = own.conj() / found.noise.variance[near]
    later = np.abs(fft.fft(rest * matched)) ** 2
    return bool(abs(own @ matched) ** 2 > caution * _ABOVE_LATER * np.median(later) / math.log(2))
