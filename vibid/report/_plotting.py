"""What all plots share. Each is a PNG; no pyplot, so no window and no global state."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from vibid.core._arrays import Band, Floats

BLUE, ORANGE, DARK = "#1f6fb2", "#c2410c", "#333333"

_UNTRUSTED = "#f3d36b"
_MOST_POINTS, _MOST_MARKED = 1500, 6


def stacked_axes(heights: Sequence[float], *, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9.6, sum(heights) + 0.5), layout="constrained")
    return figure, _styled(figure.subplots(len(heights), sharex=share_x, squeeze=False, height_ratios=heights)[:, 0])


def _styled(axes: Iterable[Axes]) -> list[Axes]:
    styled = list(axes)
    for one in styled:
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return styled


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
    """With plain labels and no minor ticks: formulas and ticks are the slowest things to draw."""
    axes.set(yscale="log", ylabel=label)
    low, high = axes.dataLim.intervaly
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5) if high > 3 * low else "all"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def png(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a name may have letters that the font lacks
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return base64.b64encode(image.getvalue()).decode()


def plain(name: str) -> str:
    """A user's name as text, which matplotlib must not read as a formula."""
    return "".join(letter if letter.isprintable() else " " for letter in name[:40]).replace("$", r"\$")


def legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=9, borderpad=0)


def thinned(x: Floats, y: Floats, *, log: bool = False) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every extreme kept."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], _MOST_POINTS, endpoint=False)
    starts = np.unique(np.searchsorted(x, edges))
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def frequency_axis(axes: Sequence[Axes], band: Band, untrusted: Sequence[Band] = ()) -> None:
    for one in axes:
        one.set(xscale="log", xlim=band)
        for number, (low, high) in enumerate(untrusted):
            one.axvspan(low, high, color=_UNTRUSTED, alpha=0.6, label=None if number else "untrusted", zorder=0)
    last = axes[-1]
    last.set_xlabel("frequency (Hz)")
    if band[1] > 10 * band[0]:
        last.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        last.xaxis.set_minor_locator(NullLocator())
    last.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    last.xaxis.set_minor_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def draw_phase(axes: Axes, frequencies: Floats, curve: np.ndarray, colour: str) -> None:
    kept = np.unique(np.geomspace(1, len(curve), _MOST_POINTS).astype(int)) - 1
    # Cut at -270 degrees, where a lightly damped structure does not linger.
    degrees = (np.degrees(np.angle(curve[kept])) + 270) % 360 - 270
    degrees[np.abs(np.diff(degrees, prepend=degrees[0])) > 270] = np.nan
    axes.plot(frequencies[kept], degrees, color=colour, linewidth=1)
    axes.set(ylabel="phase (deg)", yticks=range(-270, 91, 90), ylim=(-280, 100))


def mark_peaks(axes: Axes, peaks: Sequence[tuple[float, float, str]], least_gap: float) -> None:
    """From each one's frequency, height and name, largest first. Names stay `least_gap` apart in log frequency."""
    named: list[float] = []
    for frequency, height, name in peaks[:_MOST_MARKED]:
        axes.plot(frequency, height, "o", color=DARK, markersize=3)
        if all(abs(np.log(frequency / other)) > least_gap for other in named):
            axes.annotate(name, (frequency, height), xytext=(0, 4), textcoords="offset points", ha="center", fontsize=8)
            named.append(frequency)


def grid_axes(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Row by row, each with its own scales. The height is the whole figure's, in inches."""
    figure = Figure(figsize=(9.6, height), layout="constrained")
    return figure, _styled(figure.subplots(rows, columns, squeeze=False).ravel())
