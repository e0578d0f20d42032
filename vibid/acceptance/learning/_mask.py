"""A mask from the units' spectra.

The spectrum is divided into regions: each shared tone, the skirts around it, and the steps of the floor between them.
A unit's highest line in a region is one level, and is bounded like any other.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vibid.acceptance.learning._bounds import factor, odd_above, rounded, upper_bounds
from vibid.acceptance.learning._spectra import Spectra, UnitSpectrum, shared_tones
from vibid.acceptance.spec._limit import Tone
from vibid.acceptance.spec._mask_lines import mask_at
from vibid.core._arrays import Band, Floats

_LEAST_SCATTER = 0.1  # the highest of many lines of noise has a longer tail than its own small scatter suggests
_STEP, _FEWEST_LINES = (2 ** (1 / 6), 24)  # of the floor: it follows a resonance, and its highest line is steady
_OVERLAP = 0.015  # a step also learns from this far beyond its ends, since what lies there may move in
_LOBE = 2.0  # lines on each side of a tone, through Hann's window
# Each skirt is twice as wide as the last, and holds at least this share of its tone: the window's first side lobe, and
# then the sidebands of a wander too slight to be followed, which only a few units show.
_SKIRTS = (0.027, 0.01, 0.0, 0.0)
_WANDERS_FROM, _MOST_GROWTH = 1.5, 4.0  # from this order on, such sidebands grow with the order, up to this factor
_RAISED, _LOUD = 3.0, 0.9  # a skirt is this far over the floor, which noise is not; in the unit of this quantile
_OVER_SEEN = 1.6  # a skirt over its highest line. Where only some units wander, their levels are far from log-normal.
_FOR_PLACES = 0.25  # of the mask's chance, for a tone that lies outside its region


@dataclass(frozen=True, eq=False)
class Mask:
    points: Floats
    tones: tuple[Tone, ...]

    def at(self, frequencies_hz: Floats, speed_hz: float) -> Floats:
        return mask_at(frequencies_hz, self.points, self.tones, speed_hz)

    def rejects(self, unit: UnitSpectrum, frequencies_hz: Floats) -> bool:
        inside = (frequencies_hz >= self.points[0, 0]) & (frequencies_hz <= self.points[-1, 0])
        return bool(np.any(inside & (unit.heights >= self.at(frequencies_hz, unit.speed_hz))))


@dataclass(frozen=True, eq=False)
class _Region:
    place: Tone | Band  # a tone's own max means nothing yet
    levels: Floats  # each unit's, that the bound is learnt from
    highest: Floats  # each unit's highest line within it
    highest_hz: Floats
    tone: int | None = None  # of a skirt: its tone's place among the regions

    @property
    def family(self) -> str:
        return "skirt" if self.tone is not None else "tone" if isinstance(self.place, Tone) else "floor"


class Regions:
    def __init__(self, spectra: Spectra, band_hz: Band, chance: float) -> None:
        self._spectra, self._chance = spectra, chance
        self._left = spectra.heights.copy()  # with the floor in place of what a region has taken
        self._regions: list[_Region] = []
        self._add_tones()
        self._add_skirts()
        self._add_floor(band_hz)
        self._levels = np.column_stack([one.levels for one in self._regions]).astype(float)

    def mask(self) -> Mask:
        chance = (1 - _FOR_PLACES) * self._chance / len(self._regions)
        bounds = upper_bounds(self._levels, chance, _LEAST_SCATTER, [one.family for one in self._regions])
        points, tones = [], []
        for region, bound in zip(self._regions, bounds.tolist(), strict=True):
            if isinstance(region.place, Tone):
                if region.tone is not None:
                    bound = min(max(bound, _OVER_SEEN * float(region.highest.max())), float(bounds[region.tone]))
                tones.append(region.place.model_copy(update={"max": bound}))
            else:
                points += [(hz, bound) for hz in region.place]
        tones.sort(key=lambda one: (one.frequency or self._spectra.speed_hz * (one.order or 0.0), one.within))
        return Mask(np.array(points), tuple(tones))

    def odd(self, chance: float) -> dict[int, tuple[float, float, float]]:
        """By row: the frequency and the height of its oddest line, and the usual height there."""
        highest = np.column_stack([one.highest for one in self._regions])
        is_odd = highest > odd_above(self._levels, chance / len(self._regions), _LEAST_SCATTER)
        usual = np.median(self._levels, axis=0)
        worst = np.argmax(is_odd * highest / usual, axis=1)
        return {
            row: (float(self._regions[column].highest_hz[row]), float(highest[row, column]), float(usual[column]))
            for row, column in enumerate(worst.tolist())
            if is_odd[row, column]
        }

    def _add_tones(self) -> None:
        spectra, tones = self._spectra, list(shared_tones(self._spectra))
        for tone in tones:
            strays = tone.scatter_hz * float(factor(tone.seen, _FOR_PLACES * self._chance / (2 * len(tones))))
            within = rounded(_LOBE * spectra.step_hz + min(strays, tone.hz / 4), 2)
            where = {"order": tone.hz / spectra.speed_hz} if tone.follows else {"frequency": tone.hz}
            place = Tone(**{key: float(f"{one:.6g}") for key, one in where.items()}, within=within, max=1.0)
            self._take(self._around(place))

    def _add_skirts(self) -> None:
        spectra, growing = self._spectra, dict(enumerate(self._regions))
        for least in _SKIRTS:
            for number, inner in list(growing.items()):
                assert isinstance(inner.place, Tone)
                skirt = self._around(inner.place.model_copy(update={"within": 2 * inner.place.within}))
                growth = np.clip((inner.place.order or 0.0) / _WANDERS_FROM, 1, _MOST_GROWTH)
                levels = np.maximum(skirt.levels, growth * least * self._regions[number].levels)
                floor = np.interp(np.median(skirt.highest_hz), spectra.frequencies_hz, spectra.floor)
                if np.quantile(levels, _LOUD) > _RAISED * floor and 4 * inner.place.within < spectra.speed_hz:
                    growing[number] = self._take(replace(skirt, levels=levels, tone=number))
                else:
                    del growing[number]

    def _add_floor(self, band_hz: Band) -> None:
        step, edges = self._spectra.step_hz, [band_hz[0]]
        while (edge := rounded(max(_STEP * edges[-1], edges[-1] + _FEWEST_LINES * step))) * _STEP**0.5 < band_hz[1]:
            edges.append(edge)
        frequencies = self._spectra.frequencies_hz
        for low, high in pairwise([*edges, band_hz[1]]):
            first, start, stop, last = np.searchsorted(
                frequencies, [low * (1 - _OVERLAP) - step, low, high, high * (1 + _OVERLAP) + step]
            )
            own = self._left[:, start:stop]
            levels = self._left[:, first:last].max(axis=1)
            self._regions.append(_Region((low, high), levels, own.max(axis=1), frequencies[start + own.argmax(axis=1)]))

    def _lines_of(self, tone: Tone) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns, to index each unit's lines around its own tone. The last is repeated to fill a row."""
        spectra = self._spectra
        centres = (tone.frequency or 0.0) + (tone.order or 0.0) * spectra.speeds_hz[:, None]
        first, last = np.ceil((centres - tone.within) / spectra.step_hz), (centres + tone.within) // spectra.step_hz
        columns = np.minimum(first + np.arange(np.max(last - first) + 1), last)
        return np.arange(len(centres))[:, None], columns.clip(0, len(spectra.frequencies_hz) - 1).astype(int)

    def _around(self, tone: Tone) -> _Region:
        rows, columns = self._lines_of(tone)
        lines = self._left[rows, columns]
        at = columns[rows[:, 0], lines.argmax(axis=1)]
        return _Region(tone, lines.max(axis=1), lines.max(axis=1), self._spectra.frequencies_hz[at])

    def _take(self, region: _Region) -> _Region:
        assert isinstance(region.place, Tone)
        rows, columns = self._lines_of(region.place)
        self._left[rows, columns] = self._spectra.floor[columns]
        self._regions.append(region)
        return region
