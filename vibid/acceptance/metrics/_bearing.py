"""The metric of a bearing's part: the amplitude at its rate, wherever slip has put that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.metrics._spectrum import _WIDEST, _around, _over_time, _steady_speed, _tone
from vibid.acceptance.metrics._waveform import PROCESSING
from vibid.acceptance.record._record import Record, UnsoundError, View
from vibid.acceptance.spec._limit import Limit
from vibid.analysis._spectrum import Spectrum
from vibid.dsp._kernels import running_max
from vibid.dsp.spectral._smeared_peaks import LOBE
from vibid.dsp.spectral._whitening import running_median
from vibid.rotating._bearing_faults import is_relative, suspects
from vibid.rotating._fault_families import HARMONICS, Family, heights_of, is_in_series, other_source
from vibid.rotating._labels import Machine, Part, fault_name

_SERIES = "one of a series of lines"
_FLOOR_BINS = 129  # so wide that a line's own few bins do not move their median
_OVER_SERIES = 3.0  # where no impacts are found, a line must stand well clear of a series to be blamed on the bearing


def bearing(record: Record, limit: Limit) -> Reading:
    """In the spectrum, or in the envelope's. Lines that belong to something else are not held against the part."""
    speed, signal = _steady_speed(record, limit), record.sensors_of(limit)[0]
    machine = record.machine
    assert limit.fault is not None
    part = machine.part(limit.bearing or next(iter(machine.bearings)), limit.fault)
    view = _view(record, limit, part)
    spectrum, expected = view.spectrum, part.expected_hz
    reach = max(LOBE * spectrum.resolution_hz, min(limit.width * expected, _WIDEST * speed.hz))
    low, high = min(part.window_hz[0], expected - reach), max(part.window_hz[1], expected + reach)
    lines = [peak.frequency_hz for peak in spectrum.peaks if low <= peak.frequency_hz <= high]
    evidence = suspects(signal, machine, limit.envelope_band) if lines else []
    sources = {hz: _other_cause(hz, spectrum, part, machine, evidence) for hz in lines}
    free = [hz for hz in lines if sources[hz] is None]
    if "width" in limit.model_fields_set and not any(_is_of(part, one) and not one.doubt for one in evidence):
        low, high = expected - reach, expected + reach
    clean = _without_lines(spectrum, [hz for hz in lines if sources[hz]], free)
    reading = _tone(clean, next((hz for hz in free if low <= hz <= high), expected), reach)
    # Balls that skid smear their line, so that no one place holds it.
    if (spread := _tone(clean, (low + high) / 2, (high - low) / 2)).low > reading.value:
        reading = replace(spread, frequency_hz=reading.frequency_hz)
    for hz, source in sources.items():
        # The part's own line may hide under another: where it should be, or where impacts were found.
        may_hide = abs(hz - expected) <= reach or any(_is_at(hz, spectrum, part, one) for one in evidence)
        if source not in (None, _SERIES) and may_hide and (both := _tone(spectrum, hz, reach)).value > reading.value:
            reading = replace(both, low=reading.low, why_wide=f"that may be {source}")
    reading = reading if limit.envelope_band else _over_time(record, limit, reading)
    return reading.widened(view.tolerance + PROCESSING)


def _view(record: Record, limit: Limit, part: Part) -> View:
    hz = part.expected_hz
    if not limit.envelope_band:
        return _around(record, limit, hz)
    if hz > limit.envelope_band[1] - limit.envelope_band[0]:
        raise UnsoundError(f"the envelope's band is narrower than the {hz:.5g} Hz that it should show")
    return record.envelope(limit, limit.envelope_band)


def _is_of(part: Part, family: Family) -> bool:
    return (family.bearing, family.part) == (part.bearing, part.name)


def _is_at(hz: float, spectrum: Spectrum, part: Part, family: Family) -> bool:
    return _is_of(part, family) and abs(hz - family.frequency_hz) <= max(family.width_hz, spectrum.resolution_hz)


def _other_cause(hz: float, spectrum: Spectrum, part: Part, machine: Machine, evidence: Sequence[Family]) -> str | None:
    """What else than the part makes this line."""
    assert machine.speed is not None
    own = [one for one in evidence if _is_at(hz, spectrum, part, one)]
    if own and not own[0].doubt:
        return None
    for other in evidence:
        if not other.doubt and not _is_of(part, other) and is_relative(hz, spectrum.resolution_hz, other, machine):
            return f"a line of the {fault_name(other.bearing, other.part)}"
    source = other_source(hz, machine, spectrum.resolution_hz)
    return source or (_SERIES if not own and _is_in_series(spectrum, hz, part, machine.speed.hz) else None)


def _is_in_series(spectrum: Spectrum, hz: float, part: Part, speed_hz: float) -> bool:
    count = round((HARMONICS[-1] + 1) * hz / spectrum.resolution_hz)
    amplitude = spectrum.amplitude[:count]
    heights = running_max(amplitude, 1) / (running_median(amplitude, _FLOOR_BINS) + 1e-300)
    at = heights_of(heights, spectrum.resolution_hz, 1)
    return is_in_series(at, hz, part, speed_hz, 2 * spectrum.resolution_hz, _OVER_SERIES)


def _without_lines(spectrum: Spectrum, lines_hz: Sequence[float], spared_hz: Sequence[float]) -> Spectrum:
    """With the floor in place of these lines."""
    density, step = spectrum.density.copy(), spectrum.resolution_hz
    for hz in lines_hz:
        gaps = np.abs(spectrum.frequencies_hz - hz) / step
        # Twice the lobe, since the skirt of a large line is larger than many a limit.
        places = np.flatnonzero(gaps <= 2 * LOBE)
        others = np.abs(spectrum.frequencies_hz[places, None] - np.array(spared_hz)).min(axis=1, initial=np.inf) / step
        density[places[gaps[places] < others]] = np.median(spectrum.density[gaps <= _FLOOR_BINS])
    return replace(spectrum, density=density)
