"""A model as the solvers see it: uniform pieces of beam, and one-axis springs between points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import TypeVar

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError, naming, suggest
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import SAME_PLACE, Model
from vibid.models.description._parts import FROM_BEARING, GROUND, Body, Link, Material, Segment, link_in_z
from vibid.models.solvers._spin import turning_bodies

DEFLECTION, ROTATION = 0, 1
MOST_HALF_WAVES = 300  # far beyond where beam theory holds; the cost grows as its cube

# A sum of motions, or the forces that work on it: each term's point, axis and weight.
Terms = Sequence[tuple[str, int, float]]

_Real = TypeVar("_Real", float, Floats)


@dataclass(frozen=True)
class Piece:
    """A uniform length of beam. Euler-Bernoulli theory has no shear compliance and no rotary inertia."""

    start: float
    length: float
    bending_stiffness: float  # E I
    shear_compliance: float  # 1 / (kappa G A)
    mass: float  # per unit length
    rotary_inertia: float  # per unit length
    loss_factor: float

    def wavenumber(self, omega: float) -> float:
        """Of the shortest bending wave, in rad/m."""
        shear = self.mass * self.shear_compliance * omega**2
        rotary = self.rotary_inertia / self.bending_stiffness * omega**2
        return shortest_wavenumber(shear, rotary, self.mass / self.bending_stiffness * omega**2)


def shortest_wavenumber(shear: _Real, rotary: _Real, bending: _Real) -> _Real:
    """The larger root of k^4 - (shear + rotary) k^2 + shear rotary - bending."""
    wavenumber: _Real = ((shear + rotary) / 2 + ((shear - rotary) ** 2 / 4 + bending) ** 0.5) ** 0.5
    return wavenumber


@dataclass(frozen=True)
class Spring:
    """The radial or the angular half of a link. It stretches by the signed sum of its ends' motions."""

    link: str
    axis: int
    ends: tuple[tuple[str, float], ...]
    stiffness: float
    damping: float
    offset: float = 0.0  # of a radial spring from its ends, along x
    in_z: tuple[float, float] = (0.0, 0.0)  # the stiffness and damping in the other plane

    @property
    def terms(self) -> Terms:
        return terms_of(self.ends, self.axis, self.offset)


def terms_of(ends: Sequence[tuple[str, float]], axis: int, offset: float = 0.0) -> Terms:
    arms = [(point, ROTATION, sign * offset) for point, sign in ends if offset]
    return [*((point, axis, sign) for point, sign in ends), *arms]


def _shear_coefficient(segment: Segment, poisson: float) -> float:
    """The segment's own, else Cowper's (1966) for a tube."""
    if segment.shear_coefficient is not None:
        return segment.shear_coefficient
    assert segment.outer_diameter is not None
    bore = (segment.inner_diameter / segment.outer_diameter) ** 2
    ring = (1 + bore) ** 2
    return 6 * (1 + poisson) * ring / ((7 + 6 * poisson) * ring + (20 + 12 * poisson) * bore)


def _piece(segment: Segment, start: float, material: Material, theory: str) -> Piece:
    if segment.outer_diameter is None:
        assert segment.area is not None and segment.second_moment is not None
        area, second_moment = segment.area, segment.second_moment
    else:
        area = math.pi / 4 * (segment.outer_diameter**2 - segment.inner_diameter**2)
        second_moment = area / 16 * (segment.outer_diameter**2 + segment.inner_diameter**2)
    shear_compliance = rotary_inertia = 0.0
    if theory == "timoshenko":
        assert material.poisson_ratio is not None
        shear_modulus = material.youngs_modulus / (2 * (1 + material.poisson_ratio))
        shear_compliance = 1 / (_shear_coefficient(segment, material.poisson_ratio) * shear_modulus * area)
        rotary_inertia = material.density * second_moment
    return Piece(
        start=start,
        length=segment.length,
        bending_stiffness=material.youngs_modulus * second_moment,
        shear_compliance=shear_compliance,
        mass=material.density * area,
        rotary_inertia=rotary_inertia,
        loss_factor=material.loss_factor,
    )


def segment_pieces(model: Model, body: Body) -> list[Piece]:
    starts = accumulate((segment.length for segment in body.segments[:-1]), initial=0.0)
    material = model.materials[body.material]
    return [
        _piece(segment, start, material, model.theory) for segment, start in zip(body.segments, starts, strict=True)
    ]


def total_phase(model: Model, omega: float) -> float:
    """Radians of bending wave along all bodies: about pi for each mode below this frequency."""
    segments = (piece for body in model.bodies.values() for piece in segment_pieces(model, body))
    return sum(piece.wavenumber(omega) * piece.length for piece in segments)


def cut_body(
    model: Model, name: str, segments: Sequence[Piece], omega: float, longest_phase: float
) -> tuple[list[Piece], dict[str, int]]:
    """The body's segments cut at its points, and into pieces of at most `longest_phase` radians of wave.

    Also gives each point's cut: cut 0 is the left end, and cut n follows piece n - 1.
    """
    body = model.bodies[name]
    places = {label: point.x for label, point in model.points.items() if point.body == name}
    slack = SAME_PLACE * body.length
    pieces: list[Piece] = []
    for segment in segments:
        stop = segment.start + segment.length
        inside = sorted({x for x in places.values() if segment.start + slack < x < stop - slack})
        for left, right in pairwise([segment.start, *inside, stop]):
            count = max(1, math.ceil(segment.wavenumber(omega) * (right - left) / longest_phase))
            length = (right - left) / count
            pieces += [replace(segment, start=left + i * length, length=length) for i in range(count)]
    cuts = np.array([piece.start for piece in pieces] + [body.length])
    return pieces, {label: int(np.argmin(np.abs(cuts - x))) for label, x in places.items()}


def signed_ends(between: Iterable[str]) -> tuple[tuple[str, float], ...]:
    return tuple((end, sign) for end, sign in zip(between, (1.0, -1.0), strict=True) if end != GROUND)


def with_values(link: Link, values: Sequence[float]) -> Link:
    """With this stiffness, offset and angular stiffness in place of its bearing."""
    plain = {"bearing": None, "preload": None, "preload_kind": "spring", "load_centre": None}
    return link.model_copy(update=plain | dict(zip(FROM_BEARING, values, strict=True)))


def elastic_links(model: Model) -> dict[str, Link]:
    """The links, with the values of each bearing under its preload."""
    return {name: elastic_link(model, name) for name in model.links}


def elastic_link(model: Model, name: str) -> Link:
    link = model.links[name]
    if link.bearing is None or link.preload is None:
        return link
    with naming(f"model {model.name}, links.{name}"):
        values = _bearing_values(model.bearings[link.bearing].as_bearing(), link.preload, link.load_centre)
    return with_values(link, values)


@lru_cache(maxsize=4096)
def _bearing_values(bearing: Bearing, preload: float, load_centre: str | None) -> tuple[float, float, float]:
    from vibid.models.bearings import _ball_equilibrium  # it needs scipy, which W otherwise does not

    _, matrix = _ball_equilibrium.preloaded(bearing, preload, _ball_equilibrium.SIDES[load_centre or "left"])
    values = _ball_equilibrium.as_springs(matrix[_ball_equilibrium.PLANES[0], _ball_equilibrium.PLANES[0]])
    return values if load_centre else (values[0], 0.0, 0.0)


def springs(model: Model) -> list[Spring]:
    return [spring for name in model.links for spring in _halves(name, elastic_link(model, name))]


def springs_of_each(models: Sequence[Model]) -> list[list[Spring]]:
    """Of models with the same links. Those that a model shares with the one before are not worked out again."""
    each, before, halves = [], None, dict[str, list[Spring]]()
    for model in models:
        for name, link in model.links.items():
            if before is None or link is not before.links[name] or model.bearings is not before.bearings:
                halves[name] = _halves(name, elastic_link(model, name))
        each.append([*chain.from_iterable(halves.values())])
        before = model
    return each


def _halves(name: str, y: Link) -> list[Spring]:
    z, ends = link_in_z(y), signed_ends(y.between)
    radial = y.stiffness, y.damping, z.stiffness, z.damping
    angular = y.angular_stiffness, y.angular_damping, z.angular_stiffness, z.angular_damping
    return [
        Spring(name, axis, ends, values[0], values[1], offset, values[2:])
        for axis, values, offset in ((DEFLECTION, radial, y.offset), (ROTATION, angular, 0.0))
        if any(values)
    ]


def free_motions(model: Model, *, dampers_hold: bool = False) -> int:
    """How many independent rigid motions of the bodies stretch no link."""
    columns = {name: 2 * i for i, name in enumerate(model.bodies)}
    size = max(body.length for body in model.bodies.values())
    holding = [spring for spring in springs(model) if spring.stiffness or (dampers_hold and spring.damping)]
    stretch = np.zeros((len(holding) + 1, 2 * len(columns)))
    for row, spring in zip(stretch, holding, strict=False):
        for end, sign in spring.ends:
            point = model.points[end]
            lever = (1.0, (point.x + spring.offset) / size) if spring.axis == DEFLECTION else (0.0, 1.0)
            row[columns[point.body] : columns[point.body] + 2] += sign * np.array(lever)
    return stretch.shape[1] - int(np.linalg.matrix_rank(stretch, tol=SAME_PLACE))


def require_held(model: Model, wanted: str) -> None:
    if free := free_motions(model):
        raise ModelError(
            f"model {model.name} has {free} free motions as a rigid body, so it has no {wanted}. "
            "Hold it with links to the ground."
        )


def rotor_of(model: Model, named: str | Sequence[str] | None) -> tuple[str, ...]:
    """The bodies that turn: those named, else those marked, else the only one."""
    names = [named] if isinstance(named, str) else list(named or ())
    names = names or list(turning_bodies(model))
    if not names:
        raise ModelError(
            f"model {model.name} does not say which bodies turn. Give them rotates = true, or name each with --rotor. "
            + suggest("", model.bodies)
        )
    if unknown := [name for name in names if name not in model.bodies]:
        raise ModelError(f"model {model.name} has no body {unknown[0]!r}. {suggest(unknown[0], model.bodies)}")
    return tuple(name for name in model.bodies if name in names)


def bodies_reached(model: Model, points: Iterable[str]) -> set[str]:
    """The bodies that a force at these points can move."""
    joined = [{model.points[end].body for end, _ in spring.ends} for spring in springs(model)]
    reached = {model.points[point].body for point in points}
    while reached < (further := reached.union(*(pair for pair in joined if pair & reached))):
        reached = further
    return reached
