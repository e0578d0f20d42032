"""How much the shaft's speed changes W, where the speed is not known or not steady."""

from collections.abc import Iterator

import numpy as np

from vibid.core._arrays import Floats
from vibid.models.description._model import Model
from vibid.models.solvers._responses import spatial_responses
from vibid.models.solvers._spin import STANDING, Spin, along_order, at_speed, whirling_forces

Names = tuple[str, str, str]  # the source, the measured point and the target

NO_SPEED = "No speed is given, so W is that of a standing shaft."
NOTABLE_CHANGE = 0.03  # of W; less is lost in the doubt of a well calibrated model

_USUAL_TOP_HZ = 500.0  # 30,000 rpm. Faster spindles exist, but their users know that speed matters.
_LINES_TRIED = 24  # they give the mean change to about a fifth, at the cost of one small solve


def change_of_w(model: Model, names: Names, frequencies_hz: Floats, weights: Floats, one: Spin, other: Spin) -> float:
    """The weighted mean of its relative change between two spins, in the whirl that changes more.

    Beside a node the change has no bound, so each line's counts as 1 at most.
    """
    if not weights.sum() > 0:
        return 0.0
    quantiles = (np.arange(_LINES_TRIED) + 0.5) / _LINES_TRIED * weights.sum()
    lines = frequencies_hz[np.searchsorted(np.cumsum(weights), quantiles)]
    first, second = (
        spatial_responses([model], lines, names[:1], names[1:], spin)[0, :, :, 0, 0] @ whirling_forces(0.0)
        for spin in (one, other)
    )
    gap = np.abs(first[:, 1] * second[:, 0] - first[:, 0] * second[:, 1])
    return float((gap / np.maximum(np.abs(first[:, 1] * second[:, 0]), gap + 1e-300)).mean(axis=0).max())


def about_missing_speed(model: Model, names: Names, frequencies_hz: Floats, weights: Floats) -> Iterator[str]:
    """For a model that marks its rotor. Each line is taken as the first order, up to a usual top speed."""
    if not (any(body.rotates for body in model.bodies.values()) and weights.sum() > 0):
        return
    slow = frequencies_hz <= _USUAL_TOP_HZ
    change = sum(
        change_of_w(model, names, frequencies_hz, weights * lines, spin, STANDING) * (weights @ lines) / weights.sum()
        for lines, spin in ((slow, along_order(model, 1)), (~slow, at_speed(model, _USUAL_TOP_HZ)))
    )
    if change > NOTABLE_CHANGE:
        yield (
            f"{NO_SPEED} At speeds up to {60 * _USUAL_TOP_HZ:.0f} rpm, the rotor of model {model.name} "
            f"would change W by about {change:.0%} here. If the shaft turns, give its speed."
        )
