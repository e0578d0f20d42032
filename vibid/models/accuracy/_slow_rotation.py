"""A shaft turning slowly in imperfect ball bearings: the equilibrium of both planes at each angle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError
from vibid.models.bearings._ball_equilibrium import AXIAL, MOTIONS, PLANES, SIDES, Contacts, Rings, preloaded, settle
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._bearing_tables import BearingErrors, RingErrors, Wave
from vibid.models.description._model import Model
from vibid.models.description._parts import GROUND
from vibid.models.solvers._statics import Statics
from vibid.models.solvers._structure import DEFLECTION, ROTATION, Terms, signed_ends, terms_of

_DEPENDENT = 1e-13  # of the largest flexibility: two bearings on the same points share their motions


@dataclass(frozen=True, eq=False)
class Mounted:
    """A link's bearing."""

    name: str
    bearing: Bearing
    errors: BearingErrors
    preload: float
    on_spring: bool
    side: float
    motions: tuple[Terms, Terms]  # of the inner ring less the outer: deflection and slope

    @property
    def highest_order(self) -> float:
        """That its errors, or the passing of its balls, drive to first order."""
        orders = self.bearing.orders
        inner, outer = (
            max((wave.lobes for wave in ring.waviness), default=1) for ring in (self.errors.inner, self.errors.outer)
        )
        return max(inner * (1 - orders["cage"]) + 1, (outer + 1) * orders["cage"], 2 * orders["outer_race"])


@dataclass(frozen=True, eq=False)
class Turned:
    """Arrays are by angle, bearing and motion."""

    motions: Floats
    contacts: Sequence[Contacts]
    beyond_linear: Floats  # the forces that each bearing adds to those of its link in the model
    axial: Floats | None  # the shaft's, if a rigid preload locates it


def mounted_bearings(model: Model) -> list[Mounted]:
    mounted = []
    for name, link in model.links.items():
        if link.bearing is None or link.preload is None:
            continue
        if link.load_centre is None:
            raise ModelError(
                f"model {model.name}: links.{name}.load_centre is missing, and running accuracy needs to know which "
                'way the bearing faces. Add "left" or "right": the side on which its contact lines meet the axis.'
            )
        first, second = (end != GROUND and model.bodies[model.points[end].body].rotates for end in link.between)
        outer_first = link.between[0] == GROUND or (second and not first)
        ends = signed_ends(link.between[::-1] if outer_first else link.between)
        mounted.append(
            Mounted(
                name,
                model.bearings[link.bearing].as_bearing(),
                model.errors.get(name, BearingErrors()),
                link.preload,
                link.preload_kind == "spring",
                SIDES[link.load_centre],
                (terms_of(ends, DEFLECTION), terms_of(ends, ROTATION)),
            )
        )
    if not mounted:
        raise ModelError(
            f"model {model.name} has no link that gives a bearing and its preload, so it has no running accuracy. "
            "Add them, as the shipped model grinding-head does."
        )
    return mounted


def turn(statics: Statics, bearings: Sequence[Mounted], loads: Mapping[str, complex], angles: Floats) -> Turned:
    """The model's links hold each bearing's linear part, which keeps it from floating. Only the rest is solved for."""
    count = len(bearings)
    flexibility = statics.flexibility([*(terms for one in bearings for terms in one.motions), *load_terms(loads)])
    own = flexibility[: 2 * count, : 2 * count]
    loaded = flexibility[: 2 * count, 2 * count :] @ np.array(list(loads.values()), complex)
    units = np.sqrt(np.diag(own))
    values, vectors = np.linalg.eigh(own / np.outer(units, units))
    kept = values > _DEPENDENT * values[-1]
    factor = (units[:, None] * vectors[:, kept] * np.sqrt(values[kept])).reshape(count, 2, -1)

    start, nominal = map(
        np.array, zip(*(preloaded(one.bearing, one.preload, one.side) for one in bearings), strict=True)
    )
    sliding = _axial_freedoms(bearings, nominal[:, AXIAL, AXIAL])
    width, linear = factor.shape[2], np.zeros_like(nominal)
    freedoms = np.zeros((count, MOTIONS, 2 * width + sliding.shape[1]))
    for index, (plane, part) in enumerate(zip(PLANES, (loaded.real, loaded.imag), strict=True)):
        start[:, plane] = part.reshape(count, 2)
        freedoms[:, plane, index * width : (index + 1) * width] = factor
        linear[:, plane, plane] = nominal[:, plane, plane]
    freedoms[:, AXIAL, 2 * width :] = sliding
    flat, springs = freedoms.reshape(count * MOTIONS, -1), linalg.block_diag(*linear)
    preloads = np.array([one.preload for one in bearings])
    v, contacts = settle(
        [_rings(one, angles) for one in bearings],
        start.ravel(),
        flat,
        np.diag(np.arange(flat.shape[1]) < 2 * width) - flat.T @ springs @ flat,
        flat.T @ springs @ start.ravel() + preloads @ freedoms[:, AXIAL],
        float((preloads.max() + sum(map(abs, loads.values()))) / np.sqrt(nominal[:, AXIAL, AXIAL].min())),
    )
    motions = start + (v @ flat.T).reshape(len(angles), count, MOTIONS)
    extra = (linear @ motions[..., None])[..., 0] - np.stack([one.forces for one in contacts], axis=1)
    located = not all(one.on_spring for one in bearings)
    return Turned(motions, contacts, extra, v[:, -1] * np.abs(sliding[:, -1]).max() if located else None)


def load_terms(loads: Mapping[str, complex]) -> list[Terms]:
    return [[(point, DEFLECTION, 1.0)] for point in loads]


def _axial_freedoms(bearings: Sequence[Mounted], stiffnesses: Floats) -> Floats:
    """A ring on a spring slides alone. The rigid ones share the shaft's own sliding, which is the last column."""
    on_spring = np.array([one.on_spring for one in bearings])
    columns = np.eye(len(bearings))[:, on_spring]
    if not on_spring.all():
        columns = np.column_stack([columns, [-one.side * (not one.on_spring) for one in bearings]])
    return np.asarray(columns / np.sqrt(stiffnesses @ columns**2))


def _rings(one: Mounted, angles: Floats) -> Rings:
    bearing, errors = one.bearing, one.errors
    cage = errors.cage_phase + bearing.orders["cage"] * angles[:, None]
    places = cage + 2 * np.pi * np.arange(bearing.balls) / bearing.balls
    inner, outer = _raceway(errors.inner, places - angles[:, None]), _raceway(errors.outer, places)
    arm = one.side * bearing.pitch_diameter / 2
    sizes = np.array(errors.balls) if errors.balls else 0.0
    return Rings(bearing, one.side, places, inner[0] - outer[0], arm * (inner[1] - outer[1]), sizes)


def _raceway(ring: RingErrors, places: Floats) -> tuple[Floats, Floats]:
    """Its radial error and its slope, at these angles on the ring itself."""
    waves = (Wave(lobes=1, **dict(ring.eccentricity)), *ring.waviness)
    radial = np.sum([wave.amplitude * np.cos(wave.lobes * places - wave.phase) for wave in waves], axis=0)
    return radial, ring.tilt.angle * np.cos(places - ring.tilt.phase)
