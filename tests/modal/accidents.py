"""Synthetic taps with what goes wrong on a bench, solved exactly in the frequency domain."""

import numpy as np
from scipy import fft, signal

import vibid
from tests.modal.driven import receptance

RATE = 25600.0
_FINER = 4  # the rate ahead of the ADC, over the ADC's


def two_modes(frequency):
    return (frequency, 0.03, 2e7), (2.2 * frequency, 0.02, 5e7)


def half_sine(seconds, at=0.05, width=4e-4, rate=RATE):
    share = (np.arange(round(seconds * rate)) / rate - at) / width
    return 200 * np.sin(np.pi * share) * ((share > 0) & (share < 1))


def accelerated(force, modes, delay=0.0, rate=RATE):
    size = fft.next_fast_len(len(force) + round(rate * max(2 / (f * z) for f, z, _ in modes)), real=True)
    hertz = fft.rfftfreq(size, 1 / rate)
    curve = -((2 * np.pi * hertz) ** 2) * receptance(hertz, modes) * np.exp(-2j * np.pi * hertz * delay)
    return fft.irfft(fft.rfft(force, size) * curve, size)[: len(force)]


def recorded(force, response, rng, noise=0.05):
    """`noise` is in N and in m/s^2."""
    pairs = ((force, "N"), (response, "m/s^2"))
    return [vibid.Signal(values + rng.normal(0, noise, len(values)), RATE, unit) for values, unit in pairs]


def on_a_shaking_floor(seed, modes, share=0.01, hits=1, every=1.0):
    """A random force drives the same modes, to an RMS of `share` of the tap's peak."""
    rng = np.random.default_rng(seed)
    force = sum(half_sine(hits * every, 0.1 + n * every) for n in range(hits))
    response, steady = accelerated(force, modes), accelerated(rng.standard_normal(2 * len(force)), modes)[len(force) :]
    return recorded(force, response + steady * share * np.abs(response).max() / steady.std(), rng, 0.02)


def scattered(seed, frequency, ratio, scatter, hits):
    """With the frequency that each hit had."""
    rng = np.random.default_rng(seed)
    forces = [rng.uniform(0.6, 1.2) * half_sine(0.1 + 0.3 * hits, 0.05 + 0.3 * n) for n in range(hits)]
    each = frequency * (1 + scatter * rng.standard_normal(hits))
    response = sum(accelerated(force, [(own, ratio, 2e7)]) for force, own in zip(forces, each, strict=True))
    return recorded(sum(forces), response, rng), each


def saturated(seed, modes, width, kept, filtered):
    """Force and response are each cut off at their share in `kept` of their peak; then filtered, and then sampled."""
    rng = np.random.default_rng(seed)
    force = half_sine(0.3, rng.uniform(0.05, 0.051), width, _FINER * RATE)
    channels = []
    for values, share in zip((force, accelerated(force, modes, rate=_FINER * RATE)), kept, strict=True):
        limit = share * np.abs(values).max()
        cut = values.clip(-limit, limit)
        lowpass = signal.butter(8, 0.4 * RATE, fs=_FINER * RATE, output="sos")
        channels.append((signal.sosfilt(lowpass, cut) if filtered else cut)[::_FINER])
    return recorded(*channels, rng)


def running(seed, seconds=0.5):
    """Three orders of a shaft whose speed swings or drifts by 0.05 to 3 %."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * RATE)) / RATE
    swing = 10 ** rng.uniform(-3.3, -1.5) * np.sin(2 * np.pi * rng.uniform(0.1, 3) * t + rng.uniform(0, 7))
    turns = np.cumsum(rng.uniform(30, 300) * (1 + swing)) / RATE
    return sum(np.cos(2 * np.pi * order * turns + order) for order in (1, 2, 3)) + rng.normal(0, 0.05, len(t))


def chain(seed):
    """The accelerance between two masses of a chain whose dampers differ up to fiftyfold, so its modes are complex."""
    rng = np.random.default_rng(seed)
    count, hertz = rng.integers(2, 6), np.arange(5.0, 3000, 2)
    links, springs = np.eye(count) - np.eye(count, k=-1), 10 ** rng.uniform(6.5, 8, count)
    turning = 2j * np.pi * hertz[:, None, None]
    losses = 10 ** rng.uniform(-2.3, -0.6, count) * (1j if seed % 2 else turning / 4000)
    stiffness = links.T * springs * (1 + losses) @ links + turning**2 * np.diag(10 ** rng.uniform(-0.5, 1, count))
    curve = (turning**2 * np.linalg.inv(stiffness))[:, rng.integers(count), rng.integers(count)]
    hiss = rng.standard_normal((len(hertz), 2)) @ [1, 1j]
    return hertz, curve + 10 ** rng.uniform(-4.5, -2) * np.abs(curve).max() * hiss
