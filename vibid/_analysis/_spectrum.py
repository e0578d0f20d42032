"""A signal's spectrum, peaks and RMS."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vibid._analysis._motion import analysable, prepare, require_physical_unit
from vibid._arrays import Band, Floats, frozen
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate
from vibid.dsp._ends import without_drift
from vibid.dsp._levels import band_rms
from vibid.dsp._peaks import Peak, find_peaks
from vibid.dsp._spectra import estimate
from vibid.dsp._windows import RECTANGULAR, is_transient, parse_window, window_for

if TYPE_CHECKING:
    import pandas as pd

RAW = "raw"
_FEWEST_IN_SEGMENT = 32


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided spectrum, in the unit of `signal`."""

    frequencies_hz: Floats
    amplitude: Floats
    """Zero to peak: a tone on a bin reads its own amplitude."""
    density: Floats
    """Mean square per Hz: noise reads the same at any resolution."""
    rms: float
    """Within `band_hz`."""
    peaks: tuple[Peak, ...]
    """Interpolated between bins, largest first."""
    band_hz: Band
    window: str
    resolution_hz: float
    averages: int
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
    """The spectrum of the whole record, or an average of half-overlapping segments of it.

    `quantity` is "acceleration", "velocity" or "displacement"; by default the signal's own. "raw" takes the
    numbers as they stand, volts or no unit too. The "auto" window is Hann, or rectangular for a record that
    dies away. Give `averages` or `resolution_hz` to average. Offset and linear drift are removed.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(3 * np.sin(2 * np.pi * 100.4 * np.arange(4096) / 4096), 4096, "m/s^2")
    >>> peak = vibid.spectrum(tone).peaks[0]
    >>> round(peak.frequency_hz, 3), round(peak.amplitude, 3)
    (100.4, 3.0)
    """
    if quantity != RAW:
        require_physical_unit(signal, f" For the numbers as they stand, pass --quantity {RAW}.")
    converted = None if quantity in (RAW, signal.quantity) else quantity
    if converted is None and band is None:
        waveform, integrations = analysable(signal), 0
        if waveform.band_hz is None:
            history = (*waveform.history, "offset and linear drift removed")
            waveform = replace(waveform, values=without_drift(waveform.values), history=history)
    else:
        prepared = prepare(signal, converted, band)
        waveform, integrations = prepared.result(), prepared.integrations
    return spectrum_of(waveform, integrations, window, _segment(waveform, averages, resolution_hz), max_peaks)


def spectrum_of(waveform: Signal, integrations: int, window: str, segment: int | None, max_peaks: int) -> Spectrum:
    """For a waveform that is already in its final quantity and band."""
    if max_peaks < 1:
        raise VibidError(f"the number of peaks is {max_peaks}. Ask for at least 1.")
    rate, values = known_rate(waveform), waveform.values
    if window != "auto":
        taper = parse_window(window)
    else:
        taper = window_for(values) if segment is None else parse_window("hann")
    warnings = waveform.warnings
    if is_transient(values):
        warnings += (
            "The record dies away, so a peak's amplitude is an average over its whole length."
            if taper == RECTANGULAR
            else f"The record dies away, and the {taper} window hides a hit near its start. "
            "Use --window rectangular without averaging.",
        )
    band = waveform.band_hz or (0.0, rate / 2)
    found = estimate(values, rate, taper, segment)
    return Spectrum(
        frequencies_hz=frozen(found.frequencies_hz),
        amplitude=frozen(found.amplitude),
        density=frozen(found.density),
        rms=band_rms(values, rate, band),
        peaks=find_peaks(found, band, max_peaks, integrations),
        band_hz=band,
        window=str(taper),
        resolution_hz=found.resolution_hz,
        averages=found.averages,
        signal=waveform,
        warnings=warnings,
    )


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
        if not finest * 0.999 <= resolution_hz <= coarsest:
            raise VibidError(
                f"this record allows a resolution of {finest:.4g} to {coarsest:.4g} Hz, "
                f"not {resolution_hz:g}. Choose within that."
            )
        return min(round(rate / resolution_hz), count)
    return None
