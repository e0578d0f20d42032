from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.identification import benches, real_beam
from tests.identification.benches import STAND, STIFFNESSES, stand, w_error_db, write_csv
from tests.models.beams import AREA, CLAMP, LENGTH, RHO, SECOND_MOMENT, E, bar

MODULUS, DENSITY = "materials.steel.youngs_modulus", "materials.steel.density"
LINES = np.arange(5.0, 700.0)


def cantilever_frf(modulus, seed=0, scale=1.0):
    """The tip's receptance in closed form, with a loss factor of 0.02 and 1 % of noise."""
    stiffness = modulus * (1 + 0.02j) * SECOND_MOMENT
    k = (RHO * AREA * (2 * np.pi * LINES) ** 2 / stiffness) ** 0.25
    x = k * LENGTH
    exact = (np.sin(x) * np.cosh(x) - np.cos(x) * np.sinh(x)) / (stiffness * k**3 * (np.cos(x) * np.cosh(x) + 1))
    return scale * exact * (1 + 0.01 * np.random.default_rng(seed).standard_normal((len(LINES), 2)) @ [1, 1j])


@pytest.fixture
def cantilever(model_from):
    return lambda tolerances="": model_from(bar(f"{CLAMP}[tolerances]\n{tolerances}", loss=0.02))


def tap(modulus, **options):
    return vibid.Tap(vibid.fit_frf(LINES, cantilever_frf(modulus, **options), unit="m/N"), "right", "right")


def test_from_30_percent_off_noisy_taps_bring_w_within_half_a_decibel():
    result, truth = benches.calibration_trial(0, STIFFNESSES)
    assert w_error_db(result.original, truth) > 2 and w_error_db(result.model, truth) < 0.5
    assert result.fits and result.w_doubt_after_db < 1 < 3 < result.w_doubt_before_db
    for one in result.parameters:
        true = truth.links[one.key.split(".")[1]].stiffness
        assert abs(np.log(one.after / true)) < 3.5 * one.tolerance_after


def test_the_command_writes_a_model_that_identify_reads(cli, write, tmp_path):
    truth = stand({"links.joint.stiffness": 0.7, "links.bearing1.stiffness": 1.3, "masses.ball.mass": 1.3})
    random, files = np.random.default_rng(1), []
    for source in ("tip", "pivot"):
        force, responses = benches.tapped(random, truth, source, ["seat1"])
        files.append(write_csv(tmp_path / f"{source}.csv", [force, *responses]))
    model = write(
        STAND + '[tolerances]\n"links.joint.stiffness" = 0.3\n"links.mount.stiffness" = 0.02 # held\n', "m.toml"
    )
    fit = ["--fit", "links.joint.stiffness", "--fit", "*.mass=0.3", "--fit", "links.bearing1.stiffness"]
    outputs = ["-o", tmp_path / "new.toml", "--report", tmp_path / "fit.html", "--json"]
    found = cli(
        "calibrate", model, *files, "--source", "tip", "--source", "pivot", "--band", 150, 1500, *fit, *outputs
    ).json
    assert [one["after"] / one["before"] for one in found["parameters"]] == pytest.approx([0.7, 1.3, 1.3], rel=0.03)
    assert all(one["error_after_db"] < min(0.3, one["error_before_db"] / 2) for one in found["curves"])
    assert any("priors are assumed: links.bearing1.stiffness 0.5" in text for text in found["warnings"])

    new, text = vibid.load_model(tmp_path / "new.toml"), (tmp_path / "new.toml").read_text("utf-8")
    assert w_error_db(new, truth) < 0.1 and new.model_dump(mode="json")["correlations"] == found["correlations"]
    assert new.tolerances["links.mount.stiffness"] == 0.02 and "# held" in text and "The geometry is ASSUMED" in text
    assert "determined" in (tmp_path / "fit.html").read_text("utf-8")
    signals, _, amplitudes = benches.running(random, truth, benches.random_forces(random, ["journal1"]), ["seat1"])
    peaks = sorted(vibid.identify(signals[0], new, band=(50, 2000)).peaks, key=lambda peak: peak.frequency_hz)
    assert sum(benches.covers(peak.amplitude_ci95, one) for peak, one in zip(peaks, amplitudes, strict=True)) >= 5


def test_a_ready_frf_gives_the_modulus_of_its_closed_form(cli, write):
    rows = "".join(f"{hz},{h.real},{h.imag}\n" for hz, h in zip(LINES, cantilever_frf(0.7 * E), strict=True))
    model, curve = write(bar(CLAMP, loss=0.02), "bar.toml"), write("frequency (Hz),real (m/N),imaginary (m/N)\n" + rows)
    run = cli("calibrate", model, curve, "--source", "right", "--measured", "right", "--fit", MODULUS, "--json")
    (one,) = run.json["parameters"]
    assert one["after"] == pytest.approx(0.7 * E, rel=1e-3) and one["determined"] and run.json["frf_scale"] == 1
    assert abs(np.log(one["after"] / (0.7 * E))) < 3 * one["tolerance_after"]


def test_a_frequency_gives_bayes_own_answer_and_leaves_a_correlation(cantilever):
    """A frequency goes as the root of modulus over density, so in logarithms the posterior has a closed form."""
    first = 1.8751041**2 / (2 * np.pi * LENGTH**2) * np.sqrt(E * SECOND_MOMENT / (RHO * AREA)) * (1 + 0.02**2) ** 0.25
    model = cantilever(f"{MODULUS} = 0.2\n{DENSITY} = 0.1\nlinks.clamp.stiffness = 0.5")
    result = vibid.calibrate(model, [vibid.NaturalFrequency(1.1 * first, tolerance=0.0196)])
    prior, slope = np.diag([0.04, 0.01]), np.array([0.5, -0.5])
    gain = prior @ slope / (slope @ prior @ slope + 0.01**2)
    posterior = prior - np.outer(gain, slope) @ prior
    modulus, density, _ = result.parameters
    np.testing.assert_allclose(np.log([modulus.after / E, density.after / RHO]), gain * np.log(1.1), 2e-3)
    np.testing.assert_allclose([modulus.tolerance_after, density.tolerance_after], np.sqrt(np.diag(posterior)), 2e-3)
    assert result.model.correlations.matrix[0][1] == pytest.approx(
        posterior[0, 1] / np.sqrt(np.diag(posterior).prod()), 1e-3
    )
    assert result.undetermined == (DENSITY, "links.clamp.stiffness") and modulus.traded_with == (DENSITY,)
    assert result.frequencies[0].mode == 1 and any("alone cannot calibrate W" in text for text in result.warnings)

    held = vibid.calibrate(model, [vibid.NaturalFrequency(1.1 * first, 1, 0.0196)], parameters=[MODULUS])
    assert held.model.materials["steel"].density == RHO and held.model.tolerances[DENSITY] == 0.1
    assert held.parameters[0].tolerance_after == pytest.approx(0.1, rel=0.03)


def test_ratios_need_no_hammer(cli, tmp_path):
    truth = stand({"links.joint.stiffness": 1.3, "links.bearing1.stiffness": 0.7})
    signals, _ = benches.rumbling(np.random.default_rng(0), truth, ["journal1"], ["seat1", "tip"], 0.01, seconds=4)
    fit = ["--fit", "links.joint.stiffness", "--fit", "links.bearing1.stiffness", "--json"]
    run = write_csv(tmp_path / "run.csv", signals)
    cli("measure", run, "--target-channel", "tip", "-o", tmp_path / "w.toml")
    for path in (run, tmp_path / "w.toml"):
        found = cli("calibrate", "stand", path, *fit).json
        assert [one["after"] / one["before"] for one in found["parameters"]] == pytest.approx([1.3, 0.7], rel=0.01)


def test_positions_and_lengths_can_be_fitted(model_from):
    extra = CLAMP + '[masses.sensor]\nat = "inner"\nmass = 1\n'
    truth = model_from(bar(extra, loss=0.02).replace("x = 0.3", "x = 0.4").replace("0.8", "0.85"))
    curve = vibid.fit_frf(LINES, benches.receptance(truth, LINES, "right", "inner"), unit="m/N")
    priors = {"points.inner.x": 0.2, "bodies.bar.segments[1].length": 0.05}
    fitted = vibid.calibrate(
        model_from(bar(extra, loss=0.02)), [vibid.Tap(curve, "right", "inner")], parameters=priors
    ).model
    assert [fitted.points["inner"].x, fitted.points["right"].x, fitted.bodies["bar"].length] == pytest.approx(
        [0.4, 0.85, 0.85], 1e-4
    )


@pytest.mark.parametrize(("scale", "said"), [(1 / 4.448, "0.225 times"), (-1, "opposite sign")])
def test_a_wrong_hammer_does_not_bend_the_model(cantilever, scale, said):
    result = vibid.calibrate(cantilever(f"{MODULUS} = 0.2"), [tap(1.2 * E, scale=scale)])
    assert result.parameters[0].after == pytest.approx(1.2 * E, rel=1e-3)
    assert any(said in text for text in result.warnings)


def test_a_sensors_tolerance_limits_what_its_scale_can_tell(cantilever):
    model, measured = cantilever(f"{MODULUS} = 0.3\n{DENSITY} = 0.3"), tap(E)
    exact, doubtful = (vibid.calibrate(model, [replace(measured, tolerance=one)]).parameters[1] for one in (0, 0.1))
    assert exact.tolerance_after < 0.002 and doubtful.tolerance_after == pytest.approx(np.log(1.1) / 1.96, rel=0.05)


def test_a_model_that_cannot_fit_says_so_wherever_it_goes(cli, write, tmp_path):
    rows = "".join(f"{hz},{h.real},{h.imag}\n" for hz, h in zip(LINES, cantilever_frf(E), strict=True))
    files = [write(bar(loss=0.02), "free.toml"), write("frequency (Hz),real (m/N),imaginary (m/N)\n" + rows)]
    run = cli(
        "calibrate",
        *files,
        "--source",
        "right",
        "--measured",
        "right",
        "--fit",
        "*.loss_factor",
        "-o",
        tmp_path / "n.toml",
    )
    assert run.code == 3 and "NOT fit" in run.out
    assert "did not fit" in vibid.load_model(tmp_path / "n.toml").warnings[0]


def test_a_real_beam_calibrated_on_one_hit_predicts_the_other(shared, tmp_path):
    folder = shared / "data" / "gip_beam"
    result = next(real_beam.calibrations(folder, 0, tmp_path))
    trial = real_beam.prediction(vibid.read(folder / "HARD_1.csv", unit="g"), 1, result.model, 2, 3)
    assert trial.error < 0.2 and trial.rms_held


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("", "nothing to calibrate on"),
        ("TAP", "nothing to fit"),
        ("TAP --fit links.joint.stifness", "Did you mean"),
        ("TAP --fit links.bearing1.angular_stiffness", "is zero"),
        ("TAP --fit *.mass=0", "above 0"),
        ("TAP --fit *.mass --source tip --source nose", "2 times for 1 files"),
        ("TAP --fit *.mass --sensor seat1=sat1", "no point 'sat1'"),
        ("TAP --fit *.mass --sensor hammer=tip", "both the force"),
        ("TAP --fit *.mass --channel-unit seat1=V", "no known unit"),
        ("TAP --fit *.mass -o TAP", "destroy"),
        ("--fit *.mass --frequency x=5", "mode's number"),
        ("--fit *.mass --frequency 2=300 --frequency 2=310", "once"),
        ("--fit *.mass --frequency 0", "natural frequency is 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, tmp_path, arguments, said):
    force, responses = benches.tapped(np.random.default_rng(0), stand(), "tip", ["seat1"], 0.2, seconds=0.1)
    path = write_csv(tmp_path / "tap.csv", [force, *responses])
    run = cli("calibrate", "stand", *(path if word == "TAP" else word for word in arguments.split()))
    assert run.code == 2 and said in run.err


def test_a_clipped_hit_is_refused():
    force, (response,) = benches.tapped(np.random.default_rng(0), stand(), "tip", ["tip"], 0.0, seconds=0.2)
    limit = 0.3 * response.values.max()
    curve = vibid.frf(force, replace(response, values=response.values.clip(-limit, limit)))
    with pytest.raises(vibid.VibidError, match="clipped"):
        vibid.calibrate(stand(), [vibid.Tap(curve, "tip", "tip")], parameters=["*.mass"])
