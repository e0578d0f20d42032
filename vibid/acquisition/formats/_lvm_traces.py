"""What the header of an .lvm segment says of each of its channels."""

import math
import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from vibid.acquisition.formats._lvm_segments import Segment, unescaped
from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._derived_samples import blocks_of
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Scratch
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.core._arrays import Floats, Mask
from vibid.core._samples import Values, cut, held, mapped
from vibid.core._units import SI_UNITS, quantity_of, respelled

_QUANTITIES = {"electric potential": "voltage", "length": "displacement", "speed": "velocity"}


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of one segment."""

    name: str
    unit: str | None
    values: Values
    times: Values | None  # from an X column; in seconds, as are x0 and the step
    step_text: str
    x0: float
    clock_s: float | None
    promised: float
    axis: Axis
    notes: tuple[str, ...]

    @property
    def first_time(self) -> float | None:
        return None if self.times is None else float(held(cut(self.times, 0, 1))[0])

    @cached_property
    def step(self) -> float | None:
        step = header_number(self.step_text)
        return step and step * (self.axis.seconds or 1.0)

    @property
    def step_rounding(self) -> float:
        """Half of Delta_X's last digit."""
        mantissa, _, exponent = self.step_text.lower().replace(",", ".").partition("e")
        place = (header_number(exponent) or 0) - len(mantissa.partition(".")[2])
        return 0.5 * math.pow(10, min(max(place, -300), 300)) * (self.axis.seconds or 1.0)


def traces_of(
    segment: Segment, columns: list[Values], stride: int, first_day: int, scratch: Scratch | None
) -> list[Trace]:
    count = len(columns) // 2 if stride == 2 else len(columns) - 1

    def entry(key: str, channel: int) -> str:
        values = segment.keys.get(key, [])
        # With an X column for each channel, the header's values sit in every second cell.
        place = channel * (stride if (len(values) > 1 and not values[1]) or len(values) > count + 1 else 1)
        return values[place] if place < len(values) else ""

    traces: list[Trace] = []
    for channel in range(count):
        place = 1 + stride * channel
        times = columns[place - 1 if stride == 2 else 0]
        axis, doubts = _axis(entry("X_Dimension", channel), unescaped(entry("X_Unit_Label", channel)))
        unit, conflicts = _unit(entry("Y_Dimension", channel), unescaped(entry("Y_Unit_Label", channel)))
        trace = Trace(
            name=segment.names[place] if place < len(segment.names) else "",
            unit=unit,
            values=columns[place],
            times=_times(times, axis.seconds or 1.0) if len(times) else None,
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
    return [_without_padding(trace, segment.longest, scratch) for trace in traces]


def _times(stamps: Values, factor: float, offset: float = 0.0) -> Values:
    """The very same column where nothing changes, so that channels share the passes over it."""
    return stamps if (factor, offset) == (1, 0) else mapped(stamps, lambda some: some * factor + offset)


def _on_shared_x(trace: Trace, owner: Trace) -> Trace:
    """One X column holds for the first of the longest channels, and for those sampled like it, each from its own X0."""
    if trace.times is None or trace is owner:
        return trace
    if owner.axis.is_other or trace.step not in (owner.step, 1, None):
        return replace(trace, times=None)
    factor = (owner.axis.seconds or 1.0) / (trace.axis.seconds or 1.0)
    return replace(trace, times=_times(trace.times, factor, trace.x0 - owner.x0 if trace.step == owner.step else 0.0))


@lru_cache  # every segment repeats them
def _axis(dimension: str, label: str) -> tuple[Axis, list[str]]:
    """Without a label, X is in the dimension's SI unit. Without either, it is time."""
    named, axis = axis_of(dimension or "Time", None), axis_of(dimension or "Time", label)
    if named.is_other and not axis.is_other:
        return named, []
    if not label and axis.kind is None:
        return axis, [f"The X axis is called {dimension!r}, and is read as time in seconds. Check that it is."]
    return axis, []


@lru_cache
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


def day_of(text: str) -> int | None:
    """LabVIEW's day zero, at the start of 1904, stands for no date."""
    match = re.fullmatch(r"(\d{4})/(\d\d)/(\d\d)", text, re.ASCII)
    try:
        return date(*map(int, match.groups())).toordinal() if match and int(match[1]) > 1904 else None
    except ValueError:
        return None


def _clock(day: str, time: str, first_day: int) -> float | None:
    match, ordinal = re.fullmatch(r"(\d\d):(\d\d):(\d\d(?:[.,]\d*)?)", time, re.ASCII), day_of(day)
    if match is None or ordinal is None:
        return None
    return 86400 * (ordinal - first_day) + 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _without_padding(trace: Trace, block_rows: float, scratch: Scratch | None) -> Trace:
    """Under a single header, a slower channel leaves cells empty at the end of every block of rows."""
    if not 0 < trace.promised < block_rows:
        return trace
    count = len(trace.values)

    def is_filled(start: int, some: Floats) -> Mask:
        return np.arange(start, start + len(some)) % block_rows < trace.promised

    def kept(values: Values) -> Values:
        spool = Spool(scratch)
        for start, some in blocks_of(cut(values, 0, count)):
            spool.add(some[is_filled(start, some)])
        return spool.values(if_few="held")

    if not all(np.isnan(some[~is_filled(start, some)]).all() for start, some in blocks_of(trace.values)):
        return trace
    if len(values := kept(trace.values)) == count:
        return trace
    times = kept(trace.times) if trace.times is not None and len(trace.times) >= count else None
    return replace(trace, values=values, times=times)
