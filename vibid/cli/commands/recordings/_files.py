"""info, convert and integrate."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs, load_recording, load_signal, provenance, save_csv, series
from vibid.cli._options import add_recording
from vibid.cli._output import Output, table
from vibid.core._display import figure, level, span_hz
from vibid.core._errors import VibidError, naming
from vibid.core._units import MOTION_UNITS


def options_of_info(info: ArgumentParser) -> None:
    add_recording(info)


def run_info(options: Namespace) -> Output:
    from vibid.acquisition.health._findings import examined

    recording = load_recording(options, lazy=True)
    recording = replace(recording, channels=tuple(map(examined, recording.channels)))
    levels = [signal.rms for signal in recording.channels]
    channels = [
        {"name": signal.name, **provenance(signal), "start_s": signal.start_s, "rms": rms}
        for signal, rms in zip(recording.channels, levels, strict=True)
    ]
    headings = ("channel", "unit", "rate (Hz)", "samples", "length (s)", "RMS", "health")
    lines = [f"{options.file}: {recording.format}", *table(headings, map(_row, recording.channels, levels), left=2)]
    first = min(signal.start_s for signal in recording.channels)
    if late := [f"{one.name} by {one.start_s - first:.6g} s" for one in recording.channels if one.start_s > first]:
        lines.append(f"Starts later than the first channel: {', '.join(late)}.")
    return Output({"format": recording.format, "channels": channels}, lines, recording.warnings)


def _row(signal: vibid.Signal, rms: float | None) -> tuple[object, ...]:
    rate = signal.sample_rate
    return (
        signal.name,
        signal.unit or "unknown",
        f"{rate:.8g}" if rate else "unknown",
        len(signal),
        f"{len(signal) / rate:.5g}" if rate else "-",
        "-" if rms is None else level(rms, signal.unit),
        ", ".join(dict.fromkeys(finding.kind for finding in signal.health or ())) or ("ok" if len(signal) else "empty"),
    )


def options_of_convert(convert: ArgumentParser) -> None:
    add_recording(convert)
    convert.add_argument("target", nargs="?", type=Path, metavar="OUT", help="the same as -o")
    convert.add_argument("-o", "--output", type=Path, metavar="OUT", help="ends in .csv, .tdms, .wav, .uff or .parquet")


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
    integrate.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write time in s and the value in SI")


def run_integrate(options: Namespace) -> Output:
    files = [options.output] if options.output else []
    check_outputs(options, files)
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = vibid.integrate(signal, options.to, band=options.band)
    for path in files:
        save_csv(series(result), path)
    assert result.rms is not None and result.band_hz is not None
    fields = {"channel": signal.name, "rms": result.rms, "band_hz": result.band_hz, "edge_s": result.edge_s}
    lines = [
        f"{signal.name}: RMS {options.to} {level(result.rms, result.unit)} over {span_hz(result.band_hz)}",
        f"The first and the last {figure(result.edge_s, 2)} s may be affected by the record's ends.",
    ]
    return Output(fields | provenance(result), lines, result.warnings, files)
