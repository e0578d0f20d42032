"""The compliance of a support: a roller bearing by the handbook's formula, its seats, and a pair."""

import math
from dataclasses import dataclass

from vibid.core._arrays import exceeds
from vibid.core._errors import ModelError, suggest
from vibid.core._shown import Shown
from vibid.models._input_checks import positive, size, support_stiffness, within

# M^2/N: the handbook's k1, from the same scan as k2.
_ROLLERS = {"taper": 5.2e-11, "one-row": 6.5e-11, "two-row": 4.0e-11}
_ROLLER_FIT_RANGE = (0.65e-12, 3.2e-12)  # m^3/N: the handbook's k2, read from a damaged scan


@dataclass(frozen=True)
class Support(Shown):
    """The stiffness of one bearing with its seats, or of a pair as a whole."""

    stiffness: float
    """Radial, in N/m."""
    compliance: float
    """Radial, in m/N."""
    stiffness_range: tuple[float, float]
    """Over the range of the roller formula's k2, where that was not given."""
    angular_stiffness: float
    """In N m/rad."""
    bearing_compliance: float
    """Of one bearing, in m/N, as is the seats'."""
    seat_compliance: float
    warnings: tuple[str, ...]


def contact_compliance(name: str, value: float) -> float:
    return within(name, value, "m^3/N", 1e-16, 1e-9, "2.5e-4 mm^3/N")


def support(
    *,
    roller: str | None = None,
    stiffness: float | None = None,
    sizes: tuple[float, float, float] | None = None,
    k2: float | None = None,
    seat: float | None = None,
    angular_stiffness: float = 0.0,
    spacing: float | None = None,
) -> Support:
    """Compute the stiffness of a support: one bearing with its seats, or a pair of them.

    Give either `roller` or `stiffness`. The roller formula's coefficients were read from a damaged scan, so prefer the
    maker's stiffness.

    Parameters
    ----------
    roller : {"taper", "one-row", "two-row"}, optional
        The kind of roller bearing, whose stiffness then follows from its `sizes`.
    stiffness : float, optional
        The known radial stiffness of one bearing of any kind, in N/m, at least 1e4.
    sizes : (float, float, float), optional
        The bearing's bore, outside diameter and width, in m. `roller` and `seat` need them.
    k2 : float, optional
        The roller formula's second coefficient in m^3/N, usually 0.65e-12 to 3.2e-12. By default it is the middle of
        that range.
    seat : float, optional
        The seats' contact compliance in m^3/N, usually 5e-14 to 2.5e-13. By default the seats are rigid.
    angular_stiffness : float, optional
        One bearing's own stiffness against tilt, in N m/rad. The default is 0.
    spacing : float, optional
        The distance in m between the middles of a pair of such bearings. By default there is one bearing.

    Returns
    -------
    Support
        The radial stiffness in N/m and the angular stiffness in N m/rad, of the support as a whole.

    Raises
    ------
    ModelError
        If both or neither of `roller` and `stiffness` are given, or if the sizes are missing or impossible.

    Examples
    --------
    Two bearings of 250 N/um, 40 mm apart, have twice that stiffness, and resist tilt with 500e6 * 0.02^2 N m/rad.

    >>> import vibid
    >>> pair = vibid.support(stiffness=250e6, spacing=0.04)
    >>> round(pair.stiffness / 1e6), round(pair.angular_stiffness)
    (500, 200000)

    A two-row roller bearing of 65 by 100 by 26 mm has this many N/um.

    >>> round(vibid.support(roller="two-row", sizes=(0.065, 0.1, 0.026), k2=0.65e-12).stiffness / 1e6)
    800
    """
    if (roller is None) == (stiffness is None):
        raise ModelError("give either the kind of roller bearing, or a bearing's stiffness.")
    if roller is None and k2 is not None:
        raise ModelError("k2 belongs to the roller formula. Leave it out, or name the kind of roller bearing.")
    seats = 0.0 if seat is None else 4 / math.pi * contact_compliance("seats' compliance", seat) * _per_area(sizes)
    warnings = []
    if stiffness is not None:
        own = [1 / support_stiffness("bearing's stiffness", stiffness)] * 3
    elif roller not in _ROLLERS:
        raise ModelError(f"there is no roller bearing {roller!r}. {suggest(str(roller), _ROLLERS)}")
    else:
        low, high = _ROLLER_FIT_RANGE if k2 is None else [contact_compliance("k2", k2)] * 2
        per_area, bore = _per_area(sizes), (sizes or (0.0,))[0]
        own = [_ROLLERS[roller] / bore + one * per_area for one in ((low + high) / 2, high, low)]
        warnings.append("The roller formula's coefficients were read from a damaged scan. Prefer the maker's figure.")
        if k2 is None:
            warnings.append("k2 is taken in the middle of its range, 0.65e-3 to 3.2e-3 mm^3/N.")
    count = 1 if spacing is None else 2
    middle, least, most = (count / (one + seats) for one in own)
    tilting = count * positive("angular stiffness", angular_stiffness, "N m/rad", or_zero=True)
    if spacing is not None:
        if sizes and exceeds(sizes[2], size("spacing", spacing)):
            raise ModelError(f"bearings {sizes[2]:g} m wide cannot lie {spacing:g} m apart. Measure between middles.")
        tilting += middle * (size("spacing", spacing) / 2) ** 2
    return Support(middle, 1 / middle, (least, most), tilting, own[0], seats, tuple(warnings))


def _per_area(sizes: tuple[float, float, float] | None) -> float:
    """(1 + d / D) / (d B): the inner and the outer seat in series."""
    if sizes is None or len(sizes) != 3:
        raise ModelError("the bearing's sizes are missing. Give its bore, outside diameter and width.")
    bore, outside, width = map(size, ("bore", "outside diameter", "width"), sizes)
    if bore >= outside:
        raise ModelError(
            f"the bore, {bore:g} m, is not less than the outside diameter, {outside:g} m. Check the order."
        )
    return (1 + bore / outside) / (bore * width)
