"""A bare array as channels, for MAT and NPY files: its longer axis is time."""

from collections.abc import Sequence

from vibid.acquisition.raw._channel import Channel, Timing
from vibid.acquisition.tables._columns import Column, is_time, timing_of
from vibid.core._samples import Values


def column_channels(name: str, columns: Sequence[Values], stated: Timing, *, find_time: bool) -> list[Channel]:
    """With `find_time`, an evenly rising first column is the time of the others."""
    first = Column("", columns[0])
    if find_time and len(columns) > 1 and is_time(first, first=True):
        stated, columns = timing_of(first, stated.rate), columns[1:]
    return [
        Channel(f"{name}[{number}]" if name and len(columns) > 1 else name, values, None, stated)
        for number, values in enumerate(columns, 1)
    ]
