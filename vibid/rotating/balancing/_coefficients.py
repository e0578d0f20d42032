"""What each route gives the solver: the vibration for a kilogram in each plane, and draws of its errors."""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.rotating.balancing._doubt import Tolerances, factors, scatter
from vibid.rotating.balancing.runs._run import Run


@dataclass(frozen=True, eq=False)
class Coefficients:
    nominal: Complexes
    """By sensor and plane."""
    draws: Complexes
    """What they may truly be, by draw."""
    start: Complexes
    """What the start's first order may truly be, by draw and sensor. With trials, its errors are in `draws` too."""
    scales: Floats
    """By sensor: sizes that are known equally well."""
    warnings: tuple[str, ...] = ()
    solvable: bool = True


def drawn_readings(run: Run, tolerances: Tolerances, random: np.random.Generator) -> Complexes:
    """By draw and sensor. All sensors share the tacho's error."""
    count, share = len(run.readings), tolerances.repeatability
    repeated = run.values * factors(random, share, float(np.degrees(share)), count) + run.errors * scatter(
        random, count
    )
    return np.asarray(repeated * np.exp(1j * run.timing * random.normal(size=(len(repeated), 1))))


def row_sizes(nominal: Complexes) -> Floats:
    return np.asarray(np.maximum(np.linalg.norm(nominal, axis=1), 1e-300))
