"""Drawing on a user's Axes. A curve sets it up as if it were empty; this puts back what was there."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from vibid.report._plotting import LEGEND_ABOVE, legend

_LEGEND_INSIDE = "vibid-inside"
_MOST_IN_A_COLUMN = 6


@contextmanager
def overlay(axes: Axes) -> Iterator[None]:
    aspect, adjustable, is_used = axes.get_aspect(), axes.get_adjustable(), axes.has_data()
    restorers = [_kept(axes, name) for name in "xy"] if axes.name == "rectilinear" else []
    margins = axes.margins()
    with warnings.catch_warnings(action="ignore"):  # of scales that hold only for the moment
        yield
        wanted = axes.get_xlim(), axes.get_ylim()
        axes.margins(*margins or (), tight=None)
        clashes = [restore(limits) for restore, limits in zip(restorers, wanted, strict=False)]
    if is_used or any(len(_sharing(axes, name)) > 1 for name in "xy"):
        axes.set_aspect(aspect, adjustable)
    for clash in filter(None, clashes):
        warnings.warn(clash, stacklevel=5)
    _update_legend(axes)


def left_open(axes: Axes) -> Axes:
    """With its limits as they are, but free to grow for whatever is drawn next."""
    axes.set_xlim(axes.get_xlim(), auto=True)
    axes.set_ylim(axes.get_ylim(), auto=True)
    return axes


def _sharing(axes: Axes, name: str) -> list[Axes]:
    return list(getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes))


def _kept(axes: Axes, name: str) -> Callable[[Sequence[float]], str]:
    """What restores that axis, given the limits that the curve wants. It returns a warning if the units differ."""
    axis: Axis = getattr(axes, f"{name}axis")
    get_limits, set_limits = getattr(axes, f"get_{name}lim"), getattr(axes, f"set_{name}lim")
    limits, is_free, label = get_limits(), getattr(axes, f"get_autoscale{name}_on")(), axis.get_label_text()
    is_used = any(one.has_data() for one in _sharing(axes, name))
    scale = axis._scale  # type: ignore[attr-defined]  # its name alone would lose its parameters
    parts = ("major_locator", "minor_locator", "major_formatter", "minor_formatter")
    ticks = {part: getattr(axis, f"get_{part}")() for part in parts}

    def restore(wanted: Sequence[float]) -> str:
        ours = axis.get_label_text()
        if is_used or not is_free or scale.name != "linear":
            getattr(axes, f"set_{name}scale")(scale)
            axis.set(**ticks)
        if is_used:
            ends = [end for end in (*limits, *wanted) if end > 0 or scale.name != "log"]
            wanted = sorted((min(ends), max(ends)), reverse=bool(limits[0] > limits[1]))
        set_limits(wanted if is_free else limits, auto=is_free)
        axis.set_label_text(label or ours)
        old, new = (re.search(r" \((.+)\)$", one) for one in (label, ours))
        return f"The axis says {label!r}, but this curve is in {new[1]}." if old and new and old[1] != new[1] else ""

    return restore


def _update_legend(axes: Axes) -> None:
    """One that the user made stays as it is."""
    old, (handles, labels) = axes.get_legend(), axes.get_legend_handles_labels()
    if old and old.get_gid() == LEGEND_ABOVE:
        legend(axes)
    elif handles and (not old or old.get_gid() == _LEGEND_INSIDE):
        columns = 1 + (len(handles) > _MOST_IN_A_COLUMN)
        style = {"fontsize": "x-small", "framealpha": 0.7, "handlelength": 1.2, "labelspacing": 0.25}
        inside = axes.legend(handles, labels, loc="best", ncols=columns, columnspacing=1, **style)
        inside.set(gid=_LEGEND_INSIDE, in_layout=False)
