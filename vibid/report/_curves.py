"""The two curves that many subjects draw: a waveform and a spectrum."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import outline
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.report._plotting import axis_label, frequency_axis, log_scale, mark_peaks, next_colour, once, thinned

_HEADROOM = 0.12  # of the axis's height, for the peaks' names


def draw_waveform(axes: Axes, signal: Signal, label: str | None, colour: str = "") -> tuple[Floats, Floats]:
    """Of any length. Returns the outline that it drew: the places among the samples, and the values as shown."""
    name, factor = axis_label(signal.quantity, signal.unit)
    places, values = outline(samples_of(signal))
    times, values = signal.start_s + places / known_rate(signal), values * factor
    axes.plot(*thinned(times, values), color=colour or next_colour(axes), linewidth=0.6, label=label)
    for start in (times[0], times[-1] - signal.edge_s) if signal.edge_s else ():
        words = once(axes, "affected by the ends")
        axes.axvspan(start, start + signal.edge_s, color="0.5", alpha=0.3, zorder=3, label=words)
    axes.set(xlabel="time (s)", ylabel=name, xmargin=0)
    return places, values


def draw_spectrum(
    axes: Axes,
    frequencies: Floats,
    amplitude: Floats,
    si_unit: str | None,
    peaks: Sequence[tuple[float, float, str]] = (),
    *,
    label: str | None = None,
    colour: str = "",
    band: Band | None = None,
    untrusted: Sequence[Band] = (),
    shown_range: float = 1e-7,
) -> str:
    """On logarithmic axes. A peak is its frequency, its amplitude in SI and its name. Returns the colour."""
    name, factor = axis_label("amplitude", si_unit)
    amplitude, colour = factor * amplitude, colour or next_colour(axes)
    axes.plot(*thinned(frequencies, amplitude, log=True), color=colour, linewidth=0.7, label=label)
    if top := max([amplitude.max(initial=0.0), *(factor * height for _, height, _ in peaks)]):
        log_scale(axes, name)
        bottom = max(float(np.quantile(amplitude, 0.02)) / 3, shown_range * top)
        axes.set_ylim(bottom, top * max(3.0, (top / bottom) ** _HEADROOM))
    axes.set_ylabel(name)
    frequency_axis([axes], band or (frequencies[0], frequencies[-1]), untrusted)
    mark_peaks(axes, [(hz, factor * height, words) for hz, height, words in peaks])
    return colour
