"""The largest eigenvalues of a companion matrix, whose upper half is [0, I].

A large one is first shrunk by subspace iteration. That works on a whole block of states at once, so repeated and
clustered eigenvalues come like any others. Where it cannot show that it has them all, the matrix is solved whole.
"""

import numpy as np
from scipy import linalg

from vibid.core._arrays import Complexes, Floats

_SMALL = 120  # states; fewer are solved whole in a hundredth of a second
_LARGEST_SHARE = 0.6  # of the states; a larger block costs more than it saves
_SPARE_STATES = 12
_STEPS_AT_ONCE = 4  # the eigenvalues span a factor of 60, and its fourth power leaves nine digits to the smallest
_ROUNDS = (5, 3, 4)  # of those steps, before each test
_RESIDUAL = 1e-8  # over the eigenvalue
_MARGIN = 0.9  # eigenvalues this far below those that are wanted must be found too


def dominant_pairs(lower: Complexes, start: Floats, least: float) -> tuple[Complexes, Complexes]:
    """At least all with a modulus of `least` or more, and their vectors. `start` roughly spans those over half that."""
    size = len(lower)

    def times(states: Complexes) -> Complexes:
        return np.vstack([states[size:], lower @ states])

    if 2 * size > _SMALL and start.shape[1] + _SPARE_STATES < _LARGEST_SHARE * 2 * size:
        spare = np.random.default_rng(0).standard_normal((2 * size, _SPARE_STATES))
        block = np.hstack([start, spare]).astype(complex)
        for rounds in _ROUNDS:
            for _ in range(rounds):
                for _ in range(_STEPS_AT_ONCE):
                    block = times(block)
                block = linalg.lu(block, permute_l=True, overwrite_a=True, check_finite=False)[0]
            block = linalg.qr(block, mode="economic")[0]
            values, mixes = linalg.eig(block.conj().T @ (moved := times(block)))
            wanted = np.abs(values) > _MARGIN * least
            if np.sum(~wanted) < _SPARE_STATES // 2:  # the block is full, so more may lie outside it
                break
            values, vectors = values[wanted], block @ mixes[:, wanted]
            if np.all(np.linalg.norm(moved @ mixes[:, wanted] / values - vectors, axis=0) < _RESIDUAL):
                return values, vectors
    values, vectors = linalg.eig(np.vstack([np.eye(size, 2 * size, size), lower]))
    return values, vectors
