"""Large synthetic recordings, written a block at a time: `python -m benchmarks.large_files KIND MEGABYTES PATH`."""

import struct
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.acquisition.files import lgraph_par, tdms_object, tdms_segment
from tests.support import RATE

CHANNELS = 4
_BLOCK, _SMALL_SEGMENT, _INTERLEAVED = 256_000, 1000, 0x20
_VOLTS_A_CODE = 1e-4
_TYPES = {"<i2": 2, "<f4": 9, "<f8": 10}
_LINEAR = {
    "NI_Number_Of_Scales": 1,
    "NI_Scale[0]_Scale_Type": "Linear",
    "NI_Scale[0]_Linear_Slope": _VOLTS_A_CODE,
    "NI_Scale[0]_Linear_Y_Intercept": 0.0,
}


def _blocks(count: int, channel: int) -> Iterator[np.ndarray]:
    """Two tones and some noise, in volts."""
    random = np.random.default_rng(channel)
    for start in range(0, count, _BLOCK):
        t = np.arange(start, min(start + _BLOCK, count)) / RATE
        tones = 0.5 * np.sin(2 * np.pi * 120.3 * t + channel) + 0.2 * np.sin(2 * np.pi * 877.7 * t)
        yield tones + 0.005 * random.standard_normal(len(t))


def _frames(count: int) -> Iterator[np.ndarray]:
    return map(np.column_stack, zip(*(_blocks(count, channel) for channel in range(CHANNELS)), strict=True))


def _stored(volts: np.ndarray, dtype: str) -> bytes:
    return (np.rint(volts / _VOLTS_A_CODE) if dtype == "<i2" else volts).astype(dtype).tobytes()


def _tdms(size: int, dtype: str, layout: str) -> Iterator[bytes]:
    width = CHANNELS * np.dtype(dtype).itemsize
    count = size // width // _SMALL_SEGMENT * _SMALL_SEGMENT
    index = struct.pack("<IIIQ", 20, _TYPES[dtype], 1, _SMALL_SEGMENT if layout == "segments" else count)
    properties = {"wf_increment": 1 / RATE, "unit_string": "Volts"} | (_LINEAR if dtype == "<i2" else {})
    objects = [tdms_object(f"ai{channel}", index, **properties) for channel in range(CHANNELS)]
    if layout == "segments":
        for frames in _frames(count):
            pieces = frames.reshape(-1, _SMALL_SEGMENT, CHANNELS)
            yield from (tdms_segment(objects, _stored(piece.T, dtype)) for piece in pieces)
        return
    flags = _INTERLEAVED * (layout == "interleaved")
    yield tdms_segment(objects, b"", flags=flags, length=4 + sum(map(len, objects)) + count * width)
    blocks = _frames(count) if flags else (block for channel in range(CHANNELS) for block in _blocks(count, channel))
    yield from (_stored(block, dtype) for block in blocks)


def _csv(size: int, delimiter: str, decimal: str) -> Iterator[bytes]:
    yield delimiter.join(["time (s)", *(f"ai{channel} (V)" for channel in range(CHANNELS))]).encode() + b"\n"
    row, done = delimiter.join(["%.7f", *["%.6f"] * CHANNELS]) + "\n", 0
    for frames in _frames(size // 50):
        table, done = np.column_stack([(done + np.arange(len(frames))) / RATE, frames]), done + len(frames)
        yield (row * len(table) % tuple(table.ravel().tolist())).replace(".", decimal).encode()


def write(kind: str, size: int, path: Path) -> None:
    """The kind is csv, csv-comma, lgraph, or a TDMS layout and a type, such as interleaved-i2."""
    if kind == "lgraph":
        count = size // (2 * CHANNELS)
        path.with_suffix(".par").write_bytes(lgraph_par(count, [0] * CHANNELS))
        pieces = (_stored(frames, "<i2") for frames in _frames(count))
    elif kind.startswith("csv"):
        pieces = _csv(size, *(";," if kind == "csv-comma" else ",."))
    else:
        layout, dtype = kind.split("-")
        pieces = _tdms(size, f"<{dtype}", layout)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        file.writelines(pieces)
    partial.replace(path)


if __name__ == "__main__":
    write(sys.argv[1], int(float(sys.argv[2]) * 1e6), Path(sys.argv[3]))
