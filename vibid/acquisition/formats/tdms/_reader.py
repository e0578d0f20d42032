"""NI's TDMS, through npTDMS. What npTDMS only logs becomes a warning on the channels."""

import io
import re
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from nptdms.scaling import get_scaling

from vibid.acquisition.formats.tdms._layout import BIG_ENDIAN, LEAD_IN, Walk, changing_properties
from vibid.acquisition.formats.tdms._property_history import History, Properties, is_telling
from vibid.acquisition.formats.tdms._runs import Stamped, Track, on_one_clock, overwritten, stretches
from vibid.acquisition.formats.tdms._samples import Raw, held_samples, stored_samples, unscaled
from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition.raw._library_log import captured_log
from vibid.acquisition.raw._names import is_time_name
from vibid.acquisition.raw._property_names import figure_of, role_of
from vibid.acquisition.raw._provenance import carried_notes
from vibid.acquisition.raw._stored_samples import Content, StoredFile, UnusualError
from vibid.acquisition.raw._time_base import labview_timing, stated_timing, timing_from_step
from vibid.acquisition.tables._columns import Column, is_time, timing_of
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes
from vibid.core._signal import Finding
from vibid.core._units import respelled

_UNKNOWN_LENGTH = 2**64 - 1  # what a writer leaves in the lead-in of a segment that it never closed
_MOST_SCALES = 1000  # a channel has a few; a far larger count is damage, and would be looped over
_SEARCHED_AT_ONCE = 2**22  # bytes; it bounds the memory, and changes no result
_ANOTHER_SEGMENT = rb"TDSm.\0\0\0(?:[\x68\x69]\x12\0\0|\0\0\x12[\x68\x69])"

_Reader = Callable[[Any], Raw]  # from npTDMS's channel
_Owners = Sequence[Properties]  # a channel's, its group's and the file's


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    _refuse_index(data, path)
    end, notes = _check_segments(data, 0, path)
    data = data[:end]
    with captured_log(log_manager.loggers.values()) as logged:
        try:
            # From memory, so that a stale index file is not consulted.
            _check_counts(TdmsFile.read_metadata(io.BytesIO(data)), end, path)
            file = TdmsFile.read(io.BytesIO(data))
            stamped = _groups(file, held_samples, _histories(data, notes), notes)
        except ReadError:
            raise
        except Exception as error:  # npTDMS lets through whatever a damaged file causes
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            if "ExtendedFloat" in cause:
                cause = "it has a channel of extended-precision numbers; write that channel as DBL"
            raise ReadError(f"{path} cannot be decoded as TDMS ({cause}). Export or copy it again.") from error
    return _channels(stamped, notes, any("not a multiple" in message for message in logged), path)


def _histories(data: bytes, notes: list[Note]) -> Mapping[str, History]:
    try:
        walk = Walk(data)
        if len(data) > walk.position:
            walk.take_cut_segment()
    except Exception:  # a rare layout, which npTDMS has read
        notes += _only_the_last(changing_properties(data))
        return {}
    return walk.histories


def _only_the_last(names: Sequence[str]) -> list[Note]:
    note = (
        f"The file gives {', '.join(names[:5])} more than one value, and only the last is used, for all samples. "
        "Check the rate, the unit and the scale."
    )
    return [note] if names else []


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

        def samples(channel: Any) -> Raw:
            sources = walk.sources.get(channel.path, {})
            if any(len(source.layout) for source in sources.values()):
                return stored_samples(file, sources)
            return unscaled(np.zeros(1), "O") if channel.path in walk.texts else unscaled(np.zeros(0), "f")

        with captured_log(log_manager.loggers.values()):
            header = TdmsFile.read_metadata(io.BytesIO(walk.header()))
            _check_counts(header, end, path)
            if {*walk.sources, *walk.texts} - {
                channel.path for group in header.groups() for channel in group.channels()
            }:
                raise UnusualError
            stamped = _groups(header, samples, walk.histories, notes)
    except (ReadError, MemoryError):
        raise
    except Exception:  # whatever is damaged or rare, npTDMS reads it or says why not
        return read(path)
    return _channels(stamped, notes, walk.has_partial_chunk, path)


def _refuse_index(data: Content, path: Path) -> None:
    if data[:4] == b"TDSh":
        raise ReadError(f"{path} is only the index of a TDMS file. Name the .tdms file beside it.")


def _channels(stamped: list[Stamped], notes: list[Note], has_partial_chunk: bool, path: Path) -> list[Channel]:
    if has_partial_chunk and not any(isinstance(note, Finding) for note in notes):
        notes.append(truncated("a segment ends within a chunk, which is shared evenly among its channels"))
    has_groups = len({one.group for one in stamped}) > 1
    channels = [
        replace(channel, name=f"{one.group}/{channel.name}" if has_groups else channel.name).noting(*notes)
        for one, channel in zip(stamped, on_one_clock(stamped), strict=True)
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
    if sum(len(channel) for channel in channels) > 8 * size or any(
        _has_absurd_scales(one.properties) for one in owners
    ):
        raise ReadError(f"{path} claims more than its {size} bytes can hold. It is damaged; copy it again.")


def _has_absurd_scales(properties: Mapping[str, Any]) -> bool:
    numbers = (int(match[1]) for name in properties if (match := re.match(r"NI_Scale\[(\d{1,99})", name)))
    return max([int(Properties(properties).get("NI_Number_Of_Scales", 0)), *numbers]) > _MOST_SCALES


def _groups(file: Any, reader: _Reader, histories: Mapping[str, History], notes: list[Note]) -> list[Stamped]:
    stamped: list[Stamped] = []
    for group in file.groups():
        # SignalExpress adds thinned copies for its own display.
        if re.search(r"Decimated Data_Level\d", group.name):
            continue
        tracks, around = [], [Properties(group.properties), Properties(file.properties)]
        for channel in group.channels():
            raw = reader(channel)
            track = _track(channel, raw, around, histories.get(channel.path))
            if isinstance(track, Track):
                tracks.append((track, raw.stamp_ns))
            elif raw.length:
                notes.append(f"Channel {channel.name!r} is left out: {track}.")
        stamped += _runs(group.name, tracks)
    for owner in ("/", *(group.path for group in file.groups())):
        written = [name for _, changed in histories.get(owner, History()).settings for name in changed]
        notes += _only_the_last([name for name, count in Counter(written).items() if count > 1])
    return stamped


def _track(channel: Any, raw: Raw, around: _Owners, history: History | None) -> Track | str:
    """The channel, or why it is no time record."""
    if raw.kind == "M":
        return Track([Column(channel.name, raw.between(0, raw.length, None), is_clock=True)], History(), 1.0)
    if raw.kind not in "biuf":
        return "it does not hold real numbers"
    if history is None:
        (history := History()).add(0, {name: one for name, one in channel.properties.items() if is_telling(name)})
    parts: list[Column] = []
    for start, stop, properties in stretches(history, channel.properties, raw.length):
        owners = [Properties(properties), *around]
        if (axis := _axis(owners[0])).is_other:
            return f"it runs along {axis.kind} ({axis.label}), not time"
        if _has_absurd_scales(properties):
            return "its scales are damaged"
        values = raw.between(start, stop, get_scaling(*owners)) if raw.length else np.zeros(0)
        unit = next(filter(None, (str(value).strip() for value in _units(owners[0]))), None)
        notes, steps = carried_notes(properties.get("vibid"))
        if raw.length and (unsupported := _unsupported_scale(owners)):
            unit = "unscaled"
            notes = (f"Channel {channel.name!r} is left unscaled. Unsupported scale type: {unsupported}.",)
        notes += tuple(_only_the_last(overwritten(history, raw.length) if not parts else ()))
        parts.append(
            Column(channel.name, values, respelled(unit), stated=_timing(owners, axis), notes=notes, history=steps)
        )
    return Track(parts, history, axis.seconds or 1.0)


def _axis(properties: Properties) -> Axis:
    name, unit = (str(properties.get(key, "")).strip() for key in ("wf_xname", "wf_xunit_string"))
    if properties.get("NI_ExpXDimension") == "f" and not unit:  # an Express VI's spectrum
        name = "frequency"
    return axis_of(name, None if is_time_name(unit) else unit)


def _units(properties: Properties) -> Iterator[Any]:
    """NI's own names first, then whatever else is plainly called a unit."""
    yield from (properties.get(name, "") for name in ("unit_string", "NI_UnitDescription"))
    for name, value in properties.items():
        if isinstance(value, str) and (role := role_of(name)) and role.kind == "unit" and is_telling(name):
            yield value


def _timing(owners: _Owners, axis: Axis) -> Timing:
    """By the waveform's step; without one, by a property that names the rate."""
    step, unit = owners[0].get("wf_increment"), str(owners[0].get("wf_xunit_string", "")).strip()
    timing = Timing()
    if isinstance(step, int | float) and unit and not axis.seconds and not is_time_name(unit):
        timing = Timing(notes=(f"The file's step is in {unit!r}, which is no known unit of time.",))
    elif isinstance(step, int | float):
        timing = labview_timing(step) if axis.seconds in (None, 1) else timing_from_step(step * (axis.seconds or 1))
    for name, value in (item for properties in owners for item in properties.items()) if not timing.rate else ():
        role = role_of(name)
        if role and role.kind in ("rate", "step") and is_telling(name) and name.casefold() != "wf_increment":
            figure = figure_of(role.kind, value, role.unit)
            if (named := (stated_timing if role.kind == "rate" else timing_from_step)(figure)).rate:
                note = f"The sample rate is taken from the property {name!r}. If that is wrong, pass --rate."
                return named if role.trust == "sure" else replace(named, notes=(note,))
    return timing


def _unsupported_scale(owners: _Owners) -> str | None:
    """The type of scale for which npTDMS hands back raw numbers. It only logs that, and a log can be turned off."""
    for properties in owners:
        if get_scaling(properties, {}, {}):
            return None
        if properties.get("NI_Scaling_Status") == "scaled" or not any(
            "_scale_type" in key.lower() for key in properties
        ):
            continue
        for index in range(int(properties.get("NI_Number_Of_Scales", _MOST_SCALES))):
            kind = properties.get(f"NI_Scale[{index}]_Scale_Type")
            first_few = Properties({**properties, "NI_Number_Of_Scales": index + 1}) if kind is not None else None
            if first_few and not get_scaling(first_few, {}, {}):
                return str(kind)
    return None


def _runs(group: str, tracks: Sequence[tuple[Track, int]]) -> Iterator[Stamped]:
    """Channels of one length were written together, so a break in one is a break in all. A clock has its own stamp."""
    cuts, runs = defaultdict[int, set[int]](set), defaultdict[int, dict[Column, int]](dict)
    for track, _ in tracks:
        cuts[track.length] |= track.cuts
    for track, clock_ns in tracks:
        for segment, ends in enumerate(pairwise([0, *sorted(cuts[track.length]), track.length]), 1):
            column, stamp_ns = track.run(*ends)
            runs[segment][column] = clock_ns or stamp_ns
    for segment, stamps in runs.items():
        for column, time in _timed(list(stamps)):
            timing = timing_of(time, column.stated.rate) if time else column.stated
            channel = Channel(column.heading, column.samples, column.any_unit, timing, column.notes, column.history)
            yield Stamped(replace(channel, segment=segment), group, stamps[time or column])


def _timed(columns: list[Column]) -> Iterator[tuple[Column, Column | None]]:
    """A time channel serves the channels that are as long as it is, and those with no step of their own."""
    times = [column for column in columns if is_time(column, first=column is columns[0] and len(columns) > 1)]
    if len(times) == len(columns):
        times = [column for column in columns if column.is_clock]
    for position, column in enumerate(columns):
        if column in times:
            continue
        nearest_first = [time for time in columns[:position][::-1] + columns[position:] if time in times]
        fitting = [time for time in nearest_first if len(time.samples) == len(column.samples)]
        yield column, next(iter(fitting or (nearest_first if column.stated.rate is None else [])), None)
