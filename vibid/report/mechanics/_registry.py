"""Each result of the spindle mechanics with its sheet and its plots."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from vibid.models.accuracy._result import RunningAccuracy
from vibid.models.bearings._ball_bearing import BearingStiffness
from vibid.models.bearings._pulsating_preload import PulsatingPreload
from vibid.models.design._formular import Formular
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import BestSpan
from vibid.models.design._stability import Chatter
from vibid.models.lathe._one_mass import OneMass
from vibid.models.lathe._stiffness_tests import StiffnessCentre
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._modes import Modes
from vibid.models.solvers._statics import ElasticLine
from vibid.report._plotting import png
from vibid.report._render import fill
from vibid.report.mechanics import (
    _bearing_plots,
    _bearing_sheets,
    _dynamic_plots,
    _dynamic_sheets,
    _static_plots,
    _static_sheets,
)
from vibid.report.mechanics._sheet import Sheet

Mechanics = (
    BearingStiffness
    | BestSpan
    | Campbell
    | Chatter
    | ElasticLine
    | Formular
    | LoadTest
    | Modes
    | OneMass
    | PulsatingPreload
    | RunningAccuracy
    | StiffnessCentre
)

_KINDS: dict[type, tuple[Callable[[Any], Sheet], Callable[[Any], list[Figure]]]] = {
    BearingStiffness: (_bearing_sheets.bearing, _bearing_plots.bearing),
    RunningAccuracy: (_bearing_sheets.running, _bearing_plots.running),
    PulsatingPreload: (_bearing_sheets.pulsating, _bearing_plots.pulsating),
    ElasticLine: (_static_sheets.line, _static_plots.line),
    Formular: (_static_sheets.formular, _static_plots.formular),
    BestSpan: (_static_sheets.span, _static_plots.span),
    LoadTest: (_static_sheets.load_test, _static_plots.load_test),
    StiffnessCentre: (_static_sheets.centre, _static_plots.centre),
    OneMass: (_dynamic_sheets.one_mass, _dynamic_plots.one_mass),
    Modes: (_dynamic_sheets.modes, _dynamic_plots.modes),
    Campbell: (_dynamic_sheets.campbell, _dynamic_plots.campbell),
    Chatter: (_dynamic_sheets.chatter, _dynamic_plots.chatter),
}


def sheet_of(result: object) -> Sheet:
    return _KINDS[type(result)][0](result)


def write_sheet(result: object, sheet: Sheet, path: Path, inputs: Mapping[str, str]) -> None:
    images = [png(figure) for figure in _KINDS[type(result)][1](result)]
    fill("mechanics/sheet", result, path, "", sheet=sheet, images=images, inputs=inputs)
