"""From one measure of motion to another, within a band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vibid.acquisition.health._findings import examined
from vibid.analysis._band_plan import Plan, fit_band, low_edge_notes
from vibid.analysis._block_integration import OverlapSavePlan
from vibid.core._arrays import LARGEST_VALUE, Complexes, Floats
from vibid.core._block_statistics import matches, survey
from vibid.core._errors import UnitError, VibidError, suggest
from vibid.core._samples import Samples
from vibid.core._signal import Signal, in_memory, in_memory_if_short, known_rate, samples_of
from vibid.core._units import MOTION_UNITS
from vibid.dsp._record_ends import Extended, combined, drift_free, extend, without_drift
from vibid.dsp.filtering._block_filter import Framing
from vibid.dsp.filtering._default_band import choose_low_edge
from vibid.dsp.filtering._integration import integrate_in_band, reach
from vibid.dsp.spectral._band_power import noise_density
from vibid.dsp.spectral._welch import Segments

FEWEST_SAMPLES = 64  # 32 lines of a spectrum: with fewer, a peak cannot be told from its floor


def checked(signal: Signal) -> Signal:
    """The signal in SI, once it is clear that it has a rate and enough finite samples. Only a long one stays lazy."""
    rate = known_rate(signal)
    if len(signal) < FEWEST_SAMPLES:
        raise VibidError(f"channel {signal.name!r} has {len(signal)} samples. Record at least {FEWEST_SAMPLES}.")
    signal = in_memory_if_short(signal).to_si()
    surveyed = survey(values := samples_of(signal))
    is_sound = surveyed.finite == len(values) and surveyed.largest < LARGEST_VALUE
    bad, first = (0, 0) if is_sound else matches(values, lambda some: ~(np.abs(some) < LARGEST_VALUE))
    if bad:
        raise VibidError(
            f"channel {signal.name!r} has {bad} samples that are empty, NaN or out of all range; the first "
            f"is sample {first + 1}, at {signal.start_s + first / rate:g} s. "
            "Choose a part without them with --time START STOP."
        )
    return examined(signal)


def analysable(signal: Signal) -> Signal:
    """`checked`, and in memory."""
    return checked(in_memory(signal))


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
class WholeRecordPlan(Plan):
    """The record is in memory, and is filtered by one transform."""

    extended: Extended

    @property
    def frequencies_hz(self) -> Floats:
        return self.extended.frequencies_hz

    @property
    def frame(self) -> int:
        return self.extended.padded_samples

    def result(self, segments: Segments | None = None) -> Signal:
        return self._integrated(self.extended, None)

    def sum_of(self, plans: Sequence[Self], gains: Complexes, noise: Floats, segments: Segments | None) -> Signal:
        return self._integrated(combined([one.extended for one in plans], gains), noise)

    def _integrated(self, record: Extended, noise_density: Floats | None) -> Signal:
        integrated = integrate_in_band(record, self.sample_rate, self.integrations, self.band_hz)
        return self.described(integrated.values, integrated.slow_share, [record], noise_density)


def prepare(
    signal: Signal, quantity: str | None, band: Sequence[float] | None, default_high_hz: float = math.inf
) -> Plan:
    """Settle the band and continue the record. With no quantity, the result keeps the signal's own."""
    integrations = 0 if quantity is None else integrations_to(signal, quantity)
    signal = checked(signal)
    rate, values = known_rate(signal), drift_free(samples_of(signal))
    noise = noise_density(values, rate)
    if band is None and signal.band_hz is None:
        low = choose_low_edge(values, rate, integrations, noise)
        band, notes = (low, min(rate / 2, default_high_hz)), low_edge_notes(signal, low)
    else:
        notes = []
    band_hz, changes = fit_band(signal, (signal.band_hz or ()) if band is None else band)
    signal = replace(signal, warnings=(*signal.warnings, *notes, *changes))
    unit = signal.unit if quantity is None else MOTION_UNITS[quantity]
    if not isinstance(values, Samples):
        return WholeRecordPlan(signal, rate, integrations, unit, band_hz, noise, extend(values, rate))
    framing = Framing.for_reach(reach(rate, band_hz))
    plan = OverlapSavePlan(signal, rate, integrations, unit, band_hz, noise, values, framing)
    return plan if plan.frame <= len(signal) else held_plan(plan)


def held_plan(plan: Plan) -> WholeRecordPlan:
    """For a filter that reaches over much of the record."""
    if isinstance(plan, WholeRecordPlan):
        return plan
    signal, rate = in_memory(plan.signal), plan.sample_rate
    extended = extend(without_drift(signal.values), rate)
    return WholeRecordPlan(signal, rate, plan.integrations, plan.unit, plan.band_hz, plan.noise_density, extended)


def integrate(signal: Signal, to: str, *, band: Sequence[float] | None = None) -> Signal:
    """Convert a vibration signal to velocity, displacement or acceleration, in SI.

    Within the band, each frequency is divided by i omega exactly for each integration, or multiplied by it for each
    differentiation. Offset and drift are removed.

    Parameters
    ----------
    signal : Signal
        An acceleration, a velocity or a displacement, with a known unit and sample rate.
    to : {"velocity", "displacement", "acceleration"}
        The quantity wanted. It comes in m/s, m or m/s^2.
    band : (float, float), optional
        The lowest and the highest frequency to keep, in Hz. By default the band runs from about 10 Hz to half the
        sample rate; the low edge moves down to keep a peak, or up to shed mere noise. A signal that was filtered before
        keeps its band.

    Returns
    -------
    Signal
        The converted signal. Its `band_hz` says what band was used, and its `edge_s` how much of each end is affected.

    Raises
    ------
    UnitError
        If the signal is no motion, such as one still in volts, or if its unit or sample rate is not known.

    Examples
    --------
    A synthetic tone of 10 m/s^2 at 100 Hz has a velocity of 10 / (2 pi 100) m/s, which is 11.25 mm/s RMS.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(10 * np.sin(2 * np.pi * 100 * np.arange(25600) / 25600), 25600, "m/s^2")
    >>> velocity = vibid.integrate(tone, "velocity", band=(10, 1000))
    >>> round(1e3 * velocity.rms, 2), velocity.unit
    (11.25, 'm/s')
    """
    return prepare(signal, to, band).result()
