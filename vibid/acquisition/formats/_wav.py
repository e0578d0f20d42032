"""WAV, through soundfile. Its numbers are fractions of full scale, with no unit unless the file is calibrated."""

import io
import json
import re
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from vibid.acquisition.health._findings import clipping
from vibid.acquisition.raw._channel import Channel, Note, check_channel_count, truncated
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Content, Scratch, StoredFile, UnusualError, column
from vibid.acquisition.raw._time_base import stated_timing
from vibid.core import _samples
from vibid.core._arrays import Floats, Mask
from vibid.core._block_statistics import beyond, matches
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes
from vibid.core._samples import Values, cut
from vibid.core._signal import Finding
from vibid.core._threads import progress

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}
_TYPES = {"PCM_U8": "u1", "PCM_16": "i2", "PCM_32": "i4", "FLOAT": "f4", "DOUBLE": "f8"}
_CHECKED_AT_ONCE = 2**22  # bytes. It bounds the memory
# A USB sensor's CAL1 chunk: its model, a version, its serial number, two sensitivities in counts, and a date.
_CALIBRATION = re.compile(rb"(?<!\d)(?:(1)\d{6}(\d{5})(\d{5})|([23])\d{6}(\d{7})(\d{7}))\d{6}(?!\d)")
# By the chunk's version: what a sensitivity gives the counts of.
_COUNTED_PER = {b"1": (1.0, "m/s^2"), b"2": (1.0, "V"), b"3": (0.05, "V")}
_FULL_SCALE = 2**23  # counts, however many bits the file keeps
_MOST_CHUNKS = 1000  # a real file has a handful, and a damaged one may seem to have millions


def checksum(frames: Floats, so_far: int = 0) -> int:
    return zlib.crc32(np.ascontiguousarray(frames, "<f8").tobytes(), so_far)


@dataclass(frozen=True)
class _Header:
    rate: int
    subtype: str
    channels: int
    frames: int
    comment: str
    start: int  # the samples' first byte
    stated: int  # their length in bytes
    notes: tuple[Note, ...]
    runs_on: bool  # the samples go on past that length
    units: tuple[str | None, ...]  # what each channel's full scale stands for


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    # From memory, since libsndfile cannot open every file name on Windows.
    with _decoding(path), soundfile.SoundFile(io.BytesIO(data)) as file:
        header = _header(file, data, path)
        if header.runs_on:
            frames, _ = soundfile.read(
                io.BytesIO(data[header.start :]),
                always_2d=True,
                format="RAW",
                subtype=header.subtype,
                samplerate=header.rate,
                channels=header.channels,
                endian="BIG" if data.startswith(b"RIFX") else "LITTLE",
            )
        else:
            frames = file.read(min(header.frames, 8 * len(data) // header.channels), always_2d=True)
    return _as_converted(_channels(header, list(frames.T)), header.comment, lambda: checksum(frames))


def read_lazily(path: Path) -> list[Channel]:
    data = StoredFile(path)
    with _decoding(path), data.opened() as opened, soundfile.SoundFile(opened) as file:
        header = _header(file, data, path)
        if not header.start or header.subtype not in _BITS:
            return _decoded(file, header, 8 * len(data) // header.channels)
    size, is_big_endian = _BITS[header.subtype] // 8, data[:4] == b"RIFX"
    frame, left = size * header.channels, len(data) - header.start
    count = (left if header.runs_on else min(left, header.stated)) // frame
    if count != header.frames and not header.runs_on:
        raise UnusualError
    three = [("low", "u2"), ("high", "i1")][:: -1 if is_big_endian else 1]
    dtype = np.dtype(three if size == 3 else _TYPES[header.subtype]).newbyteorder(">" if is_big_endian else "<")

    def fractions(codes: NDArray[Any]) -> Floats:
        whole = codes["high"] * 65536.0 + codes["low"] if size == 3 else codes - 128.0 * (size == 1)
        return np.asarray(whole * 2.0 ** (1 - 8 * size))

    def stored_checksum() -> int:
        crc, stop = 0, header.start + count * frame
        for start in range(header.start, stop, _CHECKED_AT_ONCE):
            crc = zlib.crc32(data[start : min(start + _CHECKED_AT_ONCE, stop)], crc)
        return crc

    decode = fractions if header.subtype.startswith("PCM") else None
    columns = [column(data, dtype, header.start + size * i, count, frame, decode) for i in range(header.channels)]
    return _as_converted(_channels(header, columns), header.comment, stored_checksum)


def _decoded(file: Any, header: _Header, most_frames: int) -> list[Channel]:
    """Wave64 and compressed samples, through libsndfile into a temporary file."""
    scratch, crc, count = Scratch(), 0, min(header.frames, most_frames)
    spools, size = [Spool(scratch) for _ in range(header.channels)], max(1, _samples.BLOCK // header.channels)
    with progress("unpacking") as report:
        while len(frames := file.read(min(size, count - len(spools[0])), always_2d=True)):
            crc = checksum(frames, crc)
            for spool, values in zip(spools, frames.T, strict=True):
                spool.add(values)
            report(len(spools[0]), count)
    return _as_converted(_channels(header, [spool.values() for spool in spools]), header.comment, lambda: crc)


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError as error:
        raise ReadError(f"{path} cannot be decoded as WAV: {error.error_string} Copy it again.") from error


def _channels(header: _Header, columns: Sequence[Values]) -> list[Channel]:
    timing, channels = stated_timing(header.rate), []
    for number, values in enumerate(columns, 1):
        channel = Channel(
            f"channel {number}", values, header.units[number - 1], timing, header.notes, arbitrary_scale=True
        )
        if header.subtype.startswith("PCM"):
            channel = replace(channel, overload=partial(_overload, channel.name, values, _BITS.get(header.subtype, 8)))
        channels.append(channel)
    return channels


def _overload(name: str, values: Values, bits: int) -> list[Finding]:
    """A full-scale tone touches the limit; only a clipped one stays there, and leaves it steeply."""
    step = 2.0 ** (1 - bits)

    def stays(some: Floats) -> Mask:
        full, is_end = (some <= -1) | (some >= 1 - step), np.zeros(len(some), bool)
        # Three samples at the limit, then a fall of ten steps. A clean crest that is so flat falls by under four.
        is_end[:-3] = full[:-3] & full[1:-2] & full[2:-1] & ~full[3:] & (np.abs(some[3:] - some[2:-1]) > 10 * step)
        return is_end

    at_limit = beyond(values, -1, 1 - step)
    return clipping(name, at_limit, "are at full scale") if at_limit[0] and matches(values, stays, 3)[0] else []


def _header(file: Any, data: Content, path: Path) -> _Header:
    check_channel_count(file.channels, path)
    start, stated = next(((start, length) for name, start, length in _chunks(data) if name == b"data"), (0, 0))
    notes: tuple[Note, ...] = ()
    runs_on = False
    if start + stated > len(data):
        notes = (truncated(f"its header promises {stated} bytes of samples, and {len(data) - start} are there"),)
    elif start and file.subtype in _BITS and not _are_chunks(data, start + stated + stated % 2):
        # The length wraps round at 4 GB, and stays zero if the recorder was interrupted.
        notes = (f"The header gives {stated} bytes of samples, but {len(data) - start} follow it. All are read.",)
        runs_on = True
    if file.subtype not in _BITS:
        notes += (f"The samples are compressed ({file.subtype}), which distorts them.",)
    form = next((data[place : place + 12] for name, place, _ in _chunks(data) if name == b"fmt "), b"")
    per_second = int.from_bytes(form[8:], "big" if data[:4] == b"RIFX" else "little")
    # Careless writers leave out a factor, but only damage gives a figure that is no multiple of the rate.
    if file.subtype in _BITS and per_second % file.samplerate:
        notes += (f"The header's {per_second} bytes a second do not fit its {file.samplerate} Hz. Check the rate.",)
    comment = "" if runs_on else file.comment
    units, doubts = _calibration(data, file.channels)
    shape = (file.samplerate, file.subtype, file.channels, file.frames)
    return _Header(*shape, comment, start, stated, notes + doubts, runs_on, units)


def _calibration(data: Content, channels: int) -> tuple[tuple[str | None, ...], tuple[Note, ...]]:
    chunks = islice(_chunks(data), _MOST_CHUNKS)
    text = next((data[start : start + min(length, 256)] for name, start, length in chunks if name == b"CAL1"), None)
    if text is None:
        return (None,) * channels, ()
    version, *counts = filter(None, match.groups()) if (match := _CALIBRATION.search(text)) else (b"",)
    if len(counts) != channels or not all(map(int, counts)):
        cause = (
            f"it is for 2 channels, and the file has {channels}" if counts and channels != 2 else "it is not legible"
        )
        return (None,) * channels, (f"The sensor's calibration (CAL1) is not used: {cause}. Pass --unit.",)
    size, unit = _COUNTED_PER[version]
    return tuple(f"{size * _FULL_SCALE / int(count):.9g} {unit}" for count in counts), ()


def _chunk(data: Content, position: int) -> tuple[bytes, int]:
    name, length = struct.unpack(">4sI" if data[:4] == b"RIFX" else "<4sI", data[position : position + 8])
    return name, length


def _chunks(data: Content) -> Iterator[tuple[bytes, int, int]]:
    """Each one's name, first byte and stated length. None for a layout that is left to libsndfile alone."""
    position, long_length = 12, None
    while data[:4] != b"riff" and position + 8 <= len(data):
        name, length = _chunk(data, position)
        if name == b"ds64" and position + 24 <= len(data):
            long_length = int.from_bytes(data[position + 16 : position + 24], "little")
        length = long_length if name == b"data" and long_length is not None else length
        yield name, position + 8, length
        position += 8 + length + length % 2


def _are_chunks(data: Content, position: int) -> bool:
    """Whether what follows the samples is more of the file's structure, or a tag."""
    if position + 8 > len(data) or data[position : position + 3] in (b"ID3", b"TAG"):
        return True
    for start in (position, position - 1):  # some writers leave out the pad byte
        name, length = _chunk(data, start)
        if name in (b"LIST", b"PEAK") or (name.replace(b" ", b"_").replace(b"_", b"").isalnum() and length < len(data)):
            return True
    return False


def _as_converted(channels: list[Channel], comment: str, checksum_of: Callable[[], int]) -> list[Channel]:
    """Names, units and the exact rate, as `convert` left them in the comment; void once the samples change."""
    try:
        kept = json.loads(comment)["vibid"]
        if kept["crc32"] != checksum_of():
            return [
                channel.noting("The samples have changed since vibid wrote them, so their units are unknown.")
                for channel in channels
            ]
        return [
            replace(
                channel,
                name=str(name),
                samples=cut(channel.samples, 0, max(0, int(samples))),
                unit=str(unit) if unit else None,
                timing=stated_timing(float(kept["rate"]), float(start)),
            )
            for channel, (name, unit, start, samples) in zip(channels, kept["channels"], strict=True)
        ]
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return channels
