"""Whether a run of values has changed, and where.

The test sees only the values' ranks. So its rate of false alarms holds for any skew, and one wild unit counts no more
than any other high one. It compares the units before and after each place, and each window with the rest.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from vibid.acceptance.history._capability import quantiles
from vibid.acceptance.history._log import Whole
from vibid.core._arrays import Floats

FALSE_ALARM_RATE = 0.01  # that one look at a stable line flags any of its limits
FEWEST_FOR_DRIFT = 20  # with fewer, not even a clean step stands out among ten limits

_SHORTEST = 5  # units; fewer in a row are odd units and not a new level
_SMALLEST = 0.25  # standard deviations; among 100,000 units a shift far too small to matter would be significant
_OF_SCATTER, _OF_WINDOWS = 0.2, 0.3  # their shares of the false alarms; most go to a lasting change of level
_MOST_STRETCHES = 16  # bounds the time that a restless line takes


@dataclass(frozen=True)
class Changes:
    kind: str
    """One of "shift", "trend" and "scatter"."""
    onset: int
    edges: tuple[int, ...]
    """Of the stretches that are steady in themselves, from 0 to the number of values."""


def changes(values: Floats, rate: float) -> Changes | None:
    """None for values in a random order, except by a chance of `rate` at most."""
    if len(values) < FEWEST_FOR_DRIFT:
        return None
    ranks, of_level = _ranks(values), rate * (1 - _OF_SCATTER)
    if not (cuts := _cuts(ranks, of_level)):
        cuts = _cuts(np.abs(ranks - ranks.mean()), rate * _OF_SCATTER)
        return Changes("scatter", cuts[0], (0, *cuts, len(values))) if cuts else None
    edges = [0, *cuts, len(values)]
    waiting = list(pairwise(edges))
    while waiting and len(edges) <= _MOST_STRETCHES:
        start, stop = waiting.pop(0)
        if stop - start >= FEWEST_FOR_DRIFT and (cuts := _cuts(_ranks(values[start:stop]), of_level)):
            edges += [start + cut for cut in cuts]
            waiting += pairwise([start, *(start + cut for cut in cuts), stop])
    edges.sort()
    onset = _ramp_onset(values, edges)
    return Changes("shift" if onset is None else "trend", edges[1] if onset is None else onset, tuple(edges))


def _ranks(values: Floats) -> Floats:
    """Ties are broken by lot, since their order in time would look like a trend."""
    shuffled, ranks = _lot(len(values)), np.empty(len(values))
    ranks[shuffled[np.argsort(values[shuffled])]] = np.arange(len(values))
    return ranks


@lru_cache(maxsize=8)
def _lot(count: int) -> Whole:
    return np.random.default_rng(0).permutation(count)


def _cuts(scores: Floats, rate: float) -> list[int]:
    """The ends of the stretch that differs most surely from the rest, if it does. Its outer end is not named."""
    count = len(scores)
    sums = np.concatenate([[0.0], np.cumsum((scores - scores.mean()) / scores.std())])

    def correlation(start: Whole | int, stop: Whole | int) -> Floats:
        """Of the scores with being inside."""
        length = np.asarray(stop - start, float)
        return np.asarray(np.abs(sums[stop] - sums[start]) / np.sqrt(length * (count - length)))

    found = []
    for starts, stops, path, share in _scans(count):
        sizes = correlation(starts, stops)
        best = int(sizes.argmax())
        found.append((_log_chance(sizes[best], count, path) - math.log(share), int(starts[best]), int(stops[best])))
    for chance, start, stop in sorted(found):
        if chance > math.log(rate):
            break
        # The scan was coarse, so each end is now put in its best place.
        if stop < count:
            stop = (places := np.arange(start + _SHORTEST, count + (start > 0)))[correlation(start, places).argmax()]
        start = (places := np.arange(stop == count, stop - _SHORTEST + 1))[correlation(places, stop).argmax()]
        if abs(sums[stop] - sums[start]) * (1 / (stop - start) + 1 / (count - stop + start)) >= _SMALLEST:
            cuts = [int(cut) for cut in (start, stop) if _SHORTEST <= cut <= count - _SHORTEST]
            return cuts or [_SHORTEST if start > count - stop else count - _SHORTEST]
    return []


@lru_cache(maxsize=8)
def _scans(count: int) -> list[tuple[Whole, Whole, float, float]]:
    """Rows of stretches: their starts and stops, the angle that the row sweeps, and its share of the false alarms."""
    near = np.geomspace(_SHORTEST, count / 2, 2 + int(5 * math.log(count / 2 / _SHORTEST))).round().astype(np.intp)
    splits = np.array(sorted({*near, *(count - near)}))
    rows = [(splits, np.full(len(splits), count), 1 - _OF_WINDOWS)]
    widths = [2**power for power in range(3, (count // 2).bit_length())]
    for width in widths:
        starts = np.arange(0, count - width + 1, width // 4)
        rows.append((starts, starts + width, _OF_WINDOWS / len(widths)))
    return [(starts, stops, _path(starts, stops, count), share) for starts, stops, share in rows]


def _path(starts: Whole, stops: Whole, count: int) -> float:
    shares, common = (stops - starts) / count, (stops[:-1] - starts[1:]) / count
    spreads = np.sqrt(shares * (1 - shares))
    return float(np.arccos((common - shares[:-1] * shares[1:]) / (spreads[:-1] * spreads[1:])).sum())


def _log_chance(correlation: float, count: int, path: float) -> float:
    """That a row's largest correlation is so large by chance: Hotelling's bound for a tube round a path on a sphere."""
    ends = math.sqrt(2 / math.pi / (count - 2)) / max(correlation, 1e-9)
    # Normal values would have count - 3. Twenty ranks exceed that bound a little, and one less covers them.
    return math.log(path / math.pi + ends) + (count - 4) / 2 * math.log(max(1 - correlation**2, 1e-300))


def _ramp_onset(values: Floats, edges: list[int]) -> int | None:
    """Where a steady climb or fall begins, if that describes the values better than the steps do."""
    count = len(values)
    steps = np.repeat([quantiles(values[start:stop], 0.5)[0] for start, stop in pairwise(edges)], np.diff(edges))
    reach = 3 * quantiles(np.abs(values - steps), 0.68)[0]  # three standard deviations, which tames the odd units
    tamed = steps + np.clip(values - steps, -reach, reach)
    tamed -= tamed.mean()
    # For a ramp over the last 1, 2, 3... values: its products with them, and its own sum of squares about its mean.
    products, lengths = np.cumsum(np.cumsum(tamed[::-1])), np.arange(1.0, count + 1)
    squares = lengths * (lengths + 1) * (2 * lengths + 1) / 6 - (lengths * (lengths + 1) / 2) ** 2 / count
    by_ramp = products**2 / squares
    by_steps = np.sum(np.add.reduceat(tamed, edges[:-1]) ** 2 / np.diff(edges))
    # Schwarz's price for each further step, which has a place and a height.
    price = 2 * (len(edges) - 3) * math.log(count) * (reach / 3) ** 2
    return count - 1 - int(by_ramp.argmax()) if by_ramp.max() > by_steps - price else None
