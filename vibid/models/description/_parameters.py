"""A model's numbers by their keys, and the models that its tolerances allow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError
from vibid.models.bearings._geometry import TIGHTEST_GROOVE
from vibid.models.description._bearing_tables import BallBearing
from vibid.models.description._model import Model, numbers
from vibid.models.description._parts import BY_PLANE, Body, Material, Segment, values_in_z

WIDEST_TOLERANCE = 4.0  # a factor of 55; anything larger is a percentage without its sign

_THINNEST_WALL = 0.01  # of the outer diameter


def varied(model: Model, keys: Sequence[str], log_changes: Floats) -> list[Model]:
    """A model for each row, with each key's value times the exponential of its column.

    A point keeps its place within a segment whose length changes. Values stop at what is physically possible.
    """
    places = {key: path for key, path, _ in numbers(model)}
    models = []
    for row in np.exp(log_changes).tolist():
        tree: dict[Any, Any] = {}
        for key, factor in zip(keys, row, strict=True):
            if factor == 1:  # what does not change is shared, and so is worked out once
                continue
            branch = tree
            for part in places[key][:-1]:
                branch = branch.setdefault(part, {})
            branch[places[key][-1]] = factor
        moves = tree.pop("points", {})
        changed: Model = _scaled(model, tree)
        models.append(_with_points_moved(model, changed, tree.get("bodies", {}), moves))
    return models


def varied_by_plane(model: Model, keys: Sequence[str], in_y: Floats, in_z: Floats) -> list[Model]:
    """As `varied`, with changes of their own in z for the links' values that the model gives once for both planes."""
    links, shared = dict(model.links), []
    places = {key: path for key, path, _ in numbers(model)}
    for column, (table, name, *field) in enumerate(places[key] for key in keys):
        if table == "links" and field[0] in BY_PLANE and field[0] not in values_in_z(link := links[str(name)]):
            links[str(name)] = link.model_copy(update={f"{field[0]}_z": getattr(link, str(field[0]))})
            shared.append(column)
    both = [*keys, *(f"{keys[column]}_z" for column in shared)]
    return varied(model.model_copy(update={"links": links}), both, np.hstack([in_y, in_z[:, shared]]))


def _scaled(node: Any, factors: Any) -> Any:
    if isinstance(node, BaseModel):
        return _possible(node.model_copy(update={k: _scaled(getattr(node, k), part) for k, part in factors.items()}))
    if isinstance(node, Mapping):
        return {**node, **{key: _scaled(node[key], part) for key, part in factors.items()}}
    if isinstance(node, tuple):
        return tuple(_scaled(child, factors[i]) if i in factors else child for i, child in enumerate(node))
    return node * factors


def _possible(table: BaseModel) -> BaseModel:
    if isinstance(table, Segment) and table.outer_diameter and table.inner_diameter >= table.outer_diameter:
        return table.model_copy(update={"inner_diameter": (1 - _THINNEST_WALL) * table.outer_diameter})
    if isinstance(table, BallBearing):
        grooves = {key: value for key in ("groove", "outer_groove") if (value := getattr(table, key))}
        return table.model_copy(update={key: min(max(value, TIGHTEST_GROOVE), 1.0) for key, value in grooves.items()})
    if isinstance(table, Material):
        poisson = table.poisson_ratio and min(max(table.poisson_ratio, -0.99), 0.5)
        return table.model_copy(update={"poisson_ratio": poisson, "loss_factor": min(table.loss_factor, 1.0)})
    return table


def _steps(body: Body) -> Floats:
    return np.cumsum([0.0, *(segment.length for segment in body.segments)])


def _with_points_moved(
    model: Model, changed: Model, bodies: Mapping[str, object], moves: Mapping[str, Mapping[str, float]]
) -> Model:
    steps = {name: (_steps(model.bodies[name]), _steps(changed.bodies[name])) for name in bodies}
    stretched = {name: pair for name, pair in steps.items() if not np.array_equal(*pair)}
    points = dict(model.points)
    for name, point in model.points.items():
        if point.body in stretched or name in moves:
            x = float(np.interp(point.x, *stretched[point.body])) if point.body in stretched else point.x
            x *= moves[name]["x"] if name in moves else 1.0
            points[name] = point.model_copy(update={"x": min(x, changed.bodies[point.body].length)})
    return changed.model_copy(update={"points": points})


def values_of(model: Model) -> dict[str, float]:
    return {key: value for key, _, value in numbers(model)}


def uncertain(model: Model) -> list[str]:
    """The keys that have a tolerance with some effect: no factor moves a zero."""
    values = values_of(model)
    for key, tolerance in (*model.tolerances.items(), ("unexplained", model.unexplained)):
        if tolerance > WIDEST_TOLERANCE:
            raise ModelError(
                f"model {model.name}: the tolerance of {key} is {tolerance:g}, a factor of exp({tolerance:g}). "
                f'If per cent is meant, write "{tolerance:g} %".'
            )
    return [key for key, tolerance in model.tolerances.items() if tolerance and values[key]]


def covariance(model: Model, tolerances: Mapping[str, float]) -> Floats:
    """Of the logarithms of these parameters, with the model's correlations."""
    keys = list(tolerances)
    matrix = np.eye(len(keys))
    if model.correlations is not None:
        named = model.correlations.parameters
        ours, theirs = ([side.index(key) for key in keys if key in named] for side in (keys, list(named)))
        matrix[np.ix_(ours, ours)] = np.array(model.correlations.matrix)[np.ix_(theirs, theirs)]
    spreads = np.array(list(tolerances.values()), float)
    return np.asarray(matrix * np.outer(spreads, spreads))


def square_root(matrix: Floats) -> Floats:
    """A factor F with F F' equal to this covariance, which may be singular. It is diagonal if that is."""
    spreads = np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(matrix / np.outer(spreads, spreads))
    return np.asarray(spreads[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T)


def stratified(random: np.random.Generator, count: int, columns: int) -> Floats:
    """A Latin hypercube on (0, 1): each column has one value in each of `count` equal strata."""
    return np.asarray((random.permuted(np.tile(np.arange(count)[:, None], columns), axis=0) + 0.5) / count)
