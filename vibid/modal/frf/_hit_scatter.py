"""Each hit's own modes, and the response that the hits would have given had they all been alike.

A mode moves a little from hit to hit, with the hammer's place, the temperature or the tool's seat. The plain average
then has a blunted peak, or several, and a fit takes those for modes of their own with a multiple of the stiffness.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Values, cut
from vibid.core._threads import progress
from vibid.modal._records import stretch
from vibid.modal.frf._averaging import Averaged
from vibid.modal.frf._blocks import Block
from vibid.modal.frf._impacts import Strike
from vibid.modal.frf._leakage import without_leakage
from vibid.modal.frf._mode import FrfMode
from vibid.modal.frf._runs import Runs
from vibid.modal.frf._simulation import ForcedResponse, Overlaid
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._estimate import Interval
from vibid.modal.poles._pooling import SAME_MODE, random_effects_mean
from vibid.modal.poles._resonances import WEAK, Resonances
from vibid.modal.poles._search import NEEDED, PROMINENT, polish

_BLUNTED = 2.0  # the hits' scatter across a peak, over the noise there. Hits that are alike give 1
_DIED_AWAY = 14.0  # nepers: a millionth
_NOTABLE = {"frequency": 0.001, "damping": 0.1, "stiffness": 0.05}  # scatters that show in the figures as printed


@dataclass(frozen=True, eq=False)
class HitSeries:
    """Hits of one structure, and how a block of them is made into a curve."""

    runs: Runs
    strikes: Sequence[Strike]
    used: Sequence[Strike]
    averaged: Averaged
    curve_of: Callable[[Floats, Floats, Block], Curve]


def is_blunted(average: Resonances, scatter: Floats) -> bool:
    """Whether the hits differ across some peak by more than their noise. `scatter` is the average's variance."""
    fit = average.fit
    # Peaks that each come from one hit alone are not listed, so every strong pole counts.
    poles = fit.poles[[*average.listed, *np.flatnonzero(fit.energies > WEAK * fit.energies.max(initial=0.0))]]
    excess = scatter / fit.variance
    bands = (np.abs(fit.curve.bins - pole.imag) < 2 - 2 * pole.real for pole in poles)
    return any(excess[band].mean() > _BLUNTED for band in bands)


def each_hit(series: HitSeries, pattern: Resonances, hits: int) -> Iterator[Resonances]:
    """The poles of a pattern from that many hits, fitted to each used hit less what rings on from earlier ones."""
    pattern, averaged = _without_spares(pattern), series.averaged
    parts, length = _parts_of(series.runs.responses), len(averaged.window)
    with progress("fitting the hits") as report:
        for done, strike in enumerate(series.strikes, 1):
            run, start, own = strike.block.run, strike.block.start, pattern
            if strike in series.used:
                force, block = (
                    stretch(series.runs.forces[run], start, start + length),
                    replace(strike.block, run=0, start=0),
                )
                curve = series.curve_of(force, Overlaid(start + length, parts[run]).read(start, start + length), block)
                own = _tracked_poles(curve, pattern, hits)
                own = without_leakage(own, curve.values, [force], [block], averaged.window, averaged.added_width)[0]
                yield own
            poles, amplitudes = own.fit.poles[own.listed], own.fit.amplitudes[own.listed]
            parts[run].append((start, _response(series, strike, poles, -amplitudes)))
            report(done, len(series.strikes))


@dataclass(frozen=True, eq=False)
class HitPoles:
    """What is kept of one hit's fit, whose curves would fill the memory."""

    poles: Complexes
    amplitudes: Complexes
    listed: list[int]


def made_alike(series: HitSeries, fits: Sequence[HitPoles]) -> list[Values]:
    """The responses, with each hit's own modes exchanged for the mean of all."""
    parts = _parts_of(series.runs.responses)
    for j in {j for hit in fits for j in hit.listed}:
        showing = [(strike, hit) for strike, hit in zip(series.used, fits, strict=True) if j in hit.listed]
        # Geometric means, so that the stiffness of the mean hit is the mean of the hits' too.
        own = np.array([(fit.poles[j], fit.amplitudes[j]) for _, fit in showing])
        pole, amplitude = own[0] * np.exp(np.log(own / own[0]).mean(axis=0))
        for strike, fit in showing:
            poles, amplitudes = np.array([pole, fit.poles[j]]), np.array([amplitude, -fit.amplitudes[j]])
            parts[strike.block.run].append((strike.block.start, _response(series, strike, poles, amplitudes)))
    return [Overlaid(len(response), own) for response, own in zip(series.runs.responses, parts, strict=True)]


def _parts_of(responses: Sequence[Values]) -> list[list[tuple[int, Values]]]:
    return [[(0, response)] for response in responses]


def _response(series: HitSeries, strike: Strike, poles: Complexes, amplitudes: Complexes) -> Values:
    """What these poles make of that hit's force."""
    run, start, length = strike.block.run, strike.block.start, len(series.averaged.window)
    slowest = 2 * np.pi * np.min(-poles.real - series.averaged.added_width, initial=np.inf) / length
    force, count = series.runs.forces[run], strike.room + round(_DIED_AWAY / max(slowest, 1e-12))
    amplitudes = amplitudes * np.exp(2 * np.pi * poles * series.runs.delay_s * series.runs.rate / length)
    own = cut(force, start, start + strike.room)
    return ForcedResponse(own, poles + series.averaged.added_width, amplitudes, length, min(count, len(force) - start))


def _without_spares(pattern: Resonances) -> Resonances:
    """A pole with next to nothing to draw would take over a mode that has moved."""
    fit = pattern.fit
    kept = np.flatnonzero((~fit.oscillating | (fit.prominences > PROMINENT)) & (fit.gains > NEEDED))
    listed = np.flatnonzero(np.isin(kept, pattern.listed)).tolist()
    return Resonances(polish(fit.curve, fit.poles[kept], fit.noise.variance), listed)


def _tracked_poles(curve: Curve, pattern: Resonances, hits: int) -> Resonances:
    """With only those modes listed that this hit shows."""
    before = pattern.fit.poles
    poles, reaches = before.copy(), 2 * SAME_MODE * before.imag
    for j in pattern.listed:
        gaps = np.abs(before[pattern.listed].imag - before[j].imag)
        poles[j] += 1j * _shift(curve, before[j], min(reaches[j], gaps[gaps > 0].min(initial=np.inf) / 2))
    fit = polish(curve, poles, hits * np.interp(curve.bins, pattern.fit.curve.bins, pattern.fit.noise.variance))
    shown = fit.oscillating & (fit.gains > NEEDED) & (np.abs(fit.poles - before) < reaches - before.real)
    return Resonances(fit, [j for j in pattern.listed if shown[j]])


def _shift(curve: Curve, pole: complex, reach: float) -> float:
    """To where the curve turns fastest, since a fit finds a peak only from within its width."""
    width = abs(pole.real) + 0.5  # no peak is narrower than a line
    near = np.abs(curve.bins - pole.imag) < reach + 4 * width
    if reach < width or near.sum() < 3:
        return 0.0
    shifts = np.arange(-reach, reach, width / 2)
    turning = 1 / (width + 1j * (curve.bins[near] - pole.imag - shifts[:, None])) ** 2
    return float(shifts[np.abs(turning.conj() @ np.gradient(curve.values[near])).argmax()])


def same_mode(modes: Sequence[FrfMode], mode: FrfMode, others: Sequence[FrfMode]) -> FrfMode | None:
    """That one of a hit's modes which is this one of the average's, and none of its `others`."""

    def gap(one: FrfMode, other: FrfMode) -> float:
        return abs(one.frequency_hz / other.frequency_hz - 1)

    own = [one for one in modes if gap(one, mode) <= min(gap(one, other) for other in others)]
    close = [one for one in own if gap(one, mode) < 2 * SAME_MODE + mode.damping_ratio]
    return min(close, key=lambda one: gap(one, mode), default=None)


def with_scatter(modes: Sequence[FrfMode], hits: Sequence[Sequence[FrfMode]]) -> tuple[FrfMode, ...]:
    """The average's modes, with intervals that also hold what the hits differ by."""
    return tuple(_widened(mode, [own for hit in hits if (own := same_mode(hit, mode, modes))]) for mode in modes)


def _widened(mode: FrfMode, hits: Sequence[FrfMode]) -> FrfMode:
    if len(hits) < 2:
        return mode

    def pooled(name: str) -> tuple[Interval, float]:
        value, (low, high) = getattr(mode, name), getattr(mode, f"{name}_ci95")
        estimates = [(getattr(hit, name), getattr(hit, f"{name}_ci95")) for hit in hits]
        _, (least, most), differ = random_effects_mean(estimates)
        margin = differ * (most - least) / 2
        interval = max(min(low, value - margin), 0.0), max(high, value + margin)
        return interval, float(np.std([getattr(hit, name) for hit in hits], ddof=1))

    frequency, decrement = pooled("frequency_hz"), pooled("log_decrement")
    stiffness = (None, None) if mode.stiffness is None else pooled("stiffness")
    return replace(
        mode,
        frequency_hz_ci95=frequency[0],
        frequency_scatter_hz=frequency[1],
        log_decrement_ci95=decrement[0],
        log_decrement_scatter=decrement[1],
        stiffness_ci95=stiffness[0],
        stiffness_scatter=stiffness[1],
    )


def about_scatter(modes: Sequence[FrfMode]) -> Iterator[str]:
    """For hits that were made alike."""
    for mode in modes:
        scatters = (mode.frequency_scatter_hz, mode.log_decrement_scatter, mode.stiffness_scatter)
        figures = zip(_NOTABLE, scatters, (mode.frequency_hz, mode.log_decrement, mode.stiffness), strict=True)
        shares = {name: scatter / value for name, scatter, value in figures if scatter and value}
        if large := [f"{share:.2%} in {name}" for name, share in shares.items() if share > _NOTABLE[name]]:
            yield (
                f"At {mode.frequency_hz:.5g} Hz the hits scatter by {' and '.join(large)}. The figures and the curve "
                "are those of the mean hit, and the intervals hold the scatter."
            )
