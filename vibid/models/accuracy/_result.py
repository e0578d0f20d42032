"""What running accuracy gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from vibid.core._arrays import Floats
from vibid.models.accuracy._error_motion import ErrorMotion
from vibid.models.solvers._statics import BodyLine


@dataclass(frozen=True, eq=False)
class RunningBearing:
    """Each array has a row for each angle, and columns for y and z."""

    mean_stiffness: tuple[float, float]
    contact_pressure: float
    """The largest, in Pa."""
    most_balls_lifted: int
    stiffness: Floats
    kinematic_force: Floats
    """What would move the shaft the same way in a perfect bearing of the mean stiffness."""
    reaction: Floats
    displacement: Floats
    """Of the journal in its seat."""


@dataclass(frozen=True)
class ErrorLine:
    """Each pair is the amplitudes along y and z, in m or N."""

    order: float
    orbit: tuple[float, float]
    """The target's, turning slowly."""
    forces: Mapping[str, tuple[float, float]]
    """Kinematic, by link."""
    frequency_hz: float | None
    target: tuple[float, float] | None
    """At the speed, if one is given; as is the measured point's, if there is one."""
    measured: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class RunningAccuracy:
    """y lies in the model's plane and z across it. The shaft turns from y towards z."""

    target: str
    measured: str | None
    turns: int
    speed_hz: float | None
    error_motions: Mapping[str, ErrorMotion]
    """The target's in "y" and "z"; and in "axial", if a rigid preload locates the shaft."""
    mean_deflection: tuple[float, float]
    lines: tuple[ErrorLine, ...]
    """Largest in the orbit first."""
    bearings: Mapping[str, RunningBearing]
    angles: Floats
    orbit: Floats
    """By angle: y and z, from their means."""
    orders: Floats
    spectrum: Floats
    """Of the orbit, by order."""
    shape: Mapping[str, BodyLine]
    """The mean elastic line, along y."""
    warnings: tuple[str, ...]
