"""One-sided spectra, scaled so that a tone reads its amplitude and noise reads its density."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from vibid._arrays import Floats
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

    @property
    def resolution_hz(self) -> float:
        return float(self.frequencies_hz[1])


def estimate(values: Floats, sample_rate: float, window: Window, segment: int | None = None) -> Estimate:
    """The whole record's spectrum, or Welch's average over half-overlapping segments.

    With X the transform of the windowed segment, amplitude = 2 |X| / sum(w) and
    density = 2 |X|^2 / (rate sum(w^2)). The factor 2 does not apply at 0 Hz and at half the rate.
    """
    segment = segment or len(values)
    weights = window.samples(segment)
    hop = segment // 2
    frequencies, density = signal.welch(values, sample_rate, window=weights, noverlap=segment - hop, detrend=False)
    bandwidth = sample_rate * float(np.sum(weights**2) / np.sum(weights) ** 2)
    peak_over_mean = np.full(len(density), 2.0)
    peak_over_mean[0] = 1.0
    if segment % 2 == 0:
        peak_over_mean[-1] = 1.0
    amplitude = np.sqrt(peak_over_mean * density * bandwidth)
    return Estimate(frequencies, amplitude, density, window, segment, (len(values) - segment) // hop + 1, bandwidth)
