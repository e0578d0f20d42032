"""The figures of docs/validation.md on learnt limits: python -m benchmarks.learning [SEEDS [LINE...]]

The units are synthetic, and made with NumPy alone. Each spec is written to a file, and judged by `vibid.check`.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import vibid
from benchmarks.shared import SHARED

FAULTS = ("order", "band", "line", "close line")


@dataclass(frozen=True)
class Line:
    """A production line. Amplitudes are in m/s^2."""

    speed_hz: float = 120.0
    rate: int = 12800
    seconds: float = 1.0
    orders: tuple = (1.0, 0.5, 0.3, 0.15, 0.1)
    scatter: str = "log-normal"
    noise: float = 0.05
    noise_scatter: float = 0.1
    wander: float = 0.0  # the most, as a share of the speed
    extras: bool = False  # mains hum, a resonance, and a tone of a slipping bearing
    tolerance: float = 0.0

    def sizes(self, random, count):
        """They scatter by 20 %."""
        if self.scatter == "uniform":
            return 1 + 0.2 * 3**0.5 * random.uniform(-1, 1, count)
        normal = random.standard_normal(count)
        return np.exp(0.2 * normal) if self.scatter == "log-normal" else np.abs(1 + 0.2 * normal)

    def unit(self, random, fault=None):
        t = np.arange(round(self.seconds * self.rate)) / self.rate
        speed = self.speed_hz * (1 + 0.004 * random.standard_normal())
        swing = self.wander * random.uniform() * np.sin(2 * np.pi * random.uniform(0.2, 2) * t + random.uniform(0, 7))
        turns = np.cumsum(speed * (1 + swing)) / self.rate

        def tone(cycles):
            return np.sin(2 * np.pi * (cycles + random.uniform()))

        sizes = np.array(self.orders) * self.sizes(random, len(self.orders))
        if fault == "order":
            sizes[random.integers(len(sizes))] *= 4
        values = sum(size * tone(order * turns) for order, size in enumerate(sizes, 1))
        hz, shape = np.fft.rfftfreq(len(t), 1 / self.rate), 1.0
        if self.extras:
            values += 0.06 * self.sizes(random, 2) @ [tone(50 * t), tone(150 * t) / 2]
            values += 0.08 * self.sizes(random, 1) * tone(6.43 * (1 + 0.003 * random.standard_normal()) * turns)
            ratio = hz / (0.17 * self.rate * (1 + 0.02 * random.standard_normal()))
            shape = np.abs(1 + 0.4 / (1 - ratio**2 + 0.06j * ratio))
        if fault == "band":  # three times the noise, over a third of an octave
            centre = np.exp(random.uniform(np.log(self.rate / 40), np.log(self.rate / 2.5)))
            shape = shape * np.where(np.abs(np.log2(hz.clip(1) / centre)) < 1 / 6, 3, 1)
        noise = np.fft.irfft(np.fft.rfft(random.standard_normal(len(t))) * shape, len(t))
        values += self.noise * np.exp(self.noise_scatter * random.standard_normal()) * noise
        if fault == "line":
            values += sizes[0] / 10 * tone(np.exp(random.uniform(np.log(speed / 3), np.log(0.45 * self.rate))) * t)
        if fault == "close line":  # 3 to 10 lines of the spectrum from an order
            gap = random.choice([-1, 1]) * random.uniform(3, 10) / self.seconds
            values += sizes[0] / 10 * tone((random.integers(1, len(sizes) + 1) * speed + gap) * t)
        return vibid.Signal(values, self.rate, "m/s^2", tolerance=self.tolerance)


LINES = {
    "plain": Line(),
    "normal": Line(scatter="normal", tolerance=0.05),
    "uniform": Line(speed_hz=400, rate=25600, seconds=0.5, scatter="uniform", noise=0.02, noise_scatter=0),
    "noisy": Line(speed_hz=47, rate=5120, seconds=4, noise=0.3, noise_scatter=0),
    "rich": Line(seconds=2, rate=8192, extras=True),
    "trembling": Line(seconds=2, rate=4096, orders=(1.0, 0.2), noise=0.02, wander=0.003),
    "wandering": Line(seconds=2, rate=8192, extras=True, wander=0.01),
}


def trial(line, seed, *, units=40, good=100, faulty=25, false_reject=0.01):
    """Counts of the good units that pass, and of the faulty ones that fail."""
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "spec.toml"
        made = [line.unit(random) for _ in range(units)]
        learning = vibid.learn(made, speed=line.speed_hz, output=path, false_reject=false_reject)
        spec = vibid.load_spec(path)
    counts = Counter({"left out": len(learning.left_out), "rejected in turn": len(learning.leave_one_out_rejected)})
    results = [vibid.check(spec, line.unit(random)) for _ in range(good)]
    counts["pass"] = sum(one.verdict == "pass" for one in results)
    for reason in (reason for one in results for reason in one.reasons):
        print("  a good unit:", reason)
    for fault in FAULTS:
        counts[fault] = sum(vibid.check(spec, line.unit(random, fault)).verdict == "fail" for _ in range(faulty))
    return counts


def real():
    """Learns on every other stretch of half a second, of one run."""
    runs = {run: SHARED / "data" / "cwru" / f"run_{run}.mat" for run in (105, 106, 118, 130, 144, 222, 274)}

    def stretches(run):
        whole = next(one for one in vibid.read(runs[run], rate=12000, unit="g").channels if "DE" in one.name)
        return [whole.between(start, start + 0.5) for start in np.arange(0, len(whole) / 12000 - 0.49, 0.5)]

    for run in (105, 118, 130):
        with tempfile.TemporaryDirectory() as folder:
            path, own = Path(folder) / "spec.toml", stretches(run)
            learning = vibid.learn(own[::2], speed="1797 rpm", output=path)
            print(
                f"run {run}: {len(learning.units)} learnt from, {len(learning.leave_one_out_rejected)} rejected in turn"
            )
            for other in runs:
                judged = own[1::2] if other == run else stretches(other)[:5]
                print(f"  run {other}:", dict(Counter(vibid.check(path, one).verdict for one in judged)))


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 3
    for name in sys.argv[2:] or [*LINES, "ten", "real"]:
        if name == "real":
            real()
            continue
        trials = [trial(LINES.get(name, Line()), seed, units=10 if name == "ten" else 40) for seed in range(seeds)]
        print(name, {key: [one[key] for one in trials] for key in trials[0]}, flush=True)
