"""envelope and diagnose."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

import vibid
from vibid.cli._files import check_outputs, load_signal, outputs_in_folder, save_csv, signal_and_tacho
from vibid.cli._options import HERTZ, MODEL, SPEED, add_band, add_geometry, add_recording, add_tacho
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.cli.commands.recordings._spectrum import peak_lines
from vibid.core._display import span_hz
from vibid.core._errors import VibidError, naming
from vibid.core._units import MOTION_UNITS

_GEOMETRY = ("balls", "ball_diameter", "pitch_diameter")
_TACHO = ("tacho", "tacho_scale")


def _bearing(options: Namespace) -> vibid.Bearing | None:
    balls, *diameters = given = [getattr(options, key) for key in _GEOMETRY]
    if given == [None] * 3 and options.contact_angle is None:
        return None
    if None in given:
        raise VibidError("a bearing needs --balls, --ball-diameter and --pitch-diameter. Give all three.")
    return vibid.Bearing(balls, diameters[0], diameters[1], options.contact_angle or 0.0)


def _diagnosed(options: Namespace, **more: object) -> vibid.Diagnosis:
    if options.speed is not None and options.speed_range:
        raise VibidError("--speed and --speed-range say the same thing. Give one.")
    bearing, (signal, tacho) = _bearing(options), signal_and_tacho(options, lazy=True)
    with naming(options.file):
        return vibid.diagnose(
            signal,
            speed=options.speed_range or options.speed,
            tacho=tacho,
            pulses_per_turn=options.pulses_per_turn,
            tacho_scale=options.tacho_scale,
            bearings=bearing,
            max_peaks=options.peaks,
            **more,  # type: ignore[arg-type]
        )


def _add_machine(command: ArgumentParser) -> None:
    group = command.add_argument_group("naming the peaks")
    group.add_argument("--speed", type=HERTZ, help=f"within 4 %%, {SPEED}")
    group.add_argument("--speed-range", nargs=2, type=HERTZ, metavar=("LO", "HI"), help="find it in the spectrum here")
    add_tacho(group)
    add_geometry(group)
    command.add_argument("--peaks", type=int, default=20, metavar="N", help="list at most N peaks; default: 20")


def options_of_envelope(envelope: ArgumentParser) -> None:
    add_recording(envelope)
    add_band(envelope, "where the impacts ring, in Hz; default: the most impulsive octave")
    _add_machine(envelope)
    add_output(envelope, "OUT.csv", "write the envelope's spectrum, in SI")


def run_envelope(options: Namespace) -> Output:
    from vibid.report.rotating import _fields, _tables

    files = [options.output] if options.output else []
    check_outputs(options, files)
    if any(getattr(options, key) is not None for key in (*_GEOMETRY, "contact_angle", "speed", "speed_range", *_TACHO)):
        named = _diagnosed(options, envelope_band=options.band)
        result, warnings = named.envelope, named.warnings
        fields = _fields.findings(named) | _fields.envelope_fields(replace(result, peaks=named.envelope_peaks))
        rows = [
            *aligned(_tables.peaks(named.envelope_peaks, result.waveform.unit)),
            *_tables.diagnosis(named),
            *_tables.hints(named),
        ]
    else:
        signal = load_signal(options, lazy=True)
        with naming(options.file):
            result = vibid.envelope(signal, options.band, max_peaks=options.peaks)
        warnings, fields = result.warnings, _fields.envelope_fields(result)
        rows = peak_lines(result.peaks, result.waveform.unit)
    for path in files:
        save_csv(list(_fields.envelope_columns(result).items()), path)
    return Output(
        fields, [_fields.envelope_headline(result), *rows], warnings, files, picture=Picture(result, options.file.name)
    )


def options_of_diagnose(diagnose: ArgumentParser) -> None:
    add_recording(diagnose, band=True)
    _add_machine(diagnose)
    diagnose.add_argument("--model", help=f"to name its resonances: {MODEL}")
    diagnose.add_argument("--mains", type=HERTZ, metavar="HZ", help="default: both 50 and 60")
    diagnose.add_argument("--quantity", choices=MOTION_UNITS, help="of the spectrum; default: the channel's own")
    diagnose.add_argument("--envelope-band", nargs=2, type=HERTZ, metavar=("LO", "HI"), help="default: chosen")
    add_output(diagnose, "DIR", "write report.html")


def run_diagnose(options: Namespace) -> Output:
    from vibid.report.rotating import _fields, _tables

    files = outputs_in_folder(options, "report.html")
    result = _diagnosed(
        options,
        model=vibid.load_model(options.model) if options.model else None,
        mains_hz=options.mains,
        **{key: getattr(options, key) for key in ("quantity", "band", "envelope_band")},
    )
    for path in files:
        vibid.write_report(result, path, recording=options.file.name)
    signal, impacts = result.spectrum.signal, result.envelope
    lines = [
        *_tables.diagnosis(result),
        *_tables.hints(result),
        *("", "Spectrum", *aligned(_tables.peaks(result.peaks, signal.unit))),
        *("", f"Envelope of {span_hz(impacts.band_hz)}"),
        *aligned(_tables.peaks(result.envelope_peaks, impacts.waveform.unit)),
    ]
    return Output(
        _fields.diagnosis_fields(result), lines, result.warnings, files, picture=Picture(result, options.file.name)
    )
