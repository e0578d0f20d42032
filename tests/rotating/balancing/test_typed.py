"""The arithmetic of balancing, on readings whose answer is known."""

import dataclasses

import numpy as np
import pytest

import vibid
from tests.rotating.balancing.rotors import covered, masses_of, vector

# Brüel & Kjær's example, second-hand, as the hsbalance package quotes it.
START, TRIALS = "170@112,53@78", [("235@94,58@68", "1.15 g", 0), ("185@115,77@104", "1.15 g", 0)]
COEFFICIENTS = vector(np.array([[5e3, 1e3], [1.5e3, 4e3], [2e3, 3e3]]), np.array([[20, 100], [250, 40], [170, 300]]))
UNBALANCE = vector(np.array([1.2e-3, 0.7e-3]), np.array([75, 200]))


def typed(values, sign=1):
    return ",".join(f"{abs(one):.8f}@{sign * np.angle(one, deg=True):.8f}" for one in values)


def runs(coefficients, start, mass=1e-3, stay=False):
    masses = np.diag(vector(mass, np.array([30, 120, 270])[: coefficients.shape[1]]))
    on = np.cumsum(masses, axis=0) if stay else masses
    angles = np.angle(masses.diagonal(), deg=True)
    return typed(start), [(typed(start + coefficients @ one), mass, at) for one, at in zip(on, angles, strict=True)]


def sound(**options):
    return vibid.balance(*runs(COEFFICIENTS[:2], COEFFICIENTS[:2] @ UNBALANCE), **{"phase": "lead"} | options)


def said(result, words):
    return [text for text in result.warnings if words in text]


@pytest.mark.parametrize("angles", ["with-turning", "against-turning"])
def test_the_published_example_comes_out_with_phases_in_the_sense_of_the_masses(angles):
    result = vibid.balance(START, TRIALS, angles=angles)
    assert [(round(1e3 * one.mass_kg, 2), round(one.angle_deg)) for one in result.corrections] == [
        (1.98, 236),
        (1.07, 122),
    ]
    assert result.trusted and len(result.warnings) == 1 and "--phase" in result.warnings[0]
    assert result.phase == ("lead" if angles == "with-turning" else "lag")
    assert result.readings[0][0].phase_deg == pytest.approx(112)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.trusted = False


def test_lags_give_the_same_masses_as_leads():
    start = COEFFICIENTS[:2] @ UNBALANCE
    trials = [(typed(start + column * vector(1e-3, 50), -1), "1 g", 50) for column in COEFFICIENTS[:2].T]
    result = vibid.balance(typed(start, -1), trials, phase="lag")
    assert masses_of(result.corrections) == pytest.approx(-UNBALANCE) and not result.warnings


def test_trial_masses_that_stay():
    start, trials = runs(COEFFICIENTS[:2], COEFFICIENTS[:2] @ UNBALANCE, stay=True)
    result = vibid.balance(start, trials, trials_stay=True)
    on = np.array([vector(mass, angle) for _, mass, angle in trials])
    assert masses_of(result.corrections) == pytest.approx(-UNBALANCE)
    assert masses_of(result.corrections_with_trials) == pytest.approx(-UNBALANCE - on)


def test_more_sensors_than_planes_give_the_least_squares():
    start = COEFFICIENTS @ UNBALANCE + [1, -2j, 3]
    best = np.linalg.lstsq(COEFFICIENTS, -start)[0]
    result = vibid.balance(*runs(COEFFICIENTS, start))
    assert masses_of(result.corrections) == pytest.approx(best)
    assert [vector(one.amplitude, one.phase_deg) for one in result.expected] == pytest.approx(
        start + COEFFICIENTS @ best
    )
    assert said(result, "No masses in these planes") and result.trusted


def test_sensors_in_different_units_both_count():
    result = vibid.balance("10 um@0, 12 g@0", [("20 um@0, 22 g@0", "1 g", 0)])
    assert result.corrections[0].mass_kg == pytest.approx(1.1e-3)
    assert [one.unit for one in result.expected] == ["m", "m/s^2"]


def test_three_planes():
    coefficients, unbalance = np.column_stack([COEFFICIENTS, [1e3j, 500, 6e3]]), np.append(UNBALANCE, 1e-3j)
    assert masses_of(vibid.balance(*runs(coefficients, coefficients @ unbalance)).corrections) == pytest.approx(
        -unbalance
    )


def test_fewer_sensors_than_planes_cancel_the_reading_and_promise_nothing():
    start = COEFFICIENTS[:1] @ UNBALANCE
    result = vibid.balance(*runs(COEFFICIENTS[:1], start, mass=3e-3), radius=0.03)
    assert COEFFICIENTS[:1] @ masses_of(result.corrections) == pytest.approx(-start)
    assert not result.trusted and result.unbalance is None and result.corrections[0].mass_kg_ci95 == (0, np.inf)


def test_a_light_trial_is_warned_of_and_one_without_effect_gives_nothing():
    light = vibid.balance("100@0", [("112@0", "1 g", 0)])
    assert said(light, "Trial 1 changed the vibration too little, by 12%") and not light.trusted and light.corrections
    for reading in ("100@0", "101@1"):
        none = vibid.balance("100@0", [(reading, "1 g", 0)])
        assert not (none.corrections or none.trusted or none.influence) and said(none, "No correction")


@pytest.mark.parametrize(("apart", "has_answer"), [(0.12, True), (0, False)])
def test_planes_that_act_alike(apart, has_answer):
    alike = 5e3 * np.array([[1, 1], [1j, 1j * (1 + apart)]])
    result = vibid.balance(*runs(alike, alike @ UNBALANCE), repeatability=0.01)
    assert said(result, "cannot be told apart") and bool(result.corrections) == has_answer


def test_a_balanced_rotor_needs_no_mass_at_any_angle():
    (one,) = vibid.balance("0@0", [("5@10", "1 g", 0)]).corrections
    assert one.mass_kg == 0 and one.angle_deg_ci95[1] - one.angle_deg_ci95[0] == 360


def test_an_interval_across_zero_degrees_stays_in_one_piece():
    (one,) = vibid.balance("10@180", [("10@0", "2 g", 0)]).corrections
    assert one.angle_deg == 0 and -5 < one.angle_deg_ci95[0] < 0 < one.angle_deg_ci95[1] < 5


def test_the_intervals_cover_errors_of_the_stated_size():
    random, coefficients, hits, within = np.random.default_rng(1), COEFFICIENTS[:2], [], []

    def off(share, count=2):
        return np.exp(share / 1.96 * (random.normal(size=count) + 1j * random.normal(size=count)))

    def placed():
        return vector(np.exp(0.02 / 1.96 * random.normal(size=2)), 2 / 1.96 * random.normal(size=2))

    for seed in range(400):
        added = [np.zeros(2), *np.diag(1e-3 * placed())]
        start, *others = (typed(coefficients @ (UNBALANCE + one) * off(0.05)) for one in added)
        result = vibid.balance(start, [(one, 1e-3, 0) for one in others], seed=seed)
        left = np.abs(masses_of(result.corrections) * placed() + UNBALANCE).sum() / np.abs(UNBALANCE).sum()
        hits += covered(result.corrections, UNBALANCE)
        within.append(left <= result.share_left_ci95[1])
    assert 0.92 < np.mean(hits) < 0.98 and np.mean(within) > 0.9


@pytest.mark.parametrize("angles", ["with-turning", "against-turning"])
@pytest.mark.parametrize("holes", [3, 12, "8@15", "0,100,200,300", [350, 10, 170, 270, 90], {1: 6, 2: "5@7"}])
def test_the_masses_in_the_holes_add_up_to_the_correction(holes, angles):
    for one in vibid.balance(START, TRIALS, holes=holes, angles=angles).corrections:
        assert len(one.holes) == 2 and min(hole.mass_kg for hole in one.holes) > 0
        assert masses_of(one.holes).sum() == pytest.approx(vector(one.mass_kg, one.angle_deg))


def test_a_correction_on_a_hole_and_one_out_of_reach():
    assert sound(holes="12@15").corrections[0].holes == (vibid.HoleMass(9, 255, pytest.approx(1.2e-3)),)
    result = sound(holes="0,40,80")
    assert not result.corrections[0].holes and result.corrections[1].holes and said(result, "Plane 1 has no pair")


def test_the_grade_is_the_speed_of_the_centre_of_mass():
    result = sound(radius=["30 mm", "20 mm"], rotor_mass="10 kg", speed="3000 rpm", service_speed="6000 rpm")
    assert result.unbalance.planes_kg_m == pytest.approx([36e-6, 14e-6])
    assert result.unbalance.g == pytest.approx(50e-6 / 10 * 200 * np.pi * 1000) and result.unbalance.grade == 6.3
    assert result.residual.g < result.residual.g_ci95[1] < 1 == result.residual.grade


def test_a_grade_is_met_only_by_the_whole_interval():
    unbalance = sound(radius=["30 mm", "20 mm"], rotor_mass=13, speed="6000 rpm").unbalance
    assert unbalance.g < 2.5 < unbalance.g_ci95[1] and unbalance.grade == 6.3
    doubtful = sound(radius="30 mm", rotor_mass=13, speed="6000 rpm", repeatability=0.3)
    assert not doubtful.trusted and doubtful.unbalance.g and doubtful.unbalance.grade is None


@pytest.mark.parametrize("mass", ["1.15 g", "1.15g", "1150 mg", "1150mg", 0.00115, "0.00115", "0.00115 kg"])
def test_ways_to_write_a_mass(mass):
    assert vibid.balance("1@0", [("2@0", mass, "90°")]).corrections[0].mass_kg == pytest.approx(1.15e-3)


@pytest.mark.parametrize("text", ["170@112 53@78", "170 @ 112°; 53 @ 78°", " 1.7e2@-248, 53.0@78 deg "])
def test_ways_to_write_readings(text):
    assert vibid.balance(text, TRIALS).corrections[0].mass_kg == pytest.approx(1.98e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trials": [("235@94,58@68", 1.15, 0)]}, 'You probably mean "1.15 g"'),
        ({"trials": [("235@94,58@68", "0 g", 0)]}, "more than zero"),
        ({"trials": [("235@94,58@68", "1,15 g", 0)]}, "decimal point"),
        ({"trials": [("235@94,58@68", "1 mm", 0)]}, "wrong kind of unit"),
        ({"trials": [("235@94,58@68", "1 g", "north")]}, "angle of trial 1"),
        ({"trials": [("235@94,58@68", "1 g", float("nan"))]}, "finite"),
        ({"trials": [("235@94", "1 g", 0)]}, "trial 1 has 1 reading"),
        ({"trials": TRIALS[0]}, "a run, a mass and an angle"),
        ({"trials": []}, "exactly one source"),
        ({"model": "stand"}, "exactly one source"),
        ({"start": "17,0@112,53@78"}, "is not a reading"),
        ({"start": "-170@112,53@78"}, "is not a reading"),
        ({"start": "170 um@112,53@78"}, "the same unit"),
        ({"start": "170 foo@112,53@78"}, "not a known unit"),
        ({"start": [170, 53]}, "a list is no run"),
        ({"radius": 30}, 'You probably mean "30 mm"'),
        ({"radius": [0.01] * 3}, "3 radii for 2 planes"),
        ({"rotor_mass": 5}, "needs the radius"),
        ({"rotor_mass": 5, "radius": 0.03}, "needs the speed"),
        ({"speed": 12000}, 'You probably mean "12000 rpm"'),
        ({"service_speed": 100}, "--rotor-mass"),
        ({"holes": 2}, "a count from 3"),
        ({"holes": "0,90,360"}, "an angle twice"),
        ({"holes": {3: 12}}, "plane 3"),
        ({"angles": "clockwise"}, "with-turning"),
        ({"repeatability": 2}, "200 %"),
        ({"pulses_per_turn": 2}, "one pulse a turn"),
        ({"planes": ["tip"]}, "belong to a model"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, words):
    with pytest.raises(vibid.VibidError) as error:
        vibid.balance(**{"start": START, "trials": TRIALS} | changes)
    assert words in str(error.value)
