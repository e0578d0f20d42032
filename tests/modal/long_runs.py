"""Synthetic records of any length, made a few seconds at a time: `python -m tests.modal.long_runs KIND S HZ PATH`."""

import struct
import sys
from pathlib import Path

import numpy as np
from scipy import signal

from tests.acquisition.files import tdms_object, tdms_segment

MODES = ((305.0, 0.01, 2e7), (880.0, 0.008, 6e7), (1420.0, 0.012, 9e7))  # Hz, damping ratio, N/m
SPEED_HZ, OUTER_RACE = 116.7, 5.47  # that rate in orders, for 13 balls of 6.747 mm on 42.5 mm
_PIECE_S = 2


class Structure:
    """Force in, displacement out. Each mode's impulse response is sampled exactly."""

    def __init__(self, modes, rate):
        omega, ratio, stiffness = np.array(modes).T * [[2 * np.pi], [1], [1]]
        poles = omega * (1j * np.sqrt(1 - ratio**2) - ratio)
        self.steps, self.gains = np.exp(poles / rate), omega**2 / stiffness / poles.imag / rate
        self.states = np.zeros((len(poles), 1), complex)

    def __call__(self, force):
        total = np.zeros(len(force))
        for j, (step, gain) in enumerate(zip(self.steps, self.gains, strict=True)):
            motion, self.states[j] = signal.lfilter([gain], [1, -step], force, zi=self.states[j])
            total += motion.imag
        return total


def driven(kind, seconds, rate, modes=MODES, seed=0, every=_PIECE_S):
    """Pieces of a force and two responses, from a `hammer` that strikes `every` so many seconds, or a `shaker`."""
    rng, structure, t = np.random.default_rng(seed), Structure(modes, rate), np.arange(round(every * rate)) / rate
    lowpass, state = signal.butter(4, 0.15 * rate, fs=rate, output="sos"), np.zeros((2, 2))
    for _ in range(round(seconds / every)):
        if kind == "hammer":
            share = (t - every * rng.uniform(0.1, 0.15)) / 4e-4
            force = rng.uniform(120, 240) * np.sin(np.pi * share) * ((share > 0) & (share < 1))
        else:
            force, state = signal.sosfilt(lowpass, rng.normal(0, 20, len(t)), zi=state)
        motion = structure(force)
        moving = {name: (size * motion + rng.normal(0, 1e-8, len(t)), "m") for name, size in (("x", 1), ("y", 0.5))}
        yield {"force": (force + rng.normal(0, 0.02, len(t)), "N"), **moving}


def running(seconds, rate):
    """A spindle whose speed wanders by 0.3 %, with a spall on its outer race, and a tacho."""
    rng, bearing = np.random.default_rng(0), Structure([(4200.0, 0.04, 1.0)], rate)
    for start in range(0, round(seconds), _PIECE_S):
        t = start + np.arange(-1, round(_PIECE_S * rate)) / rate
        turns = SPEED_HZ * (t + 0.003 * np.sin(0.7 * t) / 0.7)
        knocks = np.diff(np.floor(OUTER_RACE * turns + 0.02 * np.sin(31 * t)))
        shaft = sum(size * np.sin(2 * np.pi * order * turns[1:]) for order, size in ((1, 1.0), (2, 0.5), (3, 0.3)))
        motion = shaft + 3 * bearing(knocks)
        moving = {name: (motion + rng.normal(0, 0.2, len(motion)), "m/s^2") for name in "xy"}
        yield {**moving, "tacho": (2.5 + 2.5 * np.tanh(20 * np.sin(2 * np.pi * turns[1:])), "V")}


def write(pieces, rate, path):
    with Path(path).open("wb") as file:
        for piece in pieces:
            objects = [
                tdms_object(name, struct.pack("<IIIQ", 20, 9, 1, len(values)), wf_increment=1 / rate, unit_string=unit)
                for name, (values, unit) in piece.items()
            ]
            file.write(tdms_segment(objects, b"".join(values.astype("<f4").tobytes() for values, _ in piece.values())))


if __name__ == "__main__":
    name, duration, hertz = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
    write(running(duration, hertz) if name == "running" else driven(name, duration, hertz), hertz, sys.argv[4])
