"""Influence coefficients from trial runs: each is the change of a reading over the mass that made it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from vibid.core._arrays import Complexes, Floats
from vibid.rotating.balancing._coefficients import Coefficients, drawn_readings
from vibid.rotating.balancing._doubt import Doubt, Tolerances, rms_of
from vibid.rotating.balancing.runs._comparison import to_speed, unknown_powers
from vibid.rotating.balancing.runs._run import Run

# Of a reading. With the usual repeatability, a smaller change leaves over a tenth of the unbalance in doubt.
_ENOUGH_CHANGE = 0.25
_CLEAR_CHANGE = 4.0  # times its error
_ROUNDING = 1e-6  # of a reading; what is left of the errors when all tolerances are zero


def from_trials(
    runs: Sequence[Run],
    masses: Complexes,
    drawn_masses: Complexes,
    stay: bool,
    tolerances: Tolerances,
    random: np.random.Generator,
) -> Coefficients:
    """The start is the first run, and all readings are brought to its speed."""
    start = runs[0]
    ratios = np.array([start.speed_hz / run.speed_hz if start.speed_hz and run.speed_hz else 1.0 for run in runs])
    scaling = np.column_stack([to_speed(start.units, ratio) for ratio in ratios])
    values = np.column_stack([run.values for run in runs]) * scaling
    draws = np.stack([drawn_readings(run, tolerances, random) for run in runs], axis=-1) * scaling
    draws *= np.exp(unknown_powers(random, len(values), 1) * np.log(ratios))
    before = np.arange(len(masses)) * stay
    changes = values[:, 1:] - values[:, before]
    own = np.column_stack([run.errors for run in runs]) * scaling
    errors = np.hypot(own, max(rms_of(tolerances.repeatability), _ROUNDING) * np.abs(values))
    errors = np.maximum(np.hypot(errors[:, 1:], errors[:, before]), 1e-150)
    scales = np.exp(np.log(errors).mean(axis=1))
    solvable = _stands_clear(changes / scales[:, None], errors / scales[:, None])
    warnings = list(_about_changes(np.abs(changes), np.abs(values[:, before]), errors, start.typed))
    if not solvable:
        warnings.append(
            Doubt(
                "No correction can be given: "
                + (
                    "the trials' effects, or the differences between them, are"
                    if len(masses) > 1
                    else "the trial's effect is"
                )
                + " no larger than the readings' own scatter."
            )
        )
    drawn = (draws[..., 1:] - draws[..., before]) / drawn_masses[:, None, :]
    return Coefficients(changes / masses, drawn, draws[..., 0], scales, tuple(warnings), solvable)


def _stands_clear(changes: Complexes, errors: Floats) -> bool:
    """Whether the weakest combination of the trials did more than noise does in 19 cases of 20."""
    weakest = np.linalg.svd(changes / np.sqrt(np.mean(errors**2, axis=0)), compute_uv=False)[-1]
    return bool(weakest > math.sqrt(special.gammaincinv(abs(len(changes) - changes.shape[1]) + 1, 0.95)))


def _about_changes(changes: Floats, before: Floats, errors: Floats, typed: bool) -> Iterator[str]:
    wanted = np.maximum(_ENOUGH_CHANGE * before, _CLEAR_CHANGE * errors)
    for plane, reached in enumerate((changes / wanted).T):
        if reached.max() < 1:
            share = changes[reached.argmax(), plane] / (before[reached.argmax(), plane] or math.inf)
            yield (
                f"Trial {plane + 1} changed the vibration too little, by {share:.0%}. It should change a reading by "
                f"{_ENOUGH_CHANGE:.0%} or more, and by well over its scatter. Use a heavier trial mass"
                + ("." if typed else ", and check that the tacho gives one pulse a turn.")
            )
