"""A model to scale, with its links, sensors and mode shapes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from vibid.core._display import level
from vibid.models.description._model import Model
from vibid.models.description._parts import GROUND, Link, Segment
from vibid.models.solvers._modes import Mode
from vibid.models.solvers._sketch import Sketch
from vibid.models.solvers._sketch import sketch as sketch_of
from vibid.models.solvers._structure import elastic_links
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import BLUE, DARK, GREEN, ORANGE, RED, legend, plain

_WIDTH_INCHES, _MODE_INCHES = 9.6, 1.7
# As shares of the drawing's width.
_GAP, _MARGIN, _LABEL, _COIL = 0.15, 0.1, 0.014, 0.005
_METAL = "#d5dbe1"
_SMALL = 7
_NARROWEST_LABELLED = 6.0  # inches; on a narrower Axes the names of points and links would cover the drawing


@dataclass(frozen=True)
class _Sheet:
    """In mm. The bodies lie one below the other, in the file's order."""

    sketch: Sketch
    width: float
    axis: dict[str, float]
    radius: dict[str, float]
    is_small: bool = False

    def place(self, name: str) -> tuple[float, float]:
        point = self.sketch.model.points[name]
        return 1e3 * (self.sketch.left_ends[point.body] + point.x), self.axis[point.body]


def _height(segment: Segment) -> float:
    """A general section is drawn as the rectangle that has its area and second moment."""
    return 1e3 * (segment.outer_diameter or math.sqrt(12 * (segment.second_moment or 0.0) / (segment.area or 1.0)))


def _sheet(sketch: Sketch) -> _Sheet:
    bodies = sketch.model.bodies
    radius = {name: max(map(_height, body.segments)) / 2 for name, body in bodies.items()}
    width = max(
        *(1e3 * (sketch.left_ends[name] + body.length) for name, body in bodies.items()), 2 * max(radius.values())
    )
    axis, top = {}, 0.0
    for name in bodies:
        axis[name] = top - radius[name]
        top -= 2 * radius[name] + _GAP * width
    return _Sheet(sketch, width, axis, radius)


def _ranges(sheet: _Sheet) -> tuple[tuple[float, float], tuple[float, float]]:
    bottom = min(sheet.axis[name] - sheet.radius[name] for name in sheet.axis) - 0.75 * _GAP * sheet.width
    return (-_MARGIN * sheet.width, 1.03 * sheet.width), (bottom, 0.6 * _GAP * sheet.width)


def _draw_model(axes: Axes, sketch: Sketch, *, has_room: bool = False) -> None:
    sheet, drawn = _sheet(sketch), len(axes.lines)
    x_range, y_range = _ranges(sheet)
    axes.set(xlim=x_range, ylim=y_range, aspect="equal", yticks=[], xlabel="mm; all to scale")
    sheet = replace(
        sheet,
        is_small=not has_room
        and axes.get_position().width * axes.figure.bbox.width < _NARROWEST_LABELLED * axes.figure.dpi,
    )
    for name in sheet.axis:
        _draw_body(axes, sheet, name)
    _draw_links(axes, sheet)
    _draw_route(axes, sheet)
    for line in axes.lines[drawn:] if sheet.is_small else ():
        line.set_markersize(0.6 * line.get_markersize())


def model_figure(sketch: Sketch) -> Figure:
    sheet, rows = _sheet(sketch), -(-len(sketch.modes) // 2)
    x_range, y_range = _ranges(sheet)
    inches = min(40.0, 0.8 + _WIDTH_INCHES * np.ptp(y_range) / np.ptp(x_range))
    figure = Figure(figsize=(_WIDTH_INCHES, inches + rows * _MODE_INCHES), layout="constrained")
    grid = figure.add_gridspec(1 + rows, 2, height_ratios=[inches, *[_MODE_INCHES] * rows])
    axes = figure.add_subplot(grid[0, :])
    axes.spines[["top", "right", "left"]].set_visible(False)
    _draw_model(axes, sketch, has_room=True)
    legend(axes)
    for index, mode in enumerate(sketch.modes):
        _draw_mode(figure.add_subplot(grid[1 + index // 2, index % 2]), sheet, mode, index + 1)
    return figure


def _labels(axes: Axes, sheet: _Sheet, labels: Sequence[tuple[float, str, str]], y: float, side: str) -> None:
    """Upright, each just left of its place, and pushed along where they would overlap."""
    last = -math.inf
    for x, text, colour in () if sheet.is_small else sorted(labels):
        last = max(x, last + _LABEL * sheet.width)
        shift = 1.2 * _COIL * sheet.width
        axes.text(last - shift, y, text, rotation=90, ha="right", va=side, fontsize=_SMALL, color=colour, zorder=6)


def _draw_body(axes: Axes, sheet: _Sheet, name: str) -> None:
    model, y = sheet.sketch.model, sheet.axis[name]
    start = x = 1e3 * sheet.sketch.left_ends[name]
    for segment in model.bodies[name].segments:
        length, hatch = 1e3 * segment.length, None if segment.outer_diameter else "///"
        for height, colour in ((_height(segment), _METAL), (1e3 * segment.inner_diameter, "white")):
            if height:
                axes.add_patch(Rectangle((x, y - height / 2), length, height, fc=colour, ec=DARK, lw=0.7, hatch=hatch))
        x += length
    axes.plot([start, x], [y, y], "-.", color="0.5", linewidth=0.5)
    if sheet.is_small:
        axes.text(start, y + sheet.radius[name], plain(name), va="bottom", fontsize=_SMALL, zorder=8)
    else:
        axes.text(start - 0.02 * sheet.width, y, plain(name), ha="right", va="center", fontsize=9, fontweight="bold")
    labels = []
    for point in (point for point, where in model.points.items() if where.body == name):
        axes.plot(*sheet.place(point), "o", color=DARK, markersize=3, zorder=5)
        mass = sum(one.mass for one in model.masses.values() if one.at == point)
        if any(one.at == point for one in model.masses.values()):
            axes.plot(*sheet.place(point), "o", color="0.35", markersize=11, zorder=4)
        labels.append((sheet.place(point)[0], plain(point) + (f", {mass:.3g} kg" if mass else ""), DARK))
    _labels(axes, sheet, labels, y + sheet.radius[name] + _COIL * sheet.width, "bottom")


def _draw_links(axes: Axes, sheet: _Sheet) -> None:
    sketch = sheet.sketch
    labels: dict[str, list[tuple[float, str, str]]] = {name: [] for name in sheet.axis}
    for name, link in elastic_links(sketch.model).items():
        ends = sorted((end for end in link.between if end != GROUND), key=lambda end: -sheet.place(end)[1])
        body = sketch.model.points[ends[0]].body
        colour = RED if name in sketch.out_of_line else GREEN if name in sketch.sources else BLUE
        _draw_spring(
            axes, sheet, link, [sheet.place(end) for end in ends], sheet.axis[body] - sheet.radius[body], colour
        )
        labels[body].append((sheet.place(ends[0])[0], plain(name), colour))
    for body, below in labels.items():
        _labels(axes, sheet, below, sheet.axis[body] - sheet.radius[body] - _COIL * sheet.width, "top")


def _draw_spring(
    axes: Axes, sheet: _Sheet, link: Link, ends: Sequence[tuple[float, float]], surface: float, colour: str
) -> None:
    """A coil below the upper body, and from there a straight line to the other end."""
    (x, top), coil = ends[0], _COIL * sheet.width
    swings = coil * np.array([0, 1, -1, 1, -1, 1, -1, 0]) * bool(link.stiffness or link.damping)
    heights = surface - coil * np.linspace(2, 10, len(swings))
    last = ends[1] if len(ends) > 1 else (x, surface - 14 * coil)
    axes.plot([x, *(x + swings), last[0]], [top, *heights, last[1]], color=colour, linewidth=1, zorder=3)
    if link.angular_stiffness or link.angular_damping:
        axes.plot(x, surface - 12 * coil, "o", mfc="white", mec=colour, markersize=6, zorder=4)
    if len(ends) == 1:
        axes.add_patch(
            Rectangle((x - 3 * coil, last[1] - 2 * coil), 6 * coil, 2 * coil, fc="none", ec=DARK, hatch="/////", lw=0.7)
        )


def _draw_route(axes: Axes, sheet: _Sheet) -> None:
    sketch = sheet.sketch
    roles = (
        ("source", sketch.sources, "^", GREEN),
        ("sensor", sketch.sensors, "s", BLUE),
        ("target", [sketch.target] if sketch.target else [], "*", ORANGE),
    )
    for role, names, marker, colour in roles:
        links = sketch.model.links if role == "source" else {}
        points = [end for name in names for end in (links[name].between if name in links else [name]) if end != GROUND]
        if points:
            x, y = zip(*map(sheet.place, points), strict=True)
            label, size = f"{role}: {plain(', '.join(names))}", 15 if marker == "*" else 10
            axes.plot(x, y, marker, color=colour, mec="white", markersize=size, zorder=7, label=label)
    if any(link.angular_stiffness or link.angular_damping for link in elastic_links(sketch.model).values()):
        axes.plot([], [], "o", mfc="white", mec=BLUE, label="link that resists tilt")


def _draw_mode(axes: Axes, sheet: _Sheet, mode: Mode, number: int) -> None:
    """At the instant of the largest deflection."""
    levels = {name: -1.2 * row for row, name in enumerate(sheet.axis)}
    for name, shape in mode.shape.items():
        x, colour = 1e3 * (sheet.sketch.left_ends[name] + shape.x_m), ORANGE if name == mode.body else DARK
        axes.plot(x[[0, -1]], [levels[name]] * 2, color="0.75", linewidth=0.7)
        axes.plot(x, levels[name] + shape.deflection.real, color=colour, linewidth=1.4)
    for point in sheet.sketch.sensors:
        y = levels[sheet.sketch.model.points[point].body] + mode.points[point].real
        axes.plot(sheet.place(point)[0], y, "s", color=BLUE, markersize=4)
    title = (
        f"mode {number}: {level(mode.frequency_hz, 'Hz')}, damping ratio {mode.damping_ratio:.4f}, {plain(mode.body)}"
    )
    axes.set_title(title, fontsize=9, loc="left")
    axes.set_yticks(list(levels.values()), [plain(name) for name in levels], fontsize=_SMALL)
    axes.set(xticks=[], ylim=(min(levels.values()) - 1.1, 1.1))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _caption(sketch: Sketch) -> Caption:
    return Caption(f"Model {sketch.model.name}", warnings=sketch.warnings)


def bare(model: Model) -> Sketch:
    """Without modes, so that a model which cannot be solved yet can be looked at."""
    return sketch_of(model, 0, (), (), None)


PICTURES = {
    Sketch: Picture(_caption, _draw_model, model_figure),
    Model: Picture(
        lambda model: _caption(bare(model)),
        lambda axes, model: _draw_model(axes, bare(model)),
        lambda model: model_figure(bare(model)),
    ),
}
