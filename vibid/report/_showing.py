"""How any result shows itself: as a repr, as HTML in a notebook, as JSON's content, as a table and as a picture."""

import textwrap
from collections.abc import Sequence
from html import escape
from importlib import import_module
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from vibid.core._display import Rows
from vibid.report._plain import aligned, printable, strict
from vibid.report._view import Summary, View, counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The results in the VIEWS of each folder's _fields.py. By name, so that showing one imports no other subject.
_SUBJECTS = {
    "acceptance": ("Batch", "CheckResult", "Spec", "Verification"),
    "balancing": ("Balance", "Influence"),
    "identification": ("Identification", "MeasuredW", "Orbit"),
    "mechanics": (
        *("BearingStiffness", "BestSpan", "Campbell", "Chatter", "CuttingTest", "ElasticLine", "Formular"),
        *("FrequencyEstimates", "LoadTest", "NeutralOverhang", "OneMass", "PulsatingPreload", "RunningAccuracy"),
        *("SpringDamper", "StiffnessCentre", "Support", "TaperJoint"),
    ),
    "model": ("Calibration", "Model", "Modes", "SensorRanking", "Transfer"),
    "recordings": ("Recording", "Signal", "Spectrum"),
    "rotating": ("Diagnosis", "Envelope", "RunUp"),
    "taps": ("Decay", "Frf", "Hysteresis"),
}
_HOMES = {name: subject for subject, names in _SUBJECTS.items() for name in names}

_WIDTH, _ROWS_IN_TEXT, _REMARKS_IN_TEXT = 100, 5, 2  # of a repr
_ROWS_IN_HTML = 20  # as many as a spectrum has peaks
_WARNING_STYLE = "border-left: 4px solid #e0a800; padding-left: 0.6em; margin: 0.4em 0"  # for dark pages too


def _kind(result: object) -> type:
    return next(kind for kind in type(result).__mro__ if kind.__name__ in _HOMES)


def view_of(result: object) -> View:
    kind = _kind(result)
    view: View = import_module(f"vibid.report.{_HOMES[kind.__name__]}._fields").VIEWS[kind]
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
    summary = view_of(result).summary(result)
    parts = [f"<p><b>{_kind(result).__name__}</b>: {_escaped(summary.headline)}</p>"]
    parts += (f'<p style="{_WARNING_STYLE}"><b>Warning:</b> {_escaped(one)}</p>' for one in _warnings(result, summary))
    notes = [*summary.notes[:_ROWS_IN_HTML], *_rest(len(summary.notes) - _ROWS_IN_HTML, "note")]
    parts += (f"<p>{_escaped(note)}</p>" for note in notes)
    parts += (_html_table(rows) for rows in summary.tables if len(rows) > 1)
    # These classes keep a notebook from reading the text between two dollar signs as a formula.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _escaped(text: str) -> str:
    return escape(printable(text))


def _html_table(rows: Rows) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in cells) + "</tr>"

    head = f"<thead>{line(rows[0], 'th')}</thead>" * any(rows[0])
    body = "".join(line(row, "td") for row in rows[1 : 1 + _ROWS_IN_HTML])
    rest = "".join(f"<p>{text}</p>" for text in _rest(len(rows) - 1 - _ROWS_IN_HTML, "row"))
    return f'<table style="margin: 0.6em 0">{head}<tbody>{body}</tbody></table>{rest}'
