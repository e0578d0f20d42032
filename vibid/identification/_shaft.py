"""The shaft during a record: its speed as stated or from a tacho, and what must be said of W at that speed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import VibidError
from vibid.core._signal import Signal
from vibid.identification._intervals import Reading
from vibid.identification.inference._matrices import product, pseudo_inverse, squared
from vibid.identification.inference._subbands import Subbands
from vibid.models.ensemble._route import Setup
from vibid.models.ensemble._whirl import SPEED_ERROR, first_order_share
from vibid.models.solvers._speed_effect import NOTABLE_CHANGE, about_missing_speed, change_of_w
from vibid.models.solvers._spin import STANDING, about_inertias, at_speed
from vibid.rotating._speed import Speed, about_speed

AGAINST_THE_SHAFT = "The first order runs against the shaft"

_CLEARLY_BACKWARD = 2.0  # the backward force over the forward one. A mirrored set-up gives far more, and a belt 1.
_STEADY = 2e-3  # of the speed. Even where spin halves W, this changes it by a thousandth.


@dataclass(frozen=True, eq=False)
class Shaft:
    speed: Speed | None = None
    marks_s: Floats = field(default_factory=lambda: np.zeros(0))  # when a tacho with one pulse a turn rose
    warnings: tuple[str, ...] = ()


def shaft_of(speed: float | None, tacho: Signal | None, pulses_per_turn: int, tacho_scale: float | None) -> Shaft:
    """A tacho counts for more than a stated speed."""
    if speed is not None and not 0 < speed < math.inf:
        raise VibidError(f'the speed is {speed:g} Hz. Give one above zero, such as "7000 rpm".')
    if tacho is None:
        stated = None if speed is None else Speed(speed, "stated", (speed, speed))
        return Shaft(stated, warnings=tuple(about_speed(speed)))
    from vibid.rotating._tacho import read_tacho  # it needs scipy, which is slow to import

    turning = read_tacho(tacho, pulses_per_turn, tacho_scale)
    seen, warnings = turning.speed(), list(turning.warnings)
    if speed is not None and abs(seen.hz / speed - 1) > SPEED_ERROR:
        warnings.append(
            f"The tacho gives {60 * seen.hz:.6g} rpm, and {60 * speed:.6g} rpm is stated. The tacho's speed is used. "
            "Check --pulses-per-turn."
        )
    has_mark = pulses_per_turn == 1 and not turning.is_trace
    marks = np.concatenate([train.times for train in turning.trains]) if has_mark else np.zeros(0)
    return Shaft(seen, marks, tuple(warnings))


def spinning(setup: Setup, speed: Speed | None) -> Setup:
    if speed is None:
        return setup
    spin, (low, high) = at_speed(setup.model, speed.hz), speed.range_hz
    changes = bool(spin) and high - low > _STEADY * speed.hz
    return replace(setup, spin=spin, spin_range=(at_speed(setup.model, low), at_speed(setup.model, high)) * changes)


def about_sense(setup: Setup, speed: Speed | None, read: Reading, responses: Complexes) -> Iterator[str]:
    """An unbalance runs with the shaft, so a first order that needs a backward force shows a slip in the set-up.

    `responses` are by subband. The motion itself may run backward, on mounts that differ between the planes.
    """
    subbands = read.subbands
    if not (speed and setup.two_planes):
        return
    lines = subbands.tonal & (np.abs(subbands.frequencies_hz / speed.hz - 1) < SPEED_ERROR)
    readings = read.records.equations(responses[lines], subbands.frequencies_hz[lines])[0]
    power = squared(product(pseudo_inverse(readings), subbands.factors[lines]))
    if power[:, 1::2].sum() > _CLEARLY_BACKWARD**2 * power[:, ::2].sum():
        yield (
            f"{AGAINST_THE_SHAFT}, which no unbalance does. Check each sensor's direction and sign, and that the shaft "
            "turns from y towards z."
        )


def about_spin(setup: Setup, source: str, speed: Speed | None, bands: Subbands, power: Floats) -> Iterator[str]:
    """`power` is the result's in each band."""
    model, names, frequencies = setup.model, (source, setup.points[0], setup.target), bands.frequencies_hz
    if not setup.spin.steady:
        yield from about_missing_speed(model, names, frequencies, power)
        return
    assert speed is not None
    yield from about_inertias(model, setup.spin.rotor)
    if not setup.spin or change_of_w(model, names, frequencies, power, setup.spin, STANDING) <= NOTABLE_CHANGE:
        return
    if setup.spin_range and change_of_w(model, names, frequencies, power, *setup.spin_range) > 2 * NOTABLE_CHANGE:
        yield (
            f"The speed runs from {60 * speed.range_hz[0]:.6g} to {60 * speed.range_hz[1]:.6g} rpm, and W is that of "
            "the mean speed, so the intervals are wider. For a run-up, use runup with --model."
        )
    at_first_order = first_order_share(setup.spin, frequencies) > 0.5
    if (
        speed.origin == "stated"
        and at_first_order.any()
        and bands.tonal.any()
        and not bands.tonal[at_first_order].any()
    ):
        yield f"The record has no line at {60 * speed.hz:.6g} rpm, and W depends on the speed here. Check that speed."
