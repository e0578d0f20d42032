"""The motor of the shared data: W is learned on three loads, and predicts the drive end's sensor at the fourth."""

from functools import cache

import vibid
from tests.identification.real_beam import Trial, trial_of

BAND = (20, 5000)
RIGS = ((105, 106, 107, 108), (130, 131, 132, 133))


@cache
def run(folder, number):
    return vibid.read(folder / f"run_{number}.mat", rate=12000, unit="g")


def trial(folder, number, sensors=("FE", "BA"), taught_by=None) -> Trial:
    others = taught_by or [one for rig in RIGS if number in rig for one in rig if one != number]
    runs = [run(folder, one) for one in others]
    curve = vibid.measure_w([[one[name] for name in sensors] for one in runs], [one["DE"] for one in runs])
    recording = run(folder, number)
    found = vibid.identify([recording[name] for name in sensors], curve, band=BAND, quantity="acceleration")
    return trial_of(found, recording["DE"])
