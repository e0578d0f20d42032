"""The unit of a UFF function's values: by its label, its data type, and the file's system of units."""

import math
from typing import NamedTuple

from vibid.core._units import STANDARD_GRAVITY, quantity_of, respelled

_GENERAL = 1  # the data type that is known only by its powers
# By data type: what it measures, its SI unit, its powers of length and force, and the same about an axis.
_TYPES = {
    2: ("pressure", "Pa", (-2, 1), None),
    8: ("displacement", "m", (1, 0), ("rad", (0, 0))),
    9: ("force", "N", (0, 1), ("N m", (1, 1))),
    11: ("velocity", "m/s", (1, 0), ("rad/s", (0, 0))),
    12: ("acceleration", "m/s^2", (1, 0), ("rad/s^2", (0, 0))),
    13: ("force", "N", (0, 1), ("N m", (1, 1))),
    15: ("pressure", "Pa", (-2, 1), None),
    21: ("pressure", "Pa", (-2, 1), None),
}
_BY_POWERS = {(0, 1): 13, (-2, 1): 15}  # of the general type. A length may as well be a velocity: time has no power.
_ROTATIONS = (4, 5, 6)  # the codes of directions about an axis
_SAME = 1e-4  # some writers give the factors only a few digits


class System(NamedTuple):
    """How many of the file's units make a metre, and a newton."""

    length: float
    force: float

    def size(self, powers: tuple[int, int]) -> float:
        return float(self.length ** -powers[0] * self.force ** -powers[1])


# Each pair of the lengths and forces that a system of units may be built on: m, ft, in, cm, mm; N, lbf, kgf, cN, mN.
_STANDARD_SYSTEMS = tuple(
    System(1 / metres, 1 / newtons)
    for metres in (1, 0.3048, 0.0254, 0.01, 0.001)
    for newtons in (1, 4.4482216152605, STANDARD_GRAVITY, 0.01, 0.001)
)


class Ordinate(NamedTuple):
    unit: str | None
    notes: tuple[str, ...] = ()
    is_physical: bool = False  # known not to be volts, whatever its unit


def ordinate(name: str, label: str | None, codes: list[int], direction: int, system: System | None) -> Ordinate:
    """`codes` are the data type and the powers of length and force."""
    code, length, force = [*codes, 0, 0, 0][:3]
    code = _BY_POWERS.get((length, force), 0) if code == _GENERAL else code
    label = respelled(label)
    if code not in _TYPES:
        return Ordinate(label)
    quantity, si_unit, powers, about_axis = _TYPES[code]
    if turns := abs(direction) in _ROTATIONS and about_axis:
        si_unit, powers = turns
    implied = system and _written(system.size(powers), si_unit)
    if label is None:
        note = f"Channel {name!r} holds {quantity}, but the file has no unit for it and no set 164. Pass --unit."
        return Ordinate(implied, () if implied else (note,), is_physical=True)
    known = quantity_of(label)
    if not system or not known or turns or known[0] != quantity or _is_near(known[1], system.size(powers)):
        return Ordinate(label)
    is_si = _is_near(1, system.size(powers))
    # A label that no system has, such as g or um, was chosen on purpose; and many writers add an SI set to any file.
    if is_si and not any(_is_near(known[1], other.size(powers)) for other in _STANDARD_SYSTEMS):
        return Ordinate(label)
    conflict = f"Channel {name!r} is labelled {label}, but the file's set 164 says {implied}."
    if is_si:
        return Ordinate(label, (f"{conflict} The label is believed; if that is wrong, pass --unit.",))
    return Ordinate(f"{label} or {implied}", (f"{conflict} Say which holds with --unit.",))


def _is_near(size: float, other: float) -> bool:
    return math.isclose(size, other, rel_tol=_SAME)


def _written(size: float, si_unit: str) -> str:
    """By its own name where it has one: mm/s^2, and else 0.3048 m/s^2."""
    names = [si_unit, *(prefix + si_unit for prefix in "mck"), si_unit.replace("m", "in", 1), "g", "lbf", "kgf"]
    wanted = quantity_of(si_unit)
    for name in names:
        if wanted and (known := quantity_of(name)) and known[0] == wanted[0] and _is_near(known[1], size):
            return name
    return si_unit if size == 1 else f"{size:.9g} {si_unit}"
