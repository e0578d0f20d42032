"""Tones that keep their frequency while a shaft changes its speed: hum, a pump, a fan."""

import math

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from vibid.core._arrays import Floats
from vibid.dsp._kernels import last_fast_length, maxima
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._whitening import running_median

_FEWEST_SEGMENTS = 12  # end to end; with fewer, too few are clear of the orders to show that a tone lasts
_SHORTEST = 32  # samples; in under 16 bins, an order's own lobe leaves no room for a tone
_SPEEDS = 48  # evenly spread over the run, so that an order which dwells at one speed does not look fixed
_CLEAR = 3  # bins from an order, where Hann's window lets nothing of it through
_REACH = 0.25  # of an order: what the window of an order track lets through
_OVER_FLOOR = 4.0  # in amplitude. Noise passes that in one spectrum in 60,000, and a tone must do so in most.
_FLOOR_BINS = 41  # ten of Hann's lobes, so that a few tones do not lift the median
_LASTING = 0.4  # the quantile over the speeds: a tone must be there at 60 % of them, as no passing order is
# Between the quartiles of a tone's size, and in radians from one segment to the next. A resonance that noise
# excites has three times that.
_STEADY = 0.25
_MOST_TONES = 20  # each costs a pass over the record, so only the strongest are taken out
_SMOOTHED = 5  # segments, so that an order which is not tracked may cross in one or two


def without_fixed_tones(values: Floats, rate: float, speeds: Floats, orders: Floats) -> tuple[Floats, list[Peak]]:
    """The record less the fixed tones that these orders meet, and those tones. `speeds` are NaN where not known.

    A tone is measured while the orders are clear of it, and carried across the times when they are not.
    """
    low, high = float(np.nanmin(speeds)), float(np.nanmax(speeds))
    sweep = (high - low) * rate / np.isfinite(speeds).sum()  # Hz a second
    # In twice the time in which the first order moves by a bin.
    length = round(min(2 * rate / math.sqrt(sweep + 1e-12), len(values) / _FEWEST_SEGMENTS))
    if length < _SHORTEST:
        return values, []
    length = last_fast_length(length)
    window, step = np.sin(np.pi * np.arange(length) / length) ** 2, rate / length
    segments, seen = (sliding_window_view(one, length)[:: length // 2] for one in (values, speeds))
    slowest, fastest = seen.min(axis=1), seen.max(axis=1)
    if np.isnan(slowest).all():
        return values, []
    spread = np.unique([np.nanargmin(np.abs(slowest + fastest - 2 * hz)) for hz in np.linspace(low, high, _SPEEDS)])
    lasting = np.quantile([np.abs(fft.rfft(segments[one] * window)) for one in spread], _LASTING, axis=0)
    tops = maxima(lasting)
    tops = tops[(lasting[tops] > _OVER_FLOOR * running_median(lasting, _FLOOR_BINS)[tops]) & (tops >= 2)]
    met = (tops[:, None] * step > (orders - _REACH) * low) & (tops[:, None] * step < (orders + _REACH) * high)
    middles, tones = (np.arange(len(segments)) * (length // 2) + length / 2) / rate, []
    for top in sorted(tops[met.any(axis=1)], key=lambda top: -lasting[top])[:_MOST_TONES]:
        below, centre, above = lasting[top - 1 : top + 2]
        hz = step * (top + 2 * (above - below) / (below + 2 * centre + above))
        near = (np.outer(slowest, orders) < hz + _CLEAR * step) & (np.outer(fastest, orders) > hz - _CLEAR * step)
        clear = np.flatnonzero(~near.any(axis=1) & np.isfinite(slowest))
        if len(witnesses := np.intersect1d(clear, spread)) < _SMOOTHED:
            continue
        probe = 2 * window / window.sum() * np.exp(-2j * np.pi * hz * (np.arange(length) - length / 2) / rate)
        sizes = np.array([one @ probe for one in segments]) * np.exp(-2j * np.pi * hz * middles)
        least, usual, most = np.quantile(np.abs(sizes[witnesses]), [0.25, 0.5, 0.75])
        turned = np.angle(sizes[clear[1:]] * sizes[clear[:-1]].conj()) / np.diff(middles[clear])
        offset = float(np.median(turned))
        phases = np.unwrap(np.angle(sizes[clear] * np.exp(-1j * offset * middles[clear])))
        if most - least > _STEADY * usual or np.median(np.abs(np.diff(phases))) > _STEADY:
            continue
        times = np.arange(len(values)) / rate
        size, phase = (
            np.interp(times, middles[clear], running_median(one, _SMOOTHED)) for one in (np.abs(sizes[clear]), phases)
        )
        values = values - size * np.cos((2 * np.pi * hz + offset) * times + phase)
        tones.append(Peak(float(hz + offset / (2 * np.pi)), float(usual)))
    return values, tones
