"""Learning W from runs with a sensor on the target, and trying it on data that it was not fitted to."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from vibid.analysis._integration import analysable, integrations_to
from vibid.core._arrays import Complexes, Floats, Mask, frozen
from vibid.core._errors import VibidError, naming
from vibid.core._signal import Signal, health_of, history_of, known_rate
from vibid.identification.inference._matrices import TINY
from vibid.identification.inference._records import recorded_together
from vibid.identification.measured._cross_spectra import FEWEST_BINS, CrossSpectra, cross_spectra, edges_for
from vibid.identification.measured._measured_w import (
    TRUSTED_COHERENCE,
    HeldOut,
    MeasuredW,
    auto_powers,
    predicted_power,
)
from vibid.modal._input_checks import checked_band

_REACHES = (1, 2, 4, 8, 16)  # in lines; W is pooled over the one that predicts best
_WORTH_POOLING = 0.002  # of the target's power: a smaller gain is not worth blurring W
_BINS_SHARING_NOISE = 1.3  # through the window
_ALONE = 0.9  # of a line's power. If one part holds so much, the rest has too little to predict it from
_CHANCE = 0.3  # the share of one line's noise that other noise predicts, one time in a hundred
_FAILED = 0.5  # of a line's power, missed: the prediction then gets as much wrong as right
_RIDGE = 1e-10  # keeps two sensors that read alike from making the fit singular

_Powers = TypeVar("_Powers", Floats, Complexes)


def measure_w(
    measured: Signal | Sequence[Signal] | Sequence[Sequence[Signal]],
    target: Signal | Sequence[Signal],
    *,
    band: Sequence[float] | None = None,
    resolution_hz: float | None = None,
) -> MeasuredW:
    """Measure W, the target's motion over the sensors', from runs with a sensor on the target too.

    `identify` takes the result in place of a model. W is the least-squares fit to all runs. Each run is then predicted
    from the others, or one part of a single run from the rest, and those errors give `identify` its intervals.

    A hit, a run-up and a steady run all serve. A steady run gives W only where it has vibration.

    Parameters
    ----------
    measured : Signal or sequence
        The motion sensors that stay on the machine. For one run, give a signal or a list of them. For several runs,
        give a list with such an entry for each run.
    target : Signal or sequence of Signal
        The target's motion, recorded together with `measured`: a signal for one run, or a list with one for each run.
    band : (float, float), optional
        The lowest and the highest frequency, in Hz. By default the band reaches half the sample rate.
    resolution_hz : float, optional
        The spacing of W's lines in Hz, at least 16 over the shortest run's duration. By default the lines are as fine
        as the records allow, and W is pooled over as many of them as predicts best.

    Returns
    -------
    MeasuredW
        W, which has no unit, with its coherence and its error at each line.

    Raises
    ------
    VibidError
        If the sensors and the target are nowhere coherent to 0.9, or if the records are too short for the band.

    Examples
    --------
    In this synthetic run the tip moves three times as far as the housing.

    >>> import numpy as np, vibid
    >>> noise = np.random.default_rng(0).normal(size=8192)
    >>> housing = vibid.Signal(noise, 4096, "m/s^2", name="housing")
    >>> tip = vibid.Signal(3 * noise, 4096, "m/s^2", name="tip")
    >>> curve = vibid.measure_w(housing, tip, band=(50, 1000))
    >>> round(float(np.median(abs(curve.w))), 3)
    3.0
    """
    runs = _runs(measured, target)
    top = min(known_rate(run[0]) for run in runs) / 2
    shortest = min((run[0] for run in runs), key=lambda one: len(one) / known_rate(one))
    edges = edges_for(shortest, checked_band(band, (0.0, top)), resolution_hz)
    order = integrations_to(runs[0][-1], "displacement")
    spectra = [cross_spectra(run, edges, order) for run in runs]
    whole, bins = np.sum([one.whole for one in spectra], axis=0), np.sum([one.bins for one in spectra], axis=0)

    reach = 1 if resolution_hz else _best_reach(spectra)
    missed = _missed_power(spectra, reach, reach)
    w, sensors = _least_squares_w(whole, reach), whole[:, :-1, :-1]
    own, target_power = auto_powers(sensors) + TINY, _target_power(whole) + TINY
    lines = np.mean(np.sum([one.moments for one in spectra], axis=0) / own, axis=1)
    lines = lines.clip(np.nextafter(edges[:-1], np.inf), edges[1:])
    # Power that comes from over a quarter of a line away, in RMS, is a neighbour's skirt.
    leaked = np.min(np.sum([one.leakage for one in spectra], axis=0) / own, axis=1) > (FEWEST_BINS / 4) ** 2
    coherence = np.where(leaked, 0.0, _coherence(whole, 1))

    # A part's spectrum is blurred, and can borrow a tone from the next line. No test can beat the fit itself.
    freedom = (bins / _BINS_SHARING_NOISE - w.shape[1]).clip(1)
    missed = np.maximum(missed, _residual_power(w, whole) * (1 + w.shape[1] / freedom / reach) ** 2)
    predicted = predicted_power(w, sensors).clip(0)
    shrinkage = np.where(leaked, 0.0, _shrinkage(target_power, missed, predicted, reach))
    # One line's few trials say little, so it shares the error of those that it was pooled with, unless it failed.
    shared = predicted * _pooled(missed, reach, 0) / (_pooled(predicted, reach, 0) + TINY)
    expected = np.where(missed < _FAILED * target_power, shared, np.maximum(shared, missed))
    # Noise in the sensors pulls the fit towards zero, by up to the share that is not coherent.
    lost = (1 - coherence) / np.maximum(coherence, 1e-6)
    to_mean_displacement = (2 * np.pi * lines) ** (-2.0 * order) / len(runs)
    first, signals = runs[0], [signal for run in runs for signal in run]
    result = MeasuredW(
        frequencies_hz=frozen(lines),
        w=frozen(w if w.shape[1] > 1 else w[:, 0]),
        coherence=frozen(coherence),
        error=frozen(np.sqrt(lost / freedom + lost**2 / 4)),
        measured=first[0].name,
        target=first[-1].name,
        tolerance=math.hypot(max(one.tolerance for one in first[:-1]), first[-1].tolerance),
        warnings=tuple(dict.fromkeys(text for signal in signals for text in signal.warnings)),
        more_sensors=tuple(one.name for one in first[1:-1]),
        held_out=HeldOut(
            error=math.sqrt(missed.sum() / target_power.sum()),
            run_errors=_run_errors(spectra, reach),
            missed_power=frozen(expected * to_mean_displacement),
            sensor_powers=frozen(sensors * to_mean_displacement[:, None, None]),
            shrinkage=frozen(shrinkage),
        ),
        history=history_of(signals),
        health=health_of(signals),
    )
    if coherence.max() < TRUSTED_COHERENCE:
        raise VibidError(
            f"{', '.join(map(repr, result.sensors))} and {result.target!r} are nowhere coherent "
            f"({coherence.max():.2f} at best, and {TRUSTED_COHERENCE} is needed). "
            "Check the sensors, or excite the machine more strongly."
        )
    return result


def _runs(
    measured: Signal | Sequence[Signal] | Sequence[Sequence[Signal]], target: Signal | Sequence[Signal]
) -> list[list[Signal]]:
    """Each has its sensors, in the first run's order, and then its target."""
    targets = [target] if isinstance(target, Signal) else list(target)
    entries: list[object] = [measured] if isinstance(target, Signal) or isinstance(measured, Signal) else [*measured]
    groups: list[list[Any]] = [list(entry) if isinstance(entry, Sequence) else [entry] for entry in entries]
    if not targets or len(groups) != len(targets) or len({len(group) for group in groups}) > 1 or not groups[0]:
        raise VibidError(
            f"there are {len(targets)} targets, and runs with {[len(group) for group in groups]} sensors. "
            "Give each run its target, and the same sensors."
        )
    runs: list[list[Signal]] = []
    for number, (group, last) in enumerate(zip(groups, targets, strict=True), 1):
        if not all(isinstance(one, Signal) for one in (*group, last)):
            raise VibidError("a run holds something that is not a Signal. For several runs, give a list of targets.")
        names = [one.name for one in runs[0][:-1]] if runs else []
        if len(set(names)) == len(group) and {one.name for one in group} == set(names):
            group = sorted(group, key=lambda one: names.index(one.name))
        with naming(f"run {number}") if len(targets) > 1 else nullcontext():
            for signal in (*group, last):
                integrations_to(signal, "displacement")
            runs.append(recorded_together([analysable(signal) for signal in (*group, last)]))
    return runs


def _pooled(powers: _Powers, reach: int, axis: int = -3) -> _Powers:
    """Over the lines nearer than `reach`, with weights that fall in a straight line."""
    kernel = 1 - np.abs(np.arange(1 - reach, reach)) / reach
    return np.asarray(ndimage.convolve1d(powers, kernel, axis=axis, mode="constant"))


def _shrinkage(target: Floats, missed: Floats, predicted: Floats, reach: int) -> Floats:
    """From powers by line: 1 where a prediction gains all that it claims, and 0 where it gains no more than chance."""
    wide = 4 * (reach - 1) + 1  # it takes more data to judge a fit than to make it
    gained, claimed, whole = (_pooled(one, wide, 0) for one in (target - missed, predicted, target))
    beyond_chance = gained > _CHANCE / reach * whole
    return np.asarray(np.sqrt((gained / (claimed + TINY)).clip(0, 1)) * beyond_chance)


def _least_squares_w(powers: Complexes, reach: int) -> Complexes:
    """The least-squares W, by line and sensor."""
    pooled = _pooled(powers, reach)
    sizes = np.sqrt(auto_powers(pooled)[..., :-1].clip(0)) + 1e-150
    alike = pooled[..., :-1, :-1] / sizes[..., None] / sizes[..., None, :] + _RIDGE * np.eye(sizes.shape[-1])
    return np.asarray(np.linalg.solve(alike, pooled[..., :-1, -1:] / sizes[..., None])[..., 0].conj() / sizes)


def _residual_power(w: Complexes, powers: Complexes) -> Floats:
    """The power of the target less its prediction."""
    return predicted_power(np.concatenate([w, -np.ones((*w.shape[:-1], 1))], axis=-1), powers).clip(0)


def _coherence(powers: Complexes, reach: int) -> Floats:
    pooled = _pooled(powers, reach)
    explained = predicted_power(_least_squares_w(pooled, 1), pooled[..., :-1, :-1])
    return np.asarray((explained / (_target_power(pooled) + TINY)).clip(0, 1))


def _target_power(powers: Complexes) -> Floats:
    return np.asarray(powers[..., -1, -1].real)


def _others(parts: Complexes) -> Complexes:
    """For each part, the sum of the rest. Subtracting it from the whole would lose a faint rest to rounding."""
    return np.array([np.delete(parts, i, axis=0).sum(axis=0) for i in range(len(parts))])


def _is_fair(parts: Complexes, reach: int, least: float) -> Mask:
    """Not where one part holds the vibration and the rest is less coherent than that: a hit, a sweep, a lone tone."""
    power = _target_power(_pooled(parts, reach))
    alone = (power > _ALONE * power.sum(axis=0)) & (_coherence(_others(parts), reach) < least)
    return np.asarray(~alone.any(axis=0))


def _missed_power(spectra: Sequence[CrossSpectra], reach: int, fair_within: int) -> Floats:
    """When each part is predicted from the rest, by the hardest test that is fair: runs, else periods, else bins."""

    def tried(parts: Complexes) -> Floats:
        return np.asarray(_residual_power(_least_squares_w(_others(parts), reach), parts).sum(axis=0))

    periods, runs = np.sum([one.periods for one in spectra], axis=0), np.array([one.whole for one in spectra])
    missed = tried(np.sum([one.halves for one in spectra], axis=0))
    missed = np.where(_is_fair(periods, fair_within, TRUSTED_COHERENCE), tried(periods), missed)
    if len(runs) == 1:
        return missed
    # A real machine's background is vibration too, and can test a tone of another run. Only noise cannot.
    return np.where(_is_fair(runs, fair_within, _CHANCE / fair_within), tried(runs), missed)


def _best_reach(spectra: Sequence[CrossSpectra]) -> int:
    """All take the same test, or the narrowest would win by the easiest."""
    missed = np.array([_missed_power(spectra, reach, _REACHES[-1]).sum() for reach in _REACHES])
    margin = _WORTH_POOLING * sum(_target_power(one.whole).sum() for one in spectra)
    return _REACHES[int(np.argmax(missed <= missed.min() + margin))]


def _run_errors(spectra: Sequence[CrossSpectra], reach: int) -> tuple[float, ...]:
    if len(spectra) == 1:
        return ()
    runs = np.array([one.whole for one in spectra])
    missed = _residual_power(_least_squares_w(_others(runs), reach), runs).sum(axis=1)
    return tuple(np.sqrt(missed / (_target_power(runs).sum(axis=1) + TINY)).tolist())
