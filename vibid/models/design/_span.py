"""The span between two supports that makes the nose stiffest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn
from vibid.models._input_checks import STEEL, modulus, positive, size, support_stiffness, tube_second_moment

LEAST_RATIO = 2.5  # closer supports magnify the bearings' runout at the nose

_LEAST_SPAN_STIFFNESS = 250e6  # N/m: the lower end of the handbook's 250 to 500 N/um


@dataclass(frozen=True)
class BestSpan(Drawn):
    """The span that makes a spindle's nose stiffest, in m, N/m and m/N. A ratio is the span over the nose's length."""

    ratio: float
    span: float
    compliance: float
    """At the nose, with that span, in m/N."""
    ratio_range: tuple[float, float]
    """Where the compliance is within `tolerance` of the least."""
    span_range: tuple[float, float]
    tolerance: float
    span_stiffness: float
    """Of the shaft at the middle of that span, on rigid supports."""
    longest_span: float
    """That keeps the least span stiffness asked for."""
    recommended_span: float | None
    """The stiffest that is no longer than that, with a ratio of 2.5 or more. None if there is none."""
    nose: float
    """The overhang's length."""
    front_stiffness: float
    rear_stiffness: float
    nose_bending: float
    """l1^3 / (3 E I) with the nose's section; the next is with the span's."""
    span_bending: float
    warnings: tuple[str, ...]

    def compliance_at(self, ratios: ArrayLike) -> Floats:
        r = np.asarray(ratios, float)
        supports = ((1 + r) ** 2 / self.front_stiffness + 1 / self.rear_stiffness) / r**2
        return np.asarray(supports + self.nose_bending + self.span_bending * r)


def best_span(
    diameter: float,
    nose: float,
    front_stiffness: float,
    rear_stiffness: float,
    *,
    bore: float = 0.0,
    nose_diameter: float | None = None,
    youngs_modulus: float = STEEL,
    tolerance: float = 0.02,
    least_span_stiffness: float = _LEAST_SPAN_STIFFNESS,
) -> BestSpan:
    """Find the distance between a spindle's two supports that makes its nose stiffest.

    The supports are taken as free to tilt.

    Parameters
    ----------
    diameter : float
        The shaft's outer diameter between the supports, in m.
    nose : float
        The overhang's length, from the front support to the nose, in m.
    front_stiffness : float
        The front support's radial stiffness in N/m, at least 1e4.
    rear_stiffness : float
        The rear support's radial stiffness in N/m, at least 1e4.
    bore : float, optional
        The diameter of the shaft's bore in m. The default, 0, is a solid shaft.
    nose_diameter : float, optional
        The overhang's outer diameter in m. By default it is `diameter`.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.
    tolerance : float, optional
        The share by which the compliance may exceed its least within `span_range`, from 1e-6 to 1. The default is 0.02.
    least_span_stiffness : float, optional
        The stiffness in N/m that the shaft must keep at the middle of its span, on rigid supports. It limits the
        recommended span. The default is 250e6.

    Returns
    -------
    BestSpan
        The stiffest `span` in m, the range that is nearly as good, and the `recommended_span`.

    Examples
    --------
    The best span is 4.5 overhangs here, and a model of that shaft has the same compliance.

    >>> import vibid
    >>> best = vibid.best_span(0.065, 0.068, 254e6, 251e6)
    >>> shaft = vibid.two_support_model(0.065, best.span, 0.068, 254e6, 251e6)
    >>> round(best.ratio, 1), round(vibid.formular(shaft).c0 / best.compliance, 6)
    (4.5, 1.0)
    """
    bending = modulus(youngs_modulus) * tube_second_moment("diameter", diameter, bore)
    outer = diameter if nose_diameter is None else nose_diameter
    in_span = size("nose's length", nose) ** 3 / (3 * bending)
    in_nose = nose**3 / (3 * youngs_modulus * tube_second_moment("nose's diameter", outer, bore))
    front = 1 / support_stiffness("front support's stiffness", front_stiffness)
    both = front + 1 / support_stiffness("rear support's stiffness", rear_stiffness)
    if not 1e-6 <= positive("tolerance", tolerance) <= 1:
        raise ModelError(f'the tolerance is {tolerance:g}. Give a share, such as 0.02 or "2 %".')
    # The compliance is both / r^2 + 2 front / r + front + in_nose + in_span r, so each condition is a cubic.
    ratio = float(np.roots([in_span, 0, -2 * front, -2 * both]).real.max())
    least = both / ratio**2 + 2 * front / ratio + front + in_nose + in_span * ratio
    _, low, high = np.sort(
        np.roots([in_span, front + in_nose - (1 + tolerance) * least, 2 * front, both]).real
    ).tolist()
    longest = (48 * bending / support_stiffness("least span stiffness", least_span_stiffness)) ** (1 / 3)
    recommended = min(max(ratio, LEAST_RATIO) * nose, longest) if longest >= LEAST_RATIO * nose else None
    warnings = []
    if recommended is None:
        warnings.append(
            f"No span is both {LEAST_RATIO} noses long and as stiff as {least_span_stiffness / 1e6:g} N/um. "
            "Shorten the nose, or thicken the shaft."
        )
    elif ratio < LEAST_RATIO:
        warnings.append(f"The stiffest span is under {LEAST_RATIO} noses, which magnifies the bearings' runout.")
    elif ratio * nose > longest:
        warnings.append(f"The stiffest span's own stiffness is under {least_span_stiffness / 1e6:g} N/um.")
    return BestSpan(
        ratio=ratio,
        span=ratio * nose,
        compliance=least,
        ratio_range=(low, high),
        span_range=(low * nose, high * nose),
        tolerance=tolerance,
        span_stiffness=48 * bending / (ratio * nose) ** 3,
        longest_span=longest,
        recommended_span=recommended,
        nose=nose,
        front_stiffness=front_stiffness,
        rear_stiffness=rear_stiffness,
        nose_bending=in_nose,
        span_bending=in_span,
        warnings=tuple(warnings),
    )
