"""The eigenproblem (s^2 M + s C + K + i D) q = 0, where D is the materials' share of K times their loss.

All roots come at once, with no search that could step over one. Coordinates are first changed so that
K + s0 C + s0^2 M is the identity, for a real shift s0. That matrix is regular for free bodies too, and
a pivoted QR of its factors keeps the low modes accurate beside links of any stiffness.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from vibid.core._arrays import Complexes, Floats
from vibid.core._threads import progress
from vibid.models.solvers._dominant import dominant_pairs
from vibid.models.solvers._ritz import Assembly

# The roots are most accurate near the shift. This puts it midway, in logarithms, among three decades of modes.
_TOP_OVER_SHIFT = 30.0
# Modes above this multiple of the top frequency enter the damped problem through their static response.
_DYNAMIC_RANGE = 10.0
_SMALLEST_INERTIA = 1 / (_TOP_OVER_SHIFT * _DYNAMIC_RANGE)


@dataclass(frozen=True)
class _Factors:
    """Energy factors in the new coordinates, with time in units of 1 / s0."""

    inertia: Floats
    strain: Floats
    spring: Floats
    damper: Floats
    triangle: Floats
    pivots: NDArray[np.intp]

    def to_ritz(self, vectors: Complexes) -> Complexes:
        coordinates: Complexes = linalg.solve_triangular(self.triangle, vectors)[np.argsort(self.pivots)]
        return coordinates


def _factorise(assembly: Assembly, shift: float, damped: bool) -> _Factors:
    bases, springs, stretches = assembly.bases, assembly.springs, assembly.stretches()
    blocks = [
        shift * linalg.block_diag(*(basis.inertia for basis in bases.values())),
        linalg.block_diag(*(basis.strain for basis in bases.values())),
        np.sqrt([spring.stiffness for spring in springs])[:, None] * stretches,
        np.sqrt([shift * spring.damping * damped for spring in springs])[:, None] * stretches,
    ]
    stacked = np.vstack(blocks)
    largest_first = np.argsort(-np.abs(stacked).max(axis=1))
    orthogonal, triangle, pivots = linalg.qr(stacked[largest_first], mode="economic", pivoting=True)
    ends = np.cumsum([len(block) for block in blocks[:-1]])
    inertia, strain, spring, damper = np.split(orthogonal[np.argsort(largest_first)], ends)
    return _Factors(inertia, strain, spring, damper, triangle, pivots)


def _energy(factor: Floats, vectors: Floats | Complexes) -> Floats:
    return np.asarray(np.sum(np.abs(factor @ vectors) ** 2, axis=0))


def poles(assembly: Assembly, top_omega: float, *, damped: bool) -> tuple[Complexes, Complexes]:
    """The oscillating poles with a modulus up to `top_omega`, ascending, and their Ritz coordinates."""
    shift = top_omega / _TOP_OVER_SHIFT
    with progress("finding the modes") as report:
        factors = _factorise(assembly, shift, damped)
        report(1, 3)
        if damped:
            subspace = _subspace(factors)
            report(2, 3)
            # A free motion is a double root at zero, or a single one if a damper resists it.
            at_zero = assembly.free_motions + assembly.unresisted_motions
            roots, vectors = _damped_roots(factors, _losses(assembly), subspace, at_zero)
        else:
            _, inertias, directions = linalg.svd(factors.inertia, full_matrices=False)
            shapes = directions[inertias > _SMALLEST_INERTIA].T[:, assembly.free_motions :]
            stiffness = _energy(factors.strain, shapes) + _energy(factors.spring, shapes)
            roots, vectors = 1j * np.sqrt(stiffness / _energy(factors.inertia, shapes)), shapes.astype(complex)
        report(3, 3)
    order = _ascending(roots)
    return shift * roots[order], factors.to_ritz(vectors[:, order])


def whirls(assembly: Assembly, top_omega: float, *, damped: bool) -> Callable[[float], tuple[Complexes, Complexes]]:
    """For a held model: from a spin in rad/s, the poles that whirl forward; a negative spin gives the backward ones.

    With y + i z as the deflection, spin adds -i spin G to C. The shapes are weighted by inertia, and of length 1.
    """
    shift = top_omega / _TOP_OVER_SHIFT
    factors = _factorise(assembly, shift, damped)
    polar = linalg.block_diag(*(basis.polar for basis in assembly.bases.values()))
    polar = linalg.solve_triangular(factors.triangle, polar[:, factors.pivots].T, trans="T").T
    subspace, losses = _subspace(factors, polar), _losses(assembly) * damped
    polar = polar @ subspace
    gyroscopic = polar.T @ polar

    def at(spin: float) -> tuple[Complexes, Complexes]:
        roots, vectors = _damped_roots(factors, losses, subspace, 0, -1j * spin * shift * gyroscopic)
        order = _ascending(roots)
        shapes = factors.inertia @ vectors[:, order]
        return shift * roots[order], shapes / np.linalg.norm(shapes, axis=0)

    return at


def _ascending(roots: Complexes) -> NDArray[np.intp]:
    order = np.argsort(np.abs(roots))
    return np.asarray(order[np.abs(roots[order]) <= _TOP_OVER_SHIFT])


def _losses(assembly: Assembly) -> Floats:
    return np.concatenate([np.full(len(basis.strain), basis.loss_factor) for basis in assembly.bases.values()])


def _subspace(factors: _Factors, polar: Floats | None = None) -> Floats:
    _, inertias, directions = linalg.svd(factors.inertia, full_matrices=False)
    low, forces = inertias > _SMALLEST_INERTIA, [factors.spring, factors.damper]
    if polar is not None:  # the gyroscopic moments of the modes that are wanted
        forces.append(directions[inertias > 1 / _TOP_OVER_SHIFT] @ polar.T @ polar)
    return np.hstack([directions[low].T, _static_responses(np.vstack(forces), directions[~low], inertias[~low])])


def _static_responses(forces: Floats, directions: Floats, inertias: Floats) -> Floats:
    """An orthonormal basis for how the high modes answer these forces, to first order in inertia."""
    loads = directions @ forces.T
    loads = np.hstack([loads, inertias[:, None] ** 2 * loads])
    lengths = np.linalg.norm(loads, axis=0)
    if not lengths.any():
        return np.zeros((directions.shape[1], 0))
    return np.asarray(directions.T @ linalg.orth(loads[:, lengths > 0] / lengths[lengths > 0]))


def _slow_states(mass: Floats, damper: Floats) -> Floats:
    """Columns that roughly span the roots up to twice the top: two for each mode, and one for each damper's creep."""
    least = 1 / (2 * _TOP_OVER_SHIFT)
    modes = np.eye(len(mass))[:, np.diag(mass) > least**2]
    creeps, mixes = np.linalg.eigh((fast := damper * (np.diag(mass) <= least**2)) @ fast.T)
    return np.asarray(linalg.block_diag(modes, np.hstack([modes, fast.T @ mixes[:, creeps > least]])))


def _damped_roots(
    factors: _Factors, losses: Floats, subspace: Floats, at_zero: int, gyroscopic: Complexes | float = 0.0
) -> tuple[Complexes, Complexes]:
    inertia, damper, strain = (part @ subspace for part in (factors.inertia, factors.damper, factors.strain))
    mass, size = inertia.T @ inertia, subspace.shape[1]
    # With s = 1 + 1/mu: mu^2 (I + i D + G) + mu (2 M + C + G) + M = 0.
    leading = np.eye(size) + 1j * (strain.T * losses) @ strain + gyroscopic
    lower = -linalg.solve(leading, np.hstack([mass, 2 * mass + damper.T @ damper + gyroscopic]))
    mu, states = dominant_pairs(lower, _slow_states(mass, damper), 1 / (1 + _TOP_OVER_SHIFT))
    finite = np.abs(mu) > _SMALLEST_INERTIA
    roots, vectors = 1 + 1 / mu[finite], subspace @ states[:size, finite]
    moving = np.argsort(np.abs(roots))[at_zero:]
    roots, vectors = roots[moving], vectors[:, moving]
    # A loss factor nudges overdamped roots off the real axis; the shape's own energies tell them apart.
    stiffness = _energy(factors.strain, vectors) + _energy(factors.spring, vectors)
    underdamped = _energy(factors.damper, vectors) ** 2 < 4 * _energy(factors.inertia, vectors) * stiffness
    oscillating = underdamped & (roots.imag > 0)
    return roots[oscillating], vectors[:, oscillating]
