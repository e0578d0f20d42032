"""The weights on the readings that predict the target best over many models, and what each model then leaves open.

With one sensor this is W = sum(H_target conj(H_sensor)) / sum(|H_sensor|^2), with each model at its own weight.
With several, it is the same regression on all of them, so their ratios correct a part of the model's error.
"""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.identification.inference._least_squares import Directions
from vibid.identification.inference._matrices import RIDGE, TINY, adjoint, product, pseudo_inverse, squared


@dataclass(frozen=True, eq=False)
class Regression:
    """By subband and direction. The first directions are those that the forces reach; the others only doubt does."""

    probes: Complexes  # then by sensor
    variances: Floats  # of the readings, per force
    slopes: Complexes  # from what a probe picks to the result
    forced: int  # how many directions the forces reach

    @property
    def weights(self) -> Complexes:
        """By subband, as a row on the readings."""
        return product(self.slopes[:, None], self.probes)

    @property
    def directions(self) -> Directions:
        parts = self.slopes[..., None] * self.probes
        parts[:, self.forced - 1] += parts[:, self.forced :].sum(axis=1)
        kept = slice(self.forced)
        return Directions(self.probes[:, kept], np.sqrt(self.variances[:, kept]), parts[:, kept])

    def log_likelihood(self, factors: Complexes) -> Floats:
        """Of the ratios between the readings, whatever their size: the angular Gaussian distribution."""
        distance = np.sum(self._picked(factors) / self.variances, axis=-1)
        return np.asarray(-np.log(self.variances).sum(axis=1) - self.variances.shape[1] * np.log(distance + TINY))

    def surprise(self, factors: Complexes) -> Floats:
        """How many times further the readings lie from the models than these lie from each other; at least 1."""
        picked, spare = self._picked(factors), slice(self.forced, None)
        if picked.shape[1] == self.forced:
            return np.ones(len(picked))
        force = picked.sum(axis=1) / self.variances.sum(axis=1) + TINY
        return np.asarray(np.sqrt(np.mean(picked[:, spare] / self.variances[:, spare], axis=1) / force).clip(1))

    def _picked(self, factors: Complexes) -> Floats:
        return squared(product(self.probes, factors))


def away_from_nodes(readings: Complexes, weights: Floats) -> Floats:
    """Less weight for a model whose sensors stand nearly still: it would need a huge force to explain any reading.

    Unlike the response's square itself, this saturates, so that no model at its resonance outweighs all others.
    """
    power = squared(readings, (-2, -1)) + TINY
    lowered = weights * power / (power + np.sum(weights * power, axis=0))
    return np.asarray(lowered / lowered.sum(axis=0))


def regression(
    readings: Complexes, result: Complexes, weights: Floats, noise_share: Floats, mismatch: float
) -> Regression:
    """`readings` and `result` are per force, by draw and subband, and the `weights` add up to 1 over the draws.

    `noise_share` is each subband's noise in one reading over the power of all. No sensor is taken to follow any model
    more closely than `mismatch`.
    """
    sensors, sources = readings.shape[-2:]
    shares = away_from_nodes(readings, weights) / (squared(readings, (-2, -1)) + TINY)
    stacked = np.concatenate([readings, result], axis=-2) * np.sqrt(shares / shares.sum(axis=0))[..., None, None]
    rows = np.moveaxis(stacked, 0, -1).reshape(stacked.shape[1], sensors + 1, -1)
    moments = rows @ adjoint(rows)
    values, vectors = (one[..., ::-1] for one in np.linalg.eigh(moments[:, :-1, :-1]))
    forced, own = min(sensors, sources), np.diagonal(moments, axis1=1, axis2=2)[:, :-1].real
    total = own.sum(axis=1, keepdims=True)
    variances = values.clip(0) + RIDGE * total * (sensors > 1) + TINY
    # Clear vibration must pass without bias, so only the spare directions are held back.
    blur = noise_share[:, None] * total + mismatch**2 * np.sum(np.abs(vectors) ** 2 * own[..., None], axis=1)
    variances[:, forced:] += blur[:, forced:]
    return Regression(adjoint(vectors), variances, product(moments[:, -1:, :-1], vectors)[:, 0] / variances, forced)


def forces_seen(readings: Complexes) -> int:
    """How many independent forces the sensors tell apart in most subbands. Two in one place see only one."""
    return max(1, round(float(np.median(np.einsum("...ij,...ji", pseudo_inverse(readings), readings).real))))


def amplitudes(
    readings: Complexes,
    wanted: Complexes,
    factors: Complexes,
    unseen: Complexes | float = 0.0,
    known: Complexes | None = None,
    stretch: Floats | None = None,
) -> Floats:
    """The root of the power in each subband, for each row of `wanted` on the forces, if these responses are the truth.

    `known` is a regression's weights. Only what those get wrong is then read through the forces, times `stretch`.
    Forces that no sensor sees are taken at the level of those that are seen, times `unseen`.
    """
    seen, missed = seen_and_missed(readings, wanted, factors, known, stretch, with_missed=bool(np.any(unseen)))
    sizes = np.sqrt(squared(seen))
    return sizes if missed is None else np.asarray(np.abs(sizes + unseen * np.sqrt(squared(missed))))


def seen_and_missed(
    readings: Complexes,
    wanted: Complexes,
    factors: Complexes,
    known: Complexes | None,
    stretch: Floats | None,
    *,
    with_missed: bool,
) -> tuple[Complexes, Complexes | None]:
    """What `amplitudes` is made of: the motion from the forces that are seen, and from each that is not."""
    inverse = pseudo_inverse(readings)
    forces = product(inverse, factors)
    if known is None or readings.shape[-2] <= readings.shape[-1]:
        seen = product(wanted, forces)
    else:
        left = product(wanted - product(known, readings), forces)
        seen = product(known, factors) + (left if stretch is None else left * stretch[:, None, None])
    if readings.shape[-1] == 1 or not with_missed:
        return seen, None
    resolved = product(inverse, readings)
    level = squared(forces, (-2, -1)) / np.trace(resolved, axis1=-2, axis2=-1).real.clip(1)
    return seen, np.sqrt(level[..., None, None]) * (wanted - product(wanted, resolved))
