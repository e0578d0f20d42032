"""One line's ellipse from its motion in y and z, with the intervals of its parts, axes and tilt."""

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats
from vibid.identification._intervals import ends_of
from vibid.identification._result import Ellipse
from vibid.identification.inference._matrices import squared
from vibid.models.solvers._spin import BACKWARD, FORWARD

_TO_CIRCLES = np.array([FORWARD, BACKWARD]).conj() / 2


def ellipse_of(estimate: Complexes, draws: Complexes, least_doubt: Band) -> Ellipse:
    """From motions as `Motions` has them; `draws` are by possible source and draw.

    The major axis's interval is no narrower than `least_doubt`, as factors on it.
    """
    circles, drawn = _TO_CIRCLES @ estimate, _TO_CIRCLES @ draws
    radii, drawn_radii = np.sqrt(squared(circles)), np.sqrt(squared(drawn))
    # An error in any direction makes a circle that is not there look larger, and never smaller.
    reach = np.quantile(np.sqrt(squared(_aligned(drawn, circles) - circles)), 0.95, axis=1).max(axis=0)
    is_there = radii > reach
    major, signed_minor = float(radii.sum()), float(radii[0] - radii[1])
    low, high = _interval(drawn_radii.sum(axis=-1), major)
    minors = _interval(drawn_radii[..., 0] - drawn_radii[..., 1], signed_minor)
    shortest, longest = sorted(map(abs, minors))
    if not is_there.all():  # it may be the larger circle alone
        alone = _interval(drawn_radii.max(axis=-1), float(radii.max()))
        low, longest = min(low, alone[0]), max(longest, alone[1])
    major_ends = min(low, least_doubt[0] * major), max(high, least_doubt[1] * major)
    stretch = major_ends[0] / (low or 1.0), major_ends[1] / (high or 1.0)

    def stretched(ends: Band, *, holds_zero: bool) -> Band:
        return 0.0 if holds_zero else ends[0] * stretch[0], ends[1] * stretch[1]

    forward, backward = (
        stretched(_interval(drawn_radii[..., whirl], radii[whirl]), holds_zero=not is_there[whirl]) for whirl in (0, 1)
    )
    tilt = float(_tilt(circles))
    turns = _interval((_tilt(drawn) - tilt + 90) % 180 - 90, 0.0)
    # A circle that only just stands clear of its errors may point almost any way, however the draws happen to fall.
    least_turn = float(np.degrees(np.arcsin((reach / (radii + 1e-300)).clip(max=1)[radii.argmin()])) / 2)
    return Ellipse(
        forward=float(radii[0]),
        forward_ci95=forward,
        backward=float(radii[1]),
        backward_ci95=backward,
        major=major,
        major_ci95=major_ends,
        minor=abs(signed_minor),
        minor_ci95=stretched((shortest, longest), holds_zero=minors[0] <= 0 <= minors[1]),
        tilt_deg=tilt,
        tilt_deg_ci95=(tilt + min(turns[0], -least_turn), tilt + max(turns[1], least_turn)) if is_there.all() else None,
    )


def _aligned(drawn: Complexes, circles: Complexes) -> Complexes:
    """Shifted in time to match, since a common phase changes no ellipse."""
    overlap = np.sum(drawn * circles.conj(), axis=(-2, -1), keepdims=True)
    return np.asarray(drawn * np.exp(-1j * np.angle(overlap)))


def _tilt(circles: Complexes) -> Floats:
    """Where the two circles meet, in degrees from 0 to 180."""
    return np.asarray(np.degrees(np.angle(np.sum(circles[..., 0, :] * circles[..., 1, :].conj(), axis=-1))) / 2 % 180)


def _interval(values: Floats, estimate: float) -> Band:
    """It holds the estimate, and each possible source's own interval."""
    low, high = ends_of(values.T)
    return float(min(low.min(), estimate)), float(max(high.max(), estimate))
