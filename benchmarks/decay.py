"""The decay figures of docs/validation.md: python -m benchmarks.decay [TRIALS]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.modal.taps import NATURAL, bound, red, tap

ONE = (NATURAL, 0.03, 1.0)
HARD = {  # the last mode is the one that is judged
    "two modes 3 % apart": {"modes": [ONE, (1.03 * NATURAL, 0.03, 1.0)]},
    "30 dB below its neighbour": {"modes": [ONE, (420.0, 0.03, 0.0316)]},
    "decrement 0.001": {"modes": [(NATURAL, 0.001, 1.0)]},
    "decrement 1.5": {"modes": [(NATURAL, 1.5, 1.0)]},
    "red noise at 10 %": {"modes": [ONE], "noise": 0.1, "colour": red},
}
REAL = (
    ("ladisk_camera_beam/acceleration.lvm", 1, (695.74, 1898.04, 2777.59, 3671.0)),
    ("spindle_tap/Point1_Channel1_CH1.txt", 2, (1073.3,)),
    ("gip_beam/HARD_0.csv", "2", (145.68, 392.2)),
)


def trial(seed, modes, noise=0.01, colour=None):
    signal = tap(seed, modes, noise, colour=colour)
    start = time.perf_counter()
    found = vibid.fit_decay(signal).modes
    seconds = time.perf_counter() - start
    frequency, decrement, _ = modes[-1]
    mode = min(found, key=lambda one: abs(one.frequency_hz - frequency))
    low, high = mode.log_decrement_ci95
    return mode.log_decrement / decrement - 1, low < decrement < high, len(found) == len(modes), seconds


def study(pool, name, trials, least=None, **case):
    errors, covered, counted, seconds = np.array(list(pool.map(partial(trial, **case), range(trials), chunksize=10))).T
    error = np.sqrt(np.mean(errors**2))
    against = f" = {error / least:.2f} x {least:.3%}" if least else ""
    print(
        f"{name:28}error {error:.3%}{against}, cover {covered.mean():.1%}, count right {counted.mean():.1%}, "
        f"median {np.median(seconds):.2f} s, 99 % within {np.quantile(seconds, 0.99):.2f} s",
        flush=True,
    )


def real_records():
    for name, channel, listed in REAL:
        modes = vibid.fit_decay(vibid.read(SHARED / "data" / name)[channel]).modes
        for frequency in listed:
            mode = modes[int(np.argmin([abs(one.frequency_hz - frequency) for one in modes]))]
            print(f"{name:38}{mode.frequency_hz:.2f} Hz, z {mode.damping_ratio:.5f}, L {mode.log_decrement:.4f}")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with ProcessPoolExecutor() as workers:
        for size in (0.03, 0.25):
            for share in (0.01, 0.1):
                label = f"L {size}, noise {share:.0%}"
                study(workers, label, count, bound(size, share), modes=[(NATURAL, size, 1.0)], noise=share)
        for label, options in HARD.items():
            study(workers, label, count // 5, **options)
    real_records()
