"""A channel in the quantity and the band of a limit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vibid.acceptance.record._fine_lines import finest
from vibid.acceptance.spec._limit import Limit
from vibid.analysis._integration import FEWEST_SAMPLES, integrations_to
from vibid.analysis._spectrum import RAW, Spectrum, about_averaging, spectrum
from vibid.core._arrays import Band, exceeds
from vibid.core._errors import UnitError
from vibid.core._samples import in_blocks
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.core._units import MOTION_UNITS, SI_UNITS
from vibid.dsp._record_ends import drift_free
from vibid.dsp._windows import HANN
from vibid.dsp.spectral._peak_finding import find_peaks
from vibid.dsp.spectral._spectra import Estimate
from vibid.dsp.spectral._welch import Average, Segments
from vibid.identification._result import Identification
from vibid.rotating._diagnose import MANY_PEAKS

# Of the low edge, so that its ends are not most of the record; the default edge.
_FEWEST_CYCLES, _USUAL_LOW_HZ = 5, 10.0


class UnsoundError(Exception):
    """The record cannot decide this limit. The message is the reason."""


@dataclass(frozen=True, eq=False)
class View:
    """A channel, or the target inferred from some, in one quantity and band."""

    spectrum: Spectrum
    tolerance: float
    identification: Identification | None = None


def _suited(limit: Limit, signal: Signal) -> Signal:
    if limit.quantity not in (None, signal.quantity, *MOTION_UNITS):
        raise UnitError(
            f"it is on a {limit.quantity}, and channel {signal.name!r} is in "
            f"{signal.unit or 'no known unit'}. Name the right channel, or give its unit."
        )
    return signal


def direct_view(limit: Limit, signal: Signal, band: Band | None, window: str) -> View:
    shown = spectrum(
        _suited(limit, signal), quantity=limit.quantity or RAW, band=band, window=window, max_peaks=MANY_PEAKS // 4
    )
    return View(shown, signal.tolerance)


def with_finest_lines(view: View, sensor: Signal) -> View:
    """In place of a long record's usual average, in which broad vibration reads far higher than in the whole record."""
    coarse, inferred = view.spectrum, view.identification
    is_own = inferred or coarse.signal.quantity == sensor.quantity
    integrations = 0 if is_own else integrations_to(sensor, str(coarse.signal.quantity))
    if inferred:
        outdated = about_averaging(coarse.averages, coarse.resolution_hz)
        inferred = replace(inferred, warnings=tuple(text for text in inferred.warnings if text != outdated))
    return View(finest(coarse.signal, integrations, MANY_PEAKS // 4), view.tolerance, inferred)


def average_of(signal: Signal, resolution_hz: float) -> Estimate:
    """Of segments that overlap by two thirds or more, so that Hann's window weights no part of the record's inside."""
    rate, count = known_rate(signal), len(signal)
    if exceeds(rate / count, resolution_hz):
        raise UnsoundError(f"the record is too short for a resolution of {resolution_hz:g} Hz")
    length = min(max(round(rate / resolution_hz), FEWEST_SAMPLES), count)
    hop = max(1, (count - length) // math.ceil(3 * (count - length) / length)) if count > length else length
    return in_blocks(drift_free(samples_of(signal))).tallied(Average(Segments(count, length, hop, HANN))).estimate(rate)


def view_of_lines(limit: Limit, signal: Signal, lines: Estimate, band: Band) -> View:
    """From the channel's own spectrum, so without a waveform. A line on the band's edge counts in part."""
    is_own = limit.quantity in (None, signal.quantity)
    integrations, step = (
        0 if is_own else integrations_to(_suited(limit, signal), str(limit.quantity)),
        lines.resolution_hz,
    )
    gain = (2 * np.pi * lines.frequencies_hz.clip(step)) ** -float(integrations)
    lines = replace(lines, amplitude=lines.amplitude * gain, density=lines.density * gain**2)
    # One wandering order makes many peaks, and under a mask with tones they must not crowd out a small one.
    peaks = find_peaks(lines, band, MANY_PEAKS // (4 if limit.tones is None else 2), integrations)
    widths = (lines.frequencies_hz + step / 2).clip(*band) - (lines.frequencies_hz - step / 2).clip(*band)
    named = replace(signal, unit=SI_UNITS[limit.quantity]) if limit.quantity else signal
    arrays, rms = (lines.frequencies_hz, lines.amplitude, lines.density), math.sqrt(lines.density @ widths)
    return View(Spectrum(*arrays, rms, peaks, band, str(HANN), step, lines.averages, named, ()), signal.tolerance)


def require_band(signal: Signal, band: Band | None) -> None:
    rate = known_rate(signal)
    low = band[0] if band else min(_USUAL_LOW_HZ, rate / 100)
    if exceeds(_FEWEST_CYCLES / low, len(signal) / rate):
        raise UnsoundError(
            f"the record is too short: {len(signal) / rate:.3g} s, and {low:.4g} Hz needs {_FEWEST_CYCLES / low:.3g} s"
        )
    lowest, highest = signal.band_hz or (0.0, rate / 2)
    if band and (exceeds(band[1], highest) or exceeds(lowest, band[0])):
        raise UnsoundError(
            f"the record holds {lowest:.4g} to {highest:.6g} Hz, and the limit needs {band[0]:.4g} to {band[1]:.6g} Hz"
        )
