"""A Ritz basis for the modes: each body's rigid motion, and Legendre series of its strains.

The series converge faster than any power of their length. With strains as the coordinates the beams'
stiffness is the identity, so a very short piece costs no accuracy. Every energy is held as a factor F,
with twice the energy equal to |F q|^2, so that nothing is squared before it has to be.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.polynomial import legendre

from vibid.core._arrays import Complexes, Floats
from vibid.models.description._model import Model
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
_SHAPE_STATIONS = np.linspace(-1, 1, 13)[1:]

_Vector = TypeVar("_Vector", Floats, Complexes)


@dataclass(frozen=True)
class BodyBasis:
    """Matrices with one column for each of the body's coordinates."""

    inertia: Floats  # factor of the kinetic energy over omega^2, point masses included
    polar: Floats  # factor of the gyroscopic matrix, should the body spin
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

    @property
    def size(self) -> int:
        return sum(basis.inertia.shape[1] for basis in self.bases.values())

    def split(self, vector: _Vector) -> dict[str, _Vector]:
        """Views of each body's part, along the first axis."""
        ends = np.cumsum([basis.inertia.shape[1] for basis in self.bases.values()])
        return dict(zip(self.bases, np.split(vector, ends[:-1]), strict=True))

    def rows(self, sums: Sequence[Terms]) -> Floats:
        """Each sum of motions, from the coordinates."""
        rows = np.zeros((len(sums), self.size))
        for row, terms in zip(rows, sums, strict=True):
            for name, part in self.split(row).items():
                motions = self.bases[name].point_motions
                part += sum(weight * motions[point][axis] for point, axis, weight in terms if point in motions)
        return rows

    def stretches(self) -> Floats:
        return self.rows([spring.terms for spring in self.springs])


def bending(model: Model, top_omega: float) -> Assembly:
    lumped = [(one.at, one.mass, one.rotary_inertia, one.polar_inertia) for one in model.masses.values()]
    bases = {
        name: body_basis(model, name, segment_pieces(model, body), lumped, top_omega)
        for name, body in model.bodies.items()
    }
    return Assembly(bases, springs(model), free_motions(model), free_motions(model, dampers_hold=True))


def _terms(piece: Piece, omega: float) -> int:
    return 4 + math.ceil(piece.wavenumber(omega) * piece.length)


def _coordinates(piece: Piece, omega: float) -> int:
    return _terms(piece, omega) * (2 if piece.shear_compliance else 1)


def _motion(piece: Piece, terms: int, left: Floats, first: int, xi: Floats) -> Floats:
    """Deflection and rotation at xi (-1 to 1), from the left end's motion and the piece's own strains."""
    half = piece.length / 2
    series = np.diag(np.sqrt((2 * np.arange(terms) + 1) / piece.length))  # orthonormal over the piece
    once, twice = (legendre.legval(xi, legendre.legint(series, m, lbnd=-1, scl=half)).T for m in (1, 2))
    motion = np.repeat(left[:, None, :], len(xi), axis=1)
    motion[DEFLECTION] += np.outer(half * (xi + 1), left[ROTATION])
    curvature = slice(first, first + terms)
    motion[DEFLECTION, :, curvature] = twice / math.sqrt(piece.bending_stiffness)
    motion[ROTATION, :, curvature] = once / math.sqrt(piece.bending_stiffness)
    if piece.shear_compliance:
        motion[DEFLECTION, :, first + terms : first + 2 * terms] = once * math.sqrt(piece.shear_compliance)
    return motion


def body_basis(
    model: Model,
    name: str,
    segments: Sequence[Piece],
    lumped: Sequence[tuple[str, float, float, float]],
    top_omega: float,
) -> BodyBasis:
    """`lumped` has the point, mass, rotary inertia and polar inertia of each mass, on any body."""
    pieces, cut_of = cut_body(model, name, segments, top_omega, _PIECE_PHASE)
    size = 2 + sum(_coordinates(piece, top_omega) for piece in pieces)
    at_cuts = [np.eye(2, size)]
    inertia, stations, deflections = [], [np.zeros(1)], [at_cuts[0][:1]]
    polar, first = [], 2
    for piece in pieces:
        terms = _terms(piece, top_omega)
        xi, weights = legendre.leggauss(terms + 2)
        motion = _motion(piece, terms, at_cuts[-1], first, xi)
        for axis, density in ((DEFLECTION, piece.mass), (ROTATION, piece.rotary_inertia)):
            if density:
                inertia.append(np.sqrt(density * weights * piece.length / 2)[:, None] * motion[axis])
        polar.append(np.sqrt(piece.rotary_inertia * weights * piece.length)[:, None] * motion[ROTATION])
        motion = _motion(piece, terms, at_cuts[-1], first, _SHAPE_STATIONS)
        stations.append(piece.start + piece.length * (_SHAPE_STATIONS + 1) / 2)
        deflections.append(motion[DEFLECTION])
        at_cuts.append(motion[:, -1])
        first += _coordinates(piece, top_omega)
    point_motions = {point: at_cuts[cut] for point, cut in cut_of.items()}
    for point, mass, rotary_inertia, polar_inertia in lumped:
        if point in point_motions:
            inertia.append(np.sqrt([[mass], [rotary_inertia]]) * point_motions[point])
            polar.append(math.sqrt(polar_inertia) * point_motions[point][ROTATION, None])
    return BodyBasis(
        inertia=np.vstack(inertia),
        polar=np.vstack(polar),
        strain=np.eye(size)[2:],
        loss_factor=pieces[0].loss_factor,
        point_motions=point_motions,
        stations=np.concatenate(stations),
        station_deflections=np.vstack(deflections),
    )
