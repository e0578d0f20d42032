"""Universal File Format sets 58 and 58b.

They are framed and decoded here, since pyuff's reader passes over a cut set, and over the last value of a
line of unexpected width, without a word.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

import numpy as np

from vibid.acquisition.formats._uff_frames import Frame, Source, floats
from vibid.acquisition.formats._uff_units import Ordinate, System, ordinate
from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._channel import (
    Channel,
    FrequencyCurve,
    NotAnFrfError,
    Note,
    Timing,
    check_channel_count,
    note_texts,
    truncated,
)
from vibid.acquisition.raw._derived_samples import columns_of
from vibid.acquisition.raw._names import HERTZ_PER, is_time_name
from vibid.acquisition.raw._time_base import fit_timing, stated_timing, timing_from_step
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.core._errors import ReadError
from vibid.core._files import decode_legacy
from vibid.core._samples import Values, cut, held, scaled
from vibid.core._units import frf_quantity_of, quantity_of, split_unit

EXACT_RATE = "vibid sample rate (Hz): "  # in the second text record, since the step has six digits

_TIME_RESPONSE, _FRF, _TIME_AXIS, _FREQUENCY_AXIS = 1, 4, 17, 18
_RESPONSE_DIRECTION, _REFERENCE_DIRECTION = 51, 76  # their columns in record 6
_FUNCTIONS = {
    1: "a time record",
    2: "an auto spectrum",
    3: "a cross spectrum",
    4: "an FRF",
    6: "a coherence",
    9: "a PSD",
    12: "a spectrum",
}
_OTHER_AXES = {8: "length", 19: "speed", 20: "order"}
_UNIT_SETS = {156, 164}  # the first is the older form of the second
_DESCRIPTIVE_SETS = {15, 18, 82, 151, 1858, 2411, 2412, 2420}  # headers and geometry


@dataclass(frozen=True, eq=False)
class _Dataset58:
    """A set 58, of which only the header has been read."""

    frame: Frame
    function: int
    kind: int
    count: float
    even: bool
    first: float
    step: float
    axis: Axis
    system: System | None

    @property
    def records(self) -> list[bytes]:
        return self.frame.records

    @property
    def is_complex(self) -> bool:
        return self.kind in (5, 6)

    @property
    def content(self) -> str:
        if self.function == _TIME_RESPONSE and self.axis.is_other:
            return f"a record against {self.axis.kind}"
        if self.function in (_TIME_RESPONSE, _FRF) and self.is_complex != (self.function == _FRF):
            return "complex values" if self.is_complex else "an FRF without its phase"
        return _FUNCTIONS.get(self.function, f"function type {self.function}")

    def ordinate(self, record: int, direction: int) -> Ordinate:
        """Of the values in record 9, or of their denominator in record 10."""
        label, unit = _label_and_unit(self.records[record - 1])
        unit = unit or split_unit(label)[1] or (label if quantity_of(label) else None)
        directions = _integers(self.records[5][direction : direction + 4])
        return ordinate(_name(self.records), unit, _integers(self.records[record - 1]), sum(directions), self.system)

    def columns(self) -> list[Values]:
        """The abscissa if it is uneven, and then the value or its two parts."""
        frame, size, parts = self.frame, 4 if self.kind in (2, 5) else 8, 1 + self.is_complex
        width = parts + (not self.even)
        if frame.is_binary:
            # By the standard, an abscissa is in single precision even beside doubles.
            is_mixed = not self.even and frame.binary_line[1] == (4 + parts * size) * self.count
            return frame.binary_columns([4 if is_mixed else size] * (not self.even) + [size] * parts)
        numbers = frame.numbers()
        # Some writers fill the last line up with zeros. It holds six.
        if not self.is_complex and 0 < len(numbers) - width * self.count < 6:
            stated = width * int(self.count)
            numbers = numbers if held(cut(numbers, stated, len(numbers))).any() else cut(numbers, 0, stated)
        return columns_of(numbers, width)


_Decoded = TypeVar("_Decoded")


def read(path: Path) -> list[Channel]:
    return _channels(Source.whole(path))


def read_lazily(path: Path) -> list[Channel]:
    return _channels(Source.stored(path))


def _channels(source: Source) -> list[Channel]:
    path, (channels, others, notes) = source.path, _sets(source, _channel)
    if not channels:
        content = f"it holds {others}" if others else "it has no whole set 58"
        raise ReadError(f"{path} is not a time record: {content}. Export the time response (function type 1).")
    if others:
        notes.append(f"What is not a time record is left out: {others}.")
    return [channel.noting(*notes) for channel in channels]


def read_frfs(path: Path) -> list[FrequencyCurve]:
    curves, others, notes = _sets(Source.whole(path), _frf)
    if not curves:
        content = f"it holds {others}" if others else "it has no whole set 58"
        raise (NotAnFrfError if _FUNCTIONS[_TIME_RESPONSE] in others else ReadError)(
            f"{path} has no complex FRF: {content}. Export one (type 4), or name a record's force with --force."
        )
    return [replace(curve, notes=(*curve.notes, *note_texts(notes))) for curve in curves]


def _sets(source: Source, decode: Callable[[_Dataset58], _Decoded | None]) -> tuple[list[_Decoded], str, list[Note]]:
    """The sets that `decode` takes, what the others hold, and remarks on the whole file."""
    data, position = source.data, 0
    taken: list[_Decoded] = []
    others: list[str] = []
    notes: list[Note] = []
    system = None
    while data[position : position + 4096].strip(b" \t\r\n\0\x1a"):
        opening = source.opening(position)
        if not opening and len(data) - position > 200:  # less may be an opening that was cut
            raise source.error(position, "a data set should start here")
        if opening and opening.kind != b"58":
            closing, number = source.closing_line(opening.end), opening.kind[:9]
            position = closing.end if closing else len(data)
            if int(number) in _UNIT_SETS:
                system = _system(source, opening.end, closing.start) if closing else None
            elif int(number) not in _DESCRIPTIVE_SETS:
                others.append(f"a set {number.decode()}")
            continue
        frame = source.frame(opening) if opening else None
        if frame is None:
            notes.append(truncated(f"it ends within the header of the set at byte {position}"))
            break
        dataset = _dataset_58(frame, system)
        if (result := decode(dataset)) is None:
            others.append(dataset.content)
        else:
            taken.append(result)
            check_channel_count(len(taken), source.path)
        position = frame.extent.end
    return taken, ", ".join(dict.fromkeys(others)), notes


def _system(source: Source, start: int, stop: int) -> System | None:
    """It holds for the sets that follow it. Some writers leave its factors at zero, which says nothing."""
    try:
        length, force = floats(source.data[start:stop].splitlines()[1])[:2].tolist()
    except (ValueError, IndexError):
        return None
    return System(length, force) if all(1e-12 < factor < 1e12 for factor in (length, force)) else None


def _integers(record: bytes) -> list[int]:
    """Those that it starts with."""
    return [int(word) for word in takewhile(re.compile(rb"[-+]?\d{1,10}").fullmatch, record.split())]


def _dataset_58(frame: Frame, system: System | None) -> _Dataset58:
    records = frame.records
    try:
        function = int(records[5].split()[0][:5])
        kind, count, even, first, step = floats(records[6])[:5].tolist()
        axis = int(records[7].split()[0])
        if kind not in (2, 4, 5, 6) or even not in (0, 1) or not count >= 0:
            raise ValueError
    except (ValueError, IndexError):
        raise frame.source.error(frame.opening.end, "records 6 to 8 of this set are damaged") from None
    # A function of no stated type is known by its axis.
    function = function or {_TIME_AXIS: _TIME_RESPONSE, _FREQUENCY_AXIS: _FRF}.get(axis, 0)
    along = axis_of(*_label_and_unit(records[7]))
    if along.kind is None and axis in _OTHER_AXES:
        along = replace(along, kind=_OTHER_AXES[axis])
    figures = (int(kind), count, bool(even), first, step)
    return _Dataset58(frame, function, *figures, along, system)


def _frf(dataset: _Dataset58) -> FrequencyCurve | None:
    if dataset.function != _FRF or not dataset.is_complex:
        return None
    lines, records = np.column_stack(list(map(held, dataset.columns()))), dataset.records
    notes = list(dataset.frame.extent.notes)
    if len(lines) < dataset.count:
        notes.append(truncated(f"a header counts {dataset.count:.0f} lines, and {len(lines)} are there"))
    frequencies = dataset.first + dataset.step * np.arange(len(lines)) if dataset.even else lines[:, 0]
    scale = HERTZ_PER.get((_label_and_unit(records[7])[1] or "").casefold(), 1.0)
    above, below = dataset.ordinate(9, _RESPONSE_DIRECTION), dataset.ordinate(10, _REFERENCE_DIRECTION)
    unit, values = above.unit, lines[:, -2] + 1j * lines[:, -1]
    if unit and below.unit and not frf_quantity_of(unit):
        # An FRF's unit takes no number, so a size such as a foot's goes into the values.
        (size, unit), (per, other) = _size_and_unit(unit), _size_and_unit(below.unit)
        unit, values = f"({unit})/({other})", values * (size / per)
        notes += [*above.notes, *below.notes]
    return FrequencyCurve(_name(records), frequencies * scale, values, unit, note_texts(notes))


def _size_and_unit(unit: str) -> tuple[float, str]:
    sized = re.fullmatch(r"([1-9]\d*\.?\d*|0\.\d*[1-9])(e[-+]\d\d)? (.+)", unit)
    return (float(sized[1] + (sized[2] or "")), sized[3]) if sized else (1.0, unit)


def _channel(dataset: _Dataset58) -> Channel | None:
    if dataset.function != _TIME_RESPONSE or dataset.is_complex or dataset.axis.is_other:
        return None
    columns, count, notes = dataset.columns(), dataset.count, list(dataset.frame.extent.notes)
    if (there := len(columns[0])) < count:
        notes = [truncated(f"a header counts {count:.0f} samples, and {there} are there")]
    elif there > count:
        notes.append(f"A header counts {count:.0f} samples; all {there} that follow are read.")
    unit, remarks, is_physical = dataset.ordinate(9, _RESPONSE_DIRECTION)
    timing = _timing(dataset, columns[0])
    return Channel(_name(dataset.records), columns[-1], unit, timing, (*notes, *remarks), arbitrary_scale=is_physical)


def _timing(dataset: _Dataset58, stamps: Values) -> Timing:
    records, scale, unit = dataset.records, dataset.axis.seconds or 1.0, _label_and_unit(dataset.records[7])[1]
    step = dataset.step * scale
    timing = timing_from_step(step, dataset.first * scale) if dataset.even else fit_timing(scaled(stamps, scale))
    if dataset.even and EXACT_RATE.encode() in records[1]:
        exact = header_number(decode_legacy(records[1]).removeprefix(EXACT_RATE))
        if exact and abs(exact * dataset.step * scale - 1) < 1e-5:  # it agrees with the step's six digits
            timing = stated_timing(exact, timing.start_s)
    if unit and not dataset.axis.seconds and not is_time_name(unit):
        return Timing(notes=(f"The file's step is in {unit!r}, which is no known unit of time.",))
    if dataset.axis.kind is None and _integers(records[7])[:1] == [_FREQUENCY_AXIS]:
        note = "The file calls this a time record, but its axis frequency. The axis is read as seconds."
        return replace(timing, notes=(*timing.notes, note))
    return timing


def _label_and_unit(record: bytes) -> tuple[str, str | None]:
    """By columns where the record keeps to them, else by its wide gaps."""
    text = decode_legacy(record)
    fields = [text[26:46].strip(), text[47:].strip()]
    if text[46:47].strip() or not fields[1]:
        rest = re.sub(r"^\s*(?:-?\d+\s+){3}-?\d+", "", text).strip()
        fields = re.split(r"\s{2,}", rest)
        if len(fields) == 1:
            label, _, last = rest.rpartition(" ")
            fields = [label, last] if label and quantity_of(last) else [rest, ""]
    return fields[0], None if fields[-1].upper() in ("", "NONE") else fields[-1]


def _name(records: list[bytes]) -> str:
    candidates = (decode_legacy(records[0]), decode_legacy(records[5])[31:41], _label_and_unit(records[8])[0])
    return next((name.strip() for name in candidates if name.strip().upper() not in ("", "NONE")), "")
