import json
from dataclasses import replace

import numpy as np
import pytest
from nptdms import TdmsFile

import vibid
from tests.support import ROOT, G

FIXTURES = ROOT / "fixtures"
SENSOR = 'sensitivity = "100 mV/g"\n'


def test_the_ni_file_holds_whole_steps_of_its_adc_and_stops_at_its_range(write, tmp_path):
    recipe = write(SENSOR + 'gain = 10\ntones = [{ frequency = 100, amplitude = "12 g" }]', "r.toml")
    made = vibid.synthesize(recipe, tmp_path / "a.tdms")
    codes = TdmsFile.read(made.path).groups()[0]["ai0"][:] / (10 / 2**15)
    assert (
        np.array_equal(codes, codes.round()) and (codes.min(), codes.max()) == (-32768, 32767) and made.truth["clipped"]
    )


def test_the_lgraph_pair_holds_interleaved_codes_with_the_stated_noise(write, tmp_path):
    recipe = write(SENSOR + 'chain = "e20-10"\nnoise = "0.3 g"\nspeed = 50\ntacho = true', "r.toml")
    vibid.synthesize(recipe, tmp_path / "a.dat")
    sensor, tacho = np.fromfile(tmp_path / "a.dat", "<i2").reshape(-1, 2).T
    assert sensor.std() == pytest.approx(0.03 / 3 * 8000, rel=0.02) and np.ptp(tacho) == pytest.approx(4000, abs=10)
    assert [one.sample_rate for one in vibid.read(tmp_path / "a.par").channels] == [25600] * 2


@pytest.mark.parametrize("suffix", ["tdms", "dat", "csv", "wav", "uff"])
def test_each_format_reads_back_to_its_truth(tmp_path, suffix):
    made = vibid.synthesize("tones", tmp_path / f"a.{suffix}", chain="e20-10")
    peak = vibid.spectrum(vibid.read(made.path, sensitivity="100 mV/g")[1], quantity="velocity").peaks[0]
    assert (peak.frequency_hz, peak.amplitude) == pytest.approx((117.3, 2e-3), rel=1e-3)
    assert made.truth["parts"][0]["acceleration"] == pytest.approx(2e-3 * 2 * np.pi * 117.3)


def test_a_models_housing_and_tip_are_in_the_ratio_of_the_reference_table(shared, write, tmp_path):
    row = np.loadtxt(shared / "reference" / "stand_journal1.csv", delimiter=",", skiprows=1)[100]
    recipe = f'{SENSOR}model = "stand"\nrecord_target = true\nforces = [{{ frequency = {row[0]}, amplitude = 10 }}]'
    made = vibid.synthesize(write(recipe, "r.toml"), tmp_path / "a.tdms")
    channels = vibid.read(made.path, sensitivity="100 mV/g").channels
    housing, tip = (vibid.spectrum(one, quantity="displacement").peaks[0].amplitude for one in channels)
    assert (tip, housing) == pytest.approx((10 * np.hypot(*row[1:3]), 10 * np.hypot(*row[3:5])), rel=2e-3)
    assert made.truth["parts"][0]["target"]["displacement"] == pytest.approx(tip, rel=2e-3)


def test_a_sweep_passes_each_frequency_at_its_time(tmp_path):
    signal = vibid.read(vibid.synthesize("sweep", tmp_path / "a.tdms").path, sensitivity="100 mV/g")[1]
    part = signal.between(1.95, 2.05).values
    assert np.sum((part[:-1] < 0) & (part[1:] >= 0)) == pytest.approx(101, abs=1)
    assert part.std() * np.sqrt(2) == pytest.approx(2e-3 * 2 * np.pi * 1010, rel=0.01)


@pytest.mark.parametrize(("name", "chain"), [("tones.tdms", None), ("ring-down.dat", None), ("bearing.dat", "e20-10")])
def test_the_fixtures_are_what_their_recipes_make(tmp_path, name, chain):
    kept = FIXTURES / f"synthetic_{name}"
    made, other = (
        vibid.synthesize(name.split(".")[0], tmp_path / f"{seed}{kept.name}", seed=seed, chain=chain) for seed in (0, 1)
    )
    values, again, different = (vibid.read(path)[1].values for path in (kept, made.path, other.path))
    step = made.truth["adc_step_v"]
    assert np.abs(values - again).max() <= 1.01 * step < np.abs(values - different).max()
    assert len(json.loads(kept.with_name(f"{kept.name}.truth.json").read_text())["parts"]) == len(made.truth["parts"])


def test_the_ring_down_fixture_has_its_truth():
    path = FIXTURES / "synthetic_ring-down.dat"
    modes = vibid.fit_decay(vibid.read(path, sensitivity="100 mV/g")[1]).modes
    truth = json.loads(path.with_name(f"{path.name}.truth.json").read_text())["parts"]
    assert truth[0]["acceleration"] == pytest.approx(10 * G)
    np.testing.assert_allclose(
        [(one.frequency_hz, one.log_decrement) for one in modes],
        [(one["frequency_hz"], one["log_decrement"]) for one in truth],
        2e-3,
    )


@pytest.mark.parametrize(
    ("recipe", "options", "said"),
    [
        ("seed = 1", "-o a.tdms", "accelerometer"),
        (SENSOR + 'tones = [{ order = 1, amplitude = "1 g" }]', "-o a.tdms", "speed: is missing"),
        (SENSOR + 'tones = [{ frequency = 9, amplitude = "1 N" }]', "-o a.tdms", "no motion"),
        (SENSOR + 'tones = [{ frequency = 2e4, amplitude = "1 g" }]', "-o a.tdms", "half the rate"),
        (SENSOR, "-o a.dat", "e20-10"),
        (SENSOR, "-o a.xls", "End its name"),
        (SENSOR, "-o a --units 2 --faulty 1", "[faults.NAME]"),
        (SENSOR, "-o a --units 2 --corrupt 3", "more units"),
        (SENSOR, "-o a.tdms --corrupt 1", "--units"),
    ],
)
def test_a_wrong_recipe_is_refused_and_writes_nothing(cli, write, tmp_path, monkeypatch, recipe, options, said):
    monkeypatch.chdir(tmp_path)
    path = write(recipe, "r.toml")
    run = cli("synth", path, *options.split())
    assert run.code == 2 and said in run.err and list(tmp_path.iterdir()) == [path]


def test_verify_passes_and_shows_each_figure(cli):
    run = cli("verify")
    assert run.code == 0 and "FAILED" not in run.out and {"expected", "got", "tolerance"} <= set(run.out.split())


def _wrapped(change):
    return lambda original: lambda *arguments, **options: change(original(*arguments, **options))


@pytest.mark.parametrize(
    ("function", "broken", "stages"),
    [
        (
            "analysis._integration.integrate_in_band",
            _wrapped(lambda done: replace(done, values=1.01 * done.values)),
            {"integration", "identification", "orbit"},
        ),
        (
            "models.solvers._structure._piece",
            _wrapped(lambda piece: replace(piece, mass=1.01 * piece.mass)),
            {"beams", "identification", "balancing"},
        ),
        ("acceptance._check.judged", _wrapped(lambda result: replace(result, verdict="pass")), {"verdicts"}),
        ("rotating._envelope.envelope_in", _wrapped(lambda values: 1 / 0), {"diagnosis"}),
    ],
)
def test_verify_fails_where_a_stage_is_broken(cli, monkeypatch, function, broken, stages):
    module, _, name = function.rpartition(".")
    module = __import__(f"vibid.{module}", fromlist=[name])
    monkeypatch.setattr(module, name, broken(getattr(module, name)))
    run = cli("verify", "--json")
    assert run.code == 1 and {one["stage"] for one in run.json["checks"] if not one["passed"]} == stages


def test_a_synthetic_tap_holds_the_models_receptance(tmp_path):
    path = vibid.synthesize("tap", tmp_path / "tap.tdms").path
    force, housing = vibid.read(path, sensitivity="22.5 mV/N")["ai2"], vibid.read(path, sensitivity="10 mV/g")["ai0"]
    found = vibid.frf(force, housing, band=(400, 1500))
    expected = vibid.transfer(vibid.load_model("grinding-head"), found.frequencies_hz, source="tip").measured_receptance
    assert force.values.max() == pytest.approx(180, rel=0.05)
    assert np.linalg.norm(found.h1 - expected) < 0.01 * np.linalg.norm(expected)


def test_a_model_that_outrings_the_record_is_refused(write, tmp_path):
    recipe = write(
        'sensitivity = 0.001\nseconds = 0.04\nmodel = "sf68"\nhits = [{ source = "tip", peak = 9 }]', "r.toml"
    )
    with pytest.raises(vibid.SpecError, match="still rings"):
        vibid.synthesize(recipe, tmp_path / "tap.tdms")
