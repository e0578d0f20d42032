"""What a run-up tells of each order."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from vibid.core._arrays import Band, Floats, Mask, frozen
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.models.description._model import Model

if TYPE_CHECKING:  # a diagnosis shares its report's modules, and needs no solver
    from vibid.models.solvers._campbell import Campbell

PhaseReference = Literal["edge", "relative"] | None


def _nothing() -> Floats:
    return frozen(np.zeros(0))


@dataclass(frozen=True, eq=False)
class OrderTrack(Brief):
    """One order's amplitude and phase against the speed, in the run-up's `unit`."""

    order: float
    amplitude: Floats
    """At each of the run-up's `speeds_hz`. NaN above half the sample rate."""
    largest: float | None
    """The greatest of those amplitudes."""
    largest_at_hz: float | None
    """The shaft's speed there. The run-up's `critical_speeds` say whether that is a resonance."""
    phase_deg: Floats = field(default_factory=_nothing)
    """From -180 to 180. The motion is `amplitude * cos(order * angle + phase)`, where the shaft's angle runs from the
    tacho's rising edge, so a lag is negative. NaN where it is not known, as in the noise."""
    phase_deg_ci95: tuple[Floats, Floats] = field(default_factory=lambda: (_nothing(), _nothing()))
    """From the noise and from the scatter of the tacho's pulses. Its ends may lie beyond 180 degrees."""
    phase_reference: PhaseReference = None
    """With "edge", the phase counts from the tacho's rising edge. With "relative" there is no unique mark, and it
    counts from the order's own phase at its largest amplitude. With None it would drift, and is all NaN."""
    noise: Floats = field(default_factory=_nothing)
    """The RMS of the amplitude that the noise alone would give at each speed."""


@dataclass(frozen=True)
class MeasuredCriticalSpeed:
    """A resonance that an order passed in a run-up. The sweep and the window are allowed for, except in `amplitude`."""

    order: float
    speed_hz: float
    """The shaft's speed at which the order meets the natural frequency."""
    speed_hz_ci95: tuple[float, float]
    frequency_hz: float
    """The natural frequency, which is the order times that speed."""
    amplification: float | None
    """The amplification factor Q, which is 1 over twice the damping ratio. None if only a lower bound is known."""
    amplification_ci95: tuple[float, float]
    """Its upper end is infinite if only a lower bound is known."""
    amplitude: float
    """The largest that the order's track shows near the resonance, in the run-up's `unit`."""
    steady_amplitude: float | None
    """What the order would reach if the shaft stayed at this speed. None if only a lower bound is known."""
    steady_amplitude_ci95: tuple[float, float]
    direction: Literal["up", "down"]
    """Whether the speed was rising or falling. A resonance that is passed twice is listed twice."""
    echo_of: float | None = None
    """Another order that has a far larger resonance at the same speed. This one may be only its distortion."""


@dataclass(frozen=True, eq=False)
class TargetTrack(Brief):
    """One order of the target's motion along one direction, at each of the run-up's `speeds_hz`."""

    order: float
    direction: str
    """Such as "y" or "z", or an angle in degrees from y towards z."""
    amplitude: Floats
    """In the target's `unit`. NaN above half the sample rate."""
    amplitude_ci95: tuple[Floats, Floats]
    """It is meant to hold the amplitude of a steady run at each speed."""
    phase_deg: Floats
    """With the convention and the reference of the sensor's track of this order. NaN where it is not known."""
    phase_deg_ci95: tuple[Floats, Floats]
    trusted: Mask
    """False where a sensor is near a node, in the noise or faulty, or an end of the interval is a factor of 2 away."""
    largest: float | None
    """The greatest trusted amplitude. None if no speed is trusted."""
    largest_ci95: tuple[float, float] | None
    """The interval of the amplitude at that speed."""
    largest_at_hz: float | None


@dataclass(frozen=True, eq=False)
class TargetOrders(Brief):
    """The orders at a model's target, inferred from a run-up through the W of each speed."""

    point: str
    """The target's name."""
    tracks: tuple[TargetTrack, ...]
    """One for each order along the sensor's direction; or two, along y and z, from a pair of sensors."""
    unit: str
    model: Model
    measured: tuple[str, ...]
    """The sensors' points, with their directions."""
    sources: tuple[str, ...]
    """Where the estimate takes the force to act."""
    candidates: tuple[str, ...]
    """All the possible sources that the intervals take in. Empty if the source is known."""
    tolerances: Literal["stated", "typical", "exact"]
    """Which errors of the model the intervals cover."""
    campbell: "Campbell | None"
    """The model's diagram over the run's speeds, for those of its orders that stay below 5 kHz; or else for order 1."""
    why_no_campbell: str | None
    seed: int = 0
    """Of the random draws."""


@dataclass(frozen=True, eq=False)
class RunUp(Drawn, Tabular):
    """A run-up or a coast-down: its spectrogram, and its orders against the speed."""

    times_s: Floats
    """Those of the spectrogram."""
    frequencies_hz: Floats
    spectrogram: Floats
    """Amplitudes, by time and frequency."""
    track_times_s: Floats
    speeds_hz: Floats
    """The shaft's, at `track_times_s`."""
    tracks: tuple[OrderTrack, ...]
    """Empty without a tacho."""
    unit: str | None
    """That of all the amplitudes."""
    signal: Signal
    warnings: tuple[str, ...]
    fixed_tones: tuple[Peak, ...] = ()
    """Those that an order meets. They do not follow the speed, so they are left out of the tracks."""
    tacho_lost_s: tuple[Band, ...] = ()
    """The spans of time that have no tracks because the tacho was lost."""
    critical_speeds: tuple[MeasuredCriticalSpeed, ...] = ()
    """The resonances that the orders passed, from the lowest speed up."""
    target: TargetOrders | None = None
    """The orders at the model's target, if a model was given."""
    phase_notes: tuple[str, ...] = ()
    """Why some orders have no phase, or only a relative one."""
