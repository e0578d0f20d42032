"""The likeliest parameters, and how sure they are.

Sharp resonances give the misfit many local minima. So the fit starts on magnitudes that are smoothed over frequency,
goes on to the complex curves with a bounded misfit, and only then to the likelihood. If that leaves much unexplained,
it starts again from the most promising draws of the prior.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, optimize, signal

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.identification.calibration._evidence import Lines
from vibid.identification.calibration._predictions import Problem
from vibid.models.ensemble._sampling import SIGMAS_FOR_95, normal
from vibid.models.solvers._sweep import EXACT, ROUGH

_Residuals = Callable[[Floats], Floats]  # a row for each row of changes

_SMOOTHING = (0.15, 0.04)  # of the frequency
_COARSE_ERROR = 0.05  # relative; what the first stages expect to leave
_EFFECTIVE_LINES = 50  # of a curve, in the first stages
# The best few of these draws of the prior are further starts. A draw costs one solve, and a start some hundreds.
_DRAWS, _MOST_STARTS = 96, 6
_GOOD_ENOUGH = 0.03  # a relative misfit that needs no other start
_STEP = -1e-5  # downwards, since a point at the end of its body can only move in
_ANY_SCALE, _WRONG_SCALE = 3.0, 0.1  # logarithms of the hammer's factor: its prior, and the least that is kept
_ROUNDS = 3  # of weighing the lines by the misfit and fitting again; the weights depend only weakly on the fit
_NEIGHBOURS = 7  # their mean sheds 6/7 of the noise's power, and is still narrower than a resonance
_TAILS = 6.0  # of the Student's t that keeps a spoilt stretch from steering the fit


@dataclass(frozen=True, eq=False)
class Fit:
    changes: Floats
    factor: Floats  # times unit normals, draws of the changes' errors
    signs: list[int]  # -1 for a curve that was measured the other way round


def misfit(curves: Sequence[Lines], predicted: Sequence[Complexes], share: float = 0.5) -> float:
    """The relative error beyond noise that explains this share of the lines, as a complex normal would.

    A model's error is smooth, so the mean of a few neighbours keeps it and sheds most of the noise.
    """
    needed = []
    for curve, model in zip(curves, predicted, strict=True):
        size = np.sqrt(np.abs(model * curve.values))
        error = np.abs(ndimage.uniform_filter1d((model - curve.values) / size, _NEIGHBOURS)) ** 2
        noise = ndimage.uniform_filter1d((curve.noise / size) ** 2, _NEIGHBOURS) / _NEIGHBOURS
        needed.append(error / -math.log(1 - share) - 2 * noise)
    return math.sqrt(max(0.0, float(np.quantile(np.concatenate(needed), share))))


def fit(problem: Problem, random: np.random.Generator) -> Fit:
    point, signs = np.zeros(len(problem.factor)), list[int]()
    if problem.curves:
        free = replace(problem, hammer_spread=_ANY_SCALE)
        point, signs = _searched(free, random)
        slopes = _slopes(free, _bounded(free, signs), point)
        spread = math.sqrt(np.linalg.inv(slopes.T @ slopes + np.eye(len(point)))[-1, -1])
        if abs(point[-1]) > _WRONG_SCALE / _ANY_SCALE + 3 * spread:
            problem = free
        else:
            point[-1] = 0.0
            point = _minimised(problem, _bounded(problem, signs), point, 1e-3)
    for _ in range(_ROUNDS if problem.curves else 1):
        residuals = _likelihood(problem, point, signs)
        point = _minimised(problem, residuals, point, 1e-5)
    # Central differences: a one-sided one's error would pass for knowledge of what the data leave open.
    residuals = _likelihood(problem, point, signs)
    slopes = (_slopes(problem, residuals, point) + _slopes(problem, residuals, point, -_STEP)) / 2
    held = problem.unknowns.held
    fitted = slopes[:, held:]
    root = np.linalg.inv(np.linalg.qr(np.vstack([fitted, np.eye(fitted.shape[1])]), mode="r"))
    # What is held stays as uncertain as it was, and drags along whatever was fitted in its place.
    factor = np.eye(len(point))
    factor[held:] = np.hstack([-root @ root.T @ fitted.T @ slopes[:, :held], root])
    return Fit(problem.factor @ point, problem.factor @ factor, signs)


def _slopes(problem: Problem, residuals: _Residuals, point: Floats, step: float = _STEP) -> Floats:
    rows = residuals(problem.factor @ point + step * np.eye(len(point) + 1, len(point), -1))
    return np.asarray((rows[1:] - rows[0]).T / step @ problem.factor)


def _minimised(problem: Problem, residuals: _Residuals, start: Floats, tolerance: float) -> Floats:
    held = problem.unknowns.held

    def moved(step: Floats) -> Floats:
        return start + np.pad(step, (held, 0))

    first = residuals((problem.factor @ start)[None])[0]

    def all_residuals(step: Floats) -> Floats:
        try:
            misfits = residuals((problem.factor @ moved(step))[None])[0] if step.any() else first
        except ModelError:  # a trial step so wild that it cannot be solved; the next is shorter
            misfits = np.full(len(first), np.inf)
        return np.concatenate([misfits, moved(step)[held:]])

    # In steps from the start, so that the first trust region is one standard deviation of the prior.
    solved = optimize.least_squares(
        all_residuals,
        np.zeros(len(start) - held),
        lambda step: np.vstack([_slopes(problem, residuals, moved(step))[:, held:], np.eye(len(step))]),
        ftol=tolerance,
        xtol=1e-7,
        max_nfev=40,
    )
    return moved(solved.x)


def _searched(problem: Problem, random: np.random.Generator) -> tuple[Floats, list[int]]:
    stages = [_magnitudes(problem, width) for width in _SMOOTHING]
    best: tuple[float, Floats, list[int]] | None = None
    starts = [_at_hammers_scale(problem)]
    for attempt in range(_MOST_STARTS):
        point = starts[attempt]
        # Smoothing widely can lead every start to one wrong minimum, so every other start skips it.
        for stage in stages[attempt % 2 :]:
            point = _minimised(problem, stage, point, 3e-3)
        pairs = zip(problem.curves, problem.predicted((problem.factor @ point)[None], ROUGH), strict=True)
        # Only a curve that is clearly opposed is turned over. One that merely fits badly has a mean near zero.
        signs = [1 if np.mean(np.cos(np.angle(model / curve.values))) > -0.2 else -1 for curve, model in pairs]
        bounded = _bounded(problem, signs)
        point = _minimised(problem, bounded, point, 1e-3)
        cost = float(np.sum(bounded((problem.factor @ point)[None]) ** 2) + point @ point)
        if best is None or cost < best[0]:
            best = (cost, point, signs)
        if misfit(problem.curves, _at(problem, point, signs), 0.9) < _GOOD_ENOUGH:
            break
        if not attempt:
            draws = np.pad(
                normal(random, len(point) - problem.unknowns.held, _DRAWS), ((0, 0), (problem.unknowns.held, 0))
            )
            draws[:, -1] = point[-1]
            costs = np.sum(stages[-1](draws @ problem.factor.T) ** 2, axis=1) + np.sum(draws**2, axis=1)
            starts += list(draws[np.argsort(costs)])
    assert best is not None
    return best[1], best[2]


def _at_hammers_scale(problem: Problem) -> Floats:
    point = np.zeros(len(problem.factor))
    pairs = zip(problem.curves, problem.predicted(point[None], ROUGH), strict=True)
    if logs := [np.log(np.abs(curve.values / model[0])) for curve, model in pairs if not curve.reference]:
        point[-1] = np.median(np.concatenate(logs)) / problem.hammer_spread
    return point


def _at(problem: Problem, point: Floats, signs: Sequence[int]) -> list[Complexes]:
    curves = problem.predicted((problem.factor @ point)[None], EXACT)
    return [sign * rows[0] for sign, rows in zip(signs, curves, strict=True)]


def _coarse_weights(curve: Lines) -> Floats:
    return np.asarray(1 / (_COARSE_ERROR**2 + (curve.noise / np.abs(curve.values)) ** 2))


def _magnitudes(problem: Problem, width: float) -> _Residuals:
    kernels = []
    for curve in problem.curves:
        places = np.log(curve.frequencies_hz)
        centres = np.arange(places[0], places[-1] + width, width)
        kernel = np.exp(-(((places - centres[:, None]) / width) ** 2) / 2) * _coarse_weights(curve)
        totals = kernel.sum(axis=1, keepdims=True) + 1e-9
        kernels.append(kernel / totals / np.sqrt(_COARSE_ERROR**2 + 1 / totals))

    def residuals(changes: Floats) -> Floats:
        triples = zip(problem.curves, problem.predicted(changes, ROUGH), kernels, strict=True)
        return np.hstack([np.log(np.abs(model / curve.values)) @ kernel.T for curve, model, kernel in triples])

    return residuals


def _bounded(problem: Problem, signs: Sequence[int]) -> _Residuals:
    def residuals(changes: Floats) -> Floats:
        parts = []
        for curve, model, sign in zip(problem.curves, problem.predicted(changes, ROUGH), signs, strict=True):
            weights = np.sqrt(_coarse_weights(curve) * min(1, _EFFECTIVE_LINES / len(curve.values)))
            parts.append(2 * (sign * model - curve.values) / (np.abs(model) + np.abs(curve.values)) * weights)
        return np.ascontiguousarray(np.hstack(parts)).view(float)

    return residuals


def _likelihood(problem: Problem, point: Floats, signs: Sequence[int]) -> _Residuals:
    """Of unit variance, by the noise and by what the model misses at this point."""
    weights = []
    for curve, model in zip(problem.curves, _at(problem, point, signs), strict=True):
        variance = curve.noise**2 + misfit([curve], [model]) ** 2 * np.abs(model * curve.values)
        robust = (_TAILS + 2) / (_TAILS + 2 * np.abs(model - curve.values) ** 2 / variance)
        weight = np.sqrt(2 * robust / variance)
        weights.append(weight / np.sqrt(_lines_that_err_together((model - curve.values) * weight)))
    given = np.array([one.frequency_hz for one in problem.frequencies])
    spreads = np.array([one.tolerance for one in problem.frequencies]) / SIGMAS_FOR_95

    def residuals(changes: Floats) -> Floats:
        groups = zip(problem.curves, problem.predicted(changes, EXACT), signs, weights, strict=True)
        parts = [(sign * model - curve.values) * weight for curve, model, sign, weight in groups]
        frequencies = np.log(problem.natural_frequencies(changes)[0] / given) / spreads
        return np.hstack([*(side for part in parts for side in (part.real, part.imag)), frequencies])

    return residuals


def _lines_that_err_together(residual: Complexes) -> float:
    """A model's own error is smooth, so a thousand lines of it are worth only a few."""
    correlation = signal.correlate(residual, residual)[len(residual) - 1 :].real
    if correlation[0] <= 0:
        return 1.0
    return float(1 + 2 * correlation[1 : np.argmax(np.append(correlation, 0) <= 0)].sum() / correlation[0])
