"""How much of a waveform's power lies within its band, and how much at the low edge."""

import numpy as np

from vibid.core._arrays import Band
from vibid.core._block_statistics import survey
from vibid.core._samples import Samples, Values, for_powers
from vibid.dsp._windows import HANN, is_transient
from vibid.dsp.filtering._block_filter import Filtered
from vibid.dsp.filtering._integration import HIGH_STOP
from vibid.dsp.spectral._band_power import power_share, share_of
from vibid.dsp.spectral._spectra import Estimate
from vibid.dsp.spectral._welch import Average, Segments, hann_spectrum, thinned_for
from vibid.dsp.spectral._zoom import Zoom


def share_in_band(waveform: Values, sample_rate: float, band_hz: Band, spectrum: Estimate) -> float:
    """Of the power. The waveform's `spectrum` saves a long record a pass, if it stands for the whole."""
    if not isinstance(waveform, Samples):
        return power_share(waveform, sample_rate, band_hz)
    if isinstance(waveform, Filtered) and waveform.band_hz == band_hz:
        return edge_shares(waveform, sample_rate)[0]
    suits = spectrum.stands_in and spectrum.window == HANN
    return share_of(spectrum if suits else hann_spectrum(waveform, sample_rate), band_hz)


def _edge_zooms(count: int, sample_rate: float, band_hz: Band) -> list[Zoom]:
    """For what the filter's roll-offs leave outside its band."""
    low, high = band_hz
    bands = [(0.0, low), (high, min(HIGH_STOP * high, sample_rate / 2))]
    return [Zoom(count, sample_rate, band) for band in bands if band[0] < band[1]]


def edge_shares(waveform: Filtered, sample_rate: float, segments: Segments | None = None) -> tuple[float, float]:
    """The shares of the power within the band, and at or below its low edge. A tone on an edge counts in full.

    The spectrum over these `segments` is tallied on the way.
    """
    samples = for_powers(waveform)
    zooms = _edge_zooms(len(samples), sample_rate / samples.step, waveform.band_hz)
    source, parts = thinned_for(waveform, segments) if segments else (None, None)
    along = [Average(parts)] if parts and source is samples else []
    surveyed, tapered = survey(samples, *zooms, *along), not is_transient(waveform)
    if not (total := (surveyed.tapered_rms if tapered else surveyed.rms) ** 2):
        return 0.0, 0.0
    (low, high), (slow, *fast) = waveform.band_hz, map(samples.tallied, zooms)
    frequencies, powers = slow.lines(tapered=tapered)
    lobe, powers = slow.lobe_hz(tapered=tapered), powers * (np.sign(frequencies) + 1) / 2
    outside, at_edge = powers[frequencies < low - lobe].sum(), powers[frequencies <= low + lobe].sum()
    for zoom in fast:
        frequencies, powers = zoom.lines(tapered=tapered)
        outside += powers[(frequencies > high + zoom.lobe_hz(tapered=tapered)) & (frequencies <= sample_rate / 2)].sum()
    return max(0.0, float(1 - outside / total)), min(1.0, float(at_edge / total))
