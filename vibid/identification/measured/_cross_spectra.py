"""The cross-spectra of runs with a sensor on the target: whole, and in the parts that can test each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from vibid.analysis._integration import integrations_to
from vibid.core._arrays import Band, Complexes, Floats, exceeds
from vibid.core._errors import VibidError
from vibid.core._signal import Signal, known_rate
from vibid.dsp._record_ends import extend, smooth_step, without_drift
from vibid.identification.inference._matrices import TINY, adjoint, product

FEWEST_BINS = 16  # in a line: noise alone then has a coherence of about 0.1 for each sensor

_MOST_LINES = 4096  # it bounds the size of W's file
_FEWEST_LINES = 4  # fewer are no curve, and leave nothing to pool or to interpolate
_FADE = 0.25  # of the record, at each end. A longer fade leaks less, but wastes more of the record
_PERIODS = 4  # each is predicted from the other three, which is nearly as much data as the fit has
_BINS_TOGETHER = 4  # neighbouring bins share their noise, so they stay on one side of a test


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """Mean squares by line, and then twice by channel with the target last."""

    whole: Complexes
    periods: Complexes  # first by period of time; they add up to about the whole
    halves: Complexes  # first by half of each line's bins
    moments: Floats  # by line and sensor: the power times its frequency
    leakage: Floats  # likewise: the power times the square of how many bins away it comes from
    bins: Floats


def edges_for(shortest: Signal, band: Band, resolution_hz: float | None) -> Floats:
    """Of the lines, in Hz. Each pools at least `FEWEST_BINS` of this record's spectrum."""
    count = len(shortest)
    bin_hz = known_rate(shortest) / count
    first, stop = max(2, int(band[0] / bin_hz)), min(math.ceil(band[1] / bin_hz), (count + 1) // 2)
    finest, coarsest = FEWEST_BINS * bin_hz, (stop - first) // _FEWEST_LINES * bin_hz
    if coarsest < finest:
        raise VibidError(
            f"this record gives a line of W every {finest:.4g} Hz, and the band holds fewer than {_FEWEST_LINES}. "
            "Record for longer, or choose a wider band."
        )
    if resolution_hz is not None and (exceeds(finest, resolution_hz) or not resolution_hz <= coarsest):
        raise VibidError(
            f"this record allows a resolution of {finest:.4g} to {coarsest:.4g} Hz, "
            f"not {resolution_hz:g}. Choose within that."
        )
    width = round(resolution_hz / bin_hz) if resolution_hz else max(FEWEST_BINS, -((first - stop) // _MOST_LINES))
    return np.asarray((np.arange(first, stop + 1, width) - 0.5) * bin_hz)


def cross_spectra(run: Sequence[Signal], edges_hz: Floats, order: int) -> CrossSpectra:
    """Of the sensors and then the target, each brought to this derivative of displacement."""
    rate, count = known_rate(run[0]), len(run[0])
    places = np.ceil(edges_hz * count / rate).astype(int).clip(max=count // 2 + 1)
    bins, starts = np.arange(places[0], places[-1]), places[:-1] - places[0]
    frequencies = bins * rate / count
    values = np.array([without_drift(signal.values) for signal in run])
    window = smooth_step(np.linspace(1 / _FADE, 0, count))
    if not extend(values[0], rate).from_rest:  # a hit may come in the first samples
        window = window * window[::-1]
    turning = 2j * np.pi * frequencies[:, None]
    orders = [order - integrations_to(signal, "displacement") for signal in run]
    scale = turning**orders * np.exp(turning * [run[0].start_s - signal.start_s for signal in run])
    scale *= math.sqrt(2 / count / np.sum(window**2))

    def through(weights: Floats) -> Complexes:
        return np.asarray(fft.rfft(values * weights).T[bins] * scale)

    def powers(spectra: Complexes) -> Complexes:
        sums = np.add.reduceat(product(spectra[..., None], adjoint(spectra[..., None])), starts)
        return np.asarray((sums + adjoint(sums)) / 2)  # Hermitian to the last digit, as its file stores it

    whole, odd = through(window), (np.arange(len(bins)) // _BINS_TOGETHER % 2)[:, None]
    # The squares of these add up to 1, and each fades into the next over half a period.
    begun = smooth_step(2 * (_PERIODS * np.arange(count) / count - np.arange(1, _PERIODS)[:, None]) + 0.5)
    shares = -np.diff(begun, axis=0, prepend=1.0, append=0.0)
    # A tone's skirt is coherent too, but it carries the tone's own W. The window's slope tells how far off that lies.
    far = np.abs(through(np.gradient(window) * count / (2 * np.pi))) ** 2
    return CrossSpectra(
        whole=powers(whole),
        periods=np.array([powers(through(window * np.sin(np.pi / 2 * share))) for share in shares]),
        halves=np.array([powers(whole * odd), powers(whole * (1 - odd))]),
        moments=np.add.reduceat((np.abs(whole[:, :-1]) ** 2 + TINY) * frequencies[:, None], starts),
        leakage=np.add.reduceat(far[:, :-1], starts),
        bins=np.diff(places).astype(float),
    )
