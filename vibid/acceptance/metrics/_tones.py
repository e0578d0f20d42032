"""A mask with `tones`, which lies close over the noise and close beside each order. It needs sharp lines."""

from dataclasses import replace

import numpy as np

from vibid.acceptance.metrics._waveform import PROCESSING
from vibid.acceptance.record._record import Record, View
from vibid.acceptance.spec._limit import Limit
from vibid.analysis._wandering_peaks import merged
from vibid.core._arrays import Band, Floats
from vibid.dsp.spectral._smeared_peaks import LOBE
from vibid.dsp.tracking._wander import QUICKEST_HZ


def sharp_amplitudes(record: Record, limit: Limit, band: Band) -> tuple[View, Floats, Floats]:
    """Rows of frequency, amplitude, low and high: of the lines, and of the peaks.

    A wandering speed smears the orders, and following it smears the fixed tones. So each peak is read where it is
    sharp, and the lines around it are the lower of the two spectra's.
    """
    steady = record.averaged(limit, band, steadied=True).spectrum if record.is_followed else None
    view, speed = record.averaged(limit, band), record.speed
    shown, swing = view.spectrum, float(np.ptp(speed.range_hz)) / speed.hz if speed else 0.0
    peaks = [peak for peak, _ in merged([shown, steady], swing)] if steady else shown.peaks
    lines, tops = shown.amplitude.copy(), np.reshape([(one.frequency_hz, one.amplitude) for one in peaks], (-1, 2)).T
    if steady:
        for hz in tops[0]:
            near = np.abs(shown.frequencies_hz - hz) <= swing * hz + QUICKEST_HZ + LOBE * shown.resolution_hz
            lines[near] = np.minimum(lines[near], steady.amplitude[near])
        view = replace(view, spectrum=replace(shown, amplitude=lines, peaks=tuple(peaks)))
        record.views[limit.name] = view  # so that a picture shows what was judged
    spread = (1 + view.tolerance + PROCESSING) ** np.array([[-1.0], [1.0]])
    tops = np.vstack([tops, tops[1] * spread])
    if history := record.history(record.sensors_of(limit)[0]):
        tops[3] *= [history.spread_at(hz)[1] for hz in tops[0]]
    return view, np.vstack([shown.frequencies_hz, lines, lines * spread]), tops
