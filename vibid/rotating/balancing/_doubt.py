"""What cannot be known exactly: warnings that end the trust, and seeded draws of the errors."""

import math
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.models.ensemble._sampling import SIGMAS_FOR_95

DRAWS = 4000  # the end of a 95 % interval is then good to 2 % of its distance from the middle


class Doubt(str):
    """A warning of a fault that the intervals may not cover, so that the result cannot be trusted."""


def worded(text: str, *, doubt: bool) -> str:
    return Doubt(text) if doubt else text


@dataclass(frozen=True)
class Tolerances:
    """Each is a 95 % bound. The angles are in degrees, and the others are shares."""

    repeatability: float
    mass: float
    angle: float
    spread: float
    lag: float


def scatter(random: np.random.Generator, *shape: int) -> Complexes:
    """By draw, of unit mean square."""
    size = (DRAWS, *shape)
    return np.asarray((random.normal(size=size) + 1j * random.normal(size=size)) / math.sqrt(2))


def factors(random: np.random.Generator, share: float | Floats, degrees: float, *shape: int) -> Complexes:
    """By draw, with these 95 % bounds on their size and on their angle."""
    parts = scatter(random, *shape) * math.sqrt(2) / SIGMAS_FOR_95
    return np.asarray(np.exp(np.log1p(share) * parts.real + 1j * math.radians(degrees) * parts.imag))


def rms_of(bound: float) -> float:
    """Of a complex error that has this 95 % bound along every direction."""
    return math.sqrt(2) * bound / SIGMAS_FOR_95


def size_ci95(value: complex, draws: Complexes) -> tuple[float, float]:
    """The lower end is taken along the value itself: the draws' sizes alone would never reach zero."""
    along = (draws * np.exp(-1j * np.angle(value))).real
    low, high = np.quantile(along, 0.025), np.quantile(np.abs(draws), 0.975)
    return abs(float(np.clip(low, 0, abs(value)))), float(max(high, abs(value)))
