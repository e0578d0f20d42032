"""Figures as people read them, for the terminal and the report."""

import math

from vibid.core._units import STANDARD_GRAVITY

Rows = list[tuple[str, ...]]

_PEOPLES_UNITS = {
    "m": ("um", 1e6),
    "m/s": ("mm/s", 1e3),
    "m/s^2": ("g", 1 / STANDARD_GRAVITY),
    "m/N": ("um/N", 1e6),
    "(m/s)/N": ("(mm/s)/N", 1e3),
    "(m/s^2)/N": ("g/N", 1 / STANDARD_GRAVITY),
    "N/m": ("N/um", 1e-6),
    "J": ("mJ", 1e3),
}


def peoples_unit(si_unit: str | None) -> tuple[str, float]:
    """The unit to show, and the factor from SI to it."""
    return _PEOPLES_UNITS.get(si_unit or "", (si_unit or "", 1.0))


def figure(value: float | None, digits: int = 4) -> str:
    """To that many significant digits, without an exponent for everyday sizes. A dash if it is not known."""
    if value is None:
        return "-"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def level(value: float | None, si_unit: str | None) -> str:
    if value is None:
        return "-"
    unit, factor = peoples_unit(si_unit)
    return f"{figure(value * factor)} {unit}".strip()


def span_hz(band: tuple[float, float]) -> str:
    return f"{band[0]:.5g} to {band[1]:.6g} Hz"


def plus_minus(value: float, interval: tuple[float, float]) -> str:
    """With the larger side of its interval, and no more digits than that supports."""
    margin = max(value - interval[0], interval[1] - value, 1e-7 * abs(value))
    if not 0 < margin < math.inf:
        return figure(value, 6)
    places = max(0, 1 - math.floor(math.log10(margin)))
    return f"{value:.{places}f} +- {margin:.{places}f}"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return f"{100 * share:.{2 if share < 0.01 else 1 if share < 0.995 else 0}f} %"


def bound_text(value: float | None, si_unit: str, metric: str, *, is_change: bool) -> str:
    """A limit's value or bound."""
    if value is not None and math.isinf(value):
        return "any value"
    if value is not None and (is_change or metric == "resonance_margin"):
        return f"{100 * value:{'+' if is_change else ''}.1f} %"
    return level(value, si_unit)
