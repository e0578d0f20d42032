import html
import re
import subprocess
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import vibid
from tests.report.gallery import KINDS, makers
from tests.support import ROOT
from vibid.report._kinds import PICTURED
from vibid.report._pictures import captioned, draw, write_picture
from vibid.report._room import Note

LEFTOVER = re.compile(r"\b(?:um|urad|deg)\b|\d us\b|\^|\+-|" + re.escape(str(ROOT)))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    every = makers(tmp_path_factory.mktemp("gallery"))
    return lambda kind: every[kind]()


@pytest.fixture
def pyplot():
    plt.switch_backend("agg")
    yield plt
    plt.close("all")


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def small_axes(**options):
    return Figure(figsize=(4, 2.8)).subplots(**options)


def test_the_gallery_has_every_kind_of_these_subjects():
    subjects = {PICTURED[kind].split(".")[0] for kind in KINDS if kind in PICTURED}
    assert {kind for kind, module in PICTURED.items() if module.split(".")[0] in subjects} <= {*KINDS, "Sketch"}


@pytest.mark.parametrize("kind", KINDS)
def test_every_page_and_picture_is_typeset_and_a_curve_keeps_to_its_axes(made, tmp_path, monkeypatch, kind):
    result, figures = made(kind), []
    monkeypatch.setattr("vibid.report._plotting.png", lambda figure: figures.append(figure) or "")
    vibid.write_report(result, tmp_path / "a.html")
    page = html.unescape((tmp_path / "a.html").read_text("utf-8").partition("</style>")[2])
    whole, (axes, other) = captioned(result), small_axes(ncols=2)
    assert figures and whole.texts[0].get_text()
    assert draw(result, axes) is axes and axes.figure.axes == [axes, other]
    assert axes.has_data() and not (other.has_data() or axes.get_title() or axes.figure.texts)
    assert axes.get_ylabel() == whole.axes[0].get_ylabel() or kind == "Balance"
    axes.figure.draw_without_rendering()
    assert not LEFTOVER.findall("\n".join([page, *map(words, (*figures, whole, axes.figure))]))


def test_the_curve_is_the_results_own_in_the_unit_on_the_axis(made):
    result = made("Frf")
    axes = draw(result, small_axes())
    assert axes.get_ylabel() == "receptance (µm/N)" and axes.get_xscale() == axes.get_yscale() == "log"
    np.testing.assert_allclose(axes.lines[0].get_xydata().T, [result.frequencies_hz, 1e6 * abs(result.h1)])


def test_an_overlay_keeps_the_users_scales_labels_legend_and_view(made):
    axes, below = small_axes(nrows=2, sharex=True)
    (mine,) = axes.plot([-50, 100], [0, 20], label="mine")
    axes.set(title="mine", ylabel="theirs")
    legend = axes.legend(loc="lower left")
    below.plot([0, 1])
    below.set_ylim(0, 3)
    for one in (axes, axes, below):
        draw(made("Frf"), one)
    assert [to_hex(line.get_color()) for line in axes.lines] == [to_hex(f"C{n}") for n in range(3)]
    assert (axes.get_title(), axes.get_ylabel(), axes.get_legend()) == ("mine", "theirs", legend)
    assert axes.get_xscale() == below.get_xscale() == axes.get_yscale() == "linear" and mine.get_visible()
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    assert left <= -50 and right > 2990 and bottom <= 0 and top >= 20 and below.get_ylim() == (0, 3)


def test_a_second_result_joins_a_new_figure_in_view_and_another_unit_is_warned_of(made, pyplot):
    result = made("Frf")
    axes = draw(result)
    assert pyplot.gca() is axes and len(axes.figure.axes) == 3
    draw(replace(result, name="softer", h1=100 * result.h1), axes)
    assert axes.get_ylim()[1] > 1e8 * abs(result.h1).max() and axes.get_ylim()[0] < 1e6 * abs(result.h1).min()
    assert to_hex(axes.lines[-1].get_color()) not in {to_hex(line.get_color()) for line in axes.lines[:-1]}
    assert "softer" in words(axes.get_legend()) and len(pyplot.get_fignums()) == 1
    with pytest.warns(UserWarning, match="this curve is in g"):
        draw(made("Diagnosis"), axes)


def test_a_picture_shows_its_verdict_its_untrusted_bands_and_its_warnings(made):
    result = made("Identification")
    said = words(captioned(result, "run 7.tdms"))
    assert not result.trusted and result.untrusted_bands_hz
    assert all(
        one in said for one in ("run 7.tdms", "Do not rely", "untrusted", "Warning: This recording is synthetic")
    )
    assert f"{len(result.warnings)} warnings in all" in said
    assert "NOT trusted" in words(draw(result, small_axes()).get_legend())
    assert "FAIL" in words(captioned(made("Batch"))) and "FAIL: " in words(captioned(made("CheckResult")))


def test_labels_that_would_collide_give_way(made):
    axes = draw(made("Envelope"), Figure(figsize=(2.5, 2)).subplots())
    axes.figure.draw_without_rendering()
    notes = [one for one in axes.texts if isinstance(one, Note)]
    boxes = [one.taken[0] for one in notes if one.taken]
    assert 0 < len(boxes) < len(notes) and all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_file_is_the_same_each_time_and_tells_nothing_of_the_machine(made, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        vibid.write_report(made("LoadTest"), path, recording="$\\x$ <b> -- 軸")
    first, second = (path.read_bytes() for path in paths)
    assert first == second and first.startswith(start) and sorted(tmp_path.iterdir()) == paths
    assert not re.search(rb"CreationDate|dc:date|Matplotlib v|<b>|" + re.escape(bytes(tmp_path)), first)


def test_results_with_little_to_show_still_get_a_picture(made):
    head, broken = made("Model"), vibid.CheckResult("a.csv", "error", error="cannot open a.csv")
    for result, said in (
        (broken, "cannot open a.csv"),
        (replace(made("Batch"), results=(broken, broken)), "2 error"),
        (replace(made("CheckResult"), outline=None), "swing"),
        (vibid.modes(head, max_frequency_hz=10), "There is no mode"),
        (vibid.transfer(head, [0.0]), "|W|"),
        (vibid.transfer(head, [900.0, 100.0], speed=500), "backward whirl"),
        (replace(made("Calibration"), curves=()), "youngs_modulus"),
        (replace(made("Balance"), corrections=(), trusted=False), "No correction"),
        (replace(made("RunUp"), tracks=(), critical_speeds=()), "time (s)"),
        (replace(made("Decay"), modes=(), hits=()), "No decay found"),
    ):
        figure = captioned(result)
        figure.draw_without_rendering()
        draw(result, small_axes())
        assert said in words(figure)


def test_what_cannot_be_drawn_is_refused_and_writes_nothing(made, tmp_path):
    for said, call in (
        ("no report or picture for a str", lambda: vibid.write_report("a", tmp_path / "a.html")),
        ("no mask", lambda: vibid.write_report(vibid.load_spec("production"), tmp_path / "a.png")),
        (r"\.pdf or \.html", lambda: write_picture(made("Mode"), tmp_path / "a.jpg")),
        ("Give one matplotlib Axes", lambda: draw(made("Mode"), small_axes(ncols=2))),
        ("polar", lambda: draw(made("Mode"), small_axes(subplot_kw={"projection": "polar"}))),
    ):
        with pytest.raises(vibid.VibidError, match=said):
            call()
    assert not list(tmp_path.iterdir())


def test_a_correction_points_the_way_on_polar_axes(made):
    (one,) = made("Balance").corrections
    axes = draw(made("Balance"), small_axes(subplot_kw={"projection": "polar"}))
    assert axes.texts[0].xy == pytest.approx((np.radians(one.angle_deg), 1000 * one.mass_kg))


def test_a_file_needs_neither_pyplot_nor_another_subject(tmp_path):
    script = (
        "import sys, vibid; loop = vibid.hysteresis([0, 100, 200, 100, 0], [0, 9, 20, 11, 0]);"
        "[vibid.write_report(loop, name) for name in ('a.svg', 'a.html')]; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (tmp_path / "a.svg").exists()
    assert not re.search(r"pyplot|vibid\.(identification|acceptance|rotating|synthesis)", loaded.stdout)
