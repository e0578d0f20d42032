"""What balancing gives."""

from dataclasses import dataclass, field

from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Signal
from vibid.rotating.balancing._influence import Influence


@dataclass(frozen=True)
class HoleMass:
    """The part of a correction that goes into one hole."""

    hole: int
    """Counted from 1, in the order in which the holes were given."""
    angle_deg: float
    mass_kg: float


@dataclass(frozen=True)
class Correction:
    """The mass to add in one plane. Taking the same mass away on the opposite side does as well."""

    plane: int
    """Counted from 1, in the order of the trials or of the model's planes."""
    mass_kg: float
    mass_kg_ci95: tuple[float, float]
    angle_deg: float
    """From 0 to below 360, in the sense that the result's `angles` names."""
    angle_deg_ci95: tuple[float, float]
    """It lies around `angle_deg`, so an end may be below 0 or above 360."""
    radius_m: float | None = None
    """If it is None, the mass belongs at the trial mass's radius."""
    holes: tuple[HoleMass, ...] = ()
    """The same correction in one or two of the given holes."""


@dataclass(frozen=True)
class FirstOrder:
    """One sensor's vibration at the shaft's own frequency."""

    channel: str
    unit: str | None
    amplitude: float
    amplitude_ci95: tuple[float, float]
    phase_deg: float
    """From 0 to below 360: the positive peak's lead or lag on the rising edge, as the result's `phase` says."""


@dataclass(frozen=True)
class Unbalance:
    """A rotor's unbalance, as the sum of its sizes in the planes, and its balance quality."""

    amount_kg_m: float
    amount_kg_m_ci95: tuple[float, float]
    planes_kg_m: tuple[float, ...]
    g: float | None = None
    """The unbalance over the rotor's mass, times the service speed in rad/s. It is in mm/s, as grades always are."""
    g_ci95: tuple[float, float] | None = None
    grade: float | None = None
    """The finest standard grade, such as 2.5, that the whole interval meets. An untrusted result has none."""


@dataclass(frozen=True, eq=False)
class Balance(Drawn, Tabular):
    """The masses that balance a rotor, and what can be expected of them."""

    corrections: tuple[Correction, ...]
    """For the rotor as it was at the start, without any trial mass. It is empty if no correction can be given."""
    corrections_with_trials: tuple[Correction, ...]
    """If the trial masses stay: what to add while they are all still on, in place of `corrections`."""
    trusted: bool
    """Whether the corrections and their intervals can be relied on. If not, `doubts` says why."""
    share_left_ci95: tuple[float, float] | None
    """The share of the unbalance that is left once the corrections are fitted, with the errors of fitting them."""
    readings: tuple[tuple[FirstOrder, ...], ...]
    """By run and sensor, with the start first. Each is as it was measured, at its run's own speed."""
    speeds_hz: tuple[float | None, ...]
    """By run."""
    expected: tuple[FirstOrder, ...]
    """By sensor, after the correction. With as many sensors as planes it is zero, and only its interval tells."""
    unbalance: Unbalance | None
    """At the start; after a correction, that is the residual unbalance as measured. It needs the radius."""
    residual: Unbalance | None
    """What is expected after the correction. It needs the radius."""
    service_speed_hz: float | None
    """That of the grades."""
    condition: float | None
    """How much the planes' likeness magnifies errors. It is 1 at best, and over 10 they can hardly be told apart."""
    method: str
    """Where the coefficients came from: "trials", "influence" or "model"."""
    angles: str
    """Whether the masses' angles run "with-turning" or "against-turning"."""
    phase: str
    """Whether a phase is a "lead" or a "lag"."""
    trials: tuple[tuple[float, float], ...]
    """Each trial's mass in kg and its angle in degrees."""
    trials_stay: bool
    planes: tuple[str, ...]
    """The planes' points, if there is a model."""
    tolerances: tuple[tuple[str, float], ...]
    """The 95 % bounds that the intervals allow for, by their arguments' names."""
    influence: Influence | None = field(repr=False)
    """For `save_influence`. It is None unless trial runs gave a correction."""
    signals: tuple[tuple[Signal, ...], ...] = field(repr=False)
    """By run and sensor. Typed readings have none."""
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]
    """Those of the warnings for which the result is not trusted."""
