"""The shaft's turns and speed, from a tacho."""

import math
from numbers import Integral

import numpy as np

from vibid._analysis._motion import checked
from vibid._arrays import Floats
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate, long_samples, samples_of
from vibid.diagnosis._speed import Speed
from vibid.dsp._orders import pulse_times, turning

_FEWEST_TURNS, _UNEVEN = 4, 1.45  # one gap between pulses over the next
_MOST_SPEEDS = 2**17


def turns_of(tacho: Signal, pulses_per_turn: int, times_s: Floats) -> tuple[slice, Floats, Floats]:
    """The part of these times that lies between the tacho's first and last pulse; the turns and the speed there."""
    if not (isinstance(pulses_per_turn, Integral) and pulses_per_turn >= 1):
        raise VibidError(f"the tacho has {pulses_per_turn} pulses a turn. Give a whole number, 1 or more.")
    tacho = checked(tacho)
    times = tacho.start_s + pulse_times(samples_of(tacho), known_rate(tacho))
    if len(times) <= _FEWEST_TURNS * pulses_per_turn:
        raise VibidError(
            f"tacho {tacho.name!r} has {len(times)} pulses, which is under {_FEWEST_TURNS} turns. "
            "Check the channel and its sensor, or record for longer."
        )
    steps = np.abs(np.diff(np.log(np.diff(times))))
    if steps.max() > math.log(_UNEVEN):
        raise VibidError(
            f"tacho {tacho.name!r} misses or doubles a pulse near {times[steps.argmax() + 1]:.4g} s. "
            "Check its sensor, or choose a sound part with --time."
        )
    inside = slice(*np.searchsorted(times_s, times[[0, -1]]))
    if inside.stop - inside.start < 2:
        raise VibidError(f"tacho {tacho.name!r} was not recorded at the same time. Use channels of one run.")
    curve = turning(times, pulses_per_turn)
    return inside, curve(times_s[inside]), curve(times_s[inside], 1)


def speed_from_tacho(tacho: Signal, pulses_per_turn: int) -> Speed:
    every = len(tacho) // _MOST_SPEEDS + 1 if long_samples(tacho) else 1
    _, _, speeds = turns_of(tacho, pulses_per_turn, tacho.start_s + np.arange(0, len(tacho), every) / known_rate(tacho))
    return Speed(float(speeds.mean()), "tacho", (float(speeds.min()), float(speeds.max())))
