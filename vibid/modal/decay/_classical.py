"""The laboratory's hand methods, each on one mode: the record less all else that was fitted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats, rms
from vibid.dsp._record_ends import smooth_step
from vibid.modal.decay._ring_down import RingDown, exponential

_PEAK_FALL = 1.2  # nepers between the two peaks: to 30 %, near the 1.1 at which noise harms their ratio least
_ENVELOPE_FALL = 2.3  # nepers: the line is fitted to the top 20 dB
_WHOLE_FALL = 7.0  # nepers: 60 dB, so that cutting the record there does not widen the peak
_RESOLVED_FALL = 4.0  # with less in the record, the peak's width is the record's and not the mode's
_ABOVE_NOISE = 4.0  # noise lifts a crest that is smaller than four times its RMS by a quarter or more
_POINTS = 2**15  # in the spectrum of one mode
_DISAGREEMENT = 0.2  # a judgement of what is worth a warning, since the hand methods are rough


@dataclass(frozen=True)
class Classical:
    """Three estimates of the logarithmic decrement and two of the damped frequency. None where one does not apply."""

    peak_ratio_log_decrement: float | None
    """ln(A(n) / A(n + k)) / k, with k as `cycles`."""
    cycles: int
    envelope_log_decrement: float | None
    """From a straight line through the envelope's logarithm."""
    half_power_log_decrement: float | None
    """From the width of the spectrum's peak."""
    trace_frequency_hz: float | None
    """From the time between the two peaks."""
    spectrum_frequency_hz: float
    frequency_difference_hz: float | None
    """The first of these less the second."""
    peak_over_mean_db: float
    """The peak's height over the mean level of the record's amplitude spectrum."""
    peak_over_mean_power: float
    disagrees: bool
    """Whether one of the three is further from the fit than 20 % and what noise explains."""


@dataclass(frozen=True, eq=False)
class IsolatedMode:
    classical: Classical
    analytic: Complexes
    peak_times_s: Floats  # from the fit's start
    peak_values: Floats


def classical(ring_down: RingDown, j: int, cycles: int | None) -> IsolatedMode:
    pole, rate = ring_down.pole(j), ring_down.sample_rate
    decay, damped_hz = -pole.real, pole.imag / (2 * np.pi)
    fitted = decay / damped_hz
    wanted_s = max(_WHOLE_FALL / decay, ((cycles or 1) + 2) / damped_hz)
    leftover = _near_mode(ring_down, j)
    # Only as long as the mode lasts.
    count = min(len(leftover), max(16, math.ceil(wanted_s * rate)))
    times = ring_down.times_s[:count]
    analytic = ring_down.fit.amplitudes[j] * exponential(pole / rate, count) + leftover[:count]
    # The quieter of both halves, since the loud start's leftover is misfit.
    noise = min(rms(np.abs(half)) for half in np.array_split(leftover, 2)) / math.sqrt(2)
    envelope = np.abs(analytic) + 1e-300
    first = abs(ring_down.fit.amplitudes[j])
    usable = min(math.log(max(first / (_ABOVE_NOISE * noise + 1e-300), 1.0)), _ENVELOPE_FALL) / decay

    turns = np.maximum.accumulate(np.unwrap(np.angle(analytic))) / (2 * np.pi)
    crests = np.interp(np.arange(math.ceil(turns[0]), turns[-1]), turns, times)
    k = min(cycles or max(1, round(min(_PEAK_FALL / decay, usable) * damped_hz)), len(crests) - 1)
    used = crests[: max(k + 1, 0)]
    heights = np.exp(np.interp(used, times, np.log(envelope)))
    by_peaks = math.log(heights[0] / heights[-1]) / k if k > 0 else None
    trace_hz = k / float(used[-1] - used[0]) if k > 0 else None

    part = times <= usable
    by_envelope = -float(np.polyfit(times[part], np.log(envelope[part]), 1)[0]) / damped_hz if part.sum() > 3 else None
    spectrum_hz, width_hz = _peak(analytic, rate, damped_hz)
    by_width = np.pi * width_hz / spectrum_hz if width_hz and decay * times[-1] > _RESOLVED_FALL else None

    fall = max(min(_PEAK_FALL, decay * times[-1], fitted * max(k, 1)), 1e-9)
    # Plus four standard errors of the peak ratio.
    allowed = _DISAGREEMENT + 4 * noise / first * math.hypot(1, math.exp(min(fitted * max(k, 1), 30))) / fall
    level = _peak_over_mean(ring_down, j)
    result = Classical(
        peak_ratio_log_decrement=by_peaks,
        cycles=max(k, 0),
        envelope_log_decrement=by_envelope,
        half_power_log_decrement=by_width,
        trace_frequency_hz=trace_hz,
        spectrum_frequency_hz=spectrum_hz,
        frequency_difference_hz=None if trace_hz is None else trace_hz - spectrum_hz,
        peak_over_mean_db=20 * math.log10(level),
        peak_over_mean_power=level**2,
        disagrees=any(abs(one / fitted - 1) > allowed for one in (by_peaks, by_envelope, by_width) if one is not None),
    )
    return IsolatedMode(result, analytic, used, heights)


def _near_mode(ring_down: RingDown, j: int) -> Complexes:
    """The residual within some ten half-widths of the mode, as an analytic signal."""
    pole, count = ring_down.fit.poles[j], len(ring_down.values)
    reach = max(-10 * pole.real, 0.03 * pole.imag, 6.0)  # at least 3 %, for a frequency that glides
    transform, size = ring_down.padded_residual
    first, last = (round((pole.imag + side * reach) * size / count) for side in (-2, 2))
    near = slice(max(0, first), min(last + 1, len(transform)))
    bins, passed = np.arange(near.start, near.stop) * count / size, np.zeros(size, complex)
    passed[near] = (
        2 * transform[near] * smooth_step(2 - np.abs(bins - pole.imag) / reach) * smooth_step(4 * bins / pole.imag - 1)
    )
    return np.asarray(fft.ifft(passed, overwrite_x=True)[:count])


def _peak(analytic: Complexes, rate: float, near_hz: float) -> tuple[float, float | None]:
    """The spectrum's peak, and its width at half power."""
    count = len(analytic)
    centred = analytic * exponential(-2j * np.pi * near_hz / rate, count)
    step = max(1, count // 512)  # 512 points or more, once padded, resolve the width finely
    coarse = centred[: count // step * step].reshape(-1, step).mean(axis=1)
    # Every other point is negated, which puts the middle of the band in the middle of the transform.
    coarse[1::2] *= -1
    transform = fft.fft(coarse, _POINTS)
    power, spacing = transform.real**2 + transform.imag**2, rate / step / _POINTS
    top = int(power.argmax())
    peak_hz, below = float(near_hz) + spacing * (top - _POINTS // 2), power < power[top] / 2
    left, right = top - int(below[top::-1].argmax()), top + int(below[top:].argmax())
    if top in (left, right) or peak_hz <= 0:
        return peak_hz, None
    low = np.interp(power[top] / 2, power[left : left + 2], [left, left + 1])
    high = np.interp(-power[top] / 2, -power[right - 1 : right + 1], [right - 1, right])
    return peak_hz, float(spacing * (high - low))


def _peak_over_mean(ring_down: RingDown, j: int) -> float:
    values = ring_down.whole
    turning = exponential(-1j * ring_down.pole(j).imag / ring_down.sample_rate, len(values))
    return float(abs((values - values.mean()) @ turning) / ring_down.mean_level)
