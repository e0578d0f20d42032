"""A long record's finest spectrum in bounded memory, and what it tells of the whole record's own lines.

A steady tone reads the same at any resolution, but broad vibration reads lower the finer the lines are. A mask that
states no resolution is on the lines of the whole record.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vibid.analysis._spectrum import Spectrum, spectrum_over
from vibid.analysis._wandering_peaks import SIDEBANDS, SMEARED, restored
from vibid.core._arrays import Floats
from vibid.core._samples import Scaled, for_powers, held_if_short
from vibid.core._signal import Signal, known_rate, long_samples, samples_of, with_values
from vibid.dsp.spectral._smeared_peaks import LOBE
from vibid.dsp.spectral._welch import Segments, usual_segment

_FINEST_HZ = 1e-9  # so that only the memory and the record bound a segment
_STRETCH = 32  # lines of the average that share a floor
_CHANCE = 0.025  # at each end of an interval
_NEAR = np.arange(-6, 7)  # lines around a peak
_BROAD = 3.0  # what is this many times the lines beside it is more than a chance top of broad vibration


def finest(waveform: Signal, integrations: int, max_peaks: int) -> Spectrum:
    """Of the whole waveform if thinning makes it short; or else an average of the longest segments."""
    values = for_powers(samples_of(waveform))
    own = Scaled(values, 1.0)  # a record in its own right, which stands for no other
    thin = with_values(waveform, held_if_short(own), sample_rate=known_rate(waveform) / values.step)
    length = usual_segment(len(thin), known_rate(thin), _FINEST_HZ)
    segments = Segments.for_whole(len(thin), length) if long_samples(thin) else None
    of = partial(
        spectrum_over, integrations=integrations, window="auto", segments=segments, max_peaks=max(max_peaks, SIDEBANDS)
    )
    plain = of(thin)
    peaks, notes = restored(plain, of)
    return replace(plain, peaks=peaks[:max_peaks], warnings=(*plain.warnings, *notes))


def _lines_in_one(average: Spectrum) -> float:
    """How many of the whole record's lines share the power of one of the average's."""
    return average.resolution_hz * len(average.signal) / known_rate(average.signal)


def broad_extremes(average: Spectrum) -> tuple[Floats, Floats]:
    """For each line: what the whole record's highest line near it surely reaches, and its lowest surely stays under.

    The power of a line of broad vibration is an exponential variable, and Hann's window makes two lines share one.
    """
    padded = np.pad(average.amplitude, (0, -len(average.amplitude) % _STRETCH), mode="reflect")
    floors = np.median(padded.reshape(-1, _STRETCH), axis=1) / math.sqrt(shared := _lines_in_one(average))
    odds = -math.log(_CHANCE) / (_STRETCH * shared / 2)
    around = sliding_window_view(np.pad(floors, 1, mode="edge"), 3)
    highest, lowest = around.min(axis=1) * math.sqrt(-math.log(odds)), around.max(axis=1) * math.sqrt(odds)
    count = len(average.amplitude)
    return np.repeat(highest, _STRETCH)[:count], np.repeat(lowest, _STRETCH)[:count]


def surely_held(average: Spectrum, frequencies_hz: Floats, amplitudes: Floats) -> Floats:
    """Of these peaks, the least that the whole record would read: a tone keeps its height, and a resonance does not."""
    places = np.rint(frequencies_hz / average.resolution_hz).astype(int)[:, None] + _NEAR
    near = average.amplitude[places.clip(0, len(average.amplitude) - 1)]
    broad = _BROAD * np.median(near[:, np.abs(_NEAR) > LOBE], axis=1)
    # A tone that was followed is higher than any of its lines, and those beside it are its own.
    broad[amplitudes > np.maximum(broad, SMEARED * near.max(axis=1))] = 0.0
    return np.asarray(np.sqrt(np.maximum(amplitudes**2 - broad**2, amplitudes**2 / _lines_in_one(average))))
