"""The eigenproblem (s^2 M + s C + K + i D) q = 0, where D is the materials' share of K times their loss.

It is solved whole, with no search that could step over a root. Coordinates are first changed so that
K + s0 C + s0^2 M is the identity, for a real shift s0. That matrix is regular for free bodies too, and
a pivoted QR of its factors keeps the low modes accurate beside links of any stiffness.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from vibid._arrays import Complexes, Floats
from vibid.models._model import Model
from vibid.models._ritz import BodyBasis
from vibid.models._structure import free_motions, springs

_TOP_OVER_SHIFT = 30.0
# Modes above this multiple of the top frequency enter the damped problem through their static response.
_DYNAMIC_RANGE = 10.0


@dataclass(frozen=True)
class _Factors:
    """Energy factors in the new coordinates, with time in units of 1 / s0."""

    inertia: Floats
    strain: Floats
    spring: Floats
    damper: Floats
    triangle: Floats
    pivots: Floats

    def to_ritz(self, vectors: Complexes) -> Complexes:
        coordinates: Complexes = linalg.solve_triangular(self.triangle, vectors)[np.argsort(self.pivots)]
        return coordinates


def _stretches(model: Model, bases: Mapping[str, BodyBasis]) -> Floats:
    """One row a spring: its stretch from the coordinates of all bodies."""
    sizes = [basis.inertia.shape[1] for basis in bases.values()]
    starts = dict(zip(bases, np.cumsum([0, *sizes]), strict=False))
    rows = np.zeros((len(springs(model)), sum(sizes)))
    for row, spring in zip(rows, springs(model), strict=True):
        for point, sign in spring.ends:
            body = model.points[point].body
            motion = bases[body].point_motions[point][spring.axis]
            row[starts[body] : starts[body] + len(motion)] += sign * motion
    return rows


def _factorise(model: Model, bases: Mapping[str, BodyBasis], shift: float, damped: bool) -> _Factors:
    stretches = _stretches(model, bases)
    blocks = [
        shift * linalg.block_diag(*(basis.inertia for basis in bases.values())),
        linalg.block_diag(*(basis.strain for basis in bases.values())),
        np.sqrt([spring.stiffness for spring in springs(model)])[:, None] * stretches,
        np.sqrt([shift * spring.damping * damped for spring in springs(model)])[:, None] * stretches,
    ]
    stacked = np.vstack(blocks)
    largest_first = np.argsort(-np.abs(stacked).max(axis=1))
    orthogonal, triangle, pivots = linalg.qr(stacked[largest_first], mode="economic", pivoting=True)
    ends = np.cumsum([len(block) for block in blocks[:-1]])
    inertia, strain, spring, damper = np.split(orthogonal[np.argsort(largest_first)], ends)
    return _Factors(inertia, strain, spring, damper, triangle, pivots)


def _energy(factor: Floats, vectors: Floats | Complexes) -> Floats:
    return np.asarray(np.sum(np.abs(factor @ vectors) ** 2, axis=0))


def poles(
    model: Model, bases: Mapping[str, BodyBasis], top_omega: float, *, damped: bool
) -> tuple[Complexes, Complexes]:
    """The oscillating poles with a modulus up to `top_omega`, ascending, and their Ritz coordinates."""
    shift = top_omega / _TOP_OVER_SHIFT
    factors = _factorise(model, bases, shift, damped)
    _, inertias, directions = linalg.svd(factors.inertia, full_matrices=False)
    low = inertias > 1 / (_TOP_OVER_SHIFT * _DYNAMIC_RANGE)
    if damped:
        losses = np.concatenate([np.full(len(basis.strain), basis.loss_factor) for basis in bases.values()])
        subspace = np.hstack([directions[low].T, _static_responses(factors, directions[~low], inertias[~low])])
        # A free motion is a double root at zero, or a single one if a damper resists it.
        at_zero = free_motions(model) + free_motions(model, dampers_hold=True)
        roots, vectors = _damped_roots(factors, losses, subspace, at_zero)
    else:
        shapes = directions[low].T[:, free_motions(model) :]
        stiffness = _energy(factors.strain, shapes) + _energy(factors.spring, shapes)
        roots, vectors = 1j * np.sqrt(stiffness / _energy(factors.inertia, shapes)), shapes.astype(complex)
    order = np.argsort(np.abs(roots))
    order = order[np.abs(roots[order]) <= _TOP_OVER_SHIFT]
    return shift * roots[order], factors.to_ritz(vectors[:, order])


def _static_responses(factors: _Factors, directions: Floats, inertias: Floats) -> Floats:
    """An orthonormal basis for how the high modes answer the links' forces, to first order in inertia."""
    loads = directions @ np.vstack([factors.spring, factors.damper]).T
    loads = np.hstack([loads, inertias[:, None] ** 2 * loads])
    lengths = np.linalg.norm(loads, axis=0)
    if not lengths.any():
        return np.zeros((directions.shape[1], 0))
    return np.asarray(directions.T @ linalg.orth(loads[:, lengths > 0] / lengths[lengths > 0]))


def _damped_roots(factors: _Factors, losses: Floats, subspace: Floats, at_zero: int) -> tuple[Complexes, Complexes]:
    inertia, damper, strain = (part @ subspace for part in (factors.inertia, factors.damper, factors.strain))
    mass, size = inertia.T @ inertia, subspace.shape[1]
    # With s = 1 + 1/mu: mu^2 (I + i D) + mu (2 M + C) + M = 0.
    leading = np.eye(size) + 1j * (strain.T * losses) @ strain
    lower = -linalg.solve(leading, np.hstack([mass, 2 * mass + damper.T @ damper]))
    mu, states = linalg.eig(np.vstack([np.eye(size, 2 * size, size), lower]))
    finite = np.abs(mu) > 1 / (_TOP_OVER_SHIFT * _DYNAMIC_RANGE)
    roots, vectors = 1 + 1 / mu[finite], subspace @ states[:size, finite]
    moving = np.argsort(np.abs(roots))[at_zero:]
    roots, vectors = roots[moving], vectors[:, moving]
    # A loss factor nudges overdamped roots off the real axis; the shape's own energies tell them apart.
    stiffness = _energy(factors.strain, vectors) + _energy(factors.spring, vectors)
    underdamped = _energy(factors.damper, vectors) ** 2 < 4 * _energy(factors.inertia, vectors) * stiffness
    oscillating = underdamped & (roots.imag > 0)
    return roots[oscillating], vectors[:, oscillating]
