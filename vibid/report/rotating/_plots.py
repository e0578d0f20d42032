"""The plots of a diagnosis and a run-up."""

from collections.abc import Sequence

import numpy as np

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._display import peoples_unit
from vibid.report._plotting import (
    BLUE,
    frequency_axis,
    log_scale,
    mark_peaks,
    plain,
    png,
    quick_axes,
    stacked_axes,
    thinned,
)
from vibid.report.rotating import _order_plots
from vibid.rotating._labels import LabelledPeak
from vibid.rotating.run_up._run_up import RunUp

_LABEL_GAP = 0.1  # of the axis's length
_SHOWN_RANGE = 1e-4


def labelled_spectrum(
    frequencies: Floats,
    amplitude: Floats,
    peaks: Sequence[LabelledPeak],
    si_unit: str | None,
    height: float,
    title: str = "",
) -> str:
    if len(frequencies) < 2 or not amplitude.max() > 0:
        return ""
    figure, (axes,) = quick_axes([height])
    unit, factor = peoples_unit(si_unit)
    axes.plot(*thinned(frequencies, factor * amplitude, log=True), color=BLUE, linewidth=0.7)
    log_scale(axes, unit or "amplitude")
    axes.set_title(title, loc="left", fontsize=9, pad=2)
    top = factor * float(amplitude.max())
    axes.set_ylim(max(_SHOWN_RANGE * top, factor * float(np.quantile(amplitude, 0.05)) / 2), 5 * top)
    marks = [
        (peak.frequency_hz, factor * peak.amplitude, plain(" or ".join(peak.labels)) or f"{peak.frequency_hz:.1f}")
        for peak in peaks
    ]
    mark_peaks(axes, marks, _LABEL_GAP * np.log(frequencies[-1] / frequencies[0]))
    frequency_axis([axes], (frequencies[0], frequencies[-1]))
    return png(figure)


def spectrum(lines: Spectrum, peaks: Sequence[LabelledPeak]) -> str:
    low, high = lines.band_hz
    shown = (lines.frequencies_hz >= max(low, 4 * lines.resolution_hz)) & (lines.frequencies_hz <= high)
    return labelled_spectrum(lines.frequencies_hz[shown], lines.amplitude[shown], peaks, lines.signal.unit, 2.8)


def spectrogram(result: RunUp) -> str:
    figure, (axes,) = stacked_axes([4.0])
    unit, factor = peoples_unit(result.unit)
    loudest = result.spectrogram.max(axis=0)
    # Up to where there is still something to see.
    stop = 2 + int(1.3 * np.flatnonzero(loudest >= 0.01 * loudest.max())[-1])
    frequencies, levels = result.frequencies_hz[:stop], factor * result.spectrogram[:, :stop].T + 1e-30
    extent = (result.times_s[0], result.times_s[-1], frequencies[0], frequencies[-1])
    image = axes.imshow(
        levels,
        norm="log",
        vmin=_SHOWN_RANGE * levels.max(),
        vmax=levels.max(),
        cmap="magma_r",
        aspect="auto",
        origin="lower",
        extent=extent,
    )
    for track in result.tracks:
        hz = track.order * result.speeds_hz
        if (seen := np.flatnonzero(hz < frequencies[-1])).size:
            at = seen[len(seen) * 4 // 5]
            axes.annotate(
                f"{track.order:g}x",
                (result.track_times_s[at], hz[at]),
                xytext=(-14, 8),
                textcoords="offset points",
                fontsize=9,
            )
    axes.set(xlabel="time (s)", ylabel="frequency (Hz)")
    axes.grid(visible=False)
    figure.colorbar(image, ax=axes, label=plain(unit) or "amplitude")
    return png(figure)


def bode(result: RunUp) -> str:
    return png(_order_plots.bode(result))


def polar(result: RunUp) -> str:
    figure = _order_plots.polar(result)
    return png(figure) if figure else ""


def target(result: RunUp) -> list[str]:
    return [png(figure) for figure in _order_plots.target(result)]
