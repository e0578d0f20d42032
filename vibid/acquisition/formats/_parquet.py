"""Parquet: typed columns, and what the file's and the columns' metadata say of them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from vibid.acquisition.raw._channel import Channel, Note, check_channel_count
from vibid.acquisition.raw._derived_samples import blocks_of
from vibid.acquisition.raw._provenance import carried_notes
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Scratch, UnusualError
from vibid.acquisition.raw._time_base import stated_timing
from vibid.acquisition.tables._columns import Column
from vibid.acquisition.tables._headed_table import HeadedTable, table_channels
from vibid.acquisition.tables._header_settings import Settings, parse_settings
from vibid.acquisition.tables._rows import Dialect, Text, parse_cells
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._samples import Values
from vibid.core._threads import progress

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
_TIMES = (pa.types.is_timestamp, pa.types.is_time, pa.types.is_duration)
_BUFFER = 2**18  # bytes; without one, a whole row group is read at once
_NOT_SETTINGS = (b"pandas", b"ARROW:schema", b"vibid")


def read(path: Path) -> list[Channel]:
    return table_channels(read_table(path))


def read_lazily(path: Path) -> list[Channel]:
    return table_channels(read_table(path, Scratch()))


def read_table(path: Path, scratch: Scratch | None = None) -> HeadedTable:
    """With a `scratch`, columns of numbers and dates are decoded into it, piece by piece."""
    try:
        with path.open("rb") as stream:
            file = parquet.ParquetFile(stream, buffer_size=_BUFFER * bool(scratch), pre_buffer=False)
            check_channel_count(file.metadata.num_columns - 1, path)  # one may be time
            metadata = file.metadata.metadata or {}
            columns, notes = _columns(file, _index_names(metadata), path, scratch)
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


def _columns(
    file: parquet.ParquetFile, index: list[str], path: Path, scratch: Scratch | None
) -> tuple[list[Column], list[Note]]:
    columns: list[Column] = []
    notes: list[Note] = []
    origins: dict[str, int] = {}
    schema = file.schema_arrow
    # A column is asked for by its name, in which a point may also lead into a struct.
    is_plain = len(set(schema.names)) == len(schema) and not any(pa.types.is_nested(one.type) for one in schema)
    whole = None if scratch and is_plain else _validated(file.read(use_threads=False))
    for place, field in sorted(enumerate(schema), key=lambda one: one[1].name not in index):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        is_unnamed = field.name.startswith("__index_level_") or (field.name in index and field.name == "index")
        heading, is_date = "" if is_unnamed else field.name, pa.types.is_timestamp(kind) or pa.types.is_duration(kind)
        if whole is not None:
            column = _column(heading, _trimmed(whole.column(place), kind), origins, path)
        elif scratch and (is_date or any(is_kind(kind) for is_kind in _NUMERIC)):
            column = _stored_column(heading, _batches(file, field.name), kind, origins, scratch)
        else:
            array = _validated(file.read([field.name], use_threads=False)).column(0)
            column = _column(heading, _trimmed(array, kind), origins, path)
        if column is None:
            notes.append(f"Column {field.name!r} holds no samples but values of type {kind}, and is left out.")
        elif is_unnamed and pa.types.is_integer(kind) and _are_row_numbers(column.samples):
            columns.append(replace(column, heading="index"))  # row numbers, which skip where rows were deleted
        else:
            columns.append(_described(column, field.metadata or {}))
    return columns, notes


def _validated(table: pa.Table) -> pa.Table:
    table.validate(full=True)
    return table


def _are_row_numbers(values: Values) -> bool:
    """Larger numbers are time stamps."""
    return all(np.abs(some).max() < 2**31 for _, some in blocks_of(values))


def _trimmed(array: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Nulls at the end pad a short channel. Elsewhere they are missing samples."""
    array = array.cast(kind) if array.type != kind else array
    if not array.null_count:
        return array
    valid = np.flatnonzero(array.is_valid().to_numpy())
    return array[: valid[-1] + 1 if len(valid) else 0]


def _batches(file: parquet.ParquetFile, name: str) -> Iterator[pa.ChunkedArray]:
    done = 0
    with progress("unpacking") as report:
        for batch in file.iter_batches(_samples.BLOCK // 4, columns=[name], use_threads=False):
            yield _validated(pa.Table.from_batches([batch])).column(0)
            report(done := done + len(batch), file.metadata.num_rows)
    if done != file.metadata.num_rows:
        raise UnusualError


def _stored_column(
    heading: str, batches: Iterator[pa.ChunkedArray], kind: pa.DataType, origins: dict[str, int], scratch: Scratch
) -> Column | None:
    spool, done, first = Spool(scratch), 0, None
    is_clock = any(is_kind(kind) for is_kind in _TIMES)
    for batch in batches:
        if len(array := _trimmed(batch, kind)):
            first = _first_tick(array) if is_clock and first is None else first
            spool.pad_to(done)
            spool.add(_numbers(array) if first is None else _seconds(array, first, origins))
        done += len(batch)
    return None if is_clock and first is None else Column(heading, spool.values(), is_clock=is_clock)


def _numbers(array: pa.ChunkedArray) -> Floats:
    return np.asarray(array.cast(pa.float64(), safe=False).to_numpy())


def _ticks(array: pa.ChunkedArray) -> pa.ChunkedArray:
    return array.cast(pa.int32() if array.type.bit_width == 32 else pa.int64()).cast(pa.int64())


def _first_tick(array: pa.ChunkedArray) -> int:
    return int(_ticks(array).drop_null()[0].as_py())


def _seconds(array: pa.ChunkedArray, first: int, origins: dict[str, int]) -> Floats:
    """`origins` keeps the first time of each type, in ns, so that several time columns keep their offsets."""
    kind, per_second = array.type, _PER_SECOND[array.type.unit]
    first_ns = first * 10**9 // per_second
    origin = 0 if pa.types.is_duration(kind) else origins.setdefault(str(kind.id), first_ns)
    # In whole ticks first, since a float cannot hold a date to the nanosecond.
    seconds = (_ticks(array).fill_null(first).to_numpy() - first) / per_second + (first_ns - origin) / 1e9
    if pa.types.is_time(kind):
        seconds[1:] += 86400 * np.cumsum(np.diff(seconds) < -86400 / 2)
    return np.where(array.is_valid().to_numpy(), seconds, np.nan)


def _column(heading: str, array: pa.ChunkedArray, origins: dict[str, int], path: Path) -> Column | None:
    kind = array.type
    if any(is_kind(kind) for is_kind in _NUMERIC):
        return Column(heading, _numbers(array))
    if any(is_kind(kind) for is_kind in _TIMES) and len(array):
        return Column(heading, _seconds(array, _first_tick(array), origins), is_clock=True)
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
