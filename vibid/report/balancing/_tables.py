"""The words and tables of a balancing, for the terminal and the report."""

import math
from collections.abc import Sequence

from vibid.core._display import Rows, figure, peoples_unit, percent
from vibid.rotating.balancing._angles import LEAD, WITH_TURNING
from vibid.rotating.balancing._result import Balance, Correction, FirstOrder

_BOUNDS = {
    "repeatability": "a reading's repeatability",
    "mass_tolerance": "a mass",
    "angle_tolerance": "a mass's angle",
    "spread": "the spread between spindles",
    "lag_tolerance": "the mark and the phase lag",
}
_IN_DEGREES = ("angle_tolerance", "lag_tolerance")


def sense(result: Balance) -> str:
    way = "in" if result.angles == WITH_TURNING else "against"
    return f"Angles run from the tacho's rising edge, {way} the direction of turning."


def phase(result: Balance) -> str:
    when = "before" if result.phase == LEAD else "after"
    return f"A phase is a {result.phase}: the angle by which the peak comes {when} the tacho's rising edge."


def headline(result: Balance) -> str:
    if not result.corrections:
        return "No correction can be given. See the warnings."
    if not result.trusted:
        return "NOT TRUSTED: these corrections cannot be relied on. See the warnings."
    if result.share_left_ci95 is None:
        return "There is no vibration to correct."
    share = percent(result.share_left_ci95[1])
    return f"The corrections should leave under {share} of the unbalance, with 95 % certainty."


def corrections(result: Balance) -> list[tuple[str, Rows]]:
    """Each table with its heading."""
    off = ", with every trial mass taken off" * bool(result.trials)
    sets = (
        (f"Add these masses{off}", result.corrections),
        ("Or leave every trial mass on, and add these", result.corrections_with_trials),
    )
    return [(heading, _corrections(result, some)) for heading, some in sets if some]


def grams(mass_kg: float) -> str:
    return figure(1000 * mass_kg, 3)


def degrees(angle: float) -> str:
    return f"{round(angle, 1) % 360:.1f}"


def plane_name(result: Balance, plane: int) -> str:
    return f"{plane} ({result.planes[plane - 1]})" if result.planes else str(plane)


def _corrections(result: Balance, some: Sequence[Correction]) -> Rows:
    rows: Rows = [
        ("plane", "mass (g)", "95 % interval", "angle (deg)", "95 % interval", "radius (mm)", "or in the holes")
    ]
    for one in some:
        (least, most), (low, high) = one.mass_kg_ci95, one.angle_deg_ci95
        rows.append(
            (
                plane_name(result, one.plane),
                grams(one.mass_kg),
                f"{grams(least)} to {grams(most)}" if most < math.inf else "any",
                degrees(one.angle_deg),
                f"{degrees(low)} to {degrees(high)}" if least else "any",
                f"{1000 * one.radius_m:.5g}" if one.radius_m else "",
                " and ".join(
                    f"{grams(hole.mass_kg)} g at {hole.angle_deg:.5g} (no. {hole.hole})" for hole in one.holes
                ),
            )
        )
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def run_name(number: int) -> str:
    return f"trial {number}" if number else "start"


def _size(value: float, one: FirstOrder) -> str:
    return figure(value * peoples_unit(one.unit)[1], 3)


def vibration(result: Balance) -> Rows:
    units = [peoples_unit(one.unit)[0] for one in result.readings[0]]
    names = [one.channel + f" ({unit})" * bool(unit) for one, unit in zip(result.readings[0], units, strict=True)]
    rows: Rows = [("run", "speed (rpm)", *names)]

    def cells(orders: Sequence[FirstOrder]) -> list[str]:
        return [f"{_size(one.amplitude, one)} at {degrees(one.phase_deg)}" if one.amplitude else "0" for one in orders]

    for number, (orders, speed) in enumerate(zip(result.readings, result.speeds_hz, strict=True)):
        rows.append((run_name(number), f"{60 * speed:.0f}" if speed else "-", *cells(orders)))
    if result.expected:
        rows.append(("expected afterwards", "", *cells(result.expected)))
        rows.append(("and at most", "", *(_size(one.amplitude_ci95[1], one) for one in result.expected)))
    return rows


def unbalances(result: Balance) -> Rows:
    """Empty without a radius."""
    if not (result.unbalance and result.residual):
        return []
    at = f"G at {60 * result.service_speed_hz:.0f} rpm" if result.service_speed_hz else ""
    rows: Rows = [
        ("unbalance", "sum (g mm)", "95 % interval", "by plane", *([at, "95 % interval", "meets"] * bool(at)))
    ]
    for name, one in (("at the start", result.unbalance), ("expected afterwards", result.residual)):
        amounts = [figure(1e6 * amount, 3) for amount in (one.amount_kg_m, *one.amount_kg_m_ci95, *one.planes_kg_m)]
        row = [name, amounts[0], " to ".join(amounts[1:3]), ", ".join(amounts[3:])]
        if one.g_ci95:
            meets = "not trusted" if not result.trusted else f"G {one.grade:g}" if one.grade else "no grade"
            row += [figure(one.g, 3), " to ".join(figure(end, 3) for end in one.g_ci95), meets]
        rows.append(tuple(row))
    return rows


def allowances(result: Balance) -> str:
    parts = (
        (f"{bound:g} deg" if name in _IN_DEGREES else f"{100 * bound:g} %") + f" for {_BOUNDS[name]}"
        for name, bound in result.tolerances
    )
    of_model = " They include the model's tolerances too, unless it is exact." * (result.method == "model")
    return f"The intervals allow {', '.join(parts)}.{of_model}"
