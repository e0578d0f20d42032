"""A mode's frequency and decrement along its decay, measured on the record and not on the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vibid.core._arrays import Complexes, Floats
from vibid.modal.decay._ring_down import RingDown, exponential

_BLOCKS = 4  # in one level: a slope through four points. More gives surer levels, and fewer of them
_BLOCK_FALL = 0.12  # nepers, so that a level spans 4 dB of the decay
_LOWEST = 0.03  # of the largest amplitude: 30 dB down, what the other modes leave over begins to count
_ABOVE_NOISE = 6.0  # times a block's noise. The logarithm's error is then nearly normal, and the phase cannot slip
_MOST_LEVELS = 24  # they span some 100 dB, so this only spares the work on a long, quiet tail
_SURELY_VARIES = 1e-4  # the chance that noise alone makes a mode amplitude-dependent
# Of the decay rate, for a change in that rate; twice as much for one in angular frequency. A judgement: every real mode
# varies a little, and less than this is not worth a warning.
_NOTABLE = 0.2


@dataclass(frozen=True)
class AmplitudeLevel:
    """A mode over one stretch of its decay."""

    time_s: float
    amplitude: float
    """In the signal's unit."""
    frequency_hz: float
    log_decrement: float
    log_decrement_ci95: tuple[float, float]


@dataclass(frozen=True)
class Levels:
    levels: tuple[AmplitudeLevel, ...] = ()
    vary: bool = False


def levels_of(ring_down: RingDown, j: int, start_s: float) -> Levels:
    pole, count = ring_down.pole(j), len(ring_down.values)
    period = 2 * np.pi / pole.imag * ring_down.sample_rate
    wanted = min(_BLOCK_FALL / -pole.real * ring_down.sample_rate, count / (4 * _BLOCKS))
    # Whole cycles, so that the mirror frequency averages out.
    block = max(4, round(period * max(1, round(wanted / period))))
    blocks = min(count // block // _BLOCKS, _MOST_LEVELS) * _BLOCKS
    if blocks < 2 * _BLOCKS:
        return Levels()
    times = ring_down.times_s[: blocks * block]
    envelope = ring_down.fit.amplitudes[j] * np.exp(pole.real * times)
    envelope += 2 * ring_down.residual[: len(times)] * exponential(-1j * pole.imag / ring_down.sample_rate, len(times))
    means, times = (one.reshape(-1, _BLOCKS, block).mean(axis=2) for one in (envelope, times))
    # A block's mean also takes in some noise from far away.
    passed = np.sinc((ring_down.fit.curve.bins - ring_down.fit.poles[j].imag) * block / count) ** 2
    # What one pole misses of a decay that is not exponential is the very thing looked for, and no noise.
    variance = np.minimum(ring_down.fit.variance, ring_down.unmerged_variance)
    noise = np.sqrt(2 * np.average(variance, weights=passed) / count / block)
    sound = np.abs(means).min(axis=1) > max(_LOWEST * np.abs(means).max(), _ABOVE_NOISE * noise)
    kept = int(np.argmin(np.r_[sound, False]))
    if kept < 2:
        return Levels()
    means, times = means[:kept], times[:kept]
    slopes, spreads = _slopes(times, means, noise)
    angular = pole.imag + slopes.imag
    decrements, margins = -2 * np.pi * slopes.real / angular, 1.96 * 2 * np.pi * spreads / angular
    levels = tuple(
        AmplitudeLevel(start_s + time, amplitude, frequency, decrement, (decrement - margin, decrement + margin))
        for time, amplitude, frequency, decrement, margin in np.column_stack(
            [
                times.mean(axis=1),
                np.exp(np.log(np.abs(means)).mean(axis=1)),
                np.hypot(angular, slopes.real) / (2 * np.pi),
                decrements,
                margins,
            ]
        ).tolist()
    )
    rate = -pole.real
    return Levels(
        levels, _varies(slopes.real, spreads, _NOTABLE * rate) or _varies(slopes.imag, spreads, 2 * _NOTABLE * rate)
    )


def _slopes(times: Floats, means: Complexes, noise: float) -> tuple[Complexes, Floats]:
    """The slope of each row's complex logarithm, and the standard deviation of either part."""
    logarithms = np.log(np.abs(means)) + 1j * np.unwrap(np.angle(means), axis=1)
    weights = np.abs(means) ** 2
    offsets = times - np.average(times, axis=1, weights=weights)[:, None]
    leverage = np.sum(weights * offsets**2, axis=1)
    return np.sum(weights * offsets * logarithms, axis=1) / leverage, noise / np.sqrt(leverage)


def _varies(values: Floats, spreads: Floats, notable: float) -> bool:
    """By more than noise explains, and by enough to matter."""
    scores = (values - np.average(values, weights=spreads**-2)) / spreads
    least_range = np.max(values - spreads) - np.min(values + spreads)
    return bool(special.chdtrc(len(values) - 1, scores @ scores) < _SURELY_VARIES and least_range > notable)
