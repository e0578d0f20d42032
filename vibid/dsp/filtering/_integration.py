"""Integration and differentiation within a band: exact inside it, with the roll-off outside."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._reuse import reused
from vibid.dsp._kernels import convolved, decimated, interpolated, lowpass
from vibid.dsp._record_ends import Extended, polynomial_trend, predict, smooth_step
from vibid.dsp.spectral._band_power import power_share

LOW_STOP, HIGH_STOP = 0.5, 1.1  # nothing passes beyond these multiples of the band's edges
ROLL_OFF_CYCLES = 20  # of a smooth step's width: beyond that, its ringing is below a millionth

_EDGE_ERROR = 0.01  # of the RMS
_SLOW_SAMPLES_PER_CYCLE = 32  # of the low edge. Thinning is flat to 1/16 of the new rate, which is twice that edge.
_SLOW_ORDER, _SLOW_FITTED = 64, 512  # the prediction spans two cycles of the low edge, and is fitted to sixteen
# Slower swings are sought down to 1/32 of the low edge, wherever the record holds four cycles of them.
_SLOWER_OCTAVES, _FEWEST_SLOWER_CYCLES = 5, 4
_CLEARLY_LESS = 0.7  # in power, so that a tie keeps the usual end. The tests of integration pass from 0.3 to 1.
_MARGIN = 16  # slow samples past each end
_LOW_CYCLES = 9  # longer than the low edge's filter reaches
_LONGEST_END = 2**21  # samples
_ALL = slice(None)
_ALIAS_DB, _RIPPLE_DB = 140.0, 120.0  # errors of 1e-7 and 1e-6, below what any ADC resolves


@dataclass(frozen=True, eq=False)
class Integrated:
    values: Floats
    slow_share: float  # of the power, at and below the band's low edge


def _high_roll_off(frequencies_hz: Floats, high_hz: float, nyquist_hz: float) -> Floats:
    stop = min(HIGH_STOP * high_hz, nyquist_hz)
    if stop <= high_hz:
        return np.ones(len(frequencies_hz))
    return smooth_step((stop - frequencies_hz) / (stop - high_hz))


def integrate_in_band(record: Extended, sample_rate: float, order: int, band_hz: Band) -> Integrated:
    """The record over (i omega)^order within the band. A negative order differentiates.

    The sums run in time, where the constants of integration stay free. All that they and the drift
    leave behind is slow, and goes with the rest of what lies below the band.
    """
    low = band_hz[0]
    values = record.filtered(_before_sums(record.padded_samples, sample_rate, order, band_hz))
    values = summed(values, sample_rate, order, low, from_rest=record.from_rest)
    return Integrated(values, power_share(values, sample_rate, (0.0, low)))


@reused
def _before_sums(padded_samples: int, sample_rate: float, order: int, band_hz: Band) -> Complexes:
    frequencies = np.asarray(np.fft.rfftfreq(padded_samples, 1 / sample_rate))
    return response_before_sums(frequencies, sample_rate, order, band_hz)


def response_before_sums(frequencies_hz: Floats, sample_rate: float, order: int, band_hz: Band) -> Complexes:
    response = _high_roll_off(frequencies_hz, band_hz[1], sample_rate / 2)
    if order <= 0:
        return np.asarray(response * (2j * np.pi * frequencies_hz) ** -order)
    # A running sum multiplies by exp(i x) / (2 i sin x), with x = omega / (2 rate).
    # This factor turns that into 1 / (i omega) exactly.
    turns = frequencies_hz / sample_rate
    return np.asarray(response * (np.sinc(turns) * np.exp(-1j * np.pi * turns)) ** order)


def summed(
    values: Floats, sample_rate: float, order: int, low_hz: float, *, from_rest: bool, kept: slice = _ALL
) -> Floats:
    """The running sums, less what lies below the band. They are taken in place, and `kept` is at an end."""
    for _ in range(order):
        np.cumsum(values, out=values)
        values /= sample_rate
    return _without_slow_part(values, sample_rate / low_hz, from_rest, range(len(values))[kept])


def edge_s(ends: Sequence[Extended], sample_rate: float, order: int, band_hz: Band, slow_share: float) -> float:
    """How much of each end of the result depends, by over 1 % of the RMS, on what lies outside the record."""
    # The low edge's filter forgets the outside by a factor e each cycle; tests hold this to random signals.
    cycles = max(1.0, math.log(max(2 * math.sqrt(slow_share) / _EDGE_ERROR, 1.0)))
    response = _ringing(ends[0].padded_samples, sample_rate, order, band_hz)
    return max(cycles / band_hz[0], *(end.reach(response, _EDGE_ERROR) / sample_rate for end in ends))


@reused
def _ringing(padded_samples: int, sample_rate: float, order: int, band_hz: Band) -> Floats:
    """The response of the high edge and the integration."""
    frequencies, (low, high) = np.asarray(np.fft.rfftfreq(padded_samples, 1 / sample_rate)), band_hz
    return np.asarray(_high_roll_off(frequencies, high, sample_rate / 2) / np.hypot(frequencies, 4 * low) ** order)


def end_stretches(count: int, sample_rate: float, low_hz: float, least: int) -> list[tuple[int, int]]:
    """Of a long record: what `summed` needs to treat its ends as it would within the whole."""
    cycle, cycles = sample_rate / low_hz, 2**_SLOWER_OCTAVES * (_SLOW_FITTED / _SLOW_SAMPLES_PER_CYCLE + _LOW_CYCLES)
    length = min(count, max(least, min(round(cycles * cycle), _LONGEST_END)))
    grain = _slow_step(cycle) * 2**_SLOWER_OCTAVES  # so that the slow samples fall on the same places
    return [(0, length), ((count - length) // grain * grain, count)]


def reach(sample_rate: float, band_hz: Band) -> float:
    """How many samples to each side a result depends on."""
    return sample_rate * max(_LOW_CYCLES / band_hz[0], ROLL_OFF_CYCLES / ((HIGH_STOP - 1) * band_hz[1]))


def band_response(frequencies_hz: Floats, sample_rate: float, order: int, band_hz: Band) -> Complexes:
    """What `integrate_in_band` does far from the record's ends, at rising frequencies from zero."""
    low, high = band_hz
    frequencies = frequencies_hz.clip(low * LOW_STOP / 2)
    step = _slow_step(sample_rate / low)
    taps = lowpass(sample_rate / low / step, LOW_STOP, 1.0, _RIPPLE_DB)
    slow = slice(int(np.searchsorted(frequencies, 4 * low)))
    delays = np.arange(1, len(taps) // 2 + 1) * step / sample_rate
    response = _high_roll_off(frequencies, high, sample_rate / 2)
    # Integrated twice, even the low-pass's ripple would let a slow swing through.
    response *= smooth_step(2 * frequencies / (LOW_STOP * low) - 1)
    # One less the low-pass, in a form that keeps its digits.
    response[slow] *= 4 * np.sin(np.pi * np.outer(frequencies[slow], delays)) ** 2 @ taps[-len(delays) :]
    return np.asarray(response * (2 * np.pi * frequencies) ** -float(order) * (-1j) ** order)


def _slow_step(samples_per_cycle: float) -> int:
    return max(1, int(samples_per_cycle / _SLOW_SAMPLES_PER_CYCLE))


def _without_slow_part(values: Floats, samples_per_cycle: float, from_rest: bool, kept: range) -> Floats:
    """For a hit, two pasts are tried, and the one that leaves the first sample nearer to rest is kept.

    Rest itself gives the band's exact share of the motion. A ring-down continued backwards does better on
    an early hit: it loses nothing to the low edge, and forgives a force pulse too sharp for the samples.
    """
    own = values[kept.start : kept.stop]
    results = [own - _slow_part(values, samples_per_cycle, kept.start, kept.stop)]
    if from_rest:
        lead = math.ceil(_LOW_CYCLES * samples_per_cycle)
        rested = np.pad(values, (lead, 0))
        results.append(own - _slow_part(rested, samples_per_cycle, lead + kept.start, lead + kept.stop))
    return min(results, key=lambda result: abs(result[0]))


def _slow_part(
    values: Floats, samples_per_cycle: float, start: int, stop: int, octaves: int = _SLOWER_OCTAVES
) -> Floats:
    """What lies below the band, from place `start` to `stop`. Those may lie a little beyond the ends.

    It is found at a low rate, where prediction can reach several cycles. A still slower swing, such as a frame's
    rocking, may dwarf the rest and is predicted badly at this rate, so taking it out first is tried too.
    """
    step = _slow_step(samples_per_cycle)
    slow, first = values, 0
    if step > 1:
        taps = lowpass(step, 1 / 16, 15 / 16, _ALIAS_DB)
        skipped = -(-(len(taps) - 1) // step)
        # Only outputs that the record covers fully are kept.
        slow = decimated(values, taps, step)
        first = skipped * step - len(taps) // 2
    cycle = samples_per_cycle / step
    smooth = _smoothed(slow, cycle)
    if octaves and len(slow) > 2 * _FEWEST_SLOWER_CYCLES * cycle:
        slower = _slow_part(slow, 2 * cycle, -_MARGIN, len(slow) + _MARGIN, octaves - 1)
        smooth = _better_ends(slow, smooth, slower + _smoothed(slow - slower[_MARGIN:-_MARGIN], cycle), cycle)
    if step == 1:
        return np.asarray(smooth[_MARGIN + start : _MARGIN + stop])
    origin = step * _MARGIN - first
    return interpolated(smooth, step, origin + start, origin + stop)


def _smoothed(slow: Floats, cycle: float) -> Floats:
    taps = lowpass(cycle, LOW_STOP, 1.0, _RIPPLE_DB)
    count = len(taps) // 2 + _MARGIN
    continued = np.concatenate([_continue(slow[::-1], count)[::-1], slow, _continue(slow, count)])
    return convolved(continued, taps)


def _better_ends(slow: Floats, usual: Floats, other: Floats, cycle: float) -> Floats:
    """The usual slow part, but the other at an end where that leaves clearly less behind."""
    # What a bad prediction leaves lies at the band's edge. Faster vibration would only mask it.
    kernel = np.blackman(round(cycle) + 2)
    length = round(2 * cycle) + len(kernel) - 1

    def left(part: Floats, end: slice) -> float:
        return float(np.sum(np.convolve(slow[end] - part[_MARGIN:-_MARGIN][end], kernel, mode="valid") ** 2))

    ends = (slice(length), slice(-length, None))
    first, last = (float(left(other, end) < _CLEARLY_LESS * left(usual, end)) for end in ends)
    if first == last:
        return other if first else usual
    share = first + (last - first) * smooth_step(np.linspace(-1, 2, len(usual)))
    return usual + share * (other - usual)


def _continue(slow: Floats, count: int) -> Floats:
    # Offset and drift, integrated twice, are a cubic.
    recent = slow[-_SLOW_FITTED:]
    cubic = polynomial_trend(recent, 3, count)
    return np.asarray(cubic[len(recent) :] + predict(recent - cubic[: len(recent)], count, _SLOW_ORDER))
