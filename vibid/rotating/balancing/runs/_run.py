"""One run's first order at each sensor, whether it was recorded or typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._signal import Signal


@dataclass(frozen=True)
class Reading:
    """In the channel's unit."""

    channel: str
    unit: str | None
    value: complex
    error: float
    """The RMS of what this record alone leaves unknown."""
    noise: float = 0.0
    """The part of that which is noise."""
    change: float = 0.0
    """From the record's start to its end, beyond what noise and the speed explain."""
    background: float = 0.0
    """The RMS of all but the first order."""
    suborders: Mapping[int, float] = field(default_factory=dict)
    """By N, the amplitude of each line that repeats in exactly N pulses of the tacho."""


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    """As messages call it, such as "trial 1"."""
    readings: tuple[Reading, ...]
    speed_hz: float | None
    warnings: tuple[str, ...] = ()
    signals: tuple[Signal, ...] = ()
    """Typed readings have none."""
    pulse_width: float | None = None
    """The share of a turn for which the tacho is high."""
    timing: float = 0.0
    """The standard deviation of the rising edge's place, in radians."""
    tacho_wave: float | None = None
    """The tacho's RMS, if it is a wave and not a train of pulses."""

    @property
    def typed(self) -> bool:
        return not self.signals

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(one.channel for one in self.readings)

    @property
    def units(self) -> tuple[str | None, ...]:
        return tuple(one.unit for one in self.readings)

    @property
    def values(self) -> Complexes:
        return np.array([one.value for one in self.readings], complex)

    @property
    def errors(self) -> Floats:
        return np.array([one.error for one in self.readings])
