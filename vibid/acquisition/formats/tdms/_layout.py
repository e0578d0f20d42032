"""Where each channel's values lie in a TDMS file.

npTDMS reads a chunk, or an interleaved segment, only whole, and keeps an object for every segment. So a large file's
segments are walked here, by the same rules. So is a small one's, for the
properties that change on the way. Names and scaling are still left to npTDMS.
"""

import struct
from collections import defaultdict
from contextlib import AbstractContextManager, suppress
from functools import lru_cache
from io import BytesIO, RawIOBase
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from vibid.acquisition.formats.tdms._property_history import History, is_telling
from vibid.acquisition.raw._stored_samples import Content, Layout, UnusualError, bytes_at
from vibid.core._threads import progress

# The format fixes these: the size of a lead-in, its flags, and the codes of raw data indices and of data types.
LEAD_IN = 28
BIG_ENDIAN = 0x40

_METADATA, _NEW_LIST, _INTERLEAVED = 0x02, 0x04, 0x20
_NO_DATA, _AS_BEFORE, _ANALOGUE, _DIGITAL = 0xFFFFFFFF, 0, 0x1269, 0x126A
_VOID, _STRING, _TIME_STAMP, _DAQMX_RAW = 0, 0x20, 0x44, 0xFFFFFFFF
_TYPES = dict(enumerate(("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"), 1))
_TYPES |= {0x19: "f4", 0x1A: "f8", 0x21: "?", _TIME_STAMP: "V16", 0x08000C: "c8", 0x10000D: "c16"}
_SIZES = {kind: np.dtype(name).itemsize for kind, name in _TYPES.items()} | {_VOID: 0}
_DAQMX_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")

_LONGEST_METADATA = 2**24  # bytes; a file that claims more goes to npTDMS, with all the checks for damage
_SMALL_SEGMENT, _SCANNED = 2**14, 2**20  # bytes: smaller segments are compared many at a time, in reads of that size
_REMEMBERED = 256  # kinds of segment whose metadata is parsed only once


class _Scaler(NamedTuple):
    number: int | None  # of the scale that it feeds; None if it is the channel's data as it stands
    dtype: str
    buffer: int
    byte: int
    bit: int | None


class _Index(NamedTuple):
    kind: int
    length: int  # values in a chunk
    size: int  # bytes in a chunk
    scalers: tuple[_Scaler, ...] = ()
    widths: tuple[int, ...] = ()


class Source(NamedTuple):
    """A channel's values, or those of one of its DAQmx scalers."""

    layout: Layout
    bit: int | None


class _Buffer(NamedTuple):
    """A part of a chunk: rows of bytes, and at which byte of a row each layout's value lies."""

    rows: int
    width: int
    members: list[tuple[Layout, int]]


class _Cursor:
    def __init__(self, data: bytes, order: str) -> None:
        self.data, self.order, self.place = data, order, 0
        self._number_at = struct.Struct(order + "I").unpack_from

    def numbers(self, form: str) -> tuple[Any, ...]:
        fields = struct.unpack_from(self.order + form, self.data, self.place)
        self.place += struct.calcsize(self.order + form)
        return fields

    def number(self) -> int:
        self.place += 4
        return int(self._number_at(self.data, self.place - 4)[0])

    def text(self) -> bytes:
        """As it is stored, with its length."""
        start, length = self.place, self.number()
        self.place += length
        return self.data[start : self.place]

    def properties(self) -> dict[bytes, bytes]:
        """By each one's name, all of it as it is stored. Most of a walk's time goes here, so it calls little."""
        count, data, number_at, properties = self.number(), self.data, self._number_at, {}
        place = self.place
        for _ in range(count):
            named = place + 4 + number_at(data, place)[0]
            (kind,) = number_at(data, named)
            stop = named + 4 + (4 + number_at(data, named + 4)[0] if kind == _STRING else _SIZES[kind])
            properties[data[place:named]], place = data[place:stop], stop
        self.place = place
        return properties

    def index(self) -> _Index | int:
        if (mark := self.number()) in (_NO_DATA, _AS_BEFORE):
            return mark
        kind, dimension, length = self.numbers("IIQ")
        if dimension != 1 or (kind == _VOID and length):
            raise UnusualError
        if mark not in (_ANALOGUE, _DIGITAL):
            return _Index(kind, length, self.numbers("Q")[0] if kind == _STRING else length * _SIZES[kind])
        scalers = []
        for _ in range(self.number()):
            code, buffer, offset, _, number = self.numbers("IIIBI" if mark == _DIGITAL else "5I")
            byte, bit = divmod(offset, 8) if mark == _DIGITAL else (offset, None)
            scalers.append(_Scaler(number if kind == _DAQMX_RAW else None, _DAQMX_TYPES[code], buffer, byte, bit))
        if kind != _DAQMX_RAW and [one.dtype for one in scalers] != [_TYPES[kind]]:
            raise UnusualError
        return _Index(kind, length, 0, tuple(scalers), tuple(self.number() for _ in range(self.number())))


@lru_cache(_REMEMBERED)
def _objects(metadata: bytes, order: str) -> list[tuple[bytes, _Index | int, dict[bytes, bytes]]]:
    cursor = _Cursor(metadata, order)
    objects = [(cursor.text(), cursor.index(), cursor.properties()) for _ in range(cursor.number())]
    if cursor.place > len(metadata) or len({path for path, _, _ in objects}) < len(objects):
        raise UnusualError
    return objects


@lru_cache(_REMEMBERED)
def _telling_name(stored: bytes) -> str | None:
    name = stored[4:].decode(errors="replace")
    return name if is_telling(name) else None


def _changes(known: dict[bytes, bytes], written: dict[bytes, bytes], order: str) -> dict[str, Any]:
    """The new values of the properties that bear on time, scale or unit."""
    changed: dict[str, Any] = {}
    for stored_name, stored in written.items():
        if known.get(stored_name) != stored and (name := _telling_name(stored_name)):
            (kind,), value = struct.unpack_from(order + "I", stored, len(stored_name)), stored[len(stored_name) + 4 :]
            if kind == _STRING:
                changed[name] = value[4:].decode(errors="replace")
            elif kind == _TIME_STAMP:
                changed[name] = struct.unpack("<Qq", value)[::-1] if order == "<" else struct.unpack(">qQ", value)
            elif kind != _VOID:
                changed[name] = np.frombuffer(value, order + _TYPES[kind]).item()
    return changed


def changing_properties(data: bytes) -> list[str]:
    """Of a file that cannot be walked: those that get a second value, as far as its metadata can be read."""
    known, names, position = defaultdict[str, dict[str, Any]](dict), list[str](), 0
    with suppress(UnusualError, LookupError, ValueError, struct.error):
        while position < len(data):
            flags, start = data[position + 4], position + LEAD_IN
            order = ">" if flags & BIG_ENDIAN else "<"
            length, described = struct.unpack_from(order + "QQ", data, position + 12)
            for path, _, written in _objects(data[start : start + described], order) if flags & _METADATA else ():
                own = known[path[4:].decode()]
                for name, value in _changes({}, written, order).items():
                    names += [name] * (own.setdefault(name, value) != value)
            position = start + length
    return list(dict.fromkeys(names))


class Walk:
    """Through the segments that are whole. `position` is where that ends."""

    def __init__(self, file: Content) -> None:
        self.position, self.has_partial_chunk = 0, False
        self.sources: dict[str, dict[int | None, Source]] = {}  # by object's path and scale's number
        self.texts: set[str] = set()  # the objects that hold strings
        self.histories: dict[str, History] = defaultdict(History)
        self._file = file
        self._order: Literal["<", ">"] = ">" if file[4:5][0] & BIG_ENDIAN else "<"
        self._properties: dict[bytes, dict[bytes, bytes]] = {}
        self._indexes: dict[bytes, _Index] = {}
        self._listed: dict[bytes, bool] = {}  # whether each has data in this segment
        self._buffers = lru_cache(_REMEMBERED)(self._buffers_of)
        with self._opened() as opened, progress("indexing") as report:
            while self._next(opened, cut=False):
                report(self.position, len(file))

    def _opened(self) -> AbstractContextManager[RawIOBase]:
        return cast(RawIOBase, BytesIO(self._file)) if isinstance(self._file, bytes) else self._file.opened()

    def take_cut_segment(self) -> None:
        with self._opened() as opened:
            self._next(opened, cut=True)

    def header(self) -> bytes:
        """A TDMS file of all the objects with their last properties, and no data."""
        metadata = struct.pack(self._order + "I", len(self._properties))
        for path, properties in self._properties.items():
            metadata += (
                path + struct.pack(self._order + "II", _NO_DATA, len(properties)) + b"".join(properties.values())
            )
        flags = _METADATA | _NEW_LIST | BIG_ENDIAN * (self._order == ">")
        lengths = struct.pack(self._order + "IQQ", 4713, len(metadata), len(metadata))
        return b"TDSm" + struct.pack("<I", flags) + lengths + metadata

    def _next(self, file: RawIOBase, *, cut: bool) -> bool:
        start, left = self.position, len(self._file) - self.position - LEAD_IN
        if left < 0 or not (lead_in := bytes_at(file, start, LEAD_IN).tobytes()).startswith(b"TDSm"):
            return False
        flags = lead_in[4]
        length, described = struct.unpack_from(self._order + "QQ", lead_in, 12)
        if bool(flags & BIG_ENDIAN) != (self._order == ">"):
            raise UnusualError
        if described > length or (length > left and not cut):
            return False
        if described > _LONGEST_METADATA or not (start or flags & _METADATA):
            raise UnusualError
        length, metadata = min(length, left), bytes_at(file, start + LEAD_IN, described).tobytes()
        if flags & _METADATA:
            self._list(metadata, anew=bool(flags & _NEW_LIST))
        active = tuple((path, self._indexes[path]) for path, has_data in self._listed.items() if has_data)
        buffers = self._buffers(active, bool(flags & _INTERLEAVED))
        size, first, step = sum(one.rows * one.width for one in buffers), start + LEAD_IN + described, LEAD_IN + length
        if not size and length > described:
            raise UnusualError
        chunks, rest = divmod(length - described, size or 1)
        alike = 1 + self._repeats(file, lead_in + metadata, step) if chunks == 1 and not rest else 1
        byte = first
        for rows, width, members in buffers:
            for layout, offset in members:
                layout.add(byte + offset, rows, width, chunks * alike, step if alike > 1 else size)
            byte += rows * width
        if rest:
            self.has_partial_chunk = True
            if all(index.kind != _STRING for _, index in active):
                in_turn = cut or any(index.scalers for _, index in active)
                _add_partial_chunk(buffers, first + chunks * size, rest, None if in_turn else size)
        self.position += alike * step
        return True

    def _repeats(self, file: RawIOBase, head: bytes, step: int) -> int:
        """How many of the next segments start with the same bytes. Most loggers write nothing else."""
        start, repeats = self.position + step, 0
        room = (len(self._file) - start) // step
        while repeats < room and bytes_at(file, start + repeats * step, len(head)).tobytes() == head:
            # Never more than have matched so far, so that a short run costs little.
            count = min(room - repeats, repeats + 1, _SCANNED // step) if step < _SMALL_SEGMENT else 1
            if count > 1:
                heads = bytes_at(file, start + repeats * step, count * step).reshape(count, step)[:, : len(head)]
                count = int(np.append((heads == np.frombuffer(head, np.uint8)).all(axis=1), False).argmin())
            repeats += count
        return repeats

    def _list(self, metadata: bytes, *, anew: bool) -> None:
        if anew:
            self._listed = {}
        for path, index, properties in _objects(metadata, self._order):
            known = self._properties.setdefault(path, {})
            if changed := _changes(known, properties, self._order):
                sources = self.sources.get(name := path[4:].decode(), {})
                self.histories[name].add(len(next(iter(sources.values())).layout) if sources else 0, changed)
            known.update(properties)
            self._listed[path] = index != _NO_DATA
            if isinstance(index, _Index):
                if (before := self._indexes.get(path)) and (before.kind, before.scalers) != (index.kind, index.scalers):
                    raise UnusualError
                self._indexes[path] = index

    def _layout(self, path: bytes, number: int | None, dtype: str, bit: int | None) -> Layout:
        stored = np.dtype(dtype).newbyteorder(self._order)
        if dtype == _TYPES[_TIME_STAMP]:
            fields = [("fraction", "<u8"), ("seconds", "<i8")]
            stored = np.dtype(fields if self._order == "<" else fields[::-1]).newbyteorder(self._order)
        return self.sources.setdefault(path[4:].decode(), {}).setdefault(number, Source(Layout(stored), bit)).layout

    def _buffers_of(self, active: tuple[tuple[bytes, _Index], ...], interleaved: bool) -> list[_Buffer]:
        if any(index.scalers for _, index in active):
            return self._daqmx_buffers(active)
        buffers = []
        for path, index in active:
            if index.kind == _STRING:
                self.texts.update([path[4:].decode()] * bool(index.length))
                buffers.append(_Buffer(1, index.size, []))
            elif index.kind != _VOID:
                layout = self._layout(path, None, _TYPES[index.kind], None)
                buffers.append(_Buffer(index.length, layout.dtype.itemsize, [(layout, 0)]))
        if not interleaved or len(active) < 2:
            return buffers
        if len({one.rows for one in buffers}) > 1 or len(active) > sum(len(one.members) for one in buffers):
            raise UnusualError
        *offsets, width = np.cumsum([0, *(one.width for one in buffers)]).tolist()
        return [
            _Buffer(buffers[0].rows, width, [(one.members[0][0], at) for one, at in zip(buffers, offsets, strict=True)])
        ]

    def _daqmx_buffers(self, active: tuple[tuple[bytes, _Index], ...]) -> list[_Buffer]:
        widths = active[0][1].widths
        buffers = [_Buffer(0, width, []) for width in widths]
        for path, index in active:
            if index.widths != widths or len({one.buffer for one in index.scalers}) != 1:
                raise UnusualError
            for one in index.scalers:
                rows, width, members = buffers[one.buffer]
                layout = self._layout(path, one.number, one.dtype, one.bit)
                if (members and rows != index.length) or one.byte + layout.dtype.itemsize > width:
                    raise UnusualError
                buffers[one.buffer] = _Buffer(index.length, width, [*members, (layout, one.byte)])
        return buffers


def _add_partial_chunk(buffers: list[_Buffer], byte: int, size: int, shared_of: int | None) -> None:
    """The buffers fill in turn; or, given a whole chunk's size, each gets the same share of its rows."""
    stop = byte + size
    for rows, width, members in buffers:
        kept = rows * size // shared_of if shared_of else min(rows, (stop - byte) // max(width, 1))
        for layout, offset in members:
            layout.add(byte + offset, kept, width)
        if kept < rows and not shared_of:
            return
        byte += kept * width
