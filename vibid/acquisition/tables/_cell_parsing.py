"""Cells of text to numbers: decimal marks, missing values and clock times."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from vibid.core._arrays import Floats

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
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "∞": "inf"})
_SPACED_SIGN = re.compile(r"(?<=[-+]) +(?=[0-9.,])")
_DATE = r"\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}|[A-Z]{3,9} \d\d?,? \d{4}"
_CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE})(?:T|_|,? +))?"
    # After an hour, some loggers leave out leading zeros, or put a third colon before the milliseconds.
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>(?(hour)\d?|\d)\d):"
    r"(?P<second>(?(hour)\d?|\d)\d(?:[.,]\d+|:(?P<ms>\d{3}|(?(date)\d\d?|(?!))))?)"
    r" *(?P<half>[AP]M)? *(?:Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_LONGEST_CELL = 400  # characters; the largest float, written out in full, has 309 digits


def number(cell: str, decimal: str) -> float | None:
    """The cell's value; NaN if it marks a missing one; None if it is text."""
    cell = (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip().lower()
    if cell in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
        return math.nan
    if len(cell) > _LONGEST_CELL:
        return None
    cell = _SPACED_SIGN.sub("", cell) if " " in cell else cell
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
    return ":" in cell and len(cell) <= _LONGEST_CELL and _CLOCK.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    return re.fullmatch(_DATE, cell.strip(), re.IGNORECASE | re.ASCII) is not None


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


def clock_seconds(cells: Sequence[str], origin: str) -> Floats | int:
    """Seconds from the clock time `origin`, or the index of the first cell that is no clock time.

    Only a date that starts with its year can be read safely. Any other new date counts as the next day.
    """
    seconds, days, first = np.full(len(cells), np.nan), 0.0, None
    previous: tuple[str | None, float] | None = None
    for index, cell in enumerate([origin, *cells], -1):
        if not cell.strip():
            continue
        if len(cell) > _LONGEST_CELL or not (match := _CLOCK.fullmatch(cell.strip())):
            return max(index, 0)
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        whole = 3600.0 * hour + 60 * int(match["minute"])
        fraction = float(match["second"].replace(",", ".").partition(":")[0]) + int(match["ms"] or 0) / 1000
        turn = _DAY if match["hour"] else 3600.0
        if previous and (today := _day(match["date"])) and (before := _day(previous[0])):
            days += _DAY * (today - before)
        elif previous and index == 0:  # from another column's first time, the nearer way round
            days -= turn * round((whole + fraction - previous[1]) / turn)
        elif previous and (match["date"] != previous[0] or whole + fraction < previous[1] - 0.9 * turn):
            days += turn
        previous = (match["date"], whole + fraction)
        first = first or (whole, fraction)
        if index >= 0:
            seconds[index] = round(days + whole - first[0] + (fraction - first[1]), 10)
    return seconds


@lru_cache(maxsize=16)
def _day(text: str | None) -> int | None:
    if match := re.fullmatch(r"(\d{4})\D(\d\d?)\D(\d\d?)", text or ""):
        with suppress(ValueError):
            return date(*map(int, match.groups())).toordinal()
    return None
