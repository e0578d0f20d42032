"""Synthetic units as the bytes that a bench writes, by writers that are not ours."""

import io
import wave

import numpy as np
from nptdms import ChannelObject, RootObject, TdmsWriter

RATE = 4000
SPEC = 'unit = "mm/s"\n[[limits]]\nname = "level"\nmetric = "rms"\nband = [20, 1000]\nmax = "1.1 mm/s"\n'
GOOD, ROUGH = 1.0, 3.0  # mm/s; the RMS is 0.71 of that


def samples(seed, size=GOOD, seconds=1.0):
    t = np.arange(round(seconds * RATE)) / RATE
    return size * np.sin(2 * np.pi * 117.3 * t) + np.random.default_rng(seed).normal(0, 0.01, len(t))


def tdms(values, **properties):
    """A segment for each half second, so a first part is a sound file too."""
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        for part in np.split(values, range(RATE // 2, len(values), RATE // 2)):
            writer.write_segment([RootObject(properties), ChannelObject("g", "ai0", part, {"wf_increment": 1 / RATE})])
    return stream.getvalue()


def text(values, header=""):
    return (header + "time,ai0\n" + "".join(f"{i / RATE:.5f},{one:.5f}\n" for i, one in enumerate(values))).encode()


def wav(values):
    stream = io.BytesIO()
    with wave.open(stream, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes((8000 * values).astype("<i2").tobytes())
    return stream.getvalue()
