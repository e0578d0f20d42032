"""A learnt spec, in words and rows."""

from vibid.acceptance.learning._result import Learning
from vibid.core._display import Rows, level, percent


def limits(learning: Learning) -> Rows:
    rows: Rows = [("limit", "median", "highest", "scatter", "max", "max / median")]
    for one in learning.limits:
        found = (level(value, one.unit) for value in (one.median, one.highest))
        bound = "a mask" if one.max is None else level(one.max, one.unit)
        margin = f"{one.max / one.median:.1f}" if one.max and one.median else "-"
        rows.append((one.name, *found, percent(one.scatter), bound, margin))
    return rows


def left_out(learning: Learning) -> list[str]:
    lines = [line for one in learning.left_out for line in (f"{one.kind.upper()}  {one.path}", f"  {one.reason}")]
    return [*lines, ""] if lines else []


def summary(learning: Learning) -> list[str]:
    count, rejected = len(learning.units), learning.leave_one_out_rejected
    low, high = map(percent, learning.leave_one_out_ci95)
    return [
        f"Learnt {len(learning.limits)} limits from {count} of {count + len(learning.left_out)} units at "
        f"{60 * learning.speed_hz:.0f} rpm, for a false-reject rate of {100 * learning.false_reject:g} %.",
        f"Leaving each out in turn rejects {len(rejected)} of {count} (95 % interval: {low} to {high})"
        + (f": {', '.join(rejected)}" if rejected else "."),
    ]
