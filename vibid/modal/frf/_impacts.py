"""A hammer's hits, found in its force, and which of them are fit to be averaged."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vibid.core._arrays import Floats, rms
from vibid.core._block_statistics import beyond
from vibid.core._errors import VibidError
from vibid.core._samples import Values, cut, mapped
from vibid.core._threads import progress
from vibid.dsp._record_ends import smooth_step
from vibid.modal._records import Rails, median_of, range_of, runs_above, stretch
from vibid.modal.decay._clipping import is_cut_off
from vibid.modal.frf._blocks import Block
from vibid.modal.frf._mode import FrfMode
from vibid.modal.frf._simulation import Drooping, Overlaid

FEWEST_SAMPLES = 64  # in a block. They give 31 lines, a little over the fewest that a fit takes

_LONGEST = 2**20  # samples in a block: 20 s at 51.2 kHz. It bounds the time
_DEVIATION = 1.4826  # of a normal variable, over its median size
_IMPULSIVE = 12.0  # a hammer's peak over the force's noise. A shaker's random force seldom reaches 5 times its RMS
_MOST_DUTY = 0.1  # the share of the time that pulses may fill. A force that acts for longer is a shaker's burst
_ABOVE_NOISE = 6.0  # standard deviations, which noise reaches once in 500 million samples
_PULSE = 0.02  # of the highest peak. Less is a filter's ringing, or the hammer's own
_REBOUND = 0.05  # of a hit's peak. A softer second impact ripples the force's spectrum by under half a dB
_HIT = 0.1  # of the highest peak. Less is a touch of the hammer, and no hit of its own
# A hand needs longer for a new hit than a hammer for its softer rebound.
_SURELY_NEW_S, _MAYBE_NEW_S, _AS_HARD = 0.25, 0.05, 0.7
_MARGIN_WIDTHS, _LEAST_MARGIN = 4, 24  # an anti-alias filter rings before and after a sharp pulse
_LEAD = 96  # samples by which the response's channel may be ahead: more than a sigma-delta ADC lags
_SURE = 4.0  # standard errors, by which a level must differ from the force's rest to be believed
_STILL_RINGING = 0.1  # the response before a hit over that after it. A tenth costs about 1 % of coherence


@dataclass(frozen=True)
class Impact:
    """One hit of the hammer, as its force shows it."""

    record: int
    """From 1."""
    time_s: float
    peak_force: float
    """In the unit of the force's signal."""
    double: bool
    """Whether the hammer struck again."""
    clipped: bool
    """In either channel."""
    used: bool
    """Whether the FRF includes this hit."""
    modes: tuple[FrfMode, ...] = ()
    """As this hit alone gives them. Empty if it is not used."""


@dataclass(frozen=True, eq=False)
class Strike:
    block: Block
    window: Floats  # the force window, from the block's start
    room: int  # samples up to the next hit
    peak: int
    peak_force: float
    double: bool
    clipped: bool  # in either channel
    force_clipped: bool
    ringing: bool  # the response had not come to rest before it
    force: Floats  # from the block's start, through the force window, as it was ahead of any AC coupling
    droop: float  # that coupling's rate, in 1 / sample
    noise: float  # the force's


@dataclass(frozen=True)
class _Pulse:
    start: int
    stop: int
    height: float
    width: int  # at half height

    @property
    def margin(self) -> int:
        return max(_MARGIN_WIDTHS * self.width, _LEAST_MARGIN)


class Hammering:
    """One record's force, and the hits in it: none at all if it is not a hammer's."""

    def __init__(self, force: Values, rate: float) -> None:
        rest = median_of(force)
        self._force, self._rest, self._size = force, rest, mapped(force, lambda some: np.abs(some - rest))
        self.hits = _hits(_pulses(self._size), rate)

    @cached_property
    def _noise(self) -> float:
        steps = mapped(self._force, lambda some: np.abs(np.diff(some)), ahead=1)
        return _DEVIATION * median_of(steps) / math.sqrt(2)

    def strikes(self, run: int, response: Values, force_rails: Rails, rails: Rails) -> list[Strike]:
        """The rails are where each channel is known to be cut off."""
        starts = [max(0, hit[0].start - 2 * hit[0].margin - _LEAD) for hit in self.hits]
        strikes: list[Strike] = []
        with progress("judging the hits") as report:
            for hit, start, stop in zip(self.hits, starts, [*starts[1:], len(self._force)], strict=False):
                strike = self._strike(hit, Block(run, start, shaken=False), stop, response)
                cut_off = strike.force_clipped or force_rails.clip_any(cut(self._force, start, stop))
                clipped = cut_off or rails.clip_any(cut(response, start, stop))
                ringing = strike.ringing and bool(strikes)
                strikes.append(replace(strike, force_clipped=cut_off, clipped=clipped, ringing=ringing))
                report(len(strikes), len(starts))
        return strikes

    def _strike(self, hit: Sequence[_Pulse], block: Block, stop: int, response: Values) -> Strike:
        start, first, last, hardest = block.start, hit[0], hit[-1], max(hit, key=lambda pulse: pulse.height)
        index = np.arange(start, last.stop + 2 * max(pulse.margin for pulse in hit))
        window = np.zeros(len(index))
        for pulse in hit:
            outside = np.maximum(pulse.start - index, index - pulse.stop)
            window = np.maximum(window, smooth_step(2 - outside / pulse.margin))
        reach = max(1, min(first.start // 2, (stop - start) // 8, _LONGEST))
        before = _smooth_size(stretch(response, max(0, start - reach), start))
        after = _smooth_size(stretch(response, first.start, first.start + reach))
        pulses, droop = _without_droop(self._force, self._rest, start, window[: stop - start], first)
        alone = pulses[max(0, hardest.start - hardest.margin - start) : hardest.stop + hardest.margin - start]
        cut_off = is_cut_off(alone * np.sign(alone.sum()), pulses, cut(response, start, min(stop, start + _LONGEST)))
        return Strike(
            block,
            window=window,
            room=stop - start,
            peak=start + int(stretch(self._size, start, last.stop).argmax()),
            peak_force=hardest.height,
            double=sum(pulse.height > _REBOUND * hardest.height for pulse in hit) > 1,
            clipped=cut_off,
            force_clipped=cut_off,
            ringing=before > _STILL_RINGING * after,
            force=pulses,
            droop=droop,
            noise=self._noise,
        )


def _without_droop(force: Values, rest: float, start: int, window: Floats, first: _Pulse) -> tuple[Floats, float]:
    """A hit's force through its window, and the rate at which its channel droops.

    AC coupling follows a pulse with a long, shallow tail of the same area. A window would cut that to a step, whose
    ripple in the spectrum passes for modes. The tail is the pulse's running sum times the rate, so it can be undone.
    """
    part = stretch(force, start, start + len(window))
    after = slice(int(np.flatnonzero(window >= 1)[-1]) + 1 if window[-1] < 0.5 else len(window), None)
    if len(part[after]) < 3:
        return (part - rest) * window, 0.0
    noise = rms(np.diff(part[after])) / np.sqrt(2)
    before = stretch(force, max(0, start - len(window)), max(0, first.start - first.margin))
    if len(before) > 2 and abs(before.mean() - rest) > _SURE * before.std() / np.sqrt(len(before)):
        rest = float(before.mean())
    part = part - rest
    sums, tail = np.cumsum(part), float(part[after].mean())
    sure = abs(tail) > _SURE * noise / np.sqrt(len(part[after])) and tail * sums[after].mean() < 0
    droop = -tail / float(sums[after].mean()) if sure else 0.0
    return (part + droop * sums) * window, droop


def _smooth_size(values: Floats) -> float:
    """The RMS of what is not white noise."""
    if len(values) < 3:
        return 0.0
    return float(np.sqrt(max(np.var(values) - rms(np.diff(values)) ** 2 / 2, 0.0)))


def _pulses(size: Values) -> list[_Pulse]:
    noise, top = _DEVIATION * median_of(size), range_of(size)[1]
    least = max(_ABOVE_NOISE * noise, _PULSE * top)
    if top <= _IMPULSIVE * noise or beyond(size, -np.inf, np.nextafter(least, np.inf))[0] > _MOST_DUTY * len(size):
        return []
    pulses: list[_Pulse] = []
    for start, stop in runs_above(size, least):
        if pulses and start - pulses[-1].stop < max(2 * pulses[-1].width, 8):  # so near, it is the filter's ringing
            start = pulses.pop().start
        sizes = stretch(size, start, stop)
        pulses.append(_Pulse(start, stop, float(sizes.max()), int(np.sum(sizes > sizes.max() / 2))))
    return pulses


def _hits(pulses: Sequence[_Pulse], rate: float) -> list[list[_Pulse]]:
    """Each hit's pulses: a rebound comes sooner and softer than a new hit."""
    least = _HIT * max((pulse.height for pulse in pulses), default=0.0)
    hits: list[list[_Pulse]] = []
    for pulse in pulses:
        gap_s = (pulse.start - hits[-1][-1].stop) / rate if hits else np.inf
        as_hard = bool(hits) and pulse.height > _AS_HARD * max(other.height for other in hits[-1])
        if pulse.height > least and (gap_s > _SURELY_NEW_S or (gap_s > _MAYBE_NEW_S and as_hard)):
            hits.append([pulse])
        elif hits:
            hits[-1].append(pulse)
    return hits


def best_strikes(strikes: Sequence[Strike], wanted_length: int | None) -> tuple[list[Strike], int]:
    """The best kind of hit that there is, and the length of their blocks."""
    needed = max(wanted_length or float(np.median([strike.room for strike in strikes])) / 2, FEWEST_SAMPLES)
    roomy = [strike for strike in strikes if strike.room >= needed]
    if not roomy:
        raise VibidError(
            f"no hit has {needed:.0f} samples before the next hit or the record's end; the longest has "
            f"{max(strike.room for strike in strikes)}. Record for longer, or choose a coarser resolution."
        )
    faults = [(strike.force_clipped, strike.clipped, strike.double) for strike in roomy]
    used = [strike for strike, own in zip(roomy, faults, strict=True) if own == min(faults)]
    return used, wanted_length or min(_LONGEST, *(strike.room for strike in used))


def pulses_alone(forces: Sequence[Values], strikes: Sequence[Strike]) -> list[Values]:
    """Each record's force without the noise between its hits.

    The droop is put back, so that it cancels in the FRF with the response's, as it would with no force window.
    """
    pulses: list[list[tuple[int, Values]]] = [[] for _ in forces]
    for strike in strikes:
        pulses[strike.block.run].append((strike.block.start, Drooping(strike.force, strike.droop, strike.room)))
    return [Overlaid(len(force), own) for force, own in zip(forces, pulses, strict=True)]


def noise_in(strikes: Sequence[Strike]) -> tuple[float, float]:
    """The power of the noise in a force window, and the samples in it: both as a mean over these hits."""
    samples = np.array([strike.window @ strike.window for strike in strikes])
    return float(np.mean(samples * [strike.noise**2 for strike in strikes])), float(samples.mean())


def remarks_on(strikes: Sequence[Strike], used: Sequence[Strike]) -> Iterator[str]:
    for number, strike in enumerate(strikes, 1):
        fault = "clipped" if strike.clipped else "a double hit" if strike.double else "too short"
        if strike not in used:
            yield f"Hit {number} is {fault}, and is left out."
        elif strike.force_clipped:
            yield (
                f"Hit {number} is clipped in its force, and there is no better one. The FRF is wrong in size and in "
                "shape, so no mode is given. Hit more softly; for frequency and damping, decay needs no force."
            )
        elif strike.clipped:
            yield (
                f"Hit {number} is clipped, and there is no better one. The FRF is wrong in size, so no stiffness or "
                "mass is given, and the damping may be wrong too. Hit more softly."
            )
        elif strike.double:
            yield f"Hit {number} is a double hit, and there is no better one. The FRF may ripple."
    if any(strike.ringing for strike in used):
        yield (
            "The response had not come to rest before a hit. The fit allows for that, but the coherence suffers. "
            "Wait longer between hits."
        )
