"""A result as one self-contained HTML page."""

from pathlib import Path
from typing import get_args

from vibid.acceptance._results import Batch
from vibid.core._errors import VibidError
from vibid.core._files import PathLike
from vibid.identification._result import Identification
from vibid.identification.calibration._result import Calibration
from vibid.identification.inference._placement import SensorRanking
from vibid.identification.measured._measured_w import MeasuredW
from vibid.modal._hysteresis import Hysteresis
from vibid.modal.decay._decay import Decay
from vibid.modal.frf._result import Frf
from vibid.report import (
    _calibration_plots,
    _check_plots,
    _check_tables,
    _diagnosis_tables,
    _identification_plots,
    _identification_tables,
    _modal_plots,
    _model_tables,
    _tables,
)
from vibid.report._mechanics import Mechanics, sheet_of, write_sheet
from vibid.report._render import fill
from vibid.rotating._diagnose import Diagnosis
from vibid.rotating._run_up import RunUp
from vibid.synthesis._demo import WHY_SO_WIDE, Demo

_PAGES = {
    Decay: ("decay", _modal_plots),
    Frf: ("frf", _modal_plots),
    Hysteresis: ("hysteresis", _modal_plots),
    Calibration: ("calibration", _calibration_plots),
    MeasuredW: ("measured_w", _calibration_plots),
    SensorRanking: ("sensors", _calibration_plots),
    Batch: ("check", _check_plots),
    Diagnosis: ("diagnosis", _check_plots),
    RunUp: ("run_up", _check_plots),
}


def write_report(
    result: Identification
    | Decay
    | Frf
    | Hysteresis
    | Calibration
    | MeasuredW
    | SensorRanking
    | Batch
    | Diagnosis
    | RunUp
    | Mechanics,
    path: PathLike,
    *,
    recording: str = "",
) -> None:
    """Write the HTML report, which needs no other file and no network. `recording` names the input in it."""
    if isinstance(result, Identification):
        write_page(result, Path(path), recording, None)
    elif page := next((page for kind, page in _PAGES.items() if isinstance(result, kind)), None):
        render(page[0], result, Path(path), recording, plots=page[1])
    elif isinstance(result, Mechanics):
        write_sheet(result, sheet_of(result), Path(path), {"Input": recording} if recording else {})
    else:
        kinds = ", ".join(kind.__name__ for kind in (Identification, *_PAGES, *get_args(Mechanics)))
        raise VibidError(f"there is no report for a {type(result).__name__}. Give one of: {kinds}.")


def write_page(result: Identification, path: Path, recording: str, demo: Demo | None) -> None:
    plots = _identification_plots.plots_of(result, demo.truth if demo else None)
    render("identification", result, path, recording, plots=plots, demo=demo, why_so_wide=WHY_SO_WIDE)


def render(name: str, result: object, path: Path, recording: str, **more: object) -> None:
    tables = {"model_tables": _model_tables, "check_tables": _check_tables, "diagnosis_tables": _diagnosis_tables}
    fill(name, result, path, recording, tables=_tables, rows=_identification_tables, **tables, **more)
