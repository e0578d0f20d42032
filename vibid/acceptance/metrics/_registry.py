"""Each metric's function."""

from vibid.acceptance.metrics import _bearing, _modal, _spectrum, _waveform
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.record._record import Record
from vibid.acceptance.spec._limit import Limit

_FUNCTIONS = {
    "rms": _waveform.band_rms,
    "peak": _waveform.swing,
    "peak_to_peak": _waveform.swing,
    "crest_factor": _waveform.swing,
    "mask": _spectrum.mask,
    "order": _spectrum.order,
    "bearing": _bearing.bearing,
    "natural_frequency": _modal.dominant_mode,
    "log_decrement": _modal.dominant_mode,
    "resonance_margin": _modal.resonance_margin,
}


def measure(record: Record, limit: Limit) -> Reading:
    """Raises UnsoundError if the record cannot decide the limit, and VibidError if it does not suit the spec."""
    return _FUNCTIONS[limit.metric](record, limit)
