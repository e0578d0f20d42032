"""The plots of a check, a diagnosis and a run-up."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from vibid.acceptance._results import FAIL, INCONCLUSIVE, PASS, Batch, CheckResult
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._display import peoples_unit
from vibid.report._check_tables import typical
from vibid.report._drawing import (
    BLUE,
    DARK,
    ORANGE,
    frequency_axis,
    legend,
    log_scale,
    mark_peaks,
    plain,
    png,
    quick_axes,
    stacked_axes,
    thinned,
)
from vibid.rotating._labels import LabelledPeak
from vibid.rotating._run_up import RunUp

# Shapes as well as colours, for a page printed in grey.
_MARKS = {PASS: (".", "0.45"), FAIL: ("x", "#d11a2a"), INCONCLUSIVE: ("^", "#b8860b")}
_MOST_LIMITS = 12
_LABEL_GAP = 0.1  # of the axis's length
_SHOWN_RANGE = 1e-4


def across_units(batch: Batch) -> str:
    shown = [(i, limit) for i, limit in enumerate(typical(batch)) if limit.value is not None and limit.metric != "mask"]
    if not shown:
        return ""
    figure, all_axes = stacked_axes([1.25] * len(shown[:_MOST_LIMITS]))
    for axes, (column, limit) in zip(all_axes, shown, strict=False):
        as_percent = limit.baseline is not None or limit.metric == "resonance_margin"
        unit, factor = ("%", 100.0) if as_percent else peoples_unit(limit.unit)
        found = [(number, one.limits[column]) for number, one in enumerate(batch.results, 1) if one.limits]
        for verdict, (marker, colour) in _MARKS.items():
            points = [(n, factor * one.value) for n, one in found if one.verdict == verdict and one.value is not None]
            if points:
                axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=5)
        for bound in (limit.min, limit.max):
            if bound is not None:
                axes.axhline(factor * bound, color=DARK, linewidth=0.8, linestyle="--")
        axes.set_title(plain(limit.name), loc="left", fontsize=9, pad=2)
        axes.set_ylabel(unit)
    all_axes[-1].set_xlabel("unit, in the order of the list of inputs")
    all_axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return png(figure)


def _labelled(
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


def outline(result: CheckResult) -> str:
    one = result.outline
    return (
        ""
        if one is None
        else _labelled(
            np.array(one.frequencies_hz),
            np.array(one.amplitude),
            result.peaks,
            one.unit,
            1.5,
            "envelope" * one.of_envelope,
        )
    )


def spectrum(found: Spectrum, peaks: Sequence[LabelledPeak]) -> str:
    low, high = found.band_hz
    shown = (found.frequencies_hz >= max(low, 4 * found.resolution_hz)) & (found.frequencies_hz <= high)
    return _labelled(found.frequencies_hz[shown], found.amplitude[shown], peaks, found.signal.unit, 2.8)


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
    figure.colorbar(image, ax=axes, label=unit or "amplitude")
    return png(figure)


def tracks(result: RunUp) -> str:
    figure, (axes,) = stacked_axes([3.0])
    unit, factor = peoples_unit(result.unit)
    axes.set_prop_cycle(color=[BLUE, ORANGE, "#2e7d32", DARK, "#8e44ad", "#b8860b"])
    gaps = np.searchsorted(result.track_times_s, [start for start, _ in result.tacho_lost_s])
    for track in result.tracks:
        line = (np.insert(one, gaps, np.nan) for one in (60 * result.speeds_hz, factor * track.amplitude + 1e-30))
        axes.plot(*line, linewidth=1.2, label=f"order {track.order:g}")
    log_scale(axes, unit or "amplitude")
    axes.set_xlabel("speed (rpm)")
    legend(axes)
    return png(figure)
