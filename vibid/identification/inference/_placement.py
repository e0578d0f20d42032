"""Where on the housing one sensor serves best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats, frozen
from vibid.core._errors import ModelError, VibidError, suggest
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.identification.inference._matrices import squared
from vibid.modal._input_checks import checked_band
from vibid.models.description._model import Model
from vibid.models.description._parameters import covariance, square_root, uncertain, varied
from vibid.models.description._parts import Point
from vibid.models.ensemble._route import Setup, Sources, setup_of
from vibid.models.ensemble._sampling import complex_normal, generator, normal
from vibid.models.solvers._speed_effect import about_missing_speed
from vibid.models.solvers._spin import about_inertias, at_speed, turning_bodies
from vibid.models.solvers._sweep import ROUGH

USUAL_BAND = (20.0, 2000.0)  # from a slow shaft's first order to a spindle's first few modes

_DRAWS, _LINES = 100, 400  # a mean over so many moves by a few per cent from seed to seed
_MOST_POSITIONS = 200  # closer than a sensor is wide, on any housing
_GOOD = 0.1  # the error that the result names as good
_SAME_POSITION = 0.2  # of the spacing


@dataclass(frozen=True, eq=False)
class SensorPosition(Brief):
    """One place for a sensor, and how well the target can be inferred from it."""

    point: str | None
    """None for a place that the model does not name."""
    x_m: float
    """From the body's own left end."""
    expected_error: float
    """The target's relative error for a tone anywhere in the band: the mean, with each counted as 1 at most."""
    good_share: float
    """Of the band, where that error is under 10 %."""
    errors: Floats
    """The same at each of the ranking's `frequencies_hz`."""


@dataclass(frozen=True, eq=False)
class SensorRanking(Drawn, Tabular):
    """The places for one sensor on a body, as `rank_sensors` ranks them."""

    positions: tuple[SensorPosition, ...]
    """Best first."""
    body: str
    sources: tuple[str, ...]
    target: str
    band_hz: Band
    frequencies_hz: Floats
    noise: float
    """The sensor's, as a share of the body's typical acceleration."""
    model: Model
    warnings: tuple[str, ...]
    speed_hz: float = 0.0


def rank_sensors(
    model: Model,
    band: Sequence[float] = USUAL_BAND,
    *,
    source: Sources = None,
    target: str | None = None,
    body: str | None = None,
    positions: int = 21,
    noise: float = 0.01,
    seed: int = 0,
    speed: float | None = None,
) -> SensorRanking:
    """Rank the places for one accelerometer by the error that `identify` would make at the target.

    The error comes from the model's [tolerances], from several sources acting at once, and from the sensor's noise.

    Parameters
    ----------
    model : Model
        The spindle's model.
    band : (float, float), optional
        The lowest and the highest frequency of interest, in Hz. The default is 20 to 2000 Hz.
    source : str, sequence of str or mapping, optional
        Where forces act, written as for `identify`. By default it is the model's source.
    target : str, optional
        The point whose motion is wanted. By default it is the model's target.
    body : str, optional
        The body that the sensor can sit on. By default it is that of the model's measured point.
    positions : int, optional
        How many evenly spaced places to try besides the body's named points, from 0 to 200. The default is 21.
    noise : float, optional
        The sensor's noise as a share of that body's typical acceleration, from 0 to 1. The default is 0.01.
    seed : int, optional
        A whole number, 0 (the default) or more, that fixes the random draws. The same seed gives the same result.
    speed : float, optional
        The shaft's speed in Hz. The error then includes that one sensor cannot tell forward from backward whirl. By
        default the shaft stands.

    Returns
    -------
    SensorRanking
        The `positions`, best first, each with its expected error.

    Raises
    ------
    ModelError
        If a name is not in the model, or if there is no place to rank.

    Examples
    --------
    A force on the nose moves the front support far more than the rear one, so noise matters less there.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.065, 0.2, 0.07, 250e6, 250e6)
    >>> [place.point for place in vibid.rank_sensors(shaft, (20, 500), positions=0).positions]
    ['front', 'rear']
    """
    if not (isinstance(positions, Integral) and 0 <= positions <= _MOST_POSITIONS and 0 <= noise <= 1):
        raise VibidError(
            f"there are {positions} positions and a noise of {noise:g}. "
            f"Give 0 to {_MOST_POSITIONS} positions, and a noise from 0 to 1, such as 0.01."
        )
    random, band_hz, body = generator(seed), checked_band(band, (0.0, np.inf)), _body(model, body)
    if not np.isfinite(band_hz[1]):
        raise VibidError("the band has no upper edge. Write it like 20 2000.")
    frequencies = np.linspace(*band_hz, 2 * _LINES + 1)[1::2]
    places = places_on(model, body, positions)
    marked = model.model_copy(update={"points": {**model.points, **places}})
    setup = setup_of(marked, source, list(places), target)
    setup = replace(
        setup, points=tuple(point for point in setup.points if point != setup.target), spin=at_speed(model, speed)
    )
    if not setup.points:
        raise ModelError(f"body {body!r} has no point but the target. Ask for some --positions.")
    errors = _errors(setup, frequencies, noise, random)
    ranked = [
        SensorPosition(
            name if name in model.points else None,
            places[name].x,
            float(error.mean()),
            float(np.mean(error < _GOOD)),
            frozen(error),
        )
        for name, error in zip(setup.points, errors.T, strict=True)
    ]
    alone = "The model states no [tolerances], so its own errors play no part in this ranking."
    if speed is None:
        names = (next(iter(setup.strengths)), setup.points[errors.mean(axis=0).argmin()], setup.target)
        of_speed = about_missing_speed(marked, names, frequencies, np.ones(len(frequencies)))
    else:
        of_speed = about_inertias(model, turning_bodies(model))
    return SensorRanking(
        positions=tuple(sorted(ranked, key=lambda position: position.expected_error)),
        body=body,
        sources=tuple(setup.strengths),
        target=setup.target,
        band_hz=band_hz,
        frequencies_hz=frozen(frequencies),
        noise=noise,
        model=model,
        warnings=(*model.warnings, *([] if uncertain(model) or model.unexplained else [alone]), *of_speed),
        speed_hz=speed or 0.0,
    )


def _body(model: Model, body: str | None) -> str:
    if body is None and model.transfer.measured is not None:
        return model.points[model.transfer.measured].body
    if body is None or body not in model.bodies:
        cause = "names no measured point" if body is None else f"has no body {body!r}"
        raise ModelError(
            f"model {model.name} {cause}. Name the housing with --body. {suggest(body or '', model.bodies)}"
        )
    return body


def places_on(model: Model, body: str, count: int) -> dict[str, Point]:
    places = {name: point for name, point in model.points.items() if point.body == body}
    length, named = model.bodies[body].length, [point.x for point in places.values()]
    for x in np.linspace(0, length, count).tolist():
        if all(abs(x - other) > _SAME_POSITION * length / count for other in named):
            places[f"{body} at {x!r} m"] = Point(body=body, x=x)
    if not places:
        raise ModelError(f"body {body!r} has no points. Ask for some --positions.")
    return places


def _errors(setup: Setup, frequencies: Floats, noise: float, random: np.random.Generator) -> Floats:
    """By frequency and place: the root of the mean square over forces and noise, averaged over the drawn models."""
    model, keys = setup.model, uncertain(setup.model)
    nominal = setup.to_forces([model], frequencies)[0]
    truths: Complexes = nominal[None]
    if keys:
        factor = square_root(covariance(model, {key: model.tolerances[key] for key in keys}))
        truths = setup.to_forces(varied(model, keys, normal(random, len(keys), _DRAWS) @ factor.T), frequencies, ROUGH)
    if model.unexplained:
        # The same error for every place, so that chance does not rank them.
        errors = np.exp(model.unexplained * complex_normal(random, 2, _DRAWS))
        truths = truths * errors[:, [0] * len(setup.points) + [1]][:, None, :, None]
    felt = squared(nominal[:, :-1]) + 1e-300
    w = np.sum(nominal[:, -1:] * nominal[:, :-1].conj(), axis=-1) / felt
    acceleration = frequencies[:, None] ** 4
    noise_power = noise**2 * np.median(felt * acceleration) / acceleration
    missed = squared(w[..., None] * truths[:, :, :-1] - truths[:, :, -1:]) + np.abs(w) ** 2 * noise_power
    return np.asarray(np.sqrt(missed / (squared(truths[:, :, -1:]) + 1e-300)).clip(max=1).mean(axis=0))
