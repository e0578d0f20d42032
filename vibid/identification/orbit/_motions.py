"""The target's motion in y and z together, as each account of the record has it."""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes
from vibid.identification.inference._candidates import possible
from vibid.identification.inference._matrices import squared
from vibid.identification.inference._model_ensemble import Accounts


@dataclass(frozen=True, eq=False)
class Motions:
    """Each motion is a matrix M: a row for y and one for z, with M M' their cross-powers in one narrow band.

    A tone lies wholly in the last column, which is then its two phasors.
    """

    estimate: Complexes  # by band
    draws: Complexes  # by possible source, equally likely draw and band

    @classmethod
    def of(cls, y: Accounts, z: Accounts) -> "Motions":
        """Where the record rules a source out, the likeliest stands in its place."""
        bands = np.arange(len(y.chosen))
        draws = np.stack([np.array(one.motions) for one in (y, z)], axis=-2)
        likeliest = np.moveaxis(draws[y.chosen, :, bands], 0, 1)
        return cls(
            np.stack([y.motion, z.motion], axis=-2),
            np.where(possible(y.chances)[:, None, :, None, None], draws, likeliest),
        )

    def extremes(self) -> list[Complexes]:
        """By draw and band: from whichever source moves the target least there, and most."""
        sizes = squared(self.draws, (-2, -1))
        picks = [sizes.argmin(axis=0), sizes.argmax(axis=0)][: len(self.draws)]
        return [np.take_along_axis(self.draws, pick[None, ..., None, None], axis=0)[0] for pick in picks]
