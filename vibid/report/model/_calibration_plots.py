"""The plots of a calibration, and of a ranking of sensors."""

import numpy as np

from vibid.core._display import peoples_unit
from vibid.identification.calibration._result import FittedCurve
from vibid.identification.inference._placement import SensorRanking
from vibid.report._plotting import BLUE, DARK, ORANGE, draw_phase, frequency_axis, legend, plain, png, stacked_axes


def curve(fitted: FittedCurve) -> str:
    figure, (modulus, phase) = stacked_axes([2.8, 1.2])
    unit, factor = peoples_unit(fitted.unit)
    for label, values, colour, width in (
        ("before", fitted.before, "0.7", 1.0),
        ("measured", fitted.measured, BLUE, 1.8),
        ("after", fitted.after, ORANGE, 1.0),
    ):
        modulus.plot(fitted.frequencies_hz, factor * np.abs(values), color=colour, linewidth=width, label=label)
        draw_phase(phase, fitted.frequencies_hz, values, colour)
    modulus.set(yscale="log", ylabel=f"receptance ({unit})" if unit else "ratio")
    frequency_axis([modulus, phase], (fitted.frequencies_hz[0] / 1.01, fitted.frequencies_hz[-1] * 1.01))
    legend(modulus)
    return png(figure)


def positions(result: SensorRanking) -> str:
    figure, (mean, whole) = stacked_axes([2.4, 3.2])
    along = sorted(result.positions, key=lambda one: one.x_m)
    x = [1e3 * one.x_m for one in along]
    mean.plot(x, [100 * one.expected_error for one in along], ".-", color=DARK, linewidth=1)
    best = result.positions[0]
    mean.plot(1e3 * best.x_m, 100 * best.expected_error, "*", color=ORANGE, markersize=14)
    for one in along:
        if one.point:
            place = (1e3 * one.x_m, 100 * one.expected_error)
            mean.annotate(
                plain(one.point), place, xytext=(0, 6), textcoords="offset points", ha="center", fontsize=8, rotation=90
            )
    mean.set(ylabel="expected error (%)", ylim=(0, 140 * result.positions[-1].expected_error + 1e-6))
    errors = 100 * np.array([one.errors for one in along]).T.clip(1e-2)
    mesh = whole.pcolormesh(
        x, result.frequencies_hz, errors, shading="nearest", cmap="YlOrRd", norm="log", vmin=1, vmax=100
    )
    whole.set(xlabel=f"x along {plain(result.body)} (mm)", ylabel="frequency (Hz)")
    figure.colorbar(mesh, ax=whole, label="error (%)")
    return png(figure)
