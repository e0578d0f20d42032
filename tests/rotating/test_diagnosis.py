import numpy as np
import pytest

import vibid
from tests.support import RATE, ROOT, times, tones

SPINDLE = vibid.Bearing(13, 6.747e-3, 42.5e-3, np.radians(15))
T = times(1)


def signal(values, noise=1e-3):
    return vibid.Signal(values + noise * np.random.default_rng(0).standard_normal(len(values)), RATE, "m/s^2")


def test_a_bearings_orders_are_the_published_ones():
    assert SPINDLE.orders == pytest.approx(
        {"cage": 0.4233, "outer_race": 5.503, "inner_race": 7.497, "ball_spin": 3.075}, 2e-4
    )


@pytest.mark.parametrize(
    "speed", [[], ["--speed", "1797 rpm"], ["--speed-range", 20, 40]], ids=["guessed", "stated", "range"]
)
def test_on_a_real_damaged_bearing_the_inner_race_is_named(shared, cli, tmp_path, speed):
    record = [shared / "data" / "cwru" / "105_0.mat", "--channel", "X105_DE_time", "--rate", 12000, "--json"]
    bearing = ["--balls", 9, "--ball-diameter", "0.3126 in", "--pitch-diameter", "1.537 in", "--contact-angle", 0]
    found = cli("diagnose", *record, *bearing, *speed, *([] if speed else ["-o", tmp_path])).json
    assert found["speed"]["hz"] == pytest.approx(29.93, abs=0.01)
    assert [fault["part"] for fault in found["bearing_faults"]] == ["inner_race"]
    assert found["envelope_peaks"][0]["labels"] == ["inner race"]
    assert any("guess" in text for text in found["warnings"]) == (not speed)


def test_the_real_bearings_envelope_peaks_where_its_readme_says(shared, cli):
    record = [shared / "data" / "cwru" / "105_0.mat", "--channel", 1, "--rate", 12000]
    assert cli("envelope", *record, "--band", 2000, 5000, "--json").json["peaks"][0]["frequency_hz"] == pytest.approx(
        161.7, abs=0.05
    )


@pytest.mark.parametrize("fault", ["outer_race", "inner_race", "ball", "cage", None])
def test_each_synthetic_fault_is_named_and_no_other(write, tmp_path, fault):
    recipe = (
        """sensitivity = "100 mV/g"
noise = "30 mg"
speed = "5000 rpm"
bearing = { balls = 13, ball_diameter = "6.747 mm", pitch_diameter = "42.5 mm", contact_angle = "15 deg" }
tones = [{ order = 1, amplitude = "1 mm/s" }, { order = 3, amplitude = "1 mm/s" }, { order = 6, amplitude = "1 mm/s" }]
"""
        + f'bearing_faults = [{{ fault = "{fault}", amplitude = "2 g" }}]' * bool(fault)
    )
    made = vibid.synthesize(write(recipe, "r.toml"), tmp_path / "a.tdms")
    found = vibid.diagnose(vibid.read(made.path)[1], speed=85, bearings=SPINDLE)
    assert [one.part for one in found.bearing_faults] == [fault] * bool(fault)


def test_peaks_are_named_as_orders_bearing_mains_and_resonance(stand):
    speed = 83.1
    frequencies = [speed, 2 * speed, 5.503 * speed, 150, 1300, 777]
    found = vibid.diagnose(
        signal(tones(T, frequencies, [9, 8, 7, 6, 5, 4])),
        speed=82,
        bearings={"rear": SPINDLE},
        model=stand,
        mains_hz=50,
    )
    assert found.speed.hz == pytest.approx(speed, abs=0.01) and found.speed.origin == "refined"
    labels = [
        "shaft order 1",
        "shaft order 2",
        "outer race of bearing rear",
        "mains 50 Hz, harmonic 3",
        "resonance of frame",
        "",
    ]
    assert [" ".join(peak.labels) for peak in found.peaks] == labels


@pytest.mark.parametrize("orders", [{1: 1}, {1: 0.2, 2: 1, 3: 0.3, 4: 0.5}, {2: 1, 3: 1, 5: 1}])
def test_the_speed_is_found_in_a_spectrum_with_hum(orders):
    values = tones(T, 71.3 * np.array(list(orders)), list(orders.values())) + tones(T, [50, 100, 150], [2, 1, 1])
    assert vibid.diagnose(signal(values)).speed.hz == pytest.approx(71.3, abs=0.02)


def test_noise_has_no_speed():
    found = vibid.diagnose(signal(0 * T, 1.0), bearings=SPINDLE)
    assert found.speed is None and not found.bearing_faults and any("no shaft speed" in text for text in found.warnings)


def ramp(first, last, seconds=3):
    t = times(seconds)
    return first * t + (last - first) * t**2 / (2 * seconds), first + (last - first) * t / seconds


@pytest.mark.parametrize(("first", "last", "pulses"), [(20, 200, 1), (150, 60, 4)])
def test_order_tracks_follow_a_resonance_up_or_down(first, last, pulses):
    turns, speeds = ramp(first, last)

    def resonance(hz):
        return 1 / np.abs(1 - (hz / 250) ** 2 + 0.2j * hz / 250)

    values = 3 * np.cos(2 * np.pi * turns) + resonance(2 * speeds) * np.sin(4 * np.pi * turns)
    tacho = signal(5.0 * (pulses * turns % 1 < 0.1), 0.2)
    result = vibid.run_up(signal(values), tacho, pulses_per_turn=pulses, orders=[1, 2, 3, 100])
    np.testing.assert_allclose(result.speeds_hz, np.interp(result.track_times_s, times(3), speeds), 3e-3)
    np.testing.assert_allclose(result.tracks[0].amplitude, 3, 0.01)
    np.testing.assert_allclose(result.tracks[1].amplitude, resonance(2 * result.speeds_hz), 0.02)
    assert result.tracks[1].largest_at_hz == pytest.approx(123.7, rel=0.01) and result.tracks[2].largest < 0.02
    assert np.isnan(result.tracks[3].amplitude[result.speeds_hz > 128]).all()
    ridge = result.frequencies_hz[result.spectrogram[0].argmax()]
    assert ridge == pytest.approx(np.interp(result.times_s[0], times(3), speeds), abs=result.frequencies_hz[0])


def test_the_shipped_run_up_shows_the_stands_resonance(cli, tmp_path):
    cli("synth", "run-up", "-o", tmp_path / "a.tdms")
    found = cli(
        "runup", tmp_path / "a.tdms", "--tacho", "ai1", "--sensitivity", "100 mV/g", "-o", tmp_path, "--json"
    ).json
    assert 2 * found["tracks"][1]["largest_at_hz"] == pytest.approx(335.7, abs=1)
    assert (tmp_path / "orders.csv").read_text().startswith("time_s,speed_hz,order_1,")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("envelope --band 5000 5001", "Widen it"),
        ("envelope --band 20000 30000", "Choose a band"),
        ("envelope --balls 9", "all three"),
        ("diagnose --balls 9 --ball-diameter 8 --pitch-diameter 39mm", "do not fit"),
        ("diagnose --speed 0", "above zero"),
        ("diagnose --speed 5 --speed-range 1 9", "Give one"),
        ("runup --orders 0", "such as 1 2 3"),
        ("runup --tacho-scale 100rpm", "Name it with --tacho"),
        ("runup --quantity velocity", "volts"),
    ],
)
def test_bad_input_is_refused(cli, arguments, said):
    command, *options = arguments.split()
    run = cli(command, ROOT / "fixtures" / "synthetic_tones.tdms", *options)
    assert run.code == 2 and said in run.err


@pytest.mark.parametrize(("options", "words"), [({"mains_hz": 0}, "Give 50 or 60"), ({"max_peaks": 0}, "at least 1")])
def test_a_setting_out_of_range_is_refused(options, words):
    with pytest.raises(vibid.VibidError, match=words):
        vibid.diagnose(vibid.Signal(np.cos(np.arange(1000)), 1000), **options)
