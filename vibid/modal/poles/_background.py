"""Steady vibration that reaches the sensor through the modes themselves, from a floor, a pump or a running drive.

Its spectrum peaks just where a mode is read, and far more sharply than the noise's bands can follow. It also goes on
when the ring-down has faded, and a misfit does not. So the late part of the residual is fitted around each pole with
a floor and that pole's own peak, by Whittle's restricted likelihood.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._noise import BAND_SHARE

_LATE = (0.35, 0.95)  # of the record. An earlier start takes in the hit's misfit; the very end wraps round to the hit
_FADED = 4.6  # nepers: to 1 %. Sooner, a real mode whose frequency follows its amplitude leaves as much over.
_STEADY = 0.1  # nepers over the record. A pole that loses under a tenth will never fade, so that is not waited for
_SHORTEST = 0.25  # of the record. A shorter part blurs the peak over more than four lines
_REACH_WIDTHS = 12  # half-widths, past which the peak is 22 dB down
_LEAST_REACH = 48  # lines on one side. They set the floor within 10 %
_MOST_LINES = 240  # on one side. They set a level within 5 %.
_FEWEST_LINES = 12  # two go into the pole, and the other ten set a level within a third
_PEAK_OVER_FLOOR = np.r_[0.0, np.geomspace(0.5, 1e7, 30)]  # the heights tried: none, and -3 to 70 dB in steps of 2.5 dB
_SURE = 3.0  # a gain in log-likelihood that even noise reaches in under 1 % of records


class Background:
    def __init__(self, curve: Curve, residual: Complexes, poles: Complexes) -> None:
        self._curve, self._residual = curve, residual
        # The bands follow a broad peak well enough, and so too the far skirts of a narrow one.
        self._poles = poles[np.abs(poles.real) < BAND_SHARE / 3 * poles.imag]
        self._stop = round(_LATE[1] * len(residual))
        self._lates: dict[int, Complexes] = {}
        self._levels: dict[tuple[complex, int], tuple[float, float]] = {}

    def variance(self, *, faded: bool) -> Floats:
        """Each line's, near those poles that are shaken, and zero elsewhere.

        While a mode still rings, a background cannot be told from a misfit. With `faded`, only what comes later counts.
        """
        curve, count = self._curve, len(self._residual)
        lines, variance = np.arange(count), np.zeros(count)
        for pole, place in zip(self._poles, np.interp(self._poles.imag, curve.bins, lines), strict=True):
            in_lines = complex(pole.real / curve.spacing[round(place)], place)
            nepers = -2 * np.pi * in_lines.real - curve.window_fall
            first = round(count * (max(_LATE[0], _FADED / nepers) if faded and nepers > _STEADY else _LATE[0]))
            if self._stop - first < max(_FEWEST_LINES, _SHORTEST * count):
                continue
            share = (self._stop - first) / count
            floor, peak = self._level(in_lines * share, first)
            if peak:
                band = np.abs(lines - place) < max(BAND_SHARE * place / 2, _FEWEST_LINES)
                variance[band] = np.maximum(
                    variance[band], floor + peak * _peak_shape(in_lines * share, lines[band] * share)
                )
        return np.asarray(variance / curve.precision)

    def _level(self, pole: complex, first: int) -> tuple[float, float]:
        """The floor and the peak, from `first` on. The pole is in the lines of that part."""
        if (pole, first) not in self._levels:
            late = self._late(first)
            near = round(pole.imag) + _offsets(max(_LEAST_REACH, round(_REACH_WIDTHS * abs(pole.real))))
            near = near[(near >= 0) & (near < len(late))]
            self._levels[pole, first] = _floor_and_peak(pole, near, late[near], self._curve.correlation)
        return self._levels[pole, first]

    def _late(self, first: int) -> Complexes:
        if first not in self._lates:
            # Under an exponential window the late part is quieter than the whole by a known factor.
            window = np.exp(-2 * self._curve.window_fall * np.arange(len(self._course)) / len(self._course))
            part = slice(first, self._stop)
            self._lates[first] = fft.fft(self._course[part]) / np.sqrt(window[part].sum() / window.sum())
        return self._lates[first]

    @cached_property
    def _course(self) -> Complexes:
        return np.asarray(fft.ifft(self._residual * np.sqrt(self._curve.precision)))


def _offsets(reach: int) -> np.ndarray:
    """Every line close by, and fewer further out."""
    half = np.arange(reach + 1)
    if reach > _MOST_LINES:
        half = np.round(np.geomspace(0.1 * reach, 1.1 * reach, _MOST_LINES) - 0.1 * reach).astype(int)
    return np.unique(np.r_[-half, half])


def _peak_shape(pole: complex, lines: np.ndarray) -> Floats:
    """1 at its top. One that is narrower than a line is 1 at half a line from it, where the lines can see it."""
    return np.asarray((pole.real**2 + 0.25) / (pole.real**2 + 1e-4 + (lines - pole.imag) ** 2))


def _floor_and_peak(pole: complex, lines: np.ndarray, residual: Complexes, correlation: float) -> tuple[float, float]:
    """The floor and the peak. There is no peak unless the residual clearly has one."""
    # The fit has taken the pole's own curve and its slope out of the noise, so those two tell nothing.
    shape = 1 / (pole - 1j * lines)
    columns = np.column_stack([np.linalg.qr(np.column_stack([shape, shape**2]))[0], residual])
    spreads = 1 + _PEAK_OVER_FLOOR[:, None] * _peak_shape(pole, lines)
    products = ((1 / spreads) @ (columns.conj()[:, :, None] * columns[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    volumes, freedom = np.linalg.slogdet(products[:, :2, :2])[1], len(lines) - 2
    floors = np.exp(np.linalg.slogdet(products)[1] - volumes) / freedom + 1e-290
    gains = -(freedom * np.log(floors) + np.log(spreads).sum(axis=1) + volumes) / correlation
    best = int(gains.argmax())
    if gains[best] - gains[0] < _SURE:
        return 0.0, 0.0
    return float(floors[best]), float(floors[best] * _PEAK_OVER_FLOOR[best])
