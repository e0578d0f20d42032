"""Stiffness and damping from a static load-deflection loop."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Floats, frozen
from vibid.core._display import level
from vibid.core._errors import UnitError, VibidError
from vibid.core._shown import Drawn
from vibid.core._units import quantity_of
from vibid.modal._gauge_drift import drift_of
from vibid.models.lathe._one_mass import ratio_of

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_POINTS = 4  # two turning points, and one on the way up and on the way down
_NEAR_ZERO = 0.05  # of the largest deflection: below it, load over deflection says nothing
_END_ZONE = 0.15  # of the load's range. Wider zones find the turns of unequal cycles, but take a wobble for a turn too
# A gap in load between the first and the last point, over the range, that is worth a warning. Two loads within a tenth
# of that count as the same.
_OPEN = 0.1
_ONE_SIDED = 0.1  # the load on the weaker side, over that on the other. So little is only a zero that is set wrong
_CYCLES_DIFFER = 0.2  # the range of their absorptions over the mean. A judgement of what is worth a warning
_SLIGHT_DRIFT = 1e-4  # of the deflection's range, in a cycle: it moves the decrement by 0.0002
_NOTABLE_GAP = 0.1  # of the loop's area: a gap that changes it by less is not worth a second reading
_NO_UNITS = (
    "A unit is not known, so stiffness and energy are in the table's own units. Pass --load-unit and --deflection-unit."
)


@dataclass(frozen=True, eq=False)
class Hysteresis(Drawn):
    """A load-deflection loop. In N, m and J if `in_si`, else in the table's own units."""

    load: Floats
    deflection: Floats
    """Less the gauge's drift."""
    in_si: bool
    point_stiffness: Floats
    """Load over deflection at each point; NaN within 5 % of zero deflection."""
    mean_point_stiffness: float
    stiffness: float
    """The slope of the loop's mid-line, which no offset changes."""
    loop_area: float
    """The work lost in one cycle: the mean, if there are several."""
    stored_energy: float
    """Stiffness times half the square of the amplitude, which is half the deflection's range."""
    absorption: float
    """The loop's area over the stored energy."""
    absorption_from_zero: float | None
    """For a one-sided loop: with the energy stored over the whole range instead, and so a quarter as large."""
    cycles: int
    warnings: tuple[str, ...]
    drift: float | None = None
    """The gauge's, from the first point to the last, which has been taken out. None if no cycle is repeated."""

    @property
    def log_decrement(self) -> float:
        return self.absorption / 2

    @property
    def damping_ratio(self) -> float:
        return ratio_of(self.log_decrement)

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({name: getattr(self, name) for name in ("load", "deflection", "point_stiffness")})


def hysteresis(
    load: ArrayLike, deflection: ArrayLike, *, load_unit: str | None = "N", deflection_unit: str | None = "m"
) -> Hysteresis:
    """Find the stiffness and the damping from a load-deflection loop.

    Parameters
    ----------
    load : array_like
        The load at each point of one or more cycles, in the order taken. At least four points are needed.
    deflection : array_like
        The deflection at the same points.
    load_unit : str or None, optional
        The unit of `load`, such as "N" (the default) or "kgf". Give None if it is not known.
    deflection_unit : str or None, optional
        The unit of `deflection`, such as "m" (the default), "mm" or "um". Give None if it is not known.

    Returns
    -------
    Hysteresis
        The stiffness in N/m, the work lost in a cycle in J, the absorption and the logarithmic decrement. If a unit is
        not known, stiffness and work are in the table's own units.

    Raises
    ------
    VibidError
        If a point is missing, or if the deflection does not follow the load.

    Examples
    --------
    This synthetic loop has 500 N over 10 um, and a loss factor of 0.05. Its absorption is 2 pi times that.

    >>> import numpy as np, vibid
    >>> turn = np.linspace(0, 2 * np.pi, 721)
    >>> loop = vibid.hysteresis(500 * (np.sin(turn) + 0.05 * np.cos(turn)), 10 * np.sin(turn), deflection_unit="um")
    >>> round(loop.stiffness / 1e6, 2), round(loop.absorption, 3)
    (50.0, 0.314)
    """
    factors = _factor_to_si(load_unit, "force", "N or kgf"), _factor_to_si(deflection_unit, "displacement", "um or mm")
    in_si = all(factors)
    force, motion = _checked(load, deflection)
    if in_si:
        force, motion = force * factors[0], motion * factors[1]
    remarks = [] if in_si else [_NO_UNITS]
    turns = _turning_points(force)
    loops, whole = _cycles(force, turns)
    drift = drift_of(force, motion, turns)
    if drift is not None and np.ptp(drift) < _SLIGHT_DRIFT * np.ptp(motion) * len(loops):
        drift = np.zeros(len(motion))
    if drift is not None and drift.any():
        motion = motion - drift
        remarks.append(
            f"The gauge drifts by {level(drift[-1], 'm' if in_si else None)} from the first point to the last, or the "
            "part creeps. That is taken out of the deflection, as if the points were taken at an even pace."
        )
    slopes = [_slope(force[loop], motion[loop]) for loop in loops]
    if np.mean(slopes) < 0:
        motion = -motion
        remarks.append("The deflection falls as the load rises, so its sign is changed.")
    stiffness = abs(float(np.mean(slopes)))
    areas = np.array([_work(force[loop], motion[loop]) for loop in loops])
    energies = np.array([stiffness * np.ptp(motion[loop]) ** 2 / 8 for loop in loops])
    clear = np.abs(motion) > _NEAR_ZERO * np.abs(motion).max()
    if not (stiffness and energies.all() and force[clear].any()):
        raise VibidError("the deflection does not follow the load. Check the columns and the gauge.")
    if areas.mean() < 0:
        remarks.append(
            "The loop runs backwards, as if it gave out work. Check that the rows are in the order taken, "
            "and that load and deflection are not swapped. The area's size is used."
        )
    if not whole and abs(force[-1] - force[0]) > _OPEN * np.ptp(force):
        remarks.append("The load does not come back to where it began. The loop is closed with a straight line.")
    if np.ptp(areas / energies) > _CYCLES_DIFFER * abs(np.mean(areas / energies)):
        each = ", ".join(f"{abs(ratio):.3g}" for ratio in (areas / energies)[:10])
        remarks.append(f"The cycles differ in absorption: {each}. Their mean is given.")
    one_sided = min(force.max(), -force.min()) < _ONE_SIDED * np.abs(force).max()
    absorption = abs(float(areas.mean() / energies.mean()))
    if one_sided:
        remarks.append(
            "The loop is one-sided. The stored energy is counted from its centre, as for a vibration about a static "
            f"load. From zero load, the absorption is {absorption / 4:.4g}, the decrement {absorption / 8:.4g}."
        )
    if drift is None:
        remarks += _about_gap(force[loops[-1]], motion[loops[-1]])
    points = np.divide(force, motion, out=np.full(len(force), np.nan), where=clear)
    return Hysteresis(
        load=frozen(force),
        deflection=frozen(motion),
        in_si=in_si,
        point_stiffness=frozen(points),
        mean_point_stiffness=float(np.mean(points[clear & (force != 0)])),
        stiffness=stiffness,
        loop_area=abs(float(areas.mean())),
        stored_energy=float(energies.mean()),
        absorption=absorption,
        absorption_from_zero=absorption / 4 if one_sided else None,
        cycles=len(loops),
        warnings=tuple(remarks),
        drift=None if drift is None else float(drift[-1]),
    )


def _about_gap(force: Floats, motion: Floats) -> list[str]:
    """One cycle that does not close cannot tell a set from a drift, so both readings are given."""
    slope = _slope(force, motion)
    # A gap in the deflection means something only if the loads at both ends agree ten times better.
    if slope <= 0 or abs(force[-1] - force[0]) > _OPEN / 10 * np.ptp(force):
        return []
    gap = motion[-1] - motion[0] - (force[-1] - force[0]) / slope
    closed = motion - np.linspace(0, gap, len(motion))
    area, other = _work(force, motion), _work(force, closed)
    if abs(other - area) <= _NOTABLE_GAP * abs(area):
        return []
    decrement = abs(other) / (_slope(force, closed) * np.ptp(closed) ** 2 / 4)
    return [
        f"The deflection ends {abs(gap) / np.ptp(motion):.1%} of its range from where it began, which is taken as the "
        f"part's set. If it is the gauge's drift, the decrement is {decrement:.3g}. Record two more cycles to tell."
    ]


def _factor_to_si(unit: str | None, quantity: str, examples: str) -> float:
    """To SI; zero for no unit."""
    known = quantity_of(unit)
    if unit is not None and (known is None or known[0] != quantity):
        raise UnitError(f"{unit!r} is not a unit of {quantity}. Use one such as {examples}.")
    return known[1] if known else 0.0


def _checked(load: ArrayLike, deflection: ArrayLike) -> tuple[Floats, Floats]:
    force, motion = np.asarray(load, float), np.asarray(deflection, float)
    if force.ndim != 1 or force.shape != motion.shape or len(force) < _FEWEST_POINTS:
        raise VibidError(
            f"there are {force.size} loads and {motion.size} deflections. Give {_FEWEST_POINTS} or more of each."
        )
    if len(bad := np.flatnonzero(~((np.abs(force) < 1e50) & (np.abs(motion) < 1e50)))):
        raise VibidError(f"point {bad[0] + 1} is empty, NaN or out of all range. Fill it in or remove it.")
    for name, values in (("load", force), ("deflection", motion)):
        if np.ptp(values) < 1e-50:
            raise VibidError(f"the {name} never changes. Check the columns and the gauge.")
    return force, motion


def _turning_points(force: Floats) -> list[int]:
    """The points at which the load is at an extreme."""
    share = (force - force.min()) / np.ptp(force)
    zones = (share > 1 - _END_ZONE).astype(int) - (share < _END_ZONE)
    visited = np.flatnonzero(zones)
    visits = np.split(visited, np.flatnonzero(np.diff(zones[visited])) + 1)
    # A dwell at a turning load belongs to the cycle that ends with it.
    return [int(visit[::-1][(zones[visit] * share[visit])[::-1].argmax()]) for visit in visits]


def _cycles(force: Floats, turns: list[int]) -> tuple[list[slice], bool]:
    """Each whole cycle, and True; or else the whole path, and False."""
    share = (force - force.min()) / np.ptp(force)
    if len(turns) == 2 and max(abs(share[0] - share[turns[0]]), abs(share[-1] - share[turns[1]])) < 2 * _END_ZONE:
        raise VibidError("the load only goes one way, so there is no loop. Add the points taken while unloading.")
    # Counted from the end, since the first loading starts from a state that no cycle returns to.
    for last in (len(turns) - 1, len(turns) - 2):
        ends = turns[last % 2 : last + 1 : 2]
        # A cycle ends at the load that it began with, to a tenth of what counts as an open loop.
        if len(ends) > 1 and abs(share[ends[-1]] - share[ends[-2]]) < _OPEN / 10:
            return [slice(start, stop + 1) for start, stop in pairwise(ends)], True
    # No two extremes match, so a cycle is the last stretch over which the load travels twice its range.
    corners = np.unique([0, *turns, len(force) - 1])
    legs = np.searchsorted(corners, np.arange(len(force)), side="right") - 1
    travel = np.r_[0, np.cumsum(np.abs(np.diff(share[corners])))][legs] + np.abs(share - share[corners[legs]])
    start = int(np.abs(travel[-1] - travel - 2).argmin()) if travel[-1] > 2 + _OPEN / 2 else 0
    return [slice(start, len(force))], start > 0


def _work(force: Floats, motion: Floats) -> float:
    """Around the closed polygon."""
    force = force - force.mean()
    return float((force + np.roll(force, -1)) @ (np.roll(motion, -1) - motion) / 2)


def _slope(force: Floats, motion: Floats) -> float:
    """Least squares along the polygon, with each stretch of deflection counted alike however many points it has."""
    motion, force = motion - (motion.max() + motion.min()) / 2, force - force.mean()
    next_motion, next_force = np.roll(motion, -1), np.roll(force, -1)
    lengths = np.abs(next_motion - motion)
    squares = lengths @ (motion**2 + motion * next_motion + next_motion**2) * 2
    products = lengths @ (force * (2 * motion + next_motion) + next_force * (motion + 2 * next_motion))
    return float(products / squares) if squares else 0.0
