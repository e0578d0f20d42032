"""The envelope of a band: the modulus of its analytic signal."""

import numpy as np
from scipy import fft

from vibid._arrays import Band, Floats
from vibid.dsp._ends import Extended, smooth_step
from vibid.dsp._integration import HIGH_STOP

_LOW_STOP = 0.9
_LOWEST, _HIGHEST, _BANDS = 0.04, 0.45, 7  # of the sample rate


def envelope_in(record: Extended, band_hz: Band) -> Floats:
    """Flat within the band, with a tenth of each edge's frequency to roll off outside it."""
    frequencies, (low, high) = record.frequencies_hz, band_hz
    response = smooth_step((frequencies / low - _LOW_STOP) / (1 - _LOW_STOP))
    response *= smooth_step((HIGH_STOP - frequencies / high) / (HIGH_STOP - 1))
    analytic = fft.ifft(2 * response * record.transform, record.padded_samples)
    return np.asarray(np.abs(analytic[: record.record_samples]))


def most_impulsive_band(record: Extended, sample_rate: float) -> Band:
    """Of several octaves, the one whose envelope has the highest kurtosis: there impacts ring a resonance."""

    def kurtosis(band: Band) -> float:
        power = envelope_in(record, band)[record.record_samples // 20 : -(record.record_samples // 20) or None] ** 2
        return float(np.mean(power**2) / (np.mean(power) ** 2 + 1e-300))

    lows = (float(f"{low:.2g}") for low in sample_rate * np.geomspace(_LOWEST, _HIGHEST / 2, _BANDS))
    return max(((low, 2 * low) for low in lows), key=kurtosis)
