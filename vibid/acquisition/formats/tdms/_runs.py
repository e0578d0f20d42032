"""A TDMS channel as the runs that it was recorded in: where its settings change, or its clock jumps."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.formats.tdms._property_history import BILLION, History
from vibid.acquisition.raw._channel import Channel, Note
from vibid.acquisition.raw._derived_samples import Joined
from vibid.acquisition.tables._columns import Column
from vibid.core._arrays import Floats
from vibid.core._samples import Samples, Values, cut, scaled
from vibid.core._signal import MOST_BREAKS, Finding
from vibid.core._units import quantity_of

_SAME_RATE = 1e-4  # a step that is worked out anew for each block varies in its last digits
_PAUSE_S = 1.0  # a shorter one is a dropout within a run
_RESOLUTION_S = 2e-6  # many writers cut their stamps to microseconds
_DRIFT = 2e-4  # between a computer's crystal and an ADC's, each good to 100 parts in a million
_LATENCY_S = 0.1  # by which a computer may be late in stamping a block
_A_PATTERN = 5  # blocks in a row; fewer may all be late by chance
_REAL_DATE_NS = 10**17  # a stamp before 1907 counts from the start of the test


class Stamped(NamedTuple):
    """A channel whose `start_s` still counts from its own stamp."""

    channel: Channel
    group: str
    stamp_ns: int


def stretches(history: History, last: Mapping[str, Any], length: int) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """From which sample to which the properties hold. Each one's first value also holds for the samples before it."""
    state = dict(last)
    for _, changed in reversed(history.settings):
        state |= changed
    start = 0
    for count, changed in history.settings:
        if start < count < length and any(state[name] != value for name, value in changed.items()):
            yield start, count, state
            start = count
        state = state | changed
    yield start, length, state


def overwritten(history: History, length: int) -> list[str]:
    """The properties that got another value after the last sample."""
    before = {name: value for count, changed in history.settings if count < length for name, value in changed.items()}
    late = (name for count, changed in history.settings if count >= length for name in changed)
    return [name for name in dict.fromkeys(late) if before.get(name, "") not in ("", 1)]


class Track:
    """`parts` are the channel's stretches, and `seconds` is the unit of its start offsets."""

    def __init__(self, parts: Sequence[Column], history: History, seconds: float) -> None:
        # LabVIEW's first block is often written before its unit and its step are set.
        self._parts = list(parts)
        for place in range(len(parts) - 2, -1, -1):
            part, later = self._parts[place : place + 2]
            self._parts[place] = replace(
                part, unit=part.unit or later.unit, stated=part.stated if part.stated.rate else later.stated
            )
        self._edges: list[int] = np.cumsum([0, *(len(part.samples) for part in parts)]).tolist()
        self.length, self.cuts, first = self._edges[-1], set[int](), self._parts[0]
        for edge, part in zip(self._edges[1:], self._parts[1:], strict=False):
            if not _are_alike(first, part):
                self.cuts.add(edge)
                first = part
        steps = [1 / (part.stated.rate or np.inf) for part in self._parts]
        self._elapsed = np.r_[0, np.cumsum(np.diff(self._edges) * steps)]
        self._counts, self._stamps, offsets = _marks(history, self.length, every=all(steps))
        self._offsets = offsets * seconds * any(steps)  # without a step, an offset has no known unit
        since = (self._stamps - self._stamps[0]) / BILLION
        lags = [since + self._offsets - self._time_at(self._counts)]
        if len(since) > 1 and np.diff(since).all():  # some writers move both on, and each then tells the whole time
            lags.append(since - self._time_at(self._counts))
        self._lags = min(lags, key=np.ptp)
        self._step = max(steps)
        # A stamp before the one before it, or long after it is due, starts another run.
        back = np.diff(self._lags + self._time_at(self._counts)) < 0
        starts = [0, *(np.flatnonzero(back) + 1), len(self._counts)]
        self._lost = np.concatenate([np.r_[0, self._losses(slice(*ends))] for ends in pairwise(starts)])
        self.cuts.update(self._counts[np.r_[False, back] | (self._lost >= _PAUSE_S)].tolist())

    def _time_at(self, counts: Any) -> Any:
        return np.interp(counts, self._edges, self._elapsed)

    def _losses(self, marks: slice) -> Floats:
        """The time that is missing before each mark but the first. A stamp that is only late is caught up with."""
        lags = self._lags[marks]
        floor = np.minimum.accumulate(lags[::-1])[::-1]
        allowed = 2 * np.max(lags - floor) + _DRIFT * np.diff(self._time_at(self._counts[marks]))
        lost = np.diff(floor)
        return np.where(lost > allowed + self._step / 2 + _RESOLUTION_S, lost, 0.0)

    def run(self, start: int, stop: int) -> tuple[Column, int]:
        """These samples, in the unit of the first, and the stamp from which their start counts."""
        places = range(min(bisect_right(self._edges, start), len(self._parts)) - 1, len(self._parts))
        first, pieces, history = self._parts[places[0]], list[Values](), list[str]()
        for place in places:
            part, edge = self._parts[place], self._edges[place]
            if pieces and edge >= stop:
                break
            values, factor = cut(part.samples, max(0, start - edge), stop - edge), _factor(part.unit, first.unit)
            pieces.append(values if factor in (1, None) else scaled(values, factor or 1.0))
            history += [f"the part in {part.unit} converted to {first.unit}"] * (factor != 1)
        mark = max(0, int(np.searchsorted(self._counts, start, "right")) - 1)
        start_s = float(self._offsets[mark] + self._time_at(start) - self._time_at(self._counts[mark]))
        column = replace(
            first,
            samples=_joined(pieces),
            stated=replace(first.stated, start_s=start_s),
            notes=(*first.notes, *self._faults(mark, start, stop, start_s)),
            history=(*first.history, *dict.fromkeys(history)),
        )
        return column, int(self._stamps[mark])

    def _faults(self, mark: int, start: int, stop: int, start_s: float) -> Iterator[Note]:
        marks = slice(mark, max(mark + 1, int(np.searchsorted(self._counts, stop))))
        stamps, lags, lost = self._stamps[marks], self._lags[marks], self._lost[marks][1:]
        # Stamps in whole seconds may be off by one.
        is_coarse = bool(np.ptp(stamps) and not (stamps % BILLION).any() and np.ptp(lags) < 1)
        if lost.any() and not (is_coarse and len(lost) >= _A_PATTERN):
            places = self._counts[marks][1:][lost > 0][:MOST_BREAKS]
            joints = tuple(float(start_s + self._time_at(place) - self._time_at(start)) for place in places)
            said = (
                f"By the start times of the file's blocks, the time has gaps: {np.count_nonzero(lost)}, with "
                f"{lost.sum():.3g} s missing, the first at {joints[0]:.6g} s. The pieces are joined as they stand"
            )
            # An ADC's own stamps lie a whole number of samples apart. A computer's scatter.
            are_exact = np.all(np.abs((np.diff(lags) / self._step + 0.5) % 1 - 0.5) * self._step < _RESOLUTION_S)
            if not is_coarse and (are_exact or lost.max() > _LATENCY_S or np.count_nonzero(lost) >= _A_PATTERN):
                yield Finding("gaps", f"{said}, so later times are early.", joints)
            else:
                yield f"{said}. The stamps may only be inexact."
        allowed = _LATENCY_S + is_coarse + self._step + _DRIFT * (self._time_at(stop) - self._time_at(start))
        if (overlap := lags[0] - lags[-1]) > allowed:
            yield Finding(
                "restarting_time",
                f"By their start times, the file's blocks overlap by {overlap:.3g} s in all. They are joined as they "
                "stand, and may not belong together, or the sample rate may be wrong.",
            )


def _marks(history: History, length: int, *, every: bool) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """Where a start was given, with its stamp and offset. One that is given only once is that of the first sample."""
    counts, stamps = np.array(history.counts, np.int64), np.array(history.stamps_ns, np.int64)
    offsets, kept = np.array(history.offsets), counts < length
    if (stamps > _REAL_DATE_NS).any():
        kept &= stamps != 0
    if kept.sum() > 1 and every:
        return counts[kept], stamps[kept], offsets[kept]
    if not len(counts):
        return np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1)
    only = [int(kept.argmax()) if kept.sum() > 1 else -1]
    return np.zeros(1, np.int64), stamps[only], offsets[only]


def _factor(unit: str | None, wanted: str | None) -> float | None:
    ours, theirs = quantity_of(unit), quantity_of(wanted)
    return ours[1] / theirs[1] if ours and theirs and ours[0] == theirs[0] else 1.0 if unit == wanted else None


def _are_alike(first: Column, other: Column) -> bool:
    ours, theirs = first.stated.rate, other.stated.rate
    same_rate = abs(ours / theirs - 1) < _SAME_RATE if ours and theirs else ours == theirs
    return same_rate and _factor(other.unit, first.unit) is not None


def _joined(pieces: Sequence[Values]) -> Values:
    if len(pieces) == 1:
        return pieces[0]
    lazy = [piece for piece in pieces if isinstance(piece, Samples)]
    return Joined(lazy) if lazy else np.concatenate([np.asarray(piece) for piece in pieces])


def on_one_clock(stamped: Sequence[Stamped]) -> list[Channel]:
    """In each segment, time counts from the earliest stamp of a group and of the groups that ran along with it."""

    def clock(one: Stamped) -> tuple[int, str, bool]:
        return one.channel.segment, one.group, one.stamp_ns > _REAL_DATE_NS

    spans: dict[tuple[int, str, bool], tuple[int, float]] = {}
    for one in stamped:
        timing = one.channel.timing
        end = one.stamp_ns + BILLION * (timing.start_s + len(one.channel.samples) / (timing.rate or np.inf))
        first, last = spans.get(clock(one), (one.stamp_ns, end))
        spans[clock(one)] = min(first, one.stamp_ns), max(last, end)
    origins, segment, origin, reach = {}, 0, 0, 0.0
    for key, (first, last) in sorted(spans.items(), key=lambda item: (item[0][0], item[1])):
        if key[0] != segment or first >= reach:
            segment, origin, reach = key[0], first, last
        origins[key], reach = origin, max(reach, last)
    channels = []
    for one in stamped:
        start_s = one.channel.timing.start_s + (one.stamp_ns - origins[clock(one)]) / BILLION
        channels.append(replace(one.channel, timing=replace(one.channel.timing, start_s=start_s)))
    return channels
