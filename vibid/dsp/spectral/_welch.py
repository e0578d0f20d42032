"""A record's spectrum, as Welch's average over its segments."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Block, Samples, Tally, Values
from vibid.core._threads import in_order
from vibid.dsp._windows import HANN, Window
from vibid.dsp.spectral._spectra import Estimate, averaged, estimate, scales

_USUAL_SECONDS, _FEWEST_USUAL_SEGMENTS = 2.0, 8  # half a hertz a bin parts a spindle's orders and sidebands
_SHORTEST_USUAL, _LONGEST_USUAL = 2**14, 2**20  # a slow record keeps 8192 lines; a fast one's segment stays at 8 MB
_NO_STEP = 1e-4  # Blackman-Harris ends at 6e-5
_SAMPLES_AT_ONCE = 2**18  # bounds the memory of each thread, and changes no result
_LANES, _LONGEST_SINGLE = 4, 2**18  # single precision is quick for that many segments at once
# Its rounding leaves lines of 1e-15 of the power. The floor is a mean of some lines.
_SINGLE_RANGE, _SMALLEST_SINGLE, _GROUP = 1e-11, 1e-20, 32


def usual_segment(count: int, sample_rate: float, resolution_hz: float = math.inf) -> int:
    """A power of two that gives half a hertz a bin, or the finer resolution, as far as memory and the record allow."""
    wanted = min(max(sample_rate * max(_USUAL_SECONDS, 1 / resolution_hz), _SHORTEST_USUAL), _LONGEST_USUAL)
    return 1 << min(math.ceil(math.log2(wanted)), int(math.log2(count / _FEWEST_USUAL_SEGMENTS)))


@dataclass(frozen=True)
class Segments:
    """Of a record of `count` samples.

    Those that stand in for the whole record are summed in two ways. Tapered, each counts as much as a Hann window
    over the whole record gives it, so that the result is that record's own spectrum, smoothed. Untapered, they
    reach past both ends and count alike, which suits a record that dies away.
    """

    count: int
    length: int
    hop: int
    window: Window
    stand_in: bool = False

    @classmethod
    def for_whole(cls, count: int, length: int, window: Window = HANN) -> "Segments":
        return cls(count, length, length // 2, window, stand_in=True)

    @property
    def averages(self) -> int:
        return (self.count - self.length) // self.hop + 1

    @cached_property
    def taper(self) -> Floats:
        return self.window.samples(self.length)

    def starts(self, start: int, stop: int) -> range:
        """Of the segments that belong to this block."""
        first = -self.hop if self.stand_in and not start else -(-start // self.hop) * self.hop
        return range(first, stop if self.stand_in else min(stop, self.count - self.length + 1), self.hop)

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        starts = self.starts(start, stop)
        return start, max(stop, starts[-1] + self.length) if starts else stop

    def weights(self, starts: range) -> Floats:
        """By way of summing, and by segment."""
        places = np.array(starts)
        if not self.stand_in:
            return np.ones((1, len(places)))
        inside = (places >= 0) & (places + self.length <= self.count)
        return np.array([np.sin(np.pi * (places + self.length / 2) / self.count) ** 4 * inside, np.ones(len(places))])

    def total_weight(self, *, tapered: bool) -> float:
        if self.stand_in and not tapered:
            return self.count / self.hop
        return float(self.weights(self.starts(0, self.count))[0].sum()) if self.stand_in else self.averages

    def transforms(self, block: Block, *, single: bool = False) -> Iterator[tuple[Floats, NDArray[Any]]]:
        """The weights and the transforms of a few segments at a time."""
        starts, most = self.starts(block.start, block.stop), max(1, _SAMPLES_AT_ONCE // self.length)
        most, taper = (max(most, _LANES), self.taper.astype(np.float32)) if single else (most, self.taper)
        for some in (starts[first : first + most] for first in range(0, len(starts), most)):
            values = block.between(some[0], some[-1] + self.length).astype(taper.dtype, copy=False)
            frames = np.lib.stride_tricks.sliding_window_view(values, self.length)[:: self.hop]
            # Unless it has a factor to apply, NumPy transforms in double precision whatever it is given.
            yield self.weights(some) * self.length**2, fft.rfft(frames * taper, norm="forward")

    def powers(self, block: Block, *, single: bool = False) -> Floats:
        """By way of summing, and by frequency."""
        sums = np.zeros((1 + self.stand_in, self.length // 2 + 1))
        for weights, transforms in self.transforms(block, single=single):
            squares = transforms.view(transforms.real.dtype)
            squares *= squares
            sums += weights.astype(squares.dtype) @ (squares[:, ::2] + squares[:, 1::2])
        return sums


def _hides_rounding(powers: Floats) -> bool:
    """Whether the spectrum lies, everywhere, far above what single precision adds to it."""
    lowest = powers[: len(powers) // _GROUP * _GROUP].reshape(-1, _GROUP).mean(axis=1).min(initial=np.inf)
    return bool(lowest > _SMALLEST_SINGLE and _SINGLE_RANGE * powers.sum() < lowest < np.inf)


def is_noisy(samples: Values, segments: Segments) -> bool:
    """Whether a segment from a long record's middle suggests that single precision, twice as fast, will do."""
    if not isinstance(samples, Samples) or segments.length > _LONGEST_SINGLE:
        return False
    start = (len(samples) - segments.length) // 2
    return _hides_rounding(np.abs(fft.rfft(samples.read(start, start + segments.length) * segments.taper)) ** 2)


class Average(Tally[Floats]):
    """With `noisy`, each block is tried in single precision, and done again if that could show."""

    doing = "spectrum"

    def __init__(self, segments: Segments, *, noisy: bool = False) -> None:
        self._segments, self._noisy, self.stride = segments, noisy, min(segments.hop, segments.length)
        self._sums = np.zeros((1 + segments.stand_in, segments.length // 2 + 1))

    @property
    def key(self) -> Hashable:
        return self._segments

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return self._segments.needs(start, stop)

    def part(self, block: Block) -> Floats:
        if self._noisy and _hides_rounding((sums := self._segments.powers(block, single=True))[-1]):
            return sums
        return self._segments.powers(block)

    def add(self, part: Floats) -> None:
        self._sums += part

    def estimate(self, sample_rate: float, *, tapered: bool = True) -> Estimate:
        segments = self._segments
        power = self._sums[0 if tapered else -1] / segments.total_weight(tapered=tapered)
        squares = power * scales(segments.taper) ** 2
        lines = averaged(squares, sample_rate, segments.window, segments.taper, segments.averages)
        return replace(lines, stands_in=segments.stand_in)


def thinned_for(samples: Samples, segments: Segments) -> tuple[Samples, Segments]:
    """At the lowest rate that gives the same lines. A window with a step at its ends would leak otherwise there."""
    thinned = samples.thinned or samples
    step = thinned.step
    if step == 1 or segments.length % step or segments.hop % step or segments.window.samples(16)[0] > _NO_STEP:
        return samples, segments
    return thinned, replace(segments, count=len(thinned), length=segments.length // step, hop=segments.hop // step)


def welch(samples: Samples, segments: Segments, sample_rate: float, *, tapered: bool = True) -> Estimate:
    """Lines above those of a thinned record are zero."""
    thinned, parts = thinned_for(samples, segments)
    rate = sample_rate * parts.length / segments.length
    lines = thinned.tallied(Average(parts)).estimate(rate, tapered=tapered)
    frequencies = np.asarray(fft.rfftfreq(segments.length, 1 / sample_rate))
    amplitude, density = (np.pad(one, (0, len(frequencies) - len(one))) for one in (lines.amplitude, lines.density))
    return replace(lines, frequencies_hz=frequencies, amplitude=amplitude, density=density, segment=segments.length)


def hann_spectrum(samples: Values, sample_rate: float, resolution_hz: float = math.inf) -> Estimate:
    """The whole record's. That of a long one is smoothed, but to no coarser a resolution than need be."""
    if not isinstance(samples, Samples):
        return estimate(samples, sample_rate, HANN)
    segments = Segments.for_whole(len(samples), usual_segment(len(samples), sample_rate, resolution_hz))
    return welch(samples, segments, sample_rate)


def cross_powers(records: Sequence[Samples], segments: Segments, *, tapered: bool) -> Complexes:
    """By frequency and two records: the mean product of one's complex amplitude and the other's conjugate."""
    if len(records) == 1:
        alone = records[0].tallied(Average(segments)).estimate(1.0, tapered=tapered)
        return np.asarray(alone.amplitude[:, None, None] ** 2, complex)
    size = -(-records[0].block_size // segments.hop) * segments.hop
    sums = np.zeros((len(records), len(records), segments.length // 2 + 1), complex)

    def part(start: int) -> Complexes:
        stop, products = min(start + size, segments.count), np.zeros_like(sums)
        blocks = (record.block(start, stop, segments.needs(start, stop)) for record in records)
        for some in zip(*map(segments.transforms, blocks), strict=True):
            weights = some[0][0][0 if tapered else -1]
            for row, column in zip(*np.tril_indices(len(records)), strict=True):
                products[row, column] += weights @ (some[row][1] * some[column][1].conj())
        return products

    in_order("spectrum", range(0, segments.count, size), part, lambda products: np.add(sums, products, out=sums))
    lower = (
        np.moveaxis(sums, -1, 0) * (scales(segments.taper) ** 2 / segments.total_weight(tapered=tapered))[:, None, None]
    )
    return np.asarray(lower + np.tril(lower, -1).conj().swapaxes(1, 2))
