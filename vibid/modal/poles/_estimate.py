"""A fitted pole as a frequency and a damping, each with its 95 % interval."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from vibid.core._arrays import Floats
from vibid.dsp.spectral._peak_finding import Peak
from vibid.modal._damping import Damped
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import CLEAN
from vibid.models.lathe._one_mass import ratio_of

Interval = tuple[float, float]

_VAGUE = 0.3  # an interval's half-width over the decrement. A judgement of what is too rough to use; it only warns
_MISFIT_FREEDOM = 10  # a misfit's level is a median of about this many values
_BACKGROUND_FREEDOM = 20  # the height of a peak in the noise rests on the ten or so lines at its top


@dataclass(frozen=True)
class Estimate(Damped):
    frequency_hz_ci95: Interval
    log_decrement_ci95: Interval

    @property
    def damping_ratio_ci95(self) -> Interval:
        low, high = self.log_decrement_ci95
        return ratio_of(low), ratio_of(high)

    @property
    def decay_rate_per_s_ci95(self) -> Interval:
        low, high = self.log_decrement_ci95
        return low / self.period_s, high / self.period_s

    @property
    def relaxation_time_s_ci95(self) -> Interval:
        low, high = self.decay_rate_per_s_ci95
        return 1 / high, 1 / low if low > 0 else math.inf


@dataclass(frozen=True)
class HiddenVariance:
    """What a fit's residual does not show."""

    inflation: float = 1.0  # what a window does to the variance
    variances: tuple[float, ...] = (0.0,) * 4  # added to both parts of the pole, then of its amplitude


NONE_HIDDEN = HiddenVariance()


def estimate_of(
    fit: PoleFit, j: int, bin_hz: float, added_width: float = 0.0, hidden: HiddenVariance = NONE_HIDDEN
) -> Estimate:
    """`added_width` is a window's share of the pole's half-width."""
    pole = fit.poles[j] + added_width

    def interval(value: float, *slopes: float) -> Interval:
        margin = margin_of(fit, j, (*slopes, 0.0, 0.0), hidden)
        return max(value - margin, 0.0), value + margin

    frequency, decrement = float(abs(pole) * bin_hz), float(-2 * np.pi * pole.real / pole.imag)
    return Estimate(
        frequency_hz=frequency,
        damping_ratio=ratio_of(decrement),
        frequency_hz_ci95=interval(frequency, *(bin_hz * np.array([pole.real, pole.imag]) / abs(pole))),
        log_decrement_ci95=interval(decrement, -2 * np.pi / pole.imag, -decrement / pole.imag),
    )


def margin_of(fit: PoleFit, j: int, slopes: Sequence[float], hidden: HiddenVariance) -> float:
    """Half the 95 % interval of a figure with these slopes: by both parts of the pole, then of its amplitude."""
    own, place = j + len(fit.poles) * np.arange(4), fit.places[j]
    misfit = fit.cautious_misfits[j]
    clean = misfit < CLEAN * hidden.inflation
    variance = np.array(slopes) @ fit.robust_covariance[np.ix_(own, own)] @ slopes
    variance *= hidden.inflation if clean else misfit
    variance += np.square(slopes) @ hidden.variances
    freedom = fit.noise.freedom[place] / fit.curve.correlation if clean else _MISFIT_FREEDOM
    if fit.cautious_variance[place] > fit.noise.variance[place]:
        freedom = min(freedom, _BACKGROUND_FREEDOM)
    return float(special.stdtrit(max(freedom, 2.0), 0.975)) * math.sqrt(max(variance, 0.0))


def mode_columns(modes: Sequence[Estimate], *more: str) -> dict[str, Floats]:
    """One row a mode. `more` names further fields, which have no interval."""
    columns = {}
    for name in ("frequency_hz", "damping_ratio", "log_decrement", "decay_rate_per_s", "relaxation_time_s"):
        columns[name] = np.array([getattr(mode, name) for mode in modes], float)
        for end, side in enumerate(("low", "high")):
            columns[f"{name}_{side}"] = np.array([getattr(mode, f"{name}_ci95")[end] for mode in modes], float)
    return columns | {name: np.array([getattr(mode, name) for mode in modes], float) for name in more}


def frequencies_of(modes: Sequence[Damped | Peak]) -> str:
    return ", ".join(f"{mode.frequency_hz:.5g}" for mode in modes) + " Hz"


def shortcomings(modes: Sequence[Estimate], count: int, wanted: int | None) -> Iterator[str]:
    if vague := [mode for mode in modes if np.ptp(mode.log_decrement_ci95) > 2 * _VAGUE * mode.log_decrement]:
        yield (
            f"At {frequencies_of(vague)} the decrement is uncertain by more than 30 %. "
            "Repeat the measurement, or record for longer."
        )
    if wanted is not None and count < wanted:
        yield f"{wanted} modes were asked for, and the data show only {count}."
