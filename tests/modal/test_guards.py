"""The rules that only an unusual tap test reaches."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import vibid
from tests.modal import driven, taps
from tests.support import RATE, times

HERTZ = np.arange(1.0, 1500)
TURN = np.linspace(0, 2 * np.pi, 201)


def said(result):
    return " ".join(result.warnings)


def test_asking_for_more_modes_than_there_are_keeps_the_true_one():
    result = vibid.fit_decay(taps.tap(0, [(305.0, 0.03, 1.0)], 0.01, seconds=0.3), mode_count=3)
    assert result.dominant.log_decrement == approx(0.03, rel=0.02)
    assert "3 modes were asked for" in said(result)
    assert list(result.to_pandas()["frequency_hz"]) == [mode.frequency_hz for mode in result.modes]


def test_a_weak_impact_soon_after_a_hit_is_a_rebound():
    t, mode = times(0.4), (900.0, 0.2, 1.0)
    values = taps.ring(t, 0.02, [mode]) + 0.4 * taps.ring(t, 0.12, [mode])
    result = vibid.fit_decay(vibid.Signal(values + np.random.default_rng(0).normal(0, 1e-3, len(t)), RATE))
    assert [hit.double for hit in result.hits] == [False, True]


def test_repeating_a_hit_does_not_average_away_friction():
    t, random = times(1.6), np.random.default_rng(0)
    values = taps.rubbing(t, 0.05, random) + taps.rubbing(t, 0.85, random) + random.normal(0, 0.01, len(t))
    mode = vibid.fit_decay(vibid.Signal(values, RATE)).dominant
    assert mode.hits == 2 and mode.amplitude_dependent
    assert mode.log_decrement_ci95[1] > 2 * mode.log_decrement_ci95[0]


def test_a_lone_double_hit_is_used_with_a_warning():
    force = driven.pulses(1.0, (0.05, 100), (0.07, 30))
    result = vibid.frf(*driven.driven(force, np.random.default_rng(0), noise=1e-3))
    assert "double hit, and there is no better one" in said(result)
    assert list(result.to_pandas()["frequency_hz"]) == approx([305, 880], rel=1e-3)


def test_a_peak_that_a_shakers_blocks_do_not_resolve_is_in_doubt():
    assert "no wider than the resolution" in said(vibid.frf(*driven.shaken(0, 2, noise=0.01), resolution_hz=16))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exponential_end": 0.01}, "is for hits"),
        ({"resolution_hz": 1000}, "the resolution is"),
        ({"resolution_hz": 0.5}, "too short for blocks"),
        ({"delay_s": 0.19}, "most of the record"),
        ({"mode_count": 51}, "the limit is 50"),
    ],
)
def test_a_setting_that_does_not_suit_the_run_is_refused(options, words):
    with pytest.raises(vibid.VibidError, match=words):
        vibid.frf(*driven.shaken(0, 0.3), **options)


def test_records_in_different_units_are_refused():
    force, response = driven.hammered(0, 1)
    with pytest.raises(vibid.UnitError, match="records of one unit"):
        vibid.frf([force, force], [response, replace(response, unit="m/s")])


@pytest.mark.parametrize(
    ("options", "words"),
    [({"point": "tip"}, "no points"), ({"band": (9, 3)}, "two rising"), ({"band": (10, 100)}, "none of the FRF's")],
)
def test_a_chatter_limit_needs_a_band_with_a_mode(options, words):
    with pytest.raises(vibid.VibidError, match=words):
        vibid.chatter(vibid.fit_frf(HERTZ, driven.receptance(HERTZ), unit="m/N"), 2e9, **options)


def test_a_band_that_ends_before_the_least_real_part_is_named():
    measured = vibid.fit_frf(HERTZ, driven.receptance(HERTZ), unit="m/N")
    assert "band's edge" in said(vibid.chatter(measured, 2e9, band=(200, 308)))


def test_a_loop_that_stops_short_is_closed_with_a_warning():
    turn = TURN[:-25]
    result = vibid.hysteresis(np.cos(turn), np.cos(turn - 0.05))
    assert "does not come back" in said(result) and len(result.to_pandas()) == len(turn)


def test_a_loops_unit_must_be_of_its_quantity():
    with pytest.raises(vibid.UnitError, match="not a unit of force"):
        vibid.hysteresis(np.cos(TURN), np.cos(TURN - 0.05), load_unit="mm")


def test_an_frf_that_no_pole_explains_is_tried_with_both_signs_of_its_phase():
    noise = np.random.default_rng(0).normal(size=(len(HERTZ), 2)) @ [1, 1j]
    result = vibid.fit_frf(HERTZ, noise, delay_s=0)
    assert not result.modes and "no mode found" in said(result)
