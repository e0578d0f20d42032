"""decay."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._files import load_signal, outputs_in_folder, save_csv, series
from vibid.cli._options import add_fit, add_recording
from vibid.cli._output import INCONCLUSIVE, Output, Picture, aligned
from vibid.cli._pictures import add_output
from vibid.core._display import figure
from vibid.core._errors import naming


def options_of_decay(decay: ArgumentParser) -> None:
    add_recording(decay)
    add_fit(decay, "default: all frequencies")
    decay.add_argument("--cycles", type=int, metavar="K", help="the k of the classical peak ratio; default: chosen")
    add_output(decay, "DIR", "write modes.csv, fit.csv and report.html")


def run_decay(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.core._heap import give_back
    from vibid.report.taps._fields import decay_fields

    files = outputs_in_folder(options, "modes.csv", "fit.csv", "report.html")
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = vibid.fit_decay(signal, band=options.band, mode_count=options.modes, cycles=options.cycles)
    give_back()
    if files:
        with together(files):
            _save(result, files, options.file)
    return Output(
        decay_fields(result),
        _lines(result),
        result.warnings,
        files,
        exit_code=0 if result.modes else INCONCLUSIVE,
        picture=Picture(result, options.file.name),
    )


def _save(result: vibid.Decay, files: list[Path], recording: Path) -> None:
    from vibid.modal.decay._decay import decay_columns, whole_fit

    modes, fit, report = files
    vibid.write_report(result, report, recording=recording.name)
    save_csv(list(decay_columns(result).items()), modes)
    (times, (_, values)), unit = series(result.signal), f" ({result.signal.unit})" if result.signal.unit else ""
    save_csv([times, (f"record{unit}", values), (f"fit{unit}", whole_fit(result))], fit)


def _lines(result: vibid.Decay) -> list[str]:
    from vibid.report.taps import _fields, _tables

    dominant, hits = result.dominant, len(result.hits)
    if dominant is None:
        return [_fields.decay_headline(result)]
    detailed = _tables.in_detail(result)
    lines = [
        _fields.decay_headline(result),
        *aligned(_tables.decay_modes(result)),
        "",
        *aligned(_tables.laboratory(detailed), left=1),
    ]
    if hits > 1:
        lines += ["", f"The mode at {dominant.frequency_hz:.5g} Hz, hit by hit:"]
        lines += aligned(_tables.by_hit(result, dominant))
    for mode in detailed:
        if mode.amplitude_dependent:
            lines += ["", f"The mode at {mode.frequency_hz:.5g} Hz is amplitude-dependent:"]
            lines += aligned(_tables.by_amplitude(mode, result.signal.unit))
    if result.tones:
        tones = ", ".join(figure(tone.frequency_hz, 5) for tone in result.tones)
        lines += ["", f"Steady tones, which are not modes: {tones} Hz"]
    return lines
