"""The spectrum of a band's envelope, where a bearing's impacts show their rate."""

from collections.abc import Sequence
from dataclasses import dataclass

from vibid.analysis._integration import checked
from vibid.analysis._spectrum import Spectrum, about_averaging, spectrum_of
from vibid.core._arrays import Band, exceeds
from vibid.core._errors import VibidError
from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Signal, known_rate, samples_of, with_values
from vibid.dsp._record_ends import drift_free
from vibid.dsp.filtering._envelope import envelope_in
from vibid.dsp.spectral._peak_finding import Peak
from vibid.modal._input_checks import checked_band

_FEWEST_BINS = 16  # the envelope's spectrum has as many lines as the band, and a peak fills four of them


@dataclass(frozen=True, eq=False)
class Envelope(Drawn, Tabular):
    """The envelope of one band of a record, and its spectrum."""

    waveform: Signal
    """In the signal's own unit."""
    spectrum: Spectrum
    peaks: tuple[Peak, ...]
    """A carrier of amplitude A, modulated to the depth m, gives a peak of m A."""
    band_hz: Band
    """The band of the record that it was taken from."""
    warnings: tuple[str, ...]
    signal: Signal | None = None
    """The record that it is the envelope of."""


def envelope(signal: Signal, band: Sequence[float] | None = None, *, max_peaks: int = 20) -> Envelope:
    """Take the envelope of a band and its spectrum, which shows the rate of repeated impacts.

    Parameters
    ----------
    signal : Signal
        The record. It needs a sample rate, but no unit.
    band : (float, float), optional
        The lowest and the highest frequency of the band, in Hz. It must hold at least 16 lines of the record. By
        default it is the octave whose envelope is most impulsive.
    max_peaks : int, optional
        The most peaks to list, 20 by default. The largest are kept.

    Returns
    -------
    Envelope
        The envelope in the signal's own unit, its spectrum up to the band's width, and that spectrum's peaks.

    Raises
    ------
    VibidError
        If the band is too narrow for the record, or lies outside it.

    Examples
    --------
    A synthetic carrier of 4 kHz and amplitude 1 is modulated at 87.3 Hz, to a depth of 0.5.

    >>> import numpy as np, vibid
    >>> t = np.arange(25600) / 25600
    >>> modulated = vibid.Signal((1 + 0.5 * np.cos(2 * np.pi * 87.3 * t)) * np.sin(2 * np.pi * 4000 * t), 25600)
    >>> peak = vibid.envelope(modulated, (3000, 5000)).peaks[0]
    >>> round(peak.frequency_hz, 1), round(peak.amplitude, 3)
    (87.3, 0.5)
    """
    signal = checked(signal)
    rate = known_rate(signal)
    step = rate / len(signal)
    asked = None if band is None else checked_band(band, (step, rate / 2))
    if asked and asked[1] - asked[0] < _FEWEST_BINS * step:
        raise VibidError(
            f"the band {asked[0]:g} to {asked[1]:g} Hz holds under {_FEWEST_BINS} lines of this record. "
            "Widen it, or record for longer."
        )
    values, (low, high) = envelope_in(drift_free(samples_of(signal)), rate, asked)
    notes = (
        [f"This record holds up to {high:.6g} Hz, so the band is cut there."] if band and exceeds(band[1], high) else []
    )
    waveform = with_values(
        signal,
        values,
        history=(*signal.history, f"envelope of {low:.6g} to {high:.6g} Hz"),
        warnings=(*signal.warnings, *notes),
    )
    varying = with_values(waveform, drift_free(samples_of(waveform)), band_hz=(2 * step, max(high - low, 3 * step)))
    spectrum = spectrum_of(varying, 0, "hann", None, max_peaks)
    averaging = [about_averaging(spectrum.averages, spectrum.resolution_hz)] * (spectrum.averages > 1)
    return Envelope(waveform, spectrum, spectrum.peaks, (low, high), (*waveform.warnings, *averaging), signal)
