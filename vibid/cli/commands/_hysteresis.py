"""hysteresis."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._options import add_loop_columns
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.core._errors import naming
from vibid.core._units import quantity_of

if TYPE_CHECKING:
    from vibid.acquisition._loop_file import LoopTable


def loop_of(options: Namespace) -> LoopTable:
    """With the units that the options give in place of the file's."""
    from vibid.acquisition._loop_file import read_loop

    table = read_loop(options.file, options.load, options.deflection)
    notes, units = list(table.notes), {}
    for key in ("load_unit", "deflection_unit"):
        own, asked = getattr(table, key), getattr(options, key)
        units[key] = asked or own
        if own and asked and quantity_of(own) != quantity_of(asked):
            notes.append(f"The file gives the {key.removesuffix('_unit')} in {own}; {asked} is used, as asked.")
    return replace(table, notes=tuple(notes), **units)


def options_of_hysteresis(loop: ArgumentParser) -> None:
    loop.add_argument("file", type=Path, metavar="FILE", help="a text table of load and deflection, in the order taken")
    add_loop_columns(loop)
    add_output(loop, "DIR", "write points.csv and report.html")


def run_hysteresis(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.report.taps import _fields, _tables

    files = outputs_in_folder(options, "points.csv", "report.html")
    table = loop_of(options)
    with naming(options.file):
        result = vibid.hysteresis(
            table.load, table.deflection, load_unit=table.load_unit, deflection_unit=table.deflection_unit
        )
    result = replace(result, warnings=(*table.notes, *result.warnings))
    if files:
        with together(files):
            vibid.write_report(result, files[1], recording=options.file.name)
            save_csv(
                [(name + f" ({unit})" * result.in_si, getattr(result, name)) for name, unit in _fields.POINTS.items()],
                files[0],
            )
    points = [*aligned(rows), ""] if (rows := _tables.points(result)) else []
    return Output(
        _fields.loop_fields(result),
        [*points, *aligned(_tables.loop(result)[1:], left=1)],
        result.warnings,
        files,
        picture=Picture(result, options.file.name),
    )
