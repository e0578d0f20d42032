"""The middle of a large table, parsed piece by piece into a temporary file.

Its first and last lines go through the usual reader, which settles the dialect, the names and how the file ends.
Only rows of plain numbers are taken here. Anything else sends the whole file to that reader, with all its checks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vibid.acquisition.raw._stored_samples import Layout, Scratch, Stored, StoredFile, UnusualError
from vibid.acquisition.tables._arrow_rows import arrow_columns
from vibid.acquisition.tables._rows import Dialect, Text, plain_numbers
from vibid.acquisition.tables._stretches import line_start, pieces_of
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._files import decode_legacy, marked_encoding, with_line_feeds
from vibid.core._threads import in_order


@dataclass(frozen=True)
class Ends:
    text: Text  # the first lines and the last
    first_lines: int
    middle: tuple[int, int]  # the bytes between them


def ends_of(file: StoredFile) -> Ends:
    size = _samples.BLOCK // 4
    start, stop = line_start(file, size), line_start(file, len(file) - size)
    head, encoding = file[:start], marked_encoding(file[:start])
    if start >= stop or encoding not in (None, "utf-8-sig"):
        raise UnusualError
    both = head + file[stop:]
    text = with_line_feeds(both.decode(encoding) if encoding else decode_legacy(both))
    first_lines = with_line_feeds(head.decode("latin-1")).count("\n")
    return Ends(Text(file.path, text.rstrip("\0").split("\n")), first_lines, (start, stop))


@dataclass(frozen=True)
class Rows:
    """How the middle's rows are written."""

    dialect: Dialect
    width: int
    is_skipped: Callable[[str], bool]  # a blank line, a comment or a repeated header

    def parsed(self, data: bytes) -> tuple[list[Floats], int]:
        """The columns, and the count of lines."""
        if columns := self._by_arrow(data):
            return columns, len(columns[0])
        lines = with_line_feeds(decode_legacy(data)).split("\n")[:-1]
        kept = [line for line in lines if not self.is_skipped(line)]
        if not kept or (table := plain_numbers(kept, self.dialect, self.width)) is None:
            raise UnusualError
        return list(table.T), len(lines)

    def _by_arrow(self, data: bytes) -> list[Floats]:
        delimiter = self.dialect.delimiter
        if delimiter == self.dialect.decimal or self.dialect.signs_apart:
            return []
        columns = arrow_columns(data, delimiter, self.dialect.decimal)
        named, surplus = columns[: self.width], columns[self.width :]
        if len(named) < self.width or any(one.filled for one in surplus) or all(one.empty for one in named):
            return []
        return [one.values for one in named]


def stored_columns(
    file: StoredFile, ends: Ends, rows: Rows, first: list[Floats], last: list[Floats]
) -> tuple[list[Stored], int]:
    """The whole columns, given their values in the first and last lines; and the count of the lines between."""
    scratch, layouts, lines = Scratch(), [Layout(np.float64) for _ in first], 0
    jobs, piece = pieces_of(file, *ends.middle)

    def parse(byte: int) -> tuple[list[Floats], int]:
        return rows.parsed(data) if (data := piece(byte)) else ([np.zeros(0)] * rows.width, 0)

    def keep(part: tuple[list[Floats], int]) -> None:
        nonlocal lines
        lines += part[1]
        for layout, values in zip(layouts, part[0], strict=True):
            layout.add(scratch.append(values), len(values))

    keep((first, 0))
    in_order("parsing", jobs, parse, keep)
    keep((last, 0))
    return [Stored(scratch, layout) for layout in layouts], lines
