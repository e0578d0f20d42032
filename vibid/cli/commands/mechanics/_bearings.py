"""bearing; and spindle support, accuracy and preload."""

from argparse import ArgumentParser, Namespace

import vibid
from vibid.cli._calculation import flags, given, present, summed
from vibid.cli._mechanics_options import (
    ANGULAR,
    NEWTONS,
    PASCALS,
    PLAIN,
    STIFFNESS,
    add_folder,
    add_loads,
    add_modulus,
    at_point,
)
from vibid.cli._options import HERTZ, METRES, SPEED, Once, add_geometry, degrees, number_in
from vibid.cli._output import Output, aligned
from vibid.core._errors import VibidError

_GEOMETRY = ("balls", "ball_diameter", "pitch_diameter", "contact_angle")
_CONTACT = ("groove", "outer_groove", "youngs_modulus", "poisson_ratio", "ball_youngs_modulus", "ball_poisson_ratio")
_MOUNTING = ("preload_kind", "radial_load", "axial_load", "arrangement", "spacing")


def options_of_bearing(bearing: ArgumentParser) -> None:
    add_geometry(bearing, required=True)
    bearing.add_argument(
        "--groove", type=PLAIN, metavar="F", help="the raceways' radius in ball diameters, such as 0.52"
    )
    bearing.add_argument(
        "--preload", type=NEWTONS, metavar="P", help="on each bearing; without it, only the orders are given"
    )
    bearing.add_argument("--preload-kind", choices=("spring", "rigid"), help="default: spring")
    bearing.add_argument("--radial-load", type=NEWTONS, metavar="F")
    bearing.add_argument("--axial-load", type=NEWTONS, metavar="F", help="positive where it adds to the preload")
    bearing.add_argument("--arrangement", choices=("single", "tandem", "back-to-back", "face-to-face"))
    bearing.add_argument("--spacing", type=METRES, metavar="S", help="between a pair's rows of balls")
    bearing.add_argument("--speed", type=HERTZ, help=f"to give the orders in Hz: {SPEED}")
    rare = bearing.add_argument_group("where they differ from the usual")
    rare.add_argument("--outer-groove", type=PLAIN, metavar="F")
    add_modulus(rare, "208 GPa")
    rare.add_argument("--poisson-ratio", type=PLAIN, metavar="NU", help="default: 0.3")
    rare.add_argument("--ball-modulus", dest="ball_youngs_modulus", type=PASCALS, metavar="E", help="for ceramic balls")
    rare.add_argument("--ball-poisson-ratio", type=PLAIN, metavar="NU")
    add_folder(bearing, "ball_loads.csv")


def run_bearing(options: Namespace) -> Output:
    from vibid.models._input_checks import positive
    from vibid.report.mechanics import _bearing_sheets

    bearing = vibid.Bearing(**given(options, *_GEOMETRY, *_CONTACT))
    speed = None if options.speed is None else positive("speed", options.speed, "Hz")
    hertz = {name: order * speed for name, order in bearing.orders.items()} if speed else None
    if options.preload is None:
        if idle := given(options, *_CONTACT, *_MOUNTING, "output", "picture"):
            raise VibidError(f"{flags(idle)} is for the stiffness, which follows from the preload. Give --preload.")
        fields = {"radial_stiffness": None, "axial_stiffness": None, "orders": bearing.orders, "frequencies_hz": hertz}
        return Output(fields, aligned(_bearing_sheets.orders(bearing.orders, speed), left=1), ())
    if options.contact_angle is None:
        raise VibidError("the stiffness needs the contact angle. Give --contact-angle; 0 is a deep-groove bearing.")
    result = vibid.bearing_stiffness(bearing, options.preload, **given(options, *_MOUNTING))
    return present(options, result, _bearing_sheets.bearing(result, speed), frequencies_hz=hertz)


def options_of_support(support: ArgumentParser) -> None:
    support.add_argument("--roller", choices=("taper", "one-row", "two-row"))
    support.add_argument("--stiffness", type=STIFFNESS, metavar="K", help="one bearing's, in place of --roller")
    support.add_argument("--sizes", nargs=3, type=METRES, metavar=("BORE", "OUTSIDE", "WIDTH"))
    support.add_argument(
        "--k2", type=number_in("m^3/N"), help='from "0.65e-3 mm^3/N" to "3.2e-3 mm^3/N"; default: the middle'
    )
    support.add_argument(
        "--seat", type=number_in("m^3/N"), metavar="K", help='from "0.05 um mm^2/N" to "0.25 um mm^2/N"; default: rigid'
    )
    support.add_argument("--angular-stiffness", type=ANGULAR, metavar="K", help="one bearing's; default: 0")
    support.add_argument("--spacing", type=METRES, metavar="S", help="for a pair: between their middles")


def run_support(options: Namespace) -> Output:
    from vibid.report.mechanics import _bearing_sheets

    result = vibid.support(
        **given(options, "roller", "stiffness", "sizes", "k2", "seat", "angular_stiffness", "spacing")
    )
    return present(options, result, _bearing_sheets.support(result))


def options_of_accuracy(accuracy: ArgumentParser) -> None:
    add_loads(accuracy)
    accuracy.add_argument(
        "--cross-load", action="append", type=at_point("N"), metavar="POINT=FORCE", help="likewise, along z"
    )
    accuracy.add_argument(
        "--speed", dest="speed_hz", type=HERTZ, metavar="SPEED", help=f"to predict the vibration: {SPEED}"
    )
    accuracy.add_argument("--turns", type=int, metavar="N", help="default: 40")
    accuracy.add_argument("--step", type=degrees, metavar="DEG", help="default: 5")
    accuracy.add_argument("--target", action=Once, metavar="POINT", help="whose orbit is wanted, over the model's own")
    accuracy.add_argument("--measured", action=Once, metavar="POINT", help="where the sensor sits, likewise")
    add_folder(accuracy, "orbit.csv", "lines.csv")


def run_accuracy(options: Namespace) -> Output:
    from vibid.report.mechanics import _bearing_sheets

    along, across = summed(options.load), summed(options.cross_load)
    loads = {point: complex(along.get(point, 0.0), across.get(point, 0.0)) for point in along | across}
    settings = given(options, "speed_hz", "turns", "step", "target", "measured")
    result = vibid.running_accuracy(vibid.load_model(options.model), loads, **settings)
    return present(options, result, _bearing_sheets.running(result))


def options_of_preload(preload: ArgumentParser) -> None:
    preload.add_argument("--load", type=NEWTONS, required=True, metavar="F", help="its peak")
    preload.add_argument(
        "--stiffness-ratio", type=PLAIN, required=True, metavar="R", help="the shaft's stack over the housing's"
    )
    preload.add_argument(
        "--residual", type=PLAIN, metavar="V", help="the share of the load to keep; default: for cycle ratios of 0.6"
    )
    preload.add_argument("--preload", type=NEWTONS, metavar="P", help="in place of --residual")
    preload.add_argument(
        "--hardening", choices=("both", "shaft", "housing"), help="the stacks with balls; default: both"
    )
    add_folder(preload, "forces.csv")


def run_preload(options: Namespace) -> Output:
    from vibid.report.mechanics import _bearing_sheets

    result = vibid.pulsating_preload(**given(options, "load", "stiffness_ratio", "residual", "preload", "hardening"))
    return present(options, result, _bearing_sheets.pulsating(result))
