"""The options of decay, frf and hysteresis."""

import argparse
from pathlib import Path

from vibid.cli._options import HERTZ, add_band, add_frf_files, add_loop_columns, add_recording, number_in
from vibid.core._units import FRF_UNITS


def add_decay(decay: argparse.ArgumentParser) -> None:
    add_recording(decay)
    _add_fit(decay, "default: all frequencies")
    decay.add_argument("--cycles", type=int, metavar="K", help="the k of the classical peak ratio; default: chosen")
    decay.add_argument("-o", "--output", type=Path, metavar="DIR", help="write modes.csv, fit.csv and report.html")


def add_frf(frf: argparse.ArgumentParser) -> None:
    add_frf_files(frf, "recordings, or one ready FRF as text or UFF")
    _add_fit(frf, "default: what the force excites")
    frf.add_argument("--quantity", choices=FRF_UNITS, help="default: receptance, where the units are known")
    frf.add_argument("--resolution", type=HERTZ, metavar="HZ", help="one over a block's length; default: chosen")
    frf.add_argument(
        "--exponential",
        type=number_in(""),
        metavar="END",
        help="for hits: the exponential window's last value, such as 1%%, or 1 for none; default: chosen",
    )
    frf.add_argument("-o", "--output", type=Path, metavar="DIR", help="write modes.csv, frf.csv and report.html")


def add_hysteresis(loop: argparse.ArgumentParser) -> None:
    loop.add_argument("file", type=Path, metavar="FILE", help="a text table of load and deflection, in the order taken")
    add_loop_columns(loop)
    loop.add_argument("-o", "--output", type=Path, metavar="DIR", help="write points.csv and report.html")


def _add_fit(command: argparse.ArgumentParser, default_band: str) -> None:
    add_band(command, f"where modes are wanted, in Hz; {default_band}")
    command.add_argument("--modes", type=int, metavar="N", help="how many; default: as many as the data show")
