"""A large array of real numbers that stays in a file, with as much of NumPy's interface as a tree needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.raw._stored_samples import Layout, Store, Stored
from vibid.core import _samples
from vibid.core._samples import Values


def is_worth_storing(shape: Sequence[int], dtype: np.dtype[Any]) -> bool:
    """Whether it is too large for a list of settings, and holds real numbers, perhaps in named fields."""
    kinds = [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]
    is_large = min(shape, default=0) > 0 and math.prod(shape) >= _samples.BLOCK // 16
    return is_large and all(kind in "biuf" for kind in kinds)


@dataclass(frozen=True, eq=False)
class StoredArray:
    """It has no axes of length 1."""

    store: Store
    byte: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @classmethod
    def packed(
        cls, store: Store, byte: int, dtype: np.dtype[Any], shape: Sequence[int], *, fortran: bool = False
    ) -> "StoredArray":
        kept = tuple(length for length in shape if length != 1)
        faster = (kept[:axis] if fortran else kept[axis + 1 :] for axis in range(len(kept)))
        return cls(store, byte, dtype, kept, tuple(dtype.itemsize * math.prod(one) for one in faster))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, name: str) -> "StoredArray":
        fields: Any = self.dtype.fields
        return replace(self, byte=self.byte + fields[name][1], dtype=self.dtype[name])

    def transpose(self) -> "StoredArray":
        return replace(self, shape=self.shape[::-1], strides=self.strides[::-1])

    @cached_property
    def rows(self) -> list[Values]:
        """Along its longer axis. They are kept, so that a pass over one of them is made once."""
        if self.ndim == 2 and self.shape[0] > self.shape[1]:
            return self.transpose().rows
        firsts = [self.byte + row * self.strides[0] for row in range(self.size // self.shape[-1])]
        return [Stored(self.store, Layout(self.dtype).add(byte, self.shape[-1], self.strides[-1])) for byte in firsts]


Array = NDArray[Any] | StoredArray


def rows_of(array: Array) -> list[Values]:
    """Of one or two dimensions. The longer axis is time; in a square array, the second."""
    if isinstance(array, StoredArray):
        return array.rows
    table = np.atleast_2d(array.astype(float))
    return list(table if len(table) <= table.shape[1] else table.T)
