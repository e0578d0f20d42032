"""Which limits of which specs measure the same thing, and so share a chart.

A limit's chart goes on when its bounds or anything else in the spec change. It starts anew when the limit measures
something else, on another channel or at another speed.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vibid.acceptance.history._log import Log, StoredSpec, Whole

Bounds = tuple[float | None, float | None]

_SAME_SPEED = 0.03  # unbalance grows with the square of the speed, so this moves a level by 6 % at most


@dataclass(eq=False)
class Series:
    spec: str
    name: str
    metric: str
    unit: str
    definition: dict[str, Any]
    positions: dict[int, int] = field(default_factory=dict)
    """Of the limit, in each spec that has it."""
    differences: list[str] = field(default_factory=list)
    """The keys in which it differs from the first limit of its name."""

    def places(self, log: Log, rows: Whole) -> tuple[Whole, Whole]:
        """Which of those rows have it, and where it stands in the log's values. None may be an error."""
        position = np.full(len(log.specs), -1)
        position[[*self.positions]] = [*self.positions.values()]
        found = position[log.spec[rows]]
        having = np.flatnonzero(found >= 0)
        return having, log.starts[rows[having]] + found[having]

    def bounds(self, log: Log, spec: int) -> Bounds:
        limit = log.specs[spec].settings["limits"][self.positions[spec]]
        return (None, 1.0) if self.metric == "mask" else (limit.get("min"), limit.get("max"))


def series_of(specs: list[StoredSpec]) -> list[Series]:
    found: dict[str, Series] = {}
    speeds: dict[str, list[float]] = defaultdict(list)
    for number, spec in enumerate(specs):
        common = {"channel": spec.settings.get("channel"), "speed": _usual_speed(spec, speeds[spec.name])}
        for position, (limit, unit) in enumerate(zip(spec.settings["limits"], spec.units, strict=True)):
            is_mask = limit["metric"] == "mask"  # whose values are relative to its bounds
            kept = {key: one for key, one in limit.items() if is_mask or key not in ("min", "max", "zones")}
            new = Series(spec.name, limit["name"], limit["metric"], "" if is_mask else unit, common | kept)
            found.setdefault(json.dumps([spec.name, new.definition], sort_keys=True), new).positions[number] = position
    namesakes = defaultdict(list)
    for series in found.values():
        namesakes[series.spec, series.name].append(series)
    for first, *later in namesakes.values():
        for version, series in enumerate(later, 2):
            keys = first.definition | series.definition
            series.differences = [key for key in keys if first.definition.get(key) != series.definition.get(key)]
            series.name += f" (version {version})"
    return [*found.values()]


def _usual_speed(spec: StoredSpec, known: list[float]) -> float | None:
    """The first of that spec's speeds that is near this one. `known` grows."""
    if not (ends := spec.settings.get("speed")):
        return None
    speed = float(np.mean(ends))
    if not (near := [one for one in known if abs(speed / one - 1) <= _SAME_SPEED]):
        known.append(speed)
    return near[0] if near else speed
