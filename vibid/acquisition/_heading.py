"""The lines above a table's numbers: names, units, and a stated sample rate."""

import re
from dataclasses import dataclass

from vibid._errors import UnitError
from vibid._units import parse_unit, quantity_of, to_si
from vibid.acquisition._cells import header_number, is_value
from vibid.acquisition._channel import Timing
from vibid.acquisition._names import seconds_per
from vibid.acquisition._table import BLANKS, Dialect, Text, trimmed
from vibid.acquisition._timing import stated_timing, timing_from_step

_FIGURE = (
    r"[ ,]*[(\[]?(?P<before>[a-zа-я/µμ]{1,6})?[)\]]?\"?\s*[:=,;\t ]\s*\"?"
    r"(?P<figure>(?:\d{1,3}(?:[ \xa0]\d{3})+|\d+)(?:[.,]\d+)?(?:e[-+]?\d+)?)\"?[ ,;\t]*(?P<after>[a-zа-я/µμ]*)"
)
_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|abtastrate)|^\W*rate"
    r"|частота (?:дискрети[зс]ац\w+|опроса|опитування|выборки|вибірки))(?:_| in )?" + _FIGURE
)
_STEP = re.compile(r"^\W*(?:delta[ _]?[tx]|dt|(?:sampl(?:e|ing) )?interval|time step|increment)" + _FIGURE)
_SAMPLES_PER_SECOND = {"s/s": "Hz", "sa/s": "Hz", "sps": "Hz", "samples/s": "Hz", "ks/s": "kHz", "ksa/s": "kHz"}
_NO_UNIT = ("", "-", "none", "n/a", "sequence")


@dataclass(frozen=True)
class Heading:
    names: list[str]
    units: list[str | None]
    timings: list[Timing]
    notes: tuple[str, ...] = ()


def parse_heading(text: Text, rows: list[int], dialect: Dialect, width: int) -> Heading:
    """From the filled lines above the data. Names and units that the file does not give are left empty."""
    stated = _stated_timing([text.lines[row] for row in rows], dialect)
    cells = [_split(text.lines[row], dialect, width) for row in rows[-8:]]
    if keyed := _keyed_pairs(cells, width):
        return keyed
    names, units = [""] * width, [""] * width
    above = [row for row in cells if row]
    if above:
        _refuse_broken_row(text, rows[-1], above, dialect, width)
    if len(above) > 1 and _is_units(above[-1], width) and _is_names(above[-2], dialect, width):
        names, units = above[-2], above[-1]
    elif len(above) > 1 and _is_units(above[-2], width) and _is_names(above[-1], dialect, width):
        units, names = above[-2], above[-1]
    elif above and _is_names(above[-1], dialect, width) and not _states_timing(text.lines[rows[-1]]):
        names = above[-1]
        if all(quantity_of(cell.strip("()[]")) for cell in names) and any(len(cell) > 1 for cell in names):
            units = names
    elif above:
        if len(above[-1]) == width - 1 > 1 and _is_names(above[-1], dialect, width - 1):
            raise text.error(rows[-1], f"{width - 1} names stand above {width} columns. Give each column a name.")
        # A line of remarks may stand between the names and the numbers.
        names = next((row for row in above[-2:-4:-1] if width > 1 and _is_names(row, dialect, width)), names)
    if [name.casefold() for name in names[-2:]] == ["start", "increment"] and len(units) == len(names):
        # Rigol keeps the time base in two more columns of the header, and counts samples in the first.
        stated = timing_from_step(header_number(units[-1]), header_number(units[-2]) or 0.0)
        names = ["", *names[1:-2]]
    names = [_unguarded(name) for name in (names + [""] * width)[:width]]
    names, timings = _waveform_columns(cells, names, stated)
    cleaned = [_without_brackets(unit) for unit in (units + [""] * width)[:width]]
    notes = ("The line above the numbers does not name each column, so it is ignored.",)
    unnamed = bool(above) and not any(names) and not _states_timing(text.lines[rows[-1]])
    return Heading(names, cleaned, timings, notes if unnamed else ())


def _without_brackets(unit: str) -> str | None:
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip()
    return None if unit.casefold() in _NO_UNIT else unit


def _unguarded(name: str) -> str:
    """Without the apostrophes that keep a spreadsheet from taking the name, or a part of it, for a formula."""
    return re.sub(r"""^'(?='*[-=+@])|(?<=;)'(?=["']*[-=+@])""", "", name)


def _split(line: str, dialect: Dialect, width: int) -> list[str]:
    line = line.lstrip("\ufeff")
    if not re.match(rf"#\s*{re.escape(dialect.delimiter)}", line) or dialect.delimiter == BLANKS:
        line = re.sub(r"^\s*(?:#+|%+|//) *", "", line)
    if width == 1 and dialect.delimiter not in line.strip(dialect.delimiter):
        return trimmed(dialect.split(line) if '"' in line else [line.strip(dialect.delimiter)])
    if dialect.delimiter != BLANKS and dialect.delimiter in line:
        return trimmed(dialect.split(line))
    # Names may hold blanks themselves, and a script may have written them with another delimiter.
    readings = [
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"\"[^\"]*\"|[^\s,]+,\s+\S+|\S+(?:\s+[(\[][^)\]]*[)\]])?", line),
    ]
    readings += [line.split(), line.split(","), line.split(";")]
    fitting = next((cells for cells in readings if len(cells) == width), [line])
    return trimmed([cell.strip().strip('"') for cell in fitting])


def _is_units(cells: list[str], width: int) -> bool:
    given = [cell for cell in cells[:width] if cell.casefold() not in _NO_UNIT]
    known = sum(cell[0] in "([" or parse_unit(cell) is not None for cell in given)
    return known >= len(given) / 2 and any(cells)


def _is_names(cells: list[str], dialect: Dialect, width: int) -> bool:
    numeric = [cell for cell in cells[:width] if is_value(cell, dialect.decimal)]
    broken = [cell for cell in cells[:width] if re.match(r"[-+]?\d*[.,]\d", cell) and " " not in cell]
    remark = cells[0].endswith(":") or (width == 1 and ": " in cells[0])
    return len(cells) >= width and not broken and not remark and all(cell.isdecimal() for cell in numeric)


def _refuse_broken_row(text: Text, row: int, above: list[list[str]], dialect: Dialect, width: int) -> None:
    """A damaged first row of data must not pass for a title."""
    line, cells = text.lines[row], above[-1]
    if not re.search(r"(?<![\d.])\d*[.,]\d+(?![\d.])", line) or _states_timing(line) or re.match(r"\s*(# |%|//)", line):
        return
    texts = [cell for cell in cells if not is_value(cell, dialect.decimal)]
    wordless = not re.search(r"[^\W\d_]{2}", line) and not _is_names(cells, dialect, width)
    # Unlike "Gain,1.5" or "Gain: 1.5", the one cell that is not a number has most of one.
    nearly = len(cells) == width and len(texts) == 1 and re.fullmatch(r"[^:=]*[.,]\d{3}[^:=]*", texts[0])
    below_names = len(above) > 1 and len(above[-2]) == len(cells) == width > len(texts) == 1
    # A lost line end joins the first row to the names.
    joined = len(cells) > width and re.search(r"\d[.,]\d+", cells[width - 1]) and not is_value(cells[width - 1], ".")
    if (
        wordless
        or nearly
        or (joined and len(texts) == width)
        or (below_names and _is_names(above[-2], dialect, width) and ":" not in texts[0])
    ):
        raise text.error(row, f"{line[:80]!r} is neither names nor a row of numbers. Mend or delete that line.")


def _states_timing(line: str) -> bool:
    return bool(_RATE.search(line.casefold()) or _STEP.search(line.casefold()))


def _stated_timing(lines: list[str], dialect: Dialect) -> Timing:
    for line in lines:
        line = line[:300].casefold()
        if not (match := _RATE.search(line) or _STEP.search(line)):
            continue
        figure = re.sub(r"\s", "", match["figure"])
        if dialect.delimiter == "," and '"' not in line and line[: match.start("figure")].strip().endswith(","):
            figure = figure.partition(",")[0]  # the next cell
        unit = match["before"] or match["after"]
        grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", figure)
        if grouped and grouped[1] != dialect.decimal and not unit.startswith(("k", "к")):
            return Timing(notes=(f"The header's figure {figure} may or may not group its digits, and is ignored.",))
        figure = figure.replace(",", ".")
        if match.re is _STEP:
            scale = seconds_per(unit) if unit else 1.0
            return timing_from_step(float(figure) * scale if scale and (unit or float(figure) < 1) else None)
        try:
            return stated_timing(to_si(f"{figure} {_SAMPLES_PER_SECOND.get(unit, unit.replace('mhz', 'MHz'))}", "Hz"))
        except UnitError:
            continue
    return Timing()


def _keyed_pairs(rows: list[list[str]], width: int) -> Heading | None:
    """DAQExpress: a key and a value above each channel's pair of time and value columns."""
    keyed = {row[0].rstrip(":").casefold(): row + [""] * width for row in rows if row}
    if "channel name" not in keyed or "interval" not in keyed or width % 2:
        return None
    names, timings = ["time"] * width, [Timing()] * width
    units: list[str | None] = ["s"] * width
    for place in range(1, width, 2):
        names[place] = keyed["channel name"][place]
        units[place] = _without_brackets(keyed["unit"][place]) if "unit" in keyed else None
        timings[place] = timing_from_step(header_number(keyed["interval"][place]))
    return Heading(names, units, timings)


def _waveform_columns(rows: list[list[str]], names: list[str], stated: Timing) -> tuple[list[str], list[Timing]]:
    """LabVIEW's waveform export heads its columns Y[0], Y[1]; rows above hold their names and steps."""
    places = [i for i, name in enumerate(names) if re.fullmatch(r"Y(\[\d+\])?", name)]

    def by_place(key: str) -> dict[int, str]:
        row = next((row for row in rows if row and row[0].casefold() == key), [])
        return dict(zip(places, (cell for cell in row if cell and cell.casefold() != key), strict=False))

    real = {i: name for i, name in by_place("waveform").items() if not re.fullmatch(r"\[\d+\]", name)}
    steps = {i: timing_from_step(header_number(step)) for i, step in by_place("delta t").items()}
    return (
        [real.get(i, re.sub(r"^(time)\[\d+\]$", r"\1", name)) for i, name in enumerate(names)],
        [steps.get(i, stated) for i in range(len(names))],
    )
