"""Vibration measurements on machine-tool spindles.

The names below are the whole public interface; every module inside is private.
Each is imported when it is first used, so that a command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vibid._version import __version__ as __version__

if TYPE_CHECKING:
    from vibid._analysis._motion import integrate as integrate
    from vibid._analysis._spectrum import Spectrum as Spectrum
    from vibid._analysis._spectrum import spectrum as spectrum
    from vibid._errors import ChannelError as ChannelError
    from vibid._errors import ModelError as ModelError
    from vibid._errors import ReadError as ReadError
    from vibid._errors import SpecError as SpecError
    from vibid._errors import UnitError as UnitError
    from vibid._errors import VibidError as VibidError
    from vibid._signal import Finding as Finding
    from vibid._signal import Recording as Recording
    from vibid._signal import Signal as Signal
    from vibid.acceptance._batch import check_batch as check_batch
    from vibid.acceptance._check import assert_passes as assert_passes
    from vibid.acceptance._check import check as check
    from vibid.acceptance._results import Batch as Batch
    from vibid.acceptance._results import CheckResult as CheckResult
    from vibid.acceptance._results import InputFile as InputFile
    from vibid.acceptance._results import LimitResult as LimitResult
    from vibid.acceptance._results import LimitSummary as LimitSummary
    from vibid.acceptance._spec import Spec as Spec
    from vibid.acceptance._spec import load_spec as load_spec
    from vibid.acquisition._convert import Conversion as Conversion
    from vibid.acquisition._convert import convert as convert
    from vibid.acquisition._read import read as read
    from vibid.diagnosis._diagnose import BearingFault as BearingFault
    from vibid.diagnosis._diagnose import Diagnosis as Diagnosis
    from vibid.diagnosis._diagnose import diagnose as diagnose
    from vibid.diagnosis._envelope import Envelope as Envelope
    from vibid.diagnosis._envelope import envelope as envelope
    from vibid.diagnosis._labels import LabelledPeak as LabelledPeak
    from vibid.diagnosis._run_up import OrderTrack as OrderTrack
    from vibid.diagnosis._run_up import RunUp as RunUp
    from vibid.diagnosis._run_up import run_up as run_up
    from vibid.diagnosis._speed import Speed as Speed
    from vibid.dsp._peaks import Peak as Peak
    from vibid.identification._calibrate import calibrate as calibrate
    from vibid.identification._calibration import Calibration as Calibration
    from vibid.identification._calibration import FittedCurve as FittedCurve
    from vibid.identification._calibration import FittedFrequency as FittedFrequency
    from vibid.identification._calibration import FittedParameter as FittedParameter
    from vibid.identification._chatter import chatter as chatter
    from vibid.identification._evidence import NaturalFrequency as NaturalFrequency
    from vibid.identification._evidence import Ratio as Ratio
    from vibid.identification._evidence import Tap as Tap
    from vibid.identification._identify import identify as identify
    from vibid.identification._measured_w import HeldOut as HeldOut
    from vibid.identification._measured_w import MeasuredW as MeasuredW
    from vibid.identification._measuring import measure_w as measure_w
    from vibid.identification._placement import SensorPosition as SensorPosition
    from vibid.identification._placement import SensorRanking as SensorRanking
    from vibid.identification._placement import rank_sensors as rank_sensors
    from vibid.identification._result import Conditioning as Conditioning
    from vibid.identification._result import Contribution as Contribution
    from vibid.identification._result import Identification as Identification
    from vibid.identification._result import IdentifiedPeak as IdentifiedPeak
    from vibid.identification._result import OtherSource as OtherSource
    from vibid.identification._result import Sensor as Sensor
    from vibid.identification._result import Source as Source
    from vibid.identification._w_file import load_w as load_w
    from vibid.identification._w_file import save_w as save_w
    from vibid.modal._classical import Classical as Classical
    from vibid.modal._decay import Decay as Decay
    from vibid.modal._decay import Hit as Hit
    from vibid.modal._decay import fit_decay as fit_decay
    from vibid.modal._decay_mode import DecayMode as DecayMode
    from vibid.modal._frf import Frf as Frf
    from vibid.modal._frf_measured import frf as frf
    from vibid.modal._frf_mode import FrfMode as FrfMode
    from vibid.modal._frf_ready import fit_frf as fit_frf
    from vibid.modal._frf_ready import read_frf as read_frf
    from vibid.modal._hysteresis import Hysteresis as Hysteresis
    from vibid.modal._hysteresis import hysteresis as hysteresis
    from vibid.modal._impacts import Impact as Impact
    from vibid.modal._levels import AmplitudeLevel as AmplitudeLevel
    from vibid.models._ball_bearing import BearingStiffness as BearingStiffness
    from vibid.models._ball_bearing import bearing_stiffness as bearing_stiffness
    from vibid.models._bearing import Bearing as Bearing
    from vibid.models._campbell import Campbell as Campbell
    from vibid.models._campbell import CriticalSpeed as CriticalSpeed
    from vibid.models._campbell import Whirl as Whirl
    from vibid.models._campbell import campbell as campbell
    from vibid.models._error_motion import ErrorMotion as ErrorMotion
    from vibid.models._estimates import FrequencyEstimates as FrequencyEstimates
    from vibid.models._estimates import Margin as Margin
    from vibid.models._estimates import estimate_frequency as estimate_frequency
    from vibid.models._estimates import quick_frequency as quick_frequency
    from vibid.models._estimates import sag_frequency as sag_frequency
    from vibid.models._formular import Formular as Formular
    from vibid.models._formular import formular as formular
    from vibid.models._lathe import CuttingTest as CuttingTest
    from vibid.models._lathe import NeutralOverhang as NeutralOverhang
    from vibid.models._lathe import StiffnessCentre as StiffnessCentre
    from vibid.models._lathe import cutting_test as cutting_test
    from vibid.models._lathe import neutral_overhang as neutral_overhang
    from vibid.models._lathe import stiffness_centre as stiffness_centre
    from vibid.models._load_test import LoadTest as LoadTest
    from vibid.models._load_test import fit_load_test as fit_load_test
    from vibid.models._model import Model as Model
    from vibid.models._model import load_model as load_model
    from vibid.models._model_file import save_model as save_model
    from vibid.models._modes import Mode as Mode
    from vibid.models._modes import Modes as Modes
    from vibid.models._modes import modes as modes
    from vibid.models._one_mass import ChatterGrowth as ChatterGrowth
    from vibid.models._one_mass import OneMass as OneMass
    from vibid.models._one_mass import chatter_growth as chatter_growth
    from vibid.models._one_mass import one_mass as one_mass
    from vibid.models._pulsating import LoadCycle as LoadCycle
    from vibid.models._pulsating import PulsatingPreload as PulsatingPreload
    from vibid.models._pulsating import pulsating_preload as pulsating_preload
    from vibid.models._running import running_accuracy as running_accuracy
    from vibid.models._running_result import ErrorLine as ErrorLine
    from vibid.models._running_result import RunningAccuracy as RunningAccuracy
    from vibid.models._running_result import RunningBearing as RunningBearing
    from vibid.models._span import BestSpan as BestSpan
    from vibid.models._span import best_span as best_span
    from vibid.models._springs import SpringDamper as SpringDamper
    from vibid.models._springs import bar_stiffness as bar_stiffness
    from vibid.models._springs import in_parallel as in_parallel
    from vibid.models._springs import in_series as in_series
    from vibid.models._springs import reduced_inertia as reduced_inertia
    from vibid.models._springs import shank_stiffness as shank_stiffness
    from vibid.models._stability import Chatter as Chatter
    from vibid.models._statics import BodyLine as BodyLine
    from vibid.models._statics import ElasticLine as ElasticLine
    from vibid.models._statics import elastic_line as elastic_line
    from vibid.models._supports import Support as Support
    from vibid.models._supports import support as support
    from vibid.models._taper import TaperJoint as TaperJoint
    from vibid.models._taper import taper_joint as taper_joint
    from vibid.models._torsion import torsion_modes as torsion_modes
    from vibid.models._transfer import Transfer as Transfer
    from vibid.models._transfer import transfer as transfer
    from vibid.models._two_supports import two_support_model as two_support_model
    from vibid.report._model_drawing import draw_model as draw_model
    from vibid.report._page import write_report as write_report
    from vibid.synthesis._synthesize import Synthetic as Synthetic
    from vibid.synthesis._synthesize import synthesize as synthesize
    from vibid.synthesis._synthesize import synthesize_batch as synthesize_batch
    from vibid.synthesis._verify import Verification as Verification
    from vibid.synthesis._verify import Verified as Verified
    from vibid.synthesis._verify import verify as verify

_MODULES = {
    "_analysis._motion": ("integrate",),
    "_analysis._spectrum": ("Spectrum", "spectrum"),
    "_errors": ("ChannelError", "ModelError", "ReadError", "SpecError", "UnitError", "VibidError"),
    "_signal": ("Finding", "Recording", "Signal"),
    "acceptance._batch": ("check_batch",),
    "acceptance._check": ("assert_passes", "check"),
    "acceptance._results": ("Batch", "CheckResult", "InputFile", "LimitResult", "LimitSummary"),
    "acceptance._spec": ("Spec", "load_spec"),
    "acquisition._convert": ("Conversion", "convert"),
    "acquisition._read": ("read",),
    "diagnosis._diagnose": ("BearingFault", "Diagnosis", "diagnose"),
    "diagnosis._envelope": ("Envelope", "envelope"),
    "diagnosis._labels": ("LabelledPeak",),
    "diagnosis._run_up": ("OrderTrack", "RunUp", "run_up"),
    "diagnosis._speed": ("Speed",),
    "dsp._peaks": ("Peak",),
    "identification._calibrate": ("calibrate",),
    "identification._calibration": ("Calibration", "FittedCurve", "FittedFrequency", "FittedParameter"),
    "identification._chatter": ("chatter",),
    "identification._evidence": ("NaturalFrequency", "Ratio", "Tap"),
    "identification._identify": ("identify",),
    "identification._measured_w": ("HeldOut", "MeasuredW"),
    "identification._measuring": ("measure_w",),
    "identification._placement": ("SensorPosition", "SensorRanking", "rank_sensors"),
    "identification._result": (
        "Conditioning",
        "Contribution",
        "Identification",
        "IdentifiedPeak",
        "OtherSource",
        "Sensor",
        "Source",
    ),
    "identification._w_file": ("load_w", "save_w"),
    "modal._classical": ("Classical",),
    "modal._decay": ("Decay", "Hit", "fit_decay"),
    "modal._decay_mode": ("DecayMode",),
    "modal._frf": ("Frf",),
    "modal._frf_measured": ("frf",),
    "modal._frf_mode": ("FrfMode",),
    "modal._frf_ready": ("fit_frf", "read_frf"),
    "modal._hysteresis": ("Hysteresis", "hysteresis"),
    "modal._impacts": ("Impact",),
    "modal._levels": ("AmplitudeLevel",),
    "models._ball_bearing": ("BearingStiffness", "bearing_stiffness"),
    "models._bearing": ("Bearing",),
    "models._campbell": ("Campbell", "CriticalSpeed", "Whirl", "campbell"),
    "models._error_motion": ("ErrorMotion",),
    "models._estimates": ("FrequencyEstimates", "Margin", "estimate_frequency", "quick_frequency", "sag_frequency"),
    "models._formular": ("Formular", "formular"),
    "models._lathe": (
        "CuttingTest",
        "NeutralOverhang",
        "StiffnessCentre",
        "cutting_test",
        "neutral_overhang",
        "stiffness_centre",
    ),
    "models._load_test": ("LoadTest", "fit_load_test"),
    "models._model": ("Model", "load_model"),
    "models._model_file": ("save_model",),
    "models._modes": ("Mode", "Modes", "modes"),
    "models._one_mass": ("ChatterGrowth", "OneMass", "chatter_growth", "one_mass"),
    "models._pulsating": ("LoadCycle", "PulsatingPreload", "pulsating_preload"),
    "models._running": ("running_accuracy",),
    "models._running_result": ("ErrorLine", "RunningAccuracy", "RunningBearing"),
    "models._span": ("BestSpan", "best_span"),
    "models._springs": (
        "SpringDamper",
        "bar_stiffness",
        "in_parallel",
        "in_series",
        "reduced_inertia",
        "shank_stiffness",
    ),
    "models._stability": ("Chatter",),
    "models._statics": ("BodyLine", "ElasticLine", "elastic_line"),
    "models._supports": ("Support", "support"),
    "models._taper": ("TaperJoint", "taper_joint"),
    "models._torsion": ("torsion_modes",),
    "models._transfer": ("Transfer", "transfer"),
    "models._two_supports": ("two_support_model",),
    "report._model_drawing": ("draw_model",),
    "report._page": ("write_report",),
    "synthesis._synthesize": ("Synthetic", "synthesize", "synthesize_batch"),
    "synthesis._verify": ("Verification", "Verified", "verify"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'vibid' has no attribute {name!r}")
        return getattr(import_module(f"vibid.{_HOMES[name]}"), name)
