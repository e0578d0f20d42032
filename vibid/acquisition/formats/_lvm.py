"""LabVIEW's .lvm: a file header, then segments that each have a header, a row of names and a table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vibid.acquisition.formats._lvm_segments import Segment, Segments
from vibid.acquisition.formats._lvm_traces import Trace, day_of, traces_of
from vibid.acquisition.raw._axis import Axis
from vibid.acquisition.raw._channel import Channel, Note, Timing, truncated
from vibid.acquisition.raw._derived_samples import blocks_of
from vibid.acquisition.raw._names import is_time_name, seconds_per
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Scratch, StoredFile, UnusualError
from vibid.acquisition.raw._time_base import fit_timing, labview_timing
from vibid.acquisition.tables._columns import Column, timing_of
from vibid.acquisition.tables._growing_table import GrowingTable
from vibid.acquisition.tables._rows import load_text
from vibid.acquisition.tables._stretches import walk
from vibid.core._errors import ReadError
from vibid.core._files import with_line_feeds
from vibid.core._samples import cut

_NOTABLE_ROUNDING = 1e-4  # of the rate: 0.1 Hz at 1 kHz, which shows in a peak's printed frequency
_MOST_NOTES = 20  # every channel of every segment carries them all
_ABSOLUTE_S = 1e9  # an X value from here on counts from 1904, and holds its channel's time of day already
_HEADER_BYTES = 2**16


def read(path: Path) -> list[Channel]:
    text, runs = load_text(path), _Runs(None)
    segments = Segments(_separator(text.lines), None, runs.add)
    segments.take_text(text, True)
    return runs.channels(path, segments)


def read_lazily(path: Path) -> list[Channel]:
    file, runs = StoredFile(path), _Runs(scratch := Scratch())
    separator = _separator(with_line_feeds(file[:_HEADER_BYTES].decode("latin-1")).split("\n"))
    if separator not in "\t,;":
        raise UnusualError
    segments = Segments(separator, scratch, runs.add)
    walk(file, separator, segments.take_text, segments.take_rows)
    return runs.channels(path, segments)


def _separator(lines: list[str]) -> str:
    return next((match[1] for line in lines[:100] if (match := re.match(r"Separator(.)", line))), "\t")


class _Pieces:
    """One channel of segments that follow on from each other."""

    def __init__(self, first: Trace, scratch: Scratch | None) -> None:
        self.first = self.last = first
        self.count, self.values = 0, Spool(scratch)
        self.times: Spool | None = Spool(scratch)  # as long as every segment has an X column
        self.clocks: Spool | None = Spool(scratch)  # as long as every segment has one row
        self.starts_afresh = True  # in X, with each segment

    def add(self, trace: Trace) -> None:
        self.last, self.count, first = trace, self.count + 1, self.first
        self.values.add(trace.values)
        if self.times is not None and trace.times is not None:
            self.times.add(times := cut(trace.times, 0, len(trace.values)))
            self.starts_afresh = self.starts_afresh and len(times) > 1 and trace.first_time == first.first_time
        else:
            self.times = None
        if self.clocks is not None and len(trace.values) == 1:
            self.clocks.add(np.diff(np.array([first.clock_s, trace.clock_s], float)))
        else:
            self.clocks = None


class _Runs:
    """Joins the segments as they come, so that only the first and the latest are kept."""

    def __init__(self, scratch: Scratch | None) -> None:
        self._scratch, self._count = scratch, 0
        self._run: list[_Pieces] = []
        self._channels: list[Channel] = []
        self._first_day: int | None = None
        self._notes: dict[Note, None] = {}
        self._others: dict[str, Axis] = {}  # by the note on each channel that does not run along time

    def add(self, segment: Segment, table: GrowingTable, stride: int) -> None:
        if self._first_day is None:  # clock times count from it, so that they keep their microseconds
            self._first_day = day_of(segment.keys.get("Date", [""])[0]) or 0
        traces = traces_of(segment, table.columns(), stride, self._first_day, self._scratch)
        self._notes |= dict.fromkeys(table.notes if len(self._notes) < _MOST_NOTES else ())
        for one in (trace for trace in traces if trace.axis.is_other):
            note = f"Channel {one.name!r} is left out: it runs along {one.axis.kind}, not time."
            self._others.setdefault(note, one.axis)
        if not (traces := [trace for trace in traces if not trace.axis.is_other]):
            return
        if not _follows([pieces.last for pieces in self._run], traces):
            self._end_run()
            self._run = [_Pieces(trace, self._scratch) for trace in traces]
        for pieces, trace in zip(self._run, traces, strict=True):
            pieces.add(trace)

    def _end_run(self) -> None:
        if self._run:
            self._count += 1
            self._channels += (replace(channel, segment=self._count) for channel in _joined(self._run))

    def channels(self, path: Path, segments: Segments) -> list[Channel]:
        self._end_run()
        if self._others and not self._channels:
            raise next(iter(self._others.values())).refusal(path)
        if not self._channels:
            raise ReadError(f"{path} has a header but no samples. The recording stopped before any were written.")
        notes = [*[truncated("it ends in a segment's header")] * segments.ends_in_a_header, *self._notes, *self._others]
        return [channel.noting(*notes[:_MOST_NOTES]) for channel in self._channels] if notes else self._channels


def _follows(before: list[Trace], after: list[Trace]) -> bool:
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
    if (start := first.first_time) is not None and (next_start := second.first_time) is not None:
        advances.append(next_start - start)
    if first.clock_s is not None and second.clock_s is not None:
        advances.append(second.clock_s - first.clock_s)
    return any(abs(advance - len(first.values) * step) <= slack for advance in advances)


def _joined(run: list[_Pieces]) -> list[Channel]:
    channels, firsts = [], [pieces.first for pieces in run]
    for pieces in run:
        first, last = pieces.first, pieces.last
        timing = _timing(pieces)
        timing = replace(timing, start_s=timing.start_s + _delay(first, firsts))
        channel = Channel(first.name, pieces.values.values(), first.unit, timing, first.notes)
        # A file thinned after it was written has a stale count as well as a stale step.
        stale = timing.rate and first.step and abs(timing.rate * first.step - 1) > 0.01
        if len(last.values) < last.promised and not stale:
            cause = f"a header promises {last.promised:.0f} samples, and {len(last.values)} are there"
            channel = channel.noting(truncated(cause))
        channels.append(channel)
    stored = [channel for channel in channels if is_time_name(channel.name) and len(channel.name) > 1]
    return _timed_by(stored[0], channels) if len(stored) == 1 < len(channels) else channels


def _delay(trace: Trace, segment: list[Trace]) -> float:
    """By the channels' clock times, unless their X values already differ by as much."""
    first = next((one for one in segment if one.clock_s is not None), trace)
    if trace.clock_s is None or first.clock_s is None:
        return 0.0
    start, first_start = (one.x0 if one.first_time is None else one.first_time for one in (trace, first))
    delay = round(trace.clock_s - first.clock_s, 10)
    return 0.0 if start > _ABSOLUTE_S or abs(start - first_start - delay) < abs(delay) / 2 else delay


def _timing(pieces: _Pieces) -> Timing:
    first, last = pieces.first, pieces.last
    if first.axis.unit and not first.axis.seconds:
        return Timing(
            notes=(f"The X axis is in {first.axis.unit!r}, which is no known unit of time. It gives no rate.",)
        )
    stated = labview_timing(first.step, first.x0)
    if pieces.times is not None:
        times = pieces.times.values(if_few="held")
        # Where each segment's X starts afresh, the clock has shown that they follow on.
        if pieces.starts_afresh and first.times is not None:
            times = cut(first.times, 0, len(first.values))
        counts = first.step == 1 and all(np.all(some == np.round(some)) for _, some in blocks_of(times))
        if not counts and (timing := fit_timing(times, stated.rate)).rate:
            return timing
    elif pieces.count > 1 and last.x0 > first.x0:
        # X0 has all its digits, where Delta_X has six.
        rate = (len(pieces.values) - len(last.values)) / (last.x0 - first.x0)
        return labview_timing(1 / rate, first.x0) if rate else stated
    if not stated.rate and pieces.count > 2 and pieces.clocks is not None:
        # A logger that writes a header for every row has its time in those headers.
        return timing if (timing := fit_timing(pieces.clocks.values(if_few="held"))).rate else stated
    doubt = first.step_rounding * (stated.rate or 0)
    if stated.rate and doubt > _NOTABLE_ROUNDING and not stated.rate.is_integer():
        note = f"Delta_X is rounded, so {stated.rate:.6g} Hz may be off by {doubt:.2%}. Pass --rate if you know it."
        return replace(stated, notes=(note,))
    return stated


def _timed_by(time: Channel, channels: list[Channel]) -> list[Channel]:
    """For a file that stores time as one of its channels. The time's unit may then label them all."""
    column = Column(time.name, time.samples, time.unit if seconds_per(time.unit) else None)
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
