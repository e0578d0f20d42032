import shlex

import numpy as np
import pytest
from pytest import approx

import vibid
from tests.support import ROOT

BEARING = 'bearing --balls 13 --ball-diameter "6.747 mm" --pitch-diameter 0.0425 --contact-angle 15'


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*shlex.split(line))


def test_a_bearings_json_is_in_si(run):
    found = run(f'{BEARING} --groove 0.52 --preload 90 --speed "6000 rpm" --json').json
    assert found["radial_stiffness"] == approx(109e6, rel=0.005) and 0 < found["axial_stiffness"] < 109e6
    assert (found["orders"]["outer_race"], found["frequencies_hz"]["outer_race"]) == approx((5.503, 550.3), rel=1e-4)
    bare = run(f"{BEARING} --json").json
    assert bare["orders"] == found["orders"] and bare["radial_stiffness"] is None


def test_an_unbounded_figure_is_null(run):
    cut = "--bar-diameter 42mm --overhangs 80mm 120mm --set-diameter 40mm --diameters 40.11mm 40.17mm --division 0.1mm"
    found = run(f"lathe cutting-test {cut} --json").json
    assert found["command"] == "lathe cutting-test" and found["stiffness_bounds"][1] is None


def test_the_orbits_files_hold_what_the_json_does(run, tmp_path):
    loads = "--load nose=100 --load nose=50 --cross-load tip=-20"
    found = run(f"spindle accuracy grinding-head {loads} --turns 4 --speed 100 -o out --json").json
    orbit = np.loadtxt(tmp_path / "out" / "orbit.csv", delimiter=",", skiprows=1)
    assert orbit[:, 1:3] == approx(np.array(found["orbit"]))
    assert np.sum([one["reaction"] for one in found["bearings"].values()], axis=0) == approx(
        np.tile([150, -20], (288, 1))
    )
    assert len((tmp_path / "out" / "lines.csv").read_text().splitlines()) == 1 + len(found["lines"])


def test_a_load_test_from_a_file_needs_its_units(run, write):
    write("F (kN);y (um)\n2;9,5\n3;14\n4;22\n5;28,2\n", "test.csv")
    assert run("spindle load-test test.csv --json").json["force_at_1_mm"] == approx(91969, rel=1e-4)
    write("load,deflection\n2,9.5\n3,14\n", "bare.csv")
    assert "--load-unit" in run("spindle load-test bare.csv").err


def test_names_stay_text_in_a_report(write, tmp_path):
    text = (
        (ROOT / "models" / "sf68.toml").read_text().replace('"mandrel"', '"<b>$x^"').replace("s.mandrel", 's."<b>$x^"')
    )
    vibid.write_report(vibid.elastic_line(vibid.load_model(write(text, "m.toml")), {"tip": 1}), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;$x^" in page and "<b>" not in page and "data:image/png" in page


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("spindle", "vibid spindle --help"),
        (f"{BEARING} --radial-load 5", "Give --preload"),
        (
            "bearing --balls 13 --ball-diameter 6.747 --pitch-diameter 42.5 --contact-angle 15 --preload 90",
            "bare number",
        ),
        ("bearing --balls 13 --ball-diameter 6mm --pitch-diameter 42mm --preload 90", "--contact-angle"),
        ("spindle formular sf68 --front 2e8", "--front would have no effect"),
        ("spindle formular --diameter 65mm", "Missing: --nose, --front, --rear, --span"),
        ("spindle span --diameter 65mm --nose 68mm --front 2kg --rear 2e8", "wrong kind of unit"),
        ("spindle line sf68 --load 100", "names no point"),
        ("spindle campbell stand --max-speed 100", "--rotor"),
        ("spindle chatter sf68 --cutting-coefficient 2000", "N/mm^2"),
        ("spindle chatter sf68 --cutting-coefficient 2e9 --gain 2", "--gain would have no effect"),
        ("one-mass reduce series --spring 1 2 3", "Repeat it"),
        ("one-mass response --mass 1 --frequency 9 --decrement 0.1 --depths 1mm 2mm", "--forcing"),
        ("lathe overhang --centre 0.1 0.2 --tool-height 25mm --depth 1mm --feed 0.5mm --cutting-speed 100", "m/min"),
    ],
)
def test_a_slip_is_named(run, line, words):
    refused = run(line)
    assert refused.code == 2 and words in refused.err


def test_calibrate_refuses_a_gain_that_nothing_would_take(run, write):
    f = np.arange(10.0, 1000)
    h = 1 / (2e7 * (1 - (f / 300) ** 2 + 0.06j * f / 300))
    write(
        "frequency (Hz),real (m/N),imag (m/N)\n"
        + "".join(f"{a},{b.real},{b.imag}\n" for a, b in zip(f, h, strict=True)),
        "h.csv",
    )
    refused = run("calibrate stand h.csv --gain 10")
    assert refused.code == 2 and "--gain is for a recording" in refused.err
