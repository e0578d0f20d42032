"""One body, held at its left end, with Legendre series of its strains as the coordinates.

The series converge faster than any power of their length. In these coordinates the stiffness is the identity, so a very
short piece costs no accuracy. Motions follow from strains by running sums, and loads from forces by the same sums run
backward, so no matrix is formed and the work grows only as the number of pieces.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from vibid.core._arrays import Floats
from vibid.models.solvers._structure import DEFLECTION, ROTATION, Piece

_STATIONS = 12  # of a shape, in each piece


@cache
def _tables(terms: int, stations: int = 0) -> tuple[Floats, Floats, Floats, Floats]:
    """On a piece of length 1: Gauss's places or even ones, Gauss's weights, and the series' integrals to each place."""
    xi, weights = legendre.leggauss(terms + 2)
    xi = np.linspace(-1, 1, stations + 1)[1:] if stations else xi
    series = np.diag(np.sqrt(2 * np.arange(terms) + 1))  # orthonormal
    once, twice = (legendre.legval(xi, legendre.legint(series, m, lbnd=-1, scl=0.5)).T for m in (1, 2))
    return (xi + 1) / 2, weights / 2, np.asarray(once, float), np.asarray(twice, float)


class Strains:
    """Each method takes and gives one column for each shape. The first two coordinates are the left end's motion.

    A *field* holds deflections and rotations, or the forces and moments that work on them: by axis, piece and place.
    The places are Gauss's, and then the piece's right end.
    """

    def __init__(self, pieces: Sequence[Piece], lumped: Sequence[tuple[int, float, float, float]], omega: float):
        """`lumped` has the cut, mass, rotary inertia and polar inertia of each mass."""
        # A first piece of no length gives the left end a place, so that piece n ends at cut n.
        table = [(0.0, 0.0, 1.0, 0.0, 0.0, 0.0)]
        table += [
            (p.start, p.length, p.bending_stiffness, p.shear_compliance, p.mass, p.rotary_inertia) for p in pieces
        ]
        self._start, self._length, stiffness, shear, mass, rotary = np.array(table).T[..., None, None]
        self._bending, self._shear = np.sqrt(self._length / stiffness), np.sqrt(self._length * shear)
        phases = [piece.wavenumber(omega) * piece.length for piece in pieces]
        self.phase, self._terms = sum(phases), 4 + math.ceil(max(phases))
        self.size = 2 + 2 * len(table) * self._terms
        places, weights, once, twice = _tables(self._terms)
        _, _, once_at_end, twice_at_end = _tables(self._terms, 1)
        self._places = np.append(places, 1.0), np.vstack([once, once_at_end]), np.vstack([twice, twice_at_end])
        self.inertia = np.array([mass, rotary]) * self._length * np.append(weights, 0.0)[:, None]
        self.polar = self.inertia * np.array([0.0, 2.0])[:, None, None, None]
        for cut, *both, polar in lumped:
            self.inertia[:, cut, -1, 0] += both
            self.polar[ROTATION, cut, -1] += polar

    @property
    def stations(self) -> Floats:
        places = _tables(self._terms, _STATIONS)[0]
        return np.ravel(self._start + self._length * places[:, None])[_STATIONS - 1 :]

    def station_deflections(self, shapes: Floats) -> Floats:
        places, _, once, twice = _tables(self._terms, _STATIONS)
        deflections: Floats = self._motions(shapes, places, once, twice)[DEFLECTION]
        return deflections.reshape(-1, shapes.shape[1])[_STATIONS - 1 :]

    def motions(self, shapes: Floats) -> Floats:
        """Their field."""
        return self._motions(shapes, *self._places)

    def _motions(self, shapes: Floats, places: Floats, once: Floats, twice: Floats) -> Floats:
        curvature, shear = shapes[2:].reshape(2, len(self._length), self._terms, shapes.shape[1])
        curvature = self._bending * curvature
        rotation = once @ curvature
        rotation += (slope := shapes[ROTATION] + _before(rotation[:, -1:]))
        deflection = self._length * (twice @ curvature + places[:, None] * slope) + once @ (self._shear * shear)
        deflection += shapes[DEFLECTION] + _before(deflection[:, -1:])
        return np.array([deflection, rotation])

    def strains_under(self, field: Floats) -> Floats:
        """The shapes that these forces and moments give the held body."""
        places, once, twice = self._places
        forces, moments = field.copy()
        forces[:, -1] += _before(forces.sum(axis=1)[::-1])[::-1]
        about_left = moments.sum(axis=1) + self._length[:, 0] * (places @ forces)
        moments[:, -1] += _before(about_left[::-1])[::-1]
        curvature = self._bending * (self._length * (twice.T @ forces) + once.T @ moments)
        parts = (np.zeros((2, field.shape[-1])), curvature, self._shear * (once.T @ forces))
        return np.vstack([part.reshape(math.prod(part.shape[:-1]), field.shape[-1]) for part in parts])

    def under_unit_loads(self, loads: Sequence[tuple[int, int]]) -> Floats:
        """Each load is at a cut, and along an axis."""
        field = np.zeros((*self.inertia.shape[:3], len(loads)))
        for column, (cut, axis) in enumerate(loads):
            field[axis, cut, -1, column] = 1.0
        return self.strains_under(field)


def _before(values: Floats) -> Floats:
    """Along the first axis, the sum of all that come before each."""
    sums = np.zeros_like(values)
    np.cumsum(values[:-1], axis=0, out=sums[1:])
    return sums
