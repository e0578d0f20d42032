"""Rows that are not all alike: settings beside the first of them, or slow channels that fill only some."""

import re
from collections import Counter
from dataclasses import replace
from itertools import count, groupby

from vibid.acquisition.tables._cell_parsing import is_value, number
from vibid.acquisition.tables._rows import BLANKS, MOST_HEADER_LINES, Dialect, Text, spread, trimmed

_WORD = re.compile(r"[^\W\d_]{2}")
_SEARCHED_CHARACTERS = 500_000  # so that a very wide table is not slow
_WIDEST_GAP = 20  # empty columns between the table and its settings
_REGULAR = 3  # fewer long rows than this are damage


def _first_rows(text: Text, dialect: Dialect) -> list[list[str]]:
    lines = text.lines[:MOST_HEADER_LINES]
    return [dialect.split(line) for line in lines[: _SEARCHED_CHARACTERS // (1 + max(map(len, lines)))]]


def without_side_settings(text: Text, rows: list[int], dialect: Dialect) -> tuple[Text, list[str]]:
    """The text with those cells emptied, and the settings as lines of their own.

    They are keys with values to their right, in columns that the later rows leave empty.
    """
    if dialect.delimiter == BLANKS:
        return text, []
    later = [dialect.split(text.lines[row]) for row in spread(rows[len(rows) // 2 :], 20)]
    counts = Counter(place for cells in later for place, cell in enumerate(cells) if cell.strip())
    filled = {place for place in counts if counts[place] > len(later) / 2}
    first = _first_rows(text, dialect)
    if not any(_WORD.search(cell) for row in first for i, cell in enumerate(row) if i not in filled):
        return text, []
    numeric = [i for i in filled if any(i < len(row) and is_value(row[i], dialect.decimal) for row in later)]
    beside = [row for row in first if all(i < len(row) and is_value(row[i], dialect.decimal) for i in numeric)]
    blocks = []
    for is_filled, run in groupby(range(max(map(len, first), default=0)), filled.__contains__):
        if not is_filled and numeric and (block := _block(beside, list(run), dialect)):
            blocks.append(block)
    if numeric and (remarks := _remarks(first, max(filled) + 1, dialect)):
        blocks = [block for block in blocks if block.start < remarks.start] + [remarks]
    if not blocks:
        return text, []
    lines, settings = list(text.lines), []
    for index, cells in enumerate(first):
        for block in blocks:
            if side := trimmed(cells[block]):
                settings.append(dialect.join(side).lstrip(dialect.delimiter))
                cells[block] = [""] * len(cells[block])
                lines[index] = dialect.join(cells)
    return replace(text, lines=lines), settings


def _block(beside: list[list[str]], run: list[int], dialect: Dialect) -> slice | None:
    """Within a run of columns that end early. `beside` are the first rows of data."""
    stop = run[-1] + 1
    for place in run[:-1][:_WIDEST_GAP]:
        keyed = [row for row in beside if any(map(str.strip, row[place + 1 : stop]))]
        keys = sum(bool(_WORD.search(row[place])) and number(row[place], dialect.decimal) is None for row in keyed)
        # Beside a short channel, a column of remarks is mostly empty.
        if keys and keys >= len(keyed) / 2:
            return slice(place, stop)
    return None


def _remarks(first: list[list[str]], start: int, dialect: Dialect) -> slice | None:
    """What is written to the right of the table, beyond an empty column, unless it is mostly numbers."""
    used = {place for row in first for place, cell in enumerate(row[start:], start) if cell.strip()}
    gap = next(place for place in count(start) if place not in used)
    cells = [cell for row in first for cell in row[gap:] if cell.strip()]
    is_words = cells and sum(is_value(cell, dialect.decimal) for cell in cells) <= len(cells) / 2
    return slice(gap, None) if is_words else None


def with_rows_filled(text: Text, dialect: Dialect) -> Text:
    """A logger may add its slow channels to every so many rows, and end the others early."""
    if dialect.delimiter == BLANKS:
        return text
    rows = _first_rows(text, dialect)
    if len({len(cells) for cells in rows[len(rows) // 2 : -1]}) < 2:
        return text
    lengths = [len(cells) for cells in rows if cells and all(is_value(cell, dialect.decimal) for cell in cells)]
    counts = Counter(lengths).most_common(2)
    turns = sum(1 for _ in groupby(lengths))
    if len(counts) < 2 or turns < 2 * _REGULAR or counts[0][0] > counts[1][0]:
        return text
    # Without a name for each, twice the cells are two rows that have lost the line end between them.
    if counts[1][0] == 2 * counts[0][0] and sum(len(cells) >= counts[1][0] for cells in rows) == counts[1][1]:
        return text
    usual, missing = counts[0][0], dialect.delimiter * (counts[1][0] - counts[0][0])
    lines = [line + missing if line.count(dialect.delimiter) == usual - 1 else line for line in text.lines]
    return replace(text, lines=lines)
