"""Blocks of force and response averaged into a curve, and that curve's fit with the windows taken out again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vibid.core._arrays import Band, Floats
from vibid.core._errors import VibidError
from vibid.modal.frf._blocks import Block, Spectra, spectra_of
from vibid.modal.frf._merged_peaks import modes_of
from vibid.modal.frf._mode import FrfMode, about_phase, mode_of
from vibid.modal.frf._result import FEWEST_BINS, Frf, order_of, with_margins
from vibid.modal.frf._runs import Runs
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._estimate import HiddenVariance
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import Resonances
from vibid.modal.poles._search import inside

# Of the force's greatest power: 20, 30 and 50 dB down. A wider band finds higher modes, but divides by ever less force;
# see `_excited_band`.
_EXCITED, _USABLE, _FAINTEST = 1e-2, 1e-3, 1e-5
_ABOVE_FLOOR = 300.0  # the force's power over its noise, which then biases H1 by a third of a per cent
_SHARPENING = 0.6  # set so that the intervals cover on simulated runs


@dataclass(frozen=True, eq=False)
class Averaged:
    """H1, in bins and at the runs' own scale."""

    window: Floats
    blocks: Sequence[Block]
    curve: Curve
    band: Band
    excited: Band
    coherence: Floats | None
    scatter: Floats | None  # H1's variance, from how the blocks differ
    force_power: Floats  # summed over the blocks
    force_noise: tuple[float, float] = (0.0, 0.0)  # its power in one hit's force window, and that window's samples
    fall: float = 0.0  # the exponential window's, in nepers

    @property
    def added_width(self) -> float:
        """What that window gives each pole, in bins."""
        return self.fall / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class FittedAverage:
    averaged: Averaged
    result: Resonances
    settled: bool

    @property
    def narrowest(self) -> float:
        return float(np.min(-self.result.fit.poles[self.result.listed].real, initial=np.inf))


def averaged_of(runs: Runs, blocks: Sequence[Block], window: Floats, band_hz: Band | None) -> Averaged:
    spectra = spectra_of(runs.forces, runs.responses, blocks, window)
    bin_hz = runs.rate / len(window)
    excited = _excited_band(spectra.force)
    band = excited if band_hz is None else (band_hz[0] / bin_hz, band_hz[1] / bin_hz)
    lowest = 2 if blocks[0].shaken else 1  # Hann's window spreads an offset over one more bin
    held = np.arange(lowest, (len(window) + 1) // 2)
    if (lines := inside(held, band).sum()) < FEWEST_BINS:
        raise VibidError(
            f"the {'band' if band_hz else 'force'} covers {band[0] * bin_hz:.5g} to {band[1] * bin_hz:.5g} Hz, which "
            f"is {lines} lines of the spectrum, and a fit needs {FEWEST_BINS}. "
            "Use a wider band, a force with more frequencies in it, or a longer record."
        )
    bins = held[inside(held, band) | (inside(held, with_margins(band)) & inside(held, excited))]
    if not spectra.cross[bins].any():
        raise VibidError("the response does not move while the force acts. Check both channels.")
    curve, power = curve_of(runs, spectra, bins, window), _power(spectra, bins)
    if len(blocks) == 1:
        return Averaged(window, blocks, curve, band, excited, None, None, power)
    coherence = spectra.coherence[bins]
    unexplained = spectra.response[bins] * (1 - coherence) + 1e-12 * spectra.response.max()
    return Averaged(window, blocks, curve, band, excited, coherence, unexplained / (len(blocks) - 1) / power, power)


def curve_of(runs: Runs, spectra: Spectra, bins: np.ndarray, window: Floats) -> Curve:
    power = _power(spectra, bins)
    return Curve(
        bins.astype(float),
        spectra.h1[bins] * np.exp(-2j * np.pi * bins * runs.delay_s * runs.rate / len(window)),
        precision=power / power.max(),
        correlation=float(np.mean(window**4) / np.mean(window**2) ** 2),
        window_fall=float(np.log(window[0] / window[-1])) if window[0] > window[-1] else 0.0,
    )


def _power(spectra: Spectra, bins: np.ndarray) -> Floats:
    return np.asarray(spectra.force[bins] + 1e-12 * spectra.force.max())


def _excited_band(power: Floats) -> Band:
    """In bins: all within 20 dB of the strongest, and on down to 30 dB; to 50 dB while well above the noise."""
    level = ndimage.uniform_filter1d(np.r_[power[1], power[1:]], 5)
    level /= level.max()
    # The quietest tenth of the lines is taken for the force's noise.
    least = np.clip(_ABOVE_FLOOR * np.quantile(level, 0.1), _FAINTEST, _USABLE)
    strong, weak = np.flatnonzero(level > _EXCITED), np.flatnonzero(level < least)
    return float(weak[weak < strong[0]].max(initial=0)), float(weak[weak > strong[-1]].min(initial=len(level)))


def _inflation(averaged: Averaged, width: float) -> float:
    """What a window does to the variance of a pole with this half-width."""
    window = averaged.window
    if averaged.blocks[0].shaken:
        # Hann's shares the noise among bins. Sharpening a peak that it blunted amplifies that noise.
        return averaged.curve.correlation * (1 + _SHARPENING / width**2) ** 2
    # An exponential one leaves the noise louder early in a block, where a pole is read, than on average.
    times = np.arange(len(window)) / len(window)
    power = np.exp(-4 * np.pi * min(width, len(window) / 16) * times)
    sensitivity = power * (times - np.average(times, weights=power)) ** 2
    return float(np.average(window**2, weights=sensitivity) / np.mean(window**2))


def modes_from(
    runs: Runs, averaged: Averaged, result: Resonances, count: int | None, *, scaled: bool
) -> tuple[FrfMode, ...]:
    def read(fit: PoleFit, j: int) -> FrfMode:
        line = int(np.abs(averaged.curve.bins - fit.poles[j].imag).argmin())
        width = -fit.poles[j].real
        by_force_noise = _by_force_noise(averaged, line, width, fit.amplitudes[j])
        return mode_of(
            fit,
            j,
            runs.rate / len(averaged.window),
            to_receptance=(runs.scale, order_of(runs.quantity)) if runs.quantity and scaled else None,
            added_width=averaged.added_width,
            hidden=HiddenVariance(_inflation(averaged, width), by_force_noise),
            coherence=None if averaged.coherence is None else float(averaged.coherence[line]),
        )

    return modes_of(result, count, read)


def _by_force_noise(averaged: Averaged, line: int, width: float, amplitude: complex) -> tuple[float, ...]:
    """The noise in a force window changes little across a peak, so the fit takes it in and the residual hides it.

    Its mean scales the amplitude. Its slope, which grows with the window's length, moves the pole.
    """
    power, samples = averaged.force_noise
    share = power / averaged.force_power[line] / 2
    by_pole = share * (width * min(2 * np.pi * width * samples / len(averaged.window) / np.sqrt(3), 2.0)) ** 2
    return by_pole, by_pole, share * abs(amplitude) ** 2, share * abs(amplitude) ** 2


def frf_of(runs: Runs, fitted: FittedAverage, count: int | None, *, scaled: bool) -> Frf:
    """Only `count` modes are given, but the window is taken out of the curve for all of them."""
    averaged, fit, listed = fitted.averaged, fitted.result.fit, fitted.result.listed
    curve, coherence, bin_hz = averaged.curve, averaged.coherence, runs.rate / len(averaged.window)
    poles, amplitudes = fit.poles[listed], fit.amplitudes[listed]
    unwindowed = curve.sum_of(poles + averaged.added_width, amplitudes) - curve.sum_of(poles, amplitudes)
    h1 = (fit.curve.values + unwindowed) * runs.scale
    low, high = averaged.excited
    remarks = about_phase(fit)
    if curve.bins[0] < low or curve.bins[-1] > high:
        remarks.append(
            f"The force excites only {low * bin_hz:.5g} to {high * bin_hz:.5g} Hz. Beyond that the FRF may be noise."
        )
    if not fitted.settled:
        remarks.append(
            "The response lasts much longer than a block, and the fit does not settle: its figures may be far off. "
            "Record for longer, or leave the window and the resolution to vibid."
        )
    return Frf(
        name=runs.name,
        frequencies_hz=curve.bins * bin_hz,
        h1=h1,
        # The response's power over the cross spectrum, which is H1 over the coherence.
        h2=None if coherence is None else h1 / np.maximum(coherence, 1e-12),
        coherence=coherence,
        fitted=h1 - fit.residual * runs.scale,
        quantity=runs.quantity,
        modes=modes_from(runs, averaged, fitted.result, count, scaled=scaled),
        averages=len(averaged.blocks),
        window_decay_rate_per_s=2 * np.pi * bin_hz * averaged.added_width,
        warnings=(*runs.warnings, *remarks),
    )
