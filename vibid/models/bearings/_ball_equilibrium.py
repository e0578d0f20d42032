"""The balls between two rigid rings, and the equilibrium of several such bearings.

A bearing's motion is its inner ring's less its outer's: along y, its slope in that plane, along z, its slope, and
along the axis x in the direction that squeezes the balls. Every array has a row for each of several cases.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError
from vibid.models.bearings._geometry import Bearing
from vibid.models.bearings._hertz import ball_contact

Y, Y_SLOPE, Z, Z_SLOPE, AXIAL = range(5)
MOTIONS = 5
PLANES = (slice(Y, Z), slice(Z, AXIAL))
SIDES = {"left": -1.0, "right": 1.0}

_DENTING = 4.2e9  # Pa: the pressure of a ball bearing's static load rating
_MOST_STEPS = 200  # it ends a case that has no answer; Newton's method usually needs a handful
_MOST_HALVINGS = 60  # by then a step is below a float's precision
_SETTLED = 1e-9  # the unbalanced force over the loads: well above rounding, and far below any figure that is shown
_LEAST_PRELOAD = 1e-6  # N: far below any real preload, so it only refuses a slip
_LEAST_STIFFNESS = 1e-9  # of the nominal; so that a bearing with every ball lifted still has a Newton step


@dataclass(frozen=True, eq=False)
class Contacts:
    energy: Floats
    forces: Floats  # what holds the rings in this motion
    stiffness: Floats
    loads: Floats  # by ball
    angles: Floats


@dataclass(frozen=True, eq=False)
class Rings:
    """The errors, by case and ball, are positive where they squeeze it."""

    bearing: Bearing
    side: float  # of the load centre: -1 towards lower x
    places: Floats  # each ball's angle from y towards z
    radial_error: Floats | float = 0.0
    axial_error: Floats | float = 0.0
    ball_error: Floats | float = 0.0

    def contacts(self, motion: Floats) -> Contacts:
        contact, angle = ball_contact(self.bearing), self.bearing.contact_angle
        cos, sin, zero = np.cos(self.places), np.sin(self.places), np.zeros_like(self.places)
        arm = self.side * self.bearing.pitch_diameter / 2
        outward = np.stack([cos, zero, sin, zero, zero], axis=-1)
        along = np.stack([zero, arm * cos, zero, arm * sin, zero + 1], axis=-1)
        radial = contact.centres * math.cos(angle) + (outward @ motion[..., None])[..., 0] + self.radial_error
        axial = contact.centres * math.sin(angle) + (along @ motion[..., None])[..., 0] + self.axial_error
        # A ball whose groove centres have passed each other is free, however far apart they are.
        radial = radial.clip(0)
        distance = np.hypot(radial, axial).clip(1e-6 * contact.centres)
        squeeze = (distance - contact.centres + self.ball_error).clip(0)
        loads = contact.constant * squeeze**1.5
        normal = (radial[..., None] * outward + axial[..., None] * along) / distance[..., None]
        tangent = (axial[..., None] * outward - radial[..., None] * along) / distance[..., None]
        # The balls' own stiffness, and that of their turning contact lines.
        stiffness = sum(
            np.swapaxes(weight[..., None] * direction, -1, -2) @ direction
            for weight, direction in ((1.5 * contact.constant * squeeze**0.5, normal), (loads / distance, tangent))
        )
        forces = (loads[..., None] * normal).sum(axis=-2)
        return Contacts(
            (loads * squeeze).sum(axis=-1) / 2.5, forces, np.asarray(stiffness), loads, np.arctan2(axial, radial)
        )


def perfect(bearing: Bearing, side: float) -> Rings:
    """With its first ball on y."""
    return Rings(bearing, side, 2 * np.pi * np.arange(bearing.balls)[None] / bearing.balls)


@lru_cache(maxsize=1024)
def preload_travel(bearing: Bearing, preload: float) -> float:
    """How far the rings move along the axis, from first touch to this force."""
    contact = ball_contact(bearing)
    radial, axial = (contact.centres * part(bearing.contact_angle) for part in (math.cos, math.sin))

    def excess(travel: float) -> float:
        distance = math.hypot(radial, axial + travel)
        load = contact.constant * max(0.0, distance - contact.centres) ** 1.5
        return float(bearing.balls * load * (axial + travel) / distance - preload)

    if excess(bearing.ball_diameter) < 0:
        raise ModelError(f"a preload of {preload:g} N would crush balls of {bearing.ball_diameter:g} m. Check both.")
    if preload < _LEAST_PRELOAD or excess(0.0) >= 0:
        raise ModelError(f"a preload of {preload:g} N is too small to hold the balls. Give a real one.")
    return float(optimize.brentq(excess, 0, bearing.ball_diameter, xtol=1e-20, maxiter=500))


def preloaded(bearing: Bearing, preload: float, side: float) -> tuple[Floats, Floats]:
    """The motion and the stiffness matrix under the preload alone."""
    motion = preload_travel(bearing, preload) * np.eye(MOTIONS)[AXIAL]
    return motion, perfect(bearing, side).contacts(motion[None]).stiffness[0]


def as_springs(plane: Floats) -> tuple[float, float, float]:
    """One plane's matrix as a radial stiffness, the offset at which it acts, and the angular stiffness left over."""
    offset = float(plane[0, 1] / plane[0, 0])
    return float(plane[0, 0]), offset, max(0.0, float(plane[1, 1] - offset * plane[0, 1]))


def peak_pressure(bearing: Bearing, ball_load: float) -> float:
    return float(ball_contact(bearing).pressure * ball_load ** (1 / 3))


def about_pressure(subject: str, pressure: float) -> list[str]:
    if pressure > 2 * _DENTING:  # eight times the static load rating
        raise ModelError(
            f"{subject} would have a contact pressure of {pressure / 1e9:.3g} GPa, far beyond what is elastic. "
            "Check the loads and the sizes."
        )
    if pressure > _DENTING:
        return [f"The contact pressure in {subject} is {pressure / 1e9:.2f} GPa. Above 4.2 GPa, raceways dent."]
    return []


def settle(
    bearings: Sequence[Rings], start: Floats, freedoms: Floats, spring: Floats, force: Floats, scale: float
) -> tuple[Floats, list[Contacts]]:
    """The coordinates v, by case, at which the motions `start + freedoms v` are in equilibrium.

    They make the least of the balls' energy plus `v' spring v / 2 - force' v`. That is convex, so Newton's method
    with halved steps finds the one answer. The freedoms are scaled to a stiffness near 1, and v to about `scale`.
    """
    blocks = freedoms.reshape(len(bearings), MOTIONS, -1)

    def state(v: Floats) -> tuple[Floats, Floats, list[Contacts]]:
        contacts = [
            one.contacts(first + v @ block.T)
            for one, first, block in zip(bearings, start.reshape(-1, MOTIONS), blocks, strict=True)
        ]
        energy = sum(one.energy for one in contacts) + np.sum((v @ spring / 2 - force) * v, axis=1)
        slope = sum(one.forces @ block for one, block in zip(contacts, blocks, strict=True)) + v @ spring - force
        return energy, slope, contacts

    v = np.zeros((len(bearings[0].places), freedoms.shape[1]))
    energy, slope, contacts = state(v)
    for _ in range(_MOST_STEPS):
        unbalance = np.linalg.norm(slope, axis=1)
        if not (moving := ~(unbalance <= _SETTLED * scale)).any():
            return v, contacts
        curvature = sum(block.T @ one.stiffness @ block for one, block in zip(contacts, blocks, strict=True)) + spring
        step = -np.linalg.solve(curvature + _LEAST_STIFFNESS * np.eye(len(spring)), slope[..., None])[..., 0]
        step *= moving[:, None]
        for _ in range(_MOST_HALVINGS):
            trial, slope, contacts = state(v + step)
            # Near the answer, rounding hides the fall in energy.
            worse = moving & (trial > energy) & (np.linalg.norm(slope, axis=1) > unbalance / 2)
            if not worse.any():
                break
            step[worse] /= 2
        else:
            break
        v, energy = v + step, trial
    raise ModelError(
        "the bearings' equilibrium does not converge. Check that they can carry these loads with this preload, "
        "and that the errors are in um: a bare number is in metres."
    )
