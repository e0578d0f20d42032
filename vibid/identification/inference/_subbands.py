"""The readings in narrow subbands, with one for each tone: little enough to send through many models."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.dsp._windows import is_transient
from vibid.dsp.spectral._peak_finding import density_beside, find_peaks
from vibid.dsp.spectral._spectra import Estimate
from vibid.identification.inference._matrices import adjoint, product, squared
from vibid.identification.inference._records import Records

# Each is solved for every drawn model. Over three decades, so many subbands are 0.7 % wide, as a resonance is.
_MOST_SUBBANDS, _MOST_TONES = 1000, 200
_NARROWEST = 0.002  # of the frequency: the width of a resonance with a damping ratio of 0.1 %
_QUIET_JOINED = 8  # subbands of mere noise need no such detail
_TONE_BINS = 3  # on each side; they hold all but 1e-4 of its power through Hann's window
_TONE_OVER_NEAR = 25.0  # in power; the top of a resonance that the bins resolve stays below it
_CLEAR, _CLEAR_IN_ONE_BIN = 3.0, 12.0  # a subband's power over its noise, which noise reaches once in 100,000
_BROAD = 10.0  # over noise and leakage, so that neither bends the spectrum's shape by more than a tenth


@dataclass(frozen=True, eq=False)
class Subbands:
    """Powers are sums of squared amplitudes."""

    edges_hz: Floats
    frequencies_hz: Floats  # where each one's power is centred, so that a tone's is exact
    factors: Complexes  # L, with L L' the readings' cross-power matrix
    unit_noise: Floats  # the power in a reading of unit noise density
    tonal: Mask
    broad: Mask  # clear vibration that is neither a tone nor its leakage
    noise_bins: float  # a tone's power over its squared amplitude

    @cached_property
    def power(self) -> Floats:
        return squared(self.factors, (-2, -1))

    def holding(self, frequencies_hz: Floats) -> NDArray[np.intp]:
        return np.asarray(np.searchsorted(self.edges_hz[1:-1], frequencies_hz, side="right"))

    @cached_property
    def nearest_telling(self) -> NDArray[np.intp]:
        """For each subband, the nearest that holds vibration of its own. Noise and leakage say nothing of a source."""
        telling = np.flatnonzero(self.tonal | self.broad)
        if not len(telling):
            return np.arange(len(self.tonal))
        at = self.frequencies_hz[telling]
        return np.asarray(telling[np.searchsorted((at[1:] + at[:-1]) / 2, self.frequencies_hz)])


def is_clear(power: Floats, noise: Floats, bins: NDArray[np.intp]) -> Mask:
    return np.asarray(power > (_CLEAR + (_CLEAR_IN_ONE_BIN - _CLEAR) / bins.clip(1)) * noise)


def subbands_of(records: Records) -> Subbands:
    """They cover all that reaches the result, so the band's roll-off too."""
    estimate, readings = records.windowed(records.window_for(records.drift_free[0]))
    step, power = estimate.resolution_hz, squared(readings, (-2, -1))
    first = max(1, int(records.grid_hz[0] / step))
    stop = min(int(records.grid_hz[-1] / step) + 2, len(power))
    tones = np.zeros(0, np.intp) if is_transient(records.drift_free[0]) else _tones(estimate, power, first, stop)
    bin_noise = 2 * estimate.noise_bandwidth_hz * float(records.floors.sum())

    def summed(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values[:stop], starts))

    count = min(_MOST_SUBBANDS, 1 + int(np.log(stop / first) / _NARROWEST))
    starts = np.unique(np.rint(np.geomspace(first, stop, count + 1)[:-1]).astype(np.intp).clip(max=stop - 1))
    sizes = np.diff(starts, append=stop)
    clear = is_clear(summed(power), bin_noise * sizes, sizes)
    starts = _around(starts[clear | np.roll(clear, 1) | (np.arange(len(starts)) % _QUIET_JOINED == 0)], tones, stop)
    sizes = np.diff(starts, append=stop)

    weight = power + 1e-300
    frequencies = summed(weight * estimate.frequencies_hz) / summed(weight)
    values, vectors = np.linalg.eigh(np.add.reduceat(product(readings[:stop], adjoint(readings[:stop])), starts))
    tonal = np.isin(np.arange(len(starts)), np.searchsorted(starts, tones, side="right") - 1)
    # Hann's side lobes fall as the cube of the distance.
    distances = np.abs(np.stack([starts, starts + sizes - 1])[..., None] - tones).min(axis=0).clip(2) - 0.5
    leakage = np.sum(power[tones] / (np.pi * distances * (distances**2 - 1)) ** 2, axis=1)
    return Subbands(
        edges_hz=(np.append(starts, stop) - 0.5) * step,
        frequencies_hz=frequencies,
        factors=vectors * np.sqrt(values.clip(0))[:, None],
        unit_noise=2 * sizes * estimate.noise_bandwidth_hz,
        tonal=tonal,
        broad=~tonal & (summed(power) > _BROAD * sizes * (bin_noise + leakage)),
        noise_bins=estimate.noise_bandwidth_hz / step,
    )


def _tones(estimate: Estimate, power: Floats, first: int, stop: int) -> NDArray[np.intp]:
    """Their bins, rising."""
    step, together = estimate.resolution_hz, replace(estimate, amplitude=np.sqrt(power), density=power)
    bins = [
        round(peak.frequency_hz / step)
        for peak in find_peaks(together, (first * step, stop * step), _MOST_TONES)
        if peak.amplitude**2 > _TONE_OVER_NEAR * np.log(2) * density_beside(together, peak.frequency_hz)
    ]
    return np.unique(np.array([one for one in bins if first <= one < stop], np.intp))


def _around(starts: NDArray[np.intp], tones: NDArray[np.intp], stop: int) -> NDArray[np.intp]:
    """The subbands' first bins, once each tone has a subband of its own."""
    if not len(tones):
        return starts
    between = (tones[1:] + tones[:-1] + 1) // 2
    lows = np.maximum(tones - _TONE_BINS, np.append(starts[0], between))
    highs = np.minimum(tones + _TONE_BINS + 1, np.append(between, stop))
    within = np.any((starts[:, None] > lows) & (starts[:, None] < highs), axis=1)
    return np.unique(np.concatenate([starts[~within], lows, highs[highs < stop]]))
