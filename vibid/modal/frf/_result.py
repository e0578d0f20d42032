"""A frequency response function with its modes, whether it was measured here or came ready."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats, frozen
from vibid.core._errors import UnitError, VibidError, suggest
from vibid.core._shown import Drawn
from vibid.core._signal import Finding
from vibid.core._units import FRF_UNITS
from vibid.modal.frf._impacts import Impact
from vibid.modal.frf._mode import FrfMode
from vibid.modal.poles._estimate import frequencies_of, mode_columns, shortcomings
from vibid.modal.poles._search import inside

if TYPE_CHECKING:
    import pandas as pd

FEWEST_BINS = 24  # two bands of the noise's estimate, and room for four poles
COHERENT = 0.8  # below it, a fifth of the response's power does not come from the force

_MARGIN = 1.25  # a mode at the band's edge needs the skirt on both its sides
_WELL_FITTED = 0.2  # the misfit across a mode's peak, over the curve there. A judgement of what is worth a warning


@dataclass(frozen=True, eq=False)
class Frf(Drawn):
    """Response over force, for a force exp(i omega t), with the modes fitted to it."""

    name: str
    frequencies_hz: Floats
    h1: Complexes
    """The estimate that noise in the response does not bias; or a ready FRF's values."""
    h2: Complexes | None
    """The one that noise in the force does not bias. None without averages, as is the coherence."""
    coherence: Floats | None
    fitted: Complexes
    """The curve that the fit gives, in the same `unit` as `h1`."""
    quantity: str | None
    """One of receptance, mobility and accelerance; None where a unit is not known."""
    modes: tuple[FrfMode, ...]
    """By rising frequency."""
    excitation: str | None = None
    """Either "hits" or "shaker". None for a ready FRF."""
    averages: int | None = None
    impacts: tuple[Impact, ...] = ()
    window_decay_rate_per_s: float = 0.0
    """What the exponential window added. It has been taken out of the modes and of the curves."""
    warnings: tuple[str, ...] = ()
    delay_s: float = 0.0
    """By which the response lagged the force. It has been taken out of the modes and of the curves."""
    suspected_delay_s: float = 0.0
    """One that would explain part of the phase, as the structure's own damping also could. It is left in."""
    history: tuple[str, ...] = ()
    """What was done to each channel that it was made from."""
    health: tuple[Finding, ...] = ()
    """What is wrong with those channels, each also a warning."""

    @property
    def unit(self) -> str | None:
        return FRF_UNITS.get(self.quantity or "")

    @property
    def band_hz(self) -> Band:
        return float(self.frequencies_hz[0]), float(self.frequencies_hz[-1])

    def to_pandas(self) -> "pd.DataFrame":
        """The modes."""
        import pandas as pd

        return pd.DataFrame(frf_columns(self))


def frf_columns(result: Frf) -> dict[str, Floats]:
    ends = np.array([mode.stiffness_ci95 or (None, None) for mode in result.modes], float).reshape(-1, 2)
    columns = mode_columns(result.modes, "stiffness", "mass", "coherence")
    return columns | {"stiffness_low": ends[:, 0], "stiffness_high": ends[:, 1]}


def is_clipped(result: Frf) -> bool:
    """Whether an FRF with known units is wrong in size."""
    return any(hit.clipped and hit.used for hit in result.impacts) or any(not mode.stiffness for mode in result.modes)


def order_of(quantity: str) -> int:
    """How many times the displacement is differentiated."""
    return list(FRF_UNITS).index(quantity)


def check_quantity(wanted: str | None, own: str | None, remedy: str) -> None:
    if wanted is not None and wanted not in FRF_UNITS:
        raise VibidError(f"{wanted!r} is no kind of FRF. {suggest(wanted, FRF_UNITS)}")
    if wanted is not None and own is None:
        raise UnitError(f"the FRF cannot be given as {wanted}, since its unit is not known. {remedy}")


def with_margins(band: Band) -> Band:
    """A fit reaches past the band that is wanted, since a mode at its edge is hard to tell from the background."""
    return band[0] / _MARGIN, band[1] * _MARGIN


def finished(result: Frf, quantity: str | None, band_hz: Band | None, count: int | None) -> Frf:
    """In the quantity and the band wanted, with the warnings that its modes call for."""
    kept = inside(result.frequencies_hz, band_hz or result.band_hz)
    factor: Complexes | float = 1.0
    if result.quantity is not None:
        quantity = quantity or "receptance"
        factor = (2j * np.pi * result.frequencies_hz[kept]) ** (order_of(quantity) - order_of(result.quantity))
    return replace(
        result,
        frequencies_hz=frozen(result.frequencies_hz[kept]),
        h1=frozen(result.h1[kept] * factor),
        h2=None if result.h2 is None else frozen(result.h2[kept] * factor),
        coherence=None if result.coherence is None else frozen(result.coherence[kept]),
        fitted=frozen(result.fitted[kept] * factor),
        quantity=quantity,
        warnings=tuple(dict.fromkeys([*result.warnings, *about_modes(result, count)])),
    )


def about_modes(result: Frf, count: int | None) -> list[str]:
    modes = result.modes
    if not modes and is_clipped(result):
        return []
    if not modes:
        return ["There is no mode found: no resonance stands out in this FRF. Check the channels and the band."]
    remarks = list(shortcomings(modes, len(modes), count))
    if weak := [mode for mode in modes if mode.coherence is not None and mode.coherence < COHERENT]:
        remarks.append(
            f"At {frequencies_of(weak)} the coherence is below {COHERENT}: the force does not explain the response "
            "there. Look for noise, rattling, or blocks that are too short."
        )
    if poor := [mode for mode in modes if _misfit(result, mode) > _WELL_FITTED]:
        remarks.append(f"At {frequencies_of(poor)} the fit is over 20 % off the curve. Look at the plots.")
    return remarks


def _misfit(result: Frf, mode: FrfMode) -> float:
    gaps = np.abs(result.frequencies_hz - mode.frequency_hz)
    near = gaps <= max(mode.frequency_hz * mode.damping_ratio, np.partition(gaps, 2)[2])
    residual = (result.h1 - result.fitted)[near]
    # Products of neighbours leave out the noise, which the intervals already cover.
    return float(np.sqrt(np.vdot(residual[1:], residual[:-1]).real.clip(0)) / np.linalg.norm(result.h1[near]))
