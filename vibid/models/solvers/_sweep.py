"""The harmonic response at many frequencies: exact solves, joined by an interpolation that checks itself.

By Cramer's rule each response is a numerator over the system's determinant. Both are entire functions of
frequency, without poles, so Chebyshev series fit them to rounding however sharp the resonances are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.core._threads import Report, progress
from vibid.models.solvers._beams import ROUNDING
from vibid.models.solvers._frontal import FrontalSystem
from vibid.models.solvers._harmonic import HarmonicSystem
from vibid.models.solvers._network import Network, Solution

_LINES_AT_ONCE = 4096  # their polynomials then stay in the cache
# With fewer models, unknowns and lines than these, the frontal solver's overhead outweighs the pivoted one's work.
_MANY_MODELS, _MANY_UNKNOWNS, _MANY_LINES = 8, 60, 150
_STRICTER = 0.01  # where the pivoted solver is cheap, the frontal one must do about as well


@dataclass(frozen=True)
class Accuracy:
    tolerance: float  # on a bound of the relative error
    nodes: int
    span_phase: float
    # One series spans at most this many radians of wave, and this ratio of frequencies.
    panel_phase: float
    panel_ratio: float
    agreement: float  # between the frontal solver's two answers
    least_term: float  # in that solver's transfer matrices


# Rounding grows as exp(4), to 1e-14. The nodes and the panels only trade speed, since each series checks itself.
EXACT = Accuracy(
    tolerance=1e-9, nodes=28, span_phase=4.0, panel_phase=20.0, panel_ratio=2.0, agreement=1e-10, least_term=ROUNDING
)
# For hundreds of models at once, whose spread is what matters. The true error stays near a tenth of the bound.
ROUGH = Accuracy(
    tolerance=0.03, nodes=20, span_phase=14.0, panel_phase=15.0, panel_ratio=40.0, agreement=1e-5, least_term=1e-11
)


@dataclass(frozen=True, eq=False)
class _Panel:
    lines: NDArray[np.intp]  # among the sweep's distinct frequencies
    solved: Floats  # its own frequencies if they are few, and else the nodes of a series

    @property
    def is_direct(self) -> bool:
        return len(self.lines) == len(self.solved)


def sweep(network: Network, omega: Floats, columns: int, accuracy: Accuracy = EXACT) -> Complexes:
    """The first `columns` of `Solution.outputs`, by model, frequency, output and load.

    It interpolates; where that fails its own check, it tries again on half the range, and in the end solves.
    """
    distinct, position = (omega, None) if np.all(omega[1:] > omega[:-1]) else np.unique(omega, return_inverse=True)
    solver = _Solver(network, columns, accuracy)
    columns, loads = len(network.whirls) * columns, len(network.whirls) * network.load_count
    outputs = np.empty((len(network.elements), len(distinct), columns, loads), complex)

    def panel_of(lines: NDArray[np.intp]) -> _Panel:
        centre, radius = _middle(own := distinct[lines])
        few = len(lines) <= 1.5 * accuracy.nodes
        return _Panel(lines, own if few else centre + radius * chebyshev.chebpts1(accuracy.nodes))

    panels = list(map(panel_of, _ranges(network, distinct, accuracy)))
    while panels:
        failed = []
        with progress("solving the model") as report:
            for panel, exact in zip(panels, solver.solved(panels, report), strict=True):
                if panel.is_direct:
                    outputs[:, panel.lines] = exact.outputs
                    continue
                outputs[:, _run(panel.lines)], accurate = _interpolate(network, exact, distinct[panel.lines], accuracy)
                failed += np.array_split(panel.lines[~accurate], 2)
        panels = [panel_of(lines) for lines in failed if len(lines)]
    return outputs if position is None else outputs[:, position]


def _run(lines: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A slice if they have no gaps, since that is quicker to fill."""
    return slice(lines[0], lines[-1] + 1) if lines[-1] - lines[0] < len(lines) else lines


def _middle(omega: Floats) -> tuple[float, float]:
    return (omega[-1] + omega[0]) / 2, (omega[-1] - omega[0]) / 2


def _ranges(network: Network, omega: Floats, accuracy: Accuracy) -> Iterator[NDArray[np.intp]]:
    """From the top down, the lines that one series should span."""
    stop = len(omega)
    while stop:
        top = max(float(omega[stop - 1]), 1.0)
        # The phase grows a little faster than the root of the frequency.
        share = max(max(0.0, 1 - accuracy.panel_phase / network.phase(top)) ** 1.8, 1 / accuracy.panel_ratio)
        start = int(np.searchsorted(omega, share * top)) if top > 1 else 0
        yield np.arange(start, stop)
        stop = start


class _Solver:
    """The frontal solver where it suits, and as far as it is sure of its answer; and else the pivoted one."""

    def __init__(self, network: Network, columns: int, accuracy: Accuracy) -> None:
        self._network, self._columns, self._accuracy = network, columns, accuracy
        unknowns = len(network.whirls) * (2 * len(network.bodies) + len(network.axes))
        self._is_large = len(network.elements) >= _MANY_MODELS or unknowns >= _MANY_UNKNOWNS
        self._allowed = accuracy.agreement * (1.0 if self._is_large else _STRICTER)

    @cached_property
    def _frontal(self) -> FrontalSystem:
        return FrontalSystem(self._network, self._columns, self._accuracy.least_term)

    def solved(self, panels: Sequence[_Panel], report: Report) -> Iterator[Solution]:
        omega, accuracy = np.concatenate([panel.solved for panel in panels]), self._accuracy
        if not self._is_large and len(omega) < _MANY_LINES:
            for done, panel in enumerate(panels, 1):
                yield self._pivoted(panel.solved)
                report(done, len(panels))
            return
        whole, errors = self._frontal.solve(omega, accuracy.span_phase, report)
        if self._is_large and (again := errors > self._allowed).any():
            better, errors[again] = self._frontal.solve(omega[again], accuracy.span_phase, patient=True)
            whole.outputs[:, again], whole.log_determinant[:, again] = better.outputs, better.log_determinant
        stop = 0
        for panel in panels:
            own = slice(stop, stop := stop + len(panel.solved))
            found = Solution(whole.outputs[:, own], whole.log_determinant[:, own])
            if (unsure := errors[own] > self._allowed).any() and panel.is_direct:
                found.outputs[:, unsure] = self._pivoted(panel.solved[unsure]).outputs
            elif unsure.any():  # the two solvers' determinants differ by a factor, so a series cannot mix them
                found = self._pivoted(panel.solved)
            yield found

    def _pivoted(self, omega: Floats) -> Solution:
        found = HarmonicSystem(self._network, max(float(omega[-1]), 1.0), self._accuracy.span_phase).solve(omega)
        return replace(found, outputs=found.outputs[:, :, : len(self._network.whirls) * self._columns])


def _interpolate(network: Network, exact: Solution, omega: Floats, accuracy: Accuracy) -> tuple[Complexes, Mask]:
    centre, radius = _middle(omega)
    nodes, degree = chebyshev.chebpts1(accuracy.nodes), accuracy.nodes - 1
    models, _, columns, loads = exact.outputs.shape
    # The determinant's exponential growth would cost digits and terms, and cancels in every response.
    logs = exact.log_determinant - np.polyfit(nodes, exact.log_determinant.real.mean(axis=0), 1)[0] * nodes
    determinant = np.exp(logs - logs.real.max(axis=1, keepdims=True))[..., None]
    numerators = determinant * exact.outputs.reshape(models, len(nodes), -1)
    coefficients = np.linalg.inv(chebyshev.chebvander(nodes, degree)) @ np.concatenate([determinant, numerators], 2)
    # The last coefficients bound both what the series leaves out and the rounding in the solves.
    least = np.abs(coefficients[:, -(accuracy.nodes // 7) :]).sum(axis=1, keepdims=True) / accuracy.tolerance
    outputs, accurate = np.empty((models, len(omega), columns, loads), complex), np.empty(len(omega), bool)
    for start in range(0, len(omega), _LINES_AT_ONCE):
        some = slice(start, start + _LINES_AT_ONCE)
        values = (_polynomials((omega[some] - centre) / radius, len(nodes)).T @ coefficients.view(float)).view(complex)
        below, above = values[..., :1], values[..., 1:].reshape(models, -1, columns, loads)
        sure = least[..., 1:].reshape(models, 1, columns, loads) <= network.scales(above)
        accurate[some] = np.all(least[..., :1] <= np.abs(below), axis=(0, 2)) & np.all(sure, axis=(0, 2, 3))
        with np.errstate(divide="ignore", invalid="ignore"):
            np.multiply(above, 1 / below[..., None], out=outputs[:, some])
    return outputs, accurate


def _polynomials(x: Floats, count: int) -> Floats:
    """Chebyshev's, by row. NumPy's own routine takes twice as long."""
    rows, twice = np.empty((count, len(x))), 2 * x
    rows[0], rows[1] = 1.0, x
    for row, last, before in zip(rows[2:], rows[1:], rows, strict=False):
        np.multiply(twice, last, out=row)
        row -= before
    return rows
