"""frf."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import vibid
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._options import HERTZ, add_fit, add_frf_files, number_in
from vibid.cli._output import INCONCLUSIVE, Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.core._errors import ChannelError, VibidError, naming
from vibid.core._units import FRF_UNITS

ONLY_FOR_RECORDINGS = (
    *("channel_unit", "channel_sensitivity", "channel_gain"),
    *("rate", "sensitivity", "gain", "chain", "segment", "time"),
    *("force_unit", "force_sensitivity", "force_gain", "resolution", "exponential"),
)


def options_of_frf(frf: ArgumentParser) -> None:
    add_frf_files(frf, "recordings, or one ready FRF as text or UFF")
    add_fit(frf, "default: what the force excites")
    frf.add_argument("--quantity", choices=FRF_UNITS, help="default: receptance, where the units are known")
    frf.add_argument("--resolution", type=HERTZ, metavar="HZ", help="one over a block's length; default: chosen")
    frf.add_argument(
        "--exponential",
        type=number_in(""),
        metavar="END",
        help="for hits: the exponential window's last value, such as 1%%, or 1 for none; default: chosen",
    )
    add_output(frf, "DIR", "write modes.csv, frf.csv and report.html")


def run_frf(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.core._heap import give_back
    from vibid.modal.frf._result import frf_columns
    from vibid.report.taps import _fields, _tables

    files = outputs_in_folder(options, "modes.csv", "frf.csv", "report.html")
    result = frf_of(options)
    give_back()
    names = ", ".join(path.name for path in options.files)
    if files:
        with together(files):
            vibid.write_report(result, files[2], recording=names)
            save_csv(list(frf_columns(result).items()), files[0])
            unit = f" ({result.unit})" if result.unit else ""
            curves = _fields.curves(result).items()
            save_csv([(name + unit * name.endswith(("_re", "_im")), values) for name, values in curves], files[1])
    fields = _fields.frf_fields(result, with_curves=not files)
    lines = [
        _fields.frf_headline(result),
        *(aligned(_tables.frf_modes(result)) if result.modes else ["No mode found."]),
    ]
    for mode in _tables.hit_by_hit(result):
        lines += ["", f"The mode at {mode.frequency_hz:.5g} Hz, hit by hit:", *aligned(_tables.by_impact(result, mode))]
    return Output(
        fields,
        lines,
        result.warnings,
        files,
        exit_code=0 if result.modes else INCONCLUSIVE,
        picture=Picture(result, names),
    )


def frf_of(options: Namespace) -> vibid.Frf:
    ready = None if options.force else _ready(options)
    return ready or _measured([_force_and_response(path, options) for path in options.files], options)


def refuse_recording_options(path: Path, options: Namespace) -> None:
    if given := [key for key in ONLY_FOR_RECORDINGS if getattr(options, key, None) is not None]:
        raise VibidError(
            f"{path} reads as a ready FRF, and --{given[0].replace('_', '-')} is for a recording. "
            "Leave it out; or, if this is a recording, name its force with --force."
        )


def _ready(options: Namespace) -> vibid.Frf | None:
    """None if the first file is a recording."""
    from vibid.acquisition.raw._channel import NotAnFrfError

    path = options.files[0]
    settings = {"quantity": options.quantity, "band": options.band, "mode_count": options.modes}
    try:
        result = vibid.read_frf(path, channel=options.channel, unit=options.unit, delay_s=options.delay, **settings)
    except NotAnFrfError:
        return None
    if len(options.files) > 1:
        raise VibidError(f"{path} is a ready FRF, and those are fitted one at a time. Name one file.")
    refuse_recording_options(path, options)
    return result


def _measured(records: list[tuple[vibid.Signal, vibid.Signal]], options: Namespace) -> vibid.Frf:
    forces, responses = zip(*records, strict=True)
    with naming(", ".join(map(str, options.files))):
        return vibid.frf(
            forces,
            responses,
            quantity=options.quantity,
            band=options.band,
            mode_count=options.modes,
            resolution_hz=options.resolution,
            exponential_end=options.exponential,
            delay_s=options.delay,
        )


def _force_and_response(path: Path, options: Namespace) -> tuple[vibid.Signal, vibid.Signal]:
    from vibid.cli._channels import Channels

    channels = Channels(path, options, lazy=True)
    force, response = _chosen(channels.bare, options)
    signals = (channels.force(force.name), channels.one(response.name))
    if len(options.files) == 1:
        return signals
    first, second = (replace(one, warnings=tuple(f"{path.name}: {text}" for text in one.warnings)) for one in signals)
    return first, second


def _chosen(recording: vibid.Recording, options: Namespace) -> tuple[vibid.Signal, vibid.Signal]:
    names = ", ".join(map(repr, list(recording)[:20]))
    filled = [signal for signal in recording.channels if len(signal)]
    forces = [signal for signal in filled if signal.quantity == "force"]
    if options.force is None and len(forces) != 1:
        raise ChannelError(
            f"{recording.path} reads as a recording. Name its force with --force: {names}. "
            "If it is a ready FRF, head its first column frequency (Hz)."
        )
    force = forces[0] if options.force is None else recording[options.force]
    others = [signal for signal in filled if signal is not force]
    if options.channel is None and len(others) != 1:
        raise ChannelError(
            f"{recording.path} has {len(others)} channels beside the force. Name the response with --channel: {names}."
        )
    response = others[0] if options.channel is None else recording[options.channel]
    if response is force:
        raise ChannelError(f"{force.name!r} is both the force and the response. Name two channels of: {names}.")
    return force, response
