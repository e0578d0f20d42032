"""calibrate."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import vibid
from vibid.cli._files import check_outputs
from vibid.cli._options import (
    HERTZ,
    MODEL,
    SPEED,
    Once,
    add_band,
    add_force,
    add_reading,
    add_seed,
    add_sensors,
    add_tacho,
    number_in,
)
from vibid.cli._output import INCONCLUSIVE, Output, Picture, aligned
from vibid.cli._pictures import ENDINGS, add_output, picture_path, write_picture
from vibid.cli.commands._frf import refuse_recording_options
from vibid.core._errors import ChannelError, VibidError, naming

if TYPE_CHECKING:
    from vibid.cli._channels import Channels
    from vibid.identification.calibration._evidence import Evidence


_Sensors = Sequence[tuple[str | None, str | None]]  # each one's channel and point


def options_of_calibrate(calibrate: ArgumentParser) -> None:
    calibrate.add_argument("model", metavar="MODEL", help=MODEL)
    calibrate.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a recording of a force and responses, or of responses alone; a ready FRF; or a W from vibid measure",
    )
    calibrate.add_argument(
        "--fit",
        action="append",
        metavar="KEY[=PRIOR]",
        help='a parameter, such as "links.*.stiffness=0.3"; repeat for several. Default: all in [tolerances]',
    )
    calibrate.add_argument(
        "--source", action="append", metavar="NAME", help="where the hammer hit: once, or once for each FILE"
    )
    calibrate.add_argument("--measured", action="append", metavar="POINT", help="where the sensor sat, likewise")
    calibrate.add_argument("--target", action=Once, metavar="POINT", help="for a W: where its other sensor sat")
    calibrate.add_argument(
        "--sensor",
        action="append",
        metavar="CHANNEL=POINT[:DIRECTION]",
        help="repeat for several; default: the channels that are named after points, or the only one",
    )
    calibrate.add_argument(
        "--frequency", action="append", metavar="[MODE=]HZ", help="a measured natural frequency; repeat for several"
    )
    calibrate.add_argument(
        "--frequency-tolerance",
        type=number_in(""),
        default=0.01,
        metavar="SHARE",
        help="their 95 %% bound; default: 1%%",
    )
    shaft = calibrate.add_argument_group("tests on a turning shaft")
    shaft.add_argument(
        "--speed", type=HERTZ, action="append", help=f"once, or once for each FILE with 0 for standstill; {SPEED}"
    )
    add_tacho(shaft)
    add_band(calibrate, "fit the curves within it, in Hz; default: what the force excites")
    add_reading(calibrate, "reading the responses; of a ready FRF, --channel and --unit (such as m/N)")
    add_force(calibrate)
    add_sensors(calibrate)
    add_seed(calibrate)
    add_output(calibrate, "NEW.toml", "write the fitted model", unsaved="the fitted model")
    calibrate.add_argument(
        "--report", type=picture_path, metavar="OUT.html", help=f"write the curves, before and after: {ENDINGS}"
    )


def run_calibrate(options: Namespace) -> Output:
    from vibid.cli._channels import Channels, sensors_of
    from vibid.core._files import together
    from vibid.core._toml import has_table
    from vibid.identification._shaft import shaft_of
    from vibid.models.description._model import MEASURED_W
    from vibid.report.model._fields import calibration_fields

    files = [path for path in (options.output, options.report) if path]
    check_outputs(options, files)
    if not options.files and not options.frequency:
        raise VibidError(
            "there is nothing to calibrate on. Name a tap test's FILE after the model, or give --frequency."
        )
    model, parameters = vibid.load_model(options.model), _parameters(options.fit)
    evidence: list[Evidence] = [_frequency(text, options.frequency_tolerance) for text in options.frequency or ()]
    ready, remarks, recorded = [], list[str](), False
    if options.speed and not options.files:
        raise VibidError("--speed belongs to a tap test's FILE, and a --frequency is that of the standing shaft.")
    for path, source, point, speed in zip(
        options.files, *(_for_each(options, key) for key in ("source", "measured", "speed")), strict=True
    ):
        sensors: _Sensors = sensors_of(options) or [(options.channel, point)]
        if path.suffix.lower() == ".toml" and has_table(path, MEASURED_W):
            evidence.append(vibid.Ratio(vibid.load_w(path), source, point, options.target, speed))
        elif taps := _ready_taps(path, options, source, sensors):
            evidence += [replace(one, speed=speed) for one in taps]
            ready.append(path)
        else:
            channels = Channels(path, options)
            with naming(path):
                shaft = shaft_of(speed or None, channels.tacho(), options.pulses_per_turn, options.tacho_scale)
            speed, remarks = shaft.speed.hz if shaft.speed else speed, [*remarks, *shaft.warnings]
            evidence += [replace(one, speed=speed) for one in _recorded(channels, options, model, source, sensors)]
            recorded = True
    if options.tacho and not recorded:
        raise VibidError("--tacho names a channel of a recording, and no FILE is one. Give --speed instead.")
    if ready and not recorded:
        refuse_recording_options(ready[0], options)
    result = vibid.calibrate(model, evidence, parameters=parameters, band=options.band, seed=options.seed)
    picture = Picture(result, ", ".join(path.name for path in options.files))
    with together(files):
        if options.output:
            vibid.save_model(result.model, options.output)
        if options.report:
            write_picture(picture, options.report)
    warnings = (*result.warnings, *remarks)
    return Output(
        calibration_fields(result), _lines(result), warnings, files, 0 if result.fits else INCONCLUSIVE, picture=picture
    )


def _parameters(texts: Sequence[str] | None) -> dict[str, float | None] | None:
    from vibid.cli._channels import number_of, pair_of

    parameters: dict[str, float | None] = {}
    for text in texts or ():
        key, prior = pair_of(text, "--fit", "links.joint.stiffness=0.3") if "=" in text else (text, None)
        parameters[key] = None if prior is None else number_of(prior, "", f"--fit {key}")
    return parameters or None


def _frequency(text: str, tolerance: float) -> vibid.NaturalFrequency:
    from vibid.cli._channels import number_of, pair_of

    mode, hertz = pair_of(text, "--frequency", "2=335.7") if "=" in text else (None, text)
    if mode is not None and not (mode.isdecimal() and len(mode) < 9):
        raise VibidError(f"--frequency {text} does not start with a mode's number. Write it like 2=335.7.")
    return vibid.NaturalFrequency(number_of(hertz, "Hz", "--frequency"), None if mode is None else int(mode), tolerance)


def _for_each(options: Namespace, key: str) -> list[Any]:
    given, count = getattr(options, key) or [None], len(options.files)
    if len(given) not in (1, count):
        raise VibidError(f"--{key} is given {len(given)} times for {count} files. Give it once, or once for each file.")
    return list(given * count if len(given) == 1 else given)


def _ready_taps(path: Path, options: Namespace, source: str | None, sensors: _Sensors) -> list[vibid.Tap]:
    """Empty if the file is a recording."""
    from vibid.acquisition.raw._channel import NotAnFrfError

    if options.force:
        return []
    try:
        curves = [
            (vibid.read_frf(path, channel=name, unit=options.unit, band=options.band), at) for name, at in sensors
        ]
    except NotAnFrfError:
        return []
    return [vibid.Tap(curve, source, at, options.sensor_tolerance or 0.0) for curve, at in curves]


def _recorded(
    channels: Channels, options: Namespace, model: vibid.Model, source: str | None, sensors: _Sensors
) -> Sequence[vibid.Tap | vibid.Ratio]:
    bare = channels.bare
    names = ", ".join(map(repr, list(bare)[:20]))
    forces = [bare[options.force].name] if options.force else [name for name in bare if bare[name].quantity == "force"]
    if sensors[0][0] is None:
        tacho = bare[options.tacho].name if options.tacho else None
        others = [name for name in bare if name not in (*forces, tacho) and len(bare[name])]
        named = [(name, name) for name in others if name in model.points and sensors[0][1] is None]
        if not named and len(others) != 1:
            raise ChannelError(f"{bare.path}: say where its sensors sat, with --sensor CHANNEL=POINT. It has {names}.")
        sensors = named or [(others[0], sensors[0][1])]
    if len(forces) > 1 or (not forces and len(sensors) < 2):
        raise ChannelError(
            f"{bare.path}: name its force with --force: {names}. Without a force, two or more --sensor give a ratio."
        )
    if any(bare[str(channel)].name in forces for channel, _ in sensors):
        raise ChannelError(f"{forces[0]!r} is both the force and a response. Name different channels of: {names}.")
    signals, points = channels.several([str(channel) for channel, _ in sensors]), [point for _, point in sensors]
    force = channels.force(forces[0]) if forces else None
    with naming(bare.path):
        if force is not None:
            return [
                vibid.Tap(vibid.frf(force, one, band=options.band), source, at, one.tolerance)
                for one, at in zip(signals, points, strict=True)
            ]
        pairs = zip(signals[1:], points[1:], strict=True)
        return [
            vibid.Ratio(vibid.measure_w(signals[0], one, band=options.band), source, points[0], at) for one, at in pairs
        ]


def _lines(result: vibid.Calibration) -> list[str]:
    from vibid.report.model import _tables

    lines = [_tables.verdict(result), *aligned(_tables.parameters(result), left=1), *_tables.trades(result)]
    if result.curves:
        lines += ["", *aligned(_tables.curves(result), left=1)]
    if result.frequencies:
        lines += ["", *aligned(_tables.frequencies(result))]
    return lines
