"""The peak memory of `diagnose`, `frf` and `decay` on long records: python -m benchmarks.long_runs [SECONDS ...]

The records are synthetic. Each figure is of a whole process that also writes its report,
beside one that only imports what such a script needs.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.files import run

BEARING = ("--balls", 13, "--ball-diameter", "6.747mm", "--pitch-diameter", "42.5mm")
JOBS = {
    "running": {
        "diagnose": ("diagnose", "--speed", 116, *BEARING),
        "diagnose, tacho": ("diagnose", "--tacho", "tacho", *BEARING),
    },
    "hammer": {"frf, hammer": ("frf",), "decay": ("decay",)},
    "shaker": {"frf, shaker": ("frf",)},
}
IMPORTS = ("-c", "import nptdms, scipy.signal, matplotlib.pyplot")
RATE = 51200


def main(durations):
    floor = run(IMPORTS)[1]
    print(f"{'imports alone':27}{floor * 2**20 / 1e6:5.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.tdms"
        for seconds in durations:
            for kind, jobs in JOBS.items():
                run(("-m", "tests.modal.long_runs", kind, seconds, RATE, path))
                for name, (command, *options) in jobs.items():
                    output = Path(folder) / f"{name} {seconds}"
                    if name == "decay" and seconds != durations[0]:  # its fit.csv has a row for every sample
                        continue
                    taken, peak = run(("-m", "vibid", command, path, "--channel", "x", *options, "-o", output))
                    print(
                        f"{name:18}{seconds:6g} s {peak * 2**20 / 1e6:5.0f} MB = {peak / floor:.2f}x, in {taken:.1f} s",
                        flush=True,
                    )


if __name__ == "__main__":
    main([float(text) for text in sys.argv[1:]] or [100, 400])
