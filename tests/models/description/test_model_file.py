import re

import pytest

import vibid
from tests.support import ROOT

STAND = (ROOT / "models" / "stand.toml").read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("damping = 5e3", "dampng = 5e3", "links.mount.dampng: unknown key. Did you mean 'damping'"),
        ("length = 0.075", "length = -0.075", "bodies.mandrel.segments[1].length: must be greater than 0"),
        ("length = 0.075", 'length = "75 kg"', "segments[1].length: 'kg' is the wrong kind of unit"),
        ("length = 0.075", 'length = "7,5 cm"', "decimal point"),
        ("length = 0.075", "length = nan", "not a finite number"),
        ("length = 0.075", "length = true", "not a number"),
        ("inner_diameter = 0.05 ", "inner_diameter = 0.09 ", "housing.segments[4].inner_diameter: 0.09 m leaves no"),
        ("x = 0.095", "x = 0.1", "points.shank.x: 0.1 m lies beyond the end"),
        ('"pivot", "ground"', '"pivot", "earth"', "links.mount.between: there is no point 'earth'"),
        ('at = "tip"', 'at = "top"', "masses.ball.at: there is no point 'top'"),
        ("density = 7850\n", "", "materials.steel.density: is missing"),
        ("poisson_ratio = 0.3\n", "", "materials.steel.poisson_ratio: is missing"),
        ('"timoshenko"', '"rayleigh"', "theory: must be 'timoshenko' or 'euler-bernoulli'"),
        ('target = "tip"', 'target = "toe"', "transfer.target: there is no point 'toe'"),
        ("[transfer]", '[tolerances]\n"links.b.stiffness" = 0.1\n[transfer]', "there is no parameter"),
        ("mass = 0.19", "mass = 0,19", "not valid TOML"),
        ("theory =", "format_version = 2\ntheory =", "Upgrade vibid"),
    ],
)
def test_a_wrong_file_is_told_by_key_and_cause(model_from, right, wrong, said):
    with pytest.raises(vibid.ModelError, match=re.escape(said)):
        model_from(STAND.replace(right, wrong, 1))


def test_values_may_carry_units(model_from, stand):
    text = STAND.replace("0.075", '"75 mm"').replace("115e6", '"115 N/um"').replace("2.1e11", '"210 GPa"')
    model = model_from(text.replace("mass = 0.19", 'mass = "190 g"').replace("7850", '"7.85 g/cm^3"'))
    assert vibid.transfer(model, [700]).w == pytest.approx(vibid.transfer(stand, [700]).w, rel=1e-10)


def test_a_likely_slip_of_units_is_warned_of(model_from):
    assert any("youngs_modulus" in text for text in model_from(STAND.replace("2.1e11", "2.1e5")).warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_file_from_notepad_loads(write, encoding):
    path = write(STAND.replace("\n", "\r\n").replace("[bodies.frame]", "[bodies.frame] # рама"), "m.toml", encoding)
    assert len(vibid.load_model(path).bodies) == 4


def test_an_unknown_name_lists_the_shipped_models():
    with pytest.raises(vibid.ReadError, match="Did you mean 'stand'"):
        vibid.load_model("stnd")
