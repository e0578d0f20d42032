"""Where a model's bodies lie along their common axis, as its links tell."""

import statistics

from vibid.models.description._model import Model
from vibid.models.description._parts import GROUND

_OUT_OF_LINE = 0.005  # of the longest body


def left_ends(model: Model) -> dict[str, float]:
    """Each body is placed so that most of its links to those already placed stand upright."""
    pairs = [[model.points[end] for end in link.between] for link in model.links.values() if GROUND not in link.between]
    pairs += [pair[::-1] for pair in pairs]
    placed: dict[str, float] = {}
    while waiting := [name for name in model.bodies if name not in placed]:
        asked = {
            name: [
                placed[other.body] + other.x - own.x
                for own, other in pairs
                if own.body == name and other.body in placed
            ]
            for name in waiting
        }
        name = max(waiting, key=lambda name: len(asked[name]))
        placed[name] = statistics.median_low(asked[name] or [0.0])
    return {name: placed[name] - min(placed.values()) for name in model.bodies}


def out_of_line(model: Model) -> dict[str, float]:
    """The links whose two ends lie apart along the axis, and by how much. That is often a typing error."""
    starts, gaps = left_ends(model), {}
    for name, link in model.links.items():
        if GROUND not in link.between:
            first, second = (model.points[end] for end in link.between)
            gaps[name] = abs(starts[first.body] + first.x - starts[second.body] - second.x)
    longest = max(body.length for body in model.bodies.values())
    return {name: gap for name, gap in gaps.items() if gap > _OUT_OF_LINE * longest}
