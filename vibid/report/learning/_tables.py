"""A learnt spec, in words and rows."""

from vibid.acceptance.learning._result import Learning
from vibid.core._display import Rows, level, percent


def limits(learning: Learning) -> Rows:
    rows: Rows = [("limit", "median", "highest", "scatter", "max", "max / median")]
    for one in learning.limits:
        found = (level(value, one.unit) for value in (one.median, one.highest))
        bound = "a mask" if one.max is None else level(one.max, one.unit)
        # A sound bearing's median is next to nothing, since the noise is taken off.
        margin = f"{one.max / one.median:.1f}" if one.max and one.median and one.metric != "bearing" else "-"
        rows.append((one.name, *found, percent(one.scatter), bound, margin))
    return rows


def left_out(learning: Learning) -> list[str]:
    lines = [line for one in learning.left_out for line in (f"{one.kind.upper()}  {one.path}", f"  {one.reason}")]
    return [*lines, ""] if lines else []


def headline(learning: Learning) -> str:
    count = len(learning.units)
    return (
        f"Learnt {len(learning.limits)} limits from {count} of {count + len(learning.left_out)} units at "
        f"{60 * learning.speed_hz:.0f} rpm, for a false-reject rate of {100 * learning.false_reject:g} %."
    )


def in_turn(learning: Learning) -> str:
    rejected, (low, high) = learning.leave_one_out_rejected, (100 * one for one in learning.leave_one_out_ci95)
    share = f"{len(rejected)} of {len(learning.units)} (95 % interval: {low:.2g} to {high:.0f} %)"
    return f"Leaving each out in turn rejects {share}" + (f": {', '.join(rejected)}" if rejected else ".")
