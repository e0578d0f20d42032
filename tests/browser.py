"""The viewer's page in a real browser, worked as a user would."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

LAPTOP = {"width": 1366, "height": 768}
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_READY = """() => document.querySelectorAll("section[aria-busy=false]").length == 2
    && !document.querySelector(".chart[aria-busy=true]")"""
_PAINTED = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


class NoBrowserError(Exception):
    pass


@contextmanager
def chromium():
    """That of VIBID_BROWSER, or one on the PATH, or Playwright's own."""
    with sync_playwright() as playwright:
        names = (os.environ.get("VIBID_BROWSER", ""), "chromium", "chromium-browser", "google-chrome", "msedge")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(path).exists():
            raise NoBrowserError("no browser; install Chromium, or name one in VIBID_BROWSER")
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


class Page:
    def __init__(self, browser, url, *, wait=True):
        self.tab = browser.new_page(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
        self.errors, self.requests = [], []
        self.tab.on("pageerror", lambda error: self.errors.append(str(error)))
        self.tab.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.goto(url)
        if wait:
            self.ready()

    def ready(self):
        self.tab.wait_for_function(_READY, timeout=600_000)
        self.tab.evaluate(_PAINTED)

    def fill(self, **fields):
        for name, value in fields.items():
            field = self.tab.locator(f"[name={name}]").first
            if name == "view":
                self.tab.click(f"label:has([value={value}])")
                continue
            if field.is_hidden():
                self.tab.click(f"details:has([name={name}]) summary")
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                self.ready()  # its entries may depend on the last field
                field.select_option(value)
            else:
                field.fill(value)
                field.blur()
        self.ready()

    def pixel(self, pane, x):
        """Where that value of the first chart's axis lies on the screen."""
        frame = self.tab.locator(f"#{pane} .chart").first
        frame.scroll_into_view_if_needed()
        box = frame.bounding_box()
        return box["x"] + self.tab.evaluate(f"{pane}.charts[0].view.frame.x_scale.compute({x})"), box["y"] + 60

    def drag(self, pane, start, stop):
        self.tab.mouse.move(*self.pixel(pane, start))
        self.tab.mouse.down()
        self.tab.mouse.move(*self.pixel(pane, stop), steps=3)
        self.tab.mouse.up()
        self.ready()

    def click(self, x, *, shift=False):
        with self.tab.expect_request("**/view?*"):  # Bokeh first waits to see whether it is a double click
            if shift:
                self.tab.keyboard.down("Shift")
            self.tab.mouse.click(*self.pixel("analysis", x))
        self.tab.keyboard.up("Shift")
        self.ready()

    def wheel(self, x, notches=3):
        self.tab.mouse.move(*self.pixel("record", x))
        with self.tab.expect_request("**/points?*"):
            self.tab.mouse.wheel(0, -100 * notches)
        self.ready()

    def span(self, pane="record"):
        return self.tab.evaluate(f"[{pane}.charts[0].range.start, {pane}.charts[0].range.end]")

    def curves(self, pane, chart=0):
        """What the chart draws, by label."""
        return self.tab.evaluate(
            f"""() => {{
                const chart = {pane}.charts[{chart}];
                const columns = (number) => Object.entries(chart.document.get_model_by_name(`${{number}}`).data);
                const plain = (number) => Object.fromEntries(columns(number).map(([key, one]) => [key, [...one]]));
                return Object.fromEntries(chart.described.curves.map((one, number) => [one.label, plain(number)]));
            }}"""
        )

    def text(self, selector):
        return self.tab.locator(selector).all_inner_texts()

    def table(self, title):
        rows = self.tab.locator(f"table:has(caption:text-is('{title}')) tr").all_inner_texts()
        return [row.split("\t") for row in rows[1:]]
