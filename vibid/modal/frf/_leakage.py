"""What cutting a record into blocks does to an FRF, found by sending the fitted poles through the same estimator.

That covers Hann's blunting of a peak, a response that outlasts its block, and ringing left from an earlier hit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Values
from vibid.modal.frf._blocks import Block, spectra_of
from vibid.modal.frf._simulation import ForcedResponse
from vibid.modal.poles._resonances import RIPPLE, Resonances
from vibid.modal.poles._search import polish

_MOST_ROUNDS = 25  # it bounds the time. A fit that needs more is reported as not settled
_SETTLED, _UNSEEN = 1e-3, 0.1  # of a pole's half-width, and of its standard error: neither shows in the figures
_VANISHED = 0.01  # of a pole's energy before the correction: nine tenths of its height was leakage
_BROADEST_STRUCK, _BROADEST_SHAKEN = 3.0, 50.0  # half-widths in bins, past which leakage does no harm


def without_leakage(
    result: Resonances,
    measured: Complexes,
    forces: Sequence[Values],
    blocks: Sequence[Block],
    window: Floats,
    added_width: float,
) -> tuple[Resonances, bool]:
    """The fit to the corrected curve, and whether it has settled. `added_width` stays in it."""
    fit, turn, bins = result.fit, 2 * np.pi / len(window), result.fit.curve.bins
    broadest = _BROADEST_SHAKEN if blocks[0].shaken else _BROADEST_STRUCK
    listed = [j for j in result.listed if -fit.poles[j].real - added_width < broadest]
    settled = not listed
    for _ in range(_MOST_ROUNDS):
        if settled:
            break
        poles, amplitudes = fit.poles[listed], fit.amplitudes[listed]
        simulated = [ForcedResponse(force, poles + added_width, amplitudes, len(window)) for force in forces]
        estimated = spectra_of(forces, simulated, blocks, window).h1[bins.astype(int)]
        exact = np.zeros(len(bins), complex)
        for pole, amplitude in zip(np.r_[poles, poles.conj()], np.r_[amplitudes, amplitudes.conj()], strict=True):
            exact += turn * amplitude / 4 / np.tanh(turn * (1j * bins - pole) / 2)
        fit = polish(replace(fit.curve, values=measured + exact - estimated), fit.poles, fit.noise.variance)
        widths = np.abs(poles.real + added_width)
        moves = np.abs(fit.poles[listed] - poles) + widths * np.abs(fit.amplitudes[listed] / amplitudes - 1)
        deviations = np.sqrt(np.abs(np.diag(fit.covariance)[listed]))
        settled = bool(np.all(moves < _SETTLED * widths + _UNSEEN * deviations))
    kept = fit.oscillating & (fit.poles.real + added_width < 0)
    # A pole that only drew the leakage has nothing left once that is out.
    kept &= (fit.energies > _VANISHED * result.fit.energies) & (fit.prominences > RIPPLE)
    return Resonances(fit, [j for j in result.listed if kept[j]]), settled
