"""Synthetic tap records with their truth, and the Cramer-Rao bound, written without vibid's help."""

import numpy as np
from scipy import signal

import vibid
from tests.support import RATE, times

NATURAL = 305.0


def pole(frequency, decrement):
    return 2 * np.pi * frequency * (2j * np.pi - decrement) / np.hypot(2 * np.pi, decrement)


def ring(t, start, modes, phase=-np.pi / 2):
    """`modes` lists (natural frequency, logarithmic decrement, amplitude)."""
    since = np.maximum(t - start, 0)
    return (t >= start) * sum(a * np.exp(pole(f, d) * since + 1j * phase).real for f, d, a in modes)


def tap(seed, modes, noise, seconds=1.0, rate=RATE, colour=None, extra=None):
    """With a random offset, start and phase. `extra(t, start, rng)` adds whatever else the record holds."""
    rng = np.random.default_rng(seed)
    t, start = times(seconds, rate), seconds * rng.uniform(0.02, 0.1)
    hiss = rng.standard_normal(len(t))
    if colour:
        hiss = colour(hiss)
        hiss /= hiss.std()
    values = ring(t, start, modes, rng.uniform(0, 2 * np.pi)) + rng.uniform(-1, 1) + noise * hiss
    return vibid.Signal(values + (extra(t, start, rng) if extra else 0), rate, "m/s^2")


def red(white):
    return signal.lfilter([1], [1, -0.95], white)


def brown(white):
    return signal.lfilter([1], [1, -0.9995], white)


def band_limited(white):
    return signal.sosfilt(signal.butter(4, (700, 900), "bandpass", fs=RATE, output="sos"), white)


def hum(size, frequencies=(50.0, 150.0)):
    return lambda t, start, rng: sum(size * np.sin(2 * np.pi * f * t + rng.uniform(0, 7)) for f in frequencies)


def bound(decrement, noise, seconds=0.94):
    """The least relative standard deviation of the decrement, for a known start and an unknown offset."""
    t, one = times(seconds), pole(NATURAL, decrement)
    motion = np.exp(one * t)
    slopes = np.column_stack([(t * motion).real, -(t * motion).imag, motion.real, motion.imag, t**0])
    covariance = noise**2 * np.linalg.inv(slopes.T @ slopes)[:2, :2]
    gradient = np.array([1 / one.real, -1 / one.imag])
    return float(np.sqrt(gradient @ covariance @ gradient))


def rubbing(t, start, rng):
    """Dry friction: the envelope falls along a straight line."""
    since = t - start
    return (since > 0) * np.maximum(1 - since / 0.6, 0) * np.sin(2 * np.pi * NATURAL * since)
