"""Seeded draws of all that is not known exactly: the model, the sensors' scales and the forces that are not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from statistics import NormalDist

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.core._errors import VibidError
from vibid.models.description._parameters import covariance, square_root, stratified, uncertain, varied, varied_by_plane
from vibid.models.ensemble._route import Setup
from vibid.models.ensemble._whirl import drawn_whirls, first_order_share
from vibid.models.solvers._sweep import EXACT, ROUGH

DRAWS = 200  # five of them lie beyond each end of a 95 % interval
SIGMAS_FOR_95 = 1.96  # of a normal distribution
SENSOR_TOLERANCE, UNEXPLAINED = "sensor tolerance", "what the model does not explain"
WHIRL, CHANGING_SPEED = "the direction of whirl", "the changing speed"

# The extremes of 40 draws are a 95 % interval too, if a rougher one. That serves where the result is faint.
_FAINT_DRAWS, _FAINT_SHARE = 40, 1e-3
_MAIN_TONES = 6  # the tables show what each cause does to the largest few


@dataclass(frozen=True, eq=False)
class Doubt:
    """Receptances on the subbands: by draw, frequency, point and source. The target is the last point."""

    nominal: Complexes
    draws: Complexes
    alone: Mapping[str, Complexes]  # for each parameter, one standard deviation down and up; and the whirls
    scales: Mapping[str, Complexes]  # by cause: the factors on each point that the draws include

    def at(self, points: Sequence[int]) -> "Doubt":
        def picked(values: Complexes) -> Complexes:
            return values[:, :, points]

        alone, scales = ({name: picked(one) for name, one in table.items()} for table in (self.alone, self.scales))
        return Doubt(picked(self.nominal), picked(self.draws), alone, scales)


def generator(seed: int) -> np.random.Generator:
    if not isinstance(seed, Integral) or seed < 0:
        raise VibidError(f"the seed is {seed!r}. Give a whole number, 0 or more.")
    return np.random.default_rng(seed)


def normal(random: np.random.Generator, columns: int, count: int = DRAWS) -> Floats:
    quantiles = np.array([NormalDist().inv_cdf((stratum + 0.5) / count) for stratum in range(count)])
    return np.asarray(quantiles[(count * stratified(random, count, columns)).astype(int)])


def complex_normal(random: np.random.Generator, columns: int, count: int = DRAWS) -> Complexes:
    """Of unit mean square."""
    return np.asarray((normal(random, columns, count) + 1j * normal(random, columns, count)) / np.sqrt(2))


def sensor_scales(random: np.random.Generator, tolerances: Sequence[float]) -> Floats:
    """By draw and point, with 1 for the target."""
    return np.asarray(np.exp(normal(random, len(tolerances) + 1) * np.log1p([*tolerances, 0.0]) / SIGMAS_FOR_95))


def unseen_forces(random: np.random.Generator, seen: int) -> Complexes:
    """Over the level of the `seen` ones, which so few of them give only roughly: a complex Student's t."""
    shares = stratified(random, DRAWS, 2)
    return np.asarray(np.sqrt(seen * (shares[:, 0] ** (-1 / seen) - 1)) * np.exp(2j * np.pi * shares[:, 1]))


def doubt_of(
    setup: Setup, frequencies_hz: Floats, faint: Mask, sensor_tolerances: Sequence[float], random: np.random.Generator
) -> Doubt:
    """`setup` holds the model with the doubt that applies. Where the result is `faint`, fewer draws serve."""
    model = setup.model
    nominal = draws = setup.responses([model], frequencies_hz)
    alone: dict[str, Complexes] = {}
    whirls = None
    if setup.hides_whirl:
        whirls = drawn_whirls(complex_normal(random, 2), first_order_share(setup.spin, frequencies_hz))
        draws = alone[WHIRL] = setup.responses([model], frequencies_hz, EXACT, whirls)
    if keys := uncertain(model):
        matrix = covariance(model, {key: model.tolerances[key] for key in keys})
        # A correlated parameter takes the others along, so that its effect is what measuring it would remove.
        steps = matrix / np.sqrt(np.diag(matrix))[:, None]
        changes = np.vstack([normal(random, len(keys)) @ square_root(matrix).T, -steps, steps])
        wanted = _FAINT_DRAWS if faint.all() else len(changes)
        if setup.two_planes:
            # A link that is drawn alike in both planes may be so, as a bearing is, or not, as a real mount is not.
            # So in half the draws, its error in z is another draw's.
            in_z = changes.copy()
            in_z[:DRAWS:2] = np.roll(changes[:DRAWS:2], 1, axis=0)
            models = varied_by_plane(model, keys, changes[:wanted], in_z[:wanted])
        else:
            models = varied(model, keys, changes[:wanted])
        draws, stepped = np.repeat(nominal, DRAWS, axis=0), np.repeat(nominal, 2 * len(keys), axis=0)
        for lines, count in ((~faint, DRAWS), (faint, _FAINT_DRAWS)):
            if lines.any():
                shares = None if whirls is None else whirls[:count, lines]
                some = setup.responses(models[:count], frequencies_hz[lines], ROUGH, shares)
                draws[:, lines] = some[np.arange(DRAWS) % count]
        if not faint.all():
            stepped[:, ~faint] = setup.responses(models[DRAWS:], frequencies_hz[~faint], ROUGH)
        alone |= {key: stepped[i :: len(keys)] for i, key in enumerate(keys)}
    scales: dict[str, Complexes] = {}
    if any(sensor_tolerances):
        scales[SENSOR_TOLERANCE] = sensor_scales(random, sensor_tolerances).astype(complex)[:, None, :, None]
    if model.unexplained:
        scales[UNEXPLAINED] = np.exp(model.unexplained * complex_normal(random, nominal.shape[-2]))[:, None, :, None]
    if setup.spin_range:
        ends = [replace(setup, spin=spin).responses([model], frequencies_hz)[0] for spin in setup.spin_range]
        along = 2 * stratified(random, DRAWS, 1)[..., None, None] - 1
        scales[CHANGING_SPEED] = 1 + np.abs(along) * (np.where(along < 0, *ends) / (nominal + 1e-300) - 1)
    for scale in scales.values():
        draws = draws * scale
    return Doubt(nominal, draws, alone, scales)


def faint_top(power: Floats, tonal: Mask) -> Mask:
    """The top of the band where it holds next to nothing, but for the main tones. It costs the most to solve."""
    above = np.cumsum(power[::-1])[::-1]
    faint = np.asarray(above <= _FAINT_SHARE * above[0])
    faint[np.flatnonzero(tonal)[np.argsort(-power[tonal])[:_MAIN_TONES]]] = False
    return faint
