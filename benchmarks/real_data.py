"""How well one real sensor is predicted from others, for docs/validation.md: python -m benchmarks.real_data"""

import tempfile
from pathlib import Path

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.identification import real_beam, real_motor

BEAM, MOTOR = SHARED / "data" / "gip_beam", SHARED / "data" / "cwru"


def summary(trials):
    errors, factors = [one.error for one in trials], [factor for one in trials for factor in one.factors]
    spans = [high / low for low, high in (one.result.rms_ci95 for one in trials)]
    return (
        f"errors {' '.join(f'{error:.2f}' for error in errors)}; mean {np.mean(errors):.3f}, worst {max(errors):.3f}; "
        f"RMS held in {sum(one.rms_held for one in trials)} of {len(trials)}, median high/low {np.median(spans):.2f}; "
        f"{len(factors)} trusted peaks, {sum(sum(one.peaks_held) for one in trials)} held, "
        f"the worst off by {max(factors, default=1):.2f}"
    )


def beam(scratch):
    for name in ("beam.toml", "beam_with_doubt.toml"):
        trials = list(real_beam.twelve_trials(BEAM, name, scratch).values())
        yield f"{name}: {summary(trials)}"
        plain = np.array([one.plain_error for one in trials])
        worse = max(one.error / one.plain_error for one in trials)
        yield f"  plain W: mean {plain.mean():.3f}, worst {plain.max():.3f}; at most {worse:.2f} times its error"
    trials = []
    for hit in (0, 1):
        middle, end = (result.model for result in real_beam.calibrations(BEAM, 1 - hit, scratch))
        recording = vibid.read(BEAM / f"HARD_{hit}.csv", unit="g")
        routes = ((middle, 2, 3), (middle, 3, 2), (end, 0, 1), (end, 1, 0))
        trials += [real_beam.prediction(recording, hit, *route) for route in routes]
    yield f"calibrated on the other hard hit: {summary(trials)}"


def motor(_):
    for sensors in (("FE", "BA"), ("FE",), ("BA",)):
        trials = [real_motor.trial(MOTOR, run, sensors) for rig in real_motor.RIGS for run in rig]
        yield f"{' and '.join(sensors)}, from the three other loads: {summary(trials)}"
    pairs = [(run, [rig[(i + 1) % len(rig)]]) for rig in real_motor.RIGS for i, run in enumerate(rig)]
    trials = [real_motor.trial(MOTOR, run, taught_by=by) for run, by in pairs]
    yield f"FE and BA, from one other load: {summary(trials)}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for study in (beam, motor):
            for line in study(Path(folder)):
                print(f"{study.__name__}, {line}", flush=True)
