"""A shaft's turning from its tacho, and the vibration that keeps step with it."""

import numpy as np
from scipy import interpolate

from vibid._arrays import Floats

_WINDOW_TURNS, _MOST_WINDOWS = 8, 400


def pulse_times(values: Floats, sample_rate: float) -> Floats:
    """Where the signal rises through its middle, from the record's start. Noise there starts no second pulse."""
    ordered = np.sort(values)
    spared = min(2, len(values) // 100)  # a spike must not set the levels
    low, high = ordered[spared], ordered[-1 - spared]
    middle, hysteresis = (low + high) / 2, (high - low) / 5
    side = np.sign(values - middle) * (np.abs(values - middle) > hysteresis)
    decided = np.flatnonzero(side)
    risen = decided[1:][np.diff(side[decided]) > 0]
    crossings = np.flatnonzero((values[:-1] <= middle) & (values[1:] > middle))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return np.asarray((before + (middle - values[before]) / (values[before + 1] - values[before])) / sample_rate)


def turning(times: Floats, pulses_per_turn: int) -> interpolate.BSpline:
    """Turns against time, smoothed over a few turns, since a sharp edge is timed only to the nearest sample."""
    turns = np.arange(len(times)) / pulses_per_turn
    spacing = max(_WINDOW_TURNS * pulses_per_turn, len(times) // 200)
    knots = np.concatenate([[times[0]] * 3, times[spacing:-spacing:spacing], [times[-1]] * 3])
    return interpolate.make_lsq_spline(times, turns, knots, k=2)


def order_tracks(values: Floats, turns: Floats, orders: Floats) -> tuple[Floats, Floats]:
    """The middle sample of each window of eight turns or more, and each order's amplitude in it."""
    width = max(_WINDOW_TURNS, int(2 * (turns[-1] - turns[0]) / _MOST_WINDOWS))
    middles, amplitudes = [], []
    for start in np.arange(turns[0], turns[-1] - width, width / 2):
        part = slice(*np.searchsorted(turns, [start, start + width]))
        angle = turns[part] - start
        weights = np.sin(np.pi * angle / width) ** 2 * np.gradient(angle)
        middles.append(np.searchsorted(turns, start + width / 2))
        amplitudes.append(
            2 * np.abs(np.exp(-2j * np.pi * np.outer(orders, angle)) @ (weights * values[part])) / weights.sum()
        )
    return np.array(middles), np.reshape(amplitudes, (len(middles), len(orders)))
