"""The orbit at speed and its intervals, on a synthetic finite-element rotor that shares no code with vibid.

python -m benchmarks.orbit [TRIALS]
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import vibid
from tests.rotor import BACKWARD, EVEN, FORWARD, UNEVEN, circles, recorded
from tests.support import error

RATE, BAND = 12800, (100, 3000)
PAIR = [("seat1", 0), ("seat1", 90)]
# The rotor as drawn, its stated tolerance, whether each plane's stiffness is off by itself, and the sensors.
CASES = {
    "exact model": (UNEVEN, None, False, PAIR),
    "even links, 10 % off": (EVEN, 0.1, False, PAIR),
    "the same, typical tolerances": (EVEN, 0, False, PAIR),
    "uneven links, 10 % off": (UNEVEN, 0.1, True, PAIR),
    "the same, four sensors": (UNEVEN, 0.1, True, [*PAIR, ("seat2", 0), ("seat2", 90)]),
    "drawn even, each plane 10 % off, typical tolerances": (EVEN, 0, True, PAIR),
    "drawn even, each plane 10 % off, stated tolerances": (EVEN, 0.1, True, PAIR),
    "one sensor, exact model": (UNEVEN, None, False, PAIR[:1]),
    "one sensor, 10 % off": (EVEN, 0.1, False, PAIR[:1]),
}


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def trial(model, drawn, tolerance, each_plane, sensors, seed, results):
    random = np.random.default_rng(seed)
    rotor = drawn if tolerance is None else drawn.scattered(random, 0.1, each_plane=each_plane)
    speed = random.uniform(300, 700)
    pushes = 20 * np.exp(2j * np.pi * random.random(2))
    other = (BACKWARD, FORWARD, (np.exp(2j * np.pi * random.random()) * FORWARD).real)[seed % 3]
    lines = [(speed, pushes[0] * FORWARD), (speed * random.uniform(1.2, 2.8), pushes[1] * other)]
    values, truth, phasors = recorded(rotor, speed, lines, sensors, noise=3e-4, seed=seed)
    signals, points = [vibid.Signal(one, RATE, "m/s^2") for one in values], [f"{at}:{angle}" for at, angle in sensors]
    result = vibid.identify(signals, model, measured=points, speed=speed, band=BAND, exact=tolerance is None, seed=seed)
    if orbit := result.orbit:
        radius = np.hypot(*truth).max()
        results["waveform's error"].append(error(np.array([orbit.y.waveform.values, orbit.z.waveform.values]), truth))
        results["radius's error"].append(abs(orbit.largest_radius / radius - 1))
        results["radius covered"].append(holds(orbit.largest_radius_ci95, radius))
        results["radius trusted"].append(orbit.trusted)
    for name, (hz, _), tip in zip(("first order", "other line"), lines, phasors, strict=True):
        peak, (forward, backward) = min(result.peaks, key=lambda one: abs(one.frequency_hz - hz)), circles(tip)
        if not (ellipse := peak.ellipse):
            results[f"{name}'s error"].append(abs(peak.amplitude / abs(tip[0]) - 1))
            results[f"{name} covered"].append(holds(peak.amplitude_ci95, abs(tip[0])))
            continue
        results["long axes covered"].append(holds(ellipse.major_ci95, forward + backward))
        results["short axes covered"].append(holds(ellipse.minor_ci95, abs(forward - backward)))
        results["parts covered"] += [holds(ellipse.forward_ci95, forward), holds(ellipse.backward_ci95, backward)]
        if ellipse.tilt_deg_ci95:
            tilt = np.degrees(np.arctan2(2 * (tip[0] * tip[1].conj()).real, abs(tip[0]) ** 2 - abs(tip[1]) ** 2)) / 2
            results["tilts covered"].append(any(holds(ellipse.tilt_deg_ci95, tilt + turn) for turn in (-180, 0, 180)))


def main(trials):
    for name, (drawn, tolerance, *rest) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "rotor.toml").write_text(drawn.toml(tolerance), encoding="utf-8")
            model, results = vibid.load_model(path), defaultdict(list)
        for seed in range(trials):
            trial(model, drawn, tolerance, *rest, seed, results)
        figures = (
            f"{key} {np.median(one):.2%}, worst {max(one):.2%}" if "error" in key else f"{key} {sum(one)}/{len(one)}"
            for key, one in results.items()
        )
        print(f"{name}: {'; '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
