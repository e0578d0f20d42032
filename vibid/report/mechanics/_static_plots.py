"""The plots of a spindle's static design, and of the centre of stiffness."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from vibid.models.design._formular import Formular
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import LEAST_RATIO, BestSpan
from vibid.models.lathe._stiffness_tests import StiffnessCentre
from vibid.models.solvers._statics import BodyLine, ElasticLine
from vibid.report._picture import Picture
from vibid.report._plotting import DARK, log_scale, next_colour, once, plain
from vibid.report.mechanics import _static_sheets as sheets
from vibid.report.mechanics._caption import caption_of


def draw_lines(axes: Axes, shape: Mapping[str, BodyLine]) -> None:
    axes.axhline(0, color=DARK, linewidth=0.6)
    for name, one in shape.items():
        axes.plot(1e3 * one.x_m, 1e6 * one.deflection, color=next_colour(axes), label=plain(name))
    axes.set(xlabel="along the axis (mm)", ylabel="deflection (µm)")


def _draw_formular(axes: Axes, result: Formular) -> None:
    curves = sheets.nomogram(result)
    overhangs = 1e3 * curves.pop("overhang")
    for number, (name, values) in enumerate(curves.items()):
        axes.plot(overhangs, 1e6 * values, label=name, color=next_colour(axes), linewidth=1.2 if number else 2)
    axes.axvline(1e3 * result.overhang, color="0.5", linestyle=":")
    log_scale(axes, "tool's compliance (µm/N)")
    axes.set(xlabel="overhang (mm)", xlim=(0, overhangs[-1]))


def _draw_span(axes: Axes, result: BestSpan) -> None:
    ratios = np.linspace(
        min(result.ratio / 2.5, result.ratio_range[0]), max(2.2 * result.ratio, result.ratio_range[1]), 300
    )
    colour = next_colour(axes)
    axes.plot(1e3 * result.nose * ratios, 1e6 * result.compliance_at(ratios), color=colour)
    axes.plot(1e3 * result.span, 1e6 * result.compliance, "o", color=colour)
    low, high = (1e3 * one for one in result.span_range)
    axes.axvspan(low, high, color=colour, alpha=0.12, label=f"within {100 * result.tolerance:g} %")
    axes.axvline(1e3 * LEAST_RATIO * result.nose, color=colour, linestyle="--", label=f"{LEAST_RATIO} noses")
    axes.axvline(1e3 * result.longest_span, color=colour, linestyle=":", label="longest that is stiff enough")
    axes.set(xlabel="span (mm)", ylabel="nose's compliance (µm/N)")


def _draw_load_test(axes: Axes, result: LoadTest) -> None:
    deflections, colour = np.linspace(0, 1.05 * result.deflections.max(), 200), next_colour(axes)
    axes.plot(1e6 * deflections, result.load_at(deflections), color=colour, label="power law")
    axes.plot(1e6 * deflections, result.stiffness * deflections, "--", color="0.5", label=once(axes, "straight line"))
    axes.plot(1e6 * result.deflections, result.loads, "o", color=colour, label="measured")
    axes.set(xlabel="deflection (µm)", ylabel="load (N)", xlim=(0, None), ylim=(0, None))


def _draw_centre(axes: Axes, result: StiffnessCentre) -> None:
    for start, name in ((0.0, "first"), (-result.spacing, "second")):
        colour = next_colour(axes)
        axes.plot([1e3 * start, 1e3 * result.y], [0, 1e3 * result.z], "-o", color=colour, label=f"{name} load line")
    axes.plot(1e3 * result.y, 1e3 * result.z, "o", color=DARK, markersize=9, label="centre of stiffness")
    axes.set(xlabel="y (mm)", ylabel="z, downwards (mm)")
    axes.set_aspect("equal", "datalim")
    axes.yaxis.set_inverted(True)


PICTURES = {
    ElasticLine: Picture(caption_of(sheets.line), lambda axes, result: draw_lines(axes, result.shape)),
    Formular: Picture(caption_of(sheets.formular), _draw_formular),
    BestSpan: Picture(caption_of(sheets.span), _draw_span),
    LoadTest: Picture(caption_of(sheets.load_test), _draw_load_test),
    StiffnessCentre: Picture(caption_of(sheets.centre), _draw_centre),
}
