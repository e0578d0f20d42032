"""A stated speed is refined only where the spectrum shows a shaft."""

import numpy as np
import pytest

import vibid
from tests.acceptance.spindles import T, Unit, sensed
from vibid.rotating._speed import speed_from_spectrum


@pytest.mark.parametrize(("run", "rpm", "sensor"), [(105, 1797, "DE"), (130, 1796, "DE"), (274, 1796, "FE")])
def test_on_a_real_rig_no_wrong_speed_is_refined(shared, run, rpm, sensor):
    """Among them are the rates of the cage and the inner race, whole orders, and the mains."""
    signal = vibid.read(shared / "data" / "cwru" / f"run_{run}.mat", rate=12000, unit="g")[sensor].between(0, 5)
    found = speed_from_spectrum(signal, 1750 / 60)
    assert found.origin == "refined" and 60 * found.hz == pytest.approx(rpm, abs=3)
    wrong = (715, 900, 1500, 2400, 3600, 5390, 7200, 9720)
    assert [one for one in wrong if speed_from_spectrum(signal, one / 60).origin != "stated"] == []


@pytest.mark.parametrize("rate", [0.42, 3.07, 5.5, 7.5])
@pytest.mark.parametrize("seed", range(2))
def test_a_bearings_clearer_series_does_not_hide_the_shaft(rate, seed):
    unit = Unit(np.random.default_rng(seed).uniform(25, 70), np.random.default_rng(seed))
    values = unit.running({1: 0.4, 2: 0.1}) + unit.running({k: 0.2 / k for k in range(1, 11)}, rate)
    found = speed_from_spectrum(sensed(values, unit.random), 1.02 * unit.speed)
    assert (found.origin, found.hz) == ("refined", pytest.approx(unit.speed, rel=1e-3))


@pytest.mark.parametrize("stated", [117, (100, 140), None])
def test_a_wandering_shaft_gives_its_mean_and_its_range(stated):
    unit = Unit(120.7, np.random.default_rng(0))
    found = speed_from_spectrum(sensed(unit.running(share=1 + 0.02 * np.sin(2 * np.pi * T)), unit.random), stated)
    assert (found.hz, *found.range_hz) == pytest.approx(120.7 * np.array([1, 0.98, 1.02]), rel=2e-3)
