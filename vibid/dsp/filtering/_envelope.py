"""The envelope of a band: the modulus of its analytic signal."""

import numpy as np
from numpy import fft

from vibid.core._arrays import Band, Floats
from vibid.core._samples import Samples, Values, cut, held
from vibid.dsp._record_ends import Extended, extend, smooth_step
from vibid.dsp.filtering._block_filter import Filtered, Framing
from vibid.dsp.filtering._integration import HIGH_STOP, ROLL_OFF_CYCLES

_LOW_STOP = 0.9  # of the low edge. So steep a roll-off keeps the shaft's large orders out.
_LOWEST, _HIGHEST, _BANDS = 0.04, 0.45, 7  # of the sample rate
_EXCERPT = 2**17  # samples from a long record's middle, which choose its band: 5 s at 25.6 kHz


def _response(frequencies_hz: Floats, band_hz: Band) -> Floats:
    """Flat within the band, with a tenth of each edge's frequency to roll off outside it."""
    response = smooth_step((frequencies_hz / band_hz[0] - _LOW_STOP) / (1 - _LOW_STOP))
    return response * smooth_step((HIGH_STOP - frequencies_hz / band_hz[1]) / (HIGH_STOP - 1))


def _modulus(record: Extended, band_hz: Band) -> Floats:
    analytic = fft.ifft(2 * _response(record.frequencies_hz, band_hz) * record.transform, record.padded_samples)
    return np.asarray(np.abs(analytic[: record.record_samples]))


def envelope_in(values: Values, sample_rate: float, band_hz: Band | None) -> tuple[Values, Band]:
    """The envelope of a drift-free record, and its band: the one given, or else the most impulsive octave."""
    if not isinstance(values, Samples):
        record = extend(values, sample_rate)
        band_hz = band_hz or _most_impulsive_band(record, sample_rate)
        return _modulus(record, band_hz), band_hz
    if band_hz is None:
        middle = cut(values, max(0, len(values) // 2 - _EXCERPT // 2), len(values) // 2 + _EXCERPT // 2)
        band_hz = _most_impulsive_band(extend(held(middle), sample_rate), sample_rate)
    framing = Framing.for_reach(sample_rate * ROLL_OFF_CYCLES / ((1 - _LOW_STOP) * band_hz[0]))
    if framing.frame > len(values):
        return envelope_in(values.whole(), sample_rate, band_hz)
    ends = [_modulus(end, band_hz) for end in framing.ends(values, sample_rate)]
    parts = np.array([1, -1j])[:, None, None] * _response(framing.frequencies_hz(sample_rate), band_hz)
    return Filtered([values], parts, framing, ends, band_hz), band_hz


def _most_impulsive_band(record: Extended, sample_rate: float) -> Band:
    """Of several octaves, the one whose envelope has the highest kurtosis: there impacts ring a resonance."""

    def kurtosis(band: Band) -> float:
        power = _modulus(record, band)[record.record_samples // 20 : -(record.record_samples // 20) or None] ** 2
        return float(np.mean(power**2) / (np.mean(power) ** 2 + 1e-300))

    lows = (float(f"{low:.2g}") for low in sample_rate * np.geomspace(_LOWEST, _HIGHEST / 2, _BANDS))
    return max(((low, 2 * low) for low in lows), key=kurtosis)
