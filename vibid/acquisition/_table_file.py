"""The columns of a table in any format, for the readers of what is no time record: FRFs and load tests."""

from importlib import import_module
from pathlib import Path

from vibid.acquisition._read import format_of
from vibid.acquisition.raw._channel import Note
from vibid.acquisition.tables._columns import Column
from vibid.acquisition.tables._headed_table import HeadedTable, with_axis

TABLE_FORMATS = ("text", "spreadsheet", "parquet")  # each one's module has read_table(path)


def read_columns(path: Path) -> tuple[list[Column], list[Note]]:
    table: HeadedTable = import_module(f"vibid.acquisition.formats._{format_of(path)}").read_table(path)
    return with_axis(table), table.notes
