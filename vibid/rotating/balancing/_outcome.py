"""A solution in the user's terms: masses, angles, holes, and what is expected afterwards."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Complexes
from vibid.rotating.balancing._angles import Sense
from vibid.rotating.balancing._doubt import Doubt, size_ci95
from vibid.rotating.balancing._grade import found_unbalance, residual_unbalance
from vibid.rotating.balancing._holes import split
from vibid.rotating.balancing._result import Balance, Correction, FirstOrder
from vibid.rotating.balancing._solution import Solution
from vibid.rotating.balancing.runs._run import Run


def first_orders(run: Run, values: Complexes, draws: Complexes, phases: Sense) -> tuple[FirstOrder, ...]:
    return tuple(
        FirstOrder(one.channel, one.unit, float(abs(value)), size_ci95(value, drawn), phases.degrees(value))
        for one, value, drawn in zip(run.readings, values, draws.T, strict=True)
    )


def corrections_of(
    masses: Complexes,
    draws: Complexes,
    determined: bool,
    turning: Sense,
    radii: Sequence[float],
    patterns: Sequence[Sequence[float]],
) -> tuple[Correction, ...]:
    corrections = []
    for place, (mass, drawn, holes) in enumerate(zip(masses, draws.T, patterns, strict=True)):
        size, degrees = float(abs(mass)), turning.degrees(mass)
        sizes = size_ci95(mass, drawn) if determined else (0.0, math.inf)
        # A mass that may be zero may lie at any angle.
        around = turning.degrees_ci95(mass, drawn) if sizes[0] else (degrees - 180, degrees + 180)
        parts = split(size, degrees, holes) if holes else ()
        corrections.append(Correction(place + 1, size, sizes, degrees, around, radii[place] if radii else None, parts))
    return tuple(corrections)


def with_solution(
    result: Balance,
    solution: Solution,
    start: Run,
    senses: tuple[Sense, Sense],
    radii: Sequence[float],
    patterns: Sequence[Sequence[float]],
    per_kg_m: float | None,
) -> Balance:
    """The senses are those of the masses and of the phases. Too few sensors do not determine the unbalance."""
    determined = len(start.readings) >= len(solution.masses)
    result = replace(
        result,
        corrections=corrections_of(solution.masses, solution.draws, determined, senses[0], radii, patterns),
        expected=first_orders(start, solution.after, solution.drawn_after, senses[1]),
        share_left_ci95=(0.0, solution.share_left) if determined and solution.masses.any() else None,
    )
    if not (determined and radii):
        return result
    return replace(
        result,
        unbalance=found_unbalance(solution.masses, solution.draws, np.array(radii), per_kg_m),
        residual=residual_unbalance(solution.left, np.array(radii), per_kg_m),
    )


def about_holes(result: Balance, patterns: Sequence[Sequence[float]]) -> list[str]:
    return [
        f"Plane {one.plane} has no pair of holes close enough around {one.angle_deg:.0f} degrees to take its "
        "correction. Give more holes, or take mass away on the opposite side."
        for one in (*result.corrections, *result.corrections_with_trials)
        if patterns[one.plane - 1] and not one.holes
    ]


def with_warnings(result: Balance, warnings: Sequence[str]) -> Balance:
    """A result that is not trusted meets no grade, since a spindle might be accepted on that alone."""
    doubts = tuple(dict.fromkeys(str(text) for text in warnings if isinstance(text, Doubt)))
    if doubts and result.unbalance and result.residual:
        at_start, left = (replace(one, grade=None) for one in (result.unbalance, result.residual))
        result = replace(result, unbalance=at_start, residual=left)
    return replace(result, trusted=not doubts, warnings=tuple(dict.fromkeys(map(str, warnings))), doubts=doubts)
