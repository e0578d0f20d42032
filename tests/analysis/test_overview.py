import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import signal as scipy_signal

import vibid
from tests.support import RATE, G, times, write_tdms
from vibid.analysis._overview import trace_of
from vibid.core import _samples
from vibid.core._samples import Scaled, in_blocks
from vibid.dsp import _zoom_index


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


@given(st.integers(1, 3000), st.floats(0, 1), st.floats(0, 1), st.sampled_from([1.0, -2.0]))
def test_an_outline_keeps_the_extremes_of_any_part(count, first, second, factor):
    values = noise(count)
    values[count // 3 :: 7] = np.nan
    start, stop = sorted(int(share * count) for share in (first, second))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_zoom_index, "_MOST_STRETCHES", 128)
        patch.setattr(_samples, "BLOCK", 256)
        index = _zoom_index.zoom_index(Scaled(in_blocks(values), factor))
    places, line = index.outline(start, stop, 20)
    assert len(line) <= 40 and np.all(np.diff(places) >= 0)
    if np.isfinite(part := factor * values[start:stop]).any():
        around = factor * values[max(start - index.step, 0) : stop + index.step]
        assert np.nanmin(around) <= np.nanmin(line) <= np.nanmin(part)
        assert np.nanmax(part) <= np.nanmax(line) <= np.nanmax(around)


def test_the_spectrogram_is_scipys():
    values = noise(9000)
    cells = vibid.overview(vibid.Signal(values, 1000, "m/s^2", start_s=5)).channels[0].spectrogram
    hz, seconds, theirs = scipy_signal.spectrogram(
        values, 1000, "hann", 512, 512 - 15, None, False, mode="magnitude", scaling="spectrum"
    )
    np.testing.assert_allclose(cells.frequencies_hz, hz[2:])
    np.testing.assert_allclose(cells.times_s, 5 + seconds)
    np.testing.assert_allclose(cells.amplitude[:-1], 2 * theirs[2:-1])


def test_a_long_records_spectrogram_keeps_a_tones_height_and_one_knock(large_blocks, both):
    t = times(60)
    values = 3 * np.sin(2 * np.pi * 1000 * t) + 1e-3 * noise(len(t))
    values[1_000_003] += 1
    whole, lazy = (vibid.overview(one).channels[0].spectrogram for one in both(vibid.Signal(values, RATE, "m/s^2")))
    np.testing.assert_allclose(lazy.amplitude, whole.amplitude)
    assert lazy.amplitude.shape[1] == 600
    assert lazy.amplitude[lazy.frequencies_hz == 1000] == pytest.approx(3, rel=0.002)
    quiet = np.median(lazy.amplitude[lazy.frequencies_hz > 2000], axis=0)
    assert lazy.times_s[quiet.argmax()] == pytest.approx(1_000_003 / RATE, abs=0.1) and quiet.max() > 5 * quiet[0]


def faulty_table(path):
    t = times(4)
    values = (np.sin(2 * np.pi * 120 * t) * (1 + 2 * (abs(t - 1) < 0.1)) + 0.01 * noise(len(t))).clip(max=2)
    values[2 * RATE : 2 * RATE + 300], values[3 * RATE] = 0.0, np.nan
    rows = np.delete(np.c_[t + 10, values], slice(round(3.5 * RATE), round(3.6 * RATE)), axis=0)
    np.savetxt(path, rows, "%.8f", ",", header="time (s),housing (g)", comments="")
    return path


@pytest.mark.parametrize("lazy", [False, True])
def test_each_finding_is_marked_where_it_lies(tmp_path, large_blocks, lazy):
    signal = vibid.read(faulty_table(tmp_path / "a.csv"), lazy=lazy)[1]
    trace = trace_of(signal)
    marks = {kind: np.ravel(trace.faulty(kind, trace.span, 100), "F") for kind in trace.faults}
    assert marks["clipping"] == pytest.approx([10.9, 11.1], abs=0.01)
    assert marks["nan"] == pytest.approx([13, 13], abs=1 / RATE)
    assert marks["gaps"] == pytest.approx([12, 12 + 300 / RATE, 13.5, 13.5], abs=1 / RATE)
    part = trace_of(signal.between(13.2, 14))
    assert list(part.faults) == ["gaps"] and part.faulty("gaps", part.span, 100)[0] == pytest.approx([13.5], abs=1e-4)


def test_a_spike_in_a_long_record_is_drawn_where_it_lies(large_blocks, both):
    values = noise(700_000)
    values[500_001] = -40
    (line,) = both(vibid.Signal(values, RATE, "m/s^2"))[1].plot(Figure().subplots()).lines
    times_s, shown = line.get_data()
    assert len(shown) <= 3000 and shown.min() == pytest.approx(-40 / G)
    assert times_s[shown.argmin()] == pytest.approx(500_001 / RATE, abs=0.02)


def test_a_quantity_applies_to_the_motion_sensors_alone():
    tone = np.sin(2 * np.pi * 100 * times(1))
    signals = [vibid.Signal(tone, RATE, "g"), vibid.Signal(tone, RATE, "V"), vibid.Signal([], RATE, name="spare")]
    result = vibid.overview(signals, quantity="velocity", band=(10, 1000))
    assert [one.signal.unit for one in result.channels] == ["m/s", "V"] and "'spare' is empty" in result.warnings[0]
    assert result.channels[0].spectrum.peaks[0].amplitude == pytest.approx(G / (200 * np.pi), rel=1e-3)
    assert 900 < result.channels[0].spectrogram.frequencies_hz[-1] <= 1000
    with pytest.raises(vibid.UnitError, match="--sensitivity"):
        vibid.overview(signals[1], quantity="velocity")
    with pytest.raises(vibid.VibidError, match="band"):
        vibid.overview(signals, band=(500, 20))


@pytest.mark.parametrize(
    ("values", "rate"),
    [
        (noise(5000), None),
        (noise(5), RATE),
        (np.zeros(5000), RATE),
        (np.full(5000, np.nan), RATE),
        (1e300 * noise(500), 1),
    ],
    ids=["no rate", "short", "dead", "empty", "huge"],
)
def test_any_record_is_drawn_as_far_as_it_can_be(values, rate, tmp_path):
    result = vibid.overview(vibid.Signal(values, rate))
    vibid.write_report(result, tmp_path / "a.png")
    assert result.warnings and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_plot_draws_every_channel_and_says_what_it_left_out(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("plot", faulty_table(tmp_path / "a.csv"), "--json")
    assert done.json["files"] == ["a.png"] and done.json["channels"][0]["spectrum"] is None
    assert "--time START STOP" in done.err and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    done = cli("plot", "a.csv", "--time", 11.2, 11.9, "-o", "a.svg", "--json")
    assert done.json["channels"][0]["spectrum"]["peaks"][0]["amplitude"] == pytest.approx(G, rel=0.01)
    refused = cli("plot", "a.csv", "-o", "a.csv")
    assert refused.code == 2 and "no picture's name" in refused.err


def test_spectrum_lays_files_and_channels_over_each_other(cli, tmp_path):
    for name, height, seconds in (("before", 1, 1), ("after", 0.25, 2)):
        write_tdms(tmp_path / f"{name}.tdms", height * np.sin(2 * np.pi * 100 * times(seconds)), unit="m/s^2")
    files = tmp_path / "before.tdms", tmp_path / "after.tdms"
    done = cli("spectrum", *files, "-o", tmp_path / "both.svg", "--json")
    assert [one["peaks"][0]["amplitude"] for one in done.json["spectra"]] == pytest.approx([1, 0.25])
    assert "--resolution 1." in done.err and "after.tdms: Dev1/ai0" in (tmp_path / "both.svg").read_text("utf-8")
    done = cli("spectrum", tmp_path / "*.tdms", "--resolution", 1, "-o", tmp_path / "both.csv")
    assert not done.err and (tmp_path / "both.csv").read_text().startswith("after.tdms: Dev1/ai0: frequency_hz,")
    assert "is an input" in cli("spectrum", *files, "-o", files[1]).err
    assert "no recording in" in cli("spectrum", tmp_path / "*.wav").err

    np.savetxt(tmp_path / "two.csv", noise(2000).reshape(-1, 2), delimiter=",", header="x (g),y (um)", comments="")
    done = cli(
        "spectrum",
        tmp_path / "two.csv",
        "--rate",
        1000,
        "--channel",
        "y",
        "--channel",
        1,
        "--json",
        "-o",
        tmp_path / "two.PDF",
    )
    assert [one["unit"] for one in done.json["spectra"]] == ["m", "m/s^2"]
    assert (tmp_path / "two.PDF").read_bytes().startswith(b"%PDF")
