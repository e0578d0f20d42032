"""The rows of a text table to columns of numbers. Every text format reads its body through this."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid.acquisition.raw._channel import Note, check_channel_count, truncated
from vibid.acquisition.tables._cell_parsing import clock_seconds, is_clock, is_date, is_value, number, numbers
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._files import read_text

BLANKS = " "
MOST_HEADER_LINES = 1000  # that are searched, which bounds the time spent on a file that is no table
_LONGEST_LINE = 1_000_000  # characters; it bounds the time that splitting and matching one line can take
SAMPLED_ROWS = 200  # that are asked for a majority; they fix a share to 4 %
_FEWEST_KNOWN, _WILD = 20, 5  # values that show a column's range; and how many ranges away a cut number lies
_NUMBER_WITH_UNIT = re.compile(r"\s*[-+]?\d+[.,]\d+(?:[eE][-+]?\d+)? ?[^\W\d]\S{0,8}\s*")
_CLOCK_CELL = re.compile(r"(?:\d{1,4}[-./]\w{1,3}[-./]\d{1,4} +)?\d+:\d\d\S*(?: [AP]M\b)?|\"[^\"]*\"|\S+")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    signs_apart: bool = False  # among blanks, a lone sign belongs to the number after it

    def join(self, cells: Sequence[str]) -> str:
        quoted = (
            '"' + cell.replace('"', '""') + '"' if '"' in cell or self.delimiter in cell else cell for cell in cells
        )
        return self.delimiter.join(quoted)

    def split(self, line: str) -> list[str]:
        if self.delimiter == BLANKS:
            line = re.sub(r"(?<!\S)([-+]) +(?=\d)", r"\1", line) if self.signs_apart else line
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
    sheet: str | None = None
    noun: str = "line"  # what the user knows these lines as

    @property
    def subject(self) -> str:
        return str(self.path) if self.sheet is None else f"{self.path}, sheet {self.sheet!r}"

    def place(self, index: int) -> str:
        return f"{self.noun} {index + 1 + self.skipped[1] * (index >= self.skipped[0])}"

    def error(self, index: int, cause: str) -> ReadError:
        return ReadError(f"{self.subject}, {self.place(index)}: {cause}")


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Floats | None]  # None for a column of text; a short column has lost its empty tail
    clocks: list[bool]
    notes: tuple[Note, ...]  # on its last row
    doubts: tuple[Note, ...] = ()  # the first of those on other rows
    shortest_row: int | None = None  # its count of cells, if those are too few


def load_text(path: Path) -> Text:
    return with_short_lines(text_of(path))


def text_of(path: Path) -> Text:
    # A file system pads an interrupted file with zeros.
    return Text(path, read_text(path).rstrip("\0").split("\n"))


def with_short_lines(text: Text) -> Text:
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


def spread(rows: Sequence[int], count: int = SAMPLED_ROWS) -> list[int]:
    """A sample from all over the rows."""
    return list(rows[:: max(1, len(rows) // count)])


def parse_table(
    text: Text, rows: list[int], dialect: Dialect, width: int, *, comments: bool = False, is_short: bool = False
) -> Table:
    """The first `width` cells of these lines.

    With `comments`, any text may follow them in a row. `is_short` says that a header promises more rows.
    """
    check_channel_count(width, text.path)
    notes: tuple[Note, ...] = ()
    is_open = bool(rows) and rows[-1] == len(text.lines) - 1
    # An editor may have given a cut file its last line end.
    if is_open or (is_short and rows and rows[-1] == len(text.lines) - 2):
        is_whole = _is_whole_row(text, rows, dialect, width)
        if is_whole is False or (is_whole is None and is_open and is_short):
            rows, notes = rows[:-1], (truncated(f"{text.place(rows[-1])} is cut short, and that 1 row is left out"),)
        elif is_whole is None and is_open:
            notes = ("The last line has no line end. If the file was truncated, its last value may be incomplete.",)
    if not rows:
        return Table([np.zeros(0)] * width, [False] * width, notes)
    if (plain := plain_numbers([text.lines[row] for row in rows], dialect, width)) is not None:
        return Table(list(plain.T), [False] * width, notes)
    cells = [dialect.split(text.lines[row]) for row in rows]
    fewest = min(map(len, cells))
    doubts = _make_rectangle(cells, text, rows, dialect, width, comments)
    table = parse_cells(text, rows, list(zip(*cells, strict=True)), dialect.decimal)
    return Table(table.columns, table.clocks, notes, tuple(doubts[:1]), fewest if fewest < width else None)


def parse_cells(text: Text, rows: Sequence[int], columns: list[Sequence[str]], decimal: str) -> Table:
    """Columns of cells. All clock times count from the first, so that the columns keep their offsets."""
    for place in range(len(columns) - 1):
        dates, times = columns[place : place + 2]
        if is_date(dates[0]) and is_clock(f"{dates[0].strip()} {times[0].strip()}"):
            dated = [
                f"{day.strip()} {time.strip()}" if time.strip() else "" for day, time in zip(dates, times, strict=True)
            ]
            columns = [*columns[:place], dated, dated, *columns[place + 2 :]]
    origin = next((cells[0] for cells in columns if is_clock(cells[0])), "")
    parsed = [_column(text, rows, cells, decimal, origin) for cells in columns]
    return Table([values for values, _ in parsed], [clock for _, clock in parsed], ())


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


def _make_rectangle(
    cells: list[list[str]], text: Text, rows: list[int], dialect: Dialect, width: int, comments: bool
) -> list[str]:
    """Brings the rows to one width, and returns what is doubtful in that."""
    doubts = []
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
            doubts.append(
                f"{text.place(rows[index]).capitalize()} has a number for a comment. Check that its cells are in place."
            )
        elif len(row) < width and index and len(trimmed(cells[index - 1])) > len(row) and not comments:
            doubts.append(f"From {text.place(rows[index])} on, the rows are short, so the last columns end there.")
        cells[index] = row[:width] + [""] * (width - len(row))
    return doubts


def _column(
    text: Text, rows: Sequence[int], cells: Sequence[str], decimal: str, origin: str
) -> tuple[Floats | None, bool]:
    filled = len(cells)
    while filled and not cells[filled - 1].strip():
        filled -= 1
    cells = cells[:filled]
    sample = [cells[i] for i in spread(range(filled)) if cells[i].strip()]
    clock = sum(map(is_clock, sample)) > len(sample) / 2
    values = clock_seconds(cells, origin) if clock else numbers(cells, decimal) if cells else np.zeros(0)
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


def _is_whole_row(text: Text, rows: list[int], dialect: Dialect, width: int) -> bool | None:
    """Whether the last row is written out as those before it are. None if nothing shows it."""
    *earlier, last = (dialect.split(text.lines[row]) for row in rows[-SAMPLED_ROWS:])
    if len(last) < min(width, len(earlier[-1]) if earlier else width):
        return False
    if len(last) > width or not last:
        return True
    place, cell = len(last) - 1, last[-1].strip()
    above = [row[place].strip() for row in earlier if len(row) > place]
    values = [number(other, dialect.decimal) for other in above]
    known = np.array([value for value in values if value is not None and abs(value) < 1e300])
    if above and is_clock(above[-1]):
        return is_clock(cell) and len(cell) >= min(map(len, above))
    if above and (not len(known) or not above[-1]):
        return True  # a column of text, or one that has ended
    value = number(cell, dialect.decimal)
    if value is None or cell in ("", "-") or text.lines[rows[-1]].count('"') % 2:
        return False
    if not np.isfinite(value):
        return True
    shapes = {_shape(other) for other, held in zip(above, values, strict=True) if held is not None and held == held}
    if len({decimals for _, decimals in shapes}) == 1 and len(known) >= 3:
        exponents = [len(other.lower().partition("e")[2].lstrip("+-")) for other in above if "e" in other.lower()]
        has_exponent, decimals = _shape(cell)
        is_lacking = len(cell.lower().partition("e")[2].lstrip("+-")) < min(exponents, default=0)
        if decimals < min(shapes)[1] or (is_lacking and (has_exponent or len(shapes) == 1)):
            return False
        if has_exponent or (len(shapes) == 1 and decimals):
            return True
    # Where numbers vary in length, a lost exponent shows as a wild value, and lost digits as a short one.
    if len(known) < _FEWEST_KNOWN:
        return None
    is_wild = abs(value - np.median(known)) > _WILD * np.ptp(known) > 0
    is_short = cell not in above and _digits(cell) < min(filter(None, map(_digits, above)), default=0) - 1
    return False if is_wild or is_short else None
