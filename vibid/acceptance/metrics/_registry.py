"""Each metric's function."""

from dataclasses import replace

from vibid.acceptance.metrics import _bearing, _modal, _noise, _spectrum, _waveform
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.record._record import Record
from vibid.acceptance.spec._limit import Limit
from vibid.identification._identify import gives_orbit

_FUNCTIONS = {
    "rms": _waveform.band_rms,
    "peak": _waveform.swing,
    "peak_to_peak": _waveform.swing,
    "orbit_radius": _waveform.orbit_radius,
    "crest_factor": _waveform.swing,
    "mask": _spectrum.mask,
    "noise": _noise.noise,
    "order": _spectrum.order,
    "bearing": _bearing.bearing,
    "natural_frequency": _modal.dominant_mode,
    "log_decrement": _modal.dominant_mode,
    "resonance_margin": _modal.resonance_margin,
}


def measure(record: Record, limit: Limit) -> Reading:
    """Raises UnsoundError if the record cannot decide the limit, and VibidError if it does not suit the spec.

    With sensors in two planes, a target is measured along y and along z, and the worse of the two counts.
    """
    function, model = _FUNCTIONS[limit.metric], record.bench.model
    if limit.metric == "orbit_radius" or not gives_orbit(model, [*limit.sensors.values()], limit.target):
        return function(record, limit)
    readings, views = [], []
    for plane in "yz":
        readings.append(function(record, limit.model_copy(update={"target": f"{limit.target}:{plane}"})))
        views.append(record.views[limit.name])
    worse = max((0, 1), key=lambda plane: _severity(readings[plane]))
    record.views[limit.name] = views[worse]
    return readings[worse] if limit.metric == "mask" else _larger(readings[worse], readings[1 - worse])


def _severity(reading: Reading) -> tuple[float, ...]:
    """A mask's readings lie at different frequencies, so each is held against its own bound."""
    if reading.bounds is None:
        return (reading.value,)
    lower, upper = reading.bounds
    ends = (reading.low, reading.high)
    surely, maybe = (end / upper - 1 for end in ends) if upper else (1 - end / (lower or 1.0) for end in ends[::-1])
    return surely > 0 and not reading.doubt, reading.doubt is not None, maybe


def _larger(one: Reading, other: Reading) -> Reading:
    """The level of whichever plane moves more. The other's doubt counts if that may be the one."""
    doubt = one.doubt or (other.doubt if other.high >= one.low else None)
    return replace(one, low=max(one.low, other.low), high=max(one.high, other.high), doubt=doubt)
