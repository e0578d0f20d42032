"""The figures of docs/validation.md on `vibid watch`: python -m benchmarks.watching [FILES]

All records are synthetic. The real command runs in its own process, and is timed by the lines that it prints.
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil

import vibid
from tests.line.bench import SPEC, samples, tdms

LATENCY_RUNS, AT_ONCE, KILLS = 6, 50, 12


@contextmanager
def watching(folder, spec):
    command = [sys.executable, "-m", "vibid", "watch", folder, "--spec", spec, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watcher:
        try:
            assert watcher.stderr.readline().startswith("Watching")
            yield watcher
        finally:
            watcher.terminate()


def delay(watcher, path, data):
    path.write_bytes(data)
    start = time.monotonic()
    unit = json.loads(watcher.stdout.readline())
    assert unit["path"] == str(path) and unit["verdict"] == "pass", unit
    return time.monotonic() - start


def latency(root):
    """The first unit comes as soon as the watcher says that it is ready."""
    made = vibid.synthesize_batch("production", root / "made", LATENCY_RUNS)
    for suffix in (".tdms", ".csv"):
        folder = root / suffix[1:]
        folder.mkdir()
        sources = [one.path.with_suffix(suffix) for one in made]
        for one in sources if suffix != ".tdms" else ():
            vibid.convert(vibid.read(one.with_suffix(".tdms")), one)
        with watching(folder, "production") as watcher:
            delays = [delay(watcher, folder / one.name, one.read_bytes()) for one in sources]
        print(f"1 s at 25.6 kHz as {suffix}, from the last byte to the line (s):", np.round(delays, 2), flush=True)


def many(root, count):
    folder, spec = root / "many", root / "spec.toml"
    folder.mkdir()
    spec.write_text(SPEC)
    with watching(folder, spec) as watcher:
        process, start = psutil.Process(watcher.pid), time.monotonic()
        for first in range(0, count, AT_ONCE):
            for seed in range(first, first + AT_ONCE):
                (folder / f"{seed}.tdms").write_bytes(tdms(samples(seed, seconds=0.5)))
            units = [json.loads(watcher.stdout.readline()) for _ in range(AT_ONCE)]
            assert {unit["verdict"] for unit in units} == {"pass"}
            while not Path(units[-1]["files"][0]).exists():
                time.sleep(0.05)
            if (first + AT_ONCE) % max(AT_ONCE, count // 10) == 0:
                sizes = [round(one.memory_info().rss / 1e6, 1) for one in (process, *process.children())]
                print(
                    f"{first + AT_ONCE} files, {time.monotonic() - start:.0f} s; MB, watcher first:", sizes, flush=True
                )
        before = sum(process.cpu_times()[:2])
        time.sleep(10)
        print(f"polling {count} files takes {(sum(process.cpu_times()[:2]) - before) / 10:.1%} of a core")
        delays = [delay(watcher, folder / "next.tdms", tdms(samples(count + seed, seconds=0.5))) for seed in range(4)]
        print("a new name and then the same name again (s):", np.round(delays, 2))
    with watching(folder, spec) as watcher:
        print(f"after a restart: {delay(watcher, folder / 'last.tdms', tdms(samples(2 * count))):.2f} s")
    print("reports:", len(list((folder / "vibid-results" / "reports").iterdir())), "of", count + 5)


def kills(root, count):
    """SIGKILL at a random moment of the work, again and again, and then one run to the end."""
    folder, spec, lines, chance = root / "kills", root / "spec.toml", [], np.random.default_rng(0)
    folder.mkdir()
    spec.write_text(SPEC)
    for seed in range(10 * count):
        (folder / f"{seed}.tdms").write_bytes(tdms(samples(seed)))
    command = [sys.executable, "-m", "vibid", "watch", folder, "--spec", spec, "--json", "--once"]
    for is_killed in [True] * count + [False]:
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as watcher:
            lines.append(watcher.stdout.readline())
            if is_killed:
                time.sleep(chance.uniform(0, 0.2))
                watcher.kill()
            lines += watcher.stdout.readlines()
        with closing(sqlite3.connect(folder / "vibid-results" / "history.sqlite")) as history:
            kept = [path for (path,) in history.execute("SELECT path FROM tests")]
        printed = [json.loads(line)["path"] for line in lines if line]
        assert set(printed) <= set(kept)
    reports = len(list((folder / "vibid-results" / "reports").iterdir()))
    print(f"{count} kills, {10 * count} files: {len(printed)} lines of {len(set(printed))} files", end=", ")
    print(f"{len(kept)} entries of {len(set(kept))} files, {reports} reports", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        latency(Path(scratch))
        kills(Path(scratch), KILLS)
        many(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 10_000)
