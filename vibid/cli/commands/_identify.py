"""identify, and demo, which is identify on a synthetic recording."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import vibid
from vibid.cli._files import load_signal, outputs_in_folder, provenance, save_csv, series
from vibid.cli._options import (
    HERTZ,
    MODEL,
    SPEED,
    Once,
    add_recording,
    add_seed,
    add_sensors,
    add_sources,
    add_spectral,
)
from vibid.cli._output import Output, aligned, table
from vibid.cli.commands._recordings import spectrum_columns
from vibid.core._display import level
from vibid.core._errors import naming
from vibid.core._units import MOTION_UNITS

if TYPE_CHECKING:
    from vibid.synthesis import _demo

_FILES = ("target.csv", "spectrum.csv", "report.html", "intervals.csv")


def _save(result: vibid.Identification, files: list[Path], recording: Path, demo: _demo.Demo | None = None) -> None:
    import numpy as np

    from vibid.report._page import write_page

    assert result.spectrum_ci95 is not None
    inside = ~np.isnan(result.spectrum_ci95[0])
    columns = [*spectrum_columns(result.spectrum)[:2], *zip(("low", "high"), result.spectrum_ci95, strict=True)]
    save_csv(series(result.waveform), files[0])
    save_csv(spectrum_columns(result.spectrum), files[1])
    write_page(result, files[2], recording.name, demo)
    save_csv([(name, values[inside]) for name, values in columns], files[3])


def options_of_identify(identify: ArgumentParser) -> None:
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


def run_identify(options: Namespace) -> Output:
    from vibid.acquisition._sensors import only_sensor
    from vibid.cli._channels import Channels, sensors_of, strengths_of
    from vibid.core._files import together
    from vibid.identification.measured._measured_w import channels_for
    from vibid.identification.measured._w_file import load_model_or_w

    sensors = sensors_of(options)
    files = outputs_in_folder(options, *_FILES)
    model = load_model_or_w(options.model)
    with_own = options.channel_unit or options.channel_sensitivity or options.channel_gain
    by_name = model.sensors if isinstance(model, vibid.MeasuredW) and not (sensors or options.channel) else ()
    if len(sensors) > 1 or with_own or by_name:
        channels = Channels(options.file, options, lazy=True)
        with naming(options.file):
            named = [channel for channel, _ in sensors] or channels_for(by_name, channels.bare)
        signals = channels.several(named or [options.channel or only_sensor(channels.bare).name])
    else:
        options.channel = sensors[0][0] if sensors else options.channel
        signals = [load_signal(options, lazy=True)]
    with naming(options.file):
        result = vibid.identify(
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
        )
    if files:
        with together(files):
            _save(result, files, options.file)
    return Output(_fields(result) | {"seed": options.seed}, _lines(result), result.warnings, files)


def options_of_demo(demo: ArgumentParser) -> None:
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("vibid-demo"), metavar="DIR", help="default: vibid-demo"
    )


def run_demo(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.report.identification import _tables as rows
    from vibid.synthesis import _demo

    files = outputs_in_folder(options, *_FILES)
    demo = _demo.run_demo(options.output)
    result, truth = demo.identification, options.output / "synthetic_truth.csv"
    with together([*files, truth]):
        _save(result, files, demo.path, demo)
        save_csv(series(demo.truth), truth)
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
    fields = _fields(result) | {"synthetic": True, "truth": against_truth}
    return Output(fields, lines, result.warnings, [demo.path, truth, *files])


def _fields(result: vibid.Identification) -> dict[str, object]:
    return {
        "channel": result.record.name,
        "model": result.model.name,
        "source": result.sources[0].name if result.sources else None,
        "measured": result.transfer.measured,
        "target": result.transfer.target,
        "rms": result.rms,
        "rms_ci95": result.rms_ci95,
        **{key: getattr(result, key) for key in ("trusted", "reliance", "tolerances", "candidates", "second_sensor")},
        "prediction_error": tested.error if (tested := getattr(result.model, "held_out", None)) else None,
        "peaks": [asdict(peak) for peak in result.peaks],
        "band_hz": result.band_hz,
        "untrusted_bands_hz": result.untrusted_bands_hz,
        "noise_rms": result.noise_rms,
        "edge_s": result.waveform.edge_s,
        "window": result.spectrum.window,
        "contributions": [asdict(one) for one in result.contributions],
        "other_sources": [asdict(one) for one in result.other_sources],
        "sources": [asdict(one) for one in result.sources],
        "sensors": [
            {
                "channel": one.record.name,
                "point": one.point,
                "tolerance": one.record.tolerance,
                "prediction_error": one.prediction_error,
            }
            for one in result.sensors
        ],
        "conditioning": {key: getattr(result.conditioning, key) for key in ("median", "largest")},
        **provenance(result.waveform),
    }


def _lines(result: vibid.Identification) -> list[str]:
    from vibid.report.identification import _tables as rows

    lines = [
        f"{result.transfer.target}: {rows.headline(result)}. {result.reliance}",
        *(aligned(rows.peaks(result)) if result.peaks else ["No peak stands out from the noise."]),
        f"Untrusted bands: {rows.bands(result.untrusted_bands_hz)}",
    ]
    if isinstance(result.model, vibid.MeasuredW):
        lines += filter(None, [rows.prediction(result.model)])
    if len(result.contributions) > 1:
        lines += ["", *aligned(rows.contributions(result), left=1)]
    if result.other_sources:
        lines += ["", *aligned(rows.other_sources(result), left=1)]
    if result.sources and max(len(result.sensors), len(result.sources)) > 1:
        lines += ["", *aligned(rows.forces(result))] if result.peaks else []
        lines += [rows.conditioning(result)] if min(len(result.sensors), len(result.sources)) > 1 else []
        lines += ["", *aligned(rows.sensors(result), left=2)] if len(result.sensors) > len(result.sources) else []
    return lines
