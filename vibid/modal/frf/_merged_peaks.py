"""Overlapping poles that draw one peak of a real structure's FRF.

Where no sum of poles explains a curve down to its noise, the search may draw a lopsided peak with two poles or with
three, and each then has a multiple of the peak's stiffness. They stay in the fitted curve, but are read as one mode.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import signal
from scipy.sparse import csgraph

from vibid.core._arrays import Mask
from vibid.modal.frf._mode import FrfMode, spanning
from vibid.modal.poles._pole_fit import PoleFit, with_residual
from vibid.modal.poles._resonances import CLEAN, WEAK, Resonances, overlapping
from vibid.modal.poles._variable_projection import refine

_DIP = 0.81  # between two peaks that are just resolved, by Rayleigh's criterion
_ALIKE = 4.0  # a ratio of widths, past which a narrow peak on a broad one's back is a mode of its own
_REACHES = (1.0, 2.0)  # half-widths: a peak is read over its half-power band; a wider one shows how much that matters
_NEIGHBOUR = 3.0  # a gap over both half-widths. That near, each peak's skirt is still a sixth of the other's height
_FEWEST_LINES = 12  # a pole, its amplitude and a constant take three
_ROUNDS = 3  # in which the band comes to rest on the peak


def modes_of(result: Resonances, count: int | None, read: Callable[[PoleFit, int], FrfMode]) -> tuple[FrfMode, ...]:
    """The strongest `count`, by rising frequency. `read` makes a mode of one pole of a fit."""
    fit, labels = result.fit, _peak_labels(result.fit)
    if len(set(labels[result.listed])) < min(count or 0, len(result.listed)):
        labels = np.arange(len(labels))  # the user asks for more modes than there are peaks
    peaks = sorted(set(labels[result.listed]), key=lambda label: -fit.energies[labels == label].sum())
    modes = []
    for label in peaks[:count]:
        members = labels == label
        strongest = max((j for j in result.listed if members[j]), key=lambda j: fit.energies[j])
        local = [_as_one(fit, members, reach) for reach in _REACHES] if members.sum() > 1 else []
        readings = [(one, 0) for one in local if one] or [(fit, strongest)]
        # How a peak is shared with its neighbours is the search's choice, so it is also read with none taken out.
        if _is_crowded(fit, strongest) and (raw := _as_one(fit, members, _REACHES[0], alone=False)):
            readings.append((raw, 0))
        modes.append(spanning([read(*one) for one in readings]))
    return tuple(sorted(modes, key=lambda mode: mode.frequency_hz))


def _is_exact(fit: PoleFit) -> bool:
    """Whether the fit is good down to the noise at all its strong poles."""
    strong = fit.energies > WEAK * fit.energies.max(initial=0.0)
    return bool(np.all(fit.tolerant_misfits[strong] < CLEAN))


def _is_crowded(fit: PoleFit, j: int) -> bool:
    poles = fit.poles
    near = np.abs(poles.imag - poles[j].imag) < -_NEIGHBOUR * (poles.real + poles[j].real)
    return bool(np.sum(near & (fit.energies > WEAK * fit.energies[j])) > 1 and not _is_exact(fit))


def _peak_labels(fit: PoleFit) -> np.ndarray:
    """The same number for poles that overlap with no dip between them, unless the fit is exact."""
    poles = fit.poles
    if _is_exact(fit):
        return np.arange(len(poles))
    level = np.log(np.abs(fit.fitted) + 1e-300)
    hills = np.searchsorted(signal.find_peaks(-level, prominence=-np.log(_DIP))[0], fit.places)
    alike = (np.abs(poles.real[:, None]) < _ALIKE * np.abs(poles.real)) & fit.oscillating
    return np.asarray(csgraph.connected_components(overlapping(poles) & alike & alike.T & (hills[:, None] == hills))[1])


def _as_one(fit: PoleFit, members: Mask, reach: float, *, alone: bool = True) -> PoleFit | None:
    """One pole and a constant, fitted around the top of the curve: if `alone`, less all other poles."""
    curve, poles = fit.curve, fit.poles
    values = curve.sum_of(poles[members], fit.amplitudes[members]) + fit.residual if alone else curve.values
    pole = np.average(poles[members], weights=fit.energies[members])
    variance = float(np.interp(pole.imag, curve.bins, fit.tolerant_variance))
    for _ in range(_ROUNDS):
        near = np.abs(curve.bins - pole.imag) < -reach * pole.real
        if near.sum() < _FEWEST_LINES:
            return None
        local = replace(curve, bins=curve.bins[near], values=values[near], precision=1.0, one_peak=True)
        single = with_residual(local, refine(local, np.array([pole]), np.full(near.sum(), variance)))
        pole = single.poles[0]
        strayed = np.all(np.abs(pole.imag - poles[members].imag) > -poles[members].real)
        if strayed or pole.real < _ALIKE * poles[members].real.min():
            return None
    return with_residual(local, refine(local, single.poles, single.noise.variance)) if single.oscillating[0] else None
