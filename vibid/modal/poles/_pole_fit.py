"""A fit together with what it leaves over, and the measures by which its poles are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.modal.poles._background import Background
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._matched_filters import MatchedFilters
from vibid.modal.poles._noise import Noise, noise_of
from vibid.modal.poles._variable_projection import Fit, covariance_of

# No structure is linear to the last digit. A misfit below this share of the curve is no reason for a pole.
_MISFIT = 5e-3
_BROADEST = 0.35  # half-width over frequency: a decrement of 2.2, which leaves a ninth of the swing after one cycle


@dataclass(frozen=True, eq=False)
class PoleFit(Fit):
    curve: Curve
    residual: Complexes
    noise: Noise

    @property
    def fitted(self) -> Complexes:
        return self.curve.values - self.residual

    @cached_property
    def variance(self) -> Floats:
        """Each bin's, with any vibration that comes through the modes. The fit is weighted without that."""
        return np.maximum(self.noise.variance, self._background.variance(faded=True))

    @cached_property
    def cautious_variance(self) -> Floats:
        """For intervals: also with what may be such vibration, under a mode that rings to the end."""
        return np.maximum(self.variance, self._background.variance(faded=False))

    @cached_property
    def _background(self) -> Background:
        return Background(self.curve, self.residual, self.poles[self.oscillating])

    @cached_property
    def robust_covariance(self) -> Floats:
        """Of the poles' real and imaginary parts, and then of the amplitudes'."""
        return covariance_of(self.curve, self, self.noise.variance, self.cautious_variance)

    @cached_property
    def tolerant_variance(self) -> Floats:
        """For choosing poles: also with the slight misfit that any real structure leaves."""
        return np.asarray(self.curve.correlation * self.variance + _MISFIT**2 * np.abs(self.fitted) ** 2)

    @cached_property
    def log_likelihood(self) -> float:
        variance = self.noise.variance
        return -float(np.sum(np.log(variance) + np.abs(self.residual) ** 2 / variance)) / self.curve.correlation

    @cached_property
    def places(self) -> np.ndarray:
        """The index of each pole's nearest bin."""
        bins = self.curve.bins
        return np.round(np.interp(self.poles.imag, bins, np.arange(len(bins)))).astype(int)

    @cached_property
    def oscillating(self) -> Mask:
        """False for poles that only shape the background: too broad, or at an end of the spectrum."""
        x, width, curve = self.poles.imag, np.abs(self.poles.real), self.curve
        below_top = x < curve.bins[-1] if curve.samples is None else x + width < curve.samples / 2 - 1
        # With under one and a half cycles in the record, it cannot be told from drift.
        return np.asarray((width < _BROADEST * x) & (x > max(curve.bins[0], 1.5)) & below_top)

    @cached_property
    def energies(self) -> Floats:
        """Each oscillating pole's sum of squares over the bins."""
        amplitudes, widths = np.abs(self.amplitudes) ** 2 / 4, -self.poles.real
        if self.curve.samples is None:
            return np.asarray(self.oscillating * amplitudes * np.pi / widths / self.curve.spacing[self.places])
        lasting = -np.expm1(-4 * np.pi * widths) / (4 * np.pi * widths)
        return np.asarray(self.oscillating * amplitudes * self.curve.samples**2 * lasting)

    @cached_property
    def prominences(self) -> Floats:
        """Each pole's own curve over the rest of the fit, in RMS across its half-power band."""
        ratios = []
        for pole, amplitude, place in zip(self.poles, self.amplitudes, self.places, strict=True):
            reach = int(abs(pole.real) / self.curve.spacing[place])
            near = slice(max(0, place - reach), place + reach + 1)
            shapes = self.curve.shapes(np.array([pole, pole.conjugate()]), self.curve.bins[near])[0]
            own = shapes @ [amplitude, amplitude.conjugate()] / 2
            rest = self.curve.values[near] - self.residual[near] - own
            ratios.append(np.linalg.norm(own) / (np.linalg.norm(rest) + 1e-300))
        return np.array(ratios, float)

    @cached_property
    def misfits(self) -> Floats:
        """The residual's power around each pole, over the noise's: about 1 where the fit is good."""
        return self._misfits(self.variance)

    @cached_property
    def cautious_misfits(self) -> Floats:
        return (
            self.misfits
            if np.array_equal(self.cautious_variance, self.variance)
            else self._misfits(self.cautious_variance)
        )

    @cached_property
    def tolerant_misfits(self) -> Floats:
        return self._misfits(self.tolerant_variance)

    def _misfits(self, variance: Floats) -> Floats:
        filters = MatchedFilters(self.residual / np.sqrt(variance))
        widths = -self.poles.real / self.curve.spacing[self.places]
        return np.array([filters.level(*pole) for pole in zip(self.places, widths, strict=True)])


def with_residual(curve: Curve, fit: Fit) -> PoleFit:
    residual = curve.values - (curve.sum_of(fit.poles, fit.amplitudes) + curve.whole_background @ fit.background)
    return PoleFit(**vars(fit), curve=curve, residual=residual, noise=noise_of(curve, residual, fit.poles))
