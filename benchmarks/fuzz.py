"""Damaged files for vibid's own parsers: python -m benchmarks.fuzz [TRIALS] [--seed N] [--only NAME] [--blocks]

Every input must give a recording or a refusal that names the file, within a cap on time and memory.
A trial depends only on the seed, the sample's name and its number. Exits with 1 if anything is found.
"""

import argparse
import multiprocessing
import random
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import psutil

import vibid
from tests.acquisition import files
from tests.acquisition.formats.test_damage import CODES, PAR, WHOLE
from tests.acquisition.formats.test_long_files import DAMAGED
from tests.acquisition.tables.test_layouts import NAMED
from tests.acquisition.test_lazy import TDMS
from vibid.core import _samples

MOST_SECONDS, MOST_BYTES = 2.0, 500 * 2**20  # for one file, of under 1 MB
WORDS = [
    *b"nan inf -inf 0 -1 1e308 -1e308 1e-320 1e999 4294967296 1700000000000 0.5 00:00:00 2024-13-45".split(),
    *b': " "" # - + ( ['.split(),
    *(
        b"",
        b" ",
        b"\t",
        b",",
        b";",
        b"|",
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        "٣²".encode(),
        b"9" * 400,
        b"Hz",
        b"ms",
        b"deg",
    ),
    *(b"time", b"Sample rate", b"X_Value", b"X_Unit_Label", b"Channels", b"Units:", b"***End_of_Header***"),
]
FIELDS = [fill * size for fill in (b"\0", b"\xff") for size in (1, 2, 4, 8)] + [b"\xff\xff\xff\x7f", b"\1\0\0\0"]


def samples():
    def shortened(text):
        return "".join(text.splitlines(True)[:120])[:5000].encode()

    timed = files.lvm(*[files.lvm_segment(files.X[:60], files.Y[:40], x_columns="Multi")] * 2, x_columns="Multi")
    found = {f"text {name}": shortened(text) for name, (text, *_) in NAMED.items()}
    found |= {f"text {name}": WHOLE[name] for name in ("fixed.csv", "free.csv", "exponents.txt", "wide.csv")}
    found |= {"lvm segments": WHOLE["a.lvm"], "lvm with X": timed.encode()}
    found |= {"uff text": files.uff(files.X) + files.uff(files.Y, double=False, times=files.T)}
    found |= {"uff binary": files.uff(files.X, binary="<") + files.uff(files.Y, binary=">", times=files.T)}
    found |= {"mat plain": DAMAGED["v5.mat"], "mat compressed": DAMAGED["v7.mat"], "lvm long": DAMAGED["a.lvm"]}
    found |= {
        "lgraph text": WHOLE["lgraph.txt"],
        "lgraph par": PAR,
        "lgraph old par": files.lgraph_par(300, [0, 1], "1A"),
    }
    return found | {f"tdms {name}": data for name, data in TDMS.items()}


def damaged(data, rng, is_text):
    for _ in range(rng.choice((1, 1, 1, 2, 2, 5))):
        # Headers are short, and decide the most.
        start = rng.randrange(min(len(data), rng.choice((60, 400, 1200, len(data)))) + 1)
        stop = start + rng.choice((0, 1, 4, 30, 300))
        if is_text and rng.random() < 0.6 and (cell := re.compile(rb"[^\s,;]+").search(data, start)):
            start, stop = (
                cell.span() if rng.random() < 0.6 else (data.rfind(b"\n", 0, start) + 1, data.find(b"\n", start) + 1)
            )
        part, word = data[start:stop], rng.choice(WORDS if is_text else FIELDS)
        data = rng.choice(
            [
                data[:start],
                data[:start] + data[stop:],
                data[:start] + word + data[stop if is_text else start + len(word) :],
                data[:start] + word + data[stop if is_text else start + len(word) :],
                data[:start] + rng.randbytes(len(part)) + data[stop:],
                data[:start] + (part or word) * rng.choice((2, 50, 3000)) + data[stop:],
                data[:start] + word * (rng.choice((400, 100_000)) // (len(word) + 1)) + data[start:],
                data.replace(part, word, 1000) if part and is_text else data[:start] + part[::-1] + data[stop:],
            ]
        )[: 2**20]
    return data


def serve(pipe, blocks):
    if blocks:
        _samples.LONGEST_HELD, _samples.BLOCK = 100, 4096
    warnings.simplefilter("error", RuntimeWarning)
    while path := pipe.recv():
        try:
            for signal in vibid.read(path, lazy=blocks).channels:
                len(signal.values)
            pipe.send("read")
        except vibid.VibidError as error:
            pipe.send("refused" if path.stem in str(error) else f"a refusal without the file's name: {error}"[:150])
        except Exception as error:
            place = [frame for frame in traceback.extract_tb(error.__traceback__) if "vibid" in frame.filename][-1]
            pipe.send(f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}")


class Reader:
    """In a process of its own, which is ended once it passes a cap."""

    def __init__(self, sound, blocks):
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=serve, args=(theirs, blocks), daemon=True)
        self.process.start()
        self.pipe.send(sound)  # so that imports are not timed
        self.pipe.recv()

    def outcome(self, path):
        watched = psutil.Process(self.process.pid)
        seconds, memory = sum(watched.cpu_times()[:2]), watched.memory_info().rss
        self.pipe.send(path)
        while not self.pipe.poll(0.02):
            if not self.process.is_alive():
                return "the process died"
            is_slow = sum(watched.cpu_times()[:2]) - seconds > MOST_SECONDS
            if is_slow or watched.memory_info().rss - memory > MOST_BYTES:
                self.close()
                return "over the cap on time" if is_slow else "over the cap on memory"
        return self.pipe.recv()

    def close(self):
        self.process.kill()
        self.process.join()


def fuzz(name, data, options, folder):
    """Each trial's outcome."""
    is_par = name.endswith("par")
    path, sound = (folder / (stem + ".par" * is_par) for stem in ("fuzzed", "sound"))
    sound.write_bytes(data)
    for one in (path, sound) if is_par else ():
        one.with_suffix(".dat").write_bytes(CODES)
    reader = Reader(sound, options.blocks)
    for trial in range(options.trials):
        path.write_bytes(damaged(data, random.Random(f"{options.seed} {name} {trial}"), b"\0\0" not in data))
        outcome = reader.outcome(path)
        if outcome not in ("read", "refused"):
            print(f"{name}, trial {trial}: {outcome}", flush=True)
            if options.keep:
                options.keep.mkdir(parents=True, exist_ok=True)
                (options.keep / re.sub(r"\W", "_", f"{name} {trial}")).write_bytes(path.read_bytes())
        reader = reader if reader.process.is_alive() else Reader(sound, options.blocks)
        yield outcome if outcome in ("read", "refused") else "findings"
    reader.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="?", type=int, default=100, help="for each sample")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the start of the samples' names, such as text, lvm or uff")
    parser.add_argument("--blocks", action="store_true", help="reads them block by block, as large files are read")
    parser.add_argument("--keep", type=Path, help="a folder for the inputs that show a fault")
    options, counts = parser.parse_args(), Counter(findings=0)
    for name, data in samples().items():
        if name.startswith(options.only):
            with tempfile.TemporaryDirectory() as folder:
                counts.update(fuzz(name, data, options, Path(folder)))
    print(", ".join(f"{outcome}: {count}" for outcome, count in counts.items()))
    return int(counts["findings"] > 0)


if __name__ == "__main__":
    sys.exit(main())
