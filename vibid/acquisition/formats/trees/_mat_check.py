"""Checks a version 5 MAT file's structure first: SciPy trusts its counts, and crashes on a wrong type code."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vibid.acquisition.raw._channel import DEEPEST, too_deep
from vibid.core._errors import ReadError

HEADER = 128  # bytes
MATRIX, COMPRESSED = 14, 15  # the format's codes for the types of element, here and in the next line
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
CELL, STRUCT, _OBJECT, CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17  # and for the classes of array
NUMERIC = range(6, 16)
COMPLEX = 0x800


def check_structure(data: bytes, path: Path) -> None:
    if not data.startswith(b"MATLAB"):
        return
    order, position = ">" if data[126:HEADER] == b"MI" else "<", HEADER
    variables = _elements(memoryview(data), HEADER, order, padded=False)
    while position < len(data):
        with refusing_damage(path, position):
            kind, content, position = next(variables)
            if kind == COMPRESSED:
                ((kind, content, _),) = _elements(memoryview(zlib.decompress(content)), 0, order, padded=True)
            if kind != MATRIX:
                raise ValueError
            check_matrix(content, order, 0)


@contextmanager
def refusing_damage(path: Path, position: int) -> Iterator[None]:
    """For the variable that starts at this byte."""
    try:
        yield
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


def check_matrix(data: memoryview, order: str, depth: int) -> None:
    if not len(data):
        return
    if depth > DEEPEST:
        raise RecursionError
    parts = [(kind, content) for kind, content, _ in _elements(data, 0, order, padded=True)]
    if len(parts[0][1]) != 8 or any(kind not in {*_PLAIN_TYPES, MATRIX} for kind, _ in parts):
        raise ValueError
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    form, children = flags & 0xFF, [content for kind, content in parts if kind == MATRIX]
    if form != _OPAQUE:
        count = math.prod(struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1]))
        if form in (CELL, STRUCT, _OBJECT):
            sound = count <= max(1, len(children))
        elif form in NUMERIC or form in (CHAR, _SPARSE):
            arrays = (3 if form == _SPARSE else 1) + bool(flags & COMPLEX)
            sound = not children and len(parts) == 3 + arrays and (form == _SPARSE or count <= len(data))
        else:
            sound = bool(children)
        if not sound:
            raise ValueError
    for child in children:
        check_matrix(child, order, depth + 1)
