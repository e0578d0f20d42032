"""lathe cutting-test, centre and overhang."""

from argparse import Namespace

from vibid.cli._calculation import given, present
from vibid.cli._output import Output
from vibid.models.lathe._stiffness_tests import cutting_test, neutral_overhang, stiffness_centre
from vibid.report.mechanics import _static_sheets


def run_cutting_test(options: Namespace) -> Output:
    keys = ("bar_diameter", "overhangs", "set_diameter", "diameters", "division", "youngs_modulus")
    result = cutting_test(**given(options, *keys))
    return present(options, result, _static_sheets.cutting(result))


def run_centre(options: Namespace) -> Output:
    result = stiffness_centre(options.spacing, options.angles)
    return present(options, result, _static_sheets.centre(result))


def run_overhang(options: Namespace) -> Output:
    cut = given(options, "tool_height", "depth", "feed", "cutting_speed", "operation", "correction")
    if options.coefficients:
        cut["operation"] = options.coefficients[:4], options.coefficients[4:]
    result = neutral_overhang(*options.centre, **cut)
    return present(options, result, _static_sheets.overhang(result))
