"""one-mass response, reduce and inertia; and lathe cutting-test, centre and overhang."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import vibid
from vibid.cli._calculation import given, present
from vibid.cli._mechanics_options import NEWTONS, PLAIN, STIFFNESS, add_folder, add_modulus
from vibid.cli._options import HERTZ, METRES, degrees, number_in
from vibid.cli._output import Output, aligned
from vibid.core._display import Rows, figure, level
from vibid.core._errors import VibidError

_KILOGRAMS = number_in("kg")


def options_of_response(response: ArgumentParser) -> None:
    two = response.add_argument_group("two of")
    two.add_argument("--frequency", dest="frequency_hz", type=HERTZ, metavar="HZ", help="natural, undamped")
    two.add_argument("--mass", type=_KILOGRAMS, metavar="M")
    two.add_argument("--stiffness", type=STIFFNESS, metavar="C", help='or a compliance, such as "3e-5 mm/N"')
    one = response.add_argument_group("one of")
    one.add_argument("--decrement", dest="log_decrement", type=PLAIN, metavar="L", help="logarithmic")
    one.add_argument("--damping-ratio", type=PLAIN, metavar="Z")
    one.add_argument("--damping", type=number_in("N s/m"), metavar="H")
    response.add_argument("--force", type=NEWTONS, default=1.0, metavar="F", help="of the step; default: 1 N")
    response.add_argument(
        "--times", nargs="+", type=number_in("s"), default=(), metavar="T", help="give the step response at these"
    )
    response.add_argument(
        "--forcing", nargs="+", type=HERTZ, default=(), metavar="HZ", help="give the dynamic factor at these"
    )
    response.add_argument(
        "--depths",
        nargs=2,
        type=METRES,
        metavar=("QUIET", "CHATTERING"),
        help="of cut: give the growth when chatter starts at --forcing",
    )
    add_folder(response, "receptance.csv", "step.csv")


def run_response(options: Namespace) -> Output:
    from vibid.report.mechanics import _dynamic_sheets

    system = vibid.one_mass(
        **given(options, "frequency_hz", "mass", "stiffness", "log_decrement", "damping_ratio", "damping")
    )
    if options.depths and not options.forcing:
        raise VibidError("the growth depends on the chatter's frequency. Give it with --forcing.")
    steps = list(zip(options.times, system.step_response(options.times, options.force).tolist(), strict=True))
    forced = [
        {"frequency_hz": hz, "dynamic_factor": system.dynamic_factor(hz)}
        | (asdict(vibid.chatter_growth(system, hz, options.depths)) if options.depths else {})
        for hz in options.forcing
    ]
    tables: list[Rows] = [[("time", "displacement"), *((level(t, "s"), level(y, "m")) for t, y in steps)]] * bool(steps)
    if forced:
        headings = tuple(key.replace("_hz", " (Hz)").replace("_", " ") for key in forced[0])
        tables.append([headings, *(tuple(map(figure, one.values())) for one in forced)])
    return present(
        options,
        system,
        replace(_dynamic_sheets.one_mass(system, options.force), tables=tables),
        step_peak=system.step_peak(options.force),
        step=[{"time_s": time, "displacement": value} for time, value in steps],
        forcing=forced,
    )


def _numbers(option: str, texts: Sequence[str], parsers: Sequence[Callable[[str], float]]) -> list[float]:
    """The last may be left out, and is then zero."""
    if len(texts) not in (len(parsers) - 1, len(parsers)):
        raise VibidError(f"{option} takes {len(parsers) - 1} or {len(parsers)} values. Repeat it for each part.")
    try:
        return [parse(text) for parse, text in zip(parsers, [*texts, "0"], strict=False)]
    except ArgumentTypeError as error:
        raise VibidError(f"{option}: {error}") from None


def options_of_reduce(reduce: ArgumentParser) -> None:
    reduce.add_argument("joining", choices=("series", "parallel"))
    parts = reduce.add_argument_group("the parts; each may be repeated")
    parts.add_argument(
        "--spring", action="append", nargs="+", metavar=("C", "H"), help="a stiffness or compliance, and any damping"
    )
    parts.add_argument(
        "--oscillator",
        action="append",
        nargs="+",
        metavar=("HZ M", "L"),
        help="a natural frequency, a mass, and any decrement",
    )
    parts.add_argument(
        "--bar", action="append", nargs=2, type=METRES, metavar=("DIAMETER", "OVERHANG"), help="in bending"
    )
    parts.add_argument(
        "--shank", action="append", nargs=3, type=METRES, metavar=("WIDTH", "HEIGHT", "LENGTH"), help="in compression"
    )
    add_modulus(parts)


def run_reduce(options: Namespace) -> Output:
    from vibid.models._input_checks import size
    from vibid.report.mechanics import _dynamic_sheets
    from vibid.report.mechanics._sheet import Sheet, stiff

    steel, parts = given(options, "youngs_modulus"), list[tuple[str, vibid.SpringDamper]]()
    for texts in options.spring or ():
        parts.append(("spring", vibid.SpringDamper(*_numbers("--spring", texts, (STIFFNESS, number_in("N s/m"))))))
    for texts in options.oscillator or ():
        hz, mass, decrement = _numbers("--oscillator", texts, (HERTZ, number_in("kg"), PLAIN))
        parts.append(("oscillator", vibid.one_mass(frequency_hz=hz, mass=mass, log_decrement=decrement).spring))
    parts += [("bar", vibid.SpringDamper(vibid.bar_stiffness(*sizes, **steel))) for sizes in options.bar or ()]
    for width, height, length in options.shank or ():
        area = size("shank's width", width) * size("shank's height", height)
        parts.append(("shank", vibid.SpringDamper(vibid.shank_stiffness(area, length, **steel))))
    result = (vibid.in_series if options.joining == "series" else vibid.in_parallel)(one for _, one in parts)
    rows = [
        (kind, stiff(one.stiffness), level(one.compliance, "m/N"), level(one.damping, "N s/m")) for kind, one in parts
    ]
    sheet = Sheet(
        f"In {options.joining}",
        _dynamic_sheets.spring(result),
        [[("part", "stiffness", "compliance", "damping"), *rows]],
    )
    return present(options, result, sheet, parts=[{"kind": kind, **asdict(one)} for kind, one in parts])


def options_of_inertia(inertia: ArgumentParser) -> None:
    inertia.add_argument("--mass", type=_KILOGRAMS, required=True, metavar="M")
    inertia.add_argument("--travel-per-turn", type=METRES, required=True, metavar="L", help="such as a screw's lead")


def run_inertia(options: Namespace) -> Output:
    inertia = vibid.reduced_inertia(options.mass, options.travel_per_turn)
    return Output({"inertia": inertia}, aligned([("reduced inertia", level(inertia, "kg m^2"))], left=2), ())


def options_of_cutting_test(test: ArgumentParser) -> None:
    test.add_argument("--bar-diameter", type=METRES, required=True, metavar="D")
    test.add_argument("--overhangs", nargs=2, type=METRES, required=True, metavar=("L1", "L2"))
    test.add_argument("--set-diameter", type=METRES, required=True, metavar="D0", help="that the tool was set to")
    test.add_argument("--diameters", nargs=2, type=METRES, required=True, metavar=("D1", "D2"), help="as measured")
    test.add_argument("--division", type=METRES, metavar="D", help="the micrometer's; default: 0.01 mm")
    add_modulus(test)


def run_cutting_test(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    keys = ("bar_diameter", "overhangs", "set_diameter", "diameters", "division", "youngs_modulus")
    result = vibid.cutting_test(**given(options, *keys))
    return present(options, result, _static_sheets.cutting(result))


def options_of_centre(centre: ArgumentParser) -> None:
    centre.add_argument("--spacing", type=METRES, required=True, metavar="S", help="between the two load points")
    centre.add_argument(
        "--angles", nargs=2, type=degrees, required=True, metavar=("DEG1", "DEG2"), help="from the vertical"
    )
    add_folder(centre)


def run_centre(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    result = vibid.stiffness_centre(options.spacing, options.angles)
    return present(options, result, _static_sheets.centre(result))


def options_of_overhang(overhang: ArgumentParser) -> None:
    overhang.add_argument(
        "--centre",
        nargs=2,
        type=METRES,
        required=True,
        metavar=("Y", "Z"),
        help="behind the tool post's face, and below the tool's base",
    )
    overhang.add_argument("--tool-height", type=METRES, required=True, metavar="H")
    overhang.add_argument("--depth", type=METRES, required=True, metavar="T", help="of cut")
    overhang.add_argument("--feed", type=METRES, required=True, metavar="S", help="in one turn")
    overhang.add_argument(
        "--cutting-speed", type=number_in("m/s"), required=True, metavar="V", help='such as "100 m/min"'
    )
    law = overhang.add_mutually_exclusive_group()
    law.add_argument("--operation", choices=("turning", "wiper", "parting"), help="default: turning")
    law.add_argument(
        "--coefficients", nargs=8, type=PLAIN, metavar="N", help="a handbook's C, x, y and n for Fz, then for Fy"
    )
    overhang.add_argument("--correction", type=PLAIN, metavar="K", help="on both forces; default: 1")


def run_overhang(options: Namespace) -> Output:
    from vibid.report.mechanics import _static_sheets

    cut = given(options, "tool_height", "depth", "feed", "cutting_speed", "operation", "correction")
    if options.coefficients:
        cut["operation"] = options.coefficients[:4], options.coefficients[4:]
    result = vibid.neutral_overhang(*options.centre, **cut)
    return present(options, result, _static_sheets.overhang(result))
