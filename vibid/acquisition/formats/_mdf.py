"""ASAM MDF, through asammdf: each channel converted to its physical value, against its group's master channel."""

import io
import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from asammdf import MDF

from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._channel import Channel, Note, Timing, check_channel_count, truncated
from vibid.acquisition.raw._library_log import captured_log
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import NoRoomError, Scratch, UnusualError
from vibid.acquisition.raw._time_base import fit_timing
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes
from vibid.core._samples import Values
from vibid.core._threads import progress

_ANGLE, _DISTANCE, _INDEX = 2, 3, 4  # what a master channel runs along, beside time
_MOST_LISTED = 20  # in a warning
_ONE_AT_A_TIME = threading.Lock()  # two threads could leave stdout redirected


def read(path: Path) -> list[Channel]:
    # From memory, since asammdf mends a file that was never closed where it lies.
    return _channels(io.BytesIO(read_bytes(path)), path, None)


def read_lazily(path: Path) -> list[Channel]:
    if _is_unfinished(path):
        raise UnusualError
    with path.open("rb") as stream:
        return _channels(stream, path, Scratch())


def _is_unfinished(path: Path) -> bool:
    """By its signature, or by the flags that say what is left to mend."""
    head = read_bytes(path, 64)
    return head.startswith(b"UnFinMF") or any(head[60:])


def _channels(stream: io.BufferedIOBase, path: Path, scratch: Scratch | None) -> list[Channel]:
    options: dict[str, Any] = {"process_bus_logging": False}
    try:
        with _quiet(), MDF(stream, **options) as file:
            check_channel_count(sum(len(group.channels) for group in file.groups) - len(file.masters_db), path)
            entries = [one for number in range(len(file.groups)) for one in _group(file, number, scratch)]
    except (ReadError, UnusualError, NoRoomError):
        raise
    except Exception as error:  # asammdf lets through whatever a damaged file causes
        _close_what_was_opened(error)
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise ReadError(f"{path} cannot be decoded as MDF ({cause}). Export or copy it again.") from error
    channels = [one for one in entries if isinstance(one, Channel)]
    if not channels and (axes := [one for one in entries if isinstance(one, Axis)]):
        raise axes[0].refusal(path)
    left_out = ", ".join([one for one in entries if isinstance(one, str)][:_MOST_LISTED])
    notes: list[Note] = [f"Left out, as no time records of real numbers: {left_out}."] * bool(left_out)
    if read_bytes(path, 7) == b"UnFinMF":
        notes.append(truncated("its logger never closed it"))
    return [channel.noting(*notes) for channel in channels]


def header_fields(path: Path) -> dict[str, str]:
    stream = io.BytesIO(read_bytes(path)) if _is_unfinished(path) else path.open("rb")
    with stream, _quiet(), MDF(stream) as file:
        header = file.header
        named = {key: getattr(header, key, "") for key in ("author", "department", "project", "subject", "description")}
        return {**getattr(header, "_common_properties", {}), **named}


@contextmanager
def _quiet() -> Iterator[None]:
    """Before some errors asammdf prints its state, which would spoil --json."""
    with _ONE_AT_A_TIME, redirect_stdout(io.StringIO()), captured_log([logging.getLogger("asammdf")]):
        yield


def _close_what_was_opened(error: Exception) -> None:
    """A file that asammdf only half opened fails to close, and would print a traceback when it is collected."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if type(owner := frame.f_locals.get("self")).__name__.startswith("MDF"):
            with suppress(Exception):
                cast(Any, owner).close()


def _group(file: Any, number: int, scratch: Scratch | None) -> Iterator[Channel | Axis | str]:
    """Its channels, the names of those that are left out, and its axis if that is not time."""
    group, master = file.groups[number], file.masters_db.get(number)
    if not (count := group.channel_group.cycles_nr):
        return
    places = [place for place in range(len(group.channels)) if place != master]
    timing = Timing(notes=("The channel's group has no time channel.",))
    size = max(1, 8 * _samples.BLOCK // max(8, group.channel_group.samples_byte_nr))

    def gathered(fetch: Callable[..., Floats | None]) -> Values | None:
        if scratch is None:
            return fetch()
        spool = Spool(scratch)
        with progress("unpacking") as report:
            for start in range(0, count, size):
                if (values := fetch(record_offset=start, record_count=min(size, count - start))) is None:
                    return None
                spool.add(values)
                if len(spool) != min(start + size, count):
                    raise UnusualError
                report(len(spool), count)
        return spool.values()

    if master is not None:
        own = group.channels[master]
        unit, along = file.get_channel_unit(group=number, index=master), getattr(own, "sync_type", None)
        axis = axis_of(own.name, unit)
        if along in (_ANGLE, _DISTANCE):
            axis = Axis("angle" if along == _ANGLE else "length", None, axis.label)
        if axis.is_other and (unit or along in (_ANGLE, _DISTANCE)):
            yield from (axis, *(group.channels[place].name for place in places))
            return
        if along != _INDEX:
            stamps = gathered(lambda **part: np.asarray(file.get_master(number, **part), float) * (axis.seconds or 1.0))
            timing = timing if stamps is None else fit_timing(stamps)
    for place in places:
        labels: list[str] = []
        if (values := gathered(partial(_physical, file, number, place, labels))) is None:
            yield labels[0]
            continue
        notes = [truncated(f"a header counts {count} samples, and {len(values)} are there")] * (len(values) < count)
        yield Channel(labels[0], values, labels[1].strip() or None, timing, tuple(notes))


def _physical(file: Any, number: int, place: int, labels: list[str], **part: int) -> Floats | None:
    """None unless they are real numbers. The channel's name and unit go into `labels`."""
    signal = file.get(group=number, index=place, ignore_invalidation_bits=True, **part)
    labels[:] = signal.name, signal.unit
    if signal.samples.dtype.kind not in "biuf" or signal.samples.ndim != 1:
        return None
    values: Floats = signal.samples.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values
