"""Hertz's contact of a ball with its two raceways."""

import math
from dataclasses import dataclass
from functools import lru_cache

from scipy import optimize, special

from vibid.models._input_checks import size
from vibid.models.bearings._geometry import Bearing

USUAL_GROOVE = 0.52  # in ball diameters, as is usual for angular-contact bearings


@dataclass(frozen=True)
class BallContact:
    constant: float  # a ball's load over its squeeze to the power 1.5
    pressure: float  # the greater of its two contacts' peak pressures, over the cube root of the load
    centres: float  # the distance between the grooves' centres of curvature, at first touch


def _point_contact(along: float, across: float, modulus: float) -> tuple[float, float]:
    """The approach and the peak pressure under 1 N, from the sums of the two bodies' curvatures in each plane."""

    def integrals(ellipticity: float) -> tuple[float, float]:
        """K, and (K - E) / m in Carlson's form, which has no cancellation for a circle."""
        flat = ellipticity**-2
        return float(special.elliprf(0, flat, 1)), float(special.elliprd(0, flat, 1)) / 3

    def excess(ellipticity: float) -> float:
        first, difference = integrals(ellipticity)
        return ellipticity**2 * (first / difference - 1) - max(along / across, across / along)

    ellipticity = optimize.brentq(excess, 0.99, 1e6, xtol=1e-13)
    first, difference = integrals(ellipticity)
    major = (3 * difference / (math.pi * modulus * min(along, across))) ** (1 / 3)
    return 3 * first / (2 * math.pi * modulus * major), 3 * ellipticity / (2 * math.pi * major**2)


@lru_cache(maxsize=256)
def ball_contact(bearing: Bearing) -> BallContact:
    inner = bearing.groove or USUAL_GROOVE
    outer, diameter = bearing.outer_groove or inner, size("ball diameter", bearing.ball_diameter)
    ball_poisson = bearing.poisson_ratio if bearing.ball_poisson_ratio is None else bearing.ball_poisson_ratio
    modulus = 1 / (
        (1 - bearing.poisson_ratio**2) / bearing.youngs_modulus
        + (1 - ball_poisson**2) / (bearing.ball_youngs_modulus or bearing.youngs_modulus)
    )
    share = diameter / bearing.pitch_diameter * math.cos(bearing.contact_angle)
    contacts = (
        _point_contact(2 / (diameter * (1 + side * share)), (2 - 1 / groove) / diameter, modulus)
        for side, groove in ((-1, inner), (1, outer))
    )
    approaches, pressures = zip(*contacts, strict=True)
    return BallContact(sum(approaches) ** -1.5, max(pressures), (inner + outer - 1) * diameter)
