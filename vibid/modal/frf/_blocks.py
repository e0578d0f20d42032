"""Force and response cut into windowed blocks, and the spectra averaged over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Values
from vibid.core._threads import progress
from vibid.modal._records import stretches


@dataclass(frozen=True, eq=False)
class Block:
    run: int  # which record it is cut from
    start: int
    shaken: bool = True  # False for a hit


@dataclass(frozen=True, eq=False)
class Spectra:
    """Sums over the blocks, at each bin from 0 Hz."""

    force: Floats
    response: Floats
    cross: Complexes

    @cached_property
    def h1(self) -> Complexes:
        return np.asarray(self.cross / (self.force + 1e-300))

    @cached_property
    def coherence(self) -> Floats:
        return np.asarray(np.minimum(np.abs(self.cross) ** 2 / (self.force * self.response + 1e-300), 1.0))


def spectra_of(
    forces: Sequence[Values], responses: Sequence[Values], blocks: Sequence[Block], window: Floats
) -> Spectra:
    """Both channels get the same `window`, so that an exponential one adds just its own decay rate to every pole.

    A hammer's force has been through its force window already.
    """
    powers, cross = np.zeros((2, len(window) // 2 + 1)), np.zeros(len(window) // 2 + 1, complex)
    parts = zip(blocks, _cut(forces, blocks, len(window)), _cut(responses, blocks, len(window)), strict=True)
    with progress("averaging") as report:
        for done, (block, force, response) in enumerate(parts, 1):
            rests = (
                (np.average(one, weights=window) for one in (force, response))
                if block.shaken
                else (0.0, np.median(response))
            )
            x, y = (fft.rfft((one - rest) * window) for one, rest in zip((force, response), rests, strict=True))
            powers[0] += (x.conj() * x).real
            powers[1] += (y.conj() * y).real
            cross += x.conj() * y
            report(done, len(blocks))
    return Spectra(powers[0], powers[1], cross)


def _cut(records: Sequence[Values], blocks: Sequence[Block], length: int) -> Iterator[Floats]:
    for run, own in groupby(blocks, lambda block: block.run):
        yield from stretches(records[run], (block.start for block in own), length)
