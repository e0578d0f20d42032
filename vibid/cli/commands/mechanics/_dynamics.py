"""spindle torsion, campbell and chatter."""

from argparse import ArgumentParser, Namespace

import vibid
from vibid.cli._calculation import given, present, refuse
from vibid.cli._mechanics_options import PASCALS, PLAIN, add_folder, add_rotor
from vibid.cli._options import HERTZ, SPEED, Once, add_band, add_frf_files
from vibid.cli._output import Output
from vibid.cli.commands._frf import ONLY_FOR_RECORDINGS, frf_of
from vibid.core._errors import VibidError, naming


def _add_modes(command: ArgumentParser) -> None:
    add_rotor(command)
    command.add_argument("--count", type=int, metavar="N", help="the lowest N modes; default: 4")
    command.add_argument("--undamped", action="store_true", help="leave out dampers and loss factors")


def options_of_torsion(torsion: ArgumentParser) -> None:
    _add_modes(torsion)
    torsion.add_argument(
        "--max-frequency", dest="max_frequency_hz", type=HERTZ, metavar="HZ", help="all modes up to this"
    )
    add_folder(torsion)


def run_torsion(options: Namespace) -> Output:
    from vibid.report.mechanics import _dynamic_sheets

    result = vibid.torsion_modes(
        vibid.load_model(options.model), **given(options, "rotor", "undamped", "max_frequency_hz", "count")
    )
    return present(options, result, _dynamic_sheets.modes(result, "Torsional modes"))


def options_of_campbell(campbell: ArgumentParser) -> None:
    _add_modes(campbell)
    campbell.add_argument("--max-speed", dest="max_speed_hz", type=HERTZ, required=True, metavar="SPEED", help=SPEED)
    campbell.add_argument("--orders", nargs="+", type=PLAIN, metavar="K", help="of the forcing; default: 1")
    add_folder(campbell, "whirl.csv")


def run_campbell(options: Namespace) -> Output:
    from vibid.report.mechanics import _dynamic_sheets

    settings = given(options, "max_speed_hz", "rotor", "count", "orders", "undamped")
    result = vibid.campbell(vibid.load_model(options.model), **settings)
    return present(options, result, _dynamic_sheets.campbell(result))


def options_of_chatter(chatter: ArgumentParser) -> None:
    add_frf_files(chatter, "a model, by file or name; a ready FRF; or recordings of a tap at the tool")
    chatter.set_defaults(quantity=None, modes=None, resolution=None, exponential=None)
    chatter.add_argument(
        "--cutting-coefficient", type=PASCALS, required=True, metavar="KC", help='such as "2000 N/mm^2"'
    )
    chatter.add_argument("--point", action=Once, help="for a model: the tool's; default: its target")
    chatter.add_argument("--work", action=Once, metavar="POINT", help="for a model: the work's; default: the ground")
    add_band(chatter, "where chatter is looked for, in Hz; default: all the modes")
    chatter.add_argument(
        "--speeds", dest="speeds_hz", nargs=2, type=HERTZ, metavar=("LO", "HI"), help=f"of the lobes, {SPEED}"
    )
    add_folder(chatter, "receptance.csv", "lobes.csv")


def run_chatter(options: Namespace) -> Output:
    from vibid.report.mechanics import _dynamic_sheets

    first, settings = options.files[0], given(options, "cutting_coefficient", "point", "work", "band", "speeds_hz")
    if first.suffix.lower() == ".toml" or not (first.suffix or first.exists()):
        if len(options.files) > 1:
            raise VibidError(f"{first} is a model, and stands in place of any FRF. Name one or the other.")
        refuse(options, (*ONLY_FOR_RECORDINGS, "channel", "unit", "force", "delay"), "beside a model")
        result = vibid.chatter(vibid.load_model(first), **settings)
    else:
        measured = frf_of(options)
        with naming(first):
            result = vibid.chatter(measured, **settings)
    return present(options, result, _dynamic_sheets.chatter(result))
