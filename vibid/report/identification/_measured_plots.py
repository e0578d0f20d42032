"""The plots of a measured W."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.core._arrays import Band
from vibid.identification.measured._measured_w import (
    TRUSTED_COHERENCE,
    TRUSTED_ERROR,
    MeasuredW,
    prediction_errors,
    rows_of,
    trusted_lines,
)
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import BLUE, frequency_axis, legend, next_colour, once, plain, stacked_axes
from vibid.report.identification import _tables


def _draw_w(axes: Axes, result: MeasuredW, phase: Axes | None = None) -> None:
    lines, trusted = result.frequencies_hz, trusted_lines(result)
    for name, w in zip(result.sensors, rows_of(result).T, strict=True):
        size, colour, label = np.where(w == 0, np.nan, np.abs(w)), next_colour(axes), f"trusted, from {plain(name)}"
        axes.plot(lines, np.where(trusted, size, np.nan), ".-", color=colour, ms=3, linewidth=1, label=label)
        axes.plot(lines, size, color="0.8", linewidth=0.7, zorder=1.9, label=once(axes, "not trusted"))
        if phase:
            phase.plot(lines[trusted], np.degrees(np.angle(w[trusted])), ".", color=colour, markersize=2)
    axes.set(yscale="log", ylabel="|W|")
    frequency_axis([axes], (lines[0], lines[-1]))


def measured_w(result: MeasuredW, band: Band | None = None, untrusted: Sequence[Band] = ()) -> Figure:
    figure, (modulus, phase, quality) = stacked_axes([2.8, 1.2, 1.2])
    lines = result.frequencies_hz
    _draw_w(modulus, result, phase)
    if result.held_out:
        quality.plot(lines, 100 * prediction_errors(result).clip(max=1), color=BLUE, linewidth=0.8)
        quality.set(ylabel="missed (%)", ylim=(0, 105))
    else:
        quality.plot(lines, result.coherence, color=BLUE, linewidth=0.8)
        quality.set(ylabel="coherence", ylim=(0, 1.05))
    quality.axhline(100 * TRUSTED_ERROR if result.held_out else TRUSTED_COHERENCE, color="0.5", ls=":", linewidth=0.8)
    phase.set(ylabel="phase (°)", yticks=range(-180, 181, 90), ylim=(-190, 190))
    frequency_axis([modulus, phase, quality], band or (lines[0], lines[-1]), untrusted)
    legend(modulus)
    return figure


def _caption(result: MeasuredW) -> Caption:
    return Caption(f"Measured W from {', '.join(result.sensors)} to {result.target}", [_tables.prediction(result)])


PICTURES = {MeasuredW: Picture(_caption, _draw_w, measured_w)}
