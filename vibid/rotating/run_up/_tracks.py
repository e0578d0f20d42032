"""An order's amplitude and phase over the whole run, and what its phase can be counted from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask, frozen
from vibid.models.ensemble._sampling import SIGMAS_FOR_95
from vibid.rotating._tacho import Turning
from vibid.rotating.run_up._phasors import clear_of
from vibid.rotating.run_up._result import OrderTrack, PhaseReference

_SLIP_DEG = 180.0  # a whole resonance turns the phase by this much, so the quiet stretches between them should not


@dataclass(frozen=True, eq=False)
class Reading:
    """One order of one sensor over all the windows, in one unit."""

    values: Complexes
    noise: Floats
    jitter: Floats
    """The standard deviation that the tacho gives the phase, in radians."""
    smear: Floats
    """How far the window and the sweep may have moved each value from that of a steady run."""
    clipped: Mask
    stretches: Floats
    """The number of the stretch that each window is in."""

    @property
    def clear(self) -> Mask:
        return clear_of(np.abs(self.values), self.noise)


def reference_of(order: float, turning: Turning) -> PhaseReference:
    """Any pulse serves as the mark for an order that has whole cycles from one pulse to the next."""
    if turning.is_trace or order % 1:
        return None
    return "relative" if order % turning.pulses_per_turn else "edge"


def zero_of(reading: Reading, reference: PhaseReference) -> Complexes:
    """By window, the unit phasor that the phase counts from. NaN where there is none."""
    if reference == "edge":
        return np.ones(len(reading.values), complex)
    if reference is None or not reading.clear.any():
        return np.full(len(reading.values), np.nan, complex)
    # Each stretch starts from another of the pulses, so only that of the largest amplitude has a phase.
    top = np.argmax(np.where(reading.clear, np.abs(reading.values), 0))
    return np.where(reading.stretches == reading.stretches[top], np.sign(reading.values[top]), np.nan)


def track_of(order: float, reading: Reading, zero: Complexes, reference: PhaseReference, speeds: Floats) -> OrderTrack:
    amplitude, clear = np.abs(reading.values), reading.clear
    phase = np.where(clear, np.degrees(np.angle(reading.values * zero.conj())), np.nan)
    # An order that only just passes as clear has mostly been lifted there by the noise, so its true amplitude is less.
    share = np.divide(reading.noise, amplitude - reading.noise / 2, out=np.zeros(len(clear)), where=clear)
    margin = np.degrees(np.hypot(np.arcsin(SIGMAS_FOR_95 * share / np.sqrt(2)), SIGMAS_FOR_95 * reading.jitter))
    top = None if np.isnan(amplitude).all() else int(np.nanargmax(amplitude))
    return OrderTrack(
        order=order,
        amplitude=frozen(amplitude),
        largest=None if top is None else float(amplitude[top]),
        largest_at_hz=None if top is None else float(speeds[top]),
        phase_deg=frozen(phase),
        phase_deg_ci95=(frozen(phase - margin), frozen(phase + margin)),
        phase_reference=reference,
        noise=frozen(reading.noise),
    )


def about_slip(tracks: Sequence[OrderTrack]) -> Iterator[str]:
    """The lowest order tells best, since it meets the fewest modes. The median step is that between the resonances."""
    lowest = min((track for track in tracks if track.phase_reference), key=lambda track: track.order, default=None)
    steps = (np.diff(lowest.phase_deg) + 180) % 360 - 180 if lowest else np.zeros(0)
    steps = steps[np.isfinite(steps)]
    if lowest and len(steps) > 1:
        # Only what most steps share counts, so neither noise nor one broad resonance makes a slip.
        low, high = np.quantile(steps, [1 / 3, 2 / 3])
        if (turned := max(low, -high) * len(steps)) > _SLIP_DEG:
            yield (
                f"The phase of order {lowest.order:g} keeps turning between the resonances, by {turned:.0f} degrees or "
                "more in all. The tacho may slip against the rotor, or one channel may be delayed. If so, the phases "
                "cannot place a mass. The critical speeds allow for it."
            )


def about_phases(tracks: Sequence[OrderTrack], turning: Turning) -> Iterator[str]:
    """Why some orders have no phase from the tacho's edge."""

    def named(reference: PhaseReference) -> str:
        orders = [f"{track.order:g}" for track in tracks if track.phase_reference == reference]
        return f"order{'s' * (len(orders) > 1)} {', '.join(orders)}" if orders else ""

    if turning.is_trace:
        yield "A trace of the speed has no mark, and its angle drifts, so no phase is given. That needs pulses."
    elif fractional := named(None):
        yield f"No phase is given for {fractional}, since a fractional order keeps no step with the tacho's mark."
    if relative := named("relative"):
        lost = ", and is not carried across a break in the pulses" * (len(turning.trains) > 1)
        yield (
            f"With {turning.pulses_per_turn} pulses a turn, none is a unique mark. The phase of {relative} therefore "
            f"counts from its own value at the largest amplitude{lost}. It shows changes only, and cannot place a mass."
        )
