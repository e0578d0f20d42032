"""A large CSV file against pandas, and each format's peak memory as its file grows. All are whole processes.

`python -m benchmarks.formats csv` and `python -m benchmarks.formats memory` each take up to two minutes, and 1 GB of
disk. This process imports nothing heavy, since on Linux a child's peak memory starts at its parent's.
"""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.files import SPEC, Command, run

ROWS = {"csv": 4_096_000, "csv-comma": 4_096_000, "csv-untimed": 5_376_000, "csv-comma-untimed": 5_376_000}  # 200 MB
KINDS = ("lvm", "lvm-x", "lvm-segments", "uff-58", "uff-58b", "mat-5", "mat-5-compressed", "mat-7.3")
MORE_KINDS = ("lgraph-text", "mat-4", "hdf5", "npz", "npy", "wav", "wave64", "parquet", "mdf")
SAMPLES = (3_072_000, 12_288_000)
COMMANDS = ("info", "spectrum", "check", "plot")
WITH_PANDAS = """import sys, pandas
from scipy import signal
options = {"sep": ";", "decimal": ","} if "comma" in sys.argv[2] else {}
frequencies, density = signal.welch(pandas.read_csv(sys.argv[1], **options)["ai0 (V)"].to_numpy(), 25600, nperseg=65536)
print(frequencies[density.argmax()])
"""


def written(kind: str, samples: int, folder: Path) -> Path:
    path = folder / f"{samples}.{kind.partition('-')[0]}"
    run(["-m", "benchmarks.large_formats", kind, samples, path])
    return path


def vibid(command: str, path: Path, kind: str) -> Command:
    is_bare = kind in ("npy", "wav", "wave64")
    given = {"rate": 25600} if kind == "npy" or "untimed" in kind else {}
    given |= {"unit": "V"} if is_bare else {}
    if command == "check":
        keys = "".join(f"{key} = {value!r}\n" for key, value in given.items())
        (spec := path.with_name("spec.toml")).write_text(keys + SPEC, encoding="utf-8")
        return ["-m", "vibid", "check", spec, path]
    options = [word for key, value in given.items() for word in (f"--{key}", value)]
    options += [] if command == "info" else ["--channel", 1, "--sensitivity", "100 mV/g"]
    return ["-m", "vibid", command, path, *options, *["-o", path.with_name("plot.png")] * (command == "plot")]


def timed(command: Command) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of all cores together (0 on Windows), and the peak in MiB."""
    before = sum(os.times()[2:4])
    seconds, peak = run(command)
    return seconds, sum(os.times()[2:4]) - before, peak


def time_csv(folder: Path, repeats: int) -> None:
    run(["-m", "compileall", "-q", Path(__file__).parents[1] / "vibid"])  # as pip has done for pandas
    print(f"{'':20}{'MB':>5}   vibid s  CPU s   MiB  pandas s  CPU s   MiB  times faster")
    for kind, rows in ROWS.items():
        path = written(kind, rows, folder)
        commands = vibid("spectrum", path, kind), ["-c", WITH_PANDAS, path, kind]
        ours, theirs = map(min, zip(*(map(timed, commands) for _ in range(repeats)), strict=True))
        figures = "".join("{:10.2f}{:7.2f}{:6.0f}".format(*one) for one in (ours, theirs))
        print(f"{kind:20}{path.stat().st_size / 1e6:5.0f}{figures}{theirs[0] / ours[0]:14.1f}", flush=True)
        path.unlink()


def measure_memory(folder: Path, kinds: list[str], commands: list[str]) -> None:
    print(f"{'':28}{'MB':>5}{'s':>6}{'MiB':>6}   four times the samples:{'MB':>5}{'s':>6}{'MiB':>6}{'growth':>8}")
    for kind in kinds:
        paths = [written(kind, samples, folder) for samples in SAMPLES]
        for command in commands:
            results = [(path.stat().st_size / 1e6, *run(vibid(command, path, kind))) for path in paths]
            small, large = ("{:5.0f}{:6.1f}{:6.0f}".format(*one) for one in results)
            print(f"{kind:18}{command:10}{small}{'':26}{large}{results[1][2] / results[0][2]:8.2f}", flush=True)
        for path in paths:
            path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=("csv", "memory"))
    parser.add_argument("--kinds", nargs="+", choices=(*KINDS, *MORE_KINDS, *ROWS, "others"), default=KINDS)
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=["spectrum"])
    parser.add_argument("--repeats", type=int, default=3, help="of each CSV timing, of which the least counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.job == "csv":
            time_csv(Path(folder), options.repeats)
        else:
            kinds = [one for kind in options.kinds for one in (MORE_KINDS if kind == "others" else [kind])]
            measure_memory(Path(folder), kinds, options.commands)


if __name__ == "__main__":
    main()
