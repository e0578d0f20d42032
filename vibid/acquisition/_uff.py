"""Universal File Format sets 58 and 58b.

They are framed and decoded here, since pyuff's reader passes over a cut set, and over the last value of a
line of unexpected width, without a word.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from vibid._arrays import Floats
from vibid._errors import ReadError
from vibid._files import decode_legacy, marked_encoding, read_bytes, read_text
from vibid._units import frf_quantity_of, quantity_of
from vibid.acquisition._cells import header_number
from vibid.acquisition._channel import (
    Channel,
    FrequencyCurve,
    NotAnFrfError,
    Note,
    check_channel_count,
    note_texts,
    truncated,
)
from vibid.acquisition._names import HERTZ_PER, seconds_per
from vibid.acquisition._timing import fit_timing, stated_timing, timing_from_step

EXACT_RATE = "vibid sample rate (Hz): "  # in the second text record, since the step has six digits

_RECORDS = 11
_TIME_RESPONSE, _FRF, _TIME_AXIS, _FREQUENCY_AXIS = 1, 4, 17, 18
_FUNCTIONS = {
    1: "a time record",
    2: "an auto spectrum",
    3: "a cross spectrum",
    4: "an FRF",
    6: "a coherence",
    9: "a PSD",
    12: "a spectrum",
}
_DESCRIPTIVE_SETS = {15, 18, 82, 151, 164, 1858, 2411, 2412, 2420}  # headers, units and geometry
_OPENING = re.compile(rb"\s*-1[ \t]*(\r\n|\n|\r) *(\d+)(b[^\r\n]*)?[^\r\n]*(?:\r\n|\n|\r)")
_CLOSING = re.compile(rb"    -1[ \t]*(?:\r\n|\n|\r|\Z)")
_CLOSING_LINE = re.compile(rb"(?<=[\r\n]) {0,4}-1[ \t]*(?:\r\n|\n|\r|\Z)")
# Fields may touch, so a digit before the next point belongs to the next number.
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d{1,3}(?!\.))?|nan|inf)", re.IGNORECASE)
_MOST_SURPLUS = 256  # bytes after binary data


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
class _Function:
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

    @property
    def is_complex(self) -> bool:
        return self.kind in (5, 6)

    @property
    def content(self) -> str:
        if self.function in (_TIME_RESPONSE, _FRF) and self.is_complex != (self.function == _FRF):
            return "complex values" if self.is_complex else "an FRF without its phase"
        return _FUNCTIONS.get(self.function, f"function type {self.function}")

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


def _sets(path: Path, decode: Callable[[_Function], _Decoded | None]) -> tuple[list[_Decoded], str, list[Note]]:
    """The sets that `decode` takes, what the others hold, and remarks on the whole file."""
    data = read_bytes(path)
    source = _Source(path, read_text(path).encode() if marked_encoding(data) else data)
    data, position = source.data, 0
    taken: list[_Decoded] = []
    others: list[str] = []
    notes: list[Note] = []
    while data[position : position + 4096].strip(b" \t\r\n\0\x1a"):
        opening = _OPENING.match(data, position)
        if not opening and len(data) - position > 200:
            raise source.error(position, "a data set should start here")
        if opening and opening[2] != b"58":
            closing = _CLOSING_LINE.search(data, opening.end())
            position = closing.end() if closing else len(data)
            if int(opening[2][:9]) not in _DESCRIPTIVE_SETS:
                others.append(f"a set {opening[2][:9].decode()}")
            continue
        found = _function(source, opening) if opening else None
        if found is None:
            notes.append(truncated(f"it ends within the header of the set at byte {position}"))
            break
        if (result := decode(found)) is None:
            others.append(found.content)
        else:
            taken.append(result)
            check_channel_count(len(taken), path)
        position = found.body(wanted=False).end
    return taken, ", ".join(dict.fromkeys(others)), notes


def _function(source: _Source, opening: re.Match[bytes]) -> _Function | None:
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
    return _Function(source, opening, position, records, function, int(kind), count, bool(even), first, step)


def _frf(found: _Function) -> FrequencyCurve | None:
    if found.function != _FRF or not found.is_complex:
        return None
    body, records, width = found.body(), found.records, 2 if found.even else 3
    lines = body.values[: len(body.values) // width * width].reshape(-1, width)
    notes = list(body.notes)
    if len(lines) < found.count:
        notes.append(truncated(f"a header counts {found.count:.0f} lines, and {len(lines)} are there"))
    frequencies = found.first + found.step * np.arange(len(lines)) if found.even else lines[:, 0]
    scale = HERTZ_PER.get((_label_and_unit(records[7])[1] or "").casefold(), 1.0)
    above, below = _label_and_unit(records[8])[1], _label_and_unit(records[9])[1]
    unit = above if frf_quantity_of(above) or not above or not below else f"({above})/({below})"
    values = lines[:, -2] + 1j * lines[:, -1]
    return FrequencyCurve(_name(records), frequencies * scale, values, unit, note_texts(notes))


def _channel(found: _Function) -> Channel | None:
    if found.function != _TIME_RESPONSE or found.is_complex:
        return None
    body, records, count, first, step = found.body(), found.records, found.count, found.first, found.step
    values, scale = body.values, seconds_per(_label_and_unit(records[7])[1]) or 1.0
    if found.even:
        timing = timing_from_step(step * scale, first * scale)
        exact = (
            header_number(decode_legacy(records[1]).removeprefix(EXACT_RATE))
            if EXACT_RATE.encode() in records[1]
            else None
        )
        if exact and abs(exact * step * scale - 1) < 1e-5:
            timing = stated_timing(exact, timing.start_s)
    else:
        pairs = values[: len(values) // 2 * 2].reshape(-1, 2)
        timing, values = fit_timing(pairs[:, 0] * scale), pairs[:, 1]
    channel = Channel(_name(records), values, _label_and_unit(records[8])[1], timing)
    if len(values) < count:
        return channel.noting(truncated(f"a header counts {count:.0f} samples, and {len(values)} are there"))
    if len(values) > count:
        # Some writers fill the last line up with zeros.
        if found.opening[3] or len(values) - count >= 6 or values[int(count) :].any():
            return channel.noting(f"A header counts {count:.0f} samples; all {len(values)} that follow are read.")
        channel = Channel(channel.name, values[: int(count)], channel.unit, timing)
    return channel.noting(*body.notes)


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


def _binary(found: _Function, wanted: bool) -> _Body:
    source, opening, start, data = found.source, found.opening, found.start, found.source.data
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
    value = ("<" if order == 1 else ">") + ("f4" if found.kind in (2, 5) else "f8")
    layout = np.dtype([("time", value[0] + "f4"), ("value", value, (1 + found.is_complex,))])
    if not found.even and length == layout.itemsize * found.count:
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
