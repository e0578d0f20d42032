"""Parquet: typed columns, and what the file's and the columns' metadata say of them."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from vibid.acquisition.raw._channel import Channel, Note, check_channel_count
from vibid.acquisition.raw._provenance import carried_notes
from vibid.acquisition.raw._time_base import stated_timing
from vibid.acquisition.tables._columns import Column
from vibid.acquisition.tables._headed_table import HeadedTable, table_channels
from vibid.acquisition.tables._header_settings import Settings, parse_settings
from vibid.acquisition.tables._rows import Dialect, Text, parse_cells
from vibid.core._errors import ReadError

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
_TIMES = (pa.types.is_timestamp, pa.types.is_time, pa.types.is_duration)
_NOT_SETTINGS = (b"pandas", b"ARROW:schema", b"vibid")


def read(path: Path) -> list[Channel]:
    return table_channels(read_table(path))


def read_table(path: Path) -> HeadedTable:
    try:
        with path.open("rb") as stream:
            file = parquet.ParquetFile(stream)
            check_channel_count(file.metadata.num_columns - 1, path)  # one may be time
            table = file.read(use_threads=False)
            table.validate(full=True)
            metadata = file.metadata.metadata or {}
        columns, notes = _columns(table, _index_names(metadata), path)
    except ReadError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise ReadError(
            f"{path} is not a whole Parquet file ({str(error)[:100].strip()}). Copy it again, once it has been closed."
        ) from error
    if all(column.is_clock for column in columns):
        raise ReadError(f"{path} has no column of numbers. Save each channel as a column, with one sample a row.")
    return HeadedTable(str(path), columns, notes, _settings(metadata))


def _index_names(metadata: dict[bytes, bytes]) -> list[str]:
    """pandas stores its index after the other columns."""
    with suppress(ValueError, KeyError, TypeError):
        return [name for name in json.loads(metadata[b"pandas"])["index_columns"] if isinstance(name, str)]
    return []


def _settings(metadata: dict[bytes, bytes]) -> Settings:
    """As the lines of a header. A JSON object, such as a DataFrame's attrs, gives a line for each key."""
    lines = []
    for key, value in metadata.items():
        if key not in _NOT_SETTINGS:
            pairs = {key.decode(errors="replace"): value.decode(errors="replace")}
            with suppress(ValueError, AttributeError, RecursionError):
                pairs = dict(json.loads(value).items())
            lines += [f"{name}: {one}" for name, one in pairs.items() if isinstance(one, str | int | float)]
    return parse_settings(lines, Dialect("\t", "."))


def _columns(table: pa.Table, index: list[str], path: Path) -> tuple[list[Column], list[Note]]:
    columns: list[Column] = []
    notes: list[Note] = []
    origins: dict[str, int] = {}
    for field, array in sorted(zip(table.schema, table.columns, strict=True), key=lambda one: one[0].name not in index):
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        # Nulls at the end pad a short channel. Elsewhere they are missing samples.
        valid = np.flatnonzero(array.is_valid().to_numpy())
        array = array[: valid[-1] + 1 if len(valid) else 0]
        is_unnamed = field.name.startswith("__index_level_") or (field.name in index and field.name == "index")
        if (column := _column("" if is_unnamed else field.name, array, origins, path)) is None:
            notes.append(f"Column {field.name!r} holds no samples but values of type {array.type}, and is left out.")
        # Larger numbers are time stamps.
        elif is_unnamed and pa.types.is_integer(array.type) and np.abs(column.values).max(initial=0) < 2**31:
            columns.append(replace(column, heading="index"))  # row numbers, which skip where rows were deleted
        else:
            columns.append(_described(column, field.metadata or {}))
    return columns, notes


def _column(heading: str, array: pa.ChunkedArray, origins: dict[str, int], path: Path) -> Column | None:
    """`origins` keeps the first time of each type, in ns, so that several time columns keep their offsets."""
    kind = array.type
    if any(is_kind(kind) for is_kind in _NUMERIC):
        return Column(heading, array.cast(pa.float64(), safe=False).to_numpy())
    if any(is_kind(kind) for is_kind in _TIMES) and len(array):
        ticks = array.cast(pa.int32() if kind.bit_width == 32 else pa.int64()).cast(pa.int64())
        per_second, first = _PER_SECOND[kind.unit], ticks.drop_null()[0].as_py()
        first_ns = first * 10**9 // per_second
        origin = 0 if pa.types.is_duration(kind) else origins.setdefault(str(kind.id), first_ns)
        # In whole ticks first, since a float cannot hold a date to the nanosecond.
        seconds = (ticks.fill_null(first).to_numpy() - first) / per_second + (first_ns - origin) / 1e9
        if pa.types.is_time(kind):
            seconds[1:] += 86400 * np.cumsum(np.diff(seconds) < -86400 / 2)
        return Column(heading, np.where(array.is_valid().to_numpy(), seconds, np.nan), is_clock=True)
    if (pa.types.is_string(kind) or pa.types.is_large_string(kind)) and len(array):
        cells = array.fill_null("").to_pylist()
        with suppress(ReadError):  # labels, of which some are numbers
            parsed = parse_cells(Text(path, []), range(len(cells)), [cells], ".")
            values = parsed.columns[0]
            return None if values is None else Column(heading, values, is_clock=parsed.clocks[0])
    return None


def _described(column: Column, metadata: dict[bytes, bytes]) -> Column:
    texts = {key.decode(errors="replace").casefold(): value.decode(errors="replace") for key, value in metadata.items()}
    settings = _settings(metadata)
    stated = stated_timing(settings.rates[0] if settings.rates else None)
    unit = (texts.get("unit") or texts.get("units") or "").strip()
    column = replace(column, unit=None if column.is_clock else unit or None, stated=stated)
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        exact = json.loads(texts["vibid"])
        notes, history = carried_notes(texts["vibid"])
        stated = stated_timing(exact["rate"], exact["start_s"])
        return replace(column, name=str(exact["name"]), stated=stated, notes=notes, history=history)
    return column
