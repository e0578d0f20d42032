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
_AT_ONCE = 2**17  # values, or 1 MB. It bounds the memory, and changes no result
_CLIP = 1.5  # over the floor: four in five lines of noise stay as they are


def running_median(values: Floats, width: int) -> Floats:
    """Of each value's neighbourhood; worked out at eight places a width, and joined by straight lines."""
    width = min(width, len(values))
    stride = max(1, width // 8)
    rows, count = np.lib.stride_tricks.sliding_window_view(values, width)[::stride], max(1, _AT_ONCE // width)
    medians = np.concatenate([np.median(rows[first : first + count], axis=1) for first in range(0, len(rows), count)])
    return np.asarray(np.interp(np.arange(len(values)), (width - 1) / 2 + stride * np.arange(len(medians)), medians))


@dataclass(frozen=True, eq=False)
class Whitened:
    """A record's transform over its own floor, so that a faint resonance counts as much as a loud one."""

    toned: Complexes
    toneless: Complexes
    """Each tone is cut down to the floor. Two tones beat, and in an envelope that looks like impacts."""
    bare: Complexes
    """Each tone, steady or smeared, is gone: hundreds of them still beat after they have been cut down."""


def _tapered(values: Floats) -> Floats:
    ramp = smooth_step(np.arange(math.ceil(_TAPER * len(values))) / (_TAPER * max(len(values) - 1, 1)))
    tapered = values.copy()
    tapered[: len(ramp)] *= ramp
    tapered[len(values) - len(ramp) :] *= ramp[::-1]
    return tapered


def whitened(values: Floats, hushed_bins: int) -> Whitened:
    """Of a drift-free record. Up to `hushed_bins`, even `toned` has no tones."""
    white = fft.rfft(_tapered(values))
    size = np.abs(white)
    floor = running_median(size, _FLOOR_BINS) + DYNAMIC_RANGE * size.max() + 1e-300
    white /= floor
    toneless = white / np.maximum(1.0, size / floor / _CLIP)
    is_smeared = floor > TONE * running_median(size, max(_FLOOR_BINS, len(size) // _BROAD))
    is_tone = (running_max(size / floor, 1) > TONE) | is_smeared
    white[:hushed_bins] = toneless[:hushed_bins]
    return Whitened(white, toneless, toneless * ~is_tone)


@dataclass(frozen=True, eq=False)
class Modulation:
    """The spectrum of an envelope, at `PADDING` points a bin."""

    amplitude: Floats
    over_floor: Floats
    """The amplitude over the RMS of the noise around it."""


def modulation(band: Complexes, bins: int, floor_bins: int) -> Modulation:
    """Of a slice of a transform, up to so many bins. The envelope is not squared: a few stray knocks would swamp it."""
    count = next_fast_length(2 * len(band))
    varying = _modulus(band, count)
    window = np.sin(np.pi * np.arange(count) / count) ** 2
    varying -= varying @ window / window.sum()
    varying *= window
    amplitude = np.abs(_lowest_lines(varying, PADDING * count, PADDING * min(bins, len(band))))
    floor = running_median(amplitude[::PADDING], floor_bins) / math.sqrt(math.log(2))
    return Modulation(amplitude, amplitude / (np.repeat(floor, PADDING) + 1e-300))


def _modulus(band: Complexes, count: int) -> Floats:
    """Of the inverse transform, padded to `count`. Its samples are made in turns, each from a shorter transform."""
    turns = _turns(count, _AT_ONCE)
    size, modulus = count // turns, np.empty(count)
    for turn in range(turns):
        folded, shift = np.zeros(size, complex), np.exp(2j * np.pi * turn / count * np.arange(size))
        for first in range(0, len(band), size):
            part = band[first : first + size]
            folded[: len(part)] += part * np.exp(2j * np.pi * turn * first / count)
        modulus[turn::turns] = np.abs(fft.ifft(folded * shift)) / turns
    return modulus


def _lowest_lines(values: Floats, size: int, lines: int) -> Complexes:
    """Of the transform, padded to `size`. Each turn adds those of every so many samples."""
    turns = _turns(size, max(_AT_ONCE, 2 * lines))
    total, step = np.zeros(lines, complex), np.exp(-2j * np.pi / size * np.arange(lines))
    for turn in reversed(range(turns)):
        total = total * step + fft.rfft(values[turn::turns], size // turns)[:lines]
    return total


def _turns(size: int, least: int) -> int:
    """Into how many equal parts, of at least that length, a transform can be split."""
    return next(turns for turns in range(max(1, size // least), 0, -1) if size % turns == 0)


def humps(over_floor: Floats, bins: int) -> Floats:
    """Each rise that is so many bins wide, as the height of a single line that noise would make as seldom."""
    if bins == 1:
        return over_floor
    power = np.maximum(running_median(over_floor[::PADDING] ** 2, bins) / math.log(2), 1.0)
    # Two bins share their noise, and a median uses half of what it is given.
    surprise = bins / 4 * (power - 1 - np.log(power))
    return np.asarray(np.interp(np.arange(len(over_floor)) / PADDING, np.arange(len(power)), np.sqrt(1 + surprise)))
