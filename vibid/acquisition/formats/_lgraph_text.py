"""LGraph2's text export: keyed header lines, two rows of channel labels, then the table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition.raw._names import seconds_per
from vibid.acquisition.raw._time_base import stated_timing
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.acquisition.tables._columns import Column, timing_of
from vibid.acquisition.tables._rows import BLANKS, MOST_HEADER_LINES, Dialect, is_blank, load_text, parse_table, trimmed
from vibid.core._errors import ReadError
from vibid.core._signal import Finding
from vibid.core._units import quantity_of

_DURATION_ROUNDING_S = 1e-6  # it has six decimals
_NUMBERS = re.compile(r"[-+\d\s.,;eE]+")


def read(path: Path) -> list[Channel]:
    text = load_text(path)
    keys: dict[str, str] = {}
    for end, line in enumerate(text.lines[:MOST_HEADER_LINES]):  # noqa: B007
        key, _, value = line.partition(":")
        keys[" ".join(key.casefold().split())] = value.strip()
        if "data as time sequence" in keys:
            break
    else:
        raise ReadError(f"{path}: the header has no line 'Data as Time Sequence'. Export the file again.")

    def figure(*names: str) -> float | None:
        return next((header_number(keys[name]) for name in names if name in keys), None)

    rows = [row for row in range(end + 1, len(text.lines)) if not is_blank(text.lines[row])]
    labels: list[str] = []
    while rows and len(labels) < 2 and not _NUMBERS.fullmatch(text.lines[rows[0]]):
        labels.append(text.lines[rows.pop(0)])
    if not rows:
        return []
    sample = "".join(text.lines[row] for row in rows[:50])
    dialect = Dialect(";" if ";" in sample else BLANKS, "," if "," in sample else ".")
    width = len(trimmed(dialect.split(text.lines[rows[0]])))
    count = figure("number of channels")
    if not count or width - count not in (0, 1) or (width == count and "time markers scale" in keys and len(rows) == 1):
        raise text.error(
            rows[0],
            f"{width} columns, but the header counts {keys.get('number of channels')} channels. Export it again.",
        )
    check_channel_count(int(count), path)
    frames, decimation = figure("number of frames", "kadrs number"), figure("decimation") or 1
    table = parse_table(text, rows, dialect, width, is_short=len(rows) < (frames or 0) // decimation)
    columns = [values for values in table.columns if values is not None]
    if len(columns) < width:
        raise text.error(rows[0], "a column holds text in place of numbers. Export the file again.")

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
        for name, values in zip(_names(labels, int(count)), columns[-int(count) :], strict=True)
    ]


def _timing(times: np.ndarray | None, keys: dict[str, str], rate: float | None, decimation: float) -> Timing:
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
