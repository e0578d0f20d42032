"""Metrics of the waveform: RMS, peak, peak to peak and crest factor."""

import numpy as np
from scipy import signal

from vibid._arrays import Floats, Mask, rms
from vibid._signal import Signal, known_rate
from vibid.acceptance._limit import Limit
from vibid.acceptance._reading import Reading
from vibid.acceptance._record import Record, View
from vibid.dsp._windows import is_transient
from vibid.identification._result import Identification

PROCESSING = 1e-3  # what the filters can cost a level

_NOTABLE_UNTRUSTED = 0.1  # of the power
_CRESTS, _REACH, _FINER = 256, 16, 8


def untrusted(found: Identification, frequencies_hz: Floats, reach_hz: float = 0.0) -> Mask:
    """The lines that lie in an untrusted band, or cover some of it within their reach."""
    inside = np.zeros(len(frequencies_hz), bool)
    for low, high in found.untrusted_bands_hz:
        inside |= (frequencies_hz >= low - reach_hz) & (frequencies_hz <= high + reach_hz)
    return inside


def doubt_of(view: View) -> str | None:
    """A node that holds next to nothing is left to the interval, or no wide band could ever pass."""
    found, frequencies = view.identification, view.spectrum.frequencies_hz
    if found is None:
        return None
    density = view.spectrum.density * ((frequencies >= found.band_hz[0]) & (frequencies <= found.band_hz[1]))
    if density[untrusted(found, frequencies)].sum() >= _NOTABLE_UNTRUSTED * density.sum():
        return "it comes from an untrusted band"
    disputed = sum(peak.amplitude**2 / 2 for peak in found.peaks if not peak.trusted and (peak.misfit or 0) > 0.1)
    return "the sensors disagree with the model" if disputed > _NOTABLE_UNTRUSTED * found.rms**2 else None


def band_rms(record: Record, limit: Limit) -> Reading:
    view = record.view(limit, limit.band)
    level = view.spectrum.rms
    if view.identification:
        return Reading(level, *view.identification.rms_ci95, doubt=doubt_of(view))
    return Reading(level, level, level).widened(view.tolerance + PROCESSING)


def swing(record: Record, limit: Limit) -> Reading:
    """The ends of the record rest on a guess, so they can raise a peak's interval but cannot make it fail alone."""
    view = record.view(limit, limit.band)
    waveform, found = view.spectrum.signal, view.identification
    whole, middle = (_swing(values, limit.metric) for values in (waveform.values, _middle(waveform)))
    reading = Reading(whole, min(whole, middle), whole, doubt=doubt_of(view))
    if found is None:
        return reading.widened(PROCESSING + view.tolerance * (limit.metric != "crest_factor"))
    # Small tones add to a peak in full, so their doubt counts for more than in the RMS.
    ratios = [np.array(found.rms_ci95) / (found.rms or 1.0)]
    if found.peaks:
        ratios.append(
            np.sum([one.amplitude_ci95 for one in found.peaks], axis=0) / sum(one.amplitude for one in found.peaks)
        )
    return Reading(whole, reading.low * float(np.min(ratios)), whole * float(np.max(ratios)), doubt=reading.doubt)


def _middle(waveform: Signal) -> Floats:
    if is_transient(waveform.values):  # at rest on both sides, so nothing is guessed
        return waveform.values
    edge = min(round(waveform.edge_s * known_rate(waveform)), len(waveform) // 4)
    return waveform.values[edge : len(waveform) - edge]


def _swing(values: Floats, metric: str) -> float:
    up, down = _crest(values), _crest(-values)
    if metric == "peak_to_peak":
        return up + down
    return max(up, down) / ((rms(values) or 1.0) if metric == "crest_factor" else 1.0)


def _crest(values: Floats) -> float:
    """The highest value, between the samples too: those of a fast tone can miss its crest by a fifth."""
    inner = values[_REACH:-_REACH]
    if len(inner) <= _CRESTS:
        return float(values.max())
    around = np.argpartition(inner, -_CRESTS)[-_CRESTS:, None] + np.arange(2 * _REACH + 1)
    finer = signal.resample_poly(values[around], _FINER, 1, axis=1, window=("kaiser", 8.0))
    return float(max(values.max(), finer[:, (_REACH - 1) * _FINER : (_REACH + 1) * _FINER + 1].max()))
