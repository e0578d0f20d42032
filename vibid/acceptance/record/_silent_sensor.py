"""Records that may be sound as data, but that would pass a limit only because their sensor says too little."""

from itertools import pairwise

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._block_statistics import survey
from vibid.core._samples import BLOCK, Values, cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._record_ends import drift_free
from vibid.dsp._windows import is_transient

_FEWEST_CODES = 16  # 4 bits. With fewer, rounding alone adds over 5 % of a sine's RMS.
_SHORTEST_STILL, _STILL_SHARE = 32, 0.002  # less costs the RMS under 0.1 %
_OFF_CODE = 0.05  # of a step, for values that were rounded when they were written
_LOOKED_AT, _LIVELY = 1024, 0.5  # samples beside a still end; their range over the record's deviation


def about_silence(signal: Signal) -> str | None:
    if codes := _idle_codes(signal):
        return f"Channel {signal.name!r} is dead: it spans only {codes} codes of the ADC. Check the sensor and the gain"
    values = samples_of(signal)
    for end, at_start in (("last", False), ("first", True)):
        # Before a hit, rest is natural.
        if (count := _still_end(values, at_start=at_start)) and not (at_start and is_transient(drift_free(values))):
            return (
                f"Channel {signal.name!r} stands still for its {end} {count / known_rate(signal):.3g} s. "
                "Check the cable; if the bench pads its files, choose the rest with the spec's time"
            )
    return None


def _still_end(values: Values, *, at_start: bool) -> int:
    """How many samples at this end are constant, if lively vibration meets them abruptly; else 0."""

    def inwards(start: int, stop: int) -> Floats:
        first, last = (start, stop) if at_start else (max(0, len(values) - stop), len(values) - start)
        return held(cut(values, first, last))[:: 1 if at_start else -1]

    level, count = inwards(0, 1)[0], len(values)
    for start, stop in pairwise([0, *range(_SHORTEST_STILL, len(values), BLOCK), len(values)]):
        if (moved := inwards(start, stop) != level).any():
            count = start + int(moved.argmax())
            break
    if not max(_SHORTEST_STILL, _STILL_SHARE * len(values)) <= count < len(values):
        return 0
    return count if np.ptp(inwards(count, count + _LOOKED_AT)) > _LIVELY * survey(values).deviation else 0


def _idle_codes(signal: Signal) -> int:
    """A sensor that has come off leaves the ADC's own noise: a few evenly spaced levels. 0 for anything else."""
    levels = np.zeros(0)
    for start, stop in pairwise([0, *range(1000, len(signal), BLOCK), len(signal)]):
        if len(levels := np.union1d(levels, held(cut(samples_of(signal), start, stop)))) > _FEWEST_CODES:
            return 0
    steps = np.diff(levels)
    if not len(steps):
        return 1
    codes = steps / steps.min()
    is_coded = np.allclose(codes, codes.round(), atol=_OFF_CODE)
    return round(codes.sum()) + 1 if is_coded and codes.sum() < _FEWEST_CODES else 0
