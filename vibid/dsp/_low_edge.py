"""Where a band should start when the user gives none. Integration magnifies all that is slow."""

import math

import numpy as np
from scipy import ndimage

from vibid._arrays import Floats
from vibid.dsp._ends import smooth_step
from vibid.dsp._peaks import find_peaks
from vibid.dsp._spectra import estimate
from vibid.dsp._windows import HANN, RECTANGULAR, is_transient

FEWEST_CYCLES = 2.0  # of the low edge in a record: anything slower cannot be told from drift

_USUAL_HZ = 10.0
_CLEARANCE = 0.7  # the edge over the lowest frequency to be kept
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
    slow = [
        peak.frequency_hz
        for peak in find_peaks(spectrum, (0.0, 10 * usual), most=len(values))
        if peak.frequency_hz < usual
    ]
    if slow:
        return max(float(f"{_CLEARANCE * min(slow):.2g}"), FEWEST_CYCLES * sample_rate / len(values))
    if order <= 0:
        return usual

    frequencies, density = spectrum.frequencies_hz, spectrum.density
    looked_at = frequencies >= usual
    frequencies, density = frequencies[looked_at], density[looked_at]
    vibrating = (density > 25 * noise_density) | (ndimage.median_filter(density, 33) > 3 * noise_density)
    if not vibrating.any():
        return usual
    power = float(np.sum(density[vibrating] / frequencies[vibrating] ** (2 * order))) * spectrum.resolution_hz
    # Above an edge f, integrated white noise has the power density / ((2 order - 1) f^(2 order - 1)).
    harmless = (noise_density / ((2 * order - 1) * power * _HARMLESS_NOISE**2)) ** (1 / (2 * order - 1))
    highest = min(harmless, _CLEARANCE * float(frequencies[vibrating][0]))
    # Round figures, so that like records get the same band.
    decade = 10.0 ** math.floor(math.log10(max(highest, usual)))
    return max([usual, *(step * decade for step in (1, 1.5, 2, 3, 5, 7) if step * decade <= highest)])
