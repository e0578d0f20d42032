"""A shaft's turning from its tacho, and the vibration that keeps step with it."""

import numpy as np
from scipy import interpolate

from vibid.core._arrays import Floats
from vibid.core._block_statistics import extremes
from vibid.core._samples import Block, Tally, Values, in_blocks

_WINDOW_TURNS, _MOST_WINDOWS = 8, 400  # Hann's lobe is then a quarter of an order to each side


def pulse_times(values: Values, sample_rate: float) -> Floats:
    """Where the signal rises through its middle, from the record's start. Noise there starts no second pulse."""
    lows, highs = extremes(values)
    spared = min(2, len(values) // 100)  # a spike must not set the levels
    pulses = _Pulses(np.partition(lows, spared)[spared], np.partition(highs, -1 - spared)[-1 - spared])
    return np.concatenate(in_blocks(values).tallied(pulses).places) / sample_rate


class _Pulses(Tally[tuple[Floats, Floats, Floats]]):
    doing = "tacho"

    def __init__(self, low: float, high: float) -> None:
        self._middle, self._hysteresis = (low + high) / 2, (high - low) / 5
        self._side, self._crossing = np.ones(1), np.zeros(0)  # the latest of each
        self.places: list[Floats] = []

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        return start, stop + 1

    def part(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """Where the signal is clearly on another side than before, and which; and where it rises through the middle."""
        values, middle = block.values, self._middle
        decided = np.flatnonzero(np.abs(block.own - middle) > self._hysteresis)
        sides = np.sign(values[decided] - middle)
        changes = np.flatnonzero(np.diff(sides, prepend=0))
        before = np.flatnonzero((values[:-1] <= middle) & (values[1:] > middle))
        crossings = block.start + before + (middle - values[before]) / (values[before + 1] - values[before])
        return (block.start + decided[changes]).astype(float), sides[changes], crossings

    def add(self, part: tuple[Floats, Floats, Floats]) -> None:
        sides, crossings = np.append(self._side, part[1]), np.append(self._crossing, part[2])
        self.places.append(crossings[np.searchsorted(crossings, part[0][np.diff(sides) > 0]) - 1])
        self._side, self._crossing = sides[-1:], crossings[-1:]


def turning(times: Floats, counts: Floats, pulses_per_turn: int) -> interpolate.BSpline:
    """Turns against time, smoothed over a few turns, since a sharp edge is timed only to the nearest sample."""
    turns = (counts - counts[0]) / pulses_per_turn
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
