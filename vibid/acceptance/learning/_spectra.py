"""The units' spectra on one grid, and the tones that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from vibid.acceptance.learning._bounds import MAD_TO_SIGMA
from vibid.core._arrays import Floats
from vibid.dsp.spectral._whitening import running_median
from vibid.rotating._harmonic_series import MAINS_DRIFT, is_harmonic
from vibid.rotating._speed import MAINS_HZ

_FLOOR_LINES = 65  # so many that a tone and its skirts do not move their median
_STANDS_OUT = 5.0  # over the floor. The highest lines of noise, as on a resonance, reach about 3.5.
_SHARED = 1 / 3  # of the units must show a tone. In fewer, it makes them odd.
_STRAYS = 0.03  # of its frequency: how far one unit's tone may lie from the others', as a slipping cage's does
_ALIKE = 4.0  # peaks that differ by a larger factor are not taken for the same tone
_MOST_TONES, _MOST_TRIED = 60, 200  # smaller tones count as part of the floor, so that the spec stays readable
_CLEARLY_LESS = 0.7  # of a scatter
_HUM_ORDERS = 20


@dataclass(frozen=True, eq=False)
class UnitSpectrum:
    """The upper ends of the intervals that a mask judges. Its size does not depend on the record's length."""

    speed_hz: float
    heights: Floats  # at multiples of the grid's step, with each peak on its nearest line
    peaks: Floats  # rows of frequency and height


@dataclass(frozen=True)
class SharedTone:
    hz: float  # at the usual speed
    follows: bool  # the speed
    scatter_hz: float
    seen: int  # in so many units


@dataclass(frozen=True, eq=False)
class Spectra:
    step_hz: float
    units: Sequence[UnitSpectrum]

    def of(self, rows: Sequence[int]) -> Self:
        return type(self)(self.step_hz, [self.units[row] for row in rows])

    @cached_property
    def heights(self) -> Floats:
        return np.array([one.heights for one in self.units])

    @cached_property
    def frequencies_hz(self) -> Floats:
        return self.step_hz * np.arange(len(self.units[0].heights), dtype=float)

    @cached_property
    def speeds_hz(self) -> Floats:
        return np.array([one.speed_hz for one in self.units])

    @cached_property
    def speed_hz(self) -> float:
        return float(np.median(self.speeds_hz))

    @cached_property
    def floor(self) -> Floats:
        """The usual height of the lines between the tones."""
        return running_median(np.median(self.heights, axis=0), _FLOOR_LINES)


def shared_tones(spectra: Spectra) -> Iterator[SharedTone]:
    """Largest first. A tone follows the speed unless it scatters less in frequency than in order."""
    hz, heights = np.full((2, len(spectra.units), max(1, *(one.peaks.shape[1] for one in spectra.units))), np.nan)
    for row, one in enumerate(spectra.units):
        hz[row, : one.peaks.shape[1]], heights[row, : one.peaks.shape[1]] = one.peaks
    heights[heights < _STANDS_OUT * np.interp(hz, spectra.frequencies_hz, spectra.floor)] = np.nan
    at_usual_speed = hz * (spectra.speed_hz / spectra.speeds_hz)[:, None]
    fewest, found = max(3, _SHARED * len(hz)), 0
    for _ in range(_MOST_TRIED):
        if found == _MOST_TONES or np.isnan(heights).all():
            return
        seed = np.unravel_index(np.nanargmax(heights), hz.shape)
        alike = heights >= heights[seed] / _ALIKE
        fixed, moving = (_gathered(np.where(alike, one, np.nan), one[seed], spectra) for one in (hz, at_usual_speed))
        if max(len(fixed.rows), len(moving.rows)) >= fewest:
            is_hum = any(is_harmonic(fixed.hz, one, MAINS_DRIFT * fixed.hz, _HUM_ORDERS) for one in MAINS_HZ)
            is_order = is_harmonic(moving.hz, spectra.speed_hz, spectra.step_hz / 4, len(spectra.frequencies_hz))
            # Where the speeds hardly differ, neither scatters clearly less.
            lead = 1 / _CLEARLY_LESS if is_hum and not is_order else _CLEARLY_LESS
            follows = len(fixed.rows) < fewest or (len(moving.rows) >= fewest and fixed.spread >= lead * moving.spread)
            group = moving if follows else fixed
            heights[group.rows, group.columns], found = np.nan, found + 1
            centre = round(group.hz / spectra.speed_hz) * spectra.speed_hz if follows and is_order else group.hz
            yield SharedTone(centre, follows, group.scatter_hz, len(group.rows))
        heights[seed] = np.nan


@dataclass(frozen=True, eq=False)
class _Group:
    """One peak from each of some units."""

    rows: Sequence[int]
    columns: Sequence[int]
    hz: float
    scatter_hz: float
    spread: float  # a robust scatter, of those that were left out too


def _gathered(hz: Floats, centre: float, spectra: Spectra) -> _Group:
    """Each unit's nearest peak, without those that lie far from the others'."""
    for _ in range(2):  # the first centre is a single unit's
        gaps = np.nan_to_num(np.abs(hz - centre), nan=np.inf)
        rows = np.flatnonzero(gaps.min(axis=1) <= _STRAYS * centre + spectra.step_hz)
        columns = gaps[rows].argmin(axis=1)
        places = hz[rows, columns]
        centre = float(np.sort(places)[len(places) // 2])
    spread = MAD_TO_SIGMA * float(np.median(np.abs(places - centre)))
    kept = np.abs(places - centre) <= 4 * spread + spectra.step_hz
    scatter = float(places[kept].std(ddof=1)) if kept.sum() > 1 else 0.0
    # A peak's place is not known to better than a fiftieth of a line.
    spread = max(spread, spectra.step_hz / 50)
    return _Group(rows[kept].tolist(), columns[kept].tolist(), float(places[kept].mean()), scatter, spread)
