from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.identification.benches import TONES, covers, nearest, random_forces, running, write_csv
from tests.support import error, middle

SOURCE, BAND = ["bearing2"], (70, 1700)


@pytest.fixture(scope="module")
def measured(stand):
    signals, _ = benches.rumbling(np.random.default_rng(0), stand, SOURCE, ["seat1", "tip"], 0.001, seconds=6)
    return signals, vibid.measure_w(*signals)


def test_w_and_its_trusted_band_match_the_machine_that_made_the_run(stand, measured):
    curve = measured[1]
    trusted = curve.coherence >= 0.9
    errors = np.abs(curve.w / vibid.transfer(stand, curve.frequencies_hz, source="bearing2").w - 1)[trusted]
    assert np.median(errors) < 0.01 and np.mean(errors < 2 * curve.error[trusted]) > 0.9
    assert 55 < curve.trusted_bands_hz[0][0] < 200 and 1500 < curve.trusted_bands_hz[-1][1] < 1805


def test_a_probe_on_the_tip_in_one_run_replaces_the_model_in_the_next(stand, measured, cli, tmp_path):
    housing, tip = measured[0]
    probe = replace(tip, values=vibid.integrate(tip, "displacement", band=(30, 3000)).values * 8e3, unit="V")
    first = write_csv(tmp_path / "first.csv", [housing, probe])
    written = ["-o", tmp_path / "w.toml", "--report", tmp_path / "w.html"]
    assert cli("measure", first, "--target-channel", "tip", "--channel-sensitivity", "tip=8 mV/um", *written).code == 0

    random = np.random.default_rng(1)
    signals, truth, amplitudes = running(random, stand, random_forces(random, SOURCE), ["seat1"], 1e-4)
    second = write_csv(tmp_path / "second.csv", signals)
    found = cli("identify", second, "--model", tmp_path / "w.toml", "--band", *BAND, "-o", tmp_path, "--json").json
    assert error(np.loadtxt(tmp_path / "target.csv", delimiter=",", skiprows=1)[:, 1], truth) < 0.03
    peaks = sorted(found["peaks"], key=lambda peak: peak["frequency_hz"])
    assert sum(covers(peak["amplitude_ci95"], one) for peak, one in zip(peaks, amplitudes, strict=True)) >= 5
    assert found["source"] is None and found["contributions"][0]["name"] == "the measured W"
    assert "only identify" in cli("modes", tmp_path / "w.toml").err


@pytest.mark.parametrize("noise", [1e-7, 1e-2])
def test_a_steady_run_gives_w_at_its_own_tones_alone(stand, noise):
    random = np.random.default_rng(2)
    signals, _, _ = running(random, stand, random_forces(random, SOURCE), ["seat1", "tip"], noise, seconds=4)
    curve = vibid.measure_w(*signals)
    assert all(np.abs(TONES - edge).min() < 10 for band in curve.trusted_bands_hz for edge in band)

    frequencies = np.array([TONES[2], TONES[2] + 25])
    signals, _, amplitudes = running(random, stand, {"bearing2": 1.0}, ["seat1"], frequencies=frequencies)
    result = vibid.identify(signals[0], curve, band=BAND)
    known, unknown = (nearest(result, frequency) for frequency in frequencies)
    assert known.trusted and known.amplitude == pytest.approx(amplitudes[0], rel=0.01)
    assert not unknown.trusted and unknown.amplitude_ci95 == (0, np.inf) and result.rms_ci95[1] == np.inf


def test_a_hit_on_a_real_beam_gives_a_w_that_beats_the_model(shared):
    """From one stretch of the ring-down to the whole of it; beam.toml gives 0.485."""
    recording = vibid.read(shared / "data" / "gip_beam" / "HARD_0.csv", unit="g")
    curve = vibid.measure_w(recording["6"].between(0, 2), recording["8"].between(0, 2), band=(20, 1000))
    result = vibid.identify(recording["6"], curve, band=(30, 900), quantity="acceleration")
    assert error(result.waveform.values, vibid.integrate(recording["8"], "acceleration", band=(30, 900)).values) < 0.485


def test_a_file_keeps_everything(measured, tmp_path):
    curve = replace(measured[1], measured='корпус "A"\n', tolerance=0.05, warnings=("It clipped.",))
    vibid.save_w(curve, tmp_path / "w.toml")
    again = vibid.load_w(tmp_path / "w.toml")
    assert again.to_pandas().equals(curve.to_pandas())
    assert (again.measured, again.tolerance, again.warnings) == (curve.measured, 0.05, curve.warnings)
    result = vibid.identify(measured[0][0], again, band=BAND)
    assert any("It clipped." in text for text in result.warnings) and result.rms_ci95[1] > 1.04 * result.rms


@pytest.mark.parametrize(
    "line", ["[1, 1, 0, 1, 0]", "[3, 1, 0, 1]", "[3, 0, 0, 1, 0]", "[3, 1, 0, 2, 0]", "[3, nan, 0, 1, 0]"]
)
def test_a_damaged_file_is_refused_by_line(write, line):
    with pytest.raises(vibid.ModelError, match=r"lines\[2\]"):
        vibid.load_w(write(f'[measured_w]\nmeasured = "a"\ntarget = "b"\nlines = [[2, 1, 0, 1, 0], {line}]', "w.toml"))


def test_what_a_measured_w_cannot_do_is_refused(measured):
    (housing, tip), curve = measured
    with pytest.raises(vibid.VibidError, match="no source"):
        vibid.identify(housing, curve, source="bearing1")
    with pytest.raises(vibid.VibidError, match="nowhere coherent"):
        vibid.measure_w(housing, replace(tip, values=np.random.default_rng(0).standard_normal(len(tip))))
    with pytest.raises(vibid.UnitError, match="volts"):
        vibid.measure_w(housing, replace(tip, unit="V"))


@pytest.fixture(scope="module")
def three_runs(stand):
    """Two forces at once, which no single sensor can follow."""
    points = ["seat1", "seat4", "tip"]
    return [benches.rumbling(np.random.default_rng(seed), stand, benches.BOTH_ENDS, points, 1e-4) for seed in range(3)]


def test_several_runs_and_sensors_predict_a_run_that_was_left_out(three_runs, cli, write, tmp_path):
    files = [write_csv(tmp_path / f"{i}.csv", signals[:: (-1) ** i]) for i, (signals, _) in enumerate(three_runs)]
    sensors, w = ["--channel", "seat4", "--channel", "seat1", "--target-channel", "tip"], tmp_path / "w.toml"
    said = cli("measure", *files[:2], *sensors, "-o", w, "--report", tmp_path / "w.html", "--json").json
    assert said["sensors"] == ["seat4", "seat1"] and len(said["run_errors"]) == 2
    assert w.read_text("utf-8").startswith("format_version = 2")

    found = cli(
        "identify", files[2], "--model", w, "--band", *BAND, "--quantity", "acceleration", "-o", tmp_path, "--json"
    )
    truth = vibid.integrate(three_runs[2][0][2], "acceleration", band=BAND)
    off = error(middle(np.loadtxt(tmp_path / "target.csv", delimiter=",", skiprows=1)[:, 1]), middle(truth.values))
    assert off < 1.2 * found.json["prediction_error"] < 0.2 and covers(found.json["rms_ci95"], truth.rms)
    alone = vibid.measure_w([run[0] for run, _ in three_runs[:2]], [run[2] for run, _ in three_runs[:2]])
    assert alone.held_out.error > 3 * off

    limit = f'[[limits]]\nmetric = "rms"\ntarget = "tip"\nband = [70, 1700]\nmax = "{2 * truth.rms} m/s^2"'
    (judged,) = vibid.check(write(f'model = "w.toml"\n{limit}', "spec.toml"), files[2]).limits
    assert judged.value == pytest.approx(found.json["rms"])
    lacking = write_csv(tmp_path / "one.csv", three_runs[2][0][:1])
    assert "needs a channel 'seat4'" in cli("identify", lacking, "--model", w).err
    assert "given twice" in cli("measure", files[0], files[0], *sensors).err


def test_a_file_of_several_sensors_keeps_everything(three_runs, tmp_path):
    curve = vibid.measure_w([run[:2] for run, _ in three_runs], [run[2] for run, _ in three_runs])
    vibid.save_w(curve, tmp_path / "w.toml")
    again = vibid.load_w(tmp_path / "w.toml")
    assert again.to_pandas().equals(curve.to_pandas()) and again.held_out.run_errors == curve.held_out.run_errors
    np.testing.assert_array_equal(again.held_out.sensor_powers, curve.held_out.sensor_powers)


def test_runs_at_several_speeds_teach_the_speeds_between_them_and_no_others(stand):
    random = np.random.default_rng(3)

    def run(speed, points):
        return running(random, stand, {"bearing2": 1.0}, points, frequencies=speed * TONES[:3], seconds=2)

    curve = vibid.measure_w(*zip(*(run(speed, ["seat1", "tip"])[0] for speed in (1.0, 1.01, 1.02)), strict=True))
    for speed, is_known in ((1.015, True), (1.3, False)):
        (signal,), _, sizes = run(speed, ["seat1"])
        result = vibid.identify(signal, curve, band=BAND)
        for hz, size in zip(speed * TONES[:3], sizes, strict=True):
            assert nearest(result, hz).trusted == is_known and covers(nearest(result, hz).amplitude_ci95, size)


def test_a_file_of_version_1_opens_and_is_saved_as_it_was(write, tmp_path):
    lines = [[hz, 2.0, 0.0, 0.95 if hz < 500 else 0.1, 0.01] for hz in np.arange(10.0, 1000, 10).tolist()]
    curve = vibid.load_w(
        write(f'format_version = 1\n[measured_w]\nmeasured = "a"\ntarget = "b"\nlines = {lines}', "w.toml")
    )
    t = np.arange(8192) / 4096
    result = vibid.identify(vibid.Signal(np.sin(2 * np.pi * 200 * t) + np.sin(2 * np.pi * 700 * t), 4096, "m"), curve)
    known, unknown = nearest(result, 200), nearest(result, 700)
    assert known.trusted and known.amplitude == pytest.approx(2, rel=1e-3) and not result.trusted
    assert unknown.amplitude < 1e-3 and unknown.amplitude_ci95 == (0, np.inf)
    vibid.save_w(curve, tmp_path / "again.toml")
    assert vibid.load_w(tmp_path / "again.toml").to_pandas().equals(curve.to_pandas())
    with pytest.raises(vibid.ModelError, match="Upgrade vibid"):
        vibid.load_w(write("format_version = 3\n[measured_w]\nnew = 1", "new.toml"))
