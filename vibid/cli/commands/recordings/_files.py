"""info, convert and integrate."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

import vibid
from vibid.cli._files import check_outputs, load_recording, load_signal, save_csv, series
from vibid.cli._options import add_recording
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output, no_picture
from vibid.core._display import figure, level, span_hz
from vibid.core._errors import VibidError, naming
from vibid.core._units import MOTION_UNITS

_CONVERTED = no_picture("To see a recording, use vibid plot; to convert it, end the name in .csv or .tdms, for example")


def options_of_info(info: ArgumentParser) -> None:
    add_recording(info)


def run_info(options: Namespace) -> Output:
    from vibid.acquisition.health._findings import examined
    from vibid.report.recordings import _fields

    recording = load_recording(options, lazy=True)
    recording = replace(recording, channels=tuple(map(examined, recording.channels)))
    rows = _fields.channel_rows(recording.channels, with_rms=True)
    lines = [f"{options.file}: {recording.format}", *aligned(rows, left=2)]
    first = min(signal.start_s for signal in recording.channels)
    if late := [f"{one.name} by {one.start_s - first:.6g} s" for one in recording.channels if one.start_s > first]:
        lines.append(f"Starts later than the first channel: {', '.join(late)}.")
    return Output(_fields.recording_fields(recording), lines, recording.warnings)


def options_of_convert(convert: ArgumentParser) -> None:
    add_recording(convert)
    convert.add_argument("target", nargs="?", type=_CONVERTED, metavar="OUT", help="the same as -o")
    convert.add_argument(
        "-o", "--output", type=_CONVERTED, metavar="OUT", help="ends in .csv, .tdms, .wav, .uff or .parquet"
    )


def run_convert(options: Namespace) -> Output:
    if (options.output is None) == (options.target is None):
        raise VibidError("convert needs one file to write. Name it as in -o out.csv.")
    output = options.output or options.target
    check_outputs(options, [output])
    recording = load_recording(options)
    with naming(options.file):
        done = vibid.convert(recording, output)
    return Output({"format": done.format, "channels": list(recording), "lost": done.lost}, [], done.warnings, [output])


def options_of_integrate(integrate: ArgumentParser) -> None:
    add_recording(integrate, band=True)
    integrate.add_argument("--to", required=True, choices=MOTION_UNITS)
    add_output(integrate, "OUT.csv", "write time in s and the value in SI")


def run_integrate(options: Namespace) -> Output:
    from vibid.report.recordings import _fields

    files = [options.output] if options.output else []
    check_outputs(options, files)
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = vibid.integrate(signal, options.to, band=options.band)
    for path in files:
        save_csv(series(result), path)
    assert result.rms is not None and result.band_hz is not None
    lines = [
        f"{signal.name}: RMS {options.to} {level(result.rms, result.unit)} over {span_hz(result.band_hz)}",
        f"The first and the last {figure(result.edge_s, 2)} s may be affected by the record's ends.",
    ]
    return Output(
        _fields.waveform_fields(result), lines, result.warnings, files, picture=Picture(result, options.file.name)
    )
