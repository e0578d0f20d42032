"""Frequencies to look for in a spectrum: a peak's harmonics and sidebands, and a bearing's rates."""

from dataclasses import dataclass

import numpy as np

from vibid.analysis._spectrum import Spectrum
from vibid.core._errors import VibidError
from vibid.models.bearings._geometry import FAULTS, Bearing, fault_order

_SIDEBANDS = 3  # on each side: a fault's are rarely seen beyond the third
_MOST_HARMONICS = 100
_REACH = 0.6  # of a line's spacing: a peak nearer than that to a cursor has its highest line, or the next, at it


@dataclass(frozen=True)
class Cursor:
    family: str  # "harmonic", "sideband", "shaft" or one of FAULTS
    name: str
    frequency_hz: float


def harmonics(frequency_hz: float, count: int) -> list[Cursor]:
    if not 1 <= count <= _MOST_HARMONICS:
        raise VibidError(f"{count} harmonics cannot be shown. Ask for 1 to {_MOST_HARMONICS}.")
    return [Cursor("harmonic", f"{k}f" if k > 1 else "f", k * frequency_hz) for k in range(1, count + 1)]


def sidebands(frequency_hz: float, spacing_hz: float) -> list[Cursor]:
    steps = (k for k in range(-_SIDEBANDS, _SIDEBANDS + 1) if k)
    return [Cursor("sideband", f"{k:+d}", frequency_hz + k * spacing_hz) for k in steps]


def bearing_rates(bearing: Bearing | None, speed_hz: float) -> list[Cursor]:
    """The shaft's speed, and the rate at which each damaged part would strike, without slip."""
    faults = [(fault, fault_order(bearing, fault)) for fault in FAULTS] if bearing else []
    return [Cursor(name, name.replace("_", " "), order * speed_hz) for name, order in [("shaft", 1.0), *faults]]


def amplitude_at(lines: Spectrum, frequency_hz: float) -> float | None:
    """That of the listed peak there, or else of the nearest line. None outside the band."""
    if not lines.band_hz[0] <= frequency_hz <= lines.band_hz[1]:
        return None
    near = (one for one in lines.peaks if abs(one.frequency_hz - frequency_hz) <= _REACH * lines.resolution_hz)
    nearest = float(lines.amplitude[np.abs(lines.frequencies_hz - frequency_hz).argmin()])
    return next((peak.amplitude for peak in near), nearest)
