"""Linear algebra on very many very small matrices, which lie along the last two axes."""

import numpy as np

from vibid.core._arrays import Complexes, Floats

RIDGE = 1e-12  # of the largest squared singular value: what lies below it is not seen at all
TINY = 1e-300


def squared(values: Complexes, axis: int | tuple[int, int] = -1) -> Floats:
    return np.asarray(np.sum(values.real**2 + values.imag**2, axis=axis))


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def product(left: Complexes, right: Complexes) -> Complexes:
    return np.asarray(sum(left[..., :, i, None] * right[..., None, i, :] for i in range(left.shape[-1])))


def pseudo_inverse(readings: Complexes) -> Complexes:
    """The forces of least norm that fit the readings best, as a matrix on them."""
    sensors, sources = readings.shape[-2:]
    turned, size = adjoint(readings), squared(readings, (-2, -1))[..., None, None] + TINY
    if min(sensors, sources) == 1:
        return np.asarray(turned * (1 / size))
    if sensors < sources:
        return adjoint(pseudo_inverse(turned))
    return np.asarray(np.linalg.solve(product(turned, readings) + RIDGE * size * np.eye(sources), turned))


def interpolated_rows(frequencies_hz: Floats, knots_hz: Floats, rows: Complexes) -> Complexes:
    """Linearly along the first axis, and constant beyond its ends."""
    columns = [np.interp(frequencies_hz, knots_hz, column) for column in rows.reshape(len(rows), -1).T]
    return np.stack(columns, axis=-1).reshape(len(frequencies_hz), *rows.shape[1:])
