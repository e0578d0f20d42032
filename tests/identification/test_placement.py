import numpy as np
import pytest

import vibid
from tests.identification import benches
from tests.identification.benches import STIFFNESSES, stand
from tests.models.beams import LENGTH, PINS, bar


def test_the_worst_place_is_a_node_of_the_mode_in_the_band(model_from):
    model = model_from(bar(PINS, loss=0.01))
    second = vibid.modes(model, count=2).modes[1].frequency_hz
    result = vibid.rank_sensors(model, (0.99 * second, 1.01 * second), source="inner", target="inner", body="bar")
    inner = [one for one in result.positions if 0 < one.x_m < LENGTH]
    assert inner[-1].x_m == pytest.approx(LENGTH / 2)
    assert abs(abs(inner[0].x_m - LENGTH / 2) - LENGTH / 4) < 0.05
    assert any("no [tolerances]" in text for text in result.warnings)


def test_the_expected_error_is_what_drawn_stands_give():
    tolerances, random = dict.fromkeys(STIFFNESSES, 0.15), np.random.default_rng(0)
    result = vibid.rank_sensors(stand(None, tolerances), (200, 1200), positions=0, noise=0)
    truths, frequencies = [benches.drawn(random, tolerances) for _ in range(30)], result.frequencies_hz[::16]
    for place in (result.positions[0], result.positions[-1]):
        assumed, *true = (vibid.transfer(one, frequencies, measured=place.point).w for one in (stand(), *truths))
        assert np.minimum(np.abs(assumed / true - 1), 1).mean() == pytest.approx(place.errors[::16].mean(), rel=0.15)


def test_the_command_lists_the_housing_best_first(cli, tmp_path):
    found = cli(
        "sensors",
        "stand",
        "--band",
        100,
        900,
        "--source",
        "bearing1",
        "--source",
        "bearing4=0.5",
        "-o",
        tmp_path,
        "--json",
    ).json
    errors = [one["expected_error"] for one in found["positions"]]
    assert found["body"] == "housing" and errors == sorted(errors) and errors[0] > 0.1
    assert {"seat1", "sleeve2", None} <= {one["point"] for one in found["positions"]}
    np.testing.assert_allclose(np.loadtxt(tmp_path / "positions.csv", delimiter=",", skiprows=1)[:, 1], errors)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--body housng", "Did you mean"),
        ("--noise 5", "0 to 1"),
        ("--band 9 1", "rising"),
        ("--source bearing1=0", "above zero"),
        ("--seed -1", "seed"),
    ],
)
def test_bad_input_is_refused(cli, arguments, said):
    run = cli("sensors", "stand", *arguments.split())
    assert run.code == 2 and said in run.err
