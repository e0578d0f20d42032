"""A long file gets the verdicts and the values that it gets in memory."""

import numpy as np
import pytest
from scipy.signal import lfilter

import vibid
from tests.support import times, tones, write_tdms
from vibid.core import _samples

pytestmark = pytest.mark.usefixtures("large_blocks")

RATE, SPEED = 2048, 47.3
T = times(40, RATE)
NOISE = np.random.default_rng(0).standard_normal(len(T))
IMPACTS = (1 + 0.5 * np.cos(2 * np.pi * 4.125 * SPEED * T)) * np.sin(2 * np.pi * 660 * T)
HOUSING = tones(T, [SPEED, 2 * SPEED], [1, 0.6j]) * (1 + T / 100) + 0.2 * IMPACTS + 0.003 * NOISE
TOP = """channel = "ai0"
model = "stand"
source = "journal1"
bearings.a = { balls = 10, ball_diameter = "7 mm", pitch_diameter = "40 mm" }
"""
LIMITS = {
    'metric = "rms"; band = [40, 600]; max = "9 mm/s"': "pass",
    'metric = "peak_to_peak"; band = [40, 600]; max = "9 mm/s"': "fail",
    'metric = "crest_factor"; quantity = "velocity"; band = [40, 600]; max = 3': "pass",
    'metric = "order"; order = 2; max = "1 mm/s"': "fail",
    'metric = "bearing"; fault = "outer_race"; envelope_band = [420, 900]; max = "0.11 m/s^2"': "pass",
    'metric = "mask"; resolution = 4; max = [[40, "5 mm/s"], [600, "5 mm/s"]]': "pass",
    'metric = "mask"; max = [[40, "3 mm/s"], [600, "3 mm/s"]]': "fail",
    'metric = "mask"; target = "tip"; resolution = 4; max = [[80, "1 um"], [300, "1 um"]]': "fail",
}


def spec_of(write, top, limits):
    tables = (f'[[limits]]\nname = "{i}"\n' + limit.replace("; ", "\n") for i, limit in enumerate(limits))
    return vibid.load_spec(write("\n".join([top, *tables]), "spec.toml"))


def test_every_metric(both, write, tmp_path):
    both(vibid.Signal(HOUSING, RATE, "m/s^2"))
    spec, path = spec_of(write, f"speed = 47\n{TOP}", LIMITS), next(tmp_path.glob("*.tdms"))
    ours, theirs = vibid.check(spec, path), vibid.check(spec, vibid.read(path))
    for one, other, verdict in zip(ours.limits, theirs.limits, LIMITS.values(), strict=True):
        assert (one.verdict, other.verdict) == (verdict, verdict), one.reason
        # Mask 6 is on an average, which takes the RMS of the growing tone's height. The whole record takes its mean.
        weights, height = np.sin(np.pi * T / 40) ** 2, 1 + T / 100
        gain = np.sqrt(np.average(height**2, weights=weights**2)) / np.average(height, weights=weights)
        expected = np.array([other.value, *other.value_ci95]) * (gain if one.name == "6" else 1)
        assert (one.value, *one.value_ci95) == pytest.approx(tuple(expected), 1e-3), one.name
    assert ours.speed_hz == pytest.approx(SPEED, 1e-4)
    assert "is an average" in " ".join(ours.warnings)


def test_a_tone_at_the_edge_of_an_orders_width_does_not_pass(write, tmp_path):
    path = write_tdms(
        tmp_path / "a.tdms", tones(T, [SPEED, 3.3 * 1.0149 * SPEED], [1, 1]) + 0.003 * NOISE, RATE, "m/s^2"
    )
    spec = spec_of(write, "speed = 47", ['metric = "order"; order = 3.3; max = "0.99 m/s^2"'])
    assert vibid.check(spec, path).verdict == "inconclusive"


@pytest.mark.parametrize(("silent", "said"), [(0, ""), (60, "The count of turns was repaired"), (600, "is lost from")])
def test_a_tacho(both, write, tmp_path, silent, said):
    pulses = np.tanh(5 * np.sin(2 * np.pi * SPEED * T)) + 0.05 * NOISE
    pulses[32740 : 32740 + silent] = -1
    lost = silent > 100
    both(vibid.Signal(HOUSING, RATE, "m/s^2"), vibid.Signal(pulses, RATE, "V"))
    result = vibid.check(spec_of(write, f'tacho = "ai1"\n{TOP}', [*LIMITS][:1]), next(tmp_path.glob("*.tdms")))
    assert result.verdict == ("inconclusive" if lost else "pass")
    assert said in " ".join(result.reasons if lost else result.warnings)
    # One turn miscounted would be a part in a thousand.
    assert lost or result.speed_hz == pytest.approx(SPEED, rel=1e-5 if silent else 1e-6)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (np.where(T > 39, (2 * HOUSING).clip(-3, 3), HOUSING), "clipped"),
        (np.where(abs(T - 16) < 0.01, 0, HOUSING), "gap"),
        (np.where(T == 39.5, np.nan, HOUSING), "NaN"),
        (NOISE.round() / 1000, "codes"),
    ],
    ids=["clipped late", "a dropout", "one NaN", "idle"],
)
def test_bad_data_never_passes(write, tmp_path, values, said):
    spec, path = spec_of(write, "", [*LIMITS][:1]), write_tdms(tmp_path / "a.tdms", values, RATE, "m/s^2")
    ours, theirs = vibid.check(spec, path), vibid.check(spec, vibid.read(path))
    assert (ours.verdict, ours.health) == (theirs.verdict, theirs.health)
    assert ours.verdict == "inconclusive" and said in ours.reasons[0]


WANDERING = np.sin(2 * np.pi * SPEED * T + 3 * np.sin(2 * np.pi * 0.3 * T))
RESONANT = lfilter([0.02], [1, -2 * 0.998 * np.cos(2 * np.pi * 90 / RATE), 0.998**2], NOISE)
BROAD = {"noise": NOISE, "resonance": RESONANT}
TONAL = {"tones": HOUSING, "wander": WANDERING + 0.003 * NOISE}


def masked(write, path, size, side="max", top="", target=""):
    """By a flat mask without a resolution: in blocks, and whole."""
    spec = spec_of(write, top, [f'metric = "mask"; {target}{side} = [[40, "{size}"], [150, "{size}"]]'])
    return vibid.check(spec, path), vibid.check(spec, vibid.read(path))


@pytest.mark.parametrize("kind", BROAD | TONAL)
def test_a_mask_reads_the_whole_records_lines_if_thinning_makes_it_short(write, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(_samples, "LONGEST_HELD", len(T) // 2)
    ours, theirs = masked(write, write_tdms(tmp_path / "a.tdms", (BROAD | TONAL)[kind], RATE, "m/s^2"), "1 mm/s")
    assert ours.limits[0].value_ci95 == pytest.approx(theirs.limits[0].value_ci95, rel=2e-3)
    assert "is an average" not in " ".join(ours.warnings)


@pytest.mark.parametrize("kind", BROAD)
def test_an_average_does_not_fail_broad_vibration_that_passes_whole(write, tmp_path, kind):
    path = write_tdms(tmp_path / "a.tdms", BROAD[kind], RATE, "m/s^2")
    whole = masked(write, path, "1 mm/s")[1].limits[0].value
    results = [masked(write, path, f"{share * whole} m/s")[0] for share in (0.2, 0.95, 1.05, 4)]
    assert [one.verdict for one in results] == ["fail", "inconclusive", "inconclusive", "pass"]
    assert "Give the mask a resolution" in results[2].reasons[0]
    assert [one.verdict for one in masked(write, path, f"{whole / 50} m/s", "min")] == ["fail", "fail"]


@pytest.mark.parametrize(
    ("kind", "top", "target"),
    [
        ("tones", "", ""),
        ("wander", "", ""),
        ("wander", "speed = 47", ""),
        ("tones", TOP, 'target = "tip"; quantity = "velocity"; '),
    ],
)
def test_a_tone_keeps_its_sharp_verdict_under_a_mask(write, tmp_path, kind, top, target):
    path = write_tdms(tmp_path / "a.tdms", TONAL[kind], RATE, "m/s^2")
    ours, theirs = (one.limits[0] for one in masked(write, path, "1 mm/s", top=top, target=target))
    assert (ours.value, *ours.value_ci95) == pytest.approx((theirs.value, *theirs.value_ci95), rel=0.01)
