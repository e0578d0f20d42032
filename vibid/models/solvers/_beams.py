"""One body of several like models as a row of uniform pieces, and the exact transfer matrix of each piece."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats
from vibid.models.description._model import SAME_PLACE, Model
from vibid.models.solvers._spin import Spin
from vibid.models.solvers._structure import segment_pieces, shortest_wavenumber

NO_POINT = -1

_PIECE_PHASE = 3.0  # radians of bending wave
_MATRICES_AT_ONCE = 2048  # fewer cost overhead, and more miss the cache
ROUNDING = 1e-17  # a term below this changes no double
# 1 / (2 k)! and 1 / (2 k + 1)!, until 3^(2 k) times that is below rounding.
_SERIES = np.array([[1 / math.factorial(2 * term + odd) for odd in (0, 1)] for term in range(18)])


@dataclass(frozen=True, eq=False)
class Beams:
    """Each array has a column for each piece, and a row for each model; or one row, if the body never differs.

    A piece ends at each step and at each point, so it may have no length. Points may swap places between models.
    """

    length: Floats
    point: NDArray[np.intp]  # which of the system's points sits at the piece's right end
    bending_compliance: Complexes
    shear_compliance: Complexes
    mass: Floats
    rotary_inertia: Floats
    spin: Spin

    def wavenumbers(self, omega: float) -> Floats:
        bending, shear = np.abs(self.bending_compliance), np.abs(self.shear_compliance)
        rotary = self.rotary_inertia * (1 + 2 * abs(self.spin.at(omega)) / omega)  # backward whirl has the shorter wave
        terms = (self.mass * shear, rotary * bending, self.mass * bending)
        return shortest_wavenumber(*(term * omega**2 for term in terms))

    def phases(self, omega: float) -> Floats:
        """The most radians of wave that each piece holds in any model."""
        return np.asarray((self.wavenumbers(omega) * self.length).max(axis=0))

    def divided(self, omega: float) -> "Beams":
        """In pieces short enough for `transfer_matrices` up to this frequency."""
        counts = np.maximum(1, np.ceil(self.phases(omega) / _PIECE_PHASE)).astype(int)
        whole = np.repeat(np.arange(len(counts)), counts)
        point = np.full((len(self.point), len(whole)), NO_POINT)
        point[:, np.cumsum(counts) - 1] = self.point
        return Beams(
            (self.length / counts)[:, whole],
            point,
            self.bending_compliance[:, whole],
            self.shear_compliance[:, whole],
            self.mass[:, whole],
            self.rotary_inertia[:, whole],
            self.spin,
        )

    @property
    def tables(self) -> tuple[NDArray[Any], ...]:
        return self.length, self.point, self.bending_compliance, self.shear_compliance, self.mass, self.rotary_inertia

    def of_models(self, models: NDArray[np.intp]) -> "Beams":
        """With these rows, unless one row serves for all."""
        if len(self.length) == 1:
            return self
        length, point, bending, shear, mass, rotary = (table[models] for table in self.tables)
        return Beams(length, point, bending, shear, mass, rotary, self.spin)

    def restarts(self, omega: float, span_phase: float) -> set[int]:
        """The pieces before which a state must start afresh, so that none is carried through more than that phase."""
        restarts, carried = set(), 0.0
        for piece, phase in enumerate(self.phases(omega).tolist()):
            if carried + phase > span_phase:
                restarts.add(piece)
                carried = 0.0
            carried += phase
        return restarts

    def transfer_matrices(self, omega: Floats, least: float = ROUNDING) -> Iterator[Complexes | None]:
        """For each piece, by row, column, model and frequency, in forward whirl; None where it has no length.

        A series leaves out its terms below `least`.
        """
        long = self.length.max(axis=0) > 0
        pieces, at_once = np.flatnonzero(long), max(1, _MATRICES_AT_ONCE // (len(self.length) * len(omega)))
        groups = (self._exponentials(pieces[i : i + at_once], omega, least) for i in range(0, len(pieces), at_once))
        matrices = chain.from_iterable(groups)
        return (next(matrices) if has_length else None for has_length in long)

    def _exponentials(self, pieces: NDArray[np.intp], omega: Floats, least: float) -> Complexes:
        """exp(A length) on (deflection, rotation, shear force, moment).

        By Cayley and Hamilton it is a cubic in A. The series for its four coefficients keep even the smallest
        entries to full precision.
        """
        length, bending, shear = (
            part.T[pieces, :, None] for part in (self.length, self.bending_compliance, self.shear_compliance)
        )
        mass = self.mass.T[pieces, :, None] * omega**2
        # A cross-section's polar inertia is twice its rotary one.
        rotary = self.rotary_inertia.T[pieces, :, None] * (omega * (omega - 2 * self.spin.at(omega)))
        sliding, turning, coupling = shear * mass, rotary * bending, bending * mass
        both = sliding + turning
        trace, excess = both * -(length**2), (coupling - sliding * turning) * length**4
        phase_squared = np.abs(trace).max() + math.sqrt(np.abs(excess).max())
        terms = max(3, 1 + np.sum(_SERIES[:, 0] * phase_squared ** np.arange(len(_SERIES)) > least))
        *rest, plain, squared = _SERIES[:terms, :, None, None, None]
        for weights in rest[::-1]:
            plain, squared = weights + excess * squared, plain + trace * squared
        c0, c1, c2, c3 = plain[0], plain[1] * length, squared[0] * length**2, squared[1] * length**3
        matrices = np.empty((4, 4, *trace.shape), complex)
        first, second, third, fourth = matrices
        slid, turned = c1 - c3 * sliding, c1 - c3 * turning
        first[0], first[1], first[2], first[3] = (
            c0 - c2 * sliding,
            c1 - c3 * both,
            shear * slid - c3 * bending,
            c2 * bending,
        )
        second[0], second[1], second[2], second[3] = c3 * coupling, c0 - c2 * turning, -first[3], bending * turned
        fourth[0], fourth[1], fourth[2], fourth[3] = c2 * mass, c3 * mass - rotary * turned, -first[1], second[1]
        third[0], third[1], third[2], third[3] = -mass * slid, -fourth[0], first[0], -second[0]
        return np.moveaxis(matrices, 2, 0)


def beams_of(models: Sequence[Model], body: str, points: Sequence[str], spin: Spin) -> Beams:
    """`points` are all that the system needs, on any body."""
    own = [number for number, point in enumerate(points) if models[0].points[point].body == body]

    def description(model: Model) -> tuple[object, ...]:
        shape = model.bodies[body]
        return shape, model.materials[shape.material], [model.points[points[number]].x for number in own]

    tables, last = [], None
    for model in models:
        if last != (last := description(model)):
            pieces = segment_pieces(model, model.bodies[body])
            table = np.array(
                [
                    (p.length, p.bending_stiffness, p.shear_compliance, p.mass, p.rotary_inertia, p.loss_factor)
                    for p in pieces
                ]
            )
        tables.append(table)
    if all(one is table for one in tables):
        models = models[:1]
    table = np.array(tables[: len(models)])
    steps = np.cumsum(table[..., 0], axis=1)
    places = np.array([[model.points[points[number]].x for number in own] for model in models])
    marks = np.hstack([steps, np.minimum(places, steps[:, -1:])])
    order = np.argsort(marks, axis=1, kind="stable")
    ends = np.take_along_axis(marks, order, axis=1)
    length = np.diff(ends, axis=1, prepend=0.0)
    is_step = order < steps.shape[1]
    segment = (np.cumsum(is_step, axis=1) - is_step).clip(max=steps.shape[1] - 1)
    _, bending, shear, mass, rotary, loss = np.moveaxis(np.take_along_axis(table, segment[..., None], axis=1), 2, 0)
    length[length < SAME_PLACE * 1e-3 * steps[:, -1:]] = 0.0  # rounding, where a point sits on a step
    point = np.array([NO_POINT] * steps.shape[1] + own)[order]
    return Beams(length, point, 1 / (bending * (1 + 1j * loss)), shear / (1 + 1j * loss), mass, rotary, spin.of(body))
