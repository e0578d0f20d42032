"""modes, transfer and draw."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs, save_csv
from vibid.cli._options import HERTZ, MODEL, SPEED, Once
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.core._errors import VibidError

_MOST_FREQUENCIES = 2_000_000
_ROWS_SHOWN = 25


def _add_route(command: ArgumentParser) -> None:
    command.add_argument(
        "--source", action=Once, metavar="NAME", help="the point or link where the force acts, over the model's own"
    )
    command.add_argument(
        "--measured",
        action=Once,
        metavar="POINT[:DIRECTION]",
        help="where the sensor sits, likewise; along y, z or an angle",
    )
    command.add_argument("--target", action=Once, metavar="POINT", help="the point whose motion is wanted, likewise")


def options_of_modes(modes: ArgumentParser) -> None:
    modes.add_argument("model", metavar="MODEL", help=MODEL)
    modes.add_argument("--undamped", action="store_true", help="leave out dampers and loss factors")
    modes.add_argument("--max-frequency", type=HERTZ, metavar="HZ", help="default: up to 5 kHz, and at least ten modes")
    modes.add_argument("--count", type=int, metavar="N", help="the lowest N modes")
    modes.add_argument("--plane", choices=("y", "z"), help="for a model whose links differ between them; default: y")
    add_output(modes)


def run_modes(options: Namespace) -> Output:
    from vibid.report.model import _fields
    from vibid.report.model._rows import mode_rows

    model = vibid.load_model(options.model)
    result = vibid.modes(
        model,
        undamped=options.undamped,
        max_frequency_hz=options.max_frequency,
        count=options.count,
        plane=options.plane,
    )
    lines = [_fields.modes_headline(result), *aligned(mode_rows(result))]
    if result.rigid_body_modes:
        lines.append(f"Not listed: {result.rigid_body_modes} free motions at 0 Hz.")
    return Output(_fields.modes_fields(result), lines, result.warnings, picture=Picture(result))


def options_of_transfer(transfer: ArgumentParser) -> None:
    transfer.add_argument("model", metavar="MODEL", help=MODEL)
    transfer.add_argument(
        "--frequencies",
        nargs=3,
        type=HERTZ,
        default=(1, 3000, 3000),
        metavar=("START", "STOP", "COUNT"),
        help="evenly spaced, in Hz; default: 1 3000 3000",
    )
    _add_route(transfer)
    transfer.add_argument("--speed", type=HERTZ, help=f"give W for forward and for backward whirl at it, {SPEED}")
    transfer.add_argument("--reactions", action="store_true", help="add each link's force and moment")
    add_output(transfer, "OUT.csv", "write the table, in SI")


def run_transfer(options: Namespace) -> Output:
    import numpy as np

    from vibid.models.description._model import Route
    from vibid.models.solvers._transfer import real_columns, solve_route
    from vibid.report.model import _fields
    from vibid.report.model._rows import transfer_rows

    files = [options.output] if options.output else []
    check_outputs(options, files)
    start, stop, count = options.frequencies
    if not (0 <= start <= stop and count % 1 == 0 and 1 <= count <= _MOST_FREQUENCIES):
        raise VibidError(
            f"--frequencies {start:g} {stop:g} {count:g} is not a rising START and STOP in Hz and a whole COUNT "
            f"from 1 to {_MOST_FREQUENCIES}. Write it like 1 3000 3000."
        )
    model = vibid.load_model(options.model)
    route = Route(source=options.source, measured=options.measured, target=options.target)
    frequencies = np.linspace(start, stop, int(count))
    result = solve_route(model, frequencies, route, options.speed, reactions=options.reactions)
    for path in files:
        save_csv(list(real_columns(result, reactions=options.reactions).items()), path)
    fields = _fields.transfer_fields(result, with_curves=not files, reactions=options.reactions)
    lines = [_fields.transfer_headline(result)]
    if not files:
        shown = np.unique(np.linspace(0, count - 1, _ROWS_SHOWN).round().astype(int)).tolist()
        lines += aligned(transfer_rows(result, shown))
        if len(shown) < count or options.reactions:
            lines.append("This is an excerpt. For the whole table, pass -o OUT.csv or --json.")
    return Output(fields, lines, result.warnings, files, picture=Picture(result))


def options_of_draw(draw: ArgumentParser) -> None:
    draw.add_argument("model", metavar="MODEL", help=MODEL)
    draw.add_argument("--modes", type=int, default=6, metavar="N", help="draw the lowest N modes; default: 6")
    draw.add_argument("--source", action="append", metavar="NAME", help="mark these, over the model's own")
    draw.add_argument("--measured", action="append", metavar="POINT", help="likewise")
    draw.add_argument("--target", action=Once, metavar="POINT", help="likewise")
    draw.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="ends in .png, .svg, .pdf or .html"
    )


def run_draw(options: Namespace) -> Output:
    from vibid.models.solvers._sketch import sketch
    from vibid.report.model._drawing import write_sketch

    check_outputs(options, [options.output])
    model = vibid.load_model(options.model)
    drawn = sketch(model, options.modes, options.source or (), options.measured or (), options.target)
    write_sketch(drawn, options.output)
    fields = {
        "model": model.name,
        "bodies": [
            {"name": name, "left_end_m": drawn.left_ends[name], "length_m": body.length}
            for name, body in model.bodies.items()
        ],
        "links_out_of_line": list(drawn.out_of_line),
    }
    return Output(fields, [], drawn.warnings, [options.output])
