"""The handbook's quick estimates of a spindle's first frequency, beside the exact one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import exceeds
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn
from vibid.core._units import STANDARD_GRAVITY
from vibid.models._input_checks import STEEL, modulus, positive, size, within
from vibid.models.description._layout import left_ends
from vibid.models.description._model import Model
from vibid.models.description._parts import GROUND
from vibid.models.design._two_supports import pinned_beam
from vibid.models.solvers._modes import modes
from vibid.models.solvers._statics import Statics, line_under
from vibid.models.solvers._structure import DEFLECTION, rotor_of, segment_pieces, springs

SAFE_MARGIN = 0.3  # the handbooks' distance of a forcing frequency from a resonance

_COEFFICIENT = 2.35  # the middle of the laboratory manual's 2.3 to 2.4
_ITS_RATIOS = (2.5, 3.5)  # of the span to the overhang, for which the manual gives it


@dataclass(frozen=True)
class Margin:
    """How far one forcing frequency lies from resonance."""

    forcing_hz: float
    natural_hz: float
    """The nearest."""
    margin: float
    """Their difference over the natural frequency."""
    safe: bool
    """If that is 30 % or more."""


@dataclass(frozen=True)
class FrequencyEstimates(Drawn):
    """A rotor's lowest natural frequency by up to three methods. A figure is None where the inputs do not allow one."""

    exact_hz: float | None
    """The lowest undamped mode that is mostly the rotor's."""
    quick_hz: float | None
    """2.35 sqrt(E I / (m (l + a)^3)), which takes the supports as rigid."""
    sag_hz: float
    """sqrt(g / sag) over 2 pi."""
    sag: float
    """The rotor's largest deflection under the model's own weight, in m."""
    span: float | None
    """Between the supports, in m."""
    overhang: float | None
    """The longer one, in m."""
    margins: tuple[Margin, ...]
    """From the model's exact modes; without a model, from the estimate."""
    warnings: tuple[str, ...]


def sag_frequency(sag: float, *, forcing_hz: Sequence[float] = ()) -> FrequencyEstimates:
    """Estimate the lowest natural frequency from a known static sag alone, as sqrt(g / sag) / (2 pi).

    Parameters
    ----------
    sag : float
        The rotor's largest deflection under its own weight, in m, from 1e-12 to 0.05.
    forcing_hz : sequence of float, optional
        Forcing frequencies in Hz, such as the shaft's speed. Each gets its margin from the nearest natural frequency,
        and 30 % counts as safe. By default there are none.

    Returns
    -------
    FrequencyEstimates
        The estimate in `sag_hz`, and the margins. The other estimates are None.

    Examples
    --------
    >>> import vibid
    >>> round(vibid.sag_frequency(0.139e-3).sag_hz, 1)
    42.3
    """
    natural = _from_sag(within("sag", sag, "m", 1e-12, 0.05, "0.139 mm"))
    return FrequencyEstimates(None, None, natural, sag, None, None, _margins(forcing_hz, [natural]), ())


def quick_frequency(
    second_moment: float,
    mass: float,
    span: float,
    overhang: float,
    *,
    youngs_modulus: float = STEEL,
    forcing_hz: Sequence[float] = (),
) -> FrequencyEstimates:
    """Estimate a spindle's lowest natural frequency from its main figures.

    The quick formula is 2.35 sqrt(E I / (m (l + a)^3)), and is meant for spans of 2.5 to 3.5 overhangs. The supports
    are taken as rigid, and real ones lower the frequency.

    Parameters
    ----------
    second_moment : float
        I, the second moment of area of the shaft's section, in m^4.
    mass : float
        m, the whole shaft's mass in kg.
    span : float
        l, the distance between the supports in m.
    overhang : float
        a, the length beyond the front support in m.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.
    forcing_hz : sequence of float, optional
        Forcing frequencies in Hz, such as the shaft's speed. Each gets its margin from the nearest natural frequency,
        and 30 % counts as safe. By default there are none.

    Returns
    -------
    FrequencyEstimates
        The formula's `quick_hz`, the estimate from the sag, and the margins. `exact_hz` is that of a uniform beam on
        rigid pins.

    Examples
    --------
    >>> import vibid
    >>> round(vibid.quick_frequency(2.9143e-6, 31.5, 0.7, 0.2, youngs_modulus=2e11).quick_hz)
    374
    """
    beam = pinned_beam(
        within("second moment", second_moment, "m^4", 1e-20, 1.0, "2.9e6 mm^4"),
        within("mass", mass, "kg", 1e-6, 1e6, "31.5 kg"),
        size("span", span),
        size("overhang", overhang),
        modulus(youngs_modulus),
    )
    estimates = estimate_frequency(beam, forcing_hz=forcing_hz)
    caveat = "The supports are taken as rigid. Real ones lower the frequency."
    return replace(estimates, warnings=(*estimates.warnings, caveat))


def estimate_frequency(
    model: Model, *, rotor: str | Sequence[str] | None = None, forcing_hz: Sequence[float] = ()
) -> FrequencyEstimates:
    """Compare a model's lowest rotor frequency with the two hand estimates of it.

    Parameters
    ----------
    model : Model
        The spindle's model.
    rotor : str or sequence of str, optional
        The names of the bodies that turn. By default they are those that the model marks with `rotates`, or its only
        body.
    forcing_hz : sequence of float, optional
        Forcing frequencies in Hz, such as the shaft's speed. Each gets its margin from the nearest natural frequency,
        and 30 % counts as safe. By default there are none.

    Returns
    -------
    FrequencyEstimates
        The exact undamped frequency, the quick formula's and that from the sag, all in Hz, and the margins. The quick
        formula is left out unless the rotor has two supports or groups of them.

    Raises
    ------
    ModelError
        If it is not known which bodies turn.

    Examples
    --------
    A steel shaft of 40 mm on stiff supports 1 m apart, with next to no overhang, has pi / 2 sqrt(E I / (rho A)) = 81.2
    Hz. Forcing at 75 Hz is too close to that.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.04, 1.0, 0.001, 1e12, 1e12)
    >>> result = vibid.estimate_frequency(shaft, forcing_hz=[75])
    >>> round(result.exact_hz, 1), result.margins[0].safe
    (81.2, False)
    """
    turning, line = rotor_of(model, rotor), line_under(Statics(model), (), gravity=True)
    sag = max(abs(line.shape[name].largest) for name in turning)
    exact, top = modes(model, undamped=True), 2 * max(map(_forcing, forcing_hz), default=0.0)
    if top > exact.max_frequency_hz:
        exact = modes(model, undamped=True, max_frequency_hz=top)
    own = [mode.frequency_hz for mode in exact.modes if sum(mode.energy_shares[name] for name in turning) > 0.5]
    quick, span, overhang = _quick(model, turning) or (None, None, None)
    warnings = list(model.warnings)
    if span is None or overhang is None:
        warnings.append("The quick formula is for a rotor on two supports or groups of them, so it is left out.")
    elif exceeds(_ITS_RATIOS[0] * overhang, span) or exceeds(span, _ITS_RATIOS[1] * overhang):
        warnings.append(
            f"The quick formula is for spans of {_ITS_RATIOS[0]} to {_ITS_RATIOS[1]} overhangs; this is not."
        )
    margins = _margins(forcing_hz, [mode.frequency_hz for mode in exact.modes])
    return FrequencyEstimates(
        min(own, default=None), quick, _from_sag(sag), sag, span, overhang, margins, tuple(warnings)
    )


def _from_sag(sag: float) -> float:
    return math.sqrt(STANDARD_GRAVITY / sag) / (2 * math.pi)


def _forcing(frequency_hz: float) -> float:
    return positive("forcing frequency", frequency_hz, "Hz")


def _margins(forcing_hz: Sequence[float], naturals: Sequence[float]) -> tuple[Margin, ...]:
    if len(forcing_hz) and not naturals:
        raise ModelError("the model has no mode to keep a margin from. Check its sizes.")
    nearest = ((hz, *min((abs(hz / one - 1), one) for one in naturals)) for hz in map(_forcing, forcing_hz))
    return tuple(Margin(hz, natural, margin, margin >= SAFE_MARGIN) for hz, margin, natural in nearest)


def _quick(model: Model, rotor: Sequence[str]) -> tuple[float, float, float] | None:
    """The frequency, the span and the longer overhang. The widest gap between supports parts front from rear."""
    starts = left_ends(model)
    held = []
    for spring in springs(model):
        ends = [model.points[end] for end in model.links[spring.link].between if end != GROUND]
        own = [one for one in ends if one.body in rotor]
        if spring.axis == DEFLECTION and spring.stiffness and len(own) == 1:
            held.append(starts[own[0].body] + own[0].x)
    places = np.unique(np.round(held, 9))
    if len(places) < 2:
        return None
    left, right = (float(group.mean()) for group in np.split(places, [1 + np.diff(places).argmax()]))
    pieces = [(starts[name] + one.start, one) for name in rotor for one in segment_pieces(model, model.bodies[name])]
    overhang = max(left - min(x for x, _ in pieces), max(x + one.length for x, one in pieces) - right)
    lengths = np.array([max(0.0, min(right, x + one.length) - max(left, x)) for x, one in pieces])
    bending = lengths.sum() / (lengths @ [1 / one.bending_stiffness for _, one in pieces])
    mass = sum(one.mass * one.length for _, one in pieces)
    mass += sum(one.mass for one in model.masses.values() if model.points[one.at].body in rotor)
    return _COEFFICIENT * math.sqrt(bending / (mass * (right - left + overhang) ** 3)), right - left, overhang
