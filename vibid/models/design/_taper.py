"""A tool's taper as a beam on an elastic bed, and as the damped hinge that stands for it in a model."""

import math
from dataclasses import dataclass

from vibid.core._errors import ModelError
from vibid.models._input_checks import STEEL, modulus, positive, size, tube_second_moment
from vibid.models.bearings._supports import contact_compliance

_USUAL_CONTACT = 2.5e-13  # m^3/N
# The factors on the cross, the linear and the angular compliance; all are 1 for a long cylinder.
_CONE = (1.3, 1.34, 1.04)


@dataclass(frozen=True)
class TaperJoint:
    """The joint is exactly a radial and an angular spring that act at `depth` inside the taper's gauge plane."""

    bed_wavenumber: float
    """The b of a beam on an elastic bed, in 1/m."""
    stiffness: float
    angular_stiffness: float
    depth: float
    damping: float
    angular_damping: float
    overhang: float
    deflection_per_newton: float
    """At the gauge plane, for a force at the overhang; as is the tilt."""
    tilt_per_newton: float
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
    """`diameter` is the gauge diameter, and `contact` the surfaces' compliance in m^3/N.

    The dampers give the joint's own `log_decrement` at `frequency_hz`, which should be the tool's first mode.

    >>> import vibid
    >>> round(vibid.taper_joint(0.04445).bed_wavenumber, 1)
    36.3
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
