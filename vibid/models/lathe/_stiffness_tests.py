"""The stiffness tests of a lathe: by cutting, and for the tool post's centre of stiffness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vibid.core._errors import ModelError, suggest
from vibid.core._shown import Drawn, Shown
from vibid.models._input_checks import STEEL, finite, positive, size, within
from vibid.models.lathe._springs import bar_stiffness

_FINE_ENOUGH = 0.05  # the laboratory manual's limit on the stiffness's relative error
_USUAL_DIVISION = 1e-5  # m, of a micrometer
# The same manual's C, x, y and n of the force 10 C t^x S^y V^n K in N, for Fz and then Fy.
# Here t is in mm, S in mm a turn and V in m/min.
_OPERATIONS = {
    "turning": ((300, 1, 0.75, -0.15), (243, 0.9, 0.65, -0.3)),
    "wiper": ((384, 0.9, 0.9, -0.15), (355, 0.6, 0.8, -0.3)),
    "parting": ((408, 0.72, 0.8, 0), (173, 0.73, 0.67, 0)),
}


@dataclass(frozen=True)
class CuttingTest(Shown):
    """A lathe's stiffness, as a cutting test shows it."""

    stiffness: float
    """The machine's, in N/m."""
    stiffness_bounds: tuple[float, float]
    """With each measured diameter half a division off. The upper one may be infinite."""
    relative_error: float
    """The larger side of those, over the stiffness."""
    too_coarse: bool
    """If that is over 5 %."""
    radial_force: float
    """Of the cut, in N."""
    bar_stiffnesses: tuple[float, float]
    """In N/m, at the shorter overhang and the longer."""
    radial_errors: tuple[float, float]
    """In m, likewise: how far the radius comes out above the set one."""
    warnings: tuple[str, ...]


def cutting_test(
    bar_diameter: float,
    overhangs: Sequence[float],
    set_diameter: float,
    diameters: Sequence[float],
    *,
    division: float = _USUAL_DIVISION,
    youngs_modulus: float = STEEL,
) -> CuttingTest:
    """Find a lathe's stiffness from a bar that is turned with the same cut at two overhangs.

    Parameters
    ----------
    bar_diameter : float
        The bar's diameter before the cut, in m.
    overhangs : (float, float)
        The two different overhangs at which it is cut, in m.
    set_diameter : float
        The diameter that the tool is set to turn, in m.
    diameters : (float, float)
        The diameter that comes out at each overhang, in m and in the same order.
    division : float, optional
        The micrometer's division in m, from 1e-9 to 1e-3. The bounds move each measured diameter by half of it. The
        default is 0.01 mm.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.

    Returns
    -------
    CuttingTest
        The machine's stiffness in N/m with its bounds, and the radial force in N.

    Raises
    ------
    ModelError
        If the bar does not come out above the set diameter, and more so at the longer overhang; or if its own bending
        explains more than the errors.

    Examples
    --------
    These synthetic diameters are what a radial force of 2 kN leaves on a machine of 50 N/um.

    >>> import vibid
    >>> diameters = [0.04 + 2 * 2000 * (1 / 50e6 + 1 / vibid.bar_stiffness(0.042, at)) for at in (0.08, 0.12)]
    >>> result = vibid.cutting_test(0.042, (0.08, 0.12), 0.04, diameters)
    >>> round(result.stiffness / 1e6, 1), round(result.radial_force)
    (50.0, 2000)
    """
    if len(overhangs) != 2 or len(diameters) != 2 or overhangs[0] == overhangs[1]:
        raise ModelError("the cutting test needs two different overhangs, and the diameter measured at each.")
    cuts = sorted(zip(overhangs, diameters, strict=True))
    stiff, soft = (bar_stiffness(bar_diameter, overhang, youngs_modulus=youngs_modulus) for overhang, _ in cuts)
    small, large = ((size("measured diameter", one) - size("set diameter", set_diameter)) / 2 for _, one in cuts)
    if max(diameters) > bar_diameter:
        raise ModelError(f"a bar of {bar_diameter:g} m cannot be turned to {max(diameters):g} m. Check the diameters.")
    if not 0 < small < large:
        raise ModelError(
            "the bar must come out above the set diameter, and more so at the longer overhang. "
            "Check the readings and their order, or take a heavier cut."
        )

    def machine(near: float, far: float) -> float:
        yielding = near * stiff - far * soft
        return max(0.0, (far - near) * stiff * soft / yielding) if yielding > 0 else math.inf

    if math.isinf(stiffness := machine(small, large)):
        raise ModelError(
            "the bar's own bending explains more than the errors, which leaves the machine no compliance. "
            "Check the overhangs and the set diameter, or use a stiffer bar."
        )
    slip = within("micrometer's division", division, "m", 1e-9, 1e-3, "0.01 mm") / 4  # half a division, on the radius
    bounds = machine(small + slip, large - slip), machine(small - slip, large + slip)
    error = max(stiffness - bounds[0], bounds[1] - stiffness) / stiffness
    doubt = "has no upper bound" if math.isinf(error) else f"is uncertain by {error:.0%}"
    advice = f"With this micrometer the stiffness {doubt}. For 5 %, use a finer one or a heavier cut."
    return CuttingTest(
        stiffness=stiffness,
        stiffness_bounds=bounds,
        relative_error=error,
        too_coarse=error > _FINE_ENOUGH,
        radial_force=small / (1 / stiffness + 1 / stiff),
        bar_stiffnesses=(stiff, soft),
        radial_errors=(small, large),
        warnings=(advice,) if error > _FINE_ENOUGH else (),
    )


@dataclass(frozen=True)
class StiffnessCentre(Drawn):
    """Where the two load lines cross, from the first load point, in m."""

    distance: float
    y: float
    """Horizontally, the way that the lines lean. The second load point lies at -spacing."""
    z: float
    """Downwards."""
    spacing: float


def stiffness_centre(spacing: float, angles: Sequence[float]) -> StiffnessCentre:
    """Locate a tool post's centre of stiffness from two load lines that do not turn the post.

    Load the post at two points of one height, and find at each the load's angle at which the post does not turn. The
    two lines cross at the centre.

    Parameters
    ----------
    spacing : float
        The distance between the two load points in m.
    angles : (float, float)
        The load's angle from the vertical at each point, in rad. Each is less than a right angle, and the second is the
        greater.

    Returns
    -------
    StiffnessCentre
        The centre's place in m, from the first load point.

    Raises
    ------
    ModelError
        If the lines do not cross below the tool post.

    Examples
    --------
    A vertical line, and one at 45 degrees from 0.1 m away, cross 0.1 m below the first point.

    >>> import math, vibid
    >>> centre = vibid.stiffness_centre(0.1, (0, math.radians(45)))
    >>> round(centre.y, 4), round(centre.z, 4)
    (0.0, 0.1)
    """
    if len(angles) != 2 or not all(abs(finite("angle", angle)) < math.pi / 2 for angle in angles):
        raise ModelError("give two angles, each less than 90 degrees from the vertical.")
    first, second = angles
    if second - first < 1e-6:
        raise ModelError("the load lines do not cross below the tool post. The second angle must be the greater.")
    distance = size("spacing", spacing) * math.cos(second) / math.sin(second - first)
    return StiffnessCentre(distance, distance * math.sin(first), distance * math.cos(first), spacing)


@dataclass(frozen=True)
class NeutralOverhang(Shown):
    """The tool's overhang at which the cut does not tilt the tool post."""

    overhang: float
    """Of the tool, in m, at which the cutting force passes through the centre of stiffness."""
    reachable: bool
    """If not, the overhang is negative: keep the tool as short as possible."""
    tangential_force: float
    """Fz, in N."""
    radial_force: float
    """Fy, in N."""
    warnings: tuple[str, ...]


def neutral_overhang(
    y: float,
    z: float,
    tool_height: float,
    *,
    depth: float,
    feed: float,
    cutting_speed: float,
    operation: str | tuple[Sequence[float], Sequence[float]] = "turning",
    correction: float = 1.0,
) -> NeutralOverhang:
    """Find the tool's overhang at which the cutting force passes through the centre of stiffness.

    Such a force does not tilt the tool post. Each of its components is 10 C t^x S^y V^n K in N, for the depth t, the
    feed S and the cutting speed V.

    Parameters
    ----------
    y : float
        How far the centre lies behind the tool post's face, in m.
    z : float
        How far the centre lies below the tool's base, in m.
    tool_height : float
        The height of the tool's edge above its base, in m.
    depth : float
        The depth of cut in m, up to 0.1.
    feed : float
        The feed in m a turn, up to 0.03.
    cutting_speed : float
        The cutting speed in m/s, from 0.001 to 40.
    operation : str or pair of sequences, optional
        "turning" (the default), "wiper" or "parting"; or a handbook's (C, x, y, n) for Fz and for Fy, in its own units
        of mm and m/min.
    correction : float, optional
        The handbook's factor K, above zero and 1 by default. It scales both forces, and leaves the overhang as it is.

    Returns
    -------
    NeutralOverhang
        The overhang in m, and the two forces in N. A negative overhang is out of reach, so keep the tool short.

    Examples
    --------
    If the radial force is half the tangential one, the overhang is (z + tool_height) / 2 - y.

    >>> import vibid
    >>> cut = dict(depth=1e-3, feed=0.5e-3, cutting_speed=100 / 60)
    >>> laws = (300, 1, 0.75, 0), (150, 1, 0.75, 0)
    >>> round(1e3 * vibid.neutral_overhang(0.1, 0.2, 0.025, operation=laws, **cut).overhang, 1)
    12.5
    """
    if isinstance(operation, str) and operation not in _OPERATIONS:
        raise ModelError(f"there is no operation {operation!r}. {suggest(operation, _OPERATIONS)}")
    laws = _OPERATIONS[operation] if isinstance(operation, str) else operation
    if [len(law) for law in laws] != [4, 4] or not all(
        abs(finite("exponent", p)) <= 2 for law in laws for p in law[1:]
    ):
        raise ModelError("each of the two forces needs its C, and its exponents x, y and n between -2 and 2.")
    cut = (
        1e3 * within("depth of cut", depth, "m", 1e-7, 0.1, "1 mm"),
        1e3 * within("feed", feed, "m", 1e-7, 0.03, "0.5 mm"),
        60 * within("cutting speed", cutting_speed, "m/s", 1e-3, 40.0, "100 m/min"),
    )
    scale = 10 * positive("correction", correction)
    tangential, radial = (
        scale * positive("coefficient C", law[0]) * math.prod(map(math.pow, cut, law[1:])) for law in laws
    )
    size("centre's distance y", abs(finite("centre's distance y", y, "m")), or_zero=True)
    overhang = (size("centre's depth z", z) + size("tool's height", tool_height)) * radial / tangential - y
    advice = "No overhang sends this force through the centre of stiffness. Keep the tool as short as possible."
    return NeutralOverhang(overhang, overhang >= 0, tangential, radial, () if overhang >= 0 else (advice,))
