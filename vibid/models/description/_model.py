"""The model file as a whole: its parts checked against each other, its route and its tolerances."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, PrivateAttr, field_validator, model_validator

from vibid.core._errors import ModelError, suggest
from vibid.core._files import PathLike, read_text
from vibid.core._shown import Drawn
from vibid.core._toml import Document, KeyFault, Table, has_table, load, locate, si
from vibid.models.description._bearing_tables import BallBearing, BearingErrors
from vibid.models.description._parts import (
    BY_PLANE,
    FROM_BEARING,
    GROUND,
    Body,
    Link,
    Mass,
    Material,
    Point,
    link_in_z,
    values_in_z,
)

MEASURED_W = "measured_w"
# Positions this close, as a share of the body's length, differ only by rounding.
SAME_PLACE = 1e-9

_ROUNDED_CORRELATION = 1e-3  # rounding the entries of a valid matrix can make an eigenvalue this negative
_Path = tuple[str | int, ...]

# Values that are legal, but far likelier to be a slip of units: a bare number is SI.
_PLAUSIBLE = {
    "youngs_modulus": (1e7, 2e12, "Pa"),
    "density": (50.0, 3e4, "kg/m^3"),
    "length": (0.0, 10.0, "m"),
    "outer_diameter": (0.0, 2.0, "m"),
    "area": (0.0, 3.0, "m^2"),
    "second_moment": (0.0, 1.0, "m^4"),
    "torsion_constant": (0.0, 2.0, "m^4"),
    "offset": (-1.0, 1.0, "m"),
}


class Route(Table):
    """Where the force acts, where the sensor sits, and the point whose motion is wanted."""

    source: str | None = None
    measured: str | None = None
    target: str | None = None
    candidates: tuple[str, ...] = ()
    """Sources of which each line of a spectrum has one, when nobody knows which."""


class Correlations(Table):
    """Between the logarithms of parameters that have tolerances."""

    parameters: tuple[str, ...]
    matrix: tuple[tuple[Annotated[float, Field(ge=-1, le=1), si("")], ...], ...]

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        size = len(self.parameters)
        if not size or len(set(self.parameters)) < size:
            raise KeyFault("parameters", "is empty, or names a parameter twice. Name each once.")
        if [len(row) for row in self.matrix] != [size] * size:
            raise KeyFault("matrix", f"must have {size} rows of {size} numbers, one for each parameter.")
        matrix = np.array(self.matrix)
        if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
            raise KeyFault("matrix", "must be symmetric, with ones on its diagonal.")
        if np.linalg.eigvalsh(matrix)[0] < -_ROUNDED_CORRELATION:
            raise KeyFault("matrix", "has correlations that contradict each other. Restore it, or calibrate again.")
        return self


@dataclass(frozen=True)
class Origin:
    """The file's text, so that saving keeps its comments. It makes no two models differ."""

    text: str = field(default="", compare=False)


class Model(Drawn, Document):
    """A network of beams, as read by `load_model`. Its fields are the file's keys, in SI."""

    theory: Literal["timoshenko", "euler-bernoulli"] = "timoshenko"
    materials: Mapping[str, Material]
    bodies: Mapping[str, Body]
    points: Mapping[str, Point] = {}
    masses: Mapping[str, Mass] = {}
    links: Mapping[str, Link] = {}
    bearings: Mapping[str, BallBearing] = {}
    errors: Mapping[str, BearingErrors] = {}
    """By link. Only the running accuracy uses them."""
    transfer: Route = Route()
    """The default source, candidates, measured point and target."""
    tolerances: Mapping[str, Annotated[float, Field(ge=0), si("")]] = {}
    """By a parameter's key: one standard deviation of its logarithm, so 0.15 is about 15 %."""
    correlations: Correlations | None = None
    """Between those logarithms. Without them, they are independent."""
    unexplained: Annotated[float, Field(ge=0), si("")] = 0.0
    """The relative error of each response that no parameter accounts for, as one standard deviation."""
    exact: bool = False
    """For verification on synthetic records: `identify` doubts nothing in the model."""
    _name: str = PrivateAttr("model")
    _origin: Origin = PrivateAttr(Origin())

    @property
    def name(self) -> str:
        """The name that messages use. For a model from a file, it is the file's name without the suffix."""
        return self._name

    @property
    def warnings(self) -> tuple[str, ...]:
        """The file's caveat, a warning for each value that looks like a slip of units, and one if the planes differ."""
        uneven = ", ".join(uneven_links(self))
        in_y = f"Model {self.name}: this is for the plane y. In z, these links have other values: {uneven}."
        return (*about_values(self), *[in_y] * bool(uneven))

    @field_validator("tolerances", mode="before")
    @classmethod
    def _join_dotted_keys(cls, table: Any) -> Any:
        """TOML turns an unquoted links.bearing1.stiffness into nested tables."""
        return {key: value for key, _, value in _leaves(table)} if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.bodies:
            raise KeyFault("bodies", "is empty. Add at least one body.")
        for name, body in self.bodies.items():
            _require(f"bodies.{name}.material", body.material, list(self.materials), "material")
            if self.theory == "timoshenko":
                self._require_shear_data(name, body)
        for name, point in self.points.items():
            self._require_on_body(name, point)
        for name, mass in self.masses.items():
            _require(f"masses.{name}.at", mass.at, list(self.points), "point")
        for name, link in self.links.items():
            for end in link.between:
                _require(f"links.{name}.between", end, [*self.points, GROUND], "point")
            if link.bearing is not None:
                self._require_bearing(name, link.bearing)
        for name, errors in self.errors.items():
            self._require_errors_fit(name, errors)
        check_route(self, self.transfer, prefix="transfer.")
        parameters = [key for key, _, _ in numbers(self)]
        for key in self.tolerances:
            _require(f'tolerances."{key}"', key, parameters, "parameter")
        for key in self.correlations.parameters if self.correlations else ():
            _require("correlations.parameters", key, list(self.tolerances), "tolerance on")
        return self

    def _require_bearing(self, link: str, bearing: str) -> None:
        _require(f"links.{link}.bearing", bearing, list(self.bearings), "[bearings] table")
        for key in FROM_BEARING:
            if f"links.{link}.{key}" in self.tolerances:
                raise KeyFault(
                    f'tolerances."links.{link}.{key}"',
                    f"follows from the bearing. Give links.{link}.preload three times that tolerance instead.",
                )

    def _require_errors_fit(self, link: str, errors: BearingErrors) -> None:
        bearings = {name: self.bearings[one.bearing] for name, one in self.links.items() if one.bearing is not None}
        _require(f"errors.{link}", link, list(bearings), "link with a bearing named")
        if len(errors.balls) not in (0, count := bearings[link].balls):
            raise KeyFault(f"errors.{link}.balls", f"has {len(errors.balls)} values for {count} balls. Give one each.")

    def _require_shear_data(self, name: str, body: Body) -> None:
        cause = 'is missing, and a Timoshenko beam needs it. Add it, or set theory = "euler-bernoulli".'
        if self.materials[body.material].poisson_ratio is None:
            raise KeyFault(f"materials.{body.material}.poisson_ratio", cause)
        for number, segment in enumerate(body.segments, 1):
            if segment.outer_diameter is None and segment.shear_coefficient is None:
                raise KeyFault(f"bodies.{name}.segments[{number}].shear_coefficient", cause)

    def _require_on_body(self, name: str, point: Point) -> None:
        if name == GROUND:
            raise KeyFault(f"points.{name}", "this name is kept for the fixed ground. Rename the point.")
        _require(f"points.{name}.body", point.body, list(self.bodies), "body")
        length = self.bodies[point.body].length
        if point.x > length * (1 + SAME_PLACE):
            raise KeyFault(
                f"points.{name}.x",
                f"{point.x:g} m lies beyond the end of body {point.body!r}, which is {length:g} m long. "
                "Measure x from that body's own left end.",
            )


def uneven_links(model: Model) -> list[str]:
    """Those that have other values in z than in y."""
    return [
        name
        for name, link in model.links.items()
        if any(getattr(link, key) != value for key, value in values_in_z(link).items())
    ]


def in_plane(model: Model, plane: str) -> Model:
    """With the values of that plane in both."""
    if plane not in ("y", "z"):
        raise ModelError(f"there is no plane {plane!r}. Choose y or z.")
    links = {
        name: (link_in_z(link) if plane == "z" else link).model_copy(update={f"{key}_z": None for key in BY_PLANE})
        for name, link in model.links.items()
    }
    return model.model_copy(update={"links": links})


def about_values(model: Model) -> Iterator[str]:
    """The model's warnings, for a result that takes in both planes."""
    if model.caveat:
        yield f"Model {model.name}: {model.caveat}"
    for key, _, value in numbers(model):
        low, high, unit = _PLAUSIBLE.get(key.rpartition(".")[2], (-math.inf, math.inf, ""))
        if not low <= value <= high:
            yield (
                f"Model {model.name}: {key} is {value:g} {unit}, which is unusual. "
                'A bare number is SI; give any other unit in quotes, as in "65 mm".'
            )
        if model.tolerances.get(key) and not value:
            yield f"Model {model.name}: {key} is zero, so its tolerance, a factor, does nothing."
        if value and key not in model.tolerances and model.tolerances.get(key.removesuffix("_z")):
            yield f"Model {model.name}: {key} has no tolerance, though the value in y has one. It is taken as exact."


def check_route(model: Model, route: Route, prefix: str = "") -> None:
    for key, name in (*(("candidates", one) for one in route.candidates), ("source", route.source)):
        if name is not None:
            _require(prefix + key, name, [*model.points, *model.links], "point or link")
            if name in model.points and name in model.links:
                raise KeyFault(prefix + key, f"{name!r} is both a point and a link. Rename one.")
    if len(set(route.candidates)) < len(route.candidates):
        raise KeyFault(f"{prefix}candidates", "names a source twice. Name each once.")
    for key, name in (("measured", route.measured), ("target", route.target)):
        if name is not None:
            _require(prefix + key, name, list(model.points), "point")


def require_point(model: Model, name: str | None, option: str) -> str:
    """That point, or else the model's target."""
    name = model.transfer.target if name is None else name
    if name not in model.points:
        cause = "transfer.target is missing, so name a point." if name is None else f"there is no point {name!r}."
        raise ModelError(f"model {model.name}, {option}: {cause} {suggest(name or '', model.points)}")
    return str(name)


def _require(key: str, name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        raise KeyFault(key, f"there is no {what} {name!r}. {suggest(name, known)}")


def _leaves(node: object, key: str = "", path: _Path = ()) -> Iterator[tuple[str, _Path, object]]:
    """Every value below a node, with its key as a user would write it, and the steps that lead to it."""
    if isinstance(node, BaseModel | Mapping):
        for name, child in dict(node).items():
            yield from _leaves(child, f"{key}.{name}" if key else name, (*path, name))
    elif isinstance(node, tuple):
        for index, child in enumerate(node):
            yield from _leaves(child, f"{key}[{index + 1}]", (*path, index))
    else:
        yield key, path, node


def numbers(model: Model) -> Iterator[tuple[str, _Path, float]]:
    """Every parameter."""
    names = ("materials", "bodies", "points", "masses", "links", "bearings")
    tables = {table: getattr(model, table) for table in names}
    for key, path, value in _leaves(tables):
        if isinstance(value, float):
            yield key, path, value


def load_model(name_or_path: PathLike) -> Model:
    """Read a spindle's model from a TOML file, or a shipped one by name.

    Parameters
    ----------
    name_or_path : path
        The model's file, or one of the shipped names: "stand", "sf68" and "grinding-head".

    Returns
    -------
    Model
        The model, with every value in SI.

    Raises
    ------
    ModelError
        If the file is wrong, or holds a measured W. The message gives the key and the cause.

    Examples
    --------
    The shipped file gives this bearing's stiffness as "254.45 N/um".

    >>> import vibid
    >>> model = vibid.load_model("sf68")
    >>> list(model.bodies), round(model.links["front_bearing"].stiffness)
    (['mandrel', 'spindle'], 254450000)
    """
    path = locate(name_or_path, "models", "model")
    if has_table(path, MEASURED_W):
        raise ModelError(
            f"{path} holds a measured W, which only identify takes in place of a model. Name a beam model."
        )
    model = load(path, Model, ModelError)
    model._name, model._origin = path.stem, Origin(read_text(path))
    return model
