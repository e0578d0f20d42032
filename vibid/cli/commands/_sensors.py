"""sensors."""

from argparse import ArgumentParser, Namespace

import vibid
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._options import HERTZ, MODEL, SPEED, Once, add_band, add_seed, add_sources, number_in
from vibid.cli._output import Output, Picture, aligned
from vibid.cli._pictures import add_output


def options_of_sensors(sensors: ArgumentParser) -> None:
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
    sensors.add_argument("--speed", type=HERTZ, help=f"of the shaft, {SPEED}; default: it stands")
    add_seed(sensors)
    add_output(sensors, "DIR", "write positions.csv and report.html")


def run_sensors(options: Namespace) -> Output:
    import numpy as np

    from vibid.cli._channels import strengths_of
    from vibid.core._files import together
    from vibid.identification.inference._placement import USUAL_BAND
    from vibid.report.model import _fields, _tables

    files = outputs_in_folder(options, "positions.csv", "report.html")
    model = vibid.load_model(options.model)
    result = vibid.rank_sensors(
        model,
        options.band or USUAL_BAND,
        source=strengths_of(options.source, model),
        **{key: getattr(options, key) for key in ("target", "body", "positions", "noise", "seed", "speed")},
    )
    if files:
        with together(files):
            vibid.write_report(result, files[1])
            save_csv(
                [(key, np.array([getattr(one, key) for one in result.positions])) for key in _fields.OF_POSITION],
                files[0],
            )
    lines = [_tables.best_position(result), *aligned(_tables.positions(result))]
    return Output(_fields.ranking_fields(result), lines, result.warnings, files, picture=Picture(result))
