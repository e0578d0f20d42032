"""`decay` on many hits, beside a search of every hit: python -m benchmarks.hit_series [speed|cover] [--released FOLDER]

With `--released`, the baseline is the vibid in that folder. Times are the processor's, without the imports.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.modal import accidents
from tests.modal.series import MODES, series

HITS = 50
FIT = """import json, sys, time, numpy as np, vibid
from vibid.modal.decay import _decay
if sys.argv[2] == "alone":
    vibid.modal.decay._series._FEWEST_HITS = np.inf
stored = np.load(sys.argv[1])
signal, start = vibid.Signal(stored["values"], float(stored["rate"])), time.process_time()
result = vibid.fit_decay(signal)
rows = [[(m.frequency_hz, m.log_decrement, *m.log_decrement_ci95, m.energy_share) for m in one.modes]
        for one in (result, *result.hits)]
print(json.dumps([time.process_time() - start, rows]))
"""
REAL = {"end mill": ("spindle_tap/Point1_Channel1_CH1.txt", 2), "beam": ("ladisk_camera_beam/acceleration.lvm", 1)}


def repeated(path, channel):
    """One real tap, again and again at other strengths and with new noise."""
    tap, rng = vibid.read(SHARED / "data" / path)[channel], np.random.default_rng(0)
    values = np.outer(rng.uniform(0.6, 1.2, HITS), tap.values - np.median(tap.values)).ravel()
    return vibid.Signal(values + rng.normal(0, 1e-4 * np.abs(values).max(), len(values)), tap.sample_rate)


def fitted(signal, released):
    """Ours and the baseline's, each as the time and the modes: first the pooled ones, then each hit's."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hits.npz"
        np.savez(path, values=signal.values, rate=signal.sample_rate)
        for way, root in (("shared", "."), ("released", released) if released else ("alone", ".")):
            settings = os.environ | {"PYTHONPATH": str(Path(root).resolve()), "OPENBLAS_NUM_THREADS": "1"}
            yield json.loads(subprocess.check_output([sys.executable, "-c", FIT, path, way], cwd=root, env=settings))


def speed(released):
    records = {
        "two modes, every 2 s": series(0, [[(600.0, 0.19, 1.0), (1500.0, 0.12, 0.5)]] * HITS, every=2),
        "five modes, every 1 s": series(0, [MODES] * HITS, every=1),
    } | {name: repeated(*source) for name, source in REAL.items() if SHARED.is_dir()}
    for name, signal in records.items():
        (ours, modes), (theirs, others) = fitted(signal, released)
        strongest = (max(rows[0], key=lambda mode: mode[-1]) for rows in (modes, others))
        figures = " against ".join("{:.3f} Hz, L {:.5f} ({:.5f} to {:.5f})".format(*mode) for mode in strongest)
        print(f"{name:22}{ours:5.1f} s against {theirs:5.1f} s = {theirs / ours:.1f}x; {figures}", flush=True)


def cover(released, hits=100):
    ratios = accidents.two_modes(600)
    shaken = [(hz, 2 * np.pi * ratio / np.sqrt(1 - ratio**2)) for hz, ratio, _ in ratios]
    records = {
        "white noise and hum": (series(1, [MODES[1:4]] * hits, noise=0.02, hum=0.02), MODES[1:4]),
        "a shaking floor": (accidents.on_a_shaking_floor(1, ratios, hits=hits, every=0.4)[1], shaken),
    }
    for name, (signal, truth) in records.items():
        for label, (_, rows) in zip(("shared", "baseline"), fitted(signal, released), strict=True):
            found = [
                (min(modes, key=lambda mode: abs(mode[0] - one[0])), one[1]) for modes in rows[1:] for one in truth
            ]
            error = np.sqrt(np.mean([(mode[1] / decrement - 1) ** 2 for mode, decrement in found]))
            held = np.mean([mode[2] < decrement < mode[3] for mode, decrement in found])
            width = np.median([(mode[3] - mode[2]) / decrement / 2 for mode, decrement in found])
            print(
                f"{name:22}{label:9}{len(rows) - 1} hits, {len(rows[0])} modes: one hit's decrement errs by "
                f"{error:.3%}, its interval is +-{width:.3%} and holds {held:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("job", nargs="?", choices=("speed", "cover"), default="speed")
    parser.add_argument("--released")
    options = parser.parse_args()
    {"speed": speed, "cover": cover}[options.job](options.released)
