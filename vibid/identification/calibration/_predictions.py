"""What models say of a calibration's evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from vibid.core._arrays import Complexes, Floats
from vibid.identification.calibration._evidence import Lines, NaturalFrequency
from vibid.identification.calibration._unknowns import Unknowns
from vibid.models.description._model import Model
from vibid.models.description._parameters import varied
from vibid.models.ensemble._sampling import SIGMAS_FOR_95
from vibid.models.solvers._modes import modes
from vibid.models.solvers._responses import responses, spatial_responses
from vibid.models.solvers._sweep import Accuracy

_LARGEST_CHANGE = 25.0  # of a logarithm; keeps a wild trial step finite
_MODES_UP_TO = 1.7  # times the highest frequency given


@dataclass(frozen=True, eq=False)
class Problem:
    """A point is a row of unit normals: the unknowns', one for each pair of sensors with a tolerance, and the hammer's.

    A hammer's sensitivity or unit is easily wrong, so receptances may share a factor, whose prior is `hammer_spread`.
    """

    model: Model
    unknowns: Unknowns
    curves: Sequence[Lines]
    frequencies: Sequence[NaturalFrequency]
    hammer_spread: float = 0.0

    @cached_property
    def _scales(self) -> list[str]:
        return list(dict.fromkeys(curve.sensors for curve in self.curves if curve.tolerance))

    @cached_property
    def factor(self) -> Floats:
        """From a point to its changes: the logarithms of the factors, but for the sensors, whose normals stay."""
        factor = np.eye(len(self.unknowns.keys) + len(self._scales) + 1)
        factor[-1, -1] = self.hammer_spread
        factor[: len(self.unknowns.keys), : len(self.unknowns.keys)] = self.unknowns.factor
        return factor

    def models(self, changes: Floats) -> list[Model]:
        keys = self.unknowns.keys
        return varied(self.model, keys, changes[:, : len(keys)].clip(-_LARGEST_CHANGE, _LARGEST_CHANGE))

    def predicted(self, changes: Floats, accuracy: Accuracy) -> list[Complexes]:
        """For each curve, a row for each row of changes."""
        if not self.curves:
            return []
        sources = list(dict.fromkeys(curve.source for curve in self.curves))
        points = list(
            dict.fromkeys(point for curve in self.curves for point in (curve.point, curve.reference) if point)
        )
        grid = np.unique(np.concatenate([curve.frequencies_hz for curve in self.curves]))
        models, spins = self.models(changes), dict.fromkeys(curve.spin for curve in self.curves)
        if any(spins) or not all(curve.is_along_y for curve in self.curves):
            solved = {spin: spatial_responses(models, grid, sources, points, spin, accuracy) for spin in spins}
        else:
            solved = dict.fromkeys(spins, responses(models, grid, sources, points, accuracy)[..., None, None])

        def motion(curve: Lines, point: str, along: Floats) -> Complexes:
            matrices = solved[curve.spin][:, :, points.index(point), sources.index(curve.source)]
            at, planes = matrices[:, np.searchsorted(grid, curve.frequencies_hz)], matrices.shape[-1]
            return np.asarray(
                np.einsum("mfij,fij->mf", at, along[:planes, None] * curve.forces[:, None, :planes]) + 1e-100
            )

        curves = []
        for curve in self.curves:
            values = motion(curve, curve.point, curve.point_along)
            if curve.reference:
                values = values / motion(curve, curve.reference, curve.reference_along)
            else:
                values = values * np.exp(changes[:, -1:].clip(-_LARGEST_CHANGE, _LARGEST_CHANGE))
            if curve.tolerance:
                normal = changes[:, len(self.unknowns.keys) + self._scales.index(curve.sensors), None]
                values = values * np.exp(normal.clip(-50, 50) * np.log1p(curve.tolerance) / SIGMAS_FOR_95)
            curves.append(values)
        return curves

    def natural_frequencies(self, changes: Floats) -> tuple[Floats, list[int]]:
        """A row for each row of changes; and the modes' numbers, as matched in the first."""
        if not self.frequencies:
            return np.zeros((len(changes), 0)), []
        given = np.array([one.frequency_hz for one in self.frequencies])
        first, *others = self.models(changes)
        fewest = max(len(given), *(one.mode or 0 for one in self.frequencies))
        listed = _listed(first, _MODES_UP_TO * given.max(), fewest)
        distances = np.log(listed / given[:, None]) ** 2
        for row, one in zip(distances, self.frequencies, strict=True):
            if one.mode:
                row[np.arange(len(row)) != one.mode - 1] = 1e6
        matched = optimize.linear_sum_assignment(distances)[1]
        rest = (_listed(model, _MODES_UP_TO * given.max(), matched.max() + 1) for model in others)
        return np.array([row[matched] for row in (listed, *rest)]), (matched + 1).tolist()


def _listed(model: Model, top_hz: float, fewest: int) -> Floats:
    below = modes(model, max_frequency_hz=top_hz).modes
    return np.array(
        [mode.frequency_hz for mode in (below if len(below) >= fewest else modes(model, count=fewest).modes)]
    )
