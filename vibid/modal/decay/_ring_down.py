"""One hit's free decay: where it starts, and which of its poles are modes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Band, Complexes, Floats, Mask
from vibid.modal.decay._dying_away import dying_away
from vibid.modal.decay._hits import Span
from vibid.modal.decay._significance import significant
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import Resonances, find_resonances
from vibid.modal.poles._search import polish

FEWEST_SAMPLES = 48  # they give 23 lines: enough for three poles and the noise's level

# A fit is cut short only past both, to bound its time. By then even a decrement of 0.001 has lost 35 dB.
_LONGEST, _MOST_CYCLES = 2**18, 4000
# Nepers over the record, for a pole to be no tone: 1 % after an impact. Without one it takes 10 %, since a running
# machine's tones vary too.
_LEAST_FALL, _LEAST_FALL_UNSEEN = 0.01, 0.1
_LEAST_FALL_OF_HUM = 0.7  # at the mains frequency, where a tone is far likelier than a mode, it must fall to half
# Hum, and twice that from iron; a public grid drifts by half as much.
_MAINS_HZ, _MAINS_DRIFT = (50.0, 60.0, 100.0, 120.0), 0.004
_UNEXPLAINED = 3.0  # the price, in noise variances, of leaving a sample out. One that fits costs 1 on average


@dataclass(frozen=True, eq=False, kw_only=True)
class RingDown(Resonances):
    span: Span
    start: int
    values: Floats
    whole: Floats  # on to the next hit, where `values` end once the modes have died away
    sample_rate: float
    steady: tuple[int, ...] = ()  # the poles that are tones

    @property
    def mode_energy(self) -> float:
        return float(self.fit.energies[self.listed].sum())

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / len(self.values)

    def pole(self, j: int) -> complex:
        """In 1/s."""
        return complex(2 * np.pi * self.bin_hz * self.fit.poles[j])

    @cached_property
    def times_s(self) -> Floats:
        return np.arange(len(self.values)) / self.sample_rate

    @cached_property
    def residual(self) -> Floats:
        return np.asarray(fft.irfft(np.r_[0, self.fit.residual], len(self.values)))

    @cached_property
    def padded_residual(self) -> tuple[Complexes, int]:
        """Its transform, padded to twice its length or so, and that length."""
        size = fft.next_fast_len(2 * len(self.values))
        return fft.rfft(self.residual, size), size

    @cached_property
    def mean_level(self) -> float:
        """Of the whole stretch's spectrum."""
        if len(self.whole) == len(self.values):
            return float(np.abs(self.fit.curve.values).mean())
        size = fft.next_fast_len(len(self.whole), real=True)
        return float(np.abs(fft.rfft(self.whole - self.whole.mean(), size)[1:]).mean())


def exponential(rate: complex, count: int) -> Complexes:
    """exp(rate n) for n from 0, as products of a few, which takes a tenth of the time."""
    few = np.arange(math.isqrt(count) + 1)
    return np.outer(np.exp(rate * len(few) * few), np.exp(rate * few)).ravel()[:count]


def curve_of(values: Floats) -> Curve:
    """Without the bin at 0 Hz, which is all that an offset touches."""
    transform = fft.rfft(values)[1 : (len(values) + 1) // 2]
    return Curve(np.arange(1.0, len(transform) + 1), transform, len(values))


@dataclass(frozen=True, eq=False)
class Tap:
    """One hit's stretch of a record, and what is asked of it. Its samples are counted from the stretch's start."""

    values: Floats
    sample_rate: float
    span: Span
    earliest: int  # the first sample that may be fitted
    lead_in: Floats  # the record before its first hit: what is already there is no mode
    band_hz: Band
    count: int | None

    def part_from(self, start: int) -> Floats:
        return self.values[start : min(self.span.stop, start + most_fitted(self.span))]

    def band_in(self, part: Floats) -> Band:
        return self.band_hz[0] * len(part) / self.sample_rate, self.band_hz[1] * len(part) / self.sample_rate

    def decaying(self, fit: PoleFit) -> Mask:
        return _decaying(fit, self.sample_rate, self.lead_in, self.span.struck)

    def genuine(self, fit: PoleFit) -> Mask:
        return dying_away(fit, significant(fit) & fit.oscillating & self.decaying(fit), self.lead_in, self.span.struck)

    def ring_down(self, result: Resonances, start: int) -> RingDown:
        values = self.values[start:][: result.fit.curve.samples]
        whole = max(self.part_from(start), values, key=len)
        return RingDown(
            **vars(result), span=self.span, start=start, values=values, whole=whole, sample_rate=self.sample_rate
        )


def most_fitted(span: Span) -> int:
    return max(_LONGEST, round(_MOST_CYCLES * span.cycle))


def searched(tap: Tap) -> RingDown:
    """With every pole that it needs, from where the impact is surely over."""

    def fitted_from(start: int) -> RingDown:
        part = tap.part_from(start)
        result = find_resonances(curve_of(part), tap.band_in(part), tap.count, tap.decaying, tap.genuine)
        return tap.ring_down(result.strongest(tap.count), start)

    ring_down, sooner = fitted_from(max(tap.span.free, tap.earliest)), max(tap.span.loudest, tap.earliest)
    if not ring_down.listed and tap.span.struck and sooner < ring_down.start:
        # A heavily damped mode may have sunk into the noise by then.
        return fitted_from(sooner)
    return ring_down


def extended(ring_down: RingDown, tap: Tap) -> RingDown:
    """With the samples before it that fit."""
    for _ in range(2 if ring_down.listed else 0):
        before, ring_down = ring_down, _from_earlier(ring_down, tap.values, tap.earliest)
        if ring_down is before:
            break
    return ring_down


def with_tones(ring_down: RingDown, tap: Tap) -> RingDown:
    fit = ring_down.fit
    tones = fit.oscillating & ~tap.decaying(fit) & (np.abs(fit.poles.real) < 1)
    tones = tones & significant(fit) if tones.any() else tones
    return replace(ring_down, steady=tuple(sorted(np.flatnonzero(tones).tolist(), key=lambda j: fit.poles[j].imag)))


def _decaying(fit: PoleFit, sample_rate: float, lead_in: Floats, struck: bool) -> Mask:
    poles, samples = fit.poles, fit.curve.samples or 1
    falls, hertz = -2 * np.pi * poles.real, poles.imag * sample_rate / samples
    variances = np.diag(fit.covariance)[: len(poles)]
    # A poor fit must not hide a decay that is plain to see: one of 3 nepers, or 26 dB.
    deviations = 2 * np.pi * np.sqrt(variances * np.where(falls < 3, np.maximum(1.0, fit.misfits), 1.0))
    least = np.full(len(poles), _LEAST_FALL if struck else _LEAST_FALL_UNSEEN)
    least[np.any(np.abs(hertz[:, None] / _MAINS_HZ - 1) < _MAINS_DRIFT, axis=1)] = _LEAST_FALL_OF_HUM
    for j in np.flatnonzero((falls < 3) & (poles.imag * len(lead_in) > 2 * samples)):
        window = np.hanning(len(lead_in) + 2)[1:-1]
        turning = exponential(-2j * np.pi * poles[j].imag / samples, len(lead_in))
        before = 2 * abs((window * (lead_in - lead_in.mean())) @ turning) / window.sum()
        # What was half as large before the hit, and falls by under a neper, is a tone.
        least[j] = math.inf if before > 0.5 * abs(fit.amplitudes[j]) and falls[j] < 1 else _LEAST_FALL
    return np.asarray((falls > least) & (falls > 4 * deviations))  # 4 standard errors


def _from_earlier(ring_down: RingDown, values: Floats, earliest: int) -> RingDown:
    """The first cycles are the largest, and so hold most of what there is to know."""
    fit, count = ring_down.fit, len(ring_down.values)
    reach = min(ring_down.start - earliest, count)
    if reach < 1:
        return ring_down
    index = np.arange(-reach, min(count, max(16, round(ring_down.span.cycle))))
    growth = np.minimum(np.outer(index, fit.poles.real) * (2 * np.pi / count), 40)  # or it would overflow
    model = (np.exp(growth + 2j * np.pi / count * np.outer(index, fit.poles.imag)) @ fit.amplitudes).real
    misfit = values[ring_down.start + index] - model
    misfit = (misfit[:reach] - np.mean(misfit[reach:] - ring_down.residual[: len(index) - reach]))[::-1]
    variance = float(np.mean(ring_down.residual**2)) + 1e-12 * float(np.max(model[reach:] ** 2))
    # Two samples short of the best, since near an impact rest and ringing look alike.
    gained = int(np.cumsum(np.r_[0, misfit**2 - _UNEXPLAINED * variance]).argmin())
    gained -= 2 if gained < reach else 0
    if gained < 1:
        return ring_down
    longer = values[ring_down.start - gained : ring_down.start + count]
    curve, stretch = curve_of(longer), len(longer) / count
    noise = np.interp(curve.bins / stretch, fit.curve.bins, fit.noise.variance)
    refit = polish(curve, fit.poles * stretch, noise)
    # More samples of the same decay move no mode by more than its own uncertainty (Hausman's test).
    # Ten variances is about three standard errors.
    moves = np.abs(refit.poles / stretch - fit.poles)[ring_down.listed] ** 2
    variances = np.diag(fit.covariance).reshape(2, -1).sum(axis=0)[ring_down.listed]
    if np.any(moves > 10 * variances) or not refit.oscillating[ring_down.listed].all():
        return ring_down
    rising = sorted(ring_down.listed, key=lambda j: abs(refit.poles[j]))
    start = ring_down.start - gained
    whole = values[start : ring_down.start + len(ring_down.whole)]
    return replace(
        ring_down, start=start, values=longer, whole=whole, fit=refit, listed=rising, unmerged_variance=np.inf
    )
