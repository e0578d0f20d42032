"""The figures of docs/validation.md on what goes wrong in a tap test: python -m benchmarks.taps [TRIALS]"""

import sys
from dataclasses import replace

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.modal import accidents
from tests.modal.accidents import RATE, accelerated, half_sine, recorded, two_modes

FLOORS = {
    "600 and 1320 Hz, one hit": (two_modes(600), {}),
    "the same, three hits": (two_modes(600), {"hits": 3, "every": 0.5}),
    "305 Hz, damping ratio 0.005": ([(305.0, 0.005, 2e7)], {}),
    "the same, 0.002": ([(305.0, 0.002, 2e7)], {}),
}


def holds(modes, truth, name, place):
    """For each true mode. One that is not found counts as a miss."""
    nearest = (min(modes, key=lambda mode: abs(mode.frequency_hz - one[0]), default=None) for one in truth)
    ends = (getattr(mode, name, None) or (0, 0) for mode in nearest)
    return [low < one[place] < high for (low, high), one in zip(ends, truth, strict=True)]


def shaking_floor(trials):
    for name, (truth, options) in FLOORS.items():
        rows = []
        for seed in range(trials):
            force, response = accidents.on_a_shaking_floor(seed, truth, **options)
            free, forced = vibid.fit_decay(response).modes, vibid.frf(force, response).modes
            damping = [holds(modes, truth, "damping_ratio_ci95", 1) for modes in (free, forced)]
            rows.append(np.mean([*damping, holds(forced, truth, "stiffness_ci95", 2)], axis=1))
        print("{:30}hold: decay {:.1%}, frf {:.1%}, stiffness {:.1%}".format(name, *np.mean(rows, axis=0)), flush=True)


def scatter(seed, rng):
    frequency, ratio = rng.uniform(200, 2000), rng.choice([0.003, 0.01, 0.03])
    signals, _ = accidents.scattered(seed, frequency, ratio, rng.uniform(0.002, 0.01), rng.integers(2, 7))
    modes = vibid.frf(*signals).modes
    return len(modes) == 1 and abs(modes[0].stiffness / 2e7 - 1) < 0.02


def delay(seed, rng):
    force, frequency, late = half_sine(0.5), rng.uniform(200, 2000), rng.choice([-1, 1]) * 10 ** rng.uniform(-5, -2.5)
    result = vibid.frf(*recorded(force, accelerated(force, [(frequency, 0.03, 2e7)], late), rng))
    return 0.93 < vibid.chatter(result, 2e9).width_limit / 0.618e-3 < 1.02


def no_delay(seed, rng):
    return vibid.fit_frf(*accidents.chain(seed), unit="m/s^2/N").delay_s == 0


def is_called_clipped(seed, rng, kept):
    signals = accidents.saturated(seed, two_modes(rng.uniform(300, 1200)), rng.uniform(4e-4, 8e-4), kept, seed % 2)
    return vibid.frf(*signals, delay_s=0).impacts[0].clipped


def untapped(seed, rng):
    return not vibid.fit_decay(vibid.Signal(accidents.running(seed), RATE)).modes


KINDS = {
    "scattered hits: one mode, stiffness to 2 %": scatter,
    "a delay: chatter limit -7 to +2 %": delay,
    "complex modes: no delay": no_delay,
    "force cut to 20 to 80 %: found": lambda seed, rng: is_called_clipped(seed, rng, (rng.uniform(0.2, 0.8), 1)),
    "response cut to 10 to 50 %: found": lambda seed, rng: is_called_clipped(seed, rng, (1, rng.uniform(0.1, 0.5))),
    "nothing cut: not called clipped": lambda seed, rng: not is_called_clipped(seed, rng, (1, 1)),
    "running, not tapped: no mode": untapped,
}


def real_records():
    beam = vibid.read(SHARED / "data/ladisk_camera_beam/acceleration.lvm")
    path = SHARED / "data/spindle_tap/Point1_Channel1_CH1.txt"
    force, response = vibid.read(path, unit="N")[1], vibid.read(path, unit="m/s^2")[2]
    for mode in (*vibid.frf(beam[2], beam[1]).modes, *vibid.frf(force, response).modes):
        print(
            "{:.2f} Hz, z {:.5f}: {:.5f} to {:.5f}".format(
                mode.frequency_hz, mode.damping_ratio, *mode.damping_ratio_ci95
            )
        )
    for samples in (-5, 0, 5):
        result = vibid.frf(force, replace(response, values=np.roll(response.values, samples)))
        limit = vibid.chatter(result, 2e9).width_limit
        print(f"end mill, {samples / 51200:.3g} s late: {result.delay_s:.3g} s, {limit:.3g} m")


if __name__ == "__main__":
    count = int([*sys.argv, 100][1])
    shaking_floor(count)
    for label, is_right in KINDS.items():
        print(
            f"{label:45}{sum(is_right(seed, np.random.default_rng([1, seed])) for seed in range(count))} of {count}",
            flush=True,
        )
    real_records()
