"""The plots of an identification."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.identification._result import Conditioning, Identification, Orbit
from vibid.models.solvers._transfer import Transfer
from vibid.report._curves import draw_spectrum, draw_waveform
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import (
    BLUE,
    DARK,
    ORANGE,
    frequency_axis,
    legend,
    log_scale,
    mosaic_axes,
    next_colour,
    note,
    once,
    plain,
    quick_axes,
    shown_unit,
    stacked_axes,
    thinned,
)
from vibid.report.identification import _tables
from vibid.report.identification._measured_plots import measured_w
from vibid.report.identification._orbit_plot import draw_orbit, draw_orbit_and_ellipses, orbit_figure
from vibid.report.model._transfer_plots import draw_receptances, draw_w, lines_in

_DETAIL_CYCLES, _MOST_DETAILED = 6, 2**21
_MOST_SHADED = 1200


def _waveform(signal: Signal, colour: str, detail_s: float, truth: Signal | None = None) -> Figure:
    figure, (whole, detail) = quick_axes([1.8, 1.8], share_x=False)
    _draw_twice(whole, detail, signal, colour, detail_s, truth)
    return figure


def _draw_twice(whole: Axes, detail: Axes, signal: Signal, colour: str, detail_s: float, truth: Signal | None) -> None:
    """The whole record, and `detail_s` seconds around its largest swing."""
    factor, rate, samples = shown_unit(signal.unit)[1], known_rate(signal), samples_of(signal)
    places, values = draw_waveform(whole, signal, None, colour)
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
        true = truth.values[start:][: len(times)] * factor
        detail.plot(times, true, "--", color="black", linewidth=1, label="synthetic truth")
        legend(detail)
    detail.set(xlabel="time (s)", ylabel=whole.get_ylabel(), xmargin=0)
    whole.set_xlabel("")


def _shown(result: Spectrum) -> np.ndarray:
    (low, high), step = result.band_hz, result.resolution_hz
    return (result.frequencies_hz >= max(low - step, 1e-300)) & (result.frequencies_hz <= high + step)


def _record_spectrum(result: Spectrum) -> Figure:
    figure, (axes,) = quick_axes([3.0])
    shown, marks = (
        _shown(result),
        [(one.frequency_hz, one.amplitude, f"{one.frequency_hz:.1f}") for one in result.peaks],
    )
    lines = result.frequencies_hz[shown], result.amplitude[shown]
    draw_spectrum(axes, *lines, result.signal.unit, marks, band=result.band_hz)
    return figure


def _draw_inferred(axes: Axes, result: Identification, label: str | None = None, colour: str = "") -> None:
    shown, unit = _shown(result.spectrum), result.spectrum.signal.unit
    frequencies = result.spectrum.frequencies_hz[shown]
    colour = draw_spectrum(
        axes,
        frequencies,
        result.spectrum.amplitude[shown],
        unit,
        [(one.frequency_hz, one.amplitude, f"{one.frequency_hz:.1f}") for one in result.peaks],
        label=label,
        colour=colour,
        band=result.spectrum.band_hz,
        untrusted=result.untrusted_bands_hz,
    )
    if result.spectrum_ci95 is not None and result.spectrum.amplitude[shown].any():
        interval = (result.spectrum_ci95[:, shown] * shown_unit(unit)[1]).clip(*axes.get_ylim())
        _shade(axes, frequencies, interval, colour)


def _shade(axes: Axes, frequencies: Floats, interval: Floats, colour: str) -> None:
    starts = np.unique(np.geomspace(1, len(frequencies), _MOST_SHADED).astype(int)) - 1
    low, high = np.fmin.reduceat(interval[0], starts), np.fmax.reduceat(interval[1], starts)
    label = once(axes, "95 % interval")
    axes.fill_between(frequencies[starts], low, high, step="mid", color=colour, alpha=0.2, lw=0, label=label)


def _inferred_spectrum(result: Identification) -> Figure:
    figure, (axes,) = quick_axes([3.0])
    _draw_inferred(axes, result, colour=ORANGE)
    legend(axes)
    return figure


def _draw_condition(axes: Axes, result: Conditioning) -> None:
    axes.plot(result.frequencies_hz, result.condition, color=next_colour(axes), linewidth=1)
    log_scale(axes, "condition number")
    frequency_axis([axes], (result.frequencies_hz[0], result.frequencies_hz[-1]))


def _conditioning(result: Identification) -> Figure | None:
    """None with one sensor or one source, where the number is always 1."""
    if result.conditioning is None or min(len(result.sensors), len(result.sources)) < 2:
        return None
    figure, (axes,) = quick_axes([1.8])
    _draw_condition(axes, result.conditioning)
    frequency_axis([axes], result.band_hz, result.untrusted_bands_hz)
    return figure


def _receptances(result: Identification, transfer: Transfer) -> Figure:
    figure, (modulus, phase) = quick_axes([2.8, 1.2])
    draw_receptances(modulus, phase, transfer, result.band_hz)
    frequency_axis([modulus, phase], result.band_hz)
    return figure


def _coefficient(result: Identification, transfer: Transfer) -> Figure:
    """W, with each resonance labelled by the body that moves most."""
    figure, (modulus, phase) = quick_axes([3.6, 1.2])
    modulus.set_prop_cycle(color=[DARK, BLUE])
    if len(result.sensors) == len(result.sources) == 1 and not np.allclose(result.applied_w, transfer.w, 1e-6, 0):
        lines = lines_in(transfer, result.band_hz)
        applied = thinned(transfer.frequencies_hz[lines], np.abs(result.applied_w[lines]), log=True)
        modulus.plot(*applied, color=ORANGE, linewidth=0.8, label="as applied", zorder=2.1)
    draw_w(modulus, transfer, phase, result.band_hz, "model")
    bottom, top = modulus.get_ylim()
    modulus.set_ylim(bottom, top * (top / bottom) ** 0.45)
    upright = {"xycoords": modulus.get_xaxis_transform(), "xytext": (0, 0), "rotation": 90, "ha": "right", "va": "top"}
    for mode in result.resonances:
        modulus.axvline(mode.frequency_hz, color="0.6", linewidth=0.6, linestyle=":", zorder=1)
        label = f"{mode.frequency_hz:.{0 if mode.frequency_hz >= 100 else 1}f} {plain(mode.body)}"
        note(modulus, label, (mode.frequency_hz, 0.99), **upright)
    frequency_axis([modulus, phase], result.band_hz, result.untrusted_bands_hz)
    legend(modulus)
    return figure


def _planes(result: Identification) -> dict[str, Identification]:
    """Each by the words that tell it from the other."""
    return {" along y": result.orbit.y, " along z": result.orbit.z} if result.orbit else {"": result}


def _detail_s(result: Identification) -> float:
    return _DETAIL_CYCLES / (result.peaks[0].frequency_hz if result.peaks else result.band_hz[0])


def plots_of(result: Identification, truth: Signal | None) -> dict[str, object]:
    if isinstance(result.transfer, Transfer):
        model = {"receptances": _receptances(result, result.transfer), "w": _coefficient(result, result.transfer)}
    else:
        model = {"w": measured_w(result.transfer, result.band_hz, result.untrusted_bands_hz)}
    return {
        **model,
        "conditioning": _conditioning(result),
        "record": _waveform(result.record, BLUE, _detail_s(result)),
        "record_spectrum": _record_spectrum(result.record_spectrum),
        "planes": [
            (along, _waveform(one.waveform, ORANGE, _detail_s(result), truth), _inferred_spectrum(one))
            for along, one in _planes(result).items()
        ],
        "orbit": orbit_figure(result.orbit, result.peaks) if result.orbit else None,
    }


def _draw_spectra(axes: Axes, result: Identification) -> None:
    for along, one in _planes(result).items():
        _draw_inferred(axes, one, plain(one.transfer.target) + along + ", NOT trusted" * (not one.trusted))


def _picture(result: Identification) -> Figure:
    if result.orbit:
        figure, (spectra, whole, lines) = mosaic_axes("aa;bc", [3.0, 4.6])
        draw_orbit_and_ellipses(whole, lines, result.orbit, result.peaks)
    else:
        figure, (spectra, whole, detail) = stacked_axes([3.0, 1.7, 1.7], share_x=False)
        _draw_twice(whole, detail, result.waveform, BLUE, _detail_s(result), None)
    _draw_spectra(spectra, result)
    legend(spectra)
    return figure


def _standing(result: Identification | Orbit) -> tuple[str, str]:
    return result.reliance, "pass" if result.trusted else "inconclusive"


def _caption(result: Identification) -> Caption:
    title = f"Vibration of {_tables.target(result)}, inferred from {', '.join(_tables.places(result))}"
    if result.orbit:
        return Caption(title, _orbit_caption(result.orbit).lines, *_standing(result.orbit))
    return Caption(title, [_tables.headline(result)], *_standing(result))


def _orbit_caption(orbit: Orbit) -> Caption:
    lines = [f"Orbit: {_tables.radius(orbit)}.", _tables.plane(orbit.y), _tables.plane(orbit.z)]
    warnings = [*dict.fromkeys((*orbit.y.warnings, *orbit.z.warnings))]
    return Caption(f"Orbit of {orbit.y.transfer.target}", lines, *_standing(orbit), warnings)


PICTURES = {
    Identification: Picture(_caption, _draw_spectra, _picture),
    Orbit: Picture(_orbit_caption, draw_orbit, height=5.4),
    Conditioning: Picture(lambda _: Caption("Condition number of the sensors' view of the sources"), _draw_condition),
}
