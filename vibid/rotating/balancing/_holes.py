"""A correction, split over the two holes that lie on either side of it."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np

from vibid.core._errors import VibidError
from vibid.rotating.balancing._inputs import counted, degrees_of
from vibid.rotating.balancing._result import HoleMass

Pattern = int | str | Sequence[float]

_FEWEST, _MOST = 3, 360  # two even holes lie on one line, and reach nothing beside it
_ON_A_HOLE = 1e-6  # degrees
_WIDEST_GAP = 170.0  # degrees. The two masses then add up to eleven times the correction, and their errors too.


def holes_of(holes: Pattern | Mapping[int, Pattern] | None, planes: int) -> list[list[float]]:
    """For each plane, the angles of its holes, if it has any."""
    if not isinstance(holes, Mapping):
        return [[] if holes is None else _angles(holes)] * planes
    if unknown := [plane for plane in holes if plane not in range(1, planes + 1)]:
        raise VibidError(
            f"there are holes for plane {unknown[0]!r}, and {counted(planes, 'plane')}. Count them from 1."
        )
    return [_angles(holes[plane]) if plane in holes else [] for plane in range(1, planes + 1)]


def _angles(pattern: Pattern) -> list[float]:
    form = (
        f"Give a count from {_FEWEST} to {_MOST}, as 12; with the first one's angle, as 12@15; or angles, as 0,90,200."
    )
    even = re.fullmatch(r"\s*(\d{1,4})\s*(?:@(.+))?", str(pattern)) if isinstance(pattern, str | Integral) else None
    if even and _FEWEST <= (count := int(even[1])) <= _MOST:
        first = degrees_of(even[2] or 0, "first hole's angle")
        return [(first + 360 * place / count) % 360 for place in range(count)]
    listed = re.split("[,;]", pattern) if isinstance(pattern, str) else pattern
    if not isinstance(listed, Sequence | np.ndarray) or len(listed) < 2:
        raise VibidError(f"the holes are {pattern!r}. {form}")
    angles = [degrees_of(one, "angle of a hole") % 360 for one in listed]
    if len(set(angles)) < len(angles):
        raise VibidError(f"the holes {pattern!r} have an angle twice. {form}")
    return angles


def split(mass: float, degrees: float, holes: Sequence[float]) -> tuple[HoleMass, ...]:
    """Empty if the two are too far apart."""
    behind, ahead = (min(range(len(holes)), key=lambda i: side * (degrees - holes[i]) % 360) for side in (1, -1))
    back, forth = (degrees - holes[behind]) % 360, (holes[ahead] - degrees) % 360
    if min(back, forth) < _ON_A_HOLE:
        hole = behind if back < forth else ahead
        return (HoleMass(hole + 1, holes[hole], mass),)
    if back + forth > _WIDEST_GAP:
        return ()
    each = mass / math.sin(math.radians(back + forth))
    return tuple(
        HoleMass(hole + 1, holes[hole], each * math.sin(math.radians(other)))
        for hole, other in ((behind, forth), (ahead, back))
    )
