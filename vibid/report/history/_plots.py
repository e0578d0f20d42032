"""The plots of a history: the yield, the reasons, each limit's control chart, and one serial's tests."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vibid.acceptance._results import LimitResult
from vibid.acceptance.history._capability import wilson
from vibid.acceptance.history._entries import HistoryEntry
from vibid.acceptance.history._summary import ControlChart, History
from vibid.core._arrays import Floats
from vibid.report._picture import Caption, Picture, alone
from vibid.report._plotting import (
    BLUE,
    DARK,
    GREEN,
    grid_axes,
    legend,
    log_scale,
    next_colour,
    once,
    plain,
    quick_axes,
    say,
    shown_unit,
    stacked_axes,
)
from vibid.report._view import counted
from vibid.report.history import _tables

_RED, _DRIFTING = "#d11a2a", "#f3d36b"
_MOST_DOTS, _BINS = 3000, 150  # more units than that are a smear, so they are drawn as a band over so many bins
_MOST_BARS, _MOST_IN_A_PICTURE = 10, 12


def control_chart(axes: Axes, chart: ControlChart) -> None:
    points, is_share = chart._points, chart.is_change or chart.metric in ("mask", "resonance_margin")
    if not chart.units:
        say(axes, "No record gave a value.")
        return
    unit, factor = ("% of the mask" if chart.metric == "mask" else "%", 100.0) if is_share else shown_unit(chart.unit)
    values, places, colour = factor * points.values, np.arange(1, chart.units + 1), next_colour(axes)
    low, high = factor * np.array(chart.control_limits or (-np.inf, np.inf))
    dotted, size = ~points.failed, 5 if chart.units < 200 else 2.5
    if chart.units > _MOST_DOTS:
        bins = np.array_split(values, _BINS)
        middles = np.cumsum([len(one) for one in bins]) - len(bins[0]) / 2
        lower, median, upper = np.transpose([np.quantile(one, [0.025, 0.5, 0.975]) for one in bins])
        axes.fill_between(middles, lower, upper, color=colour, alpha=0.25, linewidth=0, label="95 % of the units")
        axes.plot(middles, median, color=colour, linewidth=1)
        dotted &= (values < low) | (values > high)
    many: dict[str, Any] = {"rasterized": chart.units > _MOST_DOTS, "markersize": size}
    axes.plot(places[dotted], values[dotted], ".", color=colour, label=None if many["rasterized"] else "unit", **many)
    if points.failed.any():
        axes.plot(places[points.failed], values[points.failed], "x", color=_RED, label=once(axes, "failed"), **many)
    starts, stops, medians = np.transpose(points.stretches)
    axes.hlines(
        factor * medians,
        starts + 0.5,
        stops + 0.5,
        color="black",
        linewidth=1,
        zorder=3,
        label=once(axes, "median") or "",
    )
    for limit in (low, high):
        if np.isfinite(limit) and (limit > 0 or values.min() <= 0):
            axes.axhline(limit, color=GREEN, linewidth=1, linestyle=":", label=once(axes, "control limits"))
    for bound in factor * points.bounds.T:
        if not np.isnan(bound).all():
            steps = np.flatnonzero(np.diff(np.nan_to_num(bound), prepend=np.inf))
            edges = np.append(steps, chart.units) + 0.5
            axes.stairs(bound[steps], edges, baseline=None, color=_RED, linestyle="--", label=once(axes, "bound"))
    if chart.drift and points.onset is not None:
        end = points.stretches[-1][0] if chart.drift.until else chart.units
        axes.axvspan(points.onset + 0.5, end + 0.5, color=_DRIFTING, alpha=0.35, zorder=0, label=once(axes, "drift"))
    bottom, top = axes.dataLim.intervaly
    if bottom > 0 and top > 3 * bottom and not chart.is_change:
        log_scale(axes, unit)
    axes.set(ylabel=unit, xlim=(0.5 - 0.005 * chart.units, 0.5 + 1.005 * chart.units))
    _dated(axes, points.times)


def _dated(axes: Axes, times: Floats) -> None:
    """The units stand evenly, so that a night or a holiday takes no room, and the ticks say when each was tested."""
    form = "%H:%M" if times[-1] - times[0] < 86400 else "%Y-%m-%d"

    def tick(place: float, _: object) -> str:
        if not 1 <= place <= len(times):
            return ""
        return f"{place:.0f}\n{datetime.fromtimestamp(times[int(place) - 1], UTC).astimezone():{form}}"

    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(tick))


def chart_figure(chart: ControlChart) -> Figure:
    figure, (axes,) = quick_axes([1.9])
    control_chart(axes, chart)
    legend(axes, 6)
    return figure


def _yield(axes: Axes, result: History) -> None:
    if not result.first_pass:
        say(axes, "No unit had its first test here.")
        return
    lots = np.array_split(result._passes, np.clip(len(result._passes) // 25, 1, 25))
    sizes, colour = np.array([len(lot) for lot in lots]), next_colour(axes)
    edges = np.append(0, sizes.cumsum())
    low, high = 100 * np.transpose([wilson(int(lot.sum()), len(lot)) for lot in lots])
    axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.2, label="95 % interval")
    shares = [100 * lot.mean() for lot in lots]
    axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(shares, 2), color=colour, label="first-pass yield")
    axes.use_sticky_edges = False
    axes.set(xlabel="units, in the order of their first tests", ylabel="passed (%)")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _pareto(axes: Axes, result: History) -> None:
    if not result.pareto:
        say(axes, "No first test failed.")
        axes.set_axis_off()
        return
    names, counts = [*map(plain, result.pareto)], [*result.pareto.values()]
    if len(names) > _MOST_BARS:
        names[_MOST_BARS - 1 :], counts[_MOST_BARS - 1 :] = ["all others"], [sum(counts[_MOST_BARS - 1 :])]
    bars = axes.barh(range(len(names)), counts, color=BLUE, tick_label=names)
    so_far = 100 * np.cumsum(counts) / sum(counts)
    axes.bar_label(bars, [f"{n} ({one:.0f} %)" for n, one in zip(counts, so_far, strict=True)], padding=3, fontsize=8)
    axes.set(xlabel="first tests (running share)", xlim=(0, 1.35 * max(counts)), ylim=(max(len(names), 4) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.grid(False)


def overview(result: History) -> Figure:
    figure, (left, right) = grid_axes(1, 2, 2.9)
    _yield(left, result)
    _pareto(right, result)
    legend(left)
    return figure


def _closeness(limit: LimitResult) -> float:
    """1 at the nearer bound, and more beyond it."""
    if limit.value is None:
        return np.nan
    shift = float(limit.baseline is not None)
    value, lower, upper = (None if one is None else one + shift for one in (limit.value, limit.min, limit.max))
    return max((one / other for one, other in ((value, upper), (lower, value)) if one and other), default=np.nan)


def _retests(axes: Axes, entries: Sequence[HistoryEntry]) -> None:
    columns = [{limit.name: 100 * _closeness(limit) for limit in one.limits} for one in entries]
    for name, marker in zip(dict.fromkeys(name for one in columns for name in one), cycle("os^"), strict=False):
        shares = [one.get(name, np.nan) for one in columns]
        axes.plot(shares, marker=marker, markersize=4, linewidth=1, color=next_colour(axes), label=f" {plain(name)}")
    axes.axhline(100, color=DARK, linestyle="--", linewidth=1)
    shown = range(0, len(entries), 1 + len(entries) // 8)
    axes.set_xticks(shown, [f"test {entries[one].id}\n{entries[one].verdict}" for one in shown])
    axes.set(ylabel="% of the bound", ylim=(0, None), xlim=(-0.3, max(len(entries), 1) - 0.7))


def retests(result: History) -> Figure:
    figure, (axes,) = stacked_axes([2.6])
    _retests(axes, result.retested)
    if names := axes.get_legend_handles_labels()[1]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=1 + len(names) // 15)
    return figure


def _curve(axes: Axes, result: History) -> None:
    if result.serial is None:
        _yield(axes, result)
    else:
        _retests(axes, result.retested)


def _whole(result: History) -> Figure:
    if not result.charts:
        return alone(_curve, result) if result.serial is None else retests(result)
    charts = sorted(result.charts, key=lambda one: (not one.drift, one.ppk is None, one.ppk))[:_MOST_IN_A_PICTURE]
    rows = 1 + (len(charts) + 1) // 2
    figure, (left, right, *panels) = grid_axes(rows, 2, 2.2 * rows)
    _yield(left, result)
    _pareto(right, result)
    for axes, chart in zip(panels, charts, strict=False):
        control_chart(axes, chart)
        axes.set_title(f"{plain(_tables.named(chart, result), 30)}, Ppk {_tables.index(chart)}", loc="left", fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.tick_params(labelsize=8)
    for axes in panels[len(charts) :]:
        axes.set_axis_off()
    return figure


def _caption(result: History) -> Caption:
    lines = [_tables.yield_line(result.first_pass)] if result.first_pass and result.serial is None else []
    if len(result.charts) > _MOST_IN_A_PICTURE:
        lines.append(f"Of {len(result.charts)} limits, those that drift or are least capable are shown.")
    drifting = ", ".join(_tables.named(one, result) for one in result.charts if one.drift)
    return Caption(_tables.headline(result), lines, f"Drift in: {drifting}" * bool(drifting), "fail")


def _chart_caption(chart: ControlChart) -> Caption:
    title = f"{chart.name}, over {counted(chart.units, 'unit')}"
    return Caption(title, [_tables.facts(chart)], _tables.drift(chart), "fail", chart.notes)


PICTURES = {
    History: Picture(_caption, _curve, _whole),
    ControlChart: Picture(_chart_caption, control_chart, chart_figure),
}
