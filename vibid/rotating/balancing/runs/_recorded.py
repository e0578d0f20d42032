"""A recorded run: each channel's first order against the tacho's mark, and what is wrong with the record."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vibid.analysis._integration import analysable
from vibid.core._errors import ChannelError, VibidError, suggest
from vibid.core._signal import Recording, Signal, known_rate
from vibid.rotating._speed import MAINS_HZ
from vibid.rotating.balancing._doubt import Doubt, worded
from vibid.rotating.balancing.runs._first_order import Demodulated, demodulated, suborders
from vibid.rotating.balancing.runs._mark import Mark, is_pulses, mark_of
from vibid.rotating.balancing.runs._run import Reading, Run

_FEWEST_SAMPLES_A_TURN = 4.0  # with fewer, the third order is aliased onto the first
# Of the speed. Over such a range an acceleration's first order changes by half, and its mean stands for no one speed.
_WIDEST_WANDER = 0.1
_HIDDEN_BEATS = 0.5  # in the record. A tone that beats less than this can pass for a part of the first order.
_ROUGH_EDGE = math.radians(1.0)  # a standard deviation as large as that of a carefully placed mass
_SPOILING = ("clipping", "gaps", "uneven_time", "restarting_time", "sensitivity")


def _picked(recording: Mapping[str, Signal], channel: str) -> Signal:
    if not isinstance(recording, Recording) and channel not in recording:
        raise ChannelError(f"there is no channel {channel!r}. {suggest(str(channel), map(str, recording))}")
    if not isinstance(signal := recording[channel], Signal):
        raise VibidError(f"channel {channel!r} is a {type(signal).__name__}. Give a Signal.")
    return signal


def sensor_names(recording: Mapping[str, Signal], tacho: str | None, channels: Sequence[str]) -> list[str]:
    """Those that were asked for, or else the only one beside the tacho."""
    if tacho is None:
        raise VibidError("a phase needs the tacho. Name its channel with --tacho.")
    pulses = _picked(recording, tacho)
    others = [name for name, one in recording.items() if one is not pulses and len(one)]
    if not channels and len(others) != 1:
        raise ChannelError(
            f"there are {len(others)} channels beside the tacho. Name each sensor with --channel: "
            f"{', '.join(map(repr, others[:20]))}."
        )
    signals = [_picked(recording, one) for one in channels or others]
    if len({id(one) for one in (pulses, *signals)}) <= len(signals):
        raise ChannelError("a channel is named twice among the sensors and the tacho. Name each once.")
    return [next(name for name, one in recording.items() if one is signal) for signal in signals]


def recorded_run(name: str, recording: Mapping[str, Signal], tacho: str | None, channels: Sequence[str]) -> Run:
    names = sensor_names(recording, tacho, channels)
    mark = mark_of(_picked(recording, str(tacho)))
    signals = tuple(analysable(recording[one]) for one in names)
    readings, fits = zip(*(_reading(*one, mark) for one in zip(names, signals, strict=True)), strict=True)
    warnings = [*mark.warnings, *_about_speed(fits[0]), *_about_timing(mark)]
    for signal in signals:
        spoiling = {one.message for one in signal.health or () if one.kind in _SPOILING}
        warnings += [worded(text, doubt=text in spoiling) for text in signal.warnings]
    named = tuple(worded(f"{name.capitalize()}: {text}", doubt=isinstance(text, Doubt)) for text in warnings)
    return Run(name, readings, fits[0].speed_hz, named, signals, mark.pulse_width, mark.timing, mark.wave)


def _reading(channel: str, signal: Signal, mark: Mark) -> tuple[Reading, Demodulated]:
    kinds = {one.kind for one in signal.health or ()}
    if "dead" in kinds:
        raise VibidError(f"channel {channel!r} is dead: it is constant. Check the sensor and its cable, and run again.")
    ((inside, turns, speeds),) = mark.turning.at(signal.times_s)
    if known_rate(signal) < _FEWEST_SAMPLES_A_TURN * speeds.mean():
        raise VibidError(
            f"channel {channel!r} has under {_FEWEST_SAMPLES_A_TURN:g} samples for each pulse of the tacho. Sample "
            "faster, and check that the tacho gives one pulse a turn."
        )
    values = signal.values[inside]
    if is_pulses(values):
        raise VibidError(
            f"channel {channel!r} stays at two levels, as a tacho or a badly clipped sensor does. Check --tacho and "
            "--channel, and the sensor's range."
        )
    first_order = demodulated(values, signal.times_s[inside], turns)
    # A signal passes nothing while it is clipped, so its first order is low by that share of the time at the most.
    lost = min(float(np.mean((values == values.min()) | (values == values.max()))), 0.9) * ("clipping" in kinds)
    error = math.hypot(first_order.error, abs(first_order.value) * lost / (1 - lost))
    background = float(np.std(values - (first_order.value * np.exp(2j * np.pi * turns)).real))
    lines = suborders(values, turns)
    return Reading(
        channel, signal.unit, first_order.value, error, first_order.noise, first_order.change, background, lines
    ), first_order


def _about_speed(first_order: Demodulated) -> Iterator[str]:
    if first_order.speed_range > _WIDEST_WANDER:
        yield Doubt(
            f"The speed changes by {first_order.speed_range:.0%} within the record. Hold it steady, or choose a "
            "steady part with --time."
        )
    for mains in MAINS_HZ:
        if abs(first_order.speed_hz - mains) * first_order.seconds < _HIDDEN_BEATS:
            yield (
                f"The shaft turns at the frequency of {mains:g} Hz mains, so any hum is taken for unbalance, and the "
                "intervals do not allow for it. A speed a few per cent away is safer."
            )


def _about_timing(mark: Mark) -> Iterator[str]:
    if mark.timing > _ROUGH_EDGE:
        yield (
            f"The tacho's edge is timed only to {math.degrees(mark.timing):.1f} degrees, since it falls between the "
            "samples in the same way at each turn. That widens the intervals. Sample faster, or change the speed "
            "a little."
        )
