"""From the sensors' readings to the forces, and so to the target, by regularised least squares.

At each frequency the readings are A f + noise, with each force in units of its prior strength. The singular vectors
of A split this into separate problems of one sensor and one source. Each gets the filter factor of `limit_gain`:
1 where its gain is ordinary or its reading clear of the noise, and less where it would only multiply noise.
With one sensor and one source, all this is W.
"""

import math
from dataclasses import dataclass

import numpy as np

from vibid._arrays import Complexes, Floats, Mask
from vibid.identification._gain_limit import gain_ceiling, limit_gain
from vibid.identification._records import Records

_RIDGE = 1e-12  # of the largest squared singular value: what lies below it is not seen at all
_TINY = 1e-300
_FLOOR_BLOCK, _FLOOR_MARGIN = 64, 1.5  # bins; the quietest blocks read low by chance


@dataclass(frozen=True, eq=False)
class Weights:
    """On the readings, by frequency and sensor."""

    plain: Complexes
    applied: Complexes
    untrusted: Mask
    gain: Floats  # the target's displacement over the sensors', before the limit
    floor: float  # the readings' noise density, at most


@dataclass(frozen=True, eq=False)
class _Directions:
    """By frequency and direction."""

    probes: Complexes  # then by sensor; unit vectors that pick a direction out of the readings
    strengths: Floats
    factors: Complexes  # from what a probe picks to the result
    gains: Floats


def squared(values: Complexes, axis: int | tuple[int, int] = -1) -> Floats:
    return np.asarray(np.sum(values.real**2 + values.imag**2, axis=axis))


def product(left: Complexes, right: Complexes) -> Complexes:
    """The matrix product, for very many very small matrices."""
    return np.asarray(sum(left[..., :, i, None] * right[..., None, i, :] for i in range(left.shape[-1])))


def pseudo_inverse(readings: Complexes) -> Complexes:
    """The forces of least norm that fit the readings best, as a matrix on them."""
    sensors, sources = readings.shape[-2:]
    adjoint, size = readings.conj().swapaxes(-1, -2), squared(readings, (-2, -1))[..., None, None] + _TINY
    if min(sensors, sources) == 1:
        return np.asarray(adjoint * (1 / size))
    if sensors < sources:
        return pseudo_inverse(adjoint).conj().swapaxes(-1, -2)
    return np.asarray(np.linalg.solve(product(adjoint, readings) + _RIDGE * size * np.eye(sources), adjoint))


def _directions(records: Records, responses: Complexes, frequencies: Floats) -> _Directions:
    readings, result = records.equations(responses, frequencies)
    sensors, sources = readings.shape[-2:]
    if min(sensors, sources) > 1:
        left, strengths, right = np.linalg.svd(readings, full_matrices=False)
    else:
        strengths = np.sqrt(squared(readings, (-2, -1)) + _TINY)[:, None]
        unit, one = readings * (1 / strengths[..., None]), np.ones((len(readings), 1, 1), complex)
        left, right = (unit, one) if sources == 1 else (one, unit)
    ridge = _RIDGE * strengths[:, :1] ** 2 * (strengths.shape[1] > 1)
    factors = np.sum(result * right.conj(), axis=-1) * (strengths / (strengths**2 + ridge))
    probes = left.conj().swapaxes(-1, -2)
    per_metre = np.sqrt(squared(probes * records.readings_per_metre(frequencies)[:, None]))
    gains = np.abs(factors) * per_metre / ((2 * np.pi * frequencies) ** records.result_order)[:, None]
    return _Directions(probes, strengths, factors, gains)


def ceiling_of(records: Records, responses: Complexes, frequencies: Floats) -> float:
    """Where forces must be told apart, a large gain is the rule and not a node. Noise alone then gets none."""
    if min(len(records.prepared), responses.shape[-1]) > 1:
        return 1.0
    return gain_ceiling(_directions(records, responses, frequencies).gains[:, 0])


def weights_of(records: Records, responses: Complexes, ceiling: float) -> Weights:
    """`responses` are on the records' own grid."""
    found = _directions(records, responses, records.grid_hz)
    densities = records.densities(found.probes)
    floor = min(float(records.floors.max()), _quietest(records, found.probes))
    limits = [
        limit_gain(gain, ceiling, density, strength**2, floor)
        for gain, density, strength in zip(found.gains.T, densities.T, found.strengths.T, strict=True)
    ]
    parts = found.factors[..., None] * found.probes
    return Weights(
        plain=parts.sum(axis=1),
        applied=np.sum(
            parts * records.smoothed(np.stack([limit.factor for limit in limits], axis=1))[..., None], axis=1
        ),
        untrusted=np.any([limit.untrusted for limit in limits], axis=0),
        gain=np.linalg.norm(found.gains, axis=1),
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
