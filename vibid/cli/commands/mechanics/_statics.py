"""spindle line, formular, span, load-test, frequency and taper."""

from __future__ import annotations

import argparse
import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import vibid
from vibid.cli._calculation import given, present, refuse, require, summed
from vibid.cli._mechanics_options import (
    ANGULAR,
    PASCALS,
    PLAIN,
    STIFFNESS,
    add_folder,
    add_loads,
    add_modulus,
    add_rotor,
    at_point,
)
from vibid.cli._options import HERTZ, METRES, MODEL, Once, add_loop_columns, number_in
from vibid.cli._output import Output
from vibid.cli._pictures import add_output
from vibid.core._errors import UnitError, naming
from vibid.core._units import SI_UNITS, quantity_of, to_si

_SHAFT = ("diameter", "nose", "front_stiffness", "rear_stiffness")
_SECTIONS = ("bore", "nose_diameter", "youngs_modulus")
_TWO_SUPPORTS = (*_SHAFT, "span", *_SECTIONS, "front_angular_stiffness", "rear_angular_stiffness")
_MAIN_FIGURES = ("second_moment", "mass", "span", "overhang")
_TEST_COLUMNS = {"load": "force", "deflection": "displacement"}


def _add_shaft(group: ArgumentParser | argparse._ArgumentGroup, *, required: bool) -> None:
    group.add_argument("--diameter", type=METRES, required=required, metavar="D", help="between the supports")
    group.add_argument("--nose", type=METRES, required=required, metavar="L", help="from the front support to the end")
    for side in ("front", "rear"):
        group.add_argument(
            f"--{side}",
            dest=f"{side}_stiffness",
            type=STIFFNESS,
            required=required,
            metavar="K",
            help='the support\'s stiffness or compliance: "254 N/um", "3.93e-6 mm/N"',
        )
    group.add_argument("--bore", type=METRES, metavar="D")
    group.add_argument("--nose-diameter", type=METRES, metavar="D", help="default: --diameter")
    add_modulus(group)


def options_of_line(line: ArgumentParser) -> None:
    add_loads(line)
    line.add_argument("--moment", action="append", type=at_point("N m"), metavar="POINT=MOMENT", help="likewise")
    line.add_argument("--gravity", action="store_true", help="add its own weight, along positive forces")
    add_folder(line, "line.csv")


def run_line(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    model = vibid.load_model(options.model)
    result = vibid.elastic_line(model, summed(options.load), moments=summed(options.moment), gravity=options.gravity)
    return present(options, result, _static_sheets.line(result))


def options_of_formular(formular: ArgumentParser) -> None:
    formular.add_argument("model", nargs="?", metavar="MODEL", help=MODEL)
    formular.add_argument("--point", action=Once, help="where the tool is held; default: nose, or else the target")
    formular.add_argument("--overhang", type=METRES, metavar="L", help="the tool's; default: 100 mm")
    formular.add_argument("--tool-diameters", nargs="+", type=METRES, metavar="D", help="default: 16, 25, 40 and 63 mm")
    formular.add_argument("--tool-modulus", type=PASCALS, metavar="E", help="default: 210 GPa")
    shaft = formular.add_argument_group("a plain shaft on two supports, in place of MODEL")
    _add_shaft(shaft, required=False)
    shaft.add_argument("--span", type=METRES, metavar="L")
    for side in ("front", "rear"):
        shaft.add_argument(
            f"--{side}-angular",
            dest=f"{side}_angular_stiffness",
            type=ANGULAR,
            metavar="K",
            help="likewise; default: free to tilt",
        )
    add_folder(formular, "nomogram.csv")


def run_formular(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    if options.model:
        refuse(options, _TWO_SUPPORTS, "beside a model")
    else:
        require(options, (*_SHAFT, "span"), "a MODEL")
    model = (
        vibid.load_model(options.model) if options.model else vibid.two_support_model(**given(options, *_TWO_SUPPORTS))
    )
    result = vibid.formular(model, **given(options, "point", "overhang", "tool_diameters", "tool_modulus"))
    return present(options, result, _static_sheets.formular(result))


def options_of_span(span: ArgumentParser) -> None:
    _add_shaft(span, required=True)
    span.add_argument("--tolerance", type=PLAIN, metavar="SHARE", help="of the near-optimal range; default: 2%%")
    span.add_argument("--least-span-stiffness", type=STIFFNESS, metavar="K", help="default: 250 N/um")
    add_folder(span)


def run_span(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    result = vibid.best_span(**given(options, *_SHAFT, *_SECTIONS, "tolerance", "least_span_stiffness"))
    return present(options, result, _static_sheets.span(result))


def options_of_load_test(test: ArgumentParser) -> None:
    test.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a text table of load and deflection")
    add_loop_columns(test)
    test.add_argument("--loads", nargs="+", metavar="F", help="in place of FILE")
    test.add_argument("--deflections", nargs="+", metavar="Y", help="likewise")
    add_folder(test, "points.csv")


def run_load_test(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    if options.file:
        refuse(options, ("loads", "deflections"), "beside a file")
        result = _test_from_file(options)
    else:
        require(options, ("loads", "deflections"), "a FILE")
        refuse(options, tuple(_TEST_COLUMNS), "without a file")
        result = vibid.fit_load_test(*(_typed(options, key) for key in _TEST_COLUMNS))
    return present(options, result, _static_sheets.load_test(result))


def _typed(options: Namespace, key: str) -> list[float]:
    """A bare number is in the unit of --load-unit or --deflection-unit, or else SI."""
    unit, texts = getattr(options, f"{key}_unit") or "", getattr(options, f"{key}s")
    with naming(f"--{key}s"):
        return [
            to_si(f"{text} {unit}" if re.search(r"[\d.]\s*$", text) else text, SI_UNITS[_TEST_COLUMNS[key]])
            for text in texts
        ]


def _test_from_file(options: Namespace) -> vibid.LoadTest:
    from vibid.cli.commands._hysteresis import loop_of

    table, columns = loop_of(options), []
    for key, quantity in _TEST_COLUMNS.items():
        known = quantity_of(getattr(table, f"{key}_unit"))
        if not known or known[0] != quantity:
            raise UnitError(f"{options.file} gives no unit of {quantity} for its {key}. Give it with --{key}-unit.")
        columns.append(getattr(table, key) * known[1])
    with naming(options.file):
        result = vibid.fit_load_test(*columns)
    return replace(result, warnings=(*table.notes, *result.warnings))


def options_of_frequency(frequency: ArgumentParser) -> None:
    add_rotor(frequency, optional=True)
    frequency.add_argument(
        "--forcing",
        dest="forcing_hz",
        nargs="+",
        type=HERTZ,
        metavar="HZ",
        help='to give their margins; also "7200 rpm"',
    )
    quick = frequency.add_argument_group("a spindle's main figures, or its sag, in place of MODEL")
    quick.add_argument("--second-moment", type=number_in("m^4"), metavar="I", help='such as "2.9e6 mm^4"')
    quick.add_argument("--mass", type=number_in("kg"), metavar="M")
    quick.add_argument("--span", type=METRES, metavar="L")
    quick.add_argument("--overhang", type=METRES, metavar="L")
    add_modulus(quick)
    quick.add_argument("--sag", type=METRES, metavar="Y", help="under its own weight")
    add_output(frequency)


def run_frequency(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    quick = (*_MAIN_FIGURES, "youngs_modulus")
    if options.model:
        refuse(options, (*quick, "sag"), "beside a model")
        result = vibid.estimate_frequency(vibid.load_model(options.model), **given(options, "rotor", "forcing_hz"))
    elif options.sag is not None:
        refuse(options, (*quick, "rotor"), "beside --sag")
        result = vibid.sag_frequency(**given(options, "sag", "forcing_hz"))
    else:
        require(options, _MAIN_FIGURES, "a MODEL, or --sag")
        refuse(options, ["rotor"], "without a model")
        result = vibid.quick_frequency(**given(options, *quick, "forcing_hz"))
    return present(options, result, _static_sheets.estimates(result))


def options_of_taper(taper: ArgumentParser) -> None:
    taper.add_argument("--diameter", type=METRES, required=True, metavar="D", help="at the gauge plane")
    taper.add_argument("--overhang", type=METRES, metavar="L", help="of the force; default: 0")
    taper.add_argument(
        "--contact", type=number_in("m^3/N"), metavar="K", help='its compliance; default: "2.5e-4 mm^3/N"'
    )
    taper.add_argument("--bore", type=METRES, metavar="D", help="of the shank")
    add_modulus(taper)
    taper.add_argument("--cylinder", action="store_true", help="a long cylindrical shank")
    taper.add_argument(
        "--decrement", dest="log_decrement", type=PLAIN, metavar="L", help="the joint's own, logarithmic"
    )
    taper.add_argument(
        "--frequency", dest="frequency_hz", type=HERTZ, metavar="HZ", help="at which the dampers give it"
    )


def run_taper(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    keys = ("diameter", "overhang", "contact", "bore", "youngs_modulus", "cylinder", "log_decrement", "frequency_hz")
    result = vibid.taper_joint(**given(options, *keys))
    return present(options, result, _static_sheets.taper(result))
