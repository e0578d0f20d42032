"""A waveform's extremes, between the samples too: those of a fast tone can miss its crest by a fifth."""

import numpy as np
from scipy import signal

from vibid.core._arrays import Floats
from vibid.core._block_statistics import survey
from vibid.core._samples import Block, Tally, Values, in_blocks

_CRESTS, _REACH, _FINER = 256, 16, 8  # the highest are sampled 8 times finer, which misses a crest by under 2 %
_CELL = 128  # samples that the sieve takes as one; it changes only the speed


def crests(values: Values) -> tuple[float, float]:
    """How far the waveform swings up, and how far down."""
    samples = in_blocks(values)
    surveyed = survey(samples, _Tops())
    if len(samples) <= _CRESTS + 2 * _REACH:
        return surveyed.high, -surveyed.low
    up, down = samples.tallied(_Tops()).around
    return _highest(surveyed.high, up), _highest(-surveyed.low, down)


def _around_tops(values: Floats) -> Floats:
    """A row for each of the highest samples, with its neighbours."""
    inner = values[_REACH:-_REACH]
    tops = inner[: len(inner) // _CELL * _CELL].reshape(-1, _CELL).max(axis=1)
    # A sieve: as many samples as cells reach this, at least.
    places = np.flatnonzero(inner >= (np.partition(tops, -_CRESTS)[-_CRESTS] if len(tops) > _CRESTS else -np.inf))
    if len(places) > _CRESTS:
        places = places[np.argpartition(inner[places], -_CRESTS)[-_CRESTS:]]
    return np.asarray(values[places[:, None] + np.arange(2 * _REACH + 1)])


def _highest(sample: float, around: Floats) -> float:
    finer = signal.resample_poly(around, _FINER, 1, axis=1, window=("kaiser", 8.0))
    return float(max(sample, finer[:, (_REACH - 1) * _FINER : (_REACH + 1) * _FINER + 1].max()))


class _Tops(Tally[list[Floats]]):
    doing = "peaks"

    def __init__(self) -> None:
        self.around = [np.zeros((0, 2 * _REACH + 1))] * 2

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start - _REACH, stop + _REACH

    def part(self, block: Block) -> list[Floats]:
        return [_around_tops(block.values), _around_tops(-block.values)]

    def add(self, part: list[Floats]) -> None:
        joined = (np.vstack(pair) for pair in zip(self.around, part, strict=True))
        self.around = [rows[np.argsort(rows[:, _REACH])[-_CRESTS:]] for rows in joined]
