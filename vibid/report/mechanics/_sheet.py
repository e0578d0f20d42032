"""A calculation's figures, tables and curves, for the terminal, the report and CSV."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vibid.core._arrays import Floats
from vibid.core._display import Rows, figure, level


@dataclass(frozen=True)
class Sheet:
    title: str
    figures: Sequence[tuple[str, str]]
    tables: Sequence[Rows] = ()
    files: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)  # each CSV file's columns, in SI


def scaled(value: float | None, factor: float, unit: str) -> str:
    return "-" if value is None else "no limit" if math.isinf(value) else f"{figure(value * factor)} {unit}"


def mm(value: float | None) -> str:
    return scaled(value, 1e3, "mm")


def um(value: float | None) -> str:
    return level(value, "m")


def newtons(value: float | None) -> str:
    return level(value, "N")


def stiff(value: float | None) -> str:
    return scaled(value, 1e-6, "N/um")


def rpm(speed_hz: float | None) -> str:
    return scaled(speed_hz, 60, "rpm")


def between(low: str, high: str) -> str:
    return f"{low} to {high}"
