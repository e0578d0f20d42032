"""check."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._files import outputs_in_folder
from vibid.cli._options import HERTZ, MODEL, SPEED, Once, add_reading, number_in
from vibid.cli._output import Output, Picture, aligned, json_text
from vibid.cli._pictures import add_output
from vibid.cli._progress import progress_bar
from vibid.core._errors import VibidError

_FILES = ("results.json", "results.csv", "junit.xml", "report.html", "journal.jsonl")
_OVERRIDES = (
    "channel",
    "rate",
    "unit",
    "sensitivity",
    "gain",
    "chain",
    "segment",
    "time",
    "sensor_tolerance",
    "model",
    "speed",
    "tacho",
    "tacho_scale",
)
EXIT_CODES = {"pass": 0, "fail": 1, "error": 2, "inconclusive": 3}
TRACING = ("serial_pattern", "serial_property", "history", "station", "operator")
_FEW = 10


def options_of_check(check: ArgumentParser) -> None:
    check.add_argument(
        "spec", metavar="SPEC", help="a spec's TOML file, or a shipped one's name, such as motor-spindle"
    )
    check.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, folders, or patterns with * and ?"
    )
    add_overrides(check)
    add_history(check, "add each result to this SQLite file, which is made if there is none", one_unit=True)
    where = check.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes; default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://10.0.0.5:8786")
    add_output(check, "DIR", "write report.html, results.json, results.csv and junit.xml, and resume from there")


def add_overrides(command: ArgumentParser) -> None:
    add_reading(command, "reading the recordings, over what the spec says")
    machine = command.add_argument_group("the machine, likewise")
    machine.add_argument("--sensor-tolerance", type=number_in(""), metavar="SHARE", help='such as "5%%"')
    machine.add_argument("--model", help=MODEL)
    machine.add_argument("--speed", help=SPEED)  # as typed, since the spec asks whether it has a unit
    machine.add_argument("--tacho", action=Once, metavar="CHANNEL")
    machine.add_argument("--tacho-scale", type=HERTZ, metavar="SPEED", help="of a trace of the speed, for 1 V")


def add_history(command: ArgumentParser, summary: str, *, one_unit: bool) -> None:
    group = command.add_argument_group("the serial number and the history")
    if one_unit:
        group.add_argument("--serial", action=Once, metavar="TEXT", help="the serial number, of a single recording")
    group.add_argument("--serial-pattern", metavar="REGEX", help='finds it in the file\'s name, such as "SN([0-9]+)"')
    group.add_argument("--serial-property", metavar="NAME", help="the property or header line in the file that has it")
    group.add_argument("--history", type=Path, metavar="FILE", help=summary)
    group.add_argument("--station", metavar="NAME", help="where the units are tested, for the history")
    group.add_argument("--operator", metavar="NAME", help="who tests them, likewise")


def spec_of(options: Namespace) -> vibid.Spec:
    return vibid.load_spec(options.spec, **{key: getattr(options, key) for key in _OVERRIDES})


def run_check(options: Namespace) -> Output:
    from vibid.core._files import refuse_overwrite, together

    files = outputs_in_folder(options, *_FILES)
    spec = spec_of(options)
    for path in filter(None, [*files, options.picture]):
        refuse_overwrite(path, [Path(one.path) for one in spec.inputs])
        if options.history and options.history.resolve() == path.resolve():
            raise VibidError(f"{path} would be both the history and an output. Give the history another name.")
    # Around the checking too: while it lasts, and if it breaks off, the folder must not show the last run's verdict.
    with together(files[:-1]):  # the journal outlasts a run
        with progress_bar() as progress:
            batch = vibid.check_batch(
                spec,
                options.files,
                workers=options.workers,
                scheduler=options.scheduler,
                journal=files[-1] if files else None,
                ignore=files,
                progress=progress,
                serial=options.serial,
                **{key: getattr(options, key) for key in TRACING},
            )
        output = _output(batch, files)
        if files:
            _save(batch, output, files)
    return output


def _output(batch: vibid.Batch, files: list[Path]) -> Output:
    from vibid.report.acceptance._fields import check_fields
    from vibid.report.acceptance._tables import shared_warnings

    code = EXIT_CODES[batch.verdict]
    return Output(check_fields(batch), _lines(batch), shared_warnings(batch), files, code, Picture(batch))


def _save(batch: vibid.Batch, output: Output, files: list[Path]) -> None:
    from vibid.core._files import replacing
    from vibid.report.acceptance import _files

    with replacing(files[0]) as temporary:
        temporary.write_text(json_text(output, "check") + "\n", encoding="utf-8")
    _files.write_table(batch, files[1])
    _files.write_junit(batch, files[2])
    vibid.write_report(batch, files[3])


def _lines(batch: vibid.Batch) -> list[str]:
    from vibid.acceptance._results import PASS
    from vibid.report.acceptance import _tables

    lines, few = [], len(batch.results) <= _FEW
    for result in batch.results:
        if few or result.verdict != PASS:
            lines.append(f"{result.verdict.upper()}  {_tables.unit_name(result)}")
            if few and any(limit.value_ci95 for limit in result.limits):
                lines += [f"  {row}" for row in aligned(_tables.limits(result), left=2)]
            lines += [f"  {reason}" for reason in result.reasons]
    if len(batch.results) > 1 and batch.summary:
        lines += ["", *aligned(_tables.summary(batch), left=1)]
    resumed = f" ({batch.resumed} from an earlier run)" if batch.resumed else ""
    return [*lines, "", _tables.headline(batch) + resumed]
