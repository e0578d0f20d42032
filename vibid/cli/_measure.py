"""measure."""

from argparse import Namespace
from dataclasses import asdict

from vibid._display import span_hz
from vibid._errors import ChannelError, naming
from vibid._files import together
from vibid.cli._channels import Channels
from vibid.cli._files import check_outputs
from vibid.cli._output import Output
from vibid.identification._measured_w import measure_w
from vibid.identification._w_file import save_w

_MOST_BANDS_SHOWN = 20


def run_measure(options: Namespace) -> Output:
    files = [path for path in (options.output, options.report) if path]
    check_outputs(options, files)
    channels = Channels(options.file, options)
    target = channels.bare[options.target_channel]
    others = [one.name for one in channels.bare.channels if len(one) and one is not target and one.quantity != "force"]
    if options.channel is None and len(others) != 1:
        raise ChannelError(
            f"{options.file} has {len(others)} sensors beside the target's. "
            f"Name the housing's with --channel: {', '.join(map(repr, others[:20]))}."
        )
    signals = channels.several([options.channel or others[0], target.name])
    with naming(options.file):
        result = measure_w(*signals, band=options.band, resolution_hz=options.resolution)
    with together(files):
        if options.output:
            save_w(result, options.output)
        if options.report:
            from vibid.report._page import write_report

            write_report(result, options.report, recording=options.file.name)
    fields: dict[str, object] = {
        key: getattr(result, key) for key in ("measured", "target", "tolerance", "trusted_bands_hz")
    }
    fields["history"] = [f"{one.name}: {step}" for one in signals for step in one.history]
    fields["health"] = [asdict(finding) for one in signals for finding in one.health or ()]
    if not options.output:
        fields["columns"] = result.to_pandas().to_dict("list")
    bands = [*map(span_hz, result.trusted_bands_hz)]
    more = f", and {len(bands) - _MOST_BANDS_SHOWN} more" if len(bands) > _MOST_BANDS_SHOWN else ""
    lines = [
        f"W = {result.target} / {result.measured}, in {len(result.w)} lines",
        f"Trusted bands: {', '.join(bands[:_MOST_BANDS_SHOWN])}{more}",
    ]
    return Output(fields, lines, result.warnings, files)
