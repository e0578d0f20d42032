"""Whether `check` needs more memory for a longer record: `python -m benchmarks.long_checks`.

The mask has no resolution, and ends too high for thinning. The whole cluster runs in one process.
"""

import tempfile
from pathlib import Path

from benchmarks.files import SPEC, run

MEGABYTES = (400, 1200)
MASK = SPEC[: SPEC.index("metric")] + 'metric = "mask"\nmax = [[20, "100 mm/s"], [10000, "100 mm/s"]]\n'
ON_CLUSTER = """import sys, distributed, vibid
local = dict(host="127.0.0.1", protocol="tcp://", scheduler_port=0, dashboard_address="127.0.0.1:0")
with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
    assert vibid.check_batch(*sys.argv[1:], scheduler=cluster.scheduler_address).verdict == "pass"
"""


def main() -> None:
    cases = {"mask": (MASK, ["-m", "vibid", "check"]), "cluster": (SPEC, ["-c", ON_CLUSTER])}
    peaks: dict[str, list[float]] = {name: [] for name in cases}
    with tempfile.TemporaryDirectory() as scratch:
        spec, path = Path(scratch) / "spec.toml", Path(scratch) / "long.tdms"
        for size in MEGABYTES:
            run(["-m", "benchmarks.large_files", "whole-f4", size, path])
            for name, (text, command) in cases.items():
                spec.write_text(text, encoding="utf-8")
                peaks[name].append(run([*command, spec, path])[1])
    for name, (small, large) in peaks.items():
        print(
            f"{name}: {small:.0f} MiB for {MEGABYTES[0]} MB, {large:.0f} for {MEGABYTES[1]}: {large / small:.2f} times"
        )


if __name__ == "__main__":
    main()
