"""From the units that were kept to the spec's text and the result."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from vibid._version import __version__
from vibid.acceptance.learning._bounds import binomial_interval
from vibid.acceptance.learning._mask import Mask
from vibid.acceptance.learning._measuring import Units
from vibid.acceptance.learning._plan import Draft, Plan
from vibid.acceptance.learning._result import DUPLICATE, UNREADABLE, Learning, LearntLimit, MaskOutline
from vibid.acceptance.learning._sample import Sample
from vibid.acceptance.learning._spec_text import mask_keys, spec_text, written_bound
from vibid.acceptance.learning._spectra import Spectra
from vibid.acceptance.spec._mask_lines import mask_curve
from vibid.core._arrays import Floats
from vibid.core._display import level, percent
from vibid.core._units import SI_UNITS, to_si

_OUTLINE_POINTS = 1200
_MANY_LEFT_OUT = 0.2  # of the sound and the unsound records together
_WIDE_SCATTER = 0.7  # a factor of two, as one standard deviation
_ALIKE_SCATTER = 0.03  # no two spindles are balanced that alike
_ABOUT_MASK = (
    "Each line of max is one step of the floor. The tones allow more around an order, which follows each unit's own "
    "speed, or around a fixed frequency. A wider and lower entry for the same place is that tone's skirt."
)


def summed_up(
    sample: Sample,
    odd: Sequence[Spectra],
    units: Units,
    keys: Mapping[str, Any],
    false_reject: float,
    folder: Path | None,
) -> Learning:
    """`odd` has the odd units' spectra, by plan."""
    bounds, masks = sample.bounds(false_reject)
    limits, tables = [], []
    for column, draft in enumerate(sample.drafts):
        bound = written_bound(float(bounds[column]), draft.keys["quantity"])
        limits.append(one := _learnt(draft, sample.values[:, column], sample.highs[:, column], bound))
        remark = f"Median {level(one.median, one.unit)}, highest {level(one.highest, one.unit)}"
        tables.append((draft.keys | {"max": bound}, f"{remark}, scatter {percent(one.scatter)}."))
    for plan, mask in zip(sample.plans, masks, strict=True):
        limits.append(LearntLimit(plan.mask.name, "mask", SI_UNITS[plan.shape.quantity]))
        tables.append((plan.mask.keys | mask_keys(mask, plan.shape.quantity), _ABOUT_MASK))
    count, needed = len(sample.names), sample.units_needed(false_reject)
    rejected = sample.rejected_when_left_out(false_reject)
    interval = binomial_interval(len(rejected), count)
    cautions = [*_about_units(units, needed), *_about_scatter(limits)]
    if interval[0] > false_reject:
        cautions.append(
            f"{len(rejected)} of {count} units do not pass the limits of the others, so expect more false rejects than "
            f"{percent(false_reject)}. Look for units of two kinds or from two benches, or learn from more."
        )
    speeds = 60 * sample.spectra[0].speeds_hz
    remarks = [
        f"Learnt by vibid {__version__} from {count} units, which ran at {speeds.min():.0f} to {speeds.max():.0f} rpm.",
        f"The limits together are meant to pass at least {100 - 100 * false_reject:g} % of such units. "
        f"Leaving each unit out in turn rejected {len(rejected)} of {count} (95 % interval: {100 * interval[0]:.2g} "
        f"to {100 * interval[1]:.0f} %).",
        "They say that a unit is like these, not that it is fit for its work. Edit them as in any other spec.",
        *cautions,
        *(f"Left out as {one.kind}: {one.path}: {one.reason}." for one in units.left_out),
    ]
    return Learning(
        text=spec_text(keys, tables, remarks, folder),
        units=tuple(sample.names),
        left_out=tuple(units.left_out),
        limits=tuple(limits),
        speed_hz=sample.spectra[0].speed_hz,
        false_reject=false_reject,
        leave_one_out_rejected=tuple(rejected),
        leave_one_out_rate=len(rejected) / count,
        leave_one_out_ci95=interval,
        units_needed=needed,
        warnings=tuple(dict.fromkeys([*_about_left_out(units), *cautions, *units.warnings])),
        _outlines=tuple(map(_outline, sample.plans, masks, sample.spectra, odd)),
    )


def _learnt(draft: Draft, values: Floats, highs: Floats, bound: str) -> LearntLimit:
    unit, scatter = SI_UNITS[draft.keys["quantity"]], float(np.log(highs).std(ddof=1))
    figures = float(np.median(values)), float(values.max()), scatter, to_si(bound, unit)
    return LearntLimit(draft.name, draft.keys["metric"], unit, *figures)


def _about_left_out(units: Units) -> Iterator[str]:
    if units.left_out:
        yield f"Not learnt from: {', '.join(f'{PurePath(one.path).name} ({one.kind})' for one in units.left_out)}."


def _about_units(units: Units, needed: int) -> Iterator[str]:
    count = len(units.sources)
    if count < needed:
        yield (
            f"{count} units are too few for close limits. These are widened to keep the false-reject rate, so they "
            f"miss smaller faults. Learn again once you have {needed} units or more."
        )
    judged = sum(one.kind not in (DUPLICATE, UNREADABLE) for one in units.left_out)
    if judged > _MANY_LEFT_OUT * (count + judged):
        yield (
            f"{judged} of {count + judged} units were left out as odd or unsound. The false-reject rate does not count "
            "such units, so if they are good, many more will be rejected. Find out why they differ."
        )


def _about_scatter(limits: Sequence[LearntLimit]) -> Iterator[str]:
    if wide := [repr(one.name) for one in limits if one.metric != "bearing" and (one.scatter or 0) > _WIDE_SCATTER]:
        yield (
            f"The units differ widely in {', '.join(wide)}, so only a gross fault will fail there. Check that they are "
            "of one type, and were measured alike."
        )
    if all((one.scatter or 0) < _ALIKE_SCATTER for one in limits if one.name.endswith("order 1")):
        yield (
            "The first order is nearly the same in all records, as if they were of one unit. Limits from one unit are "
            "too tight for others."
        )


def _outline(plan: Plan, mask: Mask, spectra: Spectra, odd: Spectra) -> MaskOutline:
    frequencies = spectra.frequencies_hz
    starts = np.unique(np.searchsorted(frequencies, np.geomspace(*plan.band_hz, _OUTLINE_POINTS, endpoint=False)))

    def thinned(some: Spectra) -> Floats:
        """By unit. Orders are drawn where they lie at the usual speed, as the mask is."""
        heights = some.heights.copy()
        for order in {tone.order: tone for tone in mask.tones if tone.order}.values():
            reach = np.arange(-(half := int(order.within / some.step_hz)), half + 1)
            usual, *own = (
                (round(hz * (order.order or 0.0) / some.step_hz) + reach).clip(0, len(frequencies) - 1)
                for hz in (spectra.speed_hz, *some.speeds_hz)
            )
            for row, lines in enumerate(own):
                heights[row, lines] = spectra.floor[lines]
                heights[row, usual] = some.heights[row, lines]
        return np.maximum.reduceat(heights, starts, axis=1).astype(float)

    good, (mask_hz, bound) = thinned(spectra), mask_curve(mask.points, mask.tones, spectra.speed_hz)
    return MaskOutline(
        plan.mask.name,
        SI_UNITS[plan.shape.quantity],
        mask_hz,
        bound,
        frequencies[starts],
        np.median(good, axis=0),
        good.max(axis=0),
        thinned(odd).max(axis=0) if odd.units else None,
    )
