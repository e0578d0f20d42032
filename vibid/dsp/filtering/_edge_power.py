"""How much of a long waveform's power lies within its band, and how much at the low edge."""

from typing import Any

import numpy as np

from vibid.core._block_statistics import survey
from vibid.core._samples import Tally
from vibid.dsp._windows import is_transient
from vibid.dsp.filtering._block_filter import Filtered
from vibid.dsp.filtering._integration import HIGH_STOP
from vibid.dsp.spectral._zoom import Zoom


def _edge_zooms(waveform: Filtered, sample_rate: float) -> list[Zoom]:
    """For what the filter's roll-offs leave outside its band."""
    (low, high), count = waveform.band_hz, len(waveform)
    bands = [(0.0, low), (high, min(HIGH_STOP * high, sample_rate / 2))]
    return [Zoom(count, sample_rate, band) for band in bands if band[0] < band[1]]


def edge_shares(waveform: Filtered, sample_rate: float, *along: Tally[Any]) -> tuple[float, float]:
    """The shares of the power within the band, and at or below its low edge. A tone on an edge counts in full."""
    zooms = _edge_zooms(waveform, sample_rate)
    found, tapered = survey(waveform, *zooms, *along), not is_transient(waveform)
    if not (total := (found.tapered_rms if tapered else found.rms) ** 2):
        return 0.0, 0.0
    (low, high), (slow, *fast) = waveform.band_hz, map(waveform.tallied, zooms)
    frequencies, powers = slow.lines(tapered=tapered)
    lobe, powers = slow.lobe_hz(tapered=tapered), powers * (np.sign(frequencies) + 1) / 2
    outside, at_edge = powers[frequencies < low - lobe].sum(), powers[frequencies <= low + lobe].sum()
    for zoom in fast:
        frequencies, powers = zoom.lines(tapered=tapered)
        outside += powers[(frequencies > high + zoom.lobe_hz(tapered=tapered)) & (frequencies <= sample_rate / 2)].sum()
    return max(0.0, float(1 - outside / total)), min(1.0, float(at_edge / total))
