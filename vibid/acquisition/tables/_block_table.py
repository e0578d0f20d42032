"""The middle of a large table, parsed piece by piece into a temporary file.

Its first and last lines go through the usual reader, which settles the dialect, the names and how the file ends.
Only rows of plain numbers are taken here. Anything else sends the whole file to that reader, with all its checks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from vibid.acquisition.raw._stored_samples import Layout, Scratch, Stored, StoredFile, UnusualError
from vibid.acquisition.tables._rows import Dialect, Text, plain_numbers
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._files import decode_legacy, marked_encoding, with_line_feeds
from vibid.core._threads import in_order

_LONGEST_ROW = 2**17  # bytes


@dataclass(frozen=True)
class Ends:
    text: Text  # the first lines and the last
    first_lines: int
    middle: tuple[int, int]  # the bytes between them


def ends_of(file: StoredFile) -> Ends:
    size = _samples.BLOCK // 4
    start, stop = _line_start(file, size), _line_start(file, len(file) - size)
    head, encoding = file[:start], marked_encoding(file[:start])
    if start >= stop or encoding not in (None, "utf-8-sig"):
        raise UnusualError
    both = head + file[stop:]
    text = with_line_feeds(both.decode(encoding) if encoding else decode_legacy(both))
    first_lines = with_line_feeds(head.decode("latin-1")).count("\n")
    return Ends(Text(file.path, text.rstrip("\0").split("\n")), first_lines, (start, stop))


def _line_start(file: StoredFile, byte: int) -> int:
    """The first at or after this byte."""
    if (place := file[max(byte - 1, 0) : byte + _LONGEST_ROW].find(b"\n")) < 0:
        raise UnusualError
    return byte + place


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
        cells = data.count(delimiter.encode(), 0, data.find(b"\n")) + 1
        if cells < self.width or delimiter == self.dialect.decimal or self.dialect.signs_apart:
            return []
        names = list(map(str, range(cells)))
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.float64()),
                    null_values=[""],
                    decimal_point=self.dialect.decimal,
                ),
                pa.system_memory_pool(),
            )
        except pa.ArrowInvalid:
            return []
        named, surplus = table.columns[: self.width], table.columns[self.width :]
        if any(one.null_count < len(one) for one in surplus) or all(one.null_count for one in named):
            return []
        if delimiter == " " and any(one.null_count for one in named):  # two blanks are one delimiter
            return []
        return [np.concatenate([_numbers(chunk) for chunk in one.chunks]) for one in named]


def _numbers(array: pa.Array) -> Floats:
    """From Arrow's own buffers, since `to_numpy` would import pandas."""
    valid, data = array.buffers()
    places = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data, np.float64, places.stop)[places]
    if not array.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[places], values, np.nan)


def stored_columns(
    file: StoredFile, ends: Ends, rows: Rows, first: list[Floats], last: list[Floats]
) -> tuple[list[Stored], int]:
    """The whole columns, given their values in the first and last lines; and the count of the lines between."""
    scratch, layouts, lines = Scratch(), [Layout(np.float64) for _ in first], 0
    (start, stop), size = ends.middle, 4 * _samples.BLOCK

    def parse(byte: int) -> tuple[list[Floats], int]:
        data = file[_line_start(file, byte) : _line_start(file, min(byte + size, stop))]
        return rows.parsed(data) if data else ([np.zeros(0)] * rows.width, 0)

    def keep(part: tuple[list[Floats], int]) -> None:
        nonlocal lines
        lines += part[1]
        for layout, values in zip(layouts, part[0], strict=True):
            if len(values):
                layout.add(scratch.append(values), len(values))

    keep((first, 0))
    in_order("parsing", range(start, stop, size), parse, keep)
    keep((last, 0))
    return [Stored(scratch, layout) for layout in layouts], lines
