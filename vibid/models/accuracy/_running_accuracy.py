"""Running accuracy: from the bearings' errors to the tool's orbit, and to its vibration at speed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.models._input_checks import finite, positive, whole, within
from vibid.models.accuracy._error_motion import amplitudes_at, error_motion, line_orders, order_spectrum
from vibid.models.accuracy._result import ErrorLine, RunningAccuracy, RunningBearing
from vibid.models.accuracy._slow_rotation import Mounted, Turned, load_terms, mounted_bearings, turn
from vibid.models.bearings._ball_equilibrium import (
    AXIAL,
    PLANES,
    Contacts,
    Y,
    Z,
    about_pressure,
    as_springs,
    peak_pressure,
)
from vibid.models.description._model import Model, require_point
from vibid.models.solvers._responses import driven
from vibid.models.solvers._statics import Statics, line_under
from vibid.models.solvers._structure import DEFLECTION, with_values

_USUAL_STEP = math.radians(5)  # as in Danylchenko and Petrov (2002). It resolves orders up to 35
_MOST_CONTACTS = 4_000_000  # balls times angles. It bounds the memory
_FEW_TURNS = 20  # lines within 4 / turns orders merge: here, half of the 0.4 between a cage's sidebands


def running_accuracy(
    model: Model,
    loads: Mapping[str, complex] | None = None,
    *,
    speed_hz: float | None = None,
    turns: int = 40,
    step: float = _USUAL_STEP,
    target: str | None = None,
    measured: str | None = None,
) -> RunningAccuracy:
    """Predict the tool's runout and error motion from the model's ball bearings and their [errors].

    Parameters
    ----------
    model : Model
        A model whose bearing links give a `bearing`, a `preload` and a `load_centre`.
    loads : mapping of str to complex, optional
        Steady forces in N, by point. Each is Fy, or Fy + i Fz, where y lies in the model's plane and z across it. By
        default there are none.
    speed_hz : float, optional
        The speed in turns a second, up to 1e4. With it, the kinematic forces also drive the model, which then has the
        bearings' mean stiffness. By default the shaft only turns slowly.
    turns : int, optional
        How many turns to follow, from 2 to 10000. The default is 40.
    step : float, optional
        The angle between two positions of the shaft, in rad. It must divide a turn, and be fine enough for the
        bearings' balls and lobes. The default is 5 degrees.
    target : str, optional
        The point whose orbit is wanted. By default it is the model's target.
    measured : str, optional
        The sensor's point, whose motion at speed is given too. By default it is the model's measured point.

    Returns
    -------
    RunningAccuracy
        The error motions and the orbit in m, the orbit's lines by order, and each bearing's forces.

    Raises
    ------
    ModelError
        If the model has no such bearing, or if the step does not suit.

    Examples
    --------
    This model's inner rings are 1 um off centre, in opposite senses at its two ends. The overhang doubles that at the
    tip, once a turn.

    >>> import vibid
    >>> result = vibid.running_accuracy(vibid.load_model("grinding-head"), {"nose": 150})
    >>> round(result.lines[0].order, 2), round(1e6 * result.error_motions["y"].once_per_turn, 1)
    (1.0, 2.0)
    """
    bearings, statics, target = mounted_bearings(model), Statics(model), require_point(model, target, "--target")
    measured = model.transfer.measured if measured is None else require_point(model, measured, "--measured")
    forces = {require_point(model, point, "--load"): _force(point, force) for point, force in (loads or {}).items()}
    if speed_hz is not None:
        within("speed", speed_hz, "Hz", 1e-6, 1e4, "6000 rpm")
    angles = _angles(turns, step, bearings)
    turned = turn(statics, bearings, forces, angles)
    cautions = [*model.warnings, *_cautions(model, bearings, turned, turns)]

    sums = [*(terms for one in bearings for terms in one.motions), *load_terms(forces)]
    steady = np.tile(np.array(list(forces.values()), complex), (len(angles), 1))
    acting = [
        np.hstack([turned.beyond_linear[..., plane].reshape(len(angles), -1), part])
        for plane, part in zip(PLANES, (steady.real, steady.imag), strict=True)
    ]
    to_target = statics.flexibility([[(target, DEFLECTION, 1.0)], *sums])[0, 1:]
    place = np.column_stack([one @ to_target for one in acting])
    orbit = place - place.mean(axis=0)
    mean_loads = zip(sums, acting[0].mean(axis=0).tolist(), strict=True)
    line = line_under(statics, [(at, axis, sign * load) for terms, load in mean_loads for at, axis, sign in terms])

    tangents = np.stack([_tangent(one, balls) for one, balls in zip(bearings, turned.contacts, strict=True)], axis=1)
    kinematic, means = _kinematic(turned, tangents)
    motions = {name: error_motion(orbit[:, i], turns, radial=True) for i, name in enumerate("yz")}
    if turned.axial is not None:
        motions["axial"] = error_motion(turned.axial, turns, radial=False)
    points = [target, measured] if measured else [target]
    return RunningAccuracy(
        target=target,
        measured=measured,
        turns=turns,
        speed_hz=speed_hz,
        error_motions=MappingProxyType(motions),
        mean_deflection=_pair(place.mean(axis=0)),
        lines=_lines(model, bearings, orbit, kinematic, means, turns, speed_hz, points),
        bearings=MappingProxyType(
            {one.name: _running(one, i, turned, tangents, kinematic) for i, one in enumerate(bearings)}
        ),
        angles=frozen(angles),
        orbit=frozen(orbit),
        orders=frozen((spectrum := order_spectrum(orbit, turns, 2))[0]),
        spectrum=frozen(spectrum[1]),
        shape=line.shape,
        warnings=tuple(dict.fromkeys([*cautions, *line.warnings])),
    )


def _force(point: str, force: complex) -> complex:
    parts = (force.real, force.imag) if isinstance(force, complex) else (force, 0.0)
    return complex(*(finite(f"load at {point}", part, "N") for part in parts))


def _pair(values: Floats) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def _angles(turns: int, step: float, bearings: Sequence[Mounted]) -> Floats:
    steps = 2 * math.pi / positive("step", step, "rad")
    if abs(steps - round(steps)) > 1e-6 * steps:
        raise ModelError(f"a step of {math.degrees(step):g} degrees does not divide a turn. Give one such as 5 or 2.")
    # A margin, since a line at the limit would merge with its own mirror image.
    if steps < (needed := 2 * max(one.highest_order for one in bearings) + 2):
        raise ModelError(
            f"a step of {math.degrees(step):g} degrees is too coarse for these bearings' balls and lobes, and would "
            f"give false orders. Give one under {360 / needed:.2g} degrees."
        )
    count = whole("count of turns", turns, 2, 10_000) * round(steps)
    if count * sum(one.bearing.balls for one in bearings) > _MOST_CONTACTS:
        raise ModelError(f"{count} angles are too many to solve at once. Give fewer turns, or a coarser step.")
    return 2 * np.pi * np.arange(count) / round(steps)


def _tangent(one: Mounted, contacts: Contacts) -> Floats:
    """On a spring, the axial force stays as it is."""
    matrix = contacts.stiffness
    relief = matrix[:, :, AXIAL, None] * matrix[:, None, AXIAL] / matrix[:, AXIAL, AXIAL, None, None]
    return matrix - one.on_spring * relief


def _kinematic(turned: Turned, tangents: Floats) -> tuple[Floats, Floats]:
    """The forces and moments by angle, bearing and motion; and each bearing's mean matrix, with its planes apart."""
    means = np.zeros_like(tangents[0])
    for plane in PLANES:
        means[:, plane, plane] = tangents[..., plane, plane].mean(axis=0)
    forces = (means @ turned.motions[..., None])[..., 0] - np.stack([one.forces for one in turned.contacts], axis=1)
    return forces - forces.mean(axis=0), means


def _running(one: Mounted, index: int, turned: Turned, tangents: Floats, kinematic: Floats) -> RunningBearing:
    contacts, stiffness = turned.contacts[index], tangents[:, index, [Y, Z], [Y, Z]]
    return RunningBearing(
        mean_stiffness=_pair(stiffness.mean(axis=0)),
        contact_pressure=peak_pressure(one.bearing, float(contacts.loads.max())),
        most_balls_lifted=int(np.sum(contacts.loads == 0, axis=1).max()),
        stiffness=frozen(stiffness),
        kinematic_force=frozen(kinematic[:, index, [Y, Z]]),
        reaction=frozen(contacts.forces[:, [Y, Z]]),
        displacement=frozen(turned.motions[:, index, [Y, Z]]),
    )


def _lines(
    model: Model,
    bearings: Sequence[Mounted],
    orbit: Floats,
    kinematic: Floats,
    means: Floats,
    turns: int,
    speed_hz: float | None,
    points: Sequence[str],
) -> tuple[ErrorLine, ...]:
    as_motions = kinematic[..., [Y, Z]] / means[:, [Y, Z], [Y, Z]]
    orders = line_orders(np.hstack([orbit, as_motions.reshape(len(orbit), -1)]), turns)
    if not len(orders):
        return ()
    slow = np.abs(amplitudes_at(orbit, turns, orders))
    forces = amplitudes_at(kinematic.reshape(len(orbit), -1), turns, orders).reshape(len(orders), *kinematic.shape[1:])
    fast = np.abs(_at_speed(model, bearings, means, forces, orders * speed_hz, points)) if speed_hz else None
    return tuple(
        ErrorLine(
            order=float(orders[i]),
            orbit=_pair(slow[i]),
            forces=MappingProxyType({one.name: _pair(np.abs(forces[i, j, [Y, Z]])) for j, one in enumerate(bearings)}),
            frequency_hz=float(orders[i] * speed_hz) if speed_hz else None,
            target=None if fast is None else _pair(fast[i, 0]),
            measured=None if fast is None or len(points) < 2 else _pair(fast[i, 1]),
        )
        for i in np.argsort(-np.linalg.norm(slow, axis=1))
    )


def _at_speed(
    model: Model,
    bearings: Sequence[Mounted],
    means: Floats,
    forces: Complexes,
    frequencies: Floats,
    points: Sequence[str],
) -> Complexes:
    """By line, point and plane. The bearings' forces add with their phases."""
    planes, loads = [], [terms for one in bearings for terms in one.motions]
    for plane in PLANES:
        links = {
            one.name: with_values(model.links[one.name], as_springs(mean[plane, plane]))
            for one, mean in zip(bearings, means, strict=True)
        }
        responses = driven(model.model_copy(update={"links": {**model.links, **links}}), frequencies, loads, points)
        planes.append(responses @ forces[..., plane].reshape(len(frequencies), -1, 1))
    return np.concatenate(planes, axis=2)


def _cautions(model: Model, bearings: Sequence[Mounted], turned: Turned, turns: int) -> Iterator[str]:
    for one, contacts in zip(bearings, turned.contacts, strict=True):
        if not contacts.loads.any(axis=1).all():
            raise ModelError(f"{one.name} lifts off wholly, so the shaft would rattle. Raise its preload.")
        yield from about_pressure(one.name, peak_pressure(one.bearing, float(contacts.loads.max())))
    if lifted := [one.name for one, balls in zip(bearings, turned.contacts, strict=True) if not balls.loads.all()]:
        yield f"Balls lift off in {', '.join(lifted)}. The stiffness then varies, and the figures at speed are rough."
    thrusts = [one.side * one.preload for one in bearings]
    if abs(sum(thrusts)) > 0.05 * max(map(abs, thrusts)):  # less is the rounding of the stated preloads
        yield f"The preloads leave {abs(sum(thrusts)):.3g} N along the axis. Check which way each bearing faces."
    if not model.errors:
        yield "The model has no [errors], so its bearings are perfect."
    if turns < _FEW_TURNS:
        yield f"In {turns} turns, lines within {4 / turns:.2g} orders merge, and the asynchronous part reads low."
