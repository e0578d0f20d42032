"""What a model is calibrated on, and each curve of it made ready for a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import ndimage

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import UnitError, VibidError
from vibid.identification.measured._measured_w import USABLE_COHERENCE, MeasuredW
from vibid.modal._input_checks import checked_band
from vibid.modal.frf._result import Frf, about_modes, order_of
from vibid.models.description._model import Model, Route
from vibid.models.ensemble._whirl import first_order_share
from vibid.models.solvers._directions import Y, direction_name, place_of, unit_vectors
from vibid.models.solvers._spin import FORWARD, Spin, at_speed
from vibid.models.solvers._transfer import complete

_MOST_LINES = 2000  # some 0.2 % apart over two decades, which resolves any damped mode
_NOISE_LINES = 41  # so many that a peak's few lines do not move their median
_CLEAR = 2.0  # a curve over its noise
_FINEST = 1e-5  # no measurement is taken as better than this, relative to its value


@dataclass(frozen=True, eq=False)
class Tap:
    """An FRF from a force at `source` to the motion of `point`. Each defaults to the model's source and measured.

    Each may end in a direction, as in "seat1:z". The sensor's is by default y, and the force's is the sensor's.
    """

    frf: Frf
    source: str | None = None
    point: str | None = None
    tolerance: float = 0.0
    """Of hammer and sensor together, as a 95 % bound on the FRF's scale."""
    speed: float | None = None
    """Of the shaft during this test, in Hz. By default it is `calibrate`'s."""


@dataclass(frozen=True, eq=False)
class Ratio:
    """The motion of `target` over that of `measured`, under an unmeasured force at `source`.

    Directions are as for a `Tap`. At speed, the first order is taken to come from an unbalance.
    """

    w: MeasuredW
    source: str | None = None
    measured: str | None = None
    target: str | None = None
    speed: float | None = None


@dataclass(frozen=True)
class NaturalFrequency:
    """A measured natural frequency, for `calibrate`."""

    frequency_hz: float
    mode: int | None = None
    """Its number in the model's list of modes; by default, the nearest."""
    tolerance: float = 0.01
    """A relative 95 % bound."""

    def __post_init__(self) -> None:
        if not 1e-3 < self.frequency_hz < 1e7 or not 0 < self.tolerance < 1:
            raise VibidError(
                f"a natural frequency is {self.frequency_hz:g} Hz, with a tolerance of {self.tolerance:g}. "
                "Give one such as 145.7, with one such as 0.01."
            )
        if self.mode is not None and not (isinstance(self.mode, Integral) and 1 <= self.mode <= 100):
            raise VibidError(f"there is no mode {self.mode!r}. Give its number, from 1 to 100.")


Evidence = Tap | Ratio | NaturalFrequency


@dataclass(frozen=True, eq=False)
class Lines:
    """A receptance, or with a `reference` a ratio, where it stands above its noise."""

    name: str
    source: str
    point: str
    reference: str | None
    frequencies_hz: Floats
    values: Complexes
    noise: Floats  # one standard deviation of the complex value
    sensors: str  # curves from the same channels share the error of their scale
    tolerance: float
    warnings: tuple[str, ...]
    spin: Spin
    forces: Complexes  # the phasors in y and z, at each line
    point_along: Floats  # a unit vector
    reference_along: Floats

    @property
    def is_along_y(self) -> bool:
        return not (self.forces[:, 1].any() or self.point_along[1] or self.reference_along[1])


def lines_of(one: Tap | Ratio, model: Model, band: Sequence[float] | None, speed: float | None) -> Lines:
    spin = at_speed(model, speed if one.speed is None else one.speed)
    texts = (one.source, one.point, None) if isinstance(one, Tap) else (one.source, one.measured, one.target)
    places, angles = zip(*(place_of(text, [*model.points, *model.links]) for text in texts), strict=True)
    pushed, felt, wanted = (angles[1] or Y if angle is None else angle for angle in angles)
    of_source, of_sensor, of_target = (f":{direction_name(angle)}" * bool(angle) for angle in (pushed, felt, wanted))
    if isinstance(one, Tap):
        reference, sensors, tolerance = None, one.frf.name, one.tolerance
        # The curve is fitted here, not its modes.
        of_modes = about_modes(one.frf, None)
        warnings = tuple(text for text in one.frf.warnings if text not in of_modes)
        source, point, _ = complete(
            model, Route(source=places[0], measured=places[1], target=next(iter(model.points), None))
        )
        name = f"{point}{of_sensor} / force at {source}{of_source}"
        frequencies, values, noise, usable = _from_frf(one.frf, name)
    elif one.w.more_sensors:
        raise VibidError(f"{one.w.name} has several sensors, so it is no ratio of two points. Measure it with one.")
    else:
        sensors, tolerance, warnings = f"{one.w.target} / {one.w.measured}", one.w.tolerance, one.w.warnings
        source, reference, point = complete(model, Route(source=places[0], measured=places[1], target=places[2]))
        name = f"{point}{of_target} / {reference}{of_sensor}, force at {source}{of_source}"
        frequencies, values, noise = one.w.frequencies_hz, one.w.w, one.w.error * np.abs(one.w.w)
        usable = one.w.coherence >= USABLE_COHERENCE
    if not 0 <= tolerance < math.inf:
        raise UnitError(f"the tolerance of {name} is {tolerance:g}. Give one such as 0.05.")
    low, high = checked_band(band, (0.0, math.inf))
    kept = np.flatnonzero(usable & (frequencies >= low) & (frequencies <= high))
    if not len(kept):
        raise VibidError(
            f"{name} has no line clear of its noise{' within the band' if band else ''}. "
            f"It holds {frequencies[0]:.4g} to {frequencies[-1]:.6g} Hz. Check the band and the channels."
        )
    if len(kept) > _MOST_LINES:
        spaced = np.geomspace(frequencies[kept[0]], frequencies[kept[-1]], 2 * _MOST_LINES)
        kept = kept[np.unique(np.searchsorted(frequencies[kept], spaced).clip(max=len(kept) - 1))]
    noise = np.maximum(noise, _FINEST * np.abs(values))
    frequencies, directions = frequencies[kept], unit_vectors([pushed, wanted, felt])
    is_unbalance = (first_order_share(spin, frequencies) == 1) & (reference is not None)
    return Lines(
        name + f" at {30 / np.pi * spin.steady:.6g} rpm" * bool(spin),
        source,
        point,
        reference,
        frequencies,
        values[kept],
        noise[kept],
        sensors,
        tolerance,
        warnings,
        spin,
        np.where(is_unbalance[:, None], FORWARD, directions[0]),
        directions[1],
        directions[2],
    )


def _from_frf(frf: Frf, name: str) -> tuple[Floats, Complexes, Floats, np.ndarray]:
    if frf.quantity is None:
        raise UnitError(
            f"the FRF {name} has no known unit, and a model cannot be fitted to it. Give the response's with --unit "
            "or --sensitivity, and the force's with --force-unit or --force-sensitivity."
        )
    shaken_too_hard = frf.excitation == "shaker" and any(mode.stiffness is None for mode in frf.modes)
    if shaken_too_hard or any(impact.clipped and impact.used for impact in frf.impacts):
        raise VibidError(f"the FRF {name} comes from a clipped record, so its size is wrong. Repeat with less force.")
    turning = 2j * np.pi * frf.frequencies_hz
    # Differences of what the modes leave are noise alone, and accelerance has the most even noise.
    shaping = turning ** (2 - order_of(frf.quantity))
    values, rough = frf.h1 * shaping, np.abs(np.diff((frf.h1 - frf.fitted) * shaping, 2)) ** 2 / 6
    noise = np.sqrt(ndimage.median_filter(np.pad(rough, 1, mode="edge"), _NOISE_LINES, mode="mirror") / math.log(2))
    usable = (ndimage.median_filter(np.abs(values), 9, mode="mirror") > _CLEAR * noise) & (values != 0)
    return frf.frequencies_hz, values / turning**2, noise / np.abs(turning) ** 2, usable
