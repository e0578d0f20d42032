"""The pictures of a signal, a recording, spectra and an overview."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from vibid.analysis._overview import ChannelOverview, Overview, Spectrogram, Trace, trace_of
from vibid.analysis._spectrum import Spectrum
from vibid.core._display import level
from vibid.core._errors import VibidError
from vibid.core._signal import Recording, Signal
from vibid.report._curves import draw_spectrum
from vibid.report._overlay import overlay
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import axis_label, legend, next_colour, once, plain, say, stacked_axes, styled
from vibid.report.recordings._fields import spectrum_headline, spectrum_method
from vibid.report.recordings._marks import FAULTS, colour_range, described, shown_lines

_COLUMNS = 1500  # about as many as a picture has pixels across
_MOST_CHANNELS = 32  # a taller picture takes minutes to lay out, and no viewer shows it


@dataclass(frozen=True)
class Spectra:
    """Several, to be laid over each other."""

    by_name: dict[str, Spectrum]
    warnings: Sequence[str]


def _trace(axes: Axes, trace: Trace, label: str | None) -> None:
    signal, (first, last) = trace.signal, trace.span
    name, factor = axis_label(signal.quantity, signal.unit)
    times, values = trace.outline(trace.span, _COLUMNS)
    axes.plot(times, factor * values, color=next_colour(axes), linewidth=0.6, label=label)
    for kind in trace.faults:
        (words, colour), (starts, stops) = FAULTS[kind], trace.faulty(kind, trace.span, _COLUMNS)
        # The edge shows a fault that is narrower than a pixel.
        looks: dict[str, Any] = {"facecolor": (colour, 0.25), "edgecolor": (colour, 0.6), "linewidth": 1.0, "zorder": 1}
        spans = list(zip(starts, stops - starts, strict=True))
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), label=once(axes, words), **looks)
    for start in (first, last - signal.edge_s) if signal.edge_s else ():
        words = once(axes, "affected by the ends") or ""
        axes.axvspan(start, start + signal.edge_s, color="0.5", alpha=0.3, zorder=3, label=words)
    axes.set(xlabel="time (s)" if signal.sample_rate else "sample", ylabel=name, xlim=(first, last))


def _signal(axes: Axes, signal: Signal) -> None:
    if not len(signal):
        raise VibidError(f"channel {signal.name!r} is empty, so there is nothing to draw. Choose another.")
    _trace(axes, trace_of(signal.to_si()), plain(signal.name))


def _filled(recording: Recording) -> list[Signal]:
    return [signal for signal in recording.channels if len(signal)][:_MOST_CHANNELS]


def _alike(axes: Axes, recording: Recording) -> None:
    """One Axes has one unit, so only the channels that share the first one's."""
    signals = _filled(recording)
    for signal in signals:
        if signal.to_si().unit == signals[0].to_si().unit:
            _signal(axes, signal)


def _channels(recording: Recording) -> Figure:
    signals = _filled(recording)
    figure, rows = stacked_axes([max(1.5, 3.6 / len(signals))] * len(signals))
    for axes, signal in zip(rows, signals, strict=True):
        _signal(axes, signal)
        legend(axes)
        axes.label_outer()
    return figure


def _spectrum(axes: Axes, result: Spectrum, label: str | None = None) -> None:
    part = shown_lines(result)
    peaks = [(one.frequency_hz, one.amplitude, f"{one.frequency_hz:.5g}") for one in result.peaks]
    label = plain(label or result.signal.name, 60)
    draw_spectrum(axes, result.frequencies_hz[part], result.amplitude[part], result.signal.unit, peaks, label=label)


def _overlaid(result: Spectra) -> Figure:
    """Those of one unit share their axes."""
    units = list(dict.fromkeys(one.signal.unit for one in result.by_name.values()))
    figure, rows = stacked_axes([max(2.6, 4.0 / len(units))] * len(units), share_x=False)
    for name, one in result.by_name.items():
        with overlay(axes := rows[units.index(one.signal.unit)]):
            _spectrum(axes, one, name)
    for axes in rows:
        for curve in axes.lines:
            curve.set_alpha(0.75)  # so that the last does not hide the first
        legend(axes, 3)
    return figure


def _spectrogram(axes: Axes, cells: Spectrogram) -> None:
    name, factor = axis_label("amplitude", cells.unit)
    low, high = (factor * end for end in colour_range(cells))
    (first, last), (lowest, highest) = cells.extent
    image = axes.imshow(
        (factor * cells.amplitude).clip(low),
        norm=LogNorm(low, high),
        extent=(first, last, lowest, highest),
        origin="lower",
        aspect="auto",
    )
    axes.set(xlabel="time (s)", ylabel="frequency (Hz)")
    axes.grid(visible=False)
    scale = axes.inset_axes((1.01, 0, 0.015, 1))
    axes.figure.colorbar(image, cax=scale, label=name, format=FuncFormatter(lambda value, _: f"{value:g}"))
    scale.minorticks_off()


def _channel(one: ChannelOverview, waveform: Axes, spectrogram: Axes, spectrum: Axes) -> None:
    _trace(waveform, one._trace, None)
    legend(waveform)
    # The findings that lie nowhere in particular have no marks.
    unmarked = [finding.kind for finding in one.signal.health or () if finding.kind not in one._trace.faults]
    kinds = ", ".join(dict.fromkeys(unmarked)).replace("_", " ")
    waveform.set_title(plain(one.signal.name) + f": {kinds}" * bool(kinds), loc="left", fontsize=10, weight="bold")
    if one.spectrogram:
        _spectrogram(spectrogram, one.spectrogram)
        spectrogram.set_xlim(one._trace.span)
        waveform.set(xlabel="")
    if one.spectrum:
        _spectrum(spectrum, one.spectrum)
    for axes, name, part in ((spectrogram, "spectrogram", one.spectrogram), (spectrum, "spectrum", one.spectrum)):
        if not part:
            axes.set_axis_off()
            say(axes, f"no {name}; see the warnings")


def _overview(result: Overview) -> Figure:
    """A single channel has the whole width for each of its plots."""
    channels = result.channels[:_MOST_CHANNELS]
    if len(channels) == 1:
        figure, rows = stacked_axes([2.2, 2.6, 2.6], share_x=False)
        _channel(channels[0], *rows)
        return figure
    figure = Figure(figsize=(12.8, 3.6 * len(channels)), layout="constrained")
    grid = figure.add_gridspec(2 * len(channels), 2, width_ratios=(3, 2))
    for row, one in zip(range(0, 2 * len(channels), 2), channels, strict=True):
        _channel(one, *styled(map(figure.add_subplot, (grid[row, 0], grid[row + 1, 0], grid[row : row + 2, 1]))))
    return figure


def _with_rest(warnings: Sequence[str], count: int) -> list[str]:
    rest = f"Only the first {_MOST_CHANNELS} of {count} channels are drawn. Choose others with --channel."
    return [rest] * (count > _MOST_CHANNELS) + [*warnings]


def _about_overview(result: Overview) -> Caption:
    lines = [
        f"{one.signal.name}: {described(one.signal)}"
        + (f"; RMS {level(one.spectrum.rms, one.signal.unit)}, {spectrum_method(one.spectrum)}" if one.spectrum else "")
        for one in result.channels[:_MOST_CHANNELS]
    ]
    return Caption(
        "Waveform, spectrogram and spectrum", lines, warnings=_with_rest(result.warnings, len(result.channels))
    )


def _about_spectra(result: Spectra) -> Caption:
    lines = [f"{name}{spectrum_headline(one).removeprefix(one.signal.name)}" for name, one in result.by_name.items()]
    return Caption("Spectra", lines)


PICTURES = {
    Signal: Picture(lambda signal: Caption(signal.name, [described(signal)]), _signal),
    Recording: Picture(
        lambda one: Caption(Path(one.path).name, warnings=_with_rest(one.warnings, len(one))), _alike, _channels
    ),
    Spectrum: Picture(lambda one: Caption("Spectrum", [spectrum_headline(one), spectrum_method(one)]), _spectrum),
    Spectra: Picture(_about_spectra, lambda axes, result: None, _overlaid),
    Overview: Picture(_about_overview, lambda axes, result: _trace(axes, result.channels[0]._trace, None), _overview),
}
