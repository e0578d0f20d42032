"""What learning returns."""

from dataclasses import dataclass, field

from vibid.core._arrays import Floats
from vibid.core._shown import Drawn, Tabular

ODD, DUPLICATE, UNSOUND, UNREADABLE = "odd", "duplicate", "unsound", "unreadable"


@dataclass(frozen=True)
class LeftOut:
    """A record that was given as good, and was not learnt from."""

    path: str
    """For a signal, its place in the list from 1, as in "unit 3"."""
    kind: str
    """One of odd, duplicate, unsound and unreadable."""
    reason: str


@dataclass(frozen=True)
class LearntLimit:
    """One limit of a learnt spec, in SI. A mask has no single figures, so its are None."""

    name: str
    metric: str
    unit: str
    median: float | None = None
    """Of the units that were learnt from."""
    highest: float | None = None
    """Likewise."""
    scatter: float | None = None
    """The standard deviation of their logarithms, so 0.2 is about 20 %."""
    max: float | None = None


@dataclass(frozen=True, eq=False)
class MaskOutline:
    """A mask at the usual speed and the units' spectra, thinned to what a plot can show."""

    name: str
    unit: str
    mask_hz: Floats
    mask: Floats
    frequencies_hz: Floats
    median: Floats
    highest: Floats
    odd: Floats | None  # the highest of the odd units


@dataclass(frozen=True, eq=False)
class Learning(Drawn, Tabular):
    """A spec that `learn` made from good units, and how far it can be trusted."""

    text: str
    """The spec, as commented TOML."""
    units: tuple[str, ...]
    """The records that were learnt from."""
    left_out: tuple[LeftOut, ...]
    limits: tuple[LearntLimit, ...]
    speed_hz: float
    """The median of those units."""
    false_reject: float
    """The share of good units that the spec is meant not to pass."""
    leave_one_out_rejected: tuple[str, ...]
    """The units that do not pass the limits of the others."""
    leave_one_out_rate: float
    """Their share of `units`."""
    leave_one_out_ci95: tuple[float, float]
    units_needed: int
    """With fewer units than this, the limits are notably wider than the units' scatter calls for."""
    warnings: tuple[str, ...]
    _outlines: tuple[MaskOutline, ...] = field(repr=False)
