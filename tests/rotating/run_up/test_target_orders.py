"""A run-up's orders at a model's target, and the command's files."""

import base64
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vibid
from tests.rotating.run_up.rotors import Run, steady_run, wrong_model


@pytest.fixture(scope="module")
def head():
    return vibid.load_model("grinding-head")


@pytest.fixture(scope="module")
def spinning(head):
    """A run with an unbalance and a backward line, its sensors in y and z, and the truth at the tip."""
    run = Run((100, 500), 0.8, rate=8192)
    return run, *steady_run(run, head, {1: "forward", 2: "backward"})


def holds(track, truth):
    return (track.amplitude_ci95[0] <= np.abs(truth)) & (np.abs(truth) <= track.amplitude_ci95[1])


def phasors(track):
    return track.amplitude * np.exp(1j * np.radians(track.phase_deg))


@pytest.mark.parametrize(("order", "whirl"), [(1, "forward"), (2, "forward"), (2, "backward"), (5, "backward")])
def test_the_tip_at_30000_rpm_is_that_of_the_reference_table(shared, order, whirl):
    model = vibid.load_model(shared / "reference" / "stand_spinning.toml")
    row = pd.read_csv(shared / "reference" / "stand_spinning.csv").set_index("frequency_hz").loc[500 * order]
    tip, seat = (complex(row[f"{whirl}_{point}_re"], row[f"{whirl}_{point}_im"]) for point in ("tip", "seat1"))
    run, across = Run((495, 505), 0.2, rate=25600), -1j if whirl == "forward" else 1j
    sensors = [run.sensor((seat * one * np.exp(1j * order * run.angle)).real, 1e-5 * abs(seat)) for one in (1, across)]
    options = {"orders": [order], "model": model, "source": "tip", "exact": True}

    def at_speed(result, values):
        return np.interp(500, result.speeds_hz, values)

    pair = vibid.run_up(sensors, run.tacho(), measured=["seat1:y", "seat1:z"], **options)
    found = [at_speed(pair, phasors(track)) for track in pair.target.tracks]
    assert found == pytest.approx([tip, tip * across], 1e-3)
    one = vibid.run_up(sensors[0], run.tacho(), **options)
    (track,) = one.target.tracks
    low, high = (at_speed(one, end) for end in track.amplitude_ci95)
    assert low * (1 - 1e-4) < abs(tip) < high * (1 + 1e-4)
    if order == 1:
        assert at_speed(one, phasors(track)) == pytest.approx(tip, 1e-3)


def test_a_pair_of_sensors_gives_both_directions_at_every_speed(head, spinning):
    run, sensors, tip = spinning
    result = vibid.run_up(
        sensors, run.tacho(), orders=[1, 2], model=head, source="tip", measured=["seat1:y", "seat1:z"], exact=True
    )
    assert [(one.order, one.direction) for one in result.target.tracks] == [(1, "y"), (1, "z"), (2, "y"), (2, "z")]
    for track in result.target.tracks:
        truth = tip(track.order, result.speeds_hz)["yz".index(track.direction)]
        assert np.nanmedian(np.abs(phasors(track) / truth - 1)) < 0.01 and holds(track, truth).mean() > 0.9
    assert result.target.unit == "m" and result.target.campbell.orders == (1, 2)


@pytest.mark.parametrize("stated", [True, False])
def test_the_intervals_hold_a_spindle_that_differs_from_its_model(stated):
    held = []
    for seed in range(2):
        (model, truth), run = wrong_model(seed, stated=stated), Run((100, 500), 0.5, seed, 8192)
        sensors, tip = steady_run(run, truth, {1: "forward"})
        result = vibid.run_up(sensors[0], run.tacho(), orders=[1], model=model, source="tip")
        (track,) = result.target.tracks
        held += holds(track, tip(1, result.speeds_hz)[0]).tolist()
        assert track.trusted.mean() > 0.9 and track.largest == track.amplitude[track.trusted].max()
    assert np.mean(held) > 0.9 and result.target.tolerances == ("stated" if stated else "typical")


def test_the_intervals_take_in_every_candidate_and_the_sensors_tolerance(head, spinning):
    run, (sensor, _), tip = spinning

    def tracked(signal, **options):
        return vibid.run_up(signal, run.tacho(), orders=[1], model=head, exact=True, **options)

    wrong, open_ = tracked(sensor, source="bearing1"), tracked(sensor)
    truth = tip(1, wrong.speeds_hz)[0]
    assert not holds(wrong.target.tracks[0], truth).any() and holds(open_.target.tracks[0], truth).mean() > 0.95
    assert open_.target.sources == ("bearing1",) and "tip" in open_.target.candidates
    (track,) = tracked(replace(sensor, tolerance=0.1), source="tip").target.tracks
    assert np.median(track.amplitude_ci95[1] / track.amplitude) == pytest.approx(1.1, abs=0.015)


def test_a_force_that_one_sensor_cannot_see_widens_the_interval(head, spinning):
    run, (sensor, _), tip = spinning
    result = vibid.run_up(sensor, run.tacho(), orders=[1], model=head, exact=True, source=["bearing1", "tip"])
    assert holds(result.target.tracks[0], tip(1, result.speeds_hz)[0]).mean() > 0.9


def test_a_node_and_noise_are_not_trusted(stand):
    run = Run((100, 500), 4, rate=8192)
    sensors, _ = steady_run(run, stand, {1: "forward"}, "journal1")
    result = vibid.run_up(sensors[0], run.tacho(), orders=[1, 3], model=stand, source="journal1", exact=True)
    (first, absent), gain = result.target.tracks, np.abs(vibid.transfer(stand, result.speeds_hz).w)
    assert gain.max() > 15 and not first.trusted[gain > 15].any() and first.trusted[gain < 3].mean() > 0.9
    assert absent.largest is None and np.isnan(absent.phase_deg).all() and not absent.amplitude_ci95[0].any()
    assert result.target.campbell is None and "rotates = true" in result.target.why_no_campbell


def test_a_clipped_peak_is_not_trusted_and_is_told(head, spinning):
    run, (sensor, _), _ = spinning
    rail = 0.5 * np.abs(sensor.values).max()
    clipped = replace(sensor, values=sensor.values.clip(-rail, rail))
    result = vibid.run_up(clipped, run.tacho(), orders=[2], model=head, source="tip", exact=True)
    (track,) = result.target.tracks
    assert not track.trusted[track.amplitude.argmax()] and "may not be its largest" in result.warnings[-1]


def test_a_fast_sweep_widens_the_interval_to_the_steady_amplitude(head):
    run, omega = Run((30, 130), 4), 2 * np.pi * 80
    result = run.tracked(run.mode(80, 30), 0.01, model=head, source="tip", target="seat1", exact=True)
    turning = 2 * np.pi * result.speeds_hz
    steady = turning**2 / (omega**2 - turning**2 + 1j * turning * omega / 30)
    assert result.tracks[0].largest < 27 and holds(result.target.tracks[0], steady).mean() > 0.9


def test_a_free_model_gets_its_orders_and_a_word_on_the_diagram(model_from, spinning):
    model = model_from(
        "[materials.steel]\nyoungs_modulus = 2.1e11\ndensity = 7850\npoisson_ratio = 0.3\n"
        '[bodies.bar]\nmaterial = "steel"\nsegments = [{ length = 0.1, outer_diameter = 0.05 }]\n'
        '[points]\na = { body = "bar", x = 0 }\nb = { body = "bar", x = 0.05 }\n'
    )
    run, (sensor, _), _ = spinning
    options = {"model": model, "source": "b", "measured": "b", "target": "a", "quantity": "acceleration"}
    result = vibid.run_up(sensor, run.tacho(), orders=[1], exact=True, **options)
    # A free bar that is pushed at its middle moves as a whole, far below its first mode.
    np.testing.assert_allclose(result.target.tracks[0].amplitude, result.tracks[0].amplitude, 0.03)
    assert "free motions" in result.target.why_no_campbell


@pytest.fixture
def recorded(spinning, tmp_path):
    run, sensors, _ = spinning
    channels = (*(replace(one, name=name) for one, name in zip(sensors, "yz", strict=True)), run.tacho())
    vibid.convert(vibid.Recording(channels, tmp_path / "none", ""), tmp_path / "a.tdms")
    return tmp_path / "a.tdms"


def test_the_command_writes_what_it_prints_and_clears_earlier_tables(cli, recorded, tmp_path):
    out, pair = tmp_path / "out", ["--sensor", "y=seat1:y", "--sensor", "z=seat1:z"]
    model = ["--model", "grinding-head", "--source", "tip", "--exact"]
    found = cli("runup", recorded, "--tacho", "tacho", "--orders", 1, 2, *pair, *model, "-o", out, "--json").json
    orders, criticals, target = (
        pd.read_csv(out / f"{name}.csv") for name in ("orders", "critical_speeds", "target_orders")
    )
    assert list(orders)[:5] == ["time_s", "speed_hz", "order_1", "order_2", "order_1_phase_deg"]
    np.testing.assert_allclose(orders["order_2_phase_deg"], np.array(found["tracks"][1]["phase_deg"], float))
    np.testing.assert_allclose(criticals["amplification"], [one["amplification"] for one in found["critical_speeds"]])
    np.testing.assert_allclose(
        target[["order_2_z_low", "order_2_z_high"]], found["target"]["tracks"][3]["amplitude_ci95"]
    )
    (measured,), predicted = found["critical_speeds"], found["target"]["campbell"]["critical_speeds"]
    backward = next(one for one in predicted if one["direction"] == "backward")
    assert measured["speed_hz"] == pytest.approx(backward["speed_hz"], 1e-3)
    pictures = re.findall(r"base64,([^\"]+)", (out / "report.html").read_text("utf-8"))
    assert [base64.b64decode(one)[1:4] for one in pictures] == [b"PNG"] * 5
    assert cli("runup", recorded, "--channel", "y", "-o", out).code == 0
    assert [path.name for path in out.iterdir()] == ["report.html"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--channel y --model stand", "--tacho"),
        ("--channel y --tacho tacho --source tip", "Give --model"),
        ("--channel y --tacho tacho --model stand --measured nowhere", "nowhere"),
        ("--channel y --tacho tacho --model stand --measured seat1:up", "no direction"),
        ("--channel y --tacho tacho --model stand --source tip --candidate tip", "only one"),
        ("--channel y --tacho tacho --model stand --seed -1", "0 or more"),
        ("--channel tacho --tacho tacho --model stand", "volts"),
        ("--sensor y=seat1 --sensor z=seat2 --tacho tacho --model stand", "across each other"),
    ],
)
def test_bad_input_is_refused(cli, recorded, arguments, said):
    run = cli("runup", recorded, *arguments.split())
    assert run.code == 2 and said in run.err


def test_a_pair_must_cover_the_same_time(head, spinning):
    run, (first, second), _ = spinning
    with pytest.raises(vibid.VibidError, match="same --time"):
        vibid.run_up(
            [first, second.between(0.3, 1)], run.tacho(), orders=[1], model=head, measured=["seat1:y", "seat1:z"]
        )
