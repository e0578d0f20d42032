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
from vibid.report._render import fill
from vibid.report.acceptance import _plots as check_plots
from vibid.report.acceptance import _tables as check_tables
from vibid.report.balancing import _plots as balance_plots
from vibid.report.balancing import _tables as balance_tables
from vibid.report.identification import _plots as identification_plots
from vibid.report.identification import _tables as identification_tables
from vibid.report.mechanics._registry import Mechanics, sheet_of, write_sheet
from vibid.report.model import _calibration_plots
from vibid.report.model import _tables as model_tables
from vibid.report.rotating import _plots as rotating_plots
from vibid.report.rotating import _tables as rotating_tables
from vibid.report.taps import _plots as tap_plots
from vibid.report.taps import _tables as tap_tables
from vibid.rotating._diagnose import Diagnosis
from vibid.rotating.balancing._result import Balance
from vibid.rotating.run_up._run_up import RunUp
from vibid.synthesis._demo import WHY_SO_WIDE, Demo

# Each result's template, with the modules that it takes its tables and its plots from.
_PAGES = {
    Decay: ("taps/decay", tap_tables, tap_plots),
    Frf: ("taps/frf", tap_tables, tap_plots),
    Hysteresis: ("taps/hysteresis", tap_tables, tap_plots),
    Calibration: ("model/calibration", model_tables, _calibration_plots),
    MeasuredW: ("identification/measured_w", identification_tables, identification_plots),
    SensorRanking: ("model/sensors", model_tables, _calibration_plots),
    Batch: ("acceptance/check", check_tables, check_plots),
    Balance: ("balancing/balance", balance_tables, balance_plots),
    Diagnosis: ("rotating/diagnosis", rotating_tables, rotating_plots),
    RunUp: ("rotating/run_up", rotating_tables, rotating_plots),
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
    | Balance
    | Diagnosis
    | RunUp
    | Mechanics,
    path: PathLike,
    *,
    recording: str = "",
) -> None:
    """Write a result's report as one HTML page, which needs no other file and no network.

    Parameters
    ----------
    result : object
        What `identify`, `fit_decay`, `frf`, `hysteresis`, `calibrate`, `measure_w`, `rank_sensors`, `check_batch`,
        `balance`, `diagnose` or `run_up` returned, or the result of a calculation of the mechanics.
    path : str or Path
        The file to write.
    recording : str, optional
        The name under which the page shows the input.

    Raises
    ------
    VibidError
        If there is no report for this kind of result.

    Examples
    --------
    >>> import pathlib, vibid
    >>> loop = vibid.hysteresis([0, 100, 200, 100, 0], [0, 9, 20, 11, 0], deflection_unit="um")
    >>> vibid.write_report(loop, "loop.html", recording="a synthetic loop")
    >>> "a synthetic loop" in pathlib.Path("loop.html").read_text(encoding="utf-8")
    True
    """
    if isinstance(result, Identification):
        write_page(result, Path(path), recording, None)
    elif page := next((page for kind, page in _PAGES.items() if isinstance(result, kind)), None):
        fill(page[0], result, Path(path), recording, tables=page[1], plots=page[2])
    elif isinstance(result, Mechanics):
        write_sheet(result, sheet_of(result), Path(path), {"Input": recording} if recording else {})
    else:
        kinds = ", ".join(kind.__name__ for kind in (Identification, *_PAGES, *get_args(Mechanics)))
        raise VibidError(f"there is no report for a {type(result).__name__}. Give one of: {kinds}.")


def write_page(result: Identification, path: Path, recording: str, demo: Demo | None) -> None:
    plots = identification_plots.plots_of(result, demo.truth if demo else None)
    parts = {"tables": identification_tables, "plots": plots, "demo": demo, "why_so_wide": WHY_SO_WIDE}
    fill("identification/identification", result, path, recording, **parts)
