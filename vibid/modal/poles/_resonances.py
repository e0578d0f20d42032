"""From the poles that a curve needs to the modes that it shows.

A decay that is not quite exponential takes several overlapping poles, and they are one mode. Two overlapping
poles count as two modes only if they explain the curve down to its noise, and differ in frequency rather than
just in damping: nonlinearity, to first order, adds poles at the same frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from vibid.core._arrays import Band, Complexes, Floats, Mask
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._search import FAINT, FEW_POLES, NEEDED, PROMINENT, inside, polish, search, with_one_more

CLEAN = 4.0  # a misfit that noise alone may give: it is about 1, but rests on a median of some ten values
_CLEARLY_APART = 0.015  # of the frequency: half the gap of the closest two modes in benchmarks/decay.py
_NONLINEAR_SHIFT = 0.025  # of the frequency: how far a mode may glide as it decays. More would merge true neighbours
_OTHER_KIND = 12.0  # a ratio of widths. Poles that draw one envelope differ by less; a mode and a tone by more
_FEWEST_TEETH = 3  # poles in a comb. Two are judged as a pair, by `_differ`
_CANCELLING = 1.2  # their energies apart, over that of their sum. True modes that barely overlap give 1
_TOUCHING = 1.5  # two poles' gap over their summed half-widths. At 1 their half-power bands meet; the rest is a margin
_TAPER = 0.1  # the energy of a comb's faint pole over its strongest's. A higher share takes true modes for a comb
# In bins: a third of a neper over the record, so that a tone which only wavers does not count as growing.
_GROWTH = 0.05
# Four half-widths from a peak, its own skirt is a quarter of its height. A pole that near, and well under that, only
# corrects the skirt.
_SKIRT, _SIDE_LOBE = 4.0, 0.15
RIPPLE = 0.05  # a pole's own peak over the rest of the curve: as much as noise in the force can add
_OWN_PEAK = 0.58  # the same ratio, 1 / sqrt(3): the pole holds a quarter of the power there
WEAK = 0.01  # of the strongest pole's energy: as much as a real mode's slight nonlinearity leaves over
_TOWERS = 5.0  # over the rest of the curve. Poles that only drew a misfit have reached 2 on real records.
_SHARP = 0.1  # a damping ratio. A broader pole can stand in for any bend of the curve.
_BEYOND_DOUBT = 1000.0  # a gain, over the misfit, that fixes the damping to some 10 %


@dataclass(frozen=True, eq=False)
class Resonances:
    fit: PoleFit
    listed: list[int]  # the poles that are modes, by rising frequency
    unmerged_variance: Floats | float = np.inf  # each bin's noise, before any poles were merged
    searched: int = 0  # how many poles there were then

    def strongest(self, count: int | None) -> "Resonances":
        """With at most that many listed."""
        chosen = sorted(self.listed, key=lambda j: -self.fit.energies[j])[:count]
        return replace(self, listed=[j for j in self.listed if j in chosen])


_Test = Callable[[PoleFit], Mask]


def find_resonances(curve: Curve, band: Band, count: int | None, decaying: _Test, genuine: _Test) -> Resonances:
    """`decaying` tells modes from tones, and `genuine` from noise. At least `count`, as far as the data allow."""
    fit = search(curve, band)
    return resonances_in(fit, band, count, decaying, genuine, searched=len(fit.poles))


def resonances_in(
    fit: PoleFit, band: Band, count: int | None, decaying: _Test, genuine: _Test, *, searched: int
) -> Resonances:
    """The same, of poles that are known already. `searched` is how many it took to draw such a curve."""
    # What merging leaves over is no noise. Taken for that, it would lighten the peak's own lines round after round.
    variance, unmerged = fit.noise.variance, fit.variance
    for _ in range(4):  # merged poles move, and may then overlap others
        poles = _one_pole_each(fit, decaying(fit))
        if len(poles) == len(fit.poles):
            break
        fit = polish(fit.curve, poles, variance)
    misfits = np.maximum(1.0, fit.misfits)
    # A noise level that rests on few bins may be too low by chance; Fisher's F then takes the place of chi-square.
    freedom = fit.noise.freedom[fit.places] / 2
    needed = freedom * np.expm1(NEEDED / freedom) * misfits
    listed = _possible_modes(fit, band, decaying) & ((fit.gains > needed) | _stands_alone(fit))
    listed &= genuine(fit)
    listed &= _has_own_peak(fit, listed, misfits, searched < FEW_POLES)
    if count is not None and 0 < listed.sum() < count:
        for _ in range(count + 2):  # two spare tries, since a new pole may go into the background
            if (listed := _possible_modes(fit, band, decaying)).sum() >= count:
                break
            fit = with_one_more(fit, band)
    return Resonances(fit, sorted(np.flatnonzero(listed).tolist(), key=lambda j: abs(fit.poles[j])), unmerged, searched)


def _possible_modes(fit: PoleFit, band: Band, decaying: _Test) -> Mask:
    return np.asarray(fit.oscillating & inside(np.abs(fit.poles), band) & decaying(fit))


def _has_own_peak(fit: PoleFit, listed: Mask, misfits: Floats, simple: bool) -> Mask:
    """A pole may only be drawing what the others miss. The poorer the fit, the plainer its own peak must be."""
    share = fit.energies / fit.energies[listed].max(initial=1e-300)
    plain = (fit.prominences > 1) & (fit.gains > _BEYOND_DOUBT * misfits)
    plain |= (fit.prominences > _TOWERS) & (share > WEAK / _TOWERS)
    plain &= -fit.poles.real < _SHARP * fit.poles.imag
    if_clean = fit.prominences > RIPPLE if simple else (share > FAINT) & (fit.prominences > PROMINENT)
    if_not = (share > WEAK) & (fit.prominences > _OWN_PEAK)
    return np.asarray(plain | np.where(misfits < CLEAN, if_clean, if_not))


def _stands_alone(fit: PoleFit) -> Mask:
    """A pole far above the noise that carries most of the curve is a mode, however poorly it fits."""
    # A hundred times the usual gain is ten times as many standard errors.
    return np.asarray((fit.gains > 100 * NEEDED) & (fit.energies > np.sum(np.abs(fit.residual) ** 2)))


def _one_pole_each(fit: PoleFit, decaying: Mask) -> Complexes:
    poles, energies = fit.poles, fit.energies
    widths = np.abs(poles.real) + fit.curve.spacing[fit.places] / 4  # no peak is narrower than the lines show
    heights = np.sqrt(energies / widths)

    # No passive structure has a pole that grows; it only bends the envelope of a neighbour.
    growing = poles.real > _GROWTH + 4 * np.sqrt(np.abs(np.diag(fit.covariance)[: len(poles)]))  # by 4 standard errors

    def belongs(j: int, members: list[int]) -> bool:
        host = members[0]
        gaps = np.abs(poles[members].imag - poles[j].imag)
        if growing[j] and gaps.min() < _SKIRT:
            return True
        near = gaps < _NONLINEAR_SHIFT * poles[j].imag
        # Poles further apart than one mode can glide must overlap twice as closely to count as one.
        overlaps = np.any(gaps < (widths[members] + widths[j]) * np.where(near, 1.0, 0.5))
        side_lobe = near[0] and gaps[0] < _SKIRT * widths[host] and heights[j] < _SIDE_LOBE * heights[host]
        alike = 1 / _OTHER_KIND < widths[j] / widths[host] < _OTHER_KIND
        tone = decaying[j] != decaying[host] and gaps[0] > 1
        if not (fit.oscillating[j] and (overlaps or side_lobe) and alike and not tone):
            return False
        return not (len(members) == 1 and fit.tolerant_misfits[[j, host]].max() < CLEAN and _differ(fit, host, j))

    groups = _combs(fit, decaying)
    combed = {j for members in groups for j in members}
    for j in np.argsort(-energies).tolist():
        if j in combed:
            continue
        if group := next((members for members in groups if belongs(j, members)), None):
            group.append(j)
        else:
            groups.append([j])
    return np.array([np.average(poles[members], weights=energies[members] + 1e-300) for members in groups], complex)


def _combs(fit: PoleFit, decaying: Mask) -> list[list[int]]:
    """Rows of overlapping poles that are one mode, each with its strongest first.

    They can draw any envelope down to the noise, such as one that friction brings to a stop.
    """
    if fit.curve.samples is None:
        return []
    chosen = np.flatnonzero(fit.oscillating & decaying)
    chosen = chosen[np.argsort(-fit.energies[chosen])]
    touching = overlapping(fit.poles[chosen])
    if touching.sum() <= len(chosen):  # each touches itself
        return []
    count, labels = csgraph.connected_components(touching)
    rows = (chosen[labels == label] for label in range(count))
    return [row.tolist() for row in rows if _is_comb(fit, row)]


def overlapping(poles: Complexes) -> Mask:
    """For each pair of poles."""
    return np.asarray(np.abs(poles.imag[:, None] - poles.imag) < -_TOUCHING * (poles.real[:, None] + poles.real))


def _is_comb(fit: PoleFit, row: np.ndarray) -> bool:
    """A long row fades at both ends. The shortest may be three true modes, unless its poles also partly cancel."""
    poles, energies = fit.poles[row], fit.energies[row]
    faint = energies < _TAPER * energies[0]
    if len(row) < _FEWEST_TEETH or not faint.any():
        return False
    if len(row) > _FEWEST_TEETH and faint[poles.imag.argmin()] and faint[poles.imag.argmax()]:
        return True
    together = fit.curve.sum_of(poles, fit.amplitudes[row])
    return bool(energies.sum() > _CANCELLING * np.sum(np.abs(together) ** 2))


def _differ(fit: PoleFit, first: int, second: int) -> bool:
    poles, covariance = fit.poles, fit.covariance
    i, j = len(poles) + first, len(poles) + second
    gap = poles[first] - poles[second]
    certain = gap.imag**2 > 16 * (covariance[i, i] + covariance[j, j] - 2 * covariance[i, j])  # 4 standard errors
    return bool(certain and abs(gap.imag) > min(abs(gap.real), _CLEARLY_APART * poles[first].imag))
