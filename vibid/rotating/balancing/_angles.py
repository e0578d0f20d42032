"""The user's angles and phases, which may run either way, to complex numbers and back."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes
from vibid.core._errors import VibidError, suggest

WITH_TURNING, AGAINST_TURNING = "with-turning", "against-turning"
LEAD, LAG = "lead", "lag"


@dataclass(frozen=True)
class Sense:
    """The way in which an angle is counted: 1 for the direction of turning or a lead, and -1 for the others."""

    sign: int

    def vector(self, size: float, degrees: float) -> complex:
        return cmath.rect(size, self.sign * math.radians(degrees))

    def degrees(self, vector: complex) -> float:
        """From 0 to below 360. Without the rounding, a hair below zero would become 360."""
        return round(self.sign * math.degrees(cmath.phase(vector)), 10) % 360

    def degrees_ci95(self, vector: complex, draws: Complexes) -> tuple[float, float]:
        """Around the angle itself, so an end may lie below 0 or above 360."""
        offsets = self.sign * np.angle(draws * np.conj(vector), deg=True)
        low, high = np.quantile(offsets, [0.025, 0.975])
        return self.degrees(vector) + min(float(low), 0.0), self.degrees(vector) + max(float(high), 0.0)


def senses(angles: str, phase: str | None) -> tuple[Sense, Sense]:
    """Of the masses and of the phases. A mass moved the way of the turning comes round earlier, and so leads."""
    if angles not in (WITH_TURNING, AGAINST_TURNING):
        raise VibidError(f"angles cannot run {angles!r}. {suggest(str(angles), (WITH_TURNING, AGAINST_TURNING))}")
    if phase not in (None, LEAD, LAG):
        raise VibidError(f"a phase cannot be a {phase!r}. {suggest(str(phase), (LEAD, LAG))}")
    masses = Sense(1 if angles == WITH_TURNING else -1)
    return masses, masses if phase is None else Sense(1 if phase == LEAD else -1)
