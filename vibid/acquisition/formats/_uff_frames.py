"""Where the sets of a Universal File start and end, and the numbers in a set 58. The file may stay on the disk."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vibid.acquisition.raw._channel import Note, truncated
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Content, Scratch, StoredFile, column
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._files import marked_encoding, read_bytes, read_text
from vibid.core._samples import Values
from vibid.core._threads import progress

_RECORDS = 11  # the header lines of a set 58
_OPENING = re.compile(rb"\s*-1[ \t]*(\r\n|\n|\r) *(\d+)(b[^\r\n]*)?[^\r\n]*(?:\r\n|\n|\r)")
_CLOSING = re.compile(rb"    -1[ \t]*(?:\r\n|\n|\r|\Z)")
# After up to four blanks. A pattern that starts with plain text is searched for ten times faster.
_CLOSING_LINE = re.compile(
    rb"-1(?!\.)(?:%b)[ \t]*(?:\r\n|\n|\r|\Z)" % b"|".join(rb"(?<=[\r\n] {%d}-1)" % blanks for blanks in range(5))
)
_BLANK = re.compile(rb"\s")
# Fields may touch, so a digit before the next point belongs to the next number.
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d{1,3}(?!\.))?|nan|inf)", re.IGNORECASE)
_AS_PYTHON = bytes.maketrans(b"Dde", b"EEE")
_SHAPES = bytes(
    next((kind[0] for kind in (b"0123456789", b"+-", b"E", b".", b" \t\r\n") if byte in kind), ord("?"))
    for byte in range(256)
)
_MOST_SURPLUS = 256  # bytes after binary data. A few are a writer's padding; more means that the count is wrong
_LONGEST_MATCH = 2**14  # bytes; a line has 80
_LOOKED_BACK = 8  # bytes


class Span(NamedTuple):
    start: int
    end: int


class Opening(NamedTuple):
    line_end: bytes
    kind: bytes  # the set's number
    binary: bytes | None  # the rest of that line, from the b of 58b on
    binary_at: int
    end: int


class Extent(NamedTuple):
    stop: int  # of the numbers
    end: int  # of the set
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    data: Content

    @classmethod
    def whole(cls, path: Path) -> "Source":
        data = read_bytes(path)
        return cls(path, read_text(path).encode() if marked_encoding(data) else data)

    @classmethod
    def stored(cls, path: Path) -> "Source":
        file = StoredFile(path)
        return cls.whole(path) if marked_encoding(file[:4096]) else cls(path, file)

    @cached_property
    def scratch(self) -> Scratch | None:
        return Scratch() if isinstance(self.data, StoredFile) else None

    def error(self, position: int, cause: str) -> ReadError:
        return ReadError(f"{self.path}, byte {position}: {cause}. Export or copy the file again.")

    def search(self, pattern: re.Pattern[bytes], start: int) -> Span | None:
        """In windows that overlap, and that grow while nothing is found."""
        size = _samples.BLOCK // 128
        while start < len(self.data):
            first, stop = max(0, start - _LOOKED_BACK), start + size
            match = pattern.search(self.data[first : stop + _LONGEST_MATCH], start - first)
            if match and first + match.start() < stop:
                return Span(first + match.start(), first + match.end())
            start, size = stop, min(2 * size, 2 * _samples.BLOCK)
        return None

    def opening(self, position: int) -> Opening | None:
        match = _OPENING.match(self.data[position : position + _LONGEST_MATCH])
        return match and Opening(match[1], match[2], match[3], position + match.start(3), position + match.end())

    def closing_line(self, start: int) -> Span | None:
        return self.search(_CLOSING_LINE, start)

    def frame(self, opening: Opening) -> "Frame | None":
        """None if its header is cut."""
        line_end, position, records = re.compile(opening.line_end[-1:]), opening.end, []
        for _ in range(_RECORDS):
            if (found := self.search(line_end, position)) is None:
                return None
            records.append(self.data[position : found.start].rstrip(b"\r"))
            position = found.end
        return Frame(self, opening, records, position)


@dataclass(frozen=True, eq=False)
class Frame:
    """A set 58 or 58b."""

    source: Source
    opening: Opening
    records: list[bytes]
    start: int  # of its numbers

    @property
    def is_binary(self) -> bool:
        return self.opening.binary is not None

    @cached_property
    def binary_line(self) -> tuple[str, int]:
        """The byte order, and the count of bytes."""
        try:
            order, number_format, lines, length = map(int, (self.opening.binary or b"")[1:].split()[:4])
            if order not in (1, 2) or lines != _RECORDS or length < 0:
                raise ValueError
        except ValueError:
            raise self.source.error(self.opening.binary_at, "the 58b line is damaged") from None
        if number_format != 2:
            raise self.source.error(self.opening.binary_at, "the numbers are in a DEC or IBM format, not IEEE 754")
        return "<" if order == 1 else ">", length

    @cached_property
    def extent(self) -> Extent:
        data = self.source.data
        stop, closing = self._binary_end() if self.is_binary else self._text_end()
        if not closing:
            return Extent(stop, len(data), (truncated("its last set is not closed"),))
        surplus = data[stop : closing.start]
        note = f"{len(surplus)} bytes follow a set's samples and are ignored. Check that the samples look right."
        return Extent(stop, closing.end, (note,) if surplus.strip(b" \r\n\0") else ())

    def _text_end(self) -> tuple[int, Span | None]:
        if closing := self.source.closing_line(self.start):
            return closing.start, closing
        # Without the closing line, the last number may be cut.
        data, stop = self.source.data, len(self.source.data)
        while stop > self.start and not data[-1:].isspace():
            first = max(self.start, stop - _samples.BLOCK)
            tail = data[first:stop]
            if (blank := max(tail.rfind(b" "), tail.rfind(b"\n"))) >= 0:
                return first + blank, None
            stop = first
        return stop, None

    def _binary_end(self) -> tuple[int, Span | None]:
        data = self.source.data
        stop = min(self.start + self.binary_line[1], len(data))
        if near := _CLOSING.search(data[stop : stop + _MOST_SURPLUS + 100]):
            return stop, Span(stop + near.start(), stop + near.end())
        # The byte count promises more than there is.
        closing = self.source.search(_CLOSING, self.start)
        if closing and closing.start < stop:
            return closing.start, closing
        if len(data) - stop > _MOST_SURPLUS:
            raise self.source.error(stop, "the set should end here, by its count of bytes")
        return stop, closing

    def binary_columns(self, sizes: list[int]) -> list[Values]:
        """Each row holds floats of so many bytes."""
        data, order, step = self.source.data, self.binary_line[0], sum(sizes)
        rows = (self.extent.stop - self.start) // step
        return [
            column(data, f"{order}f{size}", self.start + sum(sizes[:i]), rows, step) for i, size in enumerate(sizes)
        ]

    def numbers(self) -> Values:
        """Of a set in text."""
        source, start, spool = self.source, self.start, Spool(self.source.scratch)
        with progress("parsing") as report:
            while start < self.extent.stop:
                blank = source.search(_BLANK, min(start + 2 * _samples.BLOCK, self.extent.stop))
                stop = min(blank.start, self.extent.stop) if blank else self.extent.stop
                try:
                    spool.add(floats(source.data[start:stop]))
                except ValueError as error:
                    raise source.error(start + error.args[0], "this is not a number") from None
                report(start := stop, len(source.data))
        return spool.values()


def floats(text: bytes) -> Floats:
    """Raises ValueError, with the offset, at anything that is not a number."""
    if (values := _plain_floats(text.translate(_AS_PYTHON))) is not None:
        return values
    if _NUMBER.sub(b"", text).strip():
        blanked = _NUMBER.sub(lambda match: b" " * len(match[0]), text)
        raise ValueError(len(blanked) - len(blanked.lstrip()))
    return np.array(_NUMBER.findall(text.translate(_AS_PYTHON)), dtype=float)


def _plain_floats(text: bytes) -> Floats | None:
    """The quick way, where a blank or a minus starts each number."""
    shape = text.translate(_SHAPES)
    if b"?" in shape or re.search(rb"E(?: |\+?0000)", shape):
        return None
    if b"0+" in shape:
        text = text.replace(b"-", b" -").replace(b"E -", b"E-")
    with suppress(ValueError):
        return np.array(text.split(), dtype=float)
    return None
