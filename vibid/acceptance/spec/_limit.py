"""One of a spec's [[limits]], checked and in SI."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from vibid.acceptance.spec._amplitude_words import without_amplitude_word
from vibid.acceptance.spec._plausibility import leaves_gaps, plausible_bound
from vibid.core._arrays import Band
from vibid.core._errors import UnitError, suggest
from vibid.core._toml import KeyFault, Table, si
from vibid.core._units import SI_UNITS, is_bare, plain, quantity_of, to_si
from vibid.models.bearings._geometry import Fault

Mask = tuple[tuple[float, float], ...]

_LEVEL = ("quantity", "band", "target", "sensors", "baseline", "zones")
# The keys that each metric takes, beside name, metric, channel, min and max.
_KEYS = {
    "rms": (*_LEVEL, "resolution"),
    "peak": _LEVEL,
    "peak_to_peak": _LEVEL,
    "orbit_radius": _LEVEL,
    "crest_factor": ("quantity", "band", "baseline", "zones"),
    "mask": ("quantity", "target", "sensors", "resolution", "tones"),
    "noise": ("quantity", "band", "resolution", "baseline", "zones"),
    "order": ("quantity", "order", "width", "target", "sensors", "baseline", "zones"),
    "bearing": ("quantity", "bearing", "fault", "width", "envelope_band", "baseline", "zones"),
    "natural_frequency": ("band", "mode", "baseline"),
    "log_decrement": ("band", "mode", "baseline"),
    "resonance_margin": ("band", "orders", "use_model"),
}
_OWN_UNITS = {"crest_factor": "", "natural_frequency": "Hz", "log_decrement": "", "resonance_margin": ""}
_NEEDED = {"order": "order", "bearing": "fault", "orbit_radius": "sensors"}
_KEYWORDS = ("metric", "quantity", "fault", "mode")  # the keys whose value is one of vibid's own words
_BOUNDS = ("min", "max", "zones")
_USUAL_MARGIN = 0.3  # the handbooks' distance of a forcing frequency from a resonance
_WITH_UNIT = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(.*?)\s*", re.DOTALL)


def _rising(pair: Band) -> Band:
    if not pair[0] < pair[1]:
        raise ValueError(f"{list(pair)} does not rise. Give the lower end first.")
    return pair


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two values in square brackets, such as [10, 1000], not {value!r}.")
    return value


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Hertz = Annotated[float, Field(gt=0), si("Hz")]
HertzBand = Annotated[tuple[Hertz, Hertz], BeforeValidator(_two), AfterValidator(_rising)]
TimeSpan = Annotated[
    tuple[Annotated[float, si("s")], Annotated[float, si("s")]], BeforeValidator(_two), AfterValidator(_rising)
]
ChannelName = Annotated[str, BeforeValidator(_as_text)]  # or its position
Order = Annotated[float, Field(gt=0), si("")]


class Tone(Table):
    """A place where a mask allows more: at an order of each record's own speed, or at a fixed frequency."""

    order: Order | None = None
    frequency: Hertz | None = None
    within: Hertz
    max: Annotated[float, Field(gt=0)]

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.order is None) == (self.frequency is None):
            raise KeyFault("order", "or else frequency says where the tone lies. Give one of the two.")
        return self


class Limit(Table):
    name: str
    metric: str
    quantity: str | None = None
    channel: ChannelName | None = None
    band: HertzBand | None = None
    min: float | Mask | None = None
    max: float | Mask | None = None
    zones: tuple[float, ...] = ()
    baseline: str | None = None
    target: str | None = None
    sensors: Mapping[str, str] = {}
    resolution: Hertz | None = None
    tones: tuple[Tone, ...] | None = None
    order: Order | None = None
    width: Annotated[float, Field(gt=0, le=0.2), si("")] = 0.015
    bearing: str | None = None
    fault: Fault | None = None
    envelope_band: HertzBand | None = None
    orders: Annotated[tuple[Order, ...], Field(min_length=1)] = (1.0,)
    use_model: bool = False
    mode: Literal["lowest", "strongest"] | None = None
    _doubt: str | None = PrivateAttr(None)

    @property
    def doubt(self) -> str | None:
        """Of a bound that has evidently lost its unit."""
        return self._doubt

    @property
    def unit(self) -> str:
        """Of its bounds. A change from a baseline has none."""
        return "" if self.baseline else _OWN_UNITS.get(self.metric, SI_UNITS.get(self.quantity or "", ""))

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not set(table) <= set(cls.model_fields):
            return table
        table = table | {key: _keyword(table[key]) for key in _KEYWORDS if key in table}
        metric = table.get("metric")
        if not isinstance(metric, str) or metric not in _KEYS:
            cause = "is missing." if metric is None else f"there is no metric {metric!r}."
            raise KeyFault("metric", f"{cause} {suggest(str(metric), _KEYS)}")
        for key in set(table) - {"name", "metric", "channel", "min", "max", *_KEYS[metric]}:
            raise KeyFault(key, f"does not apply to {metric}. Leave it out; it takes {', '.join(_KEYS[metric])}.")
        if metric in _NEEDED and _NEEDED[metric] not in table:
            raise KeyFault(_NEEDED[metric], "is missing. Add it.")
        table = {"name": metric, **({"min": _USUAL_MARGIN} if metric == "resonance_margin" else {}), **table}
        if "min" not in table and "max" not in table:
            raise KeyFault("max", "is missing. Give max, min or both.")
        unit = "change" if "baseline" in table else _OWN_UNITS.get(metric)
        if "quantity" in table or unit is None:
            table["quantity"] = _quantity(table, metric)
        unit = SI_UNITS[table["quantity"]] if unit is None else unit
        if isinstance(tones := table.get("tones"), list):
            table["tones"] = [_tone(number, one, unit) for number, one in enumerate(tones, 1)]
        return table | {key: _bound(key, table[key], metric, unit) for key in _BOUNDS if key in table}

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min >= self.max:
            raise KeyFault("min", "is not below max, so nothing could pass. Swap them.")
        if self.sensors and (self.channel or not self.target):
            raise KeyFault("sensors", "stands for channel where a target is inferred. Give target, and no channel.")
        if self.metric == "rms" and self.resolution and (self.target or not self.band):
            raise KeyFault("resolution", "adds up a sensor's own lines within a band. Give band, and no target.")
        if self.metric == "noise" and not (self.band and self.resolution):
            raise KeyFault("resolution" if self.band else "band", "is missing. Add it.")
        if self.tones is not None and (self.target or not (self.max and self.resolution)):
            raise KeyFault("tones", "raise max among a sensor's own lines. Give max and resolution, and no target.")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_doubt(cls, table: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        limit = handler(table)
        plausible = plausible_bound(limit.metric, limit.quantity, is_change=bool(limit.baseline))
        for key in (*_BOUNDS, "tones") if isinstance(table, dict) else ():
            typed = [without_amplitude_word(one, limit.metric)[0] for one in _levels(table.get(key, []))]
            bare = [one for one in typed if is_bare(one)]
            is_mask = limit.metric == "mask" and key != "tones"
            if is_mask and bare and bare == typed and leaves_gaps(getattr(limit, key), plausible):
                continue
            doubts = (plausible.doubt(key, one, to_si(one, "")) for one in bare)
            limit._doubt = limit._doubt or next(filter(None, doubts), None)
        return limit


def _keyword(value: Any) -> Any:
    """As in "RMS", "Peak-to-peak" or "outer race"."""
    return re.sub(r"[-\s]+", "_", plain(value).lower()) if isinstance(value, str) else value


def _levels(bound: Any) -> Iterator[Any]:
    """The numbers of a bound, of zones, or of a mask or its tones without their frequencies."""
    for one in bound if isinstance(bound, list) else [bound]:
        yield one[-1] if isinstance(one, list) and one else one.get("max") if isinstance(one, dict) else one


def _quantity(table: dict[str, Any], metric: str) -> str:
    """As stated, or as the unit of a bound says."""
    quantities = [one for one in SI_UNITS if one != "time"]
    if (stated := table.get("quantity")) is not None:
        if stated not in quantities:
            raise KeyFault("quantity", f"there is no quantity {stated!r}. {suggest(str(stated), quantities)}")
        return str(stated)
    for key in ("max", "min"):
        for level in _levels(table.get(key, [])):
            try:
                bound = without_amplitude_word(level, metric)[0]
            except UnitError as error:
                raise KeyFault(key, str(error)) from None
            match = _WITH_UNIT.fullmatch(plain(bound)) if isinstance(bound, str) else None
            if match and (known := quantity_of(match[1])) and known[0] in quantities:
                return known[0]
            if match and match[1]:
                raise KeyFault(key, f'{level!r} is not a number with a known unit. Write it like "1.8 mm/s".')
    raise KeyFault("quantity", 'is missing. Add it, or give the bound with its unit, as in "1.8 mm/s".')


def _bound(key: str, value: Any, metric: str, unit: str) -> Any:
    try:
        if key == "zones":
            edges = [_number(one, metric, unit) for one in value] if isinstance(value, list) else []
            if len(edges) != 3 or not edges[0] < edges[1] < edges[2]:
                raise KeyFault(key, "must be three rising values: the tops of zones A, B and C.")
            return edges
        if metric == "mask":
            return _mask(key, value, unit)
        number = _number(value, metric, unit)
    except UnitError as error:
        raise KeyFault(key, str(error)) from None
    if unit != "change" and number < 0:
        raise KeyFault(key, f"is below zero, and {metric} never is. Give one above it.")
    return number


def _number(value: object, metric: str, unit: str) -> float:
    value, factor = without_amplitude_word(value, metric)
    if unit == "change" and isinstance(value, str) and value.strip().lower().endswith("db"):
        return float(10 ** (min(to_si(value.strip()[:-2], ""), 1000.0) / 20) - 1)
    return to_si(value, "") if unit == "change" else factor * to_si(value, unit)


def _tone(number: int, table: Any, unit: str) -> Any:
    if not isinstance(table, dict) or "max" not in table:
        return table  # for `Tone` to refuse
    try:
        return table | {"max": _number(table["max"], "mask", unit)}
    except UnitError as error:
        raise KeyFault(f"tones[{number}].max", str(error)) from None


def _mask(key: str, value: Any, unit: str) -> Mask:
    is_pairs = isinstance(value, list) and all(isinstance(one, list) and len(one) == 2 for one in value)
    points = tuple((to_si(hz, "Hz"), _number(level, "mask", unit)) for hz, level in value) if is_pairs else ()
    steps = [second[0] - first[0] for first, second in pairwise(points)]
    if not any(steps) or min(steps) < 0 or min(map(min, points)) <= 0:
        raise KeyFault(
            key, 'must be points of rising frequency, all above zero, as in [[10, "1 mm/s"], [1000, "0.2 mm/s"]].'
        )
    return points
