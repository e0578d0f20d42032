"""A model under steady loads. At 0 Hz the Ritz basis of the modes holds the exact answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from vibid.core._arrays import Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.core._units import STANDARD_GRAVITY
from vibid.models._input_checks import finite
from vibid.models.description._layout import left_ends
from vibid.models.description._model import Model, require_point
from vibid.models.solvers._ritz import Assembly, bending
from vibid.models.solvers._structure import DEFLECTION, ROTATION, Terms, require_held

_STEEPEST = 0.05  # rad


@dataclass(frozen=True, eq=False)
class BodyLine(Brief):
    """One body's deflection in m, along the bodies' common axis, as in the model's drawing."""

    x_m: Floats
    deflection: Floats

    @property
    def largest(self) -> float:
        """With its sign, and between stations if it lies there."""
        at = int(np.abs(self.deflection).argmax())
        if not 0 < at < len(self.x_m) - 1 or not self.deflection[at]:
            return float(self.deflection[at])
        near = (self.x_m[at - 1 : at + 2] - self.x_m[at]) / (self.x_m[at + 1] - self.x_m[at - 1])
        curve = np.polyfit(near, self.deflection[at - 1 : at + 2], 2)
        return float(max(np.polyval(curve, np.linspace(near[0], near[2], 101)), key=abs))


@dataclass(frozen=True, eq=False)
class ElasticLine(Drawn, Tabular):
    """A model's static deflection under its loads."""

    deflections: Mapping[str, float]
    """In m, by point."""
    slopes: Mapping[str, float]
    """Of each point's cross-section, in rad."""
    link_forces: Mapping[str, float]
    """In N: the stiffness times the first point's deflection less the second's."""
    link_moments: Mapping[str, float]
    """In N m, likewise from the slopes."""
    link_shares: Mapping[str, float]
    """Of the strain energy. Under one force, a part that is 1 % stiffer takes its share of 1 % off the deflection."""
    body_shares: Mapping[str, float]
    shape: Mapping[str, BodyLine]
    largest_deflection: float
    """In m and with its sign, anywhere on the model."""
    loads: Mapping[str, float]
    """The forces in N, by point."""
    gravity: bool
    warnings: tuple[str, ...]


class Statics:
    def __init__(self, model: Model) -> None:
        require_held(model, "static deflection")
        self.model = model
        self.assembly: Assembly = bending(model, 0.0)
        self.springs = [spring for spring in self.assembly.springs if spring.stiffness]

    def solve(self, loads: Floats) -> tuple[Floats, Floats]:
        """The coordinates and the springs' forces, with a column for each row of loads.

        The forces are unknowns of their own, so that a rigid link loses no digits.
        """
        strained = np.concatenate([basis.strain.sum(axis=0) for basis in self.assembly.bases.values()])
        stretches = self.assembly.rows([spring.terms for spring in self.springs])
        compliances = [-1 / spring.stiffness for spring in self.springs]
        matrix = np.block([[np.diag(strained), stretches.T], [stretches, np.diag(compliances)]])
        solution = np.linalg.solve(matrix, np.pad(loads.T, ((0, len(compliances)), (0, 0))))
        return solution[: len(strained)], solution[len(strained) :]

    def flexibility(self, sums: Sequence[Terms]) -> Floats:
        """Each sum of motions under the unit load that works on each."""
        rows = self.assembly.rows(sums)
        return np.asarray(rows @ self.solve(rows)[0])

    def weight(self) -> Floats:
        """As a load. A body's first coordinate is its translation."""
        inertias = (basis.inertia for basis in self.assembly.bases.values())
        return STANDARD_GRAVITY * np.concatenate([inertia[:, 0] @ inertia for inertia in inertias])


def elastic_line(
    model: Model,
    loads: Mapping[str, float] | None = None,
    *,
    moments: Mapping[str, float] | None = None,
    gravity: bool = False,
) -> ElasticLine:
    """Compute a model's static deflection under forces, moments and its own weight.

    Parameters
    ----------
    model : Model
        The spindle's model.
    loads : mapping of str to float, optional
        The forces across the axis in N, by point. By default there are none.
    moments : mapping of str to float, optional
        The moments in N m, by point. A positive moment raises the slope. By default there are none.
    gravity : bool, optional
        If True, the model's own weight acts too, along the positive forces. By default it does not.

    Returns
    -------
    ElasticLine
        The deflections in m, the slopes in rad, the links' forces in N, and each part's share of the strain energy.

    Raises
    ------
    ModelError
        If there is no load at all, or if a point is not in the model.

    Examples
    --------
    With an overhang of a quarter of the span, the lever rule gives 1250 N at the front and -250 N at the rear.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.065, 0.2, 0.05, 250e6, 250e6)
    >>> forces = vibid.elastic_line(shaft, {"nose": 1000}).link_forces
    >>> round(forces["front_support"]), round(forces["rear_support"])
    (1250, -250)
    """
    terms = [
        (require_point(model, point, option), axis, finite(f"load at {point}", value))
        for given, axis, option in ((loads, DEFLECTION, "--load"), (moments, ROTATION, "--moment"))
        for point, value in (given or {}).items()
    ]
    if not (gravity or any(value for _, _, value in terms)):
        raise ModelError('there is no load. Give one, as in --load "tip=1 kN", or --gravity.')
    return line_under(Statics(model), terms, gravity=gravity)


def line_under(statics: Statics, terms: Terms, *, gravity: bool = False) -> ElasticLine:
    model, assembly = statics.model, statics.assembly
    coordinates, forces = (part[:, 0] for part in statics.solve(assembly.rows([terms]) + gravity * statics.weight()))
    parts, starts = assembly.split(coordinates), left_ends(model)
    motions = {
        name: assembly.bases[one.body].point_motions[name] @ parts[one.body] for name, one in model.points.items()
    }
    shape = {
        name: BodyLine(frozen(starts[name] + basis.stations), frozen(basis.station_deflections @ parts[name]))
        for name, basis in assembly.bases.items()
    }
    in_bodies = {name: float(np.sum((basis.strain @ parts[name]) ** 2)) for name, basis in assembly.bases.items()}
    in_links: dict[str, float] = {}
    reactions: tuple[dict[str, float], ...] = ({}, {})
    for spring, force in zip(statics.springs, forces.tolist(), strict=True):
        reactions[spring.axis][spring.link] = force
        in_links[spring.link] = in_links.get(spring.link, 0.0) + force**2 / spring.stiffness
    total = sum(in_bodies.values()) + sum(in_links.values()) or 1.0
    steep = [name for name, motion in motions.items() if abs(motion[ROTATION]) > _STEEPEST]
    return ElasticLine(
        deflections=MappingProxyType({name: float(motion[DEFLECTION]) for name, motion in motions.items()}),
        slopes=MappingProxyType({name: float(motion[ROTATION]) for name, motion in motions.items()}),
        link_forces=MappingProxyType(reactions[DEFLECTION]),
        link_moments=MappingProxyType(reactions[ROTATION]),
        link_shares=MappingProxyType({name: energy / total for name, energy in in_links.items()}),
        body_shares=MappingProxyType({name: energy / total for name, energy in in_bodies.items()}),
        shape=MappingProxyType(shape),
        largest_deflection=max((line.largest for line in shape.values()), key=abs),
        loads=MappingProxyType({point: value for point, axis, value in terms if axis == DEFLECTION}),
        gravity=gravity,
        warnings=(
            *model.warnings,
            *(f"The slope at {name} is over {_STEEPEST} rad, too steep for a linear model." for name in steep[:1]),
        ),
    )
