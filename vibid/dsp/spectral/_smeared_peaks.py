"""Peaks whose power is spread over more lines than a steady tone's."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Protocol

import numpy as np

from vibid.core._arrays import Band, Floats
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._spectra import independent_of

LOBE = 2.5  # lines on each side that hold a tone through Hann's window
SKIRT = 6.0  # and that hold all but 1e-5 of it, through any of the smooth windows
_NEAR, _AROUND = 0.1, 0.3  # of a tone's frequency: where most of a wandering one lies, and where its floor is taken
_FEWEST_AROUND = 32  # lines
_NOTABLE = 0.005  # of a tone's height
_FAINTEST = 1e-3  # of the largest peak. Less may be that one's rounding, which wanders at random.
_SMOOTHED = 5  # lines; the gaps between the sidebands of a slow wander are narrower
# Where a smeared peak ends: noise stays below the one, and little power lies under the other.
_OVER_FLOOR, _UNDER_TOP = 4.0, 0.01


class Densities(Protocol):
    @property
    def density(self) -> Floats: ...
    @property
    def resolution_hz(self) -> float: ...
    @property
    def averages(self) -> int: ...


@dataclass(frozen=True)
class Smear:
    band_hz: Band
    amplitude: float  # of the one tone that would hold all its power


def _within(spectrum: Densities, frequency_hz: float, reach_hz: float) -> slice:
    first, last = ((frequency_hz + side * reach_hz) / spectrum.resolution_hz for side in (-1, 1))
    return slice(max(0, math.ceil(first)), math.floor(last) + 1)


def _around(spectrum: Densities, frequency_hz: float) -> tuple[slice, float]:
    """The lines around a frequency, and their floor."""
    around = _within(spectrum, frequency_hz, max(_AROUND * frequency_hz, _FEWEST_AROUND * spectrum.resolution_hz))
    # Wilson and Hilferty's median of a gamma variable is within 2 %, and spares a spectrum the import of SciPy.
    return around, float(np.median(spectrum.density[around])) / (1 - 1 / (9 * independent_of(spectrum.averages))) ** 3


def excess(spectrum: Densities, frequency_hz: float, reach_hz: float, without_hz: Iterable[float] = ()) -> float:
    """The mean square near a frequency that noise would not make, but for the steady tones named."""
    lines, (_, floor) = _within(spectrum, frequency_hz, reach_hz), _around(spectrum, frequency_hz)
    density = spectrum.density[lines]
    kept = np.ones(len(density), bool)
    for hz in without_hz:
        kept &= np.abs(lines.start + np.arange(len(density)) - hz / spectrum.resolution_hz) > SKIRT
    # Three deviations, where Hann's window makes two lines share their noise.
    chance = 3 * math.sqrt(2 * kept.sum() / independent_of(spectrum.averages))
    return max(0.0, float(density[kept].sum() - floor * (kept.sum() + chance)) * spectrum.resolution_hz)


def whole_amplitude(spectrum: Densities, frequency_hz: float, floor: float = 0.0) -> float:
    """Of the one tone that would hold the power in a peak's skirt. A steady tone has just that height."""
    lines = _within(spectrum, frequency_hz, SKIRT * spectrum.resolution_hz)
    power = float(np.sum(spectrum.density[lines] - floor)) * spectrum.resolution_hz
    return math.sqrt(2 * max(power, 0.0))


def may_wander(spectrum: Densities, peaks: Iterable[Peak]) -> list[float]:
    """The frequencies of those that may not be steady tones. Of several close together, only the first counts."""
    distinct: list[Peak] = []
    for peak in peaks:
        if all(abs(peak.frequency_hz / other.frequency_hz - 1) > _NEAR for other in distinct):
            distinct.append(peak)

    def is_spread(hz: float, amplitude: float) -> bool:
        beside = excess(spectrum, hz, _NEAR * hz, [hz]) / amplitude**2
        return max(beside, abs(whole_amplitude(spectrum, hz, _around(spectrum, hz)[1]) / amplitude - 1)) > _NOTABLE

    least = _FAINTEST * max((one.amplitude for one in distinct), default=0.0)
    return [hz for hz, amplitude in map(astuple, distinct) if amplitude > least and is_spread(hz, amplitude)]


def smear(spectrum: Densities, frequency_hz: float) -> Smear:
    """The unbroken stretch of raised lines around a peak."""
    (around, floor), step = _around(spectrum, frequency_hz), spectrum.resolution_hz
    density = spectrum.density[around]
    smooth = np.convolve(density, np.ones(_SMOOTHED) / _SMOOTHED)[_SMOOTHED // 2 :][: len(density)]
    top = min(round(frequency_hz / step) - around.start, len(density) - 1)
    low = np.flatnonzero(smooth < max(_OVER_FLOOR * floor, _UNDER_TOP * smooth[top]))
    first, stop = int(low[low < top].max(initial=-1)) + 1, int(low[low > top].min(initial=len(density)))
    power = max(0.0, float(np.sum(density[first:stop] - floor)) * step)
    return Smear(((around.start + first) * step, (around.start + stop - 1) * step), math.sqrt(2 * power))
