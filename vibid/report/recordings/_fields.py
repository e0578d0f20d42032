"""The JSON, the summary and the table of a signal, a recording and a spectrum."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from vibid.acquisition.health._findings import examined
from vibid.analysis._overview import Overview
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._display import Rows, figure, level, span_hz
from vibid.core._errors import VibidError
from vibid.core._signal import Recording, Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.report._view import Fields, Summary, View, counted, picked, provenance


def _channel_fields(signal: Signal) -> Fields:
    return {"name": signal.name, **provenance(signal), **picked(signal, "start_s", "rms")}


def waveform_fields(signal: Signal) -> Fields:
    return {"channel": signal.name, **picked(signal, "rms", "band_hz", "edge_s"), **provenance(signal)}


def _signal_fields(signal: Signal) -> Fields:
    """All that `info` says of a channel, and all that `integrate` says of its result."""
    signal = examined(signal)
    return _channel_fields(signal) | waveform_fields(signal) | {"warnings": [*dict.fromkeys(signal.warnings)]}


def recording_fields(recording: Recording) -> Fields:
    recording = replace(recording, channels=tuple(map(examined, recording.channels)))
    channels = [_channel_fields(signal) for signal in recording.channels]
    return {"format": recording.format, "channels": channels, "warnings": recording.warnings}


def spectrum_fields(result: Spectrum) -> Fields:
    return {
        "channel": result.signal.name,
        "rms": result.rms,
        "peaks": [asdict(peak) for peak in result.peaks],
        **picked(result, "band_hz", "window", "resolution_hz", "averages"),
        **provenance(result.signal),
    }


def overview_fields(result: Overview) -> Fields:
    spectra = (one.spectrum and spectrum_fields(one.spectrum) for one in result.channels)
    channels = (_channel_fields(one.signal) for one in result.channels)
    return {"channels": [one | {"spectrum": lines} for one, lines in zip(channels, spectra, strict=True)]}


def _health(signal: Signal) -> str:
    if signal.health is None:
        return "not examined"
    return ", ".join(dict.fromkeys(finding.kind for finding in signal.health)) or ("ok" if len(signal) else "empty")


def channel_rows(signals: Sequence[Signal], *, with_rms: bool = False) -> Rows:
    """The RMS takes a pass over the samples."""
    rows = (
        (
            one.name,
            one.unit or "unknown",
            f"{one.sample_rate:.8g}" if one.sample_rate else "unknown",
            str(len(one)),
            f"{len(one) / one.sample_rate:.5g}" if one.sample_rate else "-",
            *([level(one.rms, one.unit)] if with_rms else []),
            _health(one),
        )
        for one in signals
    )
    return [("channel", "unit", "rate (Hz)", "samples", "length (s)", *["RMS"] * with_rms, "health"), *rows]


def peak_rows(peaks: Sequence[Peak], unit: str | None) -> Rows:
    rows = ((figure(peak.frequency_hz, 6), level(peak.amplitude, unit)) for peak in peaks)
    return [("frequency (Hz)", "amplitude"), *rows]


def spectrum_headline(result: Spectrum) -> str:
    return f"{result.signal.name}: RMS {level(result.rms, result.signal.unit)} over {span_hz(result.band_hz)}"


def spectrum_method(result: Spectrum) -> str:
    averaged = f"{result.averages} averages" if result.averages > 1 else "whole record"
    return f"{result.window} window, {averaged}, {figure(result.resolution_hz)} Hz a bin"


def _signal(signal: Signal) -> Summary:
    start = f", from {signal.start_s:.6g} s on" * bool(signal.start_s)
    band = f", over {span_hz(signal.band_hz)}" if signal.band_hz else ""
    return Summary(f"{signal.quantity or 'an unknown quantity'}{start}{band}", [channel_rows([signal])])


def _recording(recording: Recording) -> Summary:
    name = Path(recording.path).name
    return Summary(
        f"{name} ({recording.format}), {counted(len(recording), 'channel')}", [channel_rows(recording.channels)]
    )


def _spectrum(result: Spectrum) -> Summary:
    return Summary(spectrum_headline(result), [peak_rows(result.peaks, result.signal.unit)], [spectrum_method(result)])


def _overview(result: Overview) -> Summary:
    return Summary(counted(len(result.channels), "channel"), [channel_rows([one.signal for one in result.channels])])


def _samples(recording: Recording) -> dict[str, Floats]:
    """The time, and a column for each channel that has samples."""
    filled = [one for one in recording.channels if len(one)]
    if len({(one.sample_rate, one.start_s) for one in filled}) > 1:
        raise VibidError(
            f"the channels of {recording.path} differ in their rate or their start, so no one column holds their "
            "times. Make a table for each, as in recording[1].to_pandas()."
        )
    columns = {one.name + f" ({one.unit})" * bool(one.unit): one.values for one in filled}
    return {"time (s)": max(filled, key=len).times_s, **columns} if filled else {}


VIEWS = {
    Overview: View(overview_fields, _overview),
    Signal: View(_signal_fields, _signal),
    Recording: View(recording_fields, _recording, _samples),
    Spectrum: View(spectrum_fields, _spectrum),
}
