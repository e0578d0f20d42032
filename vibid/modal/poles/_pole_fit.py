"""A fit together with what it leaves over, and the measures by which its poles are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.modal.poles._background import background_of
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._matched_filters import MatchedFilters
from vibid.modal.poles._noise import Noise, noise_of
from vibid.modal.poles._variable_projection import Fit, covariance_of, fitted

# No structure is linear to the last digit. A misfit below this share of the curve is no reason for a pole.
_MISFIT = 5e-3
_BROADEST = 0.35  # half-width over frequency: a decrement of 2.2


@dataclass(frozen=True, eq=False)
class PoleFit:
    curve: Curve
    fit: Fit
    residual: Complexes
    noise: Noise

    @cached_property
    def bank(self) -> MatchedFilters:
        return MatchedFilters(self.residual / np.sqrt(self.variance))

    @cached_property
    def variance(self) -> Floats:
        """Each bin's, with any vibration that comes through the modes. The fit is weighted without that."""
        return np.maximum(self.noise.variance, self._background(faded=True))

    @cached_property
    def cautious_variance(self) -> Floats:
        """For intervals: also with what may be such vibration, under a mode that rings to the end."""
        return np.maximum(self.variance, self._background(faded=False))

    @cached_property
    def cautious_bank(self) -> MatchedFilters:
        return MatchedFilters(self.residual / np.sqrt(self.cautious_variance))

    def _background(self, *, faded: bool) -> Floats:
        return background_of(self.curve, self.residual, self.fit.poles[self.oscillating], faded=faded)

    @cached_property
    def covariance(self) -> Floats:
        """Of the poles' real and imaginary parts, and then of the amplitudes'."""
        return covariance_of(self.curve, self.fit, self.noise.variance, self.cautious_variance)

    @cached_property
    def tolerant_variance(self) -> Floats:
        misfit = _MISFIT**2 * np.abs(self.curve.values - self.residual) ** 2
        return np.asarray(self.curve.correlation * self.variance + misfit)

    @cached_property
    def tolerant_bank(self) -> MatchedFilters:
        return MatchedFilters(self.residual / np.sqrt(self.tolerant_variance))

    @cached_property
    def log_likelihood(self) -> float:
        variance = self.noise.variance
        return -float(np.sum(np.log(variance) + np.abs(self.residual) ** 2 / variance)) / self.curve.correlation

    @cached_property
    def places(self) -> np.ndarray:
        """The index of each pole's nearest bin."""
        bins = self.curve.bins
        return np.round(np.interp(self.fit.poles.imag, bins, np.arange(len(bins)))).astype(int)

    @cached_property
    def oscillating(self) -> Mask:
        """False for poles that only shape the background: too broad, or at an end of the spectrum."""
        x, width, curve = self.fit.poles.imag, np.abs(self.fit.poles.real), self.curve
        below_top = x < curve.bins[-1] if curve.samples is None else x + width < curve.samples / 2 - 1
        return np.asarray((width < _BROADEST * x) & (x > max(curve.bins[0], 1.5)) & below_top)

    @cached_property
    def energies(self) -> Floats:
        """Each oscillating pole's sum of squares over the bins."""
        amplitudes, widths = np.abs(self.fit.amplitudes) ** 2 / 4, -self.fit.poles.real
        if self.curve.samples is None:
            return np.asarray(self.oscillating * amplitudes * np.pi / widths / self.curve.spacing[self.places])
        lasting = -np.expm1(-4 * np.pi * widths) / (4 * np.pi * widths)
        return np.asarray(self.oscillating * amplitudes * self.curve.samples**2 * lasting)

    @cached_property
    def prominences(self) -> Floats:
        """Each pole's own curve over the rest of the fit, in RMS across its half-power band."""
        ratios = []
        for pole, amplitude, place in zip(self.fit.poles, self.fit.amplitudes, self.places, strict=True):
            reach = int(abs(pole.real) / self.curve.spacing[place])
            near = slice(max(0, place - reach), place + reach + 1)
            shapes = self.curve.shapes(np.array([pole, pole.conjugate()]), self.curve.bins[near])[0]
            own = shapes @ [amplitude, amplitude.conjugate()] / 2
            rest = self.curve.values[near] - self.residual[near] - own
            ratios.append(np.linalg.norm(own) / (np.linalg.norm(rest) + 1e-300))
        return np.array(ratios, float)

    def misfits(self, bank: MatchedFilters) -> Floats:
        widths = -self.fit.poles.real / self.curve.spacing[self.places]
        return np.array([bank.level(*pole) for pole in zip(self.places, widths, strict=True)])


def assessed(curve: Curve, fit: Fit) -> PoleFit:
    residual = curve.values - fitted(curve, fit)
    return PoleFit(curve, fit, residual, noise_of(curve, residual, fit.poles))
