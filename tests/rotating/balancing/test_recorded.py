"""Balancing from synthetic records, with what goes wrong on a bench."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.rotating.balancing.rotors import Bench, Rotor, balanced, covered, drawn_unbalance, share_left, vector

UNBALANCE = vector(np.array([1.2e-3, 0.7e-3]), np.array([75, 200]))
PERFECT = {"repeatability": 0, "mass_tolerance": 0, "angle_tolerance": 0}


def runs(seed=0, each=({}, {}, {}), **faults):
    return Bench(**faults).runs(UNBALANCE, np.random.default_rng(seed), each=each)


def spoil(run, channel, change):
    run[channel] = replace(run[channel], values=change(run[channel].values.copy()))


def doubted(result, words):
    return not result.trusted and any(words in text for text in result.doubts)


@pytest.mark.parametrize("seed", range(5))
def test_under_three_per_cent_is_left_with_five_per_cent_noise(seed):
    random = np.random.default_rng(seed)
    unbalance = drawn_unbalance(random)
    result = balanced(*Bench().runs(unbalance, random))
    assert share_left(result.corrections, unbalance) < 0.03 and all(covered(result.corrections, unbalance))
    assert result.trusted and not result.warnings and result.share_left_ci95[1] < 0.15


def test_a_reading_is_the_lead_of_the_peak_on_the_rising_edge():
    start, trials = runs()
    right = -((2 * np.pi * 121.3) ** 2) * Rotor().displacements(121.3, UNBALANCE)
    result = balanced(start, trials)
    assert [vector(one.amplitude, one.phase_deg) for one in result.readings[0]] == pytest.approx(right, rel=0.01)
    assert result.speeds_hz == pytest.approx([121.3] * 3, rel=1e-4)
    other = balanced(start, [(run, mass, -angle) for run, mass, angle in trials], angles="against-turning")
    assert [one.angle_deg for one in other.corrections] == pytest.approx([105, 340], abs=0.5)


def test_the_noise_of_a_reading_is_measured():
    random, errors = np.random.default_rng(2), []
    saved = balanced(*runs()).influence
    right = np.abs((2 * np.pi * 121.3) ** 2 * Rotor().displacements(121.3, UNBALANCE))
    for _ in range(25):
        run = Bench(noise=1.0, seconds=0.5).record(UNBALANCE, UNBALANCE, random)
        found = balanced(run, influence=saved, repeatability=0).readings[0]
        errors += [
            (one.amplitude - size) / (np.ptp(one.amplitude_ci95) / 3.92) for one, size in zip(found, right, strict=True)
        ]
    assert 0.75 < np.std(errors) < 1.3


@pytest.mark.parametrize(
    "faults",
    [
        {"wander": 0.005},
        {"pulse": 0.5},
        {"pulse": 0.9},
        {"skew_s": 0.0031},
        {"tones": ((50, 3), (100, 3), (150, 1))},
        {"tones": ((123.7, 1),)},
        {"tones": ((118.0, 1), (126.4, 2)), "wander": 0.002},
        {"tones": ((120.3, 0.1),)},
        {"tones": ((121.3 / 2, 3),)},
        {"noise": 0},
    ],
    ids=str,
)
def test_a_sound_record_gets_a_sharp_answer(faults):
    result = balanced(*runs(**faults), **PERFECT)
    assert share_left(result.corrections, UNBALANCE) < min(0.015, result.share_left_ci95[1])
    assert result.trusted and not result.warnings and result.share_left_ci95[1] < 0.06


@pytest.mark.parametrize(
    ("fault", "words"), [("missed", "missed 1 pulse"), ("doubled", "doubled 1"), ("lost", "is used")]
)
def test_a_faulty_tacho_is_repaired(fault, words):
    start, trials = runs()
    edge = np.flatnonzero(np.diff(start["tacho"].values) > 0)[40]
    span, level = {"missed": ((0, 20), 0), "doubled": ((30, 33), 5), "lost": ((0, 900), 0)}[fault]
    spoil(
        start,
        "tacho",
        lambda values: np.where((span[0] <= (at := np.arange(len(values)) - edge)) & (at < span[1]), level, values),
    )
    result = balanced(start, trials)
    assert share_left(result.corrections, UNBALANCE) < 0.01 and result.trusted and words in " ".join(result.warnings)


def test_a_tacho_may_be_inverted_in_all_runs_but_not_in_one():
    start, trials = runs()
    spoil(start, "tacho", np.negative)
    assert doubted(balanced(start, trials), "inverted")
    for run, _, _ in trials:
        spoil(run, "tacho", np.negative)
    assert share_left(balanced(start, trials).corrections, UNBALANCE) < 0.01


def test_an_edge_that_keeps_step_with_the_samples_widens_the_intervals():
    result = balanced(*runs(speed=128.0), **PERFECT)
    assert "timed only to 1.6 degrees" in result.warnings[0]
    assert 0.01 < share_left(result.corrections, UNBALANCE) < result.share_left_ci95[1]


@pytest.mark.parametrize("pulses", [2, 3, 6])
def test_several_pulses_a_turn_are_found_out(pulses):
    with pytest.raises(vibid.VibidError, match=f"{pulses} pulses a turn"):
        balanced(*runs(pulses=pulses, pulse=0.4))


def test_a_sensor_is_not_taken_for_the_tacho_nor_the_tacho_for_a_sensor():
    start, trials = runs()
    assert doubted(vibid.balance(start, trials[:1], tacho="A", channels=["B"]), "is a motion without pulses")
    for run in (start, trials[0][0]):
        run["A"] = replace(run["A"], unit="V")
    assert doubted(vibid.balance(start, trials[:1], tacho="A", channels=["B"]), "its size changes")
    with pytest.raises(vibid.VibidError, match="stays at two levels"):
        vibid.balance(start, trials[:1], tacho="A", channels=["tacho"])


def test_a_trace_of_the_speed_is_no_mark():
    start, trials = runs()
    start["tacho"] = vibid.Signal(np.linspace(7277, 7279, 8192), 8192, "rpm")
    with pytest.raises(vibid.VibidError, match="has no mark") as error:
        balanced(start, trials)
    assert "--tacho-scale" not in str(error.value)


def test_runs_at_other_speeds_are_scaled_and_warned_of():
    result = balanced(*runs(each=({}, {"speed": 123.7}, {"speed": 119.5})))
    assert (
        share_left(result.corrections, UNBALANCE) < 0.02
        and result.trusted
        and "speeds of the runs" in result.warnings[0]
    )


def test_other_speeds_near_a_resonance_stay_inside_the_intervals():
    result = balanced(*runs(speed=265.3, each=({}, {"speed": 273.3}, {"speed": 257.3})))
    assert doubted(result, "speeds") and all(covered(result.corrections, UNBALANCE))


def test_a_speed_that_is_not_held():
    assert doubted(balanced(*runs(wander=0.08)), "The speed changes by 1")


@pytest.mark.parametrize("faults", [{"drift_deg": 5}, {"tones": ((121.6, 0.05),)}], ids=["warming", "neighbour"])
def test_a_slow_change_is_warned_of_and_covered(faults):
    result = balanced(*runs(each=(faults, {}, {})), **PERFECT)
    assert "changes by" in result.warnings[0] and all(covered(result.corrections, UNBALANCE))


def test_the_frequency_of_the_mains_is_warned_of():
    assert "50 Hz mains" in balanced(*runs(speed=50.02)).warnings[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda values: values.clip(*np.quantile(values, [0.15, 0.85])), "clipped"),
        (lambda values: values * np.where(np.arange(len(values)) < 4000, 1, 0.5), "changes by"),
        (lambda values: values * np.where(np.arange(len(values)) < 6000, 1, 0.1), "changes by"),
        (lambda values: values / 5, "come loose"),
        (lambda values: values * 10, "gain was changed"),
        (lambda values: np.random.default_rng(0).normal(size=len(values)) * values.std() / 3, "no first order"),
    ],
    ids=["clipped", "loosens", "falls off", "loose", "amplified", "unplugged"],
)
def test_a_faulty_channel_ends_the_trust(change, words):
    start, trials = runs()
    spoil(trials[0][0], "B", change)
    assert doubted(balanced(start, trials), words)


def test_a_spare_sensor_that_hears_nothing_does_no_harm():
    start, trials = runs()
    for seed, run in enumerate([start, *(one[0] for one in trials)]):
        run["C"] = vibid.Signal(np.random.default_rng(seed).normal(0, 0.01, 8192), 8192, "m/s^2", name="C")
    result = balanced(start, trials)
    assert result.trusted and share_left(result.corrections, UNBALANCE) < 0.01
    assert any("'C' shows no first order" in text for text in result.warnings)


def test_sensors_need_no_unit():
    start, trials = runs()
    for run in (start, *(one[0] for one in trials)):
        run["A"], run["B"] = replace(run["A"], unit="mV"), replace(run["B"], unit=None)
    assert share_left(balanced(start, trials).corrections, UNBALANCE) < 0.01


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda one: replace(one, values=0 * one.values), "the start: channel 'A' is dead"),
        (lambda one: replace(one, unit="V"), "the same unit"),
        (lambda one: one.between(0, 0.1), "Record at least 16"),
        (lambda one: replace(one, start_s=5.0), "not recorded at the same time"),
        (lambda one: replace(one, values=one.values[::32], sample_rate=256), "under 4 samples"),
    ],
)
def test_a_channel_that_cannot_serve_is_refused(change, words):
    start, trials = runs()
    with pytest.raises(vibid.VibidError, match=words):
        balanced(start | {"A": change(start["A"])}, trials)
