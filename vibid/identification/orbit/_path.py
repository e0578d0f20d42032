"""The orbit where it swings widest, as estimated and as each account of the record has it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import BLOCK, cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._record_ends import smooth_step
from vibid.dsp._windows import is_transient
from vibid.identification.inference._narrow_bands import NarrowBands
from vibid.identification.orbit._motions import Motions

# A stretch holds this many cycles of the slowest main line, so that lines an eighth of its frequency apart stay apart.
_CYCLES, _SHORTEST, _LONGEST = 64, 2**11, 2**18
_FINER = 8  # the samples of a line at a quarter of the rate then miss its crest by 0.5 % at most
_KEPT_POWER = 1 - 1e-4  # the draws leave out the top of the spectrum, which holds 1 % of the RMS
_RANK = 1e-3  # of a band's motion; what is smaller is rounding or noise, and takes no part in a draw's change
_SHOWN_CYCLES, _SHOWN_POINTS, _SHOWN_DRAWS = 6, 1200, 40


@dataclass(frozen=True, eq=False)
class Path:
    """Each array of places has a row for y and one for z."""

    radius: float
    radius_with_ends: float  # in the whole record, whose ends rest on a guess
    ratios: list[Floats]  # each draw's radius over the estimate's, with the least and the most of the possible sources
    times_s: Floats
    places: Floats
    drawn_places: Floats
    marked_places: Floats


def path_of(y: Signal, z: Signal, motions: Motions, bands: NarrowBands, slowest_hz: float, marks_s: Floats) -> Path:
    rate, count, hit = known_rate(y), len(y), is_transient(samples_of(y)) or is_transient(samples_of(z))
    edge = 0 if hit else min(round(max(y.edge_s, z.edge_s) * rate), count // 4)
    sampled, widest = _widest(y, z, edge, count - edge)
    with_ends = max(sampled, _widest(y, z, 0, edge)[0], _widest(y, z, count - edge, count)[0])
    length = fft.next_fast_len(int(np.clip(_CYCLES * rate / slowest_hz, _SHORTEST, _LONGEST)))
    start = widest - length // 2
    spectra = fft.rfft(_tapered(y, z, start, length))
    # The taper leaves the middle half as it is.
    settled = max(edge - start, length / 4) / length, min(count - edge - 1 - start, 3 * length / 4) / length

    def finely(spectra: Complexes) -> Floats:
        size = fft.next_fast_len(2 * _FINER * spectra.shape[-1])
        return np.asarray(fft.irfft(spectra, size) * size / length)

    def radius(places: Floats) -> float:
        first, last = (round(share * places.shape[-1]) for share in settled)
        return float(np.hypot(*places[:, first : last + 1]).max())

    span = min(_SHOWN_CYCLES * rate / slowest_hz / length, settled[1] - settled[0])
    shown = np.clip(0.5 - span / 2, settled[0], settled[1] - span) + np.linspace(0, span, _SHOWN_POINTS)
    times = y.start_s + (start + shown * length) / rate

    def at(shares: Floats, places: Floats) -> Floats:
        return np.array([np.interp(shares * len(row), np.arange(len(row)), row) for row in places])

    power = np.cumsum(np.sum(np.abs(spectra) ** 2, axis=0))
    main = spectra[:, : np.searchsorted(power, _KEPT_POWER * power[-1]) + 2]
    holding = bands.nearest_telling[bands.holding(np.arange(main.shape[1]) * rate / length)]
    inverse, usual = np.linalg.pinv(motions.estimate, _RANK), radius(finely(main)) or 1.0
    ratios, drawn = [], []
    for draws in motions.extremes():
        radii = np.empty(len(draws))
        for number, change in enumerate((draws - motions.estimate) @ inverse):
            places = finely(main + np.einsum("fij,jf->if", change[holding], main))
            radii[number] = radius(places)
            drawn += [at(shown, places)] * (number < _SHOWN_DRAWS)
        ratios.append(radii / usual)
    whole, marked = finely(spectra), marks_s[(marks_s >= times[0]) & (marks_s <= times[-1])]
    largest = max(sampled, radius(whole))
    marks = at(((marked - y.start_s) * rate - start) / length, whole)
    return Path(largest, max(largest, with_ends), ratios, times, at(shown, whole), np.array(drawn), marks)


def _widest(y: Signal, z: Signal, start: int, stop: int) -> tuple[float, int]:
    """The largest radius among these samples, and its place."""
    widest = (0.0, (start + stop) // 2)
    for first in range(start, stop, BLOCK):
        radii = np.hypot(*(held(cut(samples_of(one), first, min(first + BLOCK, stop))) for one in (y, z)))
        if radii.max() > widest[0]:
            widest = float(radii.max()), first + int(radii.argmax())
    return widest


def _tapered(y: Signal, z: Signal, start: int, length: int) -> Floats:
    """A stretch that fades over its first and last quarter, with rest beyond the record's ends."""
    values, first = np.zeros((2, length)), max(start, 0)
    for row, one in zip(values, (y, z), strict=True):
        inside = held(cut(samples_of(one), first, start + length))
        row[first - start :][: len(inside)] = inside
    rising = smooth_step(np.linspace(0, 4, length).clip(max=1))
    return np.asarray(values * rising * rising[::-1])
