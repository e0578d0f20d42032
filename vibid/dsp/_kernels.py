"""A few routines that SciPy has too, and that tests hold to SciPy's.

Importing those takes longer than the spectrum of a 400 MB file, so spectra and integration use NumPy alone.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vibid.core._arrays import Floats
from vibid.core._reuse import reused

_RECURSED_AT_ONCE = 256  # samples from one matrix product; it changes only the speed and the rounding
_INTERPOLATED_AT_ONCE = 2**15  # they stay in the cache
_WELL_CONDITIONED = 1e4  # how much a recursion may magnify its rounding before that is taken out
_NODES = 10  # of an interpolating polynomial


def _products_of_3_and_5(top: int) -> Iterator[int]:
    return (3**i * 5**j for i in range(top.bit_length()) for j in range(top.bit_length()) if 3**i * 5**j <= top)


@lru_cache
def next_fast_length(least: int) -> int:
    """The next that has no prime factor above 5."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in _products_of_3_and_5(2 * least))


@lru_cache
def last_fast_length(most: int) -> int:
    return max(odd << ((most // odd).bit_length() - 1) for odd in _products_of_3_and_5(most))


def kaiser_sinc(offsets: Floats, cutoff: float, attenuation_db: float) -> Floats:
    """Low-pass taps that add up to one, at offsets from the centre. The cutoff is in cycles a unit of those."""
    # Kaiser's formula for the window's beta, above 50 dB.
    window = np.i0(0.1102 * (attenuation_db - 8.7) * np.sqrt(1 - (offsets / offsets[0]) ** 2))
    taps = np.sinc(2 * cutoff * offsets) * window
    return np.asarray(taps / taps.sum())


@reused
def lowpass(samples_per_cycle: float, passed: float, stopped: float, attenuation_db: float) -> Floats:
    """A Kaiser filter of odd length, with its edges as multiples of the cycle's frequency."""
    # Kaiser's formula for the filter's length.
    half = math.ceil((attenuation_db - 7.95) / 2.285 / (2 * np.pi * (stopped - passed) / samples_per_cycle) + 1) // 2
    return kaiser_sinc(np.arange(-half, half + 1.0), (passed + stopped) / 2 / samples_per_cycle, attenuation_db)


def convolved(values: Floats, taps: Floats) -> Floats:
    """The convolution where the values cover it fully. Many are transformed in frames, which is far quicker."""
    count, frame = len(values) - len(taps) + 1, 4 << len(taps).bit_length()
    if count < frame:
        return np.convolve(values, taps, mode="valid")
    hop = frame - len(taps) + 1
    frames = sliding_window_view(np.concatenate([values, np.zeros(-count % hop)]), frame)[::hop]
    lines = np.fft.rfft(frames)
    lines *= np.fft.rfft(taps, frame)
    return np.asarray(np.fft.irfft(lines, frame)[:, -hop:].ravel()[:count])


def decimated(values: Floats, taps: Floats, step: int) -> Floats:
    """Every `step`th value of the convolution, from the first multiple of it that the values cover fully."""
    lags, rows = -(-(len(taps) - 1) // step), (len(values) - 1) // step
    padded = np.pad(taps, (0, lags * step + 1 - len(taps)))
    products = values[: rows * step].reshape(rows, step) @ padded[:0:-1].reshape(lags, step).T
    count = max(0, rows + 1 - lags)
    return sum((products[lag : lag + count, lag] for lag in range(lags)), taps[0] * values[lags * step :: step])


def interpolated(values: Floats, step: int, start: int, stop: int) -> Floats:
    """At `step` times the rate, from place `start` to `stop` of that: on the polynomial through the nearest values."""
    windows, lead = sliding_window_view(values, _NODES), (_NODES // 2 - 1) * step
    last = (len(windows) - 1) * step
    result, usual = np.empty(stop - start), _weights(step, lead, lead + step).T
    first, final = (int(np.clip(one, start, stop)) for one in (lead, lead + last + step))
    result[: first - start] = _weights(step, start, first) @ windows[0]
    result[final - start :] = _weights(step, final - last, stop - last) @ windows[-1]
    for place in range(first, final, _INTERPOLATED_AT_ONCE):
        (row, skipped), count = divmod(place - lead, step), min(_INTERPOLATED_AT_ONCE, final - place)
        rows = np.ascontiguousarray(windows[row : row - (-(skipped + count) // step)])
        result[place - start :][:count] = (rows @ usual).ravel()[skipped:][:count]
    return result


@reused
def _weights(step: int, start: int, stop: int) -> Floats:
    """Lagrange's, by place and node."""
    others = ~np.eye(_NODES, dtype=bool)
    nodes = np.broadcast_to(np.arange(_NODES), others.shape)[others].reshape(_NODES, -1)
    places = np.arange(start, stop)[:, None, None] / step
    return np.asarray(np.prod((places - nodes) / (np.arange(_NODES)[:, None] - nodes), axis=2))


def recursed(coefficients: Floats, past: Floats, count: int) -> Floats:
    """The values after `past` whose convolution with the coefficients, of which the first is 1, is zero."""
    order, size = len(coefficients) - 1, min(count, _RECURSED_AT_ONCE)
    if (values := _recursed_plainly(coefficients, past, count)) is not None:
        return values
    impulse = np.zeros(order + size)
    impulse[order] = 1.0
    for place in range(1, size):
        impulse[order + place] = -(coefficients[:0:-1] @ impulse[place : order + place])
    values = np.concatenate([past[-order:], np.zeros(count)])
    with np.errstate(all="ignore"):  # the recursion may be unstable
        for start in range(0, count, size):
            piece = values[start : start + order + size]
            for _ in range(3):  # the later rounds take out the rounding of the first
                errors = np.convolve(piece, coefficients, mode="valid")
                piece[order:] -= np.convolve(errors, impulse[order:])[: len(errors)]
    return values[order:]


def _recursed_plainly(coefficients: Floats, past: Floats, count: int) -> Floats | None:
    """In one round. None if rounding would tell, as it does for a record without noise."""
    order, impulse = len(coefficients) - 1, np.ones(1)
    size = count if count <= 2 * _RECURSED_AT_ONCE else _RECURSED_AT_ONCE
    with np.errstate(all="ignore"):
        while (known := len(impulse)) < size:  # Newton's step doubles the terms of a power series' inverse
            errors = np.convolve(coefficients[: 2 * known], impulse)[known : 2 * known]
            impulse = np.concatenate([impulse, -np.convolve(impulse, np.append(errors, 0.0))[:known]])
        impulse = impulse[:size]
        errors = np.convolve(coefficients, impulse)[1:size]
        growth = np.abs(coefficients).sum() * np.abs(impulse).sum()
        if not (growth < _WELL_CONDITIONED and np.abs(errors).sum() < _WELL_CONDITIONED * np.finfo(float).eps):
            return None
        if count == size:
            return np.asarray(-np.convolve(np.convolve(past[-order:], coefficients)[order:], impulse)[:size])
        spread = sliding_window_view(np.pad(impulse, (order - 1, 0)), order)[:, ::-1]
        carried = sliding_window_view(np.pad(coefficients[1:], (0, order - 1)), order)[:, ::-1]
        onwards = -(np.ascontiguousarray(spread) @ np.ascontiguousarray(carried))
        values = np.concatenate([past[-order:], np.zeros(count + size)])
        for start in range(order, order + count, size):
            np.dot(onwards, values[start - order : start], out=values[start : start + size])
    return values[order : order + count]


def medians(rows: Floats) -> Floats:
    """Of finite values, along the last axis. For short rows, sorting is several times quicker than `np.median`."""
    ranked, count = np.sort(rows), rows.shape[-1]
    return np.asarray((ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2)


def running_max(values: Floats, reach: int) -> Floats:
    """Of each value and those within `reach` of it."""
    highest, width = np.pad(values, reach, mode="edge"), 1
    while shift := min(width, 2 * reach + 1 - width):
        highest, width = np.maximum(highest[:-shift], highest[shift:]), width + shift
    return highest


def maxima(values: Floats) -> NDArray[np.intp]:
    """Their places; of a flat one, its middle."""
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    rises = steps[changes] > 0
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    return (changes[tops] + 1 + changes[tops + 1]) // 2
