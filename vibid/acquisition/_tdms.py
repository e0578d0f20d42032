"""NI's TDMS, through npTDMS. What npTDMS only logs becomes a warning on the channels."""

import io
import json
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.scaling import get_scaling

from vibid._errors import ReadError
from vibid._files import read_bytes
from vibid._samples import Values
from vibid._signal import Finding
from vibid.acquisition._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition._columns import Column, is_time, timing_of
from vibid.acquisition._names import seconds_per
from vibid.acquisition._stored import Content, StoredFile, UnusualError
from vibid.acquisition._tdms_layout import BIG_ENDIAN, LEAD_IN, Walk
from vibid.acquisition._tdms_log import captured_log
from vibid.acquisition._tdms_samples import stored_samples
from vibid.acquisition._timing import labview_timing

_UNKNOWN_LENGTH = 2**64 - 1
_MOST_SCALES = 1000
_SEARCHED_AT_ONCE = 2**22
_ANOTHER_SEGMENT = rb"TDSm.\0\0\0(?:[\x68\x69]\x12\0\0|\0\0\x12[\x68\x69])"

# From a channel, its group and the file: the samples, and NumPy's letter for their kind. A clock's are in seconds.
_Reader = Callable[[list[Any]], tuple[Values, str]]


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    _refuse_index(data, path)
    end, notes = _check_segments(data, 0, path)
    with captured_log() as logged:
        try:
            # From memory, so that a stale index file is not consulted.
            _check_counts(TdmsFile.read_metadata(io.BytesIO(data[:end])), end, path)
            groups = _groups(TdmsFile.read(io.BytesIO(data[:end])), _held_samples, notes)
        except ReadError:
            raise
        except Exception as error:  # npTDMS lets through whatever a damaged file causes
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            if "ExtendedFloat" in cause:
                cause = "it has a channel of extended-precision numbers; write that channel as DBL"
            raise ReadError(f"{path} cannot be decoded as TDMS ({cause}). Export or copy it again.") from error
    return _channels(groups, notes, any("not a multiple" in message for message in logged), path)


def read_lazily(path: Path) -> list[Channel]:
    file = StoredFile(path)
    _refuse_index(file, path)
    try:
        walk = Walk(file)
        end, notes = _check_segments(file, walk.position, path)
        if not end:
            raise UnusualError
        if end > walk.position:
            walk.take_cut_segment()

        def samples(owners: list[Any]) -> tuple[Values, str]:
            sources = walk.sources.get(owners[0].path, {})
            if any(len(source.layout) for source in sources.values()):
                return stored_samples(file, sources, owners)
            return (np.zeros(1), "O") if owners[0].path in walk.texts else (np.zeros(0), "f")

        with captured_log():
            header = TdmsFile.read_metadata(io.BytesIO(walk.header()))
            _check_counts(header, end, path)
            if {*walk.sources, *walk.texts} - {
                channel.path for group in header.groups() for channel in group.channels()
            }:
                raise UnusualError
            groups = _groups(header, samples, notes)
    except (ReadError, MemoryError):
        raise
    except Exception:  # whatever is damaged or rare, npTDMS reads it or says why not
        return read(path)
    return _channels(groups, notes, walk.has_partial_chunk, path)


def _refuse_index(data: Content, path: Path) -> None:
    if data[:4] == b"TDSh":
        raise ReadError(f"{path} is only the index of a TDMS file. Name the .tdms file beside it.")


def _channels(
    groups: dict[str, list[Channel]], notes: list[Note], has_partial_chunk: bool, path: Path
) -> list[Channel]:
    if has_partial_chunk and not notes:
        notes.append(truncated("a segment ends within a chunk, which is shared evenly among its channels"))
    channels = [
        replace(channel, name=f"{group}/{channel.name}" if len(groups) > 1 else channel.name).noting(*notes)
        for group, members in groups.items()
        for channel in members
    ]
    if not any(len(channel.samples) for channel in channels) and notes:
        remarks = " ".join(note if isinstance(note, str) else note.message.partition(".")[0] + "." for note in notes)
        raise ReadError(f"{path} holds no samples against time. {remarks}")
    return channels


def _check_segments(data: Content, position: int, path: Path) -> tuple[int, list[Note]]:
    """Where the readable part ends. npTDMS says nothing of a cut in a lead-in or in metadata."""
    while position < len(data):
        lead_in = data[position : position + LEAD_IN]
        if len(lead_in) < LEAD_IN or not data[position : position + 4096].strip(b"\0"):
            if any(piece.strip(b"\0") for piece in _pieces(data, position + LEAD_IN)):
                raise ReadError(f"{path}, byte {position}: zeros in place of a segment. Copy the file again.")
            return position, [truncated(f"it breaks off at byte {position}, between two segments")]
        if not lead_in.startswith(b"TDSm"):
            raise ReadError(f"{path}, byte {position}: a TDMS segment should start here. Copy the file again.")
        length, metadata = struct.unpack(">QQ" if lead_in[4] & BIG_ENDIAN else "<QQ", lead_in[12:])
        if metadata > length:
            raise ReadError(f"{path}, byte {position}: this segment's lengths are damaged. Copy the file again.")
        start, position = position, position + LEAD_IN + length
        if position > len(data):
            if any(re.search(_ANOTHER_SEGMENT, piece, re.DOTALL) for piece in _pieces(data, start + 4)):
                raise ReadError(f"{path}, byte {start}: this segment runs over the next. Copy the file again.")
            state = "was never closed" if length == _UNKNOWN_LENGTH else "is cut short"
            end = start if start + LEAD_IN + metadata > len(data) else len(data)
            return end, [truncated(f"its last segment, from byte {start}, {state}")]
    return len(data), []


def _pieces(data: Content, start: int) -> Iterator[bytes]:
    """The rest of the file. They overlap, so that no lead-in is split."""
    return (data[place : place + _SEARCHED_AT_ONCE + LEAD_IN] for place in range(start, len(data), _SEARCHED_AT_ONCE))


def _check_counts(file: Any, size: int, path: Path) -> None:
    """npTDMS allocates by these counts."""
    channels = [channel for group in file.groups() for channel in group.channels()]
    check_channel_count(len(channels), path)
    owners = [file, *file.groups(), *channels]
    scales = max(int(owner.properties.get("NI_Number_Of_Scales", 0)) for owner in owners)
    if sum(len(channel) for channel in channels) > 8 * size or scales > _MOST_SCALES:
        raise ReadError(f"{path} claims more than its {size} bytes can hold. It is damaged; copy it again.")


def _groups(file: Any, reader: _Reader, notes: list[Note]) -> dict[str, list[Channel]]:
    groups = {}
    for group in file.groups():
        # SignalExpress adds thinned copies for its own display.
        if re.search(r"Decimated Data_Level\d", group.name):
            continue
        columns = []
        for channel in group.channels():
            values, kind = reader(owners := [channel, group, file])
            column = _column(channel, values, kind, _unsupported_scale(owners) if len(values) else None)
            if isinstance(column, Column):
                columns.append(column)
            elif len(values):
                notes.append(f"Channel {channel.name!r} is left out: {column}.")
        if channels := _timed(columns):
            groups[group.name] = channels
    return groups


def _held_samples(owners: list[Any]) -> tuple[Values, str]:
    values = owners[0][:] if len(owners[0]) else np.zeros(0)
    kind = values.dtype.kind
    if kind == "M":
        return (values - values[0]) / np.timedelta64(1, "s"), kind
    return values.astype(float) if kind in "biuf" else values, kind


def _unsupported_scale(owners: list[Any]) -> str | None:
    """The type of scale for which npTDMS hands back raw numbers. It only logs that, and a log can be turned off."""
    for properties in (owner.properties for owner in owners):
        if get_scaling(properties, {}, {}):
            return None
        if properties.get("NI_Scaling_Status") == "scaled" or not any("_Scale_Type" in key for key in properties):
            continue
        for index in range(int(properties.get("NI_Number_Of_Scales", _MOST_SCALES))):
            kind = properties.get(f"NI_Scale[{index}]_Scale_Type")
            if kind is not None and not get_scaling({**properties, "NI_Number_Of_Scales": index + 1}, {}, {}):
                return str(kind)
    return None


def _column(channel: Any, values: Values, kind: str, unsupported_scale: str | None) -> Column | str:
    """The channel, or why it is no time record."""
    if kind == "M":
        return Column(channel.name, values, is_clock=True)
    if kind not in "biuf":
        return "it does not hold real numbers"
    properties = channel.properties
    axis = str(properties.get("wf_xunit_string", "")).strip()
    if axis.casefold() in ("hz", "khz") or str(properties.get("wf_xname", "")).casefold().startswith("freq"):
        return "it runs along frequency, not time"
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "").strip()
    notes, history = _left_by_convert(properties.get("vibid"))
    if unsupported_scale is not None:
        unit = "unscaled"
        notes = (f"Channel {channel.name!r} is left unscaled. Unsupported scale type: {unsupported_scale}.",)
    step, start = (properties.get(key) for key in ("wf_increment", "wf_start_offset"))
    scale, timing = seconds_per(axis) or 1.0, Timing()
    if isinstance(step, int | float):
        timing = labview_timing(step * scale, start * scale if isinstance(start, int | float) else 0.0)
    return Column(channel.name, values, unit or None, stated=timing, notes=notes, history=history)


def _left_by_convert(text: object) -> tuple[tuple[Note, ...], tuple[str, ...]]:
    """The warnings, health and history of the recording that this file was made from."""
    try:
        kept = json.loads(str(text))
        findings = (Finding(str(kind), str(message)) for kind, message in kept["health"])
        return (*map(str, kept["warnings"]), *findings), tuple(map(str, kept["history"]))
    except (ValueError, KeyError, TypeError):
        return (), ()


def _timed(columns: list[Column]) -> list[Channel]:
    """A time channel serves the channels that are as long as it is, and those with no step of their own."""
    times = [column for column in columns if is_time(column, first=column is columns[0] and len(columns) > 1)]
    if len(times) == len(columns):
        times = [column for column in columns if column.is_clock]
    channels = []
    for position, column in enumerate(columns):
        if column in times:
            continue
        nearest_first = [time for time in columns[:position][::-1] + columns[position:] if time in times]
        fitting = [time for time in nearest_first if len(time.samples) == len(column.samples)]
        serving = fitting or (nearest_first if column.stated.rate is None else [])
        timing = timing_of(serving[0], column.stated.rate) if serving else column.stated
        channels.append(
            Channel(column.heading, column.samples, column.any_unit, timing, column.notes, history=column.history)
        )
    return channels
