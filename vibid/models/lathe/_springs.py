"""Reducing a machine's parts to one spring and damper, or to one inertia."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from vibid.core._errors import ModelError
from vibid.core._shown import Shown
from vibid.models._input_checks import STEEL, modulus, positive, size, tube_second_moment, within


@dataclass(frozen=True)
class SpringDamper(Shown):
    """A spring and a damper side by side, in N/m and N s/m."""

    stiffness: float
    damping: float = 0.0

    def __post_init__(self) -> None:
        positive("stiffness", self.stiffness, "N/m")
        positive("damping", self.damping, "N s/m", or_zero=True)

    @property
    def compliance(self) -> float:
        return 1 / self.stiffness


def _parts(parts: Iterable[SpringDamper | float]) -> list[SpringDamper]:
    if not (springs := [one if isinstance(one, SpringDamper) else SpringDamper(one) for one in parts]):
        raise ModelError("there is nothing to reduce. Give at least one spring.")
    return springs


def in_parallel(parts: Iterable[SpringDamper | float]) -> SpringDamper:
    """Reduce springs and dampers that share one motion to a single spring and damper.

    The stiffnesses add, and so do the dampings.

    Parameters
    ----------
    parts : iterable of SpringDamper or float
        One or more parts. A plain number is a stiffness in N/m, with no damping.

    Returns
    -------
    SpringDamper
        The equivalent stiffness in N/m and damping in N s/m.

    Examples
    --------
    >>> import vibid
    >>> both = vibid.in_parallel([vibid.SpringDamper(2e6, 100), 3e6])
    >>> round(both.stiffness), round(both.damping)
    (5000000, 100)
    """
    springs = _parts(parts)
    return SpringDamper(math.fsum(one.stiffness for one in springs), math.fsum(one.damping for one in springs))


def in_series(parts: Iterable[SpringDamper | float]) -> SpringDamper:
    """Reduce springs and dampers that carry one force to a single spring and damper.

    The compliances add, and each damping counts by the square of its share of the motion. That holds for light damping.

    Parameters
    ----------
    parts : iterable of SpringDamper or float
        One or more parts. A plain number is a stiffness in N/m, with no damping.

    Returns
    -------
    SpringDamper
        The equivalent stiffness in N/m and damping in N s/m.

    Examples
    --------
    Each of two equal springs takes half the motion, so a quarter of the one damper counts.

    >>> import vibid
    >>> both = vibid.in_series([vibid.SpringDamper(2e6, 100), 2e6])
    >>> round(both.stiffness), round(both.damping)
    (1000000, 25)
    """
    springs = _parts(parts)
    stiffness = 1 / math.fsum(one.compliance for one in springs)
    return SpringDamper(stiffness, math.fsum(one.damping * (stiffness / one.stiffness) ** 2 for one in springs))


def bar_stiffness(diameter: float, overhang: float, *, bore: float = 0.0, youngs_modulus: float = STEEL) -> float:
    """Compute the stiffness of a clamped round bar across its free end, 3 E I / L^3.

    Parameters
    ----------
    diameter : float
        The bar's outer diameter in m.
    overhang : float
        L, the bar's free length in m.
    bore : float, optional
        The diameter of its bore in m. The default, 0, is a solid bar.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.

    Returns
    -------
    float
        The stiffness in N/m.

    Examples
    --------
    >>> import vibid
    >>> round(vibid.bar_stiffness(0.04, 0.1) / 1e6, 2)
    79.17
    """
    second_moment = tube_second_moment("bar's diameter", diameter, bore)
    return 3 * modulus(youngs_modulus) * second_moment / size("overhang", overhang) ** 3


def shank_stiffness(area: float, length: float, *, youngs_modulus: float = STEEL) -> float:
    """Compute the stiffness of a tool's shank in compression, E A / L.

    Parameters
    ----------
    area : float
        A, the area of the shank's section in m^2.
    length : float
        L, the shank's length in m.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.

    Returns
    -------
    float
        The stiffness in N/m.

    Examples
    --------
    >>> import vibid
    >>> round(vibid.shank_stiffness(0.02 * 0.025, 0.1) / 1e6)
    1050
    """
    section = within("shank's area", area, "m^2", 1e-10, 3.0, "500 mm^2")
    return modulus(youngs_modulus) * section / size("shank's length", length)


def reduced_inertia(mass: float, travel_per_turn: float) -> float:
    """Compute the moment of inertia that a sliding mass adds to the shaft that drives it, m (V / omega)^2.

    Parameters
    ----------
    mass : float
        m, the sliding mass in kg.
    travel_per_turn : float
        How far it moves in one turn of the shaft, in m, such as a lead screw's lead.

    Returns
    -------
    float
        The moment of inertia in kg m^2.

    Examples
    --------
    A slide of 100 kg on a screw with a lead of 10 mm adds 100 (0.01 / (2 pi))^2 kg m^2.

    >>> import vibid
    >>> round(vibid.reduced_inertia(100, 0.01), 7)
    0.0002533
    """
    return positive("mass", mass, "kg") * (size("travel per turn", travel_per_turn) / (2 * math.pi)) ** 2
