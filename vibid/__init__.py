"""Vibration measurements on machine-tool spindles.

The names below are the whole public interface; every package and module inside is private.
Each is imported when it is first used, so that a command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vibid._version import __version__ as __version__
from vibid.core import _blas, _frames
from vibid.core._shown import Shown as _Shown

if TYPE_CHECKING:
    from vibid.acceptance._check import check as check
    from vibid.acceptance._results import Batch as Batch
    from vibid.acceptance._results import CheckResult as CheckResult
    from vibid.acceptance._results import InputFile as InputFile
    from vibid.acceptance._results import LimitResult as LimitResult
    from vibid.acceptance._results import LimitSummary as LimitSummary
    from vibid.acceptance._spec_loading import Spec as Spec
    from vibid.acceptance._spec_loading import load_spec as load_spec
    from vibid.acceptance.batch._batch import check_batch as check_batch
    from vibid.acceptance.history._entries import HistoryEntry as HistoryEntry
    from vibid.acceptance.history._history import history as history
    from vibid.acceptance.history._summary import ControlChart as ControlChart
    from vibid.acceptance.history._summary import Drift as Drift
    from vibid.acceptance.history._summary import History as History
    from vibid.acceptance.history._summary import Yield as Yield
    from vibid.acceptance.learning._learn import learn as learn
    from vibid.acceptance.learning._result import Learning as Learning
    from vibid.acceptance.learning._result import LearntLimit as LearntLimit
    from vibid.acceptance.learning._result import LeftOut as LeftOut
    from vibid.acquisition._convert import Conversion as Conversion
    from vibid.acquisition._convert import convert as convert
    from vibid.acquisition._read import read as read
    from vibid.analysis._integration import integrate as integrate
    from vibid.analysis._overview import ChannelOverview as ChannelOverview
    from vibid.analysis._overview import Overview as Overview
    from vibid.analysis._overview import Spectrogram as Spectrogram
    from vibid.analysis._overview import overview as overview
    from vibid.analysis._spectrum import Spectrum as Spectrum
    from vibid.analysis._spectrum import spectrum as spectrum
    from vibid.core._errors import ChannelError as ChannelError
    from vibid.core._errors import ModelError as ModelError
    from vibid.core._errors import ReadError as ReadError
    from vibid.core._errors import SpecError as SpecError
    from vibid.core._errors import UnitError as UnitError
    from vibid.core._errors import VibidError as VibidError
    from vibid.core._signal import Finding as Finding
    from vibid.core._signal import Recording as Recording
    from vibid.core._signal import Signal as Signal
    from vibid.dsp.spectral._peak_finding import Peak as Peak
    from vibid.identification._identify import identify as identify
    from vibid.identification._result import Conditioning as Conditioning
    from vibid.identification._result import Contribution as Contribution
    from vibid.identification._result import Ellipse as Ellipse
    from vibid.identification._result import Identification as Identification
    from vibid.identification._result import IdentifiedPeak as IdentifiedPeak
    from vibid.identification._result import Orbit as Orbit
    from vibid.identification._result import OtherSource as OtherSource
    from vibid.identification._result import Sensor as Sensor
    from vibid.identification._result import Source as Source
    from vibid.identification.calibration._calibrate import calibrate as calibrate
    from vibid.identification.calibration._evidence import NaturalFrequency as NaturalFrequency
    from vibid.identification.calibration._evidence import Ratio as Ratio
    from vibid.identification.calibration._evidence import Tap as Tap
    from vibid.identification.calibration._result import Calibration as Calibration
    from vibid.identification.calibration._result import FittedCurve as FittedCurve
    from vibid.identification.calibration._result import FittedFrequency as FittedFrequency
    from vibid.identification.calibration._result import FittedParameter as FittedParameter
    from vibid.identification.inference._placement import SensorPosition as SensorPosition
    from vibid.identification.inference._placement import SensorRanking as SensorRanking
    from vibid.identification.inference._placement import rank_sensors as rank_sensors
    from vibid.identification.measured._measured_w import HeldOut as HeldOut
    from vibid.identification.measured._measured_w import MeasuredW as MeasuredW
    from vibid.identification.measured._measuring import measure_w as measure_w
    from vibid.identification.measured._w_file import load_w as load_w
    from vibid.identification.measured._w_file import save_w as save_w
    from vibid.line._assertion import assert_passes as assert_passes
    from vibid.line._watch import watch as watch
    from vibid.line._watcher import WatchedUnit as WatchedUnit
    from vibid.modal._chatter import chatter as chatter
    from vibid.modal._hysteresis import Hysteresis as Hysteresis
    from vibid.modal._hysteresis import hysteresis as hysteresis
    from vibid.modal.decay._amplitude_dependence import AmplitudeLevel as AmplitudeLevel
    from vibid.modal.decay._classical import Classical as Classical
    from vibid.modal.decay._decay import Decay as Decay
    from vibid.modal.decay._decay import Hit as Hit
    from vibid.modal.decay._decay import fit_decay as fit_decay
    from vibid.modal.decay._mode import DecayMode as DecayMode
    from vibid.modal.frf._impacts import Impact as Impact
    from vibid.modal.frf._measured import frf as frf
    from vibid.modal.frf._mode import FrfMode as FrfMode
    from vibid.modal.frf._ready import fit_frf as fit_frf
    from vibid.modal.frf._ready import read_frf as read_frf
    from vibid.modal.frf._result import Frf as Frf
    from vibid.models.accuracy._error_motion import ErrorMotion as ErrorMotion
    from vibid.models.accuracy._result import ErrorLine as ErrorLine
    from vibid.models.accuracy._result import RunningAccuracy as RunningAccuracy
    from vibid.models.accuracy._result import RunningBearing as RunningBearing
    from vibid.models.accuracy._running_accuracy import running_accuracy as running_accuracy
    from vibid.models.bearings._ball_bearing import BearingStiffness as BearingStiffness
    from vibid.models.bearings._ball_bearing import bearing_stiffness as bearing_stiffness
    from vibid.models.bearings._geometry import Bearing as Bearing
    from vibid.models.bearings._pulsating_preload import LoadCycle as LoadCycle
    from vibid.models.bearings._pulsating_preload import PulsatingPreload as PulsatingPreload
    from vibid.models.bearings._pulsating_preload import pulsating_preload as pulsating_preload
    from vibid.models.bearings._supports import Support as Support
    from vibid.models.bearings._supports import support as support
    from vibid.models.description._model import Model as Model
    from vibid.models.description._model import load_model as load_model
    from vibid.models.description._model_file import save_model as save_model
    from vibid.models.design._formular import Formular as Formular
    from vibid.models.design._formular import formular as formular
    from vibid.models.design._frequency_estimates import FrequencyEstimates as FrequencyEstimates
    from vibid.models.design._frequency_estimates import Margin as Margin
    from vibid.models.design._frequency_estimates import estimate_frequency as estimate_frequency
    from vibid.models.design._frequency_estimates import quick_frequency as quick_frequency
    from vibid.models.design._frequency_estimates import sag_frequency as sag_frequency
    from vibid.models.design._load_test import LoadTest as LoadTest
    from vibid.models.design._load_test import fit_load_test as fit_load_test
    from vibid.models.design._span import BestSpan as BestSpan
    from vibid.models.design._span import best_span as best_span
    from vibid.models.design._stability import Chatter as Chatter
    from vibid.models.design._taper import TaperJoint as TaperJoint
    from vibid.models.design._taper import taper_joint as taper_joint
    from vibid.models.design._torsion import torsion_modes as torsion_modes
    from vibid.models.design._two_supports import two_support_model as two_support_model
    from vibid.models.lathe._one_mass import ChatterGrowth as ChatterGrowth
    from vibid.models.lathe._one_mass import OneMass as OneMass
    from vibid.models.lathe._one_mass import chatter_growth as chatter_growth
    from vibid.models.lathe._one_mass import one_mass as one_mass
    from vibid.models.lathe._springs import SpringDamper as SpringDamper
    from vibid.models.lathe._springs import bar_stiffness as bar_stiffness
    from vibid.models.lathe._springs import in_parallel as in_parallel
    from vibid.models.lathe._springs import in_series as in_series
    from vibid.models.lathe._springs import reduced_inertia as reduced_inertia
    from vibid.models.lathe._springs import shank_stiffness as shank_stiffness
    from vibid.models.lathe._stiffness_tests import CuttingTest as CuttingTest
    from vibid.models.lathe._stiffness_tests import NeutralOverhang as NeutralOverhang
    from vibid.models.lathe._stiffness_tests import StiffnessCentre as StiffnessCentre
    from vibid.models.lathe._stiffness_tests import cutting_test as cutting_test
    from vibid.models.lathe._stiffness_tests import neutral_overhang as neutral_overhang
    from vibid.models.lathe._stiffness_tests import stiffness_centre as stiffness_centre
    from vibid.models.solvers._campbell import Campbell as Campbell
    from vibid.models.solvers._campbell import CriticalSpeed as CriticalSpeed
    from vibid.models.solvers._campbell import Whirl as Whirl
    from vibid.models.solvers._campbell import campbell as campbell
    from vibid.models.solvers._modes import Mode as Mode
    from vibid.models.solvers._modes import Modes as Modes
    from vibid.models.solvers._modes import modes as modes
    from vibid.models.solvers._statics import BodyLine as BodyLine
    from vibid.models.solvers._statics import ElasticLine as ElasticLine
    from vibid.models.solvers._statics import elastic_line as elastic_line
    from vibid.models.solvers._transfer import Transfer as Transfer
    from vibid.models.solvers._transfer import transfer as transfer
    from vibid.report._page import write_report as write_report
    from vibid.report.model._drawing import draw_model as draw_model
    from vibid.rotating._diagnose import BearingFault as BearingFault
    from vibid.rotating._diagnose import Diagnosis as Diagnosis
    from vibid.rotating._diagnose import diagnose as diagnose
    from vibid.rotating._envelope import Envelope as Envelope
    from vibid.rotating._envelope import envelope as envelope
    from vibid.rotating._labels import LabelledPeak as LabelledPeak
    from vibid.rotating._speed import Speed as Speed
    from vibid.rotating.balancing._balance import balance as balance
    from vibid.rotating.balancing._influence import Influence as Influence
    from vibid.rotating.balancing._influence_file import load_influence as load_influence
    from vibid.rotating.balancing._influence_file import save_influence as save_influence
    from vibid.rotating.balancing._result import Balance as Balance
    from vibid.rotating.balancing._result import Correction as Correction
    from vibid.rotating.balancing._result import FirstOrder as FirstOrder
    from vibid.rotating.balancing._result import HoleMass as HoleMass
    from vibid.rotating.balancing._result import Unbalance as Unbalance
    from vibid.rotating.run_up._result import MeasuredCriticalSpeed as MeasuredCriticalSpeed
    from vibid.rotating.run_up._result import OrderTrack as OrderTrack
    from vibid.rotating.run_up._result import RunUp as RunUp
    from vibid.rotating.run_up._result import TargetOrders as TargetOrders
    from vibid.rotating.run_up._result import TargetTrack as TargetTrack
    from vibid.rotating.run_up._run_up import run_up as run_up
    from vibid.synthesis._synthesize import Synthetic as Synthetic
    from vibid.synthesis._synthesize import synthesize as synthesize
    from vibid.synthesis._synthesize import synthesize_batch as synthesize_batch
    from vibid.synthesis._verify import Verification as Verification
    from vibid.synthesis._verify import Verified as Verified
    from vibid.synthesis._verify import verify as verify
    from vibid.viewer._server import Viewer as Viewer
    from vibid.viewer._server import view as view

_MODULES = {
    "analysis._integration": ("integrate",),
    "analysis._overview": ("ChannelOverview", "Overview", "Spectrogram", "overview"),
    "analysis._spectrum": ("Spectrum", "spectrum"),
    "core._errors": ("ChannelError", "ModelError", "ReadError", "SpecError", "UnitError", "VibidError"),
    "core._signal": ("Finding", "Recording", "Signal"),
    "acceptance.batch._batch": ("check_batch",),
    "acceptance.learning._learn": ("learn",),
    "acceptance.learning._result": ("Learning", "LearntLimit", "LeftOut"),
    "acceptance._check": ("check",),
    "acceptance._results": ("Batch", "CheckResult", "InputFile", "LimitResult", "LimitSummary"),
    "acceptance._spec_loading": ("Spec", "load_spec"),
    "acceptance.history._entries": ("HistoryEntry",),
    "acceptance.history._history": ("history",),
    "acceptance.history._summary": ("ControlChart", "Drift", "History", "Yield"),
    "acquisition._convert": ("Conversion", "convert"),
    "acquisition._read": ("read",),
    "rotating._diagnose": ("BearingFault", "Diagnosis", "diagnose"),
    "rotating._envelope": ("Envelope", "envelope"),
    "rotating._labels": ("LabelledPeak",),
    "rotating.run_up._run_up": ("run_up",),
    "rotating.run_up._result": ("MeasuredCriticalSpeed", "OrderTrack", "RunUp", "TargetOrders", "TargetTrack"),
    "rotating._speed": ("Speed",),
    "rotating.balancing._balance": ("balance",),
    "rotating.balancing._influence": ("Influence",),
    "rotating.balancing._influence_file": ("load_influence", "save_influence"),
    "rotating.balancing._result": ("Balance", "Correction", "FirstOrder", "HoleMass", "Unbalance"),
    "dsp.spectral._peak_finding": ("Peak",),
    "identification.calibration._calibrate": ("calibrate",),
    "identification.calibration._result": ("Calibration", "FittedCurve", "FittedFrequency", "FittedParameter"),
    "modal._chatter": ("chatter",),
    "identification.calibration._evidence": ("NaturalFrequency", "Ratio", "Tap"),
    "identification._identify": ("identify",),
    "identification.measured._measured_w": ("HeldOut", "MeasuredW"),
    "identification.measured._measuring": ("measure_w",),
    "identification.inference._placement": ("SensorPosition", "SensorRanking", "rank_sensors"),
    "identification._result": (
        "Conditioning",
        "Contribution",
        "Ellipse",
        "Identification",
        "IdentifiedPeak",
        "Orbit",
        "OtherSource",
        "Sensor",
        "Source",
    ),
    "identification.measured._w_file": ("load_w", "save_w"),
    "modal.decay._classical": ("Classical",),
    "modal.decay._decay": ("Decay", "Hit", "fit_decay"),
    "modal.decay._mode": ("DecayMode",),
    "modal.frf._result": ("Frf",),
    "modal.frf._measured": ("frf",),
    "modal.frf._mode": ("FrfMode",),
    "modal.frf._ready": ("fit_frf", "read_frf"),
    "modal._hysteresis": ("Hysteresis", "hysteresis"),
    "modal.frf._impacts": ("Impact",),
    "modal.decay._amplitude_dependence": ("AmplitudeLevel",),
    "models.bearings._ball_bearing": ("BearingStiffness", "bearing_stiffness"),
    "models.bearings._geometry": ("Bearing",),
    "models.solvers._campbell": ("Campbell", "CriticalSpeed", "Whirl", "campbell"),
    "models.accuracy._error_motion": ("ErrorMotion",),
    "models.design._frequency_estimates": (
        "FrequencyEstimates",
        "Margin",
        "estimate_frequency",
        "quick_frequency",
        "sag_frequency",
    ),
    "models.design._formular": ("Formular", "formular"),
    "models.lathe._stiffness_tests": (
        "CuttingTest",
        "NeutralOverhang",
        "StiffnessCentre",
        "cutting_test",
        "neutral_overhang",
        "stiffness_centre",
    ),
    "models.design._load_test": ("LoadTest", "fit_load_test"),
    "models.description._model": ("Model", "load_model"),
    "models.description._model_file": ("save_model",),
    "models.solvers._modes": ("Mode", "Modes", "modes"),
    "models.lathe._one_mass": ("ChatterGrowth", "OneMass", "chatter_growth", "one_mass"),
    "models.bearings._pulsating_preload": ("LoadCycle", "PulsatingPreload", "pulsating_preload"),
    "models.accuracy._running_accuracy": ("running_accuracy",),
    "models.accuracy._result": ("ErrorLine", "RunningAccuracy", "RunningBearing"),
    "models.design._span": ("BestSpan", "best_span"),
    "models.lathe._springs": (
        "SpringDamper",
        "bar_stiffness",
        "in_parallel",
        "in_series",
        "reduced_inertia",
        "shank_stiffness",
    ),
    "models.design._stability": ("Chatter",),
    "models.solvers._statics": ("BodyLine", "ElasticLine", "elastic_line"),
    "models.bearings._supports": ("Support", "support"),
    "models.design._taper": ("TaperJoint", "taper_joint"),
    "models.design._torsion": ("torsion_modes",),
    "models.solvers._transfer": ("Transfer", "transfer"),
    "models.design._two_supports": ("two_support_model",),
    "report.model._drawing": ("draw_model",),
    "line._assertion": ("assert_passes",),
    "line._watch": ("watch",),
    "line._watcher": ("WatchedUnit",),
    "report._page": ("write_report",),
    "synthesis._synthesize": ("Synthetic", "synthesize", "synthesize_batch"),
    "synthesis._verify": ("Verification", "Verified", "verify"),
    "viewer._server": ("Viewer", "view"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

_Shown._presenter = "vibid.report._showing"  # results lie below the reports, and so cannot name them
_frames.READER = "vibid.acquisition.formats._pandas"  # likewise, Signal lies below the rules for a time base


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'vibid' has no attribute {name!r}")
        home = import_module(f"vibid.{_HOMES[name]}")
        found = getattr(home, name)
        if not isinstance(found, type):
            found = _blas.on_one_thread(found)
            found.__module__ = __name__  # where pickle looks for it, as when it goes to a pool of processes
        return globals().setdefault(name, found)
