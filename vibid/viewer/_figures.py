"""Charts as Bokeh's figures. They hold no names from files: the page writes those, as text."""

from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import json_item
from bokeh.plotting import figure

from vibid.analysis._overview import Spectrogram
from vibid.core._display import peoples_unit
from vibid.report._typeset import typeset_unit
from vibid.report.recordings._marks import colour_range
from vibid.viewer._charts import Chart, Curve, Mark
from vibid.viewer._choices import Span

_LEFT, _RIGHT = 76, 16  # pixels, so that the charts' frames line up
_ROWS_OF_NAMES = 3  # neighbouring marks put their names at different heights
_DEEPEST_ZOOM = 1e-10  # of the axis's largest value. Below that, its ticks lose their digits


def drawn(chart: Chart, span: Span, height: int) -> Any:
    """For Bokeh.embed. The page finds the figure by the name "chart", and each curve's points by its number."""
    (first, last), (start, end) = chart.span, span
    x_range = models.Range1d(start, end, bounds=chart.span, reset_start=first, reset_end=last)
    x_range.min_interval = _DEEPEST_ZOOM * max(abs(first), abs(last))
    plot: Any = figure(
        name="chart",
        height=height,
        sizing_mode="stretch_width",
        x_range=x_range,
        x_axis_type="log" if chart.log_x else "linear",
        y_axis_type="log" if chart.log_y else "linear",
        min_border_left=_LEFT,
        min_border_right=_RIGHT,
        tools=[],
        toolbar_location="right",
    )
    for axis, label, is_log in ((plot.xaxis, chart.x_label, chart.log_x), (plot.yaxis, chart.y_label, chart.log_y)):
        axis.axis_label, axis.axis_label_text_font_style = models.PlainText(label), "normal"
        axis.formatter = (
            models.LogTickFormatter(min_exponent=6) if is_log else models.BasicTickFormatter(power_limit_high=9)
        )
    plot.xaxis.ticker.desired_num_ticks = 10
    # Shading lies below the lines.
    order = sorted(enumerate(chart.curves), key=lambda pair: pair[1].kind not in ("strips", "band"))
    scaling = [one for number, curve in order if (one := _add(plot, curve, number, span))]
    if chart.cells:
        _add_cells(plot, chart.cells)
    else:
        plot.y_range.update(renderers=scaling, range_padding=0.15)
    for number, mark in enumerate(sorted(chart.marks, key=lambda one: one.x)):
        _add_mark(plot, mark, 14 * (number % _ROWS_OF_NAMES))
    _add_tools(plot, chart, scaling)
    return json_item(plot)


def _add(plot: Any, curve: Curve, number: int, span: Span) -> Any:
    """The renderer, if the vertical axis is to take it in."""
    common = {"source": models.ColumnDataSource(dict(curve.points(span)), name=str(number)), "color": curve.colour}
    if curve.kind == "strips":  # the edge shows a strip that is narrower than a pixel
        plot.vstrip("left", "right", fill_alpha=0.3, line_alpha=0.5, **common)
    elif curve.kind == "band":
        plot.varea("x", "low", "high", alpha=0.15, **common)
        return plot.line("x", "high", alpha=0.15, **common)
    elif curve.kind in ("dots", "peaks"):
        return plot.scatter("x", "y", size=6 if curve.kind == "peaks" else 4, **common)
    else:
        is_dashed = curve.kind == "dashed"
        looks = {"line_width": 1 + is_dashed, "line_dash": "dashed" if is_dashed else "solid", "alpha": 0.85}
        return plot.line("x", "y", **looks, **common)
    return None


def _add_cells(plot: Any, cells: Spectrogram) -> None:
    unit, factor = peoples_unit(cells.unit)
    low, high = (factor * end for end in colour_range(cells))
    colours = models.LogColorMapper(palette="Viridis256", low=low, high=high, nan_color="white")
    (first, last), (lowest, highest) = cells.extent
    image = (factor * cells.amplitude).clip(low).astype(np.float32)
    plot.image([image], x=first, y=lowest, dw=last - first, dh=highest - lowest, color_mapper=colours)
    plot.y_range = models.Range1d(lowest, highest, bounds="auto")
    plot.grid.visible = False
    title = models.PlainText(f"amplitude ({typeset_unit(unit)})" if unit else "amplitude")
    bar = models.ColorBar(color_mapper=colours, title=title, title_text_font_style="normal", width=12)
    plot.add_layout(bar, "right")


def _add_mark(plot: Any, mark: Mark, lowered: int) -> None:
    plot.add_layout(models.Span(location=mark.x, dimension="height", line_color=mark.colour, line_dash="dotted"))
    name = models.Label(
        x=mark.x, y=models.Node.frame.top, text=mark.name, text_color=mark.colour, text_font_size="11px"
    )
    name.update(x_offset=3, y_offset=-2 - lowered, text_baseline="top")
    plot.add_layout(name)


def _add_tools(plot: Any, chart: Chart, lines: list[Any]) -> None:
    along: Any = "both" if chart.cells else "width"
    wheel, box = (
        models.WheelZoomTool(dimensions=along, maintain_focus=False, visible=False),
        models.BoxZoomTool(dimensions=along),
    )
    tools = [box, models.PanTool(dimensions=along), models.ResetTool(), wheel]
    if chart.gesture == "select":
        # The page reads the box. A renderer of its own keeps the tool from dimming what lies outside.
        nothing = plot.scatter([], [])
        tools.insert(0, models.BoxSelectTool(dimensions="width", renderers=[nothing], description="Select a stretch"))
        chosen = models.BoxAnnotation(name="stretch", visible=False, fill_color="#047857", fill_alpha=0.18)
        plot.add_layout(chosen)
    if lines := [one for one in lines if "y" in one.data_source.data]:
        readout = [("x", "@x{%.6g}"), ("y", "@y{%.4g}")]
        formats: Any = {"@x": "printf", "@y": "printf"}
        plot.add_tools(models.HoverTool(renderers=lines, tooltips=readout, formatters=formats, visible=False, limit=1))
    plot.subscribed_events = {"tap", "selectiongeometry"}  # or the page would not hear of them
    plot.add_tools(*tools)
    plot.toolbar.update(logo=None, active_drag=tools[0], active_scroll=wheel)
