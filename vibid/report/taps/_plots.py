"""The plots of a decay, an FRF and a hysteresis loop."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft

from vibid.core._arrays import Floats
from vibid.core._block_statistics import outline
from vibid.core._display import level, span_hz
from vibid.core._signal import known_rate, samples_of
from vibid.modal._hysteresis import Hysteresis
from vibid.modal.decay._decay import Decay, Hit
from vibid.modal.decay._mode import DecayMode
from vibid.modal.frf._result import Frf
from vibid.modal.poles._estimate import Estimate
from vibid.report._picture import Caption, Picture, alone
from vibid.report._plotting import (
    BLUE,
    DARK,
    ORANGE,
    axis_label,
    draw_phase,
    frequency_axis,
    legend,
    log_scale,
    next_colour,
    once,
    plain,
    shown_unit,
    stacked_axes,
    thinned,
)
from vibid.report.taps import _tables

_DETAIL_CYCLES = 12
_MOST_CIRCLES, _IN_A_ROW = 6, 3
_MOST_MARKERS = 200
_SHOWN_RANGE = 1e-7  # of a spectrum's largest line


def _draw_record(axes: Axes, result: Decay) -> None:
    signal, colour = result.signal, next_colour(axes)
    label, factor = axis_label(signal.quantity, signal.unit)
    places, values = outline(samples_of(signal))
    times = signal.start_s + places / known_rate(signal)
    axes.plot(*thinned(times, values * factor), color=colour, lw=0.6, label=plain(signal.name))
    for hit in result.hits:
        axes.axvspan(hit.start_s, hit.stop_s, color=ORANGE, alpha=0.1, label=once(axes, "fitted"))
    axes.set(
        xlabel="time (s)", ylabel=label, xlim=(signal.start_s, signal.start_s + (len(signal) - 1) / known_rate(signal))
    )


def record(result: Decay) -> Figure:
    return alone(_draw_record, result, 1.8)


def _decay_picture(result: Decay) -> Figure:
    """The record, and the hit that has the most energy."""
    if not result.hits:
        return alone(_draw_record, result)
    figure, (whole, detail, mode, lines) = stacked_axes([2.0, 2.0, 2.0, 2.4], share_x=False)
    hit = max(result.hits, key=lambda one: float(one.fitted @ one.fitted))
    _draw_record(whole, result)
    legend(whole)
    _draw_hit(result, hit, detail, mode)
    detail.set_xlabel("time (s)")
    _draw_decay_spectrum(lines, result, hit)
    return figure


def _decay_caption(result: Decay) -> Caption:
    title = "Free decay" + f": {result.signal.name}" * bool(result.signal.name)
    if not (mode := result.dominant):
        return Caption(title, verdict="No decay found")
    line = f"Strongest mode: {mode.frequency_hz:.5g} Hz, logarithmic decrement {mode.log_decrement:.3g}"
    return Caption(title, [line + ", amplitude-dependent" * mode.amplitude_dependent])


def decay(result: Decay, hit: Hit) -> Figure:
    """The fit over the record, in detail and whole; the strongest mode with its envelope; the residual."""
    figure, (detail, whole, residual, mode) = stacked_axes([1.8, 1.8, 1.1, 2.0], share_x=False)
    times, factor = _draw_hit(result, hit, detail, mode)
    _draw_fit(whole, result, hit, times, 0.8)
    residual.plot(*thinned(times, (hit.values - hit.fitted)[: len(times)] * factor), color=DARK, linewidth=0.5)
    residual.set(ylabel="residual", xmargin=0)
    return figure


def _draw_fit(axes: Axes, result: Decay, hit: Hit, times: Floats, width: float) -> None:
    label, factor = axis_label(result.signal.quantity, result.signal.unit)
    axes.plot(*thinned(times, hit.values[: len(times)] * factor), color=BLUE, linewidth=width, label="record")
    axes.plot(*thinned(times, hit.fitted[: len(times)] * factor), color=ORANGE, linewidth=width / 2, label="fit")
    axes.set(ylabel=label, xmargin=0)


def _draw_hit(result: Decay, hit: Hit, detail: Axes, single: Axes) -> tuple[Floats, float]:
    """Its first cycles, and its strongest mode. Returns the times for which that lasts, and the unit's factor."""
    label, factor = axis_label(result.signal.quantity, result.signal.unit)
    times = hit.start_s + np.arange(len(hit.values)) / known_rate(result.signal)
    mode = max(hit.modes, key=lambda one: one.energy_share)
    _draw_fit(detail, result, hit, times[times < times[0] + _DETAIL_CYCLES * mode.period_s], 1.8)
    times, name = times[: len(hit.envelope)], f"the mode at {mode.frequency_hz:.5g} Hz alone"
    single.plot(*thinned(times, hit.strongest_mode * factor), color=BLUE, linewidth=0.5, label=name)
    single.plot(*thinned(times, hit.envelope * factor), color=ORANGE, linewidth=1.2, label="envelope")
    if len(hit.peak_values):
        single.plot(hit.peak_times_s, hit.peak_values * factor, ".", color=DARK, markersize=2)
        ends = (hit.peak_times_s[[0, -1]], hit.peak_values[[0, -1]] * factor)
        single.plot(*ends, "o", color=DARK, clip_on=False, label=f"peaks used, {len(hit.peak_values) - 1} cycles apart")
    single.set(xlabel="time (s)", ylabel=label, xmargin=0)
    legend(detail)
    legend(single)
    return times, factor


def decay_spectrum(result: Decay, hit: Hit) -> Figure:
    figure, (axes,) = stacked_axes([2.6])
    _draw_decay_spectrum(axes, result, hit)
    return figure


def _draw_decay_spectrum(axes: Axes, result: Decay, hit: Hit) -> None:
    label, factor = axis_label("amplitude", result.signal.unit)
    frequencies = fft.rfftfreq(len(hit.values), 1 / known_rate(result.signal))[1:]
    for values, colour, name in ((hit.values, BLUE, "record"), (hit.values - hit.fitted, "0.6", "residual")):
        amplitude = np.abs(fft.rfft(values))[1:] * (2 * factor / len(values))
        axes.plot(*thinned(frequencies, amplitude, log=True), color=colour, linewidth=0.7, label=name)
    log_scale(axes, label)
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, _SHOWN_RANGE * axes.dataLim.y1), min(top, 4 * axes.dataLim.y1))
    lowest = min(mode.frequency_hz for mode in hit.modes)
    frequency_axis([axes], (max(frequencies[0], lowest / 30), frequencies[-1]))
    _mark(axes, hit.modes)
    legend(axes)


def _mark(axes: Axes, modes: Sequence[Estimate]) -> None:
    for number, mode in enumerate(modes):
        axes.axvline(mode.frequency_hz, color=DARK, linewidth=0.7, linestyle=":", label=None if number else "modes")


def against_amplitude(mode: DecayMode, unit: str | None) -> Figure:
    figure, (decrement, frequency) = stacked_axes([1.8, 1.5])
    label, factor = axis_label("amplitude", unit)
    levels = mode.by_amplitude
    amplitudes = [one.amplitude * factor for one in levels]
    decrement.vlines(amplitudes, *zip(*(one.log_decrement_ci95 for one in levels), strict=True), color=BLUE)
    decrement.plot(amplitudes, [one.log_decrement for one in levels], "o-", color=BLUE, label="along the decay")
    frequency.plot(amplitudes, [one.frequency_hz for one in levels], "o-", color=BLUE)
    decrement.axhline(mode.log_decrement, color=ORANGE, linewidth=1, label="the mode's mean")
    frequency.axhline(mode.frequency_hz, color=ORANGE, linewidth=1)
    decrement.set_ylabel("log decrement")
    frequency.set(xlabel=label, ylabel="frequency (Hz)", xlim=(0, None))
    frequency.ticklabel_format(axis="y", useOffset=False)
    legend(decrement)
    return figure


def _draw_modulus(axes: Axes, result: Frf, name: str = "") -> None:
    label, factor = axis_label(result.quantity or "FRF", result.unit)
    frequencies, sizes = result.frequencies_hz, np.abs(result.h1) * factor
    axes.plot(*thinned(frequencies, sizes, log=True), color=next_colour(axes), lw=1, label=name or plain(result.name))
    low = max(frequencies[0], result.modes[0].frequency_hz / 10) if result.modes else frequencies[0]
    shown = sizes[frequencies >= low] + 1e-300
    log_scale(axes, label)
    axes.set_ylim(np.quantile(shown, 0.005) / 3, shown.max() * 2)
    frequency_axis([axes], (low, frequencies[-1]))


def bode(result: Frf) -> Figure:
    figure, axes = stacked_axes([3.0, 1.3] + [1.0] * (result.coherence is not None))
    frequencies, factor = result.frequencies_hz, shown_unit(result.unit)[1]
    _draw_modulus(axes[0], result, "H1" if result.excitation else "FRF")
    for curve, colour, name, layer in ((result.h2, "0.7", "H2", 1.9), (result.fitted, ORANGE, "fit", 2)):
        if curve is not None:
            line = thinned(frequencies, np.abs(curve) * factor, log=True)
            axes[0].plot(*line, color=colour, linewidth=1, label=name, zorder=layer)
    draw_phase(axes[1], frequencies, result.h1, BLUE)
    draw_phase(axes[1], frequencies, result.fitted, ORANGE)
    if result.coherence is not None:
        axes[2].plot(*thinned(frequencies, result.coherence, log=True), color=DARK, linewidth=0.8)
        axes[2].set(ylabel="coherence", ylim=(0, 1.05))
    frequency_axis(axes, axes[0].get_xlim())
    _mark(axes[0], result.modes)
    legend(axes[0])
    return figure


def nyquist(result: Frf) -> Figure:
    """Of the modes with the highest peaks."""
    heights = np.interp([mode.frequency_hz for mode in result.modes], result.frequencies_hz, np.abs(result.fitted))
    modes = [result.modes[j] for j in sorted(np.argsort(-heights)[:_MOST_CIRCLES])]
    rows = -(-len(modes) // _IN_A_ROW)
    figure = Figure(figsize=(9.6, 3.2 * rows), layout="constrained")
    factor = shown_unit(result.unit)[1]
    for number, mode in enumerate(modes, 1):
        axes = figure.add_subplot(rows, _IN_A_ROW, number)
        gaps = np.abs(result.frequencies_hz - mode.frequency_hz)
        near = gaps <= max(min(5 * mode.damping_ratio, 0.5) * mode.frequency_hz, np.partition(gaps, 10)[10])
        measured, fitted = result.h1[near] * factor, result.fitted[near] * factor
        axes.plot(measured.real, measured.imag, ".", color=BLUE, markersize=4)
        axes.plot(fitted.real, fitted.imag, color=ORANGE, linewidth=1)
        axes.set_title(f"{mode.frequency_hz:.5g} Hz", fontsize=10)
        axes.set(xlabel=axis_label("real", result.unit)[0], ylabel=axis_label("imaginary", result.unit)[0])
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(scilimits=(-2, 4))
        axes.locator_params(nbins=5)
        axes.grid(alpha=0.25)
    return figure


def _frf_caption(result: Frf) -> Caption:
    line = f"{(result.quantity or 'response over force').capitalize()} over {span_hz(result.band_hz)}"
    return Caption(f"Frequency response: {result.name}", [line + _tables.origin(result)])


def _draw_loop(axes: Axes, result: Hysteresis, less: Floats | float = 0.0) -> None:
    label, factor = axis_label("deflection", "m" if result.in_si else None)
    points, colour = (result.deflection * factor, result.load - less), next_colour(axes)
    style = "o-" if len(result.load) <= _MOST_MARKERS else "-"
    name = "measured, less the drift" if result.drift else "measured"
    axes.fill(*points, color=colour, alpha=0.12)
    axes.plot(*points, style, color=colour, linewidth=1, markersize=4, label=name)
    axes.set(xlabel=label, ylabel="load" + " (N)" * result.in_si)


def loop(result: Hysteresis) -> Figure:
    """The loop; and below it the same less its mid-line, where a thin loop can be seen."""
    figure, (whole, opened) = stacked_axes([3.4, 1.8])
    load, deflection = result.load, result.deflection * shown_unit("m" if result.in_si else None)[1]
    elastic = result.stiffness * result.deflection
    mid_line: Floats = elastic + (np.max(load - elastic) + np.min(load - elastic)) / 2
    _draw_loop(whole, result)
    _draw_loop(opened, result, mid_line)
    ends = [deflection.argmin(), deflection.argmax()]
    whole.plot(deflection[ends], mid_line[ends], "--", color=ORANGE, linewidth=1, label="mid-line")
    whole.plot(deflection[0], load[0], "s", color=DARK, label="first point")
    whole.set_xlabel("")
    opened.set_ylabel("less the mid-line" + " (N)" * result.in_si)
    legend(whole)
    return figure


def _loop_caption(result: Hysteresis) -> Caption:
    stiffness = level(result.stiffness, "N/m" if result.in_si else None)
    return Caption("Load-deflection loop", [f"Stiffness {stiffness}, logarithmic decrement {result.log_decrement:.3g}"])


PICTURES = {
    Decay: Picture(_decay_caption, _draw_record, _decay_picture),
    Frf: Picture(_frf_caption, _draw_modulus, bode),
    Hysteresis: Picture(_loop_caption, _draw_loop, loop),
}
