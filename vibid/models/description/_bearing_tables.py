"""The tables of a model file that describe ball bearings and their errors."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from vibid.core._toml import Table, si
from vibid.models._input_checks import size
from vibid.models.bearings._geometry import Bearing

_Phase = Annotated[float, si("rad")]
_LARGEST_ERROR = 1e-3  # m; beyond it, the unit was left out
_LARGEST_TILT = 0.02  # rad


class BearingGeometry(Table):
    balls: int
    ball_diameter: Annotated[float, si("m")]
    pitch_diameter: Annotated[float, si("m")]
    contact_angle: Annotated[float, si("rad")] = 0.0

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.as_bearing()
        return self

    def as_bearing(self) -> Bearing:
        return Bearing(**dict(self))


class BallBearing(BearingGeometry):
    contact_angle: Annotated[float, si("rad")]
    groove: Annotated[float, si("")]
    outer_groove: Annotated[float, si("")] | None = None
    youngs_modulus: Annotated[float, si("Pa")] = Bearing.youngs_modulus
    poisson_ratio: Annotated[float, si("")] = Bearing.poisson_ratio
    ball_youngs_modulus: Annotated[float, si("Pa")] | None = None
    ball_poisson_ratio: Annotated[float, si("")] | None = None

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        size("pitch diameter", self.pitch_diameter)
        return self


class Eccentricity(Table):
    """The raceway's centre lies `amplitude` off its seat's axis, towards `phase`."""

    amplitude: Annotated[float, Field(ge=0, le=_LARGEST_ERROR), si("m")]
    phase: _Phase = 0.0


class Wave(Eccentricity):
    """The raceway's radius is greater by `amplitude cos(lobes angle - phase)`."""

    lobes: Annotated[int, Field(ge=1, le=1000)]


class Tilt(Table):
    """The ring's axis slopes by `angle` towards `phase`, going along x."""

    angle: Annotated[float, Field(ge=0, le=_LARGEST_TILT), si("rad")]
    phase: _Phase = 0.0


class RingErrors(Table):
    waviness: tuple[Wave, ...] = ()
    eccentricity: Eccentricity = Eccentricity(amplitude=0.0)
    tilt: Tilt = Tilt(angle=0.0)


class BearingErrors(Table):
    inner: RingErrors = RingErrors()
    outer: RingErrors = RingErrors()
    balls: tuple[Annotated[float, Field(ge=-_LARGEST_ERROR, le=_LARGEST_ERROR), si("m")], ...] = ()
    """Each ball's diameter less the nominal one."""
    cage_phase: _Phase = 0.0
