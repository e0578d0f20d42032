"""The FRF figures of docs/validation.md: python -m benchmarks.frf [TRIALS]"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import vibid
from tests.modal.driven import MODES, hammered, shaken

LIGHT = ((305.0, 0.0005, 2e7), MODES[1])
CASES = {
    "four hits": (hammered, MODES, {}),
    "one hit, exponential window": (partial(hammered, count=1), LIGHT, {}),
    "shaker": (shaken, MODES, {}),
    "shaker, 8 Hz lines": (shaken, MODES, {"resolution_hz": 8}),
}


def trial(seed, name):
    make, truth, options = CASES[name]
    frequency, ratio, stiffness = truth[0]
    result = vibid.frf(*make(seed, modes=truth, noise=0.01), **options)
    if any("does not settle" in warning for warning in result.warnings):
        return None
    modes = result.modes
    mode = min(modes, key=lambda one: abs(one.frequency_hz - frequency))
    low, high = mode.damping_ratio_ci95
    return mode.damping_ratio / ratio - 1, mode.stiffness / stiffness - 1, low < ratio < high, len(modes) == len(truth)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            trials = list(pool.map(partial(trial, name=case), range(int([*sys.argv, 200][1]))))
            rows = np.array([row for row in trials if row])
            damping, spring = np.sqrt(np.mean(rows[:, :2] ** 2, axis=0))
            cover, right = rows[:, 2:].mean(axis=0)
            print(f"{case:30}damping {damping:.2%}, stiffness {spring:.2%}, cover {cover:.1%}, count right {right:.1%}")
            print(f"{'':30}left out, since they warn that the fit does not settle: {trials.count(None)}")
