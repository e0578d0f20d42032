"""The picture of an orbit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vibid.core._arrays import Complexes
from vibid.identification._result import Ellipse, IdentifiedPeak, Orbit
from vibid.report._plotting import DARK, grid_axes, legend, next_colour, once, shown_unit

_MOST_ELLIPSES = 3
_ROUND = np.exp(2j * np.pi * np.linspace(0, 1, 181))
_FARTHEST = 3.0  # times the radius; beyond that, an interval would shrink the orbit to a dot


def orbit_figure(orbit: Orbit, peaks: Sequence[IdentifiedPeak]) -> Figure:
    figure, (whole, lines) = grid_axes(1, 2, 5.4)
    figure.set_layout_engine("constrained", wspace=0.08)
    draw_orbit_and_ellipses(whole, lines, orbit, peaks)
    return figure


def _farthest(orbit: Orbit) -> float:
    return shown_unit(orbit.y.waveform.unit)[1] * _FARTHEST * orbit.largest_radius


def _frame(axes: Axes, orbit: Orbit) -> None:
    unit, factor = shown_unit(orbit.y.waveform.unit)
    reach = 1.06 * min(factor * orbit.largest_radius_ci95[1], _farthest(orbit)) or 1.0
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=f"y ({unit})", ylabel=f"z ({unit})", aspect="equal")


def draw_orbit(axes: Axes, orbit: Orbit) -> None:
    factor, colour = shown_unit(orbit.y.waveform.unit)[1], next_colour(axes)
    label = "estimate" + ", NOT trusted" * (not orbit.trusted)
    axes.plot(*(factor * orbit.path), color=colour, linewidth=1.2, label=label, zorder=3)
    low, high = (factor * np.array(orbit.largest_radius_ci95)).clip(max=2 * _farthest(orbit))
    _ring(axes, low * _ROUND, high * _ROUND, colour, once(axes, "largest radius, 95 %"))
    possible = LineCollection(list(factor * orbit.possible_paths.swapaxes(1, 2)), colors="0.78", linewidths=0.3)
    possible.set_label(once(axes, "also possible"))
    axes.add_collection(possible)
    if orbit.marks.size:
        axes.plot(*(factor * orbit.marks), "o", color=DARK, markersize=5, label=once(axes, "tacho's mark"), zorder=4)
    _frame(axes, orbit)


def draw_orbit_and_ellipses(whole: Axes, lines: Axes, orbit: Orbit, peaks: Sequence[IdentifiedPeak]) -> None:
    draw_orbit(whole, orbit)
    factor = shown_unit(orbit.y.waveform.unit)[1]
    for peak in peaks[:_MOST_ELLIPSES]:
        assert peak.ellipse is not None
        _ellipse(lines, peak.ellipse, factor, 2 * _farthest(orbit), next_colour(lines), f"{peak.frequency_hz:.1f} Hz")
    _frame(lines, orbit)
    legend(whole, 2)
    legend(lines, 1)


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
