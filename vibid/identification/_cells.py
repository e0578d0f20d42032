"""The readings in a few hundred narrow bands and at the peaks: little enough to send through many models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid._analysis._spectrum import Spectrum
from vibid._arrays import Complexes, Floats, Mask
from vibid._signal import samples_of
from vibid.dsp._peaks import density_beside
from vibid.dsp._spectra import Estimate
from vibid.dsp._windows import is_transient, parse_window
from vibid.identification._inverse import Weights, product, pseudo_inverse, squared
from vibid.identification._records import Records

_MOST_CELLS = 800
_NARROWEST = 0.002  # of the frequency
_CLEAR, _CLEAR_IN_ONE_BIN = 3.0, 12.0  # a cell's power over its noise


@dataclass(frozen=True, eq=False)
class Bins:
    """The result as the sensors' windowed spectra give it, within the band."""

    estimate: Estimate
    all_readings: Complexes  # as `Records.windowed` gives them
    inside: slice
    plain: Floats  # amplitudes
    applied: Floats
    noise: Floats  # one standard deviation of the plain amplitude

    @property
    def frequencies_hz(self) -> Floats:
        return self.estimate.frequencies_hz[self.inside]


@dataclass(frozen=True, eq=False)
class Cells:
    """The bands, and after them the peaks. Powers are sums of squared amplitudes."""

    frequencies_hz: Floats  # of a band: where its power is centred, so that a tone's is exact
    factors: Complexes  # L, with L L' the readings' cross-power matrix
    unit_noise: Floats  # the power in a reading of unit noise density
    power: Floats  # of the plain result; this and the next are for the bands alone
    clear_power: Floats  # less its noise; zero where it does not rise above that
    applied_power: float

    @property
    def bands(self) -> slice:
        return slice(len(self.power))

    @property
    def peaks(self) -> slice:
        return slice(len(self.power), None)

    @property
    def clear(self) -> Mask:
        return self.clear_power > 0

    @property
    def weighting(self) -> Floats:
        """Of the bands in the RMS: their clear power, unless all is noise."""
        return self.clear_power if self.clear.any() else self.power


def _power(weights: Complexes, readings: Complexes) -> Floats:
    return squared(np.sum(weights[..., None] * readings, axis=1))


def _bins(records: Records, weights: Weights, estimate: Estimate, readings: Complexes) -> Bins:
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


def bins_of(records: Records, weights: Weights, spectrum: Spectrum) -> tuple[Bins, Bins]:
    """Through the spectrum's window; and through one that suits the record, since the RMS depends on none."""
    shown, suited = parse_window(spectrum.window), records.window_for(samples_of(spectrum.signal))
    found = {window: _bins(records, weights, *records.windowed(window)) for window in {shown, suited}}
    return found[shown], found[suited]


def cells_of(shown: Bins, suited: Bins, peaks_hz: Sequence[float]) -> Cells:
    frequencies, readings = suited.frequencies_hz, suited.all_readings[suited.inside]
    count = min(_MOST_CELLS, 1 + int(np.log(frequencies[-1] / frequencies[0]) / _NARROWEST))
    starts = np.unique(np.searchsorted(frequencies, np.geomspace(frequencies[0], frequencies[-1], count + 1)[:-1]))

    def summed(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts))

    weight = suited.plain**2 + 1e-300
    power, noise = summed(suited.plain**2), summed(2 * suited.noise**2)
    values, vectors = np.linalg.eigh(np.add.reduceat(product(readings, readings.conj().swapaxes(1, 2)), starts))
    at_peaks = np.zeros((len(peaks_hz), *vectors.shape[1:]), complex)
    at_peaks[..., 0] = shown.all_readings[peak_bins(shown, peaks_hz), :, 0]
    sizes = np.diff(starts, append=len(frequencies))
    widths, least = sizes * suited.estimate.noise_bandwidth_hz, _CLEAR + (_CLEAR_IN_ONE_BIN - _CLEAR) / sizes
    return Cells(
        frequencies_hz=np.concatenate([summed(weight * frequencies) / summed(weight), peaks_hz]),
        factors=np.concatenate([vectors * np.sqrt(values.clip(0))[:, None], at_peaks]),
        unit_noise=2 * np.concatenate([widths, [shown.estimate.noise_bandwidth_hz] * len(peaks_hz)]),
        power=power,
        clear_power=np.where(power > least * noise, power - noise, 0.0),
        applied_power=float(np.sum(suited.applied**2)),
    )


def peak_bins(bins: Bins, peaks_hz: Sequence[float]) -> list[int]:
    return [round(frequency / bins.estimate.resolution_hz) for frequency in peaks_hz]


def noise_at_peak(records: Records, bins: Bins, frequency_hz: float, weights: Complexes) -> float:
    """One standard deviation of the amplitude that these weights on the readings give at a peak."""
    estimate = bins.estimate
    # Beside a ring-down's peak lies its own skirt, which is not noise.
    if is_transient(records.drift_free[0]):
        return float(np.sqrt(np.abs(weights) ** 2 @ records.floors * estimate.noise_bandwidth_hz))
    power = _power(weights, bins.all_readings) / 2
    return float(np.sqrt(density_beside(replace(estimate, density=power), frequency_hz)))


def forces_seen(readings: Complexes) -> int:
    """How many independent forces the sensors tell apart in most cells. Two in one place see only one."""
    return max(1, round(float(np.median(np.einsum("...ij,...ji", pseudo_inverse(readings), readings).real))))


def amplitudes(readings: Complexes, wanted: Complexes, factors: Complexes, unseen: Complexes | float = 0.0) -> Floats:
    """The root of the power in each cell, for each row of `wanted` on the forces.

    Forces that no sensor sees are taken at the level of those that are seen, times `unseen`.
    """
    inverse = pseudo_inverse(readings)
    forces = product(inverse, factors)
    seen = np.sqrt(squared(product(wanted, forces)))
    if readings.shape[-1] == 1 or not np.any(unseen):
        return seen
    resolved = product(inverse, readings)
    level = squared(forces, (-2, -1)) / np.trace(resolved, axis1=-2, axis2=-1).real.clip(1)
    missed = squared(wanted - product(wanted, resolved))
    return np.asarray(np.abs(seen + unseen * np.sqrt(level[..., None] * missed)))
