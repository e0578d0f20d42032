"""Each order's phasor in each window of the shaft's turning, with the noise around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.core._errors import VibidError
from vibid.core._signal import Signal, known_rate
from vibid.dsp._record_ends import without_drift
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.tracking._fixed_tones import without_fixed_tones
from vibid.dsp.tracking._order_tracking import Windows, order_phasors, windows_over
from vibid.rotating._tacho import Turning

CLEAR = 3.0  # amplitude over the noise's RMS. Noise alone passes that once in 8000 windows; the phase is then +-28 deg.

# Hann's lobe ends 2 bins from an order, and 3 bins also clear an order whose amplitude changes. Six probes fill the gap
# between two whole orders in a window of eight turns; a fractional order must look further for some.
_LOBE, _PROBES, _OFFSETS = 2, 6, (3, -3, 4, -4, 5, -5, 2, -2, 6, -6, 7, -7)
_POOLED = 9  # windows. With six probes in each, the noise's RMS is known to about 12 %.
_OUTSTANDING = 4.0  # in power: a few probes' own level replaces the pooled one only if chance can hardly explain it
_SURELY_CLEAR = 5.0  # for a window whose neighbours are not clear. Noise never passes that, even if its RMS is put low.
_LEAKS_WITHIN = 16  # bins; from further away, under 1e-4 of a neighbour's change leaks into an order
_AT_RAIL = 1e-3  # of the record's range: a clipped sample lies this near its extreme, whatever noise came after


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a record in which the turns are counted without a break, sample by sample."""

    times_s: Floats
    turns: Floats
    speeds_hz: Floats
    values: Floats
    at_rail: Mask
    doubt_s: float
    """The standard deviation of the turns, as a time."""
    nyquist_hz: float


@dataclass(frozen=True, eq=False)
class Phasors:
    """By window, and then by order. The motion is the real part of a phasor times exp(2 pi i order turns)."""

    windows: Windows
    times_s: Floats
    speeds_hz: Floats
    values: Complexes
    """In the sensor's own unit. NaN above half the sample rate."""
    noise: Floats
    """The RMS of what the noise adds to each."""
    jitter: Floats
    """The standard deviation that the tacho gives each one's phase, in radians."""
    clipped: Mask


def stretches_of(signal: Signal, turning: Turning, orders: Floats) -> tuple[list[Stretch], list[Peak]]:
    """Each stretch that is longer than a window, less the fixed tones; and those tones."""
    times, rate, speeds = signal.times_s, known_rate(signal), np.full(len(signal), np.nan)
    parts = turning.at(times)
    for inside, _, some in parts:
        speeds[inside] = some
    values, tones = without_fixed_tones(without_drift(signal.values), rate, speeds, orders)
    low, high = signal.values.min(), signal.values.max()
    at_rail = np.abs(signal.values - (low + high) / 2) >= (0.5 - _AT_RAIL) * (high - low)
    at_rail &= any(finding.kind == "clipping" for finding in signal.health or ())
    stretches = [
        Stretch(times[at], turns, speeds[at], values[at], at_rail[at], turning.doubt_s(times[at.start]), rate / 2)
        for at, turns, _ in parts
        if len(windows_over(turns).starts)
    ]
    if not stretches:
        raise VibidError(
            f"the record has {max(np.ptp(one[1]) for one in parts):.0f} turns. An order track needs over 8."
        )
    return stretches, tones


def phasors_of(stretch: Stretch, orders: Floats, windows: Windows) -> Phasors:
    first, middles, last = (
        np.searchsorted(stretch.turns, windows.starts + share * windows.width) for share in (0, 0.5, 1)
    )
    speeds, probes = stretch.speeds_hz[middles], [_probes(order, windows.width) for order in orders]
    bins = [0, *sorted({offset for some in probes for offset in some})]
    demodulated = order_phasors(stretch.values, stretch.turns, orders, windows, bins)
    noise = [
        _noise(np.abs(demodulated[:, i, [bins.index(one) for one in some]]) ** 2, speeds, order, some, windows.width)
        for i, (order, some) in enumerate(zip(orders, probes, strict=True))
    ]
    hz, rails = np.outer(speeds, orders), np.flatnonzero(stretch.at_rail)
    return Phasors(
        windows=windows,
        times_s=stretch.times_s[middles],
        speeds_hz=speeds,
        values=np.where(hz < stretch.nyquist_hz, demodulated[..., 0], np.nan),
        noise=np.where(
            hz < stretch.nyquist_hz, np.hypot(np.column_stack(noise), _leaks(stretch, orders, windows)), np.nan
        ),
        jitter=2 * np.pi * hz * stretch.doubt_s,
        clipped=np.searchsorted(rails, first) < np.searchsorted(rails, last),
    )


def clear_of(amplitude: Floats, noise: Floats) -> Mask:
    """Along the last axis. In hundreds of windows, noise does lift a lone one now and then."""
    clear = amplitude > CLEAR * noise
    return np.asarray(
        (clear & (ndimage.convolve1d(clear.astype(int), [1, 0, 1], mode="constant") > 0))
        | (amplitude > _SURELY_CLEAR * noise)
    )


def _leaks(stretch: Stretch, orders: Floats, windows: Windows) -> Floats:
    """By window and order. Hann's window shuts out the next whole order only while that is steady."""
    beside = np.array([np.ceil(orders) - 1, np.floor(orders) + 1])
    bins = (np.abs(beside - orders) * windows.width).clip(_LOBE)
    if bins.min() >= _LEAKS_WITHIN or len(windows.starts) < 2:
        return np.zeros((len(windows.starts), len(orders)))
    whole = np.unique(beside)
    phasors = order_phasors(stretch.values, stretch.turns, whole, windows, [0])[..., 0]
    changes = np.abs(np.diff(phasors, axis=0, prepend=phasors[:1]))[:, np.searchsorted(whole, beside)]
    # The window's transform has the slope 1 / (n (n^2 - 1)) at its null n bins away.
    return np.asarray(np.max(ndimage.maximum_filter1d(changes, 3, axis=0) / (bins * (bins**2 - 1)), axis=1) / 2)


def _probes(order: float, width: int) -> list[int]:
    """The bins nearest to an order that hold no whole order, and so only noise."""
    beside = order + np.array(_OFFSETS) / width
    free = np.abs(beside - np.rint(beside)) * width >= _LOBE
    return [offset for offset, is_free in zip(_OFFSETS, free, strict=True) if is_free][:_PROBES]


def _noise(power: Floats, speeds: Floats, order: float, probes: Sequence[int], width: int) -> Floats:
    """The RMS in each window, from the probes' power by window and probe.

    A resonance that the order has passed rings on, on one side of it. That is no noise, so the quieter side decides.
    """
    padded = np.pad(power, ((_POOLED // 2,) * 2, (0, 0)), "symmetric")
    around = np.lib.stride_tricks.sliding_window_view(padded, _POOLED, axis=0)
    sides = [side for side in (np.less(probes, 0), np.greater(probes, 0)) if side.any()]
    quieter = np.min([np.median(around[:, side], axis=(1, 2)) for side in sides], axis=0)
    # The median of a complex noise's power is ln 2 of its mean.
    pooled = np.minimum(np.median(around, axis=(1, 2)), _OUTSTANDING / 2 * quieter) / np.log(2)
    knock = np.min([power[:, side].mean(axis=1) for side in sides], axis=0)
    local = np.maximum(knock, _crossed(power, speeds, order, np.abs(order + np.array(probes) / width)))
    return np.asarray(np.sqrt(np.where(local > _OUTSTANDING * pooled, local, pooled)))


def _crossed(power: Floats, speeds: Floats, order: float, probes: Floats) -> Floats:
    """What the probes at these orders found at each window's own frequency, as of a resonance that noise excites.

    It must have been there before the order came, and still be there after it. A window's noise goes as its speed.
    """
    rank, places = np.argsort(speeds), np.arange(len(speeds))
    densities, when = (
        np.array([np.interp(order * speeds, one * speeds[rank], row[rank], np.nan, np.nan) for one, row in pairs])
        for pairs in (
            zip(probes, ndimage.uniform_filter1d(power.T / speeds, 3), strict=True),
            [(one, places) for one in probes],
        )
    )
    before, after = (_median_where(densities, side) for side in (when < places, when > places))
    return np.asarray(np.fmin(np.nan_to_num(before), after) * speeds)


def _median_where(values: Floats, among: Mask) -> Floats:
    """Of each column; NaN where there is none."""
    ranked, count = np.sort(np.where(among, values, np.nan), axis=0), among.sum(axis=0)
    return np.asarray(np.take_along_axis(ranked, np.array([(count - 1) // 2, count // 2]), axis=0).mean(axis=0))
