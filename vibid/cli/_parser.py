"""The commands and their options. Nothing heavy is imported here, so that --help is instant."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from vibid._errors import UnitError, VibidError
from vibid._units import FRF_UNITS, MOTION_UNITS, to_si
from vibid._version import __version__

_WINDOWS = "auto, hann, hamming, blackman-harris, flat-top, kaiser[:BETA], tukey[:SHARE] or rectangular"
_MODEL = "a model's TOML file, or a shipped model's name, such as stand"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise VibidError(f"{message.rstrip('.')}. See {self.prog} --help.")


def _number_in(si_unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            return to_si(text, si_unit)
        except UnitError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


_HERTZ = _number_in("Hz")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vibid",
        description="Vibration measurements on machine-tool spindles.",
        epilog="Exit codes: 0 done, 2 bad input or usage, 3 inconclusive. To see it work: vibid demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vibid {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        # Without abbreviations, a new option can never break an old script.
        one = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        one.set_defaults(run=(module, f"run_{name}"))
        one.add_argument("--json", action="store_true", help="print one JSON object, in SI units")
        return one

    demo = command("demo", "_identify", "run the main job on a synthetic recording")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("vibid-demo"), metavar="DIR", help="default: vibid-demo"
    )

    _add_recording(command("info", "_recordings", "list a recording's channels and their health"))

    convert = command("convert", "_recordings", "write a recording as CSV, TDMS, WAV or UFF")
    _add_recording(convert)
    convert.add_argument("target", nargs="?", type=Path, metavar="OUT", help="the same as -o")
    convert.add_argument("-o", "--output", type=Path, metavar="OUT", help="ends in .csv, .tdms, .wav or .uff")

    integrate = command("integrate", "_signals", "integrate to velocity or displacement")
    _add_recording(integrate, band=True)
    integrate.add_argument("--to", required=True, choices=MOTION_UNITS)
    integrate.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write time in s and the value in SI")

    spectrum = command("spectrum", "_signals", "give the spectrum's peaks and the RMS")
    _add_recording(spectrum, band=True)
    _add_spectral(spectrum)
    spectrum.add_argument(
        "--quantity", choices=[*MOTION_UNITS, "raw"], help="default: the channel's own; raw needs no unit"
    )
    spectrum.add_argument("--averages", type=int, metavar="N", help="average N half-overlapping segments")
    spectrum.add_argument("--resolution", type=_HERTZ, metavar="HZ", help="average segments of this resolution")
    spectrum.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write amplitude and density in SI")

    modes = command("modes", "_models", "list a model's natural frequencies and damping")
    modes.add_argument("model", metavar="MODEL", help=_MODEL)
    modes.add_argument("--undamped", action="store_true", help="leave out dampers and loss factors")
    modes.add_argument(
        "--max-frequency", type=_HERTZ, metavar="HZ", help="default: up to 5 kHz, and at least ten modes"
    )
    modes.add_argument("--count", type=int, metavar="N", help="the lowest N modes")

    transfer = command("transfer", "_models", "tabulate a model's receptances and W")
    transfer.add_argument("model", metavar="MODEL", help=_MODEL)
    transfer.add_argument(
        "--frequencies",
        nargs=3,
        type=_HERTZ,
        default=(1, 3000, 3000),
        metavar=("START", "STOP", "COUNT"),
        help="evenly spaced, in Hz; default: 1 3000 3000",
    )
    _add_route(transfer)
    transfer.add_argument("--reactions", action="store_true", help="add each link's force and moment")
    transfer.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write the table, in SI")

    identify = command("identify", "_identify", "infer the target's vibration from a sensor elsewhere")
    _add_recording(identify, band=True)
    identify.add_argument("--model", required=True, help=_MODEL)
    _add_route(identify)
    identify.add_argument("--sensor", action=_Once, metavar="CHANNEL=POINT", help="--channel and --measured in one")
    identify.add_argument("--quantity", choices=MOTION_UNITS, default="displacement", help="default: displacement")
    _add_spectral(identify)
    identify.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="write target.csv, spectrum.csv and report.html"
    )

    _add_decay(command("decay", "_decay", "fit natural frequencies and decrements to a tap test's response"))
    _add_frf(command("frf", "_frf", "estimate an FRF from force and response, or read one, and fit its modes"))
    _add_hysteresis(command("hysteresis", "_hysteresis", "give stiffness and decrement from a load-deflection loop"))
    return parser


def _add_decay(decay: argparse.ArgumentParser) -> None:
    _add_recording(decay)
    _add_fit(decay, "default: all frequencies")
    decay.add_argument("--cycles", type=int, metavar="K", help="the k of the classical peak ratio; default: chosen")
    decay.add_argument("-o", "--output", type=Path, metavar="DIR", help="write modes.csv, fit.csv and report.html")


def _add_frf(frf: argparse.ArgumentParser) -> None:
    frf.add_argument("files", nargs="+", type=Path, metavar="FILE", help="recordings, or one ready FRF as text or UFF")
    _add_reading(frf, "reading the response; of a ready FRF, --channel and --unit (such as m/N)")
    force = frf.add_argument_group("reading the force")
    force.add_argument("--force", action=_Once, metavar="CHANNEL", help="default: the only channel in a unit of force")
    force.add_argument("--force-unit", metavar="UNIT", help="what its numbers are in, such as N or V")
    force.add_argument("--force-sensitivity", metavar="S", help='the hammer\'s, such as "2.25 mV/N"')
    force.add_argument("--force-gain", type=_number_in(""), metavar="GAIN", help="its conditioner's")
    _add_fit(frf, "default: what the force excites")
    frf.add_argument("--quantity", choices=FRF_UNITS, help="default: receptance, where the units are known")
    frf.add_argument("--resolution", type=_HERTZ, metavar="HZ", help="one over a block's length; default: chosen")
    frf.add_argument(
        "--exponential",
        type=_number_in(""),
        metavar="END",
        help="for hits: the exponential window's last value, such as 1%%, or 1 for none; default: chosen",
    )
    frf.add_argument("-o", "--output", type=Path, metavar="DIR", help="write modes.csv, frf.csv and report.html")


def _add_hysteresis(loop: argparse.ArgumentParser) -> None:
    loop.add_argument("file", type=Path, metavar="FILE", help="a text table of load and deflection, in the order taken")
    loop.add_argument("--load", action=_Once, metavar="COLUMN", help="its name, or its position from 1")
    loop.add_argument("--deflection", action=_Once, metavar="COLUMN", help="likewise")
    loop.add_argument("--load-unit", metavar="UNIT", help="such as N or kgf, over the file's own")
    loop.add_argument("--deflection-unit", metavar="UNIT", help="such as um or mm, likewise")
    loop.add_argument("-o", "--output", type=Path, metavar="DIR", help="write points.csv and report.html")


def _add_fit(command: argparse.ArgumentParser, default_band: str) -> None:
    command.add_argument(
        "--band", nargs=2, type=_HERTZ, metavar=("LO", "HI"), help=f"where modes are wanted, in Hz; {default_band}"
    )
    command.add_argument("--modes", type=int, metavar="N", help="how many; default: as many as the data show")


class _Once(argparse.Action):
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


def _add_recording(command: argparse.ArgumentParser, *, band: bool = False) -> None:
    command.add_argument(
        "file", type=Path, metavar="FILE", help="TDMS, LVM, LGraph, WAV, UFF, MAT, NPY or delimited text"
    )
    _add_reading(command, "reading the recording")
    if band:
        command.add_argument(
            "--band", nargs=2, type=_HERTZ, metavar=("LO", "HI"), help="in Hz; flat inside, with the roll-off outside"
        )


def _add_reading(command: argparse.ArgumentParser, title: str) -> None:
    group = command.add_argument_group(title)
    group.add_argument("--channel", action=_Once, metavar="NAME", help="its name, or its position from 1; a name wins")
    group.add_argument("--rate", type=_HERTZ, metavar="HZ", help="the sample rate, over the file's own")
    group.add_argument("--unit", help="what the file's numbers are in, such as g, m/s^2 or mV")
    group.add_argument("--sensitivity", metavar="S", help='the sensor\'s, such as "10 mV/g"')
    group.add_argument("--gain", type=_number_in(""), help="the conditioner's, such as 10")
    group.add_argument("--chain", metavar="NAME_OR_FILE", help="a measurement-chain profile, such as e20-10")
    group.add_argument("--segment", type=int, metavar="N", help="which of several separate records in the file")
    group.add_argument("--time", nargs=2, type=_number_in("s"), metavar=("START", "STOP"), help="use this part, in s")


def _add_spectral(command: argparse.ArgumentParser) -> None:
    command.add_argument("--window", default="auto", metavar="W", help=_WINDOWS)
    command.add_argument("--peaks", type=int, default=20, metavar="N", help="list at most N peaks; default: 20")


def _add_route(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--source", action=_Once, metavar="NAME", help="the point or link where the force acts, over the model's own"
    )
    command.add_argument("--measured", action=_Once, metavar="POINT", help="where the sensor sits, likewise")
    command.add_argument("--target", action=_Once, metavar="POINT", help="the point whose motion is wanted, likewise")
