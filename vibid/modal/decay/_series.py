"""Many hits on one structure. They share their poles, so only a few need the search for them.

Each other hit is fitted on its own, starting from such a pattern's poles, and only for as long as those ring. If it
then leaves anything over that the pattern does not, it is searched after all, and becomes a pattern too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._threads import progress
from vibid.modal.decay._ring_down import RingDown, Tap, curve_of, extended, searched, with_tones
from vibid.modal.decay._taps import Taps
from vibid.modal.poles._matched_filters import MatchedFilters
from vibid.modal.poles._pole_fit import PoleFit, with_residual
from vibid.modal.poles._resonances import Resonances, resonances_in
from vibid.modal.poles._search import FAINT, FEW_POLES, NEEDED, is_clear, polish, pruned
from vibid.modal.poles._variable_projection import refine

_FEWEST_HITS = 6  # with fewer, there is little to save
_MOST_PATTERNS, _MOST_TRIED = 6, 2  # they bound the memory, and the time that a hit unlike all others loses
# In nepers. By the first a decay has told 99.99 % of what it can; the rest shows what else shakes the mode.
_TOLD, _DIED_AWAY = 7.0, 12.0
_WHILE_SHAKEN = 100.0  # nepers, for a mode that the floor shakes too: 20 lines across its peak then show by how much
_FEWEST_SAMPLES = 2048  # their 1000 lines set the noise's level and colour
_APART = 8.0  # lines between a steady tone and the next, or 0 Hz
_MORE = 2.0  # a leftover's gain over the pattern's there. Two hits that are alike differ by less


def ring_downs(taps: Taps) -> Iterator[tuple[int, RingDown]]:
    """Each with its number, in any order."""
    shared = len(taps) >= _FEWEST_HITS
    loudness = np.log([taps.loudness(number) + 1e-300 for number in range(len(taps))])
    # A structure that is not linear differs most between its hardest hit and its softest.
    firsts = {int(loudness.argmax()), int(loudness.argmin())} if shared else set()
    patterns: dict[int, _Pattern] = {}
    with progress("fitting the hits") as report:
        for done, number in enumerate(sorted(range(len(taps)), key=lambda one: one not in firsts), 1):
            tap = taps[number]
            latest = sorted(patterns, key=lambda one: -patterns[one].used_at)
            tried = [] if number in firsts else latest[:_MOST_TRIED]
            for _, other in sorted((abs(loudness[one] - loudness[number]), one) for one in tried):
                if ring_down := patterns[other].followed_by(tap):
                    patterns[other].used_at = done
                    break
            else:
                found = searched(tap)
                ring_down = with_tones(extended(found, tap), tap)
                if shared and found.listed:
                    if len(patterns) == _MOST_PATTERNS:
                        del patterns[latest[-1]]
                    patterns[number] = _Pattern(found, done)
            yield number, ring_down
            report(done, len(taps))


class _Pattern:
    """A hit that was searched."""

    def __init__(self, ring_down: RingDown, used_at: int) -> None:
        self._own, self._fit, self.used_at = ring_down, ring_down.fit, used_at

    @cached_property
    def _needed(self) -> int:
        """The samples within which its modes die away, and its tones can be told apart."""
        poles, count = self._fit.poles[self._fit.oscillating], len(self._own.values)
        modes = self._fit.poles[self._own.listed]
        tones = np.setdiff1d(poles[-poles.real < -modes.real.max()], modes)
        gaps = np.diff(np.sort(np.r_[0.0, tones.imag]))
        shaken = (self._fit.variance > self._fit.noise.variance)[self._fit.places[self._own.listed]]
        nepers = np.maximum(-2 * np.pi * modes.real, 1e-9)
        share = max(
            np.max(np.where(shaken, _WHILE_SHAKEN, _DIED_AWAY) / nepers), _APART / max(gaps.min(initial=np.inf), 1e-9)
        )
        return max(_FEWEST_SAMPLES, math.ceil(share * count))

    @cached_property
    def _leftover(self) -> MatchedFilters:
        return MatchedFilters(self._fit.residual / np.sqrt(self._fit.tolerant_variance))

    def _as_for(self, variance: Floats | float, bins: Floats, samples: int) -> Floats:
        """The same noise in a transform of so many samples."""
        share, own = samples / len(self._own.values), self._fit.curve.bins
        return np.asarray(share * np.interp(bins / share, own, np.broadcast_to(variance, own.shape)))

    def followed_by(self, tap: Tap) -> RingDown | None:
        """None if these poles do not explain that hit."""
        start = max(tap.span.free, tap.earliest)
        part = tap.part_from(start)[: self._needed]
        curve, share = curve_of(part), len(part) / len(self._own.values)
        if len(curve.bins) < 6 * len(self._fit.poles):  # as in the search, two thirds are left for the noise
            return None
        variance = self._as_for(np.minimum(self._own.unmerged_variance, self._fit.variance), curve.bins, len(part))
        curve = curve.with_colour(variance) if self._fit.noise.coloured else curve
        fit = with_residual(curve, refine(curve, share * self._fit.poles, variance))
        first = tap.ring_down(Resonances(fit, self._own.listed), start)
        ring_down = extended(first, tap)
        fit = polish(curve, fit.poles, variance) if ring_down is first else ring_down.fit
        if not self._explains(fit) or (len(part) == self._needed and self._is_cut_short(fit)):
            return None
        if (fit.gains < NEEDED).any():
            fit = polish(fit.curve, pruned(fit).poles, fit.noise.variance)
        band, needed = tap.band_in(ring_down.values), self._own.searched
        result = resonances_in(fit, band, tap.count, tap.decaying, tap.genuine, searched=needed).strongest(tap.count)
        # As after a search, the noise from before the merging counts only if no earlier samples were taken in.
        result = replace(result, unmerged_variance=variance if ring_down is first else np.inf)
        return with_tones(tap.ring_down(result, ring_down.start), tap) if result.listed else None

    def _is_cut_short(self, fit: PoleFit) -> bool:
        """Whether a mode rings so much longer in this hit that it has more to tell."""
        modes = fit.poles[self._own.listed][fit.gains[self._own.listed] >= NEEDED]
        return bool(np.any(-2 * np.pi * modes.real < _TOLD))

    def _explains(self, fit: PoleFit) -> bool:
        """Whatever is left over above the noise, the pattern has too, for a hit as hard."""
        samples, own = fit.curve.samples or 0, self._own
        share = samples / len(own.values)
        harder = fit.energies.sum() / share / self._fit.energies.sum()
        missed = (
            harder * np.sum(own.residual[:samples] ** 2) * samples / 2 + np.median(fit.noise.variance) * samples / 2
        )
        if np.vdot(fit.residual, fit.residual).real > _MORE * missed:
            return False
        usual = self._as_for(self._fit.tolerant_variance, fit.curve.bins, samples)
        # Against its own noise alone, a broad mode that is new would pass for that noise's colour.
        variance = np.minimum(fit.tolerant_variance, _MORE * usual)
        candidates = MatchedFilters(fit.residual / np.sqrt(variance)).candidates(NEEDED, (0, len(variance)))
        if own.searched >= min(FEW_POLES, len(self._fit.poles) + 1):
            # A real structure shows detail at every level, and another in each hit. Only a peak of its own is a mode.
            least = 0.0 if own.searched < FEW_POLES else FAINT * fit.energies.max()
            candidates = [one for one in candidates if is_clear(fit, one, variance, least)]
        if not candidates:
            return True
        leftover = MatchedFilters(fit.residual / np.sqrt(usual))
        return all(
            leftover.highest(one.place, one.width)
            < _MORE * harder * self._leftover.highest((one.place + 1) / share - 1, one.width / share)
            for one in candidates
        )
