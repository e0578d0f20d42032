"""Array types shared by every layer."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Band = tuple[float, float]  # low and high, in Hz

LARGEST_VALUE = 1e30  # beyond any sensor or clock; loggers write such numbers for an overload

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A read-only copy, so that a result cannot be changed through its arrays."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The (start, stop) indices of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def exceeds(value: float, limit: float) -> bool:
    """By more than rounding does, in a figure of four digits or in a rate that is fitted to time stamps."""
    return bool(value > 1.001 * limit)
