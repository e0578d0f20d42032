import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize

import vibid
from tests.models.beams import AREA, CLAMP, LENGTH, PINS, RHO, SECOND_MOMENT, E, bar
from vibid.models.description._parameters import varied

SF68 = (0.065, 0.148, 0.068, 1 / 3.93e-9, 1 / 3.99e-9)
TILTING = {"front_angular_stiffness": 1 / 0.06e-5, "rear_angular_stiffness": 1 / 0.06e-5}


def test_a_cantilevers_line_in_closed_form(model_from):
    line = vibid.elastic_line(model_from(bar(CLAMP)), {"right": 100}, moments={"right": 20}, gravity=True)
    x, weight = line.shape["bar"].x_m, RHO * AREA * 9.80665
    bent = (
        100 * x**2 * (3 * LENGTH - x) / 6 + 20 * x**2 / 2 + weight * x**2 * (6 * LENGTH**2 - 4 * LENGTH * x + x**2) / 24
    )
    assert line.shape["bar"].deflection == approx(bent / (E * SECOND_MOMENT), rel=1e-10, abs=1e-16)
    assert line.link_forces["clamp"] == approx(100 + weight * LENGTH)
    assert line.link_moments["clamp"] == approx(100 * LENGTH + 20 + weight * LENGTH**2 / 2)


def test_the_stands_line_is_its_response_at_rest(stand):
    elastic = stand.model_copy(
        update={"materials": {"steel": stand.materials["steel"].model_copy(update={"loss_factor": 0.0})}}
    )
    line, rest = vibid.elastic_line(stand, {"journal1": 1}), vibid.transfer(elastic, [0])
    assert line.deflections["tip"] == approx(rest.target_receptance[0].real, rel=1e-9)
    assert dict(line.link_forces) == approx({name: one[0].real for name, one in rest.link_forces.items()}, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (lambda: vibid.two_support_model(*SF68), (1102.3, 16.39, 0.0999)),
        (lambda: vibid.two_support_model(*SF68, **TILTING), (639.1, 8.737, 0.0666)),
        (lambda: vibid.load_model("sf68"), (639.1, 8.737, 0.0666)),
    ],
)
def test_the_published_formular(model, expected):
    found = vibid.formular(model())
    assert (1e11 * found.c0, 1e8 * found.c1, 1e5 * found.c2) == approx(expected, rel=0.001)


def test_a_tool_on_either_end_continues_a_cantilever(model_from):
    for clamp, point in ((CLAMP, "right"), (CLAMP.replace('"left"', '"right"'), "left")):
        found = vibid.formular(model_from(bar(clamp)), point)
        assert found.compliance(0.2, 0.04) == approx((LENGTH + 0.2) ** 3 / (3 * E * SECOND_MOMENT))


def test_a_supports_share_is_its_sensitivity():
    model = vibid.two_support_model(*SF68)
    found, stiffer = vibid.formular(model), varied(model, ["links.front_support.stiffness"], np.array([[1e-6]]))[0]
    change = math.log(found.compliance(0.1) / vibid.formular(stiffer).compliance(0.1))
    assert found.link_shares["front_support"] == approx(change / 1e-6, rel=1e-4)


def test_the_published_load_test():
    found = vibid.fit_load_test([0, 2000, 3000, 4000, 5000], 1e-3 * np.array([0, 0.0095, 0.014, 0.022, 0.0282]))
    assert (found.force_at_1_mm, found.exponent) == approx((91969, 0.8153), rel=1e-4)
    hertz = vibid.fit_load_test([1e3, 8e3, 27e3], [1e-5, 4e-5, 9e-5])
    assert hertz.tangent_stiffness == approx(1.5 * hertz.secant_stiffness) and not hertz.warnings


def test_the_published_best_span():
    """The sizes that give 0.001668 ((1 + r)^2 + 1) / r^2 + 0.000547 r + 0.0000853, in um/N."""
    span, nose = ((0.04**3 / (3 * E * term * 1e-6) * 64 / math.pi) ** 0.25 for term in (0.000547, 0.0000853))
    found = vibid.best_span(span, 0.04, 1e6 / 0.001668, 1e6 / 0.001668, nose_diameter=nose)
    assert found.ratio == approx(3.156, rel=0.001)
    assert [round(one, 1) for one in found.ratio_range] == [2.6, 3.9]
    assert found.compliance_at(found.ratio_range) == approx([1.02 * found.compliance] * 2)
    beam = vibid.two_support_model(span, found.span, 0.04, 1e6 / 0.001668, 1e6 / 0.001668, nose_diameter=nose)
    assert vibid.formular(beam).c0 == approx(found.compliance)


def test_the_recommended_span_keeps_both_rules():
    short = vibid.best_span(0.08, 0.12, 2e9, 2e9)
    assert short.ratio < 2.5 and short.recommended_span == approx(0.3) and "runout" in short.warnings[0]
    slender = vibid.best_span(0.04, 0.04, 5e7, 5e7)
    assert (
        48 * E * SECOND_MOMENT / slender.recommended_span**3 == approx(250e6)
        and slender.span > slender.recommended_span
    )
    assert vibid.best_span(0.04, 0.2, 5e7, 5e7).recommended_span is None


def test_the_quick_frequency_beside_a_beam_on_pins():
    found = vibid.quick_frequency(2.9143e-6, 31.5, 0.7, 0.2, youngs_modulus=2e11)
    assert found.quick_hz == approx(374, rel=0.005)
    assert 2.35 * found.exact_hz / found.quick_hz == approx(2.39, rel=0.005)


@pytest.mark.parametrize("ratio", [2.5, 3.0, 3.5])
def test_the_exact_frequency_solves_the_overhung_beams_equation(ratio):
    def moments(k):
        """Each side of the front pin turns by as much under the same moment."""
        span, nose = k * ratio, k
        free = (math.cosh(nose) * math.sin(nose) - math.sinh(nose) * math.cos(nose)) / (
            1 + math.cosh(nose) * math.cos(nose)
        )
        return (1 / math.tanh(span) - 1 / math.tan(span)) * free - 2

    k = optimize.brentq(moments, 0.3, 0.999 * math.pi / ratio)
    found = vibid.quick_frequency(1e-6, 10, 0.1 * ratio, 0.1)
    assert 2.35 * found.exact_hz / found.quick_hz == approx((k * (1 + ratio)) ** 2 / (2 * math.pi), rel=1e-8)


def test_the_sag_and_the_margin(model_from):
    assert 2 * math.pi * vibid.sag_frequency(0.139e-3).sag_hz == approx(265.7, rel=0.005)
    first = math.pi / (2 * LENGTH**2) * math.sqrt(E * SECOND_MOMENT / (RHO * AREA))
    found = vibid.estimate_frequency(model_from(bar(PINS)), forcing_hz=[0.69 * first, 0.71 * first, 3.9 * first, 8000])
    assert found.exact_hz == approx(first)
    assert found.sag == approx(5 * RHO * AREA * 9.80665 * LENGTH**4 / (384 * E * SECOND_MOMENT), rel=0.002)
    assert [(one.margin, one.safe) for one in found.margins[:3]] == [
        (approx(0.31), True),
        (approx(0.29), False),
        (approx(0.025), False),
    ]
    assert found.margins[3].natural_hz == approx(64 * first)


def test_the_published_taper():
    found, k, width = vibid.taper_joint(0.04445, overhang=0.1), 2.5e-13, math.pi * 0.04445 / 2
    b = found.bed_wavenumber
    assert b == approx(36.3, rel=0.005)
    assert found.deflection_per_newton == approx(2 * b * k * (b * 0.1 * 1.3 + 1.34) / width)
    assert found.tilt_per_newton == approx(2 * b**2 * k * (2 * b * 0.1 * 1.04 + 1.3) / width)


def test_a_long_cylinder_is_a_beam_on_an_elastic_bed():
    found = vibid.taper_joint(0.04, overhang=0.05, cylinder=True)
    bed, length = math.pi * 0.04 / 2 / 2.5e-13 / (E * SECOND_MOMENT), 0.05
    solved = integrate.solve_bvp(
        lambda _, y: np.vstack([*y[1:], -bed * length**4 * y[0]]),
        lambda mouth, end: [mouth[2] - 1, mouth[3] - 1, end[2], end[3]],
        np.linspace(0, 8, 200),
        np.zeros((4, 200)),
        tol=1e-7,
    )
    deflection, slope = solved.y[:2, 0] * [length**3, length**2] / (E * SECOND_MOMENT)
    assert (found.deflection_per_newton, found.tilt_per_newton) == approx((deflection, -slope), rel=1e-5)


def test_the_shipped_hinge_is_the_taper():
    joint = vibid.taper_joint(0.04445, overhang=0.1, log_decrement=0.3, frequency_hz=600)
    model = vibid.load_model("sf68")
    line = vibid.elastic_line(model, {"tip": 1})
    assert line.deflections["shank"] - line.deflections["nose"] == approx(joint.deflection_per_newton, rel=0.001)
    assert line.link_shares["taper"] * line.deflections["tip"] == approx(joint.tip_compliance, rel=0.001)
    link = model.links["taper"]
    assert 2 * math.pi * 600 * link.angular_damping / link.angular_stiffness == approx(0.3 / math.pi, rel=0.005)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: vibid.two_support_model(*SF68, bore=0.065), "leaves no wall"),
        (lambda: vibid.two_support_model(65, 148, 68, 2e8, 2e8), "bare number is SI"),
        (lambda: vibid.best_span(0.065, -0.068, 2e8, 2e8), "more than zero"),
        (lambda: vibid.best_span(0.065, 0.068, 254, 251), "N/um"),
        (lambda: vibid.taper_joint(0.04, youngs_modulus=2.1e5), "GPa"),
        (lambda: vibid.formular(vibid.load_model("sf68"), "front"), "not at an end"),
        (lambda: vibid.elastic_line(vibid.load_model("sf68")), "no load"),
        (lambda: vibid.fit_load_test([1, 2], [1e-6, -1e-6]), "one sign"),
        (lambda: vibid.fit_load_test([1, 2], [2e-6, 1e-6]), "no spring does"),
        (lambda: vibid.support(roller="taper", sizes=(0.1, 0.065, 0.02)), "not less than"),
    ],
)
def test_impossible_input_is_refused(call, words):
    with pytest.raises(vibid.ModelError, match=words):
        call()


def test_a_floating_model_has_no_line(model_from):
    with pytest.raises(vibid.ModelError, match="2 free motions"):
        vibid.elastic_line(model_from(bar()), {"left": 1})
