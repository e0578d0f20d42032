"""NumPy's .npy: one or two dimensions of real numbers, or one of named fields. Never a pickle."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from vibid._errors import ReadError
from vibid._files import read_bytes
from vibid.acquisition._channel import Channel, Timing, check_channel_count, truncated
from vibid.acquisition._columns import Column, channels_from
from vibid.acquisition._matrix import array_channels


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(stream)
            read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
    except Exception as error:  # NumPy hands the header to Python's own parser
        raise ReadError(f"{path}, byte 6: the NPY header is damaged ({str(error)[:100]}). Save it again.") from error
    kinds = [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]
    if not all(kind in "biuf" for kind in kinds):
        what = "pickled Python objects, which vibid never loads" if dtype.hasobject else f"values of type {dtype}"
        raise ReadError(f"{path} holds {what}. Save an array of real numbers.")
    shape = tuple(length for length in shape if length != 1) or (1,)
    if len(shape) > (1 if dtype.names else 2) or min(shape) < 0:
        raise ReadError(f"{path} holds an array of shape {shape}. Save samples by channels, in two dimensions.")
    check_channel_count(min(shape) if len(shape) == 2 else 1, path)

    promised = math.prod(shape)
    flat = np.frombuffer(data, dtype, min(promised, (len(data) - stream.tell()) // dtype.itemsize), stream.tell())
    notes = [truncated(f"its header counts {promised} values, and {len(flat)} are there")] * (len(flat) < promised)
    if len(data) - stream.tell() > promised * dtype.itemsize:
        raise ReadError(
            f"{path}, byte {stream.tell() + promised * dtype.itemsize}: more follows the array. Save one array a file."
        )
    if not len(flat):
        return []
    if dtype.names:
        # Version 3 differs from 2 only in writing the names as UTF-8.
        names = [name.encode("latin-1").decode(errors="replace") if version[0] > 2 else name for name in dtype.names]
        fields = zip(names, dtype.names, strict=True)
        channels = channels_from([Column(name, flat[key].astype(float)) for name, key in fields])
    elif len(shape) == 1 or not notes:
        channels = array_channels(
            "", flat.reshape(shape if not notes else -1, order="F" if fortran else "C"), Timing(), find_time=True
        )
    else:
        slow, fast = shape[::-1] if fortran else shape
        if fast > slow or len(flat) < fast * (fast + 1):
            raise ReadError(f"{path} is truncated at byte {len(data)}, and whole channels are lost. Copy it again.")
        channels = array_channels("", flat[: len(flat) // fast * fast].reshape(-1, fast), Timing(), find_time=True)
    return [channel.noting(*notes) for channel in channels]
