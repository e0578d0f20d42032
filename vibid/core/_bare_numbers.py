"""A number typed without a unit is SI. Where no spindle could have it, this finds the unit that was left off."""

import math
from dataclasses import dataclass

from vibid.core._units import is_bare


@dataclass(frozen=True)
class Plausible:
    """What a bare number of one kind can be. Zero always can, since it needs no unit."""

    si_unit: str
    low: float
    high: float
    """Both are already too far."""
    usual: float
    """The likely unit is the one that brings the number nearest to this."""
    units: tuple[tuple[str, float], ...]
    """What people write it in, each with its size in SI."""

    def doubt(self, name: str, typed: object, number: float) -> str | None:
        """In words, if `typed`, which reads as `number`, has no unit and is absurd for that."""
        if not is_bare(typed) or not number or self.low < number < self.high:
            return None
        ranked = sorted(self.units, key=lambda unit: abs(math.log(abs(number)) + math.log(unit[1] / self.usual)))
        fitting = [text for text, size in ranked if self.low < number * size < self.high] or [ranked[0][0]]
        meant = " or ".join(f'"{number:g} {text}"' for text in fitting[:2])
        reading = f"{number:g} {self.si_unit}" if self.si_unit else f"{100 * number:g} %"
        return (
            f"{name} has no unit, so it means {reading}, which is not plausible. "
            f'You probably mean {meant}; if not, write "{reading}"'
        )
