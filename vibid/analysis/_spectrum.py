"""A signal's spectrum, peaks and RMS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vibid.analysis._integration import checked, prepare, require_physical_unit
from vibid.analysis._wandering_peaks import SIDEBANDS, restored
from vibid.core._arrays import Band, Floats, exceeds
from vibid.core._block_statistics import level_of, survey
from vibid.core._errors import VibidError
from vibid.core._samples import Samples, Values, held, in_blocks
from vibid.core._shown import Drawn
from vibid.core._signal import Signal, in_memory, known_rate, samples_of, with_values
from vibid.dsp._kernels import last_fast_length
from vibid.dsp._record_ends import drift_free
from vibid.dsp._windows import HANN, RECTANGULAR, Window, is_transient, parse_window, window_for
from vibid.dsp.filtering._block_filter import Filtered
from vibid.dsp.filtering._edge_power import share_in_band
from vibid.dsp.spectral._parseval import most_rms
from vibid.dsp.spectral._peak_finding import Peak, find_peaks
from vibid.dsp.spectral._spectra import estimate
from vibid.dsp.spectral._welch import Average, Segments, is_noisy, usual_segment, welch

if TYPE_CHECKING:
    import pandas as pd

RAW = "raw"
_FEWEST_IN_SEGMENT = 32  # samples: 16 lines, of which a tone fills four through Hann's window
_WORTH_ROUNDING = 2**12  # samples in a segment


@dataclass(frozen=True, eq=False)
class Spectrum(Drawn):
    """A one-sided spectrum, in the unit of `signal`."""

    frequencies_hz: Floats
    amplitude: Floats
    """Zero to peak: a tone on a bin reads its own amplitude."""
    density: Floats
    """Mean square per Hz: noise reads the same at any resolution."""
    rms: float
    """Within `band_hz`. Never more than the record holds, without its mean."""
    peaks: tuple[Peak, ...]
    """Interpolated between bins, largest first. A tone that wanders has its mean frequency and its full height."""
    band_hz: Band
    window: str
    resolution_hz: float
    averages: int
    """How many segments were averaged; 1 for the whole record."""
    signal: Signal
    """The waveform that was transformed."""
    warnings: tuple[str, ...]

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"frequency_hz": self.frequencies_hz, "amplitude": self.amplitude, "density": self.density})


def spectrum(
    signal: Signal,
    *,
    quantity: str | None = None,
    window: str = "auto",
    band: Sequence[float] | None = None,
    averages: int | None = None,
    resolution_hz: float | None = None,
    max_peaks: int = 20,
) -> Spectrum:
    """Compute a signal's spectrum, its peaks and its RMS.

    The spectrum is that of the whole record, or an average of half-overlapping segments of it. Offset and linear drift
    are removed. A tone whose frequency wanders is followed, so that its peak keeps the height that the lines lose; a
    warning says so.

    Parameters
    ----------
    signal : Signal
        The record. It needs a sample rate, and a physical unit unless `quantity` is "raw".
    quantity : {"acceleration", "velocity", "displacement", "raw"}, optional
        What the spectrum shows; by default, the signal's own quantity. "raw" takes the numbers as they stand, even if
        they are volts or have no unit.
    window : str, optional
        One of "auto", "hann", "hamming", "blackman-harris", "flat-top", "kaiser", "tukey" and "rectangular". Kaiser's
        beta or Tukey's tapered share may follow a colon, as in "kaiser:12". The default, "auto", is Hann, or
        rectangular for a record that dies away.
    band : (float, float), optional
        The lowest and the highest frequency to keep, in Hz. By default nothing is filtered out, unless the quantity
        changes; the band is then chosen as in `integrate`.
    averages : int, optional
        How many segments to average, 1 or more. By default the record is taken whole, but a long record that was read
        lazily is averaged unless this is 1.
    resolution_hz : float, optional
        The spacing of the lines in Hz, as another way to ask for averaging. It runs from 1 over the record's duration
        to 1/32 of the sample rate. Give this or `averages`, not both.
    max_peaks : int, optional
        The most peaks to list, 20 by default. The largest are kept.

    Returns
    -------
    Spectrum
        The zero-to-peak amplitudes, the density, the RMS and the peaks.

    Raises
    ------
    UnitError
        If the sample rate is not known, or the signal's unit cannot give that quantity.

    Examples
    --------
    A synthetic tone that lies between two lines is still read at its true frequency and height.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(3 * np.sin(2 * np.pi * 100.4 * np.arange(4096) / 4096), 4096, "m/s^2")
    >>> peak = vibid.spectrum(tone).peaks[0]
    >>> round(peak.frequency_hz, 2), round(peak.amplitude, 2)
    (100.4, 3.0)
    """
    if quantity != RAW:
        require_physical_unit(signal, f" For the numbers as they stand, pass --quantity {RAW}.")
    converted = None if quantity in (RAW, signal.quantity) else quantity
    signal = in_memory(signal) if averages == 1 else signal
    if converted is None and band is None:
        waveform = record = checked(signal)
        integrations = 0
        if waveform.band_hz is None:
            history = (*waveform.history, "offset and linear drift removed")
            waveform = with_values(waveform, drift_free(samples_of(waveform)), history=history)
    else:
        plan = prepare(signal, converted, band)
        record, integrations = plan.signal, plan.integrations
        segment = _segment(record, averages, resolution_hz)
        waveform = plan.result(_segments(record, plan.frame, window, segment, averages))
    segment = _segment(waveform, averages, resolution_hz)
    _require_peaks(max_peaks)

    def of(signal: Signal) -> Spectrum:
        return spectrum_of(signal, integrations, window, segment, max(max_peaks, SIDEBANDS), averages)

    plain = of(waveform)
    peaks, notes = restored(plain, of)
    # A waveform that was filtered before is taken as it stands.
    most = math.inf if waveform is record else most_rms(samples_of(record), plain.band_hz, integrations)
    return replace(plain, rms=min(plain.rms, most), peaks=peaks[:max_peaks], warnings=(*plain.warnings, *notes))


def spectrum_of(
    waveform: Signal, integrations: int, window: str, segment: int | None, max_peaks: int, averages: int | None = None
) -> Spectrum:
    """For a waveform that is already in its final quantity and band."""
    frame = values.framing.frame if isinstance(values := samples_of(waveform), Filtered) else 0
    segments = _segments(waveform, frame, window, segment, averages)
    return spectrum_over(waveform, integrations, window, segments, max_peaks)


def _require_peaks(max_peaks: int) -> None:
    if max_peaks < 1:
        raise VibidError(f"the number of peaks is {max_peaks}. Ask for at least 1.")


def spectrum_over(
    waveform: Signal, integrations: int, window: str, segments: Segments | None, max_peaks: int
) -> Spectrum:
    """Welch's average over these segments, or without any, the whole record's periodogram."""
    _require_peaks(max_peaks)
    rate, values = known_rate(waveform), samples_of(waveform)
    samples, band, untapered = in_blocks(values), waveform.band_hz or (0.0, rate / 2), False
    if segments:
        if not samples.thinned:  # both in one pass
            survey(samples, Average(segments, noisy=not isinstance(values, Filtered) and is_noisy(values, segments)))
        untapered = segments.stand_in and is_transient(values) and (window == "auto" or segments.window == RECTANGULAR)
        lines = welch(samples, segments, rate, tapered=not untapered)
    else:
        lines = estimate(held(values), rate, window_for(values) if window == "auto" else parse_window(window))
    # The level comes from the waveform, so that no window weights one part of the record over another.
    share = share_in_band(values, rate, band, lines) if waveform.band_hz else 1.0
    notes = [about_averaging(lines.averages, lines.resolution_hz)] if lines.stands_in else []
    if is_transient(values):
        notes.append(f"The record dies away, {_about_decay(values, lines.window, untapered=untapered)}")
    peaks = find_peaks(lines, band, max_peaks, integrations)
    for array in (lines.frequencies_hz, lines.amplitude, lines.density):
        array.flags.writeable = False
    return Spectrum(
        frequencies_hz=lines.frequencies_hz,
        amplitude=lines.amplitude,
        density=lines.density,
        rms=level_of(samples) * math.sqrt(share),
        peaks=peaks,
        band_hz=band,
        window=str(lines.window),
        resolution_hz=lines.resolution_hz,
        averages=lines.averages,
        signal=waveform,
        warnings=(*waveform.warnings, *notes),
    )


def taper_of(window: str) -> Window:
    """For the segments of an average."""
    return HANN if window == "auto" else parse_window(window)


def about_averaging(averages: int, resolution_hz: float) -> str:
    return (
        f"The record is long, so its spectrum is an average of {averages} segments, at {resolution_hz:.3g} "
        "Hz a bin. Steady tones read as in the whole record's; noise and wandering tones read higher."
    )


def _about_decay(values: Values, taper: Window, *, untapered: bool) -> str:
    if untapered:
        return "so a peak's amplitude is its root mean square over the whole length."
    if isinstance(values, Samples):
        return "and the window hides a hit near its start. Choose that part with --time."
    if taper == RECTANGULAR:
        return "so a peak's amplitude is an average over its whole length."
    return f"and the {taper} window hides a hit near its start. Use --window rectangular without averaging."


def _segments(signal: Signal, frame: int, window: str, segment: int | None, averages: int | None) -> Segments | None:
    """None for the whole record. `frame` is that of the filter which makes the waveform, if there is one."""
    count, taper, is_long = len(signal), taper_of(window), isinstance(samples_of(signal), Samples)
    if segment is None:
        if not is_long:
            return None
        # As many cycles of a band's low edge as its filter spans.
        return Segments.for_whole(count, max(usual_segment(count, known_rate(signal)), frame // 4), taper)
    if not is_long or averages is None or segment < _WORTH_ROUNDING:
        return Segments(count, segment, segment // 2, taper)
    # A length with a large prime factor takes ten times as long, and several times the memory.
    length = last_fast_length(segment)
    return Segments(count, length, (count - length) // (averages - 1), taper)


def _segment(signal: Signal, averages: int | None, resolution_hz: float | None) -> int | None:
    rate, count = known_rate(signal), len(signal)
    if averages is not None and resolution_hz is not None:
        raise VibidError("the number of averages and the resolution fix each other. Give only one.")
    if averages is not None:
        most = 2 * count // _FEWEST_IN_SEGMENT - 1
        if not 1 <= averages <= most:
            raise VibidError(f"this record allows 1 to {most} averages, not {averages}. Choose within that.")
        return None if averages == 1 else 2 * (count // (averages + 1))
    if resolution_hz is not None:
        finest, coarsest = rate / count, rate / _FEWEST_IN_SEGMENT
        if exceeds(finest, resolution_hz) or not resolution_hz <= coarsest:
            raise VibidError(
                f"this record allows a resolution of {finest:.4g} to {coarsest:.4g} Hz, "
                f"not {resolution_hz:g}. Choose within that."
            )
        return min(round(rate / resolution_hz), count)
    return None
