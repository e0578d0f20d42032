"""What the keyed lines of a header state: rate, axis, units, names, length and scale, in any instrument's words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, takewhile

from vibid.acquisition.raw._axis import Axis, axis_of
from vibid.acquisition.raw._names import is_time_name, seconds_per
from vibid.acquisition.raw._time_base import stated_timing
from vibid.acquisition.tables._cell_parsing import header_number
from vibid.acquisition.tables._rows import BLANKS, Dialect, trimmed
from vibid.core._errors import UnitError
from vibid.core._units import quantity_of, respelled, to_si

_LONGEST_LINE = 2000  # characters that are searched
_MOST_KEYS = 30  # across or down a header's own small table
_SAME_RATE = 0.02  # a step with three digits differs this much from the rate beside it
_X = r"(?:x|x[ _-]?axis|h|horizontal|time|abscissa)[ _]?"
_Y = r"(?:y|y[ _-]?axis|v|vertical|amplitude|signal|data|channel|engineering|ordinate)[ _]?"
_AT_START = r"(?:^\W*|(?<=[,;])\s*(?=[\w ]+=))"
# The first two can mean nothing but the samples' own rate or step. The others count only where those are missing.
_TIMING_KEYS = {
    "rate": r"(?:(?<!down)(?<!over)(?<!sub)(?<!up)sampl(?:e|ing)[ _.-]?(?:rate|freq(?:uency)?)|\bf_?s"
    r"|(?:scan|acq(?:uisition)?)[ _]?rate|abtast(?:rate|frequenz)|samples per second"
    r"|частота (?:дискрети[зс]ац\w+|опроса|опитування|выборки|вибірки))",
    "step": rf"(?:sampl(?:e|ing)[ _]?(?:interval|period)|{_AT_START}(?:delta[ _]?[tx]|dt|tinc"
    rf"|{_X}(?:delta|step|incr(?:ement)?)|hresolution))",
    "other rate": r"^\W*rate",
    "other step": r"^\W*(?:interval|increment)",
    "with a unit": r"(?:(?:data|output|update|log(?:ging)?|record(?:ing)?)[ _]?rate"
    r"|(?<![^\W_])odr|sampl(?:ed at|ing(?: time)?))",
}
_FIGURE = (
    r"(?:_| in )?[ ,]{0,9}[(\[]?(?P<before>[a-zа-я/µμ]{1,9})?[)\]]?\"?\s*[:=,;\t ]\s*(?:[,;] *)?\"?(?:ch\d:)?\+?"
    r"(?P<figure>(?:\d{1,3}(?:[ \xa0]\d{3})+|\d+)(?:[.,]\d+)?(?:e[-+]?\d+)?)\"?"
    r"(?P<gap>[ ,;\t]*)[\"(\[]?(?P<after>[a-zа-я/µμ]*)"
)
_TIMINGS = {kind: re.compile(key + _FIGURE) for kind, key in _TIMING_KEYS.items()}
_PER_SECOND = re.compile(r"([kmg]?)(?:hz|sps|(?:s|sa|samples?)/s(?:ec(?:ond)?)?|samples)|(k)")
_KEYS = {
    role: re.compile(words)
    for role, words in {
        "axis unit": rf"{_X}units?(?: label)?",
        "axis name": r"(?:x|x[ -]?axis|abscissa) ?(?:name|label|title|dimension|quantity)|domain",
        "start": rf"{_X}first value|hoffset|x ?(?:0|start|zero|origin)",
        "unit": rf"{_Y}units?(?: label)?",
        "any unit": r"units?|eu|einheit|единиц\w+(?: измерения)?|одиниц\w+",
        "name": r"(?:signal|channel|trace) ?names?|signal|source|channels|legend",
        "count": rf"record length|{_X}size|block ?size|(?:number of|num|no of|total)(?: data)? (?:samples|points|rows)",
        "factor": r"(?:\w+ )?sensitivity|(?:scal(?:e|ing)|cal(?:ibration)?|conversion) ?factor|multiplier|gain|ymult"
        r"|volts/unit",
        "thinning": r"(?:decimation|(?:down|sub) ?sampl(?:e|ing))(?: factor| rate| ratio)?",
    }.items()
}


@dataclass(frozen=True)
class Settings:
    """Each tuple has one entry for all channels, or one for each, or none."""

    rates: tuple[float, ...] = ()
    start_s: float = 0.0
    axis: Axis | None = None
    units: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    count: int | None = None
    factors: tuple[str, ...] = ()  # as written, since nothing says whether they have been applied
    doubts: tuple[str, ...] = ()  # of the rate


def is_setting(line: str, dialect: Dialect) -> bool:
    """Whether the line states a setting, and so cannot be a row of names."""
    settings = parse_settings([line], dialect)
    return bool(settings.rates or settings.doubts or settings.axis or settings.units or settings.count) or any(
        _TIMINGS[kind].search(line[:_LONGEST_LINE].casefold()) for kind in ("rate", "step")
    )


def parse_settings(lines: list[str], dialect: Dialect) -> Settings:
    lines = [line[:_LONGEST_LINE] for line in lines]
    lines += [f"{key} {value}" for key, value in pairwise(lines) if _is_value_below(key, value)]
    by_role: dict[str, list[str]] = {role: [] for role in _KEYS}
    for key, values in (pair for line in lines for pair in _pairs(line, dialect)):
        for role in (role for role, words in _KEYS.items() if words.fullmatch(key)):
            if role not in ("factor", "thinning"):
                by_role[role] += values
            elif any(header_number(value.split()[0]) not in (None, 0, 1) for value in values):
                by_role[role].append(f"{key} {', '.join(values[:4])}")
    axis = axis_of(*(next(iter(by_role[role]), None) for role in ("axis name", "axis unit")))
    if axis.kind in ("acceleration", "velocity", "force", "voltage", "pressure"):  # the X of a sensor's three axes
        axis, by_role["unit"] = axis_of(None, None), by_role["axis unit"] + by_role["unit"]
    rates, doubts = _rates(lines + _tabled(lines, dialect), dialect, axis.seconds)
    if rates and by_role["thinning"]:
        doubts = (f"The header gives {by_role['thinning'][0]}, and its rate may be before or after that. Check it.",)
    start, count = (header_number(next(iter(by_role[role]), "")) for role in ("start", "count"))
    units = [unit for unit in by_role["unit"] if header_number(unit) is None]
    # A bare "Unit" may be the unit under test.
    known = sum(not unit[0].isdigit() and quantity_of(respelled(unit)) is not None for unit in by_role["any unit"])
    units = units or by_role["any unit"] * (known >= len(by_role["any unit"]) / 2)
    return Settings(
        rates,
        (start or 0.0) * (axis.seconds or 0.0),
        axis if axis.kind else None,
        tuple(unit for unit in units if not seconds_per(unit)),
        tuple(name for name in by_role["name"] if header_number(name) is None and not is_time_name(name)),
        int(count) if count and count > 0 else None,
        tuple(by_role["factor"]),
        doubts,
    )


def rate_under(heading: str, value: float) -> float | None:
    """For a column that repeats one figure: the rate, if its heading can mean nothing else."""
    line = f"{heading[:_LONGEST_LINE].casefold()}: {value!r}"
    matches = ((kind, match) for kind in ("rate", "step") if (match := _TIMINGS[kind].search(line)))
    return next((_rate(value, match, kind, None) for kind, match in matches), None)


def _is_value_below(key: str, line: str) -> bool:
    """Whether the line is the value of the bare key above it, and no setting of its own."""
    own = _key(re.split(r"[,;\t]", line)[0])
    is_own = ":" in line or any(words.fullmatch(own) for words in _KEYS.values())
    return bool(re.fullmatch(r"[\w ]+:\s*", key)) and not is_own


def _tabled(lines: list[str], dialect: Dialect) -> list[str]:
    """Where a header has a small table, the cells below the key of a rate or a step, as lines of their own."""
    rows = [] if dialect.delimiter == BLANKS else [trimmed(dialect.split(line)) for line in lines]
    pairs = []
    for index, keys in enumerate(rows):
        places = [place for place, key in enumerate(keys[:_MOST_KEYS]) if len(keys) > 1 and rate_under(key, 0.5)]
        if places and not any(map(header_number, keys)):
            below = takewhile(lambda row: len(row) == len(keys), rows[index + 1 : index + _MOST_KEYS])  # noqa: B023
            pairs += [f"{keys[places[0]]}: {row[places[0]]}" for row in below]
    return pairs


def _key(text: str) -> str:
    return " ".join(re.sub(r"[_.\"]|[(\[].*", " ", text).casefold().split())


def _pairs(line: str, dialect: Dialect) -> Iterator[tuple[str, list[str]]]:
    """The line's first key with the cells after it, and any later "key = value"."""
    key, *rest = re.split(r"[:=,;\t]", re.sub(r"^\W+", "", line), maxsplit=1)
    marks = r"[;\t]|, " if dialect.decimal == "," else r"[,;\t]"
    values = []
    for cell in re.split(marks + r"|\s{2,}" * (dialect.delimiter == BLANKS), "".join(rest)):
        cell = re.sub(r"(?i)^(?:ch ?\d+|analog):", "", cell.strip(' "\xa0'))
        if re.search(r"=|: ", cell):
            break
        if (cell := cell.strip("[] ")) and _key(cell) != _key(key):
            values.append(cell)
    yield _key(key), values
    for match in re.finditer(r"[,;:] *([^\W\d][\w -]{0,30})(?:=|: ) *([^\s,;][^,;\t]*)", line):
        yield _key(match[1]), [match[2].strip(' "[]') or "-"]


def _rates(lines: list[str], dialect: Dialect, seconds: float | None) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The rate, or one for each channel; or why the header gives none."""
    stated: list[tuple[float, ...]] = []
    for kinds in (("rate", "step"), ("other rate", "other step", "with a unit")):
        for kind, line in ((kind, line.casefold()) for kind in kinds for line in lines):
            for match in _TIMINGS[kind].finditer(line):
                figures, unit = _figures(match, dialect), _unit(match)
                grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", figures[0])
                if grouped and grouped[1] != dialect.decimal and not unit.startswith(("k", "к")):
                    return (), (f"The header's figure {figures[0]} may or may not group its digits, and is ignored.",)
                rates = [_rate(header_number(figure), match, kind, seconds) for figure in figures]
                stated += [tuple(filter(None, rates))] * any(rates)
        if stated:
            break
    every = [rate for rates in stated for rate in rates]
    if every and max(every) <= (1 + _SAME_RATE) * min(every) and len(set(stated[0])) == 1:
        return stated[0][:1], ()
    if all(len(rates) == len(stated[0]) > 1 for rates in stated):
        return (stated[0] if stated else ()), ()
    return (), (several_rates(every),)


def several_rates(rates: list[float] | tuple[float, ...]) -> str:
    listed = " and ".join(f"{rate:.6g}" for rate in list(dict.fromkeys(rates))[:4])
    return f"The header states several rates, {listed} Hz, and not which holds for these samples. Pass --rate."


def _figures(match: re.Match[str], dialect: Dialect) -> list[str]:
    """One figure, or the cells of a row that has one for each channel."""
    line, start = match.string, match.start("figure")
    if dialect.delimiter != BLANKS and line[:start].strip(' "+').endswith(dialect.delimiter):
        cells = [cell.strip(' "') for cell in line[start:].split(dialect.delimiter) if cell.strip(' "')]
        if len(cells) > 1 and '"' not in line[start:] and None not in map(header_number, cells):
            return cells
        if dialect.delimiter == "," and not line[:start].endswith('"'):
            return [match["figure"].partition(",")[0]]  # the rest is the next cell
    return [re.sub(r"\s", "", match["figure"])]


def _unit(match: re.Match[str]) -> str:
    before, after = match["before"] or "", match["after"]
    is_next_key = match["gap"].strip() or re.match(r"[\w ]*[:=]", match.string[match.end() :])
    is_known = _PER_SECOND.fullmatch(after) or seconds_per(after) or after in ("гц", "кгц")
    return ("" if before in ("is", "of") else before) or ("" if is_next_key and not is_known else after)


def _rate(figure: float | None, match: re.Match[str], kind: str, seconds: float | None) -> float | None:
    """The unit tells a rate from a step, where the key may be either. `seconds` is that of the file's X axis."""
    if not figure:
        return None
    if per_second := _PER_SECOND.fullmatch(unit := _unit(match)):
        # "Delta x: 0.25 Hz" is a spectrum's, and "Sampling: 1000 samples" a count.
        if kind != "rate" and (unit == "samples" or (kind.endswith("step") and "sampl" not in match[0])):
            return None
        return stated_timing(figure * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[per_second[1] or per_second[2] or ""]).rate
    # Without any unit, a step of 1 or more may be in milliseconds or in samples.
    step = seconds_per(unit) if unit else (seconds or float(figure < 1)) * kind.endswith("step")
    if step:
        # "Sampling time: 10 s" is more likely the record's length.
        return stated_timing(1 / figure / step).rate if kind != "with a unit" or figure * step < 1 else None
    try:
        return stated_timing(to_si(f"{figure} {unit}", "Hz")).rate if kind.endswith("rate") else None
    except UnitError:
        return None
