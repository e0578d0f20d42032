"""A power law through a static load test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn, Tabular
from vibid.models._input_checks import within

_EXPONENTS = (0.2, 5.0)  # far to both sides of a spring's 1 and a ball's 1.5, so that only mixed-up points are refused
_POOR_FIT = 0.1  # of a point's load. A judgement of what is more than a gauge's scatter; it only warns
_LARGEST_DEFLECTION = 0.002  # m; a gauge's reading in mm, taken as metres, is above it


@dataclass(frozen=True, eq=False)
class LoadTest(Drawn, Tabular):
    """A load test's power law, F = force_at_1_mm (y / 1 mm)^exponent. Arrays are by point, in N, m and N/m."""

    force_at_1_mm: float
    """In N."""
    exponent: float
    stiffness: float
    """Of the best straight line through zero, in N/m."""
    largest_misfit: float
    """Of the power law, as a share of a point's load."""
    loads: Floats
    deflections: Floats
    secant_stiffness: Floats
    """Each load over its deflection."""
    tangent_stiffness: Floats
    """Of the power law. Small vibration about that load meets this."""
    warnings: tuple[str, ...]

    def load_at(self, deflections: ArrayLike) -> Floats:
        return np.asarray(self.force_at_1_mm * (1e3 * np.asarray(deflections, float)) ** self.exponent)


def fit_load_test(loads: ArrayLike, deflections: ArrayLike) -> LoadTest:
    """Fit a power law to a static load test, and give the stiffness at each load.

    The fit is by least squares of the loads' logarithms on the deflections'. A point at zero load and zero deflection
    is left out.

    Parameters
    ----------
    loads : array_like
        Two or more different loads in N, all of one sign.
    deflections : array_like
        The deflection under each load in m, all of one sign and 0.1 at most.

    Returns
    -------
    LoadTest
        The law F = force_at_1_mm (y / 1 mm)^exponent, and the secant and tangent stiffnesses in N/m.

    Raises
    ------
    ModelError
        If the signs are mixed, if there are too few points, or if the exponent is not between 0.2 and 5.

    Examples
    --------
    These synthetic points follow Hertz's law: four times the deflection takes eight times the load.

    >>> import vibid
    >>> result = vibid.fit_load_test([100, 800, 2700], [1e-6, 4e-6, 9e-6])
    >>> round(result.exponent, 4), round(float(result.tangent_stiffness[0]) / 1e6)
    (1.5, 150)
    """
    force, motion = np.asarray(loads, float), np.asarray(deflections, float)
    if force.ndim != 1 or force.shape != motion.shape:
        raise ModelError(
            f"there are {force.size} loads and {motion.size} deflections. Give one of each for each point."
        )
    loaded = (force != 0) | (motion != 0)
    force, motion = force[loaded], motion[loaded]
    if not all(np.all(values > 0) or np.all(values < 0) for values in (force, motion)):
        raise ModelError(
            "a power law needs loads and deflections of one sign, with none missing and none at zero alone. "
            "Zero the gauge; for a whole loop, use vibid hysteresis."
        )
    force, motion = np.abs(force), np.abs(motion)
    if min(len(np.unique(force)), len(np.unique(motion))) < 2:
        raise ModelError("a power law needs two or more different loads and deflections. Add points.")
    for load, deflection in zip(force.tolist(), motion.tolist(), strict=True):
        within("load", load, "N", 1e-6, 1e9, "2 kN")
        within("deflection", deflection, "m", 1e-12, 0.1, "9.5 um")
    exponent, log_force = np.polyfit(np.log(1e3 * motion), np.log(force), 1).tolist()
    if not _EXPONENTS[0] <= exponent <= _EXPONENTS[1]:
        raise ModelError(
            f"the load goes as the deflection to the power {exponent:.2g}, as no spring does. Check the order."
        )
    fitted = np.exp(log_force) * (1e3 * motion) ** exponent
    misfit = float(np.abs(fitted / force - 1).max())
    cautions = (
        (len(force) == 2, "Two points fit any power law exactly. Add more to test it."),
        (misfit > _POOR_FIT, f"The power law misses a point by {misfit:.0%}. Look for play or a misreading."),
        # Within 5 % of 1, it is a plain spring.
        (exponent < 0.95, "The stiffness falls with load, while rolling contacts harden. A preload may be giving way."),
        (motion.max() > _LARGEST_DEFLECTION, "The deflections are over 2 mm. A bare number is in metres."),
    )
    return LoadTest(
        force_at_1_mm=float(np.exp(log_force)),
        exponent=exponent,
        stiffness=float(force @ motion / (motion @ motion)),
        largest_misfit=misfit,
        loads=frozen(force),
        deflections=frozen(motion),
        secant_stiffness=frozen(force / motion),
        tangent_stiffness=frozen(exponent * fitted / motion),
        warnings=tuple(text for applies, text in cautions if applies),
    )
