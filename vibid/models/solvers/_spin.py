"""The rotor's spin, and the gyroscopic moment that it gives.

The shaft turns from y towards z. A motion with the phasors Y and Z is a circle run forward, (Y + i Z) / 2, and one
run backward, (Y - i Z) / 2. Spin acts on each alone: it takes `polar * spin * omega` from the forward circle's
`rotary * omega^2`, and adds as much to the backward one's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models._input_checks import positive, within
from vibid.models.description._model import Model

# The phasors in y and z of a circle of radius 1.
FORWARD, BACKWARD = np.array([1, -1j]), np.array([1, 1j])
HIGHEST_SPEED_HZ = 1e4  # 600,000 rpm is beyond any spindle, so a higher figure is a slip of units

_THIN_DISC = 2.02  # its polar over its rotary inertia is 2, the most that any body has; and 1 % for rounding

_Omega = TypeVar("_Omega", float, Floats)


@dataclass(frozen=True)
class Spin:
    """Of the bodies in `rotor`, in rad/s. In a run-up it rises with the frequency of the order that is followed."""

    rotor: tuple[str, ...] = ()
    steady: float = 0.0
    per_omega: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.rotor and (self.steady or self.per_omega))

    def at(self, omega: _Omega) -> _Omega:
        return self.steady + self.per_omega * omega

    def reversed(self) -> "Spin":
        """As a backward whirl meets it."""
        return replace(self, steady=-self.steady, per_omega=-self.per_omega)

    def of(self, body: str) -> "Spin":
        return self if body in self.rotor else STANDING


STANDING = Spin()


def whirling_forces(angle: float) -> Complexes:
    """Columns of y and z: 1 N that runs round forward, and backward. At time zero each points along this angle."""
    return np.column_stack([FORWARD * np.exp(1j * angle), BACKWARD * np.exp(-1j * angle)])


def turning_bodies(model: Model) -> tuple[str, ...]:
    """Those that are marked, or else the only one."""
    return tuple(name for name, body in model.bodies.items() if body.rotates or len(model.bodies) == 1)


def at_speed(model: Model, speed_hz: float | None) -> Spin:
    if speed_hz is None or not positive("speed", speed_hz, "Hz", or_zero=True):
        return STANDING
    if rotor := turning_bodies(model):
        within("speed", speed_hz, "Hz", 0, HIGHEST_SPEED_HZ, "30000 rpm")
    return Spin(rotor, 2 * np.pi * speed_hz)


def along_order(model: Model, order: float) -> Spin:
    """For a run-up: at each frequency the shaft turns at that frequency over the order."""
    return Spin(turning_bodies(model), per_omega=1 / order)


def about_inertias(model: Model, rotor: Sequence[str]) -> Iterator[str]:
    """What the model lacks for its spin to count in full."""
    if not rotor:
        yield f"No body of model {model.name} has rotates = true, so it responds as it does at standstill."
    elif model.theory != "timoshenko":
        yield "An Euler-Bernoulli shaft has no gyroscopic moment of its own, so only polar_inertia splits the modes."
    for name, mass in model.masses.items():
        if model.points[mass.at].body not in rotor:
            continue
        if mass.polar_inertia > _THIN_DISC * mass.rotary_inertia:
            raise ModelError(
                f"model {model.name}: masses.{name} has a polar_inertia over twice its rotary_inertia, as no body has. "
                "Give its rotary_inertia too: a thin disc's is half."
            )
        if not mass.polar_inertia:
            yield f"Mass {name} has no polar_inertia, so it adds no gyroscopic moment."
