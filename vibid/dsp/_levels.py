"""Levels of a record: its power within a band, and its noise floor."""

import math

import numpy as np
from scipy import signal

from vibid._arrays import Band, Floats, rms
from vibid.dsp._spectra import estimate
from vibid.dsp._windows import HANN, window_for

_SEGMENT, _MOST_BANDS, _MOST_PERIODS, _FEWEST_IN_CELL = 512, 32, 8, 256


def power_share(values: Floats, sample_rate: float, band_hz: Band) -> float:
    """The share of the power that lies in the band. A tone on an edge counts in full."""
    spectrum = estimate(values, sample_rate, window_for(values))
    lobe = 2 * spectrum.resolution_hz if spectrum.window == HANN else 0.0
    inside = (spectrum.frequencies_hz >= band_hz[0] - lobe) & (spectrum.frequencies_hz <= band_hz[1] + lobe)
    total = float(spectrum.density.sum())
    return float(spectrum.density[inside].sum()) / total if total else 0.0


def band_rms(values: Floats, sample_rate: float, band_hz: Band) -> float:
    """The level comes from the waveform, so that no window weights one part of the record over another."""
    return rms(values) * math.sqrt(power_share(values, sample_rate, band_hz))


def noise_density(values: Floats, sample_rate: float) -> float:
    """The flat floor under the spectrum, in mean square per Hz: the quietest bands of the quietest period.

    Vibration that fills every band all the time cannot be told from noise, so this is an upper bound.
    """
    segment = min(_SEGMENT, len(values))
    _, _, cells = signal.spectrogram(
        values, sample_rate, window="blackmanharris", nperseg=segment, noverlap=segment // 2, detrend=False
    )
    cells = cells[1 : int(0.8 * len(cells))]  # above this, an anti-alias filter may hide the floor
    bands = min(_MOST_BANDS, max(1, cells.size // _FEWEST_IN_CELL))
    periods = min(_MOST_PERIODS, max(1, cells.size // (bands * _FEWEST_IN_CELL)))
    medians = [
        [np.median(cell) for cell in np.array_split(period, bands)] for period in np.array_split(cells, periods, axis=1)
    ]
    quietest = min(medians, key=lambda period: float(np.median(period)))
    return float(np.quantile(quietest, 0.15)) / math.log(2)  # the median of an exponential variable
