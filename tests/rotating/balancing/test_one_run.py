"""Balancing without trials: from saved coefficients, and from a model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import vibid
from tests.rotating.balancing.rotors import (
    RADIUS,
    Bench,
    Rotor,
    balanced,
    covered,
    masses_of,
    model_text,
    share_left,
    vector,
)

UNBALANCE = vector(np.array([0.6e-3, 1.4e-3]), np.array([310, 20]))
PLACES = {"planes": ["plane1", "plane2"], "sensors": ["sensor1", "sensor2"], "radius": RADIUS}
STATED = 'tolerances = { "links.spring1.stiffness" = 0.05, "links.spring2.stiffness" = 0.05 }'


@pytest.fixture(scope="module")
def saved():
    return balanced(*Bench().runs(np.array([1e-3, 1e-3j]), np.random.default_rng(0)), radius=RADIUS).influence


def run(unbalance=UNBALANCE, **faults):
    return Bench(**faults).record(unbalance, UNBALANCE, np.random.default_rng(1))


def test_the_next_spindle_needs_one_run(saved, tmp_path):
    vibid.save_influence(replace(saved, warnings=('a "quoted"\n\\ warning',)), tmp_path / "type.toml")
    loaded = vibid.load_influence(tmp_path / "type.toml")
    assert np.array_equal(loaded.coefficients, saved.coefficients) and np.array_equal(
        loaded.covariance, saved.covariance
    )
    result = vibid.balance(run(), tacho="tacho", influence=tmp_path / "type.toml")
    assert share_left(result.corrections, UNBALANCE) < 0.01 and result.trusted
    assert result.warnings == ('When the coefficients were measured: a "quoted"\n\\ warning',)


def test_the_saved_uncertainty_is_carried_and_the_spread_adds_to_it(saved):
    exact = replace(saved, covariance=0 * saved.covariance)
    cases = ((exact, 0), (saved, 0), (saved, 0.15))
    widths = [
        np.ptp(balanced(run(), influence=one, spread=spread).corrections[0].mass_kg_ci95) for one, spread in cases
    ]
    assert 1.3 * widths[0] < widths[1] < widths[2] / 2


def test_a_run_after_the_correction_gives_the_grade(saved):
    result = balanced(run(UNBALANCE / 20), influence=saved, spread=0, rotor_mass=5)
    right = 0.1e-3 * RADIUS / 5 * 2 * np.pi * 121.3 * 1000
    assert result.trusted and result.unbalance.g_ci95[0] < right < result.unbalance.g_ci95[1] < 1.15 * right
    assert result.unbalance.grade == 1


def test_another_radius_speed_and_order_of_channels(saved):
    result = vibid.balance(run(speed=124.3), tacho="tacho", channels=["B", "A"], influence=saved, radius=2 * RADIUS)
    assert share_left(result.corrections, UNBALANCE / 2) < 0.02 and "differ by 2.5%" in result.warnings[0]


def test_coefficients_that_do_not_fit_are_refused(saved):
    sound = run()
    for changed, words in (
        (run(speed=140.3), "7278 rpm"),
        (sound | {"A": replace(sound["A"], unit="V")}, "the same unit"),
        ({name: sound[name] for name in ("tacho", "A")}, "for 2 sensors"),
    ):
        with pytest.raises(vibid.VibidError, match=words):
            balanced(changed, influence=saved)


def test_coefficients_that_may_not_fit_are_not_trusted(saved):
    sound = run()
    for result, words in (
        (balanced(run(pulse=0.9), influence=saved), "inverted"),
        (balanced(sound | {"A": replace(sound["A"], values=sound["A"].values / 10)}, influence=saved), "loose"),
        (
            balanced({name: replace(one, values=one.values / 10) for name, one in sound.items()}, influence=saved),
            "gain",
        ),
        (balanced(run(0 * UNBALANCE), influence=saved), "no first order"),
        (balanced(sound, influence=replace(saved, doubts=("It was clipped.",))), "clipped"),
        (balanced({"tacho": sound["tacho"], "B": sound["A"], "C": sound["B"]}, influence=saved), "not named as"),
        (vibid.balance("1@0,2@90", influence=saved, unit="g"), "is typed"),
    ):
        assert not result.trusted and words in " ".join(result.doubts)


@pytest.mark.parametrize(("angle", "how"), [(40, {"phase": "lag"}), (-40, {"angles": "against-turning"})])
def test_a_meter_that_showed_lags_is_remembered(angle, how):
    first = vibid.balance("3@90", [("4@20", "1 g", angle)], **how)
    later = vibid.balance("3@90", influence=first.influence)
    assert later.phase == "lag" and masses_of(later.corrections) == pytest.approx(
        [-vector(3, -90) * vector(1e-3, 40) / (vector(4, -20) - vector(3, -90))]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version = 1", "format_version = 2", "Upgrade"),
        ('"A", "B"', '"A"', "a row for each channel"),
        ("speed =", "# speed =", "speed: is missing"),
        ("radii = [0.03, ", "radii = [", "one value for each plane"),
        ("covariance = [\n  [", "covariance = [\n  [-", "below zero"),
        ("covariance = [\n  [", "covariance = [\n  [1.0, ", "8 rows of 8"),
        ("typed = false", "typd = false", "unknown key"),
        ("influence", "other", "holds no influence"),
    ],
)
def test_a_damaged_file_is_refused(saved, tmp_path, old, new, words):
    vibid.save_influence(saved, path := tmp_path / "type.toml")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(vibid.ModelError, match=words):
        vibid.load_influence(path)


@pytest.mark.parametrize("speed", [121.3, 430.7])
def test_a_model_needs_no_trial(model_from, speed):
    result = balanced(run(speed=speed, rate=25600), model=model_from(model_text(Rotor())), exact=True, **PLACES)
    assert share_left(result.corrections, UNBALANCE) < 0.01 and result.trusted
    assert any("sign reversed" in text for text in result.warnings)


def test_a_heavy_spot_is_found_where_it_is_in_the_motion_of_a_mass_on_a_spring(model_from):
    """No phasor here: the force points at the heavy spot, which is 70 degrees on from the mark as the shaft turns."""
    rotor, omega, t = Rotor(planes=(0.0,), sensors=(0.0,), damping=3000), 2 * np.pi * 301.7, np.arange(6000) / 25600
    mark = omega * t + 1.0

    def slopes(state, time):
        spot = omega * time + 1.0 + np.radians(70)
        force = 1e-3 * RADIUS * omega**2 * np.array([np.cos(spot), np.sin(spot)])
        return [*state[2:], *(force - 2 * rotor.stiffness * state[:2] - 2 * rotor.damping * state[2:]) / rotor.mass]

    motion = integrate.odeint(slopes, np.zeros(4), t, atol=1e-12, rtol=1e-6)[1000:]
    model = model_from(model_text(rotor))
    # The tacho rises as the mark passes y, or z.
    for passes, pulses in (("y", np.sin(mark)), ("z", -np.cos(mark))):
        for direction, values, unit in (
            ("y", motion[:, 0], "m"),
            ("z", motion[:, 3], "m/s"),
            ("-y", -motion[:, 0], "m"),
        ):
            start = {"tacho": vibid.Signal(pulses[1000:], 25600), "A": vibid.Signal(values, 25600, unit)}
            places = {"planes": ["plane1"], "sensors": [f"sensor1:{direction}"], "radius": RADIUS, "mark": passes}
            result = balanced(start, model=model, exact=True, **places)
            assert masses_of(result.corrections) == pytest.approx([vector(1e-3, 250)], rel=0.01)


def test_the_spinning_stand_of_the_reference_table(shared):
    table = np.loadtxt(shared / "reference" / "stand_spinning.csv", delimiter=",", skiprows=1)
    (row,) = table[table[:, 0] == 500]
    reading = (row[3] + 1j * row[4]) * vector(50e-6, 30) * 0.02 * (1000 * np.pi) ** 2
    result = vibid.balance(
        f"{1e6 * abs(reading):.8f} um@{np.angle(reading, deg=True):.8f}",
        model=shared / "reference" / "stand_spinning.toml",
        **{"planes": ["tip"], "sensors": ["seat1"], "radius": "20 mm", "speed": "30000 rpm", "exact": True},
    )
    assert masses_of(result.corrections) == pytest.approx([vector(50e-6, 210)], rel=1e-6)


def test_a_models_tolerances_cover_a_softer_spindle(model_from):
    softer, model = run(rotor=Rotor(stiffness=1.03e7)), model_from(model_text(Rotor(), STATED))
    result = balanced(softer, model=model, **PLACES)
    assert result.trusted and all(covered(result.corrections, UNBALANCE))
    assert not all(covered(balanced(softer, model=model, exact=True, **PLACES).corrections, UNBALANCE))
    assert np.ptp(result.corrections[1].angle_deg_ci95) > 18


def test_what_makes_a_models_correction_doubtful(model_from):
    stated, three = model_from(model_text(Rotor(), STATED)), Rotor(sensors=(-0.1, 0.1, 0.05))
    reversed_sensor = PLACES | {"sensors": ["sensor1", "sensor2", "sensor3:-y"]}
    for result, words in (
        (balanced(run(), model=model_from(model_text(Rotor())), **PLACES), "not been calibrated"),
        (balanced(run(pulses=2), model=stated, **PLACES), "2 pulses a turn"),
        (
            balanced(run(rotor=three), model=model_from(model_text(three, STATED)), **reversed_sensor),
            "sensor's direction",
        ),
    ):
        assert not result.trusted and words in " ".join(result.doubts)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"unit": "V"}, "--sensitivity"),
        ({"speed": None}, "needs the speed"),
        ({"radius": None}, "their radius"),
        ({"planes": ["plane1", "plane3"]}, "no point 'plane3'"),
        ({"planes": ["plane1", "plane1"]}, "named twice"),
        ({"sensors": ["sensor1"]}, "Give each its point"),
        ({"mark": "up"}, "the mark is 'up'"),
    ],
)
def test_what_a_model_cannot_do_without(model_from, changes, words):
    with pytest.raises(vibid.VibidError, match=words):
        vibid.balance(
            "1@0,2@90", model=model_from(model_text(Rotor())), **PLACES | {"unit": "g", "speed": 100} | changes
        )
