"""Maximum likelihood for a given number of poles: weighted least squares by variable projection."""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.modal.poles._curve import Curve

_RIDGE = 1e-11  # keeps two poles that meet from making the equations singular
# They bound the time: steps on one condensed curve, and how often it is condensed anew.
_MOST_STEPS, _MOST_MOVES = 12, 4
_SETTLED = 1e-3  # in log-likelihood: a step of under a twentieth of a standard error


@dataclass(frozen=True, eq=False)
class Fit:
    poles: Complexes
    amplitudes: Complexes
    background: Floats
    covariance: Floats  # of the poles' real parts, then their imaginary parts
    gains: Floats  # the log-likelihood that would be lost with each pole


_Near = tuple[Fit, Complexes]


@dataclass(frozen=True, eq=False)
class _Trial:
    poles: Complexes
    slopes: Complexes
    columns: Floats
    inverse: Floats  # of the columns' Gram matrix
    linear: Floats
    residual: Floats

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def amplitudes(self) -> Complexes:
        count = len(self.poles)
        return self.linear[:count] + 1j * self.linear[count : 2 * count]


def _inverse(gram: Floats, ridge: float = _RIDGE) -> Floats:
    scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
    scaled = gram * np.outer(scale, scale)
    np.fill_diagonal(scaled, 1 + ridge)
    return np.asarray(np.linalg.inv(scaled) * np.outer(scale, scale))


class _Problem:
    def __init__(self, curve: Curve, poles: Complexes, weights: Floats, near: _Near | None) -> None:
        self.curve = curve
        self._solved: tuple[_Trial, tuple[Floats, Floats]] | None = None  # the last step's also give the covariance
        self.bins, values, weights = curve.condensed(curve.values if near is None else near[1], poles, weights)
        if near is not None:
            fit = near[0]
            shapes = curve.shapes(np.r_[fit.poles, fit.poles.conj()], self.bins)[0]
            values += shapes @ np.r_[fit.amplitudes, fit.amplitudes.conj()] / 2
            values += curve.background(self.bins) @ fit.background
        self.roots = np.sqrt(weights)[:, None]
        self.target = self._real(values[:, None])[:, 0]
        self.background = self._real(curve.background(self.bins))

    def _real(self, columns: Complexes) -> Floats:
        parts = np.empty((2, *columns.shape))
        np.multiply(columns.real, self.roots, out=parts[0])
        np.multiply(columns.imag, self.roots, out=parts[1])
        return parts.reshape(2 * len(columns), -1)

    def _paired(self, both: Complexes) -> Floats:
        """From the columns of the poles and their mirrors, those of a real and an imaginary coefficient."""
        own, mirror = both[:, : both.shape[1] // 2], both[:, both.shape[1] // 2 :]
        return self._real(np.concatenate([(own + mirror) * 0.5, (own - mirror) * 0.5j], axis=1))

    def at(self, poles: Complexes) -> _Trial:
        shapes, slopes = self.curve.shapes(np.r_[poles, poles.conj()], self.bins)
        columns = np.hstack([self._paired(shapes), self.background])
        inverse = _inverse(columns.T @ columns)
        linear = inverse @ (self.target @ columns)
        linear += inverse @ ((self.target - columns @ linear) @ columns)
        return _Trial(poles, slopes, columns, inverse, linear, self.target - columns @ linear)

    def by_poles(self, trial: _Trial) -> Floats:
        return self._paired(trial.slopes * np.r_[trial.amplitudes, trial.amplitudes.conj()])

    def normal_equations(self, trial: _Trial) -> tuple[Floats, Floats]:
        if self._solved is None or self._solved[0] is not trial:
            self._solved = trial, self._normal_equations(trial)
        return self._solved[1]

    def _normal_equations(self, trial: _Trial) -> tuple[Floats, Floats]:
        jacobian = self.by_poles(trial)
        jacobian -= trial.columns @ (trial.inverse @ (trial.columns.T @ jacobian))
        return jacobian.T @ jacobian, trial.residual @ jacobian


def _trust_radius(curve: Curve, poles: Complexes) -> Floats:
    """How far a pole may move before the curve looks different."""
    return np.asarray(np.abs(poles.real) + np.interp(poles.imag, curve.bins, curve.spacing) / 2)


def _levenberg_marquardt(problem: _Problem, poles: Complexes, settled: float) -> _Trial:
    """Levenberg and Marquardt's steps."""
    trial, ridge = problem.at(poles), 1e-6
    for _ in range(_MOST_STEPS):
        normal, gradient = problem.normal_equations(trial)
        for _ in range(8):
            move = _inverse(normal, ridge) @ gradient
            if move @ gradient < settled:
                return trial
            step = move[: len(poles)] + 1j * move[len(poles) :]
            # Within its trust radius, or a pole could jump to another peak.
            step /= np.maximum(1.0, np.abs(step) / (0.7 * _trust_radius(problem.curve, trial.poles)))
            other = problem.at(problem.curve.allowed(trial.poles + step))
            if other.cost < trial.cost:
                break
            ridge = max(10 * ridge, 1e-4)
        else:
            return trial
        gained, trial, ridge = trial.cost - other.cost, other, max(ridge / 10, _RIDGE)
        if gained < settled:
            break
    return trial


def refine(curve: Curve, poles: Complexes, noise: Floats, settled: float = _SETTLED, near: _Near | None = None) -> Fit:
    """The likeliest poles near these. `noise` is each bin's variance; `settled` a gain that is not worth a step.

    `near` is a close fit and its residual. Only that residual is then condensed, which leaves no bias.
    """
    poles = curve.allowed(poles)
    for _ in range(_MOST_MOVES):
        problem = _Problem(curve, poles, 1 / noise, near)
        trial = _levenberg_marquardt(problem, poles, settled)
        moved, poles = np.abs(trial.poles - poles) > _trust_radius(curve, poles) / 2, trial.poles
        if not moved.any():
            break
    count = len(poles)
    pairs = np.arange(2 * count).reshape(2, count).T
    inverses = np.linalg.pinv(trial.inverse[pairs[:, :, None], pairs[:, None]], 2 * np.finfo(float).eps, hermitian=True)
    gains = np.einsum("ji,jik,jk->j", trial.linear[pairs], inverses, trial.linear[pairs])
    covariance = _inverse(problem.normal_equations(trial)[0]) / 2
    return Fit(poles, trial.amplitudes, trial.linear[2 * count :], covariance, gains)


def covariance_of(curve: Curve, fit: Fit, assumed: Floats, actual: Floats) -> Floats:
    """Of poles and amplitudes, for a fit that was weighted for one variance and met another: Huber's sandwich."""
    problem = _Problem(curve, fit.poles, 1 / assumed, None)
    trial = problem.at(fit.poles)
    jacobian = np.hstack([problem.by_poles(trial), trial.columns])
    influence = jacobian @ _inverse(jacobian.T @ jacobian)[:, : 4 * len(fit.poles)]
    excess = np.tile(np.interp(problem.bins, curve.bins, actual / assumed), 2)
    return np.asarray((influence.T * excess) @ influence / 2)
