"""NumPy's .npy: one or two dimensions of real numbers, or one of named fields. Never a pickle."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from vibid.acquisition.raw._channel import Channel, Timing, check_channel_count, truncated
from vibid.acquisition.raw._stored_samples import Content, StoredFile, column
from vibid.acquisition.tables._columns import Column, channels_from
from vibid.acquisition.tables._matrix import column_channels
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes

_LONGEST_HEADER = 2**20  # bytes: far more than NumPy itself accepts


def read(path: Path) -> list[Channel]:
    return _channels(read_bytes(path), path)


def read_lazily(path: Path) -> list[Channel]:
    return _channels(StoredFile(path), path)


def _channels(data: Content, path: Path) -> list[Channel]:
    stream = io.BytesIO(data[:_LONGEST_HEADER])
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(stream)
            read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
    except Exception as error:  # NumPy hands the header to Python's own parser
        raise ReadError(f"{path}, byte 6: the NPY header is damaged ({str(error)[:100]}). Save it again.") from error
    kinds = [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]
    if not all(kind in ("biufMm" if dtype.names else "biuf") for kind in kinds):
        what = "pickled Python objects, which vibid never loads" if dtype.hasobject else f"values of type {dtype}"
        raise ReadError(f"{path} holds {what}. Save an array of real numbers.")
    shape = tuple(length for length in shape if length != 1) or (1,)
    if len(shape) > (1 if dtype.names else 2) or min(shape) < 0:
        raise ReadError(f"{path} holds an array of shape {shape}. Save samples by channels, in two dimensions.")
    check_channel_count(min(shape) if len(shape) == 2 else 1, path)

    promised, start, size = math.prod(shape), stream.tell(), dtype.itemsize
    there = min(promised, (len(data) - start) // size)
    notes = [truncated(f"its header counts {promised} values, and {there} are there")] * (there < promised)
    if len(data) - start > promised * size:
        raise ReadError(f"{path}, byte {start + promised * size}: more follows the array. Save one array a file.")
    if not there:
        return []
    if dtype.names and dtype.fields:
        # Version 3 differs from 2 only in writing the names as UTF-8.
        names = [name.encode("latin-1").decode(errors="replace") if version[0] > 2 else name for name in dtype.names]
        check_channel_count(len(names), path)
        fields = [
            _field(data, name, dtype[key], start + dtype.fields[key][1], there, size)
            for name, key in zip(names, dtype.names, strict=True)
        ]
        return [channel.noting(*notes) for channel in channels_from(fields)]
    slow, fast = (there, 1) if len(shape) == 1 else shape[::-1] if fortran else shape
    if notes and len(shape) == 2 and (fast > slow or there < fast * (fast + 1)):
        raise ReadError(f"{path} is truncated at byte {len(data)}, and whole channels are lost. Copy it again.")
    # The longer axis is time; in a square array, the second.
    if fast < slow or (fast == slow and fortran):
        columns = [column(data, dtype, start + place * size, there // fast, fast * size) for place in range(fast)]
    else:
        columns = [column(data, dtype, start + place * fast * size, fast, size) for place in range(slow)]
    return [channel.noting(*notes) for channel in column_channels("", columns, Timing(), find_time=True)]


def _field(data: Content, name: str, dtype: np.dtype[Any], byte: int, count: int, step: int) -> Column:
    if dtype.kind not in "Mm":
        return Column(name, column(data, dtype, byte, count, step))
    origin = (
        np.frombuffer(data[byte : byte + dtype.itemsize], dtype)[0] if dtype.kind == "M" else np.timedelta64(0, "s")
    )
    seconds = column(data, dtype, byte, count, step, lambda stamps: (stamps - origin) / np.timedelta64(1, "s"))
    return Column(name, seconds, is_clock=True)
