"""A run-up's orders against the speed: Bode and polar plots, and the target's orders beside the Campbell diagram."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections import PolarAxes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from vibid.core._arrays import Floats
from vibid.core._display import peoples_unit
from vibid.report._plotting import BLUE, DARK, ORANGE, legend, log_scale, plain, stacked_axes
from vibid.report.mechanics._dynamic_plots import campbell
from vibid.rotating.run_up._result import OrderTrack, TargetOrders, TargetTrack
from vibid.rotating.run_up._run_up import RunUp

_COLOURS = (BLUE, ORANGE, "#2e7d32", DARK, "#8e44ad", "#b8860b")
_MEASURED = "#b3121f"
_SHOWN_RANGE = 1e-4  # of the largest amplitude
_MOST_POLAR, _POLAR_COLUMNS = 6, 3
_MOST_LABELS, _LABEL_GAP = 7, 0.4  # on a polar plot; the gap is of its radius


def _colour(result: RunUp, order: float) -> str:
    return _COLOURS[[track.order for track in result.tracks].index(order) % len(_COLOURS)]


def _broken(result: RunUp, values: Floats) -> Floats:
    """With a NaN wherever the tacho was lost, so that no line crosses that stretch."""
    return np.insert(values, np.searchsorted(result.track_times_s, [one for one, _ in result.tacho_lost_s]), np.nan)


def _amplitude_axis(axes: Axes, label: str, shown: Sequence[Floats]) -> None:
    values = np.concatenate(shown)
    if len(values := values[values > 0]):
        log_scale(axes, label)
        axes.set_ylim(max(values.min() / 1.5, _SHOWN_RANGE * values.max()), 2 * values.max())


def _draw_phase(axes: Axes, result: RunUp, track: OrderTrack | TargetTrack) -> None:
    """Unwrapped and then repeated, so that a phase which leaves at one edge comes back at the other, without a jump."""
    rpm, phase = _broken(result, 60 * result.speeds_hz), _broken(result, track.phase_deg)
    known, colour = np.isfinite(phase), _colour(result, track.order)
    phase[known] = np.unwrap(phase[known], period=360)
    below, above = (_broken(result, end - track.phase_deg) for end in track.phase_deg_ci95)
    for turn in (
        range(math.floor(phase[known].min() / 360), math.ceil(phase[known].max() / 360) + 1) if known.any() else ()
    ):
        shown = phase - 360 * turn
        axes.plot(rpm, shown, ".-", color=colour, linewidth=1.2, markersize=1.5)
        axes.fill_between(rpm, shown + below, shown + above, color=colour, alpha=0.15, linewidth=0)
    axes.set(ylabel="phase (deg)", ylim=(-190, 190))
    axes.yaxis.set_major_locator(MultipleLocator(90))


def _name(track: OrderTrack) -> str:
    return f"order {track.order:g}" + ", relative phase" * (track.phase_reference == "relative")


def bode(result: RunUp) -> Figure:
    has_phase = any(np.isfinite(track.phase_deg).any() for track in result.tracks)
    figure, (size, *phase) = stacked_axes([3.0, 2.2][: 1 + has_phase])
    unit, factor = peoples_unit(result.unit)
    for track in result.tracks:
        line = (_broken(result, one) for one in (60 * result.speeds_hz, factor * track.amplitude))
        size.plot(*line, color=_colour(result, track.order), linewidth=1.2, label=_name(track))
        for axes in phase:
            _draw_phase(axes, result, track)
    _amplitude_axis(size, plain(unit) or "amplitude", [factor * track.amplitude for track in result.tracks])
    for one in (one for one in result.critical_speeds if not one.echo_of):
        place, colour = (60 * one.speed_hz, factor * one.amplitude), _colour(result, one.order)
        words = f"Q {one.amplification:.3g}" if one.amplification else f"Q > {one.amplification_ci95[0]:.3g}"
        size.annotate(words, place, xytext=(0, 4), textcoords="offset points", ha="center", fontsize=8, color=colour)
        for axes in (size, *phase):
            axes.axvline(place[0], color=colour, linewidth=0.6, linestyle=":")
    [size, *phase][-1].set_xlabel("speed (rpm)")
    legend(size)
    return figure


def polar(result: RunUp) -> Figure | None:
    """Of the largest few orders that have a phase."""
    tracks = [track for track in result.tracks if np.isfinite(track.phase_deg).sum() > 2]
    largest = sorted(tracks, key=lambda track: -(track.largest or 0.0))[:_MOST_POLAR]
    if not (tracks := [track for track in tracks if track in largest]):
        return None
    rows, columns = math.ceil(len(tracks) / _POLAR_COLUMNS), min(len(tracks), _POLAR_COLUMNS)
    figure = Figure(figsize=(9.6, rows * (3.5 if columns == _POLAR_COLUMNS else 4.2)), layout="constrained")
    for place, track in enumerate(tracks, 1):
        _draw_polar(cast(PolarAxes, figure.add_subplot(rows, columns, place, projection="polar")), result, track)
    return figure


def _draw_polar(axes: PolarAxes, result: RunUp, track: OrderTrack) -> None:
    (unit, factor), colour = peoples_unit(result.unit), _colour(result, track.order)
    angles, radii = np.radians(track.phase_deg), factor * track.amplitude
    known = np.flatnonzero(np.isfinite(angles))
    axes.plot(_broken(result, angles), _broken(result, radii), ".-", color=colour, linewidth=1, markersize=2.5)
    points, top = radii * np.exp(1j * np.nan_to_num(angles)), radii[known].max()
    labelled: list[int] = []
    for at in known[np.argsort(-radii[known])]:
        if len(labelled) < _MOST_LABELS and np.all(np.abs(points[labelled] - points[at]) > _LABEL_GAP * top):
            labelled.append(at)
            axes.plot(angles[at], radii[at], "o", color=DARK, markersize=3)
            words = f"{60 * result.speeds_hz[at]:.0f}"
            axes.annotate(words, (angles[at], radii[at]), xytext=(3, 3), textcoords="offset points", fontsize=7.5)
    axes.set_thetagrids(range(0, 360, 90), ["0°", "90°", "180°", "-90°"])
    axes.set_ylim(0, 1.25 * top)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.set_rlabel_position(np.degrees(angles[labelled[0]]) + 180)
    axes.tick_params(labelsize=8, labelcolor="0.4", pad=1)
    axes.grid(alpha=0.4)
    axes.set_title(_name(track) + f" ({plain(unit)})" * bool(unit), fontsize=10)


def target(result: RunUp) -> list[Figure]:
    """One for each direction. The first has the Campbell diagram beside it, if there is one."""
    at_target = result.target
    assert at_target is not None
    figures: list[Figure] = []
    for direction in dict.fromkeys(track.direction for track in at_target.tracks):
        tracks = [track for track in at_target.tracks if track.direction == direction]
        count = 1 + any(np.isfinite(track.phase_deg).any() for track in tracks)
        beside = None if figures else _beside_diagram(result, at_target, count)
        figure, (size, *phase) = beside or stacked_axes([3.0, 1.8][:count])
        for track in tracks:
            _draw_target(size, result, at_target, track)
            for axes in phase:
                _draw_phase(axes, result, track)
        unit, factor = peoples_unit(at_target.unit)
        clear = [np.where(track.amplitude_ci95[0] > 0, track.amplitude, np.nan) for track in tracks]
        shown = clear if np.isfinite(clear).any() else [track.amplitude for track in tracks]
        _amplitude_axis(size, f"{plain(at_target.point)} along {direction} ({unit})", [factor * one for one in shown])
        [size, *phase][-1].set_xlabel("speed (rpm)")
        legend(size)
        figures.append(figure)
    return figures


def _draw_target(axes: Axes, result: RunUp, at_target: TargetOrders, track: TargetTrack) -> None:
    factor, colour = peoples_unit(at_target.unit)[1], _colour(result, track.order)
    rpm, trusted = _broken(result, 60 * result.speeds_hz), np.where(track.trusted, track.amplitude, np.nan)
    every, trusted, low, high = (
        _broken(result, factor * one) for one in (track.amplitude, trusted, *track.amplitude_ci95)
    )
    axes.fill_between(rpm, np.maximum(low, 1e-3 * every), high, color=colour, alpha=0.15, linewidth=0)
    axes.plot(rpm, every, ":", color=colour, linewidth=1)
    axes.plot(rpm, trusted, ".-", color=colour, linewidth=1.4, markersize=1.5, label=f"order {track.order:g}")


def _beside_diagram(result: RunUp, at_target: TargetOrders, count: int) -> tuple[Figure, list[Axes]] | None:
    """The model's diagram with the measured critical speeds on it, and that many empty axes to its left."""
    if at_target.campbell is None:
        return None
    (figure,) = campbell(at_target.campbell)
    (diagram,) = figure.axes
    grid = figure.add_gridspec(count, 2, height_ratios=[3.0, 1.8][:count])
    diagram.set_subplotspec(grid[:, 1])
    reach = 1.3 * max(at_target.campbell.orders) * at_target.campbell.speeds_hz[-1]
    lowest = 1.2 * np.nanmax(at_target.campbell.whirls[0].frequencies_hz)
    marks = [(60 * one.speed_hz, one.frequency_hz) for one in result.critical_speeds if not one.echo_of]
    # Modes that no order reaches would crowd the rest into a corner.
    top = max(min(diagram.get_ylim()[1], max(reach, lowest)), 1.08 * max((hz for _, hz in marks), default=0.0))
    diagram.set_ylim(0, top)
    if marks:
        diagram.plot(*np.transpose(marks), "D", color=_MEASURED, markerfacecolor="none", markersize=8, label="measured")
    handles, labels = diagram.get_legend_handles_labels()
    labels = ["model's critical speed" if label == "critical speed" else label for label in labels]
    diagram.legend(
        handles, labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=9, borderpad=0
    )
    left = [figure.add_subplot(grid[0, 0])]
    left += [figure.add_subplot(grid[row, 0], sharex=left[0]) for row in range(1, count)]
    for axes in left:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelbottom=axes is left[-1])
    for axes in (diagram, left[0]):
        axes.xaxis.set_major_locator(MaxNLocator(5))
    return figure, left
