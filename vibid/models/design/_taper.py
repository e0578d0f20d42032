"""A tool's taper as a beam on an elastic bed, and as the damped hinge that stands for it in a model."""

import math
from dataclasses import dataclass

from vibid.core._errors import ModelError
from vibid.core._shown import Shown
from vibid.models._input_checks import STEEL, modulus, positive, size, tube_second_moment
from vibid.models.bearings._supports import contact_compliance

_USUAL_CONTACT = 2.5e-13  # m^3/N: the soft end of the handbook's range for seats, 0.05 to 0.25 um mm^2/N
# The handbook's factors on the cross, the linear and the angular compliance, read from a damaged scan. All are 1 for a
# long cylinder.
_CONE = (1.3, 1.34, 1.04)


@dataclass(frozen=True)
class TaperJoint(Shown):
    """The joint is exactly a radial and an angular spring that act at `depth` inside the taper's gauge plane."""

    bed_wavenumber: float
    """The b of a beam on an elastic bed, in 1/m."""
    stiffness: float
    """Radial, in N/m."""
    angular_stiffness: float
    """In N m/rad."""
    depth: float
    """In m."""
    damping: float
    """In N s/m."""
    angular_damping: float
    """In N m s/rad."""
    overhang: float
    """In m, from the gauge plane."""
    deflection_per_newton: float
    """In m/N, at the gauge plane, for a force at the overhang."""
    tilt_per_newton: float
    """In rad/N, likewise."""
    tip_compliance: float
    """What the joint alone adds at the overhang, in m/N."""
    warnings: tuple[str, ...]


def taper_joint(
    diameter: float,
    *,
    overhang: float = 0.0,
    contact: float = _USUAL_CONTACT,
    bore: float = 0.0,
    youngs_modulus: float = STEEL,
    cylinder: bool = False,
    log_decrement: float | None = None,
    frequency_hz: float | None = None,
) -> TaperJoint:
    """Compute the springs and dampers that stand for a tool's taper joint in a model.

    The shank is taken as a beam on an elastic bed. The factors for a cone were read from a damaged scan, so calibrate
    the joint.

    Parameters
    ----------
    diameter : float
        The taper's gauge diameter in m.
    overhang : float, optional
        The distance in m from the gauge plane to the force, for the deflection, the tilt and the tip's compliance. The
        default is 0.
    contact : float, optional
        The surfaces' contact compliance in m^3/N, from 1e-16 to 1e-9. The default is 2.5e-13.
    bore : float, optional
        The diameter of the shank's bore in m. The default, 0, is a solid shank.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.
    cylinder : bool, optional
        If True, the seat is a cylinder. By default it is a cone.
    log_decrement : float, optional
        The joint's own logarithmic decrement, which the dampers give at `frequency_hz`. Give both or neither; by
        default there is no damping.
    frequency_hz : float, optional
        The frequency in Hz at which that decrement holds. It should be that of the tool's first mode.

    Returns
    -------
    TaperJoint
        The radial and the angular spring and damper in SI, and the depth in m at which they act.

    Raises
    ------
    ModelError
        If only one of `log_decrement` and `frequency_hz` is given.

    Examples
    --------
    For the diameter d and the contact compliance c, the bed's wavenumber is (pi d / (8 c E I))^(1/4), in 1/m.

    >>> import vibid
    >>> joint = vibid.taper_joint(0.04445)
    >>> round(joint.bed_wavenumber, 1), round(joint.stiffness / 1e6), round(1e3 * joint.depth, 2)
    (36.3, 7294, 17.22)
    """
    bending = modulus(youngs_modulus) * tube_second_moment("taper's diameter", diameter, bore)
    bed = math.pi * diameter / 2 / contact_compliance("contact compliance", contact)
    b = (bed / (4 * bending)) ** 0.25
    factors = (1.0, 1.0, 1.0) if cylinder else _CONE
    cross, linear, angular = 2 * b**2 / bed * factors[0], 2 * b / bed * factors[1], 4 * b**3 / bed * factors[2]
    if (log_decrement is None) != (frequency_hz is None):
        raise ModelError("the joint's dampers follow from a decrement and a frequency. Give both, or neither.")
    delay = 0.0
    if log_decrement is not None and frequency_hz is not None:
        loss_factor = positive("logarithmic decrement", log_decrement, or_zero=True) / math.pi
        delay = loss_factor / (2 * math.pi * positive("frequency", frequency_hz, "Hz"))
    stiffness, arm = 1 / (linear - cross**2 / angular), size("overhang", overhang, or_zero=True)
    deflection, tilt = linear + cross * arm, cross + angular * arm
    return TaperJoint(
        bed_wavenumber=b,
        stiffness=stiffness,
        angular_stiffness=1 / angular,
        depth=cross / angular,
        damping=delay * stiffness,
        angular_damping=delay / angular,
        overhang=arm,
        deflection_per_newton=deflection,
        tilt_per_newton=tilt,
        tip_compliance=deflection + tilt * arm,
        warnings=() if cylinder else ("The factors for a cone were read from a damaged scan. Calibrate the joint.",),
    )
