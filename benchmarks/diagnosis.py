"""How often `diagnose` names the right part of a real bearing, beside a plain envelope analysis.

The records are twelve labelled runs of the Case Western Reserve University Bearing Data Center, three sensors each.
"""

from collections import Counter

import numpy as np
from scipy.signal import hilbert

import vibid
from benchmarks.shared import SHARED

RATE, INCH = 12000, 0.0254
DRIVE_END, FAN_END = vibid.Bearing(9, 0.3126 * INCH, 1.537 * INCH), vibid.Bearing(8, 0.2656 * INCH, 1.122 * INCH)
RUNS = {
    **{run: (rpm, "inner_race") for run, rpm in ((105, 1797), (106, 1772), (107, 1748), (108, 1721), (274, 1796))},
    **{run: (rpm, "outer_race") for run, rpm in ((130, 1796), (131, 1773), (132, 1750), (133, 1725), (144, 1797))},
    **dict.fromkeys((118, 222), (1796, "ball")),
}
PLAIN_THRESHOLD = 4.0  # noise alone scores about 2.8


def plain(values, hz, bearing):
    """Whiten the spectrum, square the envelope, and score three harmonics against the median around them."""
    transform = np.fft.rfft(values - values.mean())
    power = np.abs(hilbert(np.fft.irfft(transform / (np.abs(transform) + 1e-30), len(values)))) ** 2
    lines = np.abs(np.fft.rfft((power - power.mean()) * np.hanning(len(power))))
    frequencies, orders = np.fft.rfftfreq(len(power), 1 / RATE), bearing.orders

    def score(rate):
        gaps = np.abs(frequencies - rate)
        return lines[gaps <= 0.015 * rate].max() / np.median(lines[gaps <= 0.2 * rate])

    rates = {"outer_race": orders["outer_race"], "inner_race": orders["inner_race"], "ball": 2 * orders["ball_spin"]}
    scores = {part: np.mean([score(k * order * hz) for k in (1, 2, 3)]) for part, order in rates.items()}
    best = max(scores, key=scores.get)
    return [best] * bool(scores[best] > PLAIN_THRESHOLD)


def ours(values, hz, bearing):
    """The band is that of the table of peaks alone, and a narrow one saves time."""
    found = vibid.diagnose(vibid.Signal(values, RATE), speed=hz, bearings=bearing, band=(10, 40))
    return [one.part for one in found.bearing_faults]


def trials():
    """Each trial's kind, samples, stated speed and bearing, and the parts that are damaged."""
    random = np.random.default_rng(0)
    for run, (rpm, part) in RUNS.items():
        recording, hz = vibid.read(SHARED / "data" / "cwru" / f"run_{run}.mat", rate=RATE), rpm / 60
        own, other, near = (FAN_END, DRIVE_END, "FE") if run == 274 else (DRIVE_END, FAN_END, "DE")
        for name, signal in recording.items():
            yield "the nearest sensor" if name == near else "the two far sensors", signal.values, hz, own, [part]
            yield "the other bearing's geometry", signal.values, hz, other, []
            yield "2 s of each sensor", signal.values[4 * RATE : 6 * RATE], hz, own, [part]
        values = recording[near].values
        noise = values.std() * random.standard_normal(len(values))
        for times in (1, 2):
            yield f"noise of {times} times the RMS added", values + times * noise, hz, own, [part]
        for share in (0.98, 1.02):
            yield "a stated speed 2 % off", values, share * hz, own, [part]
        yield "a stated speed of 2400 rpm", values, 40.0, own, [part]
        yield "noise alone", noise, hz, own, []


if __name__ == "__main__":
    counts = {}
    for kind, values, hz, bearing, damaged in trials():
        for method in (ours, plain):
            named = method(values, hz, bearing)
            outcome = "none" if not named else "right" if named == damaged else "wrong"
            counts.setdefault(kind, Counter())[method, outcome] += 1
    print("| trial | vibid: right, wrong, none | plain: right, wrong, none |\n|---|---|---|")
    for kind, count in counts.items():
        cells = (", ".join(str(count[method, one]) for one in ("right", "wrong", "none")) for method in (ours, plain))
        print(f"| {kind} | {' | '.join(cells)} |")
