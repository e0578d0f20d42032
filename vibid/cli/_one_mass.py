"""one-mass response, reduce and inertia."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

from vibid.cli._calculation import given, present
from vibid.cli._options import HERTZ, number_in
from vibid.cli._output import Output, aligned
from vibid.cli._spindle_options import PLAIN, STIFFNESS
from vibid.core._display import Rows, figure, level
from vibid.core._errors import VibidError
from vibid.models._input_checks import size
from vibid.models.lathe._one_mass import chatter_growth, one_mass
from vibid.models.lathe._springs import (
    SpringDamper,
    bar_stiffness,
    in_parallel,
    in_series,
    reduced_inertia,
    shank_stiffness,
)
from vibid.report.mechanics import _dynamic_sheets
from vibid.report.mechanics._sheet import Sheet, stiff

_DERIVED = ("compliance", "frequency_hz", "angular_frequency", "damping_ratio", "log_decrement", "regime")


def run_response(options: Namespace) -> Output:
    system = one_mass(
        **given(options, "frequency_hz", "mass", "stiffness", "log_decrement", "damping_ratio", "damping")
    )
    if options.depths and not options.forcing:
        raise VibidError("the growth depends on the chatter's frequency. Give it with --forcing.")
    steps = list(zip(options.times, system.step_response(options.times, options.force).tolist(), strict=True))
    forced = [
        {"frequency_hz": hz, "dynamic_factor": system.dynamic_factor(hz)}
        | (asdict(chatter_growth(system, hz, options.depths)) if options.depths else {})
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
        **{key: getattr(system, key) for key in _DERIVED},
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


def run_reduce(options: Namespace) -> Output:
    steel, parts = given(options, "youngs_modulus"), list[tuple[str, SpringDamper]]()
    for texts in options.spring or ():
        parts.append(("spring", SpringDamper(*_numbers("--spring", texts, (STIFFNESS, number_in("N s/m"))))))
    for texts in options.oscillator or ():
        hz, mass, decrement = _numbers("--oscillator", texts, (HERTZ, number_in("kg"), PLAIN))
        parts.append(("oscillator", one_mass(frequency_hz=hz, mass=mass, log_decrement=decrement).spring))
    parts += [("bar", SpringDamper(bar_stiffness(*sizes, **steel))) for sizes in options.bar or ()]
    for width, height, length in options.shank or ():
        area = size("shank's width", width) * size("shank's height", height)
        parts.append(("shank", SpringDamper(shank_stiffness(area, length, **steel))))
    result = (in_series if options.joining == "series" else in_parallel)(one for _, one in parts)
    rows = [
        (kind, stiff(one.stiffness), level(one.compliance, "m/N"), level(one.damping, "N s/m")) for kind, one in parts
    ]
    sheet = Sheet(
        f"In {options.joining}",
        _dynamic_sheets.spring(result),
        [[("part", "stiffness", "compliance", "damping"), *rows]],
    )
    return present(
        options,
        result,
        sheet,
        compliance=result.compliance,
        parts=[{"kind": kind, **asdict(one)} for kind, one in parts],
    )


def run_inertia(options: Namespace) -> Output:
    inertia = reduced_inertia(options.mass, options.travel_per_turn)
    return Output({"inertia": inertia}, aligned([("reduced inertia", level(inertia, "kg m^2"))], left=2), ())
