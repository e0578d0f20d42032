"""The plots of a calibration, and of a ranking of sensors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.identification.calibration._result import Calibration, FittedCurve
from vibid.identification.inference._placement import SensorRanking
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import (
    axis_label,
    draw_phase,
    frequency_axis,
    legend,
    log_scale,
    name_rows,
    next_colour,
    note,
    plain,
    stacked_axes,
)
from vibid.report.model import _tables

_MOST_CURVES, _MOST_PARAMETERS = 4, 12


def _draw_curve(axes: Axes, fitted: FittedCurve, phase: Axes | None = None) -> None:
    name, factor = axis_label("receptance" if fitted.unit else "ratio", fitted.unit)
    for label, values, width in (
        ("measured", fitted.measured, 1.8),
        ("after", fitted.after, 1),
        ("before", fitted.before, 1),
    ):
        colour, layer = ("0.7", 1.9) if label == "before" else (next_colour(axes), 2)
        axes.plot(fitted.frequencies_hz, factor * np.abs(values), color=colour, lw=width, label=label, zorder=layer)
        if phase:
            draw_phase(phase, fitted.frequencies_hz, values, colour)
    log_scale(axes, name)
    frequency_axis(
        [axes, phase] if phase else [axes], (fitted.frequencies_hz[0] / 1.01, fitted.frequencies_hz[-1] * 1.01)
    )


def curve(fitted: FittedCurve) -> Figure:
    figure, (modulus, phase) = stacked_axes([2.8, 1.2])
    _draw_curve(modulus, fitted, phase)
    legend(modulus)
    return figure


def _draw_changes(axes: Axes, result: Calibration) -> None:
    """Of the parameters that the data told most about."""
    shown = sorted(result.parameters, key=lambda one: one.tolerance_after / (one.tolerance_before or 1.0))
    shown, colour = shown[:_MOST_PARAMETERS], next_colour(axes)
    ratios = np.array([one.after / one.before for one in shown])
    ends = ratios * np.exp(np.outer([-1, 1], [one.tolerance_after for one in shown]))
    axes.plot(100 * (ratios - 1), range(len(shown)), "o", color=colour, markersize=4)
    axes.hlines(range(len(shown)), *100 * (ends - 1), color=colour)
    axes.axvline(0, color="0.5", linewidth=0.8)
    axes.set_xlabel("change ± 1 σ (%)")
    name_rows(axes, [one.key for one in shown])


def _calibration(result: Calibration) -> Figure:
    curves, rows = result.curves[:_MOST_CURVES], min(len(result.parameters), _MOST_PARAMETERS)
    figure, (*upper, changes) = stacked_axes([2.4] * len(curves) + [0.6 + 0.2 * rows], share_x=False)
    for axes, fitted in zip(upper, curves, strict=True):
        _draw_curve(axes, fitted)
        axes.set_title(plain(fitted.name), loc="left", fontsize=9)
        legend(axes)
    _draw_changes(changes, result)
    return figure


def _calibration_caption(result: Calibration) -> Caption:
    title = f"Calibration of {result.original.name}"
    return Caption(title, (), _tables.verdict(result), "pass" if result.fits else "fail")


def _draw_errors(axes: Axes, result: SensorRanking) -> None:
    along, best, colour = sorted(result.positions, key=lambda one: one.x_m), result.positions[0], next_colour(axes)
    line = [1e3 * one.x_m for one in along], [100 * one.expected_error for one in along]
    axes.plot(*line, ".-", color=colour, linewidth=1, label=f"for {plain(result.target)}")
    axes.plot(1e3 * best.x_m, 100 * best.expected_error, "*", color=colour, markersize=14)
    for one in (one for one in result.positions if one.point):
        note(axes, plain(one.point or ""), (1e3 * one.x_m, 100 * one.expected_error), xytext=(0, 8), rotation=90)
    axes.set(xlabel=f"x along {plain(result.body)} (mm)", ylabel="expected error (%)")
    axes.set_ylim(0, 140 * result.positions[-1].expected_error + 1e-6)


def positions(result: SensorRanking) -> Figure:
    figure, (mean, whole) = stacked_axes([2.4, 3.2])
    _draw_errors(mean, result)
    along = sorted(result.positions, key=lambda one: one.x_m)
    x, errors = [1e3 * one.x_m for one in along], 100 * np.array([one.errors for one in along]).T.clip(1e-2)
    mesh = whole.pcolormesh(
        x,
        result.frequencies_hz,
        errors,
        shading="nearest",
        cmap="YlOrRd",
        norm="log",
        vmin=1,
        vmax=100,
        rasterized=True,
    )
    whole.set(xlabel=mean.get_xlabel(), ylabel="frequency (Hz)")
    mean.set_xlabel("")
    figure.colorbar(mesh, ax=whole, label="error (%)", format="%g")
    return figure


PICTURES = {
    Calibration: Picture(
        _calibration_caption,
        lambda axes, result: _draw_curve(axes, result.curves[0]) if result.curves else _draw_changes(axes, result),
        _calibration,
    ),
    FittedCurve: Picture(lambda fitted: Caption(f"Calibrated curve: {fitted.name}"), _draw_curve, curve),
    SensorRanking: Picture(
        lambda result: Caption(f"Places for a sensor on {result.body}", [_tables.best_position(result)]),
        _draw_errors,
        positions,
    ),
}
