"""What column and variable names mean, in the languages that benches use."""

import math
import re

from vibid.core._units import quantity_of, respelled, split_unit

HERTZ_PER = {"hz": 1.0, "гц": 1.0, "khz": 1e3, "кгц": 1e3, "rad/s": 1 / (2 * math.pi), "rpm": 1 / 60, "cpm": 1 / 60}

_TIME = re.compile(
    r"(?:(?:relative|absolute|elapsed|sample|date|real|rel|abs|test|unix|epoch|posix|utc)[ _./&-]*)?"
    r"(?:times?|time[ _]?(?:stamps?|vector|axis|domain|base)|datetime|elapsed|t|x_value"
    r"|zeit|temps|tiempo|tempo|czas|čas|время|час|т)(?:[ _]?\d+)?\*?|seconds[ _]elapsed|elapsed[ _]seconds"
)
_COUNTER = re.compile(
    r"|#|№|n|i|no\.?|nr\.?|number|count|index|idx|row|samples?|sample[ _]?(?:no\.?|number|index|count|#)"
    r"|номер|отсч[её]т|відлік"
)
_FREQUENCY = re.compile(r"(?:f|freq|frequency|frequenz|частота)(?:[\W_]+k?(?:hz|к?гц)\W*)?|k?hz")
_ANY_UNIT = re.compile(
    r"(?P<name>.{0,200}?)(?:\((?P<round>(?:[^()]|\([^()]*\)){1,40})\)|\[(?P<square>[^][]{1,40})\]|,(?P<last>[^,]{1,40}))"
)
_BRACKETED = re.compile(r"\s{0,9}[(\[].{0,80}[)\]]$")


def _bare(heading: str) -> str:
    name, unit = split_unit(heading)
    if unit and name == heading.strip():
        name = re.split(r"[_ /](?=[^_ /]*$)", name)[0]
    return name.casefold()


def seconds_per(unit: str | None) -> float | None:
    """The factor from a unit of time, in any letter case, to seconds."""
    known = quantity_of(respelled(unit, "time"))
    return known[1] if known and known[0] == "time" else None


def is_time_name(heading: str) -> bool:
    """True for "Time (ms)", "t" or "Час, с"; false for "T (degC)"."""
    unit = split_unit(heading)[1]
    if unit is None and len(stem := _BRACKETED.sub("", heading)) > 1:
        heading = stem  # "Time (UTC)"
    return bool(_TIME.fullmatch(_bare(heading))) and (unit is None or seconds_per(unit) is not None)


def is_counter_name(heading: str) -> bool:
    return bool(_COUNTER.fullmatch(heading.strip().casefold()))


def is_placeholder(heading: str) -> bool:
    """True for what a program writes above a first column that was given no name."""
    return bool(re.fullmatch(r"|x|(?:column|col|var|unnamed:)? ?[01]|untitled", heading.strip().casefold()))


def is_frequency_name(heading: str) -> bool:
    return bool(_FREQUENCY.fullmatch(heading.strip().casefold()))


def name_and_unit(heading: str, unit: str | None) -> tuple[str, str | None]:
    """Whatever stands in the last brackets or after a comma is the unit, known or not, unless one is given."""
    match = _ANY_UNIT.fullmatch(heading.strip().replace("（", "(").replace("）", ")"))
    if match is None:
        return heading.strip(), unit
    return match["name"].strip(), unit or (match["round"] or match["square"] or match["last"]).strip()
