"""info and convert."""

from argparse import Namespace
from dataclasses import replace

from vibid.acquisition._convert import convert
from vibid.acquisition.health._findings import examined
from vibid.cli._files import check_outputs, load_recording, provenance
from vibid.cli._output import Output, table
from vibid.core._display import level
from vibid.core._errors import VibidError, naming
from vibid.core._signal import Signal


def run_info(options: Namespace) -> Output:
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


def _row(signal: Signal, rms: float | None) -> tuple[object, ...]:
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


def run_convert(options: Namespace) -> Output:
    if (options.output is None) == (options.target is None):
        raise VibidError("convert needs one file to write. Name it as in -o out.csv.")
    output = options.output or options.target
    check_outputs(options, [output])
    recording = load_recording(options)
    with naming(options.file):
        done = convert(recording, output)
    return Output({"format": done.format, "channels": list(recording), "lost": done.lost}, [], done.warnings, [output])
