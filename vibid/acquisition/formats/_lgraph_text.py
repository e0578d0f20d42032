"""LGraph2's text export: keyed header lines, two rows of channel labels, then the table."""

import re
from dataclasses import replace
from pathlib import Path

from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition.raw._names import seconds_per
from vibid.acquisition.raw._stored_samples import Scratch, StoredFile, UnusualError
from vibid.acquisition.raw._time_base import stated_timing
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.acquisition.tables._columns import Column, timing_of
from vibid.acquisition.tables._growing_table import GrowingTable
from vibid.acquisition.tables._rows import BLANKS, MOST_HEADER_LINES, Dialect, Text, is_blank, load_text, trimmed
from vibid.acquisition.tables._stretches import PlainRows, walk
from vibid.core._errors import ReadError
from vibid.core._samples import Values
from vibid.core._signal import Finding
from vibid.core._units import quantity_of

_DURATION_ROUNDING_S = 1e-6  # it has six decimals
_TAIL = 256  # bytes, which show the delimiter
_NUMBERS = re.compile(r"[-+\d\s.,;eE]+")


def read(path: Path) -> list[Channel]:
    export = _Export(None)
    export.take_text(load_text(path), True)
    return _channels(export)


def read_lazily(path: Path) -> list[Channel]:
    file, export = StoredFile(path), _Export(Scratch())
    walk(file, ";" if b";" in file[-_TAIL:] else BLANKS, export.take_text, export.take_rows)
    return _channels(export)


class _Export:
    """Takes the file's stretches in turn. The first holds the header."""

    def __init__(self, scratch: Scratch | None) -> None:
        self.keys: dict[str, str] = {}
        self.labels: list[str] = []
        self.table: GrowingTable | None = None
        self._scratch, self._dialect = scratch, Dialect(BLANKS, ".")

    def figure(self, *names: str) -> float | None:
        return next((header_number(self.keys[name]) for name in names if name in self.keys), None)

    @property
    def frames(self) -> float | None:
        return self.figure("number of frames", "kadrs number")

    @property
    def decimation(self) -> float:
        return self.figure("decimation") or 1

    def take_text(self, text: Text, is_last: bool) -> None:
        first = 0 if self.table else self._read_keys(text)
        rows = [row for row in range(first, len(text.lines)) if not is_blank(text.lines[row])]
        while not self.table and rows and len(self.labels) < 2 and not _NUMBERS.fullmatch(text.lines[rows[0]]):
            self.labels.append(text.lines[rows.pop(0)])
        if not rows:
            if not (self.table or is_last):
                raise UnusualError
            return
        self.table = table = self.table or self._new_table(text, rows, is_last)
        is_short = table.count + len(rows) < (self.frames or 0) // self.decimation
        table.add_text(text, rows, self._dialect, is_short=is_short)
        if table.has_text:
            raise text.error(rows[0], "a column holds text in place of numbers. Export the file again.")

    def take_rows(self, rows: PlainRows) -> bool:
        if self.table is None or rows.decimal not in (None, self._dialect.decimal):
            return False
        return rows.delimiter == self._dialect.delimiter and self.table.add_plain(rows)

    def _read_keys(self, text: Text) -> int:
        """The line after them."""
        for row, line in enumerate(text.lines[:MOST_HEADER_LINES], 1):
            key, _, value = line.partition(":")
            self.keys[" ".join(key.casefold().split())] = value.strip()
            if "data as time sequence" in self.keys:
                return row
        raise ReadError(f"{text.path}: the header has no line 'Data as Time Sequence'. Export the file again.")

    def _new_table(self, text: Text, rows: list[int], is_last: bool) -> GrowingTable:
        sample = "".join(text.lines[row] for row in rows[:50])
        self._dialect = Dialect(";" if ";" in sample else BLANKS, "," if "," in sample else ".")
        width, count = len(trimmed(self._dialect.split(text.lines[rows[0]]))), self.figure("number of channels")
        is_cut = is_last and len(rows) == 1 and width == count and "time markers scale" in self.keys
        if not count or width - count not in (0, 1) or is_cut:
            stated = self.keys.get("number of channels")
            raise text.error(rows[0], f"{width} columns, but the header counts {stated} channels. Export it again.")
        check_channel_count(int(count), text.path)
        return GrowingTable(width, self._scratch, comments=False)


def _channels(export: _Export) -> list[Channel]:
    if (table := export.table) is None:
        return []
    keys, figure, frames, decimation = export.keys, export.figure, export.frames, export.decimation
    columns, width, count = table.columns(), table.width, figure("number of channels") or 0
    notes: list[Note] = list(table.notes)
    if frames and len(columns[0]) < frames // decimation:
        notes.append(truncated(f"the header counts {frames:.0f} frames, and {len(columns[0])} are there"))
    elif frames == len(columns[0]):
        notes = [note for note in notes if isinstance(note, Finding)]
    if (figure("segments") or 1) > 1:
        notes.append(Finding("gaps", f"The recording has {keys['segments']} segments, joined with gaps between them."))
    rate_khz = figure("input rate in khz")
    timing = _timing(columns[0] if width > count else None, keys, rate_khz and 1e3 * rate_khz, decimation)

    duration = figure("input time in sec")
    if timing.rate and frames and duration and decimation == 1 and width == count:
        timing = _checked_against_duration(timing, timing.rate, frames, duration)

    form = keys.get("data format", "")
    unit = form if (known := quantity_of(form)) and known[0] == "voltage" else None
    if form and not unit:
        notes.append(f"The export's data format is {form!r}, whose unit the file does not state.")
    return [
        Channel(name, values, unit, timing, tuple(notes), arbitrary_scale=bool(form))
        for name, values in zip(_names(export.labels, int(count)), columns[-int(count) :], strict=True)
    ]


def _timing(times: Values | None, keys: dict[str, str], rate: float | None, decimation: float) -> Timing:
    if times is not None:
        unit = keys.get("time markers scale")
        timing = timing_of(Column("time", times, unit if seconds_per(unit) else None), rate)
        return timing if timing.rate or decimation != 1 else replace(timing, rate=stated_timing(rate).rate)
    if decimation != 1:
        return Timing(notes=(f"The export is decimated by {decimation:g}, and its rate may be before or after that.",))
    return stated_timing(rate)


def _checked_against_duration(timing: Timing, rate: float, frames: float, duration_s: float) -> Timing:
    if abs(frames / rate - duration_s) <= _DURATION_ROUNDING_S + 0.01 * duration_s:  # 1 % allows for a rounded rate
        return timing
    note = f"The header's {frames:.0f} frames in {duration_s:g} s contradict its rate, {rate:.6g} Hz, which is used."
    return replace(timing, notes=(*timing.notes, note))


def _names(labels: list[str], count: int) -> list[str]:
    """From the row of names if it can be divided, else from the row of numbers above it."""
    for line in labels[::-1]:
        line = re.sub(r"\b(Ch|Канал) +(\d)", r"\1 \2", line.strip())
        for names in (re.split(r"\s*[;\t]\s*|\s{2,}", line), re.findall(r"(?<!\S)\S+ \d+", line), line.split()):
            if len(names := [name for name in names if name]) == count:
                return names
    return [""] * count
