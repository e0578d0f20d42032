"""Metrics of a tap test or a model: natural frequency, decrement, and the margin from resonance."""

from collections.abc import Sequence
from dataclasses import replace

from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.record._record import Record, UnsoundError
from vibid.acceptance.spec._limit import Limit
from vibid.core._arrays import Band, exceeds
from vibid.core._signal import Signal, known_rate
from vibid.modal.decay._decay import NO_IMPACT, Decay, fit_decay
from vibid.modal.decay._mode import DecayMode


def _fitted(record: Record, signal: Signal, band: Band | None) -> Decay:
    if (key := (signal.name, band)) not in record.decays:
        record.decays[key] = fit_decay(signal, band=band)
    return record.decays[key]


def _decay(record: Record, limit: Limit) -> Decay:
    signal = record.signal(limit.channel)
    # A rate that is fitted to time stamps may fall just short of the nominal one.
    if limit.band and exceeds(limit.band[1], known_rate(signal) / 2):
        raise UnsoundError(
            f"the record holds up to {known_rate(signal) / 2:.6g} Hz, and the limit needs {limit.band[1]:.6g} Hz"
        )
    decay = _fitted(record, signal, limit.band)
    record.warnings += decay.warnings
    if not decay.modes or NO_IMPACT in decay.warnings:
        raise UnsoundError("the record shows no free decay" + " within the band" * bool(limit.band))
    if all(hit.double for hit in decay.hits):
        raise UnsoundError("the hammer struck twice. Repeat the tap")
    return decay


def dominant_mode(record: Record, limit: Limit) -> Reading:
    """The strongest mode in the band, unless the limit asks for the lowest."""
    decay = _decay(record, limit)
    mode = decay.modes[0] if limit.mode == "lowest" else decay.dominant
    assert mode is not None
    if limit.metric == "log_decrement":
        return Reading(mode.log_decrement, *mode.log_decrement_ci95, mode.frequency_hz)
    reading = Reading(mode.frequency_hz, *mode.frequency_hz_ci95, mode.frequency_hz)
    if limit.baseline or not isinstance(least := limit.min, float):
        return reading
    fails = reading.high < least or (isinstance(limit.max, float) and reading.low > limit.max)
    return reading if fails else replace(reading, doubt=_about_lower_modes(record, limit, mode, least))


def _about_lower_modes(record: Record, limit: Limit, judged: DecayMode, least_hz: float) -> str | None:
    """A mode below `min` leaves the limit undecided. If the spec itself passes over that mode, it is only a warning."""

    def below(band: Band | None, top_hz: float) -> list[float]:
        modes = _fitted(record, record.signal(limit.channel), band).modes
        return [one.frequency_hz for one in modes if one.frequency_hz < top_hz and one.frequency_hz_ci95[0] < least_hz]

    within = below(limit.band, judged.frequency_hz)
    if within and limit.mode is None:
        return (
            f"a weaker mode lies at {within[0]:.1f} Hz, and min is {least_hz:g} Hz. "
            'Add mode = "lowest" to judge that one, or mode = "strongest" to pass over it'
        )
    if passed_over := within or (limit.band and below(None, limit.band[0])):
        record.warnings.append(
            f"Limit {limit.name!r} passes over a mode at {passed_over[0]:.1f} Hz, though its min is {least_hz:g} Hz: "
            + ("it asks for the strongest." if within else "that mode lies below its band.")
        )
    return None


def resonance_margin(record: Record, limit: Limit) -> Reading:
    """The least distance of any order from any natural frequency, over that frequency, at any of the spec's speeds."""
    speeds = record.bench.settings.speed
    if speeds is None:
        record.require_running()
        assert record.speed is not None
        speeds = record.speed.range_hz
    forcing = [(order * speeds[0], order * speeds[-1]) for order in limit.orders]
    if limit.use_model:
        record.signal(limit.channel)  # it plays no part here, but bad data must not pass
        low, high = limit.band or (0.0, float("inf"))
        naturals = [
            (one.frequency_hz, one.interval) for one in record.bench.resonances if low <= one.frequency_hz <= high
        ]
        if not naturals:
            raise UnsoundError("the model has no mode within the band")
    else:
        naturals = [(mode.frequency_hz, mode.frequency_hz_ci95) for mode in _decay(record, limit).modes]
    value, nearest = min((_margin(forcing, hz, hz), hz) for hz, _ in naturals)
    least = min(_margin(forcing, *ends) for _, ends in naturals)
    most = min(max(_margin(forcing, end, end) for end in (hz, *ends)) for hz, ends in naturals)
    return Reading(value, least, most, nearest)


def _margin(forcing: Sequence[tuple[float, float]], lowest: float, highest: float) -> float:
    return min(max(1 - fastest / max(lowest, 1e-300), slowest / highest - 1, 0.0) for slowest, fastest in forcing)
