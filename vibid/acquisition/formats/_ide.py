"""enDAQ's .ide, through idelib: each axis of each sensor, calibrated as the logger's own file says."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ebmlite import loadSchema
from idelib import dataset, importer, parsers, transforms

from vibid.acquisition.raw._channel import Channel, Note, check_channel_count, truncated
from vibid.acquisition.raw._library_log import captured_log
from vibid.acquisition.raw._time_base import fit_timing
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes


def read(path: Path) -> list[Channel]:
    data = read_bytes(path)
    try:
        with (
            captured_log(module.logger for module in (dataset, importer, parsers, transforms)) as logged,
            warnings.catch_warnings(record=True, action="always") as warned,
        ):
            names, end = _whole_elements(data)
            stream = io.BytesIO(data[:end])
            stream.name = str(path)
            document = importer.openFile(stream, quiet=True)
            importer.readData(document)
            check_channel_count(sum(len(source.subchannels) for source in document.channels.values()), path)
            channels = [channel for source in document.channels.values() for channel in _axes(source)]
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # idelib lets through whatever a damaged file causes
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise ReadError(f"{path} cannot be decoded as IDE ({cause}). Copy it again from the logger.") from error
    logged += [str(one.message) for one in warned if one.category is UserWarning]
    notes: list[Note] = [f"Part of the file could not be decoded: {text[:200]}" for text in logged[:1]]
    if "RecordingProperties" not in names:
        notes.append("The file does not describe its sensors, so the scale of the earliest logger is assumed.")
    if document.fileDamaged or data[end:].strip(b"\0\xff"):
        notes.append(truncated(f"it breaks off, or is damaged, within the block at byte {end}"))
    return [channel.noting(*notes) for channel in channels]


def _whole_elements(data: bytes) -> tuple[set[str], int]:
    """Their names, and where they end. idelib would spread a cut block's samples over the time of a whole one."""
    names, end = set(), 0
    with suppress(OSError, TypeError, ValueError):
        for element in loadSchema(dataset.SCHEMA_FILE).load(io.BytesIO(data), headers=True):
            if element.payloadOffset + element.size > len(data):
                break
            names.add(element.name)
            end = element.payloadOffset + element.size
    return names, end


def _axes(source: Any) -> Iterator[Channel]:
    if len(events := source.getSession()):
        microseconds, *rows = events.arraySlice()
        timing = fit_timing(microseconds / 1e6)
        for axis, values in zip(source.subchannels, rows, strict=True):
            yield Channel(axis.name, values, axis.units[1] or None, timing)
