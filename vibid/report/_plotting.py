"""What all plots share. No pyplot, so no window and no global state."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from vibid.core._arrays import Band, Floats
from vibid.core._display import peoples_unit
from vibid.report._room import Note, RoomyLocator
from vibid.report._typeset import typeset_unit

BLUE, ORANGE, GREEN, RED, DARK = "#1f6fb2", "#c2410c", "#2e7d32", "#d11a2a", "#333333"
COLOURS = (BLUE, ORANGE, GREEN, "#8e44ad", "#b8860b", "#0e9aa7", "#d6409f", "#7b5544")
LEGEND_ABOVE = "vibid-above"

_UNTRUSTED = "#f3d36b"
_MOST_POINTS, _MOST_MARKED, _MOST_DOTTED = 1500, 6, 30


def stacked_axes(heights: Sequence[float], *, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9.6, sum(heights) + 0.5), layout="constrained")
    return figure, styled(figure.subplots(len(heights), sharex=share_x, squeeze=False, height_ratios=heights)[:, 0])


def styled(axes: Iterable[Axes]) -> list[Axes]:
    every = list(axes)
    for one in every:
        one.set_prop_cycle(color=COLOURS)
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return every


def quick_axes(heights: Sequence[float], *, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    """With fixed margins, for a report that is written for every record. Finding them would double the time."""
    figure, axes = stacked_axes(heights, share_x=share_x)
    figure.set_layout_engine(None)
    height, gap = figure.get_figheight(), 0.15 if share_x else 0.55
    figure.subplots_adjust(
        left=0.085, right=0.975, bottom=0.48 / height, top=1 - 0.28 / height, hspace=gap * len(axes) / (height - 1.2)
    )
    return figure, axes


def log_scale(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    _plain_ticks(axes.yaxis)


def png(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a name may have letters that the font lacks
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return base64.b64encode(image.getvalue()).decode()


def plain(name: str, longest: int = 40) -> str:
    """A user's name as text, which matplotlib must not read as a formula."""
    return "".join(letter if letter.isprintable() else " " for letter in name[:longest]).replace("$", r"\$")


def shown_unit(si_unit: str | None) -> tuple[str, float]:
    """The unit to draw, typeset, and the factor from SI to it."""
    unit, factor = peoples_unit(si_unit)
    return plain(typeset_unit(unit)), factor


def axis_label(name: str | None, si_unit: str | None) -> tuple[str, float]:
    """Such as "amplitude (µm)", and the factor from SI to that unit."""
    unit, factor = shown_unit(si_unit)
    return (name or "value") + f" ({unit})" * bool(unit), factor


def next_colour(axes: Axes) -> str:
    """The next of that Axes' own cycle that no line or bar on it has."""
    bars = (bar for some in axes.containers if isinstance(some, BarContainer) for bar in some)
    taken = {to_hex(line.get_color()) for line in axes.lines} | {to_hex(bar.get_facecolor()) for bar in bars}
    for _ in range(len(taken) + 1):
        (probe,) = axes.plot([], [], scalex=False, scaley=False)
        probe.remove()
        colour = to_hex(probe.get_color())
        if colour not in taken:
            break
    return colour


def once(axes: Axes, label: str) -> str | None:
    """That label, unless something on the Axes has it already."""
    return None if label in axes.get_legend_handles_labels()[1] else label


def say(axes: Axes, text: str) -> None:
    """In place of a curve that the result lacks."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=DARK)


def legend(axes: Axes, columns: int = 4) -> None:
    """Above the Axes, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
        axes.legend(ncols=columns, frameon=False, fontsize=9, **place).set_gid(LEGEND_ABOVE)


def thinned(x: Floats, y: Floats, *, log: bool = False) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every extreme kept."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], _MOST_POINTS, endpoint=False)
    starts = np.unique(np.searchsorted(x, edges))
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def line_style(count: int) -> str:
    """A few points get dots, or a single one would not show."""
    return ".-" if count <= _MOST_DOTTED else "-"


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """For one thing in each row, from the top down."""
    axes.set_yticks(range(len(names)), [plain(name) for name in names], fontsize=9)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)


def frequency_axis(axes: Sequence[Axes], band: Band, untrusted: Sequence[Band] = ()) -> None:
    """Logarithmic, unless the band starts at 0 Hz."""
    last, band = axes[-1], band if band[1] > band[0] else (band[0] / 1.1, 1.1 * band[1] or 1.0)
    for one in axes:
        one.set(xscale="log" if band[0] else "linear", xlim=band, xlabel="frequency (Hz)" * (one is last))
        for low, high in untrusted:
            one.axvspan(low, high, color=_UNTRUSTED, alpha=0.6, label=once(one, "untrusted"), zorder=0)
    if band[0]:
        _plain_ticks(last.xaxis)


def _plain_ticks(axis: Axis) -> None:
    """With plain labels and no minor ticks: formulas and ticks are the slowest things to draw."""
    axis.set_major_locator(RoomyLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def draw_phase(axes: Axes, frequencies: Floats, curve: np.ndarray, colour: str) -> None:
    kept = np.arange(len(curve))
    if len(curve) > _MOST_POINTS:
        wanted = np.geomspace(frequencies[0] or frequencies[1], frequencies[-1], _MOST_POINTS)
        kept = np.unique(np.searchsorted(frequencies, wanted).clip(max=len(curve) - 1))
    # Cut at -270 degrees, where a lightly damped structure does not linger.
    degrees = (np.degrees(np.angle(curve[kept])) + 270) % 360 - 270
    degrees[np.abs(np.diff(degrees, prepend=degrees[0])) > 270] = np.nan
    axes.plot(frequencies[kept], degrees, line_style(len(kept)), color=colour, linewidth=1)
    axes.set(ylabel="phase (°)", yticks=range(-270, 91, 90), ylim=(-280, 100))


def mark_peaks(axes: Axes, peaks: Sequence[tuple[float, float, str]]) -> None:
    """From each one's frequency, height and name, largest first."""
    for frequency, height, name in peaks[:_MOST_MARKED]:
        axes.plot(frequency, height, "o", color=DARK, markersize=3)
        note(axes, name, (frequency, height))


def note(axes: Axes, text: str, place: tuple[float, float], colour: str = "black", **style: Any) -> None:
    """Small words by a point, just above it by default. The earlier notes on an Axes win where there is no room."""
    style = {"xytext": (0, 4), "ha": "center", "fontsize": 8, "color": colour} | style
    axes.add_artist(Note(text, place, textcoords="offset points", in_layout=False, clip_on=False, **style))


def mosaic_axes(layout: str, heights: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """From a layout such as "aa;bc", in the order of its letters."""
    figure = Figure(figsize=(9.6, sum(heights) + 0.5), layout="constrained")
    panels = figure.subplot_mosaic(layout, height_ratios=heights)
    return figure, styled(panels[letter] for letter in sorted(panels))


def grid_axes(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Row by row, each with its own scales. The height is the whole figure's, in inches."""
    figure = Figure(figsize=(9.6, height), layout="constrained")
    return figure, styled(figure.subplots(rows, columns, squeeze=False).ravel())
