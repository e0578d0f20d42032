"""A limit's scatter as a skewed distribution: its control limits, and its capability index.

Levels of vibration are skewed, each in its own way. So they are raised to the power that makes them most nearly
normal (Box and Cox), and the doubt about that power goes into the index's interval.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from vibid.core._arrays import Floats

Interval = tuple[float, float]

Z_95 = NormalDist().inv_cdf(0.975)
FEWEST_FOR_INDEX = 10  # units; below that even the interval is a guess

# From beyond the log-normal (0), as the largest of many lines is, to the normal (1). None is exactly 0.
_POWERS = np.linspace(-0.5, 1, 150)
_CLASSES = 500  # the values are grouped this finely for the fit, which changes no third digit
_ENOUGH_TO_COUNT = 10  # units beyond a bound; their share is then known to a factor of two without any model
_TAIL = 0.12  # of the index: how far the best power misses it for Rayleigh's or Gumbel's law, with any number of units
_ODD, _PRUNINGS = 3.3, 5  # beyond that score, 1 unit in 1000, a unit is kept from widening the control limits
_WILD = 4.5  # standard deviations: 1 unit in 150,000 of a normal line


def wilson(count: int, total: int) -> Interval:
    """The 95 % interval of a share."""
    middle, half = count + Z_95**2 / 2, Z_95 * math.sqrt(count * (total - count) / total + Z_95**2 / 4)
    return (middle - half) / (total + Z_95**2) * (count > 0), min((middle + half) / (total + Z_95**2), 1.0)


def quantiles(values: Floats, *shares: float) -> list[float]:
    """As NumPy's, whose way without sorting takes three times as long."""
    ordered, places = np.sort(values), [share * (len(values) - 1) for share in shares]
    return [float(ordered[int(one)] + one % 1 * (ordered[math.ceil(one)] - ordered[int(one)])) for one in places]


def tame(values: Floats) -> Floats:
    """Without those that are far from the rest. Each side has its own yardstick, because of the skew."""
    score = 1.645 if len(values) >= 200 else 1.0  # farther out where enough units lie there, to see more of the skew
    low, middle, high = quantiles(values, *map(NormalDist().cdf, (-score, 0, score)))
    least = (high - low) / 2
    below, above = (_WILD / score * max(side, least) for side in (middle - low, high - middle))
    return values[(values >= middle - below) & (values <= middle + above)] if least else values


@dataclass(frozen=True)
class _Fits:
    """A normal distribution for each power. Values that are not all positive have one: of themselves."""

    scale: float | None
    means: Floats
    deviations: Floats
    deviances: Floats
    """Twice the log-likelihood that each lacks to the best."""

    @property
    def best(self) -> int:
        return int(self.deviances.argmin())

    def score(self, value: float) -> Floats:
        if self.scale and value <= 0:
            return np.full(len(_POWERS), -np.inf)
        moved = np.expm1(_POWERS * math.log(value / self.scale)) / _POWERS if self.scale else value
        return (moved - self.means) / self.deviations

    def value_at(self, score: float) -> float:
        moved, power = float(self.means[self.best] + score * self.deviations[self.best]), float(_POWERS[self.best])
        if not self.scale:
            return moved
        return self.scale * (1 + power * moved) ** (1 / power) if power * moved > -1 else 0.0 if power > 0 else math.inf


def _fits(values: Floats) -> _Fits:
    count = len(values)
    if values.min() <= 0:
        return _Fits(None, np.array([values.mean()]), np.array([values.std(ddof=1)]), np.zeros(1))
    logs = np.log(values)
    centre = logs.mean()
    logs -= centre  # about the geometric mean, the likelihood depends on the variance alone
    weights = np.ones(count)
    if count > _CLASSES:
        classes = ((logs - logs.min()) * (_CLASSES / np.ptp(logs))).astype(np.intp)
        weights, sums = np.bincount(classes).astype(float), np.bincount(classes, logs)
        logs, weights = sums[weights > 0] / weights[weights > 0], weights[weights > 0]
    moved = np.expm1(np.outer(_POWERS, logs)) / _POWERS[:, None]
    means = moved @ weights / count
    variances = (moved - means[:, None]) ** 2 @ weights / (count - 1)
    return _Fits(math.exp(centre), means, np.sqrt(variances), count * np.log(variances / variances.min()))


def has_scatter(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())  # more than rounding


def _usual(values: Floats) -> Floats:
    return np.exp(tame(np.log(values))) if values.min() > 0 else tame(values)


def control_limits(values: Floats) -> Interval | None:
    """Between which 99.73 % of such values lie, as within three standard deviations of normal ones."""
    usual = _usual(values)
    for _ in range(_PRUNINGS):
        if not has_scatter(usual):
            return None
        fits, count = _fits(usual), len(usual)
        usual = usual[(usual >= fits.value_at(-_ODD)) & (usual <= fits.value_at(_ODD))]
        if len(usual) > count * (1 - 4 * NormalDist().cdf(-_ODD)):  # hardly more went than chance puts there
            break
    return max(fits.value_at(-3), 0.0 if values.min() >= 0 else -math.inf), fits.value_at(3)


def capability(values: Floats, lower: float | None, upper: float | None) -> tuple[float, Interval, bool] | None:
    """Ppk with its 95 % interval, and whether it was counted.

    It is a third of the normal score that leaves the same share of units beyond the nearer bound.
    """
    if len(values) < FEWEST_FOR_INDEX or not has_scatter(values):
        return None
    fits, usual = _fits(values), _usual(values)
    # Where most units read the same, as they do where nothing is found, all the others are odd.
    low, high = quantiles(values, 0.16, 0.84)
    usual = usual if low < high else np.array([low])

    def side(sign: int, bound: float) -> tuple[float, Interval, bool]:
        beyond, of_usual = (int(np.count_nonzero(sign * some > sign * bound)) for some in (values, usual))
        return _side(sign * fits.score(bound) / 3, fits, beyond, len(values), has_odd=beyond > of_usual)

    sides = [
        side(sign, bound)
        for sign, bound in ((-1, lower), (1, upper))
        if bound is not None and np.isfinite(fits.score(bound)).all()
    ]
    if not sides:
        return None
    index, _, is_counted = min(sides)
    return index, (min(side[1][0] for side in sides), min(side[1][1] for side in sides)), is_counted


def _is_surprise(beyond: int, count: int, index: float) -> bool:
    """Whether so many units beyond the bound, or so few, have a chance below 1 % at that index, by Poisson's law."""
    expected = count * NormalDist().cdf(-3 * index)
    chances = [math.exp(-expected) * expected**some / math.factorial(some) for some in range(beyond + 1)]
    return min(sum(chances), 1 - sum(chances[:-1])) < 0.01


def _side(indices: Floats, fits: _Fits, beyond: int, count: int, *, has_odd: bool) -> tuple[float, Interval, bool]:
    # Bissell's interval at each likely power, with what that power leaves of the 95 % region of the likelihood.
    likely = fits.deviances < Z_95**2
    errors = np.sqrt(1 / (9 * count) + indices[likely] ** 2 / (2 * (count - 1)))
    halves = np.hypot(np.sqrt(Z_95**2 - fits.deviances[likely]) * errors, _TAIL * indices[likely])
    low, high = float((indices[likely] - halves).min()), float((indices[likely] + halves).max())
    if 0 < beyond < count:
        fewest, most = wilson(beyond, count)
        index, *ends = (-NormalDist().inv_cdf(share) / 3 for share in (beyond / count, most, fewest))
        # Faulty units are a population of their own, which no curve through the sound ones foresees.
        if has_odd or beyond >= _ENOUGH_TO_COUNT or _is_surprise(beyond, count, indices[fits.best]):
            return index, (ends[0], ends[1]), True
    return float(indices[fits.best]), (low, high), False
