"""identify, and demo, which is identify on a synthetic recording."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from vibid._display import figure, level, span_hz
from vibid._errors import VibidError, naming
from vibid.cli._files import load_signal, outputs_in_folder, provenance, save_csv, series
from vibid.cli._output import Output, table
from vibid.cli._signals import spectrum_columns
from vibid.identification._identify import identify
from vibid.identification._result import Identification
from vibid.models._model import load_model
from vibid.synthesis import _demo

_FILES = ("target.csv", "spectrum.csv", "report.html")


def _save(result: Identification, files: list[Path], recording: Path, demo: _demo.Demo | None = None) -> None:
    from vibid.report._page import write_page

    waveform, spectrum, report = files
    write_page(result, report, recording.name, demo)
    save_csv(series(result.waveform), waveform)
    save_csv(spectrum_columns(result.spectrum), spectrum)


def run_identify(options: Namespace) -> Output:
    if options.sensor is not None:
        if "=" not in options.sensor or options.channel or options.measured:
            raise VibidError("--sensor stands for --channel and --measured together. Write it alone, as in ai0=seat1.")
        options.channel, _, options.measured = options.sensor.rpartition("=")
    files = outputs_in_folder(options, *_FILES)
    model, signal = load_model(options.model), load_signal(options)
    with naming(options.file):
        result = identify(
            signal,
            model,
            band=options.band,
            quantity=options.quantity,
            source=options.source,
            measured=options.measured,
            target=options.target,
            window=options.window,
            max_peaks=options.peaks,
        )
    if files:
        _save(result, files, options.file)
    return Output(_fields(result), _lines(result), result.warnings, files)


def run_demo(options: Namespace) -> Output:
    files = outputs_in_folder(options, *_FILES)
    demo = _demo.run_demo(options.output)
    result, truth = demo.identification, options.output / "synthetic_truth.csv"
    _save(result, files, demo.path, demo)
    save_csv(series(demo.truth), truth)
    against_truth = {"waveform_error": demo.waveform_error, "tones": [asdict(tone) for tone in demo.tones]}
    rows = [
        (
            f"{tone.frequency_hz:.2f}",
            level(tone.true_amplitude, "m"),
            level(tone.estimated_amplitude, "m"),
            f"{tone.error:+.3%}",
        )
        for tone in demo.tones
    ]
    lines = [
        "A synthetic recording from the stand's housing, and the tip's vibration inferred from it.",
        _lines(result)[0],
        *table(("frequency (Hz)", "truth", "estimate", "error"), rows),
        f"The waveform's error is {demo.waveform_error:.2%} of its RMS.",
    ]
    fields = _fields(result) | {"synthetic": True, "truth": against_truth}
    return Output(fields, lines, result.warnings, [demo.path, truth, *files])


def _fields(result: Identification) -> dict[str, object]:
    return {
        "channel": result.record.name,
        "model": result.model.name,
        "source": result.transfer.source,
        "measured": result.transfer.measured,
        "target": result.transfer.target,
        "rms": result.rms,
        "peaks": [asdict(peak) for peak in result.peaks],
        "band_hz": result.band_hz,
        "untrusted_bands_hz": result.untrusted_bands_hz,
        "noise_rms": result.noise_rms,
        "edge_s": result.waveform.edge_s,
        "window": result.spectrum.window,
        **provenance(result.waveform),
    }


def _lines(result: Identification) -> list[str]:
    unit = result.waveform.unit
    rows = [
        (
            figure(peak.frequency_hz, 6),
            level(peak.amplitude, unit),
            " to ".join(level(end, unit) for end in peak.amplitude_ci95),
            "yes" if peak.trusted else "NO",
        )
        for peak in result.peaks
    ]
    headings = ("frequency (Hz)", "amplitude", "95 % interval (noise)", "trusted")
    return [
        f"{result.transfer.target}: RMS {result.waveform.quantity} {level(result.rms, unit)} "
        f"over {span_hz(result.band_hz)}",
        *(table(headings, rows) if rows else ["No peak stands out from the noise."]),
        f"Untrusted bands: {', '.join(map(span_hz, result.untrusted_bands_hz)) or 'none'}",
    ]
