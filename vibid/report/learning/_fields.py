"""A learnt spec as JSON's fields, at a glance, and as a table with a row for each limit."""

from dataclasses import asdict, fields

from vibid.acceptance.learning._result import Learning, LearntLimit
from vibid.core._display import Rows
from vibid.report._view import Fields, Summary, View, columns_of, picked
from vibid.report.learning import _tables


def learning_fields(learning: Learning) -> Fields:
    return {
        **picked(learning, "units", "units_needed", "speed_hz", "false_reject"),
        **picked(learning, "leave_one_out_rate", "leave_one_out_ci95", "leave_one_out_rejected"),
        "left_out": [asdict(one) for one in learning.left_out],
        "limits": [asdict(one) for one in learning.limits],
    }


def _summary(learning: Learning) -> Summary:
    left_out = [(one.path, one.kind, one.reason) for one in learning.left_out]
    tables: list[Rows] = [_tables.limits(learning), [("left out", "as", "why"), *left_out]]
    return Summary(_tables.headline(learning), tables, [_tables.in_turn(learning)])


def _limits(learning: Learning) -> dict[str, list[object]]:
    return columns_of(learning.limits, *(one.name for one in fields(LearntLimit)))


VIEWS = {Learning: View(learning_fields, _summary, _limits)}
