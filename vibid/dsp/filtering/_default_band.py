"""Where a band should start when the user gives none. Integration magnifies all that is slow."""

import math

import numpy as np

from vibid.core._arrays import Band, Floats, Mask
from vibid.core._block_statistics import period_powers, survey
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

_TONE = 25  # times the noise's density, which one line in e^25 = 7e10 reaches by chance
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
    usual = usual_low_edge(len(values), sample_rate)
    spectrum, top = _finest_spectrum(values, sample_rate, _SEARCHED * usual)
    if (low := _below_slow_peaks(spectrum, usual, len(values) / sample_rate)) or order <= 0:
        return low or usual
    fine = _vibrating(spectrum, (usual, top), noise_density)
    if not isinstance(values, Samples):
        return _above_noise(fine, usual, order, noise_density)

    def edge_by(segments: Segments) -> float:
        coarse = values.tallied(Average(segments)).estimate(sample_rate, tapered=not is_transient(values))
        lines = np.hstack([fine, _vibrating(coarse, (top, math.inf), noise_density)])
        return _above_noise(lines, usual, order, noise_density)

    # Of a steady record, some segments give the power. A faint tone that they miss matters only to a higher edge.
    count, powers = len(values), period_powers(values)
    length = usual_segment(count, sample_rate)
    some = Segments(count, length, count // _SAMPLED_SEGMENTS, HANN)
    is_steady = some.hop > length and powers.max() < _STEADY * powers.min()
    if is_steady and (edge := edge_by(some)) <= _CLEARANCE * top:
        return edge
    return edge_by(Segments.for_whole(count, length))


def _finest_spectrum(values: Values, sample_rate: float, slow_hz: float) -> tuple[Estimate, float]:
    """At the whole record's resolution, and how far up it reaches.

    Of a long record that is only the slow end, where a faint tone can outweigh the rest.
    """
    if not isinstance(values, Samples):
        if is_transient(values):  # its last tenth is faded out
            return estimate(values * smooth_step(np.linspace(10, 0, len(values))), sample_rate, RECTANGULAR), math.inf
        return estimate(values, sample_rate, HANN), math.inf
    count, top = len(values), min(slow_hz, sample_rate / 2)
    zoom = Zoom(count, sample_rate, (0.0, top), _NO_ALIASES_DB)
    level, tapered, zoom = survey(values, zoom).rms, not is_transient(values), values.tallied(zoom)
    frequencies, powers = zoom.lines(tapered=tapered)
    kept = slice(np.searchsorted(frequencies, 0), np.searchsorted(frequencies, top))
    frequencies, density = frequencies[kept], powers[kept] / zoom.resolution_hz
    window, lines = (HANN, 1.5) if tapered else (RECTANGULAR, 1.0)  # each with its noise bandwidth
    width = lines * zoom.resolution_hz
    amplitude = np.maximum(np.sqrt(2 * density * width), DYNAMIC_RANGE * level)
    return Estimate(frequencies, amplitude, density, window, count, zoom.averages(tapered=tapered), width), top


def _vibrating(spectrum: Estimate, band_hz: Band, noise_density: float) -> Floats:
    """The frequencies and powers of the lines that hold vibration."""
    inside = slice(*np.searchsorted(spectrum.frequencies_hz, band_hz))
    density = spectrum.density[inside]
    if spectrum.averages == 1:
        vibrates = _is_vibrating(density, noise_density)
    else:
        # An average scatters less, so a tone needs to stand out less from what surrounds it.
        around = np.pad(spectrum.density, _SMOOTHED // 2, mode="symmetric")
        floor = np.median(np.lib.stride_tricks.sliding_window_view(around, _SMOOTHED)[inside], axis=1)
        scatter = 1 / math.sqrt(spectrum.independent)
        # The term in the square allows for the long upper tail of an average of few segments.
        vibrates = (density > floor * (1 + _SIGMAS * scatter + 16 * scatter**2)) | (floor > _BROAD * noise_density)
    return np.array([spectrum.frequencies_hz[inside][vibrates], density[vibrates] * spectrum.resolution_hz])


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
        (density > _TONE * noise_density) | (np.convolve(raised, np.ones(_SMOOTHED), "valid") > _SMOOTHED / 2)
    )


def _above_noise(lines: Floats, usual: float, order: int, noise_density: float) -> float:
    """From the `_vibrating` lines."""
    frequencies_hz, powers = lines
    if not len(powers):
        return usual
    power = float(np.sum(powers / frequencies_hz ** (2 * order)))
    # Above an edge f, integrated white noise has the power density / ((2 order - 1) f^(2 order - 1)).
    harmless = (noise_density / ((2 * order - 1) * power * _HARMLESS_NOISE**2)) ** (1 / (2 * order - 1))
    highest = min(harmless, _CLEARANCE * float(frequencies_hz[0]))
    # Round figures, so that like records get the same band.
    decade = 10.0 ** math.floor(math.log10(max(highest, usual)))
    return max([usual, *(step * decade for step in (1, 1.5, 2, 3, 5, 7) if step * decade <= highest)])
