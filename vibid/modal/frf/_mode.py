"""The modes of an FRF's curve: frequency and damping from each pole, stiffness and mass from its residue."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from vibid.core._arrays import Band, Floats, Mask
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._estimate import NONE_HIDDEN, Estimate, HiddenVariance, Interval, estimate_of, margin_of
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._pooling import span_of
from vibid.modal.poles._resonances import Resonances, find_resonances

# In bins: a hundredth of a neper over a block. What decays by less is a steady tone.
_LEAST_WIDTH = 0.01 / (2 * math.pi)
_BROAD = 0.02  # a damping ratio. A judgement: sharper poles that cancel may be two true modes of opposite sign
_TALLER = 2.0  # a pole's own peak over the curve. A true mode gives about 1; at 2, others undo half of it
_REPEATS = 12.0  # a mode's curve over the scatter of the averages, squared: three and a half standard errors
_WIDEST = 20.0  # nepers: an interval that says nothing, but is still a number


@dataclass(frozen=True)
class FrfMode(Estimate):
    """One mode of an FRF. The intervals cover noise and misfit."""

    stiffness: float | None
    """In N/m, between the force's point and the sensor's. None where the FRF's scale is not known."""
    mass: float | None
    """In kg, likewise."""
    coherence: float | None
    """At its peak. None without averages."""
    stiffness_ci95: Interval | None = None
    """It leaves out the tolerances of hammer and sensor."""
    frequency_scatter_hz: float | None = None
    """The standard deviation between hits, as are the next two. None unless several show this mode."""
    log_decrement_scatter: float | None = None
    stiffness_scatter: float | None = None


def resonances_of(
    curve: Curve, band: Band, count: int | None, *, added_width: float = 0.0, scatter: Floats | None = None
) -> Resonances:
    """`added_width` is what a window gives every pole, even a tone's; `scatter` each bin's variance by repeats."""

    def decaying(fit: PoleFit) -> Mask:
        deviations = np.sqrt(curve.correlation * np.abs(np.diag(fit.robust_covariance)[: len(fit.poles)]))
        # By three standard errors.
        return np.asarray(-fit.poles.real - added_width > np.maximum(3 * deviations, _LEAST_WIDTH))

    def genuine(fit: PoleFit) -> Mask:
        if scatter is None:
            return ~cancelling(fit)
        weights = []
        for pole, amplitude in zip(fit.poles, fit.amplitudes, strict=True):
            near = np.abs(curve.bins - pole.imag) < 1 - 2 * pole.real
            weights.append(np.sum(np.abs(amplitude / 2 / (1j * curve.bins[near] - pole)) ** 2 / scatter[near]))
        return np.asarray((np.array(weights) > _REPEATS * curve.correlation) & ~cancelling(fit))

    return find_resonances(curve, band, count, decaying, genuine)


def cancelling(fit: PoleFit) -> Mask:
    """Broad poles that are far taller than the curve. They undo each other, and only bend its phase."""
    tall = np.abs(fit.amplitudes / 2 / fit.poles.real) > _TALLER * np.abs(fit.fitted)[fit.places]
    return np.asarray(fit.oscillating & (-fit.poles.real > _BROAD * fit.poles.imag) & tall)


def about_phase(fit: PoleFit) -> list[str]:
    if cancelling(fit).sum() < 2:
        return []
    return [
        "The phase turns more than the resonances explain, as when one channel is delayed. "
        "Stiffness, mass and any broad mode may then be wrong. Check that both channels are sampled together."
    ]


def mode_of(
    fit: PoleFit,
    j: int,
    bin_hz: float,
    *,
    to_receptance: tuple[float, int] | None,
    added_width: float = 0.0,
    hidden: HiddenVariance = NONE_HIDDEN,
    coherence: float | None = None,
) -> FrfMode:
    """`to_receptance` is (a, n) where the curve times a, over (i omega)^n, is in m/N."""
    estimate = estimate_of(fit, j, bin_hz, added_width, hidden)
    stiffness = mass = interval = None
    if to_receptance is not None:
        factor, order = to_receptance
        pole = 2 * np.pi * bin_hz * (fit.poles[j] + added_width)
        # A mode of mass m adds 1 / (2 i m wd) / (i w - pole) to a receptance.
        residue = np.pi * bin_hz * fit.amplitudes[j] * factor / pole**order
        mass = float(1 / (2 * abs(residue) * pole.imag))
        stiffness = float(mass * abs(pole) ** 2)
        # The slopes of the logarithm of |pole|^(order + 2) / (Im pole |amplitude|).
        by_pole = 2 * np.pi * bin_hz * ((order + 2) / pole.conjugate() - 1j / pole.imag)
        by_amplitude = -1 / fit.amplitudes[j].conjugate()
        slopes = by_pole.real, by_pole.imag, by_amplitude.real, by_amplitude.imag
        ratio = math.exp(min(margin_of(fit, j, slopes, hidden), _WIDEST))
        interval = stiffness / ratio, stiffness * ratio
    return FrfMode(**asdict(estimate), stiffness=stiffness, mass=mass, coherence=coherence, stiffness_ci95=interval)


def spanning(readings: Sequence[FrfMode]) -> FrfMode:
    """The first of several readings of one mode, with intervals that span them all."""

    def span(name: str) -> Interval:
        return span_of([end for reading in readings for end in getattr(reading, name)])

    return replace(
        readings[0],
        frequency_hz_ci95=span("frequency_hz_ci95"),
        log_decrement_ci95=span("log_decrement_ci95"),
        stiffness_ci95=readings[0].stiffness_ci95 and span("stiffness_ci95"),
    )
