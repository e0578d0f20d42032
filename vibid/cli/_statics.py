"""spindle line, formular, span, load-test, frequency and taper."""

import re
from argparse import Namespace
from dataclasses import replace

from vibid.cli._calculation import given, present, refuse, require, summed
from vibid.cli._output import Output
from vibid.core._errors import UnitError, naming
from vibid.core._units import SI_UNITS, quantity_of, to_si
from vibid.models.description._model import load_model
from vibid.models.design._formular import formular
from vibid.models.design._frequency_estimates import estimate_frequency, quick_frequency, sag_frequency
from vibid.models.design._load_test import LoadTest, fit_load_test
from vibid.models.design._span import best_span
from vibid.models.design._taper import taper_joint
from vibid.models.design._two_supports import two_support_model
from vibid.models.solvers._statics import elastic_line
from vibid.report.mechanics import _static_sheets

_SHAFT = ("diameter", "nose", "front_stiffness", "rear_stiffness")
_SECTIONS = ("bore", "nose_diameter", "youngs_modulus")
_TWO_SUPPORTS = (*_SHAFT, "span", *_SECTIONS, "front_angular_stiffness", "rear_angular_stiffness")
_MAIN_FIGURES = ("second_moment", "mass", "span", "overhang")
_TEST_COLUMNS = {"load": "force", "deflection": "displacement"}


def run_line(options: Namespace) -> Output:
    model = load_model(options.model)
    result = elastic_line(model, summed(options.load), moments=summed(options.moment), gravity=options.gravity)
    return present(options, result, _static_sheets.line(result))


def run_formular(options: Namespace) -> Output:
    if options.model:
        refuse(options, _TWO_SUPPORTS, "beside a model")
    else:
        require(options, (*_SHAFT, "span"), "a MODEL")
    model = load_model(options.model) if options.model else two_support_model(**given(options, *_TWO_SUPPORTS))
    result = formular(model, **given(options, "point", "overhang", "tool_diameters", "tool_modulus"))
    tools = [{"diameter": one, "compliance": result.compliance(result.overhang, one)} for one in result.tool_diameters]
    return present(
        options, result, _static_sheets.formular(result), compliance=result.compliance(result.overhang), tools=tools
    )


def run_span(options: Namespace) -> Output:
    result = best_span(**given(options, *_SHAFT, *_SECTIONS, "tolerance", "least_span_stiffness"))
    return present(options, result, _static_sheets.span(result))


def run_load_test(options: Namespace) -> Output:
    if options.file:
        refuse(options, ("loads", "deflections"), "beside a file")
        result = _test_from_file(options)
    else:
        require(options, ("loads", "deflections"), "a FILE")
        refuse(options, tuple(_TEST_COLUMNS), "without a file")
        result = fit_load_test(*(_typed(options, key) for key in _TEST_COLUMNS))
    return present(options, result, _static_sheets.load_test(result))


def _typed(options: Namespace, key: str) -> list[float]:
    """A bare number is in the unit of --load-unit or --deflection-unit, or else SI."""
    unit, texts = getattr(options, f"{key}_unit") or "", getattr(options, f"{key}s")
    with naming(f"--{key}s"):
        return [
            to_si(f"{text} {unit}" if re.search(r"[\d.]\s*$", text) else text, SI_UNITS[_TEST_COLUMNS[key]])
            for text in texts
        ]


def _test_from_file(options: Namespace) -> LoadTest:
    from vibid.cli._hysteresis import loop_of

    table, columns = loop_of(options), []
    for key, quantity in _TEST_COLUMNS.items():
        known = quantity_of(getattr(table, f"{key}_unit"))
        if not known or known[0] != quantity:
            raise UnitError(f"{options.file} gives no unit of {quantity} for its {key}. Give it with --{key}-unit.")
        columns.append(getattr(table, key) * known[1])
    with naming(options.file):
        result = fit_load_test(*columns)
    return replace(result, warnings=(*table.notes, *result.warnings))


def run_frequency(options: Namespace) -> Output:
    quick = (*_MAIN_FIGURES, "youngs_modulus")
    if options.model:
        refuse(options, (*quick, "sag"), "beside a model")
        result = estimate_frequency(load_model(options.model), **given(options, "rotor", "forcing_hz"))
    elif options.sag is not None:
        refuse(options, (*quick, "rotor"), "beside --sag")
        result = sag_frequency(**given(options, "sag", "forcing_hz"))
    else:
        require(options, _MAIN_FIGURES, "a MODEL, or --sag")
        refuse(options, ["rotor"], "without a model")
        result = quick_frequency(**given(options, *quick, "forcing_hz"))
    return present(options, result, _static_sheets.estimates(result))


def run_taper(options: Namespace) -> Output:
    keys = ("diameter", "overhang", "contact", "bore", "youngs_modulus", "cylinder", "log_decrement", "frequency_hz")
    result = taper_joint(**given(options, *keys))
    return present(options, result, _static_sheets.taper(result))
