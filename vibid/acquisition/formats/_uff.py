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
from vibid.acquisition.raw._names import HERTZ_PER, is_time_name
from vibid.acquisition.raw._time_base import fit_timing, stated_timing, timing_from_step
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._files import decode_legacy, marked_encoding, read_bytes, read_text
from vibid.core._units import frf_quantity_of, quantity_of, split_unit

EXACT_RATE = "vibid sample rate (Hz): "  # in the second text record, since the step has six digits

_RECORDS = 11  # the header lines of a set 58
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
_OPENING = re.compile(rb"\s*-1[ \t]*(\r\n|\n|\r) *(\d+)(b[^\r\n]*)?[^\r\n]*(?:\r\n|\n|\r)")
_CLOSING = re.compile(rb"    -1[ \t]*(?:\r\n|\n|\r|\Z)")
_CLOSING_LINE = re.compile(rb"(?<=[\r\n]) {0,4}-1[ \t]*(?:\r\n|\n|\r|\Z)")
# Fields may touch, so a digit before the next point belongs to the next number.
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d{1,3}(?!\.))?|nan|inf)", re.IGNORECASE)
_MOST_SURPLUS = 256  # bytes after binary data. A few are a writer's padding; more means that the count is wrong


@dataclass(frozen=True)
class _Source:
    path: Path
    data: bytes

    def error(self, position: int, cause: str) -> ReadError:
        return ReadError(f"{self.path}, byte {position}: {cause}. Export or copy the file again.")


@dataclass(frozen=True, eq=False)
class _Body:
    values: Floats
    end: int
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class _Dataset58:
    """A set 58, of which only the header has been read."""

    source: _Source
    opening: re.Match[bytes]
    start: int  # of its numbers
    records: list[bytes]
    function: int
    kind: int
    count: float
    even: bool
    first: float
    step: float
    axis: Axis
    system: System | None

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

    def body(self, *, wanted: bool = True) -> _Body:
        return _binary(self, wanted) if self.opening[3] else _ascii(self.source, self.start, wanted)


_Decoded = TypeVar("_Decoded")


def _body(values: Floats, closing: re.Match[bytes] | None, size: int, surplus: bytes = b"") -> _Body:
    notes: list[Note] = [] if closing else [truncated("its last set is not closed")]
    if surplus.strip(b" \r\n\0"):
        notes.append(f"{len(surplus)} bytes follow a set's samples and are ignored. Check that the samples look right.")
    return _Body(values, closing.end() if closing else size, tuple(notes))


def read(path: Path) -> list[Channel]:
    channels, held, notes = _sets(path, _channel)
    if not channels:
        content = f"it holds {held}" if held else "it has no whole set 58"
        raise ReadError(f"{path} is not a time record: {content}. Export the time response (function type 1).")
    if held:
        notes.append(f"What is not a time record is left out: {held}.")
    return [channel.noting(*notes) for channel in channels]


def read_frfs(path: Path) -> list[FrequencyCurve]:
    curves, held, notes = _sets(path, _frf)
    if not curves:
        content = f"it holds {held}" if held else "it has no whole set 58"
        raise (NotAnFrfError if _FUNCTIONS[_TIME_RESPONSE] in held else ReadError)(
            f"{path} has no complex FRF: {content}. Export one (type 4), or name a record's force with --force."
        )
    return [replace(curve, notes=(*curve.notes, *note_texts(notes))) for curve in curves]


def _sets(path: Path, decode: Callable[[_Dataset58], _Decoded | None]) -> tuple[list[_Decoded], str, list[Note]]:
    """The sets that `decode` takes, what the others hold, and remarks on the whole file."""
    data = read_bytes(path)
    source = _Source(path, read_text(path).encode() if marked_encoding(data) else data)
    data, position = source.data, 0
    taken: list[_Decoded] = []
    others: list[str] = []
    notes: list[Note] = []
    system = None
    while data[position : position + 4096].strip(b" \t\r\n\0\x1a"):
        opening = _OPENING.match(data, position)
        if not opening and len(data) - position > 200:  # less may be an opening that was cut
            raise source.error(position, "a data set should start here")
        if opening and opening[2] != b"58":
            closing = _CLOSING_LINE.search(data, opening.end())
            position = closing.end() if closing else len(data)
            if int(opening[2][:9]) in _UNIT_SETS:
                system = _system(source, opening.end(), closing.start()) if closing else None
            elif int(opening[2][:9]) not in _DESCRIPTIVE_SETS:
                others.append(f"a set {opening[2][:9].decode()}")
            continue
        dataset = _dataset_58(source, opening, system) if opening else None
        if dataset is None:
            notes.append(truncated(f"it ends within the header of the set at byte {position}"))
            break
        if (result := decode(dataset)) is None:
            others.append(dataset.content)
        else:
            taken.append(result)
            check_channel_count(len(taken), path)
        position = dataset.body(wanted=False).end
    return taken, ", ".join(dict.fromkeys(others)), notes


def _system(source: _Source, start: int, stop: int) -> System | None:
    """It holds for the sets that follow it. Some writers leave its factors at zero, which says nothing."""
    try:
        length, force = _floats(source.data[start:stop].splitlines()[1])[:2].tolist()
    except (ValueError, IndexError):
        return None
    return System(length, force) if all(1e-12 < factor < 1e12 for factor in (length, force)) else None


def _integers(record: bytes) -> list[int]:
    """Those that it starts with."""
    return [int(word) for word in takewhile(re.compile(rb"[-+]?\d{1,10}").fullmatch, record.split())]


def _dataset_58(source: _Source, opening: re.Match[bytes], system: System | None) -> _Dataset58 | None:
    """None if its header is cut."""
    data, line_end, position = source.data, opening[1], opening.end()
    records = []
    for _ in range(_RECORDS):
        end = data.find(b"\n" if line_end != b"\r" else line_end, position)
        if end < 0:
            return None
        records.append(data[position:end].rstrip(b"\r"))
        position = end + 1
    try:
        function = int(records[5].split()[0][:5])
        kind, count, even, first, step = _floats(records[6])[:5].tolist()
        axis = int(records[7].split()[0])
        if kind not in (2, 4, 5, 6) or even not in (0, 1) or not count >= 0:
            raise ValueError
    except (ValueError, IndexError):
        raise source.error(opening.end(), "records 6 to 8 of this set are damaged") from None
    # A function of no stated type is known by its axis.
    function = function or {_TIME_AXIS: _TIME_RESPONSE, _FREQUENCY_AXIS: _FRF}.get(axis, 0)
    along = axis_of(*_label_and_unit(records[7]))
    if along.kind is None and axis in _OTHER_AXES:
        along = replace(along, kind=_OTHER_AXES[axis])
    figures = (int(kind), count, bool(even), first, step)
    return _Dataset58(source, opening, position, records, function, *figures, along, system)


def _frf(dataset: _Dataset58) -> FrequencyCurve | None:
    if dataset.function != _FRF or not dataset.is_complex:
        return None
    body, records, width = dataset.body(), dataset.records, 2 if dataset.even else 3
    lines = body.values[: len(body.values) // width * width].reshape(-1, width)
    notes = list(body.notes)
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
    body, count, width = dataset.body(), dataset.count, 1 if dataset.even else 2
    numbers, notes = body.values, list(body.notes)
    surplus = len(numbers) - width * count
    # Some writers fill the last line up with zeros.
    if 0 < surplus < 6 and not dataset.opening[3] and not numbers[width * int(count) :].any():  # a line holds six
        numbers = numbers[: width * int(count)]
    rows = numbers[: len(numbers) // width * width].reshape(-1, width)
    if len(rows) < count:
        notes = [truncated(f"a header counts {count:.0f} samples, and {len(rows)} are there")]
    elif len(rows) > count:
        notes.append(f"A header counts {count:.0f} samples; all {len(rows)} that follow are read.")
    unit, remarks, is_physical = dataset.ordinate(9, _RESPONSE_DIRECTION)
    timing = _timing(dataset, rows[:, 0])
    return Channel(_name(dataset.records), rows[:, -1], unit, timing, (*notes, *remarks), arbitrary_scale=is_physical)


def _timing(dataset: _Dataset58, stamps: Floats) -> Timing:
    records, scale, unit = dataset.records, dataset.axis.seconds or 1.0, _label_and_unit(dataset.records[7])[1]
    step = dataset.step * scale
    timing = timing_from_step(step, dataset.first * scale) if dataset.even else fit_timing(stamps * scale)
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


def _floats(text: bytes) -> Floats:
    """Raises ValueError, with the offset, at anything that is not a number."""
    if _NUMBER.sub(b"", text).strip():
        blanked = _NUMBER.sub(lambda match: b" " * len(match[0]), text)
        raise ValueError(len(blanked) - len(blanked.lstrip()))
    return np.array(_NUMBER.findall(text.upper().replace(b"D", b"E")), dtype=float)


def _ascii(source: _Source, start: int, wanted: bool) -> _Body:
    data = source.data
    closing = _CLOSING_LINE.search(data, start)
    # Without the closing line, the last number may be cut.
    body = data[start : closing.start()] if closing else data[start:]
    if not closing and not body[-1:].isspace():
        body = body[: max(body.rfind(b" "), body.rfind(b"\n"), 0)]
    try:
        values = _floats(body) if wanted else np.zeros(0)
    except ValueError as error:
        raise source.error(start + error.args[0], "this is not a number") from None
    return _body(values, closing, len(data))


def _binary(dataset: _Dataset58, wanted: bool) -> _Body:
    source, opening, start, data = dataset.source, dataset.opening, dataset.start, dataset.source.data
    try:
        order, number_format, lines, length = map(int, opening[3][1:].split()[:4])
        if order not in (1, 2) or lines != _RECORDS or length < 0:
            raise ValueError
    except ValueError:
        raise source.error(opening.start(3), "the 58b line is damaged") from None
    if number_format != 2:
        raise source.error(opening.start(3), "the numbers are in a DEC or IBM format, not IEEE 754")
    stop = min(start + length, len(data))
    closing = _CLOSING.search(data, stop, stop + _MOST_SURPLUS + 100)
    if not closing:
        # The byte count promises more than there is.
        closing = _CLOSING.search(data, start)
        if closing and closing.start() < stop:
            stop = closing.start()
        elif len(data) - stop > _MOST_SURPLUS:
            raise source.error(stop, "the set should end here, by its count of bytes")
    if not wanted:
        return _body(np.zeros(0), closing, len(data))
    value = ("<" if order == 1 else ">") + ("f4" if dataset.kind in (2, 5) else "f8")
    layout = np.dtype([("time", value[0] + "f4"), ("value", value, (1 + dataset.is_complex,))])
    if not dataset.even and length == layout.itemsize * dataset.count:
        pairs = np.frombuffer(data, layout, (stop - start) // layout.itemsize, start)
        samples = np.column_stack([pairs["time"], pairs["value"]]).ravel()
    else:
        samples = np.frombuffer(data, value, (stop - start) // int(value[-1]), start)
    return _body(samples.astype(float), closing, len(data), data[stop : closing.start()] if closing else b"")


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
