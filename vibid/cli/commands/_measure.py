"""measure."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs
from vibid.cli._options import HERTZ, Once, add_band, add_reading, add_sensors
from vibid.cli._output import Output, Picture
from vibid.cli._pictures import ENDINGS, add_output, picture_path, write_picture
from vibid.core._errors import ChannelError, VibidError, naming


def _run(path: Path, options: Namespace, names: Sequence[str] | None) -> list[vibid.Signal]:
    """The sensors, and then the target."""
    from vibid.cli._channels import Channels

    channels = Channels(path, options)
    target = channels.bare[options.target_channel]
    others = [one.name for one in channels.bare.channels if len(one) and one is not target and one.quantity != "force"]
    if not names and len(others) != 1:
        raise ChannelError(
            f"{path} has {len(others)} sensors beside the target's. "
            f"Name the housing's with --channel, once for each: {', '.join(map(repr, others[:20]))}."
        )
    return channels.several([*(names or others), target.name])


def options_of_measure(measure: ArgumentParser) -> None:
    measure.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one recording for each run")
    add_reading(measure, "reading the recordings", several_channels=True)
    measure.add_argument(
        "--target-channel", action=Once, required=True, metavar="CHANNEL", help="the sensor on the target"
    )
    add_band(measure, "in Hz; default: all")
    measure.add_argument("--resolution", type=HERTZ, metavar="HZ", help="the width of a line; default: chosen")
    add_sensors(measure)
    add_output(measure, "W.toml", "write W, for identify's --model", unsaved="W")
    measure.add_argument(
        "--report", type=picture_path, metavar="OUT.html", help=f"plot W, and how well it predicts: {ENDINGS}"
    )


def run_measure(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.report.identification._fields import measured_fields, measured_summary

    files = [path for path in (options.output, options.report) if path]
    check_outputs(options, files)
    if len({path.resolve() for path in options.files}) < len(options.files):
        raise VibidError("a run is given twice, and would then be predicted from itself. Name each run once.")
    runs = [_run(path, options, options.channel) for path in options.files]
    with naming(options.files[0]) if len(runs) == 1 else nullcontext():
        result = vibid.measure_w(
            [run[:-1] for run in runs], [run[-1] for run in runs], band=options.band, resolution_hz=options.resolution
        )
    picture = Picture(result, ", ".join(path.name for path in options.files))
    with together(files):
        if options.output:
            vibid.save_w(result, options.output)
        if options.report:
            write_picture(picture, options.report)
    summary = measured_summary(result)
    fields = measured_fields(result, with_curves=not options.output)
    return Output(fields, [summary.headline, *summary.notes], result.warnings, files, picture=picture)
