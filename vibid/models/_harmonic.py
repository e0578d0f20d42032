"""The exact steady response of a beam network to a harmonic force, with time as exp(+i omega t).

The unknowns are the state (deflection, rotation, shear force, bending moment) just right of each node,
and the force in each spring. Exact transfer matrices carry the state from node to node. Unlike assembled
dynamic stiffness, this form loses no digits to a very short piece, a very stiff link or a free body at a
low frequency, and every coefficient is an entire function of frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vibid._arrays import Complexes, Floats
from vibid._errors import ModelError
from vibid.models._model import Model
from vibid.models._structure import DEFLECTION, ROTATION, Piece, cut_body, springs

Loads = Sequence[tuple[str, float]]

_STATE = 4
_FORCES = 2  # offset from a motion to its force within a state
# A transfer matrix grows as exp(phase), so nodes are kept this close, in radians of bending wave.
_PIECE_PHASE, _SPAN_PHASE = 1.5, 4.0
_TAYLOR_TERMS = 22  # 1.5^22 / 22! is below rounding
_BATCH_BYTES = 2**25


def _transfer_matrix(piece: Piece, omega: Floats) -> Complexes:
    """exp(A length) of the beam's equations. The series keeps even its smallest entries to full precision."""
    modulus = 1 + 1j * piece.loss_factor
    slope = np.zeros((len(omega), _STATE, _STATE), complex)
    slope[:, 0, 1] = 1
    slope[:, 0, 2] = piece.shear_compliance / modulus
    slope[:, 1, 3] = 1 / (piece.bending_stiffness * modulus)
    slope[:, 2, 0] = -piece.mass * omega**2
    slope[:, 3, 1] = -piece.rotary_inertia * omega**2
    slope[:, 3, 2] = -1
    identity = np.eye(_STATE, dtype=complex)
    matrix: Complexes = identity
    for term in range(_TAYLOR_TERMS, 0, -1):
        matrix = identity + slope @ matrix * (piece.length / term)
    return matrix


@dataclass(frozen=True)
class Solution:
    """One row a frequency."""

    outputs: Complexes  # the observed points' deflections, then the springs' forces
    log_determinant: Complexes


class HarmonicSystem:
    """The equations of one model and load, valid from zero to `top_omega`."""

    def __init__(self, model: Model, loads: Loads, observed: Sequence[str], top_omega: float) -> None:
        self._model, self._loads, self._observed = model, loads, observed
        self._springs = springs(model)
        self._index: dict[str, int] = {}  # where each point's state starts
        self._spans: list[tuple[int, list[Piece]]] = []  # the left node's index, and the pieces to the next
        self._ends: list[tuple[int, int]] = []  # each body's first and last node
        self._sizes: list[float] = []  # each unknown's natural size, which scales its equation
        for name in model.bodies:
            self._add_body(name, top_omega)
        self._first_spring = len(self._sizes)
        for spring in self._springs:
            motion = self._index[spring.ends[0][0]] + spring.axis
            impedance = abs(spring.stiffness + 1j * top_omega * spring.damping)
            self._sizes.append(max(self._sizes[motion + _FORCES], impedance * self._sizes[motion]))

    def _add_body(self, name: str, top_omega: float) -> None:
        model = self._model
        pieces, cut_of = cut_body(model, name, top_omega, _PIECE_PHASE)
        used = {*self._observed, *(point for point, _ in self._loads)}
        used |= {mass.at for mass in model.masses.values()}
        used |= {end for spring in self._springs for end, _ in spring.ends}
        needed = {cut for point, cut in cut_of.items() if point in used} | {len(pieces)}

        first = node = len(self._sizes)
        node_of, span, phase = {0: node}, [], 0.0
        for cut, piece in enumerate(pieces, 1):
            span.append(piece)
            phase += piece.wavenumber(top_omega) * piece.length
            if cut in needed or phase > _SPAN_PHASE - _PIECE_PHASE:
                self._spans.append((node, span))
                node += _STATE
                node_of[cut], span, phase = node, [], 0.0
        self._ends.append((first, node))
        self._index |= {point: node_of[cut] for point, cut in cut_of.items() if point in used}

        length = 1 / max(1 / model.bodies[name].length, *(piece.wavenumber(top_omega) for piece in pieces))
        moment = min(piece.bending_stiffness for piece in pieces) / length
        self._sizes += [length, 1.0, moment / length, moment] * len(node_of)

    def _matrices(self, omega: Floats) -> Complexes:
        size = len(self._sizes)
        matrix = np.tile(np.eye(size, dtype=complex), (len(omega), 1, 1))
        for left, pieces in self._spans:
            across = _transfer_matrix(pieces[0], omega)
            for piece in pieces[1:]:
                across = _transfer_matrix(piece, omega) @ across
            matrix[:, left + _STATE : left + 2 * _STATE, left : left + _STATE] = -across
        for first, last in self._ends:
            # Nothing prescribes the first node's motion; its rows say that no force leaves the far end.
            for axis in (DEFLECTION, ROTATION):
                matrix[:, first + axis, first + axis] = 0
                scale = self._sizes[first + axis] / self._sizes[last + axis + _FORCES]
                matrix[:, first + axis, last + axis + _FORCES] = scale
        for mass in self._model.masses.values():
            for axis, inertia in ((DEFLECTION, mass.mass), (ROTATION, mass.rotary_inertia)):
                motion = self._index[mass.at] + axis
                matrix[:, motion + _FORCES, motion] += inertia * omega**2
        for force, spring in enumerate(self._springs, self._first_spring):
            for point, sign in spring.ends:
                motion = self._index[point] + spring.axis
                matrix[:, motion + _FORCES, force] -= sign
                matrix[:, force, motion] -= sign * (spring.stiffness + 1j * omega * spring.damping)
        matrix /= np.array(self._sizes)[:, None]
        return matrix

    def solve(self, omega: Floats) -> Solution:
        size = len(self._sizes)
        load = np.zeros((size, 1), complex)
        for point, force in self._loads:
            row = self._index[point] + _FORCES
            load[row] -= force / self._sizes[row]
        wanted = [self._index[point] for point in self._observed] + list(range(self._first_spring, size))
        outputs, logs = [], []
        batch = max(1, _BATCH_BYTES // (16 * size**2))
        for start in range(0, len(omega), batch):
            matrices = self._matrices(omega[start : start + batch])
            phase, log_modulus = np.linalg.slogdet(matrices)
            if not np.all(np.isfinite(log_modulus)):
                raise ModelError(
                    f"model {self._model.name} has no finite response near {omega[start] / (2 * np.pi):g} Hz. "
                    "Check its values, or give it some damping."
                )
            outputs.append(np.linalg.solve(matrices, load)[:, wanted, 0])
            logs.append(log_modulus + 1j * np.angle(phase))
        return Solution(np.concatenate(outputs), np.concatenate(logs))
