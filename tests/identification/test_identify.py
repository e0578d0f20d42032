"""The truth comes from the reference tables and from a second real sensor, never from vibid's own W."""

import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.support import RATE, G, error, times, tones, write_tdms


@pytest.fixture(scope="module")
def stand():
    return benches.exact_stand()


@pytest.fixture(scope="module")
def reference(shared):
    """The tabulated frequencies nearest to those asked, with the tip's and the housing's receptance."""

    def at(wanted, source="journal1"):
        table = np.loadtxt(shared / "reference" / f"stand_{source}.csv", delimiter=",", skiprows=1)
        rows = table[[np.abs(table[:, 0] - frequency).argmin() for frequency in wanted]]
        return rows[:, 0], rows[:, 1] + 1j * rows[:, 2], rows[:, 3] + 1j * rows[:, 4]

    return at


def bench(reference, wanted, forces, noise, seed=0, source="journal1", seconds=2.37):
    """The housing's acceleration with noise, the tip's true displacement, and its true peaks."""
    t, (frequencies, tip, housing) = times(seconds), reference(wanted, source)
    measured = tones(t, frequencies, -((2 * np.pi * frequencies) ** 2) * housing * forces)
    measured += noise * measured.std() * np.random.default_rng(seed).standard_normal(len(t))
    peaks = dict(zip(frequencies, np.abs(tip * forces), strict=True))
    return measured, tones(t, frequencies, tip * forces), peaks


@pytest.mark.parametrize("source", ["journal1", "bearing1"])
@pytest.mark.usefixtures("no_pictures")
def test_a_housing_tdms_in_volts_gives_the_tip(reference, cli, tmp_path, source):
    measured, truth, peaks = bench(reference, [121, 243, 367, 905], np.array([10, 4j, -2, 3]), 1e-3, source=source)
    path = write_tdms(tmp_path / "housing.tdms", measured / G * 0.01 * 10 + 0.02)
    options = ["--model", "stand", "--source", source, "--exact", "--sensitivity", "10 mV/g", "--gain", 10]
    found = cli("identify", path, *options, "-o", tmp_path / "out", "--json").json
    written = np.loadtxt(tmp_path / "out" / "target.csv", delimiter=",", skiprows=1)
    assert error(written[:, 1], truth) < 0.02
    np.testing.assert_allclose(written[:, 0], times(2.37))
    assert found["rms"] == pytest.approx(truth.std(), rel=0.01)
    np.testing.assert_allclose(
        sorted((p["frequency_hz"], p["amplitude"]) for p in found["peaks"]), list(peaks.items()), 0.01
    )
    assert all(peak["trusted"] for peak in found["peaks"])


@pytest.mark.parametrize("wanted", [[121], [121, 361, 902]], ids=["far from the nodes", "beside a node"])
def test_at_a_node_that_shows_only_noise_the_gain_is_held(reference, stand, wanted):
    measured, _, _ = bench(reference, wanted, 1.0, 1e-3, seconds=4)
    result = vibid.identify(vibid.Signal(measured, RATE, "m/s^2"), stand, band=(20, 2000))
    for node in (425, 735, 1135):
        assert any(low < node < high for low, high in result.untrusted_bands_hz)
        near = np.abs(result.transfer.frequencies_hz - node) < 5
        assert np.abs(result.transfer.w[near]).max() > 10
        assert np.median(np.abs(result.applied_w[near])) == pytest.approx(result.gain_ceiling, rel=0.01)


def test_a_strong_tone_at_a_node_passes_in_full_with_a_caution(reference, stand):
    measured, _, peaks = bench(reference, [735], 1.0, 1e-3)
    result = vibid.identify(vibid.Signal(measured, RATE, "m/s^2"), stand, band=(100, 2000))
    assert result.peaks[0].amplitude == pytest.approx(next(iter(peaks.values())), rel=0.01)
    assert any("near a node" in text for text in result.warnings)


def test_the_intervals_cover_the_truth_about_95_times_in_100(reference, stand):
    covered = []
    for seed in range(25):
        measured, _, peaks = bench(reference, [201, 283, 561, 905], 1.0, 0.3, seed, seconds=0.7)
        result = vibid.identify(vibid.Signal(measured, RATE, "m/s^2"), stand, band=(150, 1000))
        for frequency, amplitude in peaks.items():
            low, high = min(result.peaks, key=lambda peak: abs(peak.frequency_hz - frequency)).amplitude_ci95
            covered.append(low <= amplitude <= high)
    assert 0.89 <= np.mean(covered) < 1


def test_noise_alone_gives_no_trusted_peak(stand):
    noise = vibid.Signal(np.random.default_rng(3).standard_normal(2 * RATE), RATE, "m/s^2")
    result = vibid.identify(noise, stand, band=(20, 3000))
    assert not any(peak.trusted for peak in result.peaks)
    assert any("noise" in text and "RMS" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("hit", "measured", "target", "plain_error"),
    [(0, 2, 3, 0.485), (0, 1, 0, 0.286), (0, 0, 1, 1.363), (1, 2, 3, 0.548), (1, 1, 0, 0.549), (1, 0, 1, 0.162)],
)
@pytest.mark.usefixtures("no_pictures")
def test_a_real_beams_second_sensor_is_predicted(shared, cli, write, tmp_path, hit, measured, target, plain_error):
    folder = shared / "data" / "gip_beam"
    model = (folder / "beam.toml").read_text()
    if measured != 2:
        model = model.replace('at = "s2"', 'at = "s0"').replace('at = "s3"', 'at = "s1"')
    route = ["--source", f"s{hit}", "--sensor", f"{2 + 2 * measured}=s{measured}", "--target", f"s{target}"]
    options = ["--unit", "g", "--band", 30, 900, "--quantity", "acceleration", "-o", tmp_path]
    assert cli("identify", folder / f"HARD_{hit}.csv", "--model", write(model, "b.toml"), *route, *options).code == 0
    predicted = np.loadtxt(tmp_path / "target.csv", delimiter=",", skiprows=1)[:, 1]
    second = G * np.loadtxt(folder / f"HARD_{hit}.csv", delimiter=",", skiprows=1)[:, 2 + 2 * target]
    frequencies = np.fft.rfftfreq(len(second), 1 / 2048)
    band = (frequencies >= 30) & (frequencies <= 900)
    assert error(np.fft.rfft(predicted)[band], np.fft.rfft(second)[band]) <= 1.1 * plain_error
