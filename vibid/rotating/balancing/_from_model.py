"""Influence coefficients from a model, through all the models that its tolerances allow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.analysis._integration import derivative_order
from vibid.core._arrays import Complexes
from vibid.core._errors import ModelError, UnitError, VibidError
from vibid.core._units import MOTION_UNITS, quantity_of
from vibid.models.description._model import Model, about_values, require_point
from vibid.models.description._parameters import covariance, square_root, uncertain, varied
from vibid.models.ensemble._route import Setup, setup_of
from vibid.models.ensemble._sampling import normal
from vibid.models.solvers._directions import Y, direction_name
from vibid.models.solvers._spin import about_inertias, at_speed, turning_bodies
from vibid.rotating.balancing._coefficients import Coefficients, drawn_readings, row_sizes
from vibid.rotating.balancing._doubt import DRAWS, Doubt, Tolerances, factors, scatter
from vibid.rotating.balancing._inputs import counted
from vibid.rotating.balancing.runs._comparison import about_pulses
from vibid.rotating.balancing.runs._run import Reading, Run

_MOSTLY_HIGH = 0.6  # of a turn. A square wave has a half.


def _derivatives(reading: Reading) -> int:
    quantity = (quantity_of(reading.unit) or ("",))[0]
    if quantity not in MOTION_UNITS:
        raise UnitError(
            f"{reading.channel!r} is in {reading.unit or 'no known unit'}, and a model gives motion. Give the sensor's "
            '--sensitivity, such as "100 mV/g", or the --unit of the numbers, such as mm/s.'
        )
    return derivative_order(quantity)


def _setup(model: Model, planes: Sequence[str], sensors: Sequence[str], run: Run) -> Setup:
    if len(sensors) != len(run.readings):
        raise VibidError(
            f"the run has {counted(len(run.readings), 'sensor')}, and {len(sensors)} are placed on the model. Give "
            "each its point and direction, as in --sensor ai0=seat1:y."
        )
    if run.speed_hz is None:
        raise VibidError('a model needs the speed of typed readings. Give it, as in --speed "12000 rpm".')
    if len(set(planes)) < len(planes):
        raise ModelError("a plane is named twice. Name each once.")
    for plane in planes:
        body, rotor = model.points[require_point(model, plane, "--plane")].body, turning_bodies(model)
        if rotor and body not in rotor:
            raise ModelError(f"plane {plane!r} is on body {body!r}, which does not turn. Choose a point on the rotor.")
    return replace(setup_of(model, planes, sensors, planes[0]), spin=at_speed(model, run.speed_hz))


def from_model(
    model: Model,
    planes: Sequence[str],
    sensors: Sequence[str],
    radii: tuple[float, ...],
    mark: float,
    exact: bool,
    run: Run,
    tolerances: Tolerances,
    random: np.random.Generator,
) -> Coefficients:
    """`mark` is where the rotor's zero points at the rising edge, in radians from y towards z."""
    stated = _setup(model, planes, sensors, run)
    setup, speed = stated.doubted(exact), float(run.speed_hz or 0)
    warnings = [*about_values(model), *about_inertias(model, setup.spin.rotor), *_about(stated, exact, mark, run)]
    omega = 2 * math.pi * speed
    sensed = np.array([(1j * omega) ** _derivatives(one) for one in run.readings])
    # The model's force points along the first sensor at time zero, and a mass at 0 degrees points along the mark.
    forces = omega**2 * np.array(radii) * np.exp(1j * (mark - (setup.angles or [Y])[0]))

    def coefficients(models: Sequence[Model]) -> Complexes:
        return np.asarray(setup.to_whirls(models, np.array([speed]))[:, 0, :-1, :, 0] * np.outer(sensed, forces))

    draws = nominal = coefficients([setup.model])
    if keys := uncertain(setup.model):
        matrix = covariance(setup.model, {key: setup.model.tolerances[key] for key in keys})
        draws = coefficients(varied(setup.model, keys, normal(random, len(keys)) @ square_root(matrix).T))
    shape = nominal.shape[1:]
    draws = draws[np.arange(DRAWS) % len(draws)] * np.exp(setup.model.unexplained * scatter(random, *shape))
    calibrations = np.array([[one.tolerance] for one in run.signals] or [[0.0]])
    draws = draws * factors(random, calibrations, 0, shape[0], 1) * factors(random, 0, tolerances.lag, 1, 1)
    start = drawn_readings(run, tolerances, random)
    return Coefficients(nominal[0], draws, start, row_sizes(nominal[0]), tuple(warnings))


def _about(setup: Setup, exact: bool, mark: float, run: Run) -> list[str]:
    warnings = [
        f"No trial confirms this correction. It needs the rotor's zero to point along {direction_name(mark)} at the "
        "tacho's rising edge, and each sensor to read positive along its stated direction; with a sign reversed, the "
        "correction adds to the unbalance. Check it with a run, which can serve as a trial.",
        *about_pulses(run),
    ]
    if run.typed:
        warnings.append(
            "With a model, a typed amplitude must be from zero to the peak, and a typed phase that of the positive "
            "peak against the rising edge. Many meters show an RMS."
        )
    if (run.pulse_width or 0) > _MOSTLY_HIGH:
        warnings.append(
            f"The tacho is high for {run.pulse_width:.0%} of a turn, so its rising edge is probably where the tape or "
            "the slot ends. Count the angles from that end."
        )
    if setup.tolerances(exact) == "typical":
        warnings.append(
            Doubt(
                f"Model {setup.model.name} states no tolerances, so it has not been calibrated, and the intervals rest "
                "on typical ones. Calibrate it, or make trial runs."
            )
        )
    return warnings
