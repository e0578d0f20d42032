"""A Ritz basis for the modes: each body's rigid motion, and the few shapes of strain that it takes up to a frequency.

Those are the body's own low modes, and what the rest of it does under its links and its inertia. Their number follows
the waves and the links, and not the segments. They are orthonormal in strain, so the beams' stiffness is the identity.
Every energy is held as a factor F, with twice the energy equal to |F q|^2, so that nothing is squared too early.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.models.description._model import Model
from vibid.models.solvers._strains import Strains
from vibid.models.solvers._structure import (
    DEFLECTION,
    ROTATION,
    Piece,
    Spring,
    Terms,
    cut_body,
    free_motions,
    segment_pieces,
    springs,
)

_PIECE_PHASE = 6.0  # radians of bending wave
# A body's own modes are kept up to this multiple of the top frequency. Beyond, each order of inertia adds a quarter.
_OWN_RANGE = 2.0
_LEFT_OUT = 1e-7  # of a shape's strain. A frequency errs by the square of this.
_ROUNDING = 1e-13  # of a shape of length 1
_SPARE_SHAPES, _PASSES = 8, 4  # with twice the shapes that are kept and these few, each pass gains a digit or so

_Vector = TypeVar("_Vector", Floats, Complexes)


@dataclass(frozen=True)
class BodyBasis:
    """Matrices with one column for each of the body's coordinates."""

    inertia: Floats  # factor of the kinetic energy over omega^2, point masses included
    polar: Floats  # factor of the gyroscopic matrix, if the body spins
    strain: Floats  # factor of the strain energy
    loss_factor: float
    point_motions: dict[str, Floats]  # rows: deflection, rotation
    stations: Floats  # x along the body
    station_deflections: Floats


@dataclass(frozen=True, eq=False)
class Assembly:
    """Bodies and the springs between them. Its coordinates are each body's in turn."""

    bases: Mapping[str, BodyBasis]
    springs: Sequence[Spring]
    free_motions: int
    unresisted_motions: int  # those of them that no damper resists either

    @cached_property
    def _columns(self) -> dict[str, slice]:
        ends = np.cumsum([0, *(basis.inertia.shape[1] for basis in self.bases.values())]).tolist()
        return dict(zip(self.bases, map(slice, ends, ends[1:]), strict=True))

    @property
    def size(self) -> int:
        return sum(basis.inertia.shape[1] for basis in self.bases.values())

    def split(self, vector: _Vector) -> dict[str, _Vector]:
        """Views of each body's part, along the first axis."""
        return {name: vector[columns] for name, columns in self._columns.items()}

    def rows(self, sums: Sequence[Terms]) -> Floats:
        """Each sum of motions, from the coordinates."""
        homes = {point: name for name, basis in self.bases.items() for point in basis.point_motions}
        rows = np.zeros((len(sums), self.size))
        for row, terms in zip(rows, sums, strict=True):
            for point, axis, weight in terms:
                row[self._columns[homes[point]]] += weight * self.bases[homes[point]].point_motions[point][axis]
        return rows

    def stretches(self) -> Floats:
        return self.rows([spring.terms for spring in self.springs])


def bending(model: Model, top_omega: float, rotor: Collection[str] = ()) -> Assembly:
    """With a `top_omega` of zero, it is exact for the weight and for loads at any points. The `rotor` may spin."""
    joints = springs(model)
    loaded = loaded_by(joints) if top_omega else [(name, a) for name in model.points for a in (DEFLECTION, ROTATION)]
    lumped = [(one.at, one.mass, one.rotary_inertia, one.polar_inertia) for one in model.masses.values()]
    bases = {
        name: body_basis(model, name, segment_pieces(model, body), lumped, loaded, top_omega, spins=name in rotor)
        for name, body in model.bodies.items()
    }
    return Assembly(bases, joints, free_motions(model), free_motions(model, dampers_hold=True))


def loaded_by(joints: Sequence[Spring]) -> list[tuple[str, int]]:
    return [(point, axis) for spring in joints for point, axis, _ in spring.terms]


def body_basis(
    model: Model,
    name: str,
    segments: Sequence[Piece],
    lumped: Sequence[tuple[str, float, float, float]],
    loaded: Sequence[tuple[str, int]],
    top_omega: float,
    *,
    spins: bool = False,
) -> BodyBasis:
    """`lumped` has each mass's point, mass, rotary and polar inertia, and `loaded` each load's point and axis.

    Both may be on any body. A rod, which cannot bend, has no slope either.
    """
    pieces, cut_of = cut_body(model, name, segments, top_omega, _PIECE_PHASE)
    body = Strains(pieces, [(cut_of[one[0]], *one[1:]) for one in lumped if one[0] in cut_of], top_omega)
    rigid = np.eye(body.size, 1 if math.isinf(pieces[0].bending_stiffness) else 2)
    loads = sorted({(cut_of[point], axis) for point, axis in loaded if point in cut_of})
    shapes = np.hstack([rigid, _strained_shapes(body, rigid, loads, top_omega, spins)])
    motions = body.motions(shapes)
    return BodyBasis(
        inertia=_factor(body.inertia, motions),
        polar=_factor(body.polar, motions) if spins else np.zeros((0, shapes.shape[1])),
        strain=np.eye(shapes.shape[1])[rigid.shape[1] :],
        loss_factor=pieces[0].loss_factor,
        point_motions={point: motions[:, cut, -1].copy() for point, cut in cut_of.items()},
        stations=body.stations,
        station_deflections=body.station_deflections(shapes),
    )


def _factor(inertia: Floats, motions: Floats) -> Floats:
    return np.asarray(np.linalg.qr((np.sqrt(inertia) * motions).reshape(-1, motions.shape[-1]), mode="r"))


def _strained_shapes(body: Strains, rigid: Floats, loads: Sequence[tuple[int, int]], top: float, spins: bool) -> Floats:
    """The own modes and the static shapes; then what their inertia adds, and so on until that is nothing."""
    inertias = [body.inertia, body.polar / 2] if spins else [body.inertia]  # the spin is under half the top frequency

    def under_inertia(shapes: Floats) -> Floats:
        motions = body.motions(shapes)
        return np.hstack([body.strains_under(inertia * motions) for inertia in inertias])

    own = _own_modes(body, _OWN_RANGE * top)
    static = np.hstack([body.under_unit_loads(loads), under_inertia(rigid)])
    lengths = np.linalg.norm(static, axis=0)
    shapes = last = np.hstack([own, _beyond(own, static[:, lengths > 0] / lengths[lengths > 0], _ROUNDING)[0]])
    while top and last.size and shapes.shape[1] < body.size:
        new, weights = _beyond(shapes, top**2 * under_inertia(last), _LEFT_OUT)
        shapes, last = np.hstack([shapes, new]), new * weights.clip(max=1)
    return shapes


def _beyond(known: Floats, shapes: Floats, least: float) -> tuple[Floats, Floats]:
    """An orthonormal basis for what the known shapes leave of these, and how much there is along each."""
    for _ in range(2):  # the second removes the rounding of the first
        shapes = shapes - known @ (known.T @ shapes)
    directions, sizes, _ = np.linalg.svd(shapes, full_matrices=False)
    new = directions[:, sizes > least]
    # A faint direction holds the rounding of the strong ones, in the known shapes and in the left end's motion.
    new = new - known @ (known.T @ new)
    new[:2] = 0.0
    sound = np.linalg.norm(new, axis=0) > 0.5
    return np.linalg.qr(new[::-1, sound])[0][::-1], sizes[sizes > least][sound]


def _own_modes(body: Strains, omega: float) -> Floats:
    """Those of the held body up to this frequency, by subspace iteration from a fixed random start."""
    count = _SPARE_SHAPES + 2 * math.ceil(math.sqrt(_OWN_RANGE) * body.phase / math.pi)
    while omega:
        shapes = np.eye(body.size)[:, 2:] if _PASSES * count >= body.size else _iterated(body, count)
        _, periods, mixes = np.linalg.svd(_factor(body.inertia, body.motions(shapes)), full_matrices=False)
        low = periods * omega > 1
        if _PASSES * count >= body.size or _SPARE_SHAPES // 2 + 2 * low.sum() <= count:
            return np.asarray(shapes @ mixes[low].T)
        count *= 2
    return np.zeros((body.size, 0))


def _iterated(body: Strains, count: int) -> Floats:
    shapes = np.random.default_rng(0).standard_normal((body.size, count))
    for _ in range(_PASSES):
        shapes[2:] = np.linalg.qr(body.strains_under(body.inertia * body.motions(shapes))[2:])[0]
        shapes[:2] = 0.0
    return shapes
