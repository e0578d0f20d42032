"""Checks a version 5 MAT file's structure first: SciPy trusts its counts, and crashes on a wrong type code."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from vibid.acquisition.raw._channel import DEEPEST, too_deep
from vibid.core._errors import ReadError

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15  # the format's codes for the types of element, here and in the next line
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17  # and for the classes of array
_NUMERIC = range(6, 16)
_COMPLEX = 0x800


def check_structure(data: bytes, path: Path) -> None:
    if not data.startswith(b"MATLAB"):
        return
    order, position = ">" if data[126:_HEADER] == b"MI" else "<", _HEADER
    try:
        for kind, content, end in _elements(memoryview(data), _HEADER, order, padded=False):
            if kind == _COMPRESSED:
                ((kind, content, _),) = _elements(memoryview(zlib.decompress(content)), 0, order, padded=True)
            if kind != _MATRIX:
                raise ValueError
            _check_matrix(content, order, 0)
            position = end
    except RecursionError:
        raise too_deep(path) from None
    except (ValueError, IndexError, struct.error, zlib.error):
        raise ReadError(
            f"{path}, byte {position}: the variable that starts here is truncated or damaged. Save or copy it again."
        ) from None


def _elements(data: memoryview, position: int, order: str, *, padded: bool) -> Iterator[tuple[int, memoryview, int]]:
    while position < len(data):
        kind, length = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # up to four bytes fit within the tag
            kind, length, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            if length > 4:
                raise ValueError
        else:
            start, position = position + 8, position + 8 + length + (-length % 8 if padded else 0)
        if start + length > len(data):
            raise ValueError
        yield kind, data[start : start + length], position


def _check_matrix(data: memoryview, order: str, depth: int) -> None:
    if not len(data):
        return
    if depth > DEEPEST:
        raise RecursionError
    parts = [(kind, content) for kind, content, _ in _elements(data, 0, order, padded=True)]
    if len(parts[0][1]) != 8 or any(kind not in {*_PLAIN_TYPES, _MATRIX} for kind, _ in parts):
        raise ValueError
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    form, children = flags & 0xFF, [content for kind, content in parts if kind == _MATRIX]
    if form != _OPAQUE:
        count = math.prod(struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1]))
        if form in (_CELL, _STRUCT, _OBJECT):
            sound = count <= max(1, len(children))
        elif form in _NUMERIC or form in (_CHAR, _SPARSE):
            arrays = (3 if form == _SPARSE else 1) + bool(flags & _COMPLEX)
            sound = not children and len(parts) == 3 + arrays and (form == _SPARSE or count <= len(data))
        else:
            sound = bool(children)
        if not sound:
            raise ValueError
    for child in children:
        _check_matrix(child, order, depth + 1)
