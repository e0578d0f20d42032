"""What the lines beside each line hold, with the ends mirrored. SciPy's filters do this too, but are slow to import."""

import numpy as np

from vibid.core._arrays import Floats, Mask


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (size // 2, (size - 1) // 2), mode="symmetric")


def running_mean(values: Floats, size: int) -> Floats:
    return np.convolve(_padded(values, size), np.ones(size), mode="valid") / size


def over_running_median(values: Floats, size: int, factor: float) -> Mask:
    """Whether each exceeds that multiple of the median of an odd number of lines: that is, of most of them."""
    beside, exceeded = factor * _padded(values, size), np.zeros(len(values), np.int16)
    for start in range(size):
        exceeded += values > beside[start : start + len(values)]
    return exceeded > size // 2
