"""The registry: tells a file's format by its content, and imports only that format's reader."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from vibid.acquisition._chain import Chain, Defaults, apply_chain
from vibid.acquisition.raw._channel import Channel, check_channel_count
from vibid.acquisition.raw._stored_samples import NoRoomError, UnusualError, is_large
from vibid.core._errors import ReadError, UnitError
from vibid.core._files import PathLike, companions, marked_encoding, read_bytes, recording_files
from vibid.core._frames import Frame, is_frame, path_of
from vibid.core._signal import Recording
from vibid.core._units import respelled

ONLY_THE_FIRST = "Only the first is read; choose another with --segment."

_HEAD = 4096  # bytes. The latest signature is HDF5's, at byte 2048

# Each format has a module in `formats` with read(path) -> list[Channel]. It bears the format's name, but for these.
_IN_FOLDERS = {"tdms": "tdms._reader", "mat": "trees._mat", "hdf5": "trees._hdf5", "npz": "trees._npz"}
_BINARY_SIGNATURES = {
    "tdms": rb"TDS[mh]",
    "wav": rb"(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91\xcf\x11",
    "mat": rb"MATLAB \d\.\d MAT-file",
    "npy": rb"\x93NUMPY",
    "lgraph": rb"[23]571090,\d{7}",
    "parquet": rb"PAR1",
    "hdf5": rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "mdf": rb"(MDF     |UnFinMF )\d\.\d",
    "ide": rb"\x1a\x45\xdf\xa3.{0,80}mide",
    "npz": rb"PK\x03\x04.{26}[^\0]{0,300}?\.npy",  # by its first member's name
    "spreadsheet": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
}
_TEXT_SIGNATURES = {
    "uff": r"\s*-1 *[\r\n]+ +\d{2,4}(b.*| *)[\r\n]",
    "lvm": r"\s*LabVIEW\sMeasurement",
    "lgraph_text": r"\s*Oscilloscope\sData\sFile",
}
_NEVER_LAZY = ("pandas", "spreadsheet", "ide")  # the others have read_lazily(path) too
_NOT_RECORDINGS = {b"\x1f\x8b": "gzip-compressed", b"%PDF": "a PDF document"}
_READABLE = (
    "vibid reads TDMS, LVM, LGraph, WAV, UFF, MAT, HDF5, NPY, NPZ, MDF, IDE, Excel, Parquet and delimited text; "
    "save it as one of these."
)
_EXTRAS = {"mdf": "asammdf", "ide": "idelib"}  # the formats whose library is installed only on request


def format_of(path: Path) -> str:
    head = read_bytes(path, _HEAD)
    suffix = path.suffix.lower()
    if suffix == ".par" or (suffix == ".dat" and companions(path, ".par")):
        return "lgraph"
    if not head:
        raise ReadError(f"{path} is empty. Record or copy it again.")
    for name, signature in _BINARY_SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, what in _NOT_RECORDINGS.items():
        if head.startswith(signature):
            raise ReadError(f"{path} is {what}. {_READABLE}")
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore")
    for name, pattern in _TEXT_SIGNATURES.items():
        if re.match(pattern, text):
            return name
    if suffix == ".ide":
        return "ide"  # an early logger's file has no signature
    if suffix in (".tdms", ".wav", ".npy", ".npz", ".h5", ".hdf5", ".mf4"):
        raise ReadError(f"{path}, byte 0: this is not how a {suffix} file starts. It is damaged or misnamed.")
    binary = re.search(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", text.rstrip("\0"))
    if binary and suffix == ".mat":
        return "mat"  # version 4 has no signature
    if binary and suffix == ".dat":
        raise ReadError(f"{path} is binary. If it is LGraph's, put {path.stem}.par beside it.")
    if binary:
        raise ReadError(f"{path}, near byte {binary.start()}: binary data in no known format. {_READABLE}")
    return "text"


def read(
    path: "PathLike | Frame",
    *,
    rate: float | None = None,
    unit: str | None = None,
    sensitivity: str | float | None = None,
    gain: float | None = None,
    chain: PathLike | None = None,
    segment: int | None = None,
    tolerance: float | None = None,
    lazy: bool = False,
) -> Recording:
    """Read a recording of any known format, with every channel in SI where its unit is known.

    Nothing is guessed: a sample rate or a unit that is not known stays None.

    Parameters
    ----------
    path : path, pandas.DataFrame or pandas.Series
        The file. It may be TDMS, LVM, LGraph, WAV, UFF, MAT, HDF5, NPY, NPZ, MDF, IDE, Excel, Parquet or delimited
        text. A DataFrame is read as a table in a file is, with each column of numbers as a channel. Its time is the
        index, if that holds dates, time differences or seconds as floats, and else a column that is named so.
    rate : float, optional
        The sample rate in Hz. It says what the file does not, or overrides it.
    unit : str, optional
        The unit of the file's numbers, such as "g" or "V". It says what the file does not, or overrides it.
    sensitivity : str or float, optional
        The sensor's sensitivity with its unit, such as "10 mV/g". It turns the channels that are in volts into what was
        sensed. A bare number is in V/(m/s^2). With none here or in `chain`, volts stay volts.
    gain : float, optional
        The conditioner's gain, as a factor above zero. The channels in volts are divided by it. By default it is that
        of `chain`, or 1.
    chain : path, optional
        The name or path of a measurement chain's profile, which stores these settings. The other arguments override it.
        By default none is used.
    segment : int, optional
        Which of several separate records in the file to read, counted from 1. By default it is the first.
    tolerance : float, optional
        The tolerance of the sensor's calibration, from 0 to below 1, such as 0.05 for +-5 %. `identify` carries it into
        its intervals. By default it is that of `chain`, or 0.
    lazy : bool, optional
        By default the file is read whole. If True, a large file's samples stay in the file, which must not change while
        they are in use. `spectrum`, `integrate`, `envelope`, `diagnose`, `identify` and `check` then go through a long
        record block by block, in flat memory. Its `health` is None until then. Other functions, and its `values`, take
        the channel into memory.

    Returns
    -------
    Recording
        The channels, each a `Signal`, by name or by position from 1.

    Raises
    ------
    ReadError
        If the file is missing or cannot be decoded.
    UnitError
        If a unit, the sensitivity, the gain or the rate cannot be used.

    Examples
    --------
    From a sensor of 100 mV/g, a synthetic 0.1 V is 1 g.

    >>> import numpy as np, vibid
    >>> volts = 0.1 * np.cos(2 * np.pi * 50.3 * np.arange(1000) / 1000)
    >>> np.savetxt("synthetic.csv", volts, header="ai0", comments="")
    >>> signal = vibid.read("synthetic.csv", rate=1000, unit="V", sensitivity="100 mV/g")["ai0"]
    >>> round(float(signal.values[0]), 3), signal.unit
    (9.807, 'm/s^2')
    """
    source = path if is_frame(path) else Path(path)
    settings = Chain(defaults_of(chain), rate, unit, sensitivity, gain, tolerance)
    return recording_of(read_channels(source, segment, lazy=lazy), settings, source)


def defaults_of(chain: PathLike | None) -> Defaults:
    if chain is None:
        return Defaults()
    from vibid.acquisition._profile import load_profile

    return load_profile(chain).defaults


def read_channels(source: "Path | Frame", segment: int | None, *, lazy: bool = False) -> list[Channel]:
    name, path = _format(source), path_of(source)
    reader = _reader(name, path)
    lazy = lazy and name not in _NEVER_LAZY and any(map(is_large, recording_files(path)))
    with np.errstate(all="ignore"):  # a damaged file's numbers may overflow; the health check finds them
        channels = _one_segment(_lazily(reader, path) if lazy else reader.read(source), segment, path)
    check_channel_count(len(channels), path)
    if not any(len(channel.samples) for channel in channels):
        raise ReadError(f"{path} holds no samples. The recording may have stopped before any were written.")
    return _uniquely_named(channels)


def _lazily(reader: ModuleType, path: Path) -> list[Channel]:
    with suppress(UnusualError, NoRoomError):
        return list(reader.read_lazily(path))
    return list(reader.read(path))


def _format(source: "Path | Frame") -> str:
    return format_of(source) if isinstance(source, Path) else "pandas"


def _reader(name: str, path: Path) -> ModuleType:
    try:
        return import_module("vibid.acquisition.formats." + _IN_FOLDERS.get(name, f"_{name}"))
    except ImportError as error:
        if name not in _EXTRAS:
            raise
        raise ReadError(
            f"{path} is an {name.upper()} file, which needs the library {_EXTRAS[name]} ({error}). "
            f'In vibid\'s folder, run: pip install ".[{name}]"; or anywhere: pip install {_EXTRAS[name]}'
        ) from None


def recording_of(channels: list[Channel], settings: Chain, source: "Path | Frame") -> Recording:
    path = path_of(source)
    try:
        return Recording(apply_chain(channels, settings), path, _format(source))
    except UnitError as error:
        raise UnitError(f"{path}: {error}") from None


def _one_segment(channels: list[Channel], wanted: int | None, path: Path) -> list[Channel]:
    count = max((channel.segment for channel in channels), default=1)
    if wanted is not None and not 1 <= wanted <= count:
        raise ReadError(f"{path} has no segment {wanted}. Choose one from 1 to {count}.")
    chosen = [channel for channel in channels if channel.segment == (wanted or 1)]
    if count == 1 or wanted:
        return chosen
    warning = (
        f"The file holds {count} segments that differ in their settings or do not follow on from each other. "
        f"{ONLY_THE_FIRST}"
    )
    return [channel.noting(warning) for channel in chosen]


def _uniquely_named(channels: list[Channel]) -> list[Channel]:
    taken, seen = {channel.name for channel in channels}, Counter[str]()
    named = []
    for position, channel in enumerate(channels, 1):
        name = channel.name or f"channel {position}"
        seen[name] += 1
        if seen[name] > 1 or (not channel.name and name in taken):
            while name in taken:
                name = f"{name} #{position}"
        taken.add(name)
        named.append(replace(channel, name=name, unit=respelled(channel.unit)))
    return named
