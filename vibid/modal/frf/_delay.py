"""A delay between force and response, as two unlike ADCs, a filter or a vibrometer's decoder make.

A lightly damped structure moves in step or in opposition at all its points: each mode has a real constant, and the FRF
is real between the modes. That holds between two points as at one. A delay is believed where it brings the curve to
that form, unless uneven damping could have turned the modes as far.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize, signal

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import VibidError
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._resonances import Resonances
from vibid.modal.poles._search import NEEDED

_LONGEST_S = 0.02  # a sigma-delta ADC lags by up to 65 samples, and few tap tests are sampled below 3 kHz
# The share of the curve whose doubled phase agrees. Below it the modes overlap, and the phase itself is used.
_SHARP_MODES = 0.6
# What a rough delay must add to that share. A try costs a whole fit, and a smaller delay is found without it.
_WORTH_A_TRY = 0.15
_CLEAR = 10.0  # a line's power over its noise, at which its phase counts half
_FAITHFUL = 0.03  # of the curve: no line is trusted further, so that the skirts count beside the peaks
_PAST_LAST_MODE = 2.0  # beyond that, the curve belongs to modes that were not fitted
# The share of the misfit to real modes that a delay removes: 0.05 on real records without one, 0.9 with 100 us.
_SUSPECTED, _EXPLAINS = 0.25, 0.8
# How far the strongest mode must be turned, in damping ratios: if neither, one or both of two things hold. Real modes
# fit down to the noise; and all have one sign, as at a driving point. Material damping turns a mode by one ratio, and
# dampers that differ fiftyfold by tens, but only away from the driving point and with a misfit.
_TURNED = (30.0, 10.0, 2.0)
_SETTLED = 2e-3  # radians at the highest mode, which change its peak's real part by 0.2 % of its height
_STEPS_A_TURN = 24  # steps of 15 degrees at the highest mode, so that none passes over the least misfit
_MOST_ROUNDS = 3  # each is a whole fit, so this bounds the time

_PolesWith = Callable[[float], tuple[Resonances, float]]


@dataclass(frozen=True)
class Delay:
    """In s, by which the response lags."""

    believed: float = 0.0
    suspected: float = 0.0  # one that would improve the fit, but may be the structure's own phase


def checked_delay(delay_s: float | None) -> None:
    if delay_s is not None and not abs(delay_s) <= 10 * _LONGEST_S:
        raise VibidError(
            f"the delay is {delay_s:g} s, which is far more than two channels differ by. "
            'Give it with its unit, such as "100 us".'
        )


def about_delay(delay_s: float) -> list[str]:
    if not delay_s:
        return []
    return [
        f"The response {'lags' if delay_s > 0 else 'leads'} the force by {1e6 * abs(delay_s):.4g} us, as when the two "
        "channels are not sampled together. That is taken out of the FRF; --delay 0 leaves it in."
    ]


def delay_of(curve: Curve, bin_hz: float, order: int | None, poles_with: _PolesWith) -> Delay:
    """`order` is how often the curve's displacement is differentiated, if known.

    `poles_with` fits the curve less a delay, and gives with that fit the step of its bins in Hz: below zero if it has
    fitted the curve's conjugate.
    """
    rough_s = _rough_delay(curve, _LONGEST_S * bin_hz) / bin_hz
    delay = _iterated_delay(rough_s, order, poles_with)
    return _iterated_delay(0.0, order, poles_with) if rough_s and not delay.believed else delay


def _iterated_delay(delay_s: float, order: int | None, poles_with: _PolesWith) -> Delay:
    """Until the delay is out the poles are slightly wrong, so the two are found in turn."""
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        result, step_hz = poles_with(delay_s)
        if not result.listed:
            return Delay()
        fit, modes = result.fit, result.fit.poles[result.listed]
        real = _RealModes(result, order, np.abs(_FAITHFUL * fit.fitted) ** 2)
        rest, before = real.best_delay(), real.misfit(-delay_s * step_hz)
        best_s, gain = delay_s + rest / step_hz, before - real.misfit(rest)
        strongest = modes[fit.energies[result.listed].argmax()]
        turned = 2 * math.pi * abs(best_s * step_hz) * strongest.imag**2 / -strongest.real
        if gain < max(NEEDED, _SUSPECTED * (before - real.noise)):
            return Delay()
        if gain < _EXPLAINS * (before - real.noise) or turned < min(_TURNED):
            return Delay(suspected=best_s)
        if not rounds_left or 2 * math.pi * abs(rest) * modes.imag.max() < _SETTLED:
            break
        delay_s = best_s
    strict = _RealModes(result, order, fit.tolerant_variance - fit.curve.correlation * fit.variance)
    exact = strict.misfit(rest) < strict.noise + strict.lines / 2 + NEEDED
    amplitudes = fit.amplitudes[result.listed]
    one_sign = bool(np.all((amplitudes / amplitudes[0]).real > 0))
    return Delay(believed=delay_s) if turned > _TURNED[exact + one_sign] else Delay(suspected=best_s)


def _rough_delay(curve: Curve, longest: float) -> float:
    """In turns a bin, with no poles known: that which makes the phase most nearly constant.

    Between sharp modes that is the doubled phase, which ignores the sign. Where modes overlap it is the phase itself,
    which at a driving point keeps to half a circle.
    """
    even = np.linspace(0, curve.bins[-1], len(curve.bins) + 1)
    power, size = np.abs(curve.values) ** 2, fft.next_fast_len(16 * len(even))
    # The second difference of white noise has six times its variance.
    noise = ndimage.median_filter(np.abs(np.diff(curve.values, 2, prepend=0, append=0)) ** 2 / 6, 15, mode="mirror")
    weights = power / (power + _CLEAR * noise + 1e-300)
    for times in (2, 1):
        turning = np.interp(even, curve.bins, weights * np.exp(1j * times * np.angle(curve.values)), left=0)
        # Of that padded transform, only the delays that are possible.
        step = 1 / (size * even[1] * times)
        reach = min(math.ceil(longest / step) - 1, (size - 1) // 2)
        delays = step * np.arange(-reach, reach + 1)
        sums = signal.zoom_fft(turning.conj(), [-reach, reach + 1], len(delays), fs=size)
        steady = np.abs(sums) / (np.abs(turning).sum() + 1e-300)
        if steady.max() > _SHARP_MODES:
            break
    return float(delays[steady.argmax()]) if steady.max() > steady[reach] + _WORTH_A_TRY else 0.0


class _RealModes:
    """A fit's own poles with real constants, against its curve less a further delay, in turns a bin."""

    def __init__(self, result: Resonances, order: int | None, tolerance: Floats) -> None:
        fit, curve = result.fit, result.fit.curve
        self._places = fit.poles[result.listed].imag
        peaked = fit.oscillating & (fit.prominences > 1)
        peaked[result.listed] = True
        poles, noise = fit.poles[peaked], curve.correlation * fit.variance
        weights = np.where(curve.bins < _PAST_LAST_MODE * self._places.max(), 1.0, 1e-12) / (noise + tolerance)
        self._bins, values, condensed = curve.condensed(curve.values, poles, weights)
        roots = np.sqrt(condensed)
        self._values = values * roots
        columns = (_real_modes(poles, self._bins, one) for one in (range(3) if order is None else [order]))
        self._bases = [np.linalg.qr(_stacked(one * roots[:, None]))[0] for one in columns]
        self.lines = len(self._bins)
        self.noise = float(np.interp(self._bins, curve.bins, weights * noise).sum())

    def misfit(self, delay: float) -> float:
        target = _stacked(self._values * np.exp(2j * np.pi * self._bins * delay))
        return min(float(np.sum((target - basis @ (target @ basis)) ** 2)) for basis in self._bases)

    def best_delay(self) -> float:
        """A mode's sign is free, so its phase repeats every half turn. The search covers that for the lowest."""
        step = 1 / (_STEPS_A_TURN * self._places.max())
        # A quarter turn each way and a margin, but four turns of the highest at most.
        reach = min(math.ceil(0.3 / self._places.min() / step), 4 * _STEPS_A_TURN)
        near = min(step * np.arange(-reach, reach + 1), key=self.misfit)
        bounds = near - step, near + step
        return float(optimize.minimize_scalar(self.misfit, bounds=bounds, options={"xatol": 1e-4 * step}).x)


def _real_modes(poles: Complexes, bins: np.ndarray, order: int) -> Complexes:
    """One column a mode, then the mass and spring lines of those outside the band."""
    turning, x = 1j * bins[:, None], bins[:, None] / bins.max()
    receptances = np.hstack([np.abs(poles) ** 2 / ((turning - poles) * (turning - poles.conj())), x**-2, x**0, x**2])
    return np.asarray(receptances * (1j * x) ** order)


def _stacked(values: Complexes) -> np.ndarray:
    return np.concatenate([values.real, values.imag])
