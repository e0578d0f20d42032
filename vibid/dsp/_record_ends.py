"""What lies beyond a record's ends. A filter needs it; zeros or a wrap-around would ring far inside.

A running vibration is continued by linear prediction. A record that begins just before a hit is continued
by rest. The record itself is never tapered, so a hit in its first samples stays whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy import fft

from vibid.core._arrays import Complexes, Floats, rms
from vibid.core._block_statistics import DriftFree
from vibid.core._samples import Samples, Values
from vibid.dsp._kernels import next_fast_length, recursed

_ORDER = 256  # of the linear prediction. It takes two terms for each tone.
_FITTED_SAMPLES = 8192  # 32 for each of its terms
_MOST_PREDICTED = 32768  # four times what is fitted; it bounds the time that a long record's ends take
_QUIET_LEAD_IN = 0.05  # of the RMS: a start with a 400th of the power is at rest
_QUIET_SAMPLES, _QUIET_SHARE = 3, 0.3  # the shortest lead-in of a hit, and its RMS over half the early peak
_ONSET_OVER_USUAL = 5.0  # times the 90 % quantile of the prediction's error: 8 deviations, which noise does not reach
_UNSTABLE = 10  # times the largest sample; the prediction of a steady or a dying vibration stays near it


def polynomial_trend(values: Floats, degree: int) -> np.polynomial.Polynomial:
    """A fit against the sample index, weighted to the middle so that part-cycles at the ends do not tilt it."""
    index = np.arange(len(values))
    weights = np.sin(np.pi * (index + 0.5) / len(values)) ** 2
    return np.polynomial.Polynomial.fit(index, values, degree, w=weights)


def without_drift(values: Floats) -> Floats:
    """The values less their offset and linear drift."""
    # The line of `polynomial_trend`. Its weights are even about the middle, so offset and slope are found apart.
    places = np.arange(len(values)) - (len(values) - 1) / 2
    weights = np.cos(np.pi / len(values) * places)
    weights *= weights
    weights *= weights / (weights @ weights)
    level = values - weights @ values
    weights *= places
    places *= weights @ level / (weights @ places or 1.0)
    level -= places
    return np.asarray(level)


def drift_free(values: Values) -> Values:
    return DriftFree(values) if isinstance(values, Samples) else without_drift(values)


def _burg(values: Floats, order: int) -> Floats:
    """A stable prediction-error filter by Burg's method, weighted to the latest samples."""
    forward = backward = values
    coefficients = np.ones(1)
    rounding = 1e-26 * float(values @ values) * len(values) ** 2
    squares = np.arange(1.0, len(values)) ** 2
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        weights = squares[: len(forward)]
        weighted = weights * forward
        power = float(weighted @ forward + (weights * backward) @ backward)
        if power <= rounding:
            break
        reflection = -2 * float(weighted @ backward) / power
        forward, backward = forward + reflection * backward, backward + reflection * forward
        coefficients = np.append(coefficients, 0.0)
        coefficients = coefficients + reflection * coefficients[::-1]
    return coefficients


def predict(values: Floats, count: int, order: int) -> Floats:
    """The next `count` samples."""
    return _predicted(np.asarray(values, np.float64).tobytes(), count, order).copy()


@lru_cache(maxsize=16)  # each limit of a spec continues the same ends
def _predicted(data: bytes, count: int, order: int) -> Floats:
    values = np.frombuffer(data)
    order = min(order, len(values) // 3)
    # Rounding can make a high-order filter of noise-free data unstable; a lower order then serves.
    while order:
        coefficients = _burg(values, order)
        if len(coefficients) == 1:
            break
        predicted = recursed(coefficients, values, count)
        if np.all(np.abs(predicted) <= _UNSTABLE * np.abs(values).max()):
            return predicted
        order //= 2
    return np.zeros(count)


def starts_at_rest(values: Floats) -> bool:
    """Whether a drift-free record begins quietly, with an onset that the samples after it cannot explain."""
    head = values[:_FITTED_SAMPLES]
    early = min(_ORDER, len(head) // 4)
    if early < 2 * _QUIET_SAMPLES:
        return False
    if rms(head[:_QUIET_SAMPLES]) > _QUIET_SHARE * np.abs(head[:early]).max() / 2:
        return False
    surprise = np.abs(np.convolve(head[::-1], _burg(head[early:], early // 4), mode="valid"))[::-1]
    # The usual surprise is taken high among the later ones, but not so high that another impact sets it.
    return bool(surprise[:early].max() > _ONSET_OVER_USUAL * np.quantile(surprise[early:], 0.9))


@dataclass(frozen=True, eq=False)
class Extended:
    """The Fourier transform of a record with its continuation on both sides, ready for any filter."""

    frequencies_hz: Floats
    transform: Complexes
    guessed: Complexes  # the continuation's part of the transform
    padded_samples: int
    record_samples: int
    from_rest: bool

    def filtered(self, response: Floats | Complexes) -> Floats:
        """The record through a filter with this response at `frequencies_hz`."""
        return np.asarray(fft.irfft(self.transform * response, self.padded_samples)[: self.record_samples])

    def reach(self, response: Floats | Complexes, share: float) -> int:
        """How many samples into the record this filter carries more than `share` of the RMS from outside."""
        carried = fft.irfft(self.guessed * response, self.padded_samples)[: self.record_samples]
        touched = np.flatnonzero(np.abs(carried) > share * rms(self.filtered(response)))
        return int(np.minimum(touched + 1, self.record_samples - touched).max(initial=0))


def combined(records: Sequence[Extended], gains: Complexes) -> Extended:
    """The sum of the records, with gains by frequency and record."""
    pairs = list(zip(records, gains.T, strict=True))
    return replace(
        records[0],
        transform=np.sum([one.transform * gain for one, gain in pairs], axis=0),
        guessed=np.sum([one.guessed * gain for one, gain in pairs], axis=0),
        from_rest=all(one.from_rest for one in records),
    )


def extend(values: Floats, sample_rate: float, *, before: bool = True, after: bool = True) -> Extended:
    """Continue a drift-free record on these sides, and fade the continuation out."""
    count = min(len(values) // 2, _MOST_PREDICTED)
    padded = np.zeros(next_fast_length(2 * len(values)))
    fade = smooth_step(np.linspace(1, 0, count))
    if after:
        padded[len(values) : len(values) + count] = fade * predict(values[-_FITTED_SAMPLES:], count, _ORDER)
    sudden = before and starts_at_rest(values)
    if before and not sudden:
        padded[-count:] = (fade * predict(values[:_FITTED_SAMPLES][::-1], count, _ORDER))[::-1]
    guessed = fft.rfft(padded)
    frequencies = np.asarray(fft.rfftfreq(len(padded), 1 / sample_rate))
    # After a longer quiet lead-in, prediction has found rest by itself.
    from_rest = sudden or rms(values[: min(_ORDER, len(values) // 4)]) < _QUIET_LEAD_IN * rms(values)
    transform = fft.rfft(values, len(padded)) + guessed
    return Extended(frequencies, transform, guessed, len(padded), len(values), from_rest)


def smooth_step(x: Floats) -> Floats:
    """Zero below 0 and one above 1, with no jump in its first two derivatives."""
    x = np.clip(x, 0.0, 1.0)
    return np.asarray(x - np.sin(2 * np.pi * x) / (2 * np.pi))
