"""The measurement chain: from a file's numbers to the quantity sensed, in SI."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from vibid.acquisition.health._findings import clipping, findings_of
from vibid.acquisition.raw._channel import Channel
from vibid.core._bare_numbers import Plausible
from vibid.core._block_statistics import beyond
from vibid.core._errors import UnitError
from vibid.core._samples import scaled
from vibid.core._signal import Finding, LazySignal, Signal, samples_of, with_health, with_values
from vibid.core._units import SI_UNITS, STANDARD_GRAVITY, is_bare, parse_sensitivity, quantity_of

_AT_RANGE = 0.9995  # an ADC's last code lies one step short of its range: 1/2048 for 12 bits
# From 0.5 V/(m/s^2) on, a range of 10 V ends at 2 g, too little for a spindle; 0.5 V/g and 1.02 mV/(m/s^2) are usual.
_SENSITIVITY = Plausible(
    "V/(m/s^2)", 0, 0.5, 0.005, (("mV/g", 1e-3 / STANDARD_GRAVITY), ("mV/(m/s^2)", 1e-3), ("V/g", 1 / STANDARD_GRAVITY))
)


def checked_unit(unit: str) -> str:
    if quantity_of(unit) is None:
        raise UnitError(f'{unit!r} is not a known unit. Use one such as g, m/s^2, mm/s, um, N, V, mV or "10 V".')
    return unit


@dataclass(frozen=True)
class Defaults:
    """What a profile says, as plain values: a command without a profile need not import what parses one."""

    name: str = ""
    unit: str | None = None
    range: float | None = None
    volts_per_code: tuple[float, ...] = ()
    caveat: str = ""
    sensitivity: str | float | None = None
    tolerance: float = 0.0
    gain: float = 1.0
    doubts: tuple[str, ...] = ()  # of the ADC's figures

    @property
    def of_adc(self) -> "Defaults":
        return Defaults(self.name, self.unit, self.range, self.volts_per_code)


@dataclass(frozen=True)
class Chain:
    """A profile, and the options that override it and the file."""

    profile: Defaults
    rate: float | None
    unit: str | None
    sensitivity: str | float | None
    gain: float | None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            checked_unit(self.unit)
        if self.gain is not None and not 0 < self.gain < np.inf:
            raise UnitError(f"the gain is {self.gain}. Give the conditioner's factor, such as 10.")


def apply_chain(channels: list[Channel], chain: Chain) -> tuple[Signal, ...]:
    signals = [_as_recorded(channel, chain) for channel in channels]
    asked = "--sensitivity" if chain.sensitivity is not None else "--gain" if chain.gain is not None else None
    if asked and not any(signal.quantity == "voltage" for signal in signals):
        units = ", ".join(dict.fromkeys(signal.unit for signal in signals if signal.unit))
        if all(signal.quantity for signal in signals):
            raise UnitError(f"{asked} applies to volts, and the numbers are already in {units}. Leave it out.")
        raise UnitError(
            f"{asked} applies to volts, and the file does not say that its numbers are volts. "
            'Add --unit V or --unit mV; for a WAV file, what its full scale stands for, as in --unit "10 V".'
        )
    tolerance = chain.profile.tolerance if chain.tolerance is None else chain.tolerance
    return tuple(replace(_as_sensed(signal, chain), tolerance=tolerance) for signal in signals)


def _as_recorded(channel: Channel, chain: Chain) -> Signal:
    """What reached the ADC, in SI, with its health."""
    notes = (*channel.notes, *(channel.timing.notes if len(channel.samples) else ()))
    if chain.rate is not None:  # remarks on how the rate was found no longer matter
        notes = tuple(note for note in notes if isinstance(note, Finding) or note in channel.notes)
        notes = tuple(replace(note, times_s=()) if isinstance(note, Finding) else note for note in notes)
    described = Signal(
        np.zeros(0),
        channel.timing.rate,
        channel.unit,
        name=channel.name,
        start_s=channel.timing.start_s,
        history=channel.history,
        warnings=(*(note for note in notes if isinstance(note, str)), *chain.profile.doubts),
    )
    signal = _from_codes(with_values(described, channel.samples), channel, chain)
    signal = _with_rate(_with_unit(signal, channel, chain), chain.rate).to_si()

    def exam() -> tuple[Finding, ...]:
        findings = [*channel.overload(), *(note for note in notes if isinstance(note, Finding))]
        values, limit = samples_of(signal), chain.profile.range
        if limit and signal.quantity == "voltage" and all(finding.kind != "clipping" for finding in findings):
            at_limit = beyond(values, -_AT_RANGE * limit, _AT_RANGE * limit)
            findings += clipping(signal.name, at_limit, f"reach the ADC's range of {limit:g} V")
        return findings_of(signal.name, values, findings)

    return replace(signal, exam=cache(exam)) if isinstance(signal, LazySignal) else with_health(signal, exam())


def _warned(signal: Signal, warning: str) -> Signal:
    return replace(signal, warnings=(*signal.warnings, warning))


def _scaled(signal: Signal, factor: float, unit: str, step: str) -> Signal:
    return with_values(signal, scaled(samples_of(signal), factor), unit=unit, history=(*signal.history, step))


def _from_codes(signal: Signal, channel: Channel, chain: Chain) -> Signal:
    if channel.codes is None:
        return signal
    given, index = chain.profile.volts_per_code, channel.codes.range_index
    if len(given) > 1 and index >= len(given):
        raise UnitError(
            f"channel {signal.name!r} was recorded on range {index + 1}, and the profile's "
            f"adc.volts_per_code lists {len(given)}. Give one figure for each range, the widest first."
        )
    if given:
        scale: float | None = given[index if len(given) > 1 else 0]
    else:
        scale, signal = channel.codes.volts_per_code, _warned(signal, channel.codes.caveat)
    return _scaled(signal, scale, "V", f"ADC codes to volts (times {scale:.9g})") if scale else signal


def _with_unit(signal: Signal, channel: Channel, chain: Chain) -> Signal:
    if chain.unit is not None:
        if signal.unit and quantity_of(signal.unit) != quantity_of(chain.unit):
            signal = _warned(
                signal, f"The file gives channel {signal.name!r} in {signal.unit}; {chain.unit} is used, as asked."
            )
        return replace(signal, unit=chain.unit)
    default = chain.profile.unit
    if default and not signal.unit and not channel.arbitrary_scale:
        step = f"taken as {default}, by profile {chain.profile.name}"
        return replace(signal, unit=default, history=(*signal.history, step))
    return signal


def _with_rate(signal: Signal, rate: float | None) -> Signal:
    if rate is None:
        return signal
    own, signal = signal.sample_rate, replace(signal, sample_rate=rate)
    if own and abs(own / rate - 1) > 1e-3:  # less is the rounding of the file's own figure
        return _warned(signal, f"The file's sample rate is {own:.6g} Hz; {rate:.6g} Hz is used, as asked.")
    return signal


def _as_sensed(signal: Signal, chain: Chain) -> Signal:
    profile = chain.profile
    sensitivity = profile.sensitivity if chain.sensitivity is None else chain.sensitivity
    gain = profile.gain if chain.gain is None else chain.gain
    if signal.quantity != "voltage":
        if sensitivity is None and gain == 1:
            return signal
        return _warned(signal, f"Channel {signal.name!r} is not in volts, so no sensitivity or gain is applied.")
    if profile.caveat and (chain.sensitivity is None or chain.gain is None):
        signal = _warned(signal, f"Profile {profile.name}: {profile.caveat}")
    if gain != 1:
        signal = _scaled(signal, 1 / gain, "V", f"divided by the gain, {gain:g}")
    if sensitivity is None:
        return signal
    volts, quantity = parse_sensitivity(sensitivity)
    unit = SI_UNITS[quantity]
    if doubt := _SENSITIVITY.doubt("The sensitivity", sensitivity, volts):
        signal = _with_finding(signal, Finding("sensitivity", f"{doubt}."))
    if is_bare(sensitivity):
        sensitivity = f"{volts:g} V/(m/s^2)"
        per_g = 1e3 * STANDARD_GRAVITY * volts
        note = f"A bare sensitivity is SI, so {sensitivity} is used, which is {per_g:.6g} mV/g."
        signal = signal if doubt else _warned(signal, f'{note} Write any other unit, as in "10 mV/g".')
    return _scaled(signal, 1 / volts, unit, f"volts to {unit} at {sensitivity}")


def _with_finding(signal: Signal, finding: Finding) -> Signal:
    """As a fault of the record, it goes wherever the signal goes, and `check` judges nothing by it."""
    if isinstance(signal, LazySignal) and signal.health is None and (exam := signal.exam):
        return replace(signal, exam=lambda: (finding, *exam()))
    return _warned(replace(signal, health=(finding, *(signal.health or ()))), finding.message)
