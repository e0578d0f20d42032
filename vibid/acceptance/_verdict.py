"""From a reading to a verdict, with its reason in words."""

import bisect
import math

from vibid.acceptance._results import FAIL, INCONCLUSIVE, PASS, LimitResult
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.spec._limit import Limit
from vibid.core._display import bound_text


def _bounds(limit: Limit) -> tuple[float | None, float | None]:
    lower, upper = (bound if isinstance(bound, float) else None for bound in (limit.min, limit.max))
    return lower, upper


def undecided(limit: Limit, reason: str) -> LimitResult:
    return LimitResult(limit.name, limit.metric, INCONCLUSIVE, reason, limit.unit, *_bounds(limit))


def judged(limit: Limit, reading: Reading, baseline: Reading | None) -> LimitResult:
    value, low, high = reading.value, min(reading.low, reading.value), max(reading.high, reading.value)
    if baseline is not None:
        value, low, high = value / baseline.value - 1, low / baseline.high - 1, high / baseline.low - 1
    lower, upper = reading.bounds or _bounds(limit)

    def text(number: float) -> str:
        return bound_text(number, limit.unit, limit.metric, is_change=baseline is not None)

    where = f" at {reading.frequency_hz:.1f} Hz" if reading.frequency_hz and limit.metric != "natural_frequency" else ""
    shown = f"{text(value)}{where}" + " from the baseline" * (baseline is not None)
    straddled = [bound for bound in (lower, upper) if bound is not None and low <= bound <= high and low < high]
    if not math.isfinite(value) or math.isnan(low + high):
        return undecided(limit, "the record gives no finite value")
    if reading.doubt:
        verdict, reason = INCONCLUSIVE, f"{shown}, but {reading.doubt}"
    elif upper is not None and low > upper:
        verdict, reason = FAIL, f"{shown} is above {text(upper)}"
    elif lower is not None and high < lower:
        verdict, reason = FAIL, f"{shown} is below {text(lower)}"
    elif straddled:
        verdict = INCONCLUSIVE
        reason = f"{shown}, whose interval of {text(low)} to {text(high)} straddles {text(straddled[0])}"
        reason += f", since {reading.why_wide}" if reading.why_wide else ""
    else:
        verdict, reason = PASS, f"{shown} is within the limit"
    return LimitResult(
        name=limit.name,
        metric=limit.metric,
        verdict=verdict,
        reason=reason,
        unit=limit.unit,
        min=lower,
        max=upper,
        value=float(value),
        value_ci95=(float(low), float(high)),
        frequency_hz=reading.frequency_hz,
        zone="ABCD"[bisect.bisect_left(limit.zones, value)] if limit.zones and not reading.doubt else None,
        baseline=baseline.value if baseline else None,
    )
