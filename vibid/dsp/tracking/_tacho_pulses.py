"""Counting a tacho's pulses, of which some are missed or doubled; and pulses from a trace of the speed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._samples import BLOCK, Values, cut, held

MOST_MISSED = 3  # in a row. Beyond that, a change of speed could hide a whole pulse.

_NEIGHBOURS = 5  # gaps on each side that tell what a gap should be
_OFF = 0.25  # of a gap: how far from its place a pulse may come
_UNEVEN = 1.45  # one gap over the next. A missed pulse makes it 2; only the first turn from rest comes near.
_MOST_DOUBLED = 8  # in one gap
_TRACE_POINTS = 2**17  # sums of a speed trace that are kept, so that the memory does not grow with its length


@dataclass(frozen=True, eq=False)
class Train:
    """Pulses whose count is sure."""

    times: Floats
    counts: Floats
    """They skip where a pulse was missed."""
    doubled: Floats
    """The times of those that were left out."""

    @property
    def missed(self) -> Floats:
        every = np.arange(self.counts[0], self.counts[-1])
        return np.asarray(np.interp(np.setdiff1d(every, self.counts), self.counts, self.times))

    def between(self, first: int, stop: int) -> "Train":
        times = self.times[first:stop]
        return Train(
            times, self.counts[first:stop], self.doubled[slice(*np.searchsorted(self.doubled, times[[0, -1]]))]
        )


def _usual(gaps: Floats) -> Floats:
    """A median, so that gaps which only shrink or only grow are each their own usual one."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
    return np.concatenate([np.median(some, axis=1) for some in np.array_split(around, len(around) // 2**14 + 1)])


def trains(times: Floats) -> list[Train]:
    """Split wherever the count is lost. There must be three pulses or more."""
    kept = times
    for _ in range(_MOST_DOUBLED):
        gaps = np.diff(kept)
        usual = _usual(gaps)
        # The two gaps beside a pulse too many add up to one.
        both = np.pad((gaps[:-1] + gaps[1:]) / np.minimum(usual[:-1], usual[1:]), 1, constant_values=np.inf)
        extra = (both < 1 + _OFF) & (both <= np.roll(both, 1)) & (both < np.roll(both, -1))
        if not extra.any():
            break
        kept = kept[~extra]
    gaps = np.diff(kept)
    ratios = gaps / _usual(gaps)
    steps = np.rint(ratios).clip(1)
    # A stop makes a long gap too, but then those beside it have grown.
    even = np.pad(np.abs(ratios - steps) < _OFF, 1, constant_values=True)
    sound = (steps == 1) | ((steps <= MOST_MISSED + 1) & even[:-2] & even[1:-1] & even[2:])
    jumps = np.diff(np.log(gaps / steps))
    # Of two gaps that are too unlike, the longer is dropped. That also drops a first turn from rest.
    sound &= ~np.append(jumps < -np.log(_UNEVEN), False) & ~np.append(False, jumps > np.log(_UNEVEN))
    whole = Train(kept, np.append(0.0, np.cumsum(steps)), np.setdiff1d(times, kept))
    return [whole.between(first, stop) for first, stop in pairwise([0, *(np.flatnonzero(~sound) + 1), len(kept)])]


def whole_turns(trace: Values, sample_rate: float, hz_per_unit: float) -> Floats:
    """When a shaft whose speed this is ends each turn, from the record's start. It may turn either way."""
    cell = len(trace) // _TRACE_POINTS + 1
    size = cell * (BLOCK // cell + 1)
    blocks = (held(cut(trace, start, start + size)) for start in range(0, len(trace), size))
    sums = np.concatenate([np.add.reduceat(block, np.arange(0, len(block), cell)) for block in blocks])
    turns = np.append(0.0, np.cumsum(sums)) * hz_per_unit / sample_rate
    turns = np.maximum.accumulate(turns * np.sign(turns[-1]))  # noise at rest turns nothing back
    places = (cell * np.arange(len(turns))).clip(max=len(trace)) - 0.5
    return np.asarray(np.interp(np.arange(0.5, turns[-1]), turns, places) / sample_rate)
