"""A result as one self-contained HTML page."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

from vibid.core._files import PathLike
from vibid.report._kinds import PICTURE_SUFFIXES, PICTURED, kind_of, subject
from vibid.report._render import fill

if TYPE_CHECKING:
    from vibid.identification._result import Identification
    from vibid.synthesis._demo import Demo

# Each result's template, with the modules that it takes its tables and its plots from.
_PAGES = {
    "Decay": ("taps/decay", "taps._tables", "taps._plots"),
    "Frf": ("taps/frf", "taps._tables", "taps._plots"),
    "Hysteresis": ("taps/hysteresis", "taps._tables", "taps._plots"),
    "Calibration": ("model/calibration", "model._tables", "model._calibration_plots"),
    "MeasuredW": ("identification/measured_w", "identification._tables", "identification._measured_plots"),
    "SensorRanking": ("model/sensors", "model._tables", "model._calibration_plots"),
    "Batch": ("acceptance/check", "acceptance._tables", "acceptance._plots"),
    "History": ("history/history", "history._tables", "history._plots"),
    "Balance": ("balancing/balance", "balancing._tables", "balancing._plots"),
    "Diagnosis": ("rotating/diagnosis", "rotating._tables", "rotating._plots"),
    "RunUp": ("rotating/run_up", "rotating._tables", "rotating._order_plots"),
}


def write_report(result: object, path: PathLike, *, recording: str = "") -> None:
    """Write a result's report as one HTML page, which needs no other file and no network; or write its picture.

    Parameters
    ----------
    result : object
        Any result that has a `plot` method, such as what `identify`, `fit_decay` or `check_batch` returned.
    path : str or Path
        The file to write. If it ends in .png, .svg or .pdf, it gets the main picture, with a title, any verdict and
        the first warnings. Any other name gets the page.
    recording : str, optional
        The name under which the report shows the input.

    Raises
    ------
    VibidError
        If there is nothing to show for this kind of result.

    Examples
    --------
    >>> import pathlib, vibid
    >>> loop = vibid.hysteresis([0, 100, 200, 100, 0], [0, 9, 20, 11, 0], deflection_unit="um")
    >>> vibid.write_report(loop, "loop.html", recording="a synthetic loop")
    >>> "a synthetic loop" in pathlib.Path("loop.html").read_text(encoding="utf-8")
    True
    >>> vibid.write_report(loop, "loop.svg")
    """
    from vibid.report import _pictures

    path = Path(path)
    if path.suffix.lower() in PICTURE_SUFFIXES[:-1]:
        _pictures.write_picture(result, path, recording=recording)
    elif not write_own_page(result, path, recording):
        _pictures.write_picture_page(result, path, recording)


def write_own_page(result: object, path: Path, recording: str) -> bool:
    """False, with nothing written, for a result that has no page of its own."""
    name = kind.__name__ if (kind := kind_of(result, {*_PAGES, *PICTURED})) else ""
    if name in _PAGES:
        template, tables, plots = _PAGES[name]
        fill(template, result, path, recording, tables=subject(tables), plots=subject(plots))
    elif name == "Identification":
        write_page(cast("Identification", result), path, recording, None)
    elif name in ("Model", "Sketch"):
        subject("model._drawing").write_model_page(result, path, recording)
    elif PICTURED.get(name, "").startswith("mechanics.") and name != "Mode":
        sheets = subject("mechanics._registry")
        sheets.write_sheet(result, sheets.sheet_of(result), path, {"Input": recording} if recording else {})
    else:
        return False
    return True


def write_page(result: Identification, path: Path, recording: str, demo: Demo | None, plots: object = None) -> None:
    """`plots` are those that are being drawn already."""
    plots = plots or subject("identification._plots").plots_of(result, demo.truth if demo else None)
    why = import_module("vibid.synthesis._demo").WHY_SO_WIDE if demo else ""
    parts = {"tables": subject("identification._tables"), "plots": plots, "demo": demo, "why_so_wide": why}
    fill("identification/identification", result, path, recording, **parts)
