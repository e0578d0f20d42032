"""From a tree of named arrays with attributes to channels, for MAT, HDF5 and NPZ files."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.formats.trees._stored_array import Array, StoredArray, rows_of
from vibid.acquisition.formats.trees._tree_fields import Field, Fields, Key
from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._channel import Channel, Timing, check_channel_count
from vibid.acquisition.raw._names import is_frequency_name, is_time_name, seconds_per
from vibid.acquisition.raw._property_names import FILLER, figure_of, role_of, words_of
from vibid.acquisition.raw._time_base import looks_like_time, stated_timing, timing_from_step
from vibid.acquisition.raw._time_stamps import steps_of
from vibid.acquisition.tables._columns import Column, is_time, timing_of
from vibid.core._errors import ReadError
from vibid.core._samples import Values, mapped
from vibid.core._units import quantity_of, respelled, split_unit

MATLAB_OBJECTS = "MATLAB objects such as tables and timetables"

_FEWEST_BESIDE_LONGER = 16  # a shorter array is a list of settings
_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "tout", "zeit"}
_EXACT = 0.01  # of a step. An axis is computed; no measured ramp is so even.
_AGREEMENT = 1e-3  # rates further apart than this contradict each other; less is a rounded step
_LATEST_OFFSET, _EARLIEST_DATE = 1e5, 1e8  # s. Between them lie MATLAB's dates, which count days.
_MOST_LISTED = 20  # in a warning


@dataclass
class Tree:
    """By path. Arrays have no axes of length 1, and text is of NumPy's kind U."""

    arrays: dict[Key, Array] = field(default_factory=dict)
    attributes: dict[Key, NDArray[Any]] = field(default_factory=dict)  # as if below what they describe
    unread: list[str] = field(default_factory=list)

    def add(self, key: Key, value: Array, *, is_attribute: bool = False) -> None:
        if value.dtype.names:
            for name in value.dtype.names:
                self.add((*key, name), value[name], is_attribute=is_attribute)
        elif isinstance(value, StoredArray):
            self.arrays[key] = value
        else:
            value = np.char.decode(value, "utf-8", "replace") if value.dtype.kind == "S" else value
            (self.attributes if is_attribute else self.arrays)[key] = np.squeeze(value)

    def add_elements(self, key: Key, elements: Sequence[Any], gather: Callable[[Any, Key], None]) -> None:
        """Of a cell or an array of structs, numbered as in MATLAB. A cell of texts is one list."""
        places = [(*key[:-1], key[-1] + f"({number})" * (len(elements) > 1)) for number in range(1, len(elements) + 1)]
        for element, place in zip(elements, places, strict=True):
            gather(element, place)
        texts = [self.arrays.get(place, np.zeros(0)) for place in places]
        if len(texts) > 1 and all(text.dtype.kind == "U" and text.size <= 1 for text in texts):
            self.arrays[key] = np.array(["".join(np.asarray(self.arrays.pop(place)).flat) for place in places])


def tree_channels(tree: Tree, path: Path, joiner: str, remedy: str) -> list[Channel]:
    reader = _Reader(tree, joiner)
    channels, used, other_axes = list[Channel](), set(reader.times), []
    for key, (width, _) in reader.signals.items():
        if isinstance(along := reader.along(key), Axis):
            other_axes.append(along)
        elif along is not False:
            check_channel_count(len(channels) + width, path)
            channels += reader.channels(key, along)
            used.add(key)
    unused = (key for key, value in tree.arrays.items() if key not in used and value.size > 1)
    left_out = [joiner.join(key) for key in unused if tree.arrays[key].dtype.kind != "U" and not reader.is_setting(key)]
    listed = ", ".join(list(dict.fromkeys(left_out + tree.unread))[:_MOST_LISTED])
    if not channels and other_axes:
        raise other_axes[0].refusal(path)
    if not channels:
        raise ReadError(f"{path} holds no time record that can be decoded{f', only {listed}' * bool(listed)}. {remedy}")
    return [channel.noting(*[f"Left out, as no time records: {listed}."] * bool(listed)) for channel in channels]


class _Reader:
    def __init__(self, tree: Tree, joiner: str) -> None:
        self._arrays, self._joiner = tree.arrays, joiner
        shapes = {
            key: (value.size // max(value.shape), max(value.shape))
            for key, value in tree.arrays.items()
            if value.dtype.kind in ("biufMm" if value.ndim == 1 else "biuf") and value.size > 1 and value.ndim <= 2
        }
        self._fewest = min(_FEWEST_BESIDE_LONGER, max((length for _, length in shapes.values()), default=0))
        long = {key: shape for key, shape in shapes.items() if shape[1] >= self._fewest or key[-1].lower() == "data"}
        self._held = {key: value for key, value in tree.arrays.items() if isinstance(value, np.ndarray)}
        small = {key: value for key, value in self._held.items() if value.dtype.kind == "U" or value.size == 1}
        self._values = small | {key: self._held[key] for key in shapes if key not in long} | tree.attributes
        self._values = {key: value for key, value in self._values.items() if value.dtype.kind in "biufU"}
        self._fields = Fields(self._values, long)
        self._units = {key: self._unit(key, 0) for key in shapes}
        self._axes = {key: axis for key in shapes if (axis := self._as_axis(key))}
        self.times = [key for key, axis in self._axes.items() if not axis.is_other]
        self.signals = {key: shape for key, shape in shapes.items() if key not in self._axes}
        # Now that the axes are known, what stands beside one alone describes the signals that it serves.
        self._fields = Fields(self._values, {key: shape for key, shape in self.signals.items() if key in long})
        groups = {key[:depth] for key in self.signals if key in long for depth in range(len(key))}
        self._reaches: dict[Key, tuple[int, set[str]]] = {}  # the depth of the struct that an axis serves; its words
        for key in self._axes:
            depth = next((depth for depth in range(len(key) - 1, 0, -1) if key[:depth] in groups), 0)
            self._reaches[key] = depth, set(words_of(*key[depth:])) - _TIME_WORDS
        starts = [self._stated_start(key, 0) for key in self.signals]
        self._first_date = min((start for start in starts if start > _EARLIEST_DATE), default=0.0)
        self._timing_along = cache(self._axis_timing)

    def is_setting(self, key: Key) -> bool:
        return key in self._values and role_of(*key) is not None

    def _as_axis(self, key: Key) -> Axis | None:
        value, name, unit = self._arrays[key], _own_name(key), self._units[key]
        if value.ndim != 1:
            return None
        words = {word for word in words_of(name) if word.isalpha()} - FILLER
        surely_time = value.dtype.kind in "Mm" or (is_time_name(key[-1]) and len(key[-1]) > 1)
        may_be_time = words & _TIME_WORDS or is_time_name(name) or seconds_per(unit)
        if surely_time or (may_be_time and looks_like_time(rows_of(value)[0])):
            return axis_of("time", unit if seconds_per(unit) else None)
        may_be_frequency = is_frequency_name(name) or name.casefold().startswith("freq")
        if may_be_frequency and steps_of(rows_of(value)[0]).rising == len(value) - 1:
            return Axis("frequency", None, name)
        if words == {"x"} and any(other.size >= len(value) for at, other in self._arrays.items() if at != key):
            return axis_of(name, unit) if self._is_x_axis(key) else None
        return None

    def _is_x_axis(self, key: Key) -> bool:
        """A plain variable x is more often a signal, so it must be exact, and agree with a rate that is given."""
        (values,) = rows_of(self._arrays[key])
        if _own_name(key) != key[-1]:
            return looks_like_time(values)
        steps, rates = steps_of(values), [] if self._units[key] else self._rates(key, 0)
        is_exact = steps.usable == len(values) > 2 and steps.most - steps.least < _EXACT * steps.least
        mean = (steps.last - steps.first) / (len(values) - 1)
        return is_exact and all(abs(rate * mean - 1) < _EXACT for _, rate in rates[:1])

    def along(self, key: Key) -> Key | Axis | bool:
        """Its time vector; True if it needs none; the axis that makes it no time record; or False for a stray array."""
        length, in_reach = self.signals[key][1], self._axes_near(key)
        # A vector made as 0:dt:T has one value more than the signal.
        fitting = [axis for axis in in_reach if len(self._arrays[axis]) == length] or [
            axis for axis in in_reach if len(self._arrays[axis]) - 1 == length >= _FEWEST_BESIDE_LONGER
        ]
        if fitting:
            return self._axes[fitting[0]] if self._axes[fitting[0]].is_other else fitting[0]
        rates = self._rates(key, 0)
        may_be_other = rates and rates[0][0].role.kind == "step" and rates[0][0].role.trust == "vague"
        if may_be_other and (axis := self._stated_axis(key, 0)).is_other:
            return axis
        around = [len(one) - 1 for one in in_reach if not self._axes[one].is_other and one[:-1] == key[: len(one) - 1]]
        has_own_rate = rates and (rates[0][0].matched > 0 or rates[0][0].depth > max(around, default=0))
        return length >= self._fewest and bool(not around or has_own_rate)

    def _axes_near(self, key: Key) -> list[Key]:
        """Those of its own struct before those around it; then one that it names, or that shares most of its words."""
        links = self._fields.of(key, 0, "axis")
        words = {f"({links[0].value:g})"} if links and not isinstance(links[0].value, str) else set(words_of(*key))
        ranked: list[tuple[int, bool, int, int, int, Key]] = []
        for axis, (depth, own) in self._reaches.items():
            # A spectrum stands right beside its frequencies.
            is_other = self._axes[axis].is_other
            if key[:depth] == axis[:depth] and not (is_other and len(key) > len(axis)):
                ranked.append((-depth, is_other, -len(own & words), len(own - words), len(ranked), axis))
        return [entry[-1] for entry in sorted(ranked)]

    def channels(self, key: Key, along: Key | bool) -> Iterator[Channel]:
        columns = [self._column(key, place, values) for place, values in enumerate(rows_of(self._arrays[key]))]
        clock = None
        if along is True and len(columns) > 1:
            # A unit that is given for the whole matrix is not that of its time column.
            bare = (replace(one, unit=one.unit if seconds_per(one.unit) else None) for one in columns)
            clock = next(((i, one) for i, one in enumerate(bare) if is_time(one, first=not i)), None)
            columns = [one for place, one in enumerate(columns) if not clock or place != clock[0]]
        shared = timing_of(clock[1], clock[1].stated.rate) if clock else None
        for number, one in enumerate(columns, 1):
            timing = shared or one.stated
            if isinstance(along, tuple):
                timing = self._timing_along(along, timing.rate)
            name = split_unit(one.heading)[0] or self._joiner.join(key) + f"[{number}]" * (len(columns) > 1)
            yield Channel(name, one.samples, one.any_unit, timing, one.notes, one.history)

    def _axis_timing(self, axis: Key, stated_rate: float | None) -> Timing:
        stamps = self._arrays[axis]
        if is_clock := stamps.dtype.kind in "Mm":
            origin = self._first_stamp() if stamps.dtype.kind == "M" else 0
            stamps = (self._held[axis] - origin) / np.timedelta64(1, "s")
        unit = self._units[axis] if self._axes[axis].seconds else None
        column = Column(_own_name(axis), rows_of(stamps)[0], unit, is_clock)
        if not is_time_name(column.heading):
            column = replace(column, heading="time", unit=column.any_unit)
        timing = timing_of(column, stated_rate)
        # Where there are several time vectors, the file's one rate may be that of another.
        return timing_of(column, None) if len(self.times) > 1 and timing.rate != stated_rate else timing

    def _first_stamp(self) -> Any:
        return min(self._held[axis][0] for axis in self.times if self._arrays[axis].dtype.kind == "M")

    def _column(self, key: Key, place: int, values: Values) -> Column:
        names = [one for one in self._fields.of(key, place, "name", axis=False) if one.is_own]
        is_unnamed = set(words_of(key[-1])) <= FILLER | {"y"} and len(key) > 2
        names = [one for one in names if one.column is not None or is_unnamed or "(" in "".join(key[-2:])]
        name = names[0].value.strip() if names and (names[0].column is not None or self.signals[key][0] == 1) else ""
        if marks := [mark.value for mark in self._numbers(key, place, "missing")]:
            values = mapped(values, lambda some: np.where(np.isin(some, marks), np.nan, some))
        column = Column(name, values, self._unit(key, place), stated=self._stated(key, place))
        return self._scaled(column, key, place)

    def _numbers(self, key: Key, place: int, kind: str, *, axis: bool = False) -> list[Field]:
        return [one for one in self._fields.of(key, place, kind, axis=axis) if not isinstance(one.value, str)]

    def _scaled(self, column: Column, key: Key, place: int) -> Column:
        """A scale is applied only where a convention says how. Elsewhere it may have been applied already."""
        slopes, are_codes = self._numbers(key, place, "slope"), self._arrays[key].dtype.kind in "iu"
        if not slopes:
            return column
        slope, source = slopes[0], self._joiner.join(slopes[0].source)
        is_tied = slope.depth == len(key) or (are_codes and slope.is_own and slope.depth)
        if slope.role.trust == "sure" or (slope.role.trust == "likely" and is_tied):
            intercepts = (one for one in self._numbers(key, place, "intercept") if one.depth == slope.depth)
            intercept = next((one.value for one in intercepts), 0.0)
            values = mapped(column.samples, lambda some: some * slope.value + intercept)
            return replace(column, samples=values, history=(f"scaled by {source} (times {slope.value:.9g})",))
        if slope.value == 1:
            return column
        note = (
            f"The file gives {source} = {slope.value:g}, and does not say how it applies, so it is not used. "
            "If the samples still need it, pass --unit, --gain or --sensitivity."
        )
        return replace(column, unit="unscaled" if are_codes and column.unit else column.unit, notes=(note,))

    def _unit(self, key: Key, place: int) -> str | None:
        """Its own, then one in its name, then one that it shares with the arrays around it."""
        fields = self._fields.of(key, place, "unit", axis=False)
        own = [one.value for one in fields if one.is_own or one.matched or one.column is not None]
        shared = [
            one.value
            for one in fields
            if not seconds_per(one.value) and (one.source[:-1] == key[:-1] or quantity_of(respelled(one.value)))
        ]
        unit = next(filter(None, map(str.strip, [*own, split_unit(key[-1])[1] or "", *shared])), None)
        if unit is None and is_time_name(_own_name(key)):
            unit = self._axis_unit(key, place)
        return unit and re.sub(r" since .*", "", unit)

    def _axis_unit(self, key: Key, place: int) -> str | None:
        return next((one.value.strip() for one in self._fields.of(key, place, "unit", axis=True)), "") or None

    def _stated_axis(self, key: Key, place: int) -> Axis:
        return axis_of(None, self._axis_unit(key, place))

    def _figure(self, one: Field, key: Key, place: int) -> float | None:
        """In Hz or seconds, by a unit in its name, beside it, or of the axis."""
        *group, name = one.source
        places = [(*one.source, word) for word in ("unit", "units")] + [(*group, f"{name}_unit")]
        places += [(*group, word) for word in ("unit", "units", "Unit", "Units") if name.casefold() == "value"]
        unit = one.role.unit or next((str(self._values[at]) for at in places if at in self._values), None)
        factor = 1.0
        if unit is None and one.role.kind != "rate":
            unit = self._axis_unit(key, place)
            slopes = (slope for slope in self._numbers(key, place, "slope", axis=True) if slope.role.trust == "sure")
            factor = next((slope.value for slope in slopes), 1.0)
        figure = figure_of(one.role.kind, one.value, unit)
        return figure and figure * factor

    def _rates(self, key: Key, place: int) -> list[tuple[Field, float]]:
        rates = []
        for one in self._fields.of(key, place, "rate", "step"):
            timing = (stated_timing if one.role.kind == "rate" else timing_from_step)(self._figure(one, key, place))
            rates += [(one, timing.rate)] if timing.rate else []
        return rates

    def _stated_start(self, key: Key, place: int) -> float:
        starts = self._fields.of(key, place, "start")
        return (self._figure(starts[0], key, place) or 0.0) if starts else 0.0

    def _stated(self, key: Key, place: int) -> Timing:
        if not (rates := self._rates(key, place)):
            return Timing()
        (best, rate), start = rates[0], self._stated_start(key, place)
        source = self._joiner.join(best.source)
        for rival, other in rates:
            if rival.rank == best.rank and abs(other / rate - 1) > _AGREEMENT:
                both = f"{source!r} gives {rate:.6g} Hz and {self._joiner.join(rival.source)!r} {other:.6g} Hz"
                return Timing(notes=(f"The sample rate is in doubt: {both}.",))
        axis = self._stated_axis(key, place)
        if best.role.kind == "step" and best.role.trust == "vague" and axis.label and axis.kind is None:
            return Timing(notes=(f"The step {source!r} is in {axis.label!r}, which is no known unit of time.",))
        start = start - self._first_date if start > _EARLIEST_DATE else start if abs(start) < _LATEST_OFFSET else 0.0
        is_sure = best.matched >= 0 and (best.role.trust == "sure" or (best.role.kind == "step" and axis.seconds))
        note = f"The sample rate is taken from the variable {source!r}. If that is wrong, pass --rate."
        return Timing(rate, start, () if is_sure else (note,))


def _own_name(key: Key) -> str:
    """The last name that says something: X(1) in X(1).Data."""
    return key[-2] if len(key) > 1 and set(words_of(key[-1])) <= FILLER else key[-1]
