"""Loops against closed forms."""

import numpy as np
import pytest

import vibid

STIFFNESS, AMPLITUDE = 5e7, 1e-5


def ellipse(start=0.0, cycles=1.0, loss=0.05, points=720):
    turn = start + np.linspace(0, 2 * np.pi * cycles, round(points * cycles) + 1)
    return STIFFNESS * AMPLITUDE * (np.sin(turn) + loss * np.cos(turn)), AMPLITUDE * np.sin(turn)


@pytest.mark.parametrize("start", [0, 0.7, np.pi / 2, 1.9, np.pi, 4.7])
@pytest.mark.parametrize("cycles", [1, 1.25, 2, 3.6])
def test_an_ellipse_from_any_start(start, cycles):
    loop = vibid.hysteresis(*ellipse(start, cycles))
    assert (loop.absorption, loop.log_decrement) == pytest.approx((0.3142, 0.1571), rel=1e-3)
    assert (loop.stiffness, loop.stored_energy) == pytest.approx((STIFFNESS, STIFFNESS * AMPLITUDE**2 / 2), rel=1e-3)
    assert loop.loop_area == pytest.approx(np.pi * 0.05 * STIFFNESS * AMPLITUDE**2, rel=1e-3)
    assert loop.warnings == () and loop.absorption_from_zero is None


def test_noise_does_not_count_as_cycles():
    load, deflection = ellipse(cycles=4)
    hiss = np.random.default_rng(0).normal(0, 0.003, (2, len(load)))
    loop = vibid.hysteresis(load + 500 * hiss[0], deflection + AMPLITUDE * hiss[1])
    assert (loop.cycles, loop.absorption) == (3, pytest.approx(0.3142, rel=0.03))


def test_a_one_sided_loop_states_its_convention():
    load, deflection = ellipse(-np.pi / 2)
    loop = vibid.hysteresis(load + 500, deflection + AMPLITUDE)
    assert (loop.absorption, loop.absorption_from_zero) == pytest.approx((0.3142, 0.3142 / 4), rel=1e-3)
    assert "one-sided" in loop.warnings[0]


def test_a_few_points_by_hand():
    loop = vibid.hysteresis([0, 100, 200, 100, 0], [0, 9, 20, 11, 0], load_unit="kgf", deflection_unit="um")
    assert loop.loop_area == pytest.approx(200 * 9.80665e-6)
    np.testing.assert_allclose(loop.point_stiffness / 9.80665e6, [np.nan, 100 / 9, 10, 100 / 11, np.nan])
    assert loop.mean_point_stiffness / 9.80665e6 == pytest.approx((100 / 9 + 10 + 100 / 11) / 3)


def test_a_reversed_gauge_or_order_is_said():
    load, deflection = ellipse()
    for arguments, message in (((load, -deflection), "sign is changed"), ((load[::-1], deflection[::-1]), "backwards")):
        loop = vibid.hysteresis(*arguments)
        assert loop.absorption == pytest.approx(0.3142, rel=1e-3) and message in loop.warnings[0]


@pytest.mark.parametrize(
    ("load", "deflection", "message"),
    [
        ([0, 1, 2, 3], [0, 1, 2, 3], "only goes one way"),
        ([0, 1, 0], [0, 1, 0], "4 or more"),
        ([0, 1, 2, 0], [1, 1, 1, 1], "never changes"),
        ([0, 1, 2, 0], [0, np.nan, 2, 0], "point 2"),
    ],
)
def test_bad_loops(load, deflection, message):
    with pytest.raises(vibid.VibidError, match=message):
        vibid.hysteresis(load, deflection)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("load (N),deflection (um)\n0,0\n100,9\n200,20\n100,11\n0,0\n", ""),
        ("No;y, mm;F, kN\n1;0;0\n2;0,009;0,1\n3;0,02;0,2\n4;0,011;0,1\n5;0;0\n", ""),
        ("load_N,deflection_um\n0,0\n100,9\n200,20\n100,11\n0,0\n", ""),
        ("force_n,deflection_m\n0,0\n100,9e-6\n200,20e-6\n100,11e-6\n0,0\n", ""),
        ("0 0\n100 9\n200 20\n100 11\n0 0\n", "--load-unit N --deflection-unit um"),
        ("F (N),unloading (um),loading (um)\n0,0,0\n100,11,9\n200,,20\n", ""),
        ("F (N),y1 (um),y2 (um)\n0,0,0\n100,9,11\n200,20,20\n", ""),
        ("t (s),a (um),b (um),c (N)\n0,1,0,0\n1,2,9,100\n2,3,20,200\n3,2,11,100\n4,1,0,0\n", "--deflection b"),
    ],
)
def test_tables(cli, write, table, options):
    result = cli("hysteresis", write(table), *options.split(), "--json").json
    assert result["in_si"] and result["loop_area"] == pytest.approx(2e-4)
    assert result["load"] == [0, 100, 200, 100, 0]
    assert "backwards" not in " ".join(result["warnings"])


def test_unknown_units_still_give_the_decrement(cli, write):
    rows = "".join(f"{load},{deflection}\n" for load, deflection in zip(*ellipse(), strict=True))
    result = cli("hysteresis", write("load,deflection\n" + rows), "--json").json
    assert (result["in_si"], result["absorption"]) == (False, pytest.approx(0.3142, rel=1e-3))


@pytest.mark.parametrize("seed", range(12))
def test_a_gauges_drift_is_taken_out(seed):
    rng = np.random.default_rng(seed)
    load, deflection = ellipse(rng.uniform(0, 7), cycles := rng.uniform(2, 6), loss=0.02, points=rng.integers(60, 400))
    total = rng.choice([-1, 1]) * rng.uniform(0.02, 0.3) * AMPLITUDE * cycles
    reading = deflection + np.linspace(0, total, len(load)) + rng.normal(0, 3e-4 * AMPLITUDE, len(load))
    loop = vibid.hysteresis(load, reading)
    assert (loop.log_decrement, loop.stiffness, loop.drift) == pytest.approx((0.0628, STIFFNESS, total), rel=0.02)
    assert "drifts by" in " ".join(loop.warnings)


def test_a_gauge_that_warms_up():
    load, deflection = ellipse(cycles=6, loss=0.02)
    loop = vibid.hysteresis(load, deflection + AMPLITUDE * -np.expm1(-np.linspace(0, 2, len(load))))
    assert loop.log_decrement == pytest.approx(0.0628, rel=0.01)


def test_the_set_of_a_first_loading_is_no_drift():
    load, deflection = [0, 1, 2, 1, 0, 1, 2, 1, 0], [0, 9, 20, 13, 3, 10, 20, 13, 3]
    loop = vibid.hysteresis(load, deflection)
    assert (loop.drift, loop.loop_area) == (0, pytest.approx((5.5 + 3) / 2))  # the two polygons as they stand


def test_one_cycle_gives_both_readings_of_its_gap():
    load, deflection = ellipse(-np.pi / 2, loss=0.02)
    loop = vibid.hysteresis(load, deflection + np.linspace(0, 0.1 * AMPLITUDE, len(load)))
    assert loop.drift is None and "the decrement is 0.06" in loop.warnings[-1]
