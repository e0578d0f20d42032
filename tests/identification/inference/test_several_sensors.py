from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.identification.benches import BOTH_ENDS, RATE, THREE_SENSORS, TONES, covers, nearest, two_bearings, write_csv
from tests.models.beams import exact_deflections
from tests.support import error, times, tones

BAND = (50, 2000)


@pytest.fixture(scope="module")
def stand():
    return benches.exact_stand()


def identify(signals, model, points=THREE_SENSORS, source=BOTH_ENDS):
    return vibid.identify(signals, model, band=BAND, source=source, measured=points)


def test_three_sensors_recover_the_tip_and_both_forces_where_one_w_fails(stand, cli, tmp_path):
    """The motions come from the extended-precision solution."""
    frequencies, forces = TONES[[1, 4]], {"1": np.array([3, 1j]), "4": np.array([-2j, 2])}
    motions = dict.fromkeys((*THREE_SENSORS, "tip"), 0)
    for bearing, force in forces.items():
        for end, sign in (("journal", 1), ("seat", -1)):
            exact = [exact_deflections(stand, frequency, end + bearing) for frequency in frequencies]
            motions = {at: motion + sign * force * [one[at] for one in exact] for at, motion in motions.items()}
    t, random = times(1, RATE), np.random.default_rng(0)
    values = {at: tones(t, frequencies, -((2 * np.pi * frequencies) ** 2) * motions[at]) for at in THREE_SENSORS}
    path = write_csv(tmp_path / "three.csv", [benches.noisy(random, one, 1e-3, at) for at, one in values.items()])
    common = [path, "--model", "stand", "--exact", "--band", *BAND, "--json"]

    def waveform_error():
        written = np.loadtxt(tmp_path / "target.csv", delimiter=",", skiprows=1)
        return error(written[:, 1], tones(t, frequencies, motions["tip"]))

    sensors = [word for at in THREE_SENSORS for word in ("--sensor", f"{at}={at}")]
    found = cli("identify", *common, *sensors, "--source", "bearing1", "--source", "bearing4", "-o", tmp_path).json
    assert (
        error(
            np.loadtxt(tmp_path / "target.csv", delimiter=",", skiprows=1)[:, 1], tones(t, frequencies, motions["tip"])
        )
        < 0.05
    )
    peaks = sorted(found["peaks"], key=lambda peak: peak["frequency_hz"])
    np.testing.assert_allclose([peak["amplitude"] for peak in peaks], np.abs(motions["tip"]), 0.01)
    np.testing.assert_allclose([peak["forces"] for peak in peaks], [[3, 2], [1, 2]], 0.01)
    assert all(peak["trusted"] and peak["misfit"] < 0.01 for peak in peaks)
    assert all(sensor["prediction_error"] < 0.02 for sensor in found["sensors"])
    assert 1 < found["conditioning"]["median"] < found["conditioning"]["largest"]
    assert "condition number" in (tmp_path / "report.html").read_text("utf-8").lower()

    cli("identify", *common, "--sensor", "seat1=seat1", "--source", "bearing1", "-o", tmp_path)
    assert waveform_error() > 0.1


def test_random_forces_are_recovered_too(stand):
    signals, tip = benches.rumbling(np.random.default_rng(0), stand, BOTH_ENDS, THREE_SENSORS, noise=1e-4)
    result = identify(signals, stand)
    assert error(result.waveform.values[1000:-1000], tip[1000:-1000]) < 0.05 and covers(result.rms_ci95, tip.std())


def test_neither_order_nor_kind_nor_timing_of_the_sensors_matters(stand):
    signals, tip, _ = two_bearings(0, noise=1e-5)
    velocity = replace(vibid.integrate(signals[0], "velocity", band=(20, 3000)), band_hz=None, edge_s=0)
    random = np.random.default_rng(0)
    forces = benches.random_forces(random, BOTH_ENDS)
    delay = 0.4 / RATE
    later = {name: force * np.exp(2j * np.pi * TONES * delay) for name, force in forces.items()}
    scanned = replace(benches.running(random, stand, later, ["seat4"], 1e-5, 2)[0][0], start_s=delay)
    result = identify([signals[2], scanned, velocity], stand, THREE_SENSORS[::-1])
    assert error(result.waveform.values[1000:-1000], tip[1000:-1000]) < 0.01


@pytest.mark.parametrize("late", [0, 1, 2])
def test_a_sensor_may_start_many_samples_after_the_others(stand, late):
    signals, tip, _ = two_bearings(0, noise=1e-5)
    signals = [one.between(37 / RATE, 9) if place == late else one for place, one in enumerate(signals)]
    waveform = identify(signals, stand).waveform
    assert waveform.start_s == pytest.approx(37 / RATE)
    assert error(waveform.values[1000:-1000], tip[1037:-1000]) < 0.01


@pytest.mark.parametrize("fault", ["a source left out", "a sensor turned over"])
def test_a_spare_sensor_exposes_a_wrong_assumption(stand, fault):
    signals, _, _ = two_bearings(1)
    if fault == "a source left out":
        result = identify(signals, stand, source="bearing1")
    else:
        result = identify([replace(signals[0], values=-signals[0].values), *signals[1:]], stand)
    assert max(sensor.prediction_error for sensor in result.sensors) > 0.5
    assert any("missing source" in text for text in result.warnings)
    assert not all(peak.trusted for peak in result.peaks)


def test_with_too_few_sensors_the_interval_widens_and_still_covers():
    trials = [benches.coverage_trial(seed, {}, BOTH_ENDS, ["seat1"]) for seed in range(12)]
    assert np.mean([hit for peaks, _ in trials for hit in peaks]) >= 0.88


def test_prior_strengths_decide_between_sources_that_one_sensor_cannot_part(stand):
    signals, _, _ = two_bearings(2, ["seat1"])
    alone = identify(signals, stand, ["seat1"], "bearing4")
    even, leaning = (identify(signals, stand, ["seat1"], {"bearing1": weak, "bearing4": 5}) for weak in (5, 1e-3))
    assert leaning.rms == pytest.approx(alone.rms, rel=0.01)
    assert np.ptp(leaning.rms_ci95) < 0.1 * leaning.rms and np.ptp(even.rms_ci95) > even.rms
    assert even.contributions[0].name == "forces that no sensor sees"
    assert any("fewer sensors" in text for text in even.warnings)


def test_two_sensors_in_one_place_count_as_one(stand):
    signals, _, amplitudes = two_bearings(3, ["seat1", "seat1"])
    result = identify(signals, stand, ["seat1", "seat1"])
    assert result.conditioning.median > 1e6
    peaks = [nearest(result, frequency) for frequency in TONES]
    assert not any(
        peak.trusted and not covers(peak.amplitude_ci95, truth) for peak, truth in zip(peaks, amplitudes, strict=True)
    )
    assert result.contributions[0].name == "forces that no sensor sees"


def test_the_gain_is_held_where_it_would_multiply_noise(stand):
    signals, tip, _ = two_bearings(4, noise=0.02)
    result = identify(signals, stand)
    assert result.untrusted_bands_hz and covers(result.rms_ci95, tip.std())
    assert not any(low < TONES[3] < high for low, high in result.untrusted_bands_hz)


def test_each_channel_may_have_its_own_sensitivity(stand, cli, tmp_path):
    signals, tip, _ = two_bearings(5)
    volts = [
        replace(one, values=one.values * scale, unit="V") for one, scale in zip(signals, (0.01, 0.01, 0.3), strict=True)
    ]
    sensors = [word for at in THREE_SENSORS for word in ("--sensor", f"{at}={at}")]
    chain = ["--sensitivity", "10 mV/(m/s^2)", "--channel-sensitivity", "3=30 mV/(m/s^2)", "--channel-gain", "foot1=10"]
    route = ["--model", "stand", "--source", "bearing1=2", "--source", "bearing4", *sensors]
    found = cli("identify", write_csv(tmp_path / "v.csv", volts), *route, *chain, "--band", *BAND, "--json").json
    assert found["rms"] == pytest.approx(tip.std(), rel=0.02)
    assert [source["strength"] for source in found["sources"]] == [1, 0.5]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda one: replace(one, sample_rate=8000), "not recorded together"),
        (lambda one: replace(one, start_s=0.5), "not recorded together"),
        (lambda one: one.between(0, 1), "not recorded together"),
        (lambda one: replace(one, values=0 * one.values), "never changes"),
        (lambda one: replace(one, unit="N"), "is a force"),
    ],
)
def test_channels_that_do_not_belong_together_are_refused(stand, change, said):
    signals, _, _ = two_bearings(0)
    with pytest.raises(vibid.VibidError, match=said):
        identify([*signals[:2], change(signals[2])], stand)
