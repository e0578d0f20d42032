"""Clipping in a sensor or its amplifier. The noise and the filter that follow leave no two samples alike.

So it is known by its shape: a hammer's pulse that is squarer than any elastic impact, or crests that fall short of
the ring-down that follows them.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import fft, ndimage

from vibid.core._arrays import Floats, runs
from vibid.core._samples import Values, held
from vibid.modal._records import Rails, around_loudest
from vibid.modal.decay._hits import find_hits
from vibid.modal.decay._ring_down import FEWEST_SAMPLES, Tap, extended, searched, with_tones

# A pulse's width at 80 % of its height over that at 40 %. A half sine has 0.56, and 0.64 with a tenth cut off.
_FLAT_TOP = 0.62
# Where its spectrum is down to 15 % over where it is down to 70 %, which no flat filter changes: 1.99 for a half
# sine, more for the pulse of a softer tip, and 1.90 for a rectangle. Less takes two impacts.
_SQUARE, _TWO_LUMPS = 1.965, 1.88
_FEWEST_ACROSS = 5  # samples above half the height; a shorter pulse has only the filter's shape
_ONE_HUMP = 0.75  # of the height: a filter's ripple dips less, and two impacts that run together dip more
_SHARED_NOTCH = 0.4  # the response at the force's first zero, over that on either side: 8 dB is a clear notch
# Of a level. Samples within 15 % of it lie on the plateau, ripple and all; the rest from half of it up are what they
# are compared with.
_TOP, _MIDDLE = 0.85, 0.5
# The samples around a level over those in the middle. A free decay has 0.4 at its median loud crest, 0.2 at its second.
_PILED = (0.6, 0.33)
_SQUARE_WAVE = 3.0  # a steady sine has 1.1
_FEWEST_CRESTS = 3  # fewer do not show a common level
_FEW = 3  # so few samples in the middle may be missing by chance
_UNHARMED = 0.7  # of the plateau, around which a filter ripples by up to a fifth
_UNLIKE = 0.1  # of the record's power: the filter's lag leaves up to 0.03, and a hammer's chatter 0.2 or more
_EXPLAINS = 4.0  # the misfit of the ring-down over that of the same, clipped. Friction's straight envelope gives 2.
_PASSED = (0.5, 0.4, 0.3, 0.2)  # of the sample rate: where the filter after the clipping may cut off


def is_cut_off(pulse: Floats, force: Floats, response: Values) -> bool:
    """`pulse` is the hardest impact with its margins, upright; the others begin with the hit's block."""
    if np.sum(pulse > pulse.max() / 2) < _FEWEST_ACROSS:
        return False
    top = np.flatnonzero(pulse > _TOP * pulse.max())
    if pulse[top[0] : top[-1] + 1].min() < _ONE_HUMP * pulse.max():
        return False
    size = np.abs(fft.rfft(pulse, 16 * len(pulse)))
    falling = -np.minimum.accumulate(size / size.max() + (np.arange(len(size)) < size.argmax()))
    low, high = np.interp([-0.7, -0.15], falling, np.arange(len(size)))
    # A cut pulse is nearly as wide near its top as low down, and its spectrum falls as steeply as a square's.
    square = _width(pulse, 0.8) > _FLAT_TOP * _width(pulse, 0.4) or _TWO_LUMPS < high / low < _SQUARE
    return bool(square and not _shares_notch(force, held(response)))


def _width(pulse: Floats, share: float) -> float:
    """From where it first reaches that share of its height to where it last does."""
    level = share * pulse.max()
    rising, falling = (np.maximum.accumulate(side) for side in (pulse, pulse[::-1]))
    return len(pulse) - 1 - sum(float(np.interp(level, side, np.arange(len(side)))) for side in (rising, falling))


def _shares_notch(force: Floats, response: Floats) -> bool:
    """A force that truly has this shape leaves the first zero of its spectrum in the response too."""
    # The zero is looked for just past where the spectrum is down to 15 %.
    size = np.abs(fft.rfft(force, len(response)))
    beyond = int(np.argmax((size < 0.15 * size.max()) & (np.arange(len(size)) > size.argmax())))
    notch = beyond + int(size[beyond : round(1.3 * beyond) + 1].argmin())
    # The spectrum must reach beyond the zero, for the level that it is compared with.
    if not 0 < 1.25 * notch < len(size) - 1:
        return False
    level = ndimage.uniform_filter1d(np.abs(fft.rfft(response)), 1 + notch // 25)  # over 4 % of the frequency
    return bool(level[notch] < _SHARED_NOTCH * min(level[round(0.8 * notch)], level[round(1.25 * notch)]))


def cut_crests(record: Values, rate: float) -> Rails:
    """Of a response to one or more hits: the levels at which its loudest ring-down is cut off."""
    values = around_loudest(record)
    rest, size = float(np.median(values)), float(np.ptp(values)) or 1.0
    values, nothing = (values - rest) / size, Rails()
    plateaus = {sign: level for sign in (1, -1) if (level := _plateau(sign * values))}
    if not plateaus:
        return nothing
    low, high = (sign * _UNHARMED * plateaus.get(sign, np.inf) for sign in (-1, 1))
    near, rails = Rails(low, high).touched(values), Rails(rest + size * low, rest + size * high)
    span = max(find_hits(values, rate, (0.0, rate / 2)), key=lambda one: np.sum(near[one.onset : one.stop]))
    start = span.onset + 2 + int(np.flatnonzero(near[span.onset : span.stop]).max(initial=0))
    # So deep a cut may leave too little of a free ring-down to compare it with, and needs none.
    if span.struck and any(_crowding(sign * values, level) > _SQUARE_WAVE for sign, level in plateaus.items()):
        return rails
    if start < span.first_free + span.cycle / 2 or span.stop - start < FEWEST_SAMPLES:
        return nothing
    tap = Tap(values, rate, replace(span, free=start), start, values[:0], (0.0, rate / 2), None)
    ring_down = with_tones(extended(searched(tap), tap), tap)
    kept, fit = [*ring_down.listed, *ring_down.steady], ring_down.fit
    earlier = np.arange(span.first_free, start) - ring_down.start
    turns = np.outer(earlier / len(ring_down.values), fit.poles[kept])
    # Continued backwards, a broad pole would overflow.
    free = (np.exp(np.minimum(2 * np.pi * turns.real, 10) + 2j * np.pi * turns.imag) @ fit.amplitudes[kept]).real
    return rails if _is_clipped_copy(values[span.first_free : start], free, plateaus) else nothing


def _plateau(values: Floats) -> float | None:
    """The level at which crests crowd, if they do. This quick look spares most records a second fit."""
    crests = np.sort([values[start:stop].max() for start, stop in runs(values > _MIDDLE * values.max())])
    if len(crests) < _FEWEST_CRESTS:
        return None
    # A filter overshoots most where most is cut off, so the plateau may lie well below the tallest crests.
    for level, piled in zip((np.median(crests), crests[-2]), _PILED, strict=True):
        if _crowding(values, level) > piled:
            return float(level)
    return None


def _crowding(values: Floats, level: float) -> float:
    middle, top = np.histogram(values, level * np.array([_MIDDLE, _TOP, 2 - _TOP]))[0]
    return float(top / (middle + _FEW))


def _is_clipped_copy(measured: Floats, free: Floats, plateaus: dict[int, float]) -> bool:
    """`free` is the later ring-down, continued back over the same time."""
    missing, best, frequencies = measured - free, np.inf, fft.rfftfreq(len(free))
    high, low = (plateaus.get(sign, max(plateaus.values())) * sign for sign in (1, -1))
    # The true limit may lie up to a fifth below the crests, since the filter overshoots.
    for share, (least, most) in product(np.linspace(0.8, 1.05, 11), [(low, high), (-np.inf, high), (low, np.inf)]):
        cut = fft.rfft(np.clip(free, share * least, share * most) - free)
        rests = (missing - fft.irfft(cut * (frequencies <= edge), len(free)) for edge in _PASSED)
        best = min(best, *(float(rest @ rest) for rest in rests))
    # A crest or two may fall short only because the hammer is still pushing.
    needed = _EXPLAINS if len(runs((free > high) | (free < low))) >= _FEWEST_CRESTS else _EXPLAINS**2
    return bool(missing @ missing > needed * best and best < _UNLIKE * (measured @ measured))
