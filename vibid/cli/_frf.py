"""frf."""

from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

from vibid.acquisition.raw._channel import NotAnFrfError
from vibid.cli._channels import Channels
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._modal import mode_fields
from vibid.cli._output import INCONCLUSIVE, Output, aligned
from vibid.core._arrays import Floats
from vibid.core._display import span_hz
from vibid.core._errors import ChannelError, VibidError, naming
from vibid.core._files import together
from vibid.core._signal import Recording, Signal
from vibid.modal.frf._measured import frf
from vibid.modal.frf._ready import read_frf
from vibid.modal.frf._result import Frf, frf_columns
from vibid.report.taps import _tables

ONLY_FOR_RECORDINGS = (
    *("channel_unit", "channel_sensitivity", "channel_gain"),
    *("rate", "sensitivity", "gain", "chain", "segment", "time"),
    *("force_unit", "force_sensitivity", "force_gain", "resolution", "exponential"),
)


def run_frf(options: Namespace) -> Output:
    files = outputs_in_folder(options, "modes.csv", "frf.csv", "report.html")
    result, records = frf_of(options)
    if files:
        from vibid.report._page import write_report

        with together(files):
            write_report(result, files[2], recording=", ".join(path.name for path in options.files))
            save_csv(list(frf_columns(result).items()), files[0])
            unit = f" ({result.unit})" if result.unit else ""
            curves = _curves(result).items()
            save_csv([(name + unit * name.endswith(("_re", "_im")), values) for name, values in curves], files[1])
    keys = ("name", "quantity", "unit", "band_hz", "excitation", "averages", "window_decay_rate_per_s")
    fields = {
        **{key: getattr(result, key) for key in keys},
        "delay_s": result.delay_s,
        "suspected_delay_s": result.suspected_delay_s,
        "modes": [mode_fields(mode) for mode in result.modes],
        "impacts": [asdict(hit) | {"modes": [mode_fields(mode) for mode in hit.modes]} for hit in result.impacts],
        "history": list(
            dict.fromkeys(f"{one.name}: {step}" for pair in records for one in pair for step in one.history)
        ),
        "health": [asdict(finding) for pair in records for one in pair for finding in one.health or ()],
    }
    if not files:
        fields["columns"] = {name: values.tolist() for name, values in _curves(result).items()}
    lines = [
        f"{result.name}: {result.quantity or 'FRF'} over {span_hz(result.band_hz)}{_tables.origin(result)}",
        *(aligned(_tables.frf_modes(result)) if result.modes else ["No mode found."]),
    ]
    for mode in _tables.hit_by_hit(result):
        lines += ["", f"The mode at {mode.frequency_hz:.5g} Hz, hit by hit:", *aligned(_tables.by_impact(result, mode))]
    return Output(fields, lines, result.warnings, files, exit_code=0 if result.modes else INCONCLUSIVE)


def frf_of(options: Namespace) -> tuple[Frf, list[tuple[Signal, Signal]]]:
    """With each recording's force and response."""
    ready = None if options.force else _ready(options)
    records = [] if ready else [_force_and_response(path, options) for path in options.files]
    return ready or _measured(records, options), records


def refuse_recording_options(path: Path, options: Namespace) -> None:
    if given := [key for key in ONLY_FOR_RECORDINGS if getattr(options, key, None) is not None]:
        raise VibidError(
            f"{path} reads as a ready FRF, and --{given[0].replace('_', '-')} is for a recording. "
            "Leave it out; or, if this is a recording, name its force with --force."
        )


def _curves(result: Frf) -> dict[str, Floats]:
    columns = {"frequency_hz": result.frequencies_hz}
    for name, curve in (("h1", result.h1), ("h2", result.h2), ("fitted", result.fitted)):
        if curve is not None:
            columns |= {f"{name}_re": curve.real, f"{name}_im": curve.imag}
    return columns if result.coherence is None else columns | {"coherence": result.coherence}


def _ready(options: Namespace) -> Frf | None:
    """None if the first file is a recording."""
    path = options.files[0]
    settings = {"quantity": options.quantity, "band": options.band, "mode_count": options.modes}
    try:
        result = read_frf(path, channel=options.channel, unit=options.unit, delay_s=options.delay, **settings)
    except NotAnFrfError:
        return None
    if len(options.files) > 1:
        raise VibidError(f"{path} is a ready FRF, and those are fitted one at a time. Name one file.")
    refuse_recording_options(path, options)
    return result


def _measured(records: list[tuple[Signal, Signal]], options: Namespace) -> Frf:
    forces, responses = zip(*records, strict=True)
    with naming(", ".join(map(str, options.files))):
        return frf(
            forces,
            responses,
            quantity=options.quantity,
            band=options.band,
            mode_count=options.modes,
            resolution_hz=options.resolution,
            exponential_end=options.exponential,
            delay_s=options.delay,
        )


def _force_and_response(path: Path, options: Namespace) -> tuple[Signal, Signal]:
    channels = Channels(path, options)
    force, response = _chosen(channels.bare, options)
    signals = (channels.force(force.name), channels.one(response.name))
    if len(options.files) == 1:
        return signals
    first, second = (replace(one, warnings=tuple(f"{path.name}: {text}" for text in one.warnings)) for one in signals)
    return first, second


def _chosen(recording: Recording, options: Namespace) -> tuple[Signal, Signal]:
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
