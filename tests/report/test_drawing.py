import numpy as np
import pytest

import vibid
from tests.identification.benches import STAND
from tests.models.beams import bar
from vibid.models.solvers._sketch import sketch
from vibid.report.model._plots import model_figure


def test_every_segment_is_drawn_to_scale_and_in_its_place(stand):
    axes = model_figure(sketch(stand, 0, (), (), None)).axes[0]
    drawn = {tuple(np.round([one.get_x(), one.get_width(), one.get_height()], 6)) for one in axes.patches}
    # The frame starts at 0; the links then put the housing at 133, the spindle at 136 and the mandrel at 41 mm.
    assert {(0, 153, 47), (189, 161, 85), (189, 161, 50), (189, 161, 34), (41, 75, 14)} <= drawn
    assert axes.get_aspect() == 1
    assert {*stand.links, *stand.bodies, "seat1", "tip, 0.19 kg"} <= {text.get_text() for text in axes.texts}


def test_a_typing_error_in_a_position_is_named(cli, write, tmp_path):
    assert cli("draw", "stand", "--modes", 0, "-o", tmp_path / "a.png", "--json").json["links_out_of_line"] == []
    run = cli("draw", write(STAND.replace("x = 0.214", "x = 0.124"), "m.toml"), "-o", tmp_path / "a.png", "--json")
    assert run.json["links_out_of_line"] == ["bearing3"] and "90 mm apart" in run.err


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("html", b"<!DOC")]
)
def test_each_format_is_written_and_names_stay_text(model_from, tmp_path, suffix, start):
    model = model_from(bar('"<b>$\\\\x$ 軸" = { body = "bar", x = 0.1 }'))
    warnings = vibid.draw_model(model, tmp_path / f"a.{suffix}", mode_count=1, measured="inner")
    written = (tmp_path / f"a.{suffix}").read_bytes()
    assert written.startswith(start) and "2 free motions" in warnings[0]
    assert suffix != "html" or (b"<b>" not in written and b"&lt;b&gt;" in written)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [("-o a.doc", ".png"), ("-o a.png --modes 99", "0 to 24"), ("-o a.png --measured x", "no point")],
)
def test_bad_input_is_refused_and_writes_nothing(cli, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    run = cli("draw", "stand", *arguments.split())
    assert run.code == 2 and said in run.err and not list(tmp_path.iterdir())
