"""Rows of nothing but numbers and empty cells, parsed by Arrow, which lets other threads run meanwhile."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from vibid.acquisition.tables._rows import BLANKS
from vibid.core._arrays import Floats

_ENDS_A_CELL = np.isin(np.arange(256), list(b" \r\n"))


class Cells(NamedTuple):
    """One column of these rows."""

    values: Floats  # NaN where a cell is empty
    empty: int
    filled: int  # the count of rows up to the last cell that is not empty


def arrow_columns(data: bytes, delimiter: str, decimal: str) -> list[Cells]:
    """No columns at all unless every line has as many cells as the first, and each is a number or empty.

    Blanks as a delimiter may be many, and then no cell is empty.
    """
    if delimiter != BLANKS:
        return _parsed(data, delimiter, decimal)
    columns = _parsed(_single_spaced(data), BLANKS, decimal)
    return [] if any(one.empty for one in columns) else columns


def _single_spaced(data: bytes) -> bytes:
    """With one blank between the cells, and none at either end of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    # Each run of blanks keeps its last, and that only between two cells.
    codes = codes[(codes != ord(BLANKS)) | np.r_[~_ENDS_A_CELL[codes[1:]], False]]
    return bytes(codes[(codes != ord(BLANKS)) | np.r_[False, ~_ENDS_A_CELL[codes[:-1]]]].data)


def _parsed(data: bytes, delimiter: str, decimal: str) -> list[Cells]:
    names = list(map(str, range(data.count(delimiter.encode(), 0, data.find(b"\n")) + 1)))
    types = dict.fromkeys(names, pa.float64())
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char=b'"' in data and '"', ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[""], decimal_point=decimal),
            pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return []
    return [_cells(one.chunk(0) if one.num_chunks == 1 else pa.concat_arrays(one.chunks)) for one in table.columns]


def _cells(array: pa.Array) -> Cells:
    """From Arrow's own buffers, since `to_numpy` would import pandas."""
    valid, data = array.buffers()
    places = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data, np.float64, places.stop)[places]
    if not array.null_count:
        return Cells(values, 0, len(values))
    is_filled = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[places]
    filled = len(values) - int(is_filled[::-1].argmax()) if is_filled.any() else 0
    return Cells(np.where(is_filled, values, np.nan), array.null_count, filled)
