"""A large text file, one stretch after another, for formats whose tables stand between headers.

A run of plain rows is parsed on any thread. All other lines come as text, for the reader's usual rules.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vibid.acquisition.raw._stored_samples import StoredFile, UnusualError
from vibid.acquisition.tables._rows import SAMPLED_ROWS, Text, with_short_lines
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._files import decode_legacy, marked_encoding, with_line_feeds
from vibid.core._threads import in_order, progress

_LONGEST_ROW = 2**17  # bytes
_USUAL_ROW = 2**10
_FIRST_LINES, _LAST_LINES = 200, SAMPLED_ROWS + 10  # that come as text, since they show how the table is written
_STARTS_A_ROW = np.isin(np.arange(256), list(b"0123456789+-.,;\t "))
_FEWEST_PLAIN = 32  # rows; fewer are parsed sooner than Arrow is set up


@dataclass(frozen=True, eq=False)
class PlainRows:
    count: int
    columns: list[Floats]  # each without its empty tail
    delimiter: str
    decimal: str | None  # None if no number has a mark


def line_start(file: StoredFile, byte: int) -> int:
    """The first at or after this byte."""
    for size in (_USUAL_ROW, _LONGEST_ROW):
        if (place := file[max(byte - 1, 0) : byte + size].find(b"\n")) >= 0:
            return byte + place
    raise UnusualError


def pieces_of(file: StoredFile, start: int, stop: int) -> tuple[range, Callable[[int], bytes]]:
    """The jobs, and what gives each its whole lines. `start` and `stop` are starts of lines."""
    size = 4 * _samples.BLOCK

    def piece(byte: int) -> bytes:
        first = line_start(file, byte) if byte > start else start
        return file[first : line_start(file, byte + size) if byte + size < stop else stop]

    return range(start, stop, size), piece


def walk(
    file: StoredFile, delimiter: str, take_text: Callable[[Text, bool], object], take_rows: Callable[[PlainRows], bool]
) -> None:
    """Each run's first row comes as text, as do the file's first and last, and rows that `take_rows` declines.

    `take_text` is also told whether the stretch is the last.
    """
    texts, stop = _Texts(file), _start_of_last_lines(file)
    head = file[: min(stop, _FIRST_LINES * _USUAL_ROW)].split(b"\n", _FIRST_LINES)[:-1]
    jobs, piece = pieces_of(file, start := sum(map(len, head)) + len(head), stop)

    def take(stretches: list[tuple[bytes, PlainRows | None]]) -> None:
        for data, rows in stretches:
            if rows and take_rows(rows):
                texts.lines += rows.count
            else:
                take_text(texts.next(data), False)

    if start:
        take_text(texts.next(file[:start]), False)
    in_order("parsing", jobs, lambda byte: list(_stretches(piece(byte), delimiter)), take)
    take_text(texts.next(file[stop:], is_last=True), True)


def texts_of(file: StoredFile) -> Iterator[str]:
    """All of it as text, in stretches of whole lines."""
    texts, stop = _Texts(file), _start_of_last_lines(file)
    jobs, piece = pieces_of(file, 0, stop)
    with progress("reading") as report:
        for byte in jobs:
            yield texts.decoded(piece(byte))
            report(byte, stop)
    yield texts.decoded(file[stop:])


def _start_of_last_lines(file: StoredFile) -> int:
    """Enough of them to show whether the last row is cut."""
    for row in (_USUAL_ROW, _LONGEST_ROW):
        first = max(0, len(file) - _LAST_LINES * row)
        if len(lines := file[first:].rsplit(b"\n", _LAST_LINES)) > _LAST_LINES:
            return first + len(lines[0]) + 1
        if not first and len(lines) > 1:
            return 0
    raise UnusualError


class _Texts:
    """Decodes and numbers the lines as if the file had been read whole."""

    def __init__(self, file: StoredFile) -> None:
        self._path, self._encoding, self.lines = file.path, marked_encoding(file[:4096]), 0
        self._telling = b""  # the first lines that are not ASCII, which show the encoding
        if self._encoding not in (None, "utf-8-sig"):
            raise UnusualError

    def next(self, data: bytes, *, is_last: bool = False) -> Text:
        text = self.decoded(data)
        # With two more lines, no row of a stretch is taken for the file's last.
        lines = text.rstrip("\0").split("\n") if is_last else f"{text}\n".split("\n")
        first, self.lines = self.lines, self.lines + len(lines) - 2
        return with_short_lines(Text(self._path, lines, (0, first)))

    def decoded(self, data: bytes) -> str:
        if data.isascii():
            return with_line_feeds(data.decode())
        earlier, both = decode_legacy(self._telling), decode_legacy(self._telling + data)
        if not both.startswith(earlier) or (self._encoding and not both.startswith("\ufeff")):
            raise UnusualError
        self._telling = self._telling or b"".join(line for line in data.splitlines(True) if not line.isascii())
        return with_line_feeds(both[len(earlier) :])


def _stretches(data: bytes, delimiter: str) -> Iterator[tuple[bytes, PlainRows | None]]:
    codes = np.frombuffer(data, np.uint8)
    starts = np.r_[0, np.flatnonzero(codes == ord("\n")) + 1]
    others = np.flatnonzero(~_STARTS_A_ROW[codes[starts[:-1]]]).tolist()
    done = 0
    for above, below in pairwise([-1, *others, len(starts) - 1]):
        while below - above > _FEWEST_PLAIN and not re.search(rb"\d", data[starts[below - 1] : starts[below]]):
            below -= 1  # a blank line before the next header
        run = data[starts[above + 2] : starts[below]] if below - above > _FEWEST_PLAIN else b""
        if run and (rows := _plain(run, delimiter)):
            yield data[done : starts[above + 2]], None
            yield run, rows
            done = starts[below]
    if done < len(data):
        yield data[done:], None


def _plain(data: bytes, delimiter: str) -> PlainRows | None:
    from vibid.acquisition.tables._arrow_rows import arrow_columns

    if b'"' in data:
        return None
    decimal = "," if delimiter != "," and b"," in data else "." if b"." in data else None
    columns = arrow_columns(data, delimiter, decimal or ".")
    if all(one.empty for one in columns):  # some line may be blank, and that is no row
        return None
    return PlainRows(len(columns[0].values), [one.values[: one.filled] for one in columns], delimiter, decimal)
