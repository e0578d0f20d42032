"""`vibid check` on many short synthetic units, beside a plain script: `python -m benchmarks.batches`.

Each time is that of a whole process, with the files in the system's cache. The script runs as one loop and as a pool
of two; vibid has two workers. The last column shows that both computed the same levels.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
OVERALL = """sensitivity = "100 mV/g"
[[limits]]
metric = "rms"
band = [10, 1000]
max = "1.1 mm/s"
"""
ORDERS = f"""speed = "7000 rpm"
{OVERALL}
[[limits]]
name = "middle band"
metric = "rms"
band = [1000, 4000]
max = "0.05 g"
[[limits]]
name = "high band"
metric = "rms"
band = [4000, 10000]
max = "0.05 g"
[[limits]]
name = "first order"
metric = "order"
order = 1
max = "1.5 mm/s"
[[limits]]
name = "second order"
metric = "order"
order = 2
max = "0.4 mm/s"
"""
SPECS = {"overall": OVERALL, "orders": ORDERS}


def run(*arguments: object) -> tuple[float, str]:
    """Seconds, and what it printed."""
    # The script would otherwise lose time to BLAS's idle threads.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", *map(str, arguments)], capture_output=True, text=True, env=environment)
    if not done.stdout:
        sys.exit(f"{done.args} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def write_units(folder: Path, count: int) -> Path:
    """Those of the recipe `production`, but 2 s long. One in twenty has a fault."""
    if not (units := folder / f"units-{count}").exists():
        recipe = (ROOT / "recipes" / "production.toml").read_text(encoding="utf-8")
        (path := folder / "recipe.toml").write_text(recipe.replace("seconds = 1", "seconds = 2"), encoding="utf-8")
        run("vibid", "synth", path, "--units", count, "--faulty", count // 20, "-o", units)
    return units


def usual_difference(ours: str, theirs: str) -> float:
    """The largest of the limits' median differences."""
    mine = ([limit["value"] for limit in unit["limits"]] for unit in json.loads(ours)["results"])
    pairs = (zip(one, json.loads(line), strict=True) for one, line in zip(mine, theirs.splitlines(), strict=True))
    shares = ([abs(other / value - 1) if value else 1.0 for value, other in unit] for unit in pairs)
    return max(map(statistics.median, zip(*shares, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=SPECS, default=list(SPECS))
    parser.add_argument("--folder", type=Path, help="keeps the files there for the next run")
    options = parser.parse_args()
    print(f"{'spec':10}{'vibid s':>9}{'loop s':>9}{'pool s':>9}{'loop/vibid':>12}{'pool/vibid':>12}{'differ by':>11}")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := options.folder or Path(scratch)).mkdir(parents=True, exist_ok=True)
        units = write_units(folder, options.units)
        for job in options.only:
            (spec := folder / f"{job}.toml").write_text(SPECS[job], encoding="utf-8")
            seconds, ours = run("vibid", "check", spec, units, "--workers", 2, "--json")
            (loop, theirs), (pool, _) = (run("benchmarks.batch_baseline", job, units, count) for count in (1, 2))
            times = f"{seconds:9.2f}{loop:9.2f}{pool:9.2f}{loop / seconds:12.2f}{pool / seconds:12.2f}"
            print(f"{job:10}{times}{usual_difference(ours, theirs):11.1%}", flush=True)


if __name__ == "__main__":
    main()
