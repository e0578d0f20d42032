"""Peaks of a spectrum, placed between bins by the window's own shape."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vibid.core._arrays import Band, Floats, Mask
from vibid.dsp._kernels import maxima, medians, running_max
from vibid.dsp._windows import Window
from vibid.dsp.spectral._spectra import Estimate, median_over_mean

_NEAR = 32  # bins on each side that give a peak's floor
_FALSE_ALARM = 1e-8  # for one bin of noise
_FAINT_ALARM = 1e-3  # likewise, where only a dozen bins are asked
DYNAMIC_RANGE = 1e-7  # in amplitude; below it lies the rounding of the filters
_OVERSAMPLING = 256  # of the window's shape: a straight line between its points then errs by under 1e-5
_LEAST_OVER_FLOOR, _MANY_AVERAGES = 4.0, 11  # with that many, noise alone stays below it


@dataclass(frozen=True)
class Peak:
    """One peak of a spectrum."""

    frequency_hz: float
    amplitude: float
    """Zero to peak, in the spectrum's unit."""


@dataclass(frozen=True, eq=False)
class _Lobe:
    """What a tone `offsets` bins above a bin leaves in that bin, and in the difference of its neighbours."""

    offsets: Floats
    heights: Floats
    tilts: Floats
    half_width: int
    response: Floats  # at every offset, oversampled


@cache
def _lobe(window: Window, segment: int) -> _Lobe:
    weights = window.samples(min(segment, 1024))  # in bins, the shape no longer changes with length
    response = np.abs(fft.rfft(weights, _OVERSAMPLING * len(weights))) / weights.sum()
    steps = np.arange(_OVERSAMPLING // 2 + 1)
    tilts = (response[_OVERSAMPLING - steps] - response[_OVERSAMPLING + steps]) / response[steps]
    half_width = math.ceil(np.argmax(response < 0.01) / _OVERSAMPLING)  # the main lobe, down to -40 dB
    return _Lobe(steps / _OVERSAMPLING, response[steps], tilts, half_width, response)


def _interpolate(spectrum: Estimate, index: int) -> Peak:
    lobe = _lobe(spectrum.window, spectrum.segment)
    below, centre, above = spectrum.amplitude[index - 1 : index + 2]
    tilt = (above - below) / centre
    offset = math.copysign(np.interp(abs(tilt), lobe.tilts, lobe.offsets), tilt)
    height = np.interp(abs(tilt), lobe.tilts, lobe.heights)
    return Peak(float((index + offset) * spectrum.resolution_hz), float(centre / height))


def _sides(power: Floats, index: int, gap: int, reach: int) -> list[Floats]:
    left = power[max(0, index - gap - reach) : max(0, index - gap)]
    return [side for side in (left, power[index + gap + 1 : index + gap + 1 + reach]) if len(side)]


def _stand_out(power: Floats, places: NDArray[np.intp], gap: int, factor: float) -> Mask:
    """Above the floor on both sides: near by for a tone, or further out for the top of a broad resonance."""
    standing, open_, reach = np.zeros(len(places), bool), np.arange(len(places)), _NEAR
    while len(open_):
        at, margin = places[open_], np.full(gap + reach, np.nan)
        windows = sliding_window_view(np.concatenate([margin, power, margin]), reach)
        sides, heights = windows[np.array([at, at + reach + 2 * gap + 1])], power[at, None]
        sizes = np.array([at - gap, len(power) - at - gap - 1]).clip(0, reach)
        # Over both medians; counting is ten times faster than finding them.
        is_over = (2 * np.count_nonzero(sides < heights / factor, axis=2) > sizes) | (sizes == 0)
        standing[open_] = stands = is_over.all(axis=0) & sizes.any(axis=0)
        open_ = open_[~stands & ~(sides > heights).any(axis=(0, 2)) & (reach <= len(power))]
        reach *= 4
    return standing


def _is_side_lobe(spectrum: Estimate, index: int, larger: list[Peak]) -> bool:
    """Whether the window's leakage from the larger peaks explains this bin."""
    lobe, leakage = _lobe(spectrum.window, spectrum.segment), 0.0
    for peak in larger:
        bins = abs(index - peak.frequency_hz / spectrum.resolution_hz)
        if bins > 1.5:  # nearer than that, the window cannot part two peaks anyway
            place, doubt = round(bins * _OVERSAMPLING), _OVERSAMPLING // 50
            leakage += peak.amplitude * lobe.response[place - doubt : place + doubt + 1].max(initial=0.0)
    return bool(spectrum.amplitude[index] < 1.5 * leakage)  # a real peak must add half as much again


def density_beside(spectrum: Estimate, frequency_hz: float) -> float:
    """The mean density of what surrounds a tone."""
    gap = _lobe(spectrum.window, spectrum.segment).half_width
    sides = _sides(spectrum.density, round(frequency_hz / spectrum.resolution_hz), gap, 2 * _NEAR)
    return float(np.median(np.concatenate(sides))) / median_over_mean(spectrum.independent)


def find_peaks(spectrum: Estimate, band_hz: Band, most: int, integrations: int = 0) -> tuple[Peak, ...]:
    """The peaks in the band that noise would not make, largest first.

    `integrations` tells how often the record was integrated, so that its sloping floor can be levelled.
    """
    resolution = spectrum.resolution_hz
    first = max(1, math.floor(band_hz[0] / resolution))
    inside = slice(first, math.ceil(band_hz[1] / resolution) + 1)
    power = spectrum.amplitude[inside] ** 2 * spectrum.frequencies_hz[inside] ** (2 * integrations)
    candidates = maxima(spectrum.amplitude) - first
    candidates = candidates[(candidates >= 0) & (candidates < len(power)) & (candidates + first > 1)]
    if not len(candidates):
        return ()
    gap = _lobe(spectrum.window, spectrum.segment).half_width
    # A narrower band holds no floor.
    factor = _over_floor(_independent(spectrum, power)) if len(power) >= 2 * gap + 8 else 0.0
    plausible = _may_stand_out(power, factor)
    candidates = candidates[plausible[candidates]]
    if factor:
        candidates = candidates[_stand_out(power, candidates, gap, factor)]

    peaks: list[Peak] = []
    for index in candidates[np.argsort(-spectrum.amplitude[candidates + first])]:
        if len(peaks) >= 2 * most:  # interpolation may still reorder them
            break
        if not _is_side_lobe(spectrum, index + first, peaks):
            peaks.append(_interpolate(spectrum, index + first))
    slack = resolution / 2
    peaks = [peak for peak in peaks if band_hz[0] - slack <= peak.frequency_hz <= band_hz[1] + slack]
    return tuple(sorted(peaks, key=lambda peak: -peak.amplitude)[:most])


def faint_lines(spectrum: Estimate, top_hz: float) -> tuple[Floats, Floats, Mask]:
    """Rising frequencies and amplitudes of all that may be a tone, and which of them noise would not make.

    For a search at frequencies that are known beforehand, where far less evidence will do than `find_peaks` needs.
    """
    lobe, count = _lobe(spectrum.window, spectrum.segment), math.ceil(top_hz / spectrum.resolution_hz) + 2
    amplitude = spectrum.amplitude[: count + _NEAR]
    power, places = amplitude**2, maxima(amplitude[:count])
    places = places[(places > lobe.half_width + 1) & (amplitude[places] > DYNAMIC_RANGE * spectrum.amplitude.max())]
    side, padded = lobe.half_width + 1 + np.arange(_NEAR), np.pad(power, 2 * _NEAR, mode="reflect")
    floors = np.maximum(*(medians(padded[2 * _NEAR + places[:, None] + sign * side]) for sign in (-1, 1)))
    independent = _independent(spectrum, power)
    faint, sure = (power[places] > _over_floor(independent, one) * floors for one in (_FAINT_ALARM, _FALSE_ALARM))
    peaks = [_interpolate(spectrum, int(place)) for place in places[faint]]
    return np.array([one.frequency_hz for one in peaks]), np.array([one.amplitude for one in peaks]), sure[faint]


def _independent(spectrum: Estimate, power: Floats) -> float:
    """A burst may outweigh all other segments, and leave the average as rough as its own spectrum."""
    if not spectrum.stands_in:
        return spectrum.independent
    steps = np.abs(np.diff(np.log(power[::3] + 1e-300)))
    # In an average of n, the median step is about 1 / sqrt(n). Unequal weights make the tail longer than that.
    return max(1.0, 0.7 * min(spectrum.independent, 1 / (float(np.median(steps)) ** 2 + 1e-300)))


def _over_floor(independent: float, false_alarm: float = _FALSE_ALARM) -> float:
    """How far a line of noise may rise above the median, in an average of that many."""
    if independent == 1:
        return math.log(false_alarm) / math.log(0.5)
    if independent >= _MANY_AVERAGES:
        return _LEAST_OVER_FLOOR
    from scipy import special

    return max(
        _LEAST_OVER_FLOOR,
        float(special.gammainccinv(independent, false_alarm) / special.gammainccinv(independent, 0.5)),
    )


def _may_stand_out(power: Floats, factor: float) -> Mask:
    """A quick sieve that spares most bins of noise the full test."""
    blocks = np.pad(power, (0, -len(power) % _NEAR), mode="reflect").reshape(-1, _NEAR)
    floors = medians(blocks)
    near = np.repeat(-running_max(-floors, 1), _NEAR)[: len(power)]
    is_top = power >= running_max(power, _NEAR)
    floor = np.where(is_top, floors.min(), near)
    return np.asarray((power > factor / 2 * floor) & (power > DYNAMIC_RANGE**2 * power.max()))
