"""The noise in a band. Beside one order, even much more of it would not show in the band's RMS."""

import math

import numpy as np
from numpy.typing import NDArray

from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.metrics._waveform import PROCESSING
from vibid.acceptance.record._record import Record, UnsoundError
from vibid.acceptance.spec._limit import Limit
from vibid.core._arrays import Floats
from vibid.dsp._kernels import running_max
from vibid.dsp.spectral._spectra import independent_of, median_over_mean
from vibid.dsp.spectral._whitening import running_median

_NARROW, _AROUND = 13, 33  # lines. A tone fills under half of the first, and with its leakage under half of the second.
_BY_CHANCE = 2e-4  # that a line of noise passes for a tone
# Lines on each side of a tone that Hann's window fills; and that it leaks into, down to -70 dB.
_LOBE, _FURTHEST = 2, 10
_NOTABLE = 0.5  # leakage over the noise, in power


def _tone_over_median(averages: int) -> float:
    """In power. As low as the noise allows, so that it matters little whether a tone of that size is counted."""
    from scipy import special

    count = independent_of(averages)
    return float(special.gammainccinv(count, _BY_CHANCE)) / count / median_over_mean(count)


def _of_tones(density: Floats, averages: int) -> NDArray[np.bool_]:
    """The lines that a tone fills or leaks into. Noise that is raised over more lines than a tone fills is no tone."""
    tones = density * (density > _tone_over_median(averages) * running_median(density, _NARROW))
    taken, floor = running_max(tones, _LOBE) > 0, running_median(density, _AROUND)
    for reach in range(_LOBE + 1, _FURTHEST + 1):
        gap = reach - 0.5
        taken |= running_max(tones, reach) / (math.pi * gap * (gap**2 - 1)) ** 2 > _NOTABLE * floor
    return taken


def noise(record: Record, limit: Limit) -> Reading:
    """The RMS of the band, if the lines of each tone were like the others."""
    assert limit.band is not None
    view = record.averaged(limit, limit.band, steadied=record.is_followed)
    lines, (low, high) = view.spectrum, limit.band
    near = slice(max(1, int(low / lines.resolution_hz) - _AROUND), int(high / lines.resolution_hz) + _AROUND)
    frequencies, density = lines.frequencies_hz[near], lines.density[near]
    kept = density[~_of_tones(density, lines.averages) & (frequencies >= low) & (frequencies <= high)]
    if not len(kept):
        raise UnsoundError("no line of the band lies between its tones. Give a wider band, or a finer resolution")
    level = math.sqrt(float(kept.mean()) * (high - low))
    reading = Reading(level, level, level).widened(view.tolerance + PROCESSING)
    history = record.history(record.sensors_of(limit)[0])
    return reading.unsteady(history.spread_in(limit.band)) if history else reading
