"""A shaft's turning from its tacho, and the vibration that keeps step with it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads a subpackage only when that is used

from vibid.core._arrays import Complexes, Floats
from vibid.core._block_statistics import extremes
from vibid.core._samples import Block, Tally, Values, in_blocks

_WINDOW_TURNS = 8  # Hann's lobe is then a quarter of an order to each side
_MOST_WINDOWS = 400  # about as many points as a plot can show; a longer run spends its turns on less noise
_MOST_KNOTS = 200  # of the curve of turns: about one for each window's length, so that it follows all that they resolve
_HYSTERESIS = 0.2  # of a pulse's height, to each side of its middle: 30 % and 70 %, as a logic input has it


def pulse_times(values: Values, sample_rate: float) -> Floats:
    """Where the signal rises through its middle, from the record's start. Noise there starts no second pulse."""
    lows, highs = extremes(values)
    spared = min(2, len(values) // 100)  # a spike must not set the levels
    pulses = _Pulses(np.partition(lows, spared)[spared], np.partition(highs, -1 - spared)[-1 - spared])
    return np.concatenate(in_blocks(values).tallied(pulses).places) / sample_rate


class _Pulses(Tally[tuple[Floats, Floats, Floats]]):
    doing = "tacho"

    def __init__(self, low: float, high: float) -> None:
        self._middle, self._hysteresis = (low + high) / 2, _HYSTERESIS * (high - low)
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


def turning(times: Floats, counts: Floats, pulses_per_turn: int) -> "scipy.interpolate.BSpline":
    """Turns against time, smoothed over a few turns, since a sharp edge is timed only to the nearest sample."""
    turns = (counts - counts[0]) / pulses_per_turn
    spacing = max(_WINDOW_TURNS * pulses_per_turn, len(times) // _MOST_KNOTS)
    knots = np.concatenate([[times[0]] * 3, times[spacing:-spacing:spacing], [times[-1]] * 3])
    return scipy.interpolate.make_lsq_spline(times, turns, knots, k=2)


def turning_doubt_s(times: Floats, counts: Floats, pulses_per_turn: int) -> float:
    """The standard deviation of the time at which `turning` puts an angle, from the pulses' scatter about it."""
    curve = turning(times, counts, pulses_per_turn)
    # Over a gap rather than over the curve's slope, which is zero where the shaft comes to rest.
    errors_s = (curve(times) * pulses_per_turn - (counts - counts[0])) * np.gradient(times, counts)
    return float(np.sqrt(np.sum(errors_s**2) / (len(times) - len(curve.c)) * len(curve.c) / len(times)))


@dataclass(frozen=True, eq=False)
class Windows:
    """Hann windows over the shaft's angle. Each starts in the middle of the one before."""

    starts: Floats
    width: int
    """In turns, as the starts are."""


def windows_over(turns: Floats, most: int = _MOST_WINDOWS) -> Windows:
    """Of eight turns, or of as many more as keep their number near `most`."""
    width = max(_WINDOW_TURNS, int(2 * (turns[-1] - turns[0]) / most))
    return Windows(np.arange(turns[0], turns[-1] - width, width / 2), width)


def order_phasors(values: Floats, turns: Floats, orders: Floats, windows: Windows, bins: Sequence[int]) -> Complexes:
    """By window, order and bin: the Z for which the values hold the real part of Z exp(2 pi i order turns).

    Bin 0 is the order itself, and bin n lies n cycles a window above it.
    """
    phasors = np.zeros((len(windows.starts), len(orders), len(bins)), complex)
    for row, start in zip(phasors, windows.starts, strict=True):
        part = slice(*np.searchsorted(turns, [start, start + windows.width]))
        share = (turns[part] - start) / windows.width
        weights, step = np.sin(np.pi * share) ** 2 * np.gradient(share), np.exp(-2j * np.pi * share)
        centred = np.exp(-2j * np.pi * np.outer(orders, turns[part])) * (2 * weights / weights.sum() * values[part])
        powers = np.vander(step, max(map(abs, bins)) + 1, increasing=True)
        row[:] = np.where(np.less(bins, 0), *((centred @ one)[:, np.abs(bins)] for one in (powers.conj(), powers)))
    return phasors


def order_tracks(values: Floats, turns: Floats, orders: Floats) -> tuple[Floats, Floats]:
    """The middle sample of each window of eight turns or more, and each order's amplitude in it."""
    windows = windows_over(turns)
    middles = [np.searchsorted(turns, start + windows.width / 2) for start in windows.starts]
    return np.array(middles), np.abs(order_phasors(values, turns, orders, windows, [0])[..., 0])
