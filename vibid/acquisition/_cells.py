"""Cells of text to numbers: decimal marks, missing values and clock times."""

import math
import re
from collections.abc import Sequence

import numpy as np

from vibid._arrays import Floats

_DAY = 86400.0
_MISSING = {"", "nan", "+nan", "-nan", "na", "n/a", "null", "none", "-", "--"}
_SPREADSHEET_ERROR = re.compile(r"#(?:n/a|н/д|[\w/]{3,8}!)")
_PLAIN = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+{re.escape(mark)}?[0-9]*|{re.escape(mark)}[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?)"
    )
    for mark in ".,"
}
# Grouped digits count only beside a decimal mark, since 1,234 alone may be either.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '][0-9]{3})+\.[0-9]+"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})+,[0-9]+"),
}
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|[A-Z]{3,9} \d\d?,? \d{4})(?:T|,? +))?"
    r"(?:(?P<hour>\d{1,2}):)?(?P<minute>\d\d):(?P<second>\d\d(?:[.,]\d+)?)"
    r" *(?P<half>[AP]M)? *(?:Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_LONGEST_CELL = 400


def number(cell: str, decimal: str) -> float | None:
    """The cell's value; NaN if it marks a missing one; None if it is text."""
    cell = (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip().lower()
    if cell in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
        return math.nan
    if len(cell) > _LONGEST_CELL:
        return None
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if _GROUPED[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-+0-9{decimal}]", "", cell).replace(",", "."))
    return None


def header_number(cell: str) -> float | None:
    """A finite number with either decimal mark."""
    value = number(cell.replace(",", "."), ".")
    return value if value is not None and math.isfinite(value) else None


def is_value(cell: str, decimal: str) -> bool:
    """Whether the cell holds a number or a clock time, and is not just empty."""
    return bool(cell.strip(" \t\xa0-")) and (number(cell, decimal) is not None or is_clock(cell))


def is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK.fullmatch(cell.strip()) is not None


def numbers(cells: Sequence[str], decimal: str) -> Floats | int:
    """The cells' values, or the index of the first cell that is not a number."""
    joined = "\n".join(cells)
    if joined.isascii() and "_" not in joined and (decimal == "." or "." not in joined):
        try:
            values = np.array(cells if decimal == "." else joined.replace(",", ".").split("\n"), dtype=float)
            if len(values) == len(cells):
                return values
        except ValueError:
            pass
    parsed = [number(cell, decimal) for cell in cells]
    return parsed.index(None) if None in parsed else np.array(parsed, dtype=float)


def clock_seconds(cells: Sequence[str]) -> Floats | int:
    """Seconds from the first cell's time, or the index of the first cell that is no clock time.

    Dates come in too many orders to be read safely, so a new date counts as the next day.
    """
    seconds, days, first = np.full(len(cells), np.nan), 0.0, None
    previous: tuple[str | None, float] | None = None
    for index, cell in enumerate(cells):
        if not cell.strip():
            continue
        match = _CLOCK.fullmatch(cell.strip())
        if not match:
            return index
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        whole, fraction = 3600.0 * hour + 60 * int(match["minute"]), float(match["second"].replace(",", "."))
        turn = _DAY if match["hour"] else 3600.0
        if previous and (match["date"] != previous[0] or whole + fraction < previous[1] - 0.9 * turn):
            days += turn
        previous = (match["date"], whole + fraction)
        first = first or (whole, fraction)
        seconds[index] = round(days + whole - first[0] + (fraction - first[1]), 10)
    return seconds
