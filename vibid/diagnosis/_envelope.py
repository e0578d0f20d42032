"""The spectrum of a band's envelope, where a bearing's impacts show their rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vibid._analysis._motion import analysable
from vibid._analysis._spectrum import Spectrum, spectrum_of
from vibid._arrays import Band
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate
from vibid.dsp._ends import extend, without_drift
from vibid.dsp._envelope import envelope_in, most_impulsive_band
from vibid.dsp._peaks import Peak
from vibid.modal._checks import checked_band

_FEWEST_BINS = 16


@dataclass(frozen=True, eq=False)
class Envelope:
    waveform: Signal
    """In the signal's own unit."""
    spectrum: Spectrum
    peaks: tuple[Peak, ...]
    """A carrier of amplitude A, modulated to the depth m, gives a peak of m A."""
    band_hz: Band
    warnings: tuple[str, ...]


def envelope(signal: Signal, band: Sequence[float] | None = None, *, max_peaks: int = 20) -> Envelope:
    """The envelope of a band (Hz), and its spectrum up to the band's width. No unit is needed.

    The band is by default the octave whose envelope is most impulsive.

    >>> import numpy as np, vibid
    >>> t = np.arange(25600) / 25600
    >>> modulated = vibid.Signal((1 + 0.5 * np.cos(2 * np.pi * 87.3 * t)) * np.sin(2 * np.pi * 4000 * t), 25600)
    >>> peak = vibid.envelope(modulated, (3000, 5000)).peaks[0]
    >>> round(peak.frequency_hz, 1), round(peak.amplitude, 3)
    (87.3, 0.5)
    """
    signal = analysable(signal)
    rate = known_rate(signal)
    step, record = rate / len(signal), extend(without_drift(signal.values), rate)
    low, high = most_impulsive_band(record, rate) if band is None else checked_band(band, (step, rate / 2))
    if band is not None and high - low < _FEWEST_BINS * step:
        raise VibidError(
            f"the band {low:g} to {high:g} Hz holds under {_FEWEST_BINS} lines of this record. "
            "Widen it, or record for longer."
        )
    cut = (
        [f"This record holds up to {high:.6g} Hz, so the band is cut there."] if band and band[1] > 1.001 * high else []
    )
    waveform = replace(
        signal,
        values=envelope_in(record, (low, high)),
        history=(*signal.history, f"envelope of {low:.6g} to {high:.6g} Hz"),
        warnings=(*signal.warnings, *cut),
    )
    varying = replace(waveform, values=without_drift(waveform.values), band_hz=(2 * step, max(high - low, 3 * step)))
    spectrum = spectrum_of(varying, 0, "hann", None, max_peaks)
    return Envelope(waveform, spectrum, spectrum.peaks, (low, high), waveform.warnings)
