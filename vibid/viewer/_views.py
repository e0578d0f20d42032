"""The views of the page: for each, the library's result as charts and tables, and the command that gives it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vibid.analysis._spectrum import RAW, Spectrum
from vibid.core._display import figure, peoples_unit, span_hz
from vibid.core._errors import VibidError
from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.report._plotting import BLUE, DARK, ORANGE
from vibid.report._typeset import typeset_unit
from vibid.report.identification import _tables as tip_tables
from vibid.report.recordings._fields import peak_rows, spectrum_headline, spectrum_method
from vibid.report.recordings._marks import described, shown_lines
from vibid.report.taps import _tables as tap_tables
from vibid.report.taps._fields import decay_headline
from vibid.viewer import _charts
from vibid.viewer._charts import Chart, Curve, View
from vibid.viewer._choices import Stretch
from vibid.viewer._overlays import cursors, masks
from vibid.viewer._request import Request, missing

_UNTRUSTED, _ENDS = "#e0b400", "#888888"


def _label(name: str | None, signal: Signal) -> str:
    unit = typeset_unit(peoples_unit(signal.unit)[0])
    return (name or "value") + f" ({unit})" * bool(unit)


def _name(stretch: Stretch) -> str:
    return f"{stretch.source.path.name}: {stretch.channel}"


def _with_second(ask: Request, view: Callable[[Stretch, str], View], *, whole: bool = False) -> View:
    """The second file's curves over the first's. Whatever is wrong with the second leaves the first in view."""
    first = view(ask.stretch(whole=whole), BLUE)
    try:
        if (stretch := ask.second(whole=whole)) is None:
            return first
        second = view(stretch, ORANGE)
        (chart,), (other,) = first.charts, second.charts
        if (chart.x_label, chart.y_label) != (other.x_label, other.y_label):
            raise VibidError(f"it shows {other.y_label} by {other.x_label}. Choose a quantity that both can give.")
    except VibidError as error:
        return replace(first, warnings=(*first.warnings, f"The second file is not shown: {error}"))
    span = min(chart.span[0], other.span[0]), max(chart.span[1], other.span[1])
    return View(
        f"{first.headline}\n{second.headline}",
        [replace(chart, span=span, curves=[*chart.curves, *other.curves])],
        [*first.commands, *second.commands],
        [*first.warnings, *(f"{_name(stretch)}: {text}" for text in second.warnings)],
        {**first.tables, **{f"{title} of the second file": rows for title, rows in second.tables.items()}},
    )


def waveform(ask: Request) -> View:
    def of(stretch: Stretch, colour: str) -> View:
        quantity, notes, band = ask.quantity, [], ask.band if ask.quantity else None
        try:
            trace = ask.results.trace(stretch, quantity, band)
        except VibidError as error:  # the record itself shows why, as with missing samples
            trace, quantity = ask.results.trace(stretch, None, None), None
            notes = [f"The record is shown as it is: {error}"]
        signal = trace.signal
        curves = [_charts.waveform(trace, _name(stretch), colour)]
        curves += [_charts.faults(trace, kind) for kind in trace.faults]
        chart = Chart("time (s)", _label(signal.quantity, signal), trace.span, curves, gesture="select")
        chart = chart if signal.sample_rate else replace(chart, x_label="sample", gesture="none")
        notes += missing(signal).values()
        command = stretch.command(
            "plot", quantity=quantity, band=ask.band_text if quantity else None, output="plot.png"
        )
        return View(f"{_name(stretch)}: {described(signal)}", [chart], [command], [*signal.warnings, *notes])

    return _with_second(ask, of, whole=True)


def _peaks(peaks: Sequence[Peak], unit: str | None) -> Curve:
    x, y = np.reshape(sorted((one.frequency_hz, one.amplitude) for one in peaks), (-1, 2)).T
    return _charts.line(x, y * peoples_unit(unit)[1], "", DARK, "peaks")


def _lines(ask: Request, result: Spectrum, label: str, colour: str, peaks: Sequence[Peak]) -> Chart:
    curves = [_charts.amplitudes(result, label, colour, log_x=ask.log_x), _peaks(peaks, result.signal.unit)]
    first, last = result.frequencies_hz[shown_lines(result)][[0, -1]].tolist()
    y_label = _label("amplitude", result.signal)
    return Chart("frequency (Hz)", y_label, (first, last), curves, (), ask.log_x, ask.log_y, "cursor")


def spectrum(ask: Request) -> View:
    results = []

    def of(stretch: Stretch, colour: str) -> View:
        own = ask.results.signal(stretch).quantity
        quantity = ask.quantity or (RAW if own in (None, "voltage") else None)
        result = ask.results.spectrum(stretch, quantity, ask.band, ask.window, ask.resolution_hz, ask.peaks)
        results.append(result)
        return View(
            f"{stretch.source.path.name}: {spectrum_headline(result)}; {spectrum_method(result)}",
            [_lines(ask, result, _name(stretch), colour, result.peaks)],
            [stretch.command("spectrum", quantity=quantity, **ask.typed("band", "window", "resolution", "peaks"))],
            result.warnings,
            {"Peaks": peak_rows(result.peaks, result.signal.unit)},
        )

    return cursors(ask, masks(ask, _with_second(ask, of), results[0], target=None), results[0])


def envelope(ask: Request) -> View:
    results = []

    def of(stretch: Stretch, colour: str) -> View:
        result = ask.results.envelope(stretch, ask.envelope_band, ask.peaks)
        results.append(result.spectrum)
        return View(
            f"{_name(stretch)}: envelope of {span_hz(result.band_hz)}",
            [_lines(ask, result.spectrum, _name(stretch), colour, result.peaks)],
            [stretch.command("envelope", band=ask.envelope_band_text, **ask.typed("peaks"))],
            result.warnings,
            {"Peaks": peak_rows(result.peaks, result.waveform.unit)},
        )

    return cursors(ask, _with_second(ask, of), results[0])


def spectrogram(ask: Request) -> View:
    stretch = ask.stretch()
    cells, signal = ask.results.spectrogram(stretch, ask.quantity, ask.band), ask.results.signal(stretch)
    chart = Chart("time (s)", "frequency (Hz)", cells.extent[0], cells=cells)
    step = figure(float(cells.frequencies_hz[1] - cells.frequencies_hz[0]))
    command = stretch.command("plot", quantity=ask.quantity, **ask.typed("band"), output="plot.png")
    headline = f"{_name(stretch)}: the highest amplitude in each cell, at {step} Hz a line"
    return View(headline, [chart], [command], signal.warnings)


def decay(ask: Request) -> View:
    stretch = ask.stretch()
    result, command = ask.results.decay(stretch, ask.band), stretch.command("decay", **ask.typed("band"))
    headline = f"{stretch.source.path.name}: {decay_headline(result)}"
    hits = [hit for hit in result.hits if hit.modes]
    if not result.modes or not hits:
        return View(headline, [], [command], result.warnings)
    signal, factor = result.signal, peoples_unit(result.signal.unit)[1]
    times, label = signal.times_s, _label(signal.quantity, signal)

    def joined(part: str, name: str, colour: str) -> Curve:
        """Hit after hit, with a break in the line between them."""
        pieces = [np.append(getattr(hit, part), np.nan) for hit in hits]
        x = [
            times[np.abs(times - hit.start_s).argmin()] + times[: len(y)] - times[0]
            for hit, y in zip(hits, pieces, strict=True)
        ]
        pieces = [y[: len(one)] for one, y in zip(x, pieces, strict=True)]
        return _charts.line(np.concatenate(x), factor * np.concatenate(pieces), name, colour)

    crests = (np.concatenate([getattr(hit, key) for hit in hits]) for key in ("peak_times_s", "peak_values"))
    fit = [_charts.line(times, factor * signal.values, "record", BLUE), joined("fitted", "fit", ORANGE)]
    alone = [
        joined("strongest_mode", "the strongest mode alone", BLUE),
        joined("envelope", "its envelope", ORANGE),
        _charts.line(next(crests), factor * next(crests), "the peaks used", DARK, "dots"),
    ]
    tables = {"Modes": tap_tables.decay_modes(result), "In detail": tap_tables.laboratory(tap_tables.in_detail(result))}
    charts = [Chart("time (s)", label, (float(times[0]), float(times[-1])), curves) for curves in (fit, alone)]
    return View(headline, charts, [command], result.warnings, tables)


def tip(ask: Request) -> View:
    stretch, route, quantity = ask.stretch(), ask.route(), ask.quantity or "displacement"
    result, own, *traces = ask.results.tip(stretch, route, quantity, ask.band, ask.window, ask.peaks)
    names = f"{result.transfer.target}, inferred", f"{result.transfer.measured}, measured"
    lines = _lines(ask, result.spectrum, names[0], ORANGE, result.peaks)
    assert result.spectrum_ci95 is not None
    curves = [
        _charts.amplitudes(own, names[1], BLUE, log_x=ask.log_x),
        *lines.curves,
        _charts.interval(result.spectrum, result.spectrum_ci95, ORANGE, log_x=ask.log_x),
        *[_charts.strips(result.untrusted_bands_hz, "untrusted", _UNTRUSTED)] * bool(result.untrusted_bands_hz),
    ]
    (first, last), edge = traces[0].span, result.waveform.edge_s
    waves = [*map(_charts.waveform, traces, names, (ORANGE, BLUE))]
    waves += [_charts.strips([(first, first + edge), (last - edge, last)], "affected by the ends", _ENDS)] * bool(edge)
    by_name = {"channel": None} if ask.results.channels_for(stretch.source, route) else {}
    options = ask.typed("measured", "source", "target", "speed", "band", "window", "peaks") | by_name
    view = View(
        f"{tip_tables.target(result)}: {tip_tables.headline(result)}. {result.reliance}",
        [replace(lines, curves=curves), Chart("time (s)", _label(quantity, result.waveform), (first, last), waves)],
        [
            stretch.command("identify", model=route.model, quantity=quantity, **options),
            replace(stretch, channel=result.record.name).command(
                "spectrum", quantity=quantity, band=[repr(float(end)) for end in result.band_hz], **ask.typed("window")
            ),
        ],
        result.warnings,
        {"Peaks": tip_tables.peaks(result)},
    )
    return cursors(ask, masks(ask, view, result.spectrum, target=result.transfer.target), result.spectrum)


VIEWS: Mapping[str, Callable[[Request], View]] = {
    view.__name__: view for view in (waveform, spectrum, envelope, decay, spectrogram, tip)
}
