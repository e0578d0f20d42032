"""One synthetic result of every kind that has a picture."""

import math
from functools import cache

import numpy as np

import vibid
from tests.acceptance.learning.lines import SMALL
from tests.support import RATE, struck, times, tones

SPEC = """
sensitivity = "100 mV/g"
speed = "7000 rpm"
[[limits]]
name = "velocity"
metric = "rms"
band = [10, 1000]
max = "1.1 mm/s"
[[limits]]
name = "swing"
metric = "peak"
band = [50, 1000]
max = "0.3 um"
[[limits]]
name = "spectrum"
metric = "mask"
max = [[20, "3 mm/s"], [200, "3 mm/s"], [2000, "0.3 mm/s"]]
"""
BEARING = vibid.Bearing(13, 6.747e-3, 42.5e-3, math.radians(15), groove=0.52)


def makers(folder):
    """By the name of the result's class. Each result is made once, when it is asked for."""
    head, shaft = vibid.load_model("grinding-head"), vibid.two_support_model(0.065, 0.2, 0.07, 250e6, 250e6)
    noise = np.random.default_rng(0).normal(size=8192)

    @cache
    def made(recipe):
        return vibid.synthesize(recipe, folder / f"{recipe}.tdms")

    def channel(recipe, name="ai0", sensitivity="100 mV/g"):
        return vibid.read(made(recipe).path, sensitivity=sensitivity)[name]

    def get(name):
        return every[name]()

    def spec():
        (folder / "spec.toml").write_text(SPEC)
        return vibid.load_spec(folder / "spec.toml")

    def two_planes():
        t = times(0.5)
        sensors = [vibid.Signal(tones(t, [250, 700], [turn, 0.5]), RATE, "m/s^2") for turn in (1, -1j)]
        return vibid.identify(sensors, head, measured=["seat1:y", "seat1:z"], source="tip", band=(100, 1000))

    def frf():
        force = channel("tap", "ai2", "22.5 mV/N")
        return vibid.frf(force, channel("tap", "ai1", "10 mV/g"), band=(100, 3000))

    def calibration():
        parameters = {"materials.steel.youngs_modulus": 0.1, "materials.steel.density": 0.1}
        return vibid.calibrate(head, [vibid.Tap(get("Frf"), "tip", "tip")], band=(100, 3000), parameters=parameters)

    table = {
        "Identification": lambda: vibid.identify(channel("stand"), vibid.load_model("stand"), band=(20, 2000)),
        "Identification in two planes": two_planes,
        "Orbit": lambda: get("Identification in two planes").orbit,
        "Conditioning": lambda: get("Identification in two planes").conditioning,
        "MeasuredW": lambda: vibid.measure_w(
            vibid.Signal(noise, 4096, "m/s^2", name="housing"),
            vibid.Signal(3 * noise + np.roll(noise, 5) + noise[::-1] / 2, 4096, "m/s^2", name="tip"),
            band=(50, 1000),
        ),
        "Decay": lambda: vibid.fit_decay(
            vibid.Signal(struck(times(0.32), 200)[0] + 1e-7 * noise, RATE, "m", name="tip")
        ),
        "Frf": frf,
        "Hysteresis": lambda: vibid.hysteresis([0, 100, 200, 100, 0], [0, 9, 20, 11, 0], deflection_unit="um"),
        "Model": lambda: head,
        "Transfer": lambda: vibid.transfer(head, np.linspace(0, 3000, 600)),
        "Calibration": calibration,
        "FittedCurve": lambda: get("Calibration").curves[0],
        "SensorRanking": lambda: vibid.rank_sensors(shaft, (20, 500), positions=6),
        "Spec": spec,
        "Batch": lambda: vibid.check_batch(
            get("Spec"), [one.path for one in vibid.synthesize_batch("production", folder / "units", 3, faulty=1)]
        ),
        "CheckResult": lambda: get("Batch").results[0],
        "Learning": lambda: vibid.learn([SMALL.unit(np.random.default_rng(seed)) for seed in range(6)], speed=120),
        "Balance": lambda: vibid.balance("17 um@112", [("23 um@94", "1.15 g", 0)]),
        "Diagnosis": lambda: vibid.diagnose(channel("bearing"), speed=6900 / 60, bearings=BEARING),
        "Envelope": lambda: get("Diagnosis").envelope,
        "RunUp": lambda: vibid.run_up(channel("run-up"), vibid.read(made("run-up").path)["ai1"], orders=[1, 2]),
        "Synthetic": lambda: made("tap"),
        "Verification": lambda: vibid.Verification(
            (
                vibid.Verified("reading", "level", 1.0, 1.001, 2e-3, "m/s^2"),
                vibid.Verified("acceptance", "verdict", "pass", "fail", 0.0, ""),
            ),
            "0",
        ),
        "BearingStiffness": lambda: vibid.bearing_stiffness(BEARING, 90),
        "PulsatingPreload": lambda: vibid.pulsating_preload(10e3, 1.0),
        "RunningAccuracy": lambda: vibid.running_accuracy(head, {"nose": 150}, turns=2, speed_hz=100),
        "BestSpan": lambda: vibid.best_span(0.065, 0.068, 254e6, 251e6, least_span_stiffness=5e9),
        "ElasticLine": lambda: vibid.elastic_line(head, {"nose": 1000}),
        "Formular": lambda: vibid.formular(shaft),
        "LoadTest": lambda: vibid.fit_load_test([100, 800, 2700], [1e-6, 4e-6, 9e-6]),
        "StiffnessCentre": lambda: vibid.stiffness_centre(0.1, (0, math.radians(45))),
        "Campbell": lambda: vibid.campbell(shaft, 2000, orders=(1, 2), count=2),
        "Chatter": lambda: vibid.chatter(head, 2e9),
        "FrequencyEstimates": lambda: vibid.estimate_frequency(shaft, forcing_hz=[75, 1200]),
        "Modes": lambda: vibid.modes(head, count=3),
        "Mode": lambda: get("Modes").modes[0],
        "OneMass": lambda: vibid.one_mass(mass=10, stiffness=10e6, damping_ratio=0.02),
    }
    every = {name: cache(make) for name, make in table.items()}
    return every


KINDS = list(makers(None))
