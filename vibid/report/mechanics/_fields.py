"""The JSON, the summary and the table of each calculation of the mechanics, from its fields and its sheet."""

from collections.abc import Callable
from typing import Any

from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.models.bearings._supports import Support
from vibid.models.design._formular import Formular
from vibid.models.design._frequency_estimates import FrequencyEstimates
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import BestSpan
from vibid.models.design._stability import Chatter
from vibid.models.design._taper import TaperJoint
from vibid.models.lathe._one_mass import OneMass
from vibid.models.lathe._springs import SpringDamper
from vibid.models.lathe._stiffness_tests import CuttingTest, NeutralOverhang, StiffnessCentre
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._statics import ElasticLine
from vibid.report._view import Fields, Summary, View, as_fields, picked
from vibid.report.mechanics import _bearing_sheets, _dynamic_sheets, _static_sheets
from vibid.report.mechanics._sheet import Sheet

_DERIVED = ("compliance", "frequency_hz", "angular_frequency", "damping_ratio", "log_decrement", "regime")


def _view(sheet_of: Callable[[Any], Sheet], file: str = "", more: Callable[[Any], Fields] = lambda _: {}) -> View:
    """Its table is that file of its sheet. `more` adds to the JSON."""

    def summary(result: object) -> Summary:
        sheet = sheet_of(result)
        return Summary(sheet.title, [[("", ""), *sheet.figures], *sheet.tables])

    table = (lambda result: sheet_of(result).files[file]) if file else None
    return View(lambda result: as_fields(result) | more(result), summary, table)


def _of_formular(result: Formular) -> Fields:
    tools = [{"diameter": one, "compliance": result.compliance(result.overhang, one)} for one in result.tool_diameters]
    return {"compliance": result.compliance(result.overhang), "tools": tools}


def _of_one_mass(result: OneMass) -> Fields:
    """As the command gives it by default: for a step of 1 N, and at no times or frequencies."""
    return picked(result, *_DERIVED) | {"step_peak": result.step_peak(1.0), "step": [], "forcing": []}


def _spring(result: SpringDamper) -> Sheet:
    return Sheet("Spring and damper", _dynamic_sheets.spring(result))


VIEWS = {
    BearingStiffness: _view(_bearing_sheets.bearing, "ball_loads.csv", lambda _: {"frequencies_hz": None}),
    BestSpan: _view(_static_sheets.span),
    Campbell: _view(_dynamic_sheets.campbell, "whirl.csv"),
    Chatter: _view(_dynamic_sheets.chatter, "lobes.csv"),
    CuttingTest: _view(_static_sheets.cutting),
    ElasticLine: _view(_static_sheets.line, "line.csv"),
    Formular: _view(_static_sheets.formular, "nomogram.csv", _of_formular),
    FrequencyEstimates: _view(_static_sheets.estimates),
    LoadTest: _view(_static_sheets.load_test, "points.csv"),
    NeutralOverhang: _view(_static_sheets.overhang),
    OneMass: _view(_dynamic_sheets.one_mass, more=_of_one_mass),
    PulsatingPreload: _view(_bearing_sheets.pulsating, "forces.csv"),
    RunningAccuracy: _view(_bearing_sheets.running, "lines.csv"),
    SpringDamper: _view(_spring, more=lambda result: picked(result, "compliance")),
    StiffnessCentre: _view(_static_sheets.centre),
    Support: _view(_bearing_sheets.support),
    TaperJoint: _view(_static_sheets.taper),
}
