"""Which delimiter and decimal mark a table uses, judged by its rows of numbers."""

import re
from collections import Counter
from itertools import pairwise

from vibid.acquisition.tables._cell_parsing import is_clock, is_value, number
from vibid.acquisition.tables._rows import BLANKS, Dialect, Text, is_blank, spread, trimmed
from vibid.core._units import quantity_of

_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_SAMPLED_CHARACTERS = 500_000  # of a very wide table, fewer rows tell enough
_DIGIT = re.compile(r"\d")
_TWO_WHOLE_NUMBERS = re.compile(r"\s*([-+]?\d+),(\d+)\s*")


def detect_dialect(text: Text, rows: list[int]) -> Dialect:
    """The reading under which most of the text is values. Commas divide cells only where nothing else does."""
    lines = [text.lines[row] for row in spread(rows) if not is_blank(text.lines[row])]
    lines = [line for line in lines if len(_DIGIT.findall(line[:200])) > len(line[:200]) / 10] or lines
    # Very wide rows tell no more than their start.
    lines = [line[:2000] for line in lines]
    dialects = [Dialect(delimiter, decimal) for delimiter in _DELIMITERS for decimal in ".,"]
    # The delimiters that no line holds all read it alike.
    unused = [one for one in _DELIMITERS if one != BLANKS and not any(one in line for line in lines)]
    alike = {one: Dialect(unused[0], one.decimal) if one.delimiter in unused else one for one in dialects}
    scored = {dialect: _score(lines, dialect) for dialect in set(alike.values())}
    scores = {dialect: scored[alike[dialect]] for dialect in dialects}
    # A header or a damaged row can cost the right dialect some of its digits.
    good = [dialect for dialect in dialects if scores[dialect] >= 0.9 * max(scores.values())]
    dividing = [dialect for dialect in good if _divides(lines, dialect)]
    best = max(dividing or good, key=lambda dialect: (-_DELIMITERS.index(dialect.delimiter), scores[dialect]))
    one_column = Dialect("\t", ",")
    if best.delimiter == BLANKS and _has_signs_apart(lines):
        return Dialect(BLANKS, best.decimal, signs_apart=True)
    by_blanks = Dialect(BLANKS, ",") in dividing and not any(re.search(", |,[-+] ", line) for line in lines)
    if best.delimiter == "," and by_blanks:
        return Dialect(BLANKS, ",", _has_signs_apart(lines))
    if best.delimiter == "," and one_column in good and _is_decimal_comma(text, rows, lines):
        return one_column
    if best.delimiter == ",":
        _refuse_split_decimals(text, rows, lines)
    return best


def _score(lines: list[str], dialect: Dialect) -> int:
    """How many digits lie in cells that are values."""
    cells = (cell for line in lines for cell in dialect.split(line))
    return sum(len(_DIGIT.findall(cell)) for cell in cells if is_value(cell, dialect.decimal))


def _has_signs_apart(lines: list[str]) -> bool:
    """Among blanks, a lone minus may also mark a missing value. But then the rows are equally long as they stand."""
    rows = [line.split() for line in lines[len(lines) // 4 :]]
    signs = [Counter(cell for cell in row[:-1] if cell in "+-") for row in rows]
    as_written = {len(row) for row in rows}
    joined = {len(row) - counts.total() for row, counts in zip(rows, signs, strict=True)}
    # A lone plus never marks a missing value, but a stray one in a few rows is no habit of the writer.
    return sum(counts["+"] > 0 for counts in signs) > len(rows) / 10 or len(joined) < len(as_written)


def _divides(lines: list[str], dialect: Dialect) -> bool:
    return sum(len(dialect.split(line)) > 1 for line in lines) > len(lines) / 2


def _refuse_split_decimals(text: Text, rows: list[int], lines: list[str]) -> None:
    """In 0,001,-0,25 the zeros give away that these are not four whole numbers."""
    paired = [line for line in lines if re.fullmatch(r"(?: *[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?:,|$)){2,}", line)]
    telling = [line for line in paired if re.match(r"(?:[^,]*,[^,]*,)*? *(?:-0,|[-+]?\d+,0\d)", line)]
    if telling and len(paired) > len(lines) / 2:
        raise text.error(
            next(row for row in rows if text.lines[row].startswith(telling[0])),
            "commas both divide the cells and mark the decimals. Export it with semicolons or tabs.",
        )


def _is_decimal_comma(text: Text, rows: list[int], lines: list[str]) -> bool:
    """Whether rows such as 12,345 are one number or two."""
    pairs = [match for line in lines if (match := _TWO_WHOLE_NUMBERS.fullmatch(line))]
    values = [line for line in lines if is_value(line, ",")]
    if any(is_clock(line) for line in values):
        return False
    if any(m[1] == "-0" or (len(m[2]) > 1 and m[2][0] == "0") for m in pairs):
        return True
    first = next((i for i, row in enumerate(rows) if is_value(text.lines[row], ",")), 0)
    heading = text.lines[rows[first - 1]] if first else ""
    names = trimmed(Dialect(",", ".").split(heading))
    if len(pairs) < len(values):
        # 100,9e-6 is two numbers only under two names; "X, g" is one name with its unit.
        two_names = len(names) == 2 and ", " not in heading and not quantity_of(names[1])
        return not (two_names and all("," in line for line in values))
    if first:
        return len(names) == 1
    if all(int(a[1]) < int(b[1]) for a, b in pairwise(pairs)):
        return False  # a sample number, then a value
    raise text.error(
        rows[first],
        f"{text.lines[rows[first]].strip()!r} may be one number with a decimal comma, or two whole numbers. "
        "Add a first line with a name for each column.",
    )


def row_pattern(text: Text, rows: list[int], dialect: Dialect) -> list[bool]:
    """For each column of the rows of data, whether it holds values. Titles and footers are outvoted."""
    sample = spread(rows)
    sample = sample[:: 1 + sum(len(text.lines[row]) for row in sample) // _SAMPLED_CHARACTERS]
    split = [trimmed(dialect.split(text.lines[row])) for row in sample]
    split = [cells for cells in split if any(is_value(cell, dialect.decimal) for cell in cells)]
    if not split:
        return []

    def texts(cells: list[str]) -> frozenset[int]:
        return frozenset(i for i, c in enumerate(cells) if number(c, dialect.decimal) is None and not is_clock(c))

    # Later rows weigh more, since a long header may outnumber a short table.
    votes = Counter[frozenset[int]]()
    for weight, cells in enumerate(split, 1):
        votes[texts(cells)] += weight**2
    usual = votes.most_common(1)[0][0]
    widths = Counter(len(cells) for cells in split if texts(cells) == usual)
    # A width that occurs once is a damaged row, unless there are too few rows to tell.
    common = [width for width, count in widths.items() if count > 1 or widths.total() < 4]
    return [i not in usual for i in range(max(common or widths))]
