"""The history: its speed at 100,000 units, kills of its writers, and its statistics against a simulated truth.

`python -m benchmarks.history` runs all parts, in about five minutes; or name some of speed, kills, drift, capability
and bench. All the data is synthetic.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy import stats

import vibid
from tests.acceptance.history.lines import START, busy_line, fill, result_of, spec_of
from tests.acceptance.history.test_store import go, writers
from vibid.acceptance.history._capability import capability, control_limits
from vibid.acceptance.history._drift import FALSE_ALARM_RATE, changes
from vibid.acceptance.history._store import Store

LIMITS = 10
LAWS = {
    "log-normal": stats.lognorm(0.3),
    "normal": stats.norm(1, 0.15),
    "Rayleigh": stats.rayleigh(),
    "Gumbel": stats.gumbel_r(1, 0.15),
}


def speed(folder: Path, random: np.random.Generator) -> None:
    path = busy_line(folder, 100_000, LIMITS)
    print(f"100,000 units with {LIMITS} limits: {path.stat().st_size / 1e6:.0f} MB. Whole commands, the best of five:")
    month = ("--since", f"{START:%Y-%m}-10", "--until", f"{START:%Y-%m}-31")
    outputs = (("-o", str(folder / name)) for name in ("all.csv", "all.html"))
    for flags in (("--serial", "050000"), month, (), ("--json",), *outputs):
        times = []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "vibid", "history", path, *flags], check=True, capture_output=True)
            times.append(time.perf_counter() - start)
        print(f"  {min(times):.2f} s  history {' '.join(Path(flag).name for flag in flags)}")
    store = Store(path, spec := vibid.load_spec(folder / "line.toml"))
    start = time.perf_counter()
    for number in range(100):
        store.add(result_of(spec, random.random(LIMITS), f"new {number}"), serial=f"new {number}")
    print(f"  {10 * (time.perf_counter() - start):.1f} ms to add a result")


def kills(folder: Path, random: np.random.Generator) -> None:
    path, spec, reported, torn = folder / "killed.sqlite", spec_of(folder, "ab"), set(), 0
    for turn in range(25):
        with ExitStack() as stack:
            started = writers(stack, path, spec, 10**6, [f"{turn}{name}" for name in "abcd"])
            for one in started:
                go(one)
            for one in started:
                time.sleep(random.uniform(0, 0.2))
                one.kill(), one.wait()
            torn += Path(f"{path}-journal").exists()
            reported |= {line.split()[0] for one in started for line in one.stdout if line.endswith("\n")}
        kept = [one.serial for one in vibid.history(path, last=10**6).entries]
        assert reported <= set(kept) and len(kept) == len(set(kept))
    print(
        f"100 kills among four writers, {torn} of 25 last ones within a write: all {len(reported)} results kept, once"
    )


def drift(_: Path, random: np.random.Generator) -> None:
    def stable(units: int) -> np.ndarray:
        return random.rayleigh(size=units) * np.where(random.random(units) < 0.02, 4, 1)

    rate = FALSE_ALARM_RATE / LIMITS
    for units, lines in ((20, 5000), (50, 5000), (1000, 3000), (100_000, 300)):
        flagged = sum(any(changes(stable(units), rate) for _ in range(LIMITS)) for _ in range(lines))
        print(f"stable lines of {units} units and {LIMITS} limits, 2 % faulty: {flagged} of {lines} flagged")
    for units, last, size in (
        (50, 25, 2),
        (50, 25, 1.5),
        (200, 100, 1),
        (1000, 20, 2),
        (100_000, 20, 2),
        (100_000, 1000, 0.5),
    ):
        since = np.arange(units) - (units - last)
        for kind, moved in (("shift", size * (since >= 0)), ("trend", 2 * size * since.clip(0) / last)):
            found = [
                one for _ in range(200) if (one := changes(np.exp(0.2 * (random.normal(size=units) + moved)), rate))
            ]
            miss = np.median([abs(one.onset - units + last) for one in found])
            print(
                f"{kind} to {moved[-1]:.1f} deviations in the last {last} of {units}: "
                f"{len(found) / 2:.0f} % found, onset +- {miss:.0f}"
            )


def index(_: Path, random: np.random.Generator) -> None:
    for name, law in LAWS.items():
        for units in (30, 200, 5000):
            samples = np.abs(law.rvs((400, units), random_state=random))
            found = [capability(one, None, law.isf(stats.norm.sf(4))) for one in samples]
            held = np.mean([low <= 4 / 3 <= high for _, (low, high), _ in found])
            plain = np.median((law.isf(stats.norm.sf(4)) - samples.mean(axis=1)) / 3 / samples.std(axis=1, ddof=1))
            outside = np.mean([law.cdf(low) + law.sf(high) for low, high in map(control_limits, samples)])
            print(
                f"{name}, {units} units, true Ppk 1.33: {np.median([one[0] for one in found]):.2f}, held by "
                f"{100 * held:.0f} % of intervals; as if normal {plain:.2f}; "
                f"{100 * outside:.2f} % beyond the control limits"
            )


def bench(folder: Path, random: np.random.Generator) -> None:
    """Units scatter by 20 % and the bench by 10 %, so its share is 0.2. Every fifth unit is run three times."""
    for failing in (0.001, 0.05, 0.2):
        bound = np.exp(np.hypot(0.2, 0.1) * stats.norm.isf(failing))
        spec, found = spec_of(folder, bound=f'"{bound} mm/s"'), []
        for line in range(200):
            runs = []
            for unit in range(100):
                level, left = random.normal(0, 0.2), 1 + 2 * (unit % 5 == 0)
                while left:
                    runs.append((str(unit), [np.exp(level + random.normal(0, 0.1))]))
                    # A unit that fails is run again, after a repair in half of the cases.
                    left -= runs[-1][1][0] <= bound
                    level = random.normal(0, 0.2) if runs[-1][1][0] > bound and random.random() < 0.5 else level
            found.append(vibid.history(fill(folder / f"{failing}-{line}.sqlite", spec, runs), last=0).charts[0])
        held = np.mean([one.bench_share_ci95[0] <= 0.2 <= one.bench_share_ci95[1] for one in found])
        share = np.median([one.bench_share for one in found])
        print(f"{100 * failing:g} % failing, true share 0.2: {share:.3f}, held by {100 * held:.0f} % of intervals")


PARTS = {"speed": speed, "kills": kills, "drift": drift, "capability": index, "bench": bench}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch), np.random.default_rng(0))
