"""The target at speed and in two planes, on records from the reference table and from a finite-element rotor."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.rotor import BACKWARD, EVEN, FORWARD, UNEVEN, circles, recorded
from tests.support import error, middle, times, tones

RATE, BAND, SPEED = 12800, (100, 3000), 600
LINES = [(SPEED, 20 * np.exp(0.5j) * FORWARD), (1311.3, 30 * BACKWARD)]
PAIR = [("seat1", 0), ("seat1", 90)]


def identified(model, values, sensors, **options):
    signals = [vibid.Signal(one, RATE, "m/s^2", name=f"ai{i}") for i, one in enumerate(values)]
    points = [f"{point}:{angle}" for point, angle in sensors]
    return vibid.identify(signals, model, measured=points, **{"band": BAND, "speed": SPEED, **options})


def path(result):
    return np.array([result.orbit.y.waveform.values, result.orbit.z.waveform.values])


def peak_at(result, hz):
    return min(result.peaks, key=lambda peak: abs(peak.frequency_hz - hz))


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def pulses(turns):
    return vibid.Signal(2.5 + 2.5 * np.tanh(8 * np.sin(2 * np.pi * turns)), RATE, "V", name="tacho")


@pytest.mark.parametrize("rotor", [EVEN, UNEVEN])
@pytest.mark.parametrize("sensors", [PAIR, [("seat1", 210), ("seat2", 100)], [*PAIR, ("seat2", 45)]])
def test_an_unbalance_and_a_backward_line_give_the_orbit_within_a_per_cent(model_from, rotor, sensors):
    values, truth, phasors = recorded(rotor, SPEED, LINES, sensors, noise=3e-4)
    result = identified(model_from(rotor.toml()), values, sensors, exact=True)
    radius = np.hypot(*truth).max()
    assert error(path(result), truth) < 0.01
    assert result.orbit.largest_radius == pytest.approx(radius, rel=2e-3)
    assert holds(result.orbit.largest_radius_ci95, radius)
    assert result.orbit.largest_radius_ci95[1] < 1.03 * radius
    assert result.orbit.trusted
    for (hz, force), tip in zip(LINES, phasors, strict=True):
        peak, (forward, backward) = peak_at(result, hz), circles(tip)
        sizes = (peak.ellipse.forward, peak.ellipse.backward, peak.amplitude, peak.ellipse.minor)
        expected = (forward, backward, forward + backward, abs(forward - backward))
        assert sizes == pytest.approx(expected, abs=3e-3 * (forward + backward))
        assert peak.forces == pytest.approx([abs(force[0])], rel=0.01)
        assert peak.trusted


def test_the_reference_table_s_whirls_give_its_tip(shared):
    rows = np.loadtxt(shared / "reference" / "stand_spinning.csv", delimiter=",", skiprows=1)
    rows = rows[np.isin(rows[:, 0], [500, 730])]
    (tip, seat), (back_tip, back_seat) = (row[1::2] + 1j * row[2::2] for row in (rows[0, :5], rows[1, 4:]))
    t, omega = times(1, RATE), 2 * np.pi * rows[:, 0]
    whirls = np.column_stack([FORWARD, BACKWARD])
    values = [tones(t, rows[:, 0], -(omega**2) * row * [seat, back_seat]) for row in whirls]
    truth = np.array([tones(t, rows[:, 0], row * [tip, back_tip]) for row in whirls])
    model = vibid.load_model(shared / "reference" / "stand_spinning.toml")
    at_speed, standing = (identified(model, values, PAIR, source="tip", speed=one, exact=True) for one in (500, None))
    assert error(path(at_speed), truth) < 1e-3
    assert error(path(standing), truth) > 0.1
    assert "the shaft stands" in standing.orbit.reliance
    assert any("give its speed" in text for text in standing.warnings)


@pytest.mark.parametrize("tilt", [0, 25, 90, 160])
def test_a_swing_along_a_line_has_that_line_s_tilt(model_from, tilt):
    force = 20 * np.array([np.cos(np.radians(tilt)), np.sin(np.radians(tilt))])
    values, _, (tip,) = recorded(EVEN, 0, [(333.3, force)], PAIR)
    result = identified(model_from(EVEN.toml()), values, PAIR, speed=None, exact=True)
    ellipse = result.peaks[0].ellipse
    assert abs((ellipse.tilt_deg - tilt + 90) % 180 - 90) < 0.1
    assert ellipse.minor_ci95[1] < 0.01 * ellipse.major
    assert ellipse.major == pytest.approx(np.linalg.norm(tip), rel=1e-3)
    assert result.direction == ("z" if tilt == 90 else "y")
    assert result.trusted
    assert result.orbit.trusted


def test_a_circle_has_no_tilt_and_may_have_no_backward_part(model_from):
    values = recorded(EVEN, SPEED, LINES[:1], PAIR)[0]
    ellipse = identified(model_from(EVEN.toml()), values, PAIR).peaks[0].ellipse
    assert ellipse.tilt_deg_ci95 is None
    assert ellipse.backward_ci95[0] == 0 < ellipse.forward_ci95[0]


def test_intervals_allow_for_a_real_machine_that_is_less_even_than_its_model(model_from):
    model, covered = model_from(EVEN.toml(0.1)), []
    for seed in range(4):
        rotor = EVEN.scattered(np.random.default_rng(seed), 0.07, each_plane=True)
        values, truth, phasors = recorded(rotor, SPEED, LINES, PAIR, seconds=0.4)
        result = identified(model, values, PAIR)
        covered.append(holds(result.orbit.largest_radius_ci95, np.hypot(*truth).max()))
        for (hz, _), tip in zip(LINES, phasors, strict=True):
            ellipse = peak_at(result, hz).ellipse
            covered += map(holds, (ellipse.forward_ci95, ellipse.backward_ci95), circles(tip))
        assert result.orbit.trusted
    assert np.mean(covered) >= 0.9


def test_two_pairs_name_each_line_s_source_and_one_pair_takes_in_all(model_from):
    lines, sensors = [(*LINES[0], "tip"), (*LINES[1], "bearing2")], [*PAIR, ("seat2", 0), ("seat2", 90)]
    values, truth, phasors = recorded(UNEVEN, SPEED, lines, sensors, seconds=0.5, noise=3e-4)
    model, options = model_from(UNEVEN.toml()), {"candidates": ["tip", "bearing1", "bearing2"], "exact": True}
    result = identified(model, values, sensors, **options)
    assert [peak_at(result, hz).source for hz, *_ in lines] == ["tip", "bearing2"]
    assert error(middle(path(result).T), middle(truth.T)) < 0.02
    result = identified(model, values[:2], PAIR, **options)
    assert holds(peak_at(result, lines[1][0]).amplitude_ci95, sum(circles(phasors[1])))
    assert holds(result.orbit.largest_radius_ci95, np.hypot(*truth).max())
    assert any("in each plane cannot tell the source" in text for text in result.warnings)


def test_each_plane_may_be_led_by_another_source(model_from):
    lines = [(333.3, np.array([20.0, 0]), "tip"), (777.7, np.array([0, 900.0]), "bearing2")]
    sensors = [*PAIR, ("seat2", 0), ("seat2", 90)]
    values = recorded(EVEN, 0, lines, sensors, seconds=0.5, noise=1e-4)[0]
    result = identified(
        model_from(EVEN.toml()), values, sensors, speed=None, candidates=["tip", "bearing2"], exact=True
    )
    assert [one.sources[0].name for one in (result.orbit.y, result.orbit.z)] == ["tip", "bearing2"]
    place, peak = next((i, one) for i, one in enumerate(result.peaks) if one.source != result.sources[0].name)
    (other,) = (one for one in result.other_sources if one.source == peak.source)
    assert other.peak_amplitudes[place] == pytest.approx(peak.amplitude, rel=0.01)


def test_two_sources_need_two_pairs(model_from):
    lines = [(*LINES[0], "tip"), (SPEED, 15j * FORWARD, "journal2")]
    sensors = [*PAIR, ("seat2", 0), ("seat2", 90)]
    values, truth, _ = recorded(EVEN, SPEED, lines, sensors, seconds=0.5, noise=1e-4)
    options = {"source": ["tip", "journal2"], "exact": True}
    result = identified(model_from(EVEN.toml()), values, sensors, **options)
    assert error(path(result), truth) < 0.01
    assert result.peaks[0].forces == pytest.approx([20, 15], rel=0.01)
    result = identified(model_from(EVEN.toml()), values[:2], PAIR, **options)
    assert holds(result.orbit.largest_radius_ci95, np.hypot(*truth).max())
    assert any("fewer sensors (2)" in text for text in result.warnings)


@pytest.mark.parametrize("force", [FORWARD, BACKWARD, np.array([1.0, 0.0]), np.array([1.0, 1.0])])
@pytest.mark.parametrize("angle", [0, 60])
def test_one_sensor_is_sharp_at_the_first_order_and_open_to_any_whirl_elsewhere(model_from, force, angle):
    values, _, phasors = recorded(UNEVEN, SPEED, [LINES[0], (1311.3, 30 * force)], [("seat1", angle)], seconds=0.5)
    result = identified(model_from(UNEVEN.toml()), values, [("seat1", angle)], exact=True)
    first, other = np.abs(phasors @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    assert peak_at(result, SPEED).amplitude == pytest.approx(first, rel=1e-3)
    assert peak_at(result, SPEED).amplitude_ci95[1] < 1.1 * first
    assert holds(peak_at(result, 1311.3).amplitude_ci95, other)
    assert result.contributions[0].name == "the direction of whirl"
    assert result.orbit is None
    assert result.direction == {0: "y", 60: "60"}[angle]


def test_a_target_with_a_direction_gives_that_alone(model_from):
    values, truth, _ = recorded(UNEVEN, SPEED, LINES, PAIR, noise=1e-4)
    model = model_from(UNEVEN.toml())
    result = identified(model, values, PAIR, target="tip:135", exact=True)
    assert error(result.waveform.values, (truth[1] - truth[0]) / np.sqrt(2)) < 0.01
    assert result.orbit is None
    with pytest.raises(vibid.ModelError, match="Add a sensor in the other plane"):
        identified(model, values[:1], PAIR[:1], target="tip:z")


def test_a_tacho_gives_the_speed_and_marks_the_orbit(model_from):
    values, _, (tip,) = recorded(UNEVEN, SPEED, LINES[:1], PAIR, noise=1e-4)
    tacho = pulses(SPEED * times(1, RATE) - 0.2)
    result = identified(model_from(UNEVEN.toml()), values, PAIR, speed=300, tacho=tacho, exact=True)
    assert (result.speed.hz, result.speed.origin) == (pytest.approx(SPEED, rel=1e-5), "tacho")
    assert any("The tacho's speed is used" in text for text in result.warnings)
    assert result.orbit.marks.shape[1] >= 5
    assert np.abs(result.orbit.marks.T - (tip * np.exp(0.4j * np.pi)).real).max() < 0.05 * np.abs(tip).max()
    trace = vibid.Signal(np.full(RATE, 60.0 * SPEED), RATE, "rpm")
    assert not identified(model_from(UNEVEN.toml()), values, PAIR, speed=None, tacho=trace, exact=True).orbit.marks.size


def test_a_changing_speed_widens_the_intervals_and_a_wrong_one_is_questioned(model_from):
    model, t = model_from(EVEN.toml()), times(1, RATE)
    values = recorded(EVEN, SPEED, LINES, PAIR)[0]
    ramp = identified(model, values, PAIR, speed=None, tacho=pulses(300 * t + 300 * t**2), exact=True)
    assert ramp.contributions[0].name == "the changing speed"
    assert any("use runup" in text for text in ramp.warnings)
    wrong = identified(model, values, PAIR, speed=450, exact=True)
    assert any("no line at 27000 rpm" in text for text in wrong.warnings)


@pytest.mark.parametrize("mirror", [lambda y, z: (z, y), lambda y, z: (y, -z)])
def test_swapped_or_reversed_sensors_are_not_trusted(model_from, mirror):
    values = recorded(UNEVEN, SPEED, LINES, PAIR, seconds=0.3)[0]
    result = identified(model_from(UNEVEN.toml()), mirror(*values), PAIR, exact=True)
    assert "against the shaft" in result.orbit.reliance
    assert not any(one.trusted for one in (result, result.orbit, *result.peaks))


def test_a_long_record_gives_the_same_orbit(model_from, both, large_blocks):
    values, truth, _ = recorded(UNEVEN, SPEED, LINES, PAIR, seconds=24, noise=1e-4)
    lazy = both(*(vibid.Signal(one, RATE, "m/s^2") for one in values))[1]
    options = {"measured": ["seat1:y", "seat1:z"], "speed": SPEED, "band": BAND, "exact": True}
    result = vibid.identify(lazy, model_from(UNEVEN.toml()), **options)
    assert result.spectrum.averages > 1
    assert result.orbit.largest_radius == pytest.approx(np.hypot(*truth).max(), rel=2e-3)


def test_a_rare_jolt_counts_in_the_radius(model_from):
    t = times(1, RATE)
    jolt = np.exp(-(((t - 0.83) / 1e-3) ** 2)) * np.cos(2 * np.pi * 900 * t)
    moved = np.array([np.cos(2 * np.pi * 200 * t) + 2 * jolt, np.sin(2 * np.pi * 200 * t)])
    signals = [vibid.Signal(one, RATE, "um") for one in moved]
    result = vibid.identify(signals, model_from(EVEN.toml()), measured=["tip:y", "tip:z"], band=BAND, exact=True)
    assert 1e6 * result.orbit.largest_radius == pytest.approx(np.hypot(*moved).max(), rel=0.02)


def test_the_radius_is_not_read_in_the_ends_that_rest_on_a_guess(model_from):
    t = times(4, RATE)
    moved = (1.5 - t / 4) * np.exp(2j * np.pi * 900 * t)
    signals = [replace(vibid.Signal(one, RATE, "um"), edge_s=1.0) for one in (moved.real, moved.imag)]
    orbit = vibid.identify(signals, model_from(EVEN.toml()), measured=["tip:y", "tip:z"], band=BAND, exact=True).orbit
    assert orbit.largest_radius == pytest.approx(1.25e-6, rel=2e-3)
    assert orbit.largest_radius_ci95[1] >= 1.5e-6


@pytest.mark.parametrize("fault", ["noise", "clipped"])
def test_a_record_without_a_sound_orbit_is_not_trusted(model_from, fault):
    values = recorded(EVEN, SPEED, LINES, PAIR, noise=1e3 if fault == "noise" else 1e-3)[0]
    if fault == "clipped":
        values[1] = values[1].clip(*np.quantile(values[1], [0.2, 0.8]))
    assert not identified(model_from(EVEN.toml()), values, PAIR, exact=True).orbit.trusted


def test_the_command_writes_both_planes_from_what_synth_makes(cli, write, tmp_path):
    model = write(UNEVEN.toml(), "rotor.toml")
    recipe = """speed = "36000 rpm"
sensitivity = "100 mV/g"
seconds = 0.5
model = "rotor.toml"
tacho = true
record = ["seat1:z"]
unbalances = [{ amount = "1.5 g mm", angle = "30 deg" }]
forces = [{ frequency = 1311.3, amplitude = "30 N", whirl = "backward" }]"""
    made = vibid.synthesize(write(recipe, "recipe.toml"), tmp_path / "run.tdms")
    sensors = ("--sensor", "ai0=seat1:y", "--sensor", "ai1=seat1:z", "--sensitivity", "100 mV/g", "--tacho", "ai2")
    arguments = ("identify", made.path, "--model", model, *sensors, "--band", *BAND, "--exact")
    fields = cli(*arguments, "-o", tmp_path / "out", "--json").json
    tip = UNEVEN.motion(SPEED, SPEED, 1.5e-6 * (2 * np.pi * SPEED) ** 2 * np.exp(1j * np.pi / 6) * FORWARD)["tip"]
    assert fields["peaks"][0]["ellipse"]["backward"] == pytest.approx(circles(tip)[1], rel=0.01)
    assert made.truth["parts"][1]["orbit"]["backward"]["displacement"] == pytest.approx(circles(tip)[1], rel=1e-4)
    assert fields["orbit"]["trusted"] is True
    assert [one["direction"] for one in fields["sensors"]] == ["y", "z"]
    assert (tmp_path / "out" / "target.csv").read_text(encoding="utf-8").startswith("time (s),y (m),z (m)\n")
    t, *planes = np.loadtxt(tmp_path / "out" / "target.csv", delimiter=",", skiprows=1).T
    assert 2 * np.mean(planes * np.exp(-2j * np.pi * SPEED * t), axis=1) == pytest.approx(tip, rel=0.01)
    assert "Orbit: tip" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "largest radius" in cli(*arguments).out
    assert "both the tacho and a sensor" in cli(*arguments[:-6], "--tacho", "ai1").err


def test_ringing_at_an_undamped_pole_of_the_other_whirl_widens_the_intervals(model_from):
    """The wheel on this massless bar has a pole of its backward W at 300.07 Hz, and the line runs forward."""
    model = model_from("""theory = "euler-bernoulli"
materials.steel = { youngs_modulus = 2.1e11, density = 1e-6 }
bodies.bar = { material = "steel", segments = [{ length = 0.4, outer_diameter = 0.02 }] }
points = { root = { body = "bar", x = 0 }, middle = { body = "bar", x = 0.2 }, tip = { body = "bar", x = 0.4 } }
masses.wheel = { at = "tip", mass = 0.1, rotary_inertia = 1e-3, polar_inertia = 1.9e-3 }
links.clamp = { between = ["root", "ground"], stiffness = 1e18, angular_stiffness = 1e18 }
transfer = { source = "tip", target = "tip" }""")
    moved = 2 * np.exp(2j * np.pi * 300 * times(1, RATE)) + np.exp(-2j * np.pi * 120.3 * times(1, RATE))
    signals = [vibid.Signal(one, RATE, "um") for one in (moved.real, moved.imag)]
    result = vibid.identify(signals, model, measured=["middle:y", "middle:z"], speed=300, band=(50, 1000), exact=True)
    # W is 2.915884 and 3.759619 by the cantilever's closed form.
    assert holds(peak_at(result, 300).amplitude_ci95, 2e-6 * 2.915884)
    assert holds(result.orbit.largest_radius_ci95, 2e-6 * 2.915884 + 1e-6 * 3.759619)
