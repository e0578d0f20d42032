"""Which peaks and loops of an order's track are resonances, and how well each one's pole is known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import integrate, ndimage, signal, special

from vibid.core._arrays import Complexes, Floats
from vibid.dsp.spectral._whitening import running_median
from vibid.rotating.run_up._phasors import CLEAR
from vibid.rotating.run_up._swept_poles import Passage, SweptFit

FEWEST_WINDOWS = 10  # a pole and its background are five complex unknowns, and as many again must be left to test them

_TURNS_BACK = 0.02  # of the speed. A drive that holds a speed wanders by less, and that is no sweep.
_SMOOTHINGS = (1, 4, 16)  # windows, so that a broad and faint resonance stands out as a sharp one does
_DRIFT_WINDOWS = 41  # or a quarter of the sweep: twice the least that a fit spans, so that most lie off a resonance
_PROMINENT = 4.0  # a peak over its valleys, in RMS of the noise: little, since only the fit decides
_MOST_TRIED = 12  # peaks of one order, which bounds the time. They are tried from the most prominent down.
_REACH = 6.0  # half-widths to each side: the phase has then made 90 % of its turn
_WIDEST_REACH = 0.5  # of the frequency; beyond that, a parabola is no background
_FLOOR = 4e-3  # of the largest amplitude in a fit, which need not follow a track more closely: no parabola is exact
_MOST_POLES = 3  # in one fit: a pair that an uneven support splits, and a neighbour
_LEAST_GAIN = 35.0  # in cost. The best of a thousand tries on noise gains about 12, or 16 as the windows overlap.
# Times more gain, if the phase may drift. The errors of a real trace of the speed made loops in three orders at once,
# with up to four times the least gain.
_IF_DRIFTING = 5.0
_MUCH_BETTER = 3.0  # times less cost: what a further pole must give, unless it brings the fit down to the noise
_DOWN_TO_NOISE = 2.0  # the misfit, where the noise's power is known to about a quarter
# Of what a pole explains. A swell whose phase stays leaves about as much again, and the modes of a real plate 0.005.
_LEFT_OVER = 0.03
_FAINTEST = 0.15  # of the order's amplitude there. On a real plate, ripples of up to 0.12 also pass the other tests.
_LEAST_DRIFT = 0.3  # radians over a fit. The parabola takes up less, and a free drift lets a swell pass for a mode.
_RUN_IN = 2.5  # roots of the rate of sweep. A mode that rang before the run passed for a false one at up to 1.9.
_LEAST_AMPLIFICATION = 2.0  # below it there is hardly a peak, and the half-power points leave the fit's reach
_OVERLAP_CORRELATION = 1 / 6  # of the noise in two Hann windows that overlap by half
_METHOD_ERROR = 0.01  # of the rate of decay, at 95 %: ten times what is left on synthetic rotors without noise
_NOTABLE, _NOTABLE_OVER_NOISE = 0.5, 10.0  # a peak that needs a word: half the largest, twice its valleys, and clear


@dataclass(frozen=True)
class Resonance:
    """Doubts are the half-widths of 95 % intervals."""

    pole: complex
    """As the track shows it, which is below the true one by any drift."""
    omega: float
    """The natural angular frequency."""
    omega_doubt: float
    decay_doubt: float
    """Over the rate of decay."""
    amplitude: float
    """Of a steady run at the natural frequency."""
    amplitude_doubt: float
    """Over the amplitude."""
    residue: complex
    height: float
    """The most that this mode alone adds to the track."""
    half_width: float
    lags: bool


@dataclass(frozen=True)
class _Peak:
    omega: float
    half_width: float
    prominence: float
    notable: bool


def resonances_in(sweep: Passage, *, is_locked: bool, lags: bool) -> tuple[list[Resonance], list[float]]:
    """Also the angular frequencies of the large peaks that no resonance explains.

    Even an order that should be locked to the tacho is let drift if its track demands it, as when a belt slips.
    Without `lags`, the record is known to hold the steady response at each speed.
    """
    drifts = _usual_drifts(sweep)
    steadied = sweep.values * np.exp(-1j * integrate.cumulative_trapezoid(drifts, sweep.times_s, initial=0))
    resonances: list[Resonance] = []
    peaks = _peaks(replace(sweep, values=steadied))
    for peak in peaks:
        if not any(abs(one.pole.imag - peak.omega) < one.half_width for one in resonances):
            resonances += _near(
                sweep, peak, resonances, float(drifts[sweep.nearest(peak.omega)]), is_locked=is_locked, lags=lags
            )
    notable = [peak.omega for peak in peaks if peak.notable]
    return resonances, [at for at in notable if all(abs(one.pole.imag - at) > 3 * one.half_width for one in resonances)]


def _usual_drifts(sweep: Passage) -> Floats:
    """The phase's rate of turning around each window, in rad/s. A median, so that a resonance does not count."""
    clear = np.abs(sweep.values) * sweep.weights > CLEAR
    steps = np.flatnonzero(clear[1:] & clear[:-1])
    if len(steps) < FEWEST_WINDOWS:
        return np.zeros(len(clear))
    rates = (np.angle(sweep.values[1:] * sweep.values[:-1].conj()) / np.diff(sweep.times_s))[steps]
    usual = running_median(rates, max(_DRIFT_WINDOWS, len(rates) // 4))
    return np.asarray(np.interp(np.arange(len(clear)), steps, usual))


def _peaks(sweep: Passage) -> list[_Peak]:
    """Of the amplitude; and of the distance from a smoother track, since runout can turn a resonance into a dip."""
    errors = 1 / np.where(sweep.weights > 0, sweep.weights, np.median(sweep.weights[sweep.weights > 0]))
    candidates, places = [], np.arange(len(errors))
    for count in (one for one in _SMOOTHINGS if one == 1 or one * FEWEST_WINDOWS <= len(errors)):
        smooth, smoother = (ndimage.uniform_filter1d(sweep.values, size, mode="nearest") for size in (count, 9 * count))
        noise = ndimage.uniform_filter1d(errors, count) / np.sqrt(count)
        for is_amplitude, curve in ((True, np.abs(smooth)), (False, np.abs(smooth - smoother))):
            tops, more = signal.find_peaks(curve, prominence=_PROMINENT * noise, width=0)
            widths = np.abs(
                np.subtract(*(np.interp(more[key], places, sweep.omega) for key in ("right_ips", "left_ips")))
            )
            for top, prominence, width in zip(tops, more["prominences"], widths, strict=True):
                needed = max(_NOTABLE * curve[top], _NOTABLE_OVER_NOISE * errors[top])
                notable = is_amplitude and prominence > needed and curve[top] > _NOTABLE * np.abs(sweep.values).max()
                # At half its height, a resonance is the root of 3 half-widths wide to each side.
                candidates.append(
                    _Peak(sweep.omega[top], width / np.sqrt(12), prominence * (1 + is_amplitude), notable)
                )
    kept: list[_Peak] = []
    for peak in sorted(candidates, key=lambda peak: -peak.prominence):
        if all(abs(peak.omega - other.omega) > max(peak.half_width, other.half_width) for other in kept):
            kept.append(peak)
    return kept[:_MOST_TRIED]


def _near(
    sweep: Passage, peak: _Peak, earlier: list[Resonance], drift: float, *, is_locked: bool, lags: bool
) -> list[Resonance]:
    """The resonances that a fit around this peak adds to those found so far. `drift` is a first guess."""
    known, pole = [one.pole for one in earlier], complex(-max(peak.half_width, 1e-4 * peak.omega), peak.omega)
    start = _start(sweep, pole, earlier)
    if start is None:
        return []
    fits = []
    slips = abs(drift) * np.ptp(start.passage.times_s) > _LEAST_DRIFT
    for guess in [None, *[drift] * bool(slips)] if is_locked else [drift]:
        fit = replace(start, drift=guess, lags=lags).refined()
        if fit.cost_without(0) - fit.cost < _LEAST_GAIN:
            return []
        if _is_inside(fit.passage, fit.poles[0]) and (wider := _start(sweep, fit.poles[0], earlier)):
            # The peak's own width is only a first guess of how far the fit should reach.
            fit = replace(wider, drift=fit.drift, lags=lags)
        fits.append(_best(fit))
        if fits[0].misfit < _DOWN_TO_NOISE:
            break
    fit = fits[-1] if _MUCH_BETTER * fits[-1].misfit < fits[0].misfit else fits[0]
    real = [index for index in range(len(fit.poles)) if _is_resonance(fit, index, earlier)]
    new = [_resonance(fit, index, known) for index in real]
    if 0 < len(real) < len(fit.poles):
        # The other poles may be far modes, or may only patch a misfit. What they change is therefore in doubt.
        plain = replace(fit, poles=tuple(one.pole for one in new)).refined()
        new = [_widened(one, _resonance(plain, index, known)) for index, one in enumerate(new)]
    if is_locked and fit.drift:
        # Nothing but the fit says that the order drifts, so the interval must also hold if it does not.
        new = [replace(one, omega_doubt=one.omega_doubt + abs(fit.drift)) for one in new]
    return new


def _widened(resonance: Resonance, other: Resonance) -> Resonance:
    return replace(
        resonance,
        omega_doubt=math.hypot(resonance.omega_doubt, other.omega - resonance.omega),
        decay_doubt=math.hypot(resonance.decay_doubt, other.pole.real / resonance.pole.real - 1),
        amplitude_doubt=math.hypot(resonance.amplitude_doubt, resonance.amplitude / other.amplitude - 1),
    )


def _start(sweep: Passage, pole: complex, known: Sequence[Resonance]) -> SweptFit | None:
    """On the windows around this pole. The `known` poles stay where they are."""
    centre = pole.imag
    reach = min(_REACH * sweep.half_width(pole), _WIDEST_REACH * centre)
    middle, inside = sweep.nearest(centre), np.flatnonzero(np.abs(sweep.omega - centre) <= reach)
    first = max(0, min(middle - FEWEST_WINDOWS, inside.min(initial=middle)))
    passage = sweep.between(first, max(middle + FEWEST_WINDOWS, inside.max(initial=middle)) + 1)
    if np.count_nonzero(passage.weights) < FEWEST_WINDOWS or not np.ptp(passage.omega):
        return None
    floor = _FLOOR * np.abs(passage.values).max()
    passage = replace(passage, weights=passage.weights / np.hypot(1, floor * passage.weights))
    others = [passage.response(one.pole, lags=one.lags) for one in known] + [
        passage.ringing(one)
        for one in (*(other.pole for other in known if other.lags), pole)
        if passage.rings_at_start(one, sweep.times_s[sweep.nearest(one.imag)])
    ]
    return SweptFit(passage, (pole,), np.reshape(others, (len(others), len(passage.values))).T, lags=True)


def _best(start: SweptFit) -> SweptFit:
    """Every real mode lags. A synthetic record of the steady response at each speed does not, and shows that."""
    first = start.refined()
    fit = _grown(first)
    if start.lags and first.cost > _LEAST_GAIN / 2:
        steady = replace(first, lags=False).refined()
        if (
            first.cost - steady.cost > _LEAST_GAIN / 2 * steady.misfit
            and (steady := _grown(steady)).misfit < _DOWN_TO_NOISE
        ):
            needed = (1 / 2 + len(steady.poles) - len(fit.poles)) * _LEAST_GAIN * steady.misfit
            return steady if fit.cost - steady.cost > needed else fit
    return fit


def _grown(fit: SweptFit) -> SweptFit:
    """With as many more poles as the track demands."""
    while (
        len(fit.poles) < _MOST_POLES and fit.cost > _LEAST_GAIN + fit.freedom / 2 and fit.freedom > FEWEST_WINDOWS / 2
    ):
        passage, (first, *rest) = fit.passage, fit.poles
        worst = passage.omega[np.argmax(np.abs(ndimage.uniform_filter1d(fit.solution[1], 3)))]
        split = 0.5j * passage.half_width(first)
        narrow = complex(first.real / 2, first.imag)
        starts = [(*fit.poles, complex(first.real / 2, worst)), (narrow - split, narrow + split, *rest)]
        more = min((replace(fit, poles=poles).refined() for poles in starts), key=lambda one: one.cost)
        # Overlapping poles can imitate any shape, such as that of one mode which is not quite linear.
        apart = all(
            abs(one.imag - other.imag) > passage.half_width(one) + passage.half_width(other)
            for i, one in enumerate(more.poles)
            for other in more.poles[:i]
        )
        earned = more.misfit < _DOWN_TO_NOISE or (apart and _MUCH_BETTER * more.cost < fit.cost)
        if fit.cost - more.cost < _LEAST_GAIN * max(more.misfit, 1) or not earned:
            break
        fit = more
    return fit


def _is_inside(passage: Passage, pole: complex) -> bool:
    """Whether the order passes both of its flanks, and far enough from the start to tell it from a ringing."""
    if passage.is_first and abs(pole.imag - passage.omega[0]) < _RUN_IN * math.sqrt(passage.sweep_at(pole.imag)[0]):
        return False
    width = passage.half_width(pole)
    return bool(passage.omega.min() < pole.imag - width and pole.imag + width < passage.omega.max())


def _is_resonance(fit: SweptFit, index: int, earlier: Sequence[Resonance]) -> bool:
    passage, pole = fit.passage, fit.poles[index]
    width = passage.half_width(pole)
    if not _is_inside(passage, pole) or abs(pole) < -2 * _LEAST_AMPLIFICATION * pole.real:
        return False
    if any(abs(one.pole.imag - pole.imag) < max(one.half_width, width) for one in earlier):
        return False
    near = np.abs(passage.omega - pole.imag) < _REACH / 2 * width
    near[passage.nearest(pole.imag)] = True
    residual = fit.solution[1]
    gain = fit.cost_without(index) - fit.cost
    count = np.count_nonzero(passage.weights[near])
    left = np.sum(np.abs(residual[near]) ** 2) - count - 3 * math.sqrt(count)  # beyond what noise may leave
    return bool(
        gain > _LEAST_GAIN * max(fit.misfit * _together(fit), 1) * (1 if fit.drift is None else _IF_DRIFTING)
        and left < _LEFT_OVER * gain
        and fit.height(index) > _FAINTEST * np.abs(passage.values[near]).max()
        and fit.cost_as_tone(index) - fit.cost > _LEAST_GAIN / 2 * max(fit.misfit, 1)
    )


def _resonance(fit: SweptFit, index: int, known: Sequence[complex]) -> Resonance:
    """The doubts are carried from the residual to each figure by that figure's slopes."""

    def steady_row(one: SweptFit) -> Complexes:
        return np.asarray(one.steady_row(np.array([abs(one.poles[index])]), known)[0])

    def figures(one: SweptFit) -> Floats:
        return np.array([one.natural(index), -one.poles[index].real, abs(steady_row(one) @ one.solution[0])])

    (linear, residual), (omega, decay, amplitude) = fit.solution, figures(fit).tolist()
    moved = [fit.at(fit.unknowns + step) for step in np.diag(1e-4 * fit.scales)]
    jacobian = np.column_stack([(one.solution[1] - residual).view(float) for one in moved])
    slopes = np.column_stack([figures(one) - figures(fit) for one in moved])
    spreads = np.linalg.norm(slopes @ np.linalg.pinv(jacobian, rcond=1e-12), axis=1)
    weighted = fit.columns * fit.passage.weights[:, None]
    spreads[2] = math.hypot(spreads[2], np.linalg.norm(steady_row(fit) @ np.linalg.pinv(weighted, rcond=1e-14)))
    doubts = np.hypot(_error_factor(fit) * spreads, _METHOD_ERROR * np.array([decay, decay, amplitude])).tolist()
    return Resonance(
        pole=fit.poles[index],
        omega=omega,
        omega_doubt=doubts[0],
        decay_doubt=doubts[1] / decay,
        amplitude=amplitude,
        amplitude_doubt=doubts[2] / amplitude,
        residue=complex(linear[index]),
        height=fit.height(index),
        half_width=fit.passage.half_width(fit.poles[index]),
        lags=fit.lags,
    )


def _together(fit: SweptFit) -> float:
    """How many neighbouring windows err together, and so count as one."""
    residual = fit.solution[1]
    alike = max(np.vdot(residual[:-1], residual[1:]).real / (fit.cost + 1e-300), _OVERLAP_CORRELATION)
    return float(min((1 + alike) / (1 - alike + 1e-12), max(fit.freedom, 1)))


def _error_factor(fit: SweptFit) -> float:
    """From the effect of a unit error in each real value to a 95 % doubt."""
    together = _together(fit)
    return float(special.stdtrit(2 * max(fit.freedom, 1) / together, 0.975) * np.sqrt(together * fit.misfit / 2))


def sweeps_in(speeds: Floats) -> Iterator[slice]:
    """The runs of windows in which the speed rises or falls, each up to where it turns back for good."""
    turns = [signal.find_peaks(sign * np.log(speeds.clip(1e-9)), prominence=_TURNS_BACK)[0] for sign in (1, -1)]
    ends = np.unique([0, *np.concatenate(turns), len(speeds) - 1]).tolist()
    for first, last in pairwise(ends):
        if last - first >= FEWEST_WINDOWS and np.ptp(speeds[first : last + 1]) > _TURNS_BACK * speeds[first]:
            yield slice(first, last + 1)
