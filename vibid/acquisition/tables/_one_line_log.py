"""A log that was written on one line, unfolded into rows."""

import re
from dataclasses import replace

import numpy as np

from vibid.acquisition.raw._time_base import looks_like_time
from vibid.acquisition.tables._cell_parsing import header_number, is_clock
from vibid.acquisition.tables._rows import MOST_HEADER_LINES, Text, is_blank, trimmed

_FEWEST_VALUES = 32  # a shorter line is taken for one row of several channels
_WIDEST_RECORD = 16  # cells in a record that are tried; each further width is one more chance of a false clock
_TRIED = 4000  # values
_MARKS = ("|", ";", "\t", " ", ",")  # where two are equally common, the earlier ends a record
_DIGITS = re.compile(r"\d+(?:\.\d+)?")


def unfolded(text: Text) -> tuple[Text, list[str]]:
    """With a warning where nothing shows how many values make a record. Any other text comes back as it is."""
    if len(text.lines) > MOST_HEADER_LINES:
        return text, []
    *above, line = [line for line in text.lines if not is_blank(line)] or [""]
    count = sum(1 for _ in _DIGITS.finditer(line[: 50 * _TRIED]))
    # Keys and exponents are a few letters among many digits, and a heading is far shorter than its data.
    is_numbers = count >= _FEWEST_VALUES and sum(map(str.isalpha, line[-_TRIED:])) < len(line[-_TRIED:]) / 4
    if not is_numbers or any(len(re.findall(r"[^\s,;|]+", other[: 50 * _TRIED])) > count / 4 for other in above):
        return text, []
    records, mark = _records(line)
    if len(records) < _FEWEST_VALUES / 2:
        return text, []
    notes = []
    if mark:
        heading = next((i for i, cell in enumerate(records[: _WIDEST_RECORD + 1]) if _is_sample(cell)), 0)
        above, records = above + [mark.join(records[:heading])] * bool(heading), records[heading:]
        names = trimmed(above[-1].split(mark)) if above else []
        is_named = 0 < len(names) <= _WIDEST_RECORD and not re.search(r"[:=]|[,;\t] *\d", above[-1])
        width = _width_by_time(records) or (len(names) if is_named else 1)
        if width == 1 and not is_named:
            notes.append(f"The {len(records)} values stand on one line, and are read in turn as one channel's samples.")
        records = [mark.join(records[i : i + width]) for i in range(0, len(records), width)]
    # Without a line end or a closing mark, the last number may be cut.
    ending = [""] * (is_blank(text.lines[-1]) or not line[-1].isalnum())
    return replace(text, lines=[*above, *records, *ending], noun="record"), notes


def _is_sample(cell: str) -> bool:
    return header_number(cell) is not None or is_clock(cell) or not cell or cell.casefold() == "nan"


def _records(line: str) -> tuple[list[str], str | None]:
    """The line's parts. If they are single values, also the mark between them."""
    line = re.sub(r"(?:\\r)?\\n|(?<=\d)[\])}][ ,;]{0,9}[\[({]", "\n", line).strip(" [](){}")
    if "\n" in line:
        return line.split("\n"), None
    line = re.sub(r" ?([,;|\t]) ?", r"\1", re.sub(" +", " ", line))
    sample = re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", line[-20 * _TRIED :])  # the blank between a date and its time
    counts = {mark: count for mark in _MARKS if (count := sample.count(mark)) >= _FEWEST_VALUES / 2 - 1}
    if not counts:
        return [], None
    # The mark between records is the rarest. It may be ahead by one, where it ends the line too.
    mark = next(mark for mark, count in counts.items() if count <= 1.05 * min(counts.values()) + 1)
    records = re.split(
        r" (?!\d\d?:\d\d)" if mark == " " and "T" in sample else re.escape(mark), line.removesuffix(mark)
    )
    # Only a zero beside a comma shows that it is a decimal one.
    is_decimal = "." not in sample and re.search(r"-0,|,0\d", sample) and not re.search(rf",[^{mark}]*,", sample)
    is_single = len(counts) == 1 or (len(counts) == 2 and is_decimal)
    return records, mark if is_single else None


def _width_by_time(cells: list[str]) -> int | None:
    """How many values lie between one time stamp and the next."""
    if len(clocks := [i for i, cell in enumerate(cells[: _WIDEST_RECORD + 1]) if is_clock(cell)]) > 1:
        return clocks[1] - clocks[0]
    values = np.array([header_number(cell) for cell in cells[:_TRIED]], dtype=float)
    widths = range(1, min(_WIDEST_RECORD, len(values) // 8) + 1)
    return next((w for w in widths if np.all(np.diff(values[::w]) >= 0) and looks_like_time(values[::w])), None)
