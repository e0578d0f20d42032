"""A bare array as channels, for MAT and NPY files: its longer axis is time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid._samples import Values
from vibid.acquisition._channel import Channel, Timing
from vibid.acquisition._columns import Column, is_time, timing_of


def array_channels(name: str, array: NDArray[Any], stated: Timing, *, find_time: bool) -> list[Channel]:
    table = np.atleast_2d(array.astype(float))
    return column_channels(name, list(table if len(table) <= table.shape[1] else table.T), stated, find_time=find_time)


def column_channels(name: str, columns: Sequence[Values], stated: Timing, *, find_time: bool) -> list[Channel]:
    """With `find_time`, an evenly rising first column is the time of the others."""
    first = Column("", columns[0])
    if find_time and len(columns) > 1 and is_time(first, first=True):
        stated, columns = timing_of(first, stated.rate), columns[1:]
    return [
        Channel(f"{name}[{number}]" if name and len(columns) > 1 else name, values, None, stated)
        for number, values in enumerate(columns, 1)
    ]
