"""The figures on intervals, sensors and calibration in docs/validation.md: python -m benchmarks.trust [STUDY...]"""

import sys
import time
from multiprocessing import Pool

import numpy as np

import vibid
from tests.identification import benches
from tests.identification.benches import BOTH_ENDS, STIFFNESSES, THREE_SENSORS, TONES, covers, nearest, stand
from tests.support import error

LOOSE = dict.fromkeys(STIFFNESSES, 0.15)
BAND = (50, 2000)


def _random_force(seed):
    random = np.random.default_rng(seed)
    (signal,), tip = benches.rumbling(random, benches.drawn(random, LOOSE), ["journal1"], ["seat1"])
    return [], covers(vibid.identify(signal, stand(None, LOOSE), band=BAND, seed=seed).rms_ci95, tip.std())


def coverage(pool):
    for name, trial, settings in (
        ("one sensor, one source", benches.coverage_trial, (LOOSE,)),
        ("three sensors, two sources", benches.coverage_trial, (LOOSE, BOTH_ENDS, THREE_SENSORS)),
        ("one sensor, two sources", benches.coverage_trial, (LOOSE, BOTH_ENDS, ["seat1"])),
        ("typical tolerances", benches.coverage_trial, (LOOSE, ["journal1"], ["seat1"], {})),
        ("random force", _random_force, ()),
    ):
        peaks, rms = zip(*pool.starmap(trial, [(seed, *settings) for seed in range(200)]), strict=True)
        hits = [hit for some in peaks for hit in some]
        yield f"{name}: RMS {np.mean(rms):.1%}" + (f", {len(hits)} peaks {np.mean(hits):.1%}" if hits else "")


def _two_bearings(seed):
    signals, tip, amplitudes = benches.two_bearings(seed)
    model = benches.exact_stand()
    routes = [(signals, BOTH_ENDS, THREE_SENSORS), *((signals[0], one, "seat1") for one in ("bearing1", "journal1"))]
    results = (vibid.identify(s, model, band=BAND, source=sources, measured=points) for s, sources, points in routes)
    return [
        (
            error(result.waveform.values, tip),
            max(
                abs(peak.amplitude / truth - 1)
                for hz, truth in zip(TONES, amplitudes, strict=True)
                if (peak := nearest(result, hz))
            ),
            sum(nearest(result, hz) is None for hz in TONES),
        )
        for result in results
    ]


def sensors(pool):
    errors = np.moveaxis(pool.map(_two_bearings, range(40)), 0, -1)
    for name, (waveform, peak, missed) in zip(
        ("three sensors", "W for bearing1", "W for journal1"), errors, strict=True
    ):
        yield (
            f"{name}: waveform median {np.median(waveform):.2%}, worst {waveform.max():.2%}; "
            f"worst peak median {np.median(peak):.2%}, worst {peak.max():.2%}; {missed.sum():.0f} tones not listed"
        )


def _calibrated(seed, keys):
    start = time.perf_counter()
    result, truth = benches.calibration_trial(seed, keys)
    seconds, random = time.perf_counter() - start, np.random.default_rng(seed)
    (signal,), _, amplitudes = benches.running(random, truth, benches.random_forces(random, ["journal1"]), ["seat1"])
    found = vibid.identify(signal, result.model, band=BAND)
    hits = [covers(nearest(found, hz).amplitude_ci95, one) for hz, one in zip(TONES, amplitudes, strict=True)]
    return *(benches.w_error_db(model, truth) for model in (result.original, result.model)), np.mean(hits), seconds


def calibration(pool):
    more = [key.replace("stiffness", "damping") for key in STIFFNESSES]
    for keys in (STIFFNESSES, [*STIFFNESSES, *more, "materials.steel.youngs_modulus", "masses.ball.mass"]):
        before, after, hits, seconds = np.transpose(pool.starmap(_calibrated, [(seed, keys) for seed in range(30)]))
        yield (
            f"{len(keys)} parameters: {np.median(before):.1f} dB to a median {np.median(after):.2f}, "
            f"worst {after.max():.2f}; intervals then cover {hits.mean():.1%}; {np.median(seconds):.0f} s"
        )


def _candidates(seed, points):
    _, waveform, tones = benches.candidate_trial(seed, points=points)
    return waveform, [
        (abs(peak.amplitude / size - 1), peak.source == name, covers(peak.amplitude_ci95, size), peak.trusted)
        for peak, name, size in tones
    ]


def candidates(pool):
    for points in (THREE_SENSORS, THREE_SENSORS[:2], THREE_SENSORS[:1]):
        waveforms, tones = zip(*pool.starmap(_candidates, [(seed, points) for seed in range(60)]), strict=True)
        errors, *shares = np.transpose([tone for some in tones for tone in some])
        yield (
            f"{len(points)} sensors: waveform median {np.median(waveforms):.1%}, peak median {np.median(errors):.1%}; "
            + "named {:.1%}, covered {:.1%}, trusted {:.1%}".format(*np.mean(shares, axis=1))
        )


if __name__ == "__main__":
    with Pool() as pool:
        for study in (coverage, sensors, candidates, calibration):
            if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                for line in study(pool):
                    print(f"{study.__name__}, {line}", flush=True)
