"""Any delimited text, NI's waveform, DAQExpress and FlexLogger exports among it."""

import re
from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from vibid.acquisition.raw._channel import MOST_CHANNELS, Channel, Note, check_channel_count, truncated
from vibid.acquisition.raw._stored_samples import StoredFile, UnusualError
from vibid.acquisition.tables._cell_parsing import is_clock, is_value, number
from vibid.acquisition.tables._columns import Column, time_columns, without_counter
from vibid.acquisition.tables._dialect import detect_dialect, row_pattern
from vibid.acquisition.tables._headed_table import HeadedTable, table_channels
from vibid.acquisition.tables._header_settings import is_setting, parse_settings
from vibid.acquisition.tables._heading import parse_heading
from vibid.acquisition.tables._one_line_log import unfolded
from vibid.acquisition.tables._ragged_rows import with_rows_filled, without_side_settings
from vibid.acquisition.tables._rows import (
    MOST_HEADER_LINES,
    Dialect,
    Text,
    is_blank,
    parse_table,
    text_of,
    trimmed,
    with_short_lines,
)
from vibid.core._errors import ReadError
from vibid.core._files import marked_encoding, read_bytes

_MOST_FOOTER_LINES = 100  # more than a logger's summary takes
_WIDTH_SHOWN_IN = 2**23  # bytes: two rows of 100,000 numbers at full precision
_LINES_SHOWING = 100
_WORD = re.compile(r"[^\W\d_]{2}")
_COMMENT = re.compile(r"\s*(?:# |%|//)")


@dataclass(frozen=True, eq=False)
class _Parsed:
    table: HeadedTable
    dialect: Dialect
    width: int
    above: list[int]  # the header's lines
    rows: list[int]
    is_timed: bool  # by a column, which would show any rows that are lost


def read(path: Path) -> list[Channel]:
    return table_channels(read_table(path))


def read_lazily(path: Path) -> list[Channel]:
    _refuse_wide(path)
    try:
        table = _stored_table(StoredFile(path))
    except (ReadError, UnicodeError):
        raise UnusualError from None
    return table_channels(table)


def read_table(path: Path) -> HeadedTable:
    """The table's columns of numbers, whatever they mean."""
    _refuse_wide(path)
    return table_of(text_of(path))


def table_of(text: Text) -> HeadedTable:
    text, notes = unfolded(text)
    table = _parsed(with_short_lines(text)).table
    return replace(table, notes=[*notes, *table.notes])


def _refuse_wide(path: Path) -> None:
    """From the file's start alone, since a table of far too many columns may be huge. One wide line is a log."""
    first = read_bytes(path, _LINES_SHOWING * MOST_CHANNELS // 4).split(b"\n", _LINES_SHOWING)
    if len(first) > _LINES_SHOWING and max(map(len, first[:-1])) <= MOST_CHANNELS and not marked_encoding(first[0]):
        return
    head = read_bytes(path, _WIDTH_SHOWN_IN)
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore")
    lines = text.replace("\r", "\n").split("\n", _LINES_SHOWING)[:_LINES_SHOWING]
    widths = []
    for line in (line.partition("\n")[0].strip(" \t,;|") for line in lines if len(line) > MOST_CHANNELS):
        counts = (line.count(mark) + 1 for mark in "\t;|,")
        widths.append(next((count for count in counts if count > MOST_CHANNELS), 0) or _blank_cells(line))
    if len(wide := [width for width in widths if width > MOST_CHANNELS]) > 1:
        check_channel_count(min(wide[:2]) if len(head) < _WIDTH_SHOWN_IN else wide[0], path)


def _blank_cells(line: str) -> int:
    return 0 if any(line.count(mark) > MOST_CHANNELS // 100 for mark in "\t;|,") else len(line.split())


def _stored_table(file: StoredFile) -> HeadedTable:
    from vibid.acquisition.tables._block_table import Rows, ends_of, stored_columns

    ends = ends_of(file)
    parsed = _parsed(ends.text)
    table, dialect = parsed.table, parsed.dialect
    values, split = [column.values for column in table.columns], bisect_left(parsed.rows, ends.first_lines)
    # The last row may have been dropped as cut short.
    is_full = len(values) == parsed.width and {len(one) for one in values} in ({len(parsed.rows) - n} for n in (0, 1))
    if not is_full or not 0 < split < len(values[0]) or any(column.is_clock for column in table.columns):
        raise UnusualError
    header = {ends.text.lines[row] for row in parsed.above}
    header = {line for line in header if not _is_data(line, dialect, [True] * parsed.width)}

    def is_skipped(line: str) -> bool:
        # Without a time column, such lines are counted in a warning, which takes the whole file.
        is_spare = is_blank(line) or _is_comment(line, dialect) or line in header
        return is_spare and (parsed.is_timed or _is_remark(line, dialect))

    rows = Rows(dialect, parsed.width, is_skipped)
    stored, lines = stored_columns(file, ends, rows, [one[:split] for one in values], [one[split:] for one in values])
    notes = _parsed(replace(ends.text, skipped=(ends.first_lines, lines))).table.notes if table.notes else []
    columns = [replace(column, samples=samples) for column, samples in zip(table.columns, stored, strict=True)]
    return replace(table, columns=columns, notes=notes)


def _is_comment(line: str, dialect: Dialect) -> bool:
    return bool(_COMMENT.match(line)) or (line[:1] == ";" != dialect.delimiter and bool(_WORD.search(line)))


def _is_remark(line: str, dialect: Dialect) -> bool:
    """A comment that is neither a row of numbers put aside, nor the header of another run."""
    return _is_comment(line, dialect) and bool(_WORD.search(line)) and not is_setting(line, dialect)


def _parsed(text: Text) -> _Parsed:
    filled = [index for index, line in enumerate(text.lines) if not is_blank(line)]
    uncommented = [index for index in filled if not _COMMENT.match(text.lines[index])]
    dialect = detect_dialect(text, uncommented)
    text, beside = without_side_settings(text, uncommented, dialect)
    text = with_rows_filled(text, dialect)
    if beside:
        filled, uncommented = ([row for row in rows if not is_blank(text.lines[row])] for rows in (filled, uncommented))
    uncommented = [row for row in uncommented if text.lines[row][0] != ";" or not _is_comment(text.lines[row], dialect)]
    pattern = row_pattern(text, uncommented, dialect)
    check_channel_count(len(pattern), text.path)
    first = _first_data_row(text, filled, dialect, pattern)
    above, notes = _header(text, filled[: bisect_left(filled, first)], dialect, pattern)
    rows, left_out = _body(text, uncommented[bisect_left(uncommented, first) :], above, dialect, pattern)
    # Prose, or a log of events: most of its lines are no rows, and the rest hold several words.
    if len(rows) < len(filled) / 3 and pattern.count(False) > 1:
        raise text.error(first, "this is text with a few numbers in it, not a table. Check that it is a recording.")
    width = _width(text, above, rows, dialect, len(pattern))
    comments = [row for row in sorted(set(filled) - set(uncommented)) if row > first] if filled != uncommented else []
    stated = [text.lines[row] for row in above] + list(dict.fromkeys(text.lines[row] for row in comments))
    settings = parse_settings([*beside, *stated[: 2 * MOST_HEADER_LINES]], dialect)
    table = parse_table(text, rows, dialect, width)
    heading = parse_heading(text, above, dialect, table, is_named=bool(settings.names))
    columns = []
    for place, values in enumerate(table.columns):
        name = heading.names[place]
        if values is None:
            left_out.append(f"Column {place + 1}{f', {name!r},' if name else ''} holds text and is left out.")
        elif len(values) or name:
            columns.append(Column(name, values, heading.units[place], table.clocks[place], heading.timings[place]))
    if all(column.is_clock for column in columns):
        raise text.error(first, "the table has no column of numbers. Check that this is a recording.")
    counter, others = without_counter(columns)
    is_timed = counter is not None or any(time_columns(others))
    if rows and not is_timed:
        remarks = sum(row < rows[-1] and _is_remark(text.lines[row], dialect) for row in comments)
        # As many as there are rows is double spacing.
        if 0 < (empty := rows[-1] - rows[0] + 1 - len(rows) - remarks) < len(rows) - 1:
            notes.append(
                f"Rows without a number are skipped: {empty}. If they stand for lost samples, later times are early."
            )
    notes = [*heading.notes, *notes, *left_out, *table.notes, *table.doubts]
    return _Parsed(HeadedTable(text.subject, columns, notes, settings), dialect, width, above, rows, is_timed)


def _header(text: Text, above: list[int], dialect: Dialect, pattern: list[bool]) -> tuple[list[int], list[Note]]:
    """Without the part rows that a capture starts with, when it joins a running stream."""

    def is_part(row: int) -> bool:
        cells = trimmed(dialect.split(text.lines[row]))
        is_stated = row > 0 and text.lines[row - 1].rstrip().endswith(":")
        return len(cells) < len(pattern) and not is_stated and _is_data(text.lines[row], dialect, pattern[: len(cells)])

    count = sum(1 for _ in takewhile(is_part, reversed(above)))
    if not count:
        return above, []
    note = (
        f"From {text.place(above[-count])} on, rows with too few cells stand above the table and are left out: {count}."
    )
    return above[:-count], [note]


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
        # The value of a key on the line above, as in "dt:", has the next key below it.
        if position and all(other.rstrip().endswith(":") for other in lines[position - 1 : position + 2 : 2]):
            continue
        if not named_above and (names_follow or _numbers_columns(trimmed(cells), following)):
            continue
        return filled[position]
    raise ReadError(
        f"{text.subject} has no rows of numbers in its first {MOST_HEADER_LINES} lines. "
        "Check that it is a recording, and that it was written to the end."
    )


def _numbers_columns(cells: list[str], following: list[list[str]]) -> bool:
    """Whether a first row of 0, 1, 2, ... names the columns, as pandas writes when they have no names."""
    names = cells[1:] if cells[:1] == [""] else cells
    if len(cells) < 2 or not following or names not in ([str(i + n) for i in range(len(names))] for n in (0, 1)):
        return False
    if len(names) > 3 or names != cells:
        return True
    # In a narrow table, 0,1 may be the first sample: then it starts the first column's even rise.
    firsts = [number(row[0].replace(",", "."), ".") for row in (cells, *following[:2]) if row]
    if len(firsts) < 3 or firsts[0] is None or firsts[1] is None or firsts[2] is None:
        return False
    step = firsts[2] - firsts[1]
    fractions = any(not cell.lstrip("-").isdecimal() for row in following for cell in row)
    # 30 % allows for time stamps that are rounded or jitter.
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
        if _is_data(line, dialect, pattern) or not _WORD.search("".join(dialect.split(line)[:1])) or line[0].isdigit():
            break
        footer += 1
    if footer:
        last, place = rows[-footer], text.place(rows[-footer])
        cut_header = last == len(text.lines) - 1 and any(line.startswith(text.lines[last]) for line in repeated)
        remark = (
            f"From {place} on, {footer} line(s) of text are not samples and are left out: {text.lines[last][:40]!r}."
        )
        notes.append(truncated(f"{place} is cut short") if cut_header else remark)
    return rows[: len(rows) - footer], notes


def _width(text: Text, above: list[int], rows: list[int], dialect: Dialect, usual: int) -> int:
    """The first row's, where a column fills few rows: a short channel, or remarks."""
    names = dialect.split(text.lines[above[-1]]) if above and dialect.delimiter != " " else []
    named = len(trimmed(["" if "=" in name else name for name in names]))
    first = len(dialect.split(text.lines[rows[0]])) if rows else 0
    return named if usual < named <= first and "Start" not in text.lines[above[-1 if len(above) < 2 else -2]] else usual
