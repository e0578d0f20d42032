"""integrate and spectrum."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict

from vibid.analysis._integration import integrate
from vibid.analysis._spectrum import Spectrum, spectrum
from vibid.cli._files import check_outputs, load_signal, provenance, save_csv, series
from vibid.cli._output import Output, table
from vibid.core._arrays import Floats
from vibid.core._display import figure, level, span_hz
from vibid.core._errors import naming
from vibid.dsp.spectral._peak_finding import Peak


def run_integrate(options: Namespace) -> Output:
    files = [options.output] if options.output else []
    check_outputs(options, files)
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = integrate(signal, options.to, band=options.band)
    for path in files:
        save_csv(series(result), path)
    assert result.rms is not None and result.band_hz is not None
    fields = {"channel": signal.name, "rms": result.rms, "band_hz": result.band_hz, "edge_s": result.edge_s}
    lines = [
        f"{signal.name}: RMS {options.to} {level(result.rms, result.unit)} over {span_hz(result.band_hz)}",
        f"The first and the last {figure(result.edge_s, 2)} s may be affected by the record's ends.",
    ]
    return Output(fields | provenance(result), lines, result.warnings, files)


def spectrum_columns(result: Spectrum) -> list[tuple[str, Floats]]:
    return [("frequency_hz", result.frequencies_hz), ("amplitude", result.amplitude), ("density", result.density)]


def peak_lines(peaks: Sequence[Peak], unit: str | None) -> list[str]:
    rows = [(figure(peak.frequency_hz, 6), level(peak.amplitude, unit)) for peak in peaks]
    return table(("frequency (Hz)", "amplitude"), rows) if rows else ["No peak stands out from the noise."]


def run_spectrum(options: Namespace) -> Output:
    files = [options.output] if options.output else []
    check_outputs(options, files)
    signal = load_signal(options, lazy=True)
    with naming(options.file):
        result = spectrum(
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
