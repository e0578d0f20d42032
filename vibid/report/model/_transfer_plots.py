"""The plots of a model's W and its receptances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.core._arrays import Band, Complexes
from vibid.models.solvers._transfer import Transfer
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import (
    BLUE,
    ORANGE,
    draw_phase,
    frequency_axis,
    legend,
    line_style,
    log_scale,
    next_colour,
    plain,
    stacked_axes,
    thinned,
)


def lines_in(result: Transfer, band: Band | None) -> np.ndarray:
    """The places of its lines, by rising frequency, with one beyond each end. A logarithmic axis has no 0 Hz."""
    order = np.argsort(result.frequencies_hz, kind="stable")
    order = order[result.frequencies_hz[order] > 0] if result.frequencies_hz.any() else order
    start, stop = np.searchsorted(result.frequencies_hz[order], band or (0, np.inf))
    return order[max(0, start - 1) : stop + 1]


def draw_complex(
    axes: Axes, phase: Axes | None, result: Transfer, lines: np.ndarray, curve: Complexes, colour: str, label: str
) -> None:
    frequencies = result.frequencies_hz[lines]
    modulus = thinned(frequencies, np.abs(curve[lines]), log=True)
    axes.plot(*modulus, line_style(len(lines)), color=colour, linewidth=1.2, label=label)
    if phase:
        draw_phase(phase, frequencies, curve[lines], colour)


def draw_receptances(axes: Axes, phase: Axes | None, result: Transfer, band: Band | None = None) -> None:
    for label, curve, colour in (
        (f"target: {plain(result.target)}", result.target_receptance, ORANGE),
        (f"measured: {plain(result.measured)}", result.measured_receptance, BLUE),
    ):
        draw_complex(axes, phase, result, lines_in(result, band), 1e6 * curve, colour, label)
    log_scale(axes, "receptance (µm/N)")
    legend(axes)


def draw_w(axes: Axes, result: Transfer, phase: Axes | None = None, band: Band | None = None, name: str = "") -> None:
    lines = lines_in(result, band)
    name = name or f"{plain(result.target)} / {plain(result.measured)}"
    whirls = {"forward whirl": result, "backward whirl": result.backward} if result.backward else {name: result}
    for label, one in whirls.items():
        draw_complex(axes, phase, result, lines, one.w, next_colour(axes), label)
    log_scale(axes, "|W|")
    if not band:
        frequency_axis([axes], result.frequencies_hz[lines[[0, -1]]].tolist())


def _picture(result: Transfer) -> Figure:
    figure, (modulus, phase, receptances) = stacked_axes([2.6, 1.2, 2.2])
    draw_w(modulus, result, phase)
    legend(modulus)
    draw_receptances(receptances, None, result)
    frequency_axis([modulus, phase, receptances], result.frequencies_hz[lines_in(result, None)[[0, -1]]].tolist())
    return figure


def _caption(result: Transfer) -> Caption:
    way = f", at {60 * result.speed_hz:.6g} rpm" if result.speed_hz else f", along {result.direction}"
    title = f"Transfer coefficient W = {result.target} / {result.measured}"
    return Caption(title, [f"For a force at {result.source}{way}"])


PICTURES = {Transfer: Picture(_caption, draw_w, _picture)}
