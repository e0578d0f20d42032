"""Each limit's control chart, with its drift, its capability and the bench's share of its scatter."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from vibid.acceptance.history._capability import FEWEST_FOR_INDEX, capability, control_limits, quantiles
from vibid.acceptance.history._drift import FALSE_ALARM_RATE, FEWEST_FOR_DRIFT, Changes, changes
from vibid.acceptance.history._log import Log, Objects, Runs, begins, ends
from vibid.acceptance.history._repeatability import bench_share, repeats_the_last
from vibid.acceptance.history._series import Bounds, Series, series_of
from vibid.acceptance.history._summary import ControlChart, Drift, Points
from vibid.core._arrays import Floats
from vibid.core._threads import all_cores

_ROUGH = 50  # units; with fewer, the index's interval reaches from about half of it to twice it
_BACK = 1 / 3  # of the largest change; a level within that of the first has come back


def charts_of(log: Log, runs: Runs) -> tuple[ControlChart, ...]:
    used = set(np.flatnonzero(np.bincount(log.spec[runs.rows[runs.chosen]])).tolist())
    every = [series for series in series_of(log.specs) if used & series.positions.keys()]
    with ThreadPoolExecutor(all_cores()) as pool:
        return tuple(pool.map(lambda series: _chart(log, runs, series, FALSE_ALARM_RATE / len(every)), every))


def _chart(log: Log, runs: Runs, series: Series, rate: float) -> ControlChart:
    having, places = series.places(log, runs.rows)
    judged = runs.rows[having[runs.chosen[having]]]
    versions = {spec: series.bounds(log, spec) for spec in series.positions}
    lower, upper = versions[log.spec[judged[log.times[judged] == log.times[judged].max()].max()]]
    # Of a recording that was judged again, the latest value stands. Only an unsound record gives none.
    kept = ends(runs.turns[having]) & np.isfinite(log.values[places])
    having, places = having[kept], places[kept]
    is_first, chosen = begins(runs.units[having]), runs.chosen[having]
    firsts = np.flatnonzero(is_first & chosen)
    firsts = firsts[np.argsort(runs.turns[having[firsts]], kind="stable")]
    values, times, specs = log.values[places[firsts]], runs.times[having[firsts]], log.spec[runs.rows[having[firsts]]]
    is_change = "baseline" in series.definition
    shift = float(is_change)  # a change from a baseline is skewed as the ratio to it is

    found = changes(values, rate)
    spans = [*pairwise(found.edges if found else (0, len(values)))] if len(values) else []
    stretches = tuple((start, stop, _median(values[start:stop])) for start, stop in spans)
    before = values[: max(found.onset, FEWEST_FOR_DRIFT)] if found else values
    limits = control_limits(before + shift) if len(before) >= FEWEST_FOR_DRIFT else None
    index = capability(values + shift, *(None if one is None else one + shift for one in (lower, upper)))
    bounds = np.full((len(log.specs), 2), np.nan)
    bounds[[*versions]] = np.array([*versions.values()], float)
    points = Points(
        times,
        values,
        log.letters[places[firsts]] == ord("f"),
        bounds.take(specs, axis=0),
        stretches,
        found.onset if found else None,
    )

    again, levels = having[chosen], log.values[places[chosen]] + shift
    is_repeat = repeats_the_last(runs.units[again], runs.repairs[again], runs.times[again])
    is_relative = bool(len(levels) and levels.min() > 0)  # a sensor's mounting errs by a share of the level
    bench = bench_share(np.log(levels) if is_relative else levels, begins(runs.units[again]), is_repeat)
    return ControlChart(
        spec=series.spec,
        name=series.name,
        metric=series.metric,
        unit=series.unit,
        is_change=is_change,
        min=lower,
        max=upper,
        units=len(values),
        median=_median(values) if stretches else None,
        control_limits=(limits[0] - shift, limits[1] - shift) if limits else None,
        drift=_drift(found, points, runs.serials[having[firsts]]) if found else None,
        ppk=index[0] if index else None,
        ppk_ci95=index[1] if index else None,
        repeats=int(is_repeat.sum()),
        bench_share=bench[0] if bench else None,
        bench_share_ci95=bench[1] if bench else None,
        bench_deviation=bench[2] * (_median(levels) if is_relative else 1.0) if bench else None,
        notes=tuple(
            _notes(
                series,
                points,
                {versions[int(spec)] for spec in np.flatnonzero(np.bincount(specs))},
                is_counted=bool(index and index[2]),
            )
        ),
        _points=points,
    )


def _median(values: Floats) -> float:
    return quantiles(values, 0.5)[0]


def _drift(found: Changes, points: Points, serials: Objects) -> Drift:
    def spread(values: Floats) -> float:
        return float(np.ptp(quantiles(values, 0.25, 0.75)))

    levels = [spread(points.values[a:b]) if found.kind == "scatter" else median for a, b, median in points.stretches]
    farthest = max(levels, key=lambda level: abs(level - levels[0]))
    is_back = len(levels) > 2 and abs(levels[-1] - levels[0]) <= _BACK * abs(farthest - levels[0])
    before, after = levels[0], farthest if is_back else levels[-1]
    if found.kind == "trend":  # its stretches are not level, so only their outer ends say where it began and is
        few = max(FEWEST_FOR_DRIFT // 2, (len(points.values) - found.onset) // 10)
        before, after = (_median(one) for one in (points.values[: max(found.onset, few)], points.values[-few:]))
    since, until = (datetime.fromtimestamp(points.times[one], UTC) for one in (found.onset, found.edges[-2]))
    return Drift(found.kind, since, serials[found.onset], before, after, until if is_back else None)


def _notes(series: Series, points: Points, bounds: set[Bounds], *, is_counted: bool) -> list[str]:
    count = len(points.values)
    notes = {
        f"It differs from the first version in: {', '.join(series.differences)}.": series.differences,
        f"There are too few units for an index, which needs {FEWEST_FOR_INDEX}.": count < FEWEST_FOR_INDEX,
        f"There are too few units to show drift, which needs {FEWEST_FOR_DRIFT}.": count < FEWEST_FOR_DRIFT,
        f"With fewer than {_ROUGH} units the index is rough, so go by its interval.": FEWEST_FOR_INDEX
        <= count
        < _ROUGH,
        "The process is not stable, so the index describes these units and does not foretell the next.": points.onset
        is not None,
        "The index follows from the count of units beyond the bound, not from a fitted curve.": is_counted,
        "The bounds have changed. The index is for the latest.": len(bounds) > 1,
    }
    return [note for note, holds in notes.items() if holds]
