"""Our own words as they are printed: µm for um, m/s² for m/s^2, ± for +- and ° for deg. Users' words stay as typed.

A shipped file gets its name in place of its path. The library writes ASCII, for the terminal and for programs.
Pages and pictures pass their text through here.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from pathlib import PurePath

from vibid.core._shipped import with_shipped_names

_SYMBOL = r"(?:[numck]?m|[mu]?s|k?N|[mk]?g|m?V|u?rad|deg|Hz|Pa)(?:\^\d)?"
_FACTOR = rf"(?:{_SYMBOL}|\({_SYMBOL}/{_SYMBOL}\))"
_UNIT = re.compile(rf"{_FACTOR}(?:/{_FACTOR})*")
_OURS = re.compile(
    r"""(?<!\w)(?:"[^"]*"|'[^']*')(?!\w)"""  # in quotes stands a name, or what to type
    r"|(?P<sign>(?<![\w+])\+-(?= ?\d))"
    r"|(?P<formula>(?<=\d )[ly]\^\d+(?:\.\d+)?)"
    rf"|(?:(?P<number>(?<=\d) )|(?P<lead>\(|\b(?:in|unit) )|(?<!\S))(?P<unit>{_UNIT.pattern})(?![\w/\\^]|[.-]\w)"
)
_LETTERS = str.maketrans("u", "µ")
_RAISED = str.maketrans("0123456789.", "⁰¹²³⁴⁵⁶⁷⁸⁹·", "^")
# The fields and keys that hold our sentences, or a unit. Any other text in a result may be a user's.
_NOT_NAMES = frozenset(
    {"warnings", "reason", "error", "message", "findings", "history", "reliance", "doubts", "phase_notes"}
    | {"unit", "units", "sensitivity", "reasons", "notes", "_log"}
)


def typeset_unit(unit: str) -> str:
    """Of text that is known to be a unit."""
    return _raised(unit.translate(_LETTERS).replace("deg", "°")) if _UNIT.fullmatch(unit) else unit


def _raised(text: str) -> str:
    return re.sub(r"\^[\d.]+", lambda power: power[0].translate(_RAISED), text)


def typeset(text: str, names: Collection[str] = (), *, is_heading: bool = False) -> str:
    """A word counts as a unit only where one stands: after a number, in brackets, alone, or with a slash or a power.

    Nothing changes inside one of `names`. In a table's heading, brackets hold a unit even if it is also a name.
    """

    def printed(found: re.Match[str]) -> str:
        if found["unit"]:
            is_unit = found["number"] or re.search("[/^]", found["unit"])
            may_be = found["lead"] or found[0] == found.string
            if not (is_unit or (may_be and (is_heading or found["unit"] not in names))):
                return found[0]
            before = "" if found["number"] and found["unit"] == "deg" else found["number"] or found["lead"] or ""
            new = before + typeset_unit(found["unit"])
        else:
            new = "±" if found["sign"] else _raised(found[0]) if found["formula"] else found[0]
        return found[0] if new == found[0] or _within_a_name(found, names) else new

    return _OURS.sub(printed, with_shipped_names(text))


def _within_a_name(found: re.Match[str], names: Collection[str]) -> bool:
    start, end = found.span("unit" if found["unit"] else 0)
    return any(
        place.start() <= start and end <= place.end()
        for name in names
        if name in found.string and not (name == found["unit"] and (found["number"] or found["lead"]))
        for place in re.finditer(rf"(?<![\w.]){re.escape(name)}(?!\w)", found.string)
    )


def names_in(*results: object) -> frozenset[str]:
    """The users' words in those results that might be taken for ours."""
    return frozenset(filter(_looks_like_ours, _texts(results)))


@lru_cache(maxsize=1024)
def _looks_like_ours(text: str) -> bool:
    return typeset(text) != text


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, PurePath):
        yield from (str(value), *value.parts, value.stem)
    elif isinstance(value, str):
        yield value
    elif isinstance(value, tuple | list):
        for one in value if value and not isinstance(value[0], float) else ():
            yield from _texts(one)
    else:
        for key, one in _parts(value):
            if key not in _NOT_NAMES:
                yield from _texts(key)
                yield from _texts(PurePath(one) if key == "path" and isinstance(one, str) else one)


def _parts(value: object) -> Iterator[tuple[object, object]]:
    if is_dataclass(value):  # but not a signal's values, which would load the whole record
        yield from ((one.name, getattr(value, one.name)) for one in fields(value) if one.name != "values")
    elif isinstance(value, Mapping):
        yield from value.items()
    elif hasattr(type(value), "model_fields"):  # a model, or one of its tables
        yield from (*vars(value).items(), ("name", getattr(value, "name", "")))
