"""hysteresis."""

from argparse import Namespace
from dataclasses import replace

from vibid.acquisition._loop_file import LoopTable, read_loop
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._output import Output, aligned
from vibid.core._errors import naming
from vibid.core._files import together
from vibid.core._units import quantity_of
from vibid.modal._hysteresis import hysteresis
from vibid.report.taps import _tables

_FIGURES = (
    *("stiffness", "mean_point_stiffness", "loop_area", "stored_energy", "absorption", "absorption_from_zero"),
    *("log_decrement", "damping_ratio", "cycles", "in_si", "drift"),
)
_POINTS = {"load": "N", "deflection": "m", "point_stiffness": "N/m"}


def loop_of(options: Namespace) -> LoopTable:
    """With the units that the options give in place of the file's."""
    table = read_loop(options.file, options.load, options.deflection)
    notes, units = list(table.notes), {}
    for key in ("load_unit", "deflection_unit"):
        own, asked = getattr(table, key), getattr(options, key)
        units[key] = asked or own
        if own and asked and quantity_of(own) != quantity_of(asked):
            notes.append(f"The file gives the {key.removesuffix('_unit')} in {own}; {asked} is used, as asked.")
    return replace(table, notes=tuple(notes), **units)


def run_hysteresis(options: Namespace) -> Output:
    files = outputs_in_folder(options, "points.csv", "report.html")
    table = loop_of(options)
    with naming(options.file):
        result = hysteresis(
            table.load, table.deflection, load_unit=table.load_unit, deflection_unit=table.deflection_unit
        )
    result = replace(result, warnings=(*table.notes, *result.warnings))
    if files:
        from vibid.report._page import write_report

        with together(files):
            write_report(result, files[1], recording=options.file.name)
            save_csv(
                [(name + f" ({unit})" * result.in_si, getattr(result, name)) for name, unit in _POINTS.items()],
                files[0],
            )
    fields = {key: getattr(result, key) for key in _FIGURES} | {key: getattr(result, key).tolist() for key in _POINTS}
    points = [*aligned(rows), ""] if (rows := _tables.points(result)) else []
    return Output(fields, [*points, *aligned(_tables.loop(result)[1:], left=1)], result.warnings, files)
