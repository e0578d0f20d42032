"""view."""

import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

import vibid
from vibid.cli._options import MODEL, add_reading
from vibid.cli._output import Output

_PASSED_ON = ("model", "spec", "channel", "rate", "unit", "sensitivity", "gain", "chain", "segment", "time", "port")


def options_of_view(view: ArgumentParser) -> None:
    view.add_argument("files", nargs="+", type=Path, metavar="FILE_OR_FOLDER", help="all that the page may show")
    add_reading(view, "reading the recordings; the page can change these")
    view.add_argument("--model", help=f"for the tip: {MODEL}; or a W from vibid measure")
    view.add_argument("--spec", help="whose masks are drawn: a TOML file, or a shipped one's name")
    view.add_argument("--port", type=int, default=0, metavar="N", help="default: any free one")
    view.add_argument("--no-browser", action="store_true", help="only print the link")


def run_view(options: Namespace) -> Output:
    viewer = vibid.view(
        options.files, browser=not options.no_browser, **{key: getattr(options, key) for key in _PASSED_ON}
    )

    def serve() -> None:
        with viewer, suppress(KeyboardInterrupt):  # which is how it is meant to end
            while True:
                time.sleep(1)  # on Windows, Ctrl-C ends a sleep but no wait for a lock

    return Output({"url": viewer.url}, [f"The viewer is at {viewer.url}", "Press Ctrl-C to stop it."], (), then=serve)
