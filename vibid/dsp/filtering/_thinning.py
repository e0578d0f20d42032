"""A record at a lower sample rate, for a band that ends far below half its own."""

import math
from collections.abc import Sequence

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._samples import Samples
from vibid.dsp._kernels import interpolated, lowpass
from vibid.dsp._record_ends import smooth_step

_LEAST_RATE = 2.5  # times the highest frequency. The filter then has a fifth of the new rate in which to fall.
_ALIAS_DB = 160.0  # two integrations raise a tone by 40 dB for each decade that it is aliased down
_OUTPUTS_A_ROW = 8  # of the matrix product. With this piece, it changes only the speed.
_PIECE = 2**17


def thinning_step(sample_rate: float, top_hz: float, frame: int) -> int:
    """A power of two that divides the frame, and loses nothing up to that frequency."""
    return math.gcd(1 << max(0, math.floor(math.log2(sample_rate / (_LEAST_RATE * top_hz)))), frame // 2)


class Decimated(Samples):
    """Every `step`th sample of what the record holds up to `top`, a share of its rate. Above that, aliases remain."""

    def __init__(self, source: Samples, step: int, top: float) -> None:
        super().__init__(len(source) // step)
        taps = lowpass(step, top * step, 1 - top * step, _ALIAS_DB)
        self._source, self._step, self._lead = source, step, len(taps) // 2
        # One row of samples adds to the outputs of its own row, and to those of the rows before it.
        width = step * _OUTPUTS_A_ROW
        self._lags = -(-(len(taps) - step) // width)
        places = np.arange(width)[:, None] - step * np.arange(-self._lags * _OUTPUTS_A_ROW, _OUTPUTS_A_ROW)
        self._matrix = np.where((places >= 0) & (places < len(taps)), taps[places.clip(0, len(taps) - 1)], 0.0)

    @property
    def block_size(self) -> int:
        return self._source.block_size // min(self._step // 2, 4)

    def read(self, start: int, stop: int) -> Floats:
        width, values = len(self._matrix), np.empty((-(-(stop - start) // _OUTPUTS_A_ROW), _OUTPUTS_A_ROW))
        at_once = max(_PIECE // width, 8 * self._lags)
        for row in range(0, len(values), at_once):
            rows, first = values[row : row + at_once], start * self._step + row * width - self._lead
            span = first, first + (len(rows) + self._lags) * width
            products = self._source.block(*span, span).own.reshape(-1, width) @ self._matrix
            products = products.reshape(len(products), -1, _OUTPUTS_A_ROW)
            rows[:] = products[: len(rows), -1]
            for lag in range(1, self._lags + 1):
                rows += products[lag : lag + len(rows), -1 - lag]
        return values.ravel()[: stop - start]


def end_of(samples: Samples, thinned: Samples, step: int, stretch: tuple[int, int], margin: int) -> Floats:
    """A stretch at one end. Beyond two margins from that end, only its low frequencies are right, which is quicker."""
    (start, stop), near = stretch, 3 * margin
    if step == 1 or stop - start < 2 * near or stop - start == len(samples):
        return samples.read(start, stop)
    first = start // step
    values = interpolated(thinned.read(first, stop // step), step, start - first * step, stop - first * step)
    exact = smooth_step(np.linspace(3, 0, near))  # a sudden change would leave something slow behind
    if start == 0:
        values[:near] += exact * (samples.read(0, near) - values[:near])
    else:
        values[-near:] += exact[::-1] * (samples.read(stop - near, stop) - values[-near:])
    return values


def thinned_ends(ends: Sequence[Floats], step: int, count: int) -> list[Floats]:
    """Of the first and last samples of a record of `count`, those that thinning keeps."""
    return [_kept(ends[0], step, 0, is_head=True), _kept(ends[1], step, (len(ends[1]) - count) % step, is_head=False)]


def _kept(values: Floats, step: int, first: int, *, is_head: bool) -> Floats:
    """Every `step`th from `first` on, scaled by a hair towards the record's end so that they hold the same energy.

    Within a record they do so by themselves. An end cuts a cycle off, which tells if a hit lies just there.
    """
    fade = smooth_step(np.linspace(1, 0, len(values)))[:: 1 if is_head else -1]
    kept, scale = slice(first, len(values) - (step - 1) * (not is_head), step), np.abs(values).max() or 1.0
    energies = fade * (values / scale) ** 2
    excess = energies.sum() / (step * energies[kept].sum()) - 1 if energies[kept].any() else 0.0
    return np.asarray(values[kept] * np.sqrt(1 + excess * fade[kept]))
