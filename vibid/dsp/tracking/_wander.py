"""A tone whose frequency wanders, and the record as it would have been at a steady speed.

The tone's band is shifted to zero frequency, where its angle is the tone's phase. Sampling the record at even steps
of that phase is computed order tracking (Fyfe and Munck, 1997), with the tone for a tacho.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._samples import Block, Samples, Tally, Values, cut, held, in_blocks
from vibid.dsp._kernels import decimated, lowpass, next_fast_length
from vibid.dsp._record_ends import smooth_step
from vibid.dsp._windows import HANN

_WIDEST = 0.25  # of its frequency: how far to each side a tone is followed, which keeps the next order out
_MOST_LINES = 2**17  # of the record's spectrum on each side, which bounds the memory
# A long record is tried with this many lines first, or this far if that is more; and then with so many times as many.
_USUAL_LINES, _USUAL_HZ, _MORE_LINES = 2**13, 25.0, 2
_INSIDE = 0.6  # of a band's reach: a tone that keeps within this needs no wider one
_PIECE = 128  # samples of a band, among which noise is never as even as a tone
QUICKEST_HZ = 10.0  # a rotor's inertia allows no quicker wander. Sidebands further out tell of a fault, and stay.
_NARROWEST = 2  # lines on each side: what a steady tone fills
_RIPPLE = 0.3  # of the envelope. Narrow noise has 0.52 and two equal tones 0.48, so beyond this it is not one tone.
_LEAST_GAIN = 0.005  # in height; less is not worth sampling the record anew
_SMOOTHED_CYCLES, _PRECISION = 8, 0.001  # a speed is taken over so long that noise does not pass for a change
_TAPS, _FRACTIONS, _KAISER = 32, 4096, 7.0  # interpolation within 0.1 % up to 0.43 of the sample rate
_SAMPLES_AT_ONCE = 2**12  # their kernels take 1 MB; it changes no result


@dataclass(frozen=True, eq=False)
class Wander:
    """How many cycles a tone, or a shaft, has made at rising times. They run from the record's start to its end."""

    times_s: Floats
    cycles: Floats
    jitter_s: float = 0.0  # what noise may add to each time

    @property
    def mean_hz(self) -> float:
        return float((self.cycles[-1] - self.cycles[0]) / (self.times_s[-1] - self.times_s[0]))

    @property
    def shares(self) -> Band:
        """The lowest and the highest frequency, over the mean."""
        span = max(_SMOOTHED_CYCLES / self.mean_hz, self.jitter_s / _PRECISION)
        span = min(span, (self.times_s[-1] - self.times_s[0]) / 8)
        # At the very ends a filter has seen only half of what it needs.
        starts = self.times_s[
            (self.times_s >= self.times_s[0] + span / 2) & (self.times_s < self.times_s[-1] - 1.5 * span)
        ]
        made = np.interp(starts + span, self.times_s, self.cycles) - np.interp(starts, self.times_s, self.cycles)
        shares = made / span / self.mean_hz
        return float(shares.min(initial=1.0)), float(shares.max(initial=1.0))

    @property
    def steady_s(self) -> Floats:
        """When each count would have been reached at the mean frequency."""
        return np.asarray(self.times_s[0] + (self.cycles - self.cycles[0]) / self.mean_hz)


def wanders(values: Values, sample_rate: float, frequencies_hz: Sequence[float]) -> list[Wander | None]:
    """Of the tone near each frequency; None where it is steady, or is not one tone.

    A long record is read once, and again for each tone that leaves the usual lines.
    """
    count, centres = len(values), [hz / sample_rate for hz in frequencies_hz]

    def around(centre: float, most: float) -> _Baseband | None:
        reach = min(_WIDEST * centre, most, _MOST_LINES / count, 0.5 - centre)
        return _Baseband(centre, reach) if reach * count > 2 * _NARROWEST else None

    usual = max(_USUAL_LINES / count, _USUAL_HZ / sample_rate) if isinstance(values, Samples) else math.inf
    bands = [around(centre, usual) for centre in centres]
    samples, asked = in_blocks(values), [band for band in bands if band]

    def followed(band: _Baseband) -> Wander | None:
        tone = _Tone(samples.tallied(band, *asked))
        while (wider := around(band.centre, _MORE_LINES * band.reach)) and wider.reach > band.reach and tone.may_leave:
            del tone  # or both would be in memory at once
            band, tone = wider, _Tone(samples.tallied(wider))
        return tone.followed(count, sample_rate)

    return [followed(band) if band else None for band in bands]


class _Baseband(Tally[Complexes]):
    """What lies within `reach` of `centre`, both in cycles a sample: shifted to zero, at every `step`th sample."""

    doing = "following the speed"

    def __init__(self, centre: float, reach: float) -> None:
        self.centre, self.reach = centre, reach
        self.step = self.stride = max(1, int(1 / (5 * reach)))
        # At 5 times the reach, nothing that passes is aliased into twice the reach.
        taps = lowpass(1 / reach, 1.0, 3.0, 70.0)
        self._half = -(-(len(taps) // 2) // self.step) * self.step
        taps = np.pad(taps, self._half - len(taps) // 2)
        self._taps = taps * np.exp(2j * np.pi * centre * np.arange(-self._half, self._half + 1))
        self.parts: list[Complexes] = []

    @property
    def key(self) -> Hashable:
        return self.centre, self.reach

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - self._half, stop + self._half

    def part(self, block: Block) -> Complexes:
        places = np.arange(-(-block.start // self.step) * self.step, block.stop, self.step)
        if not len(places):
            return np.zeros(0, complex)
        values = block.between(int(places[0]) - self._half, int(places[-1]) + self._half + 1)
        real, imaginary = (decimated(values, taps, self.step) for taps in (self._taps.real, self._taps.imag))
        return np.asarray((real + 1j * imaginary) * np.exp(-2j * np.pi * self.centre * places))

    def add(self, part: Complexes) -> None:
        self.parts.append(part)


@dataclass(frozen=True)
class _Trial:
    """What one filter lets through."""

    centre: int  # a line of the padded transform
    half_width: float
    power: float  # the square of the mean envelope: the tone's height, if its phase were made steady
    ripple: float  # the envelope's deviation over its mean
    middle: int  # the line of the mean frequency

    @property
    def gathered(self) -> float:
        """The power, less twice what noise may have added."""
        return self.power * (1 - 2 * self.ripple**2)


class _Tone:
    """A wider filter gathers more of a wandering tone, and its envelope stays flat.

    Noise, or a second tone, also raises the envelope's mean, but the power gained is then no more than the square
    of the ripple. So the filter is taken that gathers most, with a margin, beyond that.
    """

    def __init__(self, band: _Baseband) -> None:
        self._band, shifted = band, np.concatenate(band.parts)
        transform = fft.fft(shifted, next_fast_length(2 * len(shifted)))
        padding, top = len(transform) / len(shifted), band.reach * band.step * len(transform)
        centre, self._height, self._noise = _largest_line(shifted, len(transform), int(top))
        widths = top / np.sqrt(2) ** np.arange(int(2 * math.log2(top / (_NARROWEST * padding))) + 1)
        trials = []
        for width in widths[::-1]:  # from the largest line outwards, so that a neighbour is met last
            trials.append(_trial(transform, len(shifted), centre, width))
            centre = trials[-1].middle
        self._shifted, self._transform, self._best = shifted, transform, max(trials, key=lambda one: one.gathered)
        self._well_inside = max(
            (one.gathered for one in trials if abs(one.centre) + one.half_width < _INSIDE * top), default=0.0
        )

    @property
    def may_leave(self) -> bool:
        """Whether it comes near the band's edges, or is one tone for only some of the time."""
        whole = self._shifted[: len(self._shifted) // _PIECE * _PIECE]
        if self._best.ripple < _RIPPLE:
            # A wider band also gathers the jitter of impacts, but that is too quick to be followed.
            moments = whole.reshape(-1, _PIECE // 8)
            farthest = np.abs(np.angle(np.vecdot(moments[:, :-1], moments[:, 1:]))).max() / (2 * np.pi)
            gains = self._best.gathered > (1 + _LEAST_GAIN) * self._well_inside
            return bool(gains and farthest > _INSIDE * self._band.reach * self._band.step)
        pieces = np.abs(whole).reshape(-1, _PIECE)
        return bool(np.any(pieces.std(axis=1) < _RIPPLE * pieces.mean(axis=1)))

    def followed(self, count: int, sample_rate: float) -> Wander | None:
        band, shifted, transform, best = self._band, self._shifted, self._transform, self._best
        padding, height, noise = len(transform) / len(shifted), self._height, self._noise
        if not best.ripple < _RIPPLE:
            return None
        passed = _passed(transform, best.centre, best.half_width, len(transform))[: len(shifted)]
        phase = _slow(np.unwrap(np.angle(passed)), QUICKEST_HZ * band.step / sample_rate)
        gathered = abs(np.average(passed * np.exp(-1j * phase), weights=HANN.samples(len(passed))))
        # Half of the noise in each line that is followed looks like a wander.
        lines = min(best.half_width / padding, QUICKEST_HZ * count / sample_rate)
        chance = max(1.5 * (best.ripple * gathered) ** 2, noise * (lines + 4 * math.sqrt(lines)))
        if gathered**2 - chance <= ((1 + _LEAST_GAIN) * height) ** 2:
            return None
        places = np.arange(len(shifted)) * float(band.step)
        cycles = phase / (2 * np.pi) + (band.centre + best.centre / len(transform) / band.step) * places
        if places[-1] < count - 1:
            rate = (cycles[-1] - cycles[-2]) / band.step
            places, cycles = (
                np.append(places, count - 1),
                np.append(cycles, cycles[-1] + rate * (count - 1 - places[-1])),
            )
        return Wander(places / sample_rate, cycles, best.ripple / (2 * np.pi * band.centre * sample_rate))


def _slow(phase: Floats, cutoff: float) -> Floats:
    """Without what is quicker than that many cycles a sample."""
    chord = np.linspace(phase[0], phase[-1], len(phase))
    # Mirrored about its ends, it has no step or kink there.
    size, bow = next_fast_length(3 * len(phase)), phase - chord
    mirrored = np.pad(bow, len(bow), mode="reflect", reflect_type="odd")
    gains = smooth_step(3 - 2 * np.arange(size // 2 + 1) / size / cutoff)
    return np.asarray(chord + fft.irfft(fft.rfft(mirrored, size) * gains, size)[len(bow) : 2 * len(bow)])


def _largest_line(shifted: Complexes, size: int, top: int) -> tuple[int, float, float]:
    """Through Hann's window: its place in a transform of this size, its height, and the power of a line of noise."""
    lines, taper = np.arange(-top - 1, top + 2), HANN.samples(len(shifted))
    logs = np.log(np.abs(fft.fft(shifted * taper, size)[lines]) / taper.sum() + 1e-300)
    place = 1 + int(logs[1:-1].argmax())
    below, middle, above = logs[place - 1 : place + 2]
    rise = (above - below) ** 2 / (8 * (2 * middle - above - below)) if middle > max(below, above) else 0.0
    # From the lowest quarter, since the tone may fill much of the band.
    return int(lines[place]), math.exp(middle + rise), math.exp(2 * np.quantile(logs, 0.25)) / math.log(4 / 3)


def _passed(transform: Complexes, centre: int, half_width: float, size: int) -> Complexes:
    """The lines around the centre, as `size` samples. They count in full to the half width, and fade over half that."""
    offsets = np.arange(-int(1.5 * half_width), int(1.5 * half_width) + 1)
    gains = np.cos(np.pi * (np.abs(offsets) / half_width - 1).clip(0)) ** 2
    narrow = np.zeros(size, complex)
    narrow[offsets] = gains * transform[(centre + offsets) % len(transform)]
    return np.asarray(fft.ifft(narrow, norm="forward") / len(transform))


def _trial(transform: Complexes, count: int, centre: int, half_width: float) -> _Trial:
    size = min(next_fast_length(int(6 * half_width) + 64), len(transform))
    inside = count * size / len(transform)
    passed = _passed(transform, centre, half_width, size)[: math.ceil(inside)]
    envelope, weights = np.abs(passed), np.sin(np.pi * np.arange(len(passed)) / inside) ** 2
    mean = float(np.average(envelope, weights=weights)) or 1e-300
    # An unbalance's force follows the speed, so a slow trend does not count.
    terms = np.vander(np.linspace(-1, 1, len(passed)), 3)
    trend = terms @ np.linalg.solve((terms.T * weights) @ terms, (terms.T * weights) @ envelope)
    ripple = math.sqrt(np.average((envelope - trend) ** 2, weights=weights)) / mean
    turning = np.angle(np.vdot(passed[:-1], passed[1:])) / (2 * np.pi)
    return _Trial(centre, half_width, mean**2, ripple, centre + round(turning * size))


def steadied(values: Values, sample_rate: float, wander: Wander, start_s: float = 0.0) -> Values:
    """As many samples, at even steps of the wander's cycles. The first value is at `start_s` on the wander's clock."""
    knots = ((times - start_s) * sample_rate for times in (wander.steady_s, wander.times_s))
    resampled = _Resampled(values, *knots)
    return resampled if isinstance(values, Samples) else resampled.whole()


@cache
def _kernels() -> Floats:
    """A windowed sinc for each fraction of a sample."""
    offsets = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
    kernels = np.sinc(offsets) * np.i0(_KAISER * np.sqrt(1 - (offsets / (_TAPS / 2)) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True))


class _Resampled(Samples):
    def __init__(self, source: Values, new_places: Floats, old_places: Floats) -> None:
        super().__init__(len(source))
        self._source, self._places, self._shifts = source, new_places, old_places - new_places

    def read(self, start: int, stop: int) -> Floats:
        if stop <= start:
            return np.zeros(0)
        ends = self._old_places(np.array([start, stop - 1.0]))
        first, last = int(ends[0]) - _TAPS // 2, int(ends[1]) + _TAPS // 2 + 2
        beyond = max(0, -first), max(0, last - len(self))
        source = held(cut(self._source, max(0, first), last))
        source = np.pad(source, beyond, mode="reflect", reflect_type="odd") if any(beyond) else source
        windows, values = sliding_window_view(source, _TAPS), np.empty(stop - start)
        for one in range(start, stop, _SAMPLES_AT_ONCE):
            places = self._old_places(np.arange(one, min(one + _SAMPLES_AT_ONCE, stop), dtype=float)).clip(*ends)
            whole, fractions = np.divmod(np.rint(places * _FRACTIONS).astype(np.int64), _FRACTIONS)
            rows = windows[whole - (_TAPS // 2 - 1) - first]
            values[one - start : one - start + len(places)] = np.vecdot(rows, _kernels()[fractions])
        return values

    def _old_places(self, places: Floats) -> Floats:
        """For rising places."""
        first, last = np.searchsorted(self._places, places[[0, -1]])
        knots = slice(max(0, first - 1), last + 1)
        return np.asarray(places + np.interp(places, self._places[knots], self._shifts[knots])).clip(0, len(self) - 1)
