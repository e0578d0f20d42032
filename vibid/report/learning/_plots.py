"""A learnt mask over the spectra of the units."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.acceptance.learning._result import Learning, MaskOutline
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import (
    DARK,
    RED,
    axis_label,
    frequency_axis,
    legend,
    log_scale,
    next_colour,
    plain,
    stacked_axes,
)
from vibid.report.learning import _tables


def _draw_outline(axes: Axes, outline: MaskOutline) -> None:
    label, factor = axis_label("amplitude", outline.unit)
    hz, colour = outline.frequencies_hz, next_colour(axes)
    if outline.odd is not None:
        axes.plot(hz, factor * outline.odd, color=RED, linewidth=0.6, label="highest odd unit")
    # Opaque, so that an odd unit shows only where it exceeds all good ones.
    axes.fill_between(hz, factor * outline.highest, color="#d5dde6", linewidth=0, zorder=2, label="highest good unit")
    axes.plot(hz, factor * outline.median, color=colour, linewidth=0.7, label="median")
    axes.plot(outline.mask_hz, factor * outline.mask, color=DARK, linewidth=1, label=f"mask: {plain(outline.name)}")
    log_scale(axes, label)
    top = max(outline.mask.max(), 0.0 if outline.odd is None else outline.odd.max())
    axes.set_ylim(factor * outline.median.min() / 1.5, 1.5 * factor * top)
    frequency_axis([axes], (outline.mask_hz[0], outline.mask_hz[-1]))


def _whole(learning: Learning) -> Figure:
    figure, every = stacked_axes([3.4] * len(learning._outlines), share_x=False)
    for axes, outline in zip(every, learning._outlines, strict=True):
        _draw_outline(axes, outline)
        legend(axes)
    return figure


def _caption(learning: Learning) -> Caption:
    lines = [_tables.headline(learning), _tables.in_turn(learning)]
    return Caption("The learnt mask, with the orders at the usual speed", lines)


PICTURES = {Learning: Picture(_caption, lambda axes, learning: _draw_outline(axes, learning._outlines[0]), _whole)}
