"""The tacho as the origin of angles: one pulse a turn, counted from its rising edge."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from vibid.analysis._integration import analysable
from vibid.core._arrays import Floats
from vibid.core._errors import VibidError
from vibid.core._signal import Signal, known_rate
from vibid.core._units import MOTION_UNITS
from vibid.rotating._tacho import Turning, read_tacho
from vibid.rotating.balancing._doubt import Doubt

ONE_PULSE = (
    "Balancing needs one pulse a turn, since nothing tells which of several is the mark. "
    "Leave a single mark on the shaft, or use an encoder's index pulse."
)
NO_TACHO = "It may be a vibration sensor, against which every phase is wrong. Check --tacho."

_SHARP = 0.7  # of the pulse's height. An edge that rises by more in one sample may lie anywhere within that sample.
_ON_TWO_LEVELS = 0.9  # of the samples, within a tenth of the swing from its ends. A sine has 0.41 there.
_SAWTOOTH_TERMS = 16  # they hold 96 % of its power


@dataclass(frozen=True, eq=False)
class Mark:
    turning: Turning
    """With its longest train alone. Its turns are whole numbers at the rising edges."""
    pulse_width: float
    timing: float
    """The standard deviation of the edges' mean place, in radians."""
    wave: float | None
    """Its RMS, if it is a wave and not a train of pulses."""
    warnings: tuple[str, ...]


def is_pulses(values: Floats) -> bool:
    low, high = np.quantile(values, [0.005, 0.995])
    return bool(np.mean(np.abs(values - (low + high) / 2) >= 0.4 * (high - low)) > _ON_TWO_LEVELS)


def mark_of(tacho: Signal) -> Mark:
    # With a unit such as rpm it would be read as a trace, whose turns begin anywhere.
    is_motion, tacho = tacho.quantity in MOTION_UNITS, analysable(replace(tacho, unit=None))
    try:
        turning = read_tacho(tacho)
    except VibidError as error:
        cause = re.sub(r" If it is a trace.*", "", str(error))
        raise VibidError(f"{cause} It must give one pulse a turn; a trace of the speed has no mark.") from None
    train, warnings = max(turning.trains, key=lambda one: len(one.times)), list(turning.warnings)
    if turning.lost_s or len(turning.trains) > 1:
        warnings.append(
            f"Tacho {tacho.name!r} does not count throughout, so only {train.times[0]:.4g} to {train.times[-1]:.4g} s "
            "is used."
        )
    turning = replace(turning, trains=(train,))
    ((inside, turns, speeds),) = turning.at(tacho.times_s)
    values = tacho.values[inside]
    edges = np.floor((train.times - tacho.start_s) * known_rate(tacho)).astype(int).clip(0, len(tacho) - 2)
    below, above = tacho.values[edges], tacho.values[edges + 1]
    middle = float(np.median(below + (above - below) * ((train.times - tacho.start_s) * known_rate(tacho) - edges)))
    high = values > middle
    height = np.median(values[high]) - np.median(values[~high]) if 0 < high.mean() < 1 else 0.0
    samples = _unaveraged(turns) if np.median(above - below) > _SHARP * height else 0.0
    timing = samples * 2 * math.pi * float(speeds.mean()) / known_rate(tacho)
    wave = None if is_pulses(values) else float(values.std())
    if wave and is_motion:
        warnings.append(Doubt(f"Tacho {tacho.name!r} is a motion without pulses. {NO_TACHO}"))
    return Mark(turning, float(high.mean()), timing, wave, tuple(warnings))


def _unaveraged(turns: Floats) -> float:
    """In samples: what is left of rounding each edge to a sample.

    The rounding is a sawtooth of the edge's place between two samples. It averages out if those places vary, and not
    at all if a turn takes a whole number of samples.
    """
    places = np.interp(np.arange(math.ceil(turns[0]), turns[-1]), turns, np.arange(len(turns)))
    terms = np.arange(1, _SAWTOOTH_TERMS + 1)
    kept = np.array([abs(np.exp(2j * np.pi * term * places).mean()) for term in terms])
    return math.sqrt(np.sum((kept / terms) ** 2) / 2) / math.pi
