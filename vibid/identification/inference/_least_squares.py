"""From the sensors' readings to the forces, and so to the target, by regularised least squares.

At each frequency the readings are A f + noise, with each force in units of its prior strength. The singular vectors
of A split this into separate problems of one sensor and one source. Each gets the filter factor of `limit_gain`:
1 where its gain is ordinary or its reading clear of the noise, and less where it would only multiply noise.
With one sensor and one source, all this is W.
"""

import math
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.dsp._kernels import running_max
from vibid.identification.inference._gain_limit import limit_gain
from vibid.identification.inference._matrices import RIDGE, TINY, adjoint, product, squared
from vibid.identification.inference._records import Records
from vibid.models.ensemble._trust import gain_ceiling

_FLOOR_BLOCK, _FLOOR_MARGIN = 64, 1.5  # bins; the quietest blocks read low by chance
_CLEAR_LINE = 100.0  # in power, over all that the noise could hide, which then moves its amplitude by a tenth
_LINE_BINS = 17  # of the padded record; they hold a line's lobe through any window


@dataclass(frozen=True, eq=False)
class Weights:
    """On the readings, by frequency and sensor."""

    plain: Complexes
    applied: Complexes
    untrusted: Mask
    gain: Floats  # the target's displacement over the sensors', before the limit
    floor: float  # the readings' noise density, at most


@dataclass(frozen=True, eq=False)
class Directions:
    """By frequency and direction."""

    probes: Complexes  # then by sensor; unit vectors that pick a direction out of the readings
    strengths: Floats  # the readings in that direction, per force
    parts: Complexes  # then by sensor; they add up to the weights that give the result


def directions_of(records: Records, responses: Complexes, frequencies: Floats) -> Directions:
    """Of one model."""
    readings, result = records.equations(responses, frequencies)
    sensors, sources = readings.shape[-2:]
    if min(sensors, sources) > 1:
        left, strengths, right = np.linalg.svd(readings, full_matrices=False)
    else:
        strengths = np.sqrt(squared(readings, (-2, -1)) + TINY)[:, None]
        unit, one = readings * (1 / strengths[..., None]), np.ones((len(readings), 1, 1), complex)
        left, right = (unit, one) if sources == 1 else (one, unit)
    ridge = RIDGE * strengths[:, :1] ** 2 * (strengths.shape[1] > 1)
    factors = np.sum(result * right.conj(), axis=-1) * (strengths / (strengths**2 + ridge))
    return Directions(adjoint(left), strengths, factors[..., None] * adjoint(left))


def gains_of(records: Records, directions: Directions, frequencies: Floats) -> Floats:
    return np.sqrt(squared(directions.parts * records.w_per_weight(frequencies)[:, None]))


def ceiling_of(records: Records, directions: Directions, frequencies: Floats, planes: int = 1) -> float:
    """Where sources must be told apart, a large gain is the rule and not a node. Noise alone then gets none."""
    if directions.parts.shape[1] > planes:
        return 1.0
    return gain_ceiling(gains_of(records, directions, frequencies).max(axis=1))


def weights_of(records: Records, directions: Directions, ceiling: float, planes: int = 1) -> Weights:
    """The directions are on the records' own grid."""
    densities, gains = records.densities(directions.probes), gains_of(records, directions, records.grid_hz)
    floor = min(float(records.floors.max()), _quietest(records, directions.probes))
    limits = [
        limit_gain(gain, ceiling, density, strength**2, floor)
        for gain, density, strength in zip(gains.T, densities.T, directions.strengths.T, strict=True)
    ]
    factors = records.smoothed(np.stack([limit.factor for limit in limits], axis=1))
    plain, untrusted = directions.parts.sum(axis=1), np.any([limit.untrusted for limit in limits], axis=0)
    if planes > 1:  # a line that whirls one way leaves only noise in the other, which is no fault of the line's
        clearance = records.densities(plain[:, None])[:, 0] / (squared(plain) * floor + TINY)
        untrusted &= running_max(clearance, _LINE_BINS // 2) < _CLEAR_LINE
    return Weights(
        plain=plain,
        applied=np.sum(directions.parts * factors[..., None], axis=1),
        untrusted=untrusted,
        gain=np.linalg.norm(gains, axis=1),
        floor=floor,
    )


def _quietest(records: Records, probes: Complexes) -> float:
    """Broad vibration hides each sensor's own floor. The mix of readings that the sources reach least shows it."""
    directions, sensors = probes.shape[1:]
    if sensors == 1:
        return math.inf
    estimate, readings = records.windowed(records.window_for(records.drift_free[0]))
    # Above this, an anti-alias filter may hide the floor.
    first, stop = np.searchsorted(
        estimate.frequencies_hz, [records.band_hz[0], min(records.band_hz[1], 0.4 * records.first.sample_rate)]
    )
    bins = np.arange(first, first + (stop - first) // _FLOOR_BLOCK * _FLOOR_BLOCK)
    if not len(bins):
        return math.inf
    picked = product(probes[records.nearest(estimate.frequencies_hz[bins])], readings[bins])
    spare = sensors - directions
    left = (squared(readings[bins], (-2, -1)) - squared(picked, (-2, -1))).clip(0)
    power = left / spare if spare else squared(picked[:, -1])
    blocks = power.reshape(-1, _FLOOR_BLOCK).mean(axis=1) / (2 * estimate.noise_bandwidth_hz)
    return _FLOOR_MARGIN * float(np.quantile(blocks, 0.1))
