"""The peaks of a spectrum whose tones wander: each once, at its mean frequency and with its full height."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from vibid.core._display import figure, level
from vibid.core._signal import Signal, known_rate, samples_of, with_values
from vibid.dsp._windows import is_transient
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._smeared_peaks import LOBE, excess, may_wander, smear, whole_amplitude
from vibid.dsp.tracking._wander import QUICKEST_HZ, steadied, wanders

if TYPE_CHECKING:
    from vibid.analysis._spectrum import Spectrum

SIDEBANDS = 20  # peaks that are looked at, however few are asked for: one smeared tone can make many

_MOST_TONES, _MOST_SOURCES = 6, 3  # that are tried, and that are followed; each source takes a spectrum of its own
_NOTABLE_GAIN = 1.01  # less is not worth a word
SMEARED = 1.2  # the amplitude of all a peak's power over its height. A steady tone has 1, through any window.
_MINOR = 0.25  # of the largest peak
_WANDERS, _STAYS_SMEARED = "The tone near", "The peak at"


def restored(plain: "Spectrum", spectrum_of: Callable[[Signal], "Spectrum"]) -> tuple[tuple[Peak, ...], list[str]]:
    """The peaks, and what must be said of them. `spectrum_of` is what made `plain` of its waveform."""
    waveform, peaks, notes = plain.signal, plain.peaks, []
    values, rate = samples_of(waveform), known_rate(waveform)
    if not peaks or is_transient(values):  # the peaks of a decay are broad by nature
        return peaks, []
    tones = may_wander(plain, peaks[:SIDEBANDS])[:_MOST_TONES]
    spectra, followed, swing = [plain], list[float](), 0.0
    for wander in sorted(filter(None, wanders(values, rate, tones)), key=lambda one: one.jitter_s):
        low, high = (wander.mean_hz * share for share in wander.shares)
        if len(spectra) > _MOST_SOURCES or any(_is_sharp(one, wander.mean_hz) for one in spectra[1:]):
            continue
        if any(low <= other <= high for other in followed):
            continue
        followed.append(wander.mean_hz)
        spectra.append(spectrum_of(with_values(waveform, steadied(values, rate, wander))))
        swing = max(swing, (high - low) / wander.mean_hz)
        if _height(spectra[-1], low, high) > _NOTABLE_GAIN * _height(plain, low, high):
            notes.append(
                f"{_WANDERS} {wander.mean_hz:.5g} Hz wanders from {low:.5g} to {high:.5g} Hz, which smears the "
                "spectrum's lines. The peaks that move with it are given at their mean frequency and full height."
            )
    sourced = merged(spectra, swing)
    return tuple(peak for peak, _ in sourced), notes + _about_smear(sourced)


def is_about_height(warning: str) -> bool:
    """Whether it is one of `restored`'s."""
    return warning.startswith((_WANDERS, _STAYS_SMEARED))


def merged(spectra: Sequence["Spectrum"], swing: float) -> list[tuple[Peak, "Spectrum"]]:
    """Of one record, sampled at even steps of different clocks that differ by up to the share `swing`.

    A tone is sharpest by its own clock, and by the others falls into sidebands. So a peak is left out if another
    spectrum has larger ones near it, and beside them lacks its power.
    """
    kept: list[tuple[Peak, Spectrum]] = []

    def is_explained(peak: Peak, other: "Spectrum") -> bool:
        hz, lobe = peak.frequency_hz, LOBE * other.resolution_hz
        larger = [one.frequency_hz for one, source in kept if source is other]
        if not any(abs(one - hz) <= 2 * (swing * hz + QUICKEST_HZ) + lobe for one in larger):
            return False
        # It lacks the peak if it has under half of the peak's power, which is half its squared amplitude.
        return excess(other, hz, swing * hz + 3 * lobe, larger) < peak.amplitude**2 / 4

    def bounded(peak: Peak, source: "Spectrum") -> Peak:
        """A flat-top window makes too much of a tone that moves a little."""
        most = whole_amplitude(source, peak.frequency_hz) if len(spectra) > 1 else peak.amplitude
        return Peak(peak.frequency_hz, min(peak.amplitude, most))

    candidates = [(bounded(peak, source), source) for source in spectra for peak in source.peaks]
    for peak, source in sorted(candidates, key=lambda pair: -pair[0].amplitude):
        is_twice = any(
            abs(one.frequency_hz - peak.frequency_hz) < at.resolution_hz and at is not source for one, at in kept
        )
        if not is_twice and not any(is_explained(peak, other) for other in spectra if other is not source):
            kept.append((peak, source))
    return kept


def _height(spectrum: "Spectrum", low_hz: float, high_hz: float) -> float:
    lobe = LOBE * spectrum.resolution_hz
    near = (one.amplitude for one in spectrum.peaks if low_hz - lobe <= one.frequency_hz <= high_hz + lobe)
    return max(near, default=0.0)


def _is_sharp(spectrum: "Spectrum", frequency_hz: float) -> bool:
    return _height(spectrum, frequency_hz, frequency_hz) * _NOTABLE_GAIN >= smear(spectrum, frequency_hz).amplitude > 0


def _about_smear(sourced: Sequence[tuple[Peak, "Spectrum"]]) -> list[str]:
    """Of the largest peak that is still spread, unless the peaks beside it account for that."""
    for peak, source in sourced[:SIDEBANDS]:
        if (spread := smear(source, peak.frequency_hz)).amplitude < _MINOR * sourced[0][0].amplitude:
            continue
        inside = [one.amplitude**2 for one, _ in sourced if spread.band_hz[0] <= one.frequency_hz <= spread.band_hz[1]]
        if spread.amplitude > SMEARED * max(peak.amplitude, sum(sorted(inside)[-2:]) ** 0.5):
            low, high = (figure(hz, 5) for hz in spread.band_hz)
            return [
                f"{_STAYS_SMEARED} {figure(peak.frequency_hz, 5)} Hz is smeared over {low} to {high} Hz, and could "
                f"not be followed. If it is one tone and not a resonance, its amplitude is about "
                f"{level(spread.amplitude, source.signal.unit)}."
            ]
    return []
