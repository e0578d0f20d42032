"""The plots of a spindle's static design, and of the centre of stiffness."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.models.design._formular import Formular
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import LEAST_RATIO, BestSpan
from vibid.models.lathe._stiffness_tests import StiffnessCentre
from vibid.models.solvers._statics import BodyLine, ElasticLine
from vibid.report._plotting import BLUE, DARK, ORANGE, legend, log_scale, plain, stacked_axes
from vibid.report.mechanics._static_sheets import nomogram


def draw_lines(axes: Axes, shape: Mapping[str, BodyLine]) -> None:
    axes.axhline(0, color=DARK, linewidth=0.6)
    for name, one in shape.items():
        axes.plot(1e3 * one.x_m, 1e6 * one.deflection, label=plain(name))
    axes.set(xlabel="along the axis (mm)", ylabel="deflection (um)")
    legend(axes)


def line(result: ElasticLine) -> list[Figure]:
    figure, (axes,) = stacked_axes([3.2])
    draw_lines(axes, result.shape)
    return [figure]


def formular(result: Formular) -> list[Figure]:
    figure, (axes,) = stacked_axes([4.0])
    curves = nomogram(result)
    overhangs = 1e3 * curves.pop("overhang")
    for number, (name, values) in enumerate(curves.items()):
        axes.plot(overhangs, 1e6 * values, label=name, color=None if number else DARK, linewidth=1.2 if number else 2)
    axes.axvline(1e3 * result.overhang, color="0.5", linestyle=":")
    log_scale(axes, "compliance at the tool's tip (um/N)")
    axes.set(xlabel="overhang (mm)", xlim=(0, overhangs[-1]))
    axes.legend(fontsize=9)
    return [figure]


def span(result: BestSpan) -> list[Figure]:
    figure, (axes,) = stacked_axes([3.4])
    ratios = np.linspace(
        min(result.ratio / 2.5, result.ratio_range[0]), max(2.2 * result.ratio, result.ratio_range[1]), 300
    )
    axes.plot(1e3 * result.nose * ratios, 1e6 * result.compliance_at(ratios), color=BLUE)
    axes.plot(1e3 * result.span, 1e6 * result.compliance, "o", color=BLUE)
    low, high = (1e3 * one for one in result.span_range)
    axes.axvspan(low, high, color=BLUE, alpha=0.12, label=f"within {100 * result.tolerance:g} %")
    axes.axvline(1e3 * LEAST_RATIO * result.nose, color=ORANGE, linestyle="--", label=f"{LEAST_RATIO} noses")
    axes.axvline(1e3 * result.longest_span, color=ORANGE, linestyle=":", label="longest that is stiff enough")
    axes.set(xlabel="span (mm)", ylabel="compliance at the nose (um/N)")
    legend(axes)
    return [figure]


def load_test(result: LoadTest) -> list[Figure]:
    figure, (axes,) = stacked_axes([3.4])
    deflections = np.linspace(0, 1.05 * result.deflections.max(), 200)
    axes.plot(1e6 * deflections, result.load_at(deflections), color=BLUE, label="power law")
    axes.plot(1e6 * deflections, result.stiffness * deflections, "--", color="0.5", label="straight line")
    axes.plot(1e6 * result.deflections, result.loads, "o", color=ORANGE, label="measured")
    axes.set(xlabel="deflection (um)", ylabel="load (N)", xlim=(0, None), ylim=(0, None))
    legend(axes)
    return [figure]


def centre(result: StiffnessCentre) -> list[Figure]:
    figure, (axes,) = stacked_axes([3.6])
    for start, name, colour in ((0.0, "first", BLUE), (-result.spacing, "second", ORANGE)):
        axes.plot([1e3 * start, 1e3 * result.y], [0, 1e3 * result.z], "-o", color=colour, label=f"{name} load line")
    axes.plot(1e3 * result.y, 1e3 * result.z, "o", color=DARK, markersize=9, label="centre of stiffness")
    axes.set(xlabel="y (mm)", ylabel="z, downwards (mm)")
    axes.set_aspect("equal", "datalim")
    axes.invert_yaxis()
    legend(axes)
    return [figure]
