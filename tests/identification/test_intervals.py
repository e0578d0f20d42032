"""The truth is a stand whose values were drawn apart from the code under test."""

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.identification.benches import STAND, STIFFNESSES, TONES, covers, nearest, random_forces, running, stand
from tests.support import error, write_tdms

LOOSE = dict.fromkeys(STIFFNESSES, 0.15)
BAND = (50, 2000)


@pytest.fixture(scope="module")
def record():
    random = np.random.default_rng(0)
    return running(random, stand(), random_forces(random, ["journal1"]), ["seat1"], noise=1e-4)[0][0]


def test_with_stiffnesses_15_percent_off_the_intervals_cover_90_to_99_percent():
    trials = [benches.coverage_trial(seed, LOOSE) for seed in range(20)]
    assert 0.9 <= np.mean([hit for peaks, _ in trials for hit in peaks]) <= 0.99
    assert np.mean([rms for _, rms in trials]) >= 0.85


def test_one_tolerance_gives_the_interval_of_its_own_extremes(record):
    key = "links.joint.stiffness"
    result = vibid.identify(record, stand(None, {key: 0.2}), band=BAND)
    usual, stiff, soft = (abs(vibid.transfer(stand({key: np.exp(0.2 * z)}), TONES[2]).w[0]) for z in (0, 1.96, -1.96))
    peak = nearest(result, TONES[2])
    plain = vibid.identify(record, benches.exact_stand(), band=BAND)
    ratios = [stiff / usual, soft / usual]
    np.testing.assert_allclose(np.array(peak.amplitude_ci95) / nearest(plain, TONES[2]).amplitude, ratios, 5e-3)
    line = round(TONES[2] / result.spectrum.resolution_hz)
    np.testing.assert_allclose(result.spectrum_ci95[:, line] / plain.spectrum.amplitude[line], ratios, 5e-3)
    assert np.isnan(result.spectrum_ci95[:, [10, 3000]]).all()


@pytest.mark.parametrize("kind", ["random force", "hit"])
def test_the_rms_of_broad_vibration_is_covered(kind):
    covered = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        truth = benches.drawn(random, LOOSE)
        if kind == "hit":
            (signal,), (tip,) = (
                benches.tapped(random, truth, "journal1", [at], n)[1] for at, n in (("seat1", 1e-3), ("tip", 0))
            )
            rms = benches.displacement_rms(tip, BAND)
        else:
            (signal,), tip = benches.rumbling(random, truth, ["journal1"], ["seat1"])
            rms = tip.std()
        low, high = vibid.identify(signal, stand(None, LOOSE), band=BAND).rms_ci95
        covered.append(low <= rms <= high < 1.5 * low)
    assert sum(covered) >= 4


def test_a_seed_repeats_the_result_and_another_moves_it_little(record):
    first, again, other = (vibid.identify(record, stand(None, LOOSE), band=BAND, seed=seed) for seed in (4, 4, 5))
    assert first.peaks == again.peaks and first.rms_ci95 == again.rms_ci95 != other.rms_ci95
    assert abs(first.rms - other.rms) < 0.05 * np.ptp(first.rms_ci95)


def test_parameters_are_ranked_by_their_effect(record):
    result = vibid.identify(record, stand(None, LOOSE), band=BAND)
    effects = {}
    for key in STIFFNESSES:
        moved = [
            vibid.identify(record, stand({key: np.exp(z)}), band=BAND, other_sources=(), exact=True).rms
            for z in (-0.15, 0, 0.15)
        ]
        effects[key] = np.sqrt(np.mean(np.log(np.array(moved[::2]) / moved[1]) ** 2))
    assert [one.name for one in result.contributions[:3]] == sorted(effects, key=effects.get, reverse=True)[:3]
    assert result.contributions[0].rms_spread == pytest.approx(max(effects.values()), rel=0.03)
    assert not any("noise alone" in text for text in result.warnings)


def test_correlations_narrow_what_cancels(record, model_from):
    """All stiffnesses and masses times one factor leave W as it is."""
    keys = STIFFNESSES + [key.replace("stiffness", "damping") for key in STIFFNESSES]
    keys += ["links.joint.angular_stiffness", "links.joint.angular_damping", "links.mount.angular_stiffness"]
    keys += ["materials.steel.youngs_modulus", "materials.steel.density", "masses.ball.mass"]
    apart = STAND + "[tolerances]\n" + "".join(f"{key} = 0.1\n" for key in keys)
    together = f"{apart}[correlations]\nparameters = {keys}\nmatrix = {np.ones((len(keys), len(keys))).tolist()}"
    widths = [
        np.ptp(np.log(nearest(vibid.identify(record, model_from(text), band=BAND), TONES[3]).amplitude_ci95))
        for text in (apart, together)
    ]
    assert widths[0] > 0.5 and widths[1] < 0.002


def test_an_exact_model_leaves_noise_alone(record):
    result = vibid.identify(record, stand(None, LOOSE), band=BAND, exact=True)
    assert result.tolerances == "exact" and "if the model is exact" in result.reliance
    assert [one.name for one in result.contributions] == ["noise"]
    assert any("noise alone" in text for text in result.warnings)
    assert covers(result.rms_ci95, result.rms) and np.ptp(result.rms_ci95) < 0.02 * result.rms


@pytest.mark.parametrize("how", ["option", "profile"])
@pytest.mark.usefixtures("no_pictures")
def test_a_sensors_tolerance_is_its_95_percent_bound(record, cli, write, tmp_path, how):
    path = write_tdms(tmp_path / "a.tdms", record.values, benches.RATE, "m/s^2")
    given = (
        ["--sensor-tolerance", "5%"] if how == "option" else ["--chain", write('[sensor]\ntolerance = "5 %"', "c.toml")]
    )
    exact = write(f"exact = true\n{STAND}", "exact.toml")
    found = cli("identify", path, "--model", exact, "--band", *BAND, *given, "--json", "-o", tmp_path).json
    peak = found["peaks"][0]
    np.testing.assert_allclose(np.array(peak["amplitude_ci95"]) / peak["amplitude"], [1 / 1.05, 1.05], 2e-3)
    np.testing.assert_allclose(np.array(found["rms_ci95"]) / found["rms"], [1 / 1.05, 1.05], 3e-3)
    assert found["contributions"][0]["name"] == "sensor tolerance"
    _, amplitude, low, high = np.loadtxt(tmp_path / "intervals.csv", delimiter=",", skiprows=1).T
    assert np.all((low <= amplitude) & (amplitude < high))


def test_each_other_source_shows_what_assuming_it_would_give(record):
    result = vibid.identify(record, stand(), band=BAND, exact=True)
    others = {one.source: one for one in result.other_sources}
    assert set(others) == {"bearing1", "bearing2", "bearing3", "bearing4", "journal2", "journal3", "journal4"}
    for name in ("bearing1", "journal4"):
        assumed = vibid.identify(record, stand(), band=BAND, source=name, exact=True)
        assert others[name].rms == pytest.approx(assumed.rms, rel=0.01)
        assert others[name].rms_change_db == pytest.approx(20 * np.log10(assumed.rms / result.rms), abs=0.1)
        assert others[name].peak_amplitudes[0] == pytest.approx(
            nearest(assumed, result.peaks[0].frequency_hz).amplitude, 0.01
        )


def test_a_peak_in_doubt_by_a_factor_of_two_is_not_trusted(record):
    result = vibid.identify(record, stand(None, LOOSE), band=BAND)
    assert nearest(result, TONES[0]).trusted and not nearest(result, TONES[4]).trusted


def test_a_silent_record_gives_zeros():
    result = vibid.identify(vibid.Signal(np.zeros(4096), 4096, "g"), stand(None, LOOSE))
    assert result.rms == 0 and result.rms_ci95 == (0, 0) and not result.peaks


@pytest.mark.parametrize(("tolerance", "said"), [(15, '"15 %"'), (4, "too limp")])
def test_per_cent_without_its_sign_is_refused(record, tolerance, said):
    with pytest.raises(vibid.ModelError, match=said):
        vibid.identify(record, stand(None, {"materials.steel.youngs_modulus": tolerance, "materials.steel.density": 4}))


def test_no_stated_tolerance_gives_the_plain_estimate_with_typical_doubt(record):
    typical, exact = (vibid.identify(record, stand(), band=BAND, exact=exact) for exact in (False, True))
    np.testing.assert_array_equal(typical.waveform.values, exact.waveform.values)
    assert typical.tolerances == "typical" and any("typical" in text for text in typical.warnings)
    assert typical.trusted and "good to within" in typical.reliance and "tap test" in typical.reliance
    trials = [benches.coverage_trial(seed, LOOSE, stated={}) for seed in range(6)]
    assert np.mean([hit for peaks, _ in trials for hit in peaks]) >= 0.9


def test_a_hit_shows_which_of_the_allowed_models_is_near_the_truth():
    errors = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        _, (signal, tip) = benches.tapped(random, benches.drawn(random, LOOSE), "journal1", ["seat1", "tip"], 1e-3)
        truth = vibid.integrate(tip, "acceleration", band=BAND).values
        options = {"band": BAND, "quantity": "acceleration", "other_sources": ()}
        results = (vibid.identify(signal, stand(None, LOOSE), exact=exact, **options) for exact in (False, True))
        errors.append([error(result.waveform.values, truth) for result in results])
    over_models, plain = np.mean(errors, axis=0)
    assert over_models < 0.7 * plain


def test_a_clipped_record_is_not_to_be_relied_on(record):
    clipped = vibid.Signal(record.values.clip(-record.values.std(), record.values.std()), benches.RATE, "m/s^2")
    result = vibid.identify(clipped, stand(), band=BAND, exact=True)
    assert not result.trusted and "clipping" in result.reliance


@pytest.mark.parametrize("share", [0.002, 0.005, 0.02])
def test_a_tone_that_wanders_is_covered_or_not_trusted(share):
    t, hz = np.arange(2 * benches.RATE) / benches.RATE, 243.7
    phase = 2 * np.pi * np.cumsum(hz * (1 + share * np.sin(2 * np.pi * 0.9 * t))) / benches.RATE
    signal = benches.noisy(np.random.default_rng(0), 1e-6 * np.sin(phase), 1e-3, unit="m")
    result = vibid.identify(signal, stand(None, LOOSE), band=BAND)
    size = 1e-6 * abs(vibid.transfer(stand(), hz).w[0])
    assert covers(result.peaks[0].amplitude_ci95, size) and covers(result.rms_ci95, size / np.sqrt(2))
    assert all(covers(peak.amplitude_ci95, size) for peak in result.peaks if peak.trusted)
    assert any("wanders" in text for text in result.warnings)
