"""MATLAB's .mat up to version 7, through SciPy: arrays, also within structs and cells."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, matlab

from vibid._errors import ReadError
from vibid._files import read_bytes
from vibid._units import split_unit
from vibid.acquisition._channel import Channel, Timing, check_channel_count
from vibid.acquisition._columns import Column, timing_of
from vibid.acquisition._mat_check import check_structure
from vibid.acquisition._matrix import array_channels
from vibid.acquisition._names import is_frequency_name, is_time_name
from vibid.acquisition._timing import looks_like_time, stated_timing, timing_from_step

_Key = tuple[str, ...]

# In order of trust: "freq" may as well be a tone's.
_RATES = (r"(time_?)?sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?|f_?s(_?hz)?|sr", r"rate|freq")
_STEP = r"dt|delta_?t|ts|t_?interval|sampl(e|ing)_?(interval|period)"
_FEWEST_BESIDE_LONGER = 16


def read(path: Path) -> list[Channel]:
    variables = dict(_leaves(_load(path), ()))
    numeric = {key: value for key, value in variables.items() if value.dtype.kind in "biuf" and value.size}
    arrays = {key: value for key, value in numeric.items() if value.size > 1 and value.ndim <= 2}
    scalars = {key: float(value.item()) for key, value in numeric.items() if value.size == 1}
    longest = max((max(value.shape) for value in arrays.values()), default=0)
    times = {key: value for key, value in arrays.items() if _is_time(key[-1], value)}
    spectra = {(key[:-1], len(value)) for key, value in arrays.items() if _is_frequency(key[-1], value)}

    channels: list[Channel] = []
    used = set(times)
    for key, value in arrays.items():
        length = max(value.shape)
        in_scope = _nearest_first(times, key)
        fitting = [time for time in in_scope if len(times[time]) == length]
        small = length < min(_FEWEST_BESIDE_LONGER, longest)
        if key in times or (not fitting and (in_scope or small or (key[:-1], length) in spectra)):
            continue
        check_channel_count(len(channels) + value.size // length, path)
        timing = _stated(scalars, key)
        if fitting:
            timing = timing_of(Column(fitting[0][-1], times[fitting[0]].astype(float)), timing.rate)
        unit = _unit(variables, key)
        found = array_channels(".".join(key), value, timing, find_time=not fitting)
        channels += [replace(channel, unit=unit) for channel in found]
        used.add(key)

    left_out = [
        "MATLAB objects such as tables and timetables" if isinstance(value, matlab.MatlabOpaque) else ".".join(key)
        for key, value in variables.items()
        if key not in used and value.dtype.kind not in "US" and (value.size > 1 or value.dtype.kind == "V")
    ]
    listed = ", ".join(list(dict.fromkeys(left_out))[:20])
    if not channels:
        raise ReadError(
            f"{path} holds no time record that can be decoded{f', only {listed}' if listed else ''}. In MATLAB, "
            "save the samples and the rate as plain arrays: save('name.mat', 'x', 'fs', '-v7')."
        )
    return [channel.noting(*[f"Left out, as no time records: {listed}."] * bool(listed)) for channel in channels]


def _load(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise ReadError(f"{path} is a version 7.3 MAT file (HDF5), which vibid cannot decode. Save it with '-v7'.")
    check_structure(data, path)
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), squeeze_me=True, struct_as_record=False)
    except Exception as error:  # SciPy lets through whatever a damaged file causes
        raise ReadError(f"{path} cannot be decoded as MAT ({str(error)[:200]}). Save or copy it again.") from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _leaves(node: Any, key: _Key) -> Iterator[tuple[_Key, np.ndarray]]:
    if isinstance(node, matlab.mat_struct):
        node = {name: getattr(node, name) for name in node._fieldnames}
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _leaves(child, (*key, name))
    elif isinstance(node, np.ndarray) and node.dtype.kind == "O":
        for number, child in enumerate(node.flat, 1):
            yield from _leaves(child, (*key[:-1], f"{key[-1]}({number})"))
    else:
        yield key, np.asanyarray(node)


def _is_time(name: str, value: np.ndarray) -> bool:
    return value.ndim == 1 and is_time_name(name) and (len(name) > 1 or looks_like_time(value.astype(float)))


def _is_frequency(name: str, value: np.ndarray) -> bool:
    named = is_frequency_name(name) or name.casefold().startswith("freq")
    return value.ndim == 1 and named and bool(np.all(value[1:] > value[:-1]))


def _nearest_first(others: dict[_Key, Any], key: _Key) -> list[_Key]:
    """Those in the variable's own struct, then in the structs around it; with its own final digits first."""
    around = [other for other in others if other[:-1] == key[: len(other) - 1]]
    digits = re.findall(r"\d+$", key[-1])
    return sorted(around, key=lambda other: (-len(other), re.findall(r"\d+$", other[-1]) != digits))


def _stated(scalars: dict[_Key, float], key: _Key) -> Timing:
    for pattern in (_RATES[0], _STEP, _RATES[1]):
        for other in _nearest_first(scalars, key):
            if re.fullmatch(pattern, other[-1], re.IGNORECASE):
                timing = timing_from_step(scalars[other]) if pattern == _STEP else stated_timing(scalars[other])
                note = f"The sample rate is taken from the variable {'.'.join(other)!r}. If that is wrong, pass --rate."
                return timing if pattern == _RATES[0] else replace(timing, notes=(note,))
    return Timing()


def _unit(variables: dict[_Key, np.ndarray], key: _Key) -> str | None:
    for name in (f"{key[-1]}_unit", f"{key[-1]}_units", "unit", "units", "Unit", "Units"):
        value = variables.get((*key[:-1], name))
        if value is not None and value.dtype.kind == "U" and value.size == 1:
            return str(value.item()).strip() or None
    return split_unit(key[-1])[1]
