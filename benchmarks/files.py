"""Time and peak memory on large files, beside a plain script's. Each figure is of whole processes.

`python -m benchmarks.files` takes some minutes and 10 GB of disk. The files are in the system's cache when timed.
This process imports nothing heavy, since on Linux a child's peak memory starts at its parent's.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

SPEC = """sensitivity = "100 mV/g"
channel = 1
[[limits]]
metric = "rms"
band = [10, 1000]
max = "100 mm/s"
"""
IN_PYTHON = """import sys, vibid
for signal in vibid.read(sys.argv[1], sensitivity="100 mV/g", lazy=True).channels:
    print(vibid.spectrum(signal).peaks[0])
"""
Command = Sequence[object]  # Python's arguments


@dataclass(frozen=True)
class Case:
    name: str
    ours: Sequence[Command]  # one after another
    theirs: Command | None = None


def run(command: Command) -> tuple[float, float]:
    """Seconds, and the peak in MiB."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL, stderr=errors)
        peak = peak_of(process)
        seconds = time.perf_counter() - start
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{process.args} failed:\n{errors.read().decode(errors='replace')}")
    return seconds, peak / 2**20


def peak_of(process: subprocess.Popen[bytes]) -> int:
    """Waits for its end."""
    if sys.platform != "win32":
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    import psutil

    peak = 0
    while process.poll() is None:
        try:
            launcher = psutil.Process(process.pid)  # a virtual environment's python.exe starts the real one
            peak = max(peak, *(one.memory_info().peak_wset for one in [launcher, *launcher.children(recursive=True)]))
        except psutil.Error:
            pass
        time.sleep(0.02)
    return peak


def cases(folder: Path, scale: float, wanted: Sequence[str]) -> Iterator[Case]:
    def file(kind: str, megabytes: float) -> Path:
        suffix = ".dat" if kind == "lgraph" else ".csv" if kind.startswith("csv") else ".tdms"
        if not (path := folder / f"{kind}-{megabytes * scale:g}MB{suffix}").exists():
            run(["-m", "benchmarks.large_files", kind, megabytes * scale, path])
        return path

    def vibid(command: str, path: Path, *options: object, channel: int = 1) -> Command:
        return ["-m", "vibid", command, path, "--channel", channel, "--sensitivity", "100 mV/g", *options]

    def script(job: str, path: Path, channels: int = 1, segment: int = 65536) -> Command:
        return ["-m", "benchmarks.baseline", job, path, channels, segment]

    if "headline" in wanted:
        path, in_band = file("whole-f4", 400), ("--quantity", "velocity", "--band", 10, 1000)
        yield Case("400 MB, plain", [vibid("spectrum", path)], script("spectrum", path))
        yield Case("400 MB, velocity from 10 to 1000 Hz", [vibid("spectrum", path, *in_band)], script("velocity", path))
        yield Case("400 MB, plain, against the floor", [vibid("spectrum", path)], ["-m", "benchmarks.floor", path])
    if "spectrum" in wanted:
        for dtype, samples in (("f4", 25e6), ("f8", 12.5e6)):
            path, name = file(f"whole-{dtype}", 400), f"400 MB {dtype}"
            yield Case(f"{name}, one channel", [vibid("spectrum", path)], script("spectrum", path))
            commands = [vibid("spectrum", path, channel=channel) for channel in range(1, 5)]
            yield Case(f"{name}, all four: four commands", commands, script("spectrum", path, 4))
            yield Case(f"{name}, all four: from Python", [["-c", IN_PYTHON, path]], script("spectrum", path, 4))
            for options, job, segment in (
                ("--resolution 1", "spectrum", 25600),
                ("--averages 100", "spectrum", 2 * int(samples * scale // 101)),
                ("--band 10 1000", "band", 65536),
                ("--quantity velocity", "velocity", 65536),
                ("--quantity velocity --band 10 1000", "velocity", 65536),
            ):
                yield Case(
                    f"{name}, {options}", [vibid("spectrum", path, *options.split())], script(job, path, 1, segment)
                )
    if "layouts" in wanted:
        for kind in ("segments-f4", "interleaved-f4", "whole-i2", "lgraph"):
            path = file(kind, 400)
            yield Case(f"400 MB {kind}", [vibid("spectrum", path)], script("spectrum", path))
    if "4gb" in wanted:
        for kind in ("whole-f4", "lgraph"):
            yield Case(f"4 GB {kind}", [vibid("spectrum", file(kind, 4000))])
    if "commands" in wanted:
        (spec := folder / "spec.toml").write_text(SPEC, encoding="utf-8")
        velocity, model = ("--to", "velocity", "--band", 10, 1000), ("--model", "stand", "--band", 20, 2000)
        for size in (400, 4000) if "4gb" in wanted else (400,):
            path, is_small = file("whole-f4", size), size == 400
            yield Case(
                f"{size} MB info", [["-m", "vibid", "info", path]], script("info", path, 4) if is_small else None
            )
            theirs = script("rms", path) if is_small else None
            yield Case(f"{size} MB check", [["-m", "vibid", "check", spec, path]], theirs)
            yield Case(f"{size} MB integrate", [vibid("integrate", path, *velocity)], theirs)
            yield Case(f"{size} MB identify", [vibid("identify", path, *model)])
            if is_small:
                yield Case("400 MB integrate -o", [vibid("integrate", path, *velocity, "-o", folder / "target.csv")])
                yield Case("400 MB identify -o", [vibid("identify", path, *model, "-o", folder)])
    if "csv" in wanted:
        for kind in ("csv", "csv-comma"):
            yield Case(f"200 MB {kind}", [vibid("spectrum", file(kind, 200))], script("spectrum", file(kind, 200)))
    if "start" in wanted:
        small = Path(__file__).parents[1] / "fixtures" / "synthetic_tones.tdms"
        yield Case("--help", [["-m", "vibid", "--help"]], ["-c", "import argparse"])
        yield Case("info, small file", [["-m", "vibid", "info", small]], script("info", small))


def best(commands: Sequence[Command], repeats: int) -> tuple[float, float]:
    """The least time for them all, and the highest peak."""
    rounds = [[run(command) for command in commands] for _ in range(repeats)]
    return min(sum(seconds for seconds, _ in one) for one in rounds), max(peak for one in rounds for _, peak in one)


def main() -> None:
    groups = ("headline", "spectrum", "layouts", "4gb", "commands", "csv", "start")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    parser.add_argument("--folder", type=Path, help="keeps the files there for the next run")
    parser.add_argument("--scale", type=float, default=1.0, help="on every file's size")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    run(["-m", "compileall", "-q", Path(__file__).parents[1] / "vibid"])  # as an installation does
    print(f"{'':48}{'vibid s':>9}{'MiB':>6}{'script s':>10}{'MiB':>6}{'times faster':>14}{'share of memory':>17}")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := options.folder or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for case in cases(folder, options.scale, options.only):
            seconds, peak = best(case.ours, options.repeats)
            line = f"{case.name:48}{seconds:9.2f}{peak:6.0f}"
            if case.theirs:
                their_seconds, their_peak = best([case.theirs], options.repeats)
                line += (
                    f"{their_seconds:10.2f}{their_peak:6.0f}{their_seconds / seconds:14.1f}{peak / their_peak:17.0%}"
                )
            print(line, flush=True)


if __name__ == "__main__":
    main()
