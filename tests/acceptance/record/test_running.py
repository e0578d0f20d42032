"""A verdict needs a record of the unit running as the spec says; and a record of that gets one."""

import json
from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.acceptance.spindles import (
    DILUTED,
    GOOD,
    LEVEL,
    OFF_SPEED,
    RATE,
    SOUND,
    UNSOUND,
    T,
    Unit,
    pulses,
    sensed,
    shaft,
)
from tests.identification import benches
from tests.support import ROOT, G, times

ORDER = '[[limits]]\nmetric = "order"\norder = {}\nmax = "0.4 mm/s"\n'
MASK = '[[limits]]\nmetric = "mask"\nmax = [[20, "1 mm/s"], [2000, "1 mm/s"]]\n'


@pytest.fixture
def check(write):
    def checked(top, limits, *signals):
        return vibid.check(write(f"{top}\n{limits}", "spec.toml"), vibid.Recording(signals, ROOT / "none", ""))

    return checked


@pytest.fixture
def results(check):
    """Of several units of one kind. The last one's spec may give no speed."""

    def of(kinds, kind, *, needs_speed=False):
        for trial in range(4):
            unit = Unit.drawn([trial, *kind.encode()])
            top = f'speed = "{unit.speed} Hz"' * (needs_speed or trial < 3)
            yield unit, top, check(top, LEVEL, sensed(kinds[kind](unit), unit.random))

    return of


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_unit_passes_at_its_speed(results, kind):
    for unit, top, result in results(SOUND, kind):
        assert result.verdict == "pass", result.reasons
        assert result.speed_hz == (pytest.approx(unit.speed, rel=0.015) if top else None)


@pytest.mark.parametrize(("speed", "top"), [(80, "speed = 80"), (120, ""), (56.9, "speed = [45, 75]")])
def test_a_record_without_noise_is_sound(check, speed, top):
    result = check(top, LEVEL + MASK, vibid.Signal(shaft(np.full(len(T), speed), {1: 0.6}), RATE, "m/s^2"))
    assert (result.verdict, result.warnings) == ("pass", ())


@pytest.mark.parametrize("kind", [*UNSOUND, *OFF_SPEED])
def test_a_record_of_something_else_gets_no_value(results, kind):
    for _, _, result in results(UNSOUND | OFF_SPEED, kind, needs_speed=kind in OFF_SPEED):
        assert (result.verdict, result.limits[0].value, result.speed_hz) == ("inconclusive", None, None)


@pytest.mark.parametrize("kind", DILUTED)
def test_a_quiet_stretch_lets_no_rough_unit_pass(results, kind):
    assert "pass" not in [result.verdict for _, _, result in results(DILUTED, kind)]


@pytest.mark.parametrize("limit", [ORDER.format(2), MASK], ids=["order", "mask"])
def test_nor_does_it_on_a_tone(check, limit):
    unit = Unit.drawn(1)
    values = unit.running({1: 1.1, 2: 0.45}) * np.where(T < 0.7, 1, 0.6)
    result = check(f'speed = "{unit.speed} Hz"', limit, sensed(values, unit.random))
    assert result.verdict == "inconclusive" and "changes during the record" in result.reasons[0]


def test_a_knock_on_the_bench_fails_no_good_unit(check):
    unit = Unit.drawn(2)
    knock = 20 * np.exp(-30 * abs(T - 1.1)) * np.sin(2 * np.pi * 180 * T)
    (limit,) = check(f'speed = "{unit.speed} Hz"', LEVEL, sensed(unit.running() + knock, unit.random)).limits
    assert limit.verdict == "inconclusive" and limit.value > limit.max


def test_the_time_that_a_settling_bias_names_gives_a_verdict(check):
    unit = Unit.drawn(3)
    top, signal = f'speed = "{unit.speed} Hz"\n', sensed(unit.running() + 10 * G * np.exp(-T / 0.1), unit.random)
    start = float(check(top, LEVEL, signal).reasons[0].split("until about ")[1].split()[0])
    (limit,) = check(f"{top}time = [{start}, 2]", LEVEL, signal).limits
    in_band = [size for order, size in GOOD.items() if order * unit.speed < 1000]
    assert limit.value == pytest.approx(1e-3 * np.linalg.norm(in_band) / 2**0.5, rel=0.01)


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("multiple", [0.5, 0.985, 1, 2, 3])
def test_a_speed_on_the_mains_is_told_from_its_hum(check, mains, multiple):
    unit, hum = (
        Unit(mains * multiple, np.random.default_rng(0)),
        [np.sin(2 * np.pi * k * mains * T) / k for k in (1, 2, 3)],
    )
    records = (unit.running() + 0.003 * G * hum[0], 0.01 * G * sum(hum), unit.running(share=0.5))
    verdicts = [check(f"speed = {unit.speed}", LEVEL, sensed(one, unit.random)).verdict for one in records]
    assert verdicts == ["pass", "inconclusive", "inconclusive"]


def test_a_quiet_unit_on_the_mains_needs_a_tacho_or_another_mains(check):
    speeds = np.full(len(T), 50.0)
    signal = sensed(shaft(speeds, {1: 0.06, 2: 0.02}), np.random.default_rng(0))
    assert "give a tacho" in check("speed = 50", LEVEL, signal).reasons[0]
    assert check("speed = 50\nmains = 60", LEVEL, signal).verdict == "pass"
    assert check('speed = 50\ntacho = "tacho"', LEVEL, signal, pulses(speeds)).verdict == "pass"


@pytest.mark.parametrize("kind", ["only noise", "only hum", "sensor comes off"])
def test_a_tacho_does_not_vouch_for_the_sensor(check, kind):
    unit = Unit.drawn(4)
    signals = sensed(UNSOUND[kind](unit), unit.random), pulses(np.full(len(T), unit.speed))
    assert "attached" in check('tacho = "tacho"', LEVEL, *signals).reasons[0]


@pytest.mark.parametrize("turning", [T < 1.5, T > 0.3, abs(T - 1) > 0.2], ids=["lost", "late", "broken"])
def test_a_tacho_that_is_silent_for_a_while_gives_no_verdict(check, turning):
    unit = Unit.drawn(4)
    tacho = pulses(np.full(len(T), unit.speed))
    tacho = replace(tacho, values=np.where(turning, tacho.values, -1))
    result = check('tacho = "tacho"', LEVEL, sensed(unit.running(), unit.random), tacho)
    assert result.verdict == "inconclusive" and "is lost" in result.reasons[0]


def test_one_sensor_does_not_vouch_for_another(check):
    unit = Unit.drawn(5)
    signals = replace(sensed(0 * T, unit.random), name="off"), sensed(unit.running(), unit.random)
    limits = "".join(f'{LEVEL}name = "{name}"\nchannel = "{name}"\n' for name in ("off", "housing"))
    assert [one.verdict for one in check(f'speed = "{unit.speed} Hz"', limits, *signals).limits] == [
        "inconclusive",
        "pass",
    ]


def test_a_trace_of_the_speed_stands_for_a_tacho(check):
    speeds = 90 + np.sin(2 * np.pi * T)
    signals = sensed(shaft(speeds, {1: 0.6}), np.random.default_rng(0)), replace(pulses(speeds), values=0.06 * speeds)
    result = check('tacho = "tacho"\ntacho_scale = "1000 rpm"', ORDER.format(1), *signals)
    assert result.speed_hz == pytest.approx(speeds.mean(), 1e-3) and result.limits[0].value == pytest.approx(6e-4, 0.01)


def test_a_sweep_has_a_peak_but_no_level(check):
    speeds = 80 + 20 * T
    signals = sensed(shaft(speeds, {1: 0.6}), np.random.default_rng(0)), pulses(speeds)
    level, peak = check(
        'tacho = "tacho"', f'{LEVEL}[[limits]]\nmetric = "peak"\nband = [50, 500]\nmax = "1 mm/s"', *signals
    ).limits
    assert "not steady" in level.reason and peak.verdict == "pass"


def test_broad_vibration_and_a_hit_are_judged_without_a_speed(check):
    unit = Unit.drawn(6)
    hit = 3 * np.exp(-8 * (T - 0.1)) * np.sin(2 * np.pi * 400 * T) * (T > 0.1)
    assert [check("", LEVEL, sensed(one, unit.random)).verdict for one in (unit.resonance(), hit)] == ["pass"] * 2


@pytest.mark.parametrize("seed", range(6))
def test_orders_and_masks_keep_their_height_as_the_speed_wanders(check, seed):
    unit = Unit.drawn(seed)
    speeds = unit.speed * unit.wander(unit.between(0.01, 0.03))
    signals = [sensed(shaft(speeds, {1: 0.6, 2: 1.1, 7: 0.1}), unit.random), pulses(speeds)][: 1 + seed % 2]
    top = 'tacho = "tacho"' if seed % 2 else f'speed = "{unit.speed} Hz"'
    result = check(top, ORDER.format(7) + MASK, *signals)
    assert [one.value for one in result.limits] == pytest.approx([0.1e-3, 1.1e-3], rel=0.02)
    assert result.speed_hz == pytest.approx(speeds.mean(), rel=1e-3)
    assert result.speed_range_hz == pytest.approx((speeds.min(), speeds.max()), rel=0.015)
    assert any("was followed" in text for text in result.warnings)


def test_a_fixed_tone_keeps_its_height_beside_a_wandering_shaft(check):
    unit = Unit(97.0, np.random.default_rng(0))
    values = unit.running(share=unit.wander(0.02)) + unit.running({1: 1.1}, 7.3)
    (limit,) = check("speed = 97", MASK, sensed(values, unit.random)).limits
    assert (limit.frequency_hz, limit.value) == pytest.approx((7.3 * 97, 1.1e-3), rel=0.005)


def test_a_target_keeps_its_height_too(check, write):
    """The truth is the steady record's: W changes by little over the wander."""
    write(f"exact = true\n{benches.STAND}", "exact.toml")
    random = np.random.default_rng(0)
    limits = '[[limits]]\nmetric = "order"\norder = 2\ntarget = "tip"\nmax = "1 um"\n'
    limits += '[[limits]]\nmetric = "mask"\ntarget = "tip"\nmax = [[200, "1 um"], [280, "1 um"]]\n'
    steady, wandering = (
        check('model = "exact.toml"\nspeed = 120', limits, sensed(shaft(120 * share, {1: 0.6, 2: 0.5}), random)).limits
        for share in (np.ones(len(T)), 1 + 0.02 * np.sin(4 * np.pi * T))
    )
    assert [one.value for one in wandering] == pytest.approx([one.value for one in steady], rel=0.01)
    assert all(one.value_ci95[0] < one.value < one.value_ci95[1] < 1.2 * one.value for one in wandering)


@pytest.mark.usefixtures("large_blocks")
@pytest.mark.parametrize("top", ["speed = 47", 'tacho = "ai1"'])
def test_a_long_record_is_followed_and_watched(both, write, tmp_path, top):
    t, random = times(40, 2048), np.random.default_rng(0)
    speeds = 47 * (1 + 0.02 * np.sin(0.5 * t) + 0.003 * np.sin(7 * t))
    limits = ORDER.format(6) + MASK.replace("2000", "900") + "resolution = 0.5"
    spec = write(f'{top}\nchannel = "ai0"\n{limits}', "s.toml")
    for attached in (1, t < 36):
        both(sensed(attached * shaft(speeds, {1: 1.1, 6: 0.3}, 2048), random, 2048), pulses(speeds, 2048))
    whole, lost = (vibid.check(spec, path) for path in sorted(tmp_path.glob("*.tdms")))
    assert [one.value for one in whole.limits] == pytest.approx([0.3e-3, 1.1e-3], rel=0.01)
    assert lost.verdict == "inconclusive" and "not attached throughout" in lost.reasons[0]


def test_the_speed_is_in_every_output(cli, write, tmp_path):
    unit = Unit(7040 / 60, np.random.default_rng(0))
    path = benches.write_csv(tmp_path / "a.csv", [sensed(unit.running(), unit.random)])
    run = cli("check", write(f'speed = "7000 rpm"\n{LEVEL}', "s.toml"), path, "-o", tmp_path / "out")
    (result,) = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))["results"]
    assert "7040 rpm" in run.out and "7040 rpm" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (round(60 * result["speed_hz"]), result["speed_origin"]) == (7040, "refined")


@pytest.mark.parametrize(("run", "rpm", "sensor"), [(130, 1796, "DE"), (108, 1721, "FE"), (222, 1796, "BA")])
def test_a_real_rig_is_judged_at_its_speed_alone(check, shared, run, rpm, sensor):
    signal = vibid.read(shared / "data" / "cwru" / f"run_{run}.mat", rate=12000, unit="g")[sensor]
    right, wrong = (check(f'speed = "{one} rpm"', LEVEL + ORDER.format(1), signal) for one in (1780, 2400))
    assert right.verdict == "pass" and 60 * right.speed_hz == pytest.approx(rpm, abs=5)
    assert wrong.verdict == "inconclusive" and "no shaft near 2400 rpm" in wrong.reasons[0]
