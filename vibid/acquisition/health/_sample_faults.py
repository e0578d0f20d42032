"""The rules for clipped tops, dropouts and power near the Nyquist frequency, and their use on a short record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vibid.core._arrays import Floats, Mask, runs

SAME_LEVEL = 1e-4  # of the range of the values
LEVELS_COMPARED = 3
STEEP = 10  # steps of the ADC from one sample to the next
BINS = 50
LEAST_NOISY_RANGE = 1e-9  # of the largest value
SHORTEST_DROPOUT = 32

# A clean peak is a parabola, which puts 2.4 times as many samples in its top band as in the next.
_PILE_UP, _NOISY_PILE_UP = 6, 4
_UNDERSHOOT = 0.05  # of the range: as far as AC coupling at 10 Hz takes a pulse of 1 ms past its rest
_NYQUIST_ZONE = 0.9
_NYQUIST_SHARE, _NYQUIST_PEAK_SHARE = 0.05, 0.005  # of the power
_SPECTRUM_SEGMENT, _SHORTEST_SEGMENT, _MOST_SEGMENTS = 1024, 64, 256


@dataclass(frozen=True)
class Faults:
    clipped: tuple[int, int]  # the count of samples, and the place of the first
    dropout: tuple[int, int] | None  # the first one's start and stop
    near_nyquist: float  # the share of the power, if it is notable


class Starts(NamedTuple):
    places: list[int]
    length: int


def faults(samples: Floats) -> Faults:
    """For a record that is not constant."""
    finite = np.isfinite(samples)
    values = samples[finite]
    values = values / np.abs(values).max()
    at_limit = np.zeros(len(samples), bool)
    at_limit[finite] = _flat_top(values) | _flat_top(-values)
    if not at_limit.any() and np.ptp(values) > LEAST_NOISY_RANGE:
        at_limit[finite] = _noisy_top(values) | _noisy_top(-values)
    starts = segment_starts(len(values))
    segments = (values - values.mean())[np.array(starts.places)[:, None] + np.arange(starts.length)]
    return Faults((int(at_limit.sum()), int(at_limit.argmax())), next(_dropouts(values), None), near_nyquist(segments))


def rests_at_top(at_top: int, count: int, top: float, mean: float, range_below: float, band: float) -> bool:
    """A pulse rests at its extreme, or just short of it, and a digital line has only extremes."""
    at_rest = abs(top) < 10 * band or top - mean < _UNDERSHOOT * range_below
    return at_top < 3 or at_top > count / 2 or at_rest or range_below <= band


def is_piled(at_level: int, at_top: int, next_levels: Iterable[int]) -> bool:
    """In a tone that keeps step with the sampling, the next level may be just the top one's noise, so a few count."""
    return all(at_level - (at_top - at_level) >= _PILE_UP * count for count in next_levels)


def is_noisy_plateau(in_top_bin: int, in_next_four: int, count: int, top: float, span: float) -> bool:
    """That of a saturated amplifier. A sine has fewer samples in its top 2 % than in the next 8 %."""
    return _NOISY_PILE_UP * in_next_four < in_top_bin < count / 2 and abs(top) > span / 10


def is_lively(still: Mask, values: Floats, deviation: float) -> Mask:
    """For each row: whether it moves, as the record on both sides of a dropout does."""
    return np.asarray((still.mean(axis=-1) < 0.25) & (values.std(axis=-1) > 0.01 * deviation))


def quantum_of(values: Floats, largest: float) -> float:
    steps = np.diff(np.sort(values))
    return float(steps[steps > 0].min(initial=largest))


def _flat_top(values: Floats) -> Mask:
    """The samples cut off at the maximum: too many of them there, or a plateau with steep sides."""
    band, highest = SAME_LEVEL * float(np.ptp(values)), float(values.max())
    top: Mask = values >= highest - band
    lower = values[~top]
    nothing = np.zeros(len(values), bool)
    spread = float(np.ptp(lower)) if len(lower) else 0.0
    if rests_at_top(int(top.sum()), len(values), highest, float(values.mean()), spread, band):
        return nothing
    level: Mask = values >= highest - band / 100
    if is_piled(int(level.sum()), int(top.sum()), _counts_of_levels(lower, band)):
        return level
    quantum = max(band, quantum_of(values[:: max(1, len(values) // 100_000)], 1.0))
    for start, stop in runs(top):
        inside = stop - start >= 3 and start > 0 and stop < len(values)
        if inside and highest - min(values[start - 1], values[stop]) > STEEP * quantum:
            return top
    return nothing


def _counts_of_levels(values: Floats, band: float) -> Iterator[int]:
    """From the highest down."""
    for _ in range(LEVELS_COMPARED):
        if len(values):
            level = values >= values.max() - band
            yield int(level.sum())
            values = values[~level]


def _noisy_top(values: Floats) -> Mask:
    counts, edges = np.histogram(values, BINS)
    piled = counts.all() and is_noisy_plateau(counts[-1], counts[-5:-1].sum(), len(values), edges[-1], np.ptp(edges))
    return np.asarray((values >= edges[-2]) & piled)


def _dropouts(values: Floats) -> Iterator[tuple[int, int]]:
    """Constant stretches amid lively ones: a lost buffer filled with zeros or with the last value."""
    still = np.diff(values) == 0
    if still.sum() < SHORTEST_DROPOUT:
        return
    width, deviation, low, high = SHORTEST_DROPOUT, float(values.std()), values.min(), values.max()
    for start, stop in runs(still):
        if stop - start >= width and width <= start and stop + width < len(values):
            sides = (slice(start - width, start), slice(stop, stop + width))
            if all(is_lively(still[side], values[side], deviation) for side in sides) and low < values[start] < high:
                yield start, stop + 1


def segment_starts(count: int) -> Starts:
    """Of the pieces, from all over the record, that `near_nyquist` looks at."""
    length = min(_SPECTRUM_SEGMENT, count)
    return Starts(np.linspace(0, count - length, min(_MOST_SEGMENTS, 2 * count // length)).astype(int).tolist(), length)


def near_nyquist(segments: Floats) -> float:
    """The share of the power in the top tenth of the spectrum, if it is large or stands above the floor."""
    if segments.shape[1] < _SHORTEST_SEGMENT:
        return 0.0
    power = np.sum(np.abs(np.fft.rfft(segments * np.hanning(segments.shape[1]))) ** 2, axis=0)
    zone, total = power[int(_NYQUIST_ZONE * len(power)) :], float(power.sum())
    above_floor = np.maximum(zone - 5 * np.median(power), 0).sum()
    notable = zone.sum() > _NYQUIST_SHARE * total or above_floor > _NYQUIST_PEAK_SHARE * total
    return float(zone.sum()) / total if notable else 0.0
