"""The polar plot of a balancing: each sensor's vibration, and each plane's masses."""

import math
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from vibid.report._picture import Caption, Picture
from vibid.report._plotting import BLUE, DARK, GREEN, ORANGE, next_colour, once, plain, say, shown_unit
from vibid.report.balancing import _tables
from vibid.rotating.balancing._angles import LEAD, WITH_TURNING
from vibid.rotating.balancing._result import Balance, Correction

_GREY = "#6b7280"
_MOST_COLUMNS, _MOST_SENSORS = 3, 12
_ROOM = 1.2  # the radius of a panel over the longest arrow in it


def polar(result: Balance) -> Figure:
    """The planes come before the sensors. The shaft always turns anticlockwise on the page."""
    planes, sensors = len(result.corrections), min(len(result.readings[0]), _MOST_SENSORS)
    columns = min(max(planes, sensors, 2), _MOST_COLUMNS)
    first_sensor = planes if planes + sensors == 2 else columns * math.ceil(planes / columns)
    rows = math.ceil((first_sensor + sensors) / columns)
    figure = Figure(figsize=(9.6, 0.3 + rows * (4.1 if columns == 2 else 3.3)), layout="constrained")

    def panel(place: int, anticlockwise: bool) -> PolarAxes:
        axes = cast(PolarAxes, figure.add_subplot(rows, columns, place + 1, projection="polar"))
        _orient(axes, anticlockwise)
        axes.set_thetagrids(range(0, 360, 30), fontsize=8)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params(axis="y", labelsize=8, labelcolor=_GREY)
        axes.grid(alpha=0.3)
        return axes

    for plane in range(planes):
        _draw_plane(panel(plane, result.angles == WITH_TURNING), result, plane)
    for sensor in range(sensors):
        _draw_sensor(panel(first_sensor + sensor, result.phase == LEAD), result, sensor)
    return figure


def _orient(axes: PolarAxes, anticlockwise: bool) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(1 if anticlockwise else -1)


def _arrow(axes: PolarAxes, start: tuple[float, float], end: tuple[float, float], colour: str, width: float) -> None:
    """Between two pairs of an angle in degrees and a radius."""
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (math.radians(end[0]), end[1]), (math.radians(start[0]), start[1]), arrowprops=style)


def _finish(axes: PolarAxes, title: str, reach: float, taken: list[float]) -> None:
    axes.set_ylim(0, _ROOM * reach or 1.0)
    free = max(range(15, 360, 30), key=lambda at: min(abs(math.remainder(at - one, 360)) for one in taken))
    axes.set_rlabel_position(free)
    axes.set_title(title, fontsize=10)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, frameon=False, fontsize=8)


def _draw_mass(axes: Axes, one: Correction, colour: str, label: str) -> float:
    """As an arrow on polar axes, and as a stem over its angle on others. Returns how far it reaches, in g."""
    mass, (least, most) = 1000 * one.mass_kg, (1000 * end for end in one.mass_kg_ci95)
    arc = np.linspace(*one.angle_deg_ci95, 120)
    if isinstance(axes, PolarAxes):
        _arrow(axes, (0, 0), (one.angle_deg, mass), colour, 2)
        axes.plot([], [], color=colour, linewidth=2, label=label)
        arcs = [np.radians(arc)]
    else:
        axes.plot([one.angle_deg % 360] * 2, [0, mass], "-o", markevery=[1], color=colour, label=label)
        arcs = [arc - 360, arc, arc + 360]
    for arc in arcs:
        words = once(axes, "95 % intervals")
        axes.fill_between(arc, least, min(most, 1e3 * mass), color=colour, alpha=0.2, linewidth=0, label=words)
    return max(mass, min(most, 3 * mass))  # an interval that has no bound, or nearly none, runs off the panel


def _draw_masses(axes: Axes, result: Balance) -> None:
    if isinstance(axes, PolarAxes) and not axes.has_data():
        _orient(axes, result.angles == WITH_TURNING)
    reaches = [axes.get_ylim()[1] / _ROOM] if axes.has_data() else []
    for one in result.corrections:
        label = f"plane {plain(_tables.plane_name(result, one.plane))}: {_mass_at(one)}"
        reaches.append(_draw_mass(axes, one, next_colour(axes), label + ", NOT trusted" * (not result.trusted)))
    axes.set_ylim(0, _ROOM * max(reaches, default=0.0) or 1.0)
    if not isinstance(axes, PolarAxes):
        axes.set(xlim=(0, 360), xticks=range(0, 361, 90), xlabel="angle (°)", ylabel="mass to add (g)")
    if not result.corrections:
        say(axes, "No correction can be given.")


def _mass_at(one: Correction) -> str:
    return f"{_tables.grams(one.mass_kg)} g at {_tables.degrees(one.angle_deg)}°"


def _draw_plane(axes: PolarAxes, result: Balance, plane: int) -> None:
    one = result.corrections[plane]
    sizes = [_draw_mass(axes, one, ORANGE, "mass to add (g)")]
    marks = [("s", BLUE, "split over holes", [(hole.mass_kg, hole.angle_deg) for hole in one.holes])]
    marks.append(("o", _GREY, "trial mass", list(result.trials[plane : plane + 1])))
    beside = [(other.mass_kg, other.angle_deg) for other in result.corrections_with_trials[plane : plane + 1]]
    for symbol, colour, label, pairs in (*marks, ("D", GREEN, "to add if the trials stay", beside)):
        if pairs:
            masses, angles = np.array(pairs).T
            axes.plot(np.radians(angles), 1000 * masses, symbol, color=colour, markersize=5, label=label)
            sizes.append(1000 * masses.max())
    style = {"arrowstyle": "-|>", "color": DARK, "connectionstyle": "arc3,rad=0.2"}
    axes.annotate("", (-0.09, 0.78), (0.14, 1.03), "axes fraction", "axes fraction", arrowprops=style)
    axes.text(-0.04, 0.98, "turning", transform=axes.transAxes, ha="right", fontsize=9, color=DARK)
    name = plain(_tables.plane_name(result, one.plane))
    title = f"Plane {name}: {_mass_at(one)}"
    _finish(axes, title, max(sizes), [one.angle_deg, *(angle for _, angle in result.trials[plane : plane + 1])])


def _draw_sensor(axes: PolarAxes, result: Balance, sensor: int) -> None:
    orders = [run[sensor] for run in result.readings]
    unit, factor = shown_unit(orders[0].unit)
    tips = [(one.phase_deg, factor * one.amplitude) for one in orders]
    _arrow(axes, (0, 0), tips[0], BLUE, 2)
    axes.plot([], [], color=BLUE, linewidth=2, label="start")
    for number, tip in enumerate(tips[1:], 1):
        _arrow(axes, tips[number - 1 if result.trials_stay else 0], tip, _GREY, 1)
        beyond = (math.radians(tip[0]), tip[1] + 0.08 * max(size for _, size in tips))
        axes.text(*beyond, str(number), ha="center", va="center", fontsize=9)
    if len(tips) > 1:
        axes.plot([], [], color=_GREY, linewidth=1, label="effect of each trial")
    sizes = [size for _, size in tips]
    for after in result.expected[sensor : sensor + 1]:
        least, most = (factor * end for end in after.amplitude_ci95)
        axes.plot(
            math.radians(after.phase_deg), factor * after.amplitude, "o", color=GREEN, label="expected afterwards"
        )
        circle = np.linspace(0, 2 * np.pi, 120)
        axes.fill_between(circle, least, most, color=GREEN, alpha=0.2, linewidth=0, label="its 95 % interval")
        sizes.append(factor * after.amplitude)
    title = plain(orders[0].channel) + f" ({unit})" * bool(unit)
    _finish(axes, f"Vibration at {title}", max(sizes), [angle for angle, _ in tips])


def _caption(result: Balance) -> Caption:
    lines = [_tables.sense(result), _tables.phase(result)]
    lines += ["Add the masses with every trial mass taken off."] * bool(result.trials and result.corrections)
    standing = "pass" if result.trusted and result.corrections else "fail"
    return Caption("Balancing", lines, _tables.headline(result), standing)


PICTURES = {Balance: Picture(_caption, _draw_masses, polar, takes_polar=True)}
