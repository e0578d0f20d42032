"""Force and response cut into windowed blocks, and the spectra averaged over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats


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
    forces: Sequence[Floats], responses: Sequence[Floats], blocks: Sequence[Block], window: Floats
) -> Spectra:
    """Both channels get the same `window`, so that an exponential one adds just its own decay rate to every pole.

    A hammer's force has been through its force window already.
    """
    sums = np.zeros((3, len(window) // 2 + 1), complex)
    for block in blocks:
        part = slice(block.start, block.start + len(window))
        force, response = forces[block.run][part], responses[block.run][part]
        if block.shaken:
            force, response = (one - np.average(one, weights=window) for one in (force, response))
        else:
            response = response - np.median(response)
        x, y = fft.rfft(force * window), fft.rfft(response * window)
        sums += np.array([x, y, x]).conj() * [x, y, y]
    return Spectra(sums[0].real, sums[1].real, sums[2])
