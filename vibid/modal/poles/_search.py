"""How many poles a curve has, and where.

A bank of matched filters finds the bands where the residual still rings, and a subspace estimate in each
starts a new pole. All poles are then refined together, and those that the data do not need are dropped.
"""

import math

import numpy as np
from scipy import fft

from vibid.core._arrays import Band, Complexes, Floats, Mask
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._matched_filters import Bump, MatchedFilters
from vibid.modal.poles._noise import noise_of
from vibid.modal.poles._pole_fit import PoleFit, assessed
from vibid.modal.poles._variable_projection import refine

# Gains in log-likelihood. The best of a million tries on pure noise reaches about 16.
NEEDED = 25.0
_WORTH_TRYING = 18.0  # a little over what noise reaches, since a refined pole gains more than its start
# A real structure shows detail at every level. Past the first few poles, only a clear peak gets one.
FEW_POLES, _MOST_POLES = 10, 30
PROMINENT = 0.4  # a pole's own peak over the rest of the curve there
FAINT = 2e-4  # of the strongest pole's energy
_MOST_ROUNDS, _MOST_AT_ONCE = 10, 6
_ROUGHLY = 1.0  # log-likelihood that a step must gain while poles are still being added


def polish(curve: Curve, poles: Complexes, variance: Floats) -> PoleFit:
    """The likeliest fit with these poles, the noise being estimated along with it."""
    curve = curve.with_colour(variance)
    found = assessed(curve, refine(curve, poles, variance, _ROUGHLY))
    return assessed(curve, refine(curve, found.fit.poles, found.noise.variance, near=(found.fit, found.residual)))


def search(curve: Curve, band: Band) -> PoleFit:
    """Every pole that the curve needs. Those in the band, given in bins, come first if there are too many."""
    none = np.zeros(0, complex)
    found = assessed(curve, refine(curve, none, noise_of(curve, curve.values, none).variance))
    for number in range(_MOST_ROUNDS):
        # At first, a broad pole passes for noise; only a fit can tell.
        grown = _grown(found, _candidates(found, band, _WORTH_TRYING if number else _WORTH_TRYING / 3))
        if grown is None and found.noise.coloured and len(found.fit.poles) < FEW_POLES:
            grown = _grown(found, _loudest(found), even=True)
        if grown is None:
            break
        enough = len(found.fit.poles) >= max(FEW_POLES, len(grown.fit.poles))
        found = grown
        if enough:
            break
    return polish(curve, found.fit.poles, found.noise.variance)


def with_one_more(found: PoleFit, band: Band) -> PoleFit:
    """The best further pole in the band, needed or not."""
    new = _candidates(found, band, 0.0, anywhere=False)[:1]
    return polish(found.curve, np.r_[found.fit.poles, new], found.noise.variance)


def _grown(found: PoleFit, new: Complexes, *, even: bool = False) -> PoleFit | None:
    """None if these poles are no help."""
    if not len(new):
        return None
    curve = found.curve
    variance = _even_variance(found) if even else found.tolerant_variance
    grown = _pruned(assessed(curve, refine(curve, np.r_[found.fit.poles, new], variance, _ROUGHLY)))
    more = len(grown.fit.poles) > len(found.fit.poles)
    return grown if more or grown.log_likelihood > found.log_likelihood + 4 * NEEDED else None


def _even_variance(found: PoleFit) -> Floats:
    precision = np.broadcast_to(found.curve.precision, found.residual.shape)
    return np.asarray(np.median(found.tolerant_variance * precision) / precision)


def _loudest(found: PoleFit) -> Complexes:
    """The pole that would take most from the residual: what looks like the noise's colour may be that pole."""
    white = found.residual / np.sqrt(_even_variance(found))
    bumps = MatchedFilters(white).bumps(4 * NEEDED, (1, len(white)))
    return np.array([_subspace_start(found.curve, white, bump) for bump in bumps[:1]], complex)


def _pruned(found: PoleFit) -> PoleFit:
    curve, variance = found.curve, found.tolerant_variance
    fit = refine(curve, found.fit.poles, variance, _ROUGHLY)
    while (weak := np.flatnonzero(fit.gains < NEEDED)).size:
        # Of two poles that stand in for each other, both seem needless; one must stay.
        dropped: list[int] = []
        for j in weak[np.argsort(fit.gains[weak])]:
            others, pole = fit.poles[dropped], fit.poles[j]
            if np.all(np.abs(others.imag - pole.imag) > 2 * np.abs(others.real + pole.real) + 2):
                dropped.append(int(j))
        fit = refine(curve, np.delete(fit.poles, dropped), variance, _ROUGHLY)
    return assessed(curve, fit)


def _candidates(found: PoleFit, band: Band, least_gain: float, *, anywhere: bool = True) -> Complexes:
    curve, poles = found.curve, found.fit.poles
    white = found.residual / np.sqrt(found.tolerant_variance)
    low, high = np.interp(band, curve.bins, np.arange(len(white)))
    in_band = inside(poles.imag, band)
    counts = {True: int(in_band.sum()), False: int((~in_band).sum()) + FEW_POLES // 2}
    strongest = found.energies[in_band].max(initial=0.0)
    taken: list[Bump] = []
    for bump in found.tolerant_bank.bumps(least_gain, (0, len(white)) if anywhere else (low, high)):
        if len(taken) >= min(_MOST_AT_ONCE, _MOST_POLES - len(poles), len(white) // 6 - len(poles)):
            break
        if taken and bump.gain < max(_WORTH_TRYING, taken[0].gain / 1e3, *(4 * one.explains(bump) for one in taken)):
            continue
        index, wanted = round(bump.place), bool(low <= bump.place <= high)
        energy = bump.gain * found.tolerant_variance[index]
        rest = abs(curve.values[index] - found.residual[index])
        clear = energy > FAINT * strongest and energy > (np.pi * bump.width + 1) * (PROMINENT * rest) ** 2
        if clear or not anywhere or counts[wanted] < FEW_POLES:
            counts[wanted] += 1
            taken.append(bump)
    return np.array([_subspace_start(curve, white, bump) for bump in taken], complex)


def _subspace_start(curve: Curve, white: Complexes, bump: Bump) -> complex:
    """The strongest pole near a bump, by the shift invariance of the band's own Hankel matrix (ESPRIT)."""
    place, width = bump.place, bump.width
    reach = math.ceil(max(16, 12 * width))
    first = max(0, round(place) - reach)
    band = white[first : round(place) + reach]
    series = fft.ifft(band)[1 : 2 + max(8, min(len(band) - 4, round(0.5 * len(band) / width)))]
    hankel = np.lib.stride_tricks.sliding_window_view(series, len(series) // 2)
    vector = np.linalg.svd(hankel, full_matrices=False)[0][:, 0]
    shift = np.vdot(vector[:-1], vector[1:]) / max(np.vdot(vector[:-1], vector[:-1]).real, 1e-300)
    turns = np.log(shift + 1e-300) / (2 * np.pi)
    pole = complex(turns.real * len(band), first + turns.imag % 1 * len(band))
    # In strong noise the estimate may stray from the peak that it was meant for.
    if abs(pole - complex(-width, place)) > width + 0.3 or pole.real >= 0:
        pole = complex(-width, place)
    return complex(pole.real * curve.spacing[round(place)], np.interp(pole.imag, np.arange(len(white)), curve.bins))


def inside(bins: np.ndarray, band: Band) -> Mask:
    return (bins >= band[0]) & (bins <= band[1])
