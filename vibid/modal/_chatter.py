"""The limit to a cut, from a model or from a measured FRF."""

from collections.abc import Sequence

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._errors import ModelError, UnitError, VibidError
from vibid.modal.frf._result import COHERENT, Frf, is_clipped, order_of
from vibid.models.description._model import Model, require_point
from vibid.models.description._parts import GROUND
from vibid.models.design._stability import Chatter, stability, tool_point

_BELOW_FIRST_MODE = 0.9  # of its frequency. The least real part lies just above a mode.
_FEWEST_LINES = 8  # across a mode's half-power width, for its least real part to 1 %
_NOTABLE = 0.1  # of the tallest mode. A smaller one hardly moves the limit, whatever its sign
_AGREEMENT = 0.15  # between the curve's least real part and the fit's. A judgement of what is worth a warning
_UNSAFE = 0.02  # of the limit: less is within the tolerance of any hammer


def chatter(
    structure: Model | Frf,
    cutting_coefficient: float,
    *,
    point: str | None = None,
    work: str | None = None,
    band: Sequence[float] | None = None,
    speeds_hz: Sequence[float] | None = None,
) -> Chatter:
    """Find the chatter-free width of a turning cut, and its stability lobes.

    Parameters
    ----------
    structure : Model or Frf
        A model with damping, or a measured FRF. An FRF must be the tool point's own, with a known unit.
    cutting_coefficient : float
        The cutting force along the receptance's direction over the chip's section, in N/m^2, from 1e6 to 1e11.
    point : str, optional
        For a model only: the point at which the tool is. By default it is the model's target.
    work : str, optional
        For a model only: the point at which the work is. By default the work is the ground.
    band : (float, float), optional
        The lowest and the highest frequency at which to look for chatter, in Hz. By default the band covers the model's
        modes as `modes` lists them, or the FRF from just below its first mode.
    speeds_hz : (float, float), optional
        The lowest and the highest speed of the lobes, in turns a second. By default they run from 1/12 of the chatter
        frequency up to that frequency.

    Returns
    -------
    Chatter
        The `width_limit` in m, below which a cut is stable at every speed, and the widest stable cut at each speed.

    Raises
    ------
    ModelError
        If a mode has no damping, or if the band sets no limit because it ends below the first resonance.
    VibidError
        If the FRF has no known unit, is clipped, or shows no mode.

    Examples
    --------
    One synthetic mode of stiffness k and damping ratio z allows a width of 2 k z (1 + z) / Kc, here 0.618 mm.

    >>> import numpy as np, vibid
    >>> f = np.arange(1.0, 1000.0)
    >>> measured = vibid.fit_frf(f, 1 / (2e7 * (1 - (f / 300) ** 2 + 0.06j * f / 300)), unit="m/N")
    >>> round(1e3 * vibid.chatter(measured, 2e9).width_limit, 2)
    0.62
    """
    wanted, speeds = _range(band, "band"), _range(speeds_hz, "speeds")
    if isinstance(structure, Model):
        tool, other = require_point(structure, point, "--point"), work or GROUND
        if other != GROUND and require_point(structure, other, "--work") == tool:
            raise ModelError(f"{tool!r} is both the tool and the work. Name two points.")
        return stability(*tool_point(structure, tool, other, wanted), cutting_coefficient, speeds, structure.warnings)
    if point or work:
        raise VibidError("a measured FRF has no points to choose from. Leave out --point and --work.")
    frequencies, receptance, remarks = _receptance_of(structure, wanted)
    return stability(frequencies, receptance, cutting_coefficient, speeds, (*structure.warnings, *remarks))


def _range(ends: Sequence[float] | None, name: str) -> Band | None:
    if ends is not None and not (len(ends) == 2 and 0 <= ends[0] < ends[1] < 1e9):
        raise VibidError(f"the {name} must be two rising numbers in Hz, none below zero.")
    return None if ends is None else (float(ends[0]), float(ends[1]))


def _receptance_of(frf: Frf, band: Band | None) -> tuple[Floats, Complexes, list[str]]:
    if frf.quantity is None:
        raise UnitError(
            "the FRF's unit is not known, and a width of cut needs it. Give --unit, such as m/N for a ready FRF; "
            "for a recording, give --unit and --force-unit, or both sensitivities."
        )
    if is_clipped(frf):
        raise VibidError("the FRF comes from a clipped record, so its size is wrong. Repeat the tap with less force.")
    if not frf.modes:
        raise VibidError("no mode stands out in this FRF, so its least real part would be noise. Repeat the tap test.")
    # Below its first mode a tool point's real part is positive, and an accelerometer gives only noise.
    low = max(_BELOW_FIRST_MODE * frf.modes[0].frequency_hz, band[0] if band else 0.0)
    kept = (frf.frequencies_hz >= low) & (frf.frequencies_hz <= (band[1] if band else np.inf))
    if kept.sum() < 3:
        raise VibidError(f"the band holds none of the FRF's modes. The first is at {frf.modes[0].frequency_hz:.5g} Hz.")
    frequencies, remarks = frf.frequencies_hz[kept], []
    to_receptance = (2j * np.pi * frf.frequencies_hz) ** -float(order_of(frf.quantity))
    values, fitted = frf.h1 * to_receptance, frf.fitted * to_receptance
    peaks = np.interp([mode.frequency_hz for mode in frf.modes], frf.frequencies_hz, fitted.imag)
    if (tallest := max(peaks, key=abs)) > 0:
        values, fitted = -values, -fitted
        remarks.append("The FRF has the sign of a sensor that faces the hammer, and is turned over.")
    if np.any(peaks / tallest < -_NOTABLE):
        remarks.append("The modes differ in sign, so the hit and the sensor were not both at the tool's point.")
    values, fitted = values[kept], fitted[kept]
    turning = np.exp(2j * np.pi * frequencies * frf.suspected_delay_s)
    if values.real.min() < 0 and (higher := (values * turning).real.min() / values.real.min() - 1) > _UNSAFE:
        remarks.append(
            f"The phase suggests a delay of {1e6 * frf.suspected_delay_s:.3g} us between the channels, but does not "
            f"prove it. To be safe it is taken out; with --delay 0 the limit is {higher:.0%} higher."
        )
        values, fitted = values * turning, fitted * turning
    at = int(values.real.argmin())
    if abs(fitted.real.min() - values.real[at]) > _AGREEMENT * abs(values.real[at]):
        remarks.append(
            f"The least real part, at {frequencies[at]:.5g} Hz, is over {_AGREEMENT:.0%} off that of the fitted modes. "
            "If it is noise, average more hits, or narrow the band."
        )
    if frf.coherence is not None and frf.coherence[kept][at] < COHERENT:
        remarks.append(f"At {frequencies[at]:.5g} Hz the coherence is below {COHERENT}, so the limit is in doubt.")
    return *_with_finer_lines(frf, frequencies, values), remarks


def _with_finer_lines(frf: Frf, frequencies: Floats, values: Complexes) -> tuple[Floats, Complexes]:
    """With more lines across narrow modes, whose least real part would fall between the measured ones.

    Near a mode the receptance's inverse is nearly straight, however sharp the peak.
    """
    # Even steps around the mode's circle in the Nyquist plane.
    step, around = float(np.median(np.diff(frequencies))), np.tan(np.linspace(-1, 1, 101) * 0.49 * np.pi)
    added = [np.zeros(0)]
    for mode in frf.modes:
        if 2 * (half_width := mode.frequency_hz * mode.damping_ratio) < _FEWEST_LINES * step:
            offsets = half_width * around
            added.append(mode.frequency_hz + offsets[np.abs(offsets) < max(2 * step, 3 * half_width)])
    lines = np.union1d(frequencies, np.concatenate(added).clip(frequencies[0], frequencies[-1]))
    return lines, 1 / np.interp(lines**2, frequencies**2, 1 / values)
