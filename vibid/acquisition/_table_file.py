"""The columns of a table in any format, for the readers of what is no time record: FRFs and load tests."""

from importlib import import_module
from pathlib import Path

from vibid.acquisition._channel import Note
from vibid.acquisition._columns import Column
from vibid.acquisition._headed import HeadedTable, with_axis
from vibid.acquisition._read import format_of

TABLE_FORMATS = ("text", "spreadsheet", "parquet")  # each one's module has read_table(path)


def read_columns(path: Path) -> tuple[list[Column], list[Note]]:
    table: HeadedTable = import_module(f"vibid.acquisition._{format_of(path)}").read_table(path)
    return with_axis(table), table.notes
