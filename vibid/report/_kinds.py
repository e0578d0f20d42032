"""Where each kind of result has its picture and its page. By name, so that only its own subject is imported."""

from collections.abc import Collection
from importlib import import_module
from types import ModuleType

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".html")

# Each of these modules has `PICTURES`, from a class to its Picture.
_PICTURES = {
    "taps._plots": ("Decay", "Frf", "Hysteresis"),
    "identification._plots": ("Identification", "Orbit", "Conditioning"),
    "identification._measured_plots": ("MeasuredW",),
    "model._plots": ("Model", "Sketch"),
    "model._transfer_plots": ("Transfer",),
    "model._calibration_plots": ("Calibration", "FittedCurve", "SensorRanking"),
    "acceptance._plots": ("Batch", "CheckResult", "Spec"),
    "history._plots": ("ControlChart", "History"),
    "learning._plots": ("Learning",),
    "balancing._plots": ("Balance",),
    "rotating._plots": ("Diagnosis", "Envelope"),
    "rotating._order_plots": ("RunUp",),
    "synthesis._plots": ("Synthetic", "Verification"),
    "mechanics._bearing_plots": ("BearingStiffness", "PulsatingPreload", "RunningAccuracy"),
    "mechanics._static_plots": ("BestSpan", "ElasticLine", "Formular", "LoadTest", "StiffnessCentre"),
    "mechanics._dynamic_plots": ("Campbell", "Chatter", "FrequencyEstimates", "Mode", "Modes", "OneMass"),
    "recordings._plots": ("Overview", "Recording", "Signal", "Spectra", "Spectrum"),
}
PICTURED = {kind: module for module, kinds in _PICTURES.items() for kind in kinds}


def kind_of(result: object, names: Collection[str]) -> type | None:
    """The result's class, or the one that it derives from, if that is ours and has one of those names."""
    kinds = (kind for kind in type(result).__mro__ if kind.__module__.startswith("vibid."))
    return next((kind for kind in kinds if kind.__name__ in names), None)


def subject(module: str) -> ModuleType:
    return import_module(f"vibid.report.{module}")
