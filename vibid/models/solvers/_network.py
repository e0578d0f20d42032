"""Several like models as the harmonic solvers take them: beams, elements and loads, with their numbers in arrays."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats
from vibid.models.description._model import Model
from vibid.models.solvers._beams import beams_of
from vibid.models.solvers._spin import STANDING, Spin
from vibid.models.solvers._structure import DEFLECTION, ROTATION, Terms, springs_of_each


@dataclass(frozen=True, eq=False)
class Solution:
    """By model and frequency."""

    outputs: Complexes  # then by output and load: the observed points' deflections, and the reported forces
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
        model, each = models[0], springs_of_each(models)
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
        number = {point: index for index, point in enumerate(points)}
        self.point_count = len(points)
        # For each element and then each load: its terms' points and axes, and their weights by model if those differ.
        self.terms = [
            [
                (number[point], axis, np.array([own[column][term][2] for own in acting]))
                for term, (point, axis, _) in enumerate(terms)
            ]
            for column, terms in enumerate(acting[0])
        ]
        # The elements whose forces are outputs, by model if they differ.
        self.reported = np.arange(self.spring_count)[None]
        self.observed = [points.index(point) for point in observed]
        self.bodies = [beams_of(models, body, points, spin) for body in model.bodies]
        self.homes = [list(model.bodies).index(model.points[point].body) for point, _, _ in firsts]
        self.name, self.load_count = model.name, len(loads[0])

    def of_models(self, models: NDArray[np.intp]) -> "Network":
        some = copy(self)
        some.elements, some.bodies = self.elements[models], [body.of_models(models) for body in self.bodies]
        some.terms = [
            [(point, axis, each[models] if len(each) > 1 else each) for point, axis, each in terms]
            for terms in self.terms
        ]
        return some

    def probing(self, elements: Floats, groups: NDArray[np.intp]) -> "Network":
        """From one model, a copy with these values of the elements for each row of elements in `groups`.

        Each has a further load across each of its own, and reports their forces.
        """
        probes = copy(self)
        probes.elements, probes.reported = np.repeat(elements[None], len(groups), axis=0), groups
        probes.terms = self.terms + [
            [
                (point, axis, weights * (slot == one))
                for one in set(slot.tolist())
                for point, axis, weights in self.terms[one]
            ]
            for slot in groups.T
        ]
        probes.load_count += groups.shape[1]
        return probes

    def phase(self, omega: float) -> float:
        """Radians of bending wave along all bodies, in each whirl that is solved."""
        return len(self.whirls) * sum(float(body.phases(omega).sum()) for body in self.bodies)

    def impedances(self, omega: Floats, spin: Spin) -> tuple[Complexes, Complexes]:
        """By model, frequency and element: its force for a stretch in the same whirl, and in the other."""
        omega = omega[:, None]
        stiffness, damping, stiffness_z, damping_z, inertia, polar = np.moveaxis(self.elements[:, None], 3, 0)
        in_y, in_z = stiffness + 1j * omega * damping, stiffness_z + 1j * omega * damping_z
        inertial = omega**2 * inertia - omega * spin.at(omega) * polar
        return (1 - self.z_share) * in_y + self.z_share * in_z - inertial, (in_y - in_z) / 2

    def parts_of(
        self, element: int, models: NDArray[np.intp], omega: Floats
    ) -> list[tuple[Complexes, list[tuple[int, float]]]]:
        """The element as simple ones: each an impedance by model and frequency, on a signed sum of the whirls."""
        stiffness, damping, stiffness_z, damping_z, inertia, polar = self.elements[models, element].T[..., None]
        if element >= self.spring_count:
            each = (omega * spin.at(omega) * polar - omega**2 * inertia + 0j for spin in self.whirls)
            return [(impedance, [(whirl, 1.0)]) for whirl, impedance in enumerate(each)]
        in_y, in_z = 1 - self.z_share, self.z_share
        if len(self.whirls) == 1:
            both = in_y * stiffness + in_z * stiffness_z + (in_y * damping + in_z * damping_z) * (1j * omega)
            return [(both, [(0, 1.0)])]
        # The whirls add up along y, and take from each other along z.
        planes = ((in_y * stiffness, in_y * damping, 1.0), (in_z * stiffness_z, in_z * damping_z, -1.0))
        return [(real + rate * (1j * omega), [(0, 1.0), (1, sign)]) for real, rate, sign in planes]

    def scales(self, outputs: Complexes) -> Floats:
        """The size against which each output's error counts. The last two axes are the outputs and the loads.

        Symmetry can make a spring's force exactly zero, or one whirl's answer to the other. So the former is held
        against the largest force, and the latter against the largest of its four.
        """
        sizes, observed = np.abs(outputs), len(self.whirls) * len(self.observed)
        if len(self.whirls) > 1:
            sizes = np.maximum(sizes[..., ::2, :], sizes[..., 1::2, :])
            sizes = np.maximum(sizes[..., ::2], sizes[..., 1::2]).repeat(2, axis=-1).repeat(2, axis=-2)
        if sizes.shape[-2] > observed:
            sizes[..., observed:, :] = sizes[..., observed:, :].max(axis=(-2, -1), keepdims=True)
        return sizes

    @property
    def jumps(self) -> Floats:
        """How each element and load changes the shear force and the moment at each point, by model if that differs.

        The last point is NO_POINT.
        """
        arms = max(len(weights) for terms in self.terms for _, _, weights in terms)
        jumps = np.zeros((arms, self.point_count + 1, 2, len(self.terms)))
        for column, terms in enumerate(self.terms):
            for point, axis, weights in terms:
                jumps[:, point, axis, column] += weights
        jumps[..., len(self.axes) :] *= -1
        return jumps
