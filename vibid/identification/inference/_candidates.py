"""Which of several possible sources each line comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.identification.inference._placement import places_on
from vibid.identification.inference._regression import regression
from vibid.models.bearings._geometry import FAULTS, Bearing, fault_order
from vibid.models.ensemble._route import Setup
from vibid.models.ensemble._sampling import doubt_of
from vibid.models.solvers._structure import bodies_reached

MISMATCH = 0.01  # between any real sensor and any model: no two are calibrated more closely than that

_RULED_OUT = 0.025  # of the likeliest candidate's probability: one tail of a 95 % interval
_HARMONICS = 3  # of a bearing's rate. Higher ones slip so far that they overlap, and point to nothing.
_SLIP, _SPEED_ERROR = 0.01, 0.003  # standard deviations of a bearing's rate, and of a shaft order's
# The density of lines along the logarithm of the frequency: a tenth may lie anywhere within two decades,
# and the rest falls equally to the shaft's first orders and to a bearing's own rates.
_ANYWHERE, _FAMILY, _ORDERS = 0.1 / np.log(100), 0.45, 10
_LINES_TRIED = 6  # the strongest, which hold most of the power; each is solved for every place
_SPACED_PLACES = 5  # on a body without named points: its ends, its middle and its quarters


@dataclass(frozen=True)
class Running:
    """The shaft's speed, and the bearings by their links' names."""

    speed_hz: float
    bearings: Mapping[str, Bearing]


def rate_evidence(setup: Setup, running: Running | None, frequencies_hz: Floats) -> Floats:
    """By candidate and line: the logarithm of how likely that source is to make a line at just that frequency."""
    if running is None:
        return np.zeros((len(setup.strengths), len(frequencies_hz)))

    def density(orders: Floats, shares: Floats, spread: float) -> Floats:
        gaps = np.log(frequencies_hz[:, None] / (running.speed_hz * orders)) / spread
        return np.asarray(_FAMILY * np.exp(-(gaps**2) / 2) @ (shares / shares.sum()) / (np.sqrt(2 * np.pi) * spread))

    orders, harmonics = np.arange(1.0, _ORDERS + 1), np.arange(1.0, _HARMONICS + 1)
    densities = np.tile(_ANYWHERE + density(orders, 1 / orders, _SPEED_ERROR), (len(setup.strengths), 1))
    for row, source in zip(densities, setup.strengths, strict=True):
        for link, bearing in running.bearings.items():
            if source in (link, *setup.model.links[link].between):
                rates = np.outer([fault_order(bearing, fault) for fault in FAULTS], harmonics).ravel()
                row += density(rates, np.tile(1 / harmonics, len(FAULTS)), _SLIP)
    return np.asarray(np.log(densities))


def probabilities(log_likelihoods: Floats) -> Floats:
    """Along the first axis."""
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=0))
    return np.asarray(likelihoods / likelihoods.sum(axis=0))


def possible(chances: Floats) -> Mask:
    return np.asarray(chances >= _RULED_OUT * chances.max(axis=0))


def best_second_sensor(setup: Setup, frequencies_hz: Floats, power: Floats, random: np.random.Generator) -> str | None:
    """The place on the sensor's body where another would leave the least error in the strongest lines.

    Each drawn model, with each candidate as the source, is read by the two sensors as `identify` would read it.
    """
    model, body = setup.model, setup.model.points[setup.points[0]].body
    places = {name: point for name, point in model.points.items() if point.body == body}
    if not places.keys() - {*setup.points, setup.target}:
        places = places_on(model, body, _SPACED_PLACES)
    names = [name for name in places if name not in (*setup.points, setup.target)]
    lines = np.argsort(-power)[:_LINES_TRIED]
    if not names or not power.any() or body not in bodies_reached(model, [setup.target]):
        return None
    marked = model.model_copy(update={"points": {**model.points, **places}})
    wider = replace(setup.beside(names, setup.target_angle), model=marked)
    draws = doubt_of(wider, frequencies_hz[lines], np.ones(len(lines), bool), (), random).draws
    errors = [_errors_left(draws[:, :, [0, i, -1]]) @ power[lines] for i in range(1, len(names) + 1)]
    return names[int(np.argmin(errors))]


def _errors_left(draws: Complexes) -> Floats:
    """By line: the target's mean relative error, with each counted as 1 at most."""
    count, lines, _, candidates = draws.shape
    even, no_noise = np.full((count, lines), 1 / count), np.zeros(lines)
    fits = [regression(draws[..., :-1, [i]], draws[..., -1:, [i]], even, no_noise, MISMATCH) for i in range(candidates)]
    truths = np.moveaxis(draws, -1, 0).reshape(-1, lines, draws.shape[2], 1)
    readings, target = truths[:, :, :-1], truths[:, :, -1, 0]
    chances = probabilities(np.array([fit.log_likelihood(readings) for fit in fits]))
    estimates = np.sum(chances * [(fit.weights @ readings)[..., 0, 0] for fit in fits], axis=0)
    return np.asarray((np.abs(estimates - target) / (np.abs(target) + 1e-300)).clip(max=1).mean(axis=0))
