"""Where the hits are in a response, with no force channel to say so.

Short stretches of hum, noise or a ring-down resemble the stretches around them; one that holds an impact does
not. A stretch's surprise is its Mahalanobis distance under Tyler's robust scatter matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from vibid.core._arrays import Band, Floats, runs
from vibid.core._block_statistics import survey
from vibid.core._samples import Values
from vibid.core._threads import progress
from vibid.dsp._record_ends import drift_free
from vibid.modal._records import stretch

_PER_CYCLE = 8  # coarse samples in a typical cycle, so that modes up to four times as fast are still seen
_STRETCH = 14  # coarse samples: enough to predict six modes. A longer stretch blurs where an impact ends
_MOST_TRAINING = 4000  # stretches. They fix the scatter matrix to a few per cent, and more only take time
_AT_ONCE = 2**13  # stretches, which stay in the cache. It changes no result
_MOST_FRAMES = 128  # of a spectrogram. Of a longer one, half are the loudest, and half are from all over the record
_RISE = 5.0  # the surprise over its highest just before. Lower takes beats for hits; higher misses a soft second hit
# Over the median surprise. For noise that is chi-square with 13 degrees, and gets there once in 10^12.
_ABOVE_USUAL = 7.0
_WEAKEST = 5e-3  # of the greatest surprise: an impact of 7 % of the hardest. Less is a rattle, and no hit
_LONGEST_REBOUND_S = 0.15  # a hammer falls back sooner than this, and a hand takes longer to strike again
# Of the earlier impact's surprise, or 4.5 % of its size. Above it, both impacts are one double hit.
_STILL_RINGING = 2e-3
_REBOUND_ENERGY = 0.6  # of the earlier impact's. A rebound has lost energy, and a hit that is meant is about as hard
# On a real tube the end of the hammer's chatter drops the surprise 60 to 1000 times within two stretches; a real
# spindle's broad modes drop it 5 times. Below the last share of the impact's surprise, 1 % in force, it does no harm.
_CLIFF, _STEEPER, _HARMLESS = 25.0, 3.0, 1e-4


@dataclass(frozen=True)
class Span:
    """One hit, in samples."""

    onset: int  # not later than the first impact
    loudest: int  # the first impact's largest swing
    first_free: int  # the first impact is surely over
    free: int  # so is the last
    stop: int
    cycle: float  # a typical period of the ringing
    struck: bool = True  # False where no impact is seen, as when the record begins after it
    rebound: bool = False  # weaker than the hit before, and too soon after it to be meant


def find_hits(values: Values, sample_rate: float, band_hz: Band) -> list[Span]:
    values = drift_free(values)
    cycle = _typical_cycle(values, (band_hz[0] / sample_rate, band_hz[1] / sample_rate))
    # Rounded mostly down, and fine enough to leave eight stretches.
    step = int(max(1, min(cycle / _PER_CYCLE + 0.3, len(values) / (8 * _STRETCH))))
    # Means of blocks: whatever they alias is still a sum of damped sines, and no filter rings before the hit.
    coarse = _coarse(values, step)
    rows = sliding_window_view(coarse, _STRETCH)
    surprise = _surprise(rows)
    energy = _by_row(rows, lambda some: np.var(some, axis=1))
    unusual = _ABOVE_USUAL * float(np.median(surprise))
    onsets, starts_unusual = _rises(surprise, unusual), surprise[:_STRETCH].max() > unusual
    # Nothing can rise in the first stretch, so a hit there shows only by its loudness: 9 dB over the quietest stretch,
    # and within 17 dB of the loudest.
    starts_loud = energy[:_STRETCH].max() > max(8 * energy.min(), 0.02 * energy.max())
    if not onsets or (onsets[0] > _STRETCH and starts_loud and starts_unusual):
        onsets.insert(0, 0)

    impacts: list[tuple[int, int, int]] = []
    for onset, stop in zip(onsets, [*onsets[1:], len(rows)], strict=True):
        impacts += _impacts(rows, surprise, onset, stop)
    spans: list[Span] = []
    for number, (row, free, clear) in enumerate(impacts):
        following = impacts[number + 1][0] if number + 1 < len(impacts) else None
        stop = len(values) if following is None else (following + _STRETCH // 2) * step
        rebound = False
        if spans and (row - (earlier := impacts[number - 1][0])) * step < _LONGEST_REBOUND_S * sample_rate:
            # The earlier impact still rings if it is unusual yet, or has kept 30 % of its energy.
            just_before = max(earlier, row - _STRETCH // 2)
            if (
                surprise[just_before] > _STILL_RINGING * surprise[earlier:row].max()
                or energy[just_before] > 0.3 * energy[earlier:row].max()
            ):
                spans[-1] = replace(spans[-1], free=clear * step, stop=stop)
                continue
            rebound = energy[row : free + 1].max() < _REBOUND_ENERGY * energy[earlier:row].max()
        swing = np.abs(coarse[row:free] - np.median(coarse[row : row + _STRETCH // 2]))
        # The first swing that comes within 3 dB of the largest.
        loudest = (row + int(np.argmax(swing > 0.7 * swing.max())) + 1) * step
        struck = row > 0 or starts_unusual
        spans.append(Span(row * step, loudest, free * step, clear * step, stop, cycle, bool(struck), bool(rebound)))
    return spans


def _coarse(values: Values, step: int) -> Floats:
    coarse, count = np.empty(len(values) // step), max(1, 16 * _AT_ONCE // step)
    with progress("finding the hits") as report:
        for first in range(0, len(coarse), count):
            last = min(first + count, len(coarse))
            coarse[first:last] = stretch(values, first * step, last * step).reshape(-1, step).mean(axis=1)
            report(last, len(coarse))
    return coarse


def _by_row(rows: Floats, rule: Callable[[Floats], Floats]) -> Floats:
    """The rows overlap, and a copy of them all would be 14 times as large."""
    result = np.empty(len(rows))
    for first in range(0, len(rows), _AT_ONCE):
        result[first : first + _AT_ONCE] = rule(rows[first : first + _AT_ONCE])
    return result


def _typical_cycle(values: Values, band: Band) -> float:
    """In samples: from the mean frequency of what comes and goes, or failing that, from the tallest peak."""
    # Two dozen frames or more, so that their median is that of the quiet ones.
    length = max(16, min(len(values) // 12, 2**15))
    window, starts = signal.windows.hann(length), np.arange(-(length // 2), len(values) - length + 1, length // 2)
    usual = np.arange(len(starts))
    chosen = usual
    if len(starts) > _MOST_FRAMES:
        surveyed = survey(values)
        swings = ndimage.maximum_filter1d(surveyed.highs - surveyed.lows, length // 2 // surveyed.outline_step + 1)
        swings = swings[(starts + length // 2) // surveyed.outline_step]
        usual = np.linspace(0, len(starts) - 1, _MOST_FRAMES // 2).astype(int)
        chosen = np.union1d(usual, np.argsort(-swings)[: _MOST_FRAMES // 2])
    power = np.empty((len(chosen), length // 2 + 1))
    for row, start in zip(power, starts[chosen], strict=True):
        frame = np.pad(stretch(values, max(0, start), start + length + 1), (max(0, -start), 0), mode="reflect")[:length]
        row[:] = np.abs(fft.rfft((frame - frame.mean()) * window)) ** 2
    frequencies = fft.rfftfreq(length)
    wanted = (frequencies >= band[0] - 1 / length) & (frequencies <= band[1] + 1 / length) & (frequencies > 0)
    # 14 dB over a line's median, which steady noise reaches once in 30 million frames.
    passing = np.sum(power * (power > 25 * np.median(power[np.isin(chosen, usual)], axis=0)), axis=0) * wanted
    if passing.sum() > 0:
        return float(passing.sum() / (passing @ frequencies))
    mean = power.mean(axis=0)
    height = wanted * mean / (ndimage.median_filter(mean, 15, mode="nearest") + 1e-300)
    return float(length / max(1, height.argmax()))


def _surprise(rows: Floats) -> Floats:
    training = np.diff(rows[:: 1 + len(rows) // _MOST_TRAINING], axis=1)  # an offset that wanders is no impact
    steepest = max(np.abs(np.diff(rows[0])).max(), np.abs(np.diff(rows[:, -1])).max(initial=0.0))
    # A floor 80 dB down stands in for noise where a synthetic or coarsely quantised record has none.
    floor = 1e-8 * float(steepest) ** 2 + 1e-290
    unit = np.eye(training.shape[1])
    inverse = unit
    # Tyler's fixed-point iteration; a threshold needs no more digits.
    for _ in range(12):
        weights = 1 / (np.vecdot(training @ inverse, training) + floor * np.trace(inverse))
        scatter = (training.T * weights) @ training + floor * weights.sum() * unit
        inverse = np.linalg.inv(scatter / np.trace(scatter))

    def distance(some: Floats) -> Floats:
        steps = np.diff(some, axis=1)
        return np.asarray(np.vecdot(steps @ inverse, steps) + floor * np.trace(inverse))

    return _by_row(rows, distance)


def _rises(surprise: Floats, least: float) -> list[int]:
    """The rows at which the surprise leaps. Beats swell too, but never past what they were a few cycles before."""
    back, lag = 2 * _STRETCH + 1, _STRETCH // 2
    before = np.r_[
        np.full(lag, surprise[0]), ndimage.maximum_filter1d(surprise, back, origin=back // 2, mode="nearest")
    ]
    leaps = (surprise > _RISE * before[: len(surprise)]) & (surprise > max(least, _WEAKEST * surprise.max()))
    onsets: list[int] = []
    for start, _ in runs(leaps):
        if not onsets or start - onsets[-1] > _STRETCH:
            onsets.append(start)
    return onsets


def _impacts(rows: Floats, overall: Floats, onset: int, stop: int) -> list[tuple[int, int, int]]:
    """For each impact, judged against this ring-down alone: its first row, the first past it, and past any chatter."""
    loud = np.flatnonzero(overall[onset:stop] > 3e-3 * overall[onset:stop].max())  # the top 25 dB of the ring-down
    end = min(stop, onset + max(int(loud[-1]), 8 * _STRETCH))
    if end - onset < 3 * _STRETCH:
        over = onset + _STRETCH + _PER_CYCLE // 2
        return [(onset, over, over)]
    surprise = _surprise(rows[onset:end])
    calm = ndimage.minimum_filter1d(ndimage.uniform_filter1d(surprise, 5), 4 * _STRETCH + 1)
    # A force shows as 11 dB over the calmest stretch nearby. Less would take the beats of two modes for one.
    forced = (surprise > 12 * calm) & (surprise > _WEAKEST * surprise.max()) & (surprise > _RISE * np.median(surprise))
    forced = ndimage.binary_closing(np.pad(forced, 2), np.ones(3))[2:-2]
    first_over = _STRETCH + _PER_CYCLE // 4 if onset else _PER_CYCLE // 2
    impacts = [(onset, onset + first_over)]
    for start, over in runs(forced):
        if start < _STRETCH:
            impacts[0] = (onset, onset + max(first_over, over + 2))
        elif over - start >= 5 and over < len(forced):  # an impact stays in 14 rows, so a much shorter run is noise
            impacts.append((onset + start - 1, onset + over + 2))
    clear = onset + _end_of_chatter(surprise, impacts[0][1] - onset, impacts[-1][1] - onset)
    return [*((row, over, over) for row, over in impacts[:-1]), (*impacts[-1], clear)]


def _end_of_chatter(surprise: Floats, first_free: int, free: int) -> int:
    """The row from which a hammer that stayed near is surely clear: `free`, if it already was.

    What a free decay leaves unpredicted fades ever more slowly. Where it holds up and then plunges, a force has ended.
    """
    reach = 2 * _STRETCH
    lasting = np.log(np.maximum.accumulate(surprise[::-1])[::-1])
    rows = np.arange(max(first_free + _STRETCH // 2, free), len(lasting) - reach)
    fall, before = lasting[rows] - lasting[rows + reach], lasting[first_free : first_free + 1] - lasting[rows]
    cliff = (fall > np.log(_CLIFF)) & (fall / reach > _STEEPER * before / (rows - first_free))
    cliff &= surprise[rows] > _HARMLESS * surprise.max()
    return int(rows[cliff][-1]) + reach if cliff.any() else free
