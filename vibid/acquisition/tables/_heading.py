"""The rows of names and units above a table's numbers, and how they line up with its columns."""

import re
from dataclasses import dataclass
from itertools import takewhile

from vibid.acquisition.raw._channel import Timing
from vibid.acquisition.raw._names import is_counter_name, is_time_name
from vibid.acquisition.raw._time_base import looks_like_time, timing_from_step
from vibid.acquisition.tables._cell_parsing import header_number, is_date, is_value
from vibid.acquisition.tables._header_settings import is_setting
from vibid.acquisition.tables._rows import BLANKS, Dialect, Table, Text, trimmed
from vibid.core._units import parse_unit, quantity_of, respelled

_NO_UNIT = ("", "-", "none", "n/a", "sequence", "unit", "units", "unit:", "units:", "date", "ts", "rn")
_KEYWORD = re.compile(
    r"\W*(?:(?:col(?:umn)?|channel|field)[ _]?)?(?:header|heading|column|field|name|label|channel|unit|legend)s?\"?"
    r"(?: *[:=] *[,;\t]?|[,;\t ])",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"(?:comment|note|remark|event|marker|annotation)s?|коммент\w+|прим[еі]\w+|.*=.*", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    names: list[str]
    units: list[str | None]
    timings: list[Timing]
    notes: tuple[str, ...] = ()


def parse_heading(text: Text, rows: list[int], dialect: Dialect, table: Table, *, is_named: bool) -> Heading:
    """From the filled lines above the data. Names and units that the file does not give are left empty.

    `is_named` says that the file's settings name its channels.
    """
    width = len(table.columns)
    split = [(row, cells) for row in rows[-8:] if (cells := _split(text.lines[row], dialect, width))]
    # Between the names and the numbers, whole rows may give each column a setting.
    while width > 1 and split and len(split[-1][1]) == width and all("=" in cell for cell in split[-1][1]):
        if not any(len(cells) == width and "=" not in "".join(cells) for _, cells in split):
            break
        split.pop()
    above = [cells for _, cells in split]
    if keyed := _keyed_pairs(above, width):
        return keyed
    # Where keyed rows name the channels, the last of them is one more such row.
    if above and not (is_named and re.match(r"[^\W\d]{2}", above[-1][0])):
        _refuse_broken_row(text, rows[-1], above, dialect, width)
    names, units, notes = _names_and_units(text, split, dialect, width, is_named)
    stated = Timing()
    if [name.casefold() for name in names[-2:]] == ["start", "increment"] and len(units) == len(names):
        # Rigol keeps the time base in two more columns of the header, and counts samples in the first.
        stated = timing_from_step(header_number(units[-1]), header_number(units[-2]) or 0.0)
        names = ["", *names[1:-2]]
    if not is_named:
        notes += _rows_lost(text, rows, dialect, width, names)
    if len(names) == width and _has_keyword(names, table):
        names, units = names[1:], units[1:] if len(units) == width else units
    elif len(names) > width:
        names, units, doubts = _lined_up(names, units, table)
        notes += doubts
    elif any(map(_without_brackets, units[width:])) and stated.rate is None:
        notes += [f"The header has {len(units)} units above {width} columns. They are taken from the left; check them."]
    names = [_unguarded(name) for name in (names + [""] * width)[:width]]
    names, timings = _waveform_columns(above, names, stated)
    return Heading(names, [_without_brackets(unit) for unit in (units + [""] * width)[:width]], timings, tuple(notes))


def _names_and_units(
    text: Text, split: list[tuple[int, list[str]]], dialect: Dialect, width: int, is_named: bool
) -> tuple[list[str], list[str], list[str]]:
    """Either may be empty, and then comes a warning."""
    if not split:
        return [], [], []

    def is_names(row: int, cells: list[str]) -> bool:
        # Settings may follow the names in their row.
        is_plain = not is_setting(text.lines[row], dialect) or (len(cells) > width and "=" in cells[width])
        return is_plain and _is_names(cells, dialect, width)

    last_row, last = split[-1]
    is_stated = is_named or is_setting(text.lines[last_row], dialect)
    if len(last) == width - 1 > 1 and _is_names(last, dialect, width - 1) and not is_stated:
        is_below_names = len(split) > 1 and is_names(*split[-2]) and _is_units(last, width)
        if not is_below_names:
            raise text.error(last_row, f"{width - 1} names stand above {width} columns. Give each column a name.")
    # A line of remarks may stand between the names, the units and the numbers.
    near = [(row, cells) for row, cells in split[-5:] if len(cells) > 1 or width == 1][::-1]
    named = [is_names(*one) for one in near]
    rows = [cells for _, cells in near]
    orders = [(1, 0), (0, 1), (2, 1)]  # of names and units, counted up from the numbers
    if rows and len(set(rows[0])) < len(rows[0]):
        orders = [(1, 0), (2, 1), (0, 1)]  # a row that repeats itself says how the columns were processed
    for of_names, of_units in orders:
        if max(of_names, of_units) >= len(rows) or not named[of_names] or not _is_units(rows[of_units], width):
            continue
        line = text.lines[near[of_units][0]]
        is_title = of_units > 0 and any(is_value(cell, dialect.decimal) for cell in rows[of_units])
        if not is_title and (_KEYWORD.match(line) or not is_setting(line, dialect)):
            return rows[of_names], rows[of_units], []
    if is_names(last_row, last):
        is_units = all(quantity_of(cell.strip("()[]")) for cell in last) and any(len(cell) > 1 for cell in last)
        return last, last if is_units else [], []
    if not is_named and width > 1:
        for row, cells in split[-2:-4:-1]:
            if is_names(row, cells):
                return cells, [], []
    if is_stated:
        return [], [], []
    return [], [], ["The line above the numbers does not name each column, so it is ignored."]


def _rows_lost(text: Text, rows: list[int], dialect: Dialect, width: int, names: list[str]) -> list[str]:
    """A warning for rows that are mostly numbers, and yet stand above the first sound one."""

    def is_lost(row: int) -> bool:
        cells = _split(text.lines[row], dialect, width)
        is_numbers = sum(is_value(cell, dialect.decimal) for cell in cells[:width]) > max(1, width / 2)
        return is_numbers and cells != names and not is_setting(text.lines[row], dialect)

    count = sum(1 for _ in takewhile(is_lost, reversed(rows)))
    return (
        [f"From {text.place(rows[-count])} on, rows with text among their numbers are left out: {count}."]
        if count
        else []
    )


def _is_led_by_time(names: list[str], place: int, table: Table) -> bool:
    """Whether the name at this place is that of time, and belongs to the first column."""

    def rises(column: int) -> bool:
        values = table.columns[column] if column < len(table.columns) else None
        return values is not None and (table.clocks[column] or looks_like_time(values))

    return is_time_name(names[place]) and not is_time_name(names[0]) and rises(0) and not rises(place)


def _has_keyword(names: list[str], table: Table) -> bool:
    """A spreadsheet fills up the rows below a keyword and its names, so that the last column is empty."""
    if len(names) < 2:
        return False
    is_keyword, is_spare = (
        bool(_KEYWORD.match(names[0] + ",")),
        table.columns[-1] is not None and not len(table.columns[-1]),
    )
    return (is_keyword and is_spare and names[0][-1] in "sS:") or (
        (is_keyword or is_spare) and _is_led_by_time(names, 1, table)
    )


def _lined_up(names: list[str], units: list[str], table: Table) -> tuple[list[str], list[str], list[str]]:
    """For more names than columns. Unless the file shows which are too many, a warning says what was done."""
    width = len(table.columns)
    surplus = len(names) - width
    if all(_REMARKS.fullmatch(name) or not name for name in names[width:]):
        return names, units, []
    if len(names) == 2 * width and all(map(parse_unit, names[1::2])) and not all(map(parse_unit, names[::2])):
        return names[::2], names[1::2], []  # "Time, s" has been split at its comma
    if not any(names[:surplus]) or _is_led_by_time(names, surplus, table):
        return names[surplus:], units[surplus:] if len(units) > width else units, []
    note = (
        f"The header has {len(names)} names above {width} columns. They are given out from the left, which leaves "
        f"{', '.join(map(repr, names[width : width + 5]))} without a column. Check that each channel has its own name."
    )
    return names, units, [note]


def _without_brackets(unit: str) -> str | None:
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip()
    # A row of units may just repeat what the columns without a unit are.
    is_name = (is_time_name(unit) or is_counter_name(unit)) and len(unit) > 1 and not quantity_of(unit)
    return None if is_name or unit.casefold() in _NO_UNIT else unit


def _unguarded(name: str) -> str:
    """Without the apostrophes that keep a spreadsheet from taking the name, or a part of it, for a formula."""
    return re.sub(r"""^'(?='*[-=+@])|(?<=;)'(?=["']*[-=+@])""", "", name)


def _split(line: str, dialect: Dialect, width: int) -> list[str]:
    """Without a keyword, such as "Columns:", that stands before one cell for each column."""
    cells = _cells(line, dialect, width)
    if (keyword := _KEYWORD.match(line)) and (len(cells) != width or re.search(r"[:=] *\S", cells[0])):
        rest = _cells(line[keyword.end() :], dialect, width)
        return rest if len(rest) == width and not all(is_value(cell, dialect.decimal) for cell in rest) else cells
    return cells


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = line.lstrip("\ufeff")
    if dialect.delimiter != ";" and dialect.delimiter in line:
        line = line.removeprefix(";")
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
    given = [cell for cell in cells[:width] if _without_brackets(cell)]
    known = sum(cell[0] in "([" or parse_unit(respelled(cell) or "") is not None for cell in given)
    return known >= len(given) / 2 and any(cells) and bool(known or all(c.casefold() in _NO_UNIT for c in cells))


def _is_names(cells: list[str], dialect: Dialect, width: int) -> bool:
    numeric = [cell for cell in cells[:width] if is_value(cell, dialect.decimal)]
    broken = [cell for cell in cells[:width] if re.match(r"[-+]?\d*[.,]\d", cell) and " " not in cell]
    remark = cells[0].endswith(":") or (width == 1 and ": " in cells[0])
    are_numbered = all(cell.isdecimal() for cell in numeric) and len(set(numeric)) == len(numeric)
    return len(cells) >= width and not broken and not remark and are_numbered and not any(map(is_date, cells[1:width]))


def _refuse_broken_row(text: Text, row: int, above: list[list[str]], dialect: Dialect, width: int) -> None:
    """A damaged first row of data must not pass for a title."""
    line, cells = text.lines[row], above[-1]
    if (
        not re.search(r"(?<![\d.])\d*[.,]\d+(?![\d.])", line)
        or is_setting(line, dialect)
        or re.match(r"\s*(# |%|//)", line)
    ):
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
