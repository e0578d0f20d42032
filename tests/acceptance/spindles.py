"""Synthetic spindles on a bench: sound ones, and what goes wrong. Each kind draws its own sizes and times."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import vibid
from tests.support import G, times

RATE = 12800
T = times(2, RATE)
GOOD, ROUGH = {1: 0.6, 2: 0.15, 3: 0.05}, {1: 1.7, 2: 0.15}  # mm/s by order; the limit below is 1.56 for one tone
LEVEL = '[[limits]]\nmetric = "rms"\nband = [10, 1000]\nmax = "1.1 mm/s"\n'


def shaft(speeds_hz, orders, rate=RATE):
    """The acceleration of orders with these velocity amplitudes in mm/s, for a speed at each sample."""
    angle = 2 * np.pi * np.cumsum(speeds_hz) / rate
    return sum(2e-3 * np.pi * k * speeds_hz * size * np.cos(k * angle + k) for k, size in orders.items())


def pulses(speeds_hz, rate=RATE):
    return vibid.Signal(np.tanh(5 * np.sin(2 * np.pi * np.cumsum(speeds_hz) / rate)), rate, "V", name="tacho")


def sensed(values, random, rate=RATE):
    return vibid.Signal(values + 0.035 * random.standard_normal(len(values)), rate, "m/s^2", name="housing")


@dataclass
class Unit:
    speed: float
    random: np.random.Generator

    @classmethod
    def drawn(cls, seed):
        """At 1500 to 40,000 rpm, and off the mains, where a test of its own goes."""
        random = np.random.default_rng(seed)
        speed = np.exp(random.uniform(np.log(25), np.log(667)))
        return cls(speed * 1.03 if min(abs(speed - 50), abs(speed - 60)) < 0.5 else speed, random)

    def between(self, low, high):
        return self.random.uniform(low, high)

    def running(self, orders=GOOD, share=1.0):
        return shaft(self.speed * share * np.ones(len(T)), orders)

    def wander(self, most, t=T):
        return 1 + most * np.sin(2 * np.pi * self.between(0.3, 3) * t + self.between(0, 7))

    def hum(self, size, orders=1):
        hz = self.random.choice([50, 60])
        return size * G * sum(np.sin(2 * np.pi * k * hz * T + k) / k for k in range(1, orders + 1))

    def resonance(self):
        hz = self.between(80, 900)
        noise = signal.lfilter(*signal.iirpeak(hz, self.between(3, 15), RATE), self.random.standard_normal(len(T)))
        return 0.4e-3 * 2 * np.pi * hz * noise / noise.std()

    def run_up(self, orders):
        """Or down."""
        first = self.between(0, 0.8)
        share = np.clip(first + (1 - first) * T / self.between(0.5, 2), 0, 1)[:: self.random.choice([1, -1])]
        return self.running(orders, share) * share**2


SOUND = {
    "steady": lambda unit: unit.running(),
    "quiet": lambda unit: unit.running({1: unit.between(0.05, 0.1), 2: 0.02}),
    "one order": lambda unit: unit.running({1: 0.6}),
    "wandering": lambda unit: unit.running(share=unit.wander(unit.between(0.002, 0.03))),
    "with hum": lambda unit: unit.running() + unit.hum(unit.between(0.001, 0.005), 3),
    "with a resonance": lambda unit: unit.running() + unit.resonance(),
    "beating": lambda unit: unit.running() + unit.running({1: unit.between(0.1, 0.4)}, 1 + 3 / unit.speed),
    "drifting bias": lambda unit: unit.running() + unit.between(-1, 1) * G * T,
}
UNSOUND = {
    "sensor comes off": lambda unit: unit.running() * (unit.between(0.2, 1.7) > T) + unit.hum(0.002),
    "sensor put on late": lambda unit: unit.running() * (unit.between(0.35, 1.8) < T),
    "running up or down": lambda unit: unit.run_up(GOOD),
    "only noise": lambda unit: 0 * T,
    "only hum": lambda unit: unit.hum(unit.between(0.002, 0.012), 3),
    "bias settling": lambda unit: unit.running() + unit.between(3, 20) * G * np.exp(-T / unit.between(0.03, 0.5)),
}
OFF_SPEED = {
    "a fraction of the speed": lambda unit: unit.running(share=unit.random.choice([1 / 4, 1 / 3, 1 / 2, 2 / 3, 2])),
    "another speed": lambda unit: unit.running(share=unit.between(1.06, 1.9) ** unit.random.choice([1, -1])),
}
DILUTED = {
    "rough, and sensor works loose": lambda unit: (
        unit.running(ROUGH) * np.where(unit.between(0.5, 1.9) > T, 1, unit.between(0, 0.8))
    ),
    "rough, and contact breaks": lambda unit: (
        unit.running(ROUGH) * (abs(T - unit.between(0.3, 1.7)) > unit.between(0.05, 0.3))
    ),
    "rough, and running up": lambda unit: unit.run_up(ROUGH),
}
