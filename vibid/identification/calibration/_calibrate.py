"""Fitting a model's parameters to tap tests, with its tolerances as priors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats, frozen
from vibid.core._errors import VibidError
from vibid.identification.calibration._evidence import Evidence, Lines, NaturalFrequency, lines_of
from vibid.identification.calibration._fit import Fit, fit, misfit
from vibid.identification.calibration._predictions import Problem
from vibid.identification.calibration._result import Calibration, FittedCurve, FittedFrequency, FittedParameter
from vibid.identification.calibration._unknowns import Parameters, unknowns_of
from vibid.models.description._model import Correlations, Model, about_values
from vibid.models.description._parameters import WIDEST_TOLERANCE, values_of, varied
from vibid.models.ensemble._route import setup_of
from vibid.models.ensemble._sampling import SIGMAS_FOR_95, complex_normal, generator, normal
from vibid.models.solvers._spin import about_inertias, turning_bodies
from vibid.models.solvers._sweep import EXACT, ROUGH

_DETERMINED = 0.5  # a tolerance over its prior
_TRADED = 0.95  # a correlation at which one parameter explains 90 % of another's variance
_SURPRISING = 3.5  # standard deviations
_POOR_FIT = 0.5  # what a curve leaves unexplained
_NOTABLE_UNEXPLAINED = 0.05  # half of what a model that was never calibrated is taken to leave; it only warns
_NOTABLE_SCALE = 0.08  # beyond a hammer and a sensor that are each within the usual 5 %; it only warns
_W_DRAWS, _W_LINES = 80, 200  # two draws lie beyond each end of an interval, and the median over the lines evens that
_DB = 20 / np.log(10)
_NO_FIT = "Its calibration did not fit the measurements."


def calibrate(
    model: Model,
    evidence: Sequence[Evidence],
    *,
    parameters: Parameters = None,
    band: Sequence[float] | None = None,
    seed: int = 0,
    speed: float | None = None,
) -> Calibration:
    """Fit a model's parameters to measurements, and narrow their tolerances.

    Parameters
    ----------
    model : Model
        The model to start from. Its [tolerances] say how far each parameter is in doubt beforehand.
    evidence : sequence of Tap, Ratio or NaturalFrequency
        The measurements, in any mix. At least one is needed.
    parameters : sequence of str or mapping, optional
        The parameters to fit, as keys like those in [tolerances], where * stands for any text. By default they are all
        that have a tolerance. A mapping gives each a prior in place of the model's own, as one standard deviation of
        the logarithm: 0.3 is about 30 %.
    band : (float, float), optional
        The lowest and the highest frequency of the curves to use, in Hz. By default the curves are not limited.
    seed : int, optional
        A whole number, 0 (the default) or more, that fixes the search.
    speed : float, optional
        The shaft's speed in Hz, for each `Tap` and `Ratio` that states none. By default the shaft stood. A
        `NaturalFrequency` is always that of the standing shaft, in the plane y.

    Returns
    -------
    Calibration
        The fitted `model`, and each parameter, curve and frequency before and after. `fits` is False if the model still
        misses the measurements.

    Raises
    ------
    ModelError
        If there is no parameter to fit.
    VibidError
        If there is no evidence, or if two natural frequencies are given for one mode.

    Examples
    --------
    The synthetic measurement comes from a shaft whose front support has 200 N/um. The fit starts from 250 N/um.

    >>> import vibid
    >>> true = vibid.two_support_model(0.065, 0.2, 0.07, 200e6, 250e6)
    >>> measured = vibid.NaturalFrequency(vibid.modes(true, count=1).modes[0].frequency_hz, tolerance=0.001)
    >>> guess = vibid.two_support_model(0.065, 0.2, 0.07, 250e6, 250e6)
    >>> result = vibid.calibrate(guess, [measured], parameters={"links.front_support.stiffness": 0.3})
    >>> result.fits, round(result.parameters[0].after / 1e6)
    (True, 200)
    """
    random = generator(seed)
    if not evidence or not all(isinstance(one, Evidence) for one in evidence):
        raise VibidError("there is nothing to calibrate on. Give a list of Tap, Ratio or NaturalFrequency.")
    numbered = [one.mode for one in evidence if isinstance(one, NaturalFrequency) and one.mode]
    if len(set(numbered)) < len(numbered):
        raise VibidError("two natural frequencies are given for one mode. Give each mode's once.")
    problem = Problem(
        model,
        unknowns_of(model, parameters),
        [lines_of(one, model, band, speed) for one in evidence if not isinstance(one, NaturalFrequency)],
        [one for one in evidence if isinstance(one, NaturalFrequency)],
    )
    best = fit(problem, random)
    both = np.array([np.zeros(len(best.changes)), best.changes])
    both[0, -1] = both[1, -1]  # before and after are compared at one scale
    predicted = [sign * rows for sign, rows in zip(best.signs, problem.predicted(both, EXACT), strict=True)]
    after = [rows[1] for rows in predicted]
    natural, numbers = problem.natural_frequencies(both[::-1])
    frequencies = tuple(
        FittedFrequency(number, one.frequency_hz, float(pair[1]), float(pair[0]))
        for one, number, pair in zip(problem.frequencies, numbers, natural.T, strict=True)
    )
    left = [_left_of(curve, model) for curve, model in zip(problem.curves, after, strict=True)]
    missed = [
        *(curve.name for curve, error in zip(problem.curves, left, strict=True) if error > _POOR_FIT),
        *(
            f"{one.frequency_hz:g} Hz"
            for one, hz in zip(problem.frequencies, natural[0], strict=True)
            if abs(np.log(hz / one.frequency_hz)) > _SURPRISING * one.tolerance / SIGMAS_FOR_95
        ),
    ]
    fitted = _fitted_model(problem, best, _unexplained(problem, left), fits=not missed)
    lines = np.concatenate(
        [*(curve.frequencies_hz for curve in problem.curves), [one.measured_hz for one in frequencies]]
    )
    band_hz = (float(lines.min()), float(lines.max()))
    size = len(problem.unknowns.keys)
    result = Calibration(
        model=fitted,
        original=model,
        parameters=_parameters(problem, fitted),
        curves=tuple(map(_curve, problem.curves, predicted)),
        frequencies=frequencies,
        band_hz=band_hz,
        w_doubt_before_db=_doubt_of_w(model, problem.unknowns.keys, problem.unknowns.factor, band_hz, seed),
        w_doubt_after_db=_doubt_of_w(fitted, problem.unknowns.keys, best.factor[:size], band_hz, seed),
        frf_scale=float(np.exp(best.changes[-1])),
        fits=not missed,
        warnings=(),
    )
    return replace(result, warnings=tuple(dict.fromkeys(_cautions(result, problem, best, missed))))


def _left_of(curve: Lines, model: Complexes) -> float:
    """The worst twentieth of the lines count, since this has to carry a 95 % interval. A ratio holds two responses."""
    return max(misfit([curve], [model], share) for share in (0.5, 0.95)) / (2**0.5 if curve.reference else 1)


def _unexplained(problem: Problem, left: Sequence[float]) -> float:
    if not left:
        return problem.model.unexplained
    return round(min(float(np.sqrt(np.mean(np.square(left)))), WIDEST_TOLERANCE), 4)


def _fitted_model(problem: Problem, best: Fit, unexplained: float, *, fits: bool) -> Model:
    keys, held, model = problem.unknowns.keys, problem.unknowns.held, problem.models(best.changes[None])[0]
    factor = best.factor[: len(keys)]
    spreads = np.linalg.norm(factor, axis=1)
    directions = factor / spreads[:, None]
    matrix = (directions @ directions.T).clip(-1, 1).round(14)
    np.fill_diagonal(matrix, 1.0)
    caveat = " ".join([model.caveat.replace(_NO_FIT, "").strip(), "" if fits else _NO_FIT]).strip()
    update = {
        "tolerances": {**model.tolerances, **dict(zip(keys[held:], spreads[held:].tolist(), strict=True))},
        "correlations": Correlations(parameters=tuple(keys), matrix=matrix.tolist()) if len(keys) > 1 else None,
        "unexplained": unexplained,
        "caveat": caveat,
    } | ({"exact": False} if model.exact else {})
    return model.model_copy(update=update)


def _parameters(problem: Problem, fitted: Model) -> tuple[FittedParameter, ...]:
    unknowns, before, after = problem.unknowns, values_of(problem.model), values_of(fitted)
    matrix = np.abs(fitted.correlations.matrix) if fitted.correlations else np.eye(1)
    priors = np.linalg.norm(unknowns.factor, axis=1).tolist()
    return tuple(
        FittedParameter(
            key=key,
            before=before[key],
            after=after[key],
            tolerance_before=prior,
            tolerance_after=fitted.tolerances[key],
            determined=fitted.tolerances[key] < _DETERMINED * prior,
            traded_with=tuple(
                other for other, one in zip(unknowns.keys, row, strict=True) if one > _TRADED and other != key
            ),
        )
        for key, prior, row in zip(unknowns.keys, priors, matrix, strict=True)
    )[unknowns.held :]


def _curve(curve: Lines, predicted: Complexes) -> FittedCurve:
    before, after = np.median(_DB * np.abs(np.log(np.abs(predicted / curve.values))), axis=1).tolist()
    arrays = (frozen(curve.values), frozen(predicted[0]), frozen(predicted[1]))
    return FittedCurve(
        curve.name, None if curve.reference else "m/N", frozen(curve.frequencies_hz), *arrays, before, after
    )


def _doubt_of_w(model: Model, keys: Sequence[str], factor: Floats, band: Band, seed: int) -> float | None:
    if None in dict(model.transfer).values():
        return None
    random, setup = generator(seed), setup_of(model, None, [None], None)
    models = varied(model, keys, normal(random, factor.shape[1], _W_DRAWS) @ factor.T)
    receptances = setup.responses(models, np.linspace(*band, _W_LINES), ROUGH)[..., 0]
    logs = np.log(np.abs(receptances) + 1e-300) + model.unexplained * complex_normal(random, 2, _W_DRAWS).real[:, None]
    ends = np.quantile(logs[..., 1] - logs[..., 0], [0.025, 0.975], axis=0)
    return float(_DB * np.median(ends[1] - ends[0]) / 2)


def _cautions(result: Calibration, problem: Problem, best: Fit, missed: Sequence[str]) -> Iterator[str]:
    model = problem.model
    yield from model.warnings if all(curve.is_along_y for curve in problem.curves) else about_values(model)
    if any(curve.spin.steady for curve in problem.curves):
        yield from about_inertias(model, turning_bodies(model))
        if problem.frequencies:
            yield "The natural frequencies are taken as those of the standing shaft."
    yield from problem.unknowns.notes
    for curve, sign, fitted in zip(problem.curves, best.signs, result.curves, strict=True):
        yield from (f"{curve.name}: {text}" for text in curve.warnings)
        if sign < 0:
            yield f"{curve.name} has the opposite sign to the model's, and is turned over. Check how the sensor faces."
        scale = float(np.median(np.abs(fitted.measured / fitted.after))) - 1
        if abs(scale) > _NOTABLE_SCALE and not missed:
            yield (
                f"{curve.name} is typically {scale:+.0%} off the fitted model. "
                "Check the sensitivities, or give --sensor-tolerance."
            )
    if result.frf_scale != 1:
        yield (
            f"The FRFs are {result.frf_scale:.3g} times what the model can give. Check the sensitivities and units, "
            "the hammer's first. The fit allows for that factor, so it went by the curves' shapes alone."
        )
    if missed:
        yield (
            f"The best fit still misses {'; '.join(missed)}. Do not use this model. Check the points, the units and "
            "the model's drawing; then fit more parameters, with wider priors, or in a lower --band."
        )
    elif result.model.unexplained > _NOTABLE_UNEXPLAINED and problem.curves:
        yield (
            f"The model leaves up to {result.model.unexplained:.0%} of the curves unexplained. "
            "That is stored with it, and widens its intervals."
        )
    if result.undetermined:
        hint = " Parameters that have a tolerance and were not fitted add to this doubt." * bool(problem.unknowns.held)
        yield f"The data cannot determine {', '.join(result.undetermined)}.{hint}"
    far = [
        one.key for one in result.parameters if abs(np.log(one.after / one.before)) > _SURPRISING * one.tolerance_before
    ]
    if far:
        yield f"These moved far beyond their priors, and may stand in for another fault: {', '.join(far)}."
    if not problem.curves:
        yield "Natural frequencies alone cannot calibrate W: other geometries have the same ones. Add a tap test's FRF."
