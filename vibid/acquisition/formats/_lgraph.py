"""L-Card's LGraph: 16-bit codes in a .dat file, described by the .par file beside it."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.health._findings import clipping
from vibid.acquisition.raw._channel import Channel, Codes, Note, truncated
from vibid.acquisition.raw._stored_samples import Content, StoredFile, column
from vibid.acquisition.raw._time_base import stated_timing
from vibid.core._arrays import Floats
from vibid.core._block_statistics import beyond
from vibid.core._errors import ReadError
from vibid.core._files import companions, read_bytes
from vibid.core._signal import Finding

_INPUTS = 32  # entries in each of the header's tables, whatever the board has
_LGRAPH_1, _LGRAPH_1A, _LGRAPH_2 = b"2571090,1618190", b"2571090,1618190 A", b"3571090,7859525"
_SIZES = {_LGRAPH_1: 223, _LGRAPH_1A: 341, _LGRAPH_2: 17135}  # of the header, in bytes
_SIZE_WITH_NAMES = 33929  # the one LGraph2 layout whose undocumented tail is known
# What an E20-10 may write on overload, and the ends of its 14 bits that they stand for.
_OVERLOAD_MARKERS = {0x5FFF: 8191, 0xA000 - 0x10000: -8192}
_OVERRIDE = "A profile's adc.volts_per_code overrides it."


@dataclass(frozen=True)
class _Board:
    ranges_v: tuple[float, ...]
    full_range_code: int
    largest_code: int  # beyond it lies overload


# The E20-10's are L-Card's own figures; the L-783's are those of a public reader.
_BOARDS = {
    "E2010": _Board((3.0, 1.0, 0.3), 8000, 8000),
    "E2010B": _Board((3.0, 1.0, 0.3), 8000, 8000),
    "L783": _Board((5.0, 2.5, 1.25, 0.625), 2000, 2046),
}


@dataclass(frozen=True)
class _Input:
    name: str
    range_index: int
    offset: float = 0.0  # in codes
    scale: float = 1.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Header:
    board: str
    frames: int
    rate: float
    conversion_s: float  # from one channel's sample to the next channel's
    inputs: tuple[_Input, ...]
    notes: tuple[Note, ...] = ()


def read(path: Path) -> list[Channel]:
    return _channels(path, read_bytes)


def read_lazily(path: Path) -> list[Channel]:
    return _channels(path, StoredFile)


def _channels(path: Path, content_of: Callable[[Path], Content]) -> list[Channel]:
    par, dat = (_sibling(path, suffix) for suffix in (".par", ".dat"))
    header = _header(read_bytes(par, 2 * _SIZE_WITH_NAMES), par)
    data, count = content_of(dat), len(header.inputs)
    expected, notes = 2 * count * header.frames, header.notes
    if len(data) != expected and (header.board not in _BOARDS or 0 < expected < len(data)):
        raise ReadError(
            f"{dat} has {len(data)} bytes, but {par.name} describes {expected}: {header.frames} frames of "
            f"{count} 16-bit codes from board {header.board!r}. Check that the two belong together."
        )
    if len(data) != expected:
        notes += (truncated(f"{par.name} counts {header.frames} frames, and {len(data) / 2 / count:.7g} are there"),)
    return [_channel(header, place, data).noting(*notes) for place in range(count)]


def _sibling(path: Path, suffix: str) -> Path:
    is_par = path.suffix.lower() != ".dat"
    if is_par == (suffix == ".par"):
        return path
    if not (siblings := companions(path, suffix)):
        raise ReadError(f"{path} is half of an LGraph recording. Put {path.stem}{suffix} beside it.")
    return siblings[0]


def _channel(header: _Header, place: int, data: Content) -> Channel:
    source, board, frame = header.inputs[place], _BOARDS.get(header.board), 2 * len(header.inputs)
    markers = _OVERLOAD_MARKERS if board and header.board.startswith("E2010") else {}

    def decoded(codes: NDArray[np.int16]) -> Floats:
        for marker, limit in markers.items():
            codes[codes == marker] = limit
        return np.asarray(np.add(codes, source.offset, dtype=np.float64))

    values = column(data, "<i2", 2 * place, len(data) // frame, frame, decoded)

    def overload() -> list[Finding]:
        if board is None:
            return []
        reach = board.largest_code + 0.5
        return clipping(source.name, beyond(values, source.offset - reach, source.offset + reach), "overload the ADC")

    if board is None:
        scale = None
        caveat = f"The volt scale of board {header.board!r} is unknown, so the numbers are ADC codes. "
        caveat += "Give adc.volts_per_code in a profile."
    else:
        scale = source.scale * board.ranges_v[source.range_index] / board.full_range_code
        caveat = f"The absolute volt scale of LGraph files is unconfirmed, by up to about 10 %. {_OVERRIDE}"
    timing = stated_timing(header.rate, place * header.conversion_s)
    codes = Codes(scale, source.range_index, caveat)
    return Channel(
        source.name, values, None, timing, source.notes, codes=codes, arbitrary_scale=True, overload=overload
    )


def _text(data: bytes, offset: int, length: int) -> str:
    """Old text survives behind the first zero byte."""
    return data[offset : offset + length].partition(b"\0")[0].decode("cp1251", errors="replace").strip()


def _float32(data: bytes, offset: int) -> float:
    """A 32-bit float as the decimal that was typed: 25.6, not 25.600000381."""
    return float(str(np.frombuffer(data, "<f4", 1, offset)[0]))


def _header(data: bytes, path: Path) -> _Header:
    def fault(offset: int, cause: str) -> ReadError:
        return ReadError(f"{path}, byte {offset}: {cause}. Copy the file again from the bench.")

    version = _text(data, 0, 20).encode(errors="replace")
    if version not in _SIZES:
        raise fault(0, "this is not the signature of an LGraph .par file")
    if len(data) < _SIZES[version]:
        raise fault(len(data), f"the file ends here, and this version has {_SIZES[version]} bytes")
    board = "".join(filter(str.isalnum, _text(data, 20, 17))).upper()
    (count,) = struct.unpack_from("<H", data, 65)
    if version == _LGRAPH_1A:
        (frames,) = struct.unpack_from("<q", data, 67)
        adc_khz, _, rate_khz = struct.unpack_from("<3d", data, 93)
        flags, rate_at, tables = struct.unpack_from("<32i", data, 117), 109, 245
    else:
        (frames,) = struct.unpack_from("<q", data, 227) if version == _LGRAPH_2 else struct.unpack_from("<i", data, 67)
        adc_khz, rate_khz = _float32(data, 83), _float32(data, 91)
        flags, rate_at, tables = tuple(data[95:127]), 91, 127
    active = [number for number in range(_INPUTS) if flags[number]]
    if not count or count != len(active):
        raise fault(65, f"{count} channels are counted, but {len(active)} inputs are marked active")
    if not 1e-9 < rate_khz < 1e6:
        raise fault(rate_at, f"the sample rate is {rate_khz:g} kHz")
    if frames < 0:
        raise fault(227 if version == _LGRAPH_2 else 67, f"the count of frames is {frames}")

    inputs = []
    for number in active:
        adc_channel, range_index, grounded = (data[tables + _INPUTS * table + number] for table in range(3))
        if board in _BOARDS and range_index >= len(_BOARDS[board].ranges_v):
            raise fault(tables + _INPUTS + number, f"board {board} has no range number {range_index}")
        source = _Input(f"Канал {number + 1}" if version == _LGRAPH_2 else f"channel {number + 1}", range_index)
        if grounded:
            source = replace(source, notes=(f"Input {number + 1} was grounded, so it measured nothing.",))
        if version == _LGRAPH_2:
            source = _with_lgraph2_fields(source, data, board, number, adc_channel)
        inputs.append(source)

    notes: list[Note] = []
    if version == _LGRAPH_2:
        # Here the usual field only repeats the channel rate.
        adc_khz = struct.unpack_from("<d", data, 17896)[0] if len(data) == _SIZE_WITH_NAMES else math.nan
        (layout,), (segments,) = struct.unpack_from("<i", data, 223), struct.unpack_from("<i", data, 17131)
        if layout != 3:
            notes.append(f"The data format is number {layout}; only 3 is known. The samples are read as 16-bit codes.")
        if segments > 1:
            notes.append(Finding("gaps", f"The recording has {segments} segments, joined with gaps between them."))
    # One ADC visits the channels in turn, so it is at least that much faster, but for rounding.
    known_delay = count * rate_khz * 0.999 <= adc_khz < math.inf
    if not known_delay and count > 1:
        notes.append("The delay between the channels is not in the file, and is taken as zero.")
    return _Header(board, frames, 1e3 * rate_khz, 1e-3 / adc_khz if known_delay else 0.0, tuple(inputs), tuple(notes))


def _with_lgraph2_fields(source: _Input, data: bytes, board: str, number: int, adc_channel: int) -> _Input:
    def double(table: int, index: int) -> float:
        return float(struct.unpack_from("<d", data, table + 8 * index)[0])

    if len(data) == _SIZE_WITH_NAMES:
        source = replace(source, name=_text(data, 20960 + 24 * number, 24) or source.name)
    notes = list(source.notes)
    if (double(747, number), double(8939, number)) != (0.0, 1.0):
        notes.append(f"LGraph's user calibration of {source.name!r} is not applied; the channel is in volts.")
    # Revision B corrects its codes itself, and other boards keep these tables in other units.
    if board == "E2010":
        slot = 4 * source.range_index + adc_channel % 4
        scale, offset = double(235, slot), double(491, slot)
        if 0.5 < scale < 2 and abs(offset) < 1000:  # a real board has 1.05 to 1.10, and 29 to 126 codes
            source = replace(source, scale=scale, offset=offset)
        else:
            notes.append(f"The factory calibration of {source.name!r} is implausible, and is not applied.")
    return replace(source, notes=tuple(notes))
