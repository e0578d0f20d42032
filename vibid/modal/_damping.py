"""The measures of damping that follow from one pole, -b + i wd in 1/s."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Damped:
    """A mode's frequency and damping. Every other measure follows from these two."""

    frequency_hz: float
    """The pole's modulus over 2 pi: the undamped natural frequency."""
    damping_ratio: float

    @property
    def damped_frequency_hz(self) -> float:
        return self.frequency_hz * math.sqrt(1 - self.damping_ratio**2)

    @property
    def period_s(self) -> float:
        return 1 / self.damped_frequency_hz

    @property
    def decay_rate_per_s(self) -> float:
        return 2 * math.pi * self.frequency_hz * self.damping_ratio

    @property
    def log_decrement(self) -> float:
        return self.decay_rate_per_s * self.period_s

    @property
    def decrement(self) -> float:
        """One peak over the next."""
        return math.exp(self.log_decrement)

    @property
    def relaxation_time_s(self) -> float:
        """The time in which the amplitude falls by e."""
        return 1 / self.decay_rate_per_s

    @property
    def relaxation_cycles(self) -> float:
        return 1 / self.log_decrement

    @property
    def resonance_amplification(self) -> float:
        """The motion at resonance over the static one: close to pi over the logarithmic decrement."""
        return 1 / (2 * self.damping_ratio)
