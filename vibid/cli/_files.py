"""The files that commands share: the recording named by the options, and CSV outputs."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.core._errors import VibidError, naming

if TYPE_CHECKING:
    from vibid.core._samples import Values


def load_recording(options: Namespace, *, lazy: bool = False) -> vibid.Recording:
    """All channels, or the one that --channel names."""
    keys = ("rate", "unit", "sensitivity", "gain", "chain", "segment")
    recording = vibid.read(
        options.file,
        **{key: getattr(options, key) for key in keys},
        tolerance=getattr(options, "sensor_tolerance", None),
        lazy=lazy,
    )
    signals = recording.channels if options.channel is None else (recording[options.channel],)
    if options.time:
        with naming(options.file):
            signals = tuple(signal.between(*options.time) if len(signal) else signal for signal in signals)
    return replace(recording, channels=signals)


def load_signal(options: Namespace, *, lazy: bool = False) -> vibid.Signal:
    from vibid.acquisition._sensors import only_sensor

    recording = load_recording(options, lazy=lazy)
    return recording.channels[0] if options.channel else only_sensor(recording)


def signal_and_tacho(options: Namespace, *, lazy: bool = False) -> tuple[vibid.Signal, vibid.Signal | None]:
    from vibid.acquisition._sensors import only_sensor
    from vibid.cli._channels import Channels

    if options.tacho is None and options.tacho_scale is None:
        return load_signal(options, lazy=lazy), None
    channels = Channels(options.file, options, lazy=lazy)
    tacho = channels.tacho()
    return channels.one(options.channel or only_sensor(channels.bare, options.tacho).name), tacho


def check_outputs(options: Namespace, outputs: Sequence[Path]) -> None:
    """Before any work, so that a slip costs neither an input nor the wait. A picture that -o names is checked too."""
    from vibid.core._files import recording_files, refuse_overwrite

    outputs = [*outputs, *filter(None, [getattr(options, "picture", None)])]
    inputs = [Path(name) for key in ("model", "chain", "recipe") if (name := getattr(options, key, None))]
    for path in [options.file] if getattr(options, "file", None) else getattr(options, "files", []):
        inputs += recording_files(path)
    for output in outputs:
        refuse_overwrite(output, inputs)
        if output.is_dir():
            raise VibidError(f"{output} is a folder. Name a file to write.")
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise VibidError(f"two results would both be written to {outputs[0]}. Give each its own name.")


def outputs_in_folder(options: Namespace, *names: str) -> list[Path]:
    """These files in the folder that -o names, checked; none without -o."""
    folder = options.output
    if folder and folder.exists() and not folder.is_dir():
        raise VibidError(f"{folder} is a file. Name a folder for the results.")
    outputs = [folder / name for name in names] if folder else []
    check_outputs(options, outputs)
    return outputs


def save_csv(columns: Sequence[tuple[str, Values]], path: Path) -> None:
    from vibid.core._files import replacing, write_csv

    with replacing(path) as temporary:
        write_csv(columns, temporary)


def series(signal: vibid.Signal) -> list[tuple[str, Values]]:
    from vibid.core._samples import Times
    from vibid.core._signal import known_rate, samples_of

    times = Times(len(signal), signal.start_s, known_rate(signal))
    return [("time (s)", times), (f"{signal.quantity} ({signal.unit})", samples_of(signal))]


def provenance(signal: vibid.Signal) -> dict[str, object]:
    from vibid.report import _view

    return _view.provenance(signal)
