"""The manual's examples run as written."""

import re

import vibid
from tests.support import ROOT


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


def test_the_python_page_runs_and_names_the_whole_interface(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("docs/python.md", "python"):
        exec(block, names)
    assert (tmp_path / "report.html").exists()
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in vibid.__all__ if f"`{name}`" not in page] == []


def test_the_example_model_is_sound(model_from):
    modes = vibid.modes(model_from(blocks("docs/model-file.md", "toml")[0]))
    assert modes.modes and not modes.rigid_body_modes and not modes.warnings


def test_the_example_profile_applies(write):
    profile = write(blocks("docs/recordings.md", "toml")[0], "chain.toml")
    assert vibid.read(write("a\n0.1\n0.2\n0.4\n"), chain=profile)["a"].unit == "m/s^2"


def test_every_link_leads_to_a_page():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_example_spec_passes_a_synthetic_unit(write):
    assert vibid.assert_passes(
        write(blocks("docs/spec-file.md", "toml")[0], "s.toml"), ROOT / "fixtures" / "synthetic_tones.tdms"
    )
