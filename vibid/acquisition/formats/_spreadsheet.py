"""Excel workbooks. Each sheet is read as the text table that it would be saved as, and is a segment."""

import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from vibid.acquisition.formats._text import table_of
from vibid.acquisition.raw._channel import MOST_CHANNELS, Channel, check_channel_count
from vibid.acquisition.tables._headed_table import HeadedTable, table_channels
from vibid.acquisition.tables._header_settings import parse_settings
from vibid.acquisition.tables._rows import Dialect, Text, is_blank
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes

_TABS = Dialect("\t", ".")
_RECORD_ROWS = 64  # an analysis needs so many. Beside a longer sheet, a shorter one describes the measurement.
_FULL_SHEETS = (2**16, 2**20)  # the rows of .xls and of .xlsx
_MOST_CELLS = 50_000_000  # the reader takes 32 bytes for each, be it empty, and ends the process if there are none


def read(path: Path) -> list[Channel]:
    records, descriptions = _sheets(path)
    segments: dict[str | None, list[Channel]] = {}
    refusals: dict[str | None, ReadError] = {}
    for sheet in records:
        try:
            table = _table(sheet, descriptions)
        except ReadError as error:
            # Or another sheet's numbers would be given for the damaged first one's.
            if not segments and _rows_with_numbers(sheet) >= _RECORD_ROWS:
                raise
            refusals[sheet.sheet] = error
            continue
        try:
            segments[sheet.sheet] = table_channels(table)
        except ReadError as error:  # such as a spectrum beside its record
            refusals[sheet.sheet] = error
    if not segments:
        raise next(iter(refusals.values()))
    notes = [f"Left out: {str(error).removeprefix(f'{path}, ')}" for error in refusals.values()]
    if short := [repr(one.sheet) for one in descriptions if _is_table(one)]:
        notes.append(f"Sheets with under {_RECORD_ROWS} rows of numbers are left out: {', '.join(short)}.")
    return [
        replace(channel, segment=position, history=(f"read from sheet {name!r}",)).noting(*notes)
        for position, (name, channels) in enumerate(segments.items(), 1)
        for channel in channels
    ]


def read_table(path: Path) -> HeadedTable:
    """The first sheet's that has one."""
    sheets = sheet_texts(path)
    first, *others = [sheet for sheet in sheets if _is_table(sheet)] or sheets[:1]
    table = table_of(first)
    note = f"Only sheet {first.sheet!r} is read. To read another, move it to the front."
    return replace(table, notes=table.notes + [note] * bool(others))


def _sheets(path: Path) -> tuple[list[Text], list[Text]]:
    """Those that may hold a record, and the others."""
    sheets = sheet_texts(path)
    counts = [_rows_with_numbers(sheet) for sheet in sheets]
    records = [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= min(_RECORD_ROWS, max(counts))]
    return records, [sheet for sheet in sheets if sheet not in records]


def _rows_with_numbers(sheet: Text) -> int:
    return sum(bool(re.search(r"(?:^|\t)[-+]?\d", line)) for line in sheet.lines)


def _is_table(sheet: Text) -> bool:
    """Unlike a sheet of settings, it has rows without a word."""
    return sum(not is_blank(line) and not re.search(r"[^\W\d_]{2}", line) for line in sheet.lines) > 2


def _table(sheet: Text, descriptions: list[Text]) -> HeadedTable:
    table = table_of(sheet)
    if len(sheet.lines) - 1 in _FULL_SHEETS:
        note = f"Sheet {sheet.sheet!r} is full to its last row, so the record may have been truncated to fit."
        table = replace(table, notes=[*table.notes, note])
    own = table.settings
    stated = parse_settings([line for one in descriptions if not _is_table(one) for line in one.lines[:200]], _TABS)
    timed = own if own.rates or own.doubts else stated
    return replace(
        table, settings=replace(own, rates=timed.rates, doubts=timed.doubts, units=own.units or stated.units)
    )


def sheet_texts(path: Path) -> list[Text]:
    """The worksheets that hold anything; hidden ones last."""
    data = read_bytes(path)
    _refuse_huge(data, path)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        grids = {sheet.name: book.get_sheet_by_name(sheet.name) for sheet in sheets}
        # A single row may be a log. The width is known before the cells are copied.
        widest = max((grid.width for grid in grids.values() if grid.height > 1), default=0)
        fitting = grids if widest <= MOST_CHANNELS else {}
        filled = {name: (grid.start[0], grid.to_python()) for name, grid in fitting.items() if grid.start}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        raise ReadError(f"{path} {_why_not(data, error)}") from error
    check_channel_count(widest, path)
    if not filled:
        raise ReadError(f"{path} has no cells in any sheet. Check that the workbook was saved.")
    return [Text(path, [""] * top + _lines(rows), sheet=name, noun="row") for name, (top, rows) in filled.items()]


def _why_not(data: bytes, error: BaseException) -> str:
    if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in data:
        return "is protected by a password. Save a copy without one."
    if data.startswith(b"PK"):
        what, remedy = "a ZIP archive", "Unpack it and name the recording inside; if it is a workbook, save it again."
    else:
        what, remedy = "an Office file", "Save the table from Excel as .xlsx or CSV."
    return f"is {what} that holds no workbook, or a damaged one. {remedy}"


def _refuse_huge(data: bytes, path: Path) -> None:
    corners = []
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # the reader names any damage
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as sheet:
                corners += re.findall(r'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096).decode("latin-1"))
    for letters, row in corners:
        width = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))
        if width * int(row) > _MOST_CELLS:
            raise ReadError(
                f"{path} has a sheet that reaches to cell {letters}{row}, and the limit is {_MOST_CELLS} cells. "
                "Delete any stray cells far from the table, or save it as CSV."
            )


def _lines(rows: list[list[int | float | str | bool | time | date | datetime | timedelta]]) -> list[str]:
    columns = []
    for cells in zip(*rows, strict=True):
        # A stamp that falls on midnight comes as a bare date.
        midnight = " 00:00:00" if any(isinstance(cell, datetime) for cell in cells) else ""
        columns.append([f"{cell}{midnight}" if type(cell) is date else _text(cell) for cell in cells])
    return [*map("\t".join, zip(*columns, strict=True)), ""]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, str):
        return cell and _TABS.join([" ".join(cell.split())])
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(int(cell) if isinstance(cell, bool) else cell)
