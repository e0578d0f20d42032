"""Units at the edges: text such as "115 N/um" or "10 mV/g" to SI."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from numbers import Real

from vibid.core._errors import UnitError

STANDARD_GRAVITY = 9.80665  # m/s^2, exact by definition
_LONGEST_UNIT = 40  # characters
_LONGEST_HEADING = 400  # characters; more is prose or damage, and slow to search
_MOST_FACTORS = 3  # m/s/s

# In order of differentiation, so that a difference of positions counts the integrations.
MOTION_UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s^2"}
FRF_UNITS = {"receptance": "m/N", "mobility": "(m/s)/N", "accelerance": "(m/s^2)/N"}
SI_UNITS = MOTION_UNITS | {"voltage": "V", "force": "N", "pressure": "Pa", "time": "s"}


@dataclass(frozen=True)
class Unit:
    """A size in SI, and the powers of metre, kilogram, second and volt."""

    scale: float = 1.0
    powers: tuple[int, ...] = (0, 0, 0, 0)

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        powers = tuple(a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.scale * other.scale**power, powers)


_LENGTH, _MASS, _TIME, _VOLTAGE = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_FORCE, _PRESSURE, _FREQUENCY = (1, 1, -2, 0), (-1, 1, -2, 0), (0, 0, -1, 0)
_GRAVITY = Unit(STANDARD_GRAVITY, (1, 0, -2, 0))
_GRAM = Unit(1e-3, _MASS)

_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "da": 10.0, "k": 1e3, "M": 1e6, "G": 1e9}
_TAKE_PREFIXES = {
    "m": Unit(1, _LENGTH),
    "s": Unit(1, _TIME),
    "V": Unit(1, _VOLTAGE),
    "N": Unit(1, _FORCE),
    "Pa": Unit(1, _PRESSURE),
    "Hz": Unit(1, _FREQUENCY),
    "Nm": Unit(1, (2, 1, -2, 0)),
    "Ns": Unit(1, (1, 1, -1, 0)),
    "Nms": Unit(1, (2, 1, -1, 0)),
    "rad": Unit(),
}
_SYMBOLS = {
    **{
        prefix + symbol: Unit(factor * unit.scale, unit.powers)
        for prefix, factor in {"": 1.0, **_PREFIXES}.items()
        for symbol, unit in _TAKE_PREFIXES.items()
        if prefix not in ("M", "G") or symbol not in ("m", "s", "V")  # MV, Ms and Gs are slips of case
    },
    "g": _GRAVITY,
    "mg": Unit(1e-3).times(_GRAVITY),
    "kg": Unit(1, _MASS),
    "in": Unit(0.0254, _LENGTH),
    "mil": Unit(25.4e-6, _LENGTH),
    "ips": Unit(0.0254, (1, 0, -1, 0)),
    "kgf": Unit(STANDARD_GRAVITY, _FORCE),
    "lbf": Unit(4.4482216152605, _FORCE),
    "min": Unit(60, _TIME),
    "h": Unit(3600, _TIME),
    "rpm": Unit(1 / 60, _FREQUENCY),
    "deg": Unit(math.pi / 180),
    "%": Unit(0.01),
}
# Words match in any letter case; other symbols do not, since mN is not MN.
_WORDS = {
    word: symbol
    for symbol, words in {
        "V": "v volt volts в вольт вольты вольти",
        "mV": "mv millivolt millivolts мв",
        "g": "g gs g's gn",
        "N": "newton newtons н",
        "kN": "кн",
        "Pa": "pascal pascals па",
        "m": "m meter meters metre metres м",
        "mm": "mm мм",
        "um": "um micron microns мкм",
        "in": "inch inches",
        "mil": "mils",
        "s": "s sec secs second seconds с сек секунды секунди",
        "ms": "ms msec millis millisec millisecond milliseconds мс миллисекунды мілісекунди",
        "us": "us usec usecond micros microsec microsecond microseconds мкс микросекунды мікросекунди",
        "ns": "nsec nsecs nanos nanosec nanosecond nanoseconds нс",
        "min": "minute minutes мин минуты хв",
        "h": "hour hours часы",
        "Hz": "hz гц",
        "kHz": "khz кгц",
        "rpm": "rpm",
        "kg": "кг",
    }.items()
    for word in words.split()
}
_IN_ANY_CASE = {
    folded: [symbol for symbol in _SYMBOLS if symbol.casefold() == folded] for folded in map(str.casefold, _SYMBOLS)
}

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_THOUSANDS = re.compile(r"^\s*[-+]?[1-9]\d{0,2}(?: \d{3})+(?!\d)")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff"))
_FACTOR = re.compile(r"([^\W\d_]+(?:'s)?|%)(?:\^?(-?\d))?")
_HEADINGS = tuple(
    re.compile(form)
    for form in (r"(.*)\(((?:[^()]|\([^()]*\)){1,20})\)", r"(.*)\[(.{1,20})\]", r"(.+)(?:,| / | in )(.{1,20})")
)
_NAMED = {
    quantity: re.compile(stems)
    for quantity, stems in {
        "acceleration": "acc|ускор|прискор|^a[xyz]?[_ /]",
        "velocity": "vel|скорост|швидк",
        "displacement": "disp|перемещ|переміщ",
        "voltage": "volt|напряж|напруг",
        "force": "force|сила",
        "time": "time|время|час|zeit|^t[_ /]",
    }.items()
}


def plain(text: str) -> str:
    """Superscripts, micro signs, no-break spaces and the like as ASCII; "18 000 rpm" without its gap."""
    text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    text = _THOUSANDS.sub(lambda number: number[0].replace(" ", ""), text)
    return text.replace("μ", "u").replace("−", "-").replace("**", "^").strip()


def parse_unit(text: str, *, g_is_gram: bool = False) -> Unit | None:
    """The unit that the text spells, or None. All that follows a slash divides: "N m s/rad", "m/s/s"."""
    result = Unit()
    for position, part in enumerate(plain(text).split("/")):
        factors = re.sub(r"[*·⋅.()]", " ", part).split()
        if not factors:
            return None
        for factor in factors:
            match = _FACTOR.fullmatch(factor)
            if not match:
                return None
            symbol = match[1] if match[1] in _SYMBOLS else _WORDS.get(match[1].casefold())
            if symbol is None:
                return None
            unit = _GRAM if g_is_gram and symbol == "g" else _SYMBOLS[symbol]
            result = result.times(unit, int(match[2] or 1) * (-1 if position else 1))
            if not 1e-100 < result.scale < 1e100:
                return None
    return result


def _measure_unit(text: str) -> Unit | None:
    """A unit that may start with a number: "10 V" is what a WAV file's full scale might stand for."""
    if len(text) > _LONGEST_UNIT:
        return None
    match = _NUMBER.fullmatch(text)
    unit = parse_unit(match[2] if match else text)
    factor = float(match[1]) if match else 1.0
    return Unit(factor).times(unit) if unit and factor and math.isfinite(factor) else None


@lru_cache(maxsize=1024)  # a wide table asks about the same few units for every column
def quantity_of(unit_text: str | None) -> tuple[str, float] | None:
    """What a channel in this unit measures (a key of SI_UNITS), and the factor to SI. None if unknown."""
    unit = _measure_unit(unit_text or "")
    for quantity, si_text in SI_UNITS.items():
        si = parse_unit(si_text)
        if unit and si and unit.powers == si.powers:
            return quantity, unit.scale
    return None


def respelled(unit_text: str | None, quantity: str | None = None) -> str | None:
    """A file's unit in the letter case in which it is known: "KN" is kN. Any other comes back as it is.

    "MPA" may be mPa or MPa, and stays unknown. Only where the `quantity` is sure is "Ns" ns, or "n" N.
    """
    known = quantity_of(unit_text)
    if not unit_text or len(unit_text) > _LONGEST_UNIT or (known and quantity in (None, known[0])):
        return unit_text
    # No channel is in milliseconds to a negative power.
    parts = re.split(r"([^\W\d_]+)", re.sub(r"(?i)^(m|mm)s(?=\^?-[12]$)", r"\1 s", plain(unit_text)))
    if len(parts) > 2 * _MOST_FACTORS + 1:
        return unit_text
    choices = [
        [part]
        if part.casefold() in _WORDS or (not quantity and (part in _SYMBOLS or len(part) == 1))
        else _IN_ANY_CASE.get(part.casefold(), [part])
        for part in parts
    ]
    spellings = ["".join(choice) for choice in product(*choices)]
    if quantity:
        spellings = [text for text in spellings if (quantity_of(text) or ("",))[0] == quantity]
    return spellings[0] if len(spellings) == 1 and quantity_of(spellings[0]) else unit_text


def frf_quantity_of(unit_text: str | None) -> tuple[str, float, bool] | None:
    """For an FRF's unit: a key of FRF_UNITS, the factor to SI, and whether it is upside down, as N/m is."""
    unit = _compound_unit(plain(unit_text)) if unit_text and len(unit_text) <= _LONGEST_UNIT else None
    for quantity, si_text in FRF_UNITS.items():
        si = _compound_unit(si_text)
        if unit and si and unit.powers in (si.powers, Unit().times(si, -1).powers):
            return quantity, unit.scale, unit.powers != si.powers
    return None


def _compound_unit(text: str) -> Unit | None:
    """With brackets, as analysers write: "(1/N)*(m/s^2)", "N/(m/s)"."""
    groups = list(re.finditer(r"(/?)\s*\(([^()]*)\)", text))
    rest = re.sub(r"/?\s*\([^()]*\)", " ", text).strip(" *·⋅")
    result = Unit()
    for part, power in [*((group[2].strip(), -1 if group[1] else 1) for group in groups), (rest, 1)]:
        unit = parse_unit(re.sub(r"^1? ?(?=/|$)", "rad", part))  # a radian is 1
        if unit is None:
            return None
        result = result.times(unit, power)
    return result


def quantity_named(heading: str) -> str | None:
    """What a column's name says that it measures."""
    return next((quantity for quantity, stems in _NAMED.items() if stems.search(heading.casefold())), None)


def split_unit(heading: str) -> tuple[str, str | None]:
    """The name and the unit in "X (g)", "X [g]", "X, g", "X / g", "X in g" or "accel_g".

    Only a unit that is known is split off. Without brackets or a comma, the name must say the same quantity,
    since "accel_v" is more likely vertical than in volts; the name then stays whole.
    """
    heading = heading.strip().replace("（", "(").replace("）", ")")
    if len(heading) > _LONGEST_HEADING:
        return heading, None
    named = quantity_named(heading)
    for form in _HEADINGS:
        match = form.fullmatch(heading)
        unit = respelled(respelled(match[2].strip(), named)) if match else None
        if match and unit and quantity_of(unit) and not unit[0].isdigit():
            return match[1].strip() or heading, unit
    for separator in re.finditer(r"[_ /]", heading):
        suffix = re.sub(r"_per_|_", "/", heading[separator.end() :])
        suffix = {"ms2": "m/s^2", "mps2": "m/s^2", "mps": "m/s"}.get(suffix.casefold(), suffix)
        suffix = respelled(suffix, named) or ""
        known = quantity_of(suffix)
        if known and known[0] == named and suffix[0].isalpha():
            return heading, suffix
    return heading, None


def to_si(value: object, si_unit: str) -> float:
    """A bare number, or text with a unit of the same kind as `si_unit` ("" for a pure number), in SI."""
    example = f'"1.5 {si_unit}"' if si_unit else "1.5"
    if isinstance(value, str):
        if re.match(r"\s*[-+]?\d+,\d", value):
            raise UnitError(f"{value!r} has a comma in its number. Use a decimal point, as in {example}.")
        match = _NUMBER.fullmatch(plain(value))
        if not match:
            raise UnitError(f"{value!r} does not start with a number. Write it like {example}.")
        number = float(match[1]) * (_scale(match[2], si_unit) if match[2] else 1.0)
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    else:
        raise UnitError(f"{value!r} is not a number. Write it like {example}.")
    if not math.isfinite(number):
        raise UnitError(f"{value!r} is not a finite number. Write it like {example}.")
    return number


def is_bare(value: object) -> bool:
    """Whether a number was typed without a unit, in quotes or not."""
    match = _NUMBER.fullmatch(plain(value)) if isinstance(value, str) else None
    return not match[2] if match else isinstance(value, Real)


def _scale(unit_text: str, si_unit: str) -> float:
    wanted = parse_unit(si_unit) or Unit()
    remedy = f"Use {si_unit} or a multiple of it." if si_unit else "Give a pure number."
    readings = [parse_unit(unit_text), parse_unit(unit_text, g_is_gram=True)]
    for unit in readings:
        if unit and unit.powers == wanted.powers:
            return unit.scale
    problem = "is the wrong kind of unit here" if any(readings) else "is not a known unit"
    raise UnitError(f"{unit_text!r} {problem}. {remedy}")


def parse_sensitivity(value: object) -> tuple[float, str]:
    """Volts per SI unit, and the quantity sensed. A bare number is SI: V per m/s^2."""
    match = _NUMBER.fullmatch(plain(value)) if isinstance(value, str) else None
    if match and match[2]:
        # Split at the first slash, since data sheets write mV/m/s^2 for mV/(m/s^2).
        above, _, below = match[2].partition("/")
        output, sensed = quantity_of(above), quantity_of(below)
        if not output or output[0] != "voltage" or not sensed or sensed[0] in ("voltage", "time"):
            raise UnitError(
                f"the sensitivity {value!r} is not a voltage per measured unit. "
                'Write it like "10 mV/g" or "1.02 mV/(m/s^2)", with a decimal point.'
            )
        volts, quantity = float(match[1]) * output[1] / sensed[1], sensed[0]
    else:
        volts, quantity = to_si(value, "V/g"), "acceleration"
    if not 0 < volts < math.inf:
        raise UnitError(f'the sensitivity {value!r} must be above zero, as in "10 mV/g".')
    return volts, quantity
