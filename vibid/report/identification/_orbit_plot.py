"""The picture of an orbit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vibid.core._arrays import Complexes
from vibid.core._display import peoples_unit
from vibid.identification._result import Ellipse, IdentifiedPeak, Orbit
from vibid.report._plotting import BLUE, DARK, ORANGE, grid_axes

_COLOURS = (ORANGE, BLUE, "#2e7d32")
_ROUND = np.exp(2j * np.pi * np.linspace(0, 1, 181))
_FARTHEST = 3.0  # times the radius; beyond that, an interval would shrink the orbit to a dot


def orbit_figure(orbit: Orbit, peaks: Sequence[IdentifiedPeak]) -> Figure:
    figure, (whole, lines) = grid_axes(1, 2, 5.4)
    unit, factor = peoples_unit(orbit.y.waveform.unit)
    farthest = factor * _FARTHEST * orbit.largest_radius
    low, high = (factor * np.array(orbit.largest_radius_ci95)).clip(max=2 * farthest)
    _ring(whole, low * _ROUND, high * _ROUND, BLUE, "largest radius, 95 % interval")
    possible = LineCollection(list(factor * orbit.possible_paths.swapaxes(1, 2)), colors="0.78", linewidths=0.3)
    possible.set_label("also possible")
    whole.add_collection(possible)
    whole.plot(*(factor * orbit.path), color=ORANGE, linewidth=1.2, label="estimate", zorder=3)
    if orbit.marks.size:
        whole.plot(*(factor * orbit.marks), "o", color=DARK, markersize=5, label="tacho's mark", zorder=4)
    for peak, colour in zip(peaks, _COLOURS, strict=False):
        assert peak.ellipse is not None
        _ellipse(lines, peak.ellipse, factor, 2 * farthest, colour, f"{peak.frequency_hz:.1f} Hz")
    figure.set_layout_engine("constrained", wspace=0.08)
    reach = 1.06 * min(high, farthest) or 1.0
    for axes in (whole, lines):
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=f"y ({unit})", ylabel=f"z ({unit})", aspect="equal")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
    return figure


def _ring(axes: Axes, inner: Complexes, outer: Complexes, colour: str, label: str | None = None) -> None:
    edge = np.concatenate([outer, inner[::-1]])
    axes.fill(edge.real, edge.imag, color=colour, alpha=0.15, linewidth=0, label=label)


def _ellipse(axes: Axes, ellipse: Ellipse, factor: float, farthest: float, colour: str, name: str) -> None:
    sense = 1 if ellipse.forward >= ellipse.backward else -1

    def curve(major: float, minor: float) -> Complexes:
        long, short = (min(factor * one, farthest) for one in (major, minor))
        return np.asarray(
            (long * _ROUND.real + 1j * sense * short * _ROUND.imag) * np.exp(1j * np.radians(ellipse.tilt_deg))
        )

    inner, outer = map(curve, ellipse.major_ci95, ellipse.minor_ci95)
    if ellipse.tilt_deg_ci95 is None:  # its long axis may point anywhere
        inner, outer = (curve(one, one) for one in (ellipse.minor_ci95[0], ellipse.major_ci95[1]))
    _ring(axes, inner, outer, colour)
    path = curve(ellipse.major, ellipse.minor)
    way = ", no clear direction" if not ellipse.minor_ci95[0] else ", forward" if sense > 0 else ", backward"
    axes.plot(path.real, path.imag, color=colour, linewidth=1.4, label=name + way)
    if ellipse.minor_ci95[0]:
        tail, head = ((one.real, one.imag) for one in path[len(path) // 4 :][:2])
        axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})
