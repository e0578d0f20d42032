"""The operator's screen in a real browser."""

import time

import pytest

import vibid
from tests.browser import NoBrowserError, chromium
from vibid.report._render import fill
from vibid.report.acceptance._screen import Row, Screen


@pytest.fixture
def tab():
    try:
        with chromium() as browser:
            yield browser.new_page()
    except NoBrowserError as error:
        pytest.skip(str(error))


def test_a_pass_shows_only_while_the_page_is_rewritten_whatever_the_clocks_say(tab, tmp_path):
    path, row = (
        tmp_path / "index.html",
        Row(vibid.CheckResult("a.tdms", "pass", serial="<i>7"), "", "a.html", False, ()),
    )

    def beat(seconds):
        screen = Screen("bench", "running", (row,), True, (), ())
        fill("acceptance/screen", screen, path, "", beat=round(1000 * (time.time() + seconds)))

    def shows(word):
        tab.locator(".panel:visible", has_text=word).wait_for(timeout=60_000)
        return tab.locator(".panel:visible").all_inner_texts()

    beat(-3600)
    tab.goto(path.as_uri())
    assert len(shows("STOPPED")) == 1
    beat(-3598)  # the watcher lives, and its clock is an hour slow
    assert "<i>7" in shows("PASS")[0]
    assert len(shows("STOPPED")) == 1  # eight seconds later
