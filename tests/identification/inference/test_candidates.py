"""A source that is not known. The records are synthetic, from stands that differ from their model."""

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.identification.benches import FOUR_BEARINGS, STAND, THREE_SENSORS, TONES, covers, nearest, running
from tests.support import error

BAND = (50, 2000)
SENSOR = ["--sensitivity", "100 mV/g", "--band", *BAND]


def test_three_sensors_name_each_lines_source():
    trials = [benches.candidate_trial(seed) for seed in range(8)]
    tones = [tone for _, _, some in trials for tone in some]
    assert np.median([waveform for _, waveform, _ in trials]) < 0.06
    assert len(tones) > 45 and np.mean([peak.source == name for peak, name, _ in tones]) > 0.9
    assert np.mean([covers(peak.amplitude_ci95, size) for peak, _, size in tones]) >= 0.9
    assert np.mean([peak.trusted for peak, _, _ in tones]) > 0.8


def test_without_tolerances_an_exact_record_gives_the_exact_tip():
    result, waveform, tones = benches.candidate_trial(0, spread=0.0, noise=1e-6)
    assert result.tolerances == "typical" and waveform < 1e-3
    assert all(peak.source == name and peak.source_probability > 0.99 for peak, name, _ in tones)


def test_a_source_that_is_no_candidate_is_not_trusted():
    signals, _, amplitudes = running(np.random.default_rng(0), benches.stand(), {"tip": 1.0}, THREE_SENSORS)
    model = benches.stand(None, dict.fromkeys(benches.STIFFNESSES, 0.05))
    result = vibid.identify(signals, model, band=BAND, candidates=FOUR_BEARINGS, measured=THREE_SENSORS)
    for hz, size in zip(TONES, amplitudes, strict=True):
        assert not (peak := nearest(result, hz)).trusted or 0.5 < peak.amplitude / size < 2
    assert any("missing source" in text for text in result.warnings)


def test_one_sensor_keeps_the_models_source_and_takes_in_every_candidate(stand):
    (signal,), tip, amplitudes = running(np.random.default_rng(0), stand, {"bearing4": 1.0}, ["seat1"])
    result, usual = (vibid.identify(signal, stand, band=BAND, source=source) for source in (None, "journal1"))
    assert error(result.waveform.values, usual.waveform.values) < 1e-12 and not usual.candidates
    assert covers(result.rms_ci95, tip.std()) and not result.trusted
    for hz, size in zip(TONES, amplitudes, strict=True):
        peak = nearest(result, hz)
        assert covers(peak.amplitude_ci95, size) and not peak.trusted
        assert (peak.source, peak.source_probability) == ("journal1", pytest.approx(1 / 6))
    assert vibid.identify(signal, stand, band=BAND, candidates=["bearing4", "tip"]).sources[0].name == "bearing4"


def test_the_suggested_second_sensor_settles_a_grinding_run(cli, tmp_path):
    run, truth = tmp_path / "run.tdms", 2.333e-6  # the recipe's forces times the tip's receptance
    cli("synth", "grinding", "-o", run)
    one = cli("identify", run, "--channel", "ai0", "--model", "grinding-head", *SENSOR, "--json").json
    assert covers(one["rms_ci95"], truth) and not one["trusted"] and not any(peak["trusted"] for peak in one["peaks"])
    assert one["second_sensor"] == "seat4" and "seat4" in one["reliance"] and "Do not rely" in one["reliance"]
    sensors = ["--sensor", "ai0=seat1", "--sensor", "ai2=seat4"]
    two = cli("identify", run, *sensors, "--model", "grinding-head", *SENSOR, "--json").json
    assert two["rms"] == pytest.approx(truth, rel=0.02) and two["source"] == two["peaks"][0]["source"] == "tip"


@pytest.mark.parametrize("slip", [0.0, 0.015])
def test_a_line_at_one_bearings_own_rate_points_to_it(stand, slip):
    bearings = {"bearing1": vibid.Bearing(13, 6.747e-3, 42.5e-3), "bearing4": vibid.Bearing(8, 6e-3, 30e-3)}
    speed = 113.0
    lines = speed * np.array([1, 8 * (1 - 6 / 30) / 2 * (1 - slip)])
    (signal,), _, sizes = running(np.random.default_rng(0), stand, {"bearing4": 1.0}, ["seat1"], frequencies=lines)
    known = {"candidates": ["bearing1", "bearing4"], "speed": speed, "bearings": bearings, "exact": True}
    order, own = (nearest(vibid.identify(signal, stand, band=BAND, **known), hz) for hz in lines)
    assert (order.source, order.source_probability) == ("bearing1", pytest.approx(0.5, abs=0.01))
    assert own.source == "bearing4" and own.source_probability > 0.9
    assert own.amplitude == pytest.approx(sizes[1], rel=0.01)


def test_a_spec_judges_by_its_candidates(stand, write):
    (signal,), tip, _ = running(np.random.default_rng(0), stand, {"journal1": 1.0}, ["seat1"])
    limit = f'[[limits]]\nmetric = "rms"\ntarget = "tip"\nband = [50, 2000]\nmax = "{2e6 * tip.std()} um"'
    keys = ("", 'source = "journal1"', 'candidates = ["journal1"]', 'candidates = ["journal1", "bearing3"]')
    verdicts = [vibid.check(write(f'model = "stand"\n{key}\n{limit}', "s.toml"), signal).verdict for key in keys]
    assert verdicts == ["inconclusive", "pass", "pass", "inconclusive"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"candidates": ["tip", "baering1"]}, "--candidate: .*Did you mean 'bearing1'"),
        ({"candidates": ["tip", "tip"]}, "twice"),
        ({"candidates": ["tip", "bearing1"], "source": "tip"}, "only one of the two"),
        ({"speed": 0.0}, "above zero"),
        ({"speed": 100.0, "bearings": {"front": vibid.Bearing(8, 6e-3, 30e-3)}}, "no link 'front'"),
    ],
)
def test_wrong_candidates_are_refused(stand, arguments, said):
    with pytest.raises(vibid.VibidError, match=said):
        vibid.identify(vibid.Signal(np.ones(4096), 4096, "g"), stand, **arguments)


def test_a_models_candidates_are_checked_and_saved(model_from, stand, tmp_path):
    with pytest.raises(vibid.ModelError, match=r"transfer\.candidates"):
        model_from(STAND + 'candidates = ["tip", "nowhere"]')
    vibid.save_model(stand, tmp_path / "again.toml")
    assert vibid.load_model(tmp_path / "again.toml").transfer == stand.transfer
