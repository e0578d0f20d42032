"""All that one sensor's record tells of the orders, over all the stretches in which the turns are counted."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Floats
from vibid.core._errors import VibidError
from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.tracking._order_tracking import Windows, windows_over
from vibid.rotating._tacho import Turning
from vibid.rotating.run_up._critical_speeds import Criticals, criticals_of
from vibid.rotating.run_up._phasors import Phasors, Stretch, phasors_of, stretches_of
from vibid.rotating.run_up._tracks import Reading, reference_of

_WINDOW_BEND = 0.065  # Hann's mean differs from the middle value by this share of the track's second difference
_NOISE_BENDS = 6.0  # in its own RMS: the second difference that noise passes in one window of 2000
_SLOWEST_STEP = 0.2  # radians that the sweep adds in a window's step. With less, a bend is no sign of a lag.
_UNCOVERED = 0.02  # of a window, at either end. Hann's window has under 0.01 % of its weight there.
_LOCAL_FAULTS = ("clipping", "near_nyquist")  # the first is found window by window, and white noise has the second


@dataclass(frozen=True, eq=False)
class Channel:
    signal: Signal
    orders: tuple[float, ...]
    parts: list[Phasors]
    criticals: list[Criticals]
    """Both by stretch."""
    tones: list[Peak]
    integrations: int
    """From the sensor's unit to that of the critical speeds' amplitudes."""

    @property
    def times_s(self) -> Floats:
        return _joined(one.times_s for one in self.parts)

    @property
    def speeds_hz(self) -> Floats:
        return _joined(one.speeds_hz for one in self.parts)

    @property
    def is_sound(self) -> bool:
        return all(finding.kind in _LOCAL_FAULTS for finding in self.signal.health or ())

    def reading(self, column: int, integrations: int) -> Reading:
        parts, factor = self.parts, (2j * np.pi * self.orders[column] * self.speeds_hz) ** -integrations
        bends = _joined(_bend(one, column, self.orders[column]) for one in parts)
        return Reading(
            values=_joined(one.values[:, column] for one in parts) * factor,
            noise=_joined(one.noise[:, column] for one in parts) * np.abs(factor),
            jitter=_joined(one.jitter[:, column] for one in parts),
            smear=np.maximum(bends, _joined(one.unsteady[:, column] for one in self.criticals)) * np.abs(factor),
            clipped=_joined(one.clipped for one in parts),
            stretches=_joined(np.full(len(one.speeds_hz), number) for number, one in enumerate(parts)),
        )


def channel_of(
    signal: Signal, turning: Turning, orders: Floats, integrations: int, like: Channel | None = None
) -> Channel:
    """In the windows of `like`, if that is given."""
    stretches, tones = stretches_of(signal, turning, orders)
    windows = [one.windows for one in like.parts] if like else [windows_over(one.turns) for one in stretches]
    if like and (len(stretches) != len(windows) or not all(map(_covers, stretches, windows))):
        raise VibidError(
            f"channel {signal.name!r} does not cover the time of {like.signal.name!r}. Cut both to the same --time."
        )
    parts = [phasors_of(one, orders, own) for one, own in zip(stretches, windows, strict=True)]
    locked = [reference_of(order, turning) is not None for order in orders]
    criticals = [criticals_of(*pair, orders, locked, integrations) for pair in zip(stretches, parts, strict=True)]
    return Channel(signal, tuple(orders.tolist()), parts, criticals, tones, integrations)


def _covers(stretch: Stretch, windows: Windows) -> bool:
    first, last = windows.starts[[0, -1]] + windows.width * np.array([_UNCOVERED, 1 - _UNCOVERED])
    return bool(stretch.turns[0] <= first and last <= stretch.turns[-1])


def _joined(arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(list(arrays))


def _bend(part: Phasors, column: int, order: float) -> Floats:
    """How far the track's curvature says that it lies from the steady one, even where no resonance was fitted.

    A sweep at the rate r adds r / 2 times the second derivative by the angular frequency.
    """
    values = part.values[:, column]
    if len(values) < 3:
        return np.zeros(len(values))
    bends = np.pad(np.abs(np.diff(values, 2)), 1, "edge")
    real = bends - _NOISE_BENDS * np.hypot(part.noise[:, column], np.abs(values) * part.jitter[:, column])
    step = 2 * np.pi * order * np.abs(np.gradient(part.speeds_hz)) * np.gradient(part.times_s)
    return np.asarray(np.nan_to_num(np.hypot(_WINDOW_BEND * bends, real.clip(0) / (2 * step.clip(_SLOWEST_STEP)))))
