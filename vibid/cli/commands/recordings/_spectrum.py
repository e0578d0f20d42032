"""spectrum."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.cli._files import check_outputs, load_signal, provenance, save_csv
from vibid.cli._options import HERTZ, add_recording, add_spectral
from vibid.cli._output import Output, table
from vibid.core._display import figure, level, span_hz
from vibid.core._errors import naming
from vibid.core._units import MOTION_UNITS

if TYPE_CHECKING:
    from vibid.core._arrays import Floats


def spectrum_columns(result: vibid.Spectrum) -> list[tuple[str, Floats]]:
    return [("frequency_hz", result.frequencies_hz), ("amplitude", result.amplitude), ("density", result.density)]


def peak_lines(peaks: Sequence[vibid.Peak], unit: str | None) -> list[str]:
    rows = [(figure(peak.frequency_hz, 6), level(peak.amplitude, unit)) for peak in peaks]
    return table(("frequency (Hz)", "amplitude"), rows) if rows else ["No peak stands out from the noise."]


def options_of_spectrum(spectrum: ArgumentParser) -> None:
    add_recording(spectrum, band=True)
    add_spectral(spectrum)
    spectrum.add_argument(
        "--quantity", choices=[*MOTION_UNITS, "raw"], help="default: the channel's own; raw needs no unit"
    )
    spectrum.add_argument("--averages", type=int, metavar="N", help="average N half-overlapping segments")
    spectrum.add_argument("--resolution", type=HERTZ, metavar="HZ", help="average segments of this resolution")
    spectrum.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write amplitude and density in SI")


def run_spectrum(options: Namespace) -> Output:
    files = [options.output] if options.output else []
    check_outputs(options, files)
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = vibid.spectrum(
            signal,
            quantity=options.quantity,
            window=options.window,
            band=options.band,
            averages=options.averages,
            resolution_hz=options.resolution,
            max_peaks=options.peaks,
        )
    for path in files:
        save_csv(spectrum_columns(result), path)
    fields = {
        "channel": signal.name,
        "rms": result.rms,
        "peaks": [asdict(peak) for peak in result.peaks],
        "band_hz": result.band_hz,
        "window": result.window,
        "resolution_hz": result.resolution_hz,
        "averages": result.averages,
    }
    unit = result.signal.unit
    averaged = f"{result.averages} averages" if result.averages > 1 else "whole record"
    lines = [
        f"{signal.name}: RMS {level(result.rms, unit)} over {span_hz(result.band_hz)}",
        f"{result.window} window, {averaged}, {figure(result.resolution_hz)} Hz a bin",
        *peak_lines(result.peaks, unit),
    ]
    return Output(fields | provenance(result.signal), lines, result.warnings, files)
