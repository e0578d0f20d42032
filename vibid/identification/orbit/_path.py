"""The orbit where it swings widest, as estimated and as each account of the record has it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.core._samples import BLOCK, cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._record_ends import smooth_step
from vibid.dsp._windows import is_transient
from vibid.identification.inference._subbands import Subbands
from vibid.identification.orbit._motions import Motions

# A stretch holds this many cycles of the slowest main line, so that lines a tenth of its frequency apart stay apart.
_CYCLES = 256
_LONGEST = 2**18  # samples of a stretch; its 400 draws then take some seconds
_LOBE_BINS = 16  # on each side of a line, through the stretch's taper; beyond them lies 1e-4 of its amplitude
_FINER = 16  # the samples of a line at a quarter of the rate then miss its crest by 0.1 % at most
_KEPT_POWER = 1 - 1e-4  # the draws leave out the top of the spectrum, which holds 1 % of the RMS
_RANK = 1e-3  # of a band's motion; what is smaller is rounding or noise, and takes no part in a draw's change
_SHOWN_CYCLES, _SHOWN_POINTS, _SHOWN_DRAWS = 6, 1200, 40


@dataclass(frozen=True, eq=False)
class Trace:
    """The target's waveforms."""

    y: Signal
    z: Signal
    slowest_hz: float  # of the lines that shape the orbit
    noise: float  # the most that the sensors' noise adds to a radius

    @cached_property
    def edge(self) -> int:
        """How many samples at each end rest on a guess. A hit has none, since it is at rest on both sides."""
        if any(is_transient(samples_of(one)) for one in (self.y, self.z)):
            return 0
        return min(round(max(self.y.edge_s, self.z.edge_s) * known_rate(self.y)), len(self.y) // 4)

    def widest(self, start: int, stop: int) -> tuple[float, int]:
        """The largest radius among these samples, and its place."""
        widest = (0.0, (start + stop) // 2)
        for first in range(start, stop, BLOCK):
            radii = np.hypot(*self._between(first, min(first + BLOCK, stop)))
            if radii.max() > widest[0]:
                widest = float(radii.max()), first + int(radii.argmax())
        return widest

    def tapered(self, start: int, length: int) -> Floats:
        """A stretch that fades over its first and last quarter, with rest beyond the record's ends."""
        values, first = np.zeros((2, length)), max(start, 0)
        inside = self._between(first, start + length)
        values[:, first - start :][:, : inside.shape[1]] = inside
        rising = smooth_step(np.linspace(0, 4, length).clip(max=1))
        return np.asarray(values * rising * rising[::-1])

    def _between(self, start: int, stop: int) -> Floats:
        return np.array([held(cut(samples_of(one), start, stop)) for one in (self.y, self.z)])


@dataclass(frozen=True, eq=False)
class Path:
    """Each array of places has a row for y and one for z."""

    radius: float
    highest_sample: float  # of the radius in the whole record, with its noise and its ends
    ratios: list[Floats]  # each draw's radius over the estimate's, with the least and the most of the possible sources
    times_s: Floats
    places: Floats
    drawn_places: Floats
    marked_places: Floats


def path_of(trace: Trace, motions: Motions, bands: Subbands, clear: Mask, marks_s: Floats) -> Path:
    """Noise only ever adds to a largest value, so the bands that are not `clear` of it are left out.

    A rare jolt may hide in those, so the radius is never lowered by more than the noise can explain.
    """
    rate, count, edge = known_rate(trace.y), len(trace.y), trace.edge
    length = 2 * fft.next_fast_len(int(min(_CYCLES * rate / trace.slowest_hz, _LONGEST, 0.8 * count)) // 2)
    sampled, middle = trace.widest(edge, count - edge)
    highest = max(sampled, trace.widest(0, edge)[0], trace.widest(count - edge, count)[0])
    margin = max(edge, length // 2)
    if (inner := trace.widest(margin, count - margin))[0] >= sampled - trace.noise:
        middle = inner[1]  # as wide but for noise, and the stretch then lies within the record
    start = middle - length // 2
    spectra = fft.rfft(trace.tapered(start, length))
    holding = bands.holding(np.arange(spectra.shape[1]) * rate / length)
    kept = clear[holding]
    kept[np.rint(bands.frequencies_hz[clear] * length / rate).astype(int).clip(max=len(kept) - 1)] = True
    quiet = spectra * ndimage.maximum_filter1d(kept, 2 * _LOBE_BINS + 1) if clear.any() else spectra
    # As shares of the stretch. The taper leaves its middle half as it is.
    settled = max(edge - start, length / 4) / length, min(count - edge - 1 - start, 3 * length / 4) / length
    span = min(_SHOWN_CYCLES * rate / trace.slowest_hz / length, settled[1] - settled[0])
    shown = np.clip(0.5 - span / 2, settled[0], settled[1] - span) + np.linspace(0, span, _SHOWN_POINTS)

    def finely(spectra: Complexes) -> Floats:
        size = fft.next_fast_len(2 * _FINER * spectra.shape[-1], real=True)
        return np.asarray(fft.irfft(spectra, size) * size / length)

    def radius(places: Floats) -> float:
        first, last = (round(share * places.shape[-1]) for share in settled)
        return float(np.sqrt(np.sum(places[:, first : last + 1] ** 2, axis=0).max()))

    power = np.cumsum(np.sum(np.abs(quiet) ** 2, axis=0))
    main = quiet[:, : np.searchsorted(power, _KEPT_POWER * power[-1]) + _LOBE_BINS]
    telling = bands.nearest_telling[holding[: main.shape[1]]]
    inverse, usual = np.linalg.pinv(motions.estimate, _RANK), radius(finely(main)) or 1.0
    ratios, drawn = [], []
    for draws in motions.extremes():
        radii = np.empty(len(draws))
        for number, change in enumerate((draws - motions.estimate) @ inverse):
            places = finely(main + np.einsum("fij,jf->if", change[telling], main))
            radii[number] = radius(places)
            if number < _SHOWN_DRAWS:
                drawn.append(_at(shown, places))
        ratios.append(radii / usual)
    whole, times = finely(quiet), trace.y.start_s + (start + shown * length) / rate
    if (largest := radius(whole)) < sampled - trace.noise:
        whole, largest = finely(spectra), sampled - trace.noise
    marked = (marks_s[(marks_s >= times[0]) & (marks_s <= times[-1])] - trace.y.start_s) * rate - start
    return Path(largest, highest, ratios, times, _at(shown, whole), np.array(drawn), _at(marked / length, whole))


def _at(shares: Floats, places: Floats) -> Floats:
    return np.array([np.interp(shares * len(row), np.arange(len(row)), row) for row in places])
