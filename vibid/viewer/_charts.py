"""What a view shows, apart from how it is drawn. Each curve gives its points for any part of the axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vibid.analysis._overview import Spectrogram, Trace
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._display import Rows, peoples_unit
from vibid.report._plotting import thinned
from vibid.report.recordings._marks import FAULTS, shown_lines
from vibid.viewer._choices import Span

_COLUMNS = 1500  # about as many as a screen has pixels across
_SHOWN_RANGE = 1e-7  # of the highest line, on a logarithmic axis: below that lies only rounding

Points = Mapping[str, Floats]


@dataclass(frozen=True)
class Curve:
    """A band's points have x, low and high, a strip's have left and right, and all others x and y."""

    label: str
    colour: str
    kind: Literal["line", "dashed", "dots", "peaks", "band", "strips"]
    points: Callable[[Span], Points]


@dataclass(frozen=True)
class Mark:
    """A named line across the chart."""

    x: float
    name: str
    colour: str


@dataclass(frozen=True)
class Chart:
    """In people's units."""

    x_label: str
    y_label: str
    span: Span
    curves: Sequence[Curve] = ()
    marks: Sequence[Mark] = ()
    log_x: bool = False
    log_y: bool = False
    gesture: Literal["select", "cursor", "none"] = "none"  # what a drag or a click is for, beside zooming
    cells: Spectrogram | None = None


@dataclass(frozen=True)
class View:
    headline: str
    charts: Sequence[Chart]
    commands: Sequence[str]
    warnings: Sequence[str] = ()
    tables: Mapping[str, Rows] = field(default_factory=dict)  # by title; the first row heads each


def waveform(trace: Trace, label: str, colour: str) -> Curve:
    def points(span: Span) -> Points:
        times, values = trace.outline(span, _COLUMNS)
        return {"x": times, "y": values * peoples_unit(trace.signal.unit)[1]}

    return Curve(label, colour, "line", points)


def faults(trace: Trace, kind: str) -> Curve:
    def points(span: Span) -> Points:
        left, right = trace.faulty(kind, span, _COLUMNS)
        return {"left": left, "right": right}

    return Curve(*FAULTS[kind], "strips", points)


def strips(spans: Sequence[Span], label: str, colour: str) -> Curve:
    left, right = np.reshape(spans, (-1, 2)).T
    return Curve(label, colour, "strips", lambda _: {"left": left, "right": right})


def _within(x: Floats, span: Span) -> slice:
    """With one more point at each end, so that the line reaches the chart's edges."""
    first, last = np.searchsorted(x, span)
    return slice(max(first - 1, 0), last + 1)


def line(
    x: Floats,
    y: Floats,
    label: str,
    colour: str,
    kind: Literal["line", "dashed", "dots", "peaks"] = "line",
    *,
    log_x: bool = False,
) -> Curve:
    """`x` rises."""

    def points(span: Span) -> Points:
        some = x[part := _within(x, span)], y[part]
        return dict(zip("xy", thinned(*some, log=log_x) if kind == "line" else some, strict=True))

    return Curve(label, colour, kind, points)


def amplitudes(result: Spectrum, label: str, colour: str, *, log_x: bool) -> Curve:
    shown = result.amplitude[part := shown_lines(result)] * peoples_unit(result.signal.unit)[1]
    return line(result.frequencies_hz[part], shown.clip(_SHOWN_RANGE * shown.max()), label, colour, log_x=log_x)


def interval(result: Spectrum, ends: Floats, colour: str, *, log_x: bool) -> Curve:
    """An end that is zero or not known lies far beyond the chart."""
    factor, top = peoples_unit(result.signal.unit)[1], result.amplitude[part := shown_lines(result)].max()
    known = ~np.isnan(ends[0, part])
    x = result.frequencies_hz[part][known]
    low, high = factor * ends[:, part][:, known].clip(_SHOWN_RANGE**2 * top, 1e3 * top)

    def points(span: Span) -> Points:
        some = _within(x, span)
        (places, lows), (_, highs) = (thinned(x[some], end[some], log=log_x) for end in (low, high))
        if len(places) < len(x[some]):  # each column then has its lowest and its highest
            places, lows, highs = places[::2], lows[::2], highs[1::2]
        return {"x": places, "low": lows, "high": highs}

    return Curve("95 % interval", colour, "band", points)
