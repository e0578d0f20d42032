"""The speed that a unit ran at, from its tacho or its spectrum, and whether that is the spec's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._signal import Signal, known_rate, samples_of, with_values
from vibid.dsp.tracking._wander import Wander, steadied
from vibid.rotating._harmonic_series import SLOWEST_HZ, Lines
from vibid.rotating._speed import SLIP, Speed, find_shaft
from vibid.rotating._tacho import Turning

_LEAST_LEAD = 0.005  # turns ahead of a steady shaft, or behind it; less costs even order 6 under 1 % of its height
_FEWEST_TURNS = 12  # for the lobes of neighbouring orders to leave a floor between them
_NOTABLE_SWING = 0.002  # of the speed: as much as the mains itself drifts


@dataclass(frozen=True, eq=False)
class Running:
    speed: Speed | None = None
    wanders: tuple[Wander, ...] = ()
    """Each takes out what those before it have left. Their times are the record's own."""
    channel: str | None = None
    """Whose spectrum showed the speed."""
    doubt: str | None = None
    """Why the unit may not have run as the spec says."""

    @property
    def unsteady(self) -> str | None:
        """Within the tolerance of a spec's speed, a wander is followed. Beyond it, the unit was at another speed."""
        if self.speed and max(abs(hz / self.speed.hz - 1) for hz in self.speed.range_hz) > SLIP:
            return _about_change(self.speed.range_hz)
        return None

    @property
    def warnings(self) -> list[str]:
        if not self.speed or not self.wanders or np.ptp(self.speed.range_hz) < _NOTABLE_SWING * self.speed.hz:
            return []
        return [f"The speed wanders from {_rpm(self.speed.range_hz)}. It was followed, so orders keep their height."]

    def steadied(self, signal: Signal) -> Signal:
        values = samples_of(signal)
        for wander in self.wanders:
            values = steadied(values, known_rate(signal), wander, signal.start_s)
        return with_values(signal, values)


def by_spectrum(signals: Iterable[Signal], stated: Sequence[float] | None, mains_hz: Sequence[float]) -> Running:
    """From the first channel that shows it."""
    if not stated:
        return Running()
    hint = ""
    for signal in signals:
        shaft = find_shaft(signal, stated, mains_hz)
        if shaft.speed:
            return Running(shaft.speed, _on_clock(shaft.wander, signal), signal.name)
        if shaft.visited_hz:
            return Running(doubt=_about_change(shaft.visited_hz))
        if short := about_turns(signal, stated[-1]):
            return Running(doubt=short)
        hint = hint or _about_other(shaft.lines, stated)
    where = "near" if len(stated) == 1 else "from"
    return Running(
        doubt=f"the spectrum shows no shaft {where} {_rpm(stated)}, so the unit may not have run at it{hint}"
    )


def by_tacho(
    turning: Turning, stated: Sequence[float] | None, signals: Iterable[Signal], mains_hz: Sequence[float]
) -> Running:
    tacho, speed = turning.tacho, turning.speed()
    if stated and not stated[0] * (1 - SLIP) <= speed.hz <= stated[-1] * (1 + SLIP):
        return Running(doubt=f"the tacho shows {_rpm([speed.hz])}, which is not the spec's speed")
    running = Running(speed)
    wander = turning.wander(tacho.start_s, tacho.start_s + (len(tacho) - 1) / known_rate(tacho))
    if running.unsteady or wander is None:
        return running
    if np.std(wander.steady_s - wander.times_s) * speed.hz > _LEAST_LEAD:
        running = replace(running, wanders=_on_clock(wander, tacho))
    # A pulse a turn is too slow for a quick wander, which the vibration may still show.
    for signal in signals:
        shaft = find_shaft(running.steadied(signal), speed.hz, mains_hz)
        if shaft.speed and abs(shaft.speed.hz / speed.hz - 1) < _NOTABLE_SWING:
            return replace(running, wanders=running.wanders + _on_clock(shaft.wander, signal), channel=signal.name)
    return running


def about_turns(signal: Signal, speed_hz: float) -> str | None:
    turns = len(signal) / known_rate(signal) * speed_hz
    return (
        f"the record is too short: {turns:.1f} turns, and {_FEWEST_TURNS} are needed" if turns < _FEWEST_TURNS else None
    )


def _on_clock(wander: Wander | None, signal: Signal) -> tuple[Wander, ...]:
    """Channels may start at different times."""
    return (replace(wander, times_s=wander.times_s + signal.start_s),) if wander else ()


def _about_change(range_hz: Sequence[float]) -> str:
    return f"the speed is not steady at the spec's: it runs from {_rpm(range_hz)}. Choose a part with the spec's time"


def _about_other(lines: Lines, stated: Sequence[float]) -> str:
    other = next((one for one in lines.series(SLOWEST_HZ, 4 * stated[-1]) if lines.is_shaft(one)), None)
    if other is None:
        return ". Check the speed and the sensor"
    if lines.is_mains(other.hz, 2):
        return f". Its clearest series, at {other.hz:.1f} Hz, may be mains hum"
    return f". Its clearest series is that of {_rpm([other.hz])}"


def _rpm(speeds_hz: Sequence[float]) -> str:
    return " to ".join(f"{60 * hz:.0f}" for hz in speeds_hz) + " rpm"
