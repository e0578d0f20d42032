"""An unbalance and its balance quality grade G."""

import math

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.rotating.balancing._result import Unbalance

_GRADES = (0.4, 1.0, 2.5, 6.3, 16.0, 40.0, 100.0, 250.0, 630.0, 1600.0, 4000.0)  # the series of ISO 21940-11, in mm/s


def found_unbalance(masses: Complexes, draws: Complexes, radii: Floats, per_kg_m: float | None) -> Unbalance:
    """The planes' sizes are added, so that a couple does not cancel. `per_kg_m` is G for an unbalance of 1 kg m."""
    along = (draws * np.exp(-1j * np.angle(masses))).real
    total = float(np.abs(masses) @ radii)
    low, high = np.quantile(along @ radii, 0.025), np.quantile(np.abs(draws) @ radii, 0.975)
    return _graded(np.abs(masses) * radii, (float(np.clip(low, 0, total)), max(float(high), total)), per_kg_m)


def residual_unbalance(left: Complexes, radii: Floats, per_kg_m: float | None) -> Unbalance:
    """From draws of the masses that are left. Less than expected is no surprise, so the interval starts at zero."""
    sizes = np.abs(left) * radii
    return _graded(np.median(sizes, axis=0), (0.0, float(np.quantile(sizes.sum(axis=1), 0.95))), per_kg_m)


def g_per_kg_m(rotor_mass: float, speed_hz: float) -> float:
    """G is the speed of the centre of mass around the axis, in mm/s."""
    return 1000 * 2 * math.pi * speed_hz / rotor_mass


def _graded(planes: Floats, interval: tuple[float, float], per_kg_m: float | None) -> Unbalance:
    total, each = float(planes.sum()), tuple(planes.tolist())
    if per_kg_m is None:
        return Unbalance(total, interval, each)
    low, high = (per_kg_m * end for end in interval)
    return Unbalance(
        total, interval, each, per_kg_m * total, (low, high), next((g for g in _GRADES if high <= g), None)
    )
