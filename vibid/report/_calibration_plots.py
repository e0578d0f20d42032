"""The plots of a calibration, a measured W and a ranking of sensors."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from vibid.core._arrays import Band
from vibid.core._display import peoples_unit
from vibid.identification.calibration._result import FittedCurve
from vibid.identification.inference._placement import SensorRanking
from vibid.identification.measured._measured_w import (
    TRUSTED_COHERENCE,
    TRUSTED_ERROR,
    MeasuredW,
    prediction_errors,
    rows_of,
    trusted_lines,
)
from vibid.report._drawing import BLUE, DARK, ORANGE, draw_phase, frequency_axis, legend, plain, png, stacked_axes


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


def measured_w(result: MeasuredW, band: Band | None = None, untrusted: Sequence[Band] = ()) -> str:
    figure, (modulus, phase, quality) = stacked_axes([2.8, 1.2, 1.2])
    lines, trusted, rows = result.frequencies_hz, trusted_lines(result), rows_of(result)
    sizes = np.where(rows == 0, np.nan, np.abs(rows))
    modulus.plot(lines, sizes, color="0.8", linewidth=0.7)[0].set_label("not trusted")
    for name, w, size, colour in zip(result.sensors, rows.T, sizes.T, cycle((DARK, ORANGE, BLUE)), strict=False):
        label = f"trusted, from {plain(name)}"
        modulus.plot(lines, np.where(trusted, size, np.nan), ".-", color=colour, ms=3, linewidth=1, label=label)
        phase.plot(lines[trusted], np.degrees(np.angle(w[trusted])), ".", color=colour, markersize=2)
    if result.held_out:
        quality.plot(lines, 100 * prediction_errors(result).clip(max=1), color=BLUE, linewidth=0.8)
        quality.set(ylabel="missed (%)", ylim=(0, 105))
    else:
        quality.plot(lines, result.coherence, color=BLUE, linewidth=0.8)
        quality.set(ylabel="coherence", ylim=(0, 1.05))
    quality.axhline(100 * TRUSTED_ERROR if result.held_out else TRUSTED_COHERENCE, color="0.5", ls=":", linewidth=0.8)
    modulus.set(yscale="log", ylabel="|W|")
    phase.set(ylabel="phase (deg)", yticks=range(-180, 181, 90), ylim=(-190, 190))
    frequency_axis([modulus, phase, quality], band or (lines[0], lines[-1]), untrusted)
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
