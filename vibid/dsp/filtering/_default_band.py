"""Where a band should start when the user gives none. Integration magnifies all that is slow."""

import math

import numpy as np

from vibid.core._arrays import Band, Floats, Mask
from vibid.core._block_statistics import survey
from vibid.core._samples import Samples, Values
from vibid.dsp._record_ends import smooth_step
from vibid.dsp._windows import HANN, RECTANGULAR, is_transient
from vibid.dsp.spectral._peak_finding import DYNAMIC_RANGE, find_peaks
from vibid.dsp.spectral._spectra import Estimate, estimate
from vibid.dsp.spectral._welch import Average, Segments, usual_segment
from vibid.dsp.spectral._zoom import Zoom

FEWEST_CYCLES = 2.0  # of the low edge in a record: anything slower cannot be told from drift
_SEARCHED = 10  # times the usual edge: the stretch in which slow peaks must stand out
_SMOOTHED, _BROAD = 33, 3  # lines whose median is broad vibration; how far above the noise it then lies

_USUAL_HZ = 10.0  # where the usual band for machine vibration starts
_CLEARANCE = 0.7  # the edge over the lowest frequency to be kept
_HARMLESS_NOISE = 3e-4  # of the result's RMS
_NO_ALIASES_DB = 170.0  # two integrations raise a tone by 40 dB for each decade that it is aliased down
_SIGMAS = 8.0  # of an average's scatter, which none of a million lines of noise reaches
_SAMPLED_SEGMENTS, _STEADY = 32, 1.02  # and the most that a steady record's power differs between periods


def usual_low_edge(samples: int, sample_rate: float) -> float:
    """10 Hz, unless the record is too slow or too short for it."""
    return max(min(_USUAL_HZ, sample_rate / 100), FEWEST_CYCLES * sample_rate / samples)


def choose_low_edge(values: Values, sample_rate: float, order: int, noise_density: float) -> float:
    """The usual edge; lower to keep a peak below it; higher to shed a stretch of nothing but noise."""
    if isinstance(values, Samples):
        return _from_averages(values, sample_rate, order, noise_density)
    usual = usual_low_edge(len(values), sample_rate)
    if is_transient(values):
        fade = smooth_step(np.linspace(10, 0, len(values)))
        spectrum = estimate(values * fade, sample_rate, RECTANGULAR)
    else:
        spectrum = estimate(values, sample_rate, HANN)
    if (low := _below_slow_peaks(spectrum, usual, len(values) / sample_rate)) or order <= 0:
        return low or usual
    looked_at = spectrum.frequencies_hz >= usual
    frequencies, density = spectrum.frequencies_hz[looked_at], spectrum.density[looked_at]
    found = _is_vibrating(density, noise_density)
    return _above_noise(frequencies[found], density[found] * spectrum.resolution_hz, usual, order, noise_density)


def _from_averages(samples: Samples, sample_rate: float, order: int, noise_density: float) -> float:
    """Of a long record. Its slow end, where a faint tone can outweigh the rest, is seen at the full resolution."""
    count = len(samples)
    usual = usual_low_edge(count, sample_rate)
    top = min(_SEARCHED * usual, sample_rate / 2)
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
    if (low := _below_slow_peaks(fine, usual, count / sample_rate)) or order <= 0:
        return low or usual
    slow = _vibrating(fine, (usual, top), noise_density)

    def edge_by(segments: Segments) -> float:
        coarse = samples.tallied(Average(segments)).estimate(sample_rate, tapered=tapered)
        frequencies, powers = np.hstack([slow, _vibrating(coarse, (top, math.inf), noise_density)])
        return _above_noise(frequencies, powers, usual, order, noise_density)

    # Of a steady record, some segments give the power. A faint tone that they miss matters only to a higher edge.
    length = usual_segment(count, sample_rate)
    some = Segments(count, length, count // _SAMPLED_SEGMENTS, HANN)
    is_steady = some.hop > length and found.powers.max() < _STEADY * found.powers.min()
    if is_steady and (edge := edge_by(some)) <= _CLEARANCE * top:
        return edge
    return edge_by(Segments.for_whole(count, length))


def _vibrating(spectrum: Estimate, band_hz: Band, noise_density: float) -> Floats:
    """The frequencies and powers of the lines that hold vibration."""
    inside = slice(*np.searchsorted(spectrum.frequencies_hz, band_hz))
    density = spectrum.density[inside]
    if spectrum.averages == 1:
        found = _is_vibrating(density, noise_density)
    else:
        # An average scatters less, so a tone needs to stand out less from what surrounds it.
        around = np.pad(spectrum.density, _SMOOTHED // 2, mode="symmetric")
        floor = np.median(np.lib.stride_tricks.sliding_window_view(around, _SMOOTHED)[inside], axis=1)
        scatter = 1 / math.sqrt(spectrum.independent)
        found = (density > floor * (1 + _SIGMAS * scatter + 16 * scatter**2)) | (floor > _BROAD * noise_density)
    return np.array([spectrum.frequencies_hz[inside][found], density[found] * spectrum.resolution_hz])


def _below_slow_peaks(spectrum: Estimate, usual: float, duration_s: float) -> float | None:
    """None if no peak lies below the usual edge."""
    peaks = find_peaks(spectrum, (0.0, _SEARCHED * usual), most=len(spectrum.amplitude))
    slowest = min((peak.frequency_hz for peak in peaks), default=usual)
    return max(float(f"{_CLEARANCE * slowest:.2g}"), FEWEST_CYCLES / duration_s) if slowest < usual else None


def _is_vibrating(density: Floats, noise_density: float) -> Mask:
    """For each line of a whole record's spectrum: whether it holds a tone or broad vibration."""
    if not len(density):
        return np.zeros(0, bool)
    raised = np.pad(density > _BROAD * noise_density, _SMOOTHED // 2, mode="symmetric")
    return np.asarray(
        (density > 25 * noise_density) | (np.convolve(raised, np.ones(_SMOOTHED), "valid") > _SMOOTHED / 2)
    )


def _above_noise(frequencies_hz: Floats, powers: Floats, usual: float, order: int, noise_density: float) -> float:
    """From the lines that hold vibration."""
    if not len(powers):
        return usual
    power = float(np.sum(powers / frequencies_hz ** (2 * order)))
    # Above an edge f, integrated white noise has the power density / ((2 order - 1) f^(2 order - 1)).
    harmless = (noise_density / ((2 * order - 1) * power * _HARMLESS_NOISE**2)) ** (1 / (2 * order - 1))
    highest = min(harmless, _CLEARANCE * float(frequencies_hz[0]))
    # Round figures, so that like records get the same band.
    decade = 10.0 ** math.floor(math.log10(max(highest, usual)))
    return max([usual, *(step * decade for step in (1, 1.5, 2, 3, 5, 7) if step * decade <= highest)])
