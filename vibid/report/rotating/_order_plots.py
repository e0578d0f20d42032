"""A run-up's orders against the speed: Bode and polar plots, the spectrogram, and the target's orders."""

import math
from collections.abc import Sequence
from itertools import product
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.projections import PolarAxes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from vibid.core._arrays import Floats
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import (
    COLOURS,
    DARK,
    axis_label,
    legend,
    log_scale,
    mosaic_axes,
    next_colour,
    note,
    plain,
    shown_unit,
    stacked_axes,
)
from vibid.report.mechanics._dynamic_plots import draw_campbell
from vibid.report.rotating import _tables
from vibid.rotating.run_up._result import MeasuredCriticalSpeed, OrderTrack, RunUp, TargetOrders, TargetTrack

_MEASURED = "#b3121f"
_SHOWN_RANGE = 1e-4  # of the largest amplitude
_MOST_PHASES, _POLAR_COLUMNS, _MOST_NAMED = 6, 3, 4
_MOST_Q = 8  # labels on the Bode plot; the table has every Q
_MOST_LABELS, _LABEL_GAP = 7, 0.4  # on a polar plot; the gap is of its radius


def _colour(result: RunUp, order: float) -> str:
    return COLOURS[[track.order for track in result.tracks].index(order) % len(COLOURS)]


def _broken(result: RunUp, values: Floats) -> Floats:
    """With a NaN wherever the tacho was lost, so that no line crosses that stretch."""
    return np.insert(values, np.searchsorted(result.track_times_s, [one for one, _ in result.tacho_lost_s]), np.nan)


def _amplitude_axis(axes: Axes, label: str, shown: Sequence[Floats]) -> None:
    values = np.concatenate(shown)
    if len(values := values[values > 0]):
        log_scale(axes, label)
        axes.set_ylim(max(values.min() / 1.5, _SHOWN_RANGE * values.max()), 3 * values.max())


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
    axes.set(ylabel="phase (°)", ylim=(-190, 190))
    axes.yaxis.set_major_locator(MultipleLocator(90))


def _name(track: OrderTrack) -> str:
    return f"order {track.order:g}" + ", relative phase" * (track.phase_reference == "relative")


def _with_phase(result: RunUp) -> list[OrderTrack]:
    """The largest few orders that have a phase."""
    tracks = [track for track in result.tracks if np.isfinite(track.phase_deg).sum() > 2]
    largest = sorted(tracks, key=lambda track: -(track.largest or 0.0))[:_MOST_PHASES]
    return [track for track in tracks if track in largest]


def _resonances(result: RunUp) -> list[MeasuredCriticalSpeed]:
    """Strongest first, without the echoes."""
    return sorted((one for one in result.critical_speeds if not one.echo_of), key=lambda one: -one.amplitude)


def _draw_orders(axes: Axes, result: RunUp) -> None:
    label, factor = axis_label("amplitude", result.unit)
    colours = {}
    for track in result.tracks:
        line = (_broken(result, one) for one in (60 * result.speeds_hz, factor * track.amplitude))
        colours[track.order] = next_colour(axes)
        axes.plot(*line, color=colours[track.order], linewidth=1.2, label=f"order {track.order:g}")
    _amplitude_axis(axes, label, [factor * track.amplitude for track in result.tracks])
    for rank, one in enumerate(_resonances(result)):
        place, colour = (60 * one.speed_hz, factor * one.amplitude), colours[one.order]
        words = f"Q {one.amplification:.3g}" if one.amplification else f"Q > {one.amplification_ci95[0]:.3g}"
        axes.plot(*place, "o", color=colour, markersize=3.5)
        if rank < _MOST_Q:
            note(axes, words, place, colour, bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5})
    axes.set_xlabel("speed (rpm)")


def bode(result: RunUp, directions: Sequence[str] = ()) -> Figure:
    """Each order's phase has a strip of its own, since phases wrap and would cross each other everywhere.

    Below them come the target's amplitudes along those directions.
    """
    tracks = _with_phase(result)
    heights = [3.4] + [1.8 if len(tracks) == 1 else 1.0] * len(tracks) + [2.8] * len(directions)
    figure, (size, *below) = stacked_axes(heights)
    _draw_orders(size, result)
    for axes, track in zip(below, tracks, strict=False):
        _draw_phase(axes, result, track)
        relative = "rel. " * (track.phase_reference == "relative")
        axes.set_ylabel(f"order {track.order:g}\n{relative}phase (°)", fontsize=9)
        axes.yaxis.set_major_locator(MultipleLocator(180 if len(tracks) > 1 else 90))
        for one in (one for one in _resonances(result) if one.order == track.order):
            axes.axvline(60 * one.speed_hz, color=DARK, linewidth=0.6, linestyle=":")
    for axes, direction in zip(below[len(tracks) :], directions, strict=True):
        _draw_along(axes, result, direction)
    size.set_xlabel("")
    [size, *below][-1].set_xlabel("speed (rpm)")
    legend(size, 7)
    return figure


def polar(result: RunUp) -> Figure | None:
    if not (tracks := _with_phase(result)):
        return None
    rows, columns = math.ceil(len(tracks) / _POLAR_COLUMNS), min(len(tracks), _POLAR_COLUMNS)
    figure = Figure(figsize=(9.6, rows * (3.5 if columns == _POLAR_COLUMNS else 4.2)), layout="constrained")
    for place, track in enumerate(tracks, 1):
        _draw_polar(cast(PolarAxes, figure.add_subplot(rows, columns, place, projection="polar")), result, track)
    return figure


def _draw_polar(axes: PolarAxes, result: RunUp, track: OrderTrack) -> None:
    (unit, factor), colour = shown_unit(result.unit), _colour(result, track.order)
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
            note(axes, words, (angles[at], radii[at]), xytext=(3, 3), ha="left", fontsize=7.5)
    axes.set_thetagrids(range(0, 360, 90), ["0°", "90°", "180°", "-90°"])
    axes.set_ylim(0, 1.25 * top)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.set_rlabel_position(np.degrees(angles[labelled[0]]) + 180)
    axes.tick_params(labelsize=8, labelcolor="0.4", pad=1)
    axes.grid(alpha=0.4)
    axes.set_title(_name(track) + f" ({unit})" * bool(unit), fontsize=10)


def _directions(result: RunUp) -> dict[str, list[TargetTrack]]:
    """The target's tracks, by direction."""
    tracks = result.target.tracks if result.target else ()
    return {one.direction: [track for track in tracks if track.direction == one.direction] for one in tracks}


def target(result: RunUp) -> list[Figure]:
    """One for each direction. The first has the Campbell diagram beside it, if there is one."""
    assert result.target is not None
    figures: list[Figure] = []
    for direction, tracks in _directions(result).items():
        count = 1 + any(np.isfinite(track.phase_deg).any() for track in tracks)
        beside = None if figures else _beside_diagram(result, result.target, count)
        figure, (size, *phase) = beside or stacked_axes([3.0, 1.8][:count])
        _draw_along(size, result, direction)
        for axes, track in product(phase, tracks):
            _draw_phase(axes, result, track)
        [size, *phase][-1].set_xlabel("speed (rpm)")
        figures.append(figure)
    return figures


def _draw_along(axes: Axes, result: RunUp, direction: str) -> None:
    assert result.target is not None
    tracks = _directions(result)[direction]
    for track in tracks:
        _draw_target(axes, result, result.target, track)
    label, factor = axis_label(f"{plain(result.target.point)} along {direction}", result.target.unit)
    clear = [np.where(track.amplitude_ci95[0] > 0, track.amplitude, np.nan) for track in tracks]
    shown = clear if np.isfinite(clear).any() else [track.amplitude for track in tracks]
    _amplitude_axis(axes, label, [factor * one for one in shown])
    legend(axes)


def _draw_target(axes: Axes, result: RunUp, at_target: TargetOrders, track: TargetTrack) -> None:
    factor, colour = shown_unit(at_target.unit)[1], _colour(result, track.order)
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
    figure, (*left, diagram) = mosaic_axes(";".join(["az", "bz"][:count]), [3.0, 1.8][:count])
    draw_campbell(diagram, at_target.campbell, "model's critical speed")
    reach = 1.3 * max(at_target.campbell.orders) * at_target.campbell.speeds_hz[-1]
    lowest = 1.2 * np.nanmax(at_target.campbell.whirls[0].frequencies_hz)
    marks = [(60 * one.speed_hz, one.frequency_hz) for one in _resonances(result)]
    # Modes that no order reaches would crowd the rest into a corner.
    top = max(min(diagram.get_ylim()[1], max(reach, lowest)), 1.08 * max((hz for _, hz in marks), default=0.0))
    diagram.set_ylim(0, top)
    if marks:
        diagram.plot(*np.transpose(marks), "D", color=_MEASURED, markerfacecolor="none", markersize=8, label="measured")
    legend(diagram, 2)
    for axes in left[1:]:
        axes.sharex(left[0])
        left[0].tick_params(labelbottom=False)
    for axes in (diagram, left[0]):
        axes.xaxis.set_major_locator(MaxNLocator(5))
    return figure, left


def _draw_spectrogram(axes: Axes, result: RunUp) -> AxesImage:
    loudest = result.spectrogram.max(axis=0)
    # Up to where there is still something to see.
    stop = 2 + int(1.3 * np.flatnonzero(loudest >= 0.01 * loudest.max())[-1])
    frequencies = result.frequencies_hz[:stop]
    levels = shown_unit(result.unit)[1] * result.spectrogram[:, :stop].T + 1e-30
    extent = (result.times_s[0], result.times_s[-1], frequencies[0], frequencies[-1])
    scale = LogNorm(_SHOWN_RANGE * levels.max(), levels.max())
    image = axes.imshow(levels, norm=scale, cmap="magma_r", aspect="auto", origin="lower", extent=extent)
    for track in result.tracks:
        hz = track.order * result.speeds_hz
        if (seen := np.flatnonzero(hz < frequencies[-1])).size:
            at = seen[len(seen) * 4 // 5]
            note(axes, f"{track.order:g}×", (result.track_times_s[at], hz[at]), xytext=(-8, 8), fontsize=9)
    axes.set(xlabel="time (s)", ylabel="frequency (Hz)")
    return image


def spectrogram(result: RunUp) -> Figure:
    figure, (axes,) = stacked_axes([4.0])
    figure.colorbar(_draw_spectrogram(axes, result), ax=axes, label=axis_label("amplitude", result.unit)[0])
    axes.grid(visible=False)
    return figure


def _caption(result: RunUp) -> Caption:
    found = _resonances(result)
    named = [f"{60 * one.speed_hz:.0f} rpm (order {one.order:g})" for one in found[:_MOST_NAMED]]
    more = f", and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    line = f"Critical speeds, strongest first: {', '.join(named)}{more}." if named else _tables.NO_CRITICAL_SPEED
    lines = [line] * bool(result.tracks)
    if result.target:
        lines.append(
            f"At the bottom: {_tables.target_heading(result.target)}. "
            "Shaded is the 95 % interval; dotted is not trusted."
        )
    return Caption("Run-up" + f" of {result.signal.name}" * bool(result.signal.name), lines)


PICTURES = {
    RunUp: Picture(
        _caption,
        lambda axes, result: (_draw_orders if result.tracks else _draw_spectrogram)(axes, result),
        lambda result: bode(result, [*_directions(result)]) if result.tracks else spectrogram(result),
    )
}
