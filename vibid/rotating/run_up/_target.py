"""The orders at a model's target: each window's reading times the W of that window's speed, over all drawn models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask, frozen
from vibid.core._display import level
from vibid.core._errors import ModelError, VibidError
from vibid.models.description._model import Model, about_values
from vibid.models.ensemble._route import Setup, Sources, setup_with_candidates
from vibid.models.ensemble._sampling import SIGMAS_FOR_95, complex_normal, doubt_of, generator, unseen_forces
from vibid.models.ensemble._trust import WIDEST_FACTOR, gain_ceiling, typical_frequencies
from vibid.models.solvers._campbell import Campbell, campbell
from vibid.models.solvers._directions import Y, Z, direction_name
from vibid.models.solvers._spin import STANDING, about_inertias, along_order, turning_bodies
from vibid.rotating.run_up._phasors import clear_of
from vibid.rotating.run_up._result import TargetOrders, TargetTrack
from vibid.rotating.run_up._tracks import Reading

_WIDEST_PHASE = 180.0  # degrees. An interval that is wider does not even tell the sign of the motion.
_BEYOND_RUN = 1.05  # the diagram's top speed over the run's, so that a mark at the run's end is not on its frame
_DIAGRAM_UP_TO_HZ = 5e3  # where `modes` stops too. An order that goes far higher meets so many that it takes minutes.
_RIDGE = 1e-12  # of a Gram matrix's trace; it only keeps two sensors that read alike from making it singular


@dataclass(frozen=True, eq=False)
class Route:
    """From one sensor, or from two across each other, to the target."""

    setup: Setup
    exact: bool
    seed: int

    @property
    def directions(self) -> tuple[float, ...]:
        return (Y, Z) if self.setup.two_planes else (self.setup.target_angle,)

    def along(self, order: float) -> Setup:
        """The points after the sensors' are the target, once for each direction."""
        setup = replace(self.setup, spin=along_order(self.setup.model, order))
        return replace(setup.beside([setup.target], Y), target_angle=Z) if setup.two_planes else setup


def route_of(
    model: Model,
    sensors: int,
    measured: str | Sequence[str] | None,
    source: Sources,
    candidates: Sequence[str] | None,
    target: str | None,
    *,
    exact: bool,
    seed: int,
) -> Route:
    if not isinstance(model, Model):
        raise VibidError(
            f"the model is a {type(model).__name__}, which has no W for each speed. Give a model from load_model."
        )
    points: list[str | None] = [measured] if measured is None or isinstance(measured, str) else [*measured]
    if not points or len(points) != sensors:
        raise VibidError(
            f"there are {sensors} sensors and {len(points)} measured points. Give each sensor its point, as in "
            "--sensor ai0=seat1:y --sensor ai1=seat1:z."
        )
    setup = setup_with_candidates(model, source, candidates, points, target)
    if sensors > 1 + setup.two_planes:
        raise VibidError(
            "a run-up takes one sensor, or two that point across each other. Give those their directions, as in "
            "--sensor ai0=seat1:y --sensor ai1=seat1:z."
        )
    generator(seed)
    list(about_inertias(model, turning_bodies(model)))  # it refuses impossible inertias, before the record's long work
    return Route(setup, exact, seed)


def target_tracks(
    route: Route,
    order: float,
    speeds: Floats,
    readings: Sequence[Reading],
    zero: Complexes,
    sensor_tolerances: Sequence[float],
    *,
    is_sound: bool,
) -> Iterator[TargetTrack]:
    """One for each of the route's directions. `zero` is what the phases count from."""
    known = np.all([np.isfinite(one.values) for one in readings], axis=0)
    values, noise, smear = (
        np.column_stack([getattr(one, key)[known] for one in readings]) for key in ("values", "noise", "smear")
    )
    shape = (len(route.directions), len(speeds))
    estimate, (low, high, least, most) = np.full(shape, np.nan, complex), np.full((4, *shape), np.nan)
    clear, plain = np.zeros((2, *shape), bool)
    if known.any():
        setup, random = route.along(order), generator(route.seed)
        hz, places = np.unique(order * speeds[known], return_inverse=True)
        tolerances = [*sensor_tolerances, *[0.0] * setup.two_planes]
        doubt = doubt_of(setup.doubted(route.exact), hz, np.zeros(len(hz), bool), tolerances, random)
        models = doubt.draws if setup.tolerances(route.exact) == "stated" else doubt.nominal
        w = _regression(models[:, places][..., setup.suspects[0]], len(readings))
        estimate[:, known] = phasors = np.einsum("fts,fs->tf", w, values)
        drawn = values + complex_normal(random, len(readings))[:, None] * np.hypot(noise, smear)
        unseen = unseen_forces(random, len(readings))
        samples = [_carried(doubt.draws[:, places][..., one], drawn, unseen) for one in setup.suspects]
        low[:, known], high[:, known] = _envelope([np.abs(one) for one in samples], np.abs(phasors))
        least[:, known], most[:, known] = _envelope([np.angle(one * phasors.conj()) for one in samples], 0.0)
        clear[:, known] = clear_of(np.abs(phasors), np.linalg.norm(w * noise[:, None], axis=-1).T)
        plain[:, known] = _node_gain(setup, len(readings)) >= np.linalg.norm(w, axis=-1).T
    amplitude, low = np.abs(estimate), np.where(clear | ~known, low, 0.0)
    trusted = clear & plain & (high <= WIDEST_FACTOR * amplitude) & (amplitude <= WIDEST_FACTOR * low)
    trusted &= is_sound & ~np.any([one.clipped for one in readings], axis=0)
    below, above = (np.degrees(np.hypot(side, SIGMAS_FOR_95 * readings[0].jitter)) for side in (least, most))
    phase = np.where(clear & (below + above < _WIDEST_PHASE), np.degrees(np.angle(estimate * zero.conj())), np.nan)
    for i, angle in enumerate(route.directions):
        top = _largest(amplitude[i], trusted[i])
        yield TargetTrack(
            order=order,
            direction=direction_name(angle),
            amplitude=frozen(amplitude[i]),
            amplitude_ci95=(frozen(low[i]), frozen(high[i])),
            phase_deg=frozen(phase[i]),
            phase_deg_ci95=(frozen(phase[i] - below[i]), frozen(phase[i] + above[i])),
            trusted=frozen(trusted[i]),
            largest=None if top is None else float(amplitude[i, top]),
            largest_ci95=None if top is None else (float(low[i, top]), float(high[i, top])),
            largest_at_hz=None if top is None else float(speeds[top]),
        )


def _largest(values: Floats, among: Mask) -> int | None:
    return int(np.argmax(np.where(among, values, -1))) if among.any() else None


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def _over(matrices: Complexes, grams: Complexes) -> Complexes:
    """Each matrix times the inverse of its Gram matrix."""
    ridge = (_RIDGE * np.einsum("...ii", grams).real + 1e-300)[..., None, None] * np.eye(grams.shape[-1])
    return np.asarray(matrices @ np.linalg.inv(grams + ridge))


def _regression(responses: Complexes, sensors: int) -> Complexes:
    """W by frequency, direction and sensor, over the models on the first axis. Of one model, it is that model's own.

    The weights keep a model that is at its resonance from outweighing the rest.
    """
    felt = responses[:, :, :sensors]
    power = np.sum(np.abs(felt) ** 2, axis=(2, 3), keepdims=True)
    moments = np.sum(responses / (power + power.mean(axis=0) + 1e-300) @ _adjoint(felt), axis=0)
    return _over(moments[:, sensors:], moments[:, :sensors])


def _carried(responses: Complexes, readings: Complexes, unseen: Complexes) -> Complexes:
    """By draw, direction and frequency: the target's motion if that draw is the truth.

    Forces that the sensors cannot see are taken at the level of those that they see, times `unseen`.
    """
    sensors = readings.shape[-1]
    felt, wanted = responses[:, :, :sensors], responses[:, :, sensors:]
    inverse = _over(_adjoint(felt), felt @ _adjoint(felt))
    forces = inverse @ readings[..., None]
    motion = (wanted @ forces)[..., 0]
    if felt.shape[-1] > sensors:
        missed = np.linalg.norm(wanted - wanted @ inverse @ felt, axis=-1)
        motion = motion + unseen[:, None, None] * missed * np.linalg.norm(forces, axis=-2) / np.sqrt(sensors)
    return np.asarray(motion.swapaxes(1, 2))


def _envelope(samples: Sequence[Floats], estimate: Floats | float) -> tuple[Floats, Floats]:
    """From the lowest to the highest of the candidates' 95 % intervals, with the estimate inside."""
    lows, highs = np.quantile(samples, [0.025, 0.975], axis=1)
    return np.minimum(lows.min(axis=0), estimate), np.maximum(highs.max(axis=0), estimate)


def _node_gain(setup: Setup, sensors: int) -> float:
    hz = typical_frequencies(setup.model)
    standing = replace(setup.only(0), spin=STANDING)
    gains = np.linalg.norm(_regression(standing.responses([setup.model], hz), sensors), axis=-1)
    return gain_ceiling(gains)


def target_orders(route: Route, tracks: Sequence[TargetTrack], speeds: Floats, unit: str) -> TargetOrders:
    setup = route.setup
    diagram, why_not = _diagram(setup.model, float(speeds.max()), [track.order for track in tracks])
    return TargetOrders(
        point=setup.target,
        tracks=tuple(tracks),
        unit=unit,
        model=setup.model,
        measured=setup.places,
        sources=tuple(setup.only(0).strengths),
        candidates=tuple(setup.strengths) * setup.either,
        tolerances=setup.tolerances(route.exact),
        campbell=diagram,
        why_no_campbell=why_not,
        seed=route.seed,
    )


def _diagram(model: Model, top_hz: float, orders: Sequence[float]) -> tuple[Campbell | None, str | None]:
    if not turning_bodies(model):
        return None, f"Model {model.name} has no Campbell diagram, since none of its bodies has rotates = true."
    drawn = [order for order in dict.fromkeys(orders) if order * top_hz <= _DIAGRAM_UP_TO_HZ] or [1.0]
    try:
        return campbell(model, _BEYOND_RUN * top_hz, orders=drawn), None
    except ModelError as error:
        return None, f"There is no Campbell diagram: {error}"


def about_target(target: TargetOrders, speeds: Floats) -> Iterator[str]:
    """What an engineer must know before using the target's figures."""
    model = target.model
    yield from about_values(model)
    yield from about_inertias(model, turning_bodies(model))
    yield from target.campbell.warnings if target.campbell else ()
    if target.tolerances == "exact":
        yield "The model is taken as exact, which suits synthetic records only: no real spindle is just like its model."
    elif target.tolerances == "typical":
        yield "The model states no [tolerances], so the intervals use typical ones. State your own, or calibrate it."
    if target.candidates:
        yield (
            f"The estimates are for a force at {target.sources[0]}, and the intervals take in all of "
            f"{', '.join(target.candidates)}. If you know the source, name it with --source to narrow them."
        )
    else:
        yield (
            f"The intervals hold only if every order's force acts at {' and '.join(target.sources)}. "
            "If the source is not known, name the possible ones with --candidate."
        )
    for track in target.tracks:
        name = f"order {track.order:g} at {target.point}" + f" along {track.direction}" * (len(target.measured) > 1)
        # Noise alone has an interval that starts at zero.
        top = _largest(track.amplitude, ~track.trusted & (track.amplitude_ci95[0] > 0))
        if track.largest is None:
            yield f"At no speed is {name} trusted."
        elif top is not None and track.amplitude[top] > track.largest:
            yield (
                f"The largest trusted value of {name} may not be its largest: near {60 * speeds[top]:.0f} rpm it "
                f"reads {level(track.amplitude[top], target.unit)}, where it is not trusted."
            )
