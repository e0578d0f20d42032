"""The stiffness of a preloaded angular-contact ball bearing, or of a pair."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from vibid.core._arrays import Floats, frozen
from vibid.core._errors import ModelError, suggest
from vibid.core._shown import Drawn, Tabular
from vibid.models._input_checks import finite, positive, size
from vibid.models.bearings._ball_equilibrium import (
    AXIAL,
    MOTIONS,
    Y_SLOPE,
    Z_SLOPE,
    Contacts,
    Y,
    Z,
    about_pressure,
    peak_pressure,
    perfect,
    preload_travel,
    preloaded,
    settle,
)
from vibid.models.bearings._geometry import Bearing
from vibid.models.bearings._hertz import USUAL_GROOVE

# The side of each bearing's load centre, from left to right.
_ARRANGEMENTS = {"single": (-1,), "tandem": (-1, -1), "back-to-back": (-1, 1), "face-to-face": (1, -1)}
_KINDS = ("spring", "rigid")


@dataclass(frozen=True, eq=False)
class BearingStiffness(Drawn, Tabular):
    """Tangent stiffnesses at standstill under the given loads, of a pair as a whole. The rings stay parallel."""

    radial_stiffness: float
    """In N/m, along the radial load."""
    cross_stiffness: float
    """In N/m, at right angles to it."""
    axial_stiffness: float
    """In N/m, of the bearings that locate the shaft. A spring's own is left out."""
    tilt_stiffness: float
    """In N m/rad, about the balls' plane, or the middle of a pair."""
    load_centre: float
    """How far from there the radial stiffness acts, in m."""
    loaded_contact_angle: float
    """In rad, of the ball with the largest load."""
    radial_deflection: float
    """In m."""
    axial_deflection: float
    """In m, from the preloaded state, in the axial load's direction."""
    preload_travel: float
    """In m, of one bearing along its axis, from first touch to the preload."""
    lift_off_load: float | None
    """The axial load alone that frees one bearing of an opposed pair, in N."""
    contact_pressure: float
    """The largest, in Pa."""
    lifted_balls: int
    """How many balls carry no load."""
    ball_loads: Floats
    """In N, by bearing and ball. The first ball lies under the radial load."""
    orders: Mapping[str, float]
    """The rate of each part's fault, over the shaft's speed."""
    warnings: tuple[str, ...]


def bearing_stiffness(
    bearing: Bearing,
    preload: float,
    *,
    preload_kind: str = "spring",
    radial_load: float = 0.0,
    axial_load: float = 0.0,
    arrangement: str = "single",
    spacing: float | None = None,
) -> BearingStiffness:
    """Compute the stiffness of a preloaded ball bearing, or of a pair, by Hertz's theory, ball by ball.

    The figures are for standstill and rigid rings.

    Parameters
    ----------
    bearing : Bearing
        The bearing's geometry and materials.
    preload : float
        The axial force on each bearing in N, above zero.
    preload_kind : {"spring", "rigid"}, optional
        A "spring" preload, the default, keeps that force under load. A "rigid" one keeps the rings' places.
    radial_load : float, optional
        The radial force in N on the bearing, or on the pair as a whole: 0 (the default) or more.
    axial_load : float, optional
        The axial force in N, 0 by default. A positive one adds to the preload of the bearing that locates the shaft.
        With a rigid preload, only a back-to-back or face-to-face pair can take one.
    arrangement : {"single", "tandem", "back-to-back", "face-to-face"}, optional
        One bearing, which is the default, or the kind of pair.
    spacing : float, optional
        The distance in m between the balls' planes of a pair. A pair needs it, and a single bearing takes none.

    Returns
    -------
    BearingStiffness
        The radial and axial stiffness in N/m, the tilt stiffness in N m/rad, and each ball's load in N.

    Raises
    ------
    ModelError
        If the arguments do not fit together, or if the axial load overcomes the spring.

    Examples
    --------
    The 13 balls together carry the preload of 90 N along their loaded contact angle.

    >>> import math, vibid
    >>> bearing = vibid.Bearing(13, 6.747e-3, 42.5e-3, math.radians(15), groove=0.52)
    >>> result = vibid.bearing_stiffness(bearing, 90)
    >>> round(float(result.ball_loads.sum()) * math.sin(result.loaded_contact_angle), 1)
    90.0
    >>> round(result.radial_stiffness / 1e6)
    109
    """
    sides = _sides(arrangement, spacing, bearing)
    if preload_kind not in _KINDS:
        raise ModelError(f"there is no {preload_kind!r} preload. {suggest(preload_kind, _KINDS)}")
    size("pitch diameter", bearing.pitch_diameter)
    positive("preload", preload, "N")
    positive("radial load", radial_load, "N", or_zero=True)
    opposed, on_spring = len(set(sides)) > 1, preload_kind == "spring"
    _check_axial_load(finite("axial load", axial_load, "N"), preload, len(sides), opposed, on_spring)

    start, nominal = preloaded(bearing, preload, -1)
    motions = _motions(sides, spacing or 0.0, floating=opposed and on_spring)
    # The spring's end of a pair is the last motion. A rigid preload leaves one bearing no axial freedom.
    free = [Y, *([AXIAL] * (opposed or on_spring)), *range(MOTIONS, motions.shape[1])]
    load = motions[AXIAL::MOTIONS].sum(axis=0) * preload
    load[[Y, AXIAL]] += radial_load, axial_load
    scales = np.diag(nominal)[np.minimum(free, AXIAL)] ** -0.5
    (settled,), contacts = settle(
        [perfect(bearing, side) for side in sides],
        np.tile(start, len(sides)),
        motions[:, free] * scales,
        np.zeros((len(free), len(free))),
        load[free] * scales,
        (preload + radial_load + abs(axial_load)) * float(scales.max()),
    )
    blocks = motions.reshape(len(sides), MOTIONS, -1)
    matrix = np.sum([block.T @ one.stiffness[0] @ block for one, block in zip(contacts, blocks, strict=True)], axis=0)
    radial, axial = _condensed(matrix, free[1:]), _condensed(matrix, free[2:])
    loads, angles = np.vstack([one.loads for one in contacts]), np.vstack([one.angles for one in contacts])
    pressure, moved = peak_pressure(bearing, float(loads.max())), settled * scales
    return BearingStiffness(
        radial_stiffness=float(radial[Y, Y]),
        cross_stiffness=float(radial[Z, Z]),
        axial_stiffness=float(axial[AXIAL, AXIAL]),
        tilt_stiffness=float(radial[Y_SLOPE, Y_SLOPE]),
        load_centre=round(abs(float(radial[Y, Y_SLOPE] / radial[Y, Y])), 12),
        loaded_contact_angle=float(angles.flat[loads.argmax()]),
        radial_deflection=float(moved[0]),
        axial_deflection=float(moved[1]) if len(free) > 1 else 0.0,
        preload_travel=preload_travel(bearing, preload),
        lift_off_load=_lift_off_load(bearing, start, preload, on_spring) if opposed else None,
        contact_pressure=pressure,
        lifted_balls=int(np.sum(loads == 0)),
        ball_loads=frozen(loads),
        orders=MappingProxyType(bearing.orders),
        warnings=(*_cautions(bearing, contacts), *about_pressure("the bearing", pressure)),
    )


def _sides(arrangement: str, spacing: float | None, bearing: Bearing) -> tuple[int, ...]:
    if arrangement not in _ARRANGEMENTS:
        raise ModelError(f"there is no arrangement {arrangement!r}. {suggest(arrangement, _ARRANGEMENTS)}")
    if (arrangement == "single") != (spacing is None):
        raise ModelError(
            "a pair needs both an arrangement and the spacing of its balls' planes. Give both, or neither."
        )
    if spacing is not None and size("spacing", spacing) < bearing.ball_diameter:
        raise ModelError(
            f"rows of {bearing.ball_diameter:g} m balls cannot lie {spacing:g} m apart. "
            "Measure between the balls' planes: one bearing's width, and any spacer."
        )
    return _ARRANGEMENTS[arrangement]


def _check_axial_load(load: float, preload: float, count: int, opposed: bool, on_spring: bool) -> None:
    if load and not (opposed or on_spring):
        raise ModelError(
            "a rigid preload shares an axial load with an opposing bearing. "
            "Give a back-to-back or face-to-face pair, or a spring preload."
        )
    if on_spring and load <= -(held := preload * (1 if opposed else count)):
        raise ModelError(
            f"an axial load of {load:g} N overcomes the spring's {held:g} N, so the bearing opens. Raise the preload."
        )


def _motions(sides: Sequence[int], spacing: float, *, floating: bool) -> Floats:
    """Each bearing's five motions from those of the shaft at the middle, and from that of a ring on a spring."""
    motions = np.tile(np.eye(MOTIONS, MOTIONS + floating), (len(sides), 1, 1))
    for block, side, x in zip(motions, sides, (-spacing / 2, spacing / 2), strict=False):
        block[Y, Y_SLOPE] = block[Z, Z_SLOPE] = x
        block[AXIAL, AXIAL] = side * sides[0]
    if floating:
        motions[-1, AXIAL, AXIAL:] = 0, 1
    return motions.reshape(len(sides) * MOTIONS, -1)


def _condensed(matrix: Floats, free: Sequence[int]) -> Floats:
    """The stiffness when the forces on these motions stay as they are."""
    return np.asarray(matrix - matrix[:, free] @ np.linalg.solve(matrix[np.ix_(free, free)], matrix[free, :]))


def _lift_off_load(bearing: Bearing, start: Floats, preload: float, on_spring: bool) -> float:
    return preload if on_spring else float(perfect(bearing, -1).contacts(2 * start[None]).forces[0, AXIAL])


def _cautions(bearing: Bearing, contacts: Sequence[Contacts]) -> Iterator[str]:
    if bearing.groove is None:
        yield f"The grooves' radius is assumed as {USUAL_GROOVE} ball diameters; 0.515 would add about 6 %."
    if any(not one.loads.any() for one in contacts):
        yield "One bearing of the pair has lifted off wholly, so its balls will skid. Raise the preload."
    elif lifted := sum(int(np.sum(one.loads == 0)) for one in contacts):
        yield f"{lifted} balls have lifted off, so the stiffness varies as the cage turns. Raise the preload."
