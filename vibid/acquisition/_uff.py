"""Universal File Format sets 58 and 58b.

They are framed and decoded here, since pyuff's reader passes over a cut set, and over the last value of a
line of unexpected width, without a word.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid._arrays import Floats
from vibid._errors import ReadError
from vibid._files import decode_legacy, marked_encoding, read_bytes, read_text
from vibid._units import quantity_of
from vibid.acquisition._cells import header_number
from vibid.acquisition._channel import Channel, Note, check_channel_count, truncated
from vibid.acquisition._names import seconds_per
from vibid.acquisition._timing import fit_timing, stated_timing, timing_from_step

EXACT_RATE = "vibid sample rate (Hz): "  # in the second text record, since the step has six digits

_RECORDS = 11
_TIME_RESPONSE, _TIME_AXIS = 1, 17
_FUNCTIONS = {2: "an auto spectrum", 3: "a cross spectrum", 4: "an FRF", 6: "a coherence", 9: "a PSD", 12: "a spectrum"}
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


def _body(values: Floats, closing: re.Match[bytes] | None, size: int, surplus: bytes = b"") -> _Body:
    notes: list[Note] = [] if closing else [truncated("its last set is not closed")]
    if surplus.strip(b" \r\n\0"):
        notes.append(f"{len(surplus)} bytes follow a set's samples and are ignored. Check that the samples look right.")
    return _Body(values, closing.end() if closing else size, tuple(notes))


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    source = _Source(path, read_text(path).encode() if marked_encoding(data) else data)
    data, position = source.data, 0
    channels: list[Channel] = []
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
        result, position = found
        if isinstance(result, Channel):
            channels.append(result)
            check_channel_count(len(channels), path)
        else:
            others.append(result)
    held = ", ".join(dict.fromkeys(others))
    if not channels:
        content = f"it holds {held}" if others else "it has no whole set 58"
        raise ReadError(f"{path} is not a time record: {content}. Export the time response (function type 1).")
    if others:
        notes.append(f"What is not a time record is left out: {held}.")
    return [channel.noting(*notes) for channel in channels]


def _function(source: _Source, opening: re.Match[bytes]) -> tuple[Channel | str, int] | None:
    """One set's channel, or what it holds instead, and where it ends. None if its header is cut."""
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

    axis_unit = _label_and_unit(records[7])[1]
    is_time = function == _TIME_RESPONSE or (function == 0 and axis == _TIME_AXIS)
    wanted = is_time and kind in (2, 4)
    if opening[3]:
        body = _binary(source, opening, position, (int(kind), bool(even), count) if wanted else None)
    else:
        body = _ascii(source, position, wanted)
    values, end = body.values, body.end
    if not wanted:
        return "complex values" if is_time else _FUNCTIONS.get(function, f"function type {function}"), end

    scale = seconds_per(axis_unit) or 1.0
    if even:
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
        return channel.noting(truncated(f"a header counts {count:.0f} samples, and {len(values)} are there")), end
    if len(values) > count:
        # Some writers fill the last line up with zeros.
        if opening[3] or len(values) - count >= 6 or values[int(count) :].any():
            return channel.noting(f"A header counts {count:.0f} samples; all {len(values)} that follow are read."), end
        channel = Channel(channel.name, values[: int(count)], channel.unit, timing)
    return channel.noting(*body.notes), end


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


def _binary(source: _Source, opening: re.Match[bytes], start: int, form: tuple[int, bool, float] | None) -> _Body:
    data = source.data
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
    if form is None:
        return _body(np.zeros(0), closing, len(data))
    kind, even, count = form
    value = ("<" if order == 1 else ">") + ("f4" if kind == 2 else "f8")
    if not even and length == 12 * count:
        layout = np.dtype([("time", value[0] + "f4"), ("value", value)])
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
