"""Two stacks preloaded against each other, under an axial load that pulses from zero to its peak."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from vibid.core._arrays import Floats, frozen
from vibid.core._errors import ModelError, suggest
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.models._input_checks import positive

_ADVISED_STIFFNESS_RATIOS = (0.5, 1.0)  # the advice of an article on the spindles of downhole motors (2006)
# From the same: the least that it allows, and where more gains nothing.
_LEAST_CYCLE_RATIO, _AMPLE_CYCLE_RATIO = 0.6, 0.8
# The power of the deflection that each stack's force goes as: the shaft's, then the housing's.
_EXPONENTS = {"both": (1.5, 1.5), "shaft": (1.5, 1.0), "housing": (1.0, 1.5)}
_CURVE_POINTS = 41  # for the plot and its CSV file


@dataclass(frozen=True, eq=False)
class LoadCycle(Brief):
    """The forces in the two stacks over one pulse, in N. A cycle ratio is a stack's least force over its greatest."""

    peak_shaft_force: float
    residual_force: float
    """What is left on the housing's stack at the peak."""
    shaft_amplitude: float
    """Half the range of that stack's force, as is the housing's."""
    housing_amplitude: float
    shaft_cycle_ratio: float
    housing_cycle_ratio: float
    opening_load: float
    """The load at which the housing's stack goes slack."""
    loads: Floats
    """From zero to the opening load."""
    housing_forces: Floats
    """At those. The shaft's is this plus the load."""


@dataclass(frozen=True, eq=False)
class PulsatingPreload(Drawn, Tabular):
    """Two preloaded stacks under a pulsating axial load. Forces are in N."""

    load: float
    preload: float
    residual: float
    """v: the residual force over the load, by the linear method."""
    housing_share: float
    """x: C2 / (C1 + C2)."""
    least_residual: float
    """The least v at which both linear cycle ratios are 0.6."""
    linear: LoadCycle
    hertzian: LoadCycle
    """With the same preload, and the same stiffnesses at that preload."""
    hertzian_preload: float
    """What would leave the hardening stacks the same residual force."""
    warnings: tuple[str, ...]


def pulsating_preload(
    load: float,
    stiffness_ratio: float,
    *,
    residual: float | None = None,
    preload: float | None = None,
    hardening: str = "both",
) -> PulsatingPreload:
    """Find the preload and the force cycles of two opposed stacks under an axial load that pulses from zero.

    Give `residual` or `preload`, not both. With neither, the preload is the least at which no stack's force falls below
    0.6 of its peak, by the linear method.

    Parameters
    ----------
    load : float
        The axial load's peak in N, above zero.
    stiffness_ratio : float
        C1 / C2: the stiffness of the shaft's stack over that of the housing's, at the preload. It may be 0.001 to 1000,
        and 0.5 to 1 is advised.
    residual : float, optional
        The force that the joint must keep at the peak, as a share of the load, such as 0.75.
    preload : float, optional
        The preload in N.
    hardening : {"both", "shaft", "housing"}, optional
        Which stacks hold balls, and so stiffen under load. The default is both.

    Returns
    -------
    PulsatingPreload
        The preload in N, and the load cycle by the linear method and by Hertz's.

    Raises
    ------
    ModelError
        If the joint opens under the load, or if both `residual` and `preload` are given.

    Examples
    --------
    Equal stacks share a load of 10 kN, so the housing's falls from 12.5 to 7.5 kN, which is 0.6 of it.

    >>> import vibid
    >>> result = vibid.pulsating_preload(10e3, 1.0)
    >>> round(result.preload), round(result.linear.residual_force)
    (12500, 7500)
    """
    positive("load", load, "N")
    if not 1e-3 <= positive("stiffness ratio", stiffness_ratio) <= 1e3:
        raise ModelError(f"C1 / C2 is {stiffness_ratio:g}. Give both stiffnesses in the same unit.")
    if hardening not in _EXPONENTS:
        raise ModelError(f"{hardening!r} names no stack. {suggest(hardening, _EXPONENTS)}")
    if residual is not None and preload is not None:
        raise ModelError("the residual force and the preload each fix the other. Give one.")
    share, ratio = 1 / (1 + stiffness_ratio), _LEAST_CYCLE_RATIO
    least = max(ratio - share, ratio * share) / (1 - ratio)
    if preload is not None:
        residual = positive("preload", preload, "N") / load - share
    residual = least if residual is None else residual
    if not residual > 0:
        raise ModelError(f"the joint opens under {load:g} N. Give it a preload above {share * load:.4g} N.")
    if residual > 1e3:
        raise ModelError(
            f"the residual force is {residual:.3g} times the load. Give a share, such as 0.75, or a preload."
        )
    preload, exponents = (residual + share) * load, _EXPONENTS[hardening]
    linear, hertzian = (_cycle(load, preload, share, one) for one in ((1.0, 1.0), exponents))
    needed = optimize.brentq(
        lambda v: _gap((residual + 1) / v, residual / v, share, exponents), residual, residual + 1, xtol=1e-14
    )
    warnings = tuple(_advice(stiffness_ratio, linear, hertzian))
    return PulsatingPreload(load, preload, residual, share, least, linear, hertzian, needed * load, warnings)


def _gap(shaft: float, housing: float, share: float, exponents: tuple[float, float]) -> float:
    """How much more the shaft's stack is squeezed than the housing's is eased, at these forces over the preload."""
    moved = [n * (force ** (1 / n) - 1) for force, n in zip((shaft, housing), exponents, strict=True)]
    return float(share * moved[0] + (1 - share) * moved[1])


def _cycle(load: float, preload: float, share: float, exponents: tuple[float, float]) -> LoadCycle:
    opening = (1 + (1 - share) / share * exponents[1] / exponents[0]) ** exponents[0] * preload

    def housing(force: float) -> float:
        if _gap(force / preload, 0.0, share, exponents) >= 0:
            return 0.0
        left = optimize.brentq(lambda h: _gap(h + force / preload, h, share, exponents), 0, 1, xtol=1e-14)
        return float(left * preload)

    residual, loads = housing(load), np.linspace(0, opening, _CURVE_POINTS)
    return LoadCycle(
        peak_shaft_force=residual + load,
        residual_force=residual,
        shaft_amplitude=(residual + load - preload) / 2,
        housing_amplitude=(preload - residual) / 2,
        shaft_cycle_ratio=preload / (residual + load),
        housing_cycle_ratio=residual / preload,
        opening_load=opening,
        loads=frozen(loads),
        housing_forces=frozen(np.array([housing(force) for force in loads.tolist()])),
    )


def _advice(stiffness_ratio: float, linear: LoadCycle, hertzian: LoadCycle) -> Iterator[str]:
    low, high = _ADVISED_STIFFNESS_RATIOS
    worst, hardened = (min(one.shaft_cycle_ratio, one.housing_cycle_ratio) + 1e-9 for one in (linear, hertzian))
    if not low <= stiffness_ratio <= high:
        yield f"C1 / C2 is {stiffness_ratio:.3g}. From {low:g} to {high:g} is advised."
    if min(worst, hardened) < _LEAST_CYCLE_RATIO:
        how = "" if worst < _LEAST_CYCLE_RATIO else " once the contacts harden"
        yield f"A cycle ratio is {min(worst, hardened):.3f}{how}, below {_LEAST_CYCLE_RATIO}. Raise the preload."
    elif worst > _AMPLE_CYCLE_RATIO + 1e-6:
        yield f"Both cycle ratios are over {_AMPLE_CYCLE_RATIO}, which gains nothing. A lower preload will do."
