"""Open, zoom, select, and compare the numbers with the command's."""

import shlex
import threading

import numpy as np
import pytest

import vibid
from tests.browser import NoBrowserError, Page, chromium
from tests.support import RATE, G
from tests.viewer.conftest import ODD_NAME, SENSITIVITY
from vibid.core._threads import progress
from vibid.viewer import _results


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as running:
            yield running
    except NoBrowserError as error:
        pytest.skip(str(error))


@pytest.fixture
def page(browser, viewer):
    page = Page(browser, viewer.url)
    yield page
    assert not page.errors
    assert all(url.startswith((viewer.url.split("?")[0], "data:")) for url in page.requests)
    page.tab.close()


@pytest.fixture
def shown_command(page, cli):
    def run(*more, number=0):
        words = shlex.split(page.text("#analysis code")[number])
        done = cli(*words[1:], *more)
        assert words[0] == "vibid" and done.code == 0
        return done

    return run


def cells(rows):
    return [" ".join(row).replace("µ", "u").replace("±", "+-").split() for row in rows]


def is_printed(rows, done):
    return bool(rows) and all(row in [line.split() for line in done.out.splitlines()] for row in cells(rows))


def test_zoom_goes_from_the_whole_record_to_its_samples_and_keeps_a_spike(page, folder):
    values = vibid.read(folder / "a.tdms", sensitivity=SENSITIVITY)[1].values / G
    line = page.curves("record")["a.tdms: Dev1/ai0"]
    assert len(line["x"]) < 4000 and max(line["y"]) == pytest.approx(9)
    while np.ptp(page.span()) > 0.05:
        page.wheel(77_777 / RATE, 5)
    line = page.curves("record")["a.tdms: Dev1/ai0"]
    places = np.rint(np.array(line["x"]) * RATE).astype(int)
    assert 77_777 in places and np.all(np.diff(places) == 1)
    np.testing.assert_allclose(line["y"], values[places])


def test_a_selected_stretch_gives_the_commands_spectrum(page, shown_command):
    page.drag("record", 2.2, 2.9)
    assert float(page.table("Peaks")[0][0]) == pytest.approx(310, abs=0.01)
    assert "--time 2.2" in page.text("#analysis code")[0] or "--time 2.19" in page.text("#analysis code")[0]
    page.fill(quantity="velocity", window="flat-top", low="20", high="1 kHz", log_x=True)
    assert is_printed(page.table("Peaks"), shown_command())
    peak = shown_command("--json").json["peaks"][0]
    assert peak["amplitude"] == pytest.approx(G / (2 * np.pi * 310), rel=0.002)
    assert max(page.curves("analysis")["a.tdms: Dev1/ai0"]["y"]) == pytest.approx(1e3 * peak["amplitude"], rel=0.002)

    page.tab.click("#analysis .commands button")
    page.tab.wait_for_selector("button:text('Copied')")
    assert page.tab.evaluate("navigator.clipboard.readText()") == page.text("#analysis code")[0]
    page.tab.click("#zoom")
    assert page.span() == pytest.approx([2.2, 2.9], abs=0.01)
    page.tab.click("#whole")
    page.ready()
    assert page.span() == [0, 4] and "--time" not in page.text("#analysis code")[0]


def test_cursors_snap_to_a_peak_and_show_its_family(page):
    page.fill(start="0", stop="2")
    page.drag("analysis", 3500, 4500)
    page.click(4003)
    page.click(4090, shift=True)
    rows = {name: (float(hz), float(height.split()[0])) for name, hz, height in page.table("Cursors")}
    assert rows["f"] == pytest.approx((4000, 0.2), rel=0.005) and rows["3f"][0] == pytest.approx(12000, abs=0.1)
    assert rows["-1"] == pytest.approx((3913, 0.05), rel=0.01)
    assert page.span("analysis") == pytest.approx([3500, 4500], abs=20)


def test_the_envelope_shows_a_bearings_rates(page, shown_command):
    page.fill(view="envelope", start="0", stop="2", envelope_low="3000", envelope_high="5000")
    page.fill(speed="1450 rpm", balls="9", ball_diameter="8 mm", pitch_diameter="40 mm")
    assert is_printed(page.table("Peaks"), shown_command())
    rows = {name: (float(hz), float(height.split()[0])) for name, hz, height in page.table("Cursors")}
    assert rows["outer race"] == pytest.approx((1450 / 60 * 9 * 0.4, 0.1), rel=0.01)
    assert rows["inner race"][1] < 0.002


def test_a_decay_shows_its_fit_and_the_peaks_used(page, shown_command):
    page.fill(file="hit.tdms", view="decay")
    assert is_printed(page.table("Modes"), shown_command())
    assert float(page.table("Modes")[0][1]) == pytest.approx(0.02, rel=0.01)
    crests = page.curves("analysis", 1)["the peaks used"]
    assert np.diff(crests["x"]) == pytest.approx(1 / 400, rel=0.02)


def test_the_tip_lies_beside_the_housing(page, shown_command):
    page.fill(start="0", stop="1", view="tip")
    assert "Choose one under Model" in page.text("#analysis .error")[0]
    page.fill(low="20", high="2000", model="stand", source="journal1")
    assert is_printed(page.table("Peaks"), shown_command())
    result, curves = shown_command("--json").json, page.curves("analysis")
    assert [*zip(*curves["untrusted"].values(), strict=True)] == [tuple(one) for one in result["untrusted_bands_hz"]]
    assert max(curves["95 % interval"]["high"]) == pytest.approx(1e6 * result["peaks"][0]["amplitude_ci95"][1], rel=0.1)
    housing = shown_command("--json", number=1).json["peaks"][0]["amplitude"]
    assert max(curves["seat1, measured"]["y"]) == pytest.approx(1e6 * housing, rel=0.001)


def test_a_second_file_and_a_mask_lie_over_the_first(page, shown_command):
    page.fill(start="0", stop="2", second_file="b.tdms", spec="mask.toml")
    curves = page.curves("analysis")
    assert max(curves["b.tdms: Dev1/ai0"]["y"]) == pytest.approx(2 * max(curves["a.tdms: Dev1/ai0"]["y"]))
    assert is_printed(page.table("Peaks of the second file"), shown_command(number=1))
    assert shown_command("--json").json["resolution_hz"] == 2
    mask = curves["quiet (max)"]
    assert (mask["x"][0], mask["y"][0]) == pytest.approx((20, 4e-3 * 2 * np.pi * 20 / G))
    page.fill(second_file="broken.tdms")
    assert "second file is not shown" in page.text("#record .warnings")[0] and page.table("Peaks")


def test_the_spectrogram_is_drawn(page):
    page.fill(view="spectrogram")
    assert "highest amplitude" in page.text("#analysis .headline")[0]
    assert page.span("analysis") == pytest.approx([0, 4], abs=0.05)


def test_a_missing_rate_and_unit_are_entered_on_the_page(page, shown_command):
    page.fill(sensitivity="", file="bare.csv")
    assert "sample rate" in page.text("#analysis .error")[0] and page.span() == [0, RATE]
    assert page.tab.locator(".missing").evaluate_all("all => all.map(one => one.name)") == ["rate", "unit"]
    page.fill(rate="25.6 kHz", unit="V", sensitivity="50 mV/g")
    assert page.table("Peaks")[0] == ["120.000", "2.000 g"] and not page.tab.locator(".missing").count()
    assert is_printed(page.table("Peaks"), shown_command())


def test_a_bad_file_is_a_message_and_names_stay_text(page, shown_command):
    page.fill(file="broken.tdms")
    assert "damaged or misnamed" in page.text("#record .error")[0] and not page.text("table")
    page.fill(file="odd.tdms")
    assert ODD_NAME in page.text("#record .headline")[0] and ODD_NAME in page.text("#record .warnings")[0]
    assert not page.tab.locator("img").count() and page.tab.title() == "vibid: odd.tdms"
    assert page.curves("record")["clipped"]["left"] and shown_command("--json").json["channel"] == ODD_NAME


def test_a_progress_bar_shows_until_the_overview_exists(browser, folder, monkeypatch):
    seen, trace_of = threading.Event(), _results.trace_of

    def slowly(signal):
        with progress("reading") as report:
            report(1, 4)
            seen.wait(60)
        return trace_of(signal)

    monkeypatch.setattr(_results, "trace_of", slowly)
    with vibid.view(folder / "a.tdms", browser=False) as viewer:
        page = Page(browser, viewer.url, wait=False)
        page.tab.wait_for_selector("#record progress[value='0.25']")
        seen.set()
        page.ready()
        assert page.tab.locator("#record .progress").is_hidden()
    page.fill(view="envelope")
    assert "has stopped" in page.text("#analysis .error")[0]
