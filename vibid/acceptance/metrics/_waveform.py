"""Metrics of the waveform: RMS, peak, peak to peak, crest factor and the radius of an orbit."""

import numpy as np

from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.record._record import Record, View
from vibid.acceptance.record._steadiness import spread_of
from vibid.acceptance.spec._limit import Limit
from vibid.core._block_statistics import survey
from vibid.core._samples import Values, cut
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._windows import is_transient
from vibid.dsp.filtering._crests import crests
from vibid.identification._reliance import is_mirrored, untrusted
from vibid.identification.orbit._orbit import notable_planes

PROCESSING = 1e-3  # what the filters can cost a level

_NOTABLE_UNTRUSTED = 0.1  # of the power, which is 5 % of the RMS
_NOTABLE_MISFIT = 0.1  # a peak that is untrusted with a larger misfit counts as disputed


def doubt_of(view: View) -> str | None:
    """A node that holds next to nothing is left to the interval, or no wide band could ever pass."""
    inferred, frequencies = view.identification, view.spectrum.frequencies_hz
    if inferred is None:
        return None
    if is_mirrored(inferred):
        return "the first order runs against the shaft, so a sensor's direction or sign is wrong"
    density = view.spectrum.density * ((frequencies >= inferred.band_hz[0]) & (frequencies <= inferred.band_hz[1]))
    if density[untrusted(inferred, frequencies)].sum() >= _NOTABLE_UNTRUSTED * density.sum():
        return "it comes from an untrusted band"
    doubted = (peak for peak in inferred.peaks if not peak.trusted and (peak.misfit or 0) > _NOTABLE_MISFIT)
    disputed = sum(peak.amplitude**2 / 2 for peak in doubted)
    return "the sensors disagree with the model" if disputed > _NOTABLE_UNTRUSTED * inferred.rms**2 else None


def band_rms(record: Record, limit: Limit) -> Reading:
    view = record.averaged(limit, limit.band) if limit.resolution and limit.band else record.view(limit, limit.band)
    level = view.spectrum.rms
    if view.identification:
        reading = Reading(level, *view.identification.rms_ci95, doubt=doubt_of(view))
    else:
        reading = Reading(level, level, level).widened(view.tolerance + PROCESSING)
    if (history := record.history(record.sensors_of(limit)[0])) is None:
        return reading
    if limit.resolution:
        return reading.unsteady(history.spread_in(view.spectrum.band_hz))
    return reading.unsteady(spread_of(samples_of(view.spectrum.signal)))


def swing(record: Record, limit: Limit) -> Reading:
    """The ends of the record rest on a guess, so they can raise a peak's interval but cannot make it fail alone."""
    view = record.view(limit, limit.band)
    waveform, inferred = view.spectrum.signal, view.identification
    whole, middle = (_swing(values, limit.metric) for values in (samples_of(waveform), _middle(waveform)))
    reading = Reading(whole, min(whole, middle), whole, doubt=doubt_of(view))
    if inferred is None:
        return reading.widened(PROCESSING + view.tolerance * (limit.metric != "crest_factor"))
    # Small tones add to a peak in full, so their doubt counts for more than in the RMS.
    ratios = [np.array(inferred.rms_ci95) / (inferred.rms or 1.0)]
    if inferred.peaks:
        bounds = np.sum([one.amplitude_ci95 for one in inferred.peaks], axis=0)
        ratios.append(bounds / sum(one.amplitude for one in inferred.peaks))
    return Reading(whole, reading.low * float(np.min(ratios)), whole * float(np.max(ratios)), doubt=reading.doubt)


def orbit_radius(record: Record, limit: Limit) -> Reading:
    view = record.view(limit, limit.band)
    assert view.identification and view.identification.orbit
    orbit = view.identification.orbit
    planes = (View(one.spectrum, 0.0, one) for one in notable_planes(orbit.y, orbit.z))
    return Reading(
        orbit.largest_radius, *orbit.largest_radius_ci95, doubt=next(filter(None, map(doubt_of, planes)), None)
    )


def _middle(waveform: Signal) -> Values:
    values = samples_of(waveform)
    if is_transient(values):  # at rest on both sides, so nothing is guessed
        return values
    edge = min(round(waveform.edge_s * known_rate(waveform)), len(waveform) // 4)
    return cut(values, edge, len(waveform) - edge)


def _swing(values: Values, metric: str) -> float:
    up, down = crests(values)
    if metric == "peak_to_peak":
        return up + down
    if metric == "peak":
        return max(up, down)
    return max(up, down) / (survey(values).rms or 1.0)
