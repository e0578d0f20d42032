"""Synthetic signals with a truth in closed form."""

from pathlib import Path

import numpy as np
from nptdms import ChannelObject, TdmsWriter

ROOT = Path(__file__).resolve().parents[1]
G = 9.80665
RATE = 25600


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def tones(t, frequencies, amplitudes):
    """The real part of complex amplitudes turning as exp(+i omega t)."""
    return (np.exp(2j * np.pi * np.outer(t, frequencies)) @ np.asarray(amplitudes, complex)).real


def struck(t, at, frequency=400.0, ratio=0.02, width=3 / RATE):
    """Displacement and acceleration of one mass under a smooth unit impulse, through its receptance."""
    omega, natural = 2 * np.pi * np.fft.rfftfreq(4 * len(t), 1 / RATE), 2 * np.pi * frequency
    pulse = RATE * np.exp(-((omega * width) ** 2) / 2 - 1j * omega * at / RATE)
    motion = pulse / (natural**2 - omega**2 + 2j * ratio * natural * omega)
    return np.fft.irfft(motion)[: len(t)], np.fft.irfft(-(omega**2) * motion)[: len(t)]


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def middle(values):
    return values[len(values) // 10 : -(len(values) // 10)]


def write_tdms(path, values, rate=RATE, unit="Volts", name="Dev1/ai0"):
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([ChannelObject("bench", name, values, {"wf_increment": 1 / rate, "unit_string": unit})])
    return path


def kinds(signal):
    return {finding.kind for finding in signal.health}
