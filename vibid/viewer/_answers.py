"""The answers to the page's requests, as JSON's values. Nothing here knows of HTTP."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from vibid.core._errors import VibidError, unforeseen
from vibid.core._threads import Report, watched_by
from vibid.report._typeset import names_in, typeset
from vibid.viewer._charts import Chart, View
from vibid.viewer._choices import Span
from vibid.viewer._figures import drawn
from vibid.viewer._request import Request
from vibid.viewer._results import Results
from vibid.viewer._shelf import Shelf
from vibid.viewer._views import VIEWS

_HEIGHTS = {"waveform": 190, "decay": 190, "tip": 250}  # pixels, so that a laptop's screen shows both panes
_USUAL_HEIGHT = 300


class _Superseded(BaseException):
    """Ends a pass over a record that nobody waits for any more. No handler of errors may take it for one."""


@dataclass
class _Work:
    doing: str = "working"
    share: float | None = None


class Answers:
    def __init__(self, shelf: Shelf, start: Mapping[str, str]) -> None:
        self._shelf, self._start, self._results = shelf, start, Results()
        self._work: dict[str, _Work] = {}  # the latest request of each pane of each open page

    def to(self, question: str, form: Mapping[str, str]) -> Mapping[str, object] | None:
        """None if there is no such question. Whatever goes wrong becomes a message."""
        asked = {"files": self._files, "options": self._options, "view": self._view, "points": self._points}
        if question == "progress":
            return vars(self._work.get(form.get("pane", ""), _Work()))
        if question == "stop":
            self._work.pop(form.get("pane", ""), None)
            return {}
        if question not in asked:
            return None
        try:
            with self._watched(form.get("pane", "")):
                return asked[question](Request(form, self._shelf, self._results))
        except _Superseded:
            return {"error": "A later request took this one's place."}
        except Exception as error:
            return {"error": str(error) if isinstance(error, VibidError) else unforeseen(error)}

    @contextmanager
    def _watched(self, pane: str) -> Iterator[None]:
        work = self._work[pane] = _Work()

        @contextmanager
        def watch(doing: str) -> Iterator[Report]:
            def report(done: int, total: int) -> None:
                if pane and self._work.get(pane) is not work:
                    raise _Superseded
                work.doing, work.share = doing, done / total if total else None

            yield report

        try:
            with watched_by(watch):
                yield
        finally:
            if self._work.get(pane) is work:
                self._work.pop(pane, None)

    def _files(self, ask: Request) -> Mapping[str, object]:
        return {"names": self._shelf.names(), "start": {**self._start, **self._shelf.chosen_at_first()}}

    def _options(self, ask: Request) -> Mapping[str, object]:
        return ask.options()

    def _view(self, ask: Request) -> Mapping[str, object]:
        view, height = _view_of(ask), _HEIGHTS.get(ask.form["view"], _USUAL_HEIGHT)
        charts = [
            {
                "figure": drawn(chart, _zoom(ask, number, chart), height),
                "gesture": chart.gesture,
                "curves": [{"label": one.label, "colour": one.colour, "kind": one.kind} for one in chart.curves],
            }
            for number, chart in enumerate(view.charts)
        ]
        names = names_in(list(ask.form.values()))
        return {
            "charts": charts,
            "headline": typeset(view.headline, names),
            "warnings": [typeset(text, names) for text in dict.fromkeys(view.warnings)],
            "commands": view.commands,
            "tables": {
                title: [[typeset(cell, names, is_heading=not place) for cell in row] for place, row in enumerate(rows)]
                for title, rows in view.tables.items()
            },
        }

    def _points(self, ask: Request) -> Mapping[str, object]:
        charts = {str(number): chart for number, chart in enumerate(_view_of(ask).charts)}
        if (number := ask.form.get("chart", "")) not in charts:
            raise VibidError("this view has changed. Load the page again.")
        span = _zoom(ask, int(number), charts[number])
        return {
            "curves": [
                {key: np.ascontiguousarray(one) for key, one in curve.points(span).items()}
                for curve in charts[number].curves
            ]
        }


def _view_of(ask: Request) -> View:
    if ask.form.get("view") not in VIEWS:
        raise VibidError(f"there is no such view. Choose one of {', '.join(VIEWS)}.")
    return VIEWS[ask.form["view"]](ask)


def _zoom(ask: Request, number: int, chart: Chart) -> Span:
    """The part of the chart that the page shows; all of it, if that part does not lie within."""
    try:
        start, end = map(float, ask.form.get(f"zoom{number}", "").split())
    except ValueError:
        return chart.span
    start, end = max(start, chart.span[0]), min(end, chart.span[1])
    return (start, end) if start < end else chart.span
