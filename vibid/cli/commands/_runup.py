"""runup."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import vibid
from vibid.cli._files import outputs_in_folder, save_csv, signal_and_tacho
from vibid.cli._options import MODEL, add_inference, add_recording, add_seed, add_sensors, add_tacho, number_in
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.core._errors import ReadError, VibidError, naming
from vibid.core._units import MOTION_UNITS

# Each table, with the start of its heading.
_TABLES = {
    "orders.csv": b"time_s,speed_hz,order_",
    "critical_speeds.csv": b"order,speed_hz,speed_hz_low,",
    "target_orders.csv": b"time_s,speed_hz,order_",
}


def options_of_runup(runup: ArgumentParser) -> None:
    add_recording(runup)
    add_tacho(runup)
    runup.add_argument("--orders", nargs="+", type=number_in(""), metavar="K", help="default: 1 2 3")
    runup.add_argument(
        "--quantity", choices=MOTION_UNITS, help="default: the channel's own, and displacement for the target"
    )
    runup.add_argument("--model", help=f"to give the orders at its target: {MODEL}")
    add_inference(runup)
    add_sensors(runup)
    add_seed(runup)
    add_output(runup, "DIR", "write report.html, orders.csv, critical_speeds.csv and, with a model, target_orders.csv")


def run_runup(options: Namespace) -> Output:
    from vibid.cli._channels import sensors_of, strengths_of
    from vibid.core._files import together
    from vibid.report.rotating import _columns, _fields
    from vibid.rotating.run_up._run_up import USUAL_ORDERS

    names = list(_TABLES)[: 0 if options.tacho is None else 3 if options.model else 2]
    files, sensors = outputs_in_folder(options, "report.html", *names), sensors_of(options)
    model = vibid.load_model(options.model) if options.model else None
    signals, tacho = _channels(options, [channel for channel, _ in sensors])
    with naming(options.file):
        result = vibid.run_up(
            signals,
            tacho,
            orders=options.orders or USUAL_ORDERS,
            model=model,
            measured=[point for _, point in sensors] or options.measured,
            source=strengths_of(options.source, model),
            candidates=options.candidate,
            **{
                key: getattr(options, key)
                for key in ("pulses_per_turn", "quantity", "tacho_scale", "target", "exact", "seed")
            },
        )
    with together([*files, *_earlier_tables(options, files)]):
        if files:
            vibid.write_report(result, files[0], recording=options.file.name)
        tables = (_columns.order_columns, _columns.critical_columns, _columns.target_columns)
        for path, columns in zip(files[1:], tables, strict=False):
            save_csv(list(columns(result)), path)
    lines = [*_lines(result), *["For the spectrogram and the plots, pass -o DIR."] * (not (files or options.picture))]
    return Output(
        _fields.run_up_fields(result), lines, result.warnings, files, picture=Picture(result, options.file.name)
    )


def _channels(options: Namespace, named: list[str]) -> tuple[list[vibid.Signal], vibid.Signal | None]:
    from vibid.cli._channels import Channels

    if options.tacho is None and (options.channel_unit or options.channel_sensitivity or options.channel_gain):
        raise VibidError(
            "a channel's own unit, sensitivity or gain needs --tacho. Use --unit, --sensitivity or --gain."
        )
    if len(named) > 1 and options.tacho is not None:
        channels = Channels(options.file, options)
        return channels.several(named), channels.tacho()
    options.channel = named[0] if named else options.channel
    signal, tacho = signal_and_tacho(options)
    return [signal], tacho


def _earlier_tables(options: Namespace, files: list[Path]) -> Iterator[Path]:
    """They must not stay beside the report of a run that has none. Any other file of such a name is the user's."""
    from vibid.core._files import read_bytes

    for name, heading in _TABLES.items() if options.output else ():
        path = options.output / name
        with suppress(ReadError):
            if path not in files and read_bytes(path, 64).startswith(heading) and not path.samefile(options.file):
                yield path


def _lines(result: vibid.RunUp) -> Iterator[str]:
    from vibid.report.rotating import _tables

    if result.tracks:
        yield from (*aligned(_tables.tracks(result)), *result.phase_notes, "")
        yield from aligned(_tables.critical_speeds(result)) if result.critical_speeds else [_tables.NO_CRITICAL_SPEED]
    if result.target:
        yield from ("", f"At {_tables.target_heading(result.target)}:", *aligned(_tables.target(result.target)))
        yield from filter(None, [result.target.why_no_campbell])
