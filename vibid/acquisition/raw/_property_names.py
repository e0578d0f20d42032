"""What the name of a variable, an attribute or a property says that it holds: a rate, a unit, a scale."""

import re
from functools import lru_cache
from typing import NamedTuple

from vibid.acquisition.raw._names import HERTZ_PER, seconds_per
from vibid.core._errors import UnitError
from vibid.core._units import to_si

# Each pattern is a run of a name's words, written without gaps. The longest run decides.
_ROLES = (
    ("rate", r"(?!(?:down|up|re|sub|over)sampl)[a-z]*sampl(?:e|ing)(?:rate|freq(?:uency)?)", "sure"),
    ("rate", r"fs|sr|srate|fsamp(?:le)?|samp(?:rate|freq)|scanrate|samplespersec(?:ond)?|abtastrate", "sure"),
    ("rate", r"rate", "vague"),
    ("rate", r"freq", "alone"),
    ("step", r"dt|deltat|t(?:ime)?(?:interval|step|increment)|sampl(?:e|ing)(?:interval|period)", "likely"),
    ("step", r"inc(?:rement)?|interval|dx|deltax|xdelta", "vague"),
    ("step", r"ts", "alone"),
    ("start", r"start(?:ing)?(?:time|value|offset)|tstart|xorg|xorigin", "sure"),
    ("start", r"t0|x0|start", "vague"),
    ("unit", r"units?|eu|einheit|quantitylabel", "sure"),
    ("name", r"names?|labels?|title|columns|channels|items", "sure"),
    ("slope", r"unittransformationfactor", "sure"),
    ("slope", r"scalefactor|yinc(?:rement)?|conversion", "likely"),
    ("slope", r"scal(?:e|ing)(?:factor)?|gain|sensitivity|cal(?:ibration)?(?:factor)?|slope", "vague"),
    ("intercept", r"unittransformationoffset", "sure"),
    ("intercept", r"addoffset|yorg|yorigin", "likely"),
    ("missing", r"fillvalue|missingvalue", "sure"),
    ("axis", r"xindex", "sure"),
)
TRUST = ("sure", "likely", "vague", "alone")  # a name that counts "alone" may as well be a tone's, or a time stamp's
_LONGEST_RUN, _MOST_WORDS = 3, 24  # words: "samples per second" has three; the cap bounds the search in a deep path
_WORD = re.compile(r"\(\d+\)|\d+|[kM]?Hz|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")
_UNITS = {"rate": {"hz", "khz", "mhz"}, "step": {"s", "sec", "seconds", "ms", "us", "ns"}}
_UNITS["start"] = _UNITS["step"]


class Role(NamedTuple):
    kind: str
    trust: str
    others: frozenset[str]  # the words around it, which say what it is of
    unit: str | None  # as in fs_kHz


def words_of(*names: str) -> list[str]:
    """ "Data1_timeAcc" has data, 1, time and acc. An element's number stays in its brackets."""
    return [word.casefold() for name in names for word in _WORD.findall(name)]


# Words that do not say which array is meant.
FILLER = frozenset(
    words_of(
        "data value values signal signals samples channel channels chan ch string str quantity function record "
        "recording config configuration cfg settings setup params parameters properties props attributes header head "
        "info meta metadata description acquisition acq daq adc measurement general global wf ni axis vector "
        "engineering physical sampling starting file"
    )
)


@lru_cache(4096)
def role_of(*names: str) -> Role | None:
    """From a path of names. The words that decide must reach into the last."""
    words = words_of(*names)[-_MOST_WORDS:]
    last = max(0, len(words) - len(words_of(names[-1])))
    for length in range(_LONGEST_RUN, 0, -1):
        for stop in range(len(words), max(last, length - 1), -1):
            run, before, after = "".join(words[stop - length : stop]), words[: stop - length], words[stop:]
            for kind, pattern, trust in _ROLES:
                if re.fullmatch(pattern, run):
                    unit = after.pop() if after and after[-1] in _UNITS.get(kind, ()) else None
                    return Role(kind, trust, frozenset(before + after) - ({"in"} if unit else set()), unit)
    return None


def figure_of(kind: str, value: object, unit: str | None) -> float | None:
    """A rate in Hz, or a step or a start in seconds, from a number or from text such as "25.6 kHz"."""
    per = (HERTZ_PER | {"mhz": 1e6}).get((unit or "").casefold()) if kind == "rate" else seconds_per(unit)
    if isinstance(value, str):
        value = re.sub(r"(?i)(?:s(?:a|amples)?/s(?:ec)?|sps)$", "Hz", value.strip())
        value = re.sub(r"^(\d+),(?!\d{3}\b)", r"\1.", value)  # a decimal comma, where it cannot mark thousands
    try:
        return to_si(value, "Hz" if kind == "rate" else "s") * (1.0 if str(value)[-1].isalpha() else per or 1.0)
    except UnitError:
        return None
