"""Which of the result's peaks are listed, and which of those are trusted."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Band, Floats, Mask
from vibid.dsp.spectral._peak_finding import Peak
from vibid.identification._intervals import Intervals
from vibid.identification._result import Identification, IdentifiedPeak
from vibid.identification.inference._subbands import Subbands
from vibid.identification.measured._measured_w import MeasuredW
from vibid.models.ensemble._trust import WIDEST_FACTOR

_WIDEST_NOISE = 0.35  # half-width of a trusted peak's interval from noise, over its amplitude
_MERE_NOISE = 0.4  # the faintest tone that a spectrum lists has about 0.33
_WANDER = 0.04  # of its frequency: as far as a spec lets a speed be off
_NOTHING = 1e-30  # an amplitude that can still be divided by
_SMALLEST_UNTRUSTED = 1e-3  # of the largest peak: below this, bumps of noise are not worth listing


def is_sharp(value: float, interval: Band) -> bool:
    return bool(interval[1] / WIDEST_FACTOR <= value <= interval[0] * WIDEST_FACTOR)


def with_unknown_lines(spectrum: Spectrum, subbands: Subbands, unknown: Mask, most: int) -> Spectrum:
    """The sensors' tones at which W is not known are shrunk to nothing. They are listed, so that they are not lost."""
    low, high = spectrum.band_hz
    lost = unknown & subbands.tonal & (subbands.frequencies_hz >= low) & (subbands.frequencies_hz <= high)
    lost[subbands.holding(np.array([peak.frequency_hz for peak in spectrum.peaks]))] = False
    lines = subbands.frequencies_hz[lost][np.argsort(-subbands.power[lost])].tolist()
    peaks = (Peak(hz, max(float(spectrum.amplitude[round(hz / spectrum.resolution_hz)]), _NOTHING)) for hz in lines)
    return replace(spectrum, peaks=(*spectrum.peaks, *peaks)[:most])


def judged_peaks(spectrum: Spectrum, intervals: Intervals, untrusted: Sequence[Band]) -> tuple[IdentifiedPeak, ...]:
    return tuple(
        IdentifiedPeak(
            peak.frequency_hz,
            peak.amplitude,
            (low, high),
            trusted=not any(start <= peak.frequency_hz <= stop for start, stop in untrusted)
            and noise < _WIDEST_NOISE
            and is_sharp(peak.amplitude, (low, high)),
        )
        for peak, (low, high), noise in zip(
            spectrum.peaks, intervals.peaks.T.tolist(), intervals.peak_noise.tolist(), strict=True
        )
    )


def without_bumps(result: Identification, noise: Floats) -> Identification:
    def is_kept(peak: IdentifiedPeak, spread: float) -> bool:
        buried = any(low <= peak.frequency_hz <= high for low, high in result.untrusted_bands_hz)
        sure = spread < _WIDEST_NOISE and (not buried or isinstance(result.model, MeasuredW))
        if math.isinf(peak.amplitude_ci95[1]):
            return True
        # Noise that a node magnifies, or lets through where the rest is held back, is no peak of the records.
        return spread <= _MERE_NOISE and (sure or peak.amplitude > _SMALLEST_UNTRUSTED * result.peaks[0].amplitude)

    kept = [i for i, peak in enumerate(result.peaks) if is_kept(peak, noise[i])]
    return replace(
        result,
        peaks=tuple(result.peaks[i] for i in kept),
        contributions=tuple(
            replace(one, peak_spreads=tuple(one.peak_spreads[i] for i in kept)) for one in result.contributions
        ),
        other_sources=tuple(
            replace(one, peak_amplitudes=tuple(one.peak_amplitudes[i] for i in kept)) for one in result.other_sources
        ),
    )


def with_wander(result: Identification, followed: Sequence[Peak]) -> Identification:
    """A tone that wanders reads low in the spectrum's lines, so a peak's interval reaches up to its tone's full height.

    `followed` are the peaks once the wander is taken out.
    """

    def widened(peak: IdentifiedPeak) -> IdentifiedPeak:
        tone = min(followed, key=lambda one: abs(one.frequency_hz - peak.frequency_hz), default=peak)
        if abs(tone.frequency_hz - peak.frequency_hz) > _WANDER * peak.frequency_hz or peak.amplitude <= _NOTHING:
            return peak
        low, high = peak.amplitude_ci95
        high *= max(1.0, tone.amplitude / peak.amplitude)
        return replace(peak, amplitude_ci95=(low, high), trusted=peak.trusted and high < WIDEST_FACTOR * peak.amplitude)

    if set(followed) == set(result.spectrum.peaks):
        return result
    said = (
        "The speed wanders, which smears the spectrum's lines and may split a tone into several peaks. "
        "Their intervals reach up to the tone's full height. The waveform and the RMS are not affected."
    )
    return replace(result, peaks=tuple(map(widened, result.peaks)), warnings=(*result.warnings, said))
