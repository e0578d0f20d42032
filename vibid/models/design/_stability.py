"""Regenerative chatter in turning: the widest stable cut, from the receptance between tool and work."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from vibid.core._arrays import Band, Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn, Tabular
from vibid.models._input_checks import within
from vibid.models.description._model import Model
from vibid.models.solvers._modes import modes
from vibid.models.solvers._responses import driven
from vibid.models.solvers._structure import DEFLECTION, require_held, signed_ends, terms_of

_SPEEDS = 1200  # over the usual range they are 0.2 % apart, which gives the narrowest lobe 40 points
# Waves of chatter in a turn, at the lowest and the highest speed. Slower lobes are too low and narrow to use.
_USUAL_LOBES = (12.0, 1.0)
_LEAST_DAMPING = 1e-6  # a damping ratio far below any material's, and so only rounding
_ABOVE_LAST_MODE = 1.15  # a mode just above the band still bends the real part within it


@dataclass(frozen=True, eq=False)
class Chatter(Drawn, Tabular):
    """The widths of cut that are free of chatter."""

    width_limit: float
    """In m: -1 / (2 Kc least_real_part). A narrower cut is stable at every speed."""
    least_real_part: float
    """Of the receptance, in m/N."""
    chatter_frequency_hz: float
    """Where that lies."""
    cutting_coefficient: float
    """In N/m^2."""
    band_hz: Band
    best_speed_hz: float | None
    """Of `speeds_hz`, the one with the widest stable cut; None if one of them has no limit within the band."""
    best_width: float | None
    """At that speed, in m."""
    frequencies_hz: Floats
    receptance: Complexes
    """In m/N, at `frequencies_hz`."""
    speeds_hz: Floats
    widths: Floats
    """The stability lobes: the widest stable cut at each speed, in m."""
    chatter_frequencies_hz: Floats
    """At each speed, the frequency at which a wider cut chatters."""
    warnings: tuple[str, ...]


def tool_point(model: Model, tool: str, work: str, band: Band | None) -> tuple[Floats, Complexes]:
    """The receptance between two points, or one and the ground, on lines that resolve every mode."""
    require_held(model, "limit to its cut")
    natural = modes(model, max_frequency_hz=_ABOVE_LAST_MODE * band[1] if band else None).modes
    low, high = band or (0.0, _ABOVE_LAST_MODE * natural[-1].frequency_hz)
    ends = signed_ends((tool, work))

    def receptance(frequencies: Floats) -> Complexes:
        deflections = driven(model, frequencies, [terms_of(ends, DEFLECTION)], [point for point, _ in ends])
        return np.asarray(deflections[..., 0] @ [sign for _, sign in ends])

    if undamped := [one for one in natural if one.damping_ratio < _LEAST_DAMPING and low <= one.frequency_hz <= high]:
        raise ModelError(
            f"model {model.name} has no damping at {undamped[0].frequency_hz:.5g} Hz, so any cut would chatter. "
            "Give its links a damping, or its materials a loss_factor."
        )
    # Even steps around each mode's circle in the Nyquist plane.
    around = np.tan(np.linspace(-1, 1, 301) * 0.495 * np.pi)
    lines = [np.linspace(low, high, 1500), *(one.frequency_hz * (1 + one.damping_ratio * around) for one in natural)]
    frequencies = np.unique(np.concatenate(lines).clip(low, high))
    values = receptance(frequencies)
    at = int(np.clip(values.real.argmin(), 1, len(values) - 2))
    least = optimize.minimize_scalar(
        lambda hz: receptance(np.array([hz]))[0].real / abs(values[at]),
        bounds=frequencies[[at - 1, at + 1]],
        options={"xatol": 1e-9 * frequencies[at]},
    )
    frequencies, first = np.unique(np.append(frequencies, least.x), return_index=True)
    return frequencies, np.append(values, receptance(np.array([least.x])))[first]


def stability(
    frequencies: Floats,
    receptance: Complexes,
    cutting_coefficient: float,
    speeds: Band | None,
    warnings: tuple[str, ...],
) -> Chatter:
    gain = 2 * within("cutting coefficient", cutting_coefficient, "Pa", 1e6, 1e11, "2000 N/mm^2")
    at, band = int(receptance.real.argmin()), (float(frequencies[0]), float(frequencies[-1]))
    if not receptance.real[at] < 0:
        raise ModelError(
            f"the receptance has no negative real part from {band[0]:g} to {band[1]:g} Hz, so that band sets no limit. "
            "Give a band that reaches above the first resonance."
        )
    if at in (0, len(frequencies) - 1):
        warnings += ("The least real part lies at the band's edge, so the true limit may be lower. Widen the band.",)
    low, high = speeds or (frequencies[at] / waves for waves in _USUAL_LOBES)
    if speeds:
        within("lowest speed", low, "Hz", 1e-3, 1e4, "600 rpm")
        within("highest speed", high, "Hz", 1e-3, 1e4, "6000 rpm")
    grid = np.geomspace(low, high, _SPEEDS)
    lag = 0.5 + np.unwrap(np.angle(receptance), period=np.pi) / np.pi
    least, chattering = np.array([_at_speed(frequencies, receptance.real, lag, speed) for speed in grid.tolist()]).T
    with np.errstate(divide="ignore"):
        widths = 1 / (gain * np.abs(least))
    best = int(widths.argmax()) if np.isfinite(widths).all() else None
    return Chatter(
        width_limit=float(-1 / (gain * receptance.real[at])),
        least_real_part=float(receptance.real[at]),
        chatter_frequency_hz=float(frequencies[at]),
        cutting_coefficient=cutting_coefficient,
        band_hz=band,
        best_speed_hz=None if best is None else float(grid[best]),
        best_width=None if best is None else float(widths[best]),
        frequencies_hz=frozen(frequencies),
        receptance=frozen(receptance),
        speeds_hz=frozen(grid),
        widths=frozen(widths),
        chatter_frequencies_hz=frozen(chattering),
        warnings=warnings,
    )


def _at_speed(frequencies: Floats, real: Floats, lag: Floats, speed: float) -> tuple[float, float]:
    """The least real part, and its frequency, among the roots of 1 + Kc b (1 - exp(-i omega T)) H = 0."""
    # At a root, the waves in one turn less the lag, 1/2 + arg(H) / pi, are a whole number.
    count = frequencies / speed - lag
    first, last = np.ceil(np.minimum(count[:-1], count[1:])), np.floor(np.maximum(count[:-1], count[1:]))
    step = np.flatnonzero((first <= last) & (np.minimum(real[:-1], real[1:]) < 0) & (np.diff(count) != 0))
    # Several lobes may cross one step; the outermost two bound the rest.
    shares = (np.array([first[step], last[step]]) - count[step]) / np.diff(count)[step]
    at_roots = real[step] + shares * np.diff(real)[step]
    if not at_roots.size or at_roots.min() >= 0:
        return 0.0, np.nan
    root_frequencies = frequencies[step] + shares * np.diff(frequencies)[step]
    return float(at_roots.min()), float(root_frequencies.flat[at_roots.argmin()])
