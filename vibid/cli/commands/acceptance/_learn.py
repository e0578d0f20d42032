"""learn."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._options import HERTZ, MODEL, SPEED, Once, add_geometry, add_reading, add_tacho, number_in
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.cli._progress import progress_bar
from vibid.cli.commands._diagnose import _bearing

_AS_GIVEN = (
    *("speed", "output", "false_reject", "name"),
    *("channel", "rate", "unit", "sensitivity", "gain", "chain", "segment", "time", "sensor_tolerance"),
    *("tacho", "pulses_per_turn", "tacho_scale", "mains", "model", "source", "measured", "target"),
)


def options_of_learn(learn: ArgumentParser) -> None:
    learn.add_argument(
        "good", nargs="+", type=Path, metavar="GOOD", help="one recording a unit: files, folders, or patterns"
    )
    add_output(learn, "SPEC.toml", "write the spec", unsaved="the spec")
    learn.add_argument(
        "--false-reject",
        default="1%",
        metavar="SHARE",
        help="of good units, that may fail or be inconclusive by all limits together; default: 1%%",
    )
    learn.add_argument("--name", help="of the spec, in results; default: its file's")
    add_reading(learn, "reading the recordings; it is written into the spec", several_channels=True)
    machine = learn.add_argument_group("the machine, likewise")
    machine.add_argument("--speed", help=SPEED)  # as typed, since the spec asks whether it has a unit
    machine.add_argument("--sensor-tolerance", type=number_in(""), metavar="SHARE", help='such as "5%%"')
    add_tacho(machine)
    machine.add_argument("--mains", type=HERTZ, metavar="HZ", help="default: both 50 and 60")
    add_geometry(learn.add_argument_group("limits on a bearing's parts"))
    tip = learn.add_argument_group("limits on the inferred tip, and on the model's bearings")
    tip.add_argument("--model", help=f"{MODEL}; or a measured W")
    tip.add_argument("--source", action="append", metavar="NAME", help="where a force acts; repeat for several")
    tip.add_argument("--measured", action=Once, metavar="POINT", help="where the sensor sits, over the model's own")
    tip.add_argument("--target", action=Once, metavar="POINT", help="the point whose motion is limited, likewise")


def run_learn(options: Namespace) -> Output:
    from vibid.report.learning import _tables
    from vibid.report.learning._fields import learning_fields

    with progress_bar() as progress:
        learning = vibid.learn(
            options.good,
            **{key: getattr(options, key) for key in _AS_GIVEN},
            bearings=_bearing(options),
            progress=progress,
        )
    lines = [*aligned(_tables.limits(learning), left=1), "", *_tables.left_out(learning)]
    lines += [_tables.headline(learning), _tables.in_turn(learning)]
    if not (options.output or options.picture):
        lines.append("Nothing is saved. Add -o spec.toml to write the spec.")
    files = [options.output] if options.output else []
    return Output(learning_fields(learning), lines, learning.warnings, files, picture=Picture(learning))
