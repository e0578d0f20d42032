"""spindle torsion, campbell and chatter."""

from argparse import Namespace

from vibid.cli._calculation import given, present, refuse
from vibid.cli._frf import ONLY_FOR_RECORDINGS, frf_of
from vibid.cli._output import Output
from vibid.core._errors import VibidError, naming
from vibid.modal._chatter import chatter
from vibid.models.description._model import load_model
from vibid.models.design._torsion import torsion_modes
from vibid.models.solvers._campbell import campbell
from vibid.report.mechanics import _dynamic_sheets


def run_torsion(options: Namespace) -> Output:
    result = torsion_modes(
        load_model(options.model), **given(options, "rotor", "undamped", "max_frequency_hz", "count")
    )
    return present(options, result, _dynamic_sheets.modes(result, "Torsional modes"))


def run_campbell(options: Namespace) -> Output:
    settings = given(options, "max_speed_hz", "rotor", "count", "orders", "undamped")
    result = campbell(load_model(options.model), **settings)
    return present(options, result, _dynamic_sheets.campbell(result))


def run_chatter(options: Namespace) -> Output:
    first, settings = options.files[0], given(options, "cutting_coefficient", "point", "work", "band", "speeds_hz")
    if first.suffix.lower() == ".toml" or not (first.suffix or first.exists()):
        if len(options.files) > 1:
            raise VibidError(f"{first} is a model, and stands in place of any FRF. Name one or the other.")
        refuse(options, (*ONLY_FOR_RECORDINGS, "channel", "unit", "force", "delay"), "beside a model")
        result = chatter(load_model(first), **settings)
    else:
        measured, _ = frf_of(options)
        with naming(first):
            result = chatter(measured, **settings)
    return present(options, result, _dynamic_sheets.chatter(result))
