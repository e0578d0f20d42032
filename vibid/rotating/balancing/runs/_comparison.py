"""Whether runs can be compared: only the trial mass may differ between them."""

from collections.abc import Iterator, Sequence

import numpy as np

from vibid.analysis._integration import derivative_order
from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import UnitError, VibidError
from vibid.core._units import MOTION_UNITS, quantity_of
from vibid.rotating._speed import MAINS_HZ
from vibid.rotating.balancing._doubt import Doubt, scatter, worded
from vibid.rotating.balancing._inputs import counted
from vibid.rotating.balancing.runs._mark import NO_TACHO, ONE_PULSE
from vibid.rotating.balancing.runs._run import Run

# The RMS of the power of the speed by which a receptance changes. That power is 0 far below a resonance and -2 far
# above it. This covers, at 95 %, speeds up to 0.86 of a resonance and from 1.25 of it.
_UNKNOWN_POWER = 4.0
_OTHER_SPEED = 0.01  # the doubt that this brings is then over the usual repeatability
_FAR_SPEED = 0.05  # a lightly damped resonance fits between two such speeds
_DRIFTING, _UNSTEADY = 0.03, 0.15  # of a reading: beyond the usual repeatability, and half of a sound trial's effect
_EDGE_STEP = 7.0  # times the edge's timing error: the drift that is seen when the edge slips to the next sample
_OTHER_WIDTH = 0.15  # of a turn; over one sample, at eight samples a turn
# Factors on the background. A mass changes the first order, and the rest by far less than these.
_LOOSE, _OTHER_GAIN = 4.0, 7.0  # a conditioner's gain goes in steps of ten
_FAINT_BACKGROUND = 0.01  # of the first order. Below it, the background is mostly the first order's own wander.
_ABSENT, _CLEAR = 2.5, 20.0  # a first order over its noise. Noise alone passes the first in one record of 500.
_OTHER_WAVE = 1.15  # a sound trial changes a vibration by about this, and a tacho's wave not at all
_RESPONDS = 0.05  # of a line's amplitude; hum and other machines hold steadier than this


def to_speed(units: Sequence[str | None], ratio: float) -> Floats:
    """The factors on a first order when the speed is multiplied by `ratio`, if the receptance stays as it is.

    The force goes as the square of the speed, and each derivative adds a power. A sensor of unknown kind is taken to
    measure a velocity, which is never more than one power off.
    """
    kinds = [(quantity_of(unit) or ("",))[0] for unit in units]
    return np.array([ratio ** (2 + (derivative_order(kind) if kind in MOTION_UNITS else 1)) for kind in kinds])


def unknown_powers(random: np.random.Generator, *shape: int) -> Complexes:
    """By draw: what `to_speed` leaves out."""
    return _UNKNOWN_POWER * scatter(random, *shape)


def about_speeds(speeds: Sequence[float], whose: str) -> Iterator[str]:
    if (apart := max(speeds) / min(speeds) - 1) > _OTHER_SPEED:
        yield worded(
            f"The speeds of {whose} differ by {apart:.1%}: {', '.join(f'{60 * one:.0f}' for one in speeds)} rpm. The "
            "change of the force is allowed for, but that of the machine's response is unknown, and widens the "
            "intervals. Run at one speed.",
            doubt=apart > _FAR_SPEED,
        )


def about_widths(run: Run, width: float | None, whose: str) -> Iterator[str]:
    if width is not None and run.pulse_width is not None and abs(run.pulse_width - width) > _OTHER_WIDTH:
        yield Doubt(
            f"The tacho is high for {run.pulse_width:.0%} of a turn in {run.name}, and for {width:.0%} in {whose}. "
            "If it was inverted or moved, its rising edge is another place on the shaft, and the angles are wrong."
        )


def backgrounds_of(run: Run) -> tuple[float, ...]:
    """Zero where it is too faint to tell anything."""
    return tuple(one.background * (one.background > _FAINT_BACKGROUND * abs(one.value)) for one in run.readings)


def about_backgrounds(run: Run, usual: Sequence[float], whose: str) -> Iterator[str]:
    if run.typed or not usual:
        return
    ratios = {one.channel: one.background / before for one, before in zip(run.readings, usual, strict=True) if before}
    for channel, ratio in ratios.items():
        # A sensor that comes loose reads less than before, while the others do not.
        others = [one for name, one in ratios.items() if name != channel]
        is_loose = max(ratio, ratio / float(np.median(others or [1.0]))) < 1 / _LOOSE
        if is_loose or not 1 / _OTHER_GAIN < ratio < _OTHER_GAIN:
            yield Doubt(
                f"Apart from the first order, channel {channel!r} reads {ratio:.2g} times as much in {run.name} as in "
                f"{whose}. No mass does that: the sensor may have come loose, or its gain was changed."
            )


def require_alike(runs: Sequence[Run]) -> None:
    start = runs[0]
    for run in runs[1:]:
        if run.typed != start.typed:
            raise VibidError(
                "some runs are typed and some are recorded, and a meter's scale and phase are not a recording's. "
                "Give all runs in one way."
            )
        if len(run.readings) != len(start.readings):
            raise VibidError(
                f"{run.name} has {counted(len(run.readings), 'reading')}, and {start.name} has {len(start.readings)}. "
                "Give every sensor's in each run, in the same order."
            )
        if run.channels != start.channels and set(run.channels) & set(start.channels):
            raise VibidError(
                f"the channels are {', '.join(run.channels)} in {run.name}, and {', '.join(start.channels)} in "
                f"{start.name}. Choose them by name, and not by position."
            )
        require_units(run, start.units, start.name)


def require_units(run: Run, units: Sequence[str | None], whose: str) -> None:
    for one, unit in zip(run.readings, units, strict=True):
        if one.unit != unit:
            raise UnitError(
                f"{one.channel!r} is in {one.unit or 'no known unit'} in {run.name}, and in {unit or 'no known unit'} "
                f"in {whose}. Give both the same unit and sensitivity."
            )


def require_one_pulse(runs: Sequence[Run]) -> None:
    """With N pulses a turn, the true first order is at 1/N of the supposed one, and it is what a trial changes."""
    for readings in zip(*(run.readings for run in runs), strict=True):
        changed = max(abs(one.value - readings[0].value) for one in readings)
        for pulses in readings[0].suborders:
            sizes = [one.suborders[pulses] for one in readings if pulses in one.suborders]
            if len(sizes) == len(readings) and np.ptp(sizes) > max(changed, _RESPONDS * max(sizes)):
                raise VibidError(
                    f"the tacho seems to give {pulses} pulses a turn: in channel {readings[0].channel!r}, the trials "
                    f"change a line at 1/{pulses} of its rate more than the one at its rate. {ONE_PULSE}"
                )


def about_pulses(run: Run) -> Iterator[str]:
    """For a run that stands alone, where no trial shows which line is the unbalance."""
    for one in run.readings:
        for pulses, size in one.suborders.items():
            is_hum = any(abs((run.speed_hz or 0) / pulses / mains - 1) < 0.01 for mains in MAINS_HZ)
            if size > abs(one.value) and not is_hum:
                yield Doubt(
                    f"Channel {one.channel!r} has a line at exactly 1/{pulses} of the tacho's rate that exceeds the "
                    f"first order, so the tacho may give {pulses} pulses a turn. {ONE_PULSE}"
                )
                return


def about_runs(runs: Sequence[Run]) -> Iterator[str]:
    start = runs[0]
    if start.typed:
        return
    yield from about_speeds([run.speed_hz for run in runs if run.speed_hz], "the runs")
    waves = [run.tacho_wave for run in runs if run.tacho_wave]
    if waves and max(waves) > _OTHER_WAVE * min(waves):
        yield Doubt(f"The tacho has no pulses, and its size changes from run to run. {NO_TACHO}")
    for run in runs[1:]:
        yield from about_widths(run, start.pulse_width, start.name)
        yield from about_backgrounds(run, backgrounds_of(start), start.name)
    sizes = np.abs([run.values for run in runs])
    clarity = sizes / np.maximum([[one.noise for one in run.readings] for run in runs], 1e-9 * sizes.max() + 1e-300)
    yield from _about_drift(runs, np.where(clarity.max(axis=0) > _ABSENT, sizes.max(axis=0), np.inf))
    yield from _about_silence(runs, clarity)


def _about_drift(runs: Sequence[Run], largest: Floats) -> Iterator[str]:
    for run in runs:
        for one, size in zip(run.readings, largest, strict=True):
            if (share := one.change / size) > max(_DRIFTING, _EDGE_STEP * run.timing):
                yield worded(
                    f"{run.name.capitalize()}: The first order of channel {one.channel!r} changes by {share:.0%} "
                    "during the record, which widens the intervals. The spindle may be warming, the sensor loose, or "
                    "another machine running at almost this speed. Let it settle, and record for longer.",
                    doubt=share > _UNSTEADY,
                )


def _about_silence(runs: Sequence[Run], clarity: Floats) -> Iterator[str]:
    """`clarity` is each first order over its noise, by run and sensor."""
    best, planes = clarity.max(axis=0), len(runs) - 1
    for number, place in zip(*np.nonzero(clarity < _ABSENT), strict=True):
        # A start without any vibration is a balanced spindle, if the trials then show that the sensors work.
        if clarity[number].max() > _CLEAR or (number and best[place] > _CLEAR) or best.max() < _ABSENT:
            is_spare = best[place] < _CLEAR and 0 < planes <= np.sum(best > _CLEAR)
            yield worded(
                f"Channel {runs[0].channels[place]!r} shows no first order above its noise"
                f"{'' if is_spare else f' in {runs[number].name}'}. Check that the sensor is fixed and connected.",
                doubt=not is_spare,
            )
