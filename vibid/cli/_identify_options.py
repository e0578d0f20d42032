"""The options of the commands that infer a target's vibration, or prepare for that."""

import argparse
from pathlib import Path

from vibid.cli._options import (
    HERTZ,
    MODEL,
    SPEED,
    Once,
    add_band,
    add_force,
    add_reading,
    add_recording,
    add_seed,
    add_sensors,
    add_sources,
    add_spectral,
    number_in,
)
from vibid.core._units import MOTION_UNITS


def add_identify(identify: argparse.ArgumentParser) -> None:
    add_recording(identify, band=True)
    identify.add_argument("--model", required=True, help=f"{MODEL}; or a W from vibid measure")
    add_sources(identify)
    identify.add_argument(
        "--candidate",
        action="append",
        metavar="NAME",
        help="each line comes from one of these sources, and you do not know which; repeat. Default: the model's",
    )
    identify.add_argument("--speed", type=HERTZ, help=f"lets a line at a bearing's own rate point to it: {SPEED}")
    identify.add_argument(
        "--exact", action="store_true", help="the model is exact: for verification on synthetic records only"
    )
    identify.add_argument("--measured", action=Once, metavar="POINT", help="where the sensor sits, likewise")
    identify.add_argument(
        "--sensor", action="append", metavar="CHANNEL=POINT", help="--channel and --measured in one; repeat for several"
    )
    identify.add_argument(
        "--other-source",
        action="append",
        metavar="NAME",
        help="show what this source would give; default: the bearings",
    )
    identify.add_argument("--quantity", choices=MOTION_UNITS, default="displacement", help="default: displacement")
    add_sensors(identify)
    add_spectral(identify)
    add_seed(identify)
    identify.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="write target.csv, spectrum.csv, intervals.csv and report.html"
    )


def add_calibrate(calibrate: argparse.ArgumentParser) -> None:
    calibrate.add_argument("model", metavar="MODEL", help=MODEL)
    calibrate.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a recording of a force and responses, or of responses alone; a ready FRF; or a W from vibid measure",
    )
    calibrate.add_argument(
        "--fit",
        action="append",
        metavar="KEY[=PRIOR]",
        help='a parameter, such as "links.*.stiffness=0.3"; repeat for several. Default: all in [tolerances]',
    )
    calibrate.add_argument(
        "--source", action="append", metavar="NAME", help="where the hammer hit: once, or once for each FILE"
    )
    calibrate.add_argument("--measured", action="append", metavar="POINT", help="where the sensor sat, likewise")
    calibrate.add_argument("--target", action=Once, metavar="POINT", help="for a W: where its other sensor sat")
    calibrate.add_argument(
        "--sensor",
        action="append",
        metavar="CHANNEL=POINT",
        help="repeat for several; default: the channels that are named after points, or the only one",
    )
    calibrate.add_argument(
        "--frequency", action="append", metavar="[MODE=]HZ", help="a measured natural frequency; repeat for several"
    )
    calibrate.add_argument(
        "--frequency-tolerance",
        type=number_in(""),
        default=0.01,
        metavar="SHARE",
        help="their 95 %% bound; default: 1%%",
    )
    add_band(calibrate, "fit the curves within it, in Hz; default: what the force excites")
    add_reading(calibrate, "reading the responses; of a ready FRF, --channel and --unit (such as m/N)")
    add_force(calibrate)
    add_sensors(calibrate)
    add_seed(calibrate)
    calibrate.add_argument("-o", "--output", type=Path, metavar="NEW.toml", help="write the fitted model")
    calibrate.add_argument("--report", type=Path, metavar="OUT.html", help="write the curves, before and after")


def add_measure(measure: argparse.ArgumentParser) -> None:
    measure.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one recording for each run")
    add_reading(measure, "reading the recordings", several_channels=True)
    measure.add_argument(
        "--target-channel", action=Once, required=True, metavar="CHANNEL", help="the sensor on the target"
    )
    add_band(measure, "in Hz; default: all")
    measure.add_argument("--resolution", type=HERTZ, metavar="HZ", help="the width of a line; default: chosen")
    add_sensors(measure)
    measure.add_argument("-o", "--output", type=Path, metavar="W.toml", help="write W, for identify's --model")
    measure.add_argument("--report", type=Path, metavar="OUT.html", help="plot W, and how well it predicts")


def add_placement(sensors: argparse.ArgumentParser) -> None:
    sensors.add_argument("model", metavar="MODEL", help=MODEL)
    add_band(sensors, "in Hz; default: 20 2000")
    add_sources(sensors)
    sensors.add_argument("--body", action=Once, metavar="NAME", help="the housing; default: the measured point's body")
    sensors.add_argument(
        "--positions", type=int, default=21, metavar="N", help="evenly spaced, beside its named points; default: 21"
    )
    sensors.add_argument(
        "--noise",
        type=number_in(""),
        default=0.01,
        metavar="SHARE",
        help="the sensor's, over the housing's typical acceleration; default: 1%%",
    )
    add_seed(sensors)
    sensors.add_argument("-o", "--output", type=Path, metavar="DIR", help="write positions.csv and report.html")
