"""The responses and draws that an orbit's planes share, so that each draw is one model's motion in y and in z."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.identification.inference._matrices import TINY, product, pseudo_inverse, squared
from vibid.models.ensemble._route import Setup
from vibid.models.ensemble._sampling import DRAWS, Doubt, doubt_of, unseen_forces
from vibid.models.solvers._directions import Y, Z


def _to_both(setup: Setup) -> Setup:
    """With the target along y as the last point but one, and along z as the last."""
    return replace(setup.beside([setup.target], Y), target_angle=Z)


def _own_points(setup: Setup) -> list[int]:
    return [*range(len(setup.points)), len(setup.points) + (setup.target_angle == Z)]


class BothPlanes:
    """All is solved for whichever plane asks first."""

    def __init__(self) -> None:
        self._written: dict[tuple[object, ...], Complexes] = {}
        self._doubt: Doubt | None = None
        self._unseen = np.zeros((DRAWS, 0), complex)  # by draw and force, over the level of those that are seen

    def doubt_of(
        self,
        setup: Setup,
        frequencies_hz: Floats,
        faint: Mask,
        tolerances: Sequence[float],
        random: np.random.Generator,
    ) -> Doubt:
        if self._doubt is None:
            self._doubt = doubt_of(_to_both(setup), frequencies_hz, faint, [*tolerances, 0.0], random)
            phases = np.exp(2j * np.pi * random.random((DRAWS, 2 * len(setup.strengths))))
            self._unseen = unseen_forces(random, len(setup.points) // 2)[:, None] * phases
        return self._doubt.at(_own_points(setup))

    def responses(self, setup: Setup, frequencies_hz: Floats) -> Complexes:
        """Of the model as written."""
        if (key := (*setup.strengths, frequencies_hz.tobytes())) not in self._written:
            self._written[key] = _to_both(setup).responses([setup.model], frequencies_hz)[0]
        return self._written[key][:, _own_points(setup)]

    def unseen_motion(self, readings: Complexes, factors: Complexes, missed: Complexes, columns: slice) -> Complexes:
        """By draw and subband. The forces that no sensor sees are taken to whirl as those do that are seen."""
        power = squared(product(pseudo_inverse(readings), factors))
        by_whirl = power.reshape(*power.shape[:2], -1, 2).sum(axis=2)
        sizes = np.tile(np.sqrt(by_whirl / (by_whirl.mean(axis=-1, keepdims=True) + TINY)), power.shape[-1] // 2)
        return np.asarray(np.sum(missed * sizes * self._unseen[:, None, columns], axis=-1))
