"""What `calibrate` returns."""

from dataclasses import dataclass

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._shown import Drawn, Tabular
from vibid.models.description._model import Model


@dataclass(frozen=True)
class FittedParameter:
    """Values are in SI, and tolerances are standard deviations of the logarithm, as in a model file."""

    key: str
    before: float
    after: float
    tolerance_before: float
    tolerance_after: float
    determined: bool
    """Whether the data at least halved its tolerance."""
    traded_with: tuple[str, ...]
    """The parameters that can nearly stand in for it: correlated by over 0.95."""


@dataclass(frozen=True, eq=False)
class FittedCurve(Drawn):
    """A receptance in m/N, or a ratio, as measured and as the model gives it."""

    name: str
    unit: str | None
    frequencies_hz: Floats
    measured: Complexes
    before: Complexes
    after: Complexes
    error_before_db: float
    """The median over the lines, of the magnitude's error."""
    error_after_db: float


@dataclass(frozen=True)
class FittedFrequency:
    """A natural frequency as measured, and as the model gives it before and after the fit."""

    mode: int
    """Its number in the model's list of modes, from 1."""
    measured_hz: float
    before_hz: float
    after_hz: float


@dataclass(frozen=True, eq=False)
class Calibration(Drawn, Tabular):
    """A model fitted to measurements. Write `model` with `save_model`."""

    model: Model
    """With the fitted values, their narrowed tolerances and their correlations."""
    original: Model
    parameters: tuple[FittedParameter, ...]
    curves: tuple[FittedCurve, ...]
    frequencies: tuple[FittedFrequency, ...]
    band_hz: Band
    w_doubt_before_db: float | None
    """Half the width of |W|'s 95 % interval, as a median over the band. None if the model has no [transfer] table."""
    w_doubt_after_db: float | None
    frf_scale: float
    """1, unless the FRFs were clearly off by a common factor. The curves' `before` and `after` then include it."""
    fits: bool
    """False if the best fit is still far from the measurements."""
    warnings: tuple[str, ...]

    @property
    def undetermined(self) -> tuple[str, ...]:
        return tuple(one.key for one in self.parameters if not one.determined)
