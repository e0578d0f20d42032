"""Which poles of a ring-down stand for something that does die away.

A running shaft's orders wander, and a row of decaying and growing poles can draw that. But the record's own level
around an order stays as it was, whatever the poles say, and around a mode it falls.
"""

import numpy as np
from scipy import fft, ndimage

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.dsp._record_ends import smooth_step
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import CLEAN

_WANDER = 0.06  # of the frequency: twice what a loaded induction motor slips
_LEAST_REACH = 6.0  # bins, so that the level is known at a dozen times
_LATE = (0.5, 0.9)  # of the record. Its very end wraps round to the start.
# In power: 3 dB after an impact. Without one it takes 6 dB, since a running machine's level swings too.
_FALL, _FALL_UNSEEN = 2.0, 4.0
_SURE = 4.0  # standard errors, by which the decay differs from none
_STEADY = 0.016  # a half-width in bins: a tenth of a neper over the record
_NEGLIGIBLE = 1e-3  # of a pole's energy: a neighbour 30 dB down changes its envelope by 3 %


def dying_away(fit: PoleFit, candidates: Mask, lead_in: Floats, struck: bool) -> Mask:
    """`lead_in` is the record before its first hit."""
    curve = fit.curve
    deviations = np.sqrt(np.abs(np.diag(fit.robust_covariance)[: len(fit.poles)]))
    clean = (fit.misfits < CLEAN) & (-fit.poles.real > _SURE * deviations)
    moving = fit.oscillating & (np.abs(fit.poles.real) > _STEADY)
    proven, rest = np.zeros(len(fit.poles), bool), curve.values
    for j in sorted(np.flatnonzero(candidates), key=lambda j: -fit.energies[j]):
        pole = fit.poles[j]
        reach = max(_WANDER * pole.imag, -2 * pole.real, _LEAST_REACH)
        beside = moving & ~proven & (np.abs(fit.poles.imag - pole.imag) < reach)
        beside[j] = False
        # One pole that explains its band down to the noise needs no more proof, however slowly it decays.
        proven[j] = clean[j] and not np.any(fit.energies[beside] > _NEGLIGIBLE * fit.energies[j])
        if not proven[j]:
            early, late = _early_and_late_power(rest, curve.bins, pole, reach)
            steady = min(late, _power_before(lead_in, pole.imag, reach, curve.samples or 1))
            proven[j] = early > (_FALL if struck else _FALL_UNSEEN) * steady
        if proven[j]:
            rest = rest - curve.sum_of(fit.poles[[j]], fit.amplitudes[[j]])
    return proven


def _early_and_late_power(values: Complexes, bins: Floats, pole: complex, reach: float) -> tuple[float, float]:
    """The band's power while the pole is loud, and the most that it has late in the record for as long."""
    near = np.abs(bins - pole.imag) < 2 * reach
    passed = values[near] * smooth_step(2 - np.abs(bins[near] - pole.imag) / reach)
    size = max(64, len(passed))
    power = np.abs(fft.ifft(passed, size) * size) ** 2
    # For its relaxation time: no less than the band resolves, and a quarter of the record at most.
    loud = round(size * min(max(1 / (2 * np.pi * abs(pole.real)), 2 / reach), 0.25)) + 1
    late = ndimage.uniform_filter1d(power, loud)[round(_LATE[0] * size) : round(_LATE[1] * size)]
    return float(power[:loud].mean()), float(late.max())


def _power_before(lead_in: Floats, place: float, reach: float, samples: int) -> float:
    """The same band's power before the hit; infinite if too few cycles were recorded."""
    share = len(lead_in) / samples
    if place * share < 4:  # with fewer cycles, the window's main lobe reaches towards 0 Hz
        return np.inf
    window = np.hanning(len(lead_in) + 2)[1:-1]
    power = np.abs(fft.rfft((lead_in - lead_in.mean()) * window)) ** 2
    # The same band's mean width, plus the two bins by which Hann's window spreads a tone.
    near = np.abs(np.arange(len(power)) - place * share) < 1.5 * reach * share + 2
    return float(power[near].sum() * samples**2 / (len(window) * (window @ window)))
