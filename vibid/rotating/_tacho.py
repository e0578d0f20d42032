"""The shaft's turns and speed, from a tacho's pulses or its trace of the speed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from vibid.analysis._integration import checked
from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import extremes
from vibid.core._errors import UnitError, VibidError
from vibid.core._samples import Values
from vibid.core._signal import Signal, known_rate, long_samples, samples_of
from vibid.core._units import to_si
from vibid.dsp.tracking._order_tracking import pulse_times, turning, turning_doubt_s
from vibid.dsp.tracking._tacho_pulses import MOST_MISSED, Train, trains, whole_turns
from vibid.dsp.tracking._wander import Wander
from vibid.rotating._speed import Speed

_FEWEST_TURNS, _FEWEST_PULSES = 4, 12  # of a train; noise makes a few even gaps by chance
_FEW, _FEW_SHARE = 3, 0.05  # more repairs than both, and the usual gap itself is in doubt
_COUNTED = 0.5  # of all pulses. With fewer in sound trains, the channel is no tacho.
_SLOWING = 1.25  # the last gap over the fourth before it. Braking evenly, the shaft then stands within seven pulses.
_MOST_SPEEDS = 2**17  # 1 MB an array, however long the record; the curve of turns has only a few hundred knots
_TIMES_SHOWN = 3  # enough to find the fault in the record, and few enough for one line


@dataclass(frozen=True, eq=False)
class Turning:
    """What a tacho tells."""

    tacho: Signal
    pulses_per_turn: int
    trains: tuple[Train, ...]
    lost_s: tuple[Band, ...]
    """Where it tells nothing, though the shaft was not coming to rest."""
    rests: bool
    warnings: tuple[str, ...]
    """Of what was repaired."""
    is_trace: bool = False
    """If so, the turns are a sum of speeds: they start from no mark, and drift with any error of scale."""

    def at(self, times_s: Floats) -> list[tuple[slice, Floats, Floats]]:
        """For each train: the part of these times that it covers, and the turns and the speed there."""
        stretches = []
        for train in self.trains:
            inside = slice(*np.searchsorted(times_s, train.times[[0, -1]]))
            if inside.stop - inside.start >= 2:
                curve = turning(train.times, train.counts, self.pulses_per_turn)
                stretches.append((inside, curve(times_s[inside]), curve(times_s[inside], 1)))
        if not stretches:
            raise VibidError(f"tacho {self.tacho.name!r} was not recorded at the same time. Use channels of one run.")
        return stretches

    def doubt_s(self, time_s: float) -> float:
        """The standard deviation of the turns, as a time, in the train that holds this time."""
        train = next(one for one in self.trains if time_s <= one.times[-1])
        return turning_doubt_s(train.times, train.counts, self.pulses_per_turn)

    @property
    def loss(self) -> str:
        spans = ", ".join(f"from {start:.4g} to {stop:.4g} s" for start, stop in self.lost_s[:_TIMES_SHOWN])
        return f"{self.tacho.name!r} is lost {spans}" + ", and more" * (len(self.lost_s) > _TIMES_SHOWN)

    def speed(self) -> Speed:
        """Of the whole record, so the tacho must never be lost."""
        if self.lost_s:
            raise VibidError(f"tacho {self.loss}. Check its sensor, or choose a sound part with --time.")
        tacho = self.tacho
        every = len(tacho) // _MOST_SPEEDS + 1 if long_samples(tacho) else 1
        times = tacho.start_s + np.arange(0, len(tacho), every) / known_rate(tacho)
        speeds = np.concatenate([speeds for _, _, speeds in self.at(times)])
        return Speed(float(speeds.mean()), "tacho", (0.0 if self.rests else float(speeds.min()), float(speeds.max())))

    def wander(self, start_s: float, stop_s: float) -> Wander | None:
        """Over these times, and counted from the first; if the tacho is never lost and the shaft never stands."""
        if self.lost_s or self.rests:
            return None
        (train,) = self.trains
        times = np.linspace(start_s, stop_s, min(_MOST_SPEEDS, 4 * len(train.times)))
        return Wander(times - start_s, turning(train.times, train.counts, self.pulses_per_turn)(times))


def read_tacho(tacho: Signal, pulses_per_turn: int = 1, scale: float | None = None) -> Turning:
    """With a `scale`, in Hz for a value of 1, or with a unit such as rpm, the channel is a trace of the speed."""
    if not (isinstance(pulses_per_turn, Integral) and pulses_per_turn >= 1):
        raise VibidError(f"the tacho has {pulses_per_turn} pulses a turn. Give a whole number, 1 or more.")
    tacho = checked(tacho)
    rate, values = known_rate(tacho), samples_of(tacho)
    times = pulse_times(values, rate)
    if scale := _scale(tacho, scale, len(times) > _FEWEST_PULSES and _swings(values)):
        times, pulses_per_turn = whole_turns(values, rate, scale), 1
    fewest = _FEWEST_TURNS * pulses_per_turn + 1
    remedy = "Check the channel and its sensor, or record for longer."
    if len(times) < fewest:
        raise VibidError(
            f"tacho {tacho.name!r} shows under {_FEWEST_TURNS} turns. {remedy}"
            if scale
            else f"tacho {tacho.name!r} has {len(times)} pulses, which is under {_FEWEST_TURNS} turns. {remedy} "
            'If it is a trace of the speed, give its scale, as in --tacho-scale "1000 rpm".'
        )
    times, fewest = tacho.start_s + times, max(fewest, min(_FEWEST_PULSES, len(times) // 2))
    sound = tuple(train for train in trains(times) if len(train.times) >= fewest)
    missed = np.concatenate([[], *(train.missed for train in sound)])
    doubled = np.concatenate([[], *(train.doubled for train in sound)])
    counted = sum(len(train.times) for train in sound)
    if counted < _COUNTED * len(times) or len(missed) + len(doubled) > max(_FEW, _FEW_SHARE * counted):
        raise VibidError(
            f"tacho {tacho.name!r} misses or doubles too many pulses to be counted. Check its sensor, or choose a "
            "sound part with --time. If it is a trace of the speed, give --tacho-scale."
        )
    silences = list(_silences(sound, tacho))
    repairs = [
        f"Tacho {tacho.name!r} {did} {len(at)} pulse{'s' * (len(at) > 1)}, near "
        f"{', '.join(f'{one:.4g}' for one in at[:_TIMES_SHOWN])} s{' and later' * (len(at) > _TIMES_SHOWN)}. "
        "The count of turns was repaired."
        for did, at in (("missed", missed), ("doubled", doubled))
        if len(at)
    ]
    lost = tuple(span for span, rests in silences if not rests)
    # A signal that breaks off or comes back makes an edge of its own.
    edges = {time for span in lost for time in span}
    sound = tuple(one.between(int(one.times[0] in edges), len(one.times) - (one.times[-1] in edges)) for one in sound)
    return Turning(tacho, pulses_per_turn, sound, lost, len(lost) < len(silences), tuple(repairs), bool(scale))


def _swings(values: Values) -> bool:
    """Pulses do so by most of their height. The noise on a steady speed's trace does not."""
    lows, highs = extremes(values)
    return bool(highs.max() - lows.min() > max(highs.max(), -lows.min()) / 2)


def _scale(tacho: Signal, stated: float | None, has_pulses: bool) -> float | None:
    """Hz for a value of 1, if it is a trace."""
    if stated is None:
        try:
            return None if has_pulses or not tacho.unit else to_si(f"1 {tacho.unit}", "Hz")
        except UnitError:
            return None
    if not 0 < stated < math.inf:
        raise VibidError(f'the tacho\'s scale is {stated:g} Hz. Give one above zero, such as "1000 rpm".')
    if has_pulses:
        raise VibidError(f"tacho {tacho.name!r} has pulses, and is no trace of the speed. Leave out --tacho-scale.")
    return stated


def _silences(sound: tuple[Train, ...], tacho: Signal) -> Iterator[tuple[Band, bool]]:
    """Each span without a count, and whether the pulses beside it show the shaft coming to rest or leaving it."""
    sample_s = 1 / known_rate(tacho)
    gaps = [np.diff(train.times) / np.diff(train.counts) for train in sound]
    starts = [tacho.start_s, *(float(train.times[-1]) for train in sound)]
    stops = [*(float(train.times[0]) for train in sound), tacho.start_s + len(tacho) * sample_s]
    for place, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        # The gaps that lead away from the span, on each side that has any.
        sides = [one[::-1][:5] for one in gaps[max(0, place - 1) : place]] + [
            one[:5] for one in gaps[place : place + 1]
        ]
        rests = all(side[0] > _SLOWING * side[-1] + 2 * sample_s for side in sides)
        if rests or len(sides) == 2 or stop - start > (MOST_MISSED + 1) * sides[0][0]:
            yield (start, stop), rests
