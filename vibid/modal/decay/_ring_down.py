"""One hit's free decay: where it starts, and which of its poles are modes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Band, Floats, Mask
from vibid.modal.decay._decay_test import dying_away
from vibid.modal.decay._hits import Span
from vibid.modal.decay._significance import standing_out
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import Resonances, resonances
from vibid.modal.poles._search import polish

FEWEST_SAMPLES = 48

_LONGEST, _MOST_CYCLES = 2**18, 4000  # a fit is cut short only past both
_LEAST_FALL, _LEAST_FALL_UNSEEN, _LEAST_FALL_OF_HUM = 0.01, 0.1, 0.7  # nepers over the record
# Hum, and twice that from iron; a public grid drifts by half as much.
_MAINS_HZ, _MAINS_DRIFT = (50.0, 60.0, 100.0, 120.0), 0.004
_UNEXPLAINED = 3.0  # the price, in noise variances, of leaving a sample out


@dataclass(frozen=True, eq=False)
class RingDown:
    span: Span
    start: int
    values: Floats
    sample_rate: float
    result: Resonances
    steady: list[int]  # the poles that are tones

    @property
    def found(self) -> PoleFit:
        return self.result.found

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / len(self.values)

    def pole(self, j: int) -> complex:
        """In 1/s."""
        return complex(2 * np.pi * self.bin_hz * self.found.fit.poles[j])

    @cached_property
    def times_s(self) -> Floats:
        return np.arange(len(self.values)) / self.sample_rate

    @cached_property
    def residual(self) -> Floats:
        return np.asarray(fft.irfft(np.r_[0, self.found.residual], len(self.values)))


def _curve(values: Floats) -> Curve:
    """Without the bin at 0 Hz, which is all that an offset touches."""
    transform = fft.rfft(values)[1 : (len(values) + 1) // 2]
    bins = np.arange(1.0, len(transform) + 1)
    return Curve(bins, transform, len(values))


def fit_ring_down(
    values: Floats, sample_rate: float, span: Span, earliest: int, lead_in: Floats, band_hz: Band, count: int | None
) -> RingDown:
    """Fit from where the impact is surely over; then take in the samples before that, back to `earliest`, that fit.

    `lead_in` is the record before its first hit: what is already there is no mode.
    """

    def decaying(found: PoleFit) -> Mask:
        return _decaying(found, sample_rate, lead_in, span.struck)

    def genuine(found: PoleFit) -> Mask:
        return dying_away(found, standing_out(found) & found.oscillating & decaying(found), lead_in, span.struck)

    def fitted_from(start: int) -> RingDown:
        part = values[start : min(span.stop, start + max(_LONGEST, round(_MOST_CYCLES * span.cycle)))]
        band = (band_hz[0] * len(part) / sample_rate, band_hz[1] * len(part) / sample_rate)
        result = resonances(_curve(part), band, count, decaying, genuine).strongest(count)
        return RingDown(span, start, part, sample_rate, result, [])

    ring = fitted_from(max(span.free, earliest))
    if not ring.result.listed and span.struck and max(span.loudest, earliest) < ring.start:
        # A heavily damped mode may have sunk into the noise by then.
        ring = fitted_from(max(span.loudest, earliest))
    for _ in range(2 if ring.result.listed else 0):
        ring = _from_earlier(ring, values, earliest)
    found = ring.found
    tones = found.oscillating & ~decaying(found) & (np.abs(found.fit.poles.real) < 1) & standing_out(found)
    return replace(ring, steady=sorted(np.flatnonzero(tones).tolist(), key=lambda j: found.fit.poles[j].imag))


def _decaying(found: PoleFit, sample_rate: float, lead_in: Floats, struck: bool) -> Mask:
    poles, samples = found.fit.poles, found.curve.samples or 1
    falls, hertz = -2 * np.pi * poles.real, poles.imag * sample_rate / samples
    variances = np.diag(found.fit.covariance)[: len(poles)]
    # A poor fit must not hide a decay that is plain to see.
    doubts = 2 * np.pi * np.sqrt(variances * np.where(falls < 3, np.maximum(1.0, found.misfits(found.bank)), 1.0))
    least = np.full(len(poles), _LEAST_FALL if struck else _LEAST_FALL_UNSEEN)
    least[np.any(np.abs(hertz[:, None] / _MAINS_HZ - 1) < _MAINS_DRIFT, axis=1)] = _LEAST_FALL_OF_HUM
    for j in np.flatnonzero((falls < 3) & (poles.imag * len(lead_in) > 2 * samples)):
        window = np.hanning(len(lead_in) + 2)[1:-1]
        turning = np.exp(-2j * np.pi * poles[j].imag / samples * np.arange(len(lead_in)))
        before = 2 * abs((window * (lead_in - lead_in.mean())) @ turning) / window.sum()
        least[j] = math.inf if before > 0.5 * abs(found.fit.amplitudes[j]) and falls[j] < 1 else _LEAST_FALL
    return np.asarray((falls > least) & (falls > 4 * doubts))


def _from_earlier(ring: RingDown, values: Floats, earliest: int) -> RingDown:
    """The first cycles are the largest, and so hold most of what there is to know."""
    fit, count = ring.found.fit, len(ring.values)
    reach = min(ring.start - earliest, count)
    if reach < 1:
        return ring
    index = np.arange(-reach, min(count, max(16, round(ring.span.cycle))))
    growth = np.minimum(np.outer(index, fit.poles.real) * (2 * np.pi / count), 40)
    model = (np.exp(growth + 2j * np.pi / count * np.outer(index, fit.poles.imag)) @ fit.amplitudes).real
    misfit = values[ring.start + index] - model
    misfit = (misfit[:reach] - np.mean(misfit[reach:] - ring.residual[: len(index) - reach]))[::-1]
    variance = float(np.mean(ring.residual**2)) + 1e-12 * float(np.max(model[reach:] ** 2))
    # Two samples short of the best, since near an impact rest and ringing look alike.
    gained = int(np.cumsum(np.r_[0, misfit**2 - _UNEXPLAINED * variance]).argmin())
    gained -= 2 if gained < reach else 0
    if gained < 1:
        return ring
    longer = values[ring.start - gained : ring.start + count]
    curve, stretch = _curve(longer), len(longer) / count
    noise = np.interp(curve.bins / stretch, ring.found.curve.bins, ring.found.noise.variance)
    found = polish(curve, fit.poles * stretch, noise)
    # More samples of the same decay move no mode by more than its own uncertainty (Hausman's test).
    listed = ring.result.listed
    moves = np.abs(found.fit.poles / stretch - fit.poles)[listed] ** 2
    variances = np.diag(fit.covariance).reshape(2, -1).sum(axis=0)[listed]
    if np.any(moves > 10 * variances) or not found.oscillating[listed].all():
        return ring
    rising = sorted(listed, key=lambda j: abs(found.fit.poles[j]))
    return replace(ring, start=ring.start - gained, values=longer, result=Resonances(found, rising))
