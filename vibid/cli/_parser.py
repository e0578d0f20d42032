"""The commands and their options. Nothing heavy is imported here, so that --help is instant."""

import argparse
from pathlib import Path
from typing import NoReturn

from vibid._version import __version__
from vibid.cli import _lathe_options, _spindle_options
from vibid.cli._bench_options import add_check, add_diagnose, add_envelope, add_runup, add_synth
from vibid.cli._identify_options import add_calibrate, add_identify, add_measure, add_placement
from vibid.cli._options import HERTZ, MODEL, Commands, Once, add_recording, add_spectral
from vibid.cli._tap_options import add_decay, add_frf, add_hysteresis
from vibid.core._errors import VibidError
from vibid.core._units import MOTION_UNITS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise VibidError(f"{message.rstrip('.')}. See {self.prog} --help.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vibid",
        description="Vibration measurements on machine-tool spindles.",
        epilog="Exit codes: 0 done or passed, 1 failed, 2 bad input or usage, 3 inconclusive. Try: vibid demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vibid {__version__}")
    commands = Commands(parser)
    command = commands.add

    demo = command("demo", "_identify", "run the main job on a synthetic recording")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("vibid-demo"), metavar="DIR", help="default: vibid-demo"
    )

    add_recording(command("info", "_recordings", "list a recording's channels and their health"))

    convert = command("convert", "_recordings", "write a recording as CSV, TDMS, WAV, UFF or Parquet")
    add_recording(convert)
    convert.add_argument("target", nargs="?", type=Path, metavar="OUT", help="the same as -o")
    convert.add_argument("-o", "--output", type=Path, metavar="OUT", help="ends in .csv, .tdms, .wav, .uff or .parquet")

    integrate = command("integrate", "_signals", "integrate to velocity or displacement")
    add_recording(integrate, band=True)
    integrate.add_argument("--to", required=True, choices=MOTION_UNITS)
    integrate.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write time in s and the value in SI")

    spectrum = command("spectrum", "_signals", "give the spectrum's peaks and the RMS")
    add_recording(spectrum, band=True)
    add_spectral(spectrum)
    spectrum.add_argument(
        "--quantity", choices=[*MOTION_UNITS, "raw"], help="default: the channel's own; raw needs no unit"
    )
    spectrum.add_argument("--averages", type=int, metavar="N", help="average N half-overlapping segments")
    spectrum.add_argument("--resolution", type=HERTZ, metavar="HZ", help="average segments of this resolution")
    spectrum.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write amplitude and density in SI")

    modes = command("modes", "_models", "list a model's natural frequencies and damping")
    modes.add_argument("model", metavar="MODEL", help=MODEL)
    modes.add_argument("--undamped", action="store_true", help="leave out dampers and loss factors")
    modes.add_argument("--max-frequency", type=HERTZ, metavar="HZ", help="default: up to 5 kHz, and at least ten modes")
    modes.add_argument("--count", type=int, metavar="N", help="the lowest N modes")

    transfer = command("transfer", "_models", "tabulate a model's receptances and W")
    transfer.add_argument("model", metavar="MODEL", help=MODEL)
    transfer.add_argument(
        "--frequencies",
        nargs=3,
        type=HERTZ,
        default=(1, 3000, 3000),
        metavar=("START", "STOP", "COUNT"),
        help="evenly spaced, in Hz; default: 1 3000 3000",
    )
    _add_route(transfer)
    transfer.add_argument("--reactions", action="store_true", help="add each link's force and moment")
    transfer.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write the table, in SI")

    _add_draw(command("draw", "_draw", "draw a model to scale, with its mode shapes"))
    add_identify(command("identify", "_identify", "infer the target's vibration from sensors elsewhere"))
    add_calibrate(command("calibrate", "_calibrate", "fit a model to tap tests, and write it with narrower tolerances"))
    add_measure(command("measure", "_measure", "measure W in a run with a sensor on the target"))
    add_placement(command("sensors", "_sensors", "rank the places for a sensor by the expected error"))
    add_decay(command("decay", "_decay", "fit natural frequencies and decrements to a tap test's response"))
    add_frf(command("frf", "_frf", "estimate an FRF from force and response, or read one, and fit its modes"))
    add_hysteresis(command("hysteresis", "_hysteresis", "give stiffness and decrement from a load-deflection loop"))
    add_check(command("check", "_check", "judge recordings by an acceptance spec"))
    add_diagnose(command("diagnose", "_diagnose", "find the speed, and name the peaks and any bearing fault"))
    add_envelope(command("envelope", "_diagnose", "give the peaks of a band's envelope"))
    add_runup(command("runup", "_diagnose", "give a run-up's spectrogram and order tracks"))
    _spindle_options.add_bearing(command("bearing", "_bearings", "give a ball bearing's stiffness and orders"))
    _spindle_options.add_spindle(commands.group("spindle", "statics, running accuracy, whirl, chatter and preload"))
    _lathe_options.add_one_mass(commands.group("one-mass", "the one-mass model, and reducing a machine to it"))
    _lathe_options.add_lathe(commands.group("lathe", "the cutting test, and the centre of stiffness"))
    add_synth(command("synth", "_synth", "write synthetic recordings with their truth"))
    command("verify", "_synth", "test this installation against answers in closed form")
    return parser


def _add_draw(draw: argparse.ArgumentParser) -> None:
    draw.add_argument("model", metavar="MODEL", help=MODEL)
    draw.add_argument("--modes", type=int, default=6, metavar="N", help="draw the lowest N modes; default: 6")
    draw.add_argument("--source", action="append", metavar="NAME", help="mark these, over the model's own")
    draw.add_argument("--measured", action="append", metavar="POINT", help="likewise")
    draw.add_argument("--target", action=Once, metavar="POINT", help="likewise")
    draw.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="ends in .png, .svg, .pdf or .html"
    )


def _add_route(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--source", action=Once, metavar="NAME", help="the point or link where the force acts, over the model's own"
    )
    command.add_argument("--measured", action=Once, metavar="POINT", help="where the sensor sits, likewise")
    command.add_argument("--target", action=Once, metavar="POINT", help="the point whose motion is wanted, likewise")
