"""history."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs
from vibid.cli._options import Once
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import ENDINGS, add_output
from vibid.core._errors import VibidError

_IN_A_TABLE, _IN_JSON = 10, 1000  # tests; JSON of all would take longer than everything else


def options_of_history(history: ArgumentParser) -> None:
    history.add_argument("file", type=Path, metavar="FILE", help="the history that check --history or watch keeps")
    only = history.add_argument_group("only the tests of")
    only.add_argument("--serial", action=Once, help="one unit")
    only.add_argument("--spec", action=Once, help="one spec, by its name or file; or one version, by its SHA-256")
    only.add_argument("--station", action=Once, help="one station")
    only.add_argument("--since", metavar="TIME", help='such as 2025-03-14, "2025-03-14 06:00", today, 8h, 7d or 4w')
    only.add_argument("--until", metavar="TIME", help="likewise; a date includes its day")
    history.add_argument(
        "--last",
        type=int,
        metavar="N",
        help=f"list so many tests; default: {_IN_A_TABLE}, or {_IN_JSON} in JSON or for a serial",
    )
    add_output(history, "FILE", "write every test, if the name ends in .csv")


def run_history(options: Namespace) -> Output:
    from vibid.report.history._csv import write_table
    from vibid.report.history._fields import history_fields

    files = [options.output] if options.output else []
    check_outputs(options, files)
    if files and files[0].suffix.lower() != ".csv":
        raise VibidError(f"cannot tell what to write to {files[0]}. End its name in .csv, {ENDINGS}.")
    usual = _IN_JSON if options.json or options.serial else _IN_A_TABLE
    asked = {key: getattr(options, key) for key in ("serial", "spec", "station", "since", "until")}
    result = vibid.history(options.file, **asked, last=usual if options.last is None else options.last)
    for path in files:
        write_table(result, path)
    if options.json:
        fields = history_fields(result)
        return Output(fields, [], fields.pop("warnings"), files, picture=Picture(result))
    return Output({}, _lines(result), result.warnings, files, picture=Picture(result))


def _lines(result: vibid.History) -> list[str]:
    from vibid.core._display import Rows
    from vibid.report.history import _tables

    def table(rows: Rows, left: int) -> list[str]:
        return aligned(rows, left=left) if len(rows) > 1 else []

    tests = table(_tables.tests(result.entries), 8)
    if result.serial is not None:
        parts = [tests, table(_tables.values(result.entries), 1), _tables.reasons(result.entries)]
    else:
        parts = [
            [_tables.yield_line(result.first_pass)] if result.first_pass else [],
            table(_tables.yields(result), 1),
            table(_tables.pareto(result), 1),
            table(_tables.limits(result), 2),
            [f"DRIFT  {line}" for line in _tables.drifts(result)],
            _tables.notes(result),
            tests,
        ]
    return [_tables.headline(result), *(line for part in parts if part for line in ("", *part))]
