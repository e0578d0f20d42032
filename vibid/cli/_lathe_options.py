"""The options of the one-mass and lathe commands."""

import argparse

from vibid.cli._options import HERTZ, METRES, Commands, degrees, number_in
from vibid.cli._spindle_options import NEWTONS, PLAIN, STIFFNESS, add_folder, add_modulus

_KILOGRAMS = number_in("kg")


def add_one_mass(group: Commands) -> None:
    _add_response(group.add("response", "_one_mass", "give m, h and c, and the frequency and step responses"))
    _add_reduce(group.add("reduce", "_one_mass", "reduce parts in series or in parallel to one spring and damper"))
    inertia = group.add("inertia", "_one_mass", "reduce a sliding mass to the shaft that drives it")
    inertia.add_argument("--mass", type=_KILOGRAMS, required=True, metavar="M")
    inertia.add_argument("--travel-per-turn", type=METRES, required=True, metavar="L", help="such as a screw's lead")


def _add_response(response: argparse.ArgumentParser) -> None:
    two = response.add_argument_group("two of")
    two.add_argument("--frequency", dest="frequency_hz", type=HERTZ, metavar="HZ", help="natural, undamped")
    two.add_argument("--mass", type=_KILOGRAMS, metavar="M")
    two.add_argument("--stiffness", type=STIFFNESS, metavar="C", help='or a compliance, such as "3e-5 mm/N"')
    one = response.add_argument_group("one of")
    one.add_argument("--decrement", dest="log_decrement", type=PLAIN, metavar="L", help="logarithmic")
    one.add_argument("--damping-ratio", type=PLAIN, metavar="Z")
    one.add_argument("--damping", type=number_in("N s/m"), metavar="H")
    response.add_argument("--force", type=NEWTONS, default=1.0, metavar="F", help="of the step; default: 1 N")
    response.add_argument(
        "--times", nargs="+", type=number_in("s"), default=(), metavar="T", help="give the step response at these"
    )
    response.add_argument(
        "--forcing", nargs="+", type=HERTZ, default=(), metavar="HZ", help="give the dynamic factor at these"
    )
    response.add_argument(
        "--depths",
        nargs=2,
        type=METRES,
        metavar=("QUIET", "CHATTERING"),
        help="of cut: give the growth when chatter starts at --forcing",
    )
    add_folder(response, "receptance.csv", "step.csv")


def _add_reduce(reduce: argparse.ArgumentParser) -> None:
    reduce.add_argument("joining", choices=("series", "parallel"))
    parts = reduce.add_argument_group("the parts; each may be repeated")
    parts.add_argument(
        "--spring", action="append", nargs="+", metavar=("C", "H"), help="a stiffness or compliance, and any damping"
    )
    parts.add_argument(
        "--oscillator",
        action="append",
        nargs="+",
        metavar=("HZ M", "L"),
        help="a natural frequency, a mass, and any decrement",
    )
    parts.add_argument(
        "--bar", action="append", nargs=2, type=METRES, metavar=("DIAMETER", "OVERHANG"), help="in bending"
    )
    parts.add_argument(
        "--shank", action="append", nargs=3, type=METRES, metavar=("WIDTH", "HEIGHT", "LENGTH"), help="in compression"
    )
    add_modulus(parts)


def add_lathe(group: Commands) -> None:
    test = group.add("cutting-test", "_lathe", "give the machine's stiffness from a bar turned at two overhangs")
    test.add_argument("--bar-diameter", type=METRES, required=True, metavar="D")
    test.add_argument("--overhangs", nargs=2, type=METRES, required=True, metavar=("L1", "L2"))
    test.add_argument("--set-diameter", type=METRES, required=True, metavar="D0", help="that the tool was set to")
    test.add_argument("--diameters", nargs=2, type=METRES, required=True, metavar=("D1", "D2"), help="as measured")
    test.add_argument("--division", type=METRES, metavar="D", help="the micrometer's; default: 0.01 mm")
    add_modulus(test)

    centre = group.add("centre", "_lathe", "find the tool post's centre of stiffness")
    centre.add_argument("--spacing", type=METRES, required=True, metavar="S", help="between the two load points")
    centre.add_argument(
        "--angles", nargs=2, type=degrees, required=True, metavar=("DEG1", "DEG2"), help="from the vertical"
    )
    add_folder(centre)
    _add_overhang(group.add("overhang", "_lathe", "find the overhang that sends the cutting force through that centre"))


def _add_overhang(overhang: argparse.ArgumentParser) -> None:
    overhang.add_argument(
        "--centre",
        nargs=2,
        type=METRES,
        required=True,
        metavar=("Y", "Z"),
        help="behind the tool post's face, and below the tool's base",
    )
    overhang.add_argument("--tool-height", type=METRES, required=True, metavar="H")
    overhang.add_argument("--depth", type=METRES, required=True, metavar="T", help="of cut")
    overhang.add_argument("--feed", type=METRES, required=True, metavar="S", help="in one turn")
    overhang.add_argument(
        "--cutting-speed", type=number_in("m/s"), required=True, metavar="V", help='such as "100 m/min"'
    )
    law = overhang.add_mutually_exclusive_group()
    law.add_argument("--operation", choices=("turning", "wiper", "parting"), help="default: turning")
    law.add_argument(
        "--coefficients", nargs=8, type=PLAIN, metavar="N", help="a handbook's C, x, y and n for Fz, then for Fy"
    )
    overhang.add_argument("--correction", type=PLAIN, metavar="K", help="on both forces; default: 1")
