"""The rows of a text table to columns of numbers. Every text format reads its body through this."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid._arrays import Floats
from vibid._errors import ReadError
from vibid._files import read_text
from vibid.acquisition._cells import clock_seconds, is_clock, is_value, number, numbers
from vibid.acquisition._channel import Note, check_channel_count, truncated

BLANKS = " "
MOST_HEADER_LINES = 1000
_LONGEST_LINE = 1_000_000
_SAMPLED_ROWS = 200
_NUMBER_WITH_UNIT = re.compile(r"\s*[-+]?\d+[.,]\d+(?:[eE][-+]?\d+)? ?[^\W\d]\S{0,8}\s*")
_CLOCK_CELL = re.compile(r"(?:\d{1,4}[-./]\w{1,3}[-./]\d{1,4} +)?\d+:\d\d\S*(?: [AP]M\b)?|\"[^\"]*\"|\S+")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str

    def split(self, line: str) -> list[str]:
        if self.delimiter == BLANKS:
            plain = ":" not in line and '"' not in line
            return line.split() if plain else [cell.strip('"') for cell in _CLOCK_CELL.findall(line)]
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                pass  # the cells are then judged as they stand
        return line.split(self.delimiter)


@dataclass(frozen=True, eq=False)
class Text:
    """A file's lines. The last is empty unless the file ends without a line end."""

    path: Path
    lines: list[str]
    skipped: tuple[int, int] = (0, 0)  # before which of these some of the file's lines are left out, and how many

    def number(self, index: int) -> int:
        return index + 1 + self.skipped[1] * (index >= self.skipped[0])

    def error(self, index: int, cause: str) -> ReadError:
        return ReadError(f"{self.path}, line {self.number(index)}: {cause}")


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Floats | None]  # None for a column of text; a short column has lost its empty tail
    clocks: list[bool]
    notes: tuple[Note, ...]


def load_text(path: Path) -> Text:
    # A file system pads an interrupted file with zeros.
    text = Text(path, read_text(path).rstrip("\0").split("\n"))
    if max(map(len, text.lines)) > _LONGEST_LINE:
        index = next(i for i, line in enumerate(text.lines) if len(line) > _LONGEST_LINE)
        raise text.error(index, f"the line is over the limit of {_LONGEST_LINE} characters. Write one sample a row.")
    return text


def is_blank(line: str) -> bool:
    """Whether the line has no content. Two quotes alone are an empty cell of a single column."""
    return not line.strip(' \t,;|"\xa0') and line != '""'


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without blanks around the cells, and without empty cells at the end."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def spread(rows: Sequence[int]) -> list[int]:
    """A sample from all over the rows."""
    return list(rows[:: max(1, len(rows) // _SAMPLED_ROWS)])


def parse_table(text: Text, rows: list[int], dialect: Dialect, width: int, *, comments: bool = False) -> Table:
    """The first `width` cells of these lines. With `comments`, any text may follow them in a row."""
    check_channel_count(width, text.path)
    notes: tuple[Note, ...] = ()
    if rows and rows[-1] == len(text.lines) - 1:
        rows, notes = _without_cut_row(text, rows, dialect, width)
    if not rows:
        return Table([np.zeros(0)] * width, [False] * width, notes)
    if (plain := plain_numbers([text.lines[row] for row in rows], dialect, width)) is not None:
        return Table(list(plain.T), [False] * width, notes)
    cells, doubts = _rectangle(text, rows, dialect, width, comments)
    columns = [_column(text, rows, column, dialect.decimal) for column in zip(*cells, strict=True)]
    return Table([values for values, _ in columns], [clock for _, clock in columns], (*notes, *doubts[:1]))


def plain_numbers(lines: list[str], dialect: Dialect, width: int) -> Floats | None:
    """The quick way, for a table of nothing but numbers."""
    if dialect.decimal == ",":
        if dialect.delimiter == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        delimiter = None if dialect.delimiter == BLANKS else dialect.delimiter
        table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if table.shape == (len(lines), width) else None


def _rectangle(
    text: Text, rows: list[int], dialect: Dialect, width: int, comments: bool
) -> tuple[list[list[str]], list[str]]:
    """Rows of equal width, and what is doubtful in making them so."""
    doubts = []
    cells = [dialect.split(text.lines[row]) for row in rows]
    # Channels that end early may leave rows short from there on. Elsewhere a lost cell would shift the rest.
    longest_after = np.maximum.accumulate([len(trimmed(row[:width])) for row in reversed(cells)])[::-1]
    for index, row in enumerate(cells):
        if len(row) == width:
            continue
        surplus = [cell for cell in row[width:] if cell.strip()]
        # A comment may be a number, but a row that has lost its line end has many.
        too_long = bool(surplus) and (not comments or sum(is_value(c, dialect.decimal) for c in surplus) > 1)
        too_short = len(row) < width and (dialect.delimiter == BLANKS or len(row) < longest_after[index])
        if too_long or too_short:
            raise text.error(
                rows[index],
                f"{len(trimmed(row))} cells where the table has {width}: {text.lines[rows[index]][:80]!r}. "
                "Mend or delete that line, or export the file again.",
            )
        if any(is_value(cell, dialect.decimal) for cell in surplus):
            doubts.append(f"Line {rows[index] + 1} has a number for a comment. Check that its cells are in place.")
        elif len(row) < width and index and len(trimmed(cells[index - 1])) > len(row) and not comments:
            doubts.append(f"From line {rows[index] + 1} on, the rows are short, so the last columns end there.")
        cells[index] = row[:width] + [""] * (width - len(row))
    return cells, doubts


def _column(text: Text, rows: list[int], cells: Sequence[str], decimal: str) -> tuple[Floats | None, bool]:
    filled = len(cells)
    while filled and not cells[filled - 1].strip():
        filled -= 1
    cells = cells[:filled]
    sample = [cells[i] for i in spread(range(filled)) if cells[i].strip()]
    clock = sum(map(is_clock, sample)) > len(sample) / 2
    values = clock_seconds(cells) if clock else numbers(cells, decimal) if cells else np.zeros(0)
    if not isinstance(values, int):
        return values, clock
    if not clock and sum(number(cell, ".") is None and number(cell, ",") is None for cell in sample) > len(sample) / 2:
        if sum(bool(_NUMBER_WITH_UNIT.fullmatch(cell)) for cell in sample) > len(sample) / 2:
            raise text.error(rows[values], f"{cells[values][:40]!r} has a unit in the cell. Move it to the heading.")
        return None, False
    wanted = "a clock time" if clock else f"a number with a decimal {'point' if decimal == '.' else 'comma'}"
    raise text.error(rows[values], f"{cells[values][:40]!r} is not {wanted}. Mend that line, or export the file again.")


def _shape(cell: str) -> tuple[bool, int]:
    """Whether a number has an exponent, and its count of decimals."""
    mantissa, exponent, _ = cell.strip().lower().partition("e")
    return bool(exponent), len(re.split(r"[.,]", mantissa + ".")[1])


def _digits(cell: str) -> int:
    return len(re.sub(r"\D", "", cell.lower().partition("e")[0]).lstrip("0"))


def _without_cut_row(text: Text, rows: list[int], dialect: Dialect, width: int) -> tuple[list[int], tuple[Note, ...]]:
    """A last row without a line end is dropped if it falls short of the rows before it."""
    *earlier, last = (dialect.split(text.lines[row]) for row in rows[-_SAMPLED_ROWS:])
    cut = rows[:-1], (truncated(f"line {text.number(rows[-1])} is cut short"),)
    if len(last) < min(width, len(earlier[-1]) if earlier else width):
        return cut
    if len(last) > width:
        return rows, ()
    place, cell = len(last) - 1, last[-1].strip()
    above = [row[place].strip() for row in earlier if len(row) > place]
    values = [number(other, dialect.decimal) for other in above]
    known = np.array([value for value in values if value is not None and abs(value) < 1e300])
    if above and (not len(known) or not above[-1]):
        return rows, ()  # a column of text, or one that has ended
    value = number(cell, dialect.decimal)
    if value is None or cell in ("", "-") or text.lines[rows[-1]].count('"') % 2:
        return cut
    if not np.isfinite(value):
        return rows, ()
    shapes = {_shape(other) for other, held in zip(above, values, strict=True) if held is not None and held == held}
    if len(shapes) == 1 and len(known) >= 3:
        exponents = {len(other.lower().partition("e")[2].lstrip("+-")) for other in above}
        whole = _shape(cell) in shapes and len(cell.lower().partition("e")[2].lstrip("+-")) >= min(exponents)
        if not whole:
            return cut
        if shapes != {(False, 0)}:
            return rows, ()
    # Where numbers vary in length, a lost exponent shows as a wild value, and lost digits as a short one.
    wild = len(known) >= 20 and abs(value - np.median(known)) > 5 * np.ptp(known) > 0
    if wild or (
        len(known) >= 20 and cell not in above and _digits(cell) < min(filter(None, map(_digits, above)), default=0) - 1
    ):
        return cut
    return rows, ("The last line has no line end. If the file was truncated, its last value may be incomplete.",)
