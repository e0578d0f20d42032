"""The viewer on a large synthetic recording, in a real browser: `python -m benchmarks.viewer [MEGABYTES [KIND]]`."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.browser import Page, chromium


def zoom_steps(page: Page) -> list[float]:
    """From the whole record down to its samples, each from the turn of the wheel until the new line is painted."""
    page.tab.click("#whole")
    page.ready()
    steps, place = [], 0.37 * page.span()[1]
    while (span := page.span())[1] - span[0] > 0.002:
        start = time.perf_counter()
        page.wheel(place, 4)
        steps.append(time.perf_counter() - start)
    return steps


def main(megabytes: str = "4000", kind: str = "int16") -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "large.tdms"
        subprocess.run([sys.executable, "-m", "benchmarks.large_files", kind, megabytes, path], check=True)
        command = [sys.executable, "-m", "vibid", "view", path, "--sensitivity", "100 mV/g", "--no-browser", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                start = time.perf_counter()
                page = Page(browser, json.loads(server.stdout.readline())["url"], wait=False)
                page.tab.wait_for_selector("#record[aria-busy=false]", timeout=0)
                print(f"the overview after {time.perf_counter() - start:.1f} s: {page.text('#record .headline')[0]}")
                page.ready()
                print(f"the whole record's spectrum after {time.perf_counter() - start:.1f} s")
                for quantity in ("", "velocity"):
                    page.fill(quantity=quantity)
                    steps = sorted(zoom_steps(page))
                    memory = psutil.Process(server.pid).memory_info().rss / 2**20
                    print(
                        f"{quantity or 'as recorded'}: {len(steps)} steps, median {steps[len(steps) // 2]:.2f} s, "
                        f"slowest {steps[-1]:.2f} s; the server holds {memory:.0f} MiB"
                    )
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
