"""The lines of an .lvm file to segments, each with its header's keys, its names and its table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from vibid.acquisition.raw._channel import check_channel_count
from vibid.acquisition.raw._stored_samples import Scratch, UnusualError
from vibid.acquisition.tables._cell_parsing import header_number, is_value, number
from vibid.acquisition.tables._growing_table import GrowingTable
from vibid.acquisition.tables._rows import Dialect, Text, is_blank, spread
from vibid.acquisition.tables._stretches import PlainRows

_END = "***End_of_Header***"
_SEGMENT_KEY = re.compile(
    r"(?:Notes|Channels|Samples|Date|Time|[XY]_(?:Dimension|Unit_Label)|X0|Delta_X|(?:Test|UUT)_[\w/]+)[\t,;]"
)


@dataclass(eq=False)
class Segment:
    keys: dict[str, list[str]] = field(default_factory=dict)
    is_closed: bool = False  # its header
    names: list[str] = field(default_factory=list)
    first_row: tuple[Text, int] | None = None
    rows: list[int] = field(default_factory=list)  # that are still to be parsed, in the latest stretch
    table: GrowingTable | None = None

    @property
    def longest(self) -> float:
        """The most samples that the header promises."""
        return max((header_number(cell) or 0 for cell in self.keys.get("Samples", [])), default=0)


class Segments:
    """Takes the file's stretches in turn, and hands on each segment that has rows, once it is complete."""

    def __init__(
        self, separator: str, scratch: Scratch | None, use: Callable[[Segment, GrowingTable, int], object]
    ) -> None:
        """`use` also gets the count of the table's columns for each channel, 2 where each has its own X."""
        self._separator, self._scratch, self._use = separator, scratch, use
        self._file = self._latest = Segment()
        self._is_special = False
        self.ends_in_a_header = False

    def take_text(self, text: Text, is_last: bool) -> None:
        segments = self._sorted(text)
        if is_last and (self._is_special or not self._file.is_closed):
            raise text.error(len(text.lines) - 1, f"the file ends within a header, before {_END}. Copy it again.")
        if self._file.first_row and self._latest is not self._file:
            raise Text.error(*self._file.first_row, "this line belongs to no segment. Mend or delete it.")
        for segment in segments:
            if segment.first_row and segment.rows:
                self._parse(text, segment, segment.first_row)
            if is_last or segment is not self._latest:
                self._finish(segment)

    def take_rows(self, rows: PlainRows) -> bool:
        table = self._latest.table
        return table is not None and not self._is_special and table.add_plain(rows)

    def _sorted(self, text: Text) -> list[Segment]:
        """The segments that these lines belong to."""
        segments, separator = [segment := self._latest], self._separator
        for row, line in enumerate(text.lines):
            if line.startswith(("***Start_Special", "***End_Special")):
                self._is_special = line.startswith("***Start")
            elif self._is_special or is_blank(line):
                continue
            elif not segment.is_closed:
                first_cell = line.lstrip(separator).partition(separator)[0]
                if line.startswith(_END):
                    segment.is_closed = True
                elif line.startswith("X_Value") or header_number(first_cell) is not None:
                    cause = f"the header above has no closing line {_END}. Mend it, or copy the file again."
                    raise text.error(row, cause)
                else:
                    key, *values = line.split(separator)
                    segment.keys[key.strip()] = [value.strip() for value in values] or [""]
            elif line[0].isalpha() and (_SEGMENT_KEY.match(line) or line.startswith("LabVIEW Measurement")):
                key, *values = line.split(separator)
                segments.append(segment := Segment({key: [value.strip() for value in values]}))
            elif line.startswith("X_Value") or not (segment.first_row or segment.names or _has_values(line, separator)):
                segment.names = [unescaped(name) for name in line.split(separator)]
            else:
                segment.first_row = segment.first_row or (text, row)
                segment.rows.append(row)
        self._latest = segment
        return segments

    @property
    def _stride(self) -> int:
        return 2 if self._file.keys.get("X_Columns", ["One"])[0] == "Multi" else 1

    def _width(self, segment: Segment, text: Text, row: int) -> int:
        """By the header, the names or the first row."""
        stride, cells, names = self._stride, text.lines[row].count(self._separator) + 1, segment.names
        named = len([name for name in names[1:] if name and name not in ("Comment", "X_Value")])
        count = header_number(segment.keys.get("Channels", [""])[0]) or named or (cells + stride - 2) // stride
        if count < 1 or count % 1 or (names and named > count) or count > max(cells, len(names)):
            raise text.error(row, f"the table does not have the header's {count:g} channels. Copy the file again.")
        check_channel_count(int(count), text.path)
        return 2 * int(count) if stride == 2 else int(count) + 1

    def _parse(self, text: Text, segment: Segment, first_row: tuple[Text, int]) -> None:
        table = segment.table or GrowingTable(self._width(segment, *first_row), self._scratch, comments=True)
        segment.table, segment.rows, rows = table, [], segment.rows
        # Version 0.92 does not state the decimal mark, so the numbers decide.
        cells = [cell for row in spread(rows) for cell in text.lines[row].split(self._separator)[: table.width]]
        commas, points = (sum(mark in cell and number(cell, mark) is not None for cell in cells) for mark in ",.")
        dialect = Dialect(self._separator, table.decimal or ("," if commas > points else "."))
        # Under a single header, the rows come in blocks of the promised length.
        is_short = segment.longest >= 1 and (table.count + len(rows)) % segment.longest > 0
        table.add_text(text, rows, dialect, is_short=is_short)
        if table.has_text:
            raise Text.error(*first_row, "a channel's column holds text. Mend the file, or copy it again.")

    def _finish(self, segment: Segment) -> None:
        if segment.table and segment.first_row:
            if self._width(segment, *segment.first_row) != segment.table.width:
                raise UnusualError  # a later row of names has other channels
            self._use(segment, segment.table, self._stride)
        if segment.table or "LabVIEW Measurement" not in segment.keys:
            self.ends_in_a_header = not segment.table


def _has_values(line: str, separator: str) -> bool:
    cells = line.split(separator)
    return any(is_value(cell, "." if "," not in cell else ",") for cell in cells[:2])


def unescaped(text: str) -> str:
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda match: chr(int(match[1], 16)), text).strip()
