"""What is laid over a spectrum's chart: cursors, and a spec's masks."""

from dataclasses import replace

from vibid.acceptance.spec._mask_lines import mask_lines
from vibid.analysis._spectrum import Spectrum
from vibid.core._display import Rows, figure, level, peoples_unit
from vibid.core._errors import VibidError
from vibid.core._units import is_bare
from vibid.models.bearings._geometry import Bearing
from vibid.rotating._cursors import Cursor, amplitude_at, bearing_rates, harmonics, sidebands
from vibid.viewer import _charts
from vibid.viewer._charts import Mark, View
from vibid.viewer._choices import number, whole_number
from vibid.viewer._request import Request

_COLOURS = {"harmonic": "#047857", "sideband": "#0e7490", "shaft": "#333333"}
_BEARING, _MASK = "#be185d", "#b3121f"
_USUAL_HARMONICS = 5


def _bearing(ask: Request) -> Bearing | None:
    balls = whole_number(ask.form.get("balls"), "The number of balls")
    ball, pitch = (number(ask.form.get(f"{key}_diameter"), "m", f"The {key} diameter") for key in ("ball", "pitch"))
    if balls and ball and pitch:
        angle = ask.form.get("contact_angle") or "0"
        return Bearing(balls, ball, pitch, number(angle + " deg" * is_bare(angle), "rad", "The contact angle") or 0.0)
    return next((one.as_bearing() for one in ask.spec.bearings.values()), None) if ask.spec else None


def _cursors(ask: Request) -> list[Cursor]:
    found = []
    if peak := ask.hertz("cursor"):
        found += harmonics(peak, whole_number(ask.form.get("harmonics"), "The harmonics") or _USUAL_HARMONICS)
        found += sidebands(peak, spacing) if (spacing := ask.hertz("spacing")) else []
    bearing, speed = _bearing(ask), ask.hertz("speed")
    if ask.form.get("balls") and not (bearing and speed):
        raise VibidError("a bearing's rates need the speed, the number of balls and both diameters. Give them all.")
    return found + (bearing_rates(bearing, speed) if speed else [])


def cursors(ask: Request, view: View, lines: Spectrum) -> View:
    try:
        read = [(one, height) for one in _cursors(ask) if (height := amplitude_at(lines, one.frequency_hz)) is not None]
    except VibidError as error:
        return replace(view, warnings=(*view.warnings, f"The cursors are not shown: {error}"))
    marks = [Mark(one.frequency_hz, one.name, _COLOURS.get(one.family, _BEARING)) for one, _ in read]
    rows = [(one.name, figure(one.frequency_hz, 6), level(height, lines.signal.unit)) for one, height in read]
    tables: dict[str, Rows] = {"Cursors": [("cursor", "frequency (Hz)", "amplitude"), *rows]} if rows else {}
    return replace(
        view, charts=[replace(view.charts[0], marks=marks), *view.charts[1:]], tables={**view.tables, **tables}
    )


def masks(ask: Request, view: View, lines: Spectrum, *, target: str | None) -> View:
    """Those that the spec has for this place: the sensor's own, or the target's."""
    if ask.spec is None:
        return view
    found, notes = mask_lines(ask.spec, lines, target, ask.hertz("speed"))
    factor = peoples_unit(lines.signal.unit)[1]
    curves = [_charts.line(x, factor * y, name, _MASK, "dashed") for name, x, y in found]
    first = replace(view.charts[0], curves=[*view.charts[0].curves, *curves])
    return replace(view, charts=[first, *view.charts[1:]], warnings=(*view.warnings, *notes))
