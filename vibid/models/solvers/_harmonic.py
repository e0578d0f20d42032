"""The exact steady response of beam networks to harmonic forces, with time as exp(+i omega t).

Exact transfer matrices carry the state (deflection, rotation, shear force, bending moment) along each body. The
unknowns are the motion of its left end, the force of each spring and mass, and the whole state wherever the wave
has grown too much to be carried further. Unlike assembled dynamic stiffness, this form loses no digits to a very
short piece, a very stiff link or a free body at a low frequency, and every coefficient is an entire function of
frequency. Models that differ only in their numbers are solved together.

With spin, these are the equations of one whirl. Links that differ between y and z join the forward whirl to the
backward one, and the two are then solved as one system.
"""

from dataclasses import replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models.solvers._beams import NO_POINT, Beams
from vibid.models.solvers._network import Network, Solution
from vibid.models.solvers._spin import STANDING, Spin
from vibid.models.solvers._structure import DEFLECTION

_STATE = 4
_FORCES = 2  # offset from a motion to its force within a state
_BATCH_BYTES = 2**26


class HarmonicSystem:
    """A network's equations from zero to `top_omega`. Rounding grows as exp(`span_phase`)."""

    def __init__(self, network: Network, top_omega: float, span_phase: float) -> None:
        self._network, self._jumps = network, network.jumps
        self._bodies = [body.divided(top_omega) for body in network.bodies]
        self._restarts = [body.restarts(top_omega, span_phase) for body in self._bodies]
        states = [_natural_state(body, top_omega) for body in self._bodies]
        # Each equation is scaled by the natural size of what it balances.
        sizes: list[float] = []
        for state, restarts in zip(states, self._restarts, strict=True):
            sizes += state * len(restarts) + state[_FORCES:]
        self._first_element = len(sizes)
        each = [self._network.impedances(np.array([top_omega]), spin)[0] for spin in network.whirls]
        impedances = np.abs(each).max(axis=(0, 1, 2))
        for home, axis, impedance in zip(network.homes, network.axes, impedances, strict=True):
            sizes.append(max(states[home][axis + _FORCES], impedance * states[home][axis]))
        self._sizes = np.array(sizes)

    def _equations(self, omega: Floats) -> tuple[Complexes, Complexes]:
        """The equations and the observed deflections, as rows over the unknowns and then the loads.

        With both whirls, the forward and the backward one take turns along the rows and along the columns.
        """
        each = [self._of_whirl(omega, spin) for spin in self._network.whirls]
        if len(each) == 1:
            return each[0][:2]
        first, coupling = self._first_element, self._network.impedances(omega, STANDING)[1]
        matrix, deflections = (
            np.zeros((*part.shape[:2], 2 * part.shape[2], 2 * part.shape[3]), complex) for part in each[0][:2]
        )
        for whirl, (own, observed, stretches) in enumerate(each):
            matrix[..., whirl::2, whirl::2], deflections[..., whirl::2, whirl::2] = own, observed
            matrix[..., 2 * first + 1 - whirl :: 2, whirl::2] = (-coupling / self._sizes[first:])[..., None] * stretches
        return matrix, deflections

    def _of_whirl(self, omega: Floats, spin: Spin) -> tuple[Complexes, Complexes, Complexes]:
        """Its own equations, the observed deflections and the elements' stretches."""
        network, size, first = self._network, len(self._sizes), self._first_element
        width = size + network.load_count
        arms, point_count = self._jumps.shape[:2]
        models = max(arms, *(len(body.length) for body in self._bodies))
        beams = np.zeros((models, len(omega), first, width), complex)
        motions = np.zeros((models, len(omega), point_count, 2, width), complex)
        row = 0
        for body, restarts in zip(self._bodies, self._restarts, strict=True):
            state = np.zeros((max(arms, len(body.length)), len(omega), _STATE, width), complex)
            state[..., :_FORCES, row : row + _FORCES] = np.eye(_FORCES)
            matrices = replace(body, spin=spin if body.spin else STANDING).transfer_matrices(omega)
            for piece, (points, across) in enumerate(zip(body.point.T, matrices, strict=True)):
                if piece in restarts:
                    fresh = np.eye(_STATE, width, row + _FORCES)
                    beams[..., row : row + _STATE, :] = fresh - state
                    state[:] = fresh
                    row += _STATE
                if across is not None:
                    state = np.ascontiguousarray(across.transpose(2, 3, 0, 1)) @ state
                if np.any(points != NO_POINT):
                    motions[np.arange(models), :, points] = state[..., :_FORCES, :]
                    state[..., _FORCES:, first:] += self._jumps[np.arange(arms), points, None]
            beams[..., row : row + _FORCES, :] = state[..., _FORCES:, :]  # no force leaves the far end
            row += _FORCES
        signs = self._jumps[..., : size - first].reshape(arms, 1, 2 * point_count, -1).swapaxes(2, 3)
        stretches = (signs @ motions.reshape(models, len(omega), -1, width).view(float)).view(complex)
        matrix = np.empty((len(network.elements), len(omega), size, width), complex)
        matrix[..., :first, :] = beams * (1 / self._sizes[:first, None])
        scaled = -self._network.impedances(omega, spin)[0] / self._sizes[first:]
        np.multiply(scaled[..., None], stretches, out=matrix[..., first:, :])
        elements = np.arange(first, size)
        matrix[..., elements, elements] += 1 / self._sizes[first:]
        return matrix, motions[:, :, network.observed, DEFLECTION], stretches

    def solve(self, omega: Floats) -> Solution:
        network, whirls = self._network, len(self._network.whirls)
        size, first = whirls * len(self._sizes), whirls * self._first_element
        reported = (first + whirls * network.reported[..., None] + np.arange(whirls)).reshape(len(network.reported), -1)
        outputs, logs = [], []
        batch = max(1, _BATCH_BYTES // (16 * size**2 * len(network.elements)))
        for start in range(0, len(omega), batch):
            rows, deflections = self._equations(omega[start : start + batch])
            phase, log_modulus = np.linalg.slogdet(rows[..., :size])
            if not np.all(np.isfinite(log_modulus)):
                raise ModelError(
                    f"model {network.name} has no finite response near {omega[start] / (2 * np.pi):g} Hz. "
                    "Check its values, or give it some damping."
                )
            unknowns = np.linalg.solve(rows[..., :size], -rows[..., size:])
            forces = np.take_along_axis(unknowns, reported[:, None, :, None], axis=2)
            outputs.append(np.concatenate([deflections[..., :size] @ unknowns + deflections[..., size:], forces], 2))
            logs.append(log_modulus + 1j * np.angle(phase))
        return Solution(np.concatenate(outputs, axis=1), np.concatenate(logs, axis=1))


def _natural_state(body: Beams, omega: float) -> list[float]:
    length = 1 / max(1 / float(body.length[0].sum()), float(body.wavenumbers(omega).max()))
    moment = 1 / float(np.abs(body.bending_compliance).max()) / length
    return [length, 1.0, moment / length, moment]
