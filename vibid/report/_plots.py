"""The report's plots, each as a PNG. No pyplot, so no window and no global state."""

import base64
import io
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vibid._analysis._spectrum import Spectrum
from vibid._arrays import Band, Floats
from vibid._display import peoples_unit
from vibid._signal import Signal
from vibid.dsp._peaks import Peak
from vibid.identification._identify import Identification

_MEASURED, _TARGET, _NEUTRAL, _UNTRUSTED = "#1f6fb2", "#c2410c", "#333333", "#f3d36b"
_MOST_POINTS = 4000
_MOST_LABELS = 6
_LABEL_GAP = 0.016  # of the axis's length
_SHOWN_RANGE = 1e-7


def _axes(heights: Sequence[float], *, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9.6, sum(heights) + 0.5), layout="constrained")
    axes = list(figure.subplots(len(heights), sharex=share_x, squeeze=False, height_ratios=heights)[:, 0])
    for one in axes:
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a name may have letters that the font lacks
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _plain(name: str) -> str:
    """A user's name as text, which matplotlib must not read as a formula."""
    return "".join(letter if letter.isprintable() else " " for letter in name[:40]).replace("$", r"\$")


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=9, borderpad=0)


def _thinned(x: Floats, y: Floats, *, log: bool = False) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every extreme kept."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], _MOST_POINTS, endpoint=False)
    starts = np.unique(np.searchsorted(x, edges))
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _frequency_axis(axes: Sequence[Axes], band: Band, untrusted: Sequence[Band] = ()) -> None:
    for one in axes:
        one.set(xscale="log", xlim=band)
        for number, (low, high) in enumerate(untrusted):
            one.axvspan(low, high, color=_UNTRUSTED, alpha=0.6, label=None if number else "untrusted", zorder=0)
    last = axes[-1]
    last.set_xlabel("frequency (Hz)")
    if band[1] > 10 * band[0]:
        last.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    last.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    last.xaxis.set_minor_formatter(NullFormatter() if band[1] > 10 * band[0] else FuncFormatter(lambda v, _: f"{v:g}"))


def waveform(signal: Signal, *, is_target: bool, detail_s: float, truth: Signal | None = None) -> str:
    """The whole record, and below it `detail_s` seconds around its largest swing."""
    figure, (whole, detail) = _axes([1.8, 1.8], share_x=False)
    unit, factor = peoples_unit(signal.unit)
    colour, times, values = _TARGET if is_target else _MEASURED, signal.times_s, signal.values * factor
    whole.plot(*_thinned(times, values), color=colour, linewidth=0.6)
    if signal.edge_s:
        whole.axvspan(
            times[0], times[0] + signal.edge_s, color="0.5", alpha=0.3, zorder=3, label="affected by the ends"
        )
        whole.axvspan(times[-1] - signal.edge_s, times[-1], color="0.5", alpha=0.3, zorder=3)
        _legend(whole)
    swing = np.abs(values - values.mean())
    middle = len(values) // 2
    steady = swing[middle:].max() > 0.5 * swing.max()
    start = times[middle] if steady else max(times[0], times[swing.argmax()] - detail_s / 8)
    shown = (times >= start) & (times <= start + detail_s)
    detail.plot(*_thinned(times[shown], values[shown]), color=colour, linewidth=1.6 if truth else 1, label="estimate")
    if truth is not None:
        detail.plot(
            times[shown], truth.values[shown] * factor, "--", color="black", linewidth=1, label="synthetic truth"
        )
        _legend(detail)
    for one in (whole, detail):
        one.set_ylabel(f"{signal.quantity} ({unit})")
        one.margins(x=0)
    detail.set_xlabel("time (s)")
    return _png(figure)


def spectrum(result: Spectrum, peaks: Sequence[Peak], *, is_target: bool, untrusted: Sequence[Band] = ()) -> str:
    figure, (axes,) = _axes([3.0])
    unit, factor = peoples_unit(result.signal.unit)
    low, high = result.band_hz
    shown = (result.frequencies_hz >= max(low - result.resolution_hz, 1e-300)) & (
        result.frequencies_hz <= high + result.resolution_hz
    )
    amplitude = result.amplitude[shown] * factor
    axes.plot(
        *_thinned(result.frequencies_hz[shown], amplitude, log=True),
        color=_TARGET if is_target else _MEASURED,
        linewidth=0.7,
    )
    if top := amplitude.max(initial=0.0):
        axes.set(yscale="log", ylim=(max(float(np.quantile(amplitude, 0.02)) / 3, _SHOWN_RANGE * top), 8 * top))
    labelled: list[float] = []
    for peak in peaks[:_MOST_LABELS]:
        place = (peak.frequency_hz, peak.amplitude * factor)
        axes.plot(*place, "o", color=_NEUTRAL, markersize=3)
        if all(abs(np.log(peak.frequency_hz / other)) > 3 * _LABEL_GAP * np.log(high / low) for other in labelled):
            axes.annotate(
                f"{peak.frequency_hz:.1f}", place, xytext=(0, 4), textcoords="offset points", ha="center", fontsize=8
            )
            labelled.append(peak.frequency_hz)
    axes.set_ylabel(f"amplitude ({unit})")
    _frequency_axis([axes], result.band_hz, untrusted)
    if untrusted:
        _legend(axes)
    return _png(figure)


def _phase(axes: Axes, frequencies: Floats, curve: np.ndarray, colour: str) -> None:
    kept = np.unique(np.geomspace(1, len(curve), _MOST_POINTS).astype(int)) - 1
    # Cut at -270 degrees, where a lightly damped structure does not linger.
    degrees = (np.degrees(np.angle(curve[kept])) + 270) % 360 - 270
    degrees[np.abs(np.diff(degrees, prepend=degrees[0])) > 270] = np.nan
    axes.plot(frequencies[kept], degrees, color=colour, linewidth=1)
    axes.set(ylabel="phase (deg)", yticks=range(-270, 91, 90), ylim=(-280, 100))


def receptances(result: Identification) -> str:
    figure, (modulus, phase) = _axes([2.8, 1.2])
    transfer = result.transfer
    for label, curve, colour in (
        (f"target: {_plain(transfer.target)}", transfer.target_receptance, _TARGET),
        (f"measured: {_plain(transfer.measured)}", transfer.measured_receptance, _MEASURED),
    ):
        inside = _inside(result)
        modulus.plot(
            *_thinned(transfer.frequencies_hz[inside], 1e6 * np.abs(curve[inside]), log=True),
            color=colour,
            linewidth=1.2,
            label=label,
        )
        _phase(phase, transfer.frequencies_hz, curve, colour)
    modulus.set(yscale="log", ylabel="receptance (um/N)")
    _frequency_axis([modulus, phase], result.band_hz)
    _legend(modulus)
    return _png(figure)


def _inside(result: Identification) -> slice:
    start, stop = np.searchsorted(result.transfer.frequencies_hz, result.band_hz)
    return slice(max(0, start - 1), stop + 1)


def coefficient(result: Identification) -> str:
    """W, with each resonance labelled by the body that moves most."""
    figure, (modulus, phase) = _axes([3.6, 1.2])
    inside = _inside(result)
    frequencies, w = result.transfer.frequencies_hz[inside], result.transfer.w[inside]
    modulus.plot(*_thinned(frequencies, np.abs(w), log=True), color=_NEUTRAL, linewidth=1.2, label="model")
    if not np.array_equal(result.applied_w, result.transfer.w):
        applied = _thinned(frequencies, np.abs(result.applied_w[inside]), log=True)
        modulus.plot(*applied, color=_TARGET, linewidth=0.8, label="as applied")
    modulus.set(yscale="log", ylabel="|W|")
    bottom, top = modulus.get_ylim()
    modulus.set_ylim(bottom, top * (top / bottom) ** 0.45)
    last_label, length = -np.inf, np.log(result.band_hz[1] / result.band_hz[0])
    for mode in result.resonances:
        modulus.axvline(mode.frequency_hz, color="0.6", linewidth=0.6, linestyle=":", zorder=1)
        if np.log(mode.frequency_hz) - last_label > _LABEL_GAP * length:
            last_label = np.log(mode.frequency_hz)
            label = f"{mode.frequency_hz:.{0 if mode.frequency_hz >= 100 else 1}f} {_plain(mode.body)}"
            place = modulus.get_xaxis_transform()
            modulus.text(mode.frequency_hz, 0.99, label, transform=place, rotation=90, ha="right", va="top", fontsize=8)
    _phase(phase, frequencies, w, _NEUTRAL)
    _frequency_axis([modulus, phase], result.band_hz, result.untrusted_bands_hz)
    _legend(modulus)
    return _png(figure)
