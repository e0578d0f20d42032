"""Where on a model the forces act, the sensors sit and the target lies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vibid._arrays import Complexes, Floats
from vibid._errors import ModelError
from vibid.models._model import Model, Route
from vibid.models._sweep import EXACT, Accuracy
from vibid.models._transfer import complete, responses

Sources = str | Sequence[str] | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    strengths: Mapping[str, float]  # by source
    points: tuple[str, ...]
    target: str

    def responses(self, models: Sequence[Model], frequencies_hz: Floats, accuracy: Accuracy = EXACT) -> Complexes:
        """By model, frequency, point and source, for each source at its strength. The target is the last point."""
        found = responses(models, frequencies_hz, list(self.strengths), [*self.points, self.target], accuracy)
        return np.asarray(found * list(self.strengths.values()))


def setup_of(model: Model, source: Sources, points: Sequence[str | None], target: str | None) -> Setup:
    """None stands for the model's own."""
    names: list[str | None] = [source] if source is None or isinstance(source, str) else [*source]
    if not names or len(set(names)) < len(names):
        raise ModelError("the list of sources is empty, or names one twice. Name each source once.")
    routes = [complete(model, Route(source=name, measured=points[0], target=target)) for name in names]
    strengths = {name: float(source[name]) if isinstance(source, Mapping) else 1.0 for name, _, _ in routes}
    for name, strength in strengths.items():
        if not 0 < strength < math.inf:
            raise ModelError(f"the strength of source {name!r} is {strength:g}. Give one above zero, or leave it out.")
    strongest = max(strengths.values())
    checked = [complete(model, Route(source=names[0], measured=point, target=target))[1] for point in points]
    return Setup(model, {name: value / strongest for name, value in strengths.items()}, tuple(checked), routes[0][2])
