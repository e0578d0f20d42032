"""A complex curve over frequency that is a sum of poles: the DFT of a ring-down, or an FRF.

Frequencies are counted in bins. A pole is -h + i x: it peaks at x, and its half-power width is 2 h.
With its complex amplitude c it stands for the motion Re(c exp(2 pi pole t)), with t in units of 1 / bin.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats

# A group of bins spans a sixth of its distance from the nearest pole, so the curve is nearly straight across it. More
# groups are more exact, and slower.
_GROUPS_PER_DISTANCE = 6
_AT_ONCE = 2**18  # complex numbers, or 4 MiB. It bounds the memory, and changes no result


@dataclass(frozen=True, eq=False)
class Curve:
    bins: Floats  # rising, above zero
    values: Complexes
    samples: int | None = None  # of the ring-down that was transformed; None for an FRF
    precision: Floats | float = 1.0  # how the noise is known beforehand to vary, as 1 / variance
    correlation: float = 1.0  # how many neighbouring bins share their noise
    colour: Complexes | None = None  # the filter that makes a ring-down's noise from white noise
    window_fall: float = 0.0  # an exponential window's, in nepers over the record
    one_peak: bool = False  # a stretch of an FRF so short that all else in it is a constant

    @cached_property
    def spacing(self) -> Floats:
        return np.asarray(np.gradient(self.bins))

    @cached_property
    def whole_background(self) -> Complexes:
        return self.background(self.bins)

    @cached_property
    def _places(self) -> Complexes:
        """The bins in the plane of the poles: on the imaginary axis for an FRF, and else on the unit circle."""
        return np.asarray(
            1j * self.bins if self.samples is None else np.exp(1j * (2 * np.pi / self.samples) * self.bins)
        )

    def shapes(self, poles: Complexes, bins: Floats) -> tuple[Complexes, Complexes]:
        """Each pole's curve, and its derivative by the pole; one column a pole."""
        offsets = np.asarray(poles - 1j * bins[:, None], complex)
        if self.samples is None:
            shape = -1 / offsets
            return shape, shape**2
        # The DFT of a damped exponential is a geometric series, so the record's end causes no leakage error.
        whole = np.expm1(2 * np.pi * (poles - 1j * np.round(poles.imag)))
        inverse = 1 / np.expm1(2 * np.pi / self.samples * offsets)
        shape = whole * inverse
        return shape, 2 * np.pi * ((whole + 1) * inverse - shape * (1 + inverse) / self.samples)

    def background(self, bins: Floats) -> Complexes:
        """What is not a pole: a ring-down's drift, or the mass and spring lines of modes outside an FRF."""
        if self.one_peak:
            return np.outer(bins**0, [1, 1j])
        if self.samples is None:
            x = bins / self.bins[-1]
            return np.column_stack([x**-2, 1j / x, x**0, 1j * x, x**2])
        ramp = 1 / np.expm1(-2j * np.pi * bins / self.samples)
        if self.colour is None:
            return np.column_stack([ramp, ramp**2])
        # The DFT joins the record's end to its start. Coloured noise jumps there, and would bias the amplitudes.
        jump = np.interp(bins, self.bins, self.colour)
        return np.column_stack([ramp, ramp**2, jump, jump / ramp])

    def with_colour(self, variance: Floats) -> "Curve":
        """The filter is the one of least phase, from the folded cepstrum."""
        if self.samples is None or not np.ptp(variance):
            return self if self.colour is None else replace(self, colour=None)
        cepstrum = fft.irfft(np.log(np.r_[variance[0], variance] / variance.mean()))
        cepstrum[0] /= 2
        cepstrum[len(variance) :] = 0
        return replace(self, colour=np.exp(fft.rfft(cepstrum)[1:]))

    def allowed(self, poles: Complexes) -> Complexes:
        """The nearest poles that the curve can hold. A ring-down's may grow a little, as a steady tone seems to."""
        top = self.bins[-1] if self.samples is None else self.samples / 2
        # The other bounds only keep a pole off 0 Hz and off the Nyquist frequency, where it meets its mirror image.
        widths = np.clip(-poles.real, 1e-3 * self.spacing.min() if self.samples is None else -1.0, top / 2)
        widths[np.abs(widths) < 1e-8] = 1e-8  # a tone exactly on a bin would give 0 / 0
        return -widths + 1j * np.clip(poles.imag, 0.02, 1.5 * top if self.samples is None else top - 0.02)

    def sum_of(self, poles: Complexes, amplitudes: Complexes) -> Complexes:
        """The curve of these poles, at every bin."""
        poles, amplitudes = np.r_[poles, poles.conj()], np.r_[amplitudes, amplitudes.conj()] / 2
        places, centres = self._places, poles
        if self.samples is not None:
            centres = np.exp(2 * np.pi / self.samples * poles)
            amplitudes = -amplitudes * np.expm1(2 * np.pi * (poles - 1j * np.round(poles.imag)))
        step = _AT_ONCE // max(1, len(poles))
        parts = [(1 / (places[i : i + step, None] - centres)) @ amplitudes for i in range(0, len(places), step)]
        total = np.concatenate(parts)
        if self.samples is None:
            return total
        total *= places
        # Right at a pole that hardly decays, the quick form above loses its digits.
        near = np.flatnonzero(np.isin(self.bins, np.round(poles.imag[np.abs(poles.real) < 1])))
        whole = np.expm1(2 * np.pi * (poles - 1j * np.round(poles.imag)))
        total[near] = self.shapes(poles, self.bins[near])[0] @ (-amplitudes / whole)
        return total

    def condensed(self, values: Complexes, poles: Complexes, weights: Floats) -> tuple[Floats, Complexes, Floats]:
        """A few bins, values and weights that give the same fit as all of them.

        Far from the poles the curve is smooth, so a group of bins tells only its level and slope.
        The group's two Gauss points carry just that.
        """
        distance = self.bins**2
        for pole in poles:
            distance = np.minimum(distance, pole.real**2 + (self.bins - pole.imag) ** 2)
        pace = np.minimum(1.0, _GROUPS_PER_DISTANCE * self.spacing / np.sqrt(distance))
        starts = np.flatnonzero(np.diff(np.floor(np.cumsum(pace) + 1e-6), prepend=-1))
        sizes = np.diff(starts, append=len(pace))
        total = np.add.reduceat(weights, starts)

        def mean(terms: np.ndarray) -> np.ndarray:
            return np.asarray(np.add.reduceat(weights * terms, starts) / total)

        centre = mean(self.bins)
        offsets = self.bins - np.repeat(centre, sizes)
        wide = (variance := mean(offsets**2)) > 1e-12 * self.spacing[starts] ** 2
        variance[~wide] = 1.0
        lean = mean(offsets**2 * offsets) / variance / 2
        reach = np.sqrt(variance + lean**2)
        low, high = (lean - reach) * wide, lean + reach
        share = np.where(wide, high / (2 * reach), 1.0)
        level, slope = mean(values), mean(values * offsets) / variance
        return (
            np.r_[centre + low, (centre + high)[wide]],
            np.r_[level + slope * low, (level + slope * high)[wide]],
            np.r_[total * share, (total * (1 - share))[wide]],
        )
