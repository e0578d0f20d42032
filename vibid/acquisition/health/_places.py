"""Where in a record its health findings lie, so that a plot can mark them."""

import numpy as np

from vibid.acquisition.health._clipping import cut_levels
from vibid.acquisition.health._dropouts import Dropouts
from vibid.core._arrays import Mask
from vibid.core._block_statistics import survey
from vibid.core._samples import Samples, in_blocks
from vibid.core._signal import Finding, Signal
from vibid.dsp._zoom_index import ZoomIndex


def faulty_stretches(signal: Signal, index: ZoomIndex) -> dict[str, Mask]:
    """By kind of finding, which of the index's stretches show it. Aliasing and the like have no place."""
    marks: dict[str, Mask] = {}
    with np.errstate(all="ignore"):  # a damaged file's numbers may overflow
        for finding in signal.health or ():
            if (marked := _marked(finding, signal, index)).any():
                marks[finding.kind] = marked | marks.get(finding.kind, False)
    return marks


def _marked(finding: Finding, signal: Signal, index: ZoomIndex) -> Mask:
    samples, marked = in_blocks(index.values), np.zeros(len(index.lows), bool)
    if finding.kind == "nan":
        return index.incomplete
    if finding.kind == "dead":
        return ~marked
    if finding.kind == "truncated":
        marked[-1] = True
    if not survey(samples).low < survey(samples).high:
        return marked
    if finding.kind == "clipping":
        low, high = cut_levels(samples)
        return np.asarray((index.lows <= low) | (index.highs >= high))
    for start, stop in _spans(finding, signal, samples):
        marked[start // index.step : (stop - 1) // index.step + 1] = True
    return marked


def _spans(finding: Finding, signal: Signal, samples: Samples) -> list[tuple[int, int]]:
    places = [round((time - signal.start_s) * (signal.sample_rate or 1.0)) for time in finding.times_s]
    still = samples.tallied(Dropouts(survey(samples))).found if finding.kind == "gaps" else []
    return [*still, *((place, place + 1) for place in places if 0 <= place < len(samples))]
