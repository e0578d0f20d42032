"""Learning a spec from synthetic units, and judging others by it. The rates themselves are a benchmark's."""

import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vibid
from tests.acceptance.learning.lines import SMALL, save
from tests.support import ROOT
from vibid.acceptance.learning._spec_text import spec_text


def units(count, line=SMALL, seed=0):
    random = np.random.default_rng(seed)
    return [line.unit(random) for _ in range(count)]


def failed(result):
    return [one.name for one in result.limits if one.verdict == "fail"]


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    path = tmp_path_factory.mktemp("learnt") / "spec.toml"
    return vibid.learn(units(30), speed="7200 rpm", output=path), vibid.load_spec(path)


@pytest.fixture
def good(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [save(Path("good", f"{number}.tdms"), one) for number, one in enumerate(units(7))]


def test_the_figures_are_those_of_the_line(learnt):
    learning, _ = learnt
    first = next(one for one in learning.limits if one.name == "order 1")
    assert first.median == pytest.approx(1 / (2 * np.pi * 120), rel=0.1) and 0.14 < first.scatter < 0.26
    assert first.highest < first.max < 3 * first.median
    assert (learning.left_out, len(learning.units)) == ((), 30)
    assert learning.leave_one_out_ci95[0] < learning.false_reject < learning.leave_one_out_ci95[1]
    tones = tomllib.loads(learning.text)["limits"][-1]["tones"]
    assert {one["order"] for one in tones} == {1, 2, 3}


def test_good_units_pass_even_at_another_speed(learnt):
    others = [*units(20, seed=1), *(units(1, replace(SMALL, speed_hz=hz), 2)[0] for hz in (117, 123))]
    assert [reason for one in others for reason in vibid.check(learnt[1], one).reasons] == []


@pytest.mark.parametrize(
    ("fault", "at", "limit"),
    [
        *(("order", number, f"order {number}") for number in (1, 2, 3)),
        *(("line", hz, "spectrum") for hz in (47, 127, 251, 480, 911)),
        ("band", 240, "noise"),
        ("slight band", 360, "noise"),
        ("sidebands", None, "spectrum"),
    ],
)
def test_a_fault_fails_its_limit(learnt, fault, at, limit):
    result = vibid.check(learnt[1], SMALL.unit(np.random.default_rng(3), fault, at=at))
    assert any(name.startswith(limit) for name in failed(result)), result.reasons


def test_hum_stays_at_its_frequency_and_a_bearings_tone_follows_the_speed():
    learning = vibid.learn(units(10, replace(SMALL, extras=True, rate=4096)), speed=120)
    tones = tomllib.loads(learning.text)["limits"][-1]["tones"]
    assert {round(one["frequency"]) for one in tones if "frequency" in one} == {50, 150}
    assert any(one.get("order") == pytest.approx(6.43, abs=0.02) for one in tones)


def test_odd_units_are_named_and_leave_the_limits_alone(learnt):
    random = np.random.default_rng(4)
    odd = [SMALL.unit(random, fault, at=at) for fault, at in (("order", 2), ("line", 555), ("band", 700))]
    quiet = SMALL.unit(random)
    learning = vibid.learn([*units(30), *odd, replace(quiet, values=quiet.values / 10)], speed="7200 rpm")
    assert [(one.path, one.kind) for one in learning.left_out] == [(f"unit {n}", "odd") for n in range(31, 35)]
    assert "order 2" in learning.left_out[0].reason and "555" in learning.left_out[1].reason
    assert "Left out as odd: unit 31" in learning.text
    before, after = ({one.name: one.max for one in some.limits} for some in (learnt[0], learning))
    assert after["order 2"] == before["order 2"]


def test_few_units_and_a_lower_rate_give_wider_limits():
    usual, strict = (vibid.learn(units(8), speed=120, false_reject=share) for share in (0.01, "0.1 %"))
    assert "too few for close limits" in usual.warnings[0] and usual.units_needed > 20
    assert all(one.max < other.max for one, other in zip(usual.limits[:-1], strict.limits[:-1], strict=True))


def test_leaving_out_rejects_the_unit_that_the_others_limits_fail(tmp_path):
    some = units(12)
    learning = vibid.learn(some, speed=120, false_reject=0.25)
    assert learning.leave_one_out_rejected and learning.leave_one_out_rate == len(learning.leave_one_out_rejected) / 12
    unit = some.pop(learning.units.index(learning.leave_one_out_rejected[0]))
    vibid.learn(some, speed=120, false_reject=0.25, output=tmp_path / "others.toml")
    assert vibid.check(tmp_path / "others.toml", unit).verdict != "pass"


def test_records_of_one_unit_are_suspected():
    t, random = np.arange(2048) / 2048, np.random.default_rng(0)
    same = [vibid.Signal(np.sin(2 * np.pi * 117.3 * t) + random.normal(0, 0.02, 2048), 2048, "g") for _ in range(6)]
    assert any("as if they were of one unit" in one for one in vibid.learn(same, speed=117).warnings)


def test_bad_files_are_named_and_the_rest_is_learnt_from(cli, good, tmp_path):
    folder, (one,) = tmp_path / "good", units(1, seed=5)
    save(folder / "clipped.tdms", replace(one, values=one.values.clip(-0.7, 0.7)))
    save(folder / "faster.tdms", *units(1, replace(SMALL, rate=5000), 6))
    save(folder / "short.tdms", one.between(0, 0.4))
    (folder / "damaged.tdms").write_bytes(b"TDSm" + bytes(50))
    vibid.convert(vibid.read(good[0]), folder / "copy.csv")
    run = cli("learn", *sorted(good[0].parent.iterdir()), "--speed", "7200 rpm", "-o", "spec.toml", "--json")
    kinds = {one["path"][5:]: one["kind"] for one in run.json["left_out"]}
    expected = {"clipped.tdms": "unsound", "short.tdms": "unsound", "damaged.tdms": "unreadable"}
    assert (run.code, run.json["files"], kinds) == (0, ["spec.toml"], expected | {"copy.csv": "duplicate"})
    assert "damaged.tdms (unreadable)" in run.err
    assert cli("check", "spec.toml", good[1], folder / "faster.tdms", "--workers", 1).code == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("good/0.tdms good/1.tdms good/2.tdms --speed 120", "too few units: 3 of 3"),
        ("absent.tdms --speed 120", "no record can be learnt from"),
        ("good", "needs the speed"),
        ("good --speed 7200", '"7200 rpm"'),
        ("good --speed 90", "shows no shaft"),
        ("good --speed 120 --false-reject 5", "500 %"),
        ("good --speed 120 --target tip", "--model"),
        ("good --speed 120 -o good/0.tdms", "0.tdms"),
        ("good --speed 120 -o good", "is a folder"),
        ("-o good/0.tdms good/1.tdms --speed 120", "is no spec, so it is kept"),
    ],
)
def test_a_refusal_loses_nothing(cli, good, tmp_path, arguments, words):
    before = good[0].read_bytes(), (tmp_path / "spec.toml").write_text("mine")
    run = cli("learn", "-o", "spec.toml", *arguments.split())
    assert run.code == 2 and words in run.err
    assert (good[0].read_bytes(), (tmp_path / "spec.toml").read_text()) == (before[0], "mine")


def test_each_channel_gets_its_own_limits(cli, tmp_path):
    def both(path, front, rear):
        return save(tmp_path / path, replace(front, name="front"), replace(rear, name="rear"))

    line = units(12)
    for number, one in enumerate(line):
        both(f"good/{number}.tdms", one, replace(one, values=one.values[::-1] / 5))
    arguments = ("learn", tmp_path / "good", "--speed", 120, "-o", tmp_path / "spec.toml")
    assert "--channel" in cli(*arguments).err
    assert cli(*arguments, "--channel", "front", "--channel", "rear").code == 0
    names = failed(vibid.check(tmp_path / "spec.toml", both("new.tdms", line[0], line[0])))
    assert "rear: order 1" in names and all(name.startswith("rear: ") for name in names)


def test_a_tacho_stands_for_the_speed(tmp_path):
    t, random = np.arange(4096) / 4096, np.random.default_rng(0)
    for number in range(6):
        turning = np.sin(2 * np.pi * random.normal(100, 0.4) * t)
        housing = random.lognormal(0, 0.2) * turning + random.normal(0, 0.05, len(t))
        signals = vibid.Signal(housing, 4096, "g", name="housing"), vibid.Signal(turning, 4096, "V", name="tacho")
        path = save(tmp_path / f"{number}.tdms", *signals)
    learning = vibid.learn(tmp_path, tacho="tacho", output=tmp_path / "spec.toml")
    assert learning.speed_hz == pytest.approx(100, abs=0.5) and vibid.assert_passes(tmp_path / "spec.toml", path)


def test_a_bearing_gets_limits_at_its_rates(cli, good, tmp_path):
    geometry = ("--balls", 8, "--ball-diameter", "8 mm", "--pitch-diameter", "40 mm", "--contact-angle", 0)
    assert cli("learn", "good", "--speed", 120, *geometry, "-o", "spec.toml").code == 0
    one = vibid.read(good[0]).channels[0]
    hz = 8 / 2 * (1 - 8 / 40) * vibid.assert_passes("spec.toml", one).speed_hz
    result = vibid.check("spec.toml", replace(one, values=one.values + 0.3 * np.sin(2 * np.pi * hz * one.times_s)))
    assert "outer race" in failed(result) and "inner race" not in failed(result)


def test_a_spec_with_the_tip_moves_with_its_model(cli, good, tmp_path):
    (tmp_path / "bench").mkdir()
    model = shutil.copy(ROOT / "models" / "stand.toml", tmp_path / "bench" / "ours.toml")
    options = ("--speed", 120, "--model", model, "--source", "journal1")
    assert cli("learn", *good[:6], *options, "-o", model).code == 2
    assert cli("learn", *good[:6], *options, "-o", "bench/spec.toml").code == 0
    (tmp_path / "bench").rename(tmp_path / "moved")
    spec, one = vibid.load_spec("moved/spec.toml"), vibid.read(good[0]).channels[0]
    assert vibid.assert_passes(spec, one)
    assert "tip order 1" in failed(vibid.check(spec, replace(one, values=50 * one.values)))


def test_a_files_name_cannot_add_to_the_spec():
    text = spec_text({"name": 'a"b'}, [({"metric": "rms"}, "")], ['x.tdms\nspeed = "1 rpm"'], None)
    assert tomllib.loads(text) == {"name": 'a"b', "limits": [{"metric": "rms"}]}


def test_a_real_run_passes_its_own_limits_and_another_fault_does_not(shared, tmp_path):
    def stretches(run):
        recording = vibid.read(shared / "data" / "cwru" / f"run_{run}.mat", rate=12000, unit="g")
        whole = next(one for one in recording.channels if "DE" in one.name)
        return [whole.between(start, start + 0.5) for start in np.arange(20) / 2]

    own = stretches(118)
    vibid.learn(own[:10], speed="1797 rpm", output=tmp_path / "spec.toml")
    others = own[12], own[18], stretches(105)[0], stretches(222)[0]
    assert [vibid.check(tmp_path / "spec.toml", one).verdict for one in others] == ["pass", "pass", "fail", "fail"]
