"""The plots of a diagnosis and an envelope."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._display import span_hz
from vibid.dsp.spectral._peak_finding import Peak
from vibid.report._curves import draw_spectrum, draw_waveform
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import legend, plain, quick_axes, say, stacked_axes
from vibid.report.rotating import _tables
from vibid.rotating._diagnose import Diagnosis
from vibid.rotating._envelope import Envelope

_SHOWN_RANGE = 1e-4


def draw_labelled(
    axes: Axes, frequencies: Floats, amplitude: Floats, peaks: Sequence[Peak], unit: str | None, label: str | None
) -> None:
    """A peak is named by what lies there, or else by its frequency."""
    if len(frequencies) < 2 or not amplitude.max() > 0:
        say(axes, "The spectrum is empty.")
        return
    names = (plain(" or ".join(getattr(one, "labels", ()))) or f"{one.frequency_hz:.1f}" for one in peaks)
    marks = [(one.frequency_hz, one.amplitude, name) for one, name in zip(peaks, names, strict=True)]
    draw_spectrum(axes, frequencies, amplitude, unit, marks, label=label, shown_range=_SHOWN_RANGE)


def _draw(axes: Axes, lines: Spectrum, peaks: Sequence[Peak], label: str | None = None) -> None:
    low, high = lines.band_hz
    shown = (lines.frequencies_hz >= max(low, 4 * lines.resolution_hz)) & (lines.frequencies_hz <= high)
    draw_labelled(axes, lines.frequencies_hz[shown], lines.amplitude[shown], peaks, lines.signal.unit, label)


def spectrum(lines: Spectrum, peaks: Sequence[Peak]) -> Figure:
    figure, (axes,) = quick_axes([2.8])
    _draw(axes, lines, peaks)
    return figure


def _draw_diagnosis(axes: Axes, result: Diagnosis) -> None:
    _draw(axes, result.spectrum, result.peaks, plain(result.spectrum.signal.name) or "spectrum")


def _draw_envelope(axes: Axes, result: Envelope, peaks: Sequence[Peak] = ()) -> None:
    _draw(axes, result.spectrum, peaks or result.peaks, f"envelope of {span_hz(result.band_hz)}")


def _diagnosis_picture(result: Diagnosis) -> Figure:
    figure, (lines, envelope) = stacked_axes([2.8, 2.8], share_x=False)
    _draw_diagnosis(lines, result)
    _draw_envelope(envelope, result.envelope, result.envelope_peaks)
    legend(lines)
    legend(envelope)
    return figure


def _envelope_picture(result: Envelope) -> Figure:
    figure, (lines, waveform) = stacked_axes([2.8, 1.8], share_x=False)
    _draw_envelope(lines, result)
    draw_waveform(waveform, result.waveform, "envelope")
    legend(lines)
    legend(waveform)
    return figure


def _diagnosis_caption(result: Diagnosis) -> Caption:
    (speed, *faults), name = _tables.diagnosis(result), result.spectrum.signal.name
    return Caption("Diagnosis" + f" of {name}" * bool(name), [speed, *_tables.hints(result)], " ".join(faults), "fail")


def _envelope_caption(result: Envelope) -> Caption:
    name = (result.signal or result.waveform).name
    return Caption("Envelope" + f" of {name}" * bool(name))


PICTURES = {
    Diagnosis: Picture(_diagnosis_caption, _draw_diagnosis, _diagnosis_picture),
    Envelope: Picture(_envelope_caption, _draw_envelope, _envelope_picture),
}
