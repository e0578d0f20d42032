"""The exact steady response of beam networks to harmonic forces, with time as exp(+i omega t).

Exact transfer matrices carry the state (deflection, rotation, shear force, bending moment) along each body. The
unknowns are the motion of its left end, the force of each spring and mass, and the whole state wherever the wave
has grown too much to be carried further. Unlike assembled dynamic stiffness, this form loses no digits to a very
short piece, a very stiff link or a free body at a low frequency, and every coefficient is an entire function of
frequency. Models that differ only in their numbers are solved together.

With spin, these are the equations of one whirl. Links that differ between y and z join the forward whirl to the
backward one, and the two are then solved as one system.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models.description._model import Model
from vibid.models.solvers._beams import NO_POINT, Beams, beams_of
from vibid.models.solvers._spin import STANDING, Spin
from vibid.models.solvers._structure import DEFLECTION, ROTATION, Terms, springs

_STATE = 4
_FORCES = 2  # offset from a motion to its force within a state
_BATCH_BYTES = 2**26


@dataclass(frozen=True, eq=False)
class Solution:
    """By model and frequency."""

    outputs: Complexes  # then by output and load: the observed points' deflections, and the springs' forces
    log_determinant: Complexes


class Network:
    """What the equations of these models hold at any frequency. Springs and masses are both elements."""

    def __init__(
        self,
        models: Sequence[Model],
        loads: Sequence[Sequence[Terms]],
        observed: Sequence[str],
        spin: Spin = STANDING,
        z_share: float | None = 0.0,
    ) -> None:
        """`loads` has a list for each model. The links have their values in y for a `z_share` of 0, and in z for 1.

        With None they have both, and each output and each load comes twice: for forward whirl, and then backward.
        """
        model, each = models[0], [springs(one) for one in models]
        self.spring_count = len(each[0])
        inertias = [
            (name, key, axis, axis == ROTATION and bool(spin.of(model.points[mass.at].body)))
            for name, mass in model.masses.items()
            for axis, key in ((DEFLECTION, "mass"), (ROTATION, "rotary_inertia"))
            if getattr(mass, key)
        ]
        lumped: list[Terms] = [[(model.masses[name].at, axis, 1.0)] for name, _, axis, _ in inertias]
        firsts = [terms[0] for terms in (*(spring.terms for spring in each[0]), *lumped)]
        # By model and element: stiffness and damping in y, the same in z, inertia, and polar inertia.
        self.elements = np.array(
            [
                [(spring.stiffness, spring.damping, *spring.in_z, 0.0, 0.0) for spring in own]
                + [
                    (0.0, 0.0, 0.0, 0.0, getattr(one.masses[name], key), one.masses[name].polar_inertia * turns)
                    for name, key, _, turns in inertias
                ]
                for one, own in zip(models, each, strict=True)
            ]
        ).reshape(len(models), len(firsts), 6)
        self.z_share = 0.5 if z_share is None else z_share
        self.whirls = (spin, spin.reversed()) if z_share is None else (spin,)
        self.axes = [axis for _, axis, _ in firsts]
        arms_differ = len({tuple(spring.offset for spring in own) for own in each}) > 1
        acting = [
            [*(spring.terms for spring in own), *lumped, *forces]
            for own, forces in zip(each if arms_differ else each[:1], loads, strict=False)
        ]
        points = list(dict.fromkeys([*observed, *(point for terms in acting[0] for point, _, _ in terms)]))
        # How each element and load changes the shear force and the moment at each point, by model if that differs.
        # The last point is NO_POINT.
        self.jumps = np.zeros((len(acting), len(points) + 1, 2, len(acting[0])))
        for jumps, columns in zip(self.jumps, acting, strict=True):
            for column, terms in enumerate(columns):
                for point, axis, weight in terms:
                    jumps[points.index(point), axis, column] += weight
        self.jumps[..., len(firsts) :] *= -1
        self.observed = [points.index(point) for point in observed]
        self.bodies = [beams_of(models, body, points, spin) for body in model.bodies]
        self.homes = [list(model.bodies).index(model.points[point].body) for point, _, _ in firsts]
        self.name, self.load_count = model.name, len(loads[0])

    def phase(self, omega: float) -> float:
        """Radians of bending wave along all bodies, in each whirl that is solved."""
        return len(self.whirls) * sum(float(body.phases(omega).sum()) for body in self.bodies)


class HarmonicSystem:
    """A network's equations from zero to `top_omega`. Rounding grows as exp(`span_phase`)."""

    def __init__(self, network: Network, top_omega: float, span_phase: float) -> None:
        self._network = network
        self._bodies = [body.divided(top_omega) for body in network.bodies]
        self._restarts = [_restarts(body.phases(top_omega), span_phase) for body in self._bodies]
        states = [_natural_state(body, top_omega) for body in self._bodies]
        # Each equation is scaled by the natural size of what it balances.
        sizes: list[float] = []
        for state, restarts in zip(states, self._restarts, strict=True):
            sizes += state * len(restarts) + state[_FORCES:]
        self._first_element = len(sizes)
        each = [self._impedances(np.array([top_omega]), spin)[0] for spin in network.whirls]
        impedances = np.abs(each).max(axis=(0, 1, 2))
        for home, axis, impedance in zip(network.homes, network.axes, impedances, strict=True):
            sizes.append(max(states[home][axis + _FORCES], impedance * states[home][axis]))
        self._sizes = np.array(sizes)

    def _impedances(self, omega: Floats, spin: Spin) -> tuple[Complexes, Complexes]:
        """Each element's force for a stretch in the same whirl, and in the other."""
        network, omega = self._network, omega[:, None]
        stiffness, damping, stiffness_z, damping_z, inertia, polar = np.moveaxis(network.elements[:, None], 3, 0)
        in_y, in_z = stiffness + 1j * omega * damping, stiffness_z + 1j * omega * damping_z
        inertial = omega**2 * inertia - omega * spin.at(omega) * polar
        return (1 - network.z_share) * in_y + network.z_share * in_z - inertial, (in_y - in_z) / 2

    def _equations(self, omega: Floats) -> tuple[Complexes, Complexes]:
        """The equations and the observed deflections, as rows over the unknowns and then the loads.

        With both whirls, the forward and the backward one take turns along the rows and along the columns.
        """
        each = [self._of_whirl(omega, spin) for spin in self._network.whirls]
        if len(each) == 1:
            return each[0][:2]
        first, coupling = self._first_element, self._impedances(omega, STANDING)[1]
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
        arms, point_count = network.jumps.shape[:2]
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
                    state = across @ state
                if np.any(points != NO_POINT):
                    motions[np.arange(models), :, points] = state[..., :_FORCES, :]
                    state[..., _FORCES:, first:] += network.jumps[np.arange(arms), points, None]
            beams[..., row : row + _FORCES, :] = state[..., _FORCES:, :]  # no force leaves the far end
            row += _FORCES
        signs = network.jumps[..., : size - first].reshape(arms, 1, 2 * point_count, -1).swapaxes(2, 3)
        stretches = (signs @ motions.reshape(models, len(omega), -1, width).view(float)).view(complex)
        matrix = np.empty((len(network.elements), len(omega), size, width), complex)
        matrix[..., :first, :] = beams * (1 / self._sizes[:first, None])
        scaled = -self._impedances(omega, spin)[0] / self._sizes[first:]
        np.multiply(scaled[..., None], stretches, out=matrix[..., first:, :])
        elements = np.arange(first, size)
        matrix[..., elements, elements] += 1 / self._sizes[first:]
        return matrix, motions[:, :, network.observed, DEFLECTION], stretches

    def solve(self, omega: Floats) -> Solution:
        network, whirls = self._network, len(self._network.whirls)
        size, first = whirls * len(self._sizes), whirls * self._first_element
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
            forces = unknowns[..., first : first + whirls * network.spring_count, :]
            outputs.append(np.concatenate([deflections[..., :size] @ unknowns + deflections[..., size:], forces], 2))
            logs.append(log_modulus + 1j * np.angle(phase))
        return Solution(np.concatenate(outputs, axis=1), np.concatenate(logs, axis=1))


def _restarts(phases: Floats, span_phase: float) -> set[int]:
    """The pieces before which the state becomes an unknown of its own."""
    restarts, carried = set(), 0.0
    for piece, phase in enumerate(phases):
        if carried + phase > span_phase:
            restarts.add(piece)
            carried = 0.0
        carried += phase
    return restarts


def _natural_state(body: Beams, omega: float) -> list[float]:
    length = 1 / max(1 / float(body.length[0].sum()), float(body.wavenumbers(omega).max()))
    moment = 1 / float(np.abs(body.bending_compliance).max()) / length
    return [length, 1.0, moment / length, moment]
