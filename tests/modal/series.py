"""Synthetic records of many hits."""

import numpy as np

import vibid
from tests.modal.taps import ring
from tests.support import RATE, times

MODES = ((305.0, 0.08, 1.0), (880.0, 0.05, 0.6), (1420.0, 0.04, 0.5), (2310.0, 0.06, 0.4), (3650.0, 0.03, 0.3))


def series(seed, each, every=0.5, noise=0.003, hum=0.0, shape=ring):
    """`each` lists every hit's modes, as (natural frequency, logarithmic decrement, amplitude)."""
    rng = np.random.default_rng(seed)
    t = times(0.1 + every * len(each))
    values = noise * rng.standard_normal(len(t)) + hum * (np.sin(100 * np.pi * t) + np.sin(300 * np.pi * t + 1) / 2)
    for number, modes in enumerate(each):
        start = 0.05 + every * (number + rng.uniform(0, 0.1))
        part = slice(round(start * RATE), round((start + 4 * every) * RATE))
        values[part] += rng.uniform(0.6, 1.2) * shape(t[part], start, modes)
    return vibid.Signal(values, RATE, "m/s^2")


def softening(t, start, modes):
    """The frequency is 3 % lower at an amplitude of 1."""
    ((frequency, decrement, amplitude),), since = modes, np.maximum(t - start, 0)
    envelope = amplitude * np.exp(-decrement * frequency * since)
    lost = 0.03 * (amplitude**2 - envelope**2) / (2 * decrement)
    return (t >= start) * envelope * np.sin(2 * np.pi * (frequency * since - lost))
