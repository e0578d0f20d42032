"""watch."""

from __future__ import annotations

import gc
import os
import re
import signal
import sys
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import vibid
from vibid.cli._options import number_in
from vibid.cli._output import Output, aligned, json_text
from vibid.cli._progress import CLOCK
from vibid.cli.commands.acceptance._check import EXIT_CODES, TRACING, add_history, add_overrides, spec_of
from vibid.report._plain import printable

_INTERRUPTED = 130
_BETWEEN_COLLECTIONS = 2000  # objects. The other commands end before their garbage matters
_MOST_KINDS = 1000  # of warning; it bounds the memory


def options_of_watch(watch: ArgumentParser) -> None:
    watch.add_argument("folder", type=Path, metavar="FOLDER", help="where the bench saves its recordings")
    watch.add_argument("--spec", required=True, metavar="SPEC", help="a spec's TOML file, or a shipped one's name")
    watch.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="for the screen index.html, the reports and the list of what is done; default: FOLDER/vibid-results",
    )
    watch.add_argument("--match", metavar="NAME", help='judge only recordings with such a name, as in "SN*.tdms"')
    watch.add_argument("--once", action="store_true", help="judge what is there, and end")
    add_history(watch, "the SQLite file that each result is added to; default: DIR/history.sqlite", one_unit=False)
    group, seconds = watch.add_argument_group("when a file is finished, in seconds"), number_in("s")
    group.add_argument("--duration", type=seconds, metavar="TIME", help="the length of a whole record")
    group.add_argument("--settle", type=seconds, default=1.0, metavar="TIME", help="without a change; default: 1")
    group.add_argument(
        "--patience", type=seconds, default=15.0, metavar="TIME", help="likewise, if it looks unfinished; default: 15"
    )
    add_overrides(watch)


def run_watch(options: Namespace) -> Output:
    from vibid.acceptance._results import worst

    stop, said = threading.Event(), set[str]()

    def tell(unit: vibid.WatchedUnit) -> None:
        try:
            print(_json(unit) if options.json else _line(unit), flush=True)
        except BrokenPipeError:  # whoever read the lines has gone
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            stop.set()
        for warning in _news(unit, said):
            _notice(f"warning: {warning}")

    with _ending_on_signals(stop), CLOCK.hidden():
        spec = spec_of(options)
        gc.set_threshold(_BETWEEN_COLLECTIONS)
        keys = (*TRACING, "output", "match", "duration", "settle", "patience", "once")
        settings = {key: getattr(options, key) for key in keys}
        counts = vibid.watch(spec, options.folder, **settings, stop=stop, on_unit=tell, on_notice=_notice)
    listed = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
    _notice(f"Ended: {listed or 'no new recording'}.")
    verdict = worst(["pass", *(key.replace("waiting", "inconclusive") for key, count in counts.items() if count)])
    code = 0 if not options.once else _INTERRUPTED if stop.is_set() else EXIT_CODES[verdict]
    return Output({}, [], [], exit_code=code, is_printed=True)


@contextmanager
def _ending_on_signals(stop: threading.Event) -> Iterator[None]:
    """The first asks it to end. A second ends it at once, as when it waits for a lost share."""

    def end(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if is_main and hasattr(signal, name)]
    before = {number: signal.signal(number, end) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _notice(text: str) -> None:
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def _line(unit: vibid.WatchedUnit) -> str:
    from vibid.line._watcher import alerts
    from vibid.report.acceptance._tables import unit_name

    withdrawn = [f"REPLACES the earlier {unit.replaces.upper()} of this recording"] if unit.replaces else []
    remarks = "; ".join(text.rstrip(".") for text in (*withdrawn, *alerts(unit.result), *unit.result.reasons))
    return aligned([[f"{unit.time:%H:%M:%S}", f"{unit.result.verdict.upper():12}", unit_name(unit.result), remarks]])[0]


def _json(unit: vibid.WatchedUnit) -> str:
    fields = unit.result.to_dict() | {"time": unit.time.isoformat(), "replaces": unit.replaces}
    return json_text(Output(fields, [], unit.result.warnings, [unit.report]), "watch")


def _news(unit: vibid.WatchedUnit, said: set[str]) -> Iterator[str]:
    """Most warnings are the same for every unit, so each kind is told once. The reports have them all."""
    from vibid.line._watcher import alerts

    result = unit.result
    if unit.replaces:
        yield f"The earlier {unit.replaces.upper()} of {result.path} is WITHDRAWN, and counts as no test."
    on_line = (*alerts(result), *(f"{limit.reason}." for limit in result.limits))
    for warning in result.warnings:
        kind = re.sub(r"[-+]?\d[\d.e+-]*", "", warning.replace(result.path, ""))
        if warning not in on_line and kind not in said and len(said) < _MOST_KINDS:
            said.add(kind)
            yield f"{result.path}: {warning}"
