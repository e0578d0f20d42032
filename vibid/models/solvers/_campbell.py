"""How the modes of a spinning rotor split into forward and backward whirl."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Brief, Drawn, Tabular
from vibid.models._input_checks import positive, whole, within
from vibid.models.description._model import Model
from vibid.models.solvers._eigenproblem import whirls
from vibid.models.solvers._modes import modes, solvable_omega, solvable_top_hz
from vibid.models.solvers._ritz import bending
from vibid.models.solvers._spin import HIGHEST_SPEED_HZ, about_inertias
from vibid.models.solvers._structure import require_held, rotor_of

MOST_MODES = 30  # each speed takes a whole eigenproblem, whose cost grows as the cube of their number

_STEPS = 16  # of speed; a shape changes little enough over each to be followed
_SAME_MODE = 0.25  # the squared overlap of its shapes at neighbouring speeds
_HEADROOM = 2.5  # whirl rises by twice the speed at most

_Solver = Callable[[float], tuple[Complexes, Complexes]]


@dataclass(frozen=True, eq=False)
class Whirl(Brief):
    """One mode against speed, seen from the ground. NaN where it no longer oscillates."""

    mode: int
    """Its number at standstill, from 1."""
    direction: str
    """Either "forward" or "backward"."""
    body: str
    frequencies_hz: Floats
    """The pole's modulus over 2 pi."""
    damping_ratios: Floats


@dataclass(frozen=True)
class CriticalSpeed:
    """Where an order of the speed meets a whirl. Unbalance drives only forward whirl, at order 1."""

    speed_hz: float
    order: float
    mode: int
    direction: str


@dataclass(frozen=True, eq=False)
class Campbell(Drawn, Tabular):
    """A model's whirls against speed, and its critical speeds. Speeds are in turns a second."""

    speeds_hz: Floats
    whirls: tuple[Whirl, ...]
    critical_speeds: tuple[CriticalSpeed, ...]
    orders: tuple[float, ...]
    rotor: tuple[str, ...]
    """The names of the bodies that turn."""
    warnings: tuple[str, ...]


def campbell(
    model: Model,
    max_speed_hz: float,
    *,
    rotor: str | Sequence[str] | None = None,
    count: int = 4,
    orders: Sequence[float] = (1.0,),
    undamped: bool = False,
) -> Campbell:
    """Compute a Campbell diagram: the whirl frequencies against speed, and the critical speeds.

    The supports are the same in both planes, and keep their stiffness at speed.

    Parameters
    ----------
    model : Model
        The spindle's model. Its links must hold it to the ground.
    max_speed_hz : float
        The highest speed in turns a second, from 0.001 to 1e4. The diagram starts at standstill.
    rotor : str or sequence of str, optional
        The names of the bodies that turn. By default they are those that the model marks with `rotates`, or its only
        body.
    count : int, optional
        How many of the lowest modes to follow, from 1 to 30; 4 by default. Any more that an order reaches are added.
    orders : sequence of float, optional
        The multiples of the speed, each above zero, whose critical speeds are wanted. The default is order 1 alone.
    undamped : bool, optional
        If True, dampers and loss factors are left out. By default they count.

    Returns
    -------
    Campbell
        A forward and a backward `Whirl` for each mode, and the critical speeds in turns a second, lowest first.

    Raises
    ------
    ModelError
        If it is not known which bodies turn, or if the orders reach too many modes to follow.

    Examples
    --------
    Both whirls start at the natural frequency. With speed, the forward one rises and the backward one falls.

    >>> import vibid
    >>> model = vibid.load_model("sf68")
    >>> natural = vibid.modes(model, count=1).modes[0].frequency_hz
    >>> forward, backward = vibid.campbell(model, 100, count=1).whirls
    >>> round(float(forward.frequencies_hz[0]) / natural, 3)
    1.0
    >>> bool(forward.frequencies_hz[-1] > natural > backward.frequencies_hz[-1])
    True
    """
    turning = rotor_of(model, rotor)
    require_held(model, "Campbell diagram")
    within("highest speed", max_speed_hz, "Hz", 1e-3, HIGHEST_SPEED_HZ, "12000 rpm")
    orders = tuple(positive("order", order) for order in orders)
    warnings = [*model.warnings, *about_inertias(model, turning)]
    # A backward whirl falls by twice the speed at most, so no mode above this can come down to an order.
    reach = (max(orders, default=0.0) + 2) * max_speed_hz
    if solvable_top_hz(model, reach) < reach:
        raise ModelError(
            f"order {max(orders, default=0.0):g} at the highest speed brings in all modes up to {reach:.3g} Hz, "
            "which are too many to follow. Ask for lower orders or a lower speed."
        )
    standing = max(
        modes(model, undamped=undamped, count=whole("count of modes", count, 1, MOST_MODES)).modes,
        modes(model, undamped=undamped, max_frequency_hz=reach).modes,
        key=len,
    )
    top = max(1.1 * standing[-1].frequency_hz + _HEADROOM * max_speed_hz, 5 * max_speed_hz)
    omega = solvable_omega(model, top)
    solve = whirls(bending(model, omega, turning), omega, damped=not undamped)
    speeds, branches, critical = np.linspace(0, max_speed_hz, _STEPS + 1), [], []
    for direction, sign in (("forward", 1), ("backward", -1)):
        roots, shapes = _followed(solve, sign * 2 * np.pi * speeds, len(standing))
        for index, mode in enumerate(standing):
            poles = roots[:, index]
            ratios = (-poles.real / np.abs(poles)).clip(0).round(12)
            branches.append(Whirl(index + 1, direction, mode.body, frozen(np.abs(poles) / (2 * np.pi)), frozen(ratios)))
            critical += [
                CriticalSpeed(speed, order, index + 1, direction)
                for order in orders
                for speed in _crossings(solve, sign, speeds, branches[-1], shapes[:, :, index], order)
            ]
    shown = max([count, *(one.mode for one in critical)])
    branches = sorted((one for one in branches if one.mode <= shown), key=lambda one: one.mode)
    if lost := sorted({one.mode for one in branches if np.isnan(one.frequencies_hz).any()}):
        warnings.append(
            f"Mode {', '.join(map(str, lost))} could not be followed to full speed; it may stop oscillating."
        )
    critical.sort(key=lambda one: one.speed_hz)
    return Campbell(frozen(speeds), tuple(branches), tuple(critical), orders, turning, tuple(warnings))


def _followed(solve: _Solver, spins: Floats, count: int) -> tuple[Complexes, Complexes]:
    """Poles by spin and mode, and shapes by spin, coordinate and mode. Modes that cross keep their own shapes."""
    roots, shapes = np.full((len(spins), count), np.nan, complex), list[Complexes]()
    for row, spin in zip(roots, spins.tolist(), strict=True):
        poles, new = solve(spin)
        last = (shapes[-1] if shapes else new[:, :count]).copy()
        overlap = np.abs(last.conj().T @ new) ** 2
        for mode, match in zip(*optimize.linear_sum_assignment(overlap, maximize=True), strict=True):
            if overlap[mode, match] > _SAME_MODE:
                row[mode], last[:, mode] = poles[match], new[:, match]
        shapes.append(last)
    return roots, np.array(shapes)


def _crossings(solve: _Solver, sign: int, speeds: Floats, whirl: Whirl, shapes: Complexes, order: float) -> list[float]:
    def excess(speed: float, step: int) -> float:
        if speed in (ends := speeds[step : step + 2].tolist()):
            return float(gaps[step + ends.index(speed)])
        roots, new = solve(sign * 2 * math.pi * speed)
        nearest = np.argmax(np.sum(np.abs(shapes[step : step + 2].conj() @ new) ** 2, axis=0))
        return float(abs(roots[nearest]) / (2 * math.pi) - order * speed)

    gaps = whirl.frequencies_hz - order * speeds
    steps = np.flatnonzero(((gaps[:-1] > 0) & (gaps[1:] <= 0)) | ((gaps[:-1] < 0) & (gaps[1:] >= 0))).tolist()
    return [float(optimize.brentq(excess, speeds[step], speeds[step + 1], args=(step,), rtol=1e-7)) for step in steps]
