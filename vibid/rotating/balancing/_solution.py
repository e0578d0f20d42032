"""The masses that leave the least vibration, by least squares, and how far they can be relied on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.rotating.balancing._coefficients import Coefficients, row_sizes
from vibid.rotating.balancing._doubt import Doubt, Tolerances, factors, worded
from vibid.rotating.balancing._inputs import counted
from vibid.rotating.balancing.runs._run import Run

_ALIKE = 10.0  # the condition number at which the usual repeatability leaves a fifth of the unbalance in doubt
_SINGULAR = 1e9  # the condition number at which the planes differ only by rounding
_MOST_LEFT = 0.5  # of the unbalance, at 95 %. A correction that may not even halve it is a guess.
_MISFIT = 0.2  # of the vibration. Less than this is usual, from the coupling, the drive and the rotor's bending.


@dataclass(frozen=True, eq=False)
class Solution:
    masses: Complexes
    draws: Complexes
    """What the right masses may be, by draw."""
    left: Complexes
    """By draw: the unbalance that is left once `masses` are fitted, as a mass in each plane."""
    after: Complexes
    drawn_after: Complexes
    share_left: float
    """At 95 %."""
    warnings: tuple[str, ...]


def condition_of(coefficients: Coefficients) -> float:
    """Of the planes' patterns over the sensors, whatever their sizes."""
    matrix = coefficients.nominal / coefficients.scales[:, None]
    values = np.linalg.svd(matrix / row_sizes(matrix.T), compute_uv=False)
    return (
        float(values[0] / values[-1])
        if len(values) == matrix.shape[1] and values[-1] > values[0] / _SINGULAR
        else np.inf
    )


def about_planes(coefficients: Coefficients) -> Iterator[str]:
    sensors, planes = coefficients.nominal.shape
    if sensors < planes:
        yield Doubt(
            f"The planes cannot be told apart with {counted(sensors, 'sensor')} for {planes} planes. The smallest "
            "masses that cancel the readings may leave any unbalance. Use at least as many sensors as planes."
        )
    elif (
        planes > 1
        and (condition := condition_of(coefficients)) > _ALIKE
        and np.abs(coefficients.nominal).max(axis=0).all()
    ):
        times = f"{condition:.0f} times" if condition < np.inf else "without bound"
        yield (
            f"The planes cannot be told apart: they move the sensors in almost the same way, which magnifies errors "
            f"{times}. Use planes or sensors further apart, another speed, or one plane fewer."
        )


def solved(
    coefficients: Coefficients,
    start: Run,
    radii: Floats,
    measured: bool,
    tolerances: Tolerances,
    random: np.random.Generator,
) -> Solution:
    """`measured` says that the coefficients are this rotor's own."""
    # Readings in one unit count alike. In different units, each counts against its own coefficients.
    weights = np.ones(len(start.units)) if len(set(start.units)) == 1 else 1 / row_sizes(coefficients.nominal)
    inverse = np.linalg.pinv(coefficients.nominal * weights[:, None]) * weights
    masses = -inverse @ start.values
    draws = -(np.linalg.pinv(coefficients.draws * weights[:, None]) @ (coefficients.start * weights)[..., None])[..., 0]
    fitted = masses * factors(random, tolerances.mass, tolerances.angle, len(masses))
    after, left = start.values + coefficients.nominal @ masses, fitted - draws
    after[np.abs(after) < np.abs(start.values) / _SINGULAR] = 0
    share = float(np.quantile(np.abs(left) @ radii / np.maximum(np.abs(draws) @ radii, 1e-300), 0.95))
    warnings: list[str] = []
    if share > _MOST_LEFT and masses.any():
        warnings.append(
            Doubt(
                f"The correction is so uncertain that {share:.0%} of the unbalance may be left. "
                "Take it only as a trial."
            )
        )
    # What the errors alone would leave outside the planes' reach.
    strays = coefficients.start - start.values + (coefficients.draws - coefficients.nominal) @ masses
    by_chance = np.quantile(
        np.linalg.norm((strays - strays @ (coefficients.nominal @ inverse).T) * weights, axis=1), 0.995
    )
    misfit, whole = (float(np.linalg.norm(one * weights)) for one in (after, start.values))
    if misfit > max(by_chance, _MISFIT * whole):
        warnings.append(
            worded(
                f"No masses in these planes can remove {misfit / whole:.0%} of the vibration. It may come from another "
                "plane, a bent shaft, the drive or a faulty sensor"
                + ("." if measured else ", or the coefficients or a sensor's direction may not fit this spindle."),
                doubt=not measured,
            )
        )
    drawn_after = coefficients.start + (coefficients.draws @ fitted[..., None])[..., 0]
    return Solution(masses, draws, left, after, drawn_after, share, tuple(warnings))
