"""identify, and demo, which is identify on a synthetic recording."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.cli._files import load_signal, outputs_in_folder, save_csv, series
from vibid.cli._options import (
    HERTZ,
    MODEL,
    SPEED,
    add_inference,
    add_recording,
    add_seed,
    add_sensors,
    add_spectral,
    add_tacho,
)
from vibid.cli._output import Output, Picture, aligned, table
from vibid.cli._pictures import add_output
from vibid.cli.commands.recordings._spectrum import spectrum_columns
from vibid.core._display import level
from vibid.core._errors import ChannelError, naming
from vibid.core._units import MOTION_UNITS

if TYPE_CHECKING:
    from vibid.report.identification._painter import Painter, Plots
    from vibid.synthesis import _demo

_FILES = ("target.csv", "spectrum.csv", "report.html", "intervals.csv")


def _save(
    result: vibid.Identification,
    files: list[Path],
    recording: Path,
    demo: _demo.Demo | None = None,
    plots: Plots | None = None,
) -> None:
    import numpy as np

    from vibid.report._page import write_page

    planes = {"y_": result.orbit.y, "z_": result.orbit.z} if result.orbit else {"": result}
    waveforms, spectra = series(result.waveform)[:1], spectrum_columns(result.spectrum)[:1]
    intervals = spectra.copy()
    for prefix, one in planes.items():
        assert one.spectrum_ci95 is not None
        heading, values = series(one.waveform)[1]
        waveforms.append((f"{one.direction} ({one.waveform.unit})" if prefix else heading, values))
        own = [(prefix + name, column) for name, column in spectrum_columns(one.spectrum)[1:]]
        spectra += own
        intervals += [own[0], *zip((f"{prefix}low", f"{prefix}high"), one.spectrum_ci95, strict=True)]
    inside = ~np.isnan(intervals[-1][1])
    save_csv(waveforms, files[0])
    save_csv(spectra, files[1])
    save_csv([(name, values[inside]) for name, values in intervals], files[3])
    write_page(result, files[2], recording.name, demo, plots)


def options_of_identify(identify: ArgumentParser) -> None:
    add_recording(identify, band=True)
    identify.add_argument("--model", required=True, help=f"{MODEL}; or a W from vibid measure")
    add_inference(identify)
    identify.add_argument(
        "--other-source",
        action="append",
        metavar="NAME",
        help="show what this source would give; default: the bearings",
    )
    identify.add_argument("--quantity", choices=MOTION_UNITS, default="displacement", help="default: displacement")
    shaft = identify.add_argument_group("the shaft's speed, which changes W and lets a line point to its bearing")
    shaft.add_argument("--speed", type=HERTZ, help=SPEED)
    add_tacho(shaft)
    add_sensors(identify)
    add_spectral(identify)
    add_seed(identify)
    add_output(identify, "DIR", "write target.csv, spectrum.csv, intervals.csv and report.html")


def run_identify(options: Namespace) -> Output:
    from vibid.report.identification._painter import Painter

    with closing(Painter(wanted=bool(options.output))) as painter:
        from vibid.cli._channels import sensors_of
        from vibid.core._files import together
        from vibid.report.identification._fields import identification_fields

        sensors = sensors_of(options)
        files = outputs_in_folder(options, *_FILES)
        result = _identified(options, sensors, painter)
        if files:
            with together(files):
                _save(result, files, options.file, plots=painter.plots_of(result))
    return Output(
        identification_fields(result),
        _lines(result),
        result.warnings,
        files,
        picture=Picture(result, options.file.name),
    )


def _identified(options: Namespace, sensors: Sequence[tuple[str, str]], painter: Painter) -> vibid.Identification:
    from vibid.acquisition._sensors import only_sensor
    from vibid.cli._channels import Channels, strengths_of
    from vibid.core._signal import long_samples
    from vibid.identification.measured._measured_w import channels_for
    from vibid.identification.measured._w_file import load_model_or_w

    model = load_model_or_w(options.model)
    with_own = options.channel_unit or options.channel_sensitivity or options.channel_gain
    by_name = model.sensors if isinstance(model, vibid.MeasuredW) and not (sensors or options.channel) else ()
    tacho = None
    if len(sensors) > 1 or with_own or by_name or options.tacho or options.tacho_scale:
        channels = Channels(options.file, options, lazy=True)
        tacho = channels.tacho()
        with naming(options.file):
            named = [channel for channel, _ in sensors] or channels_for(by_name, channels.bare)
        signals = channels.several(named or [options.channel or only_sensor(channels.bare, options.tacho).name])
        if tacho is not None and any(one.name == tacho.name for one in signals):
            raise ChannelError(f"{tacho.name!r} is both the tacho and a sensor. Name different channels.")
    else:
        options.channel = sensors[0][0] if sensors else options.channel
        signals = [load_signal(options, lazy=True)]
    if any(long_samples(signal) is not None for signal in signals):
        painter.close()  # such a record is never held whole, so it cannot be handed over
    with naming(options.file):
        return vibid.identify(
            signals,
            model,
            band=options.band,
            quantity=options.quantity,
            source=strengths_of(options.source, model),
            measured=[point for _, point in sensors] or options.measured,
            target=options.target,
            window=options.window,
            max_peaks=options.peaks,
            other_sources=options.other_source,
            seed=options.seed,
            candidates=options.candidate,
            exact=options.exact,
            speed=options.speed,
            tacho=tacho,
            pulses_per_turn=options.pulses_per_turn,
            tacho_scale=options.tacho_scale,
        )


def options_of_demo(demo: ArgumentParser) -> None:
    add_output(demo, "DIR", "write the recording and the results, by default into vibid-demo")


def run_demo(options: Namespace) -> Output:
    from tempfile import TemporaryDirectory

    from vibid.core._files import together
    from vibid.report._page import write_page
    from vibid.report.identification import _tables as rows
    from vibid.report.identification._fields import identification_fields
    from vibid.synthesis import _demo

    if options.picture:
        with TemporaryDirectory() as folder:
            demo, files = _demo.run_demo(Path(folder)), []
    else:
        options.output = options.output or Path("vibid-demo")
        results = outputs_in_folder(options, *_FILES)
        demo, truth = _demo.run_demo(options.output), options.output / "synthetic_truth.csv"
        with together([*results, truth]):
            _save(demo.identification, results, demo.path, demo)
            save_csv(series(demo.truth), truth)
        files = [demo.path, truth, *results]
    result = demo.identification
    against_truth = {"waveform_error": demo.waveform_error, "tones": [asdict(tone) for tone in demo.tones]}
    tones = [
        (
            f"{tone.frequency_hz:.2f}",
            level(tone.true_amplitude, "m"),
            level(tone.estimated_amplitude, "m"),
            f"{tone.error:+.3%}",
            rows.interval(tone.amplitude_ci95, "m"),
        )
        for tone in demo.tones
    ]
    lines = [
        _lines(result)[0],
        "That is inferred from a synthetic recording of the stand's housing.",
        *table(("frequency (Hz)", "truth", "estimate", "error", "95 % interval"), tones),
        f"The waveform's error is {demo.waveform_error:.2%} of its RMS. {_demo.WHY_SO_WIDE}",
    ]
    fields = identification_fields(result) | {"synthetic": True, "truth": against_truth}
    del fields["seed"]  # the demo takes none
    picture = Picture(result, demo.path.name, lambda path: write_page(result, path, demo.path.name, demo))
    return Output(fields, lines, result.warnings, files, picture=picture)


def _lines(result: vibid.Identification) -> list[str]:
    from vibid.report.identification import _tables as rows

    lines = [
        f"{rows.target(result)}: {rows.headline(result)}. {result.reliance}",
        *(aligned(rows.peaks(result)) if result.peaks else ["No peak stands out from the noise."]),
        f"Untrusted bands: {rows.bands(result.untrusted_bands_hz)}",
    ]
    if orbit := result.orbit:
        lines[:1] = [
            f"{rows.target(result)}: {rows.radius(orbit)}. {orbit.reliance}",
            *map(rows.plane, (orbit.y, orbit.z)),
        ]
        lines += ["", *aligned(rows.ellipses(result))] if result.peaks else []
    if isinstance(result.model, vibid.MeasuredW):
        lines += filter(None, [rows.prediction(result.model)])
    if len(result.contributions) > 1:
        lines += ["", *aligned(rows.contributions(result), left=1)]
    if result.other_sources:
        lines += ["", *aligned(rows.other_sources(result), left=1)]
    if result.sources and max(len(result.sensors), len(result.sources)) > 1:
        lines += ["", *aligned(rows.forces(result))] if result.peaks else []
        lines += [rows.conditioning(result)] if min(len(result.sensors), len(result.sources)) > 1 else []
        lines += (
            ["", *aligned(rows.sensors(result), left=2)]
            if any(one.prediction_error is not None for one in result.sensors)
            else []
        )
    return lines
