"""bearing; and spindle support, accuracy and preload."""

from argparse import Namespace

from vibid.cli._calculation import flags, given, present, summed
from vibid.cli._output import Output, aligned
from vibid.core._errors import VibidError
from vibid.models._input_checks import positive
from vibid.models.accuracy._running_accuracy import running_accuracy
from vibid.models.bearings._ball_bearing import bearing_stiffness
from vibid.models.bearings._geometry import Bearing
from vibid.models.bearings._pulsating_preload import pulsating_preload
from vibid.models.bearings._supports import support
from vibid.models.description._model import load_model
from vibid.report.mechanics import _bearing_sheets

_GEOMETRY = ("balls", "ball_diameter", "pitch_diameter", "contact_angle")
_CONTACT = ("groove", "outer_groove", "youngs_modulus", "poisson_ratio", "ball_youngs_modulus", "ball_poisson_ratio")
_MOUNTING = ("preload_kind", "radial_load", "axial_load", "arrangement", "spacing")


def run_bearing(options: Namespace) -> Output:
    bearing = Bearing(**given(options, *_GEOMETRY, *_CONTACT))
    speed = None if options.speed is None else positive("speed", options.speed, "Hz")
    hertz = {name: order * speed for name, order in bearing.orders.items()} if speed else None
    if options.preload is None:
        if idle := given(options, *_CONTACT, *_MOUNTING, "output"):
            raise VibidError(f"{flags(idle)} is for the stiffness, which follows from the preload. Give --preload.")
        fields = {"radial_stiffness": None, "axial_stiffness": None, "orders": bearing.orders, "frequencies_hz": hertz}
        return Output(fields, aligned(_bearing_sheets.orders(bearing.orders, speed), left=1), ())
    if options.contact_angle is None:
        raise VibidError("the stiffness needs the contact angle. Give --contact-angle; 0 is a deep-groove bearing.")
    result = bearing_stiffness(bearing, options.preload, **given(options, *_MOUNTING))
    return present(options, result, _bearing_sheets.bearing(result, speed), frequencies_hz=hertz)


def run_support(options: Namespace) -> Output:
    result = support(**given(options, "roller", "stiffness", "sizes", "k2", "seat", "angular_stiffness", "spacing"))
    return present(options, result, _bearing_sheets.support(result))


def run_accuracy(options: Namespace) -> Output:
    along, across = summed(options.load), summed(options.cross_load)
    loads = {point: complex(along.get(point, 0.0), across.get(point, 0.0)) for point in along | across}
    settings = given(options, "speed_hz", "turns", "step", "target", "measured")
    result = running_accuracy(load_model(options.model), loads, **settings)
    return present(options, result, _bearing_sheets.running(result))


def run_preload(options: Namespace) -> Output:
    result = pulsating_preload(**given(options, "load", "stiffness_ratio", "residual", "preload", "hardening"))
    return present(options, result, _bearing_sheets.pulsating(result))
