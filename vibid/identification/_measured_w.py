"""W as measured in one run with a sensor on the target, to be used in place of a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from vibid._analysis._motion import analysable, integrations_to
from vibid._arrays import Band, Complexes, Floats, Mask, frozen, runs
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate
from vibid.dsp._ends import extend, smooth_step, without_drift
from vibid.identification._records import recorded_together
from vibid.modal._checks import checked_band

if TYPE_CHECKING:
    import pandas as pd

TRUSTED_COHERENCE, USABLE_COHERENCE = 0.9, 0.7

_FEWEST_BINS, _MOST_LINES, _FEWEST_LINES = 16, 4096, 4
_FADE = 0.25  # of the record, at each end
_BINS_SHARING_NOISE = 1.3


@dataclass(frozen=True, eq=False)
class MeasuredW:
    """The target's motion over the measured point's, line by line. It holds for the forces of that run alone."""

    frequencies_hz: Floats
    """Where each line's vibration is centred, so they are not evenly spaced."""
    w: Complexes
    coherence: Floats
    """Zero where a line holds only leakage from elsewhere."""
    error: Floats
    """One standard deviation of the complex `w`, over its modulus."""
    measured: str
    target: str
    tolerance: float = 0.0
    """Of both sensors together, as a 95 % bound on the scale of `w`."""
    name: str = "measured W"
    warnings: tuple[str, ...] = ()

    @property
    def trusted_bands_hz(self) -> tuple[Band, ...]:
        """Where the coherence is 0.9 or more."""
        edges = line_edges(self)
        return tuple((float(edges[a]), float(edges[b])) for a, b in runs(self.coherence >= TRUSTED_COHERENCE))

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        columns = (self.frequencies_hz, self.w.real, self.w.imag, self.coherence, self.error)
        return pd.DataFrame(dict(zip(("frequency_hz", "w_re", "w_im", "coherence", "error"), columns, strict=True)))


def line_edges(curve: MeasuredW) -> Floats:
    lines = curve.frequencies_hz
    middles = (lines[1:] + lines[:-1]) / 2
    return np.concatenate([[max(0.0, 2 * lines[0] - middles[0])], middles, [2 * lines[-1] - middles[-1]]])


def coherent(curve: MeasuredW, frequencies_hz: Floats, least: float) -> Mask:
    return np.asarray(np.pad(curve.coherence, 1)[np.searchsorted(line_edges(curve), frequencies_hz)] >= least)


def interpolated(curve: MeasuredW, frequencies_hz: Floats) -> tuple[Complexes, Floats]:
    """W and its error, from the usable lines. Between them it is a mere bridge."""
    usable = curve.coherence >= USABLE_COHERENCE
    if not usable.any():
        raise VibidError(f"{curve.name} has no line with a coherence of {USABLE_COHERENCE} or more. Measure it again.")
    lines, w = curve.frequencies_hz[usable], curve.w[usable]
    logs = np.log(np.abs(w)) + 1j * np.unwrap(np.angle(w))
    return np.exp(np.interp(frequencies_hz, lines, logs)), np.interp(frequencies_hz, lines, curve.error[usable])


def measure_w(
    measured: Signal, target: Signal, *, band: Sequence[float] | None = None, resolution_hz: float | None = None
) -> MeasuredW:
    """W from two motion sensors that were recorded together. Pass it to `identify` in place of a model.

    Each line pools at least 16 bins of the whole record's spectrum, so a hit, a run-up and a steady run all serve.
    A steady run gives W only where it has vibration: elsewhere the coherence is low, and W is not trusted.
    """
    order = integrations_to(measured, "displacement") - integrations_to(target, "displacement")
    pair = recorded_together([analysable(measured), analysable(target)])
    rate, count = known_rate(pair[0]), len(pair[0])
    bin_hz = rate / count
    bins = _lines(count, bin_hz, checked_band(band, (0.0, rate / 2)), resolution_hz)
    frequencies, width = bins * bin_hz, bins.shape[1]

    values = [without_drift(signal.values) for signal in pair]
    window = smooth_step(np.linspace(1 / _FADE, 0, count))
    if not extend(values[0], rate).from_rest:  # a hit may come in the first samples
        window = window * window[::-1]
    given, found = (fft.rfft(one * window)[bins] for one in values)
    turning = 2j * np.pi * frequencies
    found = found * turning**order * np.exp(turning * (pair[0].start_s - pair[1].start_s))
    given_power, found_power = (np.sum(np.abs(one) ** 2, axis=1) + 1e-150 for one in (given, found))
    cross = np.sum(found * given.conj(), axis=1)
    coherence = np.minimum(np.abs(cross) ** 2 / (given_power * found_power), 1.0)
    # A tone's skirt is coherent too, but it carries the tone's own W. The window's slope tells how far off that lies.
    distance = np.sum(np.abs(fft.rfft(values[0] * np.gradient(window))[bins]) ** 2, axis=1) / given_power
    coherence[np.sqrt(distance) * count / (2 * np.pi) > _FEWEST_BINS / 4] = 0.0
    # Noise in either sensor pulls the ratio its own way; the truth lies within a factor of the coherence's root.
    lost = (1 - coherence) / np.maximum(coherence, 1e-6)
    result = MeasuredW(
        frequencies_hz=frozen(np.sum((np.abs(given) ** 2 + 1e-150 / width) * frequencies, axis=1) / given_power),
        w=frozen(np.sqrt(found_power / given_power) * np.exp(1j * np.angle(cross))),
        coherence=frozen(coherence),
        error=frozen(np.sqrt(lost * _BINS_SHARING_NOISE / (width - 2) + lost**2 / 4)),
        measured=measured.name,
        target=target.name,
        tolerance=math.hypot(measured.tolerance, target.tolerance),
        warnings=tuple(dict.fromkeys(text for signal in pair for text in signal.warnings)),
    )
    if not result.trusted_bands_hz:
        raise VibidError(
            f"{measured.name!r} and {target.name!r} are nowhere coherent ({coherence.max():.2f} at best, and "
            f"{TRUSTED_COHERENCE} is needed). Check both sensors, or excite the machine more strongly."
        )
    return result


def _lines(count: int, bin_hz: float, band: Band, resolution_hz: float | None) -> np.ndarray:
    """The bins that each line pools."""
    first, stop = max(2, int(band[0] / bin_hz)), min(math.ceil(band[1] / bin_hz), (count + 1) // 2)
    finest, coarsest = _FEWEST_BINS * bin_hz, (stop - first) // _FEWEST_LINES * bin_hz
    if coarsest < finest:
        raise VibidError(
            f"this record gives a line of W every {finest:.4g} Hz, and the band holds fewer than {_FEWEST_LINES}. "
            "Record for longer, or choose a wider band."
        )
    if resolution_hz is not None and not finest * 0.999 <= resolution_hz <= coarsest:
        raise VibidError(
            f"this record allows a resolution of {finest:.4g} to {coarsest:.4g} Hz, "
            f"not {resolution_hz:g}. Choose within that."
        )
    width = round(resolution_hz / bin_hz) if resolution_hz else max(_FEWEST_BINS, -((first - stop) // _MOST_LINES))
    return np.arange(first, first + (stop - first) // width * width).reshape(-1, width)
