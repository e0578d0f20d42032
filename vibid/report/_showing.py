"""How any result shows itself: as a repr, as HTML in a notebook, as JSON's content, as a table and as a picture."""

import textwrap
from collections.abc import Sequence
from html import escape
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from vibid.core._display import Rows
from vibid.report._kinds import kind_of, subject
from vibid.report._plain import aligned, printable, strict
from vibid.report._typeset import names_in, typeset
from vibid.report._view import Summary, View, counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The results in the VIEWS of each folder's _fields.py. By name, so that showing one imports no other subject.
_SUBJECTS = {
    "acceptance": ("Batch", "CheckResult", "Spec", "Synthetic", "Verification"),
    "balancing": ("Balance", "Influence"),
    "history": ("ControlChart", "History"),
    "identification": ("Conditioning", "Identification", "MeasuredW", "Orbit"),
    "learning": ("Learning",),
    "mechanics": (
        *("BearingStiffness", "BestSpan", "Campbell", "Chatter", "CuttingTest", "ElasticLine", "Formular"),
        *("FrequencyEstimates", "LoadTest", "NeutralOverhang", "OneMass", "PulsatingPreload", "RunningAccuracy"),
        *("SpringDamper", "StiffnessCentre", "Support", "TaperJoint"),
    ),
    "model": ("Calibration", "FittedCurve", "Mode", "Model", "Modes", "SensorRanking", "Transfer"),
    "recordings": ("Overview", "Recording", "Signal", "Spectrum"),
    "rotating": ("Diagnosis", "Envelope", "RunUp"),
    "taps": ("Decay", "Frf", "Hysteresis"),
}
_HOMES = {name: folder for folder, names in _SUBJECTS.items() for name in names}

_WIDTH, _ROWS_IN_TEXT, _REMARKS_IN_TEXT = 100, 5, 2  # of a repr
_ROWS_IN_HTML = 20  # as many as a spectrum has peaks
_WARNING_STYLE = "border-left: 4px solid #e0a800; padding-left: 0.6em; margin: 0.4em 0"  # for dark pages too


def _kind(result: object) -> type:
    kind = kind_of(result, _HOMES)
    assert kind is not None, f"{type(result).__name__} is missing from _SUBJECTS"
    return kind


def view_of(result: object) -> View:
    kind = _kind(result)
    view: View = subject(f"{_HOMES[kind.__name__]}._fields").VIEWS[kind]
    return view


def _warnings(result: object, summary: Summary | None = None) -> list[str]:
    own = getattr(result, "warnings", ()) if summary is None or summary.warnings is None else summary.warnings
    return list(dict.fromkeys(own))


def dict_of(result: object) -> Any:
    fields = view_of(result).fields(result)
    return strict(fields if "warnings" in fields else fields | {"warnings": _warnings(result)})


def frame_of(result: object) -> "pd.DataFrame":
    import pandas as pd

    table = view_of(result).table
    assert table is not None
    return pd.DataFrame({name: pd.Series(column) for name, column in table(result).items()})  # lengths may differ


def picture_of(result: object, ax: "Axes | None") -> "Axes":
    from vibid.report._pictures import draw

    return draw(result, ax)


def text_of(result: object) -> str:
    summary = view_of(result).summary(result)
    lines = _remarks(summary.notes, "note", "")
    if rows := next((rows for rows in summary.tables if len(rows) > 1), None):
        lines += _narrow(rows[: 1 + _ROWS_IN_TEXT]) + _rest(len(rows) - 1 - _ROWS_IN_TEXT, "row")
    lines += _remarks(_warnings(result, summary), "warning", "warning: ")
    return "\n  ".join([_shortened(f"{_kind(result).__name__}: {summary.headline}", 2 * _WIDTH), *lines])


def _shortened(text: str, width: int) -> str:
    """At a word's end, since a number cut short would be another number."""
    return textwrap.shorten(printable(text), width, placeholder=" ...", break_on_hyphens=False, break_long_words=False)


def _remarks(texts: Sequence[str], noun: str, mark: str) -> list[str]:
    lines = [_shortened(mark + text, _WIDTH) for text in texts[:_REMARKS_IN_TEXT]]
    return lines + _rest(len(texts) - _REMARKS_IN_TEXT, noun)


def _rest(count: int, noun: str) -> list[str]:
    return [f"and {counted(count, f'more {noun}')}"] * (count > 0)


def _narrow(rows: Rows) -> list[str]:
    """As many columns as fit."""
    cells = [[cell if len(cell) <= _WIDTH // 2 else _shortened(cell, _WIDTH // 2) for cell in row] for row in rows]
    ends = accumulate(2 + max(map(len, column)) for column in zip(*cells, strict=True))
    fitting = max(2, sum(end <= _WIDTH for end in ends))
    return list(filter(None, aligned([row[:fitting] for row in cells], left=fitting)))


def html_of(result: object) -> str:
    """With every warning, and those first."""
    summary, names = view_of(result).summary(result), names_in(result)

    def inside(tag: str, text: str) -> str:
        return f"<{tag}>{escape(typeset(printable(text), names, is_heading=tag == 'th'))}</{tag}>"

    parts = [f"<p><b>{_kind(result).__name__}</b>: {inside('span', summary.headline)}</p>"]
    for warning in _warnings(result, summary):
        parts.append(f'<p style="{_WARNING_STYLE}"><b>Warning:</b> {inside("span", warning)}</p>')
    notes = [*summary.notes[:_ROWS_IN_HTML], *_rest(len(summary.notes) - _ROWS_IN_HTML, "note")]
    parts += (inside("p", note) for note in notes)
    for heading, *rows in (table for table in summary.tables if len(table) > 1):
        head = f"<thead><tr>{''.join(inside('th', cell) for cell in heading)}</tr></thead>" * any(heading)
        body = "".join(f"<tr>{''.join(inside('td', cell) for cell in row)}</tr>" for row in rows[:_ROWS_IN_HTML])
        parts.append(f'<table style="margin: 0.6em 0">{head}<tbody>{body}</tbody></table>')
        parts += (inside("p", text) for text in _rest(len(rows) - _ROWS_IN_HTML, "row"))
    # These classes keep a notebook from reading the text between two dollar signs as a formula.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"
