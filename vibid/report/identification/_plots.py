"""The plots of an identification."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import outline
from vibid.core._display import peoples_unit
from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp.spectral._peak_finding import Peak
from vibid.identification._result import Identification
from vibid.identification.measured._measured_w import (
    TRUSTED_COHERENCE,
    TRUSTED_ERROR,
    MeasuredW,
    prediction_errors,
    rows_of,
    trusted_lines,
)
from vibid.models.solvers._transfer import Transfer
from vibid.report._plotting import (
    BLUE,
    DARK,
    ORANGE,
    draw_phase,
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
from vibid.report.identification._orbit_plot import orbit_figure

_DETAIL_CYCLES, _MOST_DETAILED = 6, 2**21
_MOST_SHADED = 1200
_LABEL_GAP = 0.016  # of the axis's length
_SHOWN_RANGE = 1e-7


def waveform(signal: Signal, *, is_target: bool, detail_s: float, truth: Signal | None = None) -> str:
    """The whole record, and below it `detail_s` seconds around its largest swing."""
    figure, (whole, detail) = quick_axes([1.8, 1.8], share_x=False)
    unit, factor = peoples_unit(signal.unit)
    colour, rate, samples = ORANGE if is_target else BLUE, known_rate(signal), samples_of(signal)
    places, values = outline(samples)
    times, values = signal.start_s + places / rate, values * factor
    whole.plot(*thinned(times, values), color=colour, linewidth=0.6)
    if signal.edge_s:
        whole.axvspan(
            times[0], times[0] + signal.edge_s, color="0.5", alpha=0.3, zorder=3, label="affected by the ends"
        )
        whole.axvspan(times[-1] - signal.edge_s, times[-1], color="0.5", alpha=0.3, zorder=3)
        legend(whole)
    swing, count = np.abs(values - values.mean()), int(detail_s * rate) + 1
    start = len(signal) // 2
    if swing[len(swing) // 2 :].max() <= 0.5 * swing.max():
        near = int(places[swing.argmax()])
        around = held(cut(samples, near, near + math.ceil(len(signal) / len(places) * 2) - 1)) * factor
        start = max(0, near + int(np.abs(around - values.mean()).argmax()) - count // 8)
    values = held(cut(samples, start, start + min(count, _MOST_DETAILED))) * factor
    times = signal.start_s + (start + np.arange(len(values))) / rate
    detail.plot(*thinned(times, values), color=colour, linewidth=1.6 if truth else 1, label="estimate")
    if truth is not None:
        detail.plot(
            times,
            truth.values[start:][: len(times)] * factor,
            "--",
            color="black",
            linewidth=1,
            label="synthetic truth",
        )
        legend(detail)
    for one in (whole, detail):
        one.set_ylabel(f"{signal.quantity} ({unit})")
        one.margins(x=0)
    detail.set_xlabel("time (s)")
    return png(figure)


def spectrum(
    result: Spectrum,
    peaks: Sequence[Peak],
    *,
    is_target: bool,
    untrusted: Sequence[Band] = (),
    interval: Floats | None = None,
) -> str:
    figure, (axes,) = quick_axes([3.0])
    unit, factor = peoples_unit(result.signal.unit)
    low, high = result.band_hz
    shown = (result.frequencies_hz >= max(low - result.resolution_hz, 1e-300)) & (
        result.frequencies_hz <= high + result.resolution_hz
    )
    amplitude = result.amplitude[shown] * factor
    axes.plot(
        *thinned(result.frequencies_hz[shown], amplitude, log=True), color=ORANGE if is_target else BLUE, linewidth=0.7
    )
    if top := amplitude.max(initial=0.0):
        log_scale(axes, "")
        axes.set(ylim=(max(float(np.quantile(amplitude, 0.02)) / 3, _SHOWN_RANGE * top), 8 * top))
        if interval is not None:
            _shade(axes, result.frequencies_hz[shown], (interval[:, shown] * factor).clip(*axes.get_ylim()))
    marks = [(peak.frequency_hz, peak.amplitude * factor, f"{peak.frequency_hz:.1f}") for peak in peaks]
    mark_peaks(axes, marks, 3 * _LABEL_GAP * np.log(high / low))
    axes.set_ylabel(f"amplitude ({unit})")
    frequency_axis([axes], result.band_hz, untrusted)
    if axes.get_legend_handles_labels()[0]:
        legend(axes)
    return png(figure)


def _shade(axes: Axes, frequencies: Floats, interval: Floats) -> None:
    starts = np.unique(np.geomspace(1, len(frequencies), _MOST_SHADED).astype(int)) - 1
    low, high = np.fmin.reduceat(interval[0], starts), np.fmax.reduceat(interval[1], starts)
    axes.fill_between(frequencies[starts], low, high, step="mid", color=ORANGE, alpha=0.2, lw=0, label="95 % interval")


def conditioning(result: Identification) -> str:
    """Empty with one sensor or one source, where the number is always 1."""
    if result.conditioning is None or min(len(result.sensors), len(result.sources)) < 2:
        return ""
    figure, (axes,) = quick_axes([1.8])
    axes.plot(result.conditioning.frequencies_hz, result.conditioning.condition, color=DARK, linewidth=1)
    log_scale(axes, "condition number")
    frequency_axis([axes], result.band_hz, result.untrusted_bands_hz)
    return png(figure)


def receptances(result: Identification, transfer: Transfer) -> str:
    figure, (modulus, phase) = quick_axes([2.8, 1.2])
    for label, curve, colour in (
        (f"target: {plain(transfer.target)}", transfer.target_receptance, ORANGE),
        (f"measured: {plain(transfer.measured)}", transfer.measured_receptance, BLUE),
    ):
        inside = _inside(result)
        modulus.plot(
            *thinned(transfer.frequencies_hz[inside], 1e6 * np.abs(curve[inside]), log=True),
            color=colour,
            linewidth=1.2,
            label=label,
        )
        draw_phase(phase, transfer.frequencies_hz, curve, colour)
    log_scale(modulus, "receptance (um/N)")
    frequency_axis([modulus, phase], result.band_hz)
    legend(modulus)
    return png(figure)


def _inside(result: Identification) -> slice:
    start, stop = np.searchsorted(result.transfer.frequencies_hz, result.band_hz)
    return slice(max(0, start - 1), stop + 1)


def coefficient(result: Identification) -> str:
    """W, with each resonance labelled by the body that moves most."""
    figure, (modulus, phase) = quick_axes([3.6, 1.2])
    inside = _inside(result)
    frequencies, w = result.transfer.frequencies_hz[inside], result.transfer.w[inside]
    backward = result.transfer.backward if isinstance(result.transfer, Transfer) else None
    label = "forward whirl" if backward else "model"
    modulus.plot(*thinned(frequencies, np.abs(w), log=True), color=DARK, linewidth=1.2, label=label)
    if backward:
        against = thinned(frequencies, np.abs(backward.w[inside]), log=True)
        modulus.plot(*against, color=BLUE, linewidth=1.2, label="backward whirl")
        draw_phase(phase, frequencies, backward.w[inside], BLUE)
    if len(result.sensors) == len(result.sources) == 1 and not np.allclose(
        result.applied_w, result.transfer.w, 1e-6, 0
    ):
        applied = thinned(frequencies, np.abs(result.applied_w[inside]), log=True)
        modulus.plot(*applied, color=ORANGE, linewidth=0.8, label="as applied")
    log_scale(modulus, "|W|")
    bottom, top = modulus.get_ylim()
    modulus.set_ylim(bottom, top * (top / bottom) ** 0.45)
    last_label, length = -np.inf, np.log(result.band_hz[1] / result.band_hz[0])
    for mode in result.resonances:
        modulus.axvline(mode.frequency_hz, color="0.6", linewidth=0.6, linestyle=":", zorder=1)
        if np.log(mode.frequency_hz) - last_label > _LABEL_GAP * length:
            last_label = np.log(mode.frequency_hz)
            label = f"{mode.frequency_hz:.{0 if mode.frequency_hz >= 100 else 1}f} {plain(mode.body)}"
            place = modulus.get_xaxis_transform()
            modulus.text(mode.frequency_hz, 0.99, label, transform=place, rotation=90, ha="right", va="top", fontsize=8)
    draw_phase(phase, frequencies, w, DARK)
    frequency_axis([modulus, phase], result.band_hz, result.untrusted_bands_hz)
    legend(modulus)
    return png(figure)


def measured_w(result: MeasuredW, band: Band | None = None, untrusted: Sequence[Band] = ()) -> str:
    figure, (modulus, phase, quality) = stacked_axes([2.8, 1.2, 1.2])
    lines, trusted, rows = result.frequencies_hz, trusted_lines(result), rows_of(result)
    sizes = np.where(rows == 0, np.nan, np.abs(rows))
    modulus.plot(lines, sizes, color="0.8", linewidth=0.7)[0].set_label("not trusted")
    for name, w, size, colour in zip(result.sensors, rows.T, sizes.T, cycle((DARK, ORANGE, BLUE)), strict=False):
        label = f"trusted, from {plain(name)}"
        modulus.plot(lines, np.where(trusted, size, np.nan), ".-", color=colour, ms=3, linewidth=1, label=label)
        phase.plot(lines[trusted], np.degrees(np.angle(w[trusted])), ".", color=colour, markersize=2)
    if result.held_out:
        quality.plot(lines, 100 * prediction_errors(result).clip(max=1), color=BLUE, linewidth=0.8)
        quality.set(ylabel="missed (%)", ylim=(0, 105))
    else:
        quality.plot(lines, result.coherence, color=BLUE, linewidth=0.8)
        quality.set(ylabel="coherence", ylim=(0, 1.05))
    quality.axhline(100 * TRUSTED_ERROR if result.held_out else TRUSTED_COHERENCE, color="0.5", ls=":", linewidth=0.8)
    modulus.set(yscale="log", ylabel="|W|")
    phase.set(ylabel="phase (deg)", yticks=range(-180, 181, 90), ylim=(-190, 190))
    frequency_axis([modulus, phase, quality], band or (lines[0], lines[-1]), untrusted)
    legend(modulus)
    return png(figure)


def plots_of(result: Identification, truth: Signal | None) -> dict[str, object]:
    detail_s = _DETAIL_CYCLES / (result.peaks[0].frequency_hz if result.peaks else result.band_hz[0])
    housing = result.record_spectrum
    untrusted = result.untrusted_bands_hz
    if isinstance(result.transfer, Transfer):
        model = {"receptances": receptances(result, result.transfer), "w": coefficient(result)}
    else:
        model = {"w": measured_w(result.transfer, result.band_hz, untrusted)}
    planes = [
        (
            f" along {one.direction}" * bool(result.orbit),
            waveform(one.waveform, is_target=True, detail_s=detail_s, truth=truth),
            spectrum(
                one.spectrum, one.peaks, is_target=True, untrusted=one.untrusted_bands_hz, interval=one.spectrum_ci95
            ),
        )
        for one in ((result.orbit.y, result.orbit.z) if result.orbit else (result,))
    ]
    return {
        **model,
        "conditioning": conditioning(result),
        "record": waveform(result.record, is_target=False, detail_s=detail_s),
        "record_spectrum": spectrum(housing, housing.peaks, is_target=False),
        "planes": planes,
        "orbit": png(orbit_figure(result.orbit, result.peaks)) if result.orbit else "",
    }
