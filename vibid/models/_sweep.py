"""The harmonic response at many frequencies: exact solves, joined by an interpolation that checks itself.

By Cramer's rule each response is a numerator over the system's determinant. Both are entire functions of
frequency, without poles, so Chebyshev series fit them to rounding however sharp the resonances are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from vibid._arrays import Complexes, Floats, Mask
from vibid.models._harmonic import HarmonicSystem, Loads
from vibid.models._model import Model

_NODES = chebyshev.chebpts1(28)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TOLERANCE = 1e-9
_WORTH_INTERPOLATING = 2 * len(_NODES)


def sweep(model: Model, loads: Loads, observed: Sequence[str], omega: Floats, columns: int) -> Complexes:
    """The first `columns` of `Solution.outputs` at each frequency."""
    outputs = np.empty((len(omega), columns), complex)
    octaves = np.ceil(np.log2(np.maximum(omega, 1.0)))
    for octave in np.unique(octaves):
        chosen = octaves == octave
        system = HarmonicSystem(model, loads, observed, top_omega=2.0**octave)
        distinct, position = np.unique(omega[chosen], return_inverse=True)
        outputs[chosen] = _panel(system, distinct, len(observed), columns)[position]
    return outputs


def _panel(system: HarmonicSystem, omega: Floats, checked: int, columns: int) -> Complexes:
    """Interpolate; where that fails its own check, try again on half the range, and in the end solve."""
    if len(omega) <= _WORTH_INTERPOLATING:
        return system.solve(omega).outputs[:, :columns]
    outputs, accurate = _interpolate(system, omega, checked, columns)
    failed = np.flatnonzero(~accurate)
    for half in np.array_split(failed, 2):
        if len(half):
            outputs[half] = _panel(system, omega[half], checked, columns)
    return outputs


def _interpolate(system: HarmonicSystem, omega: Floats, checked: int, columns: int) -> tuple[Complexes, Mask]:
    centre, radius = (omega[-1] + omega[0]) / 2, (omega[-1] - omega[0]) / 2
    exact = system.solve(centre + radius * _NODES)
    determinant = np.exp(exact.log_determinant - exact.log_determinant.real.max())[:, None]
    coefficients = _TO_COEFFICIENTS @ np.hstack([determinant, determinant * exact.outputs[:, :columns]])
    values = chebyshev.chebvander((omega - centre) / radius, len(_NODES) - 1) @ coefficients
    # The last coefficients bound both what the series leaves out and the rounding in the solves.
    error = np.abs(coefficients[-4:]).sum(axis=0)
    size = np.abs(values)
    if columns > checked:
        # Symmetry can make a spring's force exactly zero, so these are held against the largest of them.
        size[:, 1 + checked :] = size[:, 1 + checked :].max(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return values[:, 1:] / values[:, :1], np.all(error <= _TOLERANCE * size, axis=1)
