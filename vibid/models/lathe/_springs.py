"""Reducing a machine's parts to one spring and damper, or to one inertia."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from vibid.core._errors import ModelError
from vibid.models._input_checks import STEEL, modulus, positive, size, tube_second_moment, within


@dataclass(frozen=True)
class SpringDamper:
    """In N/m and N s/m."""

    stiffness: float
    damping: float = 0.0

    def __post_init__(self) -> None:
        positive("stiffness", self.stiffness, "N/m")
        positive("damping", self.damping, "N s/m", or_zero=True)

    @property
    def compliance(self) -> float:
        return 1 / self.stiffness


def _parts(parts: Iterable[SpringDamper | float]) -> list[SpringDamper]:
    if not (found := [one if isinstance(one, SpringDamper) else SpringDamper(one) for one in parts]):
        raise ModelError("there is nothing to reduce. Give at least one spring.")
    return found


def in_parallel(parts: Iterable[SpringDamper | float]) -> SpringDamper:
    """Stiffnesses and dampings add. A plain number is a stiffness."""
    found = _parts(parts)
    return SpringDamper(math.fsum(one.stiffness for one in found), math.fsum(one.damping for one in found))


def in_series(parts: Iterable[SpringDamper | float]) -> SpringDamper:
    """Compliances add, and each damping counts by the square of its share of the motion. That holds for light damping.

    >>> import vibid
    >>> vibid.in_series([vibid.SpringDamper(2e6, 100), 2e6])
    SpringDamper(stiffness=1000000.0, damping=25.0)
    """
    found = _parts(parts)
    stiffness = 1 / math.fsum(one.compliance for one in found)
    return SpringDamper(stiffness, math.fsum(one.damping * (stiffness / one.stiffness) ** 2 for one in found))


def bar_stiffness(diameter: float, overhang: float, *, bore: float = 0.0, youngs_modulus: float = STEEL) -> float:
    """Of a clamped round bar, across its free end: 3 E I / L^3."""
    second_moment = tube_second_moment("bar's diameter", diameter, bore)
    return 3 * modulus(youngs_modulus) * second_moment / size("overhang", overhang) ** 3


def shank_stiffness(area: float, length: float, *, youngs_modulus: float = STEEL) -> float:
    """In compression: E A / L."""
    section = within("shank's area", area, "m^2", 1e-10, 3.0, "500 mm^2")
    return modulus(youngs_modulus) * section / size("shank's length", length)


def reduced_inertia(mass: float, travel_per_turn: float) -> float:
    """What a sliding mass adds to the shaft that drives it, in kg m^2: m (V / omega)^2."""
    return positive("mass", mass, "kg") * (size("travel per turn", travel_per_turn) / (2 * math.pi)) ** 2
