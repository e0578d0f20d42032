"""A record whose spectrum has been levelled, and the envelope spectra of its bands."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.dsp._kernels import next_fast_length, running_max
from vibid.dsp._record_ends import smooth_step
from vibid.dsp.spectral._peak_finding import DYNAMIC_RANGE

PADDING = 4  # points a bin of an envelope spectrum, so that a line between two bins keeps its height
TONE = 3.5  # over the floor: one line of noise in 5000 gets there

_BROAD = 16  # what is narrower than half this part of the spectrum is a smeared tone, or too little to matter
_FLOOR_BINS = 101  # many times a tone's width, and narrow beside a resonance
_TAPER = 0.05  # of the record, at each end: it keeps a tone's leakage out of the floor
_CLIP = 1.5  # over the floor: four in five lines of noise stay as they are


def running_median(values: Floats, width: int) -> Floats:
    """Of each value's neighbourhood; worked out at eight places a width, and joined by straight lines."""
    width = min(width, len(values))
    stride = max(1, width // 8)
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width)[::stride], axis=1)
    return np.asarray(np.interp(np.arange(len(values)), (width - 1) / 2 + stride * np.arange(len(medians)), medians))


@dataclass(frozen=True, eq=False)
class Whitened:
    """A record's transform over its own floor, so that a faint resonance counts as much as a loud one."""

    toned: Complexes
    toneless: Complexes
    """Each tone is cut down to the floor. Two tones beat, and in an envelope that looks like impacts."""
    bare: Complexes
    """Each tone, steady or smeared, is gone: hundreds of them still beat after they have been cut down."""


def whitened(values: Floats, hushed_bins: int) -> Whitened:
    """Of a drift-free record. Up to `hushed_bins`, even `toned` has no tones."""
    ramp = smooth_step(np.linspace(0, 1 / _TAPER, len(values)))
    transform = fft.rfft(values * ramp * ramp[::-1])
    size = np.abs(transform)
    floor = running_median(size, _FLOOR_BINS) + DYNAMIC_RANGE * size.max() + 1e-300
    white = transform / floor
    toneless = white / np.maximum(1.0, size / floor / _CLIP)
    is_smeared = floor > TONE * running_median(size, max(_FLOOR_BINS, len(size) // _BROAD))
    is_tone = (running_max(size / floor, 1) > TONE) | is_smeared
    return Whitened(np.concatenate([toneless[:hushed_bins], white[hushed_bins:]]), toneless, toneless * ~is_tone)


@dataclass(frozen=True, eq=False)
class Modulation:
    """The spectrum of an envelope, at `PADDING` points a bin."""

    amplitude: Floats
    over_floor: Floats
    """The amplitude over the RMS of the noise around it."""


def modulation(band: Complexes, bins: int, floor_bins: int) -> Modulation:
    """Of a slice of a transform, up to so many bins. The envelope is not squared: a few stray knocks would swamp it."""
    count = next_fast_length(2 * len(band))
    envelope = np.abs(fft.ifft(band, count))
    window = np.sin(np.pi * np.arange(count) / count) ** 2
    varying = (envelope - np.average(envelope, weights=window)) * window
    amplitude = np.abs(fft.rfft(varying, PADDING * count)[: PADDING * min(bins, len(band))])
    floor = running_median(amplitude[::PADDING], floor_bins) / math.sqrt(math.log(2))
    return Modulation(amplitude, amplitude / (np.repeat(floor, PADDING) + 1e-300))


def humps(over_floor: Floats, bins: int) -> Floats:
    """Each rise that is so many bins wide, as the height of a single line that noise would make as seldom."""
    if bins == 1:
        return over_floor
    power = np.maximum(running_median(over_floor[::PADDING] ** 2, bins) / math.log(2), 1.0)
    # Two bins share their noise, and a median uses half of what it is given.
    surprise = bins / 4 * (power - 1 - np.log(power))
    return np.asarray(np.interp(np.arange(len(over_floor)) / PADDING, np.arange(len(power)), np.sqrt(1 + surprise)))
