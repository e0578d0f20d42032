"""plot."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs
from vibid.cli._options import WINDOWS, add_band, add_reading
from vibid.cli._output import Output, aligned
from vibid.cli.commands.recordings._spectrum import signals_of
from vibid.core._errors import VibidError, naming
from vibid.core._units import MOTION_UNITS
from vibid.report._kinds import PICTURE_SUFFIXES


def options_of_plot(plot: ArgumentParser) -> None:
    plot.add_argument("file", type=Path, metavar="FILE", help="a recording, of any size")
    add_reading(plot, "reading the recording; by default, all its channels", several_channels=True)
    add_band(plot, "in Hz; flat inside, with the roll-off outside")
    plot.add_argument("--quantity", choices=MOTION_UNITS, help="of the motion sensors; default: their own")
    plot.add_argument("--window", default="auto", metavar="W", help=f"of the spectrum: {WINDOWS}")
    plot.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help=".png, .svg, .pdf or .html; default: FILE's name with .png, here",
    )


def run_plot(options: Namespace) -> Output:
    from vibid.report._pictures import write_picture
    from vibid.report.recordings._fields import channel_rows, overview_fields

    output = options.output or Path(f"{options.file.stem}.png")
    if output.suffix.lower() not in PICTURE_SUFFIXES:
        raise VibidError(f"{output} is no picture's name. End it in .png, .svg, .pdf or .html.")
    check_outputs(options, [output])
    signals = signals_of(options.file, options, every=True)
    with naming(options.file):
        result = vibid.overview(signals, quantity=options.quantity, band=options.band, window=options.window)
    write_picture(result, output, recording=options.file.name)
    lines = aligned(channel_rows([one.signal for one in result.channels]), left=2)
    return Output(overview_fields(result), lines, result.warnings, [output])
