"""A TDMS channel that stays in its file, scaled by npTDMS as it is read."""

from collections.abc import Mapping
from io import RawIOBase
from types import SimpleNamespace
from typing import Any

import numpy as np
from nptdms.scaling import get_scaling
from numpy.typing import NDArray

from vibid._arrays import Floats
from vibid._samples import Samples
from vibid.acquisition._stored import Layout, Stored, StoredFile, UnusualError
from vibid.acquisition._tdms_layout import Source

_FRACTIONS_A_MICROSECOND = 2.0**64 / 1e6


def stored_samples(file: StoredFile, sources: Mapping[int | None, Source], owners: list[Any]) -> tuple[Samples, str]:
    """With NumPy's letter for their kind. `owners` are the channel, its group and the file, for their properties."""
    layout, bit = next(iter(sources.values()))
    if layout.dtype.names:
        return _clock(file, layout), "M"
    if layout.dtype.kind not in "biuf":
        return Stored(file, layout), layout.dtype.kind
    scaling = get_scaling(*(owner.properties for owner in owners))
    if scaling is None and None not in sources:
        raise UnusualError
    if scaling is None and bit is None:
        return Stored(file, layout), layout.dtype.kind
    samples = _Decoded(file, sources, scaling)
    samples.read(0, 1)  # so that a scale that does not work shows now
    return samples, "f"


def _clock(file: StoredFile, layout: Layout) -> Samples:
    """Seconds from the first stamp, in whole microseconds as npTDMS gives them."""

    def microseconds(stamps: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(stamps["seconds"] * 10**6 + (stamps["fraction"] / _FRACTIONS_A_MICROSECOND).astype(np.int64))

    with file.opened() as opened:
        first = microseconds(layout.read(opened, 0, 1))
    return Stored(file, layout, lambda stamps: (microseconds(stamps) - first) / 1e6)


class _Decoded(Samples):
    def __init__(self, file: StoredFile, sources: Mapping[int | None, Source], scaling: Any) -> None:
        super().__init__(min(len(source.layout) for source in sources.values()))
        self._file, self._sources, self._scaling = file, sources, scaling

    def read(self, start: int, stop: int) -> Floats:
        with self._file.opened() as file:
            raw = {number: _raw(file, source, start, stop) for number, source in self._sources.items()}
        plain = raw.pop(None, None)
        values = self._scaling.scale(SimpleNamespace(data=plain, scaler_data=raw)) if self._scaling else plain
        return np.asarray(values, np.float64)


def _raw(file: RawIOBase, source: Source, start: int, stop: int) -> NDArray[Any]:
    values = source.layout.read(file, start, stop)
    return values if source.bit is None else np.asarray((values >> source.bit) & 1)
