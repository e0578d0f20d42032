import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import vibid
from tests.models.beams import bar
from vibid.models.bearings._hertz import _point_contact
from vibid.models.description._parameters import varied
from vibid.models.solvers._responses import responses

BEARING = vibid.Bearing(13, 6.747e-3, 42.5e-3, math.radians(15), groove=0.52)
TABLE = """[bearings.b]
balls = 13
ball_diameter = "6.747 mm"
pitch_diameter = "42.5 mm"
contact_angle = "15 deg"
groove = 0.52
"""
ROUTE = '[transfer]\nsource = "one"\nmeasured = "inner"\ntarget = "left"\n'


def held(one, other=None):
    links = f'[links]\none = {{ between = ["inner", "ground"], damping = 1e3, {one} }}\n'
    return bar(f'{TABLE}{links}other = {{ between = ["right", "ground"], {other or one} }}\n{ROUTE}', loss=0.002)


@pytest.mark.parametrize(("groove", "stiffness"), [(0.52, 109e6), (0.515, 115e6)])
def test_the_published_bearing(groove, stiffness):
    found = vibid.bearing_stiffness(replace(BEARING, groove=groove), 90)
    assert found.radial_stiffness == approx(stiffness, rel=0.005) and not found.warnings
    assert math.degrees(found.loaded_contact_angle) == approx(16.5, rel=0.02)
    assert list(found.orders.values()) == approx([0.4233, 5.503, 7.497, 3.075], rel=2e-4)


def test_a_sphere_on_a_plane_and_a_long_ellipse():
    radius, modulus = 0.005, 1.1e11
    approach, pressure = _point_contact(1 / radius, 1 / radius, modulus)
    assert approach == approx((9 / (16 * radius * modulus**2)) ** (1 / 3), rel=1e-9)
    assert pressure == approx((6 * modulus**2 / (math.pi**3 * radius**2)) ** (1 / 3), rel=1e-9)
    # Hamrock and Brewe's fits, which are good to a few per cent.
    ratio = 30.0
    k, second, first = (
        ratio ** (2 / math.pi),
        1 + (math.pi / 2 - 1) / ratio,
        math.pi / 2 + (math.pi / 2 - 1) * math.log(ratio),
    )
    fitted = first * (9 / (2 * second * radius / (1 + 1 / ratio)) / (math.pi * k * 2 * modulus) ** 2) ** (1 / 3)
    assert _point_contact(1 / radius, 1 / (ratio * radius), modulus)[0] == approx(fitted, rel=0.03)


def test_a_thrust_pair_follows_the_three_halves_power():
    thrust = replace(BEARING, contact_angle=math.pi / 2)
    one = vibid.bearing_stiffness(thrust, 500)
    assert one.axial_stiffness == approx(1.5 * 500 / one.preload_travel)
    assert one.tilt_stiffness == approx(one.axial_stiffness * thrust.pitch_diameter**2 / 8)
    pair = {"arrangement": "back-to-back", "spacing": 0.013, "preload_kind": "rigid"}
    assert vibid.bearing_stiffness(thrust, 500, **pair).lift_off_load == approx(2**1.5 * 500)
    assert not vibid.bearing_stiffness(thrust, 500, axial_load=2.8 * 500, **pair).lifted_balls
    opened = vibid.bearing_stiffness(thrust, 500, axial_load=2.9 * 500, **pair)
    assert opened.lifted_balls == 13 and "wholly" in opened.warnings[0]


def test_without_preload_half_the_balls_carry_stribecks_share():
    radial = vibid.Bearing(41, 3e-3, 42.5e-3, 0.0, groove=0.52)
    found = vibid.bearing_stiffness(radial, 1e-6, preload_kind="rigid", radial_load=2000)
    assert found.ball_loads.max() == approx(4.37 * 2000 / 41, rel=0.005)
    assert found.lifted_balls == 20 and "lifted off" in found.warnings[0]


@pytest.mark.parametrize("kind", ["spring", "rigid"])
@pytest.mark.parametrize("arrangement", ["single", "tandem", "back-to-back", "face-to-face"])
@pytest.mark.parametrize("load", [100.0, 1500.0])
def test_the_stiffness_is_the_slope_of_the_load_curve(kind, arrangement, load):
    mounting = {"preload_kind": kind, "arrangement": arrangement, "spacing": None if arrangement == "single" else 0.02}
    low, mid, high = (
        vibid.bearing_stiffness(BEARING, 90, radial_load=load + step, **mounting) for step in (-0.05, 0, 0.05)
    )
    assert mid.radial_stiffness == approx(0.1 / (high.radial_deflection - low.radial_deflection), rel=1e-4)


def test_pairs_follow_from_one_bearing():
    one, spacing = vibid.bearing_stiffness(BEARING, 90), 0.03
    own_tilt = one.tilt_stiffness - one.radial_stiffness * one.load_centre**2
    assert one.load_centre == approx(BEARING.pitch_diameter / 2 * math.tan(one.loaded_contact_angle), rel=0.01)
    for arrangement, side in (("back-to-back", 1), ("face-to-face", -1)):
        pair = vibid.bearing_stiffness(BEARING, 90, arrangement=arrangement, spacing=spacing, preload_kind="rigid")
        assert (pair.radial_stiffness, pair.axial_stiffness) == approx(
            (2 * one.radial_stiffness, 2 * one.axial_stiffness)
        )
        assert pair.tilt_stiffness == approx(
            2 * (own_tilt + one.radial_stiffness * (spacing / 2 + side * one.load_centre) ** 2)
        )
    sprung = vibid.bearing_stiffness(BEARING, 90, arrangement="back-to-back", spacing=spacing, axial_load=60)
    loaded = vibid.bearing_stiffness(BEARING, 150)
    assert sprung.axial_stiffness == approx(loaded.axial_stiffness)
    assert sprung.radial_stiffness == approx(loaded.radial_stiffness + one.radial_stiffness)
    assert sprung.axial_deflection == approx(loaded.preload_travel - one.preload_travel)


def test_ceramic_balls_are_stiffer_by_their_contact_modulus():
    thrust = replace(BEARING, contact_angle=math.pi / 2)
    steel, hybrid = (vibid.bearing_stiffness(one, 90) for one in (thrust, replace(thrust, ball_youngs_modulus=320e9)))
    assert hybrid.axial_stiffness / steel.axial_stiffness == approx((2 / (1 + 208 / 320)) ** (2 / 3))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"preload": 0}, "more than zero"),
        ({"preload": math.nan}, "finite"),
        ({"preload": 1e12}, "crush"),
        ({"radial_load": 1e6}, "beyond what is elastic"),
        ({"axial_load": -90}, "opens"),
        ({"axial_load": 10, "preload_kind": "rigid"}, "opposing bearing"),
        ({"arrangement": "tandem"}, "spacing"),
        ({"arrangement": "tandem", "spacing": 0.001}, "cannot lie"),
    ],
)
def test_impossible_mountings_are_refused(keys, words):
    with pytest.raises(vibid.ModelError, match=words):
        vibid.bearing_stiffness(BEARING, **{"preload": 90} | keys)


def test_an_iteration_that_does_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr("vibid.models.bearings._ball_equilibrium._MOST_STEPS", 2)
    with pytest.raises(vibid.ModelError, match="does not converge"):
        vibid.bearing_stiffness(BEARING, 90, radial_load=2000)


def test_rollers_seats_and_pairs_in_the_handbooks_own_units():
    d, outside, width, k2, seat, spacing, a0 = 65, 100, 26, 1e-3, 0.1e-3, 40, 2e-9  # in mm and N
    own, seats = (5.2e-5 + k2 * (1 + d / outside) / width) / d, 4 * seat * (1 + d / outside) / (math.pi * d * width)
    keys = {"roller": "taper", "sizes": (0.065, 0.1, 0.026), "seat": 1e-9 * seat}
    pair = vibid.support(**keys, k2=1e-9 * k2, spacing=0.04, angular_stiffness=1e-3 / a0)
    assert 1e3 * pair.compliance == approx((own + seats) / 2)
    assert 1e-3 / pair.angular_stiffness == approx(2 * (own + seats) * a0 / (spacing**2 * a0 + 4 * (own + seats)))
    assert "damaged scan" in pair.warnings[0]
    low, high = vibid.support(**keys).stiffness_range
    assert low < 1e3 / (own + seats) < high


def test_a_link_that_gives_a_bearing_has_its_stiffness(model_from):
    stiffness = vibid.bearing_stiffness(BEARING, 90).radial_stiffness
    by_bearing, by_value = model_from(held('bearing = "b", preload = 90')), model_from(held(f"stiffness = {stiffness}"))
    assert vibid.transfer(by_bearing, [0, 300]).w == approx(vibid.transfer(by_value, [0, 300]).w)


def test_a_bearing_carries_its_load_at_its_load_centre(model_from):
    model = model_from(held('bearing = "b", preload = 90, load_centre = "left"', "stiffness = 1e9"))
    line, one = vibid.elastic_line(model, {"left": 100}), vibid.bearing_stiffness(BEARING, 90)
    centre = 0.3 - one.load_centre
    assert line.link_forces["one"] * (0.8 - centre) - line.link_moments["one"] == approx(100 * 0.8)
    own_tilt = one.tilt_stiffness - one.radial_stiffness * one.load_centre**2
    assert line.link_moments["one"] == approx(own_tilt * line.slopes["inner"])


def test_both_solvers_agree_on_an_offset(model_from):
    model = model_from(held('stiffness = 1e7, offset = "-40 mm"').replace("0.002", "0"))
    static = vibid.transfer(model, [0], source="left", measured="left").target_receptance[0]
    assert static == approx(vibid.elastic_line(model, {"left": 1}).deflections["left"], rel=1e-9)
    undamped = model_from(held('stiffness = 1e7, offset = "-40 mm"').replace("0.002", "0").replace("1e3", "0"))
    first = vibid.modes(undamped, count=1).modes[0].frequency_hz
    near = vibid.transfer(undamped, first * np.array([1 - 1e-7, 1 + 1e-7]), source="left").target_receptance.real
    assert near[0] > 1e5 * abs(static) and near[1] < -1e5 * abs(static)


def test_models_whose_preloads_differ_are_solved_together(model_from):
    model = model_from(held('bearing = "b", preload = 90, load_centre = "left"'))
    models = varied(model, ["links.one.preload", "bearings.b.groove"], np.array([[0, 0], [2, 0], [-1, -0.2]]))
    together = responses(models, [100, 700], ["one"], ["left"])[..., 0, 0]
    assert together == approx(np.array([vibid.transfer(one, [100, 700]).target_receptance for one in models]), rel=1e-9)


def test_calibration_finds_the_preload_and_keeps_the_bearing(model_from, tmp_path):
    truth = vibid.modes(model_from(held('bearing = "b", preload = 250')), count=5).modes
    evidence = [vibid.NaturalFrequency(one.frequency_hz, number, 1e-4) for number, one in enumerate(truth, 1)]
    model = model_from(held('bearing = "b", preload = 90').replace(ROUTE, ""))
    vibid.save_model(vibid.calibrate(model, evidence, parameters=["links.*.preload"]).model, tmp_path / "new.toml")
    links = vibid.load_model(tmp_path / "new.toml").links
    assert [(one.bearing, one.preload) for one in links.values()] == [("b", approx(250, rel=0.02))] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (held('bearing = "b"'), "one.preload: is missing"),
        (held('bearing = "c", preload = 9'), "no .bearings. table 'c'"),
        (held('bearing = "b", preload = 9, stiffness = 1e8'), "contradicts bearing"),
        (held("stiffness = 1e8, preload = 9"), "one.bearing: is missing"),
        (held('bearing = "b", preload = 9').replace("0.52", "0.5"), "a little over a half"),
        (held('bearing = "b", preload = 9').replace('"15 deg"', "15"), "15 deg"),
        (held('bearing = "b", preload = 9') + '[tolerances]\n"links.one.stiffness" = 0.1', "one.preload three times"),
        (held('bearing = "b", preload = 9') + "[errors.one]\nballs = [0, 0]", "2 values for 13 balls"),
        (held("stiffness = 1e8") + "[errors.one]\ncage_phase = 1", "no link with a bearing"),
    ],
)
def test_a_wrong_bearing_in_a_model_is_named(model_from, text, words):
    with pytest.raises(vibid.ModelError, match=words):
        model_from(text)
