"""The figures of docs/validation.md on learnt limits: python -m benchmarks.learning [--seed N] [TRIAL...]

A trial is one of the synthetic lines below, "real", or "all". Each runs `vibid learn` and `vibid check` on files, and
takes about half a minute.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.acceptance.learning.lines import FAULTS, Line, save

LINES = {
    "plain": Line(),
    "normal": Line(speed_hz=200, rate=25600, scatter="normal", orders=(1.0, 0.4, 0.2), noise=0.02, noise_scatter=0.15),
    "uniform": Line(speed_hz=400, rate=20000, seconds=0.5, scatter="uniform", noise=0.002, noise_scatter=0),
    "noisy": Line(speed_hz=47, rate=5120, seconds=3, noise=0.3, noise_scatter=0),
    "rich": Line(seconds=2, rate=8192, extras=True),
    "trembling": Line(seconds=2, rate=4096, orders=(1.0, 0.2), noise=0.02, wander=0.001),
    "wandering": Line(seconds=2, rate=8192, extras=True, wander=0.004),
}
# New units of each kind. The targets are for the good ones and the first three faults.
COUNTS = {"good": 100, **dict.fromkeys(FAULTS[:3], 40), **dict.fromkeys(FAULTS[3:], 10)}
RUNS = (105, 106, 118, 130, 144, 222, 274)  # of the CWRU rig. Each has a seeded fault, and 106 is 105 under load.


def run(*arguments):
    command = [sys.executable, "-m", "vibid", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def judged(good, speed, groups):
    """What `learn` says of the good signals, and the results of each group of others."""
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), defaultdict(list)
        files = [save(folder / "good" / f"{number}.tdms", one) for number, one in enumerate(good)]
        learnt = run("learn", *files, "--speed", speed, "-o", folder / "spec.toml")
        for group, signals in groups.items():
            for number, one in enumerate(signals):
                save(folder / "new" / f"{group}_{number}.tdms", one)
        for one in run("check", folder / "spec.toml", folder / "new", "--workers", 1)["results"]:
            results[Path(one["path"]).stem.partition("_")[0]].append(one)
    return learnt, results


def in_words(learnt):
    return f"{len(learnt['left_out'])} left out, {len(learnt['leave_one_out_rejected'])} rejected in turn"


def synthetic(name, seed):
    line, random = LINES[name], np.random.default_rng([seed, list(LINES).index(name)])
    good = [line.unit(random) for _ in range(40)]
    groups = {kind: [line.unit(random, kind) for _ in range(count)] for kind, count in COUNTS.items()}
    learnt, results = judged(good, f"{line.speed_hz} Hz", groups)
    right = {
        kind: sum(one["verdict"] == ("pass" if kind == "good" else "fail") for one in results[kind]) for kind in COUNTS
    }
    print(f"{name}: {in_words(learnt)}; right:", ", ".join(f"{key} {right[key]}/{COUNTS[key]}" for key in COUNTS))
    for reason in (reason for one in results["good"] for reason in one["reasons"]):
        print("  a good unit:", reason)
    return right


def real():
    """Learns on the first ten half seconds of a run. Judges its last ten, and the first five of each other run."""

    def stretches(number):
        recording = vibid.read(SHARED / "data" / "cwru" / f"run_{number}.mat", rate=12000, unit="g")
        whole = next(one for one in recording.channels if "DE" in one.name).values
        return [vibid.Signal(one, 12000, "m/s^2", name="DE") for one in np.split(whole[:120_000], 20)]

    runs = {number: stretches(number) for number in RUNS}
    for own in (105, 118, 130):
        groups = {number: some[10:] if number == own else some[:5] for number, some in runs.items()}
        learnt, results = judged(runs[own][:10], "1797 rpm", groups)
        print(f"learnt on run {own}: {in_words(learnt)}")
        for number, some in runs.items():
            verdicts = dict(Counter(one["verdict"] for one in results[str(number)]))
            print(f"  run {number}, of {some[0].rms:.2f} m/s^2 RMS: {verdicts}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", default=["plain", "uniform", "real"])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    trials = [*LINES, "real"] if options.trials == ["all"] else options.trials
    found = [synthetic(name, options.seed) for name in trials if name != "real"]
    for kind, count in COUNTS.items() if found else ():
        print(f"{kind}: {sum(one[kind] for one in found) / count / len(found):.1%} right of {count * len(found)}")
    if "real" in trials:
        real()
