"""One-sided spectra, scaled so that a tone reads its amplitude and noise reads its density."""

from dataclasses import dataclass

import numpy as np
from numpy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.core._reuse import shared
from vibid.dsp._windows import Window


@dataclass(frozen=True, eq=False)
class Estimate:
    frequencies_hz: Floats
    amplitude: Floats  # zero to peak
    density: Floats  # mean square per Hz
    window: Window
    segment: int  # samples
    averages: int
    noise_bandwidth_hz: float
    stands_in: bool = False  # for the whole record's spectrum, so its segments count unequally

    @property
    def resolution_hz(self) -> float:
        return float(self.frequencies_hz[1])

    @property
    def independent(self) -> float:
        return independent_of(self.averages)


def independent_of(averages: int) -> float:
    """How many of them count: overlapping segments share their noise."""
    return max(1.0, averages / 2)


def median_over_mean(independent: float) -> float:
    """Of the density of noise, in an average of that many."""
    if independent == 1:
        return float(np.log(2))
    from scipy import special

    return float(special.gammainccinv(independent, 0.5)) / independent


@shared
def estimate(values: Floats, sample_rate: float, window: Window) -> Estimate:
    """The whole record's periodogram.

    With X the transform of the windowed record, amplitude = 2 |X| / sum(w) and
    density = 2 |X|^2 / (rate sum(w^2)). The factor 2 does not apply at 0 Hz and at half the rate.
    """
    return amplitudes_of(values, sample_rate, window)[0]


def amplitudes_of(values: Floats, sample_rate: float, window: Window) -> tuple[Estimate, Complexes]:
    """The whole record's spectrum, and its amplitudes with their phases."""
    weights = window.samples(len(values))
    amplitudes = fft.rfft(values * weights) * scales(weights)
    return averaged(np.abs(amplitudes) ** 2, sample_rate, window, weights, 1), amplitudes


def _sides(segment: int) -> Floats:
    sides = np.full(segment // 2 + 1, 2.0)
    sides[0], sides[-1] = 1.0, 1.0 + segment % 2
    return sides


def scales(weights: Floats) -> Floats:
    """From the transform of a segment with this window, to amplitudes."""
    return np.asarray(_sides(len(weights)) / weights.sum())


def averaged(squares: Floats, sample_rate: float, window: Window, weights: Floats, averages: int) -> Estimate:
    segment = len(weights)
    bandwidth = sample_rate * float(np.sum(weights**2) / np.sum(weights) ** 2)
    density = squares / (_sides(segment) * bandwidth)
    return Estimate(
        np.asarray(fft.rfftfreq(segment, 1 / sample_rate)),
        np.sqrt(squares),
        density,
        window,
        segment,
        averages,
        bandwidth,
    )
