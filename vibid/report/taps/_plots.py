"""The plots of a decay, an FRF and a hysteresis loop."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft

from vibid.core._arrays import Floats
from vibid.core._display import peoples_unit
from vibid.core._signal import known_rate
from vibid.modal._hysteresis import Hysteresis
from vibid.modal.decay._decay import Decay, Hit
from vibid.modal.decay._mode import DecayMode
from vibid.modal.frf._result import Frf
from vibid.modal.poles._estimate import Estimate
from vibid.report._plotting import (
    BLUE,
    DARK,
    ORANGE,
    draw_phase,
    frequency_axis,
    legend,
    plain,
    png,
    stacked_axes,
    thinned,
)

_DETAIL_CYCLES = 12
_MOST_CIRCLES, _IN_A_ROW = 6, 3
_MOST_MARKERS = 200


def _label(name: str | None, si_unit: str | None) -> tuple[str, float]:
    """An axis's label, and the factor to its unit."""
    unit, factor = peoples_unit(si_unit)
    return (name or "value") + (f" ({plain(unit)})" if unit else ""), factor


def record(result: Decay) -> str:
    figure, (axes,) = stacked_axes([1.8])
    signal = result.signal
    label, factor = _label(signal.quantity, signal.unit)
    axes.plot(*thinned(signal.times_s, signal.values * factor), color=BLUE, linewidth=0.6)
    for number, hit in enumerate(result.hits):
        axes.axvspan(hit.start_s, hit.stop_s, color=ORANGE, alpha=0.1, label=None if number else "fitted")
    axes.set(xlabel="time (s)", ylabel=label)
    axes.margins(x=0)
    if result.hits:
        legend(axes)
    return png(figure)


def decay(result: Decay, hit: Hit) -> str:
    """The fit over the record, in detail and whole; the strongest mode with its envelope; the residual."""
    figure, (detail, whole, residual, alone) = stacked_axes([1.8, 1.8, 1.1, 2.0], share_x=False)
    label, factor = _label(result.signal.quantity, result.signal.unit)
    times = hit.start_s + np.arange(len(hit.values)) / known_rate(result.signal)
    mode = max(hit.modes, key=lambda one: one.energy_share)
    lasting = slice(0, len(hit.envelope))
    first = slice(0, int(np.searchsorted(times, times[0] + _DETAIL_CYCLES * mode.period_s)))
    for axes, part, width in ((detail, first, 1.8), (whole, lasting, 0.8)):
        axes.plot(*thinned(times[part], hit.values[part] * factor), color=BLUE, linewidth=width, label="record")
        axes.plot(*thinned(times[part], hit.fitted[part] * factor), color=ORANGE, linewidth=width / 2, label="fit")
    residual.plot(*thinned(times[lasting], (hit.values - hit.fitted)[lasting] * factor), color=DARK, linewidth=0.5)
    name = f"the mode at {mode.frequency_hz:.5g} Hz alone"
    alone.plot(*thinned(times[lasting], hit.strongest_mode * factor), color=BLUE, linewidth=0.5, label=name)
    alone.plot(*thinned(times[lasting], hit.envelope * factor), color=ORANGE, linewidth=1.2, label="envelope")
    if len(hit.peak_values):
        alone.plot(hit.peak_times_s, hit.peak_values * factor, ".", color=DARK, markersize=2)
        ends = (hit.peak_times_s[[0, -1]], hit.peak_values[[0, -1]] * factor)
        alone.plot(*ends, "o", color=DARK, clip_on=False, label=f"peaks used, {len(hit.peak_values) - 1} cycles apart")
    for axes in (detail, whole, residual, alone):
        axes.set_ylabel("residual" if axes is residual else label)
        axes.margins(x=0)
    alone.set_xlabel("time (s)")
    legend(detail)
    legend(alone)
    return png(figure)


def decay_spectrum(result: Decay, hit: Hit) -> str:
    figure, (axes,) = stacked_axes([2.6])
    label, factor = _label("amplitude", result.signal.unit)
    frequencies = fft.rfftfreq(len(hit.values), 1 / known_rate(result.signal))[1:]
    for values, colour, name in ((hit.values, BLUE, "record"), (hit.values - hit.fitted, "0.6", "residual")):
        amplitude = np.abs(fft.rfft(values))[1:] * (2 * factor / len(values))
        axes.plot(*thinned(frequencies, amplitude, log=True), color=colour, linewidth=0.7, label=name)
    axes.set(yscale="log", ylabel=label)
    lowest = min(mode.frequency_hz for mode in hit.modes)
    frequency_axis([axes], (max(frequencies[0], lowest / 30), frequencies[-1]))
    _mark(axes, hit.modes)
    legend(axes)
    return png(figure)


def _mark(axes: Axes, modes: Sequence[Estimate]) -> None:
    for number, mode in enumerate(modes):
        axes.axvline(mode.frequency_hz, color=DARK, linewidth=0.7, linestyle=":", label=None if number else "modes")


def against_amplitude(mode: DecayMode, unit: str | None) -> str:
    figure, (decrement, frequency) = stacked_axes([1.8, 1.5])
    label, factor = _label("amplitude", unit)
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
    return png(figure)


def bode(result: Frf) -> str:
    figure, axes = stacked_axes([3.0, 1.3] + [1.0] * (result.coherence is not None))
    label, factor = _label(result.quantity or "FRF", result.unit)
    frequencies = result.frequencies_hz
    curves = ((result.h2, "0.7", "H2"), (result.h1, BLUE, "H1" if result.excitation else "FRF"))
    for curve, colour, name in (*curves, (result.fitted, ORANGE, "fit")):
        if curve is not None:
            axes[0].plot(*thinned(frequencies, np.abs(curve) * factor, log=True), color=colour, linewidth=1, label=name)
    draw_phase(axes[1], frequencies, result.h1, BLUE)
    draw_phase(axes[1], frequencies, result.fitted, ORANGE)
    if result.coherence is not None:
        axes[2].plot(*thinned(frequencies, result.coherence, log=True), color=DARK, linewidth=0.8)
        axes[2].set(ylabel="coherence", ylim=(0, 1.05))
    low = max(frequencies[0], result.modes[0].frequency_hz / 10) if result.modes else frequencies[0]
    shown = np.abs(result.h1[frequencies >= low]) * factor + 1e-300
    axes[0].set(yscale="log", ylabel=label, ylim=(np.quantile(shown, 0.005) / 3, shown.max() * 2))
    frequency_axis(axes, (low, frequencies[-1]))
    _mark(axes[0], result.modes)
    legend(axes[0])
    return png(figure)


def nyquist(result: Frf) -> str:
    """Of the modes with the highest peaks."""
    heights = np.interp([mode.frequency_hz for mode in result.modes], result.frequencies_hz, np.abs(result.fitted))
    modes = [result.modes[j] for j in sorted(np.argsort(-heights)[:_MOST_CIRCLES])]
    rows = -(-len(modes) // _IN_A_ROW)
    figure = Figure(figsize=(9.6, 3.2 * rows), layout="constrained")
    factor = peoples_unit(result.unit)[1]
    for number, mode in enumerate(modes, 1):
        axes = figure.add_subplot(rows, _IN_A_ROW, number)
        gaps = np.abs(result.frequencies_hz - mode.frequency_hz)
        near = gaps <= max(min(5 * mode.damping_ratio, 0.5) * mode.frequency_hz, np.partition(gaps, 10)[10])
        measured, fitted = result.h1[near] * factor, result.fitted[near] * factor
        axes.plot(measured.real, measured.imag, ".", color=BLUE, markersize=4)
        axes.plot(fitted.real, fitted.imag, color=ORANGE, linewidth=1)
        axes.set_title(f"{mode.frequency_hz:.5g} Hz", fontsize=10)
        axes.set(xlabel=_label("real", result.unit)[0], ylabel=_label("imaginary", result.unit)[0])
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(scilimits=(-2, 4))
        axes.locator_params(nbins=5)
        axes.grid(alpha=0.25)
    return png(figure)


def loop(result: Hysteresis) -> str:
    """The loop; and below it the same less its mid-line, where a thin loop can be seen."""
    figure, (whole, opened) = stacked_axes([3.4, 1.8])
    label, factor = _label("deflection", "m" if result.in_si else None)
    load, deflection = result.load, result.deflection
    elastic = result.stiffness * deflection
    mid_line: Floats = elastic + (np.max(load - elastic) + np.min(load - elastic)) / 2
    style = "o-" if len(load) <= _MOST_MARKERS else "-"
    name = "measured, less the drift" if result.drift else "measured"
    for axes, values in ((whole, load), (opened, load - mid_line)):
        axes.fill(deflection * factor, values, color=BLUE, alpha=0.12)
        axes.plot(deflection * factor, values, style, color=BLUE, linewidth=1, markersize=4, label=name)
    ends = [deflection.argmin(), deflection.argmax()]
    whole.plot(deflection[ends] * factor, mid_line[ends], "--", color=ORANGE, linewidth=1, label="mid-line")
    whole.plot(deflection[0] * factor, load[0], "s", color=DARK, label="first point")
    whole.set_ylabel("load" + " (N)" * result.in_si)
    opened.set(xlabel=label, ylabel="less the mid-line" + " (N)" * result.in_si)
    legend(whole)
    return png(figure)
