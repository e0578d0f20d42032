"""Synthetic production lines, made with NumPy alone."""

from dataclasses import dataclass

import numpy as np

import vibid

FAULTS = ("order", "band", "line", "slight band", "close line", "sidebands")


@dataclass(frozen=True)
class Line:
    """Its orders scatter by 20 % and its speeds by 0.4 %. Amplitudes are in m/s^2."""

    speed_hz: float = 120.0
    rate: int = 12800
    seconds: float = 1.0
    orders: tuple = (1.0, 0.5, 0.3, 0.15, 0.1)
    scatter: str = "log-normal"
    noise: float = 0.05
    noise_scatter: float = 0.1
    wander: float = 0.0  # the most that a unit's speed deviates within its record, as an RMS share
    extras: bool = False  # mains hum, a resonance, and the tone of a slipping bearing

    def _sizes(self, random, count):
        if self.scatter == "uniform":
            return 1 + 0.2 * 3**0.5 * random.uniform(-1, 1, count)
        normal = random.standard_normal(count)
        return np.exp(0.2 * normal) if self.scatter == "log-normal" else np.abs(1 + 0.2 * normal)

    def unit(self, random, fault=None, *, at=None):
        """`at` places a fault: it is the order's number, or else a frequency."""
        t = np.arange(round(self.seconds * self.rate)) / self.rate
        hz = np.fft.rfftfreq(len(t), 1 / self.rate)

        def tone(cycles):
            return np.sin(2 * np.pi * (cycles + random.uniform()))

        def anywhere(low, high):
            return at or np.exp(random.uniform(np.log(low), np.log(high)))

        speed = self.speed_hz * (1 + 0.004 * random.standard_normal())
        swing = sum(tone(rate * t) for rate in random.uniform(0.1, 2.5, 4)) / 2**0.5
        turns = np.cumsum(speed * (1 + self.wander * random.uniform() * swing)) / self.rate
        sizes = np.array(self.orders) * self._sizes(random, len(self.orders))
        order = (fault == "order" and at) or random.integers(1, len(sizes) + 1)
        if fault == "order":
            sizes[order - 1] *= 4
        parts = [size * tone(number * turns) for number, size in enumerate(sizes, 1)]
        if fault == "sidebands":  # each a tenth of the first order, as from a cracked rotor bar
            parts[0] = parts[0] * (1 + 0.2 * tone(random.uniform(5, 10) / self.seconds * t))
        if fault == "line":
            parts.append(sizes[0] / 10 * tone(anywhere(speed / 3, 0.45 * self.rate) * t))
        if fault == "close line":  # 3 to 10 lines of the spectrum from an order
            gap = random.choice([-1, 1]) * random.uniform(3, 10) / self.seconds
            parts.append(sizes[0] / 10 * tone((order * speed + gap) * t))
        shape = np.exp(self.noise_scatter * random.standard_normal()) * np.ones(len(hz))
        if self.extras:
            parts.append(0.06 * self._sizes(random, 2) @ [tone(50 * t), tone(150 * t) / 2])
            parts.append(0.08 * self._sizes(random, 1) * tone(6.43 * (1 + 0.003 * random.standard_normal()) * turns))
            ratio = hz / (0.17 * self.rate * (1 + 0.02 * random.standard_normal()))
            shape *= np.abs(1 + 0.4 / (1 - ratio**2 + 0.06j * ratio))
        if fault in ("band", "slight band"):  # three times the noise over a third of an octave, or twice over a half
            factor, octaves = (3, 1 / 3) if fault == "band" else (2, 1 / 2)
            shape[np.abs(np.log2(hz.clip(1) / anywhere(self.rate / 40, self.rate / 2.5))) < octaves / 2] *= factor
        parts.append(self.noise * np.fft.irfft(np.fft.rfft(random.standard_normal(len(t))) * shape, len(t)))
        return vibid.Signal(sum(parts), self.rate, "m/s^2", name="housing")


SMALL = Line(rate=2048, orders=(1.0, 0.4, 0.2))


def save(path, *signals):
    path.parent.mkdir(exist_ok=True)
    vibid.convert(vibid.Recording(signals, path.with_name("none"), ""), path)
    return path
