"""The one-mass model: m y'' + h y' + c y = F."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn
from vibid.models._input_checks import finite, positive, size
from vibid.models.lathe._springs import SpringDamper

_CRITICAL = 1e-9  # a damping ratio this close to 1 is 1 but for rounding
_AGREEMENT = 0.01  # between frequency, mass and stiffness: figures that are rounded to three digits agree so well


@dataclass(frozen=True)
class OneMass(Drawn):
    """One mass on a damper and a spring, in kg, N s/m and N/m."""

    mass: float
    damping: float
    stiffness: float

    def __post_init__(self) -> None:
        positive("mass", self.mass, "kg")
        SpringDamper(self.stiffness, self.damping)

    @property
    def spring(self) -> SpringDamper:
        return SpringDamper(self.stiffness, self.damping)

    @property
    def compliance(self) -> float:
        return 1 / self.stiffness

    @property
    def angular_frequency(self) -> float:
        """Undamped, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def frequency_hz(self) -> float:
        return self.angular_frequency / (2 * math.pi)

    @property
    def damping_ratio(self) -> float:
        return self.damping / (2 * math.sqrt(self.stiffness * self.mass))

    @property
    def regime(self) -> str:
        """One of "underdamped", "critically damped" and "overdamped"."""
        if abs(self.damping_ratio - 1) <= _CRITICAL:
            return "critically damped"
        return "underdamped" if self.damping_ratio < 1 else "overdamped"

    @property
    def log_decrement(self) -> float | None:
        """None if it does not oscillate."""
        ratio = self.damping_ratio
        return 2 * math.pi * ratio / math.sqrt(1 - ratio**2) if self.regime == "underdamped" else None

    def receptance(self, frequencies_hz: ArrayLike) -> Complexes:
        """In m/N, for a force exp(+i omega t)."""
        ratio = _not_negative(frequencies_hz, "frequencies") / self.frequency_hz
        dynamic = 1 - ratio**2 + 2j * self.damping_ratio * ratio
        if np.any(np.abs(dynamic) < 1e-14):
            raise ModelError("without damping, the response at resonance is infinite. Give a decrement.")
        return np.asarray(self.compliance / dynamic)

    def dynamic_factor(self, frequency_hz: float) -> float:
        """The amplitude over the static deflection."""
        return float(abs(self.receptance(frequency_hz))) * self.stiffness

    def step_response(self, times_s: ArrayLike, force: float = 1.0) -> Floats:
        """The motion in m after a force is suddenly applied."""
        phase, ratio = self.angular_frequency * _not_negative(times_s, "times"), self.damping_ratio
        # One form for all three regimes, which neither overflows nor cancels near critical damping.
        root = np.sqrt(complex((ratio - 1) * (ratio + 1)))
        fading = -np.expm1(-2 * root * phase)
        swing = 1 - fading / 2 + ratio * (fading / (2 * root) if root else phase)
        return np.asarray(
            finite("force", force, "N") / self.stiffness * (1 - np.exp(-phase / (ratio + root)) * swing).real
        )

    def step_peak(self, force: float = 1.0) -> float:
        overshoot = 0.0 if self.log_decrement is None else math.exp(-self.log_decrement / 2)
        return finite("force", force, "N") / self.stiffness * (1 + overshoot)


def _not_negative(values: ArrayLike, name: str) -> Floats:
    array = np.asarray(values, float)
    if not np.all((array >= 0) & (array < 1e30)):
        raise ModelError(f"the {name} must be finite, and none below zero.")
    return array


def ratio_of(log_decrement: float) -> float:
    return log_decrement / math.hypot(2 * math.pi, log_decrement)


def one_mass(
    *,
    frequency_hz: float | None = None,
    mass: float | None = None,
    stiffness: float | None = None,
    log_decrement: float | None = None,
    damping_ratio: float | None = None,
    damping: float | None = None,
) -> OneMass:
    """Build the model of one mass on a spring and a damper.

    Give two of `frequency_hz`, `mass` and `stiffness`, and exactly one of the three measures of damping.

    Parameters
    ----------
    frequency_hz : float, optional
        The undamped natural frequency in Hz, above zero.
    mass : float, optional
        The mass in kg, above zero.
    stiffness : float, optional
        The stiffness in N/m, above zero.
    log_decrement : float, optional
        The logarithmic decrement, 0 or more.
    damping_ratio : float, optional
        The damping as a share of the critical one, 0 or more.
    damping : float, optional
        The damper's coefficient in N s/m, 0 or more.

    Returns
    -------
    OneMass
        The system, which gives its receptance, its dynamic factor and its response to a step.

    Raises
    ------
    ModelError
        If too few or too many figures are given. All of frequency, mass and stiffness are accepted only if they agree
        to 1 %.

    Examples
    --------
    The frequency is sqrt(k / m) / (2 pi), and the damping is 2 z sqrt(k m) for the damping ratio z.

    >>> import vibid
    >>> system = vibid.one_mass(mass=10, stiffness=10e6, damping_ratio=0.02)
    >>> round(system.frequency_hz, 1), round(system.damping)
    (159.2, 400)
    """
    mass, stiffness = _mass_and_stiffness(frequency_hz, mass, stiffness)
    if [log_decrement, damping_ratio, damping].count(None) != 2:
        raise ModelError("give exactly one of the logarithmic decrement, the damping ratio and the damping.")
    if log_decrement is not None:
        positive("logarithmic decrement", log_decrement, or_zero=True)
        damping_ratio = ratio_of(log_decrement)
    if damping_ratio is not None:
        damping = 2 * positive("damping ratio", damping_ratio, or_zero=True) * math.sqrt(mass * stiffness)
    return OneMass(mass, damping or 0.0, stiffness)


def _mass_and_stiffness(frequency_hz: float | None, mass: float | None, stiffness: float | None) -> tuple[float, float]:
    for name, value, unit in (("frequency", frequency_hz, "Hz"), ("mass", mass, "kg"), ("stiffness", stiffness, "N/m")):
        if value is not None:
            positive(name, value, unit)
    squared = (2 * math.pi * (frequency_hz or 0.0)) ** 2
    if mass and stiffness:
        if squared and abs(own := math.sqrt(stiffness / mass / squared) - 1) > _AGREEMENT:
            raise ModelError(f"that mass and stiffness miss that frequency by {own:+.1%}. Give only two of the three.")
        return mass, stiffness
    if squared and mass:
        return mass, mass * squared
    if squared and stiffness:
        return stiffness / squared, stiffness
    raise ModelError("give two of the natural frequency, the mass and the stiffness.")


@dataclass(frozen=True)
class ChatterGrowth:
    """The factors by which the vibration grows when a deeper cut chatters."""

    static_growth: float
    """Of the radial force, and so of the static deflection."""
    dynamic_factor: float
    """The motion at the chatter's frequency over the static one, under the same force."""
    growth: float
    """Their product: of the displacement."""


def chatter_growth(
    system: OneMass, frequency_hz: float, depths: tuple[float, float], *, exponent: float = 0.9
) -> ChatterGrowth:
    """Estimate how much the displacement grows from a quiet cut to a deeper one that chatters.

    Parameters
    ----------
    system : OneMass
        The machine, as `one_mass` gives it.
    frequency_hz : float
        The frequency of the chatter in Hz.
    depths : (float, float)
        The depth of the quiet cut and that of the chattering one, in m.
    exponent : float, optional
        The power of the depth to which the radial force is proportional, above 0 and up to 2. The default is 0.9.

    Returns
    -------
    ChatterGrowth
        The growth of the force, the dynamic factor, and their product, which is the growth of the displacement.

    Examples
    --------
    Twice the depth gives 2^0.9 times the force. At half the natural frequency, the dynamic factor is 4 / 3.

    >>> import vibid
    >>> system = vibid.one_mass(frequency_hz=200, mass=30, damping_ratio=0)
    >>> result = vibid.chatter_growth(system, 100, (1e-3, 2e-3))
    >>> round(result.static_growth, 3), round(result.dynamic_factor, 3), round(result.growth, 3)
    (1.866, 1.333, 2.488)
    """
    first, second = (size("depth of cut", depth) for depth in depths)
    if not 0 < exponent <= 2:
        raise ModelError(f"the depth's exponent is {exponent:g}. Give one such as 0.9.")
    static, dynamic = (second / first) ** exponent, system.dynamic_factor(frequency_hz)
    return ChatterGrowth(static, dynamic, static * dynamic)
