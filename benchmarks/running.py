"""The figures of docs/validation.md on records that do not show what a spec assumes: python -m benchmarks.running"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.acceptance.spindles import DILUTED, LEVEL, OFF_SPEED, SOUND, UNSOUND, Unit, sensed, shaft
from vibid.rotating._speed import speed_from_spectrum

RPM = {105: 1797, 106: 1772, 107: 1748, 108: 1721, 130: 1796, 131: 1773, 132: 1750, 133: 1725, 144: 1797}
RPM |= dict.fromkeys((118, 222, 274), 1796)
WRONG_RPM = (600, 900, 1200, 1500, 1650, 2000, 2400, 3000, 3600, 4500, 5400, 6400, 7200, 9000, 12000)


def check(speed_hz, limits, signal):
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "spec.toml"
        spec.write_text(f'speed = "{speed_hz} Hz"\n{limits}', encoding="utf-8")
        return vibid.check(spec, signal)


def kinds(trials):
    for kind, make in (SOUND | UNSOUND | OFF_SPEED | DILUTED).items():
        units = (Unit.drawn([100 + trial, *kind.encode()]) for trial in range(trials))
        print(kind, dict(Counter(check(unit.speed, LEVEL, sensed(make(unit), unit.random)).verdict for unit in units)))


def heights(trials):
    limits = '[[limits]]\nmetric = "order"\norder = 2\nmax = "1 mm/s"\n'
    limits += '[[limits]]\nmetric = "mask"\nmax = [[20, "1 mm/s"], [2000, "1 mm/s"]]\n'
    errors = []
    for unit in map(Unit.drawn, range(100, 100 + trials)):
        signal = sensed(shaft(unit.speed * unit.wander(unit.between(0.002, 0.03)), {1: 0.6, 2: 1.1}), unit.random)
        found = vibid.spectrum(signal, quantity="velocity", band=(10, 2000))
        values = [one.value for one in check(unit.speed, limits, signal).limits]
        errors.append(np.array([*values, found.peaks[0].amplitude, found.amplitude.max()]) / 1.1e-3 - 1)
    print("order, mask, peak, highest line: median and worst error")
    print(np.median(np.abs(errors), axis=0).round(4), np.abs(errors).max(axis=0).round(4))


def real(seconds):
    verdicts, refined = Counter(), []
    for run, rpm in RPM.items():
        for whole in vibid.read(SHARED / "data" / "cwru" / f"run_{run}.mat", rate=12000, unit="g").channels:
            signal = whole.between(0, seconds)
            verdicts[check(rpm / 60, LEVEL, signal).verdict] += 1
            wrong = (one for one in WRONG_RPM if speed_from_spectrum(signal, one / 60).origin == "refined")
            refined += [(run, signal.name, one) for one in wrong]
    print(f"{seconds} s of real runs: {dict(verdicts)}; of {verdicts.total() * len(WRONG_RPM)} wrong speeds", refined)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    kinds(count)
    heights(count)
    for length in (10, 2):
        real(length)
