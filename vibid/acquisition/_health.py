"""Faults that show in the samples themselves. Those of the time base and the file come from the readers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from vibid._arrays import Floats, Mask, runs
from vibid._signal import Finding, Signal

_FEWEST_SAMPLES = 16
_SAME_LEVEL = 1e-4  # of the range of the values
# A clean peak is a parabola, which puts 2.4 times as many samples in its top band as in the next.
_PILE_UP, _NOISY_PILE_UP = 6, 4
_LEVELS_COMPARED = 3
_SHORTEST_DROPOUT = 32
_NYQUIST_ZONE = 0.9
_NYQUIST_SHARE, _NYQUIST_PEAK_SHARE = 0.05, 0.005  # of the power
_SPECTRUM_SEGMENT, _MOST_SEGMENTS = 1024, 256


def examined(signal: Signal, known: Iterable[Finding] = ()) -> Signal:
    """The signal with its health filled in, and a warning for each finding."""
    findings = list(known)
    for finding in _findings(signal):
        if all(finding.kind != earlier.kind for earlier in findings):
            findings.append(finding)
    warnings = (*signal.warnings, *(finding.message for finding in findings))
    return replace(signal, health=tuple(findings), warnings=warnings)


def clipping(name: str, at_limit: Mask, limit: str) -> Finding:
    return Finding(
        "clipping",
        f"Channel {name!r} is clipped: {at_limit.sum()} samples {limit}, the first being sample "
        f"{at_limit.argmax() + 1}. Peaks read low and false harmonics appear; record with a wider range.",
    )


def _findings(signal: Signal) -> Iterator[Finding]:
    name, finite = signal.name, np.isfinite(signal.values)
    if not finite.all():
        yield Finding(
            "nan",
            f"Channel {name!r} has {np.sum(~finite)} samples that are empty, NaN or infinite, "
            f"the first being sample {finite.argmin() + 1}.",
        )
    values = signal.values[finite]
    if len(values) < 2:
        return
    if values.min() == values.max():
        yield Finding("dead", f"Channel {name!r} is dead: it is constant. Check the sensor and its cable.")
        return
    if len(values) < _FEWEST_SAMPLES:
        return
    values = values / np.abs(values).max()
    at_limit = np.zeros(len(signal), bool)
    at_limit[finite] = _flat_top(values) | _flat_top(-values)
    if not at_limit.any() and np.ptp(values) > 1e-9:
        at_limit[finite] = _noisy_top(values) | _noisy_top(-values)
    if at_limit.any():
        yield clipping(name, at_limit, "lie flat at its extremes")
    for start, stop in _dropouts(values)[:1]:
        yield Finding(
            "gaps", f"Channel {name!r} has a gap: it stands still for {stop - start} samples from sample {start + 1}."
        )
    if share := _near_nyquist(values):
        yield Finding(
            "near_nyquist",
            f"Channel {name!r} has {share:.1%} of its power near the Nyquist frequency (half the sample rate). "
            "Faster vibration may be aliased into the band; sample faster, or filter before the ADC.",
        )


def _flat_top(values: Floats) -> Mask:
    """The samples cut off at the maximum: too many of them there, or a plateau with steep sides."""
    band = _SAME_LEVEL * float(np.ptp(values))
    top: Mask = values >= values.max() - band
    lower = values[~top]
    nothing = np.zeros(len(values), bool)
    # A pulse rests at its extreme, and a digital line has only extremes.
    if top.sum() < 3 or top.mean() > 0.5 or abs(values.max()) < 10 * band or np.ptp(lower) <= band:
        return nothing
    level: Mask = values >= values.max() - band / 100
    piled = level.sum() - np.sum(top & ~level)
    # In a tone that keeps step with the sampling, the next level may be just the top one's noise, so a few count.
    if all(piled >= _PILE_UP * count for count in _counts_of_levels(lower, band)):
        return level
    levels = np.unique(values[:: max(1, len(values) // 100_000)])
    quantum = max(band, float(np.diff(levels).min(initial=1.0)))
    for start, stop in runs(top):
        inside = stop - start >= 3 and start > 0 and stop < len(values)
        if inside and values.max() - min(values[start - 1], values[stop]) > 10 * quantum:
            return top
    return nothing


def _counts_of_levels(values: Floats, band: float) -> Iterator[int]:
    """From the highest down."""
    for _ in range(_LEVELS_COMPARED):
        if len(values):
            level = values >= values.max() - band
            yield int(level.sum())
            values = values[~level]


def _noisy_top(values: Floats) -> Mask:
    """The plateau of a saturated amplifier. A sine has fewer samples in its top 2 % than in the next 8 %."""
    counts, edges = np.histogram(values, 50)
    piled = counts.all() and _NOISY_PILE_UP * counts[-5:-1].sum() < counts[-1] < len(values) / 2
    return np.asarray((values >= edges[-2]) & piled & (abs(edges[-1]) > edges[5] - edges[0]))


def _dropouts(values: Floats) -> list[tuple[int, int]]:
    """Constant stretches amid lively ones: a lost buffer filled with zeros or with the last value."""
    still = np.diff(values) == 0
    if still.sum() < _SHORTEST_DROPOUT:
        return []
    width, found = _SHORTEST_DROPOUT, []
    for start, stop in runs(still):
        if stop - start >= width and width <= start and stop + width < len(values):
            sides = (slice(start - width, start), slice(stop, stop + width))
            lively = all(still[side].mean() < 0.25 and values[side].std() > 0.01 * values.std() for side in sides)
            if lively and values.min() < values[start] < values.max():
                found.append((start, stop + 1))
    return found


def _near_nyquist(values: Floats) -> float:
    """The share of the power in the top tenth of the spectrum, if it is large or stands above the floor."""
    length = min(_SPECTRUM_SEGMENT, len(values))
    if length < 4 * _FEWEST_SAMPLES:
        return 0.0
    count = min(_MOST_SEGMENTS, 2 * len(values) // length)
    starts = np.linspace(0, len(values) - length, count).astype(int)
    segments = (values - values.mean())[starts[:, None] + np.arange(length)]
    power = np.sum(np.abs(np.fft.rfft(segments * np.hanning(length))) ** 2, axis=0)
    zone, total = power[int(_NYQUIST_ZONE * len(power)) :], float(power.sum())
    above_floor = np.maximum(zone - 5 * np.median(power), 0).sum()
    notable = zone.sum() > _NYQUIST_SHARE * total or above_floor > _NYQUIST_PEAK_SHARE * total
    return float(zone.sum()) / total if notable else 0.0
