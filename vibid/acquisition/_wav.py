"""WAV, through soundfile. Its numbers are fractions of full scale, with no unit."""

import io
import json
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from vibid._arrays import Floats
from vibid._errors import ReadError
from vibid._files import read_bytes
from vibid.acquisition._channel import Channel, Note, check_channel_count, truncated
from vibid.acquisition._health import clipping
from vibid.acquisition._timing import stated_timing

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}


def checksum(frames: Floats) -> int:
    return zlib.crc32(np.ascontiguousarray(frames, "<f8").tobytes())


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    try:
        frames, rate, subtype, comment, notes = _decode(data, path)
    except soundfile.LibsndfileError as error:
        raise ReadError(f"{path} cannot be decoded as WAV: {error.error_string} Copy it again.") from error
    channels = []
    for number, values in enumerate(frames.T, 1):
        channel = Channel(f"channel {number}", values, None, stated_timing(rate), notes, arbitrary_scale=True)
        if subtype.startswith("PCM"):
            full = (values <= -1) | (values >= 1 - 2.0 ** (1 - _BITS.get(subtype, 8)))
            # A full-scale tone touches the limit; only a clipped one stays there.
            if np.any(full[2:] & full[1:-1] & full[:-2]) and _leaves_steeply(values, full, _BITS.get(subtype, 8)):
                channel = channel.noting(clipping(channel.name, full, "are at full scale"))
        channels.append(channel)
    return _as_converted(channels, comment, frames)


def _leaves_steeply(values: Floats, full: np.ndarray, bits: int) -> bool:
    stays = np.flatnonzero(full[2:-1] & full[1:-2] & full[:-3] & ~full[3:])
    return bool(np.any(np.abs(values[stays + 3] - values[stays + 2]) > 10 * 2.0 ** (1 - bits)))


def _decode(data: bytes, path: Path) -> tuple[Floats, int, str, str, tuple[Note, ...]]:
    # From memory, since libsndfile cannot open every file name on Windows.
    with soundfile.SoundFile(io.BytesIO(data)) as file:
        check_channel_count(file.channels, path)
        rate, subtype, count = file.samplerate, file.subtype, file.channels
        start, stated = _data_chunk(data)
        notes: tuple[Note, ...] = ()
        if start + stated > len(data):
            notes = (truncated(f"its header promises {stated} bytes of samples, and {len(data) - start} are there"),)
        elif start and subtype in _BITS and not _are_chunks(data, start + stated + stated % 2):
            # The length wraps round at 4 GB, and stays zero if the recorder was interrupted.
            endian = "BIG" if data.startswith(b"RIFX") else "LITTLE"
            frames, _ = soundfile.read(
                io.BytesIO(data[start:]),
                always_2d=True,
                format="RAW",
                subtype=subtype,
                samplerate=rate,
                channels=count,
                endian=endian,
            )
            note = f"The header gives {stated} bytes of samples, but {len(data) - start} follow it. All are read."
            return frames, rate, subtype, "", (note,)
        if subtype not in _BITS:
            notes += (f"The samples are compressed ({subtype}), which distorts them.",)
        most = 8 * len(data) // count
        return file.read(min(file.frames, most), always_2d=True), rate, subtype, file.comment, notes


def _chunk(data: bytes, position: int) -> tuple[bytes, int]:
    name, length = struct.unpack_from(">4sI" if data.startswith(b"RIFX") else "<4sI", data, position)
    return name, length


def _data_chunk(data: bytes) -> tuple[int, int]:
    """The samples' first byte and stated length; zeros for a layout that is left to libsndfile alone."""
    position, long_length = 12, None
    while not data.startswith(b"riff") and position + 8 <= len(data):
        name, length = _chunk(data, position)
        if name == b"ds64" and position + 24 <= len(data):
            long_length = struct.unpack_from("<Q", data, position + 16)[0]
        if name == b"data":
            return position + 8, length if long_length is None else long_length
        position += 8 + length + length % 2
    return 0, 0


def _are_chunks(data: bytes, position: int) -> bool:
    """Whether what follows the samples is more of the file's structure, or a tag."""
    if position + 8 > len(data) or data[position : position + 3] in (b"ID3", b"TAG"):
        return True
    for start in (position, position - 1):  # some writers leave out the pad byte
        name, length = _chunk(data, start)
        if name in (b"LIST", b"PEAK") or (name.replace(b" ", b"_").replace(b"_", b"").isalnum() and length < len(data)):
            return True
    return False


def _as_converted(channels: list[Channel], comment: str, frames: Floats) -> list[Channel]:
    """Names, units and the exact rate, as `convert` left them in the comment; void once the samples change."""
    try:
        kept = json.loads(comment)["vibid"]
        if kept["crc32"] != checksum(frames):
            return [
                channel.noting("The samples have changed since vibid wrote them, so their units are unknown.")
                for channel in channels
            ]
        return [
            replace(
                channel,
                name=str(name),
                values=channel.values[: int(samples)],
                unit=str(unit) if unit else None,
                timing=stated_timing(float(kept["rate"]), float(start)),
            )
            for channel, (name, unit, start, samples) in zip(channels, kept["channels"], strict=True)
        ]
    except (ValueError, KeyError, TypeError, OverflowError):
        return channels
