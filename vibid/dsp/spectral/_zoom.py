"""A narrow band of a long record, at the whole record's resolution.

An average over segments cannot tell on which side of a band's edge a tone lies. So the stretch of spectrum beside
the edge is shifted to zero and thinned, which leaves few enough samples to transform at once.
"""

import math
from collections.abc import Hashable

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from vibid.core import _samples
from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._samples import Block, Tally
from vibid.dsp._kernels import kaiser_sinc, next_fast_length

_FRAME_LOBE = 8  # lines
_DB_A_STEP = 7.18  # what a Kaiser filter gains for each step of its length, with this much room for its edges


class Zoom(Tally[tuple[int, Complexes, int]]):
    """Powers are kept twice: through a Hann window over the whole record, and without one."""

    doing = "spectrum"

    def __init__(self, count: int, sample_rate: float, band_hz: Band, attenuation_db: float = 130.0) -> None:
        self._count, self._band, self._centre = count, band_hz, sum(band_hz) / 2
        self._step = max(1, int(sample_rate / 2 / max(band_hz[1] - band_hz[0], 8 * sample_rate / count)))
        self._rate, self._steps = sample_rate / self._step, 2 * math.ceil((attenuation_db - 8) / _DB_A_STEP / 2)
        offsets = np.arange(self._steps * self._step) / self._step - self._steps / 2
        turned = kaiser_sinc(offsets, 0.5, attenuation_db) * np.exp(-2j * np.pi * self._centre / self._rate * offsets)
        self._taps = turned.reshape(self._steps, self._step).T.copy().view(np.float64)
        self._thinned = -(-count // self._step) + self._steps - 1
        # Beyond that many, even the thinned samples are cut into frames. Those are long enough to lose nothing.
        self._frame = min(self._thinned, _samples.BLOCK // 2)
        self._is_whole = self._frame == self._thinned
        self._origin, self._pending = 0 if self._is_whole else -(self._frame // 2), np.zeros(0, complex)
        # The lines are the whole record's own bins, or else a frame's.
        self._turns = self._step / count if self._is_whole else 1 / self._frame
        size = math.floor(1 / self._turns + 1e-6)
        self._lines = np.arange(size) + round(self._centre / self.resolution_hz) - size // 2
        self._powers, self._weights = np.zeros((2, size)), list[list[float]]()

    @property
    def resolution_hz(self) -> float:
        return self._rate * self._turns

    @property
    def key(self) -> Hashable:
        return self._band, self._steps

    def part(self, block: Block) -> tuple[int, Complexes, int]:
        """The place of the first thinned sample that the block adds to; what it adds; and how many are then final."""
        step, values = self._step, block.own
        before = min(-block.start % step, len(values))
        rows = values[before : before + (len(values) - before) // step * step].reshape(-1, step)
        after = values[before + rows.size :]
        first = values[:before] @ self._taps[block.start % step :][:before]
        products = np.vstack([first, rows @ self._taps, after @ self._taps[: len(after)]]).view(np.complex128)
        added = np.zeros(len(products) + self._steps - 1, complex)
        for lag, column in enumerate(products.T[::-1]):
            added[lag : lag + len(column)] += column
        place = (block.start - 1) // step
        final = block.stop // step - 1 if block.stop < self._count else self._thinned + self._frame - 1
        return max(place, 0), added[place < 0 :], final

    def add(self, part: tuple[int, Complexes, int]) -> None:
        place, added, final = part
        stop = max(place + len(added), final) - self._origin
        self._pending = np.pad(self._pending, (0, max(0, stop - len(self._pending))))
        self._pending[place - self._origin :][: len(added)] += added
        while self._origin + self._frame <= final:
            self._transform(self._pending[: self._frame])
            hop = self._frame if self._is_whole else self._frame // 2
            self._origin, self._pending = self._origin + hop, self._pending[hop:]

    def _transform(self, values: Complexes) -> None:
        places = np.arange(len(values))
        shares = (self._origin + places + 1 - self._steps / 2) * self._step / self._count
        # The squares of overlapping sines add up to one.
        frame = np.ones(len(values)) if self._is_whole else np.sin(np.pi * (places + 0.5) / len(values))
        hann = np.sin(np.pi * shares.clip(0, 1)) ** 2 * math.sqrt(8 / 3)
        weighted = np.array([frame * hann, frame]) * values
        transforms = (
            _at_lines(weighted, self._lines, self._turns)
            if self._is_whole
            else fft.fft(weighted)[:, self._lines % len(values)]
        )
        self._powers += (transforms.real**2 + transforms.imag**2) * (2 * self._step / self._count * self._turns)
        self._weights.append(
            [float(np.sum((frame * hann) ** 2)), float(np.sum(frame[(shares > 0) & (shares < 1)] ** 2))]
        )

    def averages(self, *, tapered: bool) -> int:
        """How many frames count in full."""
        weights = np.array(self._weights)[:, 0 if tapered else 1]
        return int(weights.sum() / weights.max())

    def lines(self, *, tapered: bool) -> tuple[Floats, Floats]:
        """Rising frequencies, and the mean square that lies at each. They are exact within the band."""
        return np.asarray(self._lines * self.resolution_hz), self._powers[0 if tapered else 1]

    def lobe_hz(self, *, tapered: bool) -> float:
        """How far a tone spreads."""
        return self.resolution_hz * (2 * tapered if self._is_whole else _FRAME_LOBE)


def _at_lines(rows: Complexes, lines: NDArray[np.int_], turns: float) -> Complexes:
    """Each row's transform at these multiples of `turns` a sample, but for its phase: Bluestein's convolution.

    It overwrites the rows, which are no shorter than `lines`.
    """
    count, size = rows.shape[1], next_fast_length(rows.shape[1] + len(lines))
    places, lags = np.arange(count), np.arange(1 - count, len(lines))
    rows *= np.exp(-1j * np.pi * turns * (places * (places + 2 * lines[0])))
    chirp, work = fft.fft(np.exp(1j * np.pi * turns * lags**2), size), np.empty(size, complex)
    for row in rows:  # one at a time and in place, for the memory's sake
        fft.fft(row, size, out=work)
        work *= chirp
        row[: len(lines)] = fft.ifft(work, out=work)[count - 1 :][: len(lines)]
    return rows[:, : len(lines)]
