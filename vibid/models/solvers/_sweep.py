"""The harmonic response at many frequencies: exact solves, joined by an interpolation that checks itself.

By Cramer's rule each response is a numerator over the system's determinant. Both are entire functions of
frequency, without poles, so Chebyshev series fit them to rounding however sharp the resonances are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.models.solvers._harmonic import HarmonicSystem, Network


@dataclass(frozen=True)
class Accuracy:
    tolerance: float  # on a bound of the relative error
    nodes: int
    span_phase: float
    # One series spans at most this many radians of wave, and this ratio of frequencies.
    panel_phase: float
    panel_ratio: float


# Rounding grows as exp(4), to 1e-14. The nodes and the panels only trade speed, since each series checks itself.
EXACT = Accuracy(tolerance=1e-9, nodes=28, span_phase=4.0, panel_phase=20.0, panel_ratio=2.0)
# For hundreds of models at once, whose spread is what matters. The true error stays near a tenth of the bound.
ROUGH = Accuracy(tolerance=0.03, nodes=20, span_phase=14.0, panel_phase=15.0, panel_ratio=40.0)


def sweep(network: Network, omega: Floats, columns: int, accuracy: Accuracy = EXACT) -> Complexes:
    """The first `columns` of `Solution.outputs`, by model, frequency, output and load."""
    distinct, position = np.unique(omega, return_inverse=True)
    columns, checked, loads = (
        len(network.whirls) * one for one in (columns, len(network.observed), network.load_count)
    )
    outputs = np.empty((len(network.elements), len(distinct), columns, loads), complex)
    stop = len(distinct)
    while stop:
        top = max(float(distinct[stop - 1]), 1.0)
        # The phase grows a little faster than the root of the frequency.
        share = max(max(0.0, 1 - accuracy.panel_phase / network.phase(top)) ** 1.8, 1 / accuracy.panel_ratio)
        start = int(np.searchsorted(distinct, share * top)) if top > 1 else 0
        system = HarmonicSystem(network, top, accuracy.span_phase)
        outputs[:, start:stop] = _panel(system, distinct[start:stop], checked, columns, accuracy)
        stop = start
    return outputs if np.array_equal(distinct, omega) else outputs[:, position]


def _panel(system: HarmonicSystem, omega: Floats, checked: int, columns: int, accuracy: Accuracy) -> Complexes:
    """Interpolate; where that fails its own check, try again on half the range, and in the end solve."""
    if len(omega) <= 1.5 * accuracy.nodes:
        return system.solve(omega).outputs[:, :, :columns]
    outputs, accurate = _interpolate(system, omega, checked, columns, accuracy)
    failed = np.flatnonzero(~accurate)
    for half in np.array_split(failed, 2):
        if len(half):
            outputs[:, half] = _panel(system, omega[half], checked, columns, accuracy)
    return outputs


def _interpolate(
    system: HarmonicSystem, omega: Floats, checked: int, columns: int, accuracy: Accuracy
) -> tuple[Complexes, Mask]:
    centre, radius = (omega[-1] + omega[0]) / 2, (omega[-1] - omega[0]) / 2
    nodes, degree = chebyshev.chebpts1(accuracy.nodes), accuracy.nodes - 1
    exact = system.solve(centre + radius * nodes)
    models, _, _, loads = exact.outputs.shape
    # The determinant's exponential growth would cost digits and terms, and cancels in every response.
    logs = exact.log_determinant - np.polyfit(nodes, exact.log_determinant.real.mean(axis=0), 1)[0] * nodes
    determinant = np.exp(logs - logs.real.max(axis=1, keepdims=True))[..., None]
    numerators = determinant * exact.outputs[:, :, :columns].reshape(models, len(nodes), -1)
    coefficients = np.linalg.inv(chebyshev.chebvander(nodes, degree)) @ np.concatenate([determinant, numerators], 2)
    values = (chebyshev.chebvander((omega - centre) / radius, degree) @ coefficients.view(float)).view(complex)
    # The last coefficients bound both what the series leaves out and the rounding in the solves.
    error = np.abs(coefficients[:, -(accuracy.nodes // 7) :]).sum(axis=1, keepdims=True)
    size = np.abs(values)
    if columns > checked:
        # Symmetry can make a spring's force exactly zero, so these are held against the largest of them.
        size[..., 1 + checked * loads :] = size[..., 1 + checked * loads :].max(axis=2, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        outputs = (values[..., 1:] / values[..., :1]).reshape(models, len(omega), columns, loads)
    return outputs, np.all(error <= accuracy.tolerance * size, axis=(0, 2))
