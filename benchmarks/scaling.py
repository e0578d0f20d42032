"""How `modes` and `identify` grow with a model, and what a run costs: python -m benchmarks.scaling [STUDY...]

All models and records are synthetic. Each time is the least of a few runs.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import tomlkit

import vibid
from tests.identification import benches
from tests.models import networks
from tests.support import RATE, write_tdms

SHAPES = {
    "chain": networks.chain,
    "chain with tolerances": partial(networks.chain, tolerance=0.1),
    "loop of rigid bodies": partial(networks.chain, closed=True, modulus=1e17),
    "star on two seats": partial(networks.gang, spread=0),
    "star along a housing": networks.gang,
}


def seconds(job, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *map(str, arguments)], check=True, capture_output=True)


command = partial(python, "-m", "vibid")


def saved(model, folder):
    (path := folder / "model.toml").write_text(tomlkit.dumps(model.model_dump(mode="json", exclude_unset=True)))
    return path


def record(folder):
    """10 s of the stand's housing."""
    random = np.random.default_rng(0)
    forces = benches.random_forces(random, ["journal1"])
    (signal,), _, _ = benches.running(random, benches.stand(), forces, ["seat1"], seconds=10, rate=RATE)
    return signal, write_tdms(folder / "record.tdms", signal.values, unit="m/s^2")


def growth(small, large):
    return f"{small:.2f} s to {large:.2f} s, {large / small:.1f} times"


def modes_of(models, folder):
    inside = [seconds(partial(vibid.modes, model), 2) for model in models]
    whole = [seconds(command("modes", saved(model, folder)), 2) for model in models]
    return f"the command {growth(*whole)}; in Python {growth(*inside)}"


def segments(folder):
    for count in (10, 20, 50, 100):
        yield f"{count} to {10 * count}: {modes_of([networks.shaft(count), networks.shaft(10 * count)], folder)}"
    tracemalloc.start()
    vibid.modes(networks.shaft(1000))
    yield f"1000 take {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MiB of traced memory"
    tracemalloc.stop()


def bodies(folder):
    signal, path = record(folder)
    vibid.identify(signal, networks.chain(2))  # loads the code
    for name, build in SHAPES.items():
        models = build(4), build(40)
        if not models[0].tolerances:
            yield f"modes, {name}, 4 to 40: {modes_of(models, folder)}"
        inside = [seconds(partial(vibid.identify, signal, model), 1) for model in models]
        whole = [seconds(command("identify", path, "--model", saved(model, folder)), 1) for model in models]
        yield f"identify, {name}, 4 to 40: the command {growth(*whole)}; in Python {growth(*inside)}"


def whole(folder):
    path = record(folder)[1]
    imports = seconds(python("-c", "import nptdms, pandas, scipy.signal, matplotlib.pyplot"), 4)
    yield f"importing npTDMS, pandas, scipy.signal and pyplot: {imports:.2f} s"
    tolerances = "".join(f"{key} = 0.15\n" for key in benches.STIFFNESSES)
    (stated := folder / "stated.toml").write_text(f"{benches.STAND}[tolerances]\n{tolerances}")
    for name, model in (("stated tolerances", stated), ("typical tolerances and six candidates", "stand")):
        for files, more in (("no files", []), ("all files", ["-o", folder / "results"])):
            taken = seconds(command("identify", path, "--model", model, *more), 3)
            yield f"{name}, {files}: {taken:.2f} s, {taken / imports:.2f} times the imports"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for study in (segments, whole, bodies):
            if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                for line in study(Path(scratch)):
                    print(f"{study.__name__}, {line}", flush=True)
