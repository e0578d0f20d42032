"""How well `run_up` finds critical speeds and their amplification, and how often its intervals hold the truth.

The rotors are synthetic, and their equations of motion are integrated in time. `python -m benchmarks.run_ups 30` makes
30 runs of each kind, and a word after the number chooses one table: criticals, false, phases or target.
"""

import sys

import numpy as np

import vibid
from tests.rotating.run_up.rotors import Run, look_alikes, steady_run, wrong_model


def _run(seed, seconds=(1.5, 12)):
    """From about 25 to about 140 Hz, up or down, with a critical speed and an amplification to use."""
    random = np.random.default_rng([seed, 1])
    ends = (random.uniform(20, 30), random.uniform(130, 150))[:: 1 if seed % 2 else -1]
    run = Run(ends, _between(random, *seconds), seed)
    return run, random.uniform(55, 100), _between(random, 4, 100)


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def plain(seed):
    run, hz, q = _run(seed)
    return run.tracked(run.mode(hz, q), 0.02 * q), [(hz, q)]


def noisy(seed):
    run, hz, q = _run(seed)
    return run.tracked(run.mode(hz, q), 0.5 * q), [(hz, q)]


def fast(seed):
    run, hz, q = _run(seed, (0.8, 1.5))
    return run.tracked(run.mode(hz, q), 0.01 * q), [(hz, q)]


def runout(seed):
    run, hz, q = _run(seed)
    return run.tracked(run.mode(hz, q) + q * np.cos(run.angle + seed), 0.02 * q), [(hz, q)]


def pair(seed):
    """One to three half-power widths apart."""
    run, hz, _ = _run(seed, (4, 12))
    q, other = _between(run.random, 12, 50), run.random.uniform(0.7, 1.4)
    modes = [(hz, q), (hz * (1 + run.random.uniform(1, 3) / q), q * other)]
    return run.tracked(run.mode(*modes[0]) + 0.7 * run.mode(*modes[1], phase=seed), 0.02 * q), modes


def square_tacho(seed):
    run, hz, q = _run(seed)
    return vibid.run_up(run.sensor(run.mode(hz, q), 0.02 * q), run.tacho(square=True), orders=[1]), [(hz, q)]


def trace(seed):
    """Its scale is 0.2 % high."""
    run, hz, q = _run(seed)
    tacho = run.sensor(1.002 * run.hz, 0.05, "Hz")
    return vibid.run_up(run.sensor(run.mode(hz, q), 0.02 * q), tacho, orders=[1]), [(hz, q)]


def slipping_tacho(seed):
    """The rotor runs 0.5 % behind the shaft that has the tacho."""
    run, hz, q = _run(seed)
    tacho = run.sensor(np.sin(1.005 * run.angle), unit="V")
    return vibid.run_up(run.sensor(run.mode(hz, q), 0.02 * q), tacho, orders=[1]), [(hz, q)]


def criticals(count):
    print("| rotor | found | extra | Q: median error, worst | Q held | only a bound | speed: worst | speed held |")
    print("|---" * 8 + "|")
    for kind in (plain, noisy, fast, runout, pair, square_tacho, trace, slipping_tacho):
        rows, total, extra = [], 0, 0
        for seed in range(count):
            result, modes = kind(seed)
            left, total = list(result.critical_speeds), total + len(modes)
            for hz, q in modes:
                one = min(left, key=lambda one: abs(one.speed_hz - hz), default=None)
                if one and abs(one.speed_hz / hz - 1) < max(0.5 / q, 0.01):
                    left.remove(one)
                    held = _holds(one.amplification_ci95, q), _holds(one.speed_hz_ci95, hz)
                    rows.append(((one.amplification or np.nan) / q - 1, one.speed_hz / hz - 1, *held))
            extra += len(left)
        errors, speeds, q_held, speed_held = np.abs(np.transpose(rows))
        print(
            f"| {kind.__name__.replace('_', ' ')} | {len(rows)} of {total} | {extra} | {np.nanmedian(errors):.1%}, "
            f"{np.nanmax(errors):.1%} | {q_held.mean():.0%} | {np.isnan(errors).sum()} | {speeds.max():.2%} | "
            f"{speed_held.mean():.0%} |",
            flush=True,
        )


def _holds(interval, truth):
    return (interval[0] <= truth) & (truth <= interval[1])


def false(count):
    named = {}
    for seed in range(count):
        run, hz, q = _run(seed)
        for kind, motion in look_alikes(run, hz, q).items():
            named[kind] = named.get(kind, 0) + bool(run.tracked(motion, 0.05).critical_speeds)
    print(f"| look-alike | runs of {count} with a false critical speed |\n|---|---|")
    print(*(f"| {kind} | {number} |" for kind, number in named.items()), sep="\n")


def phases(count):
    print("| tacho | noise | phases given | held | given for an order that is not there |\n|---|---|---|---|---|")
    for square, noise in ((False, 0.05), (False, 3.0), (True, 0.05)):
        held, absent = [], []
        for seed in range(count):
            run = _run(seed)[0]
            sensor = run.sensor(np.cos(2 * run.angle + 1), noise)
            there, missing = vibid.run_up(sensor, run.tacho(square=square), orders=[2, 3]).tracks
            held += np.where(np.isnan(there.phase_deg), np.nan, _holds(there.phase_deg_ci95, np.degrees(1))).tolist()
            absent += np.isfinite(missing.phase_deg).tolist()
        shares = f"{np.isfinite(held).mean():.0%} | {np.nanmean(held):.1%} | {np.mean(absent):.2%}"
        print(f"| {'square' if square else 'rounded'} | {noise} | {shares} |", flush=True)


def target(count):
    """The truth is `grinding-head` with its links and masses drawn anew, under an unbalance and a backward line."""
    print("| tolerances | amplitudes held | trusted | trusted ones held | phases held | trusted: median error |")
    print("|---" * 6 + "|")
    for kind in ("stated", "typical"):
        rows = []
        for seed in range(count):
            model, truth = wrong_model(seed, stated=kind == "stated")
            run = Run((60, 500), 2, seed, 8192)
            sensors, tip = steady_run(run, truth, {1: "forward", 2: "backward"})
            found = vibid.run_up(sensors[0], run.tacho(), orders=[1, 2], model=model, source="tip", seed=seed)
            for track in found.target.tracks:
                true = tip(track.order, found.speeds_hz)[0]
                turned = track.phase_deg + np.angle(
                    true * np.exp(-1j * np.radians(np.nan_to_num(track.phase_deg))), deg=True
                )
                phase = np.where(np.isnan(turned), np.nan, _holds(track.phase_deg_ci95, turned))
                error = np.abs(track.amplitude / np.abs(true) - 1)
                rows.append([_holds(track.amplitude_ci95, np.abs(true)), track.trusted, phase, error])
        held, trusted, phase, error = np.concatenate(rows, axis=1)
        print(
            f"| {kind} | {held.mean():.1%} | {trusted.mean():.0%} | {held[trusted > 0].mean():.1%} | "
            f"{np.nanmean(phase):.1%} | {np.median(error[trusted > 0]):.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    for table in (criticals, false, phases, target):
        if table.__name__ in (sys.argv[2:] or [table.__name__]):
            table(int(sys.argv[1]) if sys.argv[1:] else 30)
            print()
