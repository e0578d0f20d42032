"""The plots of a check."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from vibid.acceptance._results import FAIL, INCONCLUSIVE, PASS, Batch, CheckResult
from vibid.core._display import peoples_unit
from vibid.report._plotting import DARK, plain, png, stacked_axes
from vibid.report.acceptance._tables import typical
from vibid.report.rotating._plots import labelled_spectrum

# Shapes as well as colours, for a page printed in grey.
_MARKS = {PASS: (".", "0.45"), FAIL: ("x", "#d11a2a"), INCONCLUSIVE: ("^", "#b8860b")}
_MOST_LIMITS = 12


def across_units(batch: Batch) -> str:
    shown = [(i, limit) for i, limit in enumerate(typical(batch)) if limit.value is not None and limit.metric != "mask"]
    if not shown:
        return ""
    figure, all_axes = stacked_axes([1.25] * len(shown[:_MOST_LIMITS]))
    for axes, (column, limit) in zip(all_axes, shown, strict=False):
        as_percent = limit.baseline is not None or limit.metric == "resonance_margin"
        unit, factor = ("%", 100.0) if as_percent else peoples_unit(limit.unit)
        by_unit = [(number, one.limits[column]) for number, one in enumerate(batch.results, 1) if one.limits]
        for verdict, (marker, colour) in _MARKS.items():
            points = [(n, factor * one.value) for n, one in by_unit if one.verdict == verdict and one.value is not None]
            if points:
                axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=5)
        for bound in (limit.min, limit.max):
            if bound is not None:
                axes.axhline(factor * bound, color=DARK, linewidth=0.8, linestyle="--")
        axes.set_title(plain(limit.name), loc="left", fontsize=9, pad=2)
        axes.set_ylabel(unit)
    all_axes[-1].set_xlabel("unit, in the order of the list of inputs")
    all_axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return png(figure)


def outline(result: CheckResult) -> str:
    if (one := result.outline) is None:
        return ""
    frequencies, amplitude = np.array(one.frequencies_hz), np.array(one.amplitude)
    return labelled_spectrum(frequencies, amplitude, result.peaks, one.unit, 1.5, "envelope" * one.of_envelope)
