"""The options of the acceptance bench's commands: checking, diagnosing and synthesising."""

import argparse
from pathlib import Path

from vibid.cli._options import HERTZ, MODEL, SPEED, Once, add_band, add_geometry, add_reading, add_recording, number_in
from vibid.core._units import MOTION_UNITS


def add_check(check: argparse.ArgumentParser) -> None:
    check.add_argument(
        "spec", metavar="SPEC", help="a spec's TOML file, or a shipped one's name, such as motor-spindle"
    )
    check.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, folders, or patterns with * and ?"
    )
    add_reading(check, "reading the recordings, over what the spec says")
    machine = check.add_argument_group("the machine, likewise")
    machine.add_argument("--sensor-tolerance", type=number_in(""), metavar="SHARE", help='such as "5%%"')
    machine.add_argument("--model", help=MODEL)
    machine.add_argument("--speed", help=SPEED)  # as typed, since the spec asks whether it has a unit
    machine.add_argument("--tacho", action=Once, metavar="CHANNEL")
    machine.add_argument("--tacho-scale", type=HERTZ, metavar="SPEED", help="of a trace of the speed, for 1 V")
    where = check.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes; default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://10.0.0.5:8786")
    check.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="write report.html, results.json, results.csv and junit.xml; an interrupted run resumes from here",
    )


def _add_tacho(group: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    group.add_argument("--tacho", action=Once, metavar="CHANNEL", help="the shaft's pulses, or a trace of its speed")
    group.add_argument("--pulses-per-turn", type=int, default=1, metavar="N", help="default: 1")
    group.add_argument(
        "--tacho-scale",
        type=HERTZ,
        metavar="SPEED",
        help='of a trace that is not in rpm or Hz: the speed for 1 V, or for a value of 1, such as "1000 rpm"',
    )


def _add_machine(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("naming the peaks")
    group.add_argument("--speed", type=HERTZ, help=f"within 4 %%, {SPEED}")
    group.add_argument("--speed-range", nargs=2, type=HERTZ, metavar=("LO", "HI"), help="find it in the spectrum here")
    _add_tacho(group)
    add_geometry(group)
    command.add_argument("--peaks", type=int, default=20, metavar="N", help="list at most N peaks; default: 20")


def add_envelope(envelope: argparse.ArgumentParser) -> None:
    add_recording(envelope)
    add_band(envelope, "where the impacts ring, in Hz; default: the most impulsive octave")
    _add_machine(envelope)
    envelope.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write the envelope's spectrum, in SI")


def add_diagnose(diagnose: argparse.ArgumentParser) -> None:
    add_recording(diagnose, band=True)
    _add_machine(diagnose)
    diagnose.add_argument("--model", help=f"to name its resonances: {MODEL}")
    diagnose.add_argument("--mains", type=HERTZ, metavar="HZ", help="default: both 50 and 60")
    diagnose.add_argument("--quantity", choices=MOTION_UNITS, help="of the spectrum; default: the channel's own")
    diagnose.add_argument("--envelope-band", nargs=2, type=HERTZ, metavar=("LO", "HI"), help="default: chosen")
    diagnose.add_argument("-o", "--output", type=Path, metavar="DIR", help="write report.html")


def add_runup(runup: argparse.ArgumentParser) -> None:
    add_recording(runup)
    _add_tacho(runup)
    runup.add_argument("--orders", nargs="+", type=number_in(""), metavar="K", help="default: 1 2 3")
    runup.add_argument("--quantity", choices=MOTION_UNITS, help="default: the channel's own")
    runup.add_argument("-o", "--output", type=Path, metavar="DIR", help="write report.html and orders.csv")


def add_synth(synth: argparse.ArgumentParser) -> None:
    synth.add_argument(
        "recipe",
        metavar="RECIPE",
        help="a recipe's TOML file; or tones, ring-down, sweep, tap, bearing, stand, grinding, run-up or production",
    )
    synth.add_argument("--seed", type=int, metavar="N", help="over the recipe's")
    synth.add_argument("--chain", metavar="NAME_OR_FILE", help="likewise")
    batch = synth.add_argument_group("a batch")
    batch.add_argument("--units", type=int, metavar="N", help="write so many recordings into the folder -o")
    batch.add_argument("--faulty", type=int, default=0, metavar="N", help="of them, with one of the recipe's faults")
    batch.add_argument("--corrupt", type=int, default=0, metavar="N", help="of them, with bad data")
    batch.add_argument("--format", choices=("tdms", "dat", "csv", "wav", "uff"), help="default: tdms")
    synth.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="ends in .tdms, .dat (LGraph), .csv, .wav or .uff",
    )
