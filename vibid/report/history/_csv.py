"""A history as CSV, a column at a time, since cell by cell would take many seconds."""

from pathlib import Path
from typing import Any

import numpy as np
import orjson

from vibid.acceptance.history._summary import History
from vibid.core._files import csv_row, replacing
from vibid.report.history._fields import column_groups

_ROWS_AT_ONCE = 8192


def write_table(result: History, path: Path) -> None:
    """A row for each test, in SI and UTC. With a byte-order mark, which Excel needs to read UTF-8."""
    first, values, last = column_groups(result)
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        file.write(csv_row([*first, *values, *last]) + "\r\n")
        for start in range(0, len(first["id"]), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            before, after = ([_cells(column[part]) for column in group.values()] for group in (first, last))
            numbers = [_numbers(np.column_stack([column[part] for column in values.values()]))] if values else []
            file.write("\r\n".join(map(",".join, zip(*before, *numbers, *after, strict=True))) + "\r\n")


def _numbers(block: Any) -> list[str]:
    return orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode()[2:-2].replace("null", "").split("],[")


def _cells(column: Any) -> list[str]:
    if column.dtype.kind == "M":
        return list(np.datetime_as_string(column, timezone="UTC").tolist())
    if column.dtype != object:
        return [*map(str, column.tolist())]
    texts = [one or "" for one in column.tolist()]
    whole = "\n" + "\n".join(texts)
    # A formula can only start a cell, or follow a separator within one.
    if whole.count("\n") == len(texts) and not any(
        mark in whole for mark in (*',;|"\t\r', *(f"\n{one}" for one in "'-=+@"))
    ):
        return texts
    safe = {one: csv_row(["", one])[1:] for one in set(texts)}
    return [safe[one] for one in texts]
