"""A channel's first order, demodulated with the shaft's own angle, and how well the record gives it.

Each turn gives one complex value. A steady first order is their mean. Another machine's tone circles around that mean,
and is fitted and taken out. What is left shows the noise, and any change during the record.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import VibidError

FEWEST_TURNS = 16  # fewer leave no lines beside the first order from which to tell the noise

# A bin is one beat against the first order in the whole record.
_REACH = 24  # bins. Hann's window lets 2e-5 of a tone through from there.
_FEWEST_BEATS = 1.5  # with fewer, a tone and a drift cannot be fitted together
_SLOWEST_BEATS = 0.5  # with fewer, a tone cannot be told from a drift, and is treated as one
_SLOW_TONE_LEFT = 0.1  # of a tone that beats so slowly: what its own unsteadiness may leave in the mean
_NEAR = 4  # bins: here a step or a drift has lobes that look like tones
_TONE_OVER_FLOOR = 20.0  # in power. Noise reaches that in one record of some thousands, with the floor's own scatter.
_TONE_EXPLAINS = 0.8  # of the power nearby. One lobe of a step, which has two alike, explains half at the most.
_MOST_TONES = 4  # hum and a few neighbours; each takes two of the few unknowns that 16 turns allow
_PADDING = 4  # tries in a bin, so that the first guess of a tone loses under 2 % of its height
_RAISED_FLOOR = 3.0  # the six nearest bins over the floor. Chance gives that in about one record of a hundred.
_CHANGE_BY_CHANCE = 6.0  # times its variance; noise exceeds that in about one record of 200
_STEEPEST = 12.0  # the power of the speed: 4 for an acceleration, and 8 more at a tenth below a resonance
_CURVATURE = 20.0  # n (n - 1) / 2 for a power n of about 7: by this, wander biases the mean
_MOST_PULSES = 64  # a turn, for which a line below the first order is looked for


@dataclass(frozen=True)
class Demodulated:
    value: complex
    noise: float
    error: float
    change: float
    speed_hz: float
    """Weighted as the value is."""
    speed_range: float
    """As a share of that."""
    seconds: float


def _whole_turns(turns: Floats) -> Floats:
    edges = np.arange(math.ceil(turns[0] - 1e-3), math.floor(turns[-1] + 1e-3) + 1.0)
    if len(edges) <= FEWEST_TURNS:
        raise VibidError(
            f"the tacho counts only {max(len(edges) - 1, 0)} whole turns. Record at least {FEWEST_TURNS}, and better "
            "some hundreds."
        )
    return edges


def _integrals(values: Floats | Complexes, turns: Floats, edges: Floats) -> Complexes:
    """Over the turns between each edge and the next."""
    steps = np.gradient(turns)
    return np.asarray(np.diff(np.interp(edges, turns, np.cumsum(values * steps) - values * steps / 2)), complex)


def _hann(count: int) -> Floats:
    window = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    return np.asarray(window / window.sum())


class _Turns:
    """Fits to the values of the turns, weighted with Hann's window."""

    def __init__(self, times_s: Floats) -> None:
        self.count, self.seconds = len(times_s) - 1, float(times_s[-1] - times_s[0])
        self.weights, self.speeds = _hann(self.count), 1 / np.diff(times_s)
        self.place = (np.arange(self.count) + 0.5) / self.count - 0.5
        self.time = ((times_s[1:] + times_s[:-1]) / 2 - times_s[0]) / self.seconds - 0.5
        self.reach = min(_REACH, (self.count - 1) // 2)

    def tone(self, beats: float) -> Complexes:
        """Its frequency is fixed in time, however the shaft wanders."""
        return np.asarray(np.exp(2j * np.pi * ((self.count + beats) * self.time - self.count * self.place)))

    def solver(self, columns: list[Floats | Complexes]) -> Complexes:
        """From the values to the factor of each column."""
        root = np.sqrt(self.weights)
        return np.asarray(np.linalg.pinv(np.column_stack(columns) * root[:, None], rcond=1e-9) * root, complex)

    def left(self, values: Complexes, columns: list[Floats | Complexes]) -> Complexes:
        return np.asarray(values - np.column_stack(columns) @ (self.solver(columns) @ values))

    def powers(self, values: Complexes, low: int, high: int) -> Floats:
        """In these bins, on both sides."""
        bins = np.arange(low, min(high, self.reach) + 1)
        return np.asarray(np.abs(np.fft.fft(values * self.weights)[np.concatenate([bins, -bins])]) ** 2)

    def floor(self, values: Complexes) -> float:
        return float(np.median(self.powers(values, 2, _REACH)) / math.log(2))

    def rounding(self, values: Complexes) -> float:
        """The floor of a record without noise."""
        return 1e-8 * float(self.weights @ np.abs(values) ** 2)

    def best_tone(
        self, values: Complexes, columns: list[Floats | Complexes], low: float, high: float
    ) -> tuple[float, float]:
        """Its beats, and the power that is left beside it and the columns."""
        matrix, solver = np.column_stack(columns), self.solver(columns)
        left = values - matrix @ (solver @ values)

        def gained(beats: float) -> float:
            tone = self.tone(beats)
            own = tone - matrix @ (solver @ tone)
            return float(abs(np.vdot(own, self.weights * left)) ** 2 / (self.weights @ np.abs(own) ** 2 + 1e-30))

        best = optimize.minimize_scalar(lambda beats: -gained(beats), bounds=(low, high), options={"xatol": 1e-4})
        return float(best.x), float(self.weights @ np.abs(left) ** 2 + best.fun)

    def explains(self, before: Complexes, after: Complexes) -> bool:
        near = [self.powers(one, 1, _NEAR + 1).sum() for one in (before, after)]
        return bool(near[1] < (1 - _TONE_EXPLAINS) * near[0])


def _next_tone(fit: _Turns, values: Complexes, columns: list[Floats | Complexes]) -> float | None:
    """In beats, if there is one."""
    left = fit.left(values, columns)
    grid = np.arange(-_PADDING * fit.reach, _PADDING * fit.reach + 1) / _PADDING
    probe, step, powers = left * fit.weights * fit.tone(grid[0]).conj(), np.exp(-2j * np.pi * fit.time / _PADDING), []
    for _ in grid:
        powers.append(abs(probe.sum()) ** 2)
        probe = probe * step
    if max(powers) <= max(_TONE_OVER_FLOOR * fit.floor(left), fit.rounding(values)):
        return None
    top = float(grid[np.argmax(powers)])
    beats, _ = fit.best_tone(values, columns, top - 1, top + 1)
    is_clear = abs(beats) > _NEAR or fit.explains(left, fit.left(values, [*columns, fit.tone(beats)]))
    return beats if is_clear and abs(beats) >= _FEWEST_BEATS else None


def _slow_tone(fit: _Turns, values: Complexes, columns: list[Floats | Complexes]) -> float | None:
    """In beats, if the values run round a circle, which a drift does not explain."""
    drifting = fit.left(values, [*columns, fit.place])
    if fit.powers(drifting, 1, 2).max() <= _TONE_OVER_FLOOR * fit.floor(drifting) + fit.rounding(values):
        return None
    sides = (fit.best_tone(values, columns, *sorted([0.0, side * (_FEWEST_BEATS + 0.5)])) for side in (-1, 1))
    beats, _ = min(sides, key=lambda tone: tone[1])
    is_clear = fit.explains(drifting, fit.left(values, [*columns, fit.tone(beats)]))
    return beats if is_clear and abs(beats) >= _SLOWEST_BEATS else None


def demodulated(values: Floats, times_s: Floats, turns: Floats) -> Demodulated:
    """`turns` are the shaft's at each sample."""
    edges = _whole_turns(turns)
    each = 2 * _integrals((values - values.mean()) * np.exp(-2j * np.pi * turns), turns, edges)
    fit = _Turns(np.interp(edges, turns, times_s))
    speed = float(np.exp(fit.weights @ np.log(fit.speeds)))
    faster, ones = np.log(fit.speeds / speed), np.ones(fit.count)
    tones: list[Floats | Complexes] = []
    while (
        len(tones) < 2 * _MOST_TONES and (beats := _next_tone(fit, each, [ones, fit.place, faster, *tones])) is not None
    ):
        tones += [fit.tone(beats), fit.time * fit.tone(beats)]  # the second allows for an error in its frequency
    slow = _slow_tone(fit, each, [ones, *tones])
    tones += [] if slow is None else [fit.tone(slow), fit.time * fit.tone(slow)]
    # What follows the speed is neither noise nor drift, as far as a machine can be that steep.
    mean, slope = (fit.solver([ones, faster, *tones]) @ each)[:2]
    each = each - faster * slope * min(1.0, _STEEPEST * abs(mean) / (abs(slope) or 1.0))
    columns = [ones, fit.place * (slow is None), *tones]
    solver, left = fit.solver(columns), fit.left(each, columns)
    floor, nearest = fit.floor(left), float(fit.powers(left, 2, _NEAR).mean())
    density = (nearest if nearest > _RAISED_FLOOR * floor else floor) / float(fit.weights @ fit.weights)
    (value, drift), variances = solver[:2] @ each, density * np.sum(np.abs(solver[:2]) ** 2, axis=1)
    # A step raises the nearest bins itself, so the drift is held against the floor further out.
    by_chance = _CHANGE_BY_CHANCE * variances[1] * (floor / nearest if nearest > _RAISED_FLOOR * floor else 1.0)
    change = math.sqrt(max(abs(drift) ** 2 - by_chance, 0.0))
    bias = _CURVATURE * float(fit.weights @ faster**2) * abs(value)
    unsteady = 0.0 if slow is None else _SLOW_TONE_LEFT * abs(solver[-2] @ each)
    return Demodulated(
        value=complex(value),
        noise=math.sqrt(variances[0]),
        error=math.sqrt(variances[0] + change**2 + bias**2 + unsteady**2),
        change=change,
        speed_hz=speed,
        speed_range=float(np.ptp(np.quantile(faster, [0.02, 0.98]))),
        seconds=fit.seconds,
    )


def suborders(values: Floats, turns: Floats) -> dict[int, float]:
    """By N, the amplitude of each line at exactly 1/N of the first order, as a tacho of N pulses a turn gives."""
    edges = _whole_turns(turns)
    count, quarters = len(edges) - 1, np.arange(edges[0], edges[-1] + 0.1, 0.25)
    windowed = 4 * _integrals(values - values.mean(), turns, quarters) * _hann(4 * count)
    beside = np.exp(-2j * np.pi * np.outer([0, -1, 1, -3, 3, -4, 4], quarters[1:]) / count)
    amplitudes = {}
    for pulses in range(2, min(_MOST_PULSES, count // 8) + 1):
        line, below, above, *further = 2 * np.abs(beside @ (windowed * np.exp(-2j * np.pi * quarters[1:] / pulses)))
        # Hann's window gives an exact line half its height in each next bin, and nothing further out.
        if max(abs(below - line / 2), abs(above - line / 2), *further) < line / 10:
            amplitudes[pulses] = float(line / np.sinc(0.25 / pulses))
    return amplitudes
