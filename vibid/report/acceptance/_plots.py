"""The plots of a check, and of a spec's masks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vibid.acceptance._results import FAIL, INCONCLUSIVE, PASS, Batch, CheckResult, LimitResult
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.spec._mask_lines import has_orders, mask_curves, usual_speed
from vibid.core._errors import VibidError
from vibid.report._picture import Caption, Picture, alone
from vibid.report._plotting import (
    DARK,
    GREEN,
    RED,
    axis_label,
    frequency_axis,
    legend,
    log_scale,
    name_rows,
    next_colour,
    once,
    plain,
    quick_axes,
    say,
    stacked_axes,
)
from vibid.report._typeset import typeset
from vibid.report.acceptance import _tables
from vibid.report.rotating._plots import draw_labelled

# Shapes as well as colours, for a page printed in grey.
_MARKS = {PASS: (".", "0.45"), FAIL: ("x", RED), INCONCLUSIVE: ("^", "#b8860b")}
_MOST_LIMITS, _MOST_ROWS = 12, 40
_SIDES = {"max": "-", "min": "--"}
_MOST_HEADROOM = 100.0
_REACH = (-0.6, 1.6)  # of a limit's scale, on which its bounds lie at 0 and 1


def _columns(batch: Batch) -> list[tuple[int, LimitResult]]:
    """The limits that have one value for each unit, with their places."""
    typical = enumerate(_tables.typical(batch))
    return [(column, limit) for column, limit in typical if limit.value is not None and limit.metric != "mask"]


def _worst_first(batch: Batch) -> list[tuple[int, LimitResult]]:
    counts = [one.counts for one in batch.summary]
    return sorted(_columns(batch), key=lambda one: (-counts[one[0]][FAIL], -counts[one[0]][INCONCLUSIVE]))


def _draw_units(axes: Axes, batch: Batch, column: int, limit: LimitResult, colour: str, label: str = "") -> None:
    name, factor = axis_label("value", limit.unit)
    if limit.baseline is not None or limit.metric == "resonance_margin":
        name, factor = "change (%)" if limit.baseline is not None else "margin (%)", 100.0
    by_unit = [(number, one.limits[column]) for number, one in enumerate(batch.results, 1) if one.limits]
    for verdict, (marker, own) in _MARKS.items():
        points = [(n, factor * one.value) for n, one in by_unit if one.verdict == verdict and one.value is not None]
        if points:
            shade, words = colour if label or verdict == PASS else own, label and f"{label}: {verdict}"
            axes.plot(*zip(*points, strict=True), marker, color=shade, markersize=5, label=words)
    for bound in (limit.min, limit.max):
        if bound is not None:
            axes.axhline(factor * bound, color=DARK, linewidth=0.8, linestyle="--")
    axes.set(xlabel="unit, in the order of the inputs", ylabel=name, xlim=(0.5, len(batch.results) + 0.5), ymargin=0.12)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def across_units(batch: Batch, columns: Sequence[tuple[int, LimitResult]] = ()) -> Figure | None:
    if not (shown := (columns or _columns(batch))[:_MOST_LIMITS]):
        return None
    figure, every = stacked_axes([1.25] * len(shown))
    for axes, (column, limit) in zip(every, shown, strict=True):
        _draw_units(axes, batch, column, limit, _MARKS[PASS][1])
        axes.set_title(plain(limit.name), loc="left", fontsize=9, pad=2)
        axes.label_outer()
    return figure


def _draw_verdicts(axes: Axes, batch: Batch) -> None:
    """For a batch with no values to compare."""
    verdicts = list(batch.counts)
    rows = [verdicts.index(one.verdict) for one in batch.results]
    axes.plot(range(1, len(rows) + 1), rows, "o", color=next_colour(axes), label=plain(batch.spec_name))
    axes.set_xlabel("unit, in the order of the inputs")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    name_rows(axes, verdicts)


def _draw_batch(axes: Axes, batch: Batch) -> None:
    if len(batch.results) == 1:
        _draw_unit(axes, batch.results[0])
    elif columns := _worst_first(batch):
        _draw_units(axes, batch, *columns[0], next_colour(axes), plain(columns[0][1].name))
    else:
        _draw_verdicts(axes, batch)


def _batch_picture(batch: Batch) -> Figure:
    if len(batch.results) == 1:
        return _unit_picture(batch.results[0])
    return across_units(batch, _worst_first(batch)) or alone(_draw_verdicts, batch)


def _batch_caption(batch: Batch) -> Caption:
    title, warnings = f"Acceptance under {batch.spec_name}", _tables.shared_warnings(batch)
    if len(batch.results) == 1:
        unit = _unit_caption(batch.results[0])
        return replace(unit, title=f"{title}: {PurePath(batch.results[0].path).name}", warnings=warnings)
    others = (f"{n} ({PurePath(one.path).name})" for n, one in enumerate(batch.results, 1) if one.verdict != PASS)
    lines = [f"Did not pass: {', '.join(others)}."] * (batch.verdict != PASS)
    lines += ["A cross fails and a triangle is inconclusive. The bounds are dashed."] * bool(_columns(batch))
    return Caption(title, lines, f"{batch.verdict.upper()}. {_tables.headline(batch)}", batch.verdict, warnings)


def _draw_outline(axes: Axes, result: CheckResult, label: str | None) -> None:
    assert result.outline is not None
    one = result.outline
    draw_labelled(axes, np.array(one.frequencies_hz), np.array(one.amplitude), result.peaks, one.unit, label)
    if one.of_envelope:
        axes.set_ylabel(axis_label("envelope", one.unit)[0])
    (bottom, top), factor = axes.get_ylim(), axis_label("amplitude", one.unit)[1]
    for side, hz, heights in one.masks:
        shown = factor * np.array(heights)
        axes.plot(hz, shown, _SIDES[side], color=DARK, linewidth=0.8, label=once(axes, f"mask, {side}"), scalex=False)
        # A mask may be huge on purpose, where it judges nothing.
        axes.set_ylim(bottom, top := max(top, min(1.5 * shown.max(), _MOST_HEADROOM * top)))
    for limit in result.limits if one.masks else ():
        if limit.metric == "mask" and limit.verdict == FAIL and limit.unit == one.unit:
            place = limit.frequency_hz or 0.0, factor * (limit.value or 0.0)
            axes.plot(*place, "x", color=RED, markersize=9, label=once(axes, "beyond the mask"), scalex=False)


def _has_outline(result: CheckResult) -> bool:
    return result.outline is not None and len(result.outline.amplitude) > 1 and max(result.outline.amplitude) > 0


def outline(result: CheckResult) -> Figure | None:
    if not _has_outline(result):
        return None
    figure, (axes,) = quick_axes([1.5])
    _draw_outline(axes, result, None)
    legend(axes)
    return figure


def _on_scale(limit: LimitResult, values: Sequence[float]) -> list[float]:
    """With the lower bound at 0 and the upper at 1. Where there is only one, its size is the scale's step."""
    low, high = limit.min, limit.max
    step = (high - low if low is not None and high is not None else abs(low or high or 0.0)) or 1.0
    start = (high or 0.0) - step if low is None else low
    return [min(max((value - start) / step, _REACH[0]), _REACH[1]) for value in values]


def _shown_limits(result: CheckResult) -> list[LimitResult]:
    """If there are too many, those that passed give way."""
    kept = sorted(result.limits, key=lambda one: one.verdict == PASS)[:_MOST_ROWS]
    return [one for one in result.limits if one in kept]


def _draw_limits(axes: Axes, result: CheckResult) -> None:
    limits = _shown_limits(result)
    for row, one in enumerate(limits):
        if one.value is None:
            continue
        left, right = _REACH[0] if one.min is None else 0, _REACH[1] if one.max is None else 1
        axes.barh(row, right - left, 0.6, left, color=GREEN, alpha=0.15, label=once(axes, "allowed"))
        marker, colour = _MARKS[one.verdict]
        axes.plot(_on_scale(one, [one.value]), row, marker, color=colour, markersize=8, clip_on=False)
        if one.value_ci95:
            axes.plot(_on_scale(one, one.value_ci95), [row, row], color=DARK, lw=1, label=once(axes, "95 % interval"))
    axes.set(xlim=_REACH)
    sides = [side for side in ("min", "max") if any(getattr(one, side) is not None for one in limits)]
    axes.set_xticks([int(side == "max") for side in sides], sides)
    name_rows(axes, [one.name for one in limits])


def _draw_unit(axes: Axes, result: CheckResult) -> None:
    if _has_outline(result):
        _draw_outline(axes, result, f"{plain(PurePath(result.path).name)}: {result.verdict}")
    elif result.limits:
        _draw_limits(axes, result)
    else:
        say(axes, "The file could not be checked.")


def _unit_picture(result: CheckResult) -> Figure:
    if not result.limits:
        return alone(_draw_unit, result, 1.0)
    limits = _shown_limits(result)
    figure, (*spectrum, scales) = stacked_axes([2.6] * _has_outline(result) + [0.5 + 0.3 * len(limits)], share_x=False)
    for axes in spectrum:
        _draw_outline(axes, result, None)
        legend(axes)
    _draw_limits(scales, result)
    legend(scales)
    rows = _tables.limits(replace(result, limits=tuple(limits)))[1:]
    for row, (one, (_, verdict, value, _, bounds, *_)) in enumerate(zip(limits, rows, strict=False)):
        words = typeset(f"{verdict}: {value}, {bounds}") if one.value is not None else verdict
        place = scales.get_yaxis_transform()
        scales.text(1.02, row, words, transform=place, va="center", fontsize=9, color=_MARKS[one.verdict][1])
    return figure


def _unit_caption(result: CheckResult) -> Caption:
    speed = f", at {60 * result.speed_hz:.0f} rpm" if result.speed_hz else ""
    title = f"Check of {PurePath(result.path).name}{speed}"
    return Caption(title, result.reasons[:3], result.verdict.upper(), result.verdict)


def _masks(spec: Spec) -> dict[str, list[tuple[str, str, np.ndarray]]]:
    """By SI unit: each one's label, its side and its curve. Orders lie at the spec's own speed."""
    masks: dict[str, list[tuple[str, str, np.ndarray]]] = {}
    speed_hz = usual_speed(spec._bench.settings)
    for limit in spec._bench.settings.limits:
        for side, curve in mask_curves(limit, speed_hz):
            label = f"{plain(limit.name)}, {side}"
            if side == "max" and has_orders(limit):
                label += f", at {60 * speed_hz:.0f} rpm" if speed_hz else ", without its orders"
            masks.setdefault(limit.unit, []).append((label, side, curve))
    if not masks:
        raise VibidError(f'spec {spec.name} has no mask to draw. Only a limit with metric = "mask" has a picture.')
    return masks


def _draw_masks(axes: Axes, spec: Spec, unit: str = "") -> None:
    """By default those in the unit of a spectrum that is already there, or else in the first mask's."""
    masks = _masks(spec)
    unit = unit or max(masks, key=lambda one: axis_label("amplitude", one)[0] == axes.get_ylabel())
    label, factor = axis_label("amplitude", unit)
    for words, side, (hz, heights) in masks[unit]:
        axes.plot(hz, factor * heights, _SIDES[side], color=next_colour(axes), label=words)
    log_scale(axes, label)
    frequencies = np.concatenate([curve[0] for *_, curve in masks[unit]])
    frequency_axis([axes], (frequencies.min(), frequencies.max()))


def _spec_picture(spec: Spec) -> Figure:
    figure, every = stacked_axes([3.0] * len(_masks(spec)), share_x=False)
    for axes, unit in zip(every, _masks(spec), strict=True):
        _draw_masks(axes, spec, unit)
        legend(axes)
    return figure


PICTURES = {
    Batch: Picture(_batch_caption, _draw_batch, _batch_picture),
    CheckResult: Picture(_unit_caption, _draw_unit, _unit_picture),
    Spec: Picture(lambda spec: Caption(f"Masks of spec {spec.name}"), _draw_masks, _spec_picture),
}
