"""A large MAT file without its large arrays, which SciPy can then load. A text stands in for each of them.

A plain array stays where it lies. A compressed one is inflated into a temporary file.
"""

import math
import struct
import uuid
import zlib
from collections.abc import Callable

import numpy as np

from vibid.acquisition.formats.trees._mat_check import (
    CELL,
    CHAR,
    COMPLEX,
    COMPRESSED,
    HEADER,
    MATRIX,
    NUMERIC,
    STRUCT,
    check_matrix,
    refusing_damage,
)
from vibid.acquisition.formats.trees._stored_array import StoredArray, is_worth_storing
from vibid.acquisition.raw._channel import DEEPEST
from vibid.acquisition.raw._stored_samples import Scratch, StoredFile, UnusualError
from vibid.core import _samples
from vibid.core._threads import progress

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_INT32, _UINT32, _UTF8 = 5, 6, 16
_TYPES_OF_VERSION_4 = {0: "<f8", 10: "<f4", 20: "<i4", 30: "<i2", 40: "<u2", 50: "<u1"}
_TEXT_OF_VERSION_4 = 51
_TAG = 8  # bytes


class _Plain:
    """A variable's bytes, from first to last."""

    def __init__(self, file: StoredFile, start: int) -> None:
        self.store, self._place = file, start

    def read(self, count: int) -> bytes:
        return self.store[self.keep(count) : self._place]

    def keep(self, count: int) -> int:
        """Where these bytes start in the store."""
        self._place += count
        return self._place - count


class _Inflated:
    """The same for a compressed variable."""

    def __init__(
        self, file: StoredFile, start: int, stop: int, scratch: Scratch, report: Callable[[int], object]
    ) -> None:
        self.store, self._file, self._place, self._stop, self._report = scratch, file, start, stop, report
        self._inflater, self._input = zlib.decompressobj(), b""

    def read(self, count: int) -> bytes:
        """Fewer only where the variable ends."""
        pieces = []
        while count and not self._inflater.eof:
            if not self._input:
                start, self._place = self._place, min(self._place + _samples.BLOCK // 4, self._stop)
                self._input = self._file[start : self._place]
                self._report(self._place)
            pieces.append(self._inflater.decompress(self._input, count))
            if not (pieces[-1] or self._input or self._inflater.eof):
                raise zlib.error("the stream breaks off")
            self._input, count = self._inflater.unconsumed_tail, count - len(pieces[-1])
        return b"".join(pieces)

    def keep(self, count: int) -> int:
        start, size = self.store.size, 2 * _samples.BLOCK
        for done in range(0, count, size):
            self.store.append(np.frombuffer(_exactly(self, min(size, count - done)), np.uint8))
        return start


def _exactly(source: _Plain | _Inflated, count: int) -> bytes:
    if len(data := source.read(count)) < count:
        raise ValueError
    return data


class Outline:
    def __init__(self, file: StoredFile) -> None:
        self.arrays: dict[str, StoredArray] = {}  # by the text that stands in for each
        self._file, self._order = file, ">" if file[HEADER - 2 : HEADER] == b"MI" else "<"
        self.data = b"".join(self._version_5() if file[:6] == b"MATLAB" else self._version_4())

    def _stand_in(self, array: StoredArray) -> bytes:
        self.arrays[text := uuid.uuid4().hex] = array
        return text.encode()

    def _version_4(self) -> list[bytes]:
        file, position, pieces = self._file, 0, []
        while position < len(file):
            form, rows, columns, is_complex, letters = struct.unpack("<5I", file[position : position + 20].ljust(20))
            if form % 10 > 1 or form - form % 10 not in _TYPES_OF_VERSION_4 or is_complex > 1:
                raise UnusualError
            dtype, start = np.dtype(_TYPES_OF_VERSION_4[form - form % 10]), position + 20 + letters
            if (stop := start + rows * columns * dtype.itemsize * (1 + is_complex)) > len(file):
                raise UnusualError
            if form % 10 or is_complex or not is_worth_storing((rows, columns), dtype):
                pieces.append(file[position:stop])
            else:
                text = self._stand_in(StoredArray.packed(file, start, dtype, (rows, columns), fortran=True))
                head = struct.pack("<5I", _TEXT_OF_VERSION_4, 1, len(text), 0, letters)
                pieces += [head, file[position + 20 : start], text]
            position = stop
        return pieces

    def _version_5(self) -> list[bytes]:
        file, position, pieces, scratch = self._file, HEADER, [self._file[:HEADER]], Scratch()
        with progress("unpacking") as report:
            while position < len(file):
                with refusing_damage(file.path, position):
                    kind, length = struct.unpack(self._order + "II", file[position : position + _TAG])
                    start, stop = position + _TAG, position + _TAG + length
                    if stop > len(file) or kind not in (MATRIX, COMPRESSED):
                        raise ValueError
                    if kind == MATRIX:
                        content = self._matrix(_Plain(file, start), length, 0)
                    else:
                        content = self._inflated(_Inflated(file, start, stop, scratch, lambda n: report(n, len(file))))
                    check_matrix(memoryview(content), self._order, 0)
                pieces += [struct.pack(self._order + "II", MATRIX, len(content)), content]
                position = stop
        return pieces

    def _inflated(self, source: _Inflated) -> bytes:
        kind, length = struct.unpack(self._order + "II", source.read(_TAG))
        if kind != MATRIX:
            raise ValueError
        content = self._matrix(source, length, 0)
        if len(source.read(_TAG)) > -length % _TAG:  # this also reaches the checksum
            raise ValueError
        return content

    def _element(self, kind: int, content: bytes) -> bytes:
        return struct.pack(self._order + "II", kind, len(content)) + content + bytes(-len(content) % _TAG)

    def _matrix(self, source: _Plain | _Inflated, left: int, depth: int) -> bytes:
        """Its parts are flags, a shape and a name, and then numbers or further matrices."""
        if left < _samples.BLOCK // 16 or depth > DEEPEST:
            return _exactly(source, left)
        parts: list[bytes] = []
        while left:
            kind, length = struct.unpack(self._order + "II", tag := _exactly(source, min(_TAG, left)))
            length *= not kind >> 16  # up to four bytes fit within the tag
            if length > (left := left - _TAG):
                raise ValueError
            padding = min(-length % _TAG, left - length)
            left -= length + padding
            flags = struct.unpack_from(self._order + "I", parts[0], _TAG)[0] if len(parts) >= 3 else 0
            if kind == MATRIX and flags & 0xFF in (CELL, STRUCT) and not length % _TAG:
                parts.append(self._element(MATRIX, self._matrix(source, length, depth + 1)))
            elif len(parts) == 3 and not left and (layout := self._layout(flags, parts, kind, length)):
                array = StoredArray.packed(source.store, source.keep(length), *layout, fortran=True)
                _exactly(source, padding)
                return self._text(parts[2], self._stand_in(array))
            else:
                parts.append(tag + _exactly(source, length + padding))
        return b"".join(parts)

    def _layout(
        self, flags: int, parts: list[bytes], kind: int, length: int
    ) -> tuple[np.dtype[np.generic], tuple[int, ...]] | None:
        """The type and the shape of a large array of real numbers, if it is sound."""
        if flags & 0xFF not in NUMERIC or flags & COMPLEX or kind not in _TYPES:
            return None
        heads = [struct.unpack_from(self._order + "II", part) for part in parts[:2]]
        if heads[0] != (_UINT32, _TAG) or heads[1][0] != _INT32 or heads[1][1] % 4:
            return None
        shape = struct.unpack_from(f"{self._order}{heads[1][1] // 4}i", parts[1], _TAG)
        dtype = np.dtype(self._order + _TYPES[kind])
        is_sound = math.prod(shape) * dtype.itemsize == length
        return (dtype, shape) if is_sound and is_worth_storing(shape, dtype) else None

    def _text(self, name: bytes, text: bytes) -> bytes:
        flags = self._element(_UINT32, struct.pack(self._order + "II", CHAR, 0))
        shape = self._element(_INT32, struct.pack(self._order + "ii", 1, len(text)))
        return flags + shape + name + self._element(_UTF8, text)
