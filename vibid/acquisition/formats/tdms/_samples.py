"""A TDMS channel's values, held or left in their file, and scaled by npTDMS with the properties that are given."""

from collections.abc import Callable, Mapping
from io import RawIOBase
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.formats.tdms._layout import Source
from vibid.acquisition.formats.tdms._property_history import nanoseconds
from vibid.acquisition.raw._stored_samples import Layout, Stored, StoredFile
from vibid.core._arrays import Floats
from vibid.core._samples import Samples, Values, cut

_FRACTIONS_A_MICROSECOND = 2.0**64 / 1e6  # a TDMS time stamp counts fractions of 2^-64 s


class Raw(NamedTuple):
    length: int
    kind: str  # NumPy's letter
    between: Callable[[int, int, Any], Values]  # from which sample to which, under npTDMS's scaling or None
    stamp_ns: int = 0  # of a clock's first value; its samples are seconds from there


def unscaled(values: Values, kind: str, stamp_ns: int = 0) -> Raw:
    return Raw(len(values), kind, lambda start, stop, _: cut(values, start, stop), stamp_ns)


def held_samples(channel: Any) -> Raw:
    data = channel.read_data(scaled=False) if len(channel) else np.zeros(0)
    sources = data if isinstance(data, dict) else {None: data}
    first = next(iter(sources.values()))
    if first.dtype.kind == "M":
        return unscaled((first - first[0]) / np.timedelta64(1, "s"), "M", nanoseconds(first[0]))

    def between(start: int, stop: int, scaling: Any) -> Floats:
        return _scaled({number: values[start:stop] for number, values in sources.items()}, scaling)

    return Raw(min(map(len, sources.values())), first.dtype.kind, between)


def stored_samples(file: StoredFile, sources: Mapping[int | None, Source]) -> Raw:
    layout, bit = next(iter(sources.values()))
    if layout.dtype.names:
        return _clock(file, layout)

    def between(start: int, stop: int, scaling: Any) -> Values:
        if scaling is None and bit is None and None in sources:
            return cut(Stored(file, layout), start, stop)
        samples = _Decoded(file, sources, scaling)
        samples.read(0, 1)  # so that a scale that does not work shows now
        return cut(samples, start, stop)

    return Raw(min(len(source.layout) for source in sources.values()), layout.dtype.kind, between)


def _clock(file: StoredFile, layout: Layout) -> Raw:
    """In whole microseconds, as npTDMS gives them."""

    def microseconds(stamps: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(stamps["seconds"] * 10**6 + (stamps["fraction"] / _FRACTIONS_A_MICROSECOND).astype(np.int64))

    with file.opened() as opened:
        first = microseconds(layout.read(opened, 0, 1))
    seconds = Stored(file, layout, lambda stamps: (microseconds(stamps) - first) / 1e6)
    return unscaled(seconds, "M", nanoseconds(int(first[0]) / 1e6))


def _scaled(raw: dict[int | None, NDArray[Any]], scaling: Any) -> Floats:
    plain = raw.pop(None, None)
    if plain is None and scaling is None:
        raise ValueError("a DAQmx channel has no scale that is known")
    return np.asarray(scaling.scale(SimpleNamespace(data=plain, scaler_data=raw)) if scaling else plain, np.float64)


class _Decoded(Samples):
    def __init__(self, file: StoredFile, sources: Mapping[int | None, Source], scaling: Any) -> None:
        super().__init__(min(len(source.layout) for source in sources.values()))
        self._file, self._sources, self._scaling = file, sources, scaling

    def read(self, start: int, stop: int) -> Floats:
        with self._file.opened() as file:
            raw = {number: _raw(file, source, start, stop) for number, source in self._sources.items()}
        return _scaled(raw, self._scaling)


def _raw(file: RawIOBase, source: Source, start: int, stop: int) -> NDArray[Any]:
    values = source.layout.read(file, start, stop)
    return values if source.bit is None else np.asarray((values >> source.bit) & 1)
