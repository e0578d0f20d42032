"""Influence coefficients that are kept for a later run, and whether they fit that run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import VibidError
from vibid.core._shown import Shown
from vibid.rotating.balancing._coefficients import Coefficients, drawn_readings, row_sizes
from vibid.rotating.balancing._doubt import DRAWS, Doubt, Tolerances, factors
from vibid.rotating.balancing._inputs import counted
from vibid.rotating.balancing.runs._comparison import (
    about_backgrounds,
    about_speeds,
    about_widths,
    backgrounds_of,
    require_units,
    to_speed,
    unknown_powers,
)
from vibid.rotating.balancing.runs._run import Run

_FARTHEST_SPEED = 0.1  # the unknown change of the response is then over half of the coefficients, at 95 %
_SAVED = "the saved coefficients"


@dataclass(frozen=True, eq=False)
class Influence(Shown):
    """The vibration that a mass in each plane causes at each sensor, as trial runs measured it."""

    coefficients: Complexes
    """By sensor and plane, in each sensor's unit per kg. Whatever sense the runs were given in, the angle of each is
    the lead that a mass at 0 degrees causes."""
    covariance: Floats
    """Of their errors: row by row of `coefficients`, with the real and then the imaginary part of each."""
    channels: tuple[str, ...]
    units: tuple[str | None, ...]
    speed_hz: float | None
    """It is None for typed readings whose speed was not given."""
    radii_m: tuple[float, ...] = ()
    """Those of the trial masses, if they were given."""
    typed: bool = False
    """Whether the readings were typed, and not recorded."""
    phase: str | None = None
    """What the typed phases were taken for: "lead" or "lag". A later run takes that as its default."""
    pulse_width: float | None = None
    """The share of a turn for which the tacho was high. It shows if the tacho is inverted later."""
    backgrounds: tuple[float, ...] = ()
    """Each channel's RMS without the first order, or 0 if that is faint. It shows a loose sensor or another gain."""
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """Warnings for which no result from these coefficients can be trusted."""


def influence_of(
    measured: Coefficients, start: Run, radii: tuple[float, ...], phase: str, warnings: list[str]
) -> Influence:
    errors = (measured.draws - measured.nominal).reshape(DRAWS, -1)
    parts = np.stack([errors.real, errors.imag], axis=-1).reshape(DRAWS, -1)
    return Influence(
        coefficients=frozen(measured.nominal),
        covariance=frozen(parts.T @ parts / DRAWS),
        channels=start.channels,
        units=start.units,
        speed_hz=start.speed_hz,
        radii_m=radii,
        typed=start.typed,
        phase=phase if start.typed else None,
        pulse_width=start.pulse_width,
        backgrounds=() if start.typed else backgrounds_of(start),
        warnings=tuple(text for text in warnings if not isinstance(text, Doubt)),
        doubts=tuple(str(text) for text in warnings if isinstance(text, Doubt)),
    )


def in_saved_order(run: Run, saved: Influence) -> Run:
    if len(run.readings) != len(saved.channels):
        raise VibidError(
            f"{_SAVED} are for {counted(len(saved.channels), 'sensor')} ({', '.join(saved.channels)}), and this run "
            f"has {len(run.readings)}. Give the same sensors."
        )
    if set(run.channels) != set(saved.channels):
        return run
    order = [run.channels.index(name) for name in saved.channels]
    signals = run.signals and tuple(run.signals[i] for i in order)
    return replace(run, readings=tuple(run.readings[i] for i in order), signals=signals)


def from_saved(
    saved: Influence, run: Run, radii: tuple[float, ...], tolerances: Tolerances, random: np.random.Generator
) -> Coefficients:
    require_units(run, saved.units, _SAVED)
    ratio = run.speed_hz / saved.speed_hz if run.speed_hz and saved.speed_hz else 1.0
    if abs(math.log(ratio)) > math.log1p(_FARTHEST_SPEED):
        assert run.speed_hz and saved.speed_hz
        raise VibidError(
            f"{_SAVED} are for {60 * saved.speed_hz:.0f} rpm, and this run is at {60 * run.speed_hz:.0f} rpm. They "
            "hold only near their own speed. Run at that speed with one pulse a turn, or make new trial runs."
        )
    shape = saved.coefficients.shape
    scaling = np.outer(to_speed(saved.units, ratio), np.divide(radii, saved.radii_m) if saved.radii_m else 1.0)
    draws = (saved.coefficients + _errors(saved.covariance, random).reshape(DRAWS, *shape)) * scaling
    draws *= factors(random, tolerances.spread, math.degrees(tolerances.spread), *shape)
    draws *= np.exp(unknown_powers(random, shape[0], 1) * math.log(ratio))
    nominal = saved.coefficients * scaling
    return Coefficients(nominal, draws, drawn_readings(run, tolerances, random), row_sizes(nominal), _about(saved, run))


def _errors(covariance: Floats, random: np.random.Generator) -> Complexes:
    """The sensors' units may be many powers of ten apart, and a part may be exact."""
    spreads = np.sqrt(np.diag(covariance))
    safe = np.where(spreads > 0, spreads, 1.0)
    draws = spreads * random.multivariate_normal(
        np.zeros(len(safe)), covariance / np.outer(safe, safe), DRAWS, check_valid="ignore"
    )
    return np.asarray(draws[:, ::2] + 1j * draws[:, 1::2])


def _about(saved: Influence, run: Run) -> tuple[str, ...]:
    warnings = [f"When the coefficients were measured: {text}" for text in saved.warnings]
    warnings += [Doubt(f"When the coefficients were measured: {text}") for text in saved.doubts]
    if run.speed_hz and saved.speed_hz:
        warnings += about_speeds([saved.speed_hz, run.speed_hz], f"{_SAVED} and of this run")
    else:
        known = f", {60 * saved.speed_hz:.0f} rpm" if saved.speed_hz else ""
        warnings.append(f"The saved coefficients hold only at their own speed{known}. Give --speed to have it checked.")
    if run.typed != saved.typed:
        warnings.append(
            Doubt(
                "One of this run and the saved coefficients is typed, and the other recorded. A meter may show an RMS "
                "or a peak-to-peak value, and count its phase from another place, so they may not fit."
            )
        )
    elif run.channels != saved.channels:
        pairs = ", ".join(f"{new!r} for {old!r}" for new, old in zip(run.channels, saved.channels, strict=True))
        text = f"The channels are not named as in {_SAVED}, and are taken in their order: {pairs}."
        is_moved = any(
            new != old and new in saved.channels for new, old in zip(run.channels, saved.channels, strict=True)
        )
        warnings.append(Doubt(text) if is_moved else text)
    warnings += about_widths(run, saved.pulse_width, _SAVED)
    warnings += about_backgrounds(run, saved.backgrounds, _SAVED)
    return tuple(warnings)
