"""What a motion over several turns holds: its error motions, and its lines in orders of the shaft."""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats

_BLACKMAN_HARRIS = (0.35875, -0.48829, 0.14128, -0.01168)  # side lobes of 2.5e-5
_PADDING = 8  # points a bin, so that a parabola through three of them places a line
_FAINTEST = 3e-4  # of the largest line but order 1: twelve times the window's side lobes
_ROUNDING = 1e-12  # m. Less is left over from solving the equilibrium
_MOST_LINES = 200  # it bounds the time, since the model is solved at each


@dataclass(frozen=True)
class ErrorMotion:
    """The target's error motion in one fixed direction, in m."""

    runout: float
    """Peak to peak, of the whole motion."""
    once_per_turn: float
    """The amplitude at order 1. Radially, centring the tool removes it."""
    synchronous: float
    """Peak to peak, of the mean over turns. Radially, order 1 is left out."""
    asynchronous: float
    """The widest spread between turns at any one angle."""


def order_one(by_turn: Floats) -> Complexes:
    """At each angle of a turn. The real part is the motion at order 1, and the modulus its amplitude."""
    turning = np.exp(2j * np.pi * np.arange(by_turn.shape[1]) / by_turn.shape[1])
    return np.asarray(2 * np.mean(by_turn.mean(axis=0) * turning.conj()) * turning)


def error_motion(motion: Floats, turns: int, *, radial: bool) -> ErrorMotion:
    by_turn = motion.reshape(turns, -1)
    first = order_one(by_turn)
    synchronous = by_turn.mean(axis=0) - radial * first.real
    return ErrorMotion(*map(float, (np.ptp(motion), abs(first[0]), np.ptp(synchronous), np.ptp(by_turn, axis=0).max())))


def _weighted(series: Floats) -> Floats:
    """Without their means, and windowed so that a transform gives amplitudes. Each series is a column."""
    phase = 2 * np.pi * np.arange(len(series)) / len(series)
    window = np.cos(np.outer(phase, np.arange(len(_BLACKMAN_HARRIS)))) @ _BLACKMAN_HARRIS
    window /= window.sum()
    return np.asarray(2 * window[:, None] * (series - window @ series))


def order_spectrum(series: Floats, turns: int, padding: int) -> tuple[Floats, Floats]:
    amplitudes = np.abs(np.fft.rfft(_weighted(series), padding * len(series), axis=0))
    return np.arange(len(amplitudes)) / (padding * turns), amplitudes


def line_orders(motions: Floats, turns: int) -> Floats:
    """Where any of these columns, all in m, has a line."""
    # Order 1 is often far the largest, and its side lobes would hide the faint high orders that a sensor feels.
    first = amplitudes_at(motions, turns, np.ones(1))
    turning = np.exp(2j * np.pi * turns * np.arange(len(motions)) / len(motions))
    orders, amplitudes = order_spectrum(motions - (turning[:, None] * first).real, turns, _PADDING)
    joint = np.linalg.norm(amplitudes, axis=1)
    before, here, after = joint[:-2], joint[1:-1], joint[2:]
    floor = max(_FAINTEST * joint.max(), _ROUNDING)
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > floor))
    peaks = peaks[np.argsort(-here[peaks])[:_MOST_LINES]]
    before, here, after = (np.log(part[peaks]) for part in (before, here, after))
    lines = orders[1] * (peaks + 1 + (before - after) / (2 * (before - 2 * here + after)))
    return np.append(lines[np.abs(lines - 1) > 2 / turns], [1.0] * bool(np.linalg.norm(first) > floor))


def amplitudes_at(series: Floats, turns: int, orders: Floats) -> Complexes:
    """By order and column."""
    angles, weighted = 2 * np.pi * turns * np.arange(len(series)) / len(series), _weighted(series)
    return np.array([np.exp(-1j * order * angles) @ weighted for order in orders]).reshape(-1, series.shape[1])
