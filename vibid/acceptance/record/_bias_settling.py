"""A sensor's bias that is still settling, as after its current was switched on or it was overloaded."""

import numpy as np

from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._windows import HANN

_CELLS = 64  # offsets along the record, so that a fit of four parameters cannot explain them by chance
_LONGEST_CELL, _SHORTEST_CELL = 2**14, 8  # samples: at most 2^20 are read, and a cell's variance needs several
_TIME_CONSTANTS = np.geomspace(0.25, _CELLS, 60)  # in cells. A slower one is a straight drift, which is taken out.
_EXPLAINED = 0.97  # of what a straight line leaves. A random drift is seldom so nearly one exponential.


def about_settling(signal: Signal) -> str | None:
    """If an exponential bends the offset by more than the vibration's own RMS. Less is left to the level's interval."""
    count, length = len(signal), min(len(signal) // _CELLS, _LONGEST_CELL)
    if length < _SHORTEST_CELL:
        return None
    starts, taper = np.linspace(0, count - length, _CELLS).astype(int).tolist(), HANN.samples(length)
    rows = np.array([held(cut(samples_of(signal), start, start + length)) for start in starts])
    offsets = rows @ taper / taper.sum()
    cells = np.arange(_CELLS)
    lines = np.linalg.qr(np.vander(cells, 2))[0]
    curves = np.column_stack([offsets, np.exp(-cells[:, None] / _TIME_CONSTANTS)])
    bent, decays = np.split(curves - lines @ (lines.T @ curves), [1], axis=1)
    sizes = (bent * decays).sum(axis=0) / (decays**2).sum(axis=0)
    best = int(np.argmax(sizes**2 * (decays**2).sum(axis=0)))
    fitted = sizes[best] * decays[:, best]
    if fitted @ fitted <= _EXPLAINED * float(np.sum(bent**2)):
        return None
    vibration = float(np.sqrt(np.median(rows.var(axis=1)) + np.var(bent[:, 0] - fitted)))
    if np.abs(fitted).max() <= vibration:
        return None
    # Integration magnifies what is left, so it has to fall well below the vibration.
    settled = _TIME_CONSTANTS[best] * np.log(100 * abs(sizes[best]) / max(vibration, 1e-9 * abs(sizes[best])))
    settled_s = signal.start_s + (settled + 1) * count / _CELLS / known_rate(signal)
    return (
        f"Channel {signal.name!r} has a bias that is still settling, until about {settled_s:.2g} s. "
        "Wait longer after switching the sensor on, or start later with the spec's time"
    )
