"""A synthetic structure driven by a hammer or a shaker, solved exactly in the frequency domain."""

import numpy as np
from scipy import signal

import vibid

RATE = 8192.0
MODES = ((305.0, 0.02, 2e7), (880.0, 0.01, 9e7))  # natural frequency, damping ratio, stiffness


def receptance(frequencies, modes=MODES):
    return sum(1 / (k * (1 - (frequencies / f) ** 2 + 2j * z * frequencies / f)) for f, z, k in modes)


def driven(force, rng, modes=MODES, noise=0.0, force_noise=0.0, order=2):
    """Force and response; `order` 2 is acceleration. Each noise is a share of its channel's peak."""
    size = len(force) + round(max(14 / (2 * np.pi * f * z) for f, z, _ in modes) * RATE)
    frequencies = np.fft.rfftfreq(size, 1 / RATE)
    curve = receptance(frequencies, modes) * (2j * np.pi * frequencies) ** order
    response = np.fft.irfft(np.fft.rfft(force, size) * curve, size)[: len(force)]
    force, response = (
        clean + np.abs(clean).max() * (level * rng.standard_normal(len(clean)) + rng.uniform(-0.2, 0.2))
        for clean, level in ((force, force_noise), (response, noise))
    )
    unit = ("m", "m/s", "m/s^2")[order]
    return vibid.Signal(force, RATE, "N", name="hammer"), vibid.Signal(response, RATE, unit, name="sensor")


def pulses(seconds, *hits):
    """`hits` lists (time, peak force)."""
    t = np.arange(round(seconds * RATE)) / RATE
    return sum(peak * np.exp(-(((t - at) / 3e-4) ** 2)) for at, peak in hits)


def hammered(seed, count=4, every=1.0, **options):
    rng = np.random.default_rng(seed)
    hits = [(0.05 + every * (n + rng.uniform(0, 0.03)), rng.uniform(80, 150)) for n in range(count)]
    return driven(pulses(count * every + 0.05, *hits), rng, **options)


def shaken(seed, seconds=8.0, sweep=False, **options):
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * RATE)) / RATE
    lowpass = signal.butter(8, 1500, fs=RATE, output="sos")
    force = (
        signal.chirp(t, 50, seconds, 1500, phi=90) if sweep else signal.sosfilt(lowpass, rng.standard_normal(len(t)))
    )
    return driven(10 * force, rng, **options)
