"""The accuracy figures of docs/validation.md: python -m benchmarks.accuracy"""

import numpy as np

import vibid
from benchmarks.shared import SHARED
from tests.models.beams import exact_deflections
from tests.support import RATE, error, middle, struck, times, tones

STAND = vibid.load_model("stand")


def tables():
    for source in ("journal1", "bearing1"):
        table = np.loadtxt(SHARED / "reference" / f"stand_{source}.csv", delimiter=",", skiprows=1)
        found = vibid.transfer(STAND, table[:, 0], source=source)
        curves = np.array([found.target_receptance, found.measured_receptance, found.w]).T
        yield f"table, force at {source}", np.abs(curves / (table[:, 1::2] + 1j * table[:, 2::2]) - 1).max()
    table = np.loadtxt(SHARED / "reference" / "stand_spinning.csv", delimiter=",", skiprows=1)
    wheel = vibid.load_model(SHARED / "reference" / "stand_spinning.toml")
    forward = vibid.transfer(wheel, table[:, 0], source="tip", speed=500)
    curves = np.vstack([[one.target_receptance, one.measured_receptance] for one in (forward, forward.backward)]).T
    yield "table, both whirls at speed", np.abs(curves / (table[:, 1::2] + 1j * table[:, 2::2]) - 1).max()


def high_precision():
    frequencies = np.geomspace(0.5, 20e3, 12)
    exact = [exact_deflections(STAND, frequency, "journal1") for frequency in frequencies]
    truth = np.array([complex(q["tip"] / q["seat1"]) for q in exact])
    yield "W, 0.5 Hz to 20 kHz", np.abs(vibid.transfer(STAND, frequencies).w / truth - 1).max()


def integration():
    t = times(1)
    for frequency in (20.37, 200.61, 5000.29):
        measured = vibid.Signal(tones(t, [frequency], [np.exp(0.7j)]) + 0.5 + 0.2 * t, RATE, "m/s^2")
        truth = tones(t, [frequency], [-np.exp(0.7j) / (2 * np.pi * frequency) ** 2])
        yield f"tone at {frequency} Hz", error(middle(vibid.integrate(measured, "displacement").values), middle(truth))
    for sample in (12, 19, RATE // 4):
        truth, measured = struck(t, sample)
        found = vibid.integrate(vibid.Signal(measured, RATE, "m/s^2"), "displacement")
        yield f"hit at sample {sample}", error(found.values, truth)


if __name__ == "__main__":
    for study in (tables, high_precision, integration):
        for name, relative_error in study():
            print(f"{name:40}{relative_error:.3g}")
