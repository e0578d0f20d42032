"""A mask's height, and a spec's masks as lines for the eye. The verdict is `check`'s."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from vibid.acceptance.spec._limit import Limit, Tone
from vibid.acceptance.spec._settings import Settings
from vibid.analysis._integration import derivative_order
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._errors import VibidError
from vibid.core._units import MOTION_UNITS
from vibid.rotating._speed import MAINS_HZ, find_shaft

_POINTS = 400  # a mask is straight only on logarithmic axes
_BESIDE = 1e-9  # of a step's frequency: where its two heights are read
_SAME_RESOLUTION = 0.05  # the height of noise then differs by under 3 %


def _centre_hz(tone: Tone, speed_hz: float | None) -> float:
    """An order lies nowhere, if no speed is known."""
    return tone.frequency or (tone.order or 0.0) * (speed_hz or np.nan)


def mask_at(frequencies_hz: Floats, points: Floats, tones: Sequence[Tone], speed_hz: float | None) -> Floats:
    """A mask's height, for a unit at this speed."""
    bound = np.exp(np.interp(np.log(frequencies_hz.clip(1e-300)), *np.log(points.T)))
    for tone in tones:
        near = np.abs(frequencies_hz - _centre_hz(tone, speed_hz)) <= tone.within
        bound[near] = bound[near].clip(tone.max)
    return np.asarray(bound)


def mask_curve(points: Floats, tones: Sequence[Tone], speed_hz: float | None, *, filled: int = 0) -> Floats:
    """Rows of frequency and height, with both ends of each step. `filled` adds so many points between the corners."""
    low, high = points[[0, -1], 0]
    corners = points[:, 0]
    steps = [_centre_hz(tone, speed_hz) + side * tone.within for tone in tones for side in (-1, 1)]
    beside = np.outer([*steps, *corners[1:][np.diff(corners) == 0]], [1 - _BESIDE, 1 + _BESIDE]).ravel()
    hz = np.union1d(corners, [*beside[(beside > low) & (beside < high)], *np.geomspace(low, high, filled)])
    return np.array([hz, mask_at(hz, points, tones, speed_hz)])


def mask_curves(limit: Limit, speed_hz: float | None, *, filled: int = 0) -> Iterator[tuple[str, Floats]]:
    """Each side that the limit has as a mask, with its curve."""
    for side, points, tones in (("max", limit.max, limit.tones), ("min", limit.min, None)):
        if isinstance(points, tuple):
            yield side, mask_curve(np.array(points), tones or (), speed_hz, filled=filled)


def has_orders(limit: Limit) -> bool:
    return any(tone.order for tone in limit.tones or ())


def usual_speed(settings: Settings) -> float | None:
    return float(np.mean(settings.speed)) if settings.speed else None


def _speed_in(shown: Spectrum, settings: Settings, speed_hz: float | None) -> tuple[float | None, str]:
    """The shaft's, near the given speed or else the spec's; and where that puts the orders, in words."""
    if not (stated := speed_hz or settings.speed):
        return None, "without its orders. Give the speed"
    with suppress(VibidError):
        if found := find_shaft(shown.signal, stated, (settings.mains,) if settings.mains else MAINS_HZ).speed:
            return found.hz, ""
    hz = float(np.mean(stated))
    return hz, f"for {60 * hz:.0f} rpm, near which this spectrum shows no shaft"


def mask_lines(
    settings: Settings, shown: Spectrum, target: str | None, speed_hz: float | None
) -> tuple[list[tuple[str, Floats, Floats]], list[str]]:
    """Each line's name, frequencies and amplitudes in the spectrum's quantity; and what the eye should know."""
    masks = [one for one in settings.limits if one.metric == "mask" and one.target == target]
    lines, notes = [], [] if masks else [f"The spec has no mask for {repr(target) if target else 'the sensor'}."]
    for limit in masks:
        if (order := _integrations(limit, shown)) is None:
            notes.append(
                f"The mask {limit.name!r} is of {limit.quantity}, which this spectrum cannot be compared with."
            )
            continue
        if limit.resolution and abs(shown.resolution_hz / limit.resolution - 1) > _SAME_RESOLUTION:
            notes.append(
                f"The mask {limit.name!r} holds at {limit.resolution:g} Hz a bin, where noise reads otherwise."
            )
        if limit.channel and not f"/{shown.signal.name}".endswith(f"/{limit.channel}"):
            notes.append(f"The mask {limit.name!r} is for channel {limit.channel!r}.")
        own_hz, how = _speed_in(shown, settings, speed_hz) if has_orders(limit) else (None, "")
        if how:
            notes.append(f"The mask {limit.name!r} is drawn {how}.")
        for side, (hz, height) in mask_curves(limit, own_hz, filled=_POINTS):
            lines.append((f"{limit.name} ({side})", hz, height / (2 * np.pi * hz) ** order))
    return lines, notes


def _integrations(limit: Limit, shown: Spectrum) -> int | None:
    own, wanted = limit.quantity or "", shown.signal.quantity or "unknown"
    if own in MOTION_UNITS and wanted in MOTION_UNITS:
        return derivative_order(own) - derivative_order(wanted)
    return 0 if own == wanted else None
