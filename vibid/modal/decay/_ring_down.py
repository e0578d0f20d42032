"""One hit's free decay: where it starts, and which of its poles are modes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Band, Floats, Mask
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


def _curve(values: Floats) -> Curve:
    """Without the bin at 0 Hz, which is all that an offset touches."""
    transform = fft.rfft(values)[1 : (len(values) + 1) // 2]
    return Curve(np.arange(1.0, len(transform) + 1), transform, len(values))


def fit_ring_down(
    values: Floats, sample_rate: float, span: Span, earliest: int, lead_in: Floats, band_hz: Band, count: int | None
) -> RingDown:
    """Fit from where the impact is surely over; then take in the samples before that, back to `earliest`, that fit.

    `lead_in` is the record before its first hit: what is already there is no mode.
    """

    def decaying(fit: PoleFit) -> Mask:
        return _decaying(fit, sample_rate, lead_in, span.struck)

    def genuine(fit: PoleFit) -> Mask:
        return dying_away(fit, significant(fit) & fit.oscillating & decaying(fit), lead_in, span.struck)

    def fitted_from(start: int) -> RingDown:
        part = values[start : min(span.stop, start + max(_LONGEST, round(_MOST_CYCLES * span.cycle)))]
        band = (band_hz[0] * len(part) / sample_rate, band_hz[1] * len(part) / sample_rate)
        result = find_resonances(_curve(part), band, count, decaying, genuine).strongest(count)
        return RingDown(**vars(result), span=span, start=start, values=part, sample_rate=sample_rate)

    ring_down = fitted_from(max(span.free, earliest))
    if not ring_down.listed and span.struck and max(span.loudest, earliest) < ring_down.start:
        # A heavily damped mode may have sunk into the noise by then.
        ring_down = fitted_from(max(span.loudest, earliest))
    for _ in range(2 if ring_down.listed else 0):
        ring_down = _from_earlier(ring_down, values, earliest)
    fit = ring_down.fit
    tones = fit.oscillating & ~decaying(fit) & (np.abs(fit.poles.real) < 1) & significant(fit)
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
        turning = np.exp(-2j * np.pi * poles[j].imag / samples * np.arange(len(lead_in)))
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
    curve, stretch = _curve(longer), len(longer) / count
    noise = np.interp(curve.bins / stretch, fit.curve.bins, fit.noise.variance)
    refit = polish(curve, fit.poles * stretch, noise)
    # More samples of the same decay move no mode by more than its own uncertainty (Hausman's test).
    # Ten variances is about three standard errors.
    moves = np.abs(refit.poles / stretch - fit.poles)[ring_down.listed] ** 2
    variances = np.diag(fit.covariance).reshape(2, -1).sum(axis=0)[ring_down.listed]
    if np.any(moves > 10 * variances) or not refit.oscillating[ring_down.listed].all():
        return ring_down
    rising = sorted(ring_down.listed, key=lambda j: abs(refit.poles[j]))
    return replace(
        ring_down, start=ring_down.start - gained, values=longer, fit=refit, listed=rising, unmerged_variance=np.inf
    )
