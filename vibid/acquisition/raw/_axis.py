"""What a file's X axis runs along, by its unit or its name: time, or something that makes it no time record."""

import re
from dataclasses import dataclass
from pathlib import Path

from vibid.acquisition.raw._names import is_time_name, name_and_unit, seconds_per
from vibid.core._errors import ReadError
from vibid.core._units import plain, quantity_of, respelled

_UNITS = {
    "frequency": r"[km]?hz|hertz|к?гц|1/s|rad/s(?:ec)?|cpm|cps",
    "angle": r"deg(?:rees?)?|° ?(?:ca|kw)?|grad|rad(?:ians?)?|rev(?:s|olutions?)?|град\w*",
    "speed": r"rpm|(?:1|r|u|rev)/min|min\^?-1|rps|об/(?:мин|хв)",
    "order": r"ord(?:ers?|nung(?:en)?)?",
}
_NAMES = {
    "frequency": r"freq\w*|частота",
    "angle": r"(?:\w+ )?angle|(?:dreh|kurbel)?winkel|угол|кут",
    "speed": r"(?:\w+ )?speed|angular velocity|rpm|drehzahl",
    "length": r"length|distance",
    "order": r"orders?|ordnung|порядок",
}
_REMEDIES = {
    "frequency": "Give the recording that this spectrum came from; an FRF is for vibid frf, without --force.",
    "angle": "Give the recording as it was sampled in time, before it was resampled by angle.",
}


@dataclass(frozen=True)
class Axis:
    kind: str | None  # "time", "frequency", "angle", "speed", "order", another quantity, or None if nothing tells
    seconds: float | None  # in one of its units. None unless it is time in a known unit.
    label: str  # as the file has it
    unit: str | None = None

    @property
    def is_other(self) -> bool:
        """Whether it is known not to be time."""
        return self.kind not in (None, "time")

    def refusal(self, subject: Path | str) -> ReadError:
        remedy = _REMEDIES.get(self.kind or "", "Give the recording against time that it was made from.")
        what = "a spectrum, and its axis" if self.kind == "frequency" else "its axis"
        verb = "it is " * (self.kind == "frequency")
        return ReadError(f"{subject} is not a time record: {verb}{what}, {self.label!r}, is {self.kind}. {remedy}")


def axis_of(name: str | None, unit: str | None) -> Axis:
    """A known unit decides, since programs leave the name "Time" on any axis. The name may hold the unit."""
    stem, unit = name_and_unit(name or "", (unit or "").strip() or None)
    label = f"{stem} ({unit})" if stem and unit else stem or unit or ""
    if seconds := seconds_per(unit):
        return Axis("time", seconds, label, unit)
    quantity = quantity_of(respelled(unit))
    kind = _matching(_UNITS, unit or "") or (quantity and quantity[0].replace("displacement", "length"))
    kind = kind or ("time" if is_time_name(stem) else _matching(_NAMES, stem.replace("_", " ")))
    return Axis(kind, None, label, unit)


def _matching(patterns: dict[str, str], text: str) -> str | None:
    return next((kind for kind, words in patterns.items() if re.fullmatch(words, plain(text).casefold())), None)
