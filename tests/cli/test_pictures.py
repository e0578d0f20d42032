"""A picture's name gets a picture, and never anything else."""

from pathlib import Path

import pytest

from tests.support import ROOT

LOOP = ("hysteresis", "loop.csv")
TONES = ROOT / "fixtures" / "synthetic_tones.tdms"
CALIBRATE = ("calibrate", "sf68", "--frequency", "650", "--fit", "materials.steel.youngs_modulus=0.1")
STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF", "html": b"<!doctype html"}


@pytest.fixture(autouse=True)
def in_a_folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("load (N),deflection (um)\n0,0\n100,9\n200,20\n100,11\n0,0\n", "loop.csv")


def written():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file() and path.name != "loop.csv")


def is_a(kind, name):
    return Path(name).read_bytes().lower().startswith(STARTS[kind].lower())


@pytest.mark.parametrize("name", ["a.png", "a.SVG", "new/a.Pdf", "a.html"])
def test_the_suffix_chooses_the_format(name, cli):
    plain, run = cli(*LOOP, "--json").json, cli(*LOOP, "-o", name, "--json").json
    assert written() == [name] and is_a(name.lower().rpartition(".")[2], name)
    assert run == plain | {"files": [str(Path(name))]}


def test_a_folder_stays_a_folder(cli):
    Path("a.png").mkdir()
    assert cli(*LOOP, "-o", "a.png").code == cli(*LOOP, "-o", "b.png/").code == 0
    assert written() == ["a.png/points.csv", "a.png/report.html", "b.png/points.csv", "b.png/report.html"]


def test_an_input_is_not_drawn_over(cli):
    Path("loop.csv").rename("loop.svg")
    run = cli("hysteresis", "loop.svg", "-o", "loop.svg")
    assert run.code == 2 and "is an input" in run.err and Path("loop.svg").read_text().startswith("load")


def test_a_product_that_is_not_saved_is_named(cli):
    run = cli(*CALIBRATE, "-o", "fit.png", "--report", "fit.svg")
    assert "the fitted model is not saved" in run.err and "-o NEW.toml" in run.err
    assert written() == ["fit.png", "fit.svg"] and is_a("png", "fit.png") and is_a("svg", "fit.svg")
    assert "its own name" in cli(*CALIBRATE, "-o", "fit.png", "--report", "fit.png").err


def test_a_calculations_page_keeps_its_inputs(cli):
    assert cli("lathe", "centre", "--spacing", "100mm", "--angles", "20", "40", "-o", "a.html").code == 0
    page = Path("a.html").read_text("utf-8")
    assert "vibid lathe centre" in page and "a.html" not in page


def test_the_demo_leaves_only_its_page(cli):
    assert cli("demo", "-o", "a.html").code == 0
    assert written() == ["a.html"] and "truth" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((*LOOP, "-o", "a.jpg"), ".png, .svg, .pdf or .html"),
        ((*CALIBRATE, "--report", "a.jpeg"), ".png, .svg, .pdf or .html"),
        (("modes", "stand", "-o", "a.csv"), ".png, .svg, .pdf or .html"),
        (("convert", TONES, "-o", "a.png"), "vibid plot"),
        (("convert", TONES, "a.PDF"), "vibid plot"),
        (("synth", "production", "--units", "2", "-o", "a.png"), "vibid plot"),
        (("balance", "1@0", "--trial", "2@0", "1 g", "0", "--save-influence", "a.svg"), ".toml"),
        (("bearing", "--balls", "9", "--ball-diameter", "5mm", "--pitch-diameter", "4cm", "-o", "a.png"), "--preload"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, remedy, cli):
    run = cli(*arguments)
    assert run.code == 2 and remedy in run.err and written() == []
