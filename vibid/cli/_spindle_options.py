"""The options of bearing, and of the spindle commands."""

import argparse
from collections.abc import Callable
from pathlib import Path

from vibid.cli._options import (
    HERTZ,
    METRES,
    MODEL,
    SPEED,
    Commands,
    Once,
    add_band,
    add_frf_files,
    add_geometry,
    add_loop_columns,
    degrees,
    number_in,
)
from vibid.core._errors import UnitError
from vibid.core._units import to_si

NEWTONS, PASCALS, PLAIN = number_in("N"), number_in("Pa"), number_in("")


def stiffness_in(unit: str, inverse: str) -> Callable[[str], float]:
    """Handbooks give compliances, so one that carries its unit is taken too."""

    def parse(text: str) -> float:
        try:
            return to_si(text, unit)
        except UnitError:
            try:
                return 1 / to_si(text, inverse)
            except (UnitError, ZeroDivisionError):
                return number_in(unit)(text)

    return parse


STIFFNESS, _ANGULAR = stiffness_in("N/m", "m/N"), stiffness_in("N m/rad", "rad/N m")


def _at_point(unit: str) -> Callable[[str], tuple[str, float]]:
    def parse(text: str) -> tuple[str, float]:
        point, _, value = text.rpartition("=")
        if not point:
            raise argparse.ArgumentTypeError(f'{text!r} names no point. Write it like "tip=150 {unit}"')
        return point.strip(), number_in(unit)(value)

    return parse


def add_folder(command: argparse.ArgumentParser, *tables: str) -> None:
    names = " and ".join(filter(None, [", ".join(tables), "report.html"]))
    command.add_argument("-o", "--output", type=Path, metavar="DIR", help=f"write {names}")


def add_modulus(command: argparse.ArgumentParser | argparse._ArgumentGroup, default: str = "210 GPa") -> None:
    command.add_argument("--modulus", dest="youngs_modulus", type=PASCALS, metavar="E", help=f"default: {default}")


def add_bearing(bearing: argparse.ArgumentParser) -> None:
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


def add_spindle(group: Commands) -> None:
    _add_support(group.add("support", "_bearings", "give the stiffness of a roller bearing, its seats and a pair"))
    _add_accuracy(group.add("accuracy", "_bearings", "predict the orbit and the vibration from the bearings' errors"))
    _add_preload(group.add("preload", "_bearings", "choose the preload for a pulsating axial load"))
    _add_line(group.add("line", "_statics", "give a model's elastic line and reactions"))
    _add_formular(group.add("formular", "_statics", "give the compliance at any overhang of the tool, as a nomogram"))
    _add_span(group.add("span", "_statics", "find the span that makes the nose stiffest"))
    _add_load_test(group.add("load-test", "_statics", "fit a power law to a static load test"))
    _add_frequency(group.add("frequency", "_statics", "give the quick frequency estimates beside the exact one"))
    _add_taper(group.add("taper", "_statics", "give a tool's taper as a damped hinge"))
    _add_torsion(group.add("torsion", "_dynamics", "list a model's torsional modes"))
    _add_campbell(group.add("campbell", "_dynamics", "give the whirl against speed, and the critical speeds"))
    _add_chatter(group.add("chatter", "_dynamics", "give the chatter-free width of cut and the stability lobes"))


def _add_support(support: argparse.ArgumentParser) -> None:
    support.add_argument("--roller", choices=("taper", "one-row", "two-row"))
    support.add_argument("--stiffness", type=STIFFNESS, metavar="K", help="one bearing's, in place of --roller")
    support.add_argument("--sizes", nargs=3, type=METRES, metavar=("BORE", "OUTSIDE", "WIDTH"))
    support.add_argument(
        "--k2", type=number_in("m^3/N"), help='from "0.65e-3 mm^3/N" to "3.2e-3 mm^3/N"; default: the middle'
    )
    support.add_argument(
        "--seat", type=number_in("m^3/N"), metavar="K", help='from "0.05 um mm^2/N" to "0.25 um mm^2/N"; default: rigid'
    )
    support.add_argument("--angular-stiffness", type=_ANGULAR, metavar="K", help="one bearing's; default: 0")
    support.add_argument("--spacing", type=METRES, metavar="S", help="for a pair: between their middles")


def _add_loads(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help=MODEL)
    command.add_argument(
        "--load", action="append", type=_at_point("N"), metavar="POINT=FORCE", help="repeat for several"
    )


def _add_accuracy(accuracy: argparse.ArgumentParser) -> None:
    _add_loads(accuracy)
    accuracy.add_argument(
        "--cross-load", action="append", type=_at_point("N"), metavar="POINT=FORCE", help="likewise, along z"
    )
    accuracy.add_argument(
        "--speed", dest="speed_hz", type=HERTZ, metavar="SPEED", help=f"to predict the vibration: {SPEED}"
    )
    accuracy.add_argument("--turns", type=int, metavar="N", help="default: 40")
    accuracy.add_argument("--step", type=degrees, metavar="DEG", help="default: 5")
    accuracy.add_argument("--target", action=Once, metavar="POINT", help="whose orbit is wanted, over the model's own")
    accuracy.add_argument("--measured", action=Once, metavar="POINT", help="where the sensor sits, likewise")
    add_folder(accuracy, "orbit.csv", "lines.csv")


def _add_preload(preload: argparse.ArgumentParser) -> None:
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


def _add_line(line: argparse.ArgumentParser) -> None:
    _add_loads(line)
    line.add_argument("--moment", action="append", type=_at_point("N m"), metavar="POINT=MOMENT", help="likewise")
    line.add_argument("--gravity", action="store_true", help="add its own weight, along positive forces")
    add_folder(line, "line.csv")


def _add_shaft(group: argparse.ArgumentParser | argparse._ArgumentGroup, *, required: bool) -> None:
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


def _add_formular(formular: argparse.ArgumentParser) -> None:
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
            type=_ANGULAR,
            metavar="K",
            help="likewise; default: free to tilt",
        )
    add_folder(formular, "nomogram.csv")


def _add_span(span: argparse.ArgumentParser) -> None:
    _add_shaft(span, required=True)
    span.add_argument("--tolerance", type=PLAIN, metavar="SHARE", help="of the near-optimal range; default: 2%%")
    span.add_argument("--least-span-stiffness", type=STIFFNESS, metavar="K", help="default: 250 N/um")
    add_folder(span)


def _add_load_test(test: argparse.ArgumentParser) -> None:
    test.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a text table of load and deflection")
    add_loop_columns(test)
    test.add_argument("--loads", nargs="+", metavar="F", help="in place of FILE")
    test.add_argument("--deflections", nargs="+", metavar="Y", help="likewise")
    add_folder(test, "points.csv")


def _add_rotor(command: argparse.ArgumentParser, *, optional: bool = False) -> None:
    command.add_argument("model", nargs="?" if optional else None, metavar="MODEL", help=MODEL)
    command.add_argument(
        "--rotor", action="append", metavar="BODY", help="a body that turns, over the model's own; repeat for several"
    )


def _add_frequency(frequency: argparse.ArgumentParser) -> None:
    _add_rotor(frequency, optional=True)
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


def _add_taper(taper: argparse.ArgumentParser) -> None:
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


def _add_modes(command: argparse.ArgumentParser) -> None:
    _add_rotor(command)
    command.add_argument("--count", type=int, metavar="N", help="the lowest N modes; default: 4")
    command.add_argument("--undamped", action="store_true", help="leave out dampers and loss factors")


def _add_torsion(torsion: argparse.ArgumentParser) -> None:
    _add_modes(torsion)
    torsion.add_argument(
        "--max-frequency", dest="max_frequency_hz", type=HERTZ, metavar="HZ", help="all modes up to this"
    )
    add_folder(torsion)


def _add_campbell(campbell: argparse.ArgumentParser) -> None:
    _add_modes(campbell)
    campbell.add_argument("--max-speed", dest="max_speed_hz", type=HERTZ, required=True, metavar="SPEED", help=SPEED)
    campbell.add_argument("--orders", nargs="+", type=PLAIN, metavar="K", help="of the forcing; default: 1")
    add_folder(campbell, "whirl.csv")


def _add_chatter(chatter: argparse.ArgumentParser) -> None:
    add_frf_files(chatter, "a model, by file or name; a ready FRF; or recordings of a tap at the tool")
    chatter.set_defaults(quantity=None, modes=None, resolution=None, exponential=None)
    chatter.add_argument(
        "--cutting-coefficient", type=PASCALS, required=True, metavar="KC", help='such as "2000 N/mm^2"'
    )
    chatter.add_argument("--point", action=Once, help="for a model: the tool's; default: its target")
    chatter.add_argument("--work", action=Once, metavar="POINT", help="for a model: the work's; default: the ground")
    add_band(chatter, "where chatter is looked for, in Hz; default: all the modes")
    chatter.add_argument(
        "--speeds", dest="speeds_hz", nargs=2, type=HERTZ, metavar=("LO", "HI"), help=f"of the lobes, {SPEED}"
    )
    add_folder(chatter, "receptance.csv", "lobes.csv")
