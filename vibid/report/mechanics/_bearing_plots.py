"""The plots of bearings, running accuracy and preload."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.models.accuracy._error_motion import order_one
from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.report._plotting import BLUE, DARK, ORANGE, grid_axes, legend, log_scale, plain, stacked_axes
from vibid.report.mechanics._static_plots import draw_lines

_TURNS_SHOWN = 3
_FLOOR = 3e-5  # of a spectrum's largest line


def bearing(result: BearingStiffness) -> list[Figure]:
    figure, (axes,) = stacked_axes([2.8])
    count, balls = result.ball_loads.shape
    places = (np.arange(balls) * 360 / balls + 180) % 360 - 180
    width = 0.7 * 360 / balls / count
    for row, (loads, colour) in enumerate(zip(result.ball_loads, (BLUE, ORANGE), strict=False)):
        axes.bar(places + (row - (count - 1) / 2) * width, loads, width, color=colour, label=f"bearing {row + 1}")
    axes.set(xlabel="angle from the radial load (deg)", ylabel="ball's load (N)", xticks=range(-180, 181, 45))
    if count > 1:
        legend(axes)
    return [figure]


def running(result: RunningAccuracy) -> list[Figure]:
    figure, (orbit, errors) = grid_axes(1, 2, 4.2)
    y, z = 1e6 * result.orbit.T
    orbit.plot(y, z, color=BLUE, linewidth=0.5)
    orbit.set(xlabel="y (um)", ylabel="z (um)", title="Orbit")
    orbit.set_aspect("equal", "datalim")
    by_turn = y.reshape(result.turns, -1)
    angles = result.angles[: by_turn.shape[1]]
    by_turn = by_turn - order_one(by_turn).real
    errors.plot(np.degrees(angles), by_turn[:200].T, color=BLUE, linewidth=0.4, alpha=0.4)
    errors.plot(np.degrees(angles), by_turn.mean(axis=0), color=ORANGE, linewidth=2, label="synchronous")
    errors.set(xlabel="angle (deg)", ylabel="y (um)", title="Each turn, less order 1", xticks=range(0, 361, 90))
    errors.legend(fontsize=9)
    spectra = [_spectra(result)] if result.lines else []
    line, (axes,) = stacked_axes([2.2])
    draw_lines(axes, result.shape)
    axes.set_ylabel("mean deflection, y (um)")
    return [figure, *spectra, _bearings(result), line]


def _spectra(result: RunningAccuracy) -> Figure:
    panels = 1 + bool(result.speed_hz) * (1 + bool(result.measured))
    figure, axes = stacked_axes([2.2] * panels)
    orders = np.array([one.order for one in result.lines])
    floor = 1e6 * _FLOOR * max(float(result.spectrum.max()), 1e-12)
    for column, name, colour in zip(1e6 * result.spectrum.T, "yz", (BLUE, ORANGE), strict=True):
        axes[0].plot(result.orders, column.clip(floor), color=colour, linewidth=0.9, label=name)
    log_scale(axes[0], "orbit, slowly (um)")
    legend(axes[0])
    if result.speed_hz:
        _stems(axes[1], orders, 1e6 * np.array([one.target for one in result.lines]), "target at speed (um)")
    if result.speed_hz and result.measured:
        gains = (2 * np.pi * result.speed_hz * orders[:, None]) ** 2
        accelerations = gains * np.array([one.measured for one in result.lines])
        _stems(axes[2], orders, accelerations, f"{plain(result.measured)} (m/s^2)")
    axes[-1].set(xlabel="order of the shaft", xlim=(0, 1.05 * orders.max() + 0.5))
    return figure


def _stems(axes: Axes, orders: np.ndarray, amplitudes: np.ndarray, label: str) -> None:
    floor = _FLOOR * max(float(amplitudes.max()), 1e-30)
    amplitudes = np.where(amplitudes > floor, amplitudes, np.nan)
    axes.vlines(orders, floor, np.fmax(*amplitudes.T), color="0.6", linewidth=0.8)
    for column, marker, colour in zip(amplitudes.T, "o.", (BLUE, ORANGE), strict=True):
        axes.plot(orders, column, marker, color=colour, markersize=5)
    log_scale(axes, label)


def _bearings(result: RunningAccuracy) -> Figure:
    shown = result.angles <= 2 * np.pi * _TURNS_SHOWN
    curves = {
        "stiffness": ("ky (N/um)", 1e-6),
        "kinematic_force": ("kinematic Py (N)", 1.0),
        "reaction": ("reaction, y (N)", 1.0),
        "displacement": ("displacement, y (um)", 1e6),
    }
    figure, axes = stacked_axes([1.6] * len(curves))
    for one, (key, (label, factor)) in zip(axes, curves.items(), strict=True):
        for name, own in result.bearings.items():
            one.plot(result.angles[shown] / (2 * np.pi), factor * getattr(own, key)[shown, 0], lw=1, label=plain(name))
        one.set_ylabel(label)
        one.ticklabel_format(useOffset=False)
    legend(axes[0])
    axes[-1].set_xlabel("turns")
    return figure


def pulsating(result: PulsatingPreload) -> list[Figure]:
    figure, (axes,) = stacked_axes([3.6])
    for name, cycle, style in (("linear", result.linear, "--"), ("Hertzian", result.hertzian, "-")):
        axes.plot(cycle.loads, cycle.housing_forces + cycle.loads, style, color=BLUE, label=f"shaft, {name}")
        axes.plot(cycle.loads, cycle.housing_forces, style, color=ORANGE, label=f"housing, {name}")
    axes.axvspan(0, result.load, color=DARK, alpha=0.08)
    axes.set(xlabel="axial load (N); the pulse is shaded", ylabel="stack's force (N)", xlim=(0, None), ylim=(0, None))
    legend(axes)
    return [figure]
