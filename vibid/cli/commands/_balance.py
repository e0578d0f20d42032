"""balance."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

import vibid
from vibid.cli._files import check_outputs, outputs_in_folder
from vibid.cli._options import MODEL, SPEED, Once, add_reading, add_seed, add_sensors
from vibid.cli._output import INCONCLUSIVE, Output, Picture, aligned
from vibid.cli._pictures import add_output, no_picture, write_picture
from vibid.core._errors import VibidError, naming

_AS_GIVEN = (
    *("pulses_per_turn", "trials_stay", "angles", "phase", "speed", "radius", "rotor_mass", "service_speed", "model"),
    *("mark", "exact", "repeatability", "mass_tolerance", "angle_tolerance", "spread", "lag_tolerance", "seed"),
)
_OF_FILES = (
    *("rate", "sensitivity", "gain", "chain", "segment", "time", "sensor_tolerance"),
    *("channel_unit", "channel_sensitivity", "channel_gain"),
)


def options_of_balance(balance: ArgumentParser) -> None:
    balance.add_argument(
        "start",
        metavar="START",
        help="the run without trial masses: a recording, or each sensor's amplitude and phase, as in 170@112,53@78",
    )
    balance.add_argument(
        "--trial",
        action="append",
        nargs=3,
        metavar=("FILE", "MASS", "ANGLE"),
        help='a run, given as START is, with its trial mass, such as "1.15 g", and that mass\'s angle in degrees; '
        "once for each plane",
    )
    balance.add_argument("--trials-stay", action="store_true", help="each trial mass stayed on for the later trials")
    balance.add_argument("--tacho", action=Once, metavar="CHANNEL", help="angles run from its rising edge")
    balance.add_argument("--pulses-per-turn", type=int, metavar="N", help="the tacho's; only 1 gives a unique mark")
    balance.add_argument(
        "--angles", choices=("with-turning", "against-turning"), help="the sense of the masses; default: with-turning"
    )
    balance.add_argument(
        "--phase", choices=("lead", "lag"), help="default: the sense of the masses, so lead with-turning"
    )
    balance.add_argument("--speed", action=Once, help=f"of typed readings, {SPEED}")
    add_output(balance, "DIR", "write report.html and polar.png")
    add_reading(balance, "reading the recordings; --unit is also that of typed readings", several_channels=True)
    add_sensors(balance)
    rotor = balance.add_argument_group("the rotor; give --holes and --radius once, or once for each plane")
    rotor.add_argument(
        "--holes", action="append", help="a count, as 12; with the first one's angle, as 12@15; or angles, as 0,90,200"
    )
    rotor.add_argument("--radius", action="append", metavar="R", help='of the masses, such as "30 mm"')
    rotor.add_argument("--rotor-mass", action=Once, metavar="MASS", help='for the grade G, such as "4.5 kg"')
    rotor.add_argument("--service-speed", action=Once, metavar="SPEED", help="of the grade; default: the start's")
    alone = balance.add_argument_group("balancing with one run")
    alone.add_argument(
        "--save-influence",
        type=no_picture("End the name in .toml"),
        metavar="OUT.toml",
        help="write the trials' coefficients",
    )
    alone.add_argument("--influence", type=Path, action=Once, metavar="FILE", help="use saved ones in place of trials")
    alone.add_argument("--model", action=Once, help=f"use a calibrated model in place of trials: {MODEL}")
    alone.add_argument("--plane", action="append", metavar="POINT", help="the model's point of a plane; once for each")
    alone.add_argument(
        "--sensor",
        action="append",
        metavar="CHANNEL=POINT[:DIRECTION]",
        help="in place of --channel: where it sits on the model, and which way it reads positive, as in ai0=seat1:z",
    )
    alone.add_argument(
        "--mark", action=Once, metavar="DIRECTION", help="where the rotor's zero points at the rising edge; default: y"
    )
    alone.add_argument("--exact", action="store_true", help="doubt nothing in the model")
    bounds = balance.add_argument_group("what the intervals allow for, each as a 95 percent bound")
    for option, metavar, summary in (
        ("--repeatability", "SHARE", "of a reading between like runs; default: 2%%, or 5%% if it is typed"),
        ("--mass-tolerance", "SHARE", "of a fitted mass times its radius; default: 2%%"),
        ("--angle-tolerance", "DEG", "of a fitted mass's angle; default: 2"),
        ("--spread", "SHARE", "of this spindle's coefficients from the saved ones; default: 15%%"),
        ("--lag-tolerance", "DEG", "with a model, of the mark's place and the instruments' lag; default: 10"),
    ):
        bounds.add_argument(option, action=Once, metavar=metavar, help=summary)
    add_seed(balance)


def _recording(path: Path, options: Namespace, names: Sequence[str]) -> tuple[vibid.Recording, list[str]]:
    """The tacho, which no sensitivity applies to, and then the sensors; and their names in this file."""
    from vibid.cli._channels import Channels
    from vibid.rotating.balancing.runs._recorded import sensor_names

    channels = Channels(path, options)
    with naming(path):
        sensors = sensor_names(channels.bare, options.tacho, names)
    signals = (channels.one(options.tacho, channels.adc), *channels.several(sensors))
    return vibid.Recording(signals, path, channels.bare.format), [one.name for one in signals]


def _runs(options: Namespace, texts: Sequence[str], names: list[str]) -> tuple[list[object], dict[str, object]]:
    """The runs, and the arguments that say how to read them."""
    from vibid.rotating.balancing.runs._sources import is_typed

    if all(map(is_typed, texts)):
        if unused := [key for key in _OF_FILES if getattr(options, key) is not None]:
            raise VibidError(
                f"--{unused[0].replace('_', '-')} is for recordings, and these runs are typed. Leave it out."
            )
        return list(texts), {"channels": names, "unit": options.unit}
    if any(map(is_typed, texts)):
        raise VibidError(
            "some runs are typed and some are files, and a meter's scale and phase are not a recording's. Give all "
            "runs in one way, and a typed one as amplitude@phase."
        )
    recordings, each_names = zip(*(_recording(Path(text), options, names) for text in texts), strict=True)
    for text, own in zip(texts, each_names, strict=True):
        if any(name in each_names[0] and name != usual for name, usual in zip(own, each_names[0], strict=True)):
            raise VibidError(f"{text} has its channels in another order than {texts[0]}. Choose them by their names.")
    # Each file may have its own names, such as a run's number in each.
    runs = [dict(zip(each_names[0], one.channels, strict=True)) for one in recordings]
    return list(runs), {"tacho": each_names[0][0], "channels": each_names[0][1:]}


def _balanced(options: Namespace, texts: Sequence[str]) -> vibid.Balance:
    from vibid.cli._channels import pair_of
    from vibid.rotating.balancing.runs._sources import is_typed

    if options.sensor and options.channel:
        raise VibidError("--sensor names its channel too. Write it alone, as in --sensor ai0=seat1:y.")
    sensors = [pair_of(text, "--sensor", "ai0=seat1:y") for text in options.sensor or ()]
    saved = vibid.load_influence(options.influence) if options.influence else None
    usual = saved.channels if saved and not (saved.typed or is_typed(options.start)) else ()
    runs, more = _runs(options, texts, options.channel or [channel for channel, _ in sensors] or list(usual))
    more |= {key: value for key in _AS_GIVEN if (value := getattr(options, key)) is not None}
    trials = [(run, mass, angle) for run, (_, mass, angle) in zip(runs[1:], options.trial or (), strict=True)]
    if options.holes:
        planes = saved.coefficients.shape[1] if saved else len(trials) or len(options.plane or ())
        if len(options.holes) not in (1, planes):
            raise VibidError(f"--holes is given {len(options.holes)} times. Give it once, or once for each plane.")
        more["holes"] = dict(enumerate(options.holes, 1)) if len(options.holes) > 1 else options.holes[0]
    more |= {"influence": saved, "planes": options.plane, "sensors": [place for _, place in sensors] or None}
    return vibid.balance(runs[0], trials, **more)  # type: ignore[arg-type]


def _lines(result: vibid.Balance) -> list[str]:
    from vibid.report.balancing import _tables

    lines = [_tables.headline(result)]
    for heading, rows in _tables.corrections(result):
        lines += ["", f"{heading}. {_tables.sense(result)}", *aligned(rows, left=1)]
    lines += ["", _tables.phase(result), *aligned(_tables.vibration(result), left=1)]
    if rows := _tables.unbalances(result):
        lines += ["", *aligned(rows, left=1)]
    return [*lines, "", _tables.allowances(result)]


def run_balance(options: Namespace) -> Output:
    from vibid.core._files import together
    from vibid.report.balancing._fields import balance_fields
    from vibid.rotating.balancing.runs._sources import is_typed

    texts = [options.start, *(text for text, _, _ in options.trial or ())]
    paths = [Path(text) for text in texts if not is_typed(text)]
    options.files = [*paths, *filter(None, [options.influence])]  # no output may take their place
    if options.save_influence and not options.trial:
        raise VibidError("--save-influence saves what trial runs measured. Give a --trial for each plane.")
    pages = outputs_in_folder(options, "report.html", "polar.png")
    check_outputs(options, [*pages, *filter(None, [options.save_influence])])
    result = _balanced(options, texts)
    warnings, files = list(result.warnings), list(pages)
    if options.save_influence and result.influence:
        files.append(options.save_influence)
    elif options.save_influence:
        warnings.append(f"{options.save_influence} is not written. If it exists, it is from an earlier run.")
    picture = Picture(result, ", ".join(path.name for path in paths))
    with together(files):
        for path in pages:
            write_picture(picture, path)
        if options.save_influence and result.influence:
            vibid.save_influence(result.influence, options.save_influence)
    return Output(
        balance_fields(result),
        _lines(result),
        warnings,
        files,
        0 if result.corrections else INCONCLUSIVE,
        picture=picture,
    )
