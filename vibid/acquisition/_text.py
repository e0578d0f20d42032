"""Any delimited text, NI's waveform, DAQExpress and FlexLogger exports among it."""

import re
from bisect import bisect_left
from dataclasses import dataclass, replace
from pathlib import Path

from vibid._errors import ReadError
from vibid.acquisition._cells import is_clock, is_value, number
from vibid.acquisition._channel import Channel, Note, check_channel_count, truncated
from vibid.acquisition._columns import Column, channels_from, refuse_spectrum
from vibid.acquisition._dialect import detect_dialect, row_pattern
from vibid.acquisition._heading import parse_heading
from vibid.acquisition._stored import StoredFile, UnusualError
from vibid.acquisition._table import MOST_HEADER_LINES, Dialect, Text, is_blank, load_text, parse_table, trimmed

_MOST_FOOTER_LINES = 20
_WORD = re.compile(r"[^\W\d_]{2}")


@dataclass(frozen=True, eq=False)
class _Parsed:
    columns: list[Column]
    notes: list[Note]
    dialect: Dialect
    width: int
    above: list[int]  # the header's lines
    rows: list[int]


def read(path: Path) -> list[Channel]:
    return _channels(*read_columns(path), path)


def read_lazily(path: Path) -> list[Channel]:
    try:
        columns, notes = _stored_columns(StoredFile(path))
    except (UnusualError, ReadError, OSError, UnicodeError):
        return read(path)
    return _channels(columns, notes, path)


def _channels(columns: list[Column], notes: list[Note], path: Path) -> list[Channel]:
    refuse_spectrum(columns, path)
    return [channel.noting(*notes) for channel in channels_from(columns)]


def read_columns(path: Path) -> tuple[list[Column], list[Note]]:
    """The table's columns of numbers, whatever they mean."""
    parsed = _parsed(load_text(path))
    return parsed.columns, parsed.notes


def _stored_columns(file: StoredFile) -> tuple[list[Column], list[Note]]:
    from vibid.acquisition._long_table import Rows, ends_of, stored_columns

    ends = ends_of(file)
    parsed = _parsed(ends.text)
    values, split = [column.values for column in parsed.columns], bisect_left(parsed.rows, ends.first_lines)
    # The last row may have been dropped as cut short.
    is_full = len(values) == parsed.width and {len(one) for one in values} in ({len(parsed.rows) - n} for n in (0, 1))
    if not is_full or not 0 < split < len(values[0]) or any(column.is_clock for column in parsed.columns):
        raise UnusualError
    header = {ends.text.lines[row] for row in parsed.above}
    header = {line for line in header if not _is_data(line, parsed.dialect, [True] * parsed.width)}
    rows = Rows(parsed.dialect, parsed.width, lambda line: is_blank(line) or _is_comment(line) or line in header)
    stored, lines = stored_columns(file, ends, rows, [one[:split] for one in values], [one[split:] for one in values])
    notes = _parsed(replace(ends.text, skipped=(ends.first_lines, lines))).notes if parsed.notes else []
    return [replace(column, samples=samples) for column, samples in zip(parsed.columns, stored, strict=True)], notes


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("# ", "%", "//"))


def _parsed(text: Text) -> _Parsed:
    filled = [index for index, line in enumerate(text.lines) if not is_blank(line)]
    uncommented = [index for index in filled if not _is_comment(text.lines[index])]
    dialect = detect_dialect(text, uncommented)
    pattern = row_pattern(text, uncommented, dialect)
    check_channel_count(len(pattern), text.path)
    first = _first_data_row(text, filled, dialect, pattern)
    above = [row for row in filled if row < first]
    rows, notes = _body(text, [row for row in uncommented if row >= first], above, dialect, pattern)
    if len(rows) < len(filled) / 3 and pattern.count(False) > 1:
        raise text.error(first, "this is text with a few numbers in it, not a table. Check that it is a recording.")
    width = _width(text, above, rows, dialect, len(pattern))
    if width == 1 and 0 < (empty := rows[-1] - rows[0] + 1 - len(rows) if rows else 0) < len(rows) - 1:
        notes.append(
            f"Rows without a number are skipped: {empty}. If they stand for lost samples, later times are early."
        )
    heading = parse_heading(text, above, dialect, width)
    table = parse_table(text, rows, dialect, width)

    columns = []
    for place, values in enumerate(table.columns):
        name = heading.names[place]
        if values is None:
            notes.append(f"Column {place + 1}{f', {name!r},' if name else ''} holds text and is left out.")
        elif len(values) or name:
            columns.append(Column(name, values, heading.units[place], table.clocks[place], heading.timings[place]))
    if all(column.is_clock for column in columns):
        raise text.error(first, "the table has no column of numbers. Check that this is a recording.")
    return _Parsed(columns, [*heading.notes, *notes, *table.notes], dialect, width, above, rows)


def _is_data(line: str, dialect: Dialect, pattern: list[bool]) -> bool:
    cells = [cell for cell, holds_values in zip(dialect.split(line), pattern, strict=False) if holds_values]
    readable = all(number(cell, dialect.decimal) is not None or is_clock(cell) for cell in cells)
    return readable and any(is_value(cell, dialect.decimal) for cell in cells)


def _first_data_row(text: Text, filled: list[int], dialect: Dialect, pattern: list[bool]) -> int:
    lines = [text.lines[row] for row in filled[: MOST_HEADER_LINES + 10]]
    for position, line in enumerate(lines[:MOST_HEADER_LINES]):
        cells = dialect.split(line)
        if len(cells) < len(pattern) or not (_is_data(line, dialect, pattern) or line == '""'):
            continue
        following = [trimmed(dialect.split(other)) for other in lines[position + 1 : position + 6]]
        # A title that happens to be a number or a date has the names still below it.
        names_follow = any(
            len(row) == len(pattern) > 1 and not any(is_value(cell, dialect.decimal) for cell in row)
            for row in following[:2]
        )
        named_above = any(len(trimmed(dialect.split(other))) == len(pattern) for other in lines[:position][-1:])
        if (names_follow and not named_above) or (not named_above and _numbers_columns(trimmed(cells), following)):
            continue
        return filled[position]
    raise ReadError(
        f"{text.path} has no rows of numbers in its first {MOST_HEADER_LINES} lines. "
        "Check that it is a recording, and that it was written to the end."
    )


def _numbers_columns(cells: list[str], following: list[list[str]]) -> bool:
    """Whether a first row of 0, 1, 2, ... names the columns, as pandas writes when they have no names."""
    names = cells[1:] if cells[:1] == [""] else cells
    if len(names) < 2 or not following or names not in ([str(i + n) for i in range(len(names))] for n in (0, 1)):
        return False
    if len(names) > 3 or names != cells:
        return True
    # In a narrow table, 0,1 may be the first sample: then it starts the first column's even rise.
    firsts = [number(row[0].replace(",", "."), ".") for row in (cells, *following[:2]) if row]
    if len(firsts) < 3 or firsts[0] is None or firsts[1] is None or firsts[2] is None:
        return False
    step = firsts[2] - firsts[1]
    fractions = any(not cell.lstrip("-").isdecimal() for row in following for cell in row)
    return fractions and not (step > 0 and abs(firsts[1] - firsts[0] - step) < 0.3 * step)


def _body(
    text: Text, rows: list[int], above: list[int], dialect: Dialect, pattern: list[bool]
) -> tuple[list[int], list[Note]]:
    """The rows of data, without a footer and without the header that each append repeats."""
    notes: list[Note] = []
    repeated = {text.lines[row] for row in above if not _is_data(text.lines[row], dialect, pattern)}
    keys = tuple(key + dialect.delimiter for key in ("t0", "delta t", "waveform", "Timestamp", "Interval"))
    keys = tuple(key for key in keys if any(line.startswith(key) for line in repeated))
    if repeated:
        rows = [row for row in rows if text.lines[row] not in repeated and not text.lines[row].startswith(keys)]
    footer = 0
    for row in rows[: -_MOST_FOOTER_LINES - 1 : -1]:
        line = text.lines[row]
        if _is_data(line, dialect, pattern) or not _WORD.search(dialect.split(line)[0]) or line[0].isdigit():
            break
        footer += 1
    if footer:
        last, place = rows[-footer], text.number(rows[-footer])
        cut_header = last == len(text.lines) - 1 and any(line.startswith(text.lines[last]) for line in repeated)
        remark = f"From line {place} on, the text is not samples and is left out: {text.lines[last][:40]!r}."
        notes.append(truncated(f"line {place} is cut short") if cut_header else remark)
    return rows[: len(rows) - footer], notes


def _width(text: Text, above: list[int], rows: list[int], dialect: Dialect, usual: int) -> int:
    """The first row's, where a column fills few rows: a short channel, or remarks."""
    named = len(trimmed(dialect.split(text.lines[above[-1]]))) if above and dialect.delimiter != " " else 0
    first = len(dialect.split(text.lines[rows[0]])) if rows else 0
    return named if usual < named <= first and "Start" not in text.lines[above[-1 if len(above) < 2 else -2]] else usual
