"""FRFs of a synthetic structure, against its closed form."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.modal.driven import MODES, RATE, driven, hammered, pulses, receptance, shaken

LIGHT = ((305.0, 0.0005, 2e7), (880.0, 0.01, 9e7))


def assert_modes(result, tolerance, truth=MODES):
    found = [(mode.frequency_hz, mode.damping_ratio, mode.stiffness, mode.mass) for mode in result.modes]
    expected = [(f, z, k, k / (2 * np.pi * f) ** 2) for f, z, k in truth]
    np.testing.assert_allclose(found, expected, rtol=tolerance)


def curve_error(result, truth=MODES):
    kept = (result.frequencies_hz > 100) & (result.frequencies_hz < 1200)
    exact = receptance(result.frequencies_hz[kept], truth)
    return np.linalg.norm(result.h1[kept] - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_hits_give_the_closed_form_from_any_sensor(order):
    result = vibid.frf(*hammered(0, order=order))
    assert (result.excitation, result.averages, result.quantity, result.unit) == ("hits", 4, "receptance", "m/N")
    assert_modes(result, 1e-4)
    assert curve_error(result) < 1e-4
    assert result.warnings == () and result.window_decay_rate_per_s == 0


def test_mobility_and_accelerance():
    records = hammered(0)
    base = vibid.frf(*records)
    for order, quantity in ((1, "mobility"), (2, "accelerance")):
        result = vibid.frf(*records, quantity=quantity)
        np.testing.assert_allclose(result.h1, base.h1 * (2j * np.pi * base.frequencies_hz) ** order)
        assert result.modes == base.modes


@pytest.mark.parametrize(
    ("truth", "count", "end"), [(MODES, 3, 0.001), (LIGHT, 1, None), (LIGHT, 1, 1), (LIGHT, 4, None)]
)
def test_the_window_and_the_cut_leave_no_trace(truth, count, end):
    result = vibid.frf(*hammered(1, count=count, modes=truth), exponential_end=end)
    assert (result.window_decay_rate_per_s > 0) == (end != 1)
    assert_modes(result, 0.003, truth)
    assert curve_error(result, truth) < 0.005


@pytest.mark.parametrize("seed", [0, 2, 7])
def test_the_leakage_of_a_cut_response_is_no_mode(seed):
    assert_modes(vibid.frf(*hammered(seed, count=1, modes=LIGHT, noise=1e-4), exponential_end=1), 0.003, LIGHT)


@pytest.mark.parametrize("options", [{}, {"sweep": True}, {"modes": LIGHT}])
def test_a_shaker(options):
    result = vibid.frf(*shaken(2, noise=0.005, **options))
    assert result.excitation == "shaker"
    assert_modes(result, 0.02, options.get("modes", MODES))


def test_h1_h2_and_coherence_follow_from_the_noise():
    """With white noise of equal power on the force, H1 is half the truth, H2 is the truth, and the coherence a half."""
    rng = np.random.default_rng(0)
    force, response = driven(rng.standard_normal(2**17), rng)
    result = vibid.frf(replace(force, values=force.values + rng.standard_normal(2**17)), response, resolution_hz=2)
    kept = (result.frequencies_hz > 1000) & (result.frequencies_hz < 2000)
    exact = receptance(result.frequencies_hz[kept])
    assert np.mean(result.h1[kept] / exact) == pytest.approx(0.5, abs=0.02)
    assert np.mean(result.h2[kept] / exact) == pytest.approx(1, abs=0.03)
    assert np.mean(result.coherence[kept]) == pytest.approx(0.5, abs=0.02)
    assert "coherence is below" in " ".join(result.warnings)


def test_the_intervals_cover():
    modes = [vibid.frf(*hammered(seed, count=2, every=0.5, noise=0.01)).modes for seed in range(20)]
    covered = [
        m.damping_ratio_ci95[0] < z < m.damping_ratio_ci95[1]
        for one in modes
        for m, (_, z, _) in zip(one, MODES, strict=True)
    ]
    assert sum(covered) >= 34


def test_bad_hits_are_left_out():
    force = pulses(4.1, (0.1, 100), (1.1, 100), (1.13, 40), (2.1, 400), (3.1, 90), (4.09, 100))
    force, response = driven(force, np.random.default_rng(0), noise=1e-5)
    rest = np.median(response.values)
    limit = 0.35 * np.abs(response.values - rest).max()
    result = vibid.frf(force, replace(response, values=np.clip(response.values, rest - limit, rest + limit)))
    assert [hit.used for hit in result.impacts] == [True, False, False, True, False]
    assert (result.impacts[1].double, result.impacts[2].clipped) == (True, True)
    assert (result.impacts[3].time_s, result.impacts[3].peak_force) == pytest.approx((3.1, 90), rel=0.02)
    assert_modes(result, 0.002)


def test_hum_is_no_mode():
    for count in (1, 4):
        force, response = hammered(3, count=count, noise=0.002)
        hum = 0.02 * np.ptp(response.values) * np.sin(2 * np.pi * 50.2 * response.times_s)
        assert_modes(vibid.frf(force, replace(response, values=response.values + hum)), 0.02)


def test_a_delay_that_is_left_in_is_said():
    force, response = hammered(0, count=1, noise=0.001)
    late = replace(response, values=np.roll(response.values, 40))
    assert "one channel is delayed" in " ".join(vibid.frf(force, late, delay_s=0).warnings)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1)])
def test_two_close_modes(signs):
    truth = ((305.0, 0.02, 2e7), (314.0, 0.02, 3e7))
    signed = [(f, z, sign * k) for (f, z, k), sign in zip(truth, signs, strict=True)]
    assert_modes(vibid.frf(*hammered(0, modes=signed, noise=1e-4)), 0.01, truth)


def test_an_unrelated_response_has_no_modes():
    for force, response in (hammered(0), shaken(0, seconds=2)):
        result = vibid.frf(force, replace(response, values=np.random.default_rng(1).standard_normal(len(response))))
        assert result.modes == () and "no mode found" in result.warnings[-1]


def test_several_records_and_a_later_start():
    forces, responses = zip(*(hammered(seed, count=1) for seed in range(3)), strict=True)
    result = vibid.frf(forces, [one.between(10 / RATE, 9) for one in responses])
    assert [hit.record for hit in result.impacts] == [1, 2, 3]
    assert curve_error(result) < 1e-4


def test_one_hit_has_no_coherence_and_volts_no_stiffness():
    force, response = hammered(0, count=1)
    result = vibid.frf(force, replace(response, unit="V"))
    assert (result.h2, result.coherence, result.quantity, result.modes[0].stiffness) == (None,) * 4
    assert result.modes[0].damping_ratio == pytest.approx(0.02, rel=1e-4)


def test_a_count_leaves_no_window_on_the_other_peaks():
    result = vibid.frf(*hammered(1, count=1, modes=LIGHT), mode_count=1, exponential_end=0.001)
    assert len(result.modes) == 1
    assert curve_error(result, LIGHT) < 0.005


def test_a_band_picks_modes():
    result = vibid.frf(*hammered(0, noise=0.001), band=(700, 890))
    assert result.band_hz == pytest.approx((700, 890), abs=1.1)
    assert_modes(result, 0.01, MODES[1:])


def test_bad_input():
    force, response = hammered(0, count=1)
    sine = replace(force, values=np.sin(np.arange(len(force)) / 3))
    for arguments, options, message in (
        ((response, force), {}, "which channel is which"),
        ((force, replace(response, sample_rate=1e3)), {}, "one rate"),
        (([force, force], [response]), {}, "one of each"),
        (([force, sine], [response] * 2), {}, "no hit in its force"),
        ((replace(force, values=0 * force.values), response), {}, "never changes"),
        ((force, replace(response, start_s=9)), {}, "do not overlap"),
        ((sine, response), {}, "more frequencies"),
        ((force, replace(response, unit="V")), {"quantity": "mobility"}, "unit is not known"),
        ((force, response), {"quantity": "stiffness"}, "no kind of FRF"),
        ((force, response), {"resolution_hz": 0.01}, "Record for longer"),
        ((force, response), {"exponential_end": 0}, "such as 0.01"),
    ):
        with pytest.raises(vibid.VibidError, match=message):
            vibid.frf(*arguments, **options)
