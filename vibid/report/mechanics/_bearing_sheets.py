"""The sheets of bearings, supports, running accuracy and preload."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Floats
from vibid.core._display import Rows, figure, level
from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.models.bearings._supports import Support
from vibid.report.mechanics._sheet import Sheet, between, mm, newtons, rpm, scaled, stiff, um

_LINES_SHOWN = 12


def orders(by_part: Mapping[str, float], speed_hz: float | None) -> Rows:
    rows = [
        (name.replace("_", " "), figure(order), figure(order * (speed_hz or 0), 5)) for name, order in by_part.items()
    ]
    return [row[: 3 if speed_hz else 2] for row in [("", "order", "Hz"), *rows]]


def bearing(result: BearingStiffness, speed_hz: float | None = None) -> Sheet:
    figures = [
        ("radial stiffness", stiff(result.radial_stiffness)),
        *[("across the radial load", stiff(result.cross_stiffness))] * bool(result.radial_deflection),
        ("axial stiffness", stiff(result.axial_stiffness)),
        ("tilt stiffness", level(result.tilt_stiffness, "N m/rad")),
        ("load centre", mm(result.load_centre)),
        ("loaded contact angle", scaled(result.loaded_contact_angle, 180 / math.pi, "deg")),
        ("travel to the preload", um(result.preload_travel)),
        *[("radial deflection", um(result.radial_deflection))] * bool(result.radial_deflection),
        *[("axial deflection", um(result.axial_deflection))] * (abs(result.axial_deflection) > 1e-12),
        *[("axial load at lift-off", newtons(result.lift_off_load))] * bool(result.lift_off_load),
        ("largest ball load", newtons(float(result.ball_loads.max()))),
        ("contact pressure", scaled(result.contact_pressure, 1e-9, "GPa")),
        ("balls lifted off", f"{result.lifted_balls} of {result.ball_loads.size}"),
    ]
    loads = {f"bearing {number} (N)": row for number, row in enumerate(result.ball_loads, 1)}
    return Sheet("Ball bearing", figures, [orders(result.orders, speed_hz)], {"ball_loads.csv": loads})


def support(result: Support) -> Sheet:
    low, high = result.stiffness_range
    figures = [
        ("stiffness", stiff(result.stiffness)),
        *[("over the range of k2", between(stiff(low), stiff(high)))] * (low != high),
        ("compliance", level(result.compliance, "m/N")),
        ("angular stiffness", level(result.angular_stiffness, "N m/rad")),
        ("one bearing's compliance", level(result.bearing_compliance, "m/N")),
        ("its seats'", level(result.seat_compliance, "m/N")),
    ]
    return Sheet("Support", figures)


def _larger(pair: tuple[float, float] | None, factor: float = 1e6) -> str:
    return figure(None if pair is None else factor * max(pair), 3)


def _lines(result: RunningAccuracy) -> Rows:
    """Those that are largest in the orbit, and at speed in the target's motion and the sensor's acceleration."""
    rankings = [result.lines]
    if result.speed_hz:
        rankings.append(tuple(sorted(result.lines, key=lambda one: -max(one.target or (0,)))))
        rankings.append(tuple(sorted(result.lines, key=lambda one: -max(one.measured or (0,)) * one.order**2)))
    shown = {one.order: one for place in zip(*rankings, strict=True) for one in place}
    heading = ("order", "orbit (um)", "largest force (N)", "Hz", "target at speed (um)", "measured (m/s^2)")
    rows = [
        (
            f"{one.order:.3f}",
            _larger(one.orbit),
            _larger(max(one.forces.values(), key=max), 1),
            figure(one.frequency_hz),
            _larger(one.target),
            _larger(one.measured, (2 * math.pi * (one.frequency_hz or 0)) ** 2),
        )
        for one in sorted(list(shown.values())[:_LINES_SHOWN], key=lambda one: one.order)
    ]
    return [row[: 5 + bool(result.measured) if result.speed_hz else 3] for row in [heading, *rows]]


def running(result: RunningAccuracy) -> Sheet:
    motions = [
        (name, *(f"{1e6 * value:.4f}" for value in (one.runout, one.once_per_turn, one.synchronous, one.asynchronous)))
        for name, one in result.error_motions.items()
    ]
    bearings = [
        (
            name,
            *(figure(1e-6 * value) for value in one.mean_stiffness),
            f"{abs(complex(*one.reaction.mean(axis=0))):.2f}",
            f"{abs(one.kinematic_force).max():.2f}",
            str(one.most_balls_lifted),
        )
        for name, one in result.bearings.items()
    ]
    tables: list[Rows] = [
        [("in um", "runout", "once a turn", "synchronous", "asynchronous"), *motions],
        [("link", "ky (N/um)", "kz", "mean reaction (N)", "peak kinematic force (N)", "balls lifted"), *bearings],
        *[_lines(result)] * bool(result.lines),
    ]
    figures = [
        ("turns", f"{result.turns}, in steps of {math.degrees(result.angles[1]):.4g} deg"),
        ("mean deflection, y and z", ", ".join(f"{1e6 * value:.3f} um" for value in result.mean_deflection)),
        *[("speed", rpm(result.speed_hz))] * bool(result.speed_hz),
    ]
    return Sheet(f"Running accuracy at {result.target}", figures, tables, _running_files(result))


def _running_files(result: RunningAccuracy) -> dict[str, dict[str, Floats]]:
    def both(name: str, unit: str, values: ArrayLike) -> dict[str, Floats]:
        return {
            f"{name} {side} ({unit})": column
            for side, column in zip("yz", np.reshape(values, (-1, 2)).T.astype(float), strict=True)
        }

    orbit = {"angle (rad)": result.angles, **both("orbit", "m", result.orbit)}
    lines = {
        "order": np.array([one.order for one in result.lines]),
        **both("orbit", "m", [one.orbit for one in result.lines]),
    }
    for name, one in result.bearings.items():
        for key, unit in (("stiffness", "N/m"), ("kinematic_force", "N"), ("reaction", "N"), ("displacement", "m")):
            orbit |= both(f"{name} {key}", unit, getattr(one, key))
        lines |= both(f"{name} kinematic_force", "N", [line.forces[name] for line in result.lines])
    if result.speed_hz:
        lines["frequency (Hz)"] = lines["order"] * result.speed_hz
        for key in ("target", "measured")[: 1 + bool(result.measured)]:
            lines |= both(key, "m", [getattr(one, key) for one in result.lines])
    return {"orbit.csv": orbit, "lines.csv": lines}


def pulsating(result: PulsatingPreload) -> Sheet:
    keys = ("peak_shaft_force", "residual_force", "shaft_amplitude", "housing_amplitude", "opening_load")
    rows = []
    for key in (*keys, "shaft_cycle_ratio", "housing_cycle_ratio"):
        linear, hertzian = getattr(result.linear, key), getattr(result.hertzian, key)
        unit = "N" if key in keys else ""
        rows.append(
            (key.replace("_", " "), level(linear, unit), level(hertzian, unit), f"{linear / hertzian - 1:+.1%}")
        )
    figures = [
        ("preload", newtons(result.preload)),
        ("residual force over the load, v", figure(result.residual)),
        ("least v for cycle ratios of 0.6", figure(result.least_residual)),
        ("housing's share of the load, x", figure(result.housing_share)),
        ("Hertzian preload for the same v", newtons(result.hertzian_preload)),
    ]
    curves = {
        f"{name} {key} (N)": getattr(cycle, key)
        for name, cycle in (("linear", result.linear), ("hertzian", result.hertzian))
        for key in ("loads", "housing_forces")
    }
    table: Rows = [("", "linear", "Hertzian", "linear is off by"), *rows]
    return Sheet("Preload under a pulsating load", figures, [table], {"forces.csv": curves})
