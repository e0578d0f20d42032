"""Each metric's function."""

from vibid.acceptance import _bearing, _levels, _lines, _natural
from vibid.acceptance._limit import Limit
from vibid.acceptance._reading import Reading
from vibid.acceptance._record import Record

_FUNCTIONS = {
    "rms": _levels.band_rms,
    "peak": _levels.swing,
    "peak_to_peak": _levels.swing,
    "crest_factor": _levels.swing,
    "mask": _lines.mask,
    "order": _lines.order,
    "bearing": _bearing.bearing,
    "natural_frequency": _natural.dominant_mode,
    "log_decrement": _natural.dominant_mode,
    "resonance_margin": _natural.resonance_margin,
}


def measure(record: Record, limit: Limit) -> Reading:
    """Raises UnsoundError if the record cannot decide the limit, and VibidError if it does not suit the spec."""
    return _FUNCTIONS[limit.metric](record, limit)
