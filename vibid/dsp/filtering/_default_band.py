"""Where a band should start when the user gives none. Integration magnifies all that is slow."""

import math

import numpy as np

from vibid.core._arrays import Floats, Mask
from vibid.dsp._record_ends import smooth_step
from vibid.dsp._windows import HANN, RECTANGULAR, is_transient
from vibid.dsp.spectral._peak_finding import find_peaks
from vibid.dsp.spectral._spectra import Estimate, estimate

FEWEST_CYCLES = 2.0  # of the low edge in a record: anything slower cannot be told from drift
SEARCHED = 10  # times the usual edge: the stretch in which slow peaks must stand out
SMOOTHED, BROAD = 33, 3  # lines whose median is broad vibration; how far above the noise it then lies

_USUAL_HZ = 10.0
CLEARANCE = 0.7  # the edge over the lowest frequency to be kept
_HARMLESS_NOISE = 3e-4  # of the result's RMS


def usual_low_edge(samples: int, sample_rate: float) -> float:
    """10 Hz, unless the record is too slow or too short for it."""
    return max(min(_USUAL_HZ, sample_rate / 100), FEWEST_CYCLES * sample_rate / samples)


def choose_low_edge(values: Floats, sample_rate: float, order: int, noise_density: float) -> float:
    """The usual edge; lower to keep a peak below it; higher to shed a stretch of nothing but noise."""
    usual = usual_low_edge(len(values), sample_rate)
    if is_transient(values):
        fade = smooth_step(np.linspace(10, 0, len(values)))
        spectrum = estimate(values * fade, sample_rate, RECTANGULAR)
    else:
        spectrum = estimate(values, sample_rate, HANN)
    if (low := below_slow_peaks(spectrum, usual, len(values) / sample_rate)) or order <= 0:
        return low or usual
    looked_at = spectrum.frequencies_hz >= usual
    frequencies, density = spectrum.frequencies_hz[looked_at], spectrum.density[looked_at]
    found = is_vibrating(density, noise_density)
    return above_noise(frequencies[found], density[found] * spectrum.resolution_hz, usual, order, noise_density)


def below_slow_peaks(spectrum: Estimate, usual: float, duration_s: float) -> float | None:
    """None if no peak lies below the usual edge."""
    peaks = find_peaks(spectrum, (0.0, SEARCHED * usual), most=len(spectrum.amplitude))
    slowest = min((peak.frequency_hz for peak in peaks), default=usual)
    return max(float(f"{CLEARANCE * slowest:.2g}"), FEWEST_CYCLES / duration_s) if slowest < usual else None


def is_vibrating(density: Floats, noise_density: float) -> Mask:
    """For each line of a whole record's spectrum: whether it holds a tone or broad vibration."""
    if not len(density):
        return np.zeros(0, bool)
    raised = np.pad(density > BROAD * noise_density, SMOOTHED // 2, mode="symmetric")
    return np.asarray((density > 25 * noise_density) | (np.convolve(raised, np.ones(SMOOTHED), "valid") > SMOOTHED / 2))


def above_noise(frequencies_hz: Floats, powers: Floats, usual: float, order: int, noise_density: float) -> float:
    """From the lines that hold vibration."""
    if not len(powers):
        return usual
    power = float(np.sum(powers / frequencies_hz ** (2 * order)))
    # Above an edge f, integrated white noise has the power density / ((2 order - 1) f^(2 order - 1)).
    harmless = (noise_density / ((2 * order - 1) * power * _HARMLESS_NOISE**2)) ** (1 / (2 * order - 1))
    highest = min(harmless, CLEARANCE * float(frequencies_hz[0]))
    # Round figures, so that like records get the same band.
    decade = 10.0 ** math.floor(math.log10(max(highest, usual)))
    return max([usual, *(step * decade for step in (1, 1.5, 2, 3, 5, 7) if step * decade <= highest)])
