"""W at speed, against the reference table, a finite-element rotor and the Campbell diagram."""

import numpy as np
import pytest

import vibid
from tests.rotor import BACKWARD, EVEN, FORWARD, UNEVEN
from vibid.models.solvers._responses import spatial_responses
from vibid.models.solvers._spin import along_order, at_speed


@pytest.fixture(scope="module")
def wheel(shared):
    return vibid.load_model(shared / "reference" / "stand_spinning.toml")


@pytest.fixture(scope="module")
def table(shared):
    rows = np.loadtxt(shared / "reference" / "stand_spinning.csv", delimiter=",", skiprows=1)
    return rows[:, 0], rows[:, 1::2] + 1j * rows[:, 2::2]


def curves(result):
    return np.array([[one.target_receptance, one.measured_receptance] for one in (result, result.backward)])


@pytest.mark.parametrize("measured", ["seat1", "seat1:z", "seat1:37 deg"])
def test_both_whirls_match_the_reference_table_in_any_direction(wheel, table, measured):
    result = vibid.transfer(wheel, table[0], source="tip", measured=measured, speed=500)
    np.testing.assert_allclose(curves(result).reshape(4, -1).T, table[1], rtol=1e-6)


def test_the_joined_whirls_match_it_too(wheel, table):
    mount = wheel.links["mount"].model_copy(update={"stiffness_z": wheel.links["mount"].stiffness * (1 + 1e-12)})
    uneven = wheel.model_copy(update={"links": {**wheel.links, "mount": mount}})
    result = vibid.transfer(uneven, table[0], source="tip", speed=500)
    np.testing.assert_allclose(curves(result).reshape(4, -1).T, table[1], rtol=1e-6)


def test_an_order_meets_the_shaft_at_its_own_speed(wheel, table):
    for order in (1, 3):
        swept = spatial_responses([wheel], table[0], ["tip"], ["tip"], along_order(wheel, order))[0, :, 0, 0, 0]
        (line,) = np.flatnonzero(table[0] == 500 * order)
        np.testing.assert_allclose([swept[line] @ FORWARD, swept[line] @ BACKWARD], table[1][line, ::2], rtol=1e-6)


@pytest.mark.parametrize("rotor", [EVEN, UNEVEN])
@pytest.mark.parametrize("speed", [0, 600])
@pytest.mark.parametrize("source", ["tip", "bearing2"])
def test_both_planes_match_finite_elements(model_from, rotor, speed, source):
    model, lines, points = model_from(rotor.toml()), np.linspace(20, 2000, 45), ["tip", "seat1"]
    solved = spatial_responses([model], lines, [source], points, at_speed(model, speed))[0, :, :, 0]
    each = [[rotor.motion(hz, speed, force, source) for force in np.eye(2)] for hz in lines]
    expected = np.array([[[one[point] for one in pair] for point in points] for pair in each]).swapaxes(2, 3)
    assert np.all(np.abs(solved - expected).max(axis=(2, 3)) < 1e-3 * np.abs(expected).max(axis=(2, 3)))


def test_an_uneven_link_pulls_with_its_own_plane_s_values(model_from):
    result = vibid.transfer(model_from(UNEVEN.toml()), [700], measured="seat1:z", speed=600)
    foot = UNEVEN.motion(700, 600, FORWARD * 1j)["foot1"][1]
    expected = (UNEVEN.stiffness[2, 1] + 2j * np.pi * 700 * UNEVEN.damping[2, 1]) * foot
    assert result.link_forces["mount1"][0] == pytest.approx(expected, rel=1e-4)


def test_the_response_has_its_poles_at_the_campbell_diagram_s_whirls(wheel):
    steel = wheel.materials["steel"].model_copy(update={"loss_factor": 0.0})
    links = {name: one.model_copy(update={"damping": 0.0, "angular_damping": 0.0}) for name, one in wheel.links.items()}
    undamped = wheel.model_copy(update={"materials": {"steel": steel}, "links": links})
    for whirl in vibid.campbell(undamped, 500, count=5).whirls:
        around = vibid.transfer(
            undamped, whirl.frequencies_hz[-1] * np.array([1 - 1e-5, 1 + 1e-5]), source="tip", speed=500
        )
        below, above = (around if whirl.direction == "forward" else around.backward).target_receptance.real
        assert below > 0 > above


def test_without_a_speed_nothing_changes_but_a_warning(wheel, stand):
    lines = np.linspace(100, 2000, 50)
    still = {name: body.model_copy(update={"rotates": False}) for name, body in wheel.bodies.items()}
    result, unmarked = (vibid.transfer(one, lines) for one in (wheel, wheel.model_copy(update={"bodies": still})))
    assert np.array_equal(result.w, unmarked.w)
    assert result.backward is None
    assert "give its speed" in result.warnings[-1]
    assert not any("speed" in text for text in (*unmarked.warnings, *vibid.transfer(wheel, lines, speed=0).warnings))
    assert not any("speed" in text for text in vibid.transfer(vibid.load_model("grinding-head"), [50, 120]).warnings)
    assert "has rotates = true" in vibid.transfer(stand, lines, speed=500).warnings[-1]


def test_each_plane_has_its_own_modes(model_from):
    model = model_from(UNEVEN.toml())
    in_z = model_from(type(UNEVEN)(UNEVEN.stiffness[:, [1, 1]], UNEVEN.damping[:, [1, 1]]).toml())
    got, expected = (one.modes[0].frequency_hz for one in (vibid.modes(model, plane="z"), vibid.modes(in_z)))
    assert got == pytest.approx(expected, rel=1e-9)
    assert "this is for the plane y" in vibid.modes(model).warnings[0]
    assert not vibid.modes(model, plane="y").warnings


def test_values_in_z_survive_saving(model_from, tmp_path):
    model = model_from(UNEVEN.toml())
    vibid.save_model(model, tmp_path / "saved.toml")
    assert vibid.load_model(tmp_path / "saved.toml").links == model.links


def test_the_command_tabulates_both_whirls(cli, shared, table):
    arguments = ("transfer", shared / "reference" / "stand_spinning.toml", "--source", "tip", "--speed", "30000 rpm")
    columns = cli(*arguments, "--frequencies", 10, 3000, 300, "--json").json["columns"]
    backward = np.array(columns["backward_w_re"]) + 1j * np.array(columns["backward_w_im"])
    np.testing.assert_allclose(backward, table[1][:, 2] / table[1][:, 3], rtol=1e-6)
    assert "backward |W|" in cli(*arguments).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--speed", 30000), '"30000 rpm"'),
        (("--speed=-5",), "zero or more"),
        (("--measured", "seat1:x"), "names no direction"),
        (("--measured", "seat9:y"), "no point 'seat9'"),
    ],
)
def test_a_wrong_speed_or_direction_is_refused(cli, options, words):
    run = cli("transfer", "grinding-head", *options)
    assert run.code == 2
    assert words in run.err


def test_a_bearing_takes_no_stiffness_in_z(write):
    text = (vibid.load_model("grinding-head")._origin.text).replace("damping = 2e3 }", "stiffness_z = 1e8 }", 1)
    with pytest.raises(vibid.ModelError, match=r"stiffness_z.*contradicts bearing"):
        vibid.load_model(write(text, "model.toml"))
