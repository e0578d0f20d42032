"""A spec's masks as lines over a given spectrum, for the eye. The verdict is `check`'s."""

import numpy as np

from vibid.acceptance.spec._limit import Limit
from vibid.acceptance.spec._settings import Settings
from vibid.analysis._integration import derivative_order
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._units import MOTION_UNITS

_POINTS = 400  # a mask is straight only on logarithmic axes
_SAME_RESOLUTION = 0.05  # the height of noise then differs by under 3 %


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
        for side, points in (("min", limit.min), ("max", limit.max)):
            if isinstance(points, tuple):
                corners = np.array(points)
                hz = np.union1d(np.geomspace(corners[0, 0], corners[-1, 0], _POINTS), corners[:, 0])
                height = np.exp(np.interp(np.log(hz), *np.log(corners.T)))
                lines.append((f"{limit.name} ({side})", hz, height / (2 * np.pi * hz) ** order))
    return lines, notes


def _integrations(limit: Limit, shown: Spectrum) -> int | None:
    own, wanted = limit.quantity or "", shown.signal.quantity or "unknown"
    if own in MOTION_UNITS and wanted in MOTION_UNITS:
        return derivative_order(own) - derivative_order(wanted)
    return 0 if own == wanted else None
