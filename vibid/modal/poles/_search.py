"""How many poles a curve has, and where.

A bank of matched filters finds the bands where the residual still rings, and a subspace estimate in each
starts a new pole. All poles are then refined together, and those that the data do not need are dropped.
"""

import math

import numpy as np
from scipy import fft

from vibid.core._arrays import Band, Complexes, Floats, Mask
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._matched_filters import Candidate, MatchedFilters
from vibid.modal.poles._noise import noise_of
from vibid.modal.poles._pole_fit import PoleFit, with_residual
from vibid.modal.poles._variable_projection import refine

# A gain in log-likelihood, for a pole to stay. The best of a million tries on pure noise reaches about 16.
NEEDED = 25.0
_WORTH_TRYING = 18.0  # a little over what noise reaches, since a refined pole gains more than its start
# A real structure shows detail at every level. Past the first few poles, only a clear peak gets one.
FEW_POLES = 10  # a judgement: more finds weaker modes, and more false ones
_MOST_POLES = 30  # it bounds the time, which grows with the square of the count
PROMINENT = 0.4  # a pole's own peak over the rest of the curve there. Lower lists shoulders; higher loses weak modes
FAINT = 2e-4  # of the strongest pole's energy: 37 dB down, where benchmarks/decay.py looks for a mode 30 dB down
_MOST_ROUNDS, _MOST_AT_ONCE = 10, 6  # they bound the time, and allow twice `_MOST_POLES` to be tried
_ROUGHLY = 1.0  # log-likelihood that a step must gain while poles are still being added


def polish(curve: Curve, poles: Complexes, variance: Floats) -> PoleFit:
    """The likeliest fit with these poles, the noise being estimated along with it."""
    curve = curve.with_colour(variance)
    rough = with_residual(curve, refine(curve, poles, variance, _ROUGHLY))
    return with_residual(curve, refine(curve, rough.poles, rough.noise.variance, near=(rough, rough.residual)))


def search(curve: Curve, band: Band) -> PoleFit:
    """Every pole that the curve needs. Those in the band, given in bins, come first if there are too many."""
    none = np.zeros(0, complex)
    fit = with_residual(curve, refine(curve, none, noise_of(curve, curve.values, none).variance))
    for number in range(_MOST_ROUNDS):
        # At first, a broad pole passes for noise; only a fit can tell.
        grown = _with_poles_added(fit, _new_poles(fit, band, _WORTH_TRYING if number else _WORTH_TRYING / 3))
        if grown is None and fit.noise.coloured and len(fit.poles) < FEW_POLES:
            grown = _with_poles_added(fit, _loudest_pole(fit), even=True)
        if grown is None:
            break
        enough = len(fit.poles) >= max(FEW_POLES, len(grown.poles))
        fit = grown
        if enough:
            break
    return polish(curve, fit.poles, fit.noise.variance)


def with_one_more(fit: PoleFit, band: Band) -> PoleFit:
    """The best further pole in the band, needed or not."""
    new = _new_poles(fit, band, 0.0, anywhere=False)[:1]
    return polish(fit.curve, np.r_[fit.poles, new], fit.noise.variance)


def _with_poles_added(fit: PoleFit, new: Complexes, *, even: bool = False) -> PoleFit | None:
    """None if these poles are no help."""
    if not len(new):
        return None
    curve = fit.curve
    variance = _even_variance(fit) if even else fit.tolerant_variance
    grown = pruned(with_residual(curve, refine(curve, np.r_[fit.poles, new], variance, _ROUGHLY)))
    # A fit with no more poles than before must be far better, or the search would go round in circles.
    more = len(grown.poles) > len(fit.poles)
    return grown if more or grown.log_likelihood > fit.log_likelihood + 4 * NEEDED else None


def _even_variance(fit: PoleFit) -> Floats:
    precision = np.broadcast_to(fit.curve.precision, fit.residual.shape)
    return np.asarray(np.median(fit.tolerant_variance * precision) / precision)


def _loudest_pole(fit: PoleFit) -> Complexes:
    """The pole that would take most from the residual: what looks like the noise's colour may be that pole."""
    white = fit.residual / np.sqrt(_even_variance(fit))
    candidates = MatchedFilters(white).candidates(4 * NEEDED, (1, len(white)))
    return np.array([_subspace_start(fit.curve, white, candidate) for candidate in candidates[:1]], complex)


def pruned(full: PoleFit) -> PoleFit:
    curve, variance = full.curve, full.tolerant_variance
    fit = refine(curve, full.poles, variance, _ROUGHLY)
    while (weak := np.flatnonzero(fit.gains < NEEDED)).size:
        # Of two poles that stand in for each other, both seem needless; one must stay.
        dropped: list[int] = []
        for j in weak[np.argsort(fit.gains[weak])]:
            others, pole = fit.poles[dropped], fit.poles[j]
            if np.all(np.abs(others.imag - pole.imag) > 2 * np.abs(others.real + pole.real) + 2):
                dropped.append(int(j))
        fit = refine(curve, np.delete(fit.poles, dropped), variance, _ROUGHLY)
    return with_residual(curve, fit)


def _new_poles(fit: PoleFit, band: Band, least_gain: float, *, anywhere: bool = True) -> Complexes:
    curve, poles = fit.curve, fit.poles
    white = fit.residual / np.sqrt(fit.tolerant_variance)
    low, high = np.interp(band, curve.bins, np.arange(len(white)))
    in_band = inside(poles.imag, band)
    counts = {True: int(in_band.sum()), False: int((~in_band).sum()) + FEW_POLES // 2}
    strongest = fit.energies[in_band].max(initial=0.0)
    taken: list[Candidate] = []
    for candidate in MatchedFilters(white).candidates(least_gain, (0, len(white)) if anywhere else (low, high)):
        # A pole takes up two complex values, so a sixth leaves two thirds of them for the noise.
        if len(taken) >= min(_MOST_AT_ONCE, _MOST_POLES - len(poles), len(white) // 6 - len(poles)):
            break
        # What a stronger candidate may explain, or what is 30 dB below it, waits for the next round.
        echoes = (4 * one.explains(candidate) for one in taken)
        if taken and candidate.gain < max(_WORTH_TRYING, taken[0].gain / 1e3, *echoes):
            continue
        wanted = bool(low <= candidate.place <= high)
        if (
            not anywhere
            or counts[wanted] < FEW_POLES
            or is_clear(fit, candidate, fit.tolerant_variance, FAINT * strongest)
        ):
            counts[wanted] += 1
            taken.append(candidate)
    return np.array([_subspace_start(curve, white, candidate) for candidate in taken], complex)


def is_clear(fit: PoleFit, candidate: Candidate, variance: Floats, least_energy: float) -> bool:
    """Whether it makes a peak of its own. `variance` is what its gain was measured against."""
    index = round(candidate.place)
    energy, rest = candidate.gain * variance[index], abs(fit.curve.values[index] - fit.residual[index])
    return bool(energy > max(least_energy, (np.pi * candidate.width + 1) * (PROMINENT * rest) ** 2))


def _subspace_start(curve: Curve, white: Complexes, candidate: Candidate) -> complex:
    """The strongest pole near a bump, by the shift invariance of the band's own Hankel matrix (ESPRIT)."""
    place, width = candidate.place, candidate.width
    reach = math.ceil(max(16, 12 * width))  # the pole is 22 dB down there
    first = max(0, round(place) - reach)
    band = white[first : round(place) + reach]
    # For three relaxation times, after which there is only noise.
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
