"""The result as the sensors' windowed spectra give it: bin by bin, and summed over the subbands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.dsp._windows import Window, is_transient
from vibid.dsp.spectral._peak_finding import density_beside
from vibid.dsp.spectral._spectra import Estimate
from vibid.identification.inference._least_squares import Weights
from vibid.identification.inference._matrices import squared
from vibid.identification.inference._records import Records
from vibid.identification.inference._subbands import Subbands, is_clear


@dataclass(frozen=True, eq=False)
class Bins:
    """Within the band."""

    estimate: Estimate
    all_readings: Complexes  # as `Records.windowed` gives them
    inside: slice
    plain: Floats  # amplitudes
    applied: Floats
    noise: Floats  # one standard deviation of the plain amplitude

    @property
    def frequencies_hz(self) -> Floats:
        return self.estimate.frequencies_hz[self.inside]

    def nearest(self, frequencies_hz: Sequence[float] | Floats) -> list[int]:
        """Among all bins."""
        return [round(frequency / self.estimate.resolution_hz) for frequency in frequencies_hz]


@dataclass(frozen=True, eq=False)
class Levels:
    """By subband. Powers are sums of squared amplitudes."""

    in_band: Floats  # the share of the readings' power that lies within the band
    power: Floats  # of the plain result
    clear_share: Floats  # of that, what is not noise; zero where it does not rise above the noise
    applied_power: float

    @property
    def counted(self) -> Floats:
        """How much of each subband counts in the RMS: what is clear of the noise, unless all is noise."""
        return self.clear_share if self.clear_share.any() else np.ones(len(self.power))

    def of(self, amplitudes: Floats, estimate: Floats) -> Floats:
        """The power of amplitudes that were found at each subband's one frequency, with the estimate's detail.

        Where the estimate is nearly zero at just that frequency, its detail says nothing, and only adds.
        """
        # Within one subband W changes by a factor of three at most, unless the estimate sits on a zero.
        detail = np.where(self.power < 10 * estimate**2, self.power / (estimate**2 + 1e-300), self.in_band)
        return np.asarray((self.power + (amplitudes**2 - estimate**2) * detail).clip(0))


def _power(weights: Complexes, readings: Complexes) -> Floats:
    return squared(np.sum(weights[..., None] * readings, axis=1))


def bins_of(records: Records, weights: Weights, window: Window) -> Bins:
    estimate, readings = records.windowed(window)
    low, high = np.array(records.band_hz) / estimate.resolution_hz
    inside = slice(max(1, int(low)), min(int(np.ceil(high)) + 1, len(readings)))
    plain, applied = (one[records.nearest(estimate.frequencies_hz[inside])] for one in (weights.plain, weights.applied))
    return Bins(
        estimate,
        readings,
        inside,
        plain=np.sqrt(_power(plain, readings[inside])),
        applied=np.sqrt(_power(applied, readings[inside])),
        noise=np.sqrt(np.abs(plain) ** 2 @ records.floors * estimate.noise_bandwidth_hz),
    )


def levels_of(bins: Bins, subbands: Subbands) -> Levels:
    """The bins are through the subbands' own window."""
    holding, count = subbands.holding(bins.frequencies_hz), len(subbands.frequencies_hz)

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(holding, values, count), float)

    power, noise = summed(bins.plain**2), summed(2 * bins.noise**2)
    clear = is_clear(power, noise, np.bincount(holding, minlength=count))
    return Levels(
        in_band=summed(squared(bins.all_readings[bins.inside], (-2, -1))) / (subbands.power + 1e-300),
        power=power,
        clear_share=np.where(clear, 1 - noise / (power + 1e-300), 0.0),
        applied_power=float(np.sum(bins.applied**2)),
    )


def noise_at_peak(records: Records, bins: Bins, frequency_hz: float, weights: Complexes) -> float:
    """One standard deviation of the amplitude that these weights on the readings give at a peak."""
    estimate = bins.estimate
    # Beside a ring-down's peak lies its own skirt, which is not noise.
    if is_transient(records.drift_free[0]):
        return float(np.sqrt(np.abs(weights) ** 2 @ records.floors * estimate.noise_bandwidth_hz))
    power = _power(weights, bins.all_readings) / 2
    return float(np.sqrt(density_beside(replace(estimate, density=power), frequency_hz)))
