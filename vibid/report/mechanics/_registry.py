"""Each result of the spindle mechanics with its sheet, and its page."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.models.design._formular import Formular
from vibid.models.design._frequency_estimates import FrequencyEstimates
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import BestSpan
from vibid.models.design._stability import Chatter
from vibid.models.lathe._one_mass import OneMass
from vibid.models.lathe._stiffness_tests import StiffnessCentre
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._modes import Modes
from vibid.models.solvers._statics import ElasticLine
from vibid.report._pictures import picture_of
from vibid.report._render import fill
from vibid.report.mechanics import _bearing_sheets, _dynamic_sheets, _static_sheets
from vibid.report.mechanics._bearing_plots import running_details
from vibid.report.mechanics._sheet import Sheet

_SHEETS: dict[type, Callable[[Any], Sheet]] = {
    BearingStiffness: _bearing_sheets.bearing,
    RunningAccuracy: _bearing_sheets.running,
    PulsatingPreload: _bearing_sheets.pulsating,
    ElasticLine: _static_sheets.line,
    Formular: _static_sheets.formular,
    BestSpan: _static_sheets.span,
    LoadTest: _static_sheets.load_test,
    StiffnessCentre: _static_sheets.centre,
    FrequencyEstimates: _static_sheets.estimates,
    OneMass: _dynamic_sheets.one_mass,
    Modes: _dynamic_sheets.modes,
    Campbell: _dynamic_sheets.campbell,
    Chatter: _dynamic_sheets.chatter,
}


def sheet_of(result: object) -> Sheet:
    return next(sheet for kind, sheet in _SHEETS.items() if isinstance(result, kind))(result)


def write_sheet(result: object, sheet: Sheet, path: Path, inputs: Mapping[str, str]) -> None:
    images = [picture_of(result).figure(result)]
    images += running_details(result) if isinstance(result, RunningAccuracy) else []
    fill("mechanics/sheet", result, path, "", sheet=sheet, images=images, inputs=inputs)
