"""The stiffness tests of a lathe: by cutting, and for the tool post's centre of stiffness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vibid.core._errors import ModelError, suggest
from vibid.models._input_checks import STEEL, finite, positive, size, within
from vibid.models.lathe._springs import bar_stiffness

_FINE_ENOUGH = 0.05
_USUAL_DIVISION = 1e-5  # m, of a micrometer
# C, x, y and n of the force 10 C t^x S^y V^n K in N, with t in mm, S in mm a turn and V in m/min: for Fz, then Fy.
_OPERATIONS = {
    "turning": ((300, 1, 0.75, -0.15), (243, 0.9, 0.65, -0.3)),
    "wiper": ((384, 0.9, 0.9, -0.15), (355, 0.6, 0.8, -0.3)),
    "parting": ((408, 0.72, 0.8, 0), (173, 0.73, 0.67, 0)),
}


@dataclass(frozen=True)
class CuttingTest:
    stiffness: float
    """The machine's, in N/m."""
    stiffness_bounds: tuple[float, float]
    """With each measured diameter half a division off. The upper one may be infinite."""
    relative_error: float
    """The larger side of those, over the stiffness."""
    too_coarse: bool
    """If that is over 5 %."""
    radial_force: float
    bar_stiffnesses: tuple[float, float]
    """At the shorter overhang and the longer; as are the errors."""
    radial_errors: tuple[float, float]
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
    """A bar is turned to `set_diameter` with the same cut at two `overhangs`, and comes out at these `diameters`.

    >>> import vibid
    >>> round(vibid.cutting_test(0.042, (0.08, 0.12), 0.04, (0.04011, 0.04017), youngs_modulus=2e11).stiffness / 1e6, 1)
    53.4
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
class StiffnessCentre:
    """Where the two load lines cross, from the first load point, in m."""

    distance: float
    y: float
    """Horizontally, the way that the lines lean. The second load point lies at -spacing."""
    z: float
    """Downwards."""
    spacing: float


def stiffness_centre(spacing: float, angles: Sequence[float]) -> StiffnessCentre:
    """From two points at one height, and at each the load's angle from the vertical that does not turn the tool post.

    >>> import math, vibid
    >>> round(vibid.stiffness_centre(0.1, (math.radians(20), math.radians(40))).z, 4)
    0.2105
    """
    if len(angles) != 2 or not all(abs(finite("angle", angle)) < math.pi / 2 for angle in angles):
        raise ModelError("give two angles, each less than 90 degrees from the vertical.")
    first, second = angles
    if second - first < 1e-6:
        raise ModelError("the load lines do not cross below the tool post. The second angle must be the greater.")
    distance = size("spacing", spacing) * math.cos(second) / math.sin(second - first)
    return StiffnessCentre(distance, distance * math.sin(first), distance * math.cos(first), spacing)


@dataclass(frozen=True)
class NeutralOverhang:
    overhang: float
    """Of the tool, in m, at which the cutting force passes through the centre of stiffness."""
    reachable: bool
    """If not, the overhang is negative: keep the tool as short as possible."""
    tangential_force: float
    """Fz, in N."""
    radial_force: float
    """Fy."""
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
    """The centre lies `y` behind the tool post's face and `z` below the tool's base. The feed is in m a turn.

    The operation is "turning", "wiper" or "parting"; or a handbook's (C, x, y, n) for Fz and for Fy, in its own
    units of mm and m/min. `correction` is its K.

    >>> import vibid
    >>> cut = dict(depth=1e-3, feed=0.5e-3, cutting_speed=100 / 60, operation="parting")
    >>> round(1e3 * vibid.neutral_overhang(0.1, 0.2, 0.025, **cut).overhang, 1)
    4.4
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
