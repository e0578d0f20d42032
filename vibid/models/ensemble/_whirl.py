"""Which way a force may whirl, when the sensors lie in one plane and so cannot tell.

The force along that plane is a forward share and a backward share. At the first order it is an unbalance, which runs
with the shaft. Any other line may run either way, or along any ellipse.
"""

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.models.solvers._spin import Spin

# Of the speed: a stated one may be this far off, as in a spec. The first order's rule fades out over as much again.
SPEED_ERROR = 0.04
# The backward force at the first order, over the forward one, as an RMS; 95 % lie under a quarter. A belt or a
# coupling adds such a force. It is a judgement: no measurement was at hand.
_BACKWARD_AT_FIRST_ORDER = 0.15
_NEARLY_ROUND = 0.1  # no force is a perfect circle; and so a perfect one lies inside the interval, not at its very end
_MOST_OBLIQUE = 4.0  # a force's part across the plane over its part along it; 6 % of random ellipses have more


def first_order_share(spin: Spin, frequencies_hz: Floats) -> Floats:
    """How surely each frequency is the first order, from 0 to 1."""
    omega = 2 * np.pi * np.asarray(frequencies_hz)
    distance = np.abs(omega / np.maximum(spin.at(omega), 1e-300) - 1).clip(max=1) if spin else np.ones(len(omega))
    return np.asarray(np.sin(np.pi / 2 * (2 - distance / SPEED_ERROR).clip(0, 1)) ** 2)


def likeliest_whirl(felt: Complexes, first_order: Floats) -> Complexes:
    """The shares that need the least force for a reading. `felt` is by model, frequency, point, source and whirl.

    W then lies between the forward and the backward one. Equal shares would put a false pole where the two cancel.
    """
    shares = felt.conj() * np.column_stack([np.ones(len(first_order)), 1 - first_order])[:, None, None]
    total = shares.sum(axis=-1, keepdims=True)
    return np.asarray(shares * np.exp(-1j * np.angle(total)) / (np.abs(shares).sum(axis=-1, keepdims=True) + 1e-300))


def drawn_whirls(normals: Complexes, first_order: Floats) -> Complexes:
    """By draw, frequency and whirl, from two columns of complex normals. The shares add up to 1.

    Off the first order, a quarter of the draws run forward and a quarter backward, as the forces of a bearing's
    waviness do. The rest are random ellipses.
    """
    across = normals[:, 1] / normals[:, 0]
    across *= (_MOST_OBLIQUE / np.abs(across)).clip(max=1)
    for first, circle in enumerate((-1.0, 1.0)):
        across[first::4] = circle * (1 + _NEARLY_ROUND * normals[first::4, 1])
    unbalance = _BACKWARD_AT_FIRST_ORDER * normals[:, 1]
    backward = np.outer((1 + across) / 2, 1 - first_order) + np.outer(unbalance / (1 + unbalance), first_order)
    return np.stack([1 - backward, backward], axis=-1)
