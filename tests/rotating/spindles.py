"""Synthetic records of a spindle: its orders, and what may knock, buzz or spike on top of them."""

from dataclasses import dataclass

import numpy as np

import vibid
from tests.support import RATE, G, times

SPINDLE = vibid.Bearing(13, 6.747e-3, 42.5e-3, np.radians(15))
SHARE = 6.747 / 42.5 * np.cos(np.radians(15))


@dataclass
class Spindle:
    speed: float
    seed: int = 0
    seconds: float = 1.0
    wander: float = 0.0

    def __post_init__(self):
        self.random, self.t = np.random.default_rng(self.seed), times(self.seconds)
        swing = np.sin(2 * np.pi * (self.random.uniform(0.7, 2) * self.t + self.random.random()))
        self.speeds = self.speed * (1 + self.wander * swing)
        self.turns = np.cumsum(self.speeds) / RATE

    def signal(self, more=0.0, noise=0.05):
        """With orders of 0.6, 0.15 and 0.05 mm/s."""
        orders = sum(
            size * 2e-3 * np.pi * order * self.speeds * np.cos(2 * np.pi * order * self.turns + order)
            for order, size in ((1, 0.6), (2, 0.15), (3, 0.05))
        )
        return vibid.Signal(orders + more + noise * self.random.standard_normal(len(self.t)), RATE, "m/s^2")

    def knocks(self, starts, sizes):
        """Each rings a resonance at 6 kHz."""
        values = np.zeros(len(self.t))
        places = np.ceil(starts * RATE).astype(int)[:, None] + np.arange(150)
        angle = 2 * np.pi * 6000 * (places / RATE - starts[:, None])
        rings, inside = np.reshape(sizes, (-1, 1)) * np.exp(-0.04 * angle) * np.sin(angle), places < len(values)
        np.add.at(values, places[inside], rings[inside])
        return values

    @staticmethod
    def order(part, slip=0.0):
        """With a cage that lags by `slip`."""
        cage = (1 - SHARE) / 2 * (1 - slip)
        ball = 42.5 / 6.747 * (1 - SHARE**2) * (1 - slip)
        return {"cage": cage, "outer_race": 13 * cage, "inner_race": 13 * (1 - cage), "ball": ball}[part]

    def fault(self, part, slip=0.0, size=2 * G, jitter=0.0, depth=0.7):
        """With a `depth` over 1, a turning part knocks only while it is in the load."""
        order = self.order(part, slip)
        counts = np.arange(0.5, order * self.turns[-1] - 0.5)
        turns = (counts + jitter * self.random.standard_normal(len(counts))) / order
        passes = {"inner_race": 1.0, "ball": self.order("cage", slip)}.get(part, 0.0)
        swell = (1 + depth * np.cos(2 * np.pi * passes * turns)).clip(0) / (1 + depth)
        return self.knocks(np.interp(turns, self.turns, self.t), size * swell)

    def drive(self, supply_order, carrier=4000.0):
        """An inverter's carrier has sidebands at odd multiples of the supply's frequency."""
        sizes = {1: 0.05, 3: 0.1, 5: 0.03}
        return sum(
            G * sizes[abs(k)] * np.sin(2 * np.pi * (carrier * self.t + k * supply_order * self.turns) + k)
            for k in (-5, -3, -1, 1, 3, 5)
        )

    def spikes(self, hz, size=0.3 * G):
        return self.knocks(np.arange(0, self.seconds, 1 / hz), size)
