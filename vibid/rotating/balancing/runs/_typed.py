"""Readings from a meter, typed as amplitude@phase."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from vibid.acquisition._chain import checked_unit
from vibid.core._errors import UnitError, VibidError
from vibid.core._units import SI_UNITS, plain, quantity_of
from vibid.rotating.balancing._angles import Sense
from vibid.rotating.balancing.runs._run import Reading, Run

_DIGITS = r"(?:\d+\.?\d*|\.\d+)"
_READING = re.compile(
    rf"\s*({_DIGITS}(?:[eE][-+]?\d{{1,2}})?)\s*([^@,;\s\d.][^@,;]*?)?\s*@\s*([-+]?{_DIGITS})\s*(?:°|deg)?(?:\s*[,;]|\s|$)"
)
_FORM = "Write each sensor's amplitude, @ and its phase in degrees, with decimal points, as in 170@112,53.5@78."
_LONGEST = 2000  # characters; a hundred sensors fit
# A meter's last digit stands for half a step to each side. But "2@90" is seldom meant to be that rough, so it is
# taken that a meter shows at least two digits and a half.
_COARSEST = 0.01


def looks_typed(text: str) -> bool:
    """A file's name may have an @ too, but it also has a suffix."""
    return "@" in text and not re.search(r"\.[A-Za-z]\w*$", text)


def typed_run(
    name: str, text: str, channels: Sequence[str], unit: str | None, speed: float | None, phase: Sense
) -> Run:
    """Without `channels`, the sensors are numbered."""
    matches: list[re.Match[str]] = []
    text, place = plain(text), 0
    while place < len(text) or not matches:
        match = _READING.match(text, place) if len(text) <= _LONGEST else None
        if not match or abs(float(match[3])) > 720 or not float(match[1]) < 1e30:
            raise VibidError(f"{text[place : place + 40].strip()!r} is not a reading. {_FORM}")
        matches.append(match)
        place = match.end()
    if channels and len(channels) != len(matches):
        raise VibidError(
            f"{len(channels)} channels are named, and {text!r} has {len(matches)}. Name one for each reading."
        )
    names = channels or [f"sensor {number}" for number in range(1, len(matches) + 1)]
    return Run(name, tuple(_reading(*one, unit, phase) for one in zip(names, matches, strict=True)), speed)


def _step(number: str) -> float:
    return 10.0 ** int(Decimal(number).as_tuple().exponent)


def _reading(channel: str, match: re.Match[str], unit: str | None, phase: Sense) -> Reading:
    size, own, degrees = match.groups()
    if own and unit and quantity_of(checked_unit(own)) != quantity_of(checked_unit(unit)):
        raise UnitError(f"a reading is in {own}, and --unit says {unit}. Give the unit in one place.")
    known = quantity_of(checked_unit(stated)) if (stated := own or unit) else None
    amplitude = float(size) * (known[1] if known else 1.0)
    steps = min(_step(size) / (float(size) or 1.0), _COARSEST), math.radians(_step(degrees))
    error = amplitude * math.hypot(*steps) / math.sqrt(12)
    return Reading(channel, SI_UNITS[known[0]] if known else None, phase.vector(amplitude, float(degrees)), error)
