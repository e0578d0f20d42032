"""The measured units together: which are odd, what bounds the rest give, and how those fare on a unit left out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vibid.acceptance.learning._bounds import enough_units, odd_above, upper_bounds
from vibid.acceptance.learning._mask import Mask, Regions
from vibid.acceptance.learning._plan import BEARINGS, MASK, ORDERS, OVERALL, WEIGHTS, Draft, Plan
from vibid.acceptance.learning._spectra import Spectra
from vibid.core._arrays import Floats
from vibid.core._display import level
from vibid.core._units import SI_UNITS

_LEAST_SCATTER = 0.05  # mounting the sensor again changes a level by a few per cent, whatever these units show
_LEAST_OF_BEARINGS = 0.25  # a sound part reads only noise, and more where that happens to look like a line
_ODD_BY_CHANCE = 0.02  # the share of clean sets of units that lose one
_TOO_QUIET = 3.0  # times below the median. Units that scatter by 25 % do not get there, whatever their distribution.
_MOST_FOLDS = 50  # more units are left out in so many groups, which bounds the time
_MOST_REASONS = 2


@dataclass(frozen=True, eq=False)
class Sample:
    names: Sequence[str]
    drafts: Sequence[Draft]
    values: Floats  # by unit and draft
    highs: Floats  # the upper ends of their intervals, which must lie below a bound to pass. NaN if in doubt.
    doubts: NDArray[np.object_]  # why, or None
    plans: Sequence[Plan]
    spectra: Sequence[Spectra]  # by plan

    def without(self, rows: Sequence[int]) -> Self:
        kept = [row for row in range(len(self.names)) if row not in rows]
        return replace(
            self,
            names=[self.names[row] for row in kept],
            values=self.values[kept],
            highs=self.highs[kept],
            doubts=self.doubts[kept],
            spectra=[one.of(kept) for one in self.spectra],
        )

    def with_limits(self, columns: Sequence[int]) -> Self:
        drafts = [self.drafts[column] for column in columns]
        values, highs, doubts = self.values[:, columns], self.highs[:, columns], self.doubts[:, columns]
        return replace(self, drafts=drafts, values=values, highs=highs, doubts=doubts)

    def _chances(self, whole: float) -> tuple[Floats, float]:
        """Each level's share, and each mask's. They add up to the whole, which holds however they go together."""
        counts = Counter([*(one.family for one in self.drafts), *[MASK] * len(self.plans)])
        each = {one: whole * WEIGHTS[one] / sum(map(WEIGHTS.__getitem__, counts)) / counts[one] for one in counts}
        return np.array([each[one.family] for one in self.drafts]), each[MASK]

    @property
    def _least_scatters(self) -> Floats:
        return np.array([_LEAST_OF_BEARINGS if one.family == BEARINGS else _LEAST_SCATTER for one in self.drafts])

    def _regions(self, false_reject: float) -> Iterator[Regions]:
        chance = self._chances(false_reject)[1]
        return (Regions(spectra, plan.band_hz, chance) for plan, spectra in zip(self.plans, self.spectra, strict=True))

    def bounds(self, false_reject: float) -> tuple[Floats, list[Mask]]:
        masks = [one.mask() for one in self._regions(false_reject)]
        families = [one.family for one in self.drafts]
        return upper_bounds(self.highs, self._chances(false_reject)[0], self._least_scatters, families), masks

    def units_needed(self, false_reject: float) -> int:
        return enough_units(float(np.median(self._chances(false_reject)[0])))

    def odd(self, false_reject: float) -> dict[int, str]:
        """By row, why it is odd."""
        chances, of_mask = self._chances(_ODD_BY_CHANCE)
        usual = np.array([np.median(one[one > 0]) if (one > 0).any() else 1.0 for one in self.highs.T])
        highs = np.where(np.isnan(self.highs), usual, self.highs)
        is_odd = highs > odd_above(highs, chances, self._least_scatters)
        # A unit that is quiet overall was measured wrongly: its sensor is loose, or has another sensitivity.
        is_quiet = (1 / highs > odd_above(1 / highs, chances, self._least_scatters)) & (_TOO_QUIET * highs < usual)
        is_odd |= is_quiet & np.array([one.family == OVERALL for one in self.drafts])
        reasons: dict[int, list[str]] = {}
        # An order says more than the band that it lies in.
        rank = np.abs(np.log(highs / usual)) + np.array([one.family == ORDERS for one in self.drafts])
        for row, column in sorted(np.argwhere(is_odd).tolist(), key=lambda place: -rank[*place]):
            draft, median = self.drafts[column], float(np.median(self.values[self.highs[:, column] > 0, column]))
            found = _beside_usual(float(self.values[row, column]), median, draft)
            reasons.setdefault(row, []).append(f"{draft.name} is {found}")
        for plan, regions in zip(self.plans, self._regions(false_reject), strict=True):
            for row, (hz, height, median) in regions.odd(of_mask).items():
                where = f"{hz:.1f} Hz (order {hz / self.spectra[0].speeds_hz[row]:.2f})"
                found = _beside_usual(height, median, plan.mask)
                reasons.setdefault(row, []).insert(1, f"{plan.mask.name} at {where} is {found}")
        return {row: "; ".join(some[:_MOST_REASONS]) for row, some in sorted(reasons.items())}

    def rejected_when_left_out(self, false_reject: float) -> list[str]:
        """All is learnt anew without the unit: the mask's tones and their widths too."""
        rejected, count = [], len(self.names)
        for rows in (range(first, count, _MOST_FOLDS) for first in range(min(count, _MOST_FOLDS))):
            bounds, masks = self.without(rows).bounds(false_reject)
            for row in rows:
                pairs = zip(masks, self.spectra, strict=True)
                if np.any(self.highs[row] >= bounds) or any(
                    mask.rejects(spectra.units[row], spectra.frequencies_hz) for mask, spectra in pairs
                ):
                    rejected.append(row)
        return [self.names[row] for row in sorted(rejected)]


def _beside_usual(value: float, median: float, draft: Draft) -> str:
    unit = SI_UNITS[draft.keys["quantity"]]
    return f"{level(value, unit)}, where {level(median, unit)} is usual"
