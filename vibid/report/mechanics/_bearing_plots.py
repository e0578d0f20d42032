"""The plots of bearings, running accuracy and preload."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.models.accuracy._error_motion import order_one
from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.report._picture import Picture, alone
from vibid.report._plotting import BLUE, DARK, ORANGE, grid_axes, legend, log_scale, next_colour, plain, stacked_axes
from vibid.report.mechanics import _bearing_sheets as sheets
from vibid.report.mechanics._caption import caption_of
from vibid.report.mechanics._static_plots import draw_lines

_TURNS_SHOWN = 3
_FLOOR = 3e-5  # of a spectrum's largest line


def _draw_bearing(axes: Axes, result: BearingStiffness) -> None:
    count, balls = result.ball_loads.shape
    places = (np.arange(balls) * 360 / balls + 180) % 360 - 180
    width = 0.7 * 360 / balls / count
    for row, loads in enumerate(result.ball_loads):
        colour = next_colour(axes)
        axes.bar(places + (row - (count - 1) / 2) * width, loads, width, color=colour, label=f"bearing {row + 1}")
    axes.set(xlabel="angle from the radial load (°)", ylabel="ball's load (N)", xticks=range(-180, 181, 90))


def _draw_orbit(axes: Axes, result: RunningAccuracy) -> None:
    axes.plot(*1e6 * result.orbit.T, color=next_colour(axes), linewidth=0.5, label=plain(result.target))
    axes.set(xlabel="y (µm)", ylabel="z (µm)")
    axes.set_aspect("equal", "datalim")


def _running(result: RunningAccuracy) -> Figure:
    figure, (orbit, errors) = grid_axes(1, 2, 4.2)
    _draw_orbit(orbit, result)
    orbit.set_title("Orbit")
    by_turn = 1e6 * result.orbit[:, 0].reshape(result.turns, -1)
    angles = result.angles[: by_turn.shape[1]]
    by_turn = by_turn - order_one(by_turn).real
    errors.plot(np.degrees(angles), by_turn[:200].T, color=BLUE, linewidth=0.4, alpha=0.4)
    errors.plot(np.degrees(angles), by_turn.mean(axis=0), color=ORANGE, linewidth=2, label="synchronous")
    errors.set(xlabel="angle (°)", ylabel="y (µm)", title="Each turn, less order 1", xticks=range(0, 361, 90))
    errors.legend(fontsize=9)
    return figure


def running_details(result: RunningAccuracy) -> list[Figure]:
    line = alone(draw_lines, result.shape, 2.2)
    line.axes[0].set_ylabel("mean deflection, y (µm)")
    return [*([_spectra(result)] if result.lines else []), _bearings(result), line]


def _spectra(result: RunningAccuracy) -> Figure:
    panels = 1 + bool(result.speed_hz) * (1 + bool(result.measured))
    figure, axes = stacked_axes([2.2] * panels)
    orders = np.array([one.order for one in result.lines])
    floor = 1e6 * _FLOOR * max(float(result.spectrum.max()), 1e-12)
    for column, name, colour in zip(1e6 * result.spectrum.T, "yz", (BLUE, ORANGE), strict=True):
        axes[0].plot(result.orders, column.clip(floor), color=colour, linewidth=0.9, label=name)
    log_scale(axes[0], "orbit, slowly (µm)")
    legend(axes[0])
    if result.speed_hz:
        _stems(axes[1], orders, 1e6 * np.array([one.target for one in result.lines]), "target at speed (µm)")
    if result.speed_hz and result.measured:
        gains = (2 * np.pi * result.speed_hz * orders[:, None]) ** 2
        accelerations = gains * np.array([one.measured for one in result.lines])
        _stems(axes[2], orders, accelerations, f"{plain(result.measured)} (m/s²)")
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
        "stiffness": ("ky (N/µm)", 1e-6),
        "kinematic_force": ("kinematic Py (N)", 1.0),
        "reaction": ("reaction, y (N)", 1.0),
        "displacement": ("displacement, y (µm)", 1e6),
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


def _draw_pulsating(axes: Axes, result: PulsatingPreload) -> None:
    shaft, housing = next_colour(axes), next_colour(axes)
    for name, cycle, style in (("linear", result.linear, "--"), ("Hertzian", result.hertzian, "-")):
        axes.plot(cycle.loads, cycle.housing_forces + cycle.loads, style, color=shaft, label=f"shaft, {name}")
        axes.plot(cycle.loads, cycle.housing_forces, style, color=housing, label=f"housing, {name}")
    axes.axvspan(0, result.load, color=DARK, alpha=0.08)
    axes.set(xlabel="axial load (N); the pulse is shaded", ylabel="stack's force (N)", xlim=(0, None), ylim=(0, None))


PICTURES = {
    BearingStiffness: Picture(caption_of(sheets.bearing), _draw_bearing, height=2.8),
    RunningAccuracy: Picture(caption_of(sheets.running), _draw_orbit, _running),
    PulsatingPreload: Picture(caption_of(sheets.pulsating), _draw_pulsating),
}
