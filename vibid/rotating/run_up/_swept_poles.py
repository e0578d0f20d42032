"""What a swept order shows of a few modes through its windows, and the fit of that to its phasors.

A mode with the pole p obeys q' = p q + exp(i a), where a is the order's angle. Its phasor q exp(-i a) is integrated
along the measured turning, and averaged by the same windows as the record, so neither the sweep nor the window biases
the fit. A force that grows with the speed, runout and far modes add only a smooth curve, which a parabola takes up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from vibid.core._arrays import Complexes, Floats

_DEGREE = 2  # of the background: in acceleration, both runout and a rotor above its critical speed go as speed squared
_FEWEST_STEPS, _MOST_STEPS = 8, 64  # in half a window: enough for Hann's shape, and a bound on the cost
_LARGEST_BEAT = 2.0  # radians of a ringing against the order in one step, so that it does not fold back into the window
_RINGS_FOR = 5.0  # time constants, after which under 1 % of a ringing is left
_DAMPING_RATIOS = (1e-5, 0.5)  # the search's bounds, far outside what is reported
_MOST_TRIALS = 30  # a fit that has a minimum nearby needs about ten
_SETTLED = 1e-2  # a gain in cost that is not worth a step: it moves an unknown by a seventh of its standard deviation
_TONES_TRIED = 41  # over a resonance and its flanks, which puts them a tenth of its half-width apart


@dataclass(frozen=True, eq=False)
class Passage:
    """One order over consecutive windows, in which the speed only rises or only falls."""

    values: Complexes
    weights: Floats
    """1 over the RMS of each value's error, and 0 for one that must not count."""
    omega: Floats
    """The order's angular frequency at each window's middle."""
    times_s: Floats
    first_angle: float
    step_angle: float
    """The order's angle at the first window's start, and from one window to the next."""
    course: tuple[Floats, Floats, Floats]
    """The order's angle, the time and its angular frequency, finely, over these windows or more."""
    is_first: bool = True
    """Whether it starts where the sweep does, so that what went before is not known."""

    def between(self, first: int, stop: int) -> "Passage":
        cut = {key: getattr(self, key)[first:stop] for key in ("values", "weights", "omega", "times_s")}
        angle = self.first_angle + first * self.step_angle
        return replace(self, **cut, first_angle=angle, is_first=self.is_first and not first)

    def nearest(self, omega: float) -> int:
        return int(np.argmin(np.abs(self.omega - omega)))

    def sweep_at(self, omega: float) -> tuple[float, float]:
        """How much the angular frequency changes there, in a second and from one window to the next."""
        first, last = max(0, self.nearest(omega) - 2), min(len(self.omega) - 1, self.nearest(omega) + 2)
        change = abs(self.omega[last] - self.omega[first])
        change += 1e-9 * omega  # a shaft that dwells still has a rate that can be divided by
        return change / (self.times_s[last] - self.times_s[first]), change / (last - first)

    def half_width(self, pole: complex) -> float:
        """Of the resonance as the track shows it: its own, that of the sweep and that of the window together."""
        rate, step = self.sweep_at(pole.imag)
        return float(np.sqrt(pole.real**2 + rate + step**2 / 4))

    @cached_property
    def _grid(self) -> tuple[int, Floats, Floats, Floats]:
        """The steps in half a window; and the angle, the time and the angular frequency at each."""
        beat = np.ptp(self.omega) / 2 * np.median(np.diff(self.times_s))
        steps = int(np.clip(beat / _LARGEST_BEAT, _FEWEST_STEPS, _MOST_STEPS))
        angles = self.first_angle + self.step_angle * np.arange(steps * (len(self.values) + 1) + 1) / steps
        times, omega = (np.interp(angles, self.course[0], one) for one in self.course[1:])
        return steps, angles, times, omega

    def _windowed(self, fine: Complexes) -> Complexes:
        steps = self._grid[0]
        rising, halves = np.sin(np.pi / 2 * np.arange(steps) / steps) ** 2, fine[:-1].reshape(-1, steps)
        return np.asarray((halves[:-1] @ rising + halves[1:] @ (1 - rising)) / steps)

    def ringing(self, pole: complex) -> Complexes:
        """Of a free vibration from the start on. Without a real part, that is a fixed tone."""
        _, angles, times, _ = self._grid
        return self._windowed(np.exp(pole * (times - times[0]) - 1j * (angles - angles[0])))

    def response(self, pole: complex, *, lags: bool) -> Complexes:
        """Of a mode to the order's force. Unless it `lags`, it has its steady response at each instant."""
        _, angles, times, omega = self._grid
        if not lags:
            return self._windowed(np.asarray(1 / (1j * omega - pole), complex))
        # Each step is exact for a constant frequency, and takes the frequency's change to the first order.
        spans, changes, steady = np.diff(times), np.diff(omega), 1 / (1j * omega[0] - pole)
        exponent = pole * spans - 1j * np.diff(angles)
        grown = np.expm1(exponent)
        bend = 0.5j * changes * spans * (2 * grown / exponent - grown - 2) / exponent**2
        start = steady / (1 - 1j * changes[0] / spans[0] * steady**2)
        bands = np.array([np.ones(len(times)), np.append(-1 - grown, 0)])
        pushes = np.append(start, spans * (grown / exponent + bend))
        return self._windowed(linalg.lapack.ztbtrs(bands, pushes, uplo="L", diag="U")[0].ravel())

    def background(self, omega: Floats) -> Floats:
        return np.vander((omega - self.omega.mean()) / np.ptp(self.omega), _DEGREE + 1)

    def rings_at_start(self, pole: complex, crossed_s: float) -> bool:
        """Whether a mode that the order crosses at this time may hold a ringing that the passage did not see begin."""
        before = float(self.times_s[0] - crossed_s)
        return (self.is_first or before > 0) and -pole.real * abs(before) < _RINGS_FOR


@dataclass(frozen=True, eq=False)
class SweptFit:
    """Poles with the likeliest residues and background. Costs are sums of squares in units of the errors."""

    passage: Passage
    poles: tuple[complex, ...]
    others: Complexes
    """Further columns, whose shapes are given."""
    lags: bool
    drift: float | None = None
    """How much faster the motion turns than the order's angle, in rad/s; None if it is locked to it. The poles lie that
    much below the true ones."""

    @cached_property
    def columns(self) -> Complexes:
        """By window: the poles', the others and the background's."""
        passage = self.passage
        own = [passage.response(pole, lags=self.lags) for pole in self.poles]
        return np.column_stack([*own, self.others, passage.background(passage.omega)]).astype(complex)

    def _solved(self, columns: Complexes) -> tuple[Complexes, Complexes]:
        weights = self.passage.weights
        since = self.passage.times_s - self.passage.times_s.mean()
        wanted = self.passage.values * weights * np.exp(-1j * (self.drift or 0.0) * since)
        weighted = columns * weights[:, None]
        sizes = np.linalg.norm(weighted, axis=0) + 1e-300
        linear = np.linalg.lstsq(weighted / sizes, wanted, rcond=1e-9)[0] / sizes
        return linear, wanted - weighted @ linear

    @cached_property
    def solution(self) -> tuple[Complexes, Complexes]:
        """Each column's factor, and the weighted residual."""
        return self._solved(self.columns)

    @property
    def cost(self) -> float:
        return _squares(self.solution[1])

    @property
    def freedom(self) -> int:
        """How many more complex values there are than complex unknowns."""
        return int(np.count_nonzero(self.passage.weights) - self.columns.shape[1]) - len(self.poles)

    @property
    def misfit(self) -> float:
        """About 1 if only noise is left."""
        return self.cost / max(self.freedom, 1)

    def natural(self, index: int) -> float:
        """That mode's true natural angular frequency."""
        return abs(self.poles[index] + 1j * (self.drift or 0.0))

    def height(self, index: int) -> float:
        return float(np.abs(self.solution[0][index] * self.columns[:, index]).max())

    def cost_without(self, index: int) -> float:
        return _squares(self._solved(np.delete(self.columns, index, axis=1))[1])

    def cost_as_tone(self, index: int) -> float:
        """With the best fixed tone in that pole's place."""
        passage, rest, centre = self.passage, np.delete(self.columns, index, axis=1), self.poles[index].imag
        lobe = 2 * np.pi * centre / passage.step_angle
        reach = min(lobe, 2 * passage.half_width(self.poles[index]))

        def cost(omega: float) -> float:
            return _squares(self._solved(np.column_stack([rest, passage.ringing(1j * omega)]))[1])

        tried = centre + reach * np.linspace(-1, 1, _TONES_TRIED)
        best, gap = tried[np.argmin([cost(omega) for omega in tried])], tried[1] - tried[0]
        return float(optimize.minimize_scalar(cost, bounds=(best - gap, best + gap)).fun)

    def steady_row(self, omega: Floats, known: Sequence[complex]) -> Complexes:
        """By frequency, the columns of a steady run. The others start with those of the `known` poles."""
        own = 1 / (1j * omega[:, None] - np.array([*self.poles, *known]))
        ringings = np.zeros((len(omega), self.others.shape[1] - len(known)))
        return np.column_stack([own, ringings, self.passage.background(omega)])

    @property
    def unknowns(self) -> Floats:
        """Each pole's imaginary part and the logarithm of its rate of decay; and then any drift."""
        pairs = [one for pole in self.poles for one in (pole.imag, np.log(-pole.real))]
        return np.array(pairs + ([] if self.drift is None else [self.drift]))

    @property
    def scales(self) -> Floats:
        """For each unknown, a change that alters the curve much."""
        pairs = [one for pole in self.poles for one in (self.passage.half_width(pole), 1.0)]
        return np.array(pairs + [1 / np.ptp(self.passage.times_s)] * (self.drift is not None))

    def at(self, unknowns: Floats) -> "SweptFit":
        pairs = unknowns[: 2 * len(self.poles)].reshape(-1, 2)
        poles = tuple(complex(-np.exp(log_decay), omega) for omega, log_decay in pairs)
        return replace(self, poles=poles, drift=None if self.drift is None else float(unknowns[-1]))

    def refined(self) -> "SweptFit":
        """With the likeliest poles near these, by Levenberg and Marquardt's steps.

        The residues are solved for at each step, and the slopes are Kaufman's: they hold the residues fixed.
        """
        fit, scales, ridge, centre = self, self.scales, 1e-3, float(self.passage.omega.mean())
        lows, highs = np.full((2, len(scales)), [[-np.inf], [np.inf]])
        for bound, ratio, omega in zip((lows, highs), _DAMPING_RATIOS, (centre / 4, 4 * centre), strict=True):
            bound[: 2 * len(self.poles)] = [omega, np.log(ratio * centre)] * len(self.poles)
        normal = None
        for _ in range(_MOST_TRIALS):
            if normal is None:
                slopes = fit._slopes() * scales
                normal, gradient = (slopes.conj().T @ slopes).real, (slopes.conj().T @ fit.solution[1]).real
            move = np.linalg.solve(normal + np.diag(ridge * np.diag(normal) + 1e-9 * normal.max() + 1e-300), gradient)
            if move @ gradient < _SETTLED * max(fit.misfit, 1e-3):
                break
            trial = fit.at((fit.unknowns + scales * move / max(1.0, np.abs(move).max())).clip(lows, highs))
            fit, ridge, normal = (trial, ridge / 10, None) if trial.cost < fit.cost else (fit, 30 * ridge, normal)
        return fit

    def _slopes(self) -> Complexes:
        """By window and unknown: how the weighted curve changes, less what the columns can take up."""
        passage, linear, slopes = self.passage, self.solution[0], []
        for pole, column, residue in zip(self.poles, self.columns.T, linear, strict=False):
            step = 1e-5 * pole.real
            by_pole = residue * (passage.response(pole + step, lags=self.lags) - column) / step
            slopes += [1j * by_pole, pole.real * by_pole]
        if self.drift is not None:
            slopes.append(1j * (passage.times_s - passage.times_s.mean()) * (self.columns @ linear))
        basis = np.linalg.qr(self.columns * passage.weights[:, None])[0]
        weighted = np.column_stack(slopes) * passage.weights[:, None]
        return np.asarray(weighted - basis @ (basis.conj().T @ weighted))


def _squares(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
