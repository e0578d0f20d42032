"""The manual's examples run as written, and print what it says."""

import re
import runpy
import shlex

import pytest

import vibid
from tests.support import ROOT

DOCS = ROOT / "docs"
ALL = sorted(path.relative_to(DOCS).with_suffix("").as_posix() for path in DOCS.rglob("*.md"))
# Pages that go on with each other's files. The tutorial's batch of 200 units has a test of its own.
CHAIN = ("how-to/modelling", "how-to/calibrating", "how-to/identifying")
PAGES = [page for page in ALL if page not in (*CHAIN, "tutorial/first-verdict")]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def first(page, language):
    return next(text for kind, text in blocks(page) if kind == language)


def follow(page, cli, folder):
    printed, names = "", {}
    for language, text in blocks(page):
        if language in ("toml", "csv") and (name := re.match(r"# (\S+\.\w+)\n", text)):
            (folder / name[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            lines = [line for line in text.replace("\\\n", "").splitlines() if line.startswith("vibid ")]
            runs = [cli(*shlex.split(line)[1:]) for line in lines]
            assert [run.code for run in runs] == [0] * len(runs), [run.err for run in runs]
            printed = " ".join(word for run in runs for word in run.out.split())
        elif language == "text":
            assert [line for line in text.splitlines() if " ".join(line.split()) not in printed] == [], printed


@pytest.mark.parametrize("pages", [*PAGES, " ".join(CHAIN)])
def test_the_examples(pages, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in pages.split():
        follow(f"docs/{page}.md", cli, tmp_path)


def test_the_index_leads_to_every_page():
    index = (DOCS / "index.md").read_text("utf-8")
    assert [page for page in ALL if page != "index" and f"]({page}.md)" not in index] == []


def test_every_picture_is_small_described_and_drawn_by_the_script():
    text = "".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    shown = set(re.findall(r"!\[[^]]+\]\([./]*pictures/([\w-]+)\.png\)", text))
    pictures = list((DOCS / "pictures").iterdir())
    assert shown == {path.stem for path in pictures} == set(runpy.run_path(str(DOCS / "figures.py"))["PICTURES"])
    assert [path.name for path in pictures if path.stat().st_size >= 100_000] == []


def test_the_example_profile_applies(write):
    profile = write(first("docs/reference/recordings.md", "toml"), "chain.toml")
    assert vibid.read(write("a\n0.1\n0.2\n0.4\n"), chain=profile)["a"].unit == "m/s^2"


def test_the_example_spec_passes_a_synthetic_unit(write):
    spec = write(first("docs/reference/spec-file.md", "toml"), "s.toml")
    assert vibid.assert_passes(spec, ROOT / "fixtures" / "synthetic_tones.tdms")


def test_every_link_leads_to_a_page_and_a_heading():
    for page in (ROOT / "README.md", *DOCS.rglob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w-]", "", one.lower().replace(" ", "-")) for one in headings], page.name
