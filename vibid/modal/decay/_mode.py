"""A mode of a free decay with its intervals: from one hit, and pooled over several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from vibid.modal.decay._amplitude_dependence import AmplitudeLevel, Levels
from vibid.modal.decay._classical import Classical
from vibid.modal.decay._ring_down import RingDown
from vibid.modal.poles._estimate import Estimate, estimate_of
from vibid.modal.poles._pooling import SAME_MODE, random_effects_mean, span_of
from vibid.models.lathe._one_mass import ratio_of

_LOUD = 0.1  # of the first amplitude: the levels that an interval must span where the decay is not exponential
_MINOR = 0.01  # of the energy: as much as a real mode's slight nonlinearity leaves over
_FEWEST_HITS = 1 / 3  # a minor mode must be in more than this share of the hits. Chance poles do not repeat
_GONE = 1.5  # a decrement that leaves 5 % of the energy for the second cycle
_PULSE_SHARE = 0.05  # of the energy; such poles have had up to 3 % on real taps
_WANDERS = 0.05  # of the frequency: twice the glide that the search for poles allows one mode


@dataclass(frozen=True)
class DecayMode(Estimate):
    """One mode of a free decay. The intervals cover noise, misfit and the scatter of repeated hits."""

    amplitude: float
    """Where the fit starts, in the signal's unit."""
    energy_share: float
    """Of all the modes listed."""
    classical: Classical
    amplitude_dependent: bool
    """The decay is not exponential. The figures are then means, and the intervals span the top 20 dB."""
    by_amplitude: tuple[AmplitudeLevel, ...]
    hits: int = 1
    """How many hits show this mode."""
    frequency_scatter_hz: float | None = None
    """The standard deviation between hits."""
    log_decrement_scatter: float | None = None
    """Likewise."""


def mode_of(ring_down: RingDown, j: int, classical: Classical, levels: Levels) -> DecayMode:
    estimate = estimate_of(ring_down.fit, j, ring_down.bin_hz)
    frequency, frequencies = estimate.frequency_hz, estimate.frequency_hz_ci95
    decrement, decrements = estimate.log_decrement, estimate.log_decrement_ci95
    if levels.vary:
        loud = [level for level in levels.levels if level.amplitude > _LOUD * levels.levels[0].amplitude]
        measured = [level.log_decrement for level in loud]
        powers = [level.amplitude**2 for level in loud]
        mean = float(np.average(measured, weights=powers))
        # One pole takes a gliding frequency for extra damping; the envelope does not.
        if decrement > max(measured) and mean > 0:
            decrement, decrements = mean, (mean, mean)
        decrements = span_of([*decrements, *measured])
        # A level further off than this has locked on to a neighbour.
        reach = frequency * (_WANDERS + estimate.damping_ratio)
        seen = np.clip([level.frequency_hz for level in loud], frequency - reach, frequency + reach)
        frequencies = span_of([*frequencies, *seen.tolist()])
        # One pole may settle anywhere along the glide.
        frequency = float(np.average(seen, weights=powers))
    return DecayMode(
        frequency_hz=frequency,
        damping_ratio=ratio_of(decrement),
        frequency_hz_ci95=frequencies,
        log_decrement_ci95=(max(decrements[0], 0.0), decrements[1]),
        amplitude=float(abs(ring_down.fit.amplitudes[j])),
        energy_share=float(ring_down.fit.energies[j] / ring_down.mode_energy),
        classical=classical,
        amplitude_dependent=levels.vary,
        by_amplitude=levels.levels,
    )


def strongest_of(modes: Sequence[DecayMode], count: int | None) -> tuple[DecayMode, ...]:
    """That many with the most energy, in their own order. None is all."""
    chosen = sorted(modes, key=lambda mode: -mode.energy_share)[:count]
    return tuple(mode for mode in modes if mode in chosen)


def is_by_product(mode: DecayMode) -> bool:
    """A weak pole that keeps to no frequency or decay, such as a side band that nonlinearity makes.

    Or one that is gone within a cycle: the end of the hammer's own pulse looks just the same.
    """
    low, high = mode.frequency_hz_ci95
    wanders = mode.log_decrement_ci95[0] <= 0 or high - low > _WANDERS * mode.frequency_hz
    is_pulse = mode.log_decrement > _GONE and mode.energy_share < _PULSE_SHARE
    return is_pulse or (mode.amplitude_dependent and mode.energy_share < _MINOR and wanders)


def _reach(mode: DecayMode, other: DecayMode) -> float:
    return mode.frequency_hz * (SAME_MODE + min(mode.damping_ratio, other.damping_ratio))


def nearest(modes: Sequence[DecayMode], other: DecayMode) -> DecayMode | None:
    """That one of a hit's modes which is the same as `other`, if any is."""
    same = [mode for mode in modes if abs(mode.frequency_hz - other.frequency_hz) < _reach(mode, other)]
    return min(same, key=lambda mode: abs(mode.frequency_hz - other.frequency_hz), default=None)


def pooled(hits: Sequence[Sequence[DecayMode]]) -> tuple[DecayMode, ...]:
    """Each mode over all the hits that show it. What cannot be pooled comes from the first, which is the strongest."""
    groups: list[list[DecayMode]] = []
    for modes in hits:
        pairs = product(range(len(modes)), range(len(groups)))
        placed: dict[int, int] = {}
        for gap, m, g in sorted((abs(modes[m].frequency_hz - groups[g][0].frequency_hz), m, g) for m, g in pairs):
            if gap < _reach(modes[m], groups[g][0]) and m not in placed and g not in placed.values():
                placed[m] = g
                groups[g].append(modes[m])
        groups += [[mode] for m, mode in enumerate(modes) if m not in placed]
    modes = [_pool(group, len(hits)) for group in groups]
    kept = [mode for mode in modes if mode.hits > _FEWEST_HITS * len(hits) or mode.energy_share > _MINOR]
    return tuple(sorted(kept, key=lambda mode: mode.frequency_hz))


def _pool(group: list[DecayMode], hits: int) -> DecayMode:
    share = sum(mode.energy_share for mode in group) / hits
    if len(group) == 1:
        return replace(group[0], energy_share=share)
    spanning = [mode for mode in group if mode.amplitude_dependent]
    frequency, frequencies, _ = random_effects_mean([(mode.frequency_hz, mode.frequency_hz_ci95) for mode in group])
    decrement, decrements, _ = random_effects_mean([(mode.log_decrement, mode.log_decrement_ci95) for mode in group])
    # Repeating a hit does not average away a dependence on amplitude.
    if dependent := len(spanning) * 2 >= len(group) or group[0].amplitude_dependent:
        frequencies = span_of([*frequencies, *(end for mode in spanning for end in mode.frequency_hz_ci95)])
        decrements = span_of([*decrements, *(end for mode in spanning for end in mode.log_decrement_ci95)])
    return replace(
        group[0],
        frequency_hz=frequency,
        damping_ratio=ratio_of(decrement),
        frequency_hz_ci95=frequencies,
        log_decrement_ci95=(max(decrements[0], 0.0), decrements[1]),
        energy_share=share,
        amplitude_dependent=dependent,
        by_amplitude=(spanning if dependent else group)[0].by_amplitude,
        hits=len(group),
        frequency_scatter_hz=float(np.std([mode.frequency_hz for mode in group], ddof=1)),
        log_decrement_scatter=float(np.std([mode.log_decrement for mode in group], ddof=1)),
    )
