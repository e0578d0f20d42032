"""From one measure of motion to another, within a band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid._arrays import Band, Floats, rms
from vibid._errors import UnitError, VibidError, suggest
from vibid._signal import Signal, known_rate
from vibid._units import MOTION_UNITS
from vibid.acquisition._health import examined
from vibid.dsp._ends import Extended, extend, without_drift
from vibid.dsp._integration import integrate_in_band
from vibid.dsp._levels import noise_density
from vibid.dsp._low_edge import FEWEST_CYCLES, choose_low_edge, usual_low_edge

FEWEST_SAMPLES = 64
_LARGEST_VALUE = 1e30
_NOTABLE_NOISE = 0.1  # of the RMS
_NOTABLE_SLOW_SHARE = 0.1  # of the power
_NOTABLE_EDGE = 0.25  # of the duration


def analysable(signal: Signal) -> Signal:
    """The signal in SI, once it is clear that it has a rate and enough finite samples."""
    known_rate(signal)
    if len(signal) < FEWEST_SAMPLES:
        raise VibidError(f"channel {signal.name!r} has {len(signal)} samples. Record at least {FEWEST_SAMPLES}.")
    signal = signal.to_si()
    bad = np.flatnonzero(~(np.abs(signal.values) < _LARGEST_VALUE))
    if len(bad):
        raise VibidError(
            f"channel {signal.name!r} has {len(bad)} samples that are empty, NaN or out of all range; the first "
            f"is sample {bad[0] + 1}, at {signal.times_s[bad[0]]:g} s. "
            "Choose a part without them with --time START STOP."
        )
    return signal if signal.health is not None else examined(signal)


def require_physical_unit(signal: Signal, remedy: str = "") -> str:
    """The signal's quantity. Volts and unknown units are refused, since nothing is guessed."""
    volts = '--sensitivity "10 mV/g" with your sensor\'s own figure'
    if signal.quantity == "voltage":
        raise UnitError(
            f"channel {signal.name!r} is in volts, and no sensitivity is known. Pass {volts} "
            f"(and --gain if it was amplified), or --chain with a profile that has one.{remedy}"
        )
    if signal.quantity is None:
        state = f"is in {signal.unit!r}, which is not a known unit" if signal.unit else "has no unit"
        raise UnitError(
            f"channel {signal.name!r} {state}. Say what its numbers are: "
            f"--unit g, --unit m/s^2, or --unit V and {volts}.{remedy}"
        )
    return signal.quantity


def derivative_order(quantity: str) -> int:
    """0 for displacement, 1 for velocity, 2 for acceleration."""
    if quantity not in MOTION_UNITS:
        raise VibidError(f"{quantity!r} is not a measure of motion. {suggest(quantity, MOTION_UNITS)}")
    return list(MOTION_UNITS).index(quantity)


def integrations_to(signal: Signal, quantity: str) -> int:
    wanted, measured = derivative_order(quantity), require_physical_unit(signal)
    if measured not in MOTION_UNITS:
        raise UnitError(
            f"channel {signal.name!r} is a {measured}, in {signal.unit}, and cannot give {quantity}. "
            "Choose a motion sensor's channel with --channel."
        )
    return derivative_order(measured) - wanted


@dataclass(frozen=True, eq=False)
class Prepared:
    """A record ready for any filter within one band."""

    signal: Signal
    sample_rate: float
    integrations: int
    unit: str | None  # of the result
    band_hz: Band
    extended: Extended
    noise_density: float

    def noise_rms(self, density: Floats | float) -> float:
        """What noise of this density leaves in the result."""
        frequencies = self.extended.frequencies_hz
        inside = (frequencies >= self.band_hz[0]) & (frequencies <= self.band_hz[1])
        gains = (2 * np.pi * frequencies[inside]) ** (-2.0 * self.integrations)
        return math.sqrt(frequencies[1] * float(np.broadcast_to(density, frequencies.shape)[inside] @ gains))

    def result(self, noise_density: Floats | None = None) -> Signal:
        """`noise_density` is for an extended record whose noise a filter has coloured."""
        done = integrate_in_band(self.extended, self.sample_rate, self.integrations, self.band_hz)
        low, high = self.band_hz
        warnings = list(self.signal.warnings)
        noise, level = self.noise_rms(self.noise_density if noise_density is None else noise_density), rms(done.values)
        if self.integrations > 0 and noise > _NOTABLE_NOISE * level:
            warnings.append(
                f"Up to {min(noise / level, 1):.0%} of the RMS may be the record's noise, which integration "
                "magnifies at low frequencies. A higher low edge in --band removes it."
            )
        elif self.integrations > 0 and done.slow_share > _NOTABLE_SLOW_SHARE:
            warnings.append(
                f"{done.slow_share:.0%} of the power lies at or below the band's low edge, {low:.4g} Hz, "
                "so the result depends on that edge. Set it with --band."
            )
        if done.edge_s > _NOTABLE_EDGE * len(self.signal) / self.sample_rate:
            warnings.append(
                f"The record is short for this band: {done.edge_s:.3g} s at each end may depend on what "
                "came before and after it. Record for longer."
            )
        verb = {0: "filtered", 1: "integrated", 2: "integrated twice", -1: "differentiated"}
        step = f"{verb.get(self.integrations, 'differentiated twice')} over {low:.6g} to {high:.6g} Hz"
        return replace(
            self.signal,
            values=done.values,
            unit=self.unit,
            history=(*self.signal.history, step),
            warnings=tuple(dict.fromkeys(warnings)),
            band_hz=self.band_hz,
            edge_s=max(done.edge_s, self.signal.edge_s),
        )


def prepare(
    signal: Signal, quantity: str | None, band: Sequence[float] | None, default_high_hz: float = math.inf
) -> Prepared:
    """Settle the band and continue the record. With no quantity, the result keeps the signal's own."""
    integrations = 0 if quantity is None else integrations_to(signal, quantity)
    signal = analysable(signal)
    rate = known_rate(signal)
    values = without_drift(signal.values)
    noise = noise_density(values, rate)
    if band is None and signal.band_hz is None:
        low = choose_low_edge(values, rate, integrations, noise)
        band, notes = (low, min(rate / 2, default_high_hz)), _low_edge_notes(signal, low)
    else:
        notes = []
    band_hz, changes = _fit_band(signal, (signal.band_hz or ()) if band is None else band)
    return Prepared(
        signal=replace(signal, warnings=(*signal.warnings, *notes, *changes)),
        sample_rate=rate,
        integrations=integrations,
        unit=signal.unit if quantity is None else MOTION_UNITS[quantity],
        band_hz=band_hz,
        extended=extend(values, rate),
        noise_density=noise,
    )


def _low_edge_notes(signal: Signal, low: float) -> list[str]:
    if low <= usual_low_edge(len(signal), known_rate(signal)):
        return []
    return [
        f"The band starts at {low:.4g} Hz, since nothing below that rises above the record's noise. "
        "Pass --band to set it yourself."
    ]


def _fit_band(signal: Signal, band: Sequence[float]) -> tuple[Band, list[str]]:
    """The part of the band that the record can hold, and a warning if that is less than was asked."""
    if len(band) != 2 or not 0 <= band[0] < band[1]:
        raise VibidError(f"the band {list(band)} is not two rising frequencies in Hz. Write it like 10 1000.")
    rate = known_rate(signal)
    lowest, highest = signal.band_hz or (FEWEST_CYCLES * rate / len(signal), rate / 2)
    low, high = float(max(band[0], lowest)), float(min(band[1], highest))
    limits = f"This record, {len(signal) / rate:.4g} s at {rate:.6g} Hz, holds {lowest:.4g} to {highest:.6g} Hz"
    if low >= min(high, 0.49 * rate):
        raise VibidError(f"{limits}, and the band is {band[0]:g} to {band[1]:g} Hz. Choose a band within it.")
    # A rate fitted to rounded time stamps can fall a hair short of the round figure.
    if low > band[0] * 1.001 or high < band[1] * 0.999:
        return (low, high), [f"{limits}, so the band is cut to {low:.4g} to {high:.6g} Hz."]
    return (low, high), []


def integrate(signal: Signal, to: str, *, band: Sequence[float] | None = None) -> Signal:
    """The signal as "velocity", "displacement" or "acceleration", in SI.

    Within the band (low and high, in Hz) each frequency is divided by i omega exactly; offset and drift go.
    The band runs by default from about 10 Hz to half the sample rate. The result's `band_hz` says
    what was used, and its `edge_s` how much of each end is affected.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(np.sin(2 * np.pi * 5000 * np.arange(25600) / 25600), 25600, "m/s^2")
    >>> round(vibid.integrate(tone, "velocity").rms * 2**0.5 * 2 * np.pi * 5000, 5)
    1.0
    """
    return prepare(signal, to, band).result()
