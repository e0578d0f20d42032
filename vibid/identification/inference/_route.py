"""Where on a model the forces act, the sensors sit and the target lies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models.description._model import Model, Route
from vibid.models.solvers._sweep import EXACT, Accuracy
from vibid.models.solvers._transfer import complete, responses

Sources = str | Sequence[str] | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    strengths: Mapping[str, float]  # by source
    points: tuple[str, ...]
    target: str
    either: bool = False  # the sources are candidates: each line has one of them, and the first is the usual one

    @property
    def suspects(self) -> list[slice]:
        """For each account of where the forces act, its columns of the responses."""
        return [slice(i, i + 1) for i in range(len(self.strengths))] if self.either else [slice(None)]

    def only(self, suspect: int) -> "Setup":
        return replace(self, strengths=dict([*self.strengths.items()][self.suspects[suspect]]), either=False)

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


def setup_with_candidates(
    model: Model, source: Sources, candidates: Sequence[str] | None, points: Sequence[str | None], target: str | None
) -> Setup:
    """A source overrides the model's candidates, and so does an empty list of them."""
    if source is not None and candidates:
        raise ModelError(
            "a source says where the force acts, and candidates say that this is not known. Give only one of the two."
        )
    names = (
        model.transfer.candidates if candidates is None else [candidates] if isinstance(candidates, str) else candidates
    )
    if source is not None or not names:
        return setup_of(model, source, points, target)
    ordered = sorted(names, key=lambda name: name != model.transfer.source)
    complete(model, Route(source=ordered[0], candidates=tuple(names), measured=points[0], target=target))
    return replace(setup_of(model, ordered, points, target), either=len(ordered) > 1)
