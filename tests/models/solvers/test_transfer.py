import numpy as np
import pytest
from numpy.testing import assert_allclose

import vibid
from tests.models.beams import AREA, CLAMP, LENGTH, NU, PINS, RHO, SECOND_MOMENT, E, bar, exact_deflections

EI = E * SECOND_MOMENT


def direct(model, frequencies, point="right"):
    return vibid.transfer(model, frequencies, source=point, measured=point, target=point).target_receptance


@pytest.mark.parametrize("source", ["journal1", "bearing1"])
def test_the_reference_tables_are_met(shared, stand, source):
    table = np.loadtxt(shared / "reference" / f"stand_{source}.csv", delimiter=",", skiprows=1)
    result = vibid.transfer(stand, table[:, 0], source=source)
    expected = (table[:, 1::2] + 1j * table[:, 2::2]).T
    assert_allclose([result.target_receptance, result.measured_receptance, result.w], expected, rtol=1e-6)


def test_the_shipped_stand_is_the_reference_model(shared, stand):
    reference = vibid.load_model(shared / "reference" / "stand.toml")
    remarks = {"caveat": True, "transfer": {"candidates"}}
    assert stand.model_dump(exclude=remarks) == reference.model_dump(exclude=remarks)


@pytest.mark.parametrize("frequency", [0.5, 9.71, 734.0, 11500.0, 20000.0])
def test_w_stays_exact_from_half_a_hertz_to_20_khz(stand, frequency):
    exact = exact_deflections(stand, frequency, "journal1")
    assert vibid.transfer(stand, [frequency]).w[0] == pytest.approx(exact["tip"] / exact["seat1"], rel=1e-8)


AWKWARD = {
    "free": "",
    "stiff link": CLAMP,
    "points a micrometre apart": 'near = { body = "bar", x = 0.300001 }\n[masses.m]\nat = "near"\nmass = 2\n'
    'rotary_inertia = 0.01\n[links.k]\nbetween = ["inner", "ground"]\nstiffness = 1e7\ndamping = 50',
    "link within one body": '[links.k]\nbetween = ["inner", "right"]\nstiffness = 1e7\nangular_damping = 3',
}


@pytest.mark.parametrize("theory", ["timoshenko", "euler-bernoulli"])
@pytest.mark.parametrize("extra", AWKWARD.values(), ids=AWKWARD)
def test_awkward_models_lose_no_digits(model_from, theory, extra):
    model, frequencies = model_from(bar(extra, theory, loss=0.002)), [0.5, 300.0, 20000.0]
    result = vibid.transfer(model, frequencies, source="inner", measured="inner", target="right")
    exact = [exact_deflections(model, frequency, "inner") for frequency in frequencies]
    assert_allclose(result.target_receptance, [q["right"] for q in exact], rtol=1e-8)
    assert_allclose(result.measured_receptance, [q["inner"] for q in exact], rtol=1e-8)


@pytest.mark.parametrize(("support", "sign"), [(CLAMP, 1), ("", -1)], ids=["cantilever", "free"])
def test_a_uniform_beams_tip_receptance_has_its_closed_form(model_from, support, sign):
    frequencies = np.geomspace(2, 20000, 40)
    k = (RHO * AREA * (2 * np.pi * frequencies) ** 2 / EI) ** 0.25
    x = k * LENGTH
    expected = (np.sin(x) * np.cosh(x) - np.cos(x) * np.sinh(x)) / (EI * k**3 * (np.cos(x) * np.cosh(x) + sign))
    assert_allclose(direct(model_from(bar(support)), frequencies), expected, rtol=1e-7)


def test_a_timoshenko_cantilever_sags_by_bending_and_shear(model_from):
    shear = 6 * (1 + NU) / (7 + 6 * NU) * E / (2 * (1 + NU)) * AREA
    assert_allclose(direct(model_from(bar(CLAMP, "timoshenko")), [0]), LENGTH**3 / (3 * EI) + LENGTH / shear)


def test_static_reactions_follow_the_lever_rule(model_from):
    route = {"source": "inner", "measured": "inner", "target": "inner"}
    pinned, clamped = (vibid.transfer(model_from(bar(support)), [0], **route) for support in (PINS, CLAMP))
    assert_allclose([pinned.link_forces["left_pin"], pinned.link_forces["right_pin"]], [[0.625], [0.375]])
    assert_allclose([clamped.link_forces["clamp"], clamped.link_moments["clamp"]], [[1], [0.3]])


def test_a_links_force_is_its_impedance_times_its_stretch(stand):
    frequencies = np.array([50.0, 900.0])
    result = vibid.transfer(stand, frequencies, target="journal1")
    stretch = result.target_receptance - result.measured_receptance
    assert_allclose(result.link_forces["bearing1"], (115e6 + 2j * np.pi * frequencies * 2e3) * stretch)


def test_a_dense_sweep_equals_single_solves(stand):
    frequencies = np.linspace(0.5, 20000, 30000)
    assert_allclose(vibid.transfer(stand, frequencies).w[::613], vibid.transfer(stand, frequencies[::613]).w, 1e-8)


@pytest.mark.parametrize(
    ("frequencies", "route", "said"),
    [
        ([-1], {}, "none below zero"),
        ([np.nan], {}, "finite"),
        ([1e9], {}, "too many"),
        ([10], {"source": "jornal1"}, "Did you mean 'journal1'"),
        ([10], {"measured": "bearing1"}, "no point 'bearing1'"),
    ],
)
def test_a_question_without_an_answer_is_refused(stand, frequencies, route, said):
    with pytest.raises(vibid.ModelError, match=said):
        vibid.transfer(stand, frequencies, **route)


def test_a_free_body_has_no_static_response(model_from):
    with pytest.raises(vibid.ModelError, match="rigid body"):
        direct(model_from(bar()), [0])
