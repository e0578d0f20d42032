"""What running accuracy gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from vibid.core._arrays import Floats
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.models.accuracy._error_motion import ErrorMotion
from vibid.models.solvers._statics import BodyLine


@dataclass(frozen=True, eq=False)
class RunningBearing(Brief):
    """One bearing as the shaft turns. Each array has a row for each angle, and columns for y and z."""

    mean_stiffness: tuple[float, float]
    """In N/m, along y and z."""
    contact_pressure: float
    """The largest, in Pa."""
    most_balls_lifted: int
    """The most balls that carry no load at any one angle."""
    stiffness: Floats
    """In N/m."""
    kinematic_force: Floats
    """In N: what would move the shaft the same way in a perfect bearing of the mean stiffness."""
    reaction: Floats
    """In N."""
    displacement: Floats
    """Of the journal in its seat, in m."""


@dataclass(frozen=True)
class ErrorLine:
    """One order of the error motion. Each pair is the amplitudes along y and z, in m or N."""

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
class RunningAccuracy(Drawn, Tabular):
    """How true a spindle runs. y lies in the model's plane and z across it. The shaft turns from y towards z."""

    target: str
    measured: str | None
    turns: int
    speed_hz: float | None
    error_motions: Mapping[str, ErrorMotion]
    """The target's in "y" and "z"; and in "axial", if a rigid preload locates the shaft."""
    mean_deflection: tuple[float, float]
    """The target's along y and z, in m."""
    lines: tuple[ErrorLine, ...]
    """Largest in the orbit first."""
    bearings: Mapping[str, RunningBearing]
    angles: Floats
    """The shaft's, in rad."""
    orbit: Floats
    """By angle: y and z in m, from their means."""
    orders: Floats
    spectrum: Floats
    """Of the orbit, by order, in m."""
    shape: Mapping[str, BodyLine]
    """The mean elastic line, along y."""
    warnings: tuple[str, ...]
