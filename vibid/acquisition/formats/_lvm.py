"""LabVIEW's .lvm: a file header, then segments that each have a header, a row of names and a table."""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition.raw._names import is_time_name, seconds_per
from vibid.acquisition.raw._time_base import fit_timing, labview_timing
from vibid.acquisition.tables._cell_parsing import header_number, is_value, number
from vibid.acquisition.tables._columns import Column, timing_of
from vibid.acquisition.tables._rows import Dialect, Text, is_blank, load_text, parse_table, spread
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._units import SI_UNITS, quantity_of, respelled

_END = "***End_of_Header***"
_SEGMENT_KEY = re.compile(
    r"(?:Notes|Channels|Samples|Date|Time|[XY]_(?:Dimension|Unit_Label)|X0|Delta_X|(?:Test|UUT)_[\w/]+)[\t,;]"
)
_NOTABLE_ROUNDING = 1e-4  # of the rate: 0.1 Hz at 1 kHz, which shows in a peak's printed frequency
_MOST_NOTES = 20  # every channel of every segment carries them all
_ABSOLUTE_S = 1e9  # an X value from here on counts from 1904, and holds its channel's time of day already
_QUANTITIES = {"electric potential": "voltage", "length": "displacement", "speed": "velocity"}


@dataclass
class _Block:
    """A segment's lines, before its table is read."""

    keys: dict[str, list[str]] = field(default_factory=dict)
    closed_at: int | None = None
    names: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Trace:
    """One channel of one segment."""

    name: str
    unit: str | None
    values: Floats
    times: Floats | None  # from an X column; in seconds, as are x0 and the step
    step_text: str
    x0: float
    clock_s: float | None
    promised: float
    axis: Axis
    notes: tuple[str, ...]

    @property
    def step(self) -> float | None:
        step = header_number(self.step_text)
        return step and step * (self.axis.seconds or 1.0)

    @property
    def step_rounding(self) -> float:
        """Half of Delta_X's last digit."""
        mantissa, _, exponent = self.step_text.lower().replace(",", ".").partition("e")
        place = (header_number(exponent) or 0) - len(mantissa.partition(".")[2])
        return 0.5 * math.pow(10, min(max(place, -300), 300)) * (self.axis.seconds or 1.0)


def read(path: Path) -> list[Channel]:
    text = load_text(path)
    separator = next((match[1] for line in text.lines[:100] if (match := re.match(r"Separator(.)", line))), "\t")
    keys, blocks = _blocks(text, separator)
    notes: list[Note] = []
    if blocks and not blocks[-1].rows:
        notes.append(truncated("it ends in a segment's header"))
    filled = [block for block in blocks if block.rows]
    if not filled:
        raise ReadError(f"{path} has a header but no samples. The recording stopped before any were written.")
    segments: list[list[_Trace]] = []
    others = []
    # Clock times count from the first day, so that they keep their microseconds.
    first_day = _day(filled[0].keys.get("Date", [""])[0]) or 0
    for block in filled:
        traces, table_notes = _traces(text, block, separator, keys.get("X_Columns", ["One"])[0], first_day)
        others += [trace for trace in traces if trace.axis.is_other]
        segments += filter(None, [[trace for trace in traces if not trace.axis.is_other]])
        notes += table_notes
    if not segments:
        raise others[0].axis.refusal(path)
    notes += (f"Channel {one.name!r} is left out: it runs along {one.axis.kind}, not time." for one in others)
    notes = list(dict.fromkeys(notes))[:_MOST_NOTES]

    runs = [[segments[0]]]
    for traces in segments[1:]:
        if _follows(runs[-1][-1], traces):
            runs[-1].append(traces)
        else:
            runs.append([traces])
    return [
        replace(channel, segment=position).noting(*notes)
        for position, run in enumerate(runs, 1)
        for channel in _joined(run)
    ]


def _blocks(text: Text, separator: str) -> tuple[dict[str, list[str]], list[_Block]]:
    """The file header's keys, and the segments."""
    blocks, special = [_Block()], False
    for row, line in enumerate(text.lines):
        block = blocks[-1]
        if line.startswith(("***Start_Special", "***End_Special")):
            special = line.startswith("***Start")
        elif special or is_blank(line):
            continue
        elif block.closed_at is None:
            if line.startswith(_END):
                block.closed_at = row
            elif (
                line.startswith("X_Value") or header_number(line.lstrip(separator).partition(separator)[0]) is not None
            ):
                raise text.error(row, f"the header above has no closing line {_END}. Mend it, or copy the file again.")
            else:
                key, *values = line.split(separator)
                block.keys[key.strip()] = [value.strip() for value in values] or [""]
        elif line[0].isalpha() and (_SEGMENT_KEY.match(line) or line.startswith("LabVIEW Measurement")):
            key, *values = line.split(separator)
            blocks.append(_Block({key: [value.strip() for value in values]}))
        elif line.startswith("X_Value") or not (block.rows or block.names or _has_values(line, separator)):
            block.names = [unescaped(name) for name in line.split(separator)]
        else:
            block.rows.append(row)
    if blocks[0].closed_at is None or special:
        raise text.error(len(text.lines) - 1, f"the file ends within a header, before {_END}. Copy it again.")
    if blocks[0].rows and len(blocks) > 1:
        raise text.error(blocks[0].rows[0], "this line belongs to no segment. Mend or delete it.")
    return blocks[0].keys, [block for block in blocks if block.rows or "LabVIEW Measurement" not in block.keys]


def _has_values(line: str, separator: str) -> bool:
    cells = line.split(separator)
    return any(is_value(cell, "." if "," not in cell else ",") for cell in cells[:2])


def unescaped(text: str) -> str:
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda match: chr(int(match[1], 16)), text).strip()


def _traces(
    text: Text, block: _Block, separator: str, x_columns: str, first_day: int
) -> tuple[list[_Trace], tuple[Note, ...]]:
    stride = 2 if x_columns == "Multi" else 1
    first_row = text.lines[block.rows[0]].split(separator)
    named = len([name for name in block.names[1:] if name and name not in ("Comment", "X_Value")])
    count = header_number(block.keys.get("Channels", [""])[0]) or named or (len(first_row) + stride - 2) // stride
    if count < 1 or count % 1 or (block.names and named > count) or count > max(len(first_row), len(block.names)):
        raise text.error(
            block.rows[0], f"the table does not have the header's {count:g} channels. Copy the file again."
        )
    check_channel_count(int(count), text.path)
    width = 2 * int(count) if stride == 2 else int(count) + 1
    longest = max((header_number(cell) or 0 for cell in block.keys.get("Samples", [])), default=0)

    # Version 0.92 does not state the decimal mark, so the numbers decide.
    cells = [cell for row in spread(block.rows) for cell in text.lines[row].split(separator)[:width]]
    commas, points = (sum(mark in cell and number(cell, mark) is not None for cell in cells) for mark in ",.")
    dialect = Dialect(separator, "," if commas > points else ".")
    # Under a single header, the rows come in blocks of the promised length.
    is_short = longest >= 1 and len(block.rows) % longest > 0
    table = parse_table(text, block.rows, dialect, width, comments=True, is_short=is_short)
    columns = [values for values in table.columns if values is not None]
    if len(columns) < width:
        raise text.error(block.rows[0], "a channel's column holds text. Mend the file, or copy it again.")

    def entry(key: str, channel: int) -> str:
        values = block.keys.get(key, [])
        # With an X column for each channel, the header's values sit in every second cell.
        place = channel * (stride if (len(values) > 1 and not values[1]) or len(values) > count + 1 else 1)
        return values[place] if place < len(values) else ""

    traces: list[_Trace] = []
    for channel in range(int(count)):
        place = 1 + stride * channel
        times = columns[place - 1 if stride == 2 else 0]
        axis, doubts = _axis(entry("X_Dimension", channel), unescaped(entry("X_Unit_Label", channel)))
        unit, conflicts = _unit(entry("Y_Dimension", channel), unescaped(entry("Y_Unit_Label", channel)))
        trace = _Trace(
            name=block.names[place] if place < len(block.names) else "",
            unit=unit,
            values=columns[place],
            times=times * (axis.seconds or 1.0) if len(times) else None,
            step_text=entry("Delta_X", channel),
            x0=(header_number(entry("X0", channel)) or 0.0) * (axis.seconds or 1.0),
            clock_s=_clock(entry("Date", channel), entry("Time", channel), first_day),
            promised=header_number(entry("Samples", channel)) or 0,
            axis=axis,
            notes=(*doubts, *conflicts),
        )
        traces.append(trace)
    if stride == 1:
        owner = max(traces, key=lambda trace: trace.promised)
        traces = [_on_shared_x(trace, owner) for trace in traces]
    return [_without_padding(trace, longest) for trace in traces], table.notes


def _on_shared_x(trace: _Trace, owner: _Trace) -> _Trace:
    """One X column holds for the first of the longest channels, and for those sampled like it, each from its own X0."""
    if trace.times is None or trace is owner:
        return trace
    if owner.axis.is_other or trace.step not in (owner.step, 1, None):
        return replace(trace, times=None)
    times = trace.times * ((owner.axis.seconds or 1.0) / (trace.axis.seconds or 1.0))
    return replace(trace, times=times + (trace.x0 - owner.x0 if trace.step == owner.step else 0.0))


def _axis(dimension: str, label: str) -> tuple[Axis, list[str]]:
    """Without a label, X is in the dimension's SI unit. Without either, it is time."""
    named, axis = axis_of(dimension or "Time", None), axis_of(dimension or "Time", label)
    if named.is_other and not axis.is_other:
        return named, []
    if not label and axis.kind is None:
        return axis, [f"The X axis is called {dimension!r}, and is read as time in seconds. Check that it is."]
    return axis, []


def _unit(dimension: str, label: str) -> tuple[str | None, list[str]]:
    """Without a label, Y is in the SI unit of the dimension, if one is stated."""
    named = dimension.replace("_", " ").casefold()
    named = _QUANTITIES.get(named, named)
    unit = respelled(respelled(label, named)) or SI_UNITS.get(named)
    known = quantity_of(unit)
    # Voltage is the format's default, and stays when a channel is scaled to something else.
    if known and named in SI_UNITS and named not in (known[0], "voltage"):
        return unit, [f"The header gives a channel the dimension {dimension!r} but the unit {label}, which is used."]
    return unit, []


def _day(text: str) -> int | None:
    """LabVIEW's day zero, at the start of 1904, stands for no date."""
    match = re.fullmatch(r"(\d{4})/(\d\d)/(\d\d)", text, re.ASCII)
    try:
        return date(*map(int, match.groups())).toordinal() if match and int(match[1]) > 1904 else None
    except ValueError:
        return None


def _clock(day: str, time: str, first_day: int) -> float | None:
    match, ordinal = re.fullmatch(r"(\d\d):(\d\d):(\d\d(?:[.,]\d*)?)", time, re.ASCII), _day(day)
    if match is None or ordinal is None:
        return None
    return 86400 * (ordinal - first_day) + 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _without_padding(trace: _Trace, block_rows: float) -> _Trace:
    """Under a single header, a slower channel leaves cells empty at the end of every block of rows."""
    if not 0 < trace.promised < block_rows:
        return trace
    filled = np.arange(len(trace.values)) % block_rows < trace.promised
    if filled.all() or not np.isnan(trace.values[~filled]).all():
        return trace
    times = trace.times[: len(filled)][filled] if trace.times is not None and len(trace.times) >= len(filled) else None
    return replace(trace, values=trace.values[filled], times=times)


def _follows(before: list[_Trace], after: list[_Trace]) -> bool:
    """Whether a segment takes up where the one before it ended, by its X values or by its clock."""
    if [(t.name, t.unit, t.step) for t in before] != [(t.name, t.unit, t.step) for t in after]:
        return False
    first, second = max(zip(before, after, strict=True), key=lambda pair: len(pair[0].values))
    if len(first.values) <= 1:
        return True  # a logger that writes a header for every row
    step = first.step or 1.0
    # Half a sample, and what the rounding of Delta_X adds up to: 1 % of the segment at most.
    slack = abs(step) / 2 + len(first.values) * min(first.step_rounding, abs(step) / 100)
    advances = [second.x0 - first.x0]
    if first.times is not None and second.times is not None:
        advances.append(float(second.times[0]) - float(first.times[0]))
    if first.clock_s is not None and second.clock_s is not None:
        advances.append(second.clock_s - first.clock_s)
    return any(abs(advance - len(first.values) * step) <= slack for advance in advances)


def _joined(run: list[list[_Trace]]) -> list[Channel]:
    channels = []
    for pieces in zip(*run, strict=True):
        first, last = pieces[0], pieces[-1]
        timing = _timing(pieces)
        timing = replace(timing, start_s=timing.start_s + _delay(first, run[0]))
        values = np.concatenate([piece.values for piece in pieces])
        channel = Channel(first.name, values, first.unit, timing, first.notes)
        # A file thinned after it was written has a stale count as well as a stale step.
        stale = timing.rate and first.step and abs(timing.rate * first.step - 1) > 0.01
        if len(last.values) < last.promised and not stale:
            cause = f"a header promises {last.promised:.0f} samples, and {len(last.values)} are there"
            channel = channel.noting(truncated(cause))
        channels.append(channel)
    stored = [channel for channel in channels if is_time_name(channel.name) and len(channel.name) > 1]
    return _timed_by(stored[0], channels) if len(stored) == 1 < len(channels) else channels


def _delay(trace: _Trace, segment: list[_Trace]) -> float:
    """By the channels' clock times, unless their X values already differ by as much."""
    first = next((one for one in segment if one.clock_s is not None), trace)
    if trace.clock_s is None or first.clock_s is None:
        return 0.0
    start, first_start = (one.x0 if one.times is None or not len(one.times) else one.times[0] for one in (trace, first))
    delay = round(trace.clock_s - first.clock_s, 10)
    return 0.0 if start > _ABSOLUTE_S or abs(start - first_start - delay) < abs(delay) / 2 else delay


def _timing(pieces: tuple[_Trace, ...]) -> Timing:
    first = pieces[0]
    if first.axis.unit and not first.axis.seconds:
        return Timing(
            notes=(f"The X axis is in {first.axis.unit!r}, which is no known unit of time. It gives no rate.",)
        )
    stated = labview_timing(first.step, first.x0)
    columns = [piece.times[: len(piece.values)] for piece in pieces if piece.times is not None]
    if len(columns) == len(pieces):
        # Where each segment's X starts afresh, the clock has shown that they follow on.
        afresh = len(columns) > 1 and all(len(times) > 1 and times[0] == columns[0][0] for times in columns)
        times = columns[0] if afresh else np.concatenate(columns)
        counts = first.step == 1 and np.all(times == np.round(times))
        if not counts and (timing := fit_timing(times, stated.rate)).rate:
            return timing
    elif len(pieces) > 1 and pieces[-1].x0 > first.x0:
        # X0 has all its digits, where Delta_X has six.
        rate = sum(len(piece.values) for piece in pieces[:-1]) / (pieces[-1].x0 - first.x0)
        return labview_timing(1 / rate, first.x0) if rate else stated
    clocks = np.array([piece.clock_s for piece in pieces], dtype=float)
    if not stated.rate and len(pieces) > 2 and all(len(piece.values) == 1 for piece in pieces):
        # A logger that writes a header for every row has its time in those headers.
        return timing if (timing := fit_timing(clocks - clocks[0])).rate else stated
    doubt = first.step_rounding * (stated.rate or 0)
    if stated.rate and doubt > _NOTABLE_ROUNDING and not stated.rate.is_integer():
        note = f"Delta_X is rounded, so {stated.rate:.6g} Hz may be off by {doubt:.2%}. Pass --rate if you know it."
        return replace(stated, notes=(note,))
    return stated


def _timed_by(time: Channel, channels: list[Channel]) -> list[Channel]:
    """For a file that stores time as one of its channels. The time's unit may then label them all."""
    column = Column(time.name, time.values, time.unit if seconds_per(time.unit) else None)
    timed = []
    for channel in channels:
        if channel is time:
            continue
        if (timing := timing_of(column, channel.timing.rate)).rate:
            channel = replace(channel, timing=timing)
        if column.unit and channel.unit == column.unit:
            channel = replace(channel, unit=None).noting(
                "The file labels its channels with the time's unit, which is ignored."
            )
        timed.append(channel)
    return timed
