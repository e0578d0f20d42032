"""The levels of a long record, as `_band_power` and `_default_band` find them in a short one."""

import math
from typing import Any

import numpy as np

from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import PERIODS, survey
from vibid.core._samples import Samples, Tally
from vibid.core._threads import in_order
from vibid.dsp._windows import HANN, RECTANGULAR, is_transient
from vibid.dsp.filtering import _default_band
from vibid.dsp.filtering._block_filter import Filtered
from vibid.dsp.filtering._integration import HIGH_STOP
from vibid.dsp.spectral._band_power import NOISE_SEGMENT, band_medians, floor_of, noise_cells
from vibid.dsp.spectral._peak_finding import DYNAMIC_RANGE
from vibid.dsp.spectral._spectra import Estimate
from vibid.dsp.spectral._welch import Average, Segments, usual_segment
from vibid.dsp.spectral._zoom import Zoom

_STRETCHES, _SEGMENTS_A_STRETCH = 16, 64  # that are looked at in each period
_NO_ALIASES_DB = 170.0
_SIGMAS = 8.0
_SAMPLED_SEGMENTS, _STEADY = 32, 1.02


def long_noise_density(samples: Samples, sample_rate: float) -> float:
    """From stretches all over the record, which fix a median as well as all of it would."""
    length = min(_SEGMENTS_A_STRETCH * NOISE_SEGMENT // 2, len(samples) // PERIODS)
    count = min(_STRETCHES, len(samples) // PERIODS // length)
    starts = np.linspace(0, len(samples) - length, PERIODS * count).astype(int).reshape(PERIODS, -1).tolist()
    periods: list[list[float]] = []

    def medians(some: list[int]) -> list[float]:
        return band_medians(noise_cells(np.array([samples.read(start, start + length) for start in some]), sample_rate))

    in_order("noise", starts, medians, periods.append)
    return floor_of(periods)


def long_low_edge(samples: Samples, sample_rate: float, order: int, noise_density: float) -> float:
    """The slow end of the spectrum, where a faint tone can outweigh all the rest, is seen at the full resolution."""
    count = len(samples)
    usual = _default_band.usual_low_edge(count, sample_rate)
    top = min(_default_band.SEARCHED * usual, sample_rate / 2)
    zoom = Zoom(count, sample_rate, (0.0, top), _NO_ALIASES_DB)
    found = survey(samples, zoom)
    tapered, zoom = not is_transient(samples), samples.tallied(zoom)
    frequencies, powers = zoom.lines(tapered=tapered)
    kept = slice(np.searchsorted(frequencies, 0), np.searchsorted(frequencies, top))
    frequencies, density = frequencies[kept], powers[kept] / zoom.resolution_hz
    width = zoom.resolution_hz * (1.5 if tapered else 1.0)
    amplitude = np.maximum(np.sqrt(2 * density * width), DYNAMIC_RANGE * found.rms)
    fine = Estimate(
        frequencies, amplitude, density, HANN if tapered else RECTANGULAR, count, zoom.averages(tapered=tapered), width
    )
    if (low := _default_band.below_slow_peaks(fine, usual, count / sample_rate)) or order <= 0:
        return low or usual
    slow = _vibrating(fine, (usual, top), noise_density)

    def edge_by(segments: Segments) -> float:
        coarse = samples.tallied(Average(segments)).estimate(sample_rate, tapered=tapered)
        frequencies, powers = np.hstack([slow, _vibrating(coarse, (top, math.inf), noise_density)])
        return _default_band.above_noise(frequencies, powers, usual, order, noise_density)

    # Of a steady record, some segments give the power. A faint tone that they miss matters only to a higher edge.
    length = usual_segment(count, sample_rate)
    some = Segments(count, length, count // _SAMPLED_SEGMENTS, HANN)
    is_steady = some.hop > length and found.powers.max() < _STEADY * found.powers.min()
    if is_steady and (edge := edge_by(some)) <= _default_band.CLEARANCE * top:
        return edge
    return edge_by(Segments.for_whole(count, length))


def _vibrating(spectrum: Estimate, band_hz: Band, noise_density: float) -> Floats:
    """The frequencies and powers of the lines that hold vibration."""
    inside = slice(*np.searchsorted(spectrum.frequencies_hz, band_hz))
    density = spectrum.density[inside]
    if spectrum.averages == 1:
        found = _default_band.is_vibrating(density, noise_density)
    else:
        # An average scatters less, so a tone needs to stand out less from what surrounds it.
        around = np.pad(spectrum.density, _default_band.SMOOTHED // 2, mode="symmetric")
        floor = np.median(np.lib.stride_tricks.sliding_window_view(around, _default_band.SMOOTHED)[inside], axis=1)
        scatter = 1 / math.sqrt(spectrum.independent)
        found = (density > floor * (1 + _SIGMAS * scatter + 16 * scatter**2)) | (
            floor > _default_band.BROAD * noise_density
        )
    return np.array([spectrum.frequencies_hz[inside][found], density[found] * spectrum.resolution_hz])


def _edge_zooms(waveform: Filtered, sample_rate: float) -> list[Zoom]:
    """For what the filter's roll-offs leave outside its band."""
    (low, high), count = waveform.band_hz, len(waveform)
    bands = [(0.0, low), (high, min(HIGH_STOP * high, sample_rate / 2))]
    return [Zoom(count, sample_rate, band) for band in bands if band[0] < band[1]]


def edge_shares(waveform: Filtered, sample_rate: float, *along: Tally[Any]) -> tuple[float, float]:
    """The shares of the power within the band, and at or below its low edge. A tone on an edge counts in full."""
    zooms = _edge_zooms(waveform, sample_rate)
    found, tapered = survey(waveform, *zooms, *along), not is_transient(waveform)
    if not (total := (found.tapered_rms if tapered else found.rms) ** 2):
        return 0.0, 0.0
    (low, high), (slow, *fast) = waveform.band_hz, map(waveform.tallied, zooms)
    frequencies, powers = slow.lines(tapered=tapered)
    lobe, powers = slow.lobe_hz(tapered=tapered), powers * (np.sign(frequencies) + 1) / 2
    outside, at_edge = powers[frequencies < low - lobe].sum(), powers[frequencies <= low + lobe].sum()
    for zoom in fast:
        frequencies, powers = zoom.lines(tapered=tapered)
        outside += powers[(frequencies > high + zoom.lobe_hz(tapered=tapered)) & (frequencies <= sample_rate / 2)].sum()
    return max(0.0, float(1 - outside / total)), min(1.0, float(at_edge / total))
