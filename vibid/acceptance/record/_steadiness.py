"""A channel's vibration over time. A level is a mean over the record, and a quiet stretch would dilute it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from vibid.core._arrays import Band, Floats, runs
from vibid.core._block_statistics import PARTS, PERIODS, period_powers
from vibid.core._samples import Values, cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._kernels import last_fast_length, maxima
from vibid.dsp._record_ends import starts_at_rest, without_drift
from vibid.dsp._windows import HANN
from vibid.rotating._harmonic_series import ORDERS
from vibid.rotating._speed import SLIP, Speed

_LONGEST, _MOST_FRAMES = 2**14, 255  # a long record is sampled by frames that lie apart
_SAMPLES_AT_ONCE = 2**17  # it changes only the speed and the memory
_TURNS, _SECONDS = 4, 0.1  # in a frame, so that Hann's window parts the orders; and where no speed is known
_SUSTAINED = 3  # frames; the null of a beat, or a single knock, is shorter
_MOST_TONES, _CLEAR = 5, 10.0  # that are watched where no speed is known; and their power over the noise
_LEAKAGE = 1e-4  # of a tone's power: more than Hann's window leaves at the next order
_LULL = 10.0  # in power. A machine that keeps its speed does not lose two thirds of most of its tones.
_UNEVEN = 1.2  # in power; so a smaller change costs a level under 10 %
_BEYOND_CHANCE = 5.0  # times the usual step from one level to the next
_LEAD_IN = 256  # samples at rest before a hit


@dataclass(frozen=True, eq=False)
class History:
    signal: Signal
    speed: Speed | None
    spans_s: Floats  # each frame's start and stop
    step_hz: float
    power: Floats  # by frame and line

    @classmethod
    def of(cls, signal: Signal, speed: Speed | None) -> "History":
        rate, count = known_rate(signal), len(signal)
        needed = rate * (_TURNS / speed.hz if speed else _SECONDS)
        length = last_fast_length(int(min(max(min(count / PARTS, _LONGEST), needed, 16), count / 4)))
        starts = np.linspace(0, count - length, min(2 * count // length - 1, _MOST_FRAMES)).astype(int).tolist()
        taper = HANN.samples(length)

        def power(some: list[int]) -> Floats:
            frames = np.array([held(cut(samples_of(signal), start, start + length)) for start in some])
            frames -= (frames @ taper / taper.sum())[:, None]
            frames *= taper
            lines = fft.rfft(frames)
            return np.asarray(lines.real**2 + lines.imag**2 + 1e-300)

        most = max(1, _SAMPLES_AT_ONCE // length)
        powers = np.vstack([power(starts[first : first + most]) for first in range(0, len(starts), most)])
        spans = signal.start_s + (np.array(starts)[:, None] + [0, length]) / rate
        return cls(signal, speed, spans, rate / length, powers)

    def _lines(self, frequency_hz: float) -> Floats:
        """By frame: those where a tone of this mean frequency may be."""
        centre = frequency_hz / self.step_hz
        reach = max(1.5, min(SLIP * frequency_hz, self.speed.hz / 2 if self.speed else math.inf) / self.step_hz + 1)
        return self.power[:, max(1, math.ceil(centre - reach)) : math.floor(centre + reach) + 1]

    def _sustained(self, levels: Floats) -> tuple[float, float]:
        """The lowest and the highest level that is kept for a while."""
        stretches = sliding_window_view(levels, max(_SUSTAINED, len(levels) // PARTS))
        return float(stretches.max(axis=1).min()), float(stretches.min(axis=1).max())

    def _courses(self) -> list[Floats]:
        """What must last throughout: most of the shaft's orders; or else most of the tones, and the whole."""
        mean, whole = self.power.mean(axis=0), self.power[:, 2:].sum(axis=1)
        if self.speed:
            tones = (self.speed.hz * ORDERS)[self.speed.hz * ORDERS < self.step_hz * (len(mean) - 1)]
        else:
            tops = maxima(mean[1:]) + 1
            tones = self.step_hz * tops[np.argsort(-mean[tops])][:_MOST_TONES]
        noise = float(np.median(self.power, axis=1).min())
        courses = [self._lines(hz).mean(axis=1) for hz in tones]
        highs = [self._sustained(one)[1] for one in courses]
        least = max(_CLEAR * noise, _LEAKAGE * max(highs, default=0.0))
        shares = [one / high for one, high in zip(courses, highs, strict=True) if high > least]
        return [*([np.median(shares, axis=0)] if shares else []), *([] if shares and self.speed else [whole])]

    def about_lull(self) -> str | None:
        for course in self._courses():
            low, high = self._sustained(course)
            # Frames that overlap share their noise, so every other one counts.
            if math.log(high / low) > max(math.log(_LULL), _BEYOND_CHANCE * _usual_step(course[::2]) / 2):
                first, stop = max(runs(course <= max(low, high / _LULL)), key=lambda run: run[1] - run[0])
                return (
                    f"Channel {self.signal.name!r} has under a third of its vibration from "
                    f"{self.spans_s[first, 0]:.3g} to {self.spans_s[stop - 1, 1]:.3g} s, so the sensor was not "
                    "attached throughout, or the unit not at its speed. Record again, or choose a steady part with "
                    "the spec's time"
                )
        return None

    @property
    def is_hit(self) -> bool:
        """It starts from rest, and dies away from its top. A run stays there, and a sensor that comes off drops."""
        whole = self.power[:, 1:].sum(axis=1)
        loud, audible = (int(np.count_nonzero(whole > share * whole.max())) for share in (1 / 2, 1 / 100))
        if whole[-1] > whole.max() / _LULL or loud > max(_SUSTAINED, audible / 2):
            return False
        head = without_drift(held(cut(samples_of(self.signal), 0, _LONGEST)))
        return bool(
            whole[0] < whole.max() / _LULL or np.ptp(head[:_LEAD_IN]) < np.ptp(head) / _LULL or starts_at_rest(head)
        )

    def spread_at(self, frequency_hz: float) -> tuple[float, float]:
        """`_spread`, for a tone that is read through Hann's window over the whole record."""
        weights = np.sin(np.pi * (np.arange(PERIODS) + 0.5) / PERIODS) ** 2
        course = self._lines(frequency_hz).sum(axis=1)
        return _spread(course, lambda powers: np.average(np.sqrt(powers), weights=weights) ** 2)

    def spread_in(self, band_hz: Band) -> tuple[float, float]:
        """`_spread`, for the RMS of a band that has no waveform of its own."""
        first = max(1, math.floor(band_hz[0] / self.step_hz))
        return _spread(self.power[:, first : math.ceil(band_hz[1] / self.step_hz) + 1].sum(axis=1), np.mean)


def spread_of(waveform: Values) -> tuple[float, float]:
    """`_spread`, for an RMS."""
    return _spread(period_powers(waveform, PARTS), np.mean)


def _spread(course: Floats, as_read: Callable[[Floats], Any]) -> tuple[float, float]:
    """Factors for the ends of a level's interval, from its power over time. `as_read` gives the level's own power.

    Where some period differs beyond chance, the unit's true level may be the loudest, as when a sensor works loose,
    or the usual one, as when the bench is knocked.
    """
    if len(course) < PERIODS or not course.min() > 0:
        return 1.0, 1.0
    powers = np.array([part.mean() for part in np.array_split(course, PERIODS)])
    # A knock bends most of so few periods, but only a small share of the whole course.
    chance = 2 * _BEYOND_CHANCE * min(_usual_step(powers), _usual_step(course))
    if np.ptp(np.log(powers)) <= max(math.log(_UNEVEN), chance):
        return 1.0, 1.0
    read = float(as_read(powers))
    return math.sqrt(min(float(np.median(powers)) / read, 1.0)), math.sqrt(max(float(powers.max()) / read, 1.0))


def _usual_step(powers: Floats) -> float:
    """What chance makes of the step in a level's logarithm. It is taken from the bends, so that a trend is no part."""
    return float(np.median(np.abs(np.diff(np.log(powers), 2)))) / math.sqrt(3) if len(powers) > 2 else 0.0
