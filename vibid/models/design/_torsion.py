"""Torsional modes. A twisting shaft obeys the equation of a beam that only shears, so the modes' solver serves."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vibid.core._errors import ModelError
from vibid.models.description._model import Model
from vibid.models.description._parts import GROUND
from vibid.models.design._two_supports import RIGID
from vibid.models.solvers._modes import Modes, lowest_modes
from vibid.models.solvers._ritz import Assembly, body_basis, loaded_by
from vibid.models.solvers._structure import DEFLECTION, Piece, Spring, rotor_of, segment_pieces, signed_ends

_USUAL_COUNT = 4  # a default that keeps the table short


def torsion_modes(
    model: Model,
    *,
    rotor: str | Sequence[str] | None = None,
    undamped: bool = False,
    max_frequency_hz: float | None = None,
    count: int | None = None,
) -> Modes:
    """Compute the torsional modes of the bodies that turn.

    The other bodies count as ground. With neither `max_frequency_hz` nor `count`, the lowest four modes are given; with
    both, whichever are fewer.

    Parameters
    ----------
    model : Model
        The spindle's model.
    rotor : str or sequence of str, optional
        The names of the bodies that turn. By default they are those that the model marks with `rotates`, or its only
        body.
    undamped : bool, optional
        If True, dampers and loss factors are left out. By default they count.
    max_frequency_hz : float, optional
        The frequency in Hz up to which modes are wanted.
    count : int, optional
        How many of the lowest modes are wanted, from 1 to 300.

    Returns
    -------
    Modes
        The modes as `modes` gives them, except that a shape is the twist. The shaft's free turning is counted in
        `rigid_body_modes`.

    Raises
    ------
    ModelError
        If it is not known which bodies turn.

    Examples
    --------
    A free steel shaft 0.5 m long has its modes at multiples of sqrt(G / rho) / (2 L) = 3208 Hz.

    >>> import vibid
    >>> result = vibid.torsion_modes(vibid.two_support_model(0.065, 0.4, 0.1, 250e6, 250e6), count=2)
    >>> [round(mode.frequency_hz) for mode in result.modes], result.rigid_body_modes
    ([3208, 6415], 1)
    """
    turning = rotor_of(model, rotor)
    joints, warnings = _springs(model, turning)
    count = _USUAL_COUNT if count is None and max_frequency_hz is None else count
    result = lowest_modes(model, partial(_assembly, model, turning, joints), undamped, max_frequency_hz, count)
    warnings += [
        f"Mass {name} has no polar_inertia, so torsion leaves it out."
        for name, mass in model.masses.items()
        if model.points[mass.at].body in turning and not mass.polar_inertia
    ]
    return replace(result, warnings=(*result.warnings, *warnings))


def _springs(model: Model, rotor: Sequence[str]) -> tuple[list[Spring], list[str]]:
    joints, warnings = [], []
    for name, link in model.links.items():
        ends = signed_ends(end if end != GROUND and model.points[end].body in rotor else GROUND for end in link.between)
        joins = len({model.points[end].body for end, _ in ends}) == 2
        if ends and (link.torsional_stiffness or link.torsional_damping):
            joints.append(Spring(name, DEFLECTION, ends, link.torsional_stiffness, link.torsional_damping))
        elif joins and not _stated_between(model, link.between):
            joints.append(Spring(name, DEFLECTION, ends, RIGID, 0.0))
            warnings.append(f"Link {name} has no torsional_stiffness, and is taken as rigid in torsion.")
    return joints, warnings


def _stated_between(model: Model, between: Sequence[str]) -> bool:
    def bodies(ends: Sequence[str]) -> set[str]:
        return {model.points[end].body for end in ends if end != GROUND}

    return any(link.torsional_stiffness and bodies(link.between) == bodies(between) for link in model.links.values())


def _assembly(model: Model, rotor: Sequence[str], joints: Sequence[Spring], top_omega: float) -> Assembly:
    def free(holding: Sequence[Spring]) -> int:
        turns = np.zeros((len(holding) + 1, len(rotor)))
        for row, spring in zip(turns, holding, strict=False):
            for end, sign in spring.ends:
                row[rotor.index(model.points[end].body)] += sign
        return len(rotor) - int(np.linalg.matrix_rank(turns))

    lumped = [(one.at, one.polar_inertia, 0.0, 0.0) for one in model.masses.values()]
    bases = {name: body_basis(model, name, _rods(model, name), lumped, loaded_by(joints), top_omega) for name in rotor}
    return Assembly(bases, joints, free([spring for spring in joints if spring.stiffness]), free(joints))


def _rods(model: Model, name: str) -> list[Piece]:
    body = model.bodies[name]
    material = model.materials[body.material]
    if material.poisson_ratio is None:
        raise ModelError(f"model {model.name}: torsion needs materials.{body.material}.poisson_ratio. Add it.")
    shear_modulus, rods = material.youngs_modulus / (2 * (1 + material.poisson_ratio)), []
    for number, (segment, piece) in enumerate(zip(body.segments, segment_pieces(model, body), strict=True), 1):
        if segment.outer_diameter is None and segment.torsion_constant is None:
            raise ModelError(
                f"model {model.name}: bodies.{name}.segments[{number}] is not round, "
                "so torsion needs its torsion_constant. Add it."
            )
        polar = 2 * piece.bending_stiffness / material.youngs_modulus
        compliance = 1 / (shear_modulus * (segment.torsion_constant or polar))
        rods.append(
            Piece(piece.start, piece.length, math.inf, compliance, material.density * polar, 0.0, piece.loss_factor)
        )
    return rods
