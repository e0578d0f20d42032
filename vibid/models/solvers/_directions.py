"""Directions across the shaft. An angle runs from y towards z, which is the way that the shaft turns."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError, UnitError
from vibid.core._units import is_bare, to_si

Y, Z = 0.0, math.pi / 2

_AXES = {"y": Y, "z": Z, "-y": math.pi, "-z": 3 * math.pi / 2}
_PARALLEL = 1e-6  # rad; far above the rounding of a typed angle, and far below what anyone can mount


def angle_of(text: str) -> float:
    """In radians. A bare number is in degrees."""
    number = text.strip().removesuffix("°")
    return math.radians(to_si(number, "")) if is_bare(number) else to_si(text, "rad")


def place_of(text: str | None, points: Collection[str]) -> tuple[str | None, float | None]:
    """The point and the angle of POINT[:DIRECTION]. A point's whole name wins, even with a colon in it."""
    if text is None or text in points or ":" not in text:
        return text, None
    point, _, direction = text.rpartition(":")
    if (angle := _AXES.get(direction.strip().casefold().removeprefix("+"))) is None:
        try:
            angle = angle_of(direction)
        except UnitError:
            raise ModelError(
                f"{text!r} names no direction after its colon. Write y, z, -y, -z or an angle in degrees from y "
                f"towards z, as in {point or 'seat1'}:45."
            ) from None
    return point or None, angle


def direction_name(angle: float) -> str:
    names = [name for name, axis in _AXES.items() if abs(math.remainder(angle - axis, math.tau)) < _PARALLEL]
    return names[0] if names else f"{math.degrees(angle) % 360:.6g}"


def unit_vectors(angles: Sequence[float]) -> Floats:
    """Rows of y and z. Along an axis, the other part is exactly zero."""
    return np.column_stack([np.cos(angles), np.sin(angles)]).round(15)


def in_one_plane(angles: Sequence[float]) -> bool:
    return all(abs(math.sin(angle - angles[0])) < _PARALLEL for angle in angles)
