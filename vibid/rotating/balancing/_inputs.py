"""Masses, radii, speeds, angles and shares as a user gives them: numbers in SI, or text with a unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from vibid.core._bare_numbers import Plausible
from vibid.core._errors import UnitError, VibidError, naming
from vibid.core._units import plain, to_si
from vibid.models._input_checks import finite, within
from vibid.models.solvers._directions import angle_of
from vibid.models.solvers._spin import HIGHEST_SPEED_HZ

Number = float | str

# At 30 mm and only 6000 rpm, 100 g pulls with 1200 N, which nobody tries on a spindle.
_TRIAL_MASS = Plausible("kg", 0, 0.1, 1e-3, (("g", 1e-3), ("mg", 1e-6)))
# The largest grinding wheels are about a metre across.
_RADIUS = Plausible("m", 0, 1, 0.03, (("mm", 1e-3),))
# The rotor of a roll grinder's spindle weighs some hundreds of kilograms.
_ROTOR_MASS = Plausible("kg", 0, 1000, 5, (("g", 1e-3),))
# 120,000 rpm. Few spindles are balanced faster, while many are at a few thousand rpm.
_SPEED = Plausible("Hz", 0, 2000, 150, (("rpm", 1 / 60),))
_WIDEST_SHARE, _WIDEST_DEGREES = 0.5, 90.0  # beyond these, nothing is known of a correction


def _sized(name: str, typed: Number, kind: Plausible, low: float, high: float, example: str) -> float:
    # Everywhere else, mg is a thousandth of the acceleration g.
    grams, milli = re.subn(r"(?<=[\d\s.])mg$", "g", plain(typed)) if isinstance(typed, str) else ("", 0)
    with naming(f"the {name}"):
        number = to_si(grams, kind.si_unit) / 1000 if milli else to_si(typed, kind.si_unit)
    if number > 0 and (doubt := kind.doubt(f"the {name}", typed, number)):
        raise UnitError(f"{doubt}.")
    return within(name, number, kind.si_unit, low, high, example)


def trial_mass_of(typed: Number, plane: int) -> float:
    return _sized(f"trial mass in plane {plane}", typed, _TRIAL_MASS, 1e-9, 1e3, "1.15 g")


def rotor_mass_of(typed: Number) -> float:
    return _sized("rotor's mass", typed, _ROTOR_MASS, 1e-3, 1e6, "4.5 kg")


def speed_of(typed: Number | None, name: str) -> float | None:
    return None if typed is None else _sized(name, typed, _SPEED, 0.1, HIGHEST_SPEED_HZ, "12000 rpm")


def radii_of(typed: Number | Sequence[Number] | None, planes: int) -> tuple[float, ...]:
    """One for each plane, or none."""
    if typed is None:
        return ()
    given = [typed] if isinstance(typed, str) else np.ravel(np.array(typed, object)).tolist()
    if len(given) not in (1, planes):
        raise VibidError(f"there are {len(given)} radii for {counted(planes, 'plane')}. Give one, or one for each.")
    return tuple(_sized("radius", one, _RADIUS, 1e-4, 10, "30 mm") for one in given) * (planes // len(given))


def degrees_of(typed: Number, name: str) -> float:
    with naming(f"the {name}"):
        number = round(math.degrees(angle_of(typed)), 10) if isinstance(typed, str) else typed
    if abs(finite(name, number, "degrees")) > 720:
        raise VibidError(f"the {name} is {number:g} degrees. Give one from -360 to 360.")
    return float(number)


def share_bound_of(typed: Number, name: str) -> float:
    with naming(f"the {name}"):
        share = to_si(typed, "")
    if not 0 <= share <= _WIDEST_SHARE:
        raise VibidError(f'the {name} is {100 * share:g} %. Give one from 0 to {_WIDEST_SHARE:.0%}, such as "2 %".')
    return share


def angle_bound_of(typed: Number, name: str) -> float:
    if not 0 <= (degrees := degrees_of(typed, name)) <= _WIDEST_DEGREES:
        raise VibidError(f"the {name} is {degrees:g} degrees. Give one from 0 to {_WIDEST_DEGREES:g}.")
    return degrees


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
