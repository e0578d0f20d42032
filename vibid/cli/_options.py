"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from vibid.core._errors import UnitError
from vibid.core._units import to_si

WINDOWS = "auto, hann, hamming, blackman-harris, flat-top, kaiser[:BETA], tukey[:SHARE] or rectangular"
MODEL = "a model's TOML file, or a shipped model's name, such as stand"


def number_in(si_unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            return to_si(text, si_unit)
        except UnitError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


HERTZ = number_in("Hz")
METRES = number_in("m")
SPEED = 'such as "7200 rpm"; a bare number is in Hz'


def degrees(text: str) -> float:
    try:
        return math.radians(float(text))
    except ValueError:
        return number_in("rad")(text)


def add_geometry(group: argparse.ArgumentParser | argparse._ArgumentGroup, *, required: bool = False) -> None:
    group.add_argument("--balls", type=int, required=required, metavar="N")
    group.add_argument("--ball-diameter", type=METRES, required=required, metavar="D", help='such as "6.747 mm"')
    group.add_argument("--pitch-diameter", type=METRES, required=required, metavar="D")
    group.add_argument("--contact-angle", type=degrees, metavar="DEG", help="in degrees; default: 0")


class Once(argparse.Action):
    """argparse would keep the last of several values, and drop the others without a word."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option_string} is given more than once, and takes one value")
        setattr(namespace, self.dest, values)


def add_recording(command: argparse.ArgumentParser, *, band: bool = False) -> None:
    command.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, such as TDMS, CSV, Excel, WAV, MAT or HDF5"
    )
    add_reading(command, "reading the recording")
    if band:
        add_band(command, "in Hz; flat inside, with the roll-off outside")


def add_reading(command: argparse.ArgumentParser, title: str, *, several_channels: bool = False) -> None:
    group = command.add_argument_group(title)
    group.add_argument(
        "--channel",
        action="append" if several_channels else Once,
        metavar="NAME",
        help="its name, or its position from 1; a name wins" + ". Repeat for several" * several_channels,
    )
    group.add_argument("--rate", type=HERTZ, metavar="HZ", help="the sample rate, over the file's own")
    group.add_argument("--unit", help="what the file's numbers are in, such as g, m/s^2 or mV")
    group.add_argument("--sensitivity", metavar="S", help='the sensor\'s, such as "10 mV/g"')
    group.add_argument("--gain", type=number_in(""), help="the conditioner's, such as 10")
    group.add_argument("--chain", metavar="NAME_OR_FILE", help="a measurement-chain profile, such as e20-10")
    group.add_argument("--segment", type=int, metavar="N", help="which of several separate records in the file")
    group.add_argument("--time", nargs=2, type=number_in("s"), metavar=("START", "STOP"), help="use this part, in s")


def add_spectral(command: argparse.ArgumentParser) -> None:
    command.add_argument("--window", default="auto", metavar="W", help=WINDOWS)
    command.add_argument("--peaks", type=int, default=20, metavar="N", help="list at most N peaks; default: 20")


def add_force(command: argparse.ArgumentParser) -> None:
    force = command.add_argument_group("reading the force")
    force.add_argument("--force", action=Once, metavar="CHANNEL", help="default: the only channel in a unit of force")
    force.add_argument("--force-unit", metavar="UNIT", help="what its numbers are in, such as N or V")
    force.add_argument("--force-sensitivity", metavar="S", help='the hammer\'s, such as "2.25 mV/N"')
    force.add_argument("--force-gain", type=number_in(""), metavar="GAIN", help="its conditioner's")


def add_sensors(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("sensors; a CHANNEL= option may be repeated, and overrides the plain one")
    group.add_argument(
        "--sensor-tolerance", type=number_in(""), metavar="SHARE", help='of the calibration, as on a data sheet: "5%%"'
    )
    group.add_argument("--channel-unit", action="append", metavar="CHANNEL=UNIT", help="such as ai1=um")
    group.add_argument("--channel-sensitivity", action="append", metavar="CHANNEL=S", help='such as "ai1=8 mV/um"')
    group.add_argument("--channel-gain", action="append", metavar="CHANNEL=GAIN", help="such as ai1=1")


def add_sources(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--source",
        action="append",
        metavar="NAME[=STRENGTH]",
        help="a point or link where a force acts, over the model's own; repeat for several, with their prior strengths",
    )
    command.add_argument("--target", action=Once, metavar="POINT", help="the point whose motion is wanted, likewise")


def add_inference(command: argparse.ArgumentParser) -> None:
    add_sources(command)
    command.add_argument(
        "--candidate",
        action="append",
        metavar="NAME",
        help="each line comes from one of these sources, and you do not know which; repeat. Default: the model's",
    )
    command.add_argument(
        "--exact", action="store_true", help="the model is exact: for verification on synthetic records only"
    )
    command.add_argument(
        "--measured", action=Once, metavar="POINT[:DIRECTION]", help="where the sensor sits, over the model's own"
    )
    command.add_argument(
        "--sensor",
        action="append",
        metavar="CHANNEL=POINT[:DIRECTION]",
        help="--channel and --measured in one; repeat for several. DIRECTION is y, z, or degrees from y towards z, "
        "the way that the shaft turns. Two directions give the target's motion in both planes",
    )


def add_tacho(group: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    group.add_argument("--tacho", action=Once, metavar="CHANNEL", help="the shaft's pulses, or a trace of its speed")
    group.add_argument("--pulses-per-turn", type=int, default=1, metavar="N", help="default: 1")
    group.add_argument(
        "--tacho-scale",
        type=HERTZ,
        metavar="SPEED",
        help='of a trace that is not in rpm or Hz: the speed for 1 V, or for a value of 1, such as "1000 rpm"',
    )


def add_band(command: argparse.ArgumentParser, summary: str) -> None:
    command.add_argument("--band", nargs=2, type=HERTZ, metavar=("LO", "HI"), help=summary)


def add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=0, metavar="N", help="of the random draws; default: 0")


def add_frf_files(command: argparse.ArgumentParser, summary: str) -> None:
    command.add_argument("files", nargs="+", type=Path, metavar="FILE", help=summary)
    add_reading(command, "reading the response; of a ready FRF, --channel and --unit (such as m/N)")
    add_force(command)
    command.add_argument(
        "--delay",
        type=number_in("s"),
        metavar="TIME",
        help='by which the response lags the force, such as "100 us" or --delay=-100us; default: found from the phase',
    )


def add_loop_columns(command: argparse.ArgumentParser) -> None:
    command.add_argument("--load", action=Once, metavar="COLUMN", help="its name, or its position from 1")
    command.add_argument("--deflection", action=Once, metavar="COLUMN", help="likewise")
    command.add_argument("--load-unit", metavar="UNIT", help="such as N or kgf, over the file's own")
    command.add_argument("--deflection-unit", metavar="UNIT", help="such as um or mm, likewise")


def add_fit(command: argparse.ArgumentParser, default_band: str) -> None:
    add_band(command, f"where modes are wanted, in Hz; {default_band}")
    command.add_argument("--modes", type=int, metavar="N", help="how many; default: as many as the data show")
