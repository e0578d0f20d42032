"""Where on a model the forces act, the sensors sit and the target lies, and how fast its rotor turns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models.description._model import Model, Route, uneven_links
from vibid.models.description._parameters import uncertain
from vibid.models.description._typical_tolerances import with_typical_doubt
from vibid.models.ensemble._whirl import first_order_share, likeliest_whirl
from vibid.models.solvers._directions import Y, direction_name, in_one_plane, place_of, unit_vectors
from vibid.models.solvers._responses import responses, spatial_responses
from vibid.models.solvers._spin import STANDING, Spin, whirling_forces
from vibid.models.solvers._sweep import EXACT, Accuracy
from vibid.models.solvers._transfer import complete

Sources = str | Sequence[str] | Mapping[str, float] | None
Tolerances = Literal["stated", "typical", "exact"]

_MODELS_AT_ONCE = 64  # in two planes a response is four numbers, which for all draws would take hundreds of MB


@dataclass(frozen=True, eq=False)
class Setup:
    """Sensors in one plane see one force at each source. In two planes they see its forward and its backward part."""

    model: Model
    strengths: Mapping[str, float]  # by source
    points: tuple[str, ...]
    target: str
    either: bool = False  # the sources are candidates: each line has one of them, and the first is the usual one
    angles: tuple[float, ...] = ()  # in which the sensors point; without any, all point along y
    target_angle: float = Y
    spin: Spin = STANDING
    spin_range: tuple[Spin, ...] = ()  # the slowest and the fastest, if the speed changes during the record

    @property
    def sensor_angles(self) -> tuple[float, ...]:
        return self.angles or (Y,) * len(self.points)

    @property
    def two_planes(self) -> bool:
        return not in_one_plane(self.angles)

    @property
    def is_plain(self) -> bool:
        """Whether all is along y, and at standstill."""
        return not (self.spin or self.target_angle or any(self.angles))

    @property
    def has_spare(self) -> bool:
        """Whether there are more sensors than one source needs, so that they can tell candidates apart."""
        return len(self.points) > 1 + self.two_planes

    def of_source(self, number: int) -> slice:
        """Its columns of the responses."""
        return slice((1 + self.two_planes) * number, (1 + self.two_planes) * (number + 1))

    def of_chosen(self, responses: Complexes, chosen: NDArray[np.intp]) -> Complexes:
        """From responses by model and frequency, the columns of each frequency's own candidate."""
        columns = (1 + self.two_planes) * chosen[:, None] + np.arange(1 + self.two_planes)
        return np.take_along_axis(responses, columns[None, :, None], -1) if self.either else responses

    @property
    def hides_whirl(self) -> bool:
        """Whether the responses depend on which way a force whirls, which sensors in one plane cannot see."""
        oblique = unit_vectors([self.target_angle]).all()
        return not self.two_planes and bool(self.spin or (oblique and uneven_links(self.model)))

    @property
    def suspects(self) -> list[slice]:
        """For each account of where the forces act, its columns of the responses."""
        return list(map(self.of_source, range(len(self.strengths)))) if self.either else [slice(None)]

    @property
    def places(self) -> tuple[str, ...]:
        """The sensors' points as the user writes them."""
        if not any(self.angles):
            return self.points
        return tuple(f"{point}:{direction_name(angle)}" for point, angle in zip(self.points, self.angles, strict=True))

    def only(self, suspect: int) -> "Setup":
        kept = [*self.strengths.items()][suspect : suspect + 1] if self.either else self.strengths.items()
        return replace(self, strengths=dict(kept), either=False)

    def beside(self, points: Sequence[str], angle: float) -> "Setup":
        """With further sensors."""
        angles = (*self.sensor_angles, *[angle] * len(points))
        return replace(self, points=(*self.points, *points), angles=angles)

    def tolerances(self, exact: bool) -> Tolerances:
        return "exact" if exact or self.model.exact else "stated" if uncertain(self.model) else "typical"

    def doubted(self, exact: bool) -> "Setup":
        """With the tolerances that apply: the model's own, typical ones if it states none, or none if it is exact."""
        model, kind = self.model, self.tolerances(exact)
        if kind == "exact":
            model = model.model_copy(update={"tolerances": {}, "unexplained": 0.0})
        elif kind == "typical":
            model = with_typical_doubt(model, [*self.strengths, *self.points, self.target], spinning=bool(self.spin))
        return replace(self, model=model)

    def responses(
        self,
        models: Sequence[Model],
        frequencies_hz: Floats,
        accuracy: Accuracy = EXACT,
        whirls: Complexes | None = None,
    ) -> Complexes:
        """By model, frequency, point and force, for each source at its strength. The target is the last point.

        Where the whirl is hidden, `whirls` has the force's forward and backward share, by model and frequency; a single
        model serves for all its rows. By default they are the likeliest.
        """
        each = self.to_forces(models, frequencies_hz, accuracy)
        if not self.hides_whirl:
            return each
        circles = each.reshape(*each.shape[:3], len(self.strengths), 2)
        if whirls is not None:
            return np.asarray(np.einsum("...psw,...w->...ps", circles, whirls))
        shares = likeliest_whirl(circles[:, :, :1], first_order_share(self.spin, frequencies_hz))
        return np.asarray(np.einsum("...w,...w", circles, shares))

    def to_forces(self, models: Sequence[Model], frequencies_hz: Floats, accuracy: Accuracy = EXACT) -> Complexes:
        """As `responses`, but a source has a column for each whirl wherever that matters, whether it is seen or not."""
        strengths = np.array(list(self.strengths.values()))
        if self.is_plain:
            sources, points = list(self.strengths), [*self.points, self.target]
            return np.asarray(responses(models, frequencies_hz, sources, points, accuracy) * strengths)
        groups = (models[start : start + _MODELS_AT_ONCE] for start in range(0, len(models), _MODELS_AT_ONCE))
        circles = np.concatenate([self.to_whirls(some, frequencies_hz, accuracy) for some in groups])
        circles *= strengths[:, None]
        if self.two_planes or self.hides_whirl:
            return circles.reshape(*circles.shape[:3], 2 * len(strengths))
        return np.asarray(circles.mean(axis=-1))

    def to_whirls(self, models: Sequence[Model], frequencies_hz: Floats, accuracy: Accuracy = EXACT) -> Complexes:
        """By model, frequency, point, source and whirl: the motion along each point's direction, for a force of 1 N.

        The force runs round forward, and then backward. At time zero it points along the first sensor.
        """
        points = [*self.points, self.target]
        distinct = list(dict.fromkeys(points))
        matrices = spatial_responses(models, frequencies_hz, list(self.strengths), distinct, self.spin, accuracy)
        angles = [*self.sensor_angles, self.target_angle]
        flat, forces = matrices.reshape(*matrices.shape[:4], 4), whirling_forces(angles[0])
        rows = (
            flat[:, :, distinct.index(point)] @ np.kron(along[:, None], forces)
            for point, along in zip(points, unit_vectors(angles), strict=True)
        )
        return np.stack(list(rows), axis=2)


def setup_of(model: Model, source: Sources, points: Sequence[str | None], target: str | None) -> Setup:
    """None stands for the model's own. A point may end in its direction, and the target's is by default the first's."""
    names: list[str | None] = [source] if source is None or isinstance(source, str) else [*source]
    if not names or len(set(names)) < len(names):
        raise ModelError("the list of sources is empty, or names one twice. Name each source once.")
    points, directions = zip(*(place_of(text, model.points) for text in points), strict=True)
    target, wanted = place_of(target, model.points)
    routes = [complete(model, Route(source=name, measured=points[0], target=target)) for name in names]
    strengths = {name: float(source[name]) if isinstance(source, Mapping) else 1.0 for name, _, _ in routes}
    for name, strength in strengths.items():
        if not 0 < strength < math.inf:
            raise ModelError(f"the strength of source {name!r} is {strength:g}. Give one above zero, or leave it out.")
    strongest = max(strengths.values())
    checked = [complete(model, Route(source=names[0], measured=point, target=target))[1] for point in points]
    angles = tuple(angle or Y for angle in directions)
    if wanted is not None and in_one_plane(angles) and not in_one_plane([*angles, wanted]):
        raise ModelError(
            f"the target is wanted along {direction_name(wanted)}, and the sensors all lie along "
            f"{direction_name(angles[0])}. Add a sensor in the other plane, or leave out the target's direction."
        )
    relative = {name: value / strongest for name, value in strengths.items()}
    along = angles[0] if wanted is None else wanted
    return Setup(model, relative, tuple(checked), routes[0][2], angles=angles * any(angles), target_angle=along)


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
    first, wanted = (place_of(text, model.points)[0] for text in (points[0], target))
    complete(model, Route(source=ordered[0], candidates=tuple(names), measured=first, target=wanted))
    return replace(setup_of(model, ordered, points, target), either=len(ordered) > 1)
