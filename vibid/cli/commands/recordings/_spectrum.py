"""spectrum."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.cli._files import check_outputs, load_recording, save_csv
from vibid.cli._options import HERTZ, add_band, add_reading, add_spectral
from vibid.cli._output import Output, aligned
from vibid.core._errors import VibidError, naming
from vibid.core._units import MOTION_UNITS
from vibid.report._kinds import PICTURE_SUFFIXES

if TYPE_CHECKING:
    from vibid.core._arrays import Floats

_LIKE_RESOLUTION = 1.2  # noise then reads under 10 % apart


def spectrum_columns(result: vibid.Spectrum) -> list[tuple[str, Floats]]:
    return [("frequency_hz", result.frequencies_hz), ("amplitude", result.amplitude), ("density", result.density)]


def peak_lines(peaks: Sequence[vibid.Peak], unit: str | None) -> list[str]:
    from vibid.report.recordings._fields import peak_rows

    return aligned(peak_rows(peaks, unit)) if peaks else ["No peak stands out from the noise."]


def signals_of(path: Path, options: Namespace, *, every: bool = False) -> list[vibid.Signal]:
    """Those that --channel names, each once. Without it, `every` channel or the only sensor."""
    from vibid.acquisition._sensors import only_sensor

    recording = load_recording(Namespace(**{**vars(options), "file": path, "channel": None, "time": None}), lazy=True)
    named = list(dict.fromkeys(recording[name] for name in options.channel or ()))
    signals = named or (list(recording.channels) if every else [only_sensor(recording)])
    with naming(path):
        return [one.between(*options.time) if options.time and len(one) else one for one in signals]


def options_of_spectrum(spectrum: ArgumentParser) -> None:
    spectrum.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, folders, or patterns with * and ?"
    )
    add_reading(spectrum, "reading the recordings", several_channels=True)
    add_band(spectrum, "in Hz; flat inside, with the roll-off outside")
    add_spectral(spectrum)
    spectrum.add_argument(
        "--quantity", choices=[*MOTION_UNITS, "raw"], help="default: the channel's own; raw needs no unit"
    )
    spectrum.add_argument("--averages", type=int, metavar="N", help="average N half-overlapping segments")
    spectrum.add_argument("--resolution", type=HERTZ, metavar="HZ", help="average segments of this resolution")
    spectrum.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="a .png, .svg, .pdf or .html of the spectra; or else a CSV of amplitude and density in SI",
    )


def _recordings(options: Namespace) -> tuple[list[Path], list[str]]:
    """In the order in which they were named, so that before comes before after."""
    if all(map(Path.is_file, options.files)):
        return list(dict.fromkeys(options.files)), []
    from vibid.acceptance.batch._inputs import expand

    found = [expand([name], filter(None, [options.output])) for name in options.files]  # type: ignore[arg-type]
    for name in (name for one in found for name in one.unmatched):
        raise VibidError(f"there is no recording in {name}. Name a file, or a folder or pattern that holds some.")
    return list(dict.fromkeys(path for one in found for path in one.files)), [
        text for one in found for text in one.warnings
    ]


def run_spectrum(options: Namespace) -> Output:
    from vibid.report.recordings._fields import spectrum_fields, spectrum_headline, spectrum_method

    is_one = len(options.files) == 1 and options.files[0].is_file() and len(options.channel or ()) < 2
    files, (options.files, warnings) = [options.output] if options.output else [], _recordings(options)
    check_outputs(options, files)
    are_alike = len({path.name for path in options.files}) < len(options.files)
    results, fields, lines = dict[str, vibid.Spectrum](), list[dict[str, object]](), list[str]()
    resolutions = []
    for path in options.files:
        for signal in signals_of(path, options):
            result = _spectrum_of(path, signal, options)
            own = f"{path if are_alike else path.name}: " * (len(options.files) > 1)
            resolutions.append(result.resolution_hz)
            if files:  # each holds its waveform, and a folder may have thousands
                results[own + signal.name] = result
            fields.append({"file": str(path), **spectrum_fields(result), "warnings": result.warnings})
            lines += ["", own + spectrum_headline(result), spectrum_method(result)]
            lines += peak_lines(result.peaks, result.signal.unit)
            warnings += (text if is_one else f"{own}{signal.name}: {text}" for text in result.warnings)
    if max(resolutions) > _LIKE_RESOLUTION * min(resolutions):
        warnings.append(
            f"The spectra have {min(resolutions):.3g} to {max(resolutions):.3g} Hz a bin, so their tones can be "
            f"compared but their noise cannot. Give all the same with --resolution {max(resolutions):.6g}."
        )
    for path in files:
        _save(results, warnings, path, options.files[0].name * (len(options.files) == 1))
    return Output(spectrum_fields(result) if is_one else {"spectra": fields}, lines[1:], warnings, files)


def _spectrum_of(path: Path, signal: vibid.Signal, options: Namespace) -> vibid.Spectrum:
    with naming(path):
        return vibid.spectrum(
            signal,
            quantity=options.quantity,
            window=options.window,
            band=options.band,
            averages=options.averages,
            resolution_hz=options.resolution,
            max_peaks=options.peaks,
        )


def _save(results: Mapping[str, vibid.Spectrum], warnings: Sequence[str], path: Path, recording: str) -> None:
    first, *others = results.values()
    if path.suffix.lower() in PICTURE_SUFFIXES:
        from vibid.report._pictures import write_picture
        from vibid.report.recordings._plots import Spectra

        write_picture(Spectra(dict(results), warnings) if others else first, path, recording=recording)
    else:
        columns = [(name, *column) for name, one in results.items() for column in spectrum_columns(one)]
        save_csv([(f"{name}: {heading}" if others else heading, values) for name, heading, values in columns], path)
