"""The figures of docs/validation.md on balancing: python -m benchmarks.balancing [TRIALS [WORD]]

The rotor is the synthetic rigid one of the tests, with two planes and two accelerometers. Each trial draws a new
unbalance of 0.5 to 1.5 g in each plane, and each trial mass is 1 g.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import vibid
from tests.rotating.balancing.rotors import (
    RADIUS,
    Bench,
    Rotor,
    balanced,
    covered,
    drawn_unbalance,
    model_text,
    share_left,
)

PERFECT = {"repeatability": 0, "mass_tolerance": 0, "angle_tolerance": 0}
USUAL_REPEATS, USUAL_PLACING = 0.02 / 1.96, (0.02 / 1.96, 2 / 1.96)
SOUND = Bench()


def with_trials(bench, options, **how):
    def case(random):
        unbalance = drawn_unbalance(random)
        return balanced(*bench.runs(unbalance, random, **how), **options), unbalance

    return case


def next_spindle(random):
    """Its bearings' stiffness differs by 12 % at 95 %, its sensors' gains by 7 %, and its speed by 0.5 %."""
    bench = replace(SOUND, repeats=USUAL_REPEATS)
    saved = balanced(*bench.runs(drawn_unbalance(random), random, placing=USUAL_PLACING)).influence
    rotor = Rotor(stiffness=Rotor.stiffness * np.exp(0.06 * random.normal()))
    unbalance = drawn_unbalance(random)
    run = replace(bench, rotor=rotor, speed=1.005 * bench.speed).record(unbalance, unbalance, random)
    run |= {name: replace(run[name], values=run[name].values * np.exp(0.035 * random.normal())) for name in "AB"}
    return balanced(run, influence=saved), unbalance


def from_a_model(random):
    """The truth is drawn from the model's tolerance of 5 % on the stiffness, and the mark is up to 10 degrees off."""
    keys = '["links.spring1.stiffness", "links.spring2.stiffness"]'
    more = 'tolerances = { "links.spring1.stiffness" = 0.05, "links.spring2.stiffness" = 0.05 }\n'
    more += f"correlations = {{ parameters = {keys}, matrix = [[1, 1], [1, 1]] }}"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "rotor.toml").write_text(model_text(Rotor(), more), encoding="utf-8")
        model = vibid.load_model(path)
    bench = replace(
        SOUND, rotor=Rotor(stiffness=Rotor.stiffness * np.exp(0.05 * random.normal())), repeats=USUAL_REPEATS
    )
    unbalance = drawn_unbalance(random)
    run = bench.record(unbalance * np.exp(1j * np.radians(10 / 1.96) * random.normal()), unbalance, random)
    return balanced(
        run, model=model, planes=["plane1", "plane2"], sensors=["sensor1", "sensor2"], radius=RADIUS
    ), unbalance


def neighbour(hz, share):
    return with_trials(replace(SOUND, tones=((SOUND.speed + hz, share),)), PERFECT)


CASES = {
    "5 % noise, default tolerances": with_trials(SOUND, {}),
    "5 % noise, no tolerances": with_trials(SOUND, PERFECT),
    "100 % noise, no tolerances": with_trials(replace(SOUND, noise=1.0), PERFECT),
    "repeatability and placing as the defaults": with_trials(
        replace(SOUND, repeats=USUAL_REPEATS), {}, placing=USUAL_PLACING
    ),
    "the same, trials stay": with_trials(
        replace(SOUND, repeats=USUAL_REPEATS), {"trials_stay": True}, placing=USUAL_PLACING, stay=True
    ),
    "each reading 5 % off (RMS), and stated": with_trials(
        replace(SOUND, repeats=0.05 / 2**0.5), PERFECT | {"repeatability": 0.07}
    ),
    "speed wanders by 1 %": with_trials(replace(SOUND, wander=0.01), PERFECT),
    "trials 3 % faster and slower": with_trials(SOUND, PERFECT, each=({}, {"speed": 124.9}, {"speed": 117.7})),
    "the same at 0.8 of a critical speed": with_trials(
        replace(SOUND, speed=265.3), PERFECT, each=({}, {"speed": 273.3}, {"speed": 257.3})
    ),
    "64 samples a turn exactly": with_trials(replace(SOUND, speed=128.0), PERFECT),
    "hum of 50 and 100 Hz, 300 %": with_trials(replace(SOUND, tones=((50, 3), (100, 3))), PERFECT),
    "neighbour of 100 %, 2.4 beats": neighbour(2.4, 1.0),
    "neighbour of 10 %, 1 beat": neighbour(1.0, 0.1),
    "neighbour of 10 %, 0.6 beats": neighbour(0.6, 0.1),
    "neighbour of 10 %, 0.3 beats": neighbour(0.3, 0.1),
    "neighbour of 10 %, 0.03 beats": neighbour(0.03, 0.1),
    "phase drifts 4 degrees in the start": with_trials(SOUND, PERFECT, each=({"drift_deg": 4}, {}, {})),
    "saved coefficients, next spindle": next_spindle,
    "a model, no trial": from_a_model,
}


def main(trials=200, word=""):
    print(f"{'':44}{'left: median':>13}{'95 %':>8}{'worst':>8}{'stated':>8}{'cover':>8}{'trusted':>8}{'warned':>8}")
    for name, case in CASES.items():
        if word not in name:
            continue
        found = [case(np.random.default_rng([trial, *name.encode()])) for trial in range(int(trials))]
        given = [(result, truth) for result, truth in found if result.corrections]
        left = [share_left(result.corrections, truth) for result, truth in given]
        figures = (
            *np.quantile(left, [0.5, 0.95, 1]),
            np.median([result.share_left_ci95[1] for result, _ in given]),
            np.mean([covered(result.corrections, truth) for result, truth in given]),
            np.mean([result.trusted for result, _ in found]),
            np.mean([bool(result.warnings) for result, _ in found]),
        )
        none = f"  ({len(found) - len(given)} without a correction)" * (len(given) < len(found))
        print(f"{name:49}" + "".join(f"{100 * one:8.2f}" for one in figures) + none, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:3])
